"""Which distribution to fit, what is believed beforehand, and the failures that this takes."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from app.core.arrays import Floats
from app.core.fields import Input, NonNegative, Positive
from app.core.wording import counted, quoted
from app.solvers.errors import InvalidInput

FittedDistribution = Literal[
    "weibull",
    "exponential",
    "lognormal",
    "loglogistic",
    "gamma",
    "gompertz",
    "weibull3",
    "weibull_mixture",
    "weibull_competing",
    "table",
    "auto",
]
LEAST_FAILURE_AGES = {"weibull3": 3, "weibull_mixture": 5, "weibull_competing": 5}
_WIDTH_OF_90 = 3.289707  # In standard deviations.

NO_FAILURE = (
    "The records hold no failure, so no failure rate can be fitted. Add the lives that failed, or "
    "pool similar assets. With no signals, give `shape` for a lower bound on life, or a `prior` "
    "with a shape and a life."
)


class FitBelief(Input):
    """A range that you are 90% sure holds the value."""

    low: Positive
    """One time in twenty it is lower."""
    high: Positive
    """One time in twenty it is higher."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.high <= self.low:
            raise InvalidInput("Give a number above `low`.", "high")
        return self

    @property
    def lognormal(self) -> tuple[float, float]:
        """The mean and the standard deviation of the value's logarithm."""
        low, high = math.log(self.low), math.log(self.high)
        return (low + high) / 2, max(high - low, 1e-6) / _WIDTH_OF_90


class FitPrior(Input):
    """What a handbook or similar units say of a Weibull life. It steadies a fit to few failures."""

    shape: FitBelief | None = None
    """The Weibull shape."""
    b10: FitBelief | None = None
    """The age by which one in ten has failed."""
    mean_life: FitBelief | None = None
    """In place of `b10`: the mean age at failure."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.b10 and self.mean_life:
            raise InvalidInput("Give either `b10` or `mean_life`.", "mean_life")
        if not (self.shape or self.life):
            raise InvalidInput("Give `shape`, a life, or both.", "shape")
        return self

    @property
    def life(self) -> FitBelief | None:
        """Whichever life is given."""
        return self.b10 or self.mean_life


class FitSettings(Input):
    """The model that the method `likelihood` fits."""

    distribution: FittedDistribution | None = None
    """`weibull` by default. `table` assumes no form, and `auto` ranks the other nine."""
    shape: Annotated[float, Field(ge=0.01, le=100)] | None = None
    """A Weibull shape to hold fixed, as when there are too few failures to fit one."""
    prior: FitPrior | None = None
    confidence: Annotated[float, Field(ge=0.5, le=0.999)] = 0.95
    """That of the bounds on B-lives and on the mean life."""
    ridge: NonNegative = 0.0
    """A penalty that draws the coefficients towards 0; 1 is mild."""

    @model_validator(mode="after")
    def _check_model(self) -> Self:
        for name in ("shape", "prior"):
            if getattr(self, name) is not None and self.distribution not in (None, "weibull"):
                detail = "This is for the Weibull alone. Leave it out, or leave out `distribution`."
                raise InvalidInput(detail, name)
        if self.shape is not None and self.prior and self.prior.shape:
            raise InvalidInput("Give either `shape` or `prior.shape`.", "prior", "shape")
        return self

    @property
    def needs_no_failure(self) -> bool:
        """Whether a hazard can be had from survivors alone: by Weibayes, or from the prior."""
        if self.shape is not None or self.distribution == "exponential":
            return True
        return bool(self.prior and self.prior.shape and self.prior.life)


def check_failure_ages(
    settings: FitSettings, mode: str, after: Floats, by: Floats, oldest_age: float
) -> None:
    """Refuse one mode's failures, each in `(after, by]`, if they cannot determine its hazard."""
    name, which = settings.distribution, f" of the mode {quoted(mode)}" if mode else ""
    least = LEAST_FAILURE_AGES.get(name or "", 0)
    if least and (ages := len(np.unique(by))) < least:
        raise InvalidInput(
            f"The failures{which} are at {counted(ages, 'distinct age')}, and this takes {least}. "
            "Choose `weibull` or `auto`.",
            *("definition", "distribution"),
        )
    free_shape = settings.shape is None and name not in ("exponential", "table")
    if free_shape and settings.prior is None and 0 < after.min() == oldest_age:
        raise InvalidInput(
            f"Every failure{which} is at the oldest age in the records, so ever steeper shapes fit "
            "ever better. Give `shape` or a `prior`, from a handbook or from similar units.",
            *("definition", "shape"),
        )
