"""Lifetimes made of others: causes that compete, and populations that are mixed."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from app.core.arrays import Floats
from app.core.fields import Input, Positive
from app.solvers.errors import InvalidInput
from app.solvers.lifetime.baseline import Lifetime, Trend
from app.solvers.lifetime.weibull import Hazard, Shape


class WeibullComponent(Input):
    """One of the two Weibulls in a hazard."""

    shape: Shape
    """Above 1 it wears out; below 1 young units fail more."""
    scale: Positive
    """The age by which 63% would have failed by it alone."""

    @property
    def hazard(self) -> Hazard:
        """The component as a lifetime."""
        return Hazard.model_construct(shape=self.shape, scale=self.scale)


class MixtureComponent(WeibullComponent):
    """One of the two populations in a mixture."""

    weight: Annotated[float, Field(gt=0, lt=1)]
    """Its share of new units."""


class Compound(Lifetime):
    """A lifetime made of parts."""

    @property
    @abstractmethod
    def parts(self) -> Sequence[Lifetime]:
        """The lifetimes that it is made of."""

    @property
    def landmarks(self) -> Floats:
        """Those of all the parts."""
        return np.unique(np.concatenate([part.landmarks for part in self.parts]))


class SumOfHazards(Compound):
    """Independent causes, the first of which ends the life."""

    @property
    def trend(self) -> Trend:
        """That of the parts which change with age, if they agree."""
        trends = {part.trend for part in self.parts if not part.is_constant}
        if len(trends) > 1:
            return "turning"
        return trends.pop() if trends else "constant"

    @property
    def kinks(self) -> Floats:
        """Those of all the parts."""
        return np.unique(np.concatenate([part.kinks for part in self.parts]))

    @property
    def tail_index(self) -> float:
        """The sum over the parts."""
        return sum(part.tail_index for part in self.parts)

    @np.errstate(over="ignore")
    def rate(self, age: ArrayLike) -> Floats:
        """The sum over the parts."""
        return np.asarray(sum(part.rate(age) for part in self.parts), dtype=float)

    @np.errstate(over="ignore")
    def cumulative(self, age: ArrayLike) -> Floats:
        """The sum over the parts."""
        return np.asarray(sum(part.cumulative(age) for part in self.parts), dtype=float)

    @np.errstate(over="ignore", invalid="ignore")
    def accrued(self, age: ArrayLike, span: ArrayLike) -> Floats:
        """The sum over the parts."""
        return np.asarray(sum(part.accrued(age, span) for part in self.parts), dtype=float)


class WeibullCompetingHazard(Input, SumOfHazards):
    """Two Weibull causes in every unit. One falling and one rising make a bathtub."""

    distribution: Literal["weibull_competing"] = "weibull_competing"
    """The form of the hazard."""
    components: Annotated[list[WeibullComponent], Field(min_length=2, max_length=2)]
    """The two causes. A fit gives them by rising shape."""

    @property
    def parts(self) -> list[Hazard]:
        """The two causes."""
        return [each.hazard for each in self.components]


class WeibullMixtureHazard(Input, Compound):
    """Two populations, such as a weak batch among sound units, that cannot be told apart."""

    distribution: Literal["weibull_mixture"] = "weibull_mixture"
    """The form of the hazard."""
    components: Annotated[list[MixtureComponent], Field(min_length=2, max_length=2)]
    """The two populations. A fit gives them by rising scale."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if abs((total := sum(each.weight for each in self.components)) - 1) > 1e-6:
            raise InvalidInput(f"The weights sum to {total:.7g}. Make them sum to 1.", "components")
        return self

    @property
    def parts(self) -> list[Hazard]:
        """The two populations."""
        return [each.hazard for each in self.components]

    @property
    def trend(self) -> Trend:
        """Falling if neither population wears out, since the weaker leave first."""
        return "turning" if any(part.rises for part in self.parts) else "falling"

    @property
    def _weights(self) -> tuple[float, float]:
        first, second = (each.weight for each in self.components)
        return first / (first + second), second / (first + second)

    @np.errstate(all="ignore")
    def rate(self, age: ArrayLike) -> Floats:
        """Each population's hazard, weighted by its share of the survivors."""
        first, second = self._log_survivors(age)
        shares = 1 / (1 + np.exp(second - first)), 1 / (1 + np.exp(first - second))
        found = sum(
            np.where(share > 0, share * part.rate(age), 0.0)
            for share, part in zip(shares, self.parts, strict=True)
        )
        last_left = min(self.parts, key=lambda part: (part.shape, -part.scale))
        return np.where(np.maximum(first, second) == -math.inf, last_left.rate(age), found)

    @np.errstate(all="ignore")
    def cumulative(self, age: ArrayLike) -> Floats:
        """Minus the log of the survivors of both populations."""
        failed = -sum(
            weight * np.expm1(-part.cumulative(age))
            for weight, part in zip(self._weights, self.parts, strict=True)
        )
        return np.where(failed < 0.5, -np.log1p(-failed), -np.logaddexp(*self._log_survivors(age)))

    def _log_survivors(self, age: ArrayLike) -> list[Floats]:
        pairs = zip(self._weights, self.parts, strict=True)
        return [math.log(weight) - part.cumulative(age) for weight, part in pairs]
