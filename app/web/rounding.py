"""Estimates with no more digits than they can carry. Downloads keep every digit."""

import math
import re
from collections.abc import Iterable, Iterator
from itertools import islice

from pydantic import BaseModel

from app.core import wording

_DIGITS = 3
_DIGITS_OF_A_LIFE = 2
_DIGITS_TYPED = 7  # A number that needs no more than these was typed or counted, not estimated.
_MOST_ITEMS = 50
_FIGURE = re.compile(r"(?<![\w.,-])\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]\d+)?(?![\w%]|[.,]\d)")
_FINE_TIME = re.compile(
    r"(?<![\w.,-])(\d\.\d{3}|\d\d\.\d\d|\d{3}\.\d)"
    r"(?= (?:minutes|hours|days|weeks|months|years|cycles)\b)"
)


def _to_digits(value: float, digits: int) -> str:
    near = float(f"{value:.{digits}g}") + 0.0  # Adding 0 turns -0 into 0.
    if 1e-6 <= abs(near) < 1e15:
        decimals = max(0, digits - 1 - math.floor(math.log10(abs(near))))
        text = f"{near:,.{decimals}f}"
        return text.rstrip("0").rstrip(".") if decimals else text
    return f"{near:.{digits}g}"


def _is_exact(value: float) -> bool:
    return math.isclose(float(f"{value:.{_DIGITS_TYPED}g}"), value, rel_tol=1e-14)


def rounded(value: float) -> str:
    """An estimate to three digits. A number that was typed or counted stays whole."""
    if 0.99 < value < 1:  # A reliability: two digits of what it lacks, so never a plain 1.
        return f"{value:.{1 - math.floor(math.log10(1 - value))}f}".rstrip("0")
    return _to_digits(value, _DIGITS_TYPED if _is_exact(value) else _DIGITS)


def estimate(value: float, digits: int = _DIGITS) -> float:
    """A number that is known to be an estimate, rounded although it may look typed."""
    return float(f"{value:.{digits}g}")


def percent(share: float) -> str:
    """A share as a percentage, with no exponent."""
    return "under 0.01%" if 0 < abs(share) < 1e-4 else wording.percent(share)


def life(value: float) -> str:
    """A remaining life, which is known to two digits at best."""
    return _to_digits(value, _DIGITS_OF_A_LIFE)


def with_rounded_times(message: str) -> str:
    """A message in which "50.65 days" reads "51 days", and "123.4 days" reads "123 days"."""

    def shorter(found: re.Match[str]) -> str:
        value = float(found[0])
        return life(value) if value < 100 else f"{value:.0f}"

    return _FINE_TIME.sub(shorter, message)


def roughly(message: str) -> str:
    """A sentence for a list, with its fractions cut to three digits. Quoted names are left."""

    def shorter(found: re.Match[str]) -> str:
        return _to_digits(float(found[1]), _DIGITS) if found[1] else found[0]

    return re.sub(r'"[^"]*"|(?<![\w.,-])([1-9]\d{0,2}\.\d+)(?![\w%]|\.\d)', shorter, message)


def with_rounded_estimates(message: str, result: BaseModel, others: Iterable[float] = ()) -> str:
    """A result's sentence, with the result's estimates rounded as its figures are.

    `others` are estimates that the result does not hold, or that look typed.
    One that would meet or pass another number of the sentence is left, so that a quote which is
    "above the limit" still reads so.
    """
    own = (value for value in _floats(result, depth=3) if not _is_exact(value))
    estimates = {wording.figure(abs(value)): rounded(abs(value)) for value in own}
    estimates |= {wording.figure(value): rounded(estimate(value)) for value in others}
    numbers = [float(text.replace(",", "")) for text in _FIGURE.findall(message)]

    def shorter(found: re.Match[str]) -> str:
        short = estimates.get(found[0])
        if short is None or _FINE_TIME.match(message, found.start()):
            return found[0]
        was, now = (float(text.replace(",", "")) for text in (found[0], short))
        passed = [other for other in numbers if min(was, now) <= other <= max(was, now)]
        return short if len(passed) == 1 else found[0]

    return _FIGURE.sub(shorter, message)


def _floats(node: object, depth: int) -> Iterator[float]:
    if isinstance(node, float):
        yield node
    elif isinstance(node, BaseModel | dict | list) and depth:
        parts = node if isinstance(node, list) else dict(node).values()
        for part in islice(parts, _MOST_ITEMS):
            yield from _floats(part, depth - 1)
