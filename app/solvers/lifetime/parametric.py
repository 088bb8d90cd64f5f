"""The lifetimes of one formula, besides the Weibull. In each, `u` is `t/scale`."""

import math
from functools import cached_property
from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field
from scipy import special

from app.core.arrays import Floats
from app.core.fields import Input, NonNegative, Positive
from app.solvers.lifetime.baseline import Lifetime, Trend, trend_of_shape
from app.solvers.lifetime.weibull import Hazard, Shape

_NEAR_UNDERFLOW = 1e-280


class _Scaled(Input, Lifetime):
    scale: Positive
    """In the unit of every other time."""

    def _scaled(self, age: ArrayLike) -> Floats:
        return np.asarray(np.asarray(age, dtype=float) / self.scale)


class ExponentialHazard(_Scaled):
    """A failure rate of `1/scale` at every age."""

    distribution: Literal["exponential"] = "exponential"
    """The form of the hazard."""

    @property
    def trend(self) -> Trend:
        """Constant."""
        return "constant"

    def rate(self, age: ArrayLike) -> Floats:
        """`1/scale`."""
        return np.full(np.shape(age), 1 / self.scale)

    @np.errstate(all="ignore")
    def cumulative(self, age: ArrayLike) -> Floats:
        """`u`."""
        return self._scaled(age)

    def accrued(self, age: ArrayLike, span: ArrayLike) -> Floats:
        """The span over the scale."""
        return np.asarray(self.cumulative(span) + np.zeros(np.shape(age)))

    @np.errstate(all="ignore")
    def time_to_accrue(self, age: ArrayLike, amount: ArrayLike) -> Floats:
        """The amount times the scale."""
        return np.asarray(np.multiply(amount, self.scale) + np.zeros(np.shape(age)))

    @np.errstate(all="ignore")
    def uptime(self, risk: ArrayLike, age: ArrayLike, span: ArrayLike) -> Floats:
        """The mean life, times the chance of failing within the span."""
        factor = np.asarray(risk, dtype=float)
        return np.asarray(-np.expm1(-factor * self.accrued(age, span)) * self.scale / factor)


class LognormalHazard(_Scaled):
    """A life whose logarithm is normal, with the median `scale`. Its hazard rises, then falls."""

    distribution: Literal["lognormal"] = "lognormal"
    """The form of the hazard."""
    shape: Shape
    """Sigma: the standard deviation of the logarithm of the life."""

    @np.errstate(all="ignore")
    def rate(self, age: ArrayLike) -> Floats:
        """The density over the survival, which is 0 at both ends."""
        deviate = np.log(self._scaled(age)) / self.shape
        per_deviate = math.sqrt(2 / math.pi) / special.erfcx(deviate / math.sqrt(2))
        return np.where(np.isfinite(deviate), per_deviate / self.shape / age, 0.0)

    @np.errstate(all="ignore")
    def cumulative(self, age: ArrayLike) -> Floats:
        """`-log Phi(-log(u)/shape)`."""
        return np.asarray(-special.log_ndtr(-np.log(self._scaled(age)) / self.shape))

    @np.errstate(all="ignore")
    def age_at_cumulative(self, amount: ArrayLike) -> Floats:
        """The inverse of `cumulative`."""
        return np.asarray(self.scale * np.exp(-self.shape * special.ndtri_exp(np.negative(amount))))

    @property
    @np.errstate(all="ignore")
    def mean_life(self) -> float:
        """`scale * exp(shape^2 / 2)`."""
        return self.scale * float(np.exp(self.shape**2 / 2))


