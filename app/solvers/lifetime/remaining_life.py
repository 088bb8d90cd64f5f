"""A unit's wear on a condition chain, and the form in which its remaining life is stated."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from app.core.arrays import Floats, Integers
from app.core.fields import Output
from app.solvers.lifetime.baseline import Lifetime, expected_failures
from app.solvers.lifetime.condition import Condition


class RemainingLife(Output):
    """The time to the next failure if the unit is left in. Null is too long to state."""

    mean: float | None
    """The average."""
    p10: float | None
    """One unit in ten fails sooner."""
    p50: float | None
    """Half fail sooner."""
    p90: float | None
    """Nine in ten fail sooner."""


def slot_of(age: ArrayLike, interval: float) -> Integers:
    """The number of the planned inspection nearest to each age."""
    slots = np.floor(np.asarray(age, dtype=float) / interval + 0.5 + 1e-9)
    return np.asarray(np.minimum(slots, 2.0**62), dtype=np.int64)


def band_of(value: ArrayLike, edges: ArrayLike) -> Integers:
    """The state of each value, given rising edges. A value on an edge belongs above it."""
    rising = np.asarray(edges, dtype=float)
    return np.asarray(rising.searchsorted(np.asarray(value, dtype=float), "right"), dtype=np.int64)


@dataclass(frozen=True)
class WearModel:
    """A lifetime, a condition chain and an inspection interval, ready to judge units."""

    hazard: Lifetime
    risks: Floats
    transition: Floats
    new_unit: Floats
    interval: float
    """Infinite if the unit is never inspected."""

    @classmethod
    def of(
        cls, hazard: Lifetime, condition: Condition | None, interval: float | None
    ) -> "WearModel":
        """Build the model. With no `condition` it has one state, of risk 1."""
        if condition is None:
            return cls(hazard, np.ones(1), np.ones((1, 1)), np.ones(1), interval or math.inf)
        chain = condition.risks, condition.matrix, condition.new_unit
        return cls(hazard, *chain, interval or math.inf)

    @property
    def states(self) -> int:
        """The number of condition states."""
        return len(self.risks)

    def rate(self, age: float, state: int) -> float:
        """The hazard at this age in this state. One that falls may be infinite at age 0."""
        return float(self.risks[state]) * float(self.hazard.rate(age))

    def failure_probability(self, age: float, state: int, span: float | None = None) -> float:
        """The chance of a failure within `span`, by default one interval, while the state holds."""
        length = self.interval if span is None else span
        return -math.expm1(-float(expected_failures(self.hazard, self.risks[state], age, length)))
