"""A lifetime: the baseline hazard `h(t)` with its integral `H(t)`, whatever its distribution.

A unit whose condition has the factor `risk` fails at the rate `risk * h(t)`. Solvers ask a lifetime
only what is declared here. A distribution is a subclass with `rate` and `cumulative`: the rest is
worked out numerically, unless it gives a closed form.
"""

import math
from abc import ABC, abstractmethod
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from app.core.arrays import Floats
from app.solvers.lifetime.numerical import first_where, over_life

Trend = Literal["rising", "constant", "falling", "turning"]
"""How a hazard changes over all ages. One that is `rising` never falls, one that is `falling` never
rises, and one that is `turning` may do both."""

_TINY_SPAN = 1e-4  # Of the age. Over less, a difference of `H` would lose its digits.
_GAUSS_POINTS, _ = special.roots_sh_legendre(2)  # On 0 to 1, and of equal weight.
_LANDMARK_LEVELS = np.geomspace(1e-10, 1e4, 14 * 24 + 1)


class Lifetime(ABC):
    """How the hazard depends on age alone.

    Arguments are arrays or numbers, and are broadcast together. A value that overflows is infinite.
    """

    @abstractmethod
    def rate(self, age: ArrayLike) -> Floats:
        """The hazard `h(age)`. At an age of 0 or infinity it is the limit there."""

    @abstractmethod
    def cumulative(self, age: ArrayLike) -> Floats:
        """The cumulative hazard `H(age)`."""

    @property
    def trend(self) -> Trend:
        """Which way the hazard goes with age. `turning` is always safe, but slower to solve."""
        return "turning"

    @property
    def kinks(self) -> Floats:
        """The rising ages, above 0, at which the hazard jumps or has a corner."""
        return np.zeros(0)

    @property
    def tail_index(self) -> float:
        """The limit of `t h(t)`. Where `risk` times this is 1 or less, the mean is infinite."""
        return math.inf

    @property
    def landmarks(self) -> Floats:
        """Rising ages so close that the hazard holds no surprise between them."""
        ages = np.union1d(self.age_at_cumulative(_LANDMARK_LEVELS), self.kinks)
        return np.asarray(ages[(ages > 0) & (ages < math.inf)])

    def accrued(self, age: ArrayLike, span: ArrayLike) -> Floats:
        """`H(age + span) - H(age)` for a positive span, accurate also when the span is tiny."""
        start, length = np.asarray(age, dtype=float), np.asarray(span, dtype=float)
        with np.errstate(all="ignore"):
            found = self.cumulative(start + length) - self.cumulative(start)
            if (tiny := length < _TINY_SPAN * start).any():
                rates = sum(self.rate(start + point * length) for point in _GAUSS_POINTS)
                found = np.where(tiny, length * rates / 2, found)
        return np.where(np.isnan(found), math.inf, np.maximum(found, 0.0))

    def log_accrued(self, age: Floats, span: Floats) -> Floats:
        """The logarithm of `accrued`, which is never minus infinity."""
        return np.asarray(np.log(np.maximum(self.accrued(age, span), 1e-300)))

    def age_at_cumulative(self, amount: ArrayLike) -> Floats:
        """The age at which `H` reaches `amount`."""
        return self.time_to_accrue(0.0, amount)

    def time_to_accrue(self, age: ArrayLike, amount: ArrayLike) -> Floats:
        """The span over which `H` grows by `amount` from this age: the inverse of `accrued`."""
        start, gain = np.broadcast_arrays(age, amount)
        return first_where(lambda span: self.accrued(start, span) >= gain, np.zeros(gain.shape))

    def uptime(self, risk: ArrayLike, age: ArrayLike, span: ArrayLike) -> Floats:
        """How much of `span` a unit of this age is expected to run before it fails.

        That is the integral of `exp(-risk * accrued(age, t))`. The span may be 0 or infinite.
        """
        return np.asarray(over_life(self, [], risk, age, span)[0])

    def age_at_rate(self, rate: ArrayLike) -> Floats:
        """The age at which a hazard that rises or falls passes `rate`.

        It is 0 if the hazard starts beyond that rate, and infinite if it never gets there.
        """
        level = np.asarray(rate, dtype=float)
        beyond = np.less_equal if self.falls else np.greater_equal
        return first_where(lambda age: beyond(self.rate(age), level), np.zeros(level.shape))

    def best_age_under_repair(self, cost_ratio: float) -> float:
        """The replacement age that costs least if the hazard rises and repairs are minimal.

        It solves `t h(t) - H(t) = cost_ratio`, a replacement's cost over a repair's (Barlow and
        Hunter, 1960), and is infinite if no age does.
        """
        # Beyond this the difference is all rounding.
        oldest = self.age_at_cumulative(1e12 * max(cost_ratio, 1.0))
        age = first_where(
            lambda t: t * self.rate(t) - self.cumulative(t) >= cost_ratio, np.zeros(()), oldest
        )
        return float(age) if age < oldest else math.inf

    @property
    def rises(self) -> bool:
        """Whether the unit wears out: its hazard rises, and never falls."""
        return self.trend == "rising"

    @property
    def falls(self) -> bool:
        """Whether the hazard falls, and never rises."""
        return self.trend == "falling"

    @property
    def is_constant(self) -> bool:
        """Whether age makes no difference."""
        return self.trend == "constant"

    @property
    def turns(self) -> bool:
        """Whether the hazard may rise at some ages and fall at others."""
        return self.trend == "turning"

    @property
    def characteristic_life(self) -> float:
        """The age by which 63% have failed at a risk of 1, where `H` is 1."""
        return float(self.age_at_cumulative(1.0))

    @property
    def mean_life(self) -> float:
        """The mean age at failure at a risk of 1. It may be infinite."""
        return float(self.uptime(1.0, 0.0, math.inf))


def trend_of_shape(shape: float) -> Trend:
    """The trend of a distribution whose hazard rises above shape 1 and falls below it."""
    if shape == 1:
        return "constant"
    return "rising" if shape > 1 else "falling"


def expected_failures(hazard: Lifetime, risk: ArrayLike, age: ArrayLike, span: ArrayLike) -> Floats:
    """`risk * (H(age + span) - H(age))`. The span may be 0 or infinite."""
    with np.errstate(over="ignore", invalid="ignore"):
        accrued = np.where(np.asarray(span) > 0, hazard.accrued(age, span), 0.0)
        return np.asarray(np.asarray(risk, dtype=float) * accrued)
