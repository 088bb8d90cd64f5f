"""Finding a signal's bad values: a misplaced decimal point, an error code, a sensor that is stuck.

A value is *doubted* if it is several times, or a small part of, the last good one, and that step is
far beyond the signal's usual ones. If the next value jumps the same way the jump was true, and that
one counts. An error code, a negative value or a zero that only repeats itself confirms nothing.
Whether a value is doubted depends only on the values before it in the same life.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.core.arrays import Flags, Floats, Integers
from app.core.wording import quoted

JUMP = 4.5
"""The least ratio to the last good value that can be doubted."""
SURE_JUMP = 9.5
"""The same, while fewer than two steps show how the signal moves."""
ERROR_CODES = (
    *(-999.0, -999.9, 999.9, -9999.0, 9999.0, -99999.0, 99999.0),
    *(3276.7, -3276.7, -3276.8, 32767.0, -32767.0, -32768.0),  # The ends of a 16-bit register.
    *(6553.5, 65535.0),
)

_SORTED_CODES = np.sort(ERROR_CODES)
_LOG_STEPS, _STEPS = 5, 30
"""How many usual steps make a jump: between logarithms, or else between the values."""
_FEWEST_POOLED = 30
_NO_RANGE = (-math.inf, math.inf)


class Screening(NamedTuple):
    """What is made of each value."""

    doubted: Flags
    """As it came, it could not be used."""
    weakly: Flags
    """It was doubted against a single earlier value."""
    confirms: Flags
    """It bore out the jump of the value before."""
    bad: Flags
    """In hindsight it is wrong, or nothing has borne it out yet."""


@dataclass
class _Steps:
    """How far a signal usually moves when it does."""

    count: int = 0
    total: float = 0.0
    log_total: float = 0.0
    """Infinite once a value has not been positive."""

    def add(self, before: float, value: float) -> None:
        if value != before:
            self.count += 1
            self.total += abs(value - before)
        positive = value > 0 and before > 0
        self.log_total += abs(math.log(value) - math.log(before)) if positive else math.inf

    def is_jump(self, before: float, value: float) -> bool:
        least = JUMP if self.count > 1 else SURE_JUMP
        if before == 0:
            return self.count > 1 and abs(value) * self.count > _STEPS * self.total
        if 1 / least < value / before < least:
            return False
        log_step = abs(math.log(value / before)) if value / before > 0 else math.log(10)
        steps = max(self.count, 1)
        by_ratio = before > 0 and log_step * steps > _LOG_STEPS * self.log_total
        return by_ratio or abs(value - before) * steps > _STEPS * self.total


def screen(
    life: Integers,
    values: Floats,
    *,
    valid: tuple[float, float] = _NO_RANGE,
    pooled: bool = False,
) -> Screening:
    """Screen one signal. `values` are in order of life and age; NaN is passed over.

    A value outside `valid` is always bad. A unit in service has only its own past to show the
    usual step; with `pooled`, as in a fit, all the lives show it.
    """
    found = Screening(*np.zeros((4, len(values)), dtype=bool))
    found.doubted[:] = found.bad[:] = (values < valid[0]) | (values > valid[1])
    places = np.flatnonzero(~np.isnan(values) & ~found.bad)
    if len(places) < len(values):  # A needless copy would set the peak of a large import's memory.
        life, values = life[places], values[places]
    follows = life[1:] == life[:-1]
    before, after = values[:-1][follows], values[1:][follows]
    usual = _pooled_steps(before, after) if pooled else None

    # Only a life that has a large step, or an error code, need be gone through.
    suspect = _SORTED_CODES.take(_SORTED_CODES.searchsorted(values), mode="clip") == values
    suspect[1:][follows] |= _may_jump(before, after, usual)
    for own in set(life[suspect].tolist()):
        first, last = life.searchsorted([own, own + 1]).tolist()
        _screen_life(places[first:last].tolist(), values[first:last].tolist(), usual, found)
    return found


def bad_values(life: Integers, values: Floats) -> Flags:
    """The values that a fit sets aside. One earlier value alone is not enough to condemn one."""
    found = screen(life, values, pooled=True)
    return found.bad & ~found.weakly


def set_aside_warning(bad: Sequence[tuple[str, float, str]]) -> list[str]:
    """A fit's warning about any bad values. Each is a signal, a value and where it is."""
    if not bad:
        return []
    named = [f"{quoted(signal)} is {value:.12g} {place}" for signal, value, place in bad[:3]]
    return [f"Set aside as a slip or a sensor's fault: {first_of(named, len(bad))}."]