class LoglogisticHazard(_Scaled):
    """A life whose odds of failure are `u^shape`, so with the median `scale`."""

    distribution: Literal["loglogistic"] = "loglogistic"
    """The form of the hazard."""
    shape: Shape
    """Above 1 the hazard rises, then falls. Otherwise it falls, and the mean life is infinite."""

    @property
    def trend(self) -> Trend:
        """Turning above shape 1, and otherwise falling."""
        return "turning" if self.shape > 1 else "falling"

    @property
    def tail_index(self) -> float:
        """The shape."""
        return self.shape

    @np.errstate(all="ignore")
    def rate(self, age: ArrayLike) -> Floats:
        """`(shape/scale) / (u^(1-shape) + u)`."""
        scaled = self._scaled(age)
        return np.asarray(self.shape / self.scale / (scaled ** (1 - self.shape) + scaled))

    @np.errstate(all="ignore")
    def cumulative(self, age: ArrayLike) -> Floats:
        """`log(1 + u^shape)`."""
        return np.asarray(np.logaddexp(0.0, self.shape * np.log(self._scaled(age))))

    @np.errstate(all="ignore")
    def age_at_cumulative(self, amount: ArrayLike) -> Floats:
        """The inverse of `cumulative`."""
        gain = np.asarray(amount, dtype=float)
        log_odds = gain + np.log(-np.expm1(-gain))
        return np.asarray(self.scale * np.exp(log_odds / self.shape))

    @property
    def mean_life(self) -> float:
        """`scale / sinc(1/shape)`, above shape 1."""
        return self.scale / float(np.sinc(1 / self.shape)) if self.shape > 1 else math.inf


class GammaHazard(_Scaled):
    """A life of `shape` stages, each of mean `scale`. Its hazard tends to `1/scale`."""

    distribution: Literal["gamma"] = "gamma"
    """The form of the hazard."""
    shape: Annotated[float, Field(ge=0.01, le=10_000)]
    """Above 1 the unit wears out; at 1 age does not matter; below 1 young units fail more."""

    @property
    def trend(self) -> Trend:
        """Rising above shape 1, and falling below it."""
        return trend_of_shape(self.shape)

    @np.errstate(all="ignore")
    def rate(self, age: ArrayLike) -> Floats:
        """The density over the survival."""
        scaled = self._scaled(age)
        survival = special.gammaincc(self.shape, scaled)
        found = np.array(np.exp(self._log_density(scaled)) / survival)
        if (far := survival < _NEAR_UNDERFLOW).any():
            found[far] = self._far_rate(scaled[far])
        return np.asarray(found / self.scale)

    @np.errstate(all="ignore")
    def cumulative(self, age: ArrayLike) -> Floats:
        """`-log Q(shape, u)`, with `Q` the upper regularised gamma function."""
        scaled = self._scaled(age)
        young, found = scaled < self.shape, np.empty(scaled.shape)
        found[young] = -np.log1p(-special.gammainc(self.shape, scaled[young]))
        found[~young] = -np.log(special.gammaincc(self.shape, scaled[~young]))
        if (far := (found > -math.log(_NEAR_UNDERFLOW)) & (scaled < math.inf)).any():
            found[far] = np.log(self._far_rate(scaled[far])) - self._log_density(scaled[far])
        return found

    def age_at_cumulative(self, amount: ArrayLike) -> Floats:
        """The inverse of `cumulative`."""
        if np.max(amount) > 5:  # Nearly all have failed, and that share has lost its digits.
            return super().age_at_cumulative(amount)
        failed = -np.expm1(np.negative(amount))
        return np.asarray(self.scale * special.gammaincinv(self.shape, failed))

    @property
    def mean_life(self) -> float:
        """`shape * scale`."""
        return self.shape * self.scale

    def _log_density(self, scaled: Floats) -> Floats:
        return np.asarray(special.xlogy(self.shape - 1, scaled) - scaled - math.lgamma(self.shape))

    def _far_rate(self, scaled: Floats) -> Floats:
        """The hazard where survival underflows, by Legendre's continued fraction.

        It is `1 / (u * hyperu(1, 1 + shape, u))`, which SciPy gives as NaN at the largest shapes.
        """
        rest = np.zeros(scaled.shape)
        for term in range(12, 0, -1):
            rest = term * (self.shape - term) / (scaled + 2 * term + 1 - self.shape + rest)
        return np.asarray(1 + (1 - self.shape + rest) / scaled)


