"""Numbers and names as they read in a summary, a warning or an error."""

from collections.abc import Sequence
from difflib import get_close_matches

_REGULAR_PLURALS = [
    "seconds",
    "minutes",
    "hours",
    "days",
    "weeks",
    "months",
    "years",
    "cycles",
    "miles",
    "kilometres",
]


def figure(value: float) -> str:
    """Four significant digits, with an exponent only where digits would be unreadable."""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"


def percent(share: float) -> str:
    """A share as a percentage: whole from 10% up, and with two significant digits below."""
    return f"{share:.0%}" if abs(share) >= 0.1 else f"{100 * share:.2g}%"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """A count with its noun in the right number: "1 failure", "1,200 failures"."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def per(age_unit: str | None) -> str:
    """For a rate: "per day", "per running hour"."""
    unit = age_unit or "unit of time"
    return f"per {unit[:-1] if unit.rpartition(' ')[2] in _REGULAR_PLURALS else unit}"


def quoted(text: str) -> str:
    """A user's text as it stands in a message, with control characters made visible."""
    short = printable(text, 60)
    if short.isprintable():
        return f'"{short}"'
    return '"' + "".join(c if c.isprintable() else ascii(c)[1:-1] for c in short) + '"'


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
