"""The Weibull baseline: `h(t) = (shape/scale) (t/scale)^(shape-1)`, `H(t) = (t/scale)^shape`."""

from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from app.core.arrays import Floats
from app.core.fields import Input, Positive


class Hazard(Input):
    """How the failure rate changes with age."""

    shape: Annotated[float, Field(ge=0.01, le=100)]
    """Above 1 the unit wears out; at 1 age does not matter; below 1 young units fail more."""
    scale: Positive
    """The age by which 63% have failed at a log risk of 0, in the unit of every other time."""

    def rate(self, age: ArrayLike) -> Floats:
        """`h(age)`: infinite at age 0 for a shape below 1, and where it overflows."""
        with np.errstate(divide="ignore", over="ignore"):
            scaled = np.asarray(age, dtype=float) / self.scale
            return np.asarray(self.shape * scaled ** (self.shape - 1) / self.scale)

    def cumulative(self, age: ArrayLike) -> Floats:
        """`H(age)`: infinite where it overflows."""
        with np.errstate(over="ignore"):
            return np.asarray((np.asarray(age, dtype=float) / self.scale) ** self.shape)

    def accrued(self, age: ArrayLike, span: ArrayLike) -> Floats:
        """`H(age + span) - H(age)` for a positive span, accurate also when it is tiny."""
        start, length = np.asarray(age, dtype=float), np.asarray(span, dtype=float)
        with np.errstate(divide="ignore", over="ignore"):
            share = -np.expm1(-self.shape * np.log1p(length / start))
        return np.asarray(self.cumulative(start + length) * share)

    def time_to_accrue(self, age: ArrayLike, load: ArrayLike) -> Floats:
        """The span over which `H` grows by `load` from this age."""
        start, gain = np.asarray(age, dtype=float), np.asarray(load, dtype=float)
        so_far, order = self.cumulative(start), 1 / self.shape
        with np.errstate(all="ignore"):
            if_old = start * np.expm1(order * np.log1p(gain / so_far))
            if_young = self.scale * (so_far + gain) ** order - start
        return np.asarray(np.where(so_far > gain, if_old, if_young))