class GompertzHazard(_Scaled):
    """A hazard that grows by the factor `e` with every `scale` of age."""

    distribution: Literal["gompertz"] = "gompertz"
    """The form of the hazard."""
    shape: Positive
    """A new unit's hazard, times `scale`."""

    @property
    def trend(self) -> Trend:
        """Rising."""
        return "rising"

    @np.errstate(all="ignore")
    def rate(self, age: ArrayLike) -> Floats:
        """`(shape/scale) * exp(u)`."""
        return np.asarray(np.exp(math.log(self.shape) + self._scaled(age)) / self.scale)

    def cumulative(self, age: ArrayLike) -> Floats:
        """`shape * expm1(u)`."""
        return self.accrued(0.0, age)

    @np.errstate(all="ignore")
    def accrued(self, age: ArrayLike, span: ArrayLike) -> Floats:
        """A share of the hazard at the span's end."""
        share = -np.expm1(-self._scaled(span))
        return np.where(share > 0, self.scale * self.rate(np.add(age, span)) * share, 0.0)

    @np.errstate(all="ignore")
    def time_to_accrue(self, age: ArrayLike, amount: ArrayLike) -> Floats:
        """The inverse of `accrued`."""
        log_growth = np.log(amount) - math.log(self.shape) - self._scaled(age)
        return np.asarray(self.scale * np.logaddexp(0.0, log_growth))

    @property
    def mean_life(self) -> float:
        """`scale * exp(shape) * E1(shape)`."""
        if self.shape > 100:
            return self.scale * float(special.hyperu(1, 1, self.shape))
        return self.scale * math.exp(self.shape) * float(special.exp1(self.shape))


class Weibull3Hazard(_Scaled):
    """A Weibull life that begins after a period free of failures."""

    distribution: Literal["weibull3"] = "weibull3"
    """The form of the hazard."""
    shape: Shape
    """That of the Weibull."""
    location: NonNegative
    """The age before which no unit fails."""

    @cached_property
    def _after(self) -> Hazard:
        return Hazard(shape=self.shape, scale=self.scale)

    @property
    def trend(self) -> Trend:
        """The Weibull's, after a step up from 0 if there is a location."""
        if not self.location:
            return self._after.trend
        return "rising" if self.shape >= 1 else "turning"

    @property
    def kinks(self) -> Floats:
        """The location."""
        return np.array([self.location] if self.location else [], dtype=float)

    def rate(self, age: ArrayLike) -> Floats:
        """0 up to the location, and then the Weibull's."""
        since = self._wait_and_age(age)[1]
        return np.where((since == 0) & (self.location > 0), 0.0, self._after.rate(since))

    def cumulative(self, age: ArrayLike) -> Floats:
        """The Weibull's, in the time since the location."""
        return self._after.cumulative(self._wait_and_age(age)[1])

    @np.errstate(all="ignore")
    def accrued(self, age: ArrayLike, span: ArrayLike) -> Floats:
        """The Weibull's, over the part of the span that is past the location."""
        wait, since = self._wait_and_age(age)
        exposed = np.subtract(span, wait)
        return np.where(exposed > 0, self._after.accrued(since, exposed), 0.0)

    def time_to_accrue(self, age: ArrayLike, amount: ArrayLike) -> Floats:
        """The wait for the location, and then the Weibull's."""
        wait, since = self._wait_and_age(age)
        return np.asarray(wait + self._after.time_to_accrue(since, amount))

    def uptime(self, risk: ArrayLike, age: ArrayLike, span: ArrayLike) -> Floats:
        """The wait for the location, and then the Weibull's."""
        wait, since = self._wait_and_age(age)
        safe = np.minimum(wait, span)
        return np.asarray(safe + self._after.uptime(risk, since, span - safe))

    def _wait_and_age(self, age: ArrayLike) -> tuple[Floats, Floats]:
        since = np.subtract(age, self.location)
        return np.maximum(-since, 0.0), np.maximum(since, 0.0)
