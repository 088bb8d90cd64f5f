"""The Weibull lifetime: `h(t) = (shape/scale) (t/scale)^(shape-1)`, `H(t) = (t/scale)^shape`."""

import math
from typing import Annotated, Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field
from scipy import special

from app.core.arrays import Floats
from app.core.fields import Input, Positive
from app.solvers.lifetime.baseline import Lifetime, Trend, expected_failures, trend_of_shape

Values = TypeVar("Values", float, Floats)
Shape = Annotated[float, Field(ge=0.01, le=100)]

_GAUSS_POINTS, _GAUSS_WEIGHTS = special.roots_sh_legendre(6)  # On 0 to 1.
_NEAR_UNDERFLOW = 600.0  # A cumulative hazard whose survival is still an ordinary number.
_FIRST_TERM_EXACT = 1e18  # From here the asymptotic series, `1/x + ...`, needs no second term.


def share_accrued(shape: float, age: Values, span: Values) -> Values:
    """The share of `H(age + span)` that accrues after `age`, with no cancellation.

    Kernels compile this function and the next, so both keep to what numba can do.
    """
    found: Values = -np.expm1(-shape * np.log1p(span / age))
    return found


def span_to_grow(shape: float, age: Values, growth: Values) -> Values:
    """The span after `age` in which `H` grows by the share `growth` of `H(age)`."""
    found: Values = age * np.expm1(np.log1p(growth) / shape)
    return found


class Hazard(Input, Lifetime):
    """How the failure rate changes with age, by the Weibull distribution."""

    distribution: Literal["weibull"] = "weibull"
    """The form of the hazard."""
    shape: Shape
    """Above 1 the unit wears out; at 1 age does not matter; below 1 young units fail more."""
    scale: Positive
    """The age by which 63% have failed at a log risk of 0, in the unit of every other time."""

    @property
    def trend(self) -> Trend:
        """Rising above shape 1, and falling below it."""
        return trend_of_shape(self.shape)

    @property
    def mean_life(self) -> float:
        """`scale * Gamma(1 + 1/shape)`."""
        return self.scale * math.gamma(1 + 1 / self.shape)

    def rate(self, age: ArrayLike) -> Floats:
        """`h(age)`: infinite at age 0 for a shape below 1."""
        with np.errstate(divide="ignore", over="ignore"):
            scaled = np.asarray(age, dtype=float) / self.scale
            return np.asarray(self.shape * scaled ** (self.shape - 1) / self.scale)

    def cumulative(self, age: ArrayLike) -> Floats:
        """`H(age)`."""
        with np.errstate(over="ignore"):
            return np.asarray((np.asarray(age, dtype=float) / self.scale) ** self.shape)

    def accrued(self, age: ArrayLike, span: ArrayLike) -> Floats:
        """`H(age + span) - H(age)`, as a share of the first term."""
        start, length = np.asarray(age, dtype=float), np.asarray(span, dtype=float)
        with np.errstate(divide="ignore", over="ignore"):
            share = share_accrued(self.shape, start, length)
        return np.asarray(self.cumulative(start + length) * share)

    def log_accrued(self, age: Floats, span: Floats) -> Floats:
        """The logarithm of `accrued`, which holds where `H` itself underflows."""
        with np.errstate(divide="ignore", over="ignore"):
            share = share_accrued(self.shape, age, span)
        log_end = np.log(age + span) - math.log(self.scale)
        return np.asarray(self.shape * log_end + np.log(share))

    def time_to_accrue(self, age: ArrayLike, amount: ArrayLike) -> Floats:
        """The span over which `H` grows by `amount` from this age."""
        start, gain = np.asarray(age, dtype=float), np.asarray(amount, dtype=float)
        so_far = self.cumulative(start)
        with np.errstate(all="ignore"):
            if_old = span_to_grow(self.shape, start, gain / so_far)
            if_young = self.scale * (so_far + gain) ** (1 / self.shape) - start
        return np.asarray(np.where(so_far > gain, if_old, if_young))

    def age_at_rate(self, rate: ArrayLike) -> Floats:
        """The age at which `h` is `rate`. The shape must not be 1."""
        with np.errstate(over="ignore", divide="ignore"):
            scaled = np.asarray(rate, dtype=float) * self.scale / self.shape
            return np.asarray(self.scale * scaled ** (1 / (self.shape - 1)))

    def best_age_under_repair(self, cost_ratio: float) -> float:
        """The age at which `t h(t) - H(t)`, here `(shape - 1) H(t)`, is `cost_ratio`."""
        return float(self.time_to_accrue(0.0, cost_ratio / (self.shape - 1)))

    def uptime(self, risk: ArrayLike, age: ArrayLike, span: ArrayLike) -> Floats:
        """The expected running time within `span`, by quadrature or in closed form."""
        risk, age, span = (np.asarray(each, dtype=float) for each in (risk, age, span))
        failures = expected_failures(self, risk, age, span)
        # The closed form is a difference that cancels on a short, safe span. There quadrature is
        # exact.
        smooth = (failures <= 2) & (2 * max(self.shape, 1) * span <= age) & (span > 0)
        found = np.zeros(failures.shape)
        with np.errstate(all="ignore"):
            if smooth.any():
                for point, weight in zip(_GAUSS_POINTS, _GAUSS_WEIGHTS, strict=True):
                    found += weight * np.exp(-risk * self.accrued(age, point * span))
                found *= span
            if not smooth.all():
                rest = (np.broadcast_to(each, found.shape)[~smooth] for each in (risk, age, span))
                found[~smooth] = self._uptime_in_closed_form(failures[~smooth], *rest)
        return found

    def _uptime_in_closed_form(
        self, failures: Floats, risk: Floats, age: Floats, span: Floats
    ) -> Floats:
        """The mean life from the span's start, less that from its end times the survival to it."""
        order = 1 / self.shape
        ends = np.stack([age, age + span])
        so_far = risk * self.cumulative(ends)
        young = so_far < order + 4
        # For an old unit, the life still to come. For a young one, the same less a new unit's mean
        # life over the survival so far: that term may overflow, and cancels if both ends are young.
        ahead = np.empty(ends.shape)
        ahead[young] = -special.hyp1f1(1, 1 + order, so_far[young])
        ahead[~young] = order * _scaled_upper_gamma(order, so_far[~young])
        ahead *= ends
        log_new_life = math.log(self.scale) + special.gammaln(1 + order) - order * np.log(risk)
        survival = np.exp(-failures)
        return np.asarray(
            ahead[0]
            - np.where(survival > 0, survival * ahead[1], 0.0)
            + np.where(young[0] & ~young[1], np.exp(log_new_life + so_far[0]), 0.0)
        )


def _scaled_upper_gamma(order: float, x: Floats) -> Floats:
    """The upper incomplete gamma function, times `exp(x) / x^order`."""
    # Tricomi's function is the same thing, but it has all its digits only far out.
    found = special.gammaincc(order, x) * np.exp(special.gammaln(order) + x - order * np.log(x))
    far = (x > _NEAR_UNDERFLOW) & (x < _FIRST_TERM_EXACT)
    found[far] = special.hyperu(1, 1 + order, x[far])
    return np.where(x < _FIRST_TERM_EXACT, found, 1 / x)
