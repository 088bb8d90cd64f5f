"""A lifetime: the baseline hazard `h(t)` with its integral `H(t)`, whatever its distribution.

A unit whose condition has the factor `risk` fails at the rate `risk * h(t)`. Solvers ask a lifetime
only what is declared here, so a distribution is one subclass.
"""

from abc import ABC, abstractmethod
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from app.core.arrays import Floats

Trend = Literal["rising", "constant", "falling"]
"""How a hazard changes over all ages. The policy solvers count on its never turning."""


class Lifetime(ABC):
    """How the hazard depends on age alone.

    Arguments are arrays or numbers, and are broadcast together. A value that overflows is infinite.
    """

    @property
    @abstractmethod
    def trend(self) -> Trend:
        """Whether the hazard rises with age, stays the same or falls."""

    @abstractmethod
    def rate(self, age: ArrayLike) -> Floats:
        """The hazard `h(age)`. At an age of 0 or infinity it is the limit there."""

    @abstractmethod
    def cumulative(self, age: ArrayLike) -> Floats:
        """The cumulative hazard `H(age)`."""

    @abstractmethod
    def accrued(self, age: ArrayLike, span: ArrayLike) -> Floats:
        """`H(age + span) - H(age)` for a positive span, accurate also when the span is tiny."""

    @abstractmethod
    def time_to_accrue(self, age: ArrayLike, amount: ArrayLike) -> Floats:
        """The span over which `H` grows by `amount` from this age: the inverse of `accrued`."""

    @abstractmethod
    def uptime(self, risk: ArrayLike, age: ArrayLike, span: ArrayLike) -> Floats:
        """How much of `span` a unit of this age is expected to run before it fails.

        That is the integral of `exp(-risk * accrued(age, t))`. The span may be 0 or infinite.
        """

    @abstractmethod
    def age_at_rate(self, rate: ArrayLike) -> Floats:
        """The age at which a hazard that rises or falls passes `rate`.

        It is 0 if the hazard starts beyond that rate, and infinite if it never gets there.
        """

    @abstractmethod
    def best_age_under_repair(self, cost_ratio: float) -> float:
        """The replacement age that costs least if the hazard rises and repairs are minimal.

        It solves `t h(t) - H(t) = cost_ratio`, a replacement's cost over a repair's (Barlow and
        Hunter, 1960), and is infinite if no age does.
        """

    @property
    def rises(self) -> bool:
        """Whether the unit wears out: its hazard rises at every age."""
        return self.trend == "rising"

    @property
    def falls(self) -> bool:
        """Whether the hazard falls at every age."""
        return self.trend == "falling"

    @property
    def is_constant(self) -> bool:
        """Whether age makes no difference."""
        return self.trend == "constant"

    @property
    def characteristic_life(self) -> float:
        """The age by which 63% have failed at a risk of 1, where `H` is 1."""
        return float(self.time_to_accrue(0.0, 1.0))


def expected_failures(hazard: Lifetime, risk: ArrayLike, age: ArrayLike, span: ArrayLike) -> Floats:
    """`risk * (H(age + span) - H(age))`. The span may be 0 or infinite."""
    with np.errstate(over="ignore", invalid="ignore"):
        accrued = np.where(np.asarray(span) > 0, hazard.accrued(age, span), 0.0)
        return np.asarray(np.asarray(risk, dtype=float) * accrued)
