"""Roots and integrals for a hazard that has no closed forms, over whole arrays at once."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from app.core.arrays import Flags, Floats, Integers

_POINTS, _WEIGHTS = special.roots_sh_legendre(8)  # On 0 to 1.
_TOLERANCE = 1e-10
_ROUNDING = 1e-15  # Of a chance.
_LONGEST = 1e200  # An infinite span is integrated this far, and the rest is a power law.
_MOST_ROUNDS = 200
_PANELS_AT_ONCE = 20_000


class Curve(Protocol):
    """What `over_life` asks of a lifetime."""

    @property
    def kinks(self) -> Floats:
        """The rising ages at which the hazard is not smooth."""

    @property
    def tail_index(self) -> float:
        """The limit of `t h(t)`."""

    def rate(self, age: ArrayLike) -> Floats:
        """`h(age)`."""

    def accrued(self, age: ArrayLike, span: ArrayLike) -> Floats:
        """`H(age + span) - H(age)`."""


def first_where(
    holds: Callable[[Floats], Flags], low: Floats, high: ArrayLike = math.inf
) -> Floats:
    """The least number from `low` at which a test holds that then stays true; else `high`.

    It bisects the bits of the numbers, which for those from 0 up are in the same order. So it is
    exact in any unit, within 64 steps.
    """
    below = np.array(low, dtype=float).view(np.int64) - 1
    above = np.array(np.broadcast_to(high, np.shape(low)), dtype=float).view(np.int64)
    with np.errstate(all="ignore"):
        while (apart := above - below > 1).any():
            middle = np.where(apart, below + (above - below) // 2, above)
            passed = holds(middle.view(float))
            below, above = np.where(passed, below, middle), np.where(passed, middle, above)
    return above.view(float)


def over_life(
    fatal: Curve | None,
    counted: Sequence[Curve],
    risk: ArrayLike,
    age: ArrayLike,
    span: ArrayLike,
    discount_rate: float = 0.0,
) -> Floats:
    """A unit's expected running time within `span`, then its events of each `counted` hazard.

    They lie along a new first axis, and are discounted to the span's start. The unit stops at its
    first `fatal` event, and `risk` multiplies every hazard. The span may be 0 or infinite.
    """
    every = np.broadcast_arrays(*(np.asarray(each, dtype=float) for each in (risk, age, span)))
    risks, ages, spans = (each.ravel() for each in every)
    curves = [*counted, fatal] if fatal else counted
    kinks = np.unique(np.concatenate([np.zeros(0), *(each.kinks for each in curves)]))
    found = np.zeros((1 + len(counted), len(ages)))
    timed = np.flatnonzero(spans > 0)
    ends = np.minimum(spans[timed], _LONGEST)
    panels = 1 + kinks.searchsorted(ages[timed] + ends) - kinks.searchsorted(ages[timed])
    cuts = np.flatnonzero(np.diff(np.cumsum(panels) // _PANELS_AT_ONCE)) + 1
    with np.errstate(all="ignore"):
        for batch in np.split(timed, cuts):
            runs = _Runs(fatal, counted, risks[batch], ages[batch], discount_rate)
            found[:, batch] = runs.integrate(np.minimum(spans[batch], _LONGEST), kinks)
            if fatal and not discount_rate and fatal.tail_index < math.inf:
                found[0, batch] += np.where(spans[batch] == math.inf, runs.power_tail(fatal), 0.0)
    return found.reshape(len(found), *every[0].shape)


@dataclass(frozen=True)
class _Runs:
    """Units that each run on from an age. A panel is a stretch of one's time from then on."""

    fatal: Curve | None
    counted: Sequence[Curve]
    risk: Floats
    age: Floats
    discount_rate: float

    def integrate(self, spans: Floats, kinks: Floats) -> Floats:
        """Split panels until the error of each is nothing beside its unit's total."""
        units, total = len(spans), np.zeros((1 + len(self.counted), len(spans)))
        unit, low, high = self._between_kinks(spans, kinks)
        most_panels = 64 * len(unit) + _PANELS_AT_ONCE  # More would only be chasing rounding.
        for rounds in range(_MOST_ROUNDS + 1):
            values, errors = self._panels(unit, low, high)
            estimate = total + [np.bincount(unit, row, units) for row in values]
            rough = (errors > _TOLERANCE * estimate[:, unit]).any(axis=0)
            rough &= high - low > 1e-14 * (self.age[unit] + low)
            rough &= rounds < _MOST_ROUNDS and len(unit) < most_panels
            if not rough.any():
                break
            total += [np.bincount(unit[~rough], row[~rough], units) for row in values]
            unit, low, high = unit[rough], low[rough], high[rough]
            middle = self._middles(unit, low, high)
            unit, low, high = np.tile(unit, 2), np.append(low, middle), np.append(middle, high)
        return np.asarray(estimate)

    def power_tail(self, fatal: Curve) -> Floats:
        """The running time beyond the longest span, where survival falls as a power of age."""
        power = self.risk * fatal.tail_index
        alive = np.exp(-self.risk * fatal.accrued(self.age, _LONGEST))
        return np.where(power > 1, alive * _LONGEST / (power - 1), math.inf)

    def _between_kinks(self, spans: Floats, kinks: Floats) -> tuple[Integers, Floats, Floats]:
        first = kinks.searchsorted(self.age, "right")
        inside = np.maximum(kinks.searchsorted(self.age + spans) - first, 0)
        unit = np.repeat(np.arange(len(spans)), inside + 1)
        place = np.arange(len(unit)) - unit.searchsorted(unit)
        to_kink = np.append(kinks, math.inf)[first[unit] + place] - self.age[unit]
        high = np.where(place < inside[unit], to_kink, spans[unit])
        return unit, np.where(place > 0, np.roll(high, 1), 0.0), high

    def _middles(self, unit: Integers, low: Floats, high: Floats) -> Floats:
        """Where to split: by orders of magnitude, if a panel spans many."""
        middle = np.where(high > 4 * low, np.sqrt(low) * np.sqrt(high), (low + high) / 2)
        # A hazard may be infinite at age 0, and only there is it worth closing in faster.
        from_start = high / np.where(self.age[unit] > 0, 2, 8)
        from_start = np.where(high > 1e35, np.sqrt(high), from_start)
        all_gone = (high <= 1e35) & (self._load(unit, np.zeros(len(unit)), high / 1000) > 40)
        return np.where(low > 0, middle, np.where(all_gone, high / 1000, from_start))

    def _load(self, unit: Integers, start: Floats, span: Floats) -> Floats:
        """Minus the log of survival and discount, over `span` from the time `start`."""
        load = self.discount_rate * span
        if self.fatal:
            load = load + self.risk[unit] * self.fatal.accrued(self.age[unit] + start, span)
        return np.where(span > 0, load, 0.0)

    def _panels(self, unit: Integers, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Each panel's integrals by Gauss's rule, with their errors.

        The rule is judged by two integrals that are known: of the density, and of each hazard.
        """
        risk, width, start = self.risk[unit], high - low, self.age[unit] + low
        times = _POINTS[:, None] * width
        alive = np.exp(-self._load(unit, np.zeros(len(unit)), low))
        left = alive * np.exp(-self._load(unit, low, times))
        leaving = self.discount_rate + (risk * self.fatal.rate(start + times) if self.fatal else 0)
        lost = -alive * np.expm1(-self._load(unit, low, width))
        slip = np.abs(_WEIGHTS @ np.where(left > 0, left * (width * leaving), 0.0) - lost)
        slip = np.where(slip > _ROUNDING * alive, slip, 0.0)
        values, errors = [width * (_WEIGHTS @ left)], [width * slip]
        for hazard in self.counted:
            events = width * hazard.rate(start + times)
            plain = risk * (_WEIGHTS @ np.where(left > 0, left * events, 0.0))
            correction = hazard.accrued(start, width) / (_WEIGHTS @ events)
            value = plain * np.where(np.isfinite(correction), correction, 1.0)
            values.append(value)
            errors.append(np.abs(value - plain) + value * slip / np.maximum(lost, 1e-300))
        return np.array(values), np.array(errors)
