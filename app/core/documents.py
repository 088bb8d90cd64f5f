"""JSON in and out."""

import json
import re
from collections import Counter
from typing import Any

from pydantic import BaseModel

from app.core.errors import Malformed
from app.core.wording import quoted

_STRING_WITH_NO_END = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+\\?', re.DOTALL)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        repeated = Counter(name for name, _ in pairs).most_common(1)[0][0]
        raise Malformed(f"The field {quoted(repeated)} is given twice. Give it once.")
    return fields


def _is_cut_off(text: str, fault_at: int) -> bool:
    """Whether the text ends at its fault, or inside a string that begins there."""
    return fault_at >= len(text.rstrip()) or bool(_STRING_WITH_NO_END.fullmatch(text, fault_at))


def parse_json(text: bytes | str) -> Any:
    """Parse a user's JSON, or raise `Malformed` with the cause. A repeated field is refused.

    NaN and infinity pass here, so that validation can refuse them by the field's name.
    """
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        cut_off = _is_cut_off(error.doc, error.pos)
        fix = "It seems empty or cut off: send all of it." if cut_off else "Correct it there."
        place = f"line {error.lineno}, column {error.colno}"
        raise Malformed(f"This is not valid JSON at {place} ({error.msg}). {fix}") from None
    except UnicodeDecodeError:
        raise Malformed("This is not UTF-8 text. Send JSON in UTF-8.") from None
    except RecursionError:
        raise Malformed("This JSON is nested too deeply. No field needs ten levels.") from None
    except ValueError:
        raise Malformed("This JSON holds a number with too many digits. Shorten it.") from None


def compact_json(value: object) -> str:
    """A value as JSON with no spaces. NaN and infinity raise `ValueError`."""
    return json.dumps(value, separators=(",", ":"), ensure_ascii=False, allow_nan=False)


def json_with(model: BaseModel, **stored: str | None) -> str:
    """A model's JSON with more fields, which are JSON already and may be too large to parse."""
    more = "".join(f',"{name}":{text or "null"}' for name, text in stored.items())
    return f"{model.model_dump_json()[:-1]}{more}}}"
