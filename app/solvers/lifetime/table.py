"""A lifetime of no formula: the cumulative hazard at listed ages, joined by straight lines."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import ConfigDict, Field, model_validator

from app.core.arrays import Floats, Integers
from app.core.fields import Input, NonNegative, Positive
from app.solvers.errors import InvalidInput
from app.solvers.lifetime.baseline import Lifetime, Trend

MOST_TABLE_AGES = 10_000


@dataclass(frozen=True, eq=False)
class _Lines:
    """Where each line starts, and its slope. The first is from age 0, and the last never ends."""

    ages: Floats
    heights: Floats
    rates: Floats

    def holding(self, age: ArrayLike) -> Integers:
        return np.asarray(self.ages.searchsorted(np.asarray(age, dtype=float), "right") - 1)


class TableHazard(Input, Lifetime):
    """A hazard that is constant between listed ages."""

    # In Python, `cumulative` is every lifetime's method.
    model_config = ConfigDict(serialize_by_alias=True)

    distribution: Literal["table"] = "table"
    """The form of the hazard."""
    ages: Annotated[list[Positive], Field(min_length=1, max_length=MOST_TABLE_AGES)]
    """Rising."""
    heights: Annotated[list[NonNegative], Field(max_length=MOST_TABLE_AGES)] = Field(
        alias="cumulative"
    )
    """The cumulative hazard at each age. It is 0 at age 0, and never falls."""
    tail_rate: Positive
    """The hazard beyond the last age."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.heights) != len(self.ages):
            counts = f"There are {len(self.ages)} ages but {len(self.heights)} numbers here."
            raise InvalidInput(f"{counts} Give one an age.", "cumulative")
        if len(wrong := np.flatnonzero(np.diff(self.ages) <= 0)):
            detail = "This is not above the age before. Give each once, from the lowest."
            raise InvalidInput(detail, "ages", int(wrong[0]) + 1)
        if len(wrong := np.flatnonzero(np.diff(self.heights) < 0)):
            detail = "This is below the number before. Give the hazard summed from age 0."
            raise InvalidInput(detail, "cumulative", int(wrong[0]) + 1)
        return self

    @cached_property
    @np.errstate(over="ignore")
    def _lines(self) -> _Lines:
        ages, heights = np.append(0.0, self.ages), np.append(0.0, self.heights)
        return _Lines(ages, heights, np.append(np.diff(heights) / np.diff(ages), self.tail_rate))

    @property
    def trend(self) -> Trend:
        """By the steps between the lines' slopes."""
        steps = np.diff(self._lines.rates)
        if (steps > 0).any():
            return "turning" if (steps < 0).any() else "rising"
        return "falling" if (steps < 0).any() else "constant"

    @property
    def kinks(self) -> Floats:
        """The listed ages."""
        return self._lines.ages[1:]

    def rate(self, age: ArrayLike) -> Floats:
        """The slope of the line that runs on from this age."""
        return np.asarray(self._lines.rates[self._lines.holding(age)])

    @np.errstate(over="ignore")
    def cumulative(self, age: ArrayLike) -> Floats:
        """The height of that line."""
        lines, line = self._lines, self._lines.holding(age)
        along = np.subtract(age, lines.ages[line])
        return np.asarray(lines.heights[line] + lines.rates[line] * along)

    @np.errstate(all="ignore")
    def accrued(self, age: ArrayLike, span: ArrayLike) -> Floats:
        """The slope times the span, if that stays on one line."""
        end = np.add(age, span)
        one_line = self._lines.holding(age) == self._lines.holding(end)
        difference = np.maximum(self.cumulative(end) - self.cumulative(age), 0.0)
        return np.where(one_line, np.multiply(self.rate(age), span), difference)

    @np.errstate(all="ignore")
    def age_at_cumulative(self, amount: ArrayLike) -> Floats:
        """The first age at which the lines reach `amount`."""
        lines, height = self._lines, np.asarray(amount, dtype=float)
        line = lines.heights.searchsorted(height) - 1
        age = lines.ages[line] + (height - lines.heights[line]) / lines.rates[line]
        return np.where(height > 0, age, 0.0)
