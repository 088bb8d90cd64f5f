"""Bad input, in terms that a user can act on: where it is, what is wrong, and the fix."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from pydantic import ValidationError

Path = tuple[str | int, ...]

MOST_FAULTS = 20


@dataclass(frozen=True)
class Fault:
    path: Path
    detail: str

    @property
    def pointer(self) -> str:
        """The place as a JSON Pointer fragment, such as `#/costs/repair`."""
        steps = (str(step).replace("~", "~0").replace("/", "~1") for step in self.path)
        return "/".join(("#", *steps))

    def __str__(self) -> str:
        place = ".".join(map(str, self.path))
        return f"{place}: {self.detail}" if place else self.detail


class InvalidInput(ValueError):
    """`InvalidInput("Row 0 sums to 0.8, not 1.", "transition", 0)`.

    In a model's validator the path starts at that model. In a method's `check` or solver it
    starts at the job body, so with `definition` or `options`.
    """

    def __init__(self, detail: str, *path: str | int, more: Sequence[Fault] = ()) -> None:
        self.faults = [Fault(path, detail), *more]
        super().__init__(" ".join(map(str, self.faults)))

    @classmethod
    def of(cls, faults: Sequence[Fault]) -> "InvalidInput":
        return cls(faults[0].detail, *faults[0].path, more=faults[1:MOST_FAULTS])


def suggestion(word: str, known: Sequence[str]) -> str:
    """A sentence that offers the nearest of the known names, or lists them."""
    close = get_close_matches(word[:100], known, n=1)
    if close:
        return f'Did you mean "{close[0]}"?'
    return f"Choose from: {', '.join(known[:30])}." if known else "Leave it out."


def printable(text: str, most: int = 100) -> str:
    """A user's text, cut short and safe to encode, for quoting in a message."""
    short = text if len(text) <= most else text[:most] + "…"
    return short.replace("\0", "\\0").encode(errors="backslashreplace").decode()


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
