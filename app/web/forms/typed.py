"""Numbers, dates, durations and lists, as people type them and spreadsheets paste them.

What could be read in two ways is refused, with both readings.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from time import strptime

from pydantic import TypeAdapter

from app.core.errors import Malformed
from app.core.time import SECOND
from app.core.wording import counted
from app.history.settings import calendar_length

_LONGEST = 80
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?", re.ASCII)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
"""One mark before three digits: a decimal mark to some, and a mark of thousands to others."""
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(\d*|[1-9]\d{{0,2}}([{thousands}'\u00a0\u202f]\d{{3}})+)"
        rf"([{mark}]\d*)?([eE][-+]?\d{{1,3}})?",
        re.ASCII,
    )
    for mark, thousands in ((".", ","), (",", "."))
}
_SEPARATOR = re.compile(r"[;\t\n]|,\s")
_DURATION = re.compile(r"([\d.,]+) *([^\W\d]*)")


def _in_spelling(text: str, mark: str) -> str | None:
    """The number as Python spells it, if it is one where `mark` is the decimal mark."""
    if len(text) > _LONGEST or not _SPELLINGS[mark].fullmatch(text):
        return None
    plain = re.sub(rf"[^-+\deE{mark}]", "", text).replace(mark, ".")
    return plain if _PLAIN.fullmatch(plain) else None


def decimal_mark(texts: Iterable[str]) -> str:
    """The decimal mark that a column of numbers shows. Empty if it shows none, or both."""
    shown = set()
    for text in texts:
        marks = [mark for mark in _SPELLINGS if _in_spelling(text, mark)]
        if len(marks) == 1:
            shown.add(marks[0])
    return shown.pop() if len(shown) == 1 else ""


def number(text: str, mark: str = "", most: float = float("inf")) -> int | float:
    """The number in a text. `mark` and the field's ceiling `most` settle what "9.000" means."""
    text = text.replace("\N{MINUS SIGN}", "-")
    if most <= 1 and text.endswith("%"):
        return float(Decimal(str(number(text[:-1].rstrip(), mark, 100))) / 100)
    if _EITHER.fullmatch(text):
        thousands, small = re.sub("[.,]", "", text), text.replace(",", ".")
        if not mark and abs(int(thousands)) <= most:
            unmistakable = as_typed(float(small))
            raise Malformed(f"This can be read in two ways. Write {thousands} or {unmistakable}.")
        plain = _in_spelling(text, mark) if mark else small
    else:
        plain = _in_spelling(text, ".") or _in_spelling(text, ",")
    if plain is None:
        raise Malformed("Give a number such as 1250.5, with no unit.")
    return int(plain) if plain.lstrip("+-").isdigit() else float(plain)


def is_a_quantity(text: str) -> bool:
    """Whether a text that could be a name is meant as a number. A code such as 00123 is not."""
    is_a_code = re.match(r"0\d|\d+[eE]\d", text)
    return not is_a_code and any(_in_spelling(text, mark) for mark in _SPELLINGS)


def as_typed(value: float) -> str:
    """A number, whole, in a spelling that `number` takes with no doubt."""
    text = repr(value).removesuffix(".0")
    return f"{text}0" if _EITHER.fullmatch(text) else text


def items(text: str) -> list[str]:
    """The entries of a list on one line. Semicolons part them, or else a comma and a space."""
    inner = text[1:-1] if text.startswith("[") and text.endswith("]") else text
    pieces = inner.split(";") if ";" in inner else _SEPARATOR.split(inner)
    return [piece.strip() for piece in pieces if piece.strip()]


def refuse_bare_commas(text: str) -> None:
    """Refuse a list of numbers such as `4,8`, in which a comma may or may not part two of them."""
    if ";" not in text and any("," in each for each in items(text)):
        raise Malformed(
            "A comma here can be read in two ways. Write each number with no comma, such as "
            "2500 or 2.5, and put a semicolon between them."
        )


def calendar_date(text: str) -> date:
    """A date, in a spelling that leaves no doubt about the order of day and month."""
    for spelling in ("%Y-%m-%d", "%Y/%m/%d", "%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d.%m.%Y"):
        with suppress(ValueError):
            return date(*strptime(text, spelling)[:3])
    raise Malformed("Give a date such as 2027-03-01 or 1 Mar 2027.")


def period_or_date(text: str) -> int | str:
    """A period's number, or a date as the API spells it. Any other text is left for its model."""
    if text.isascii() and text.isdecimal() and len(text) < _LONGEST:
        return int(text)
    with suppress(Malformed):
        return calendar_date(text).isoformat()
    return text


def duration(text: str) -> float | str:
    """The seconds in "12 hours" or "3600". Any other text is left for its model to judge."""
    found = _DURATION.fullmatch(text)
    if found and (length := calendar_length(found[2] or "seconds")):
        return number(found[1]) * length / SECOND
    return text


def duration_as_typed(value: object) -> str:
    """A duration in the largest unit that counts it whole, such as "36 hours"."""
    seconds = TypeAdapter(timedelta).validate_python(value).total_seconds()
    for unit, length in (("day", 86_400), ("hour", 3600), ("minute", 60)):
        if seconds % length == 0:
            return counted(int(seconds // length), unit).replace(",", "")
    return f"{as_typed(seconds)} seconds"
