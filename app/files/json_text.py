"""JSON read a piece at a time, so that a long array is never held whole."""

import json
import re
from collections.abc import Iterator
from typing import Any, TextIO

from pydantic_core import from_json

from app.core.errors import BadFile

WINDOW = 1 << 16
LONGEST_ITEM = 1 << 22
# A title such as `[Data]` also starts with a bracket.
OPENING = re.compile(r"""\{|\[\s*(?:[][{"\d-]|null|true|false|$)""")
WRAPPED = re.compile(r"""(?:```\w*|//.*|/\*.*\*/)\s+\[?\s*\{\s*"[^"]*"\s*:""")
_SPACE = re.compile(r"[ \t\r\n]*")
_BETWEEN_OBJECTS = re.compile(r"\}\s*,(?=\s*\{)")
_DECODER = json.JSONDecoder()


def _refusal(error: Exception, lines_before: int = 0) -> BadFile:
    if isinstance(error, json.JSONDecodeError):
        cause = error.msg.removesuffix(" at").removesuffix(" starting")
        return BadFile(f"This is not valid JSON. Line {lines_before + error.lineno}: {cause}.")
    return BadFile("This JSON is nested too deeply, or has a number with too many digits.")


def whole(text: TextIO) -> Any:
    """Parse all of a JSON file at once, or raise `BadFile`."""
    content = text.read()
    try:
        return json.loads(content)
    except (ValueError, RecursionError) as error:
        raise _refusal(error) from None


def batches(text: TextIO) -> Iterator[list[Any]]:
    """The items of the array that `text` holds, some thousands at a time."""
    window, lines = text.read(WINDOW), 0
    while more := text.read(WINDOW):
        items, end = _leading_items(window)
        if items:
            yield items
            lines += window.count("\n", 0, end)
            window = "[" + window[end:]
        elif len(window) > LONGEST_ITEM:
            break
        window += more
    try:
        items = json.loads(window)
    except json.JSONDecodeError as error:
        if more and (error.pos > len(window) - 20 or error.msg.startswith("Unterminated")):
            raise BadFile(f"An item is longer than {LONGEST_ITEM:,} characters.") from None
        raise _refusal(error, lines) from None
    except (ValueError, RecursionError) as error:
        raise _refusal(error) from None
    if more and (more.strip() or text.read().strip()):
        raise BadFile("This is not valid JSON: more text follows the array.")
    yield items


def _leading_items(window: str) -> tuple[list[Any], int]:
    """The whole items at the start of an unfinished array, and where the next one begins."""
    cuts = list(_BETWEEN_OBJECTS.finditer(window, max(0, len(window) - 1000)))
    if cuts:
        # A cut inside a string or a nested array leaves it open, so only a right cut parses.
        try:
            return from_json(window[: cuts[-1].start() + 1] + "]"), cuts[-1].end()
        except (ValueError, TypeError):
            pass
    items: list[Any] = []
    end = window.find("[") + 1
    while True:
        try:
            item, after = _DECODER.raw_decode(window, _past_space(window, end))
        except (ValueError, RecursionError):
            return items, end
        comma = _past_space(window, after)
        if window[comma : comma + 1] != ",":
            return items, end
        items.append(item)
        end = comma + 1


def _past_space(window: str, place: int) -> int:
    space = _SPACE.match(window, place)
    return space.end() if space else place
