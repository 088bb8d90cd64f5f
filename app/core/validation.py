"""Pydantic's errors in the product's terms."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from pydantic import ValidationError

from app.core.wording import printable
from app.solvers.errors import MOST_FAULTS, Fault, InvalidInput

_PLAIN_WORDS = {
    "missing": "This field is required.",
    "finite_number": "Give a finite number: NaN and infinity are not accepted.",
    "model_type": "Give a JSON object here.",
    "string_unicode": "This text is not valid Unicode.",
    "too_long": "There are too many entries here. Give at most {max_length:,}.",
    "too_short": "There are too few entries here. Give at least {min_length:,}.",
}


def faults_in(errors: Sequence[Mapping[str, Any]], *prefix: str | int) -> list[Fault]:
    """Pydantic's errors as faults. The input is never echoed: it may not be encodable."""
    faults = []
    for error in errors[:MOST_FAULTS]:
        place = (*prefix, *(s if isinstance(s, int) else printable(s) for s in error["loc"]))
        cause = error.get("ctx", {}).get("error")
        if isinstance(cause, InvalidInput):
            faults += [Fault((*place, *fault.path), fault.detail) for fault in cause.faults]
        elif plain := _PLAIN_WORDS.get(error["type"]):
            faults.append(Fault(place, plain.format_map(error.get("ctx", {}))))
        else:
            words = str(cause) if isinstance(cause, ValueError) else f"{error['msg']}."
            faults.append(Fault(place, printable(words, 500)))
    return faults


@contextmanager
def located_at(*prefix: str | int) -> Iterator[None]:
    """Report a failed validation inside the block as `InvalidInput` under `prefix`."""
    try:
        yield
    except ValidationError as error:
        errors = error.errors(include_url=False, include_input=False)
        raise InvalidInput.of(faults_in(errors, *prefix)) from None