def first_of(named: Sequence[str], count: int) -> str:
    """Join what a warning names, and count the rest."""
    more = [f"and {count - len(named):,} more"] if count > len(named) else []
    return "; ".join([*named, *more])


def usual_step(sizes: Floats) -> float:
    """The mean size of these steps, by a percentile that bad values do not move."""
    return float(np.percentile(sizes, 80)) / 1.6  # For normal noise that is 1.6 times the mean.


def _pooled_steps(before: Floats, after: Floats) -> _Steps | None:
    """The usual step of many lives."""
    moved = before != after
    if np.count_nonzero(moved) < _FEWEST_POOLED:
        return None
    if not moved.all():
        before, after = before[moved], after[moved]
    step, log_step = usual_step(np.abs(after - before)), math.inf
    # Where an ordinary step takes a signal below 0, its ratios mean nothing.
    crosses_zero = ((after < 0) & (np.abs(after - before) < _LOG_STEPS * step / 2)).any()
    if (positive := (before > 0) & (after > 0)).mean() > 0.9 and not crosses_zero:
        log_step = usual_step(np.abs(np.log(after[positive]) - np.log(before[positive])))
    return _Steps(2, 2 * step, 2 * log_step)


def _may_jump(before: Floats, after: Floats, usual: _Steps | None) -> Flags:
    with np.errstate(all="ignore"):
        ratio = after / before
    large = (ratio >= JUMP) | (ratio <= 1 / JUMP)
    if usual and usual.log_total == math.inf:
        large &= np.abs(after - before) * usual.count > _STEPS * usual.total
    return np.asarray(large)


def _screen_life(
    places: list[int], values: list[float], usual: _Steps | None, found: Screening
) -> None:
    own, good = _Steps(), list[int]()
    last = low = high = math.nan
    waiting: tuple[int, float] | None = None  # A doubted value that the next may bear out.
    for place, value in zip(places, values, strict=True):
        if not good:
            jumps = value in ERROR_CODES
        else:
            jumps = not low <= value <= high and (usual or own).is_jump(last, value)
        if jumps and not (waiting and _bears_out(waiting[1], value, last, own)):
            found.doubted[place] = found.bad[place] = True
            found.weakly[place] = len(good) == 1 and not usual and value not in ERROR_CODES
            waiting = place, value
            continue
        if waiting and good and (jumps or abs(value - waiting[1]) < abs(value - last)):
            found.confirms[place], found.bad[waiting[0]] = True, waiting[1] in ERROR_CODES
            if len(good) == 1 and _is_slip(last, waiting[1], value):
                found.bad[good.pop()] = True
        if good:
            own.add(last, value)
        low, high = (min(low, value), max(high, value)) if good else (value, value)
        last, waiting = value, None
        good.append(place)


def _bears_out(doubted: float, value: float, last: float, own: _Steps) -> bool:
    """Whether a second jump from the `last` good value shows that the first was true."""
    if value in ERROR_CODES or math.isnan(last) or (value > last) != (doubted > last):
        return False
    is_stuck = value == doubted and (value < 0 < last or (value == 0 and own.count > 1))
    return not is_stuck


def _is_slip(first: float, second: float, third: float) -> bool:
    """Whether the first value is far from two that agree, and is no start from near nothing."""
    agree = abs(third - second) < abs(second) / 2
    return agree and first != 0 and (abs(first) > abs(second) or first < 0 < second)
