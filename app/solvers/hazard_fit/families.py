"""The nine distributions that can be fitted: their parameters, bounds and starting points.

Parameters are as `terms` lays them out, with ages divided by the oldest.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np

from app.core.arrays import Floats
from app.core.fields import LARGEST
from app.solvers.hazard_fit import terms
from app.solvers.hazard_fit.newton import GREATEST_SHAPE, LEAST_SHAPE
from app.solvers.hazard_fit.settings import LEAST_FAILURE_AGES
from app.solvers.lifetime.baseline import Lifetime
from app.solvers.lifetime.compound import (
    MixtureComponent,
    WeibullCompetingHazard,
    WeibullComponent,
    WeibullMixtureHazard,
)
from app.solvers.lifetime.hazards import DISTRIBUTIONS, OneHazard
from app.solvers.lifetime.parametric import ExponentialHazard, Weibull3Hazard

_LEAST_WEIGHT = 0.01
_LOCATIONS = 1 - np.array([1, 0.8, 0.6, 0.45, 0.3, 0.2, 0.1, 0.05, 0.02, 0.005, 0])


@dataclass(frozen=True)
class Sample:
    """What the starting points are made from, for one cause."""

    oldest_age: float
    ages: Floats
    """Of the failures, rising, over the oldest age."""
    counts: Floats
    units: float
    """How many were watched."""

    @cached_property
    def failures(self) -> float:
        """The number of failures."""
        return float(self.counts.sum())

    @cached_property
    def distinct_ages(self) -> int:
        """The number of different ages at failure."""
        return int(np.count_nonzero(np.diff(self.ages, prepend=0.0)))

    @property
    def latest_location(self) -> float:
        """The first failure's age, less the usual gap before a first failure."""
        first, mean = float(self.ages[0]), float(self.ages @ self.counts) / self.failures
        return max(0.0, first - (mean - first) / (self.failures - 1))

    @cached_property
    def splits(self) -> list[tuple[float, list[float]]]:
        """At each tenth of the failures: the share before, and a Weibull for each side."""
        places = np.cumsum(self.counts).searchsorted(self.failures * (np.arange(100) + 0.5) / 100)
        logs, before = np.log(self.ages[places]), np.arange(10, 100, 10)
        sums, squares = np.cumsum(logs), np.cumsum(logs * logs)
        columns = []
        for count, total, square in (
            (before, sums[before - 1], squares[before - 1]),
            (100 - before, sums[-1] - sums[before - 1], squares[-1] - squares[before - 1]),
        ):
            spread = np.sqrt(np.maximum(square / count - (total / count) ** 2, 1e-12))
            shape = np.clip(math.pi / math.sqrt(6) / spread, 0.2, 10)
            columns += [np.log(shape), total / count + np.euler_gamma / shape]
        return list(zip((before / 100).tolist(), np.transpose(columns).tolist(), strict=True))


@dataclass(frozen=True)
class Family:
    """A distribution of a shape and a scale."""

    name: str
    form: int
    shapes: tuple[float, float]
    """The bounds, as users state the shape."""
    like_weibull: Callable[[float, float], tuple[float, float]] = lambda shape, scale: (
        shape,
        scale,
    )
    """The shape and scale that resemble a Weibull's."""
    scales: tuple[float, float] = (1e-30, 1e30)
    """The bounds, in oldest ages."""

    regular = True
    """Whether its estimates are near normal, as standard errors and bounds need."""

    @property
    def size(self) -> int:
        """The number of parameters that are estimated."""
        return 1 if self.shapes[0] == self.shapes[1] else 2

    @property
    def least_ages(self) -> int:
        """The fewest distinct failure ages that it can be fitted to."""
        return LEAST_FAILURE_AGES.get(self.name, 0)

    def log_shape(self, shape: float) -> float:
        """The first parameter. For the lognormal that is the log of `1/sigma`."""
        return -math.log(shape) if self.form == terms.LOGNORMAL else math.log(shape)

    def bounds(self, sample: Sample) -> tuple[list[float], list[float]]:
        """The least and the greatest of each parameter."""
        low, high = sorted(map(self.log_shape, self.shapes))
        largest = min(self.scales[1], 0.99 * LARGEST / sample.oldest_age)
        return [low, math.log(self.scales[0])], [high, math.log(largest)]

    def starts(self, sample: Sample, shape: float, scale: float) -> list[list[float]]:
        """Where to start climbing, given the best Weibull."""
        shape, scale = self.like_weibull(shape, scale)
        return [[self.log_shape(shape), math.log(scale)]]

    def hazard(self, parameters: Floats, oldest_age: float) -> OneHazard:
        """The lifetime of these parameters, in the user's unit."""
        shape, scale = self._shape_and_scale(parameters, oldest_age)
        if self.size == 1:
            return ExponentialHazard(scale=scale)
        found = DISTRIBUTIONS[self.name].model_validate({"shape": shape, "scale": scale})
        return cast(OneHazard, found)

    def components_coincide(self, parameters: Floats) -> bool:
        """Whether two components make one Weibull, so that nothing determines their shares."""
        return False

    def at_unit_scale(self, log_shape: float) -> Lifetime:
        """A regular lifetime of scale 1, unchecked, for a search that makes many."""
        shape = math.exp(-log_shape if self.form == terms.LOGNORMAL else log_shape)
        stated: dict[str, Any] = {"shape": shape, "scale": 1.0}
        found = DISTRIBUTIONS[self.name].model_construct(**stated)
        assert isinstance(found, Lifetime)
        return found

    def _shape_and_scale(self, parameters: Floats, oldest_age: float) -> tuple[float, float]:
        on_bound = {self.log_shape(bound): bound for bound in self.shapes}
        log_shape = float(parameters[0])
        shape = math.exp(-log_shape if self.form == terms.LOGNORMAL else log_shape)
        return on_bound.get(log_shape, shape), math.exp(parameters[1]) * oldest_age


class _WithLocation(Family):
    regular = False

    @property
    def size(self) -> int:
        return 3

    def bounds(self, sample: Sample) -> tuple[list[float], list[float]]:
        low, high = super().bounds(sample)
        return [*low, 0.0], [*high, sample.latest_location]

    def starts(self, sample: Sample, shape: float, scale: float) -> list[list[float]]:
        """From no location to the latest, since there may be two maxima."""
        found = []
        for location in np.unique(sample.latest_location * _LOCATIONS).tolist():
            left = max(1 - location / scale, 0.02)
            found.append(
                [math.log(max(shape * left, min(shape, 1))), math.log(scale * left), location]
            )
        return found

    def hazard(self, parameters: Floats, oldest_age: float) -> OneHazard:
        shape, scale = self._shape_and_scale(parameters, oldest_age)
        return Weibull3Hazard(shape=shape, scale=scale, location=parameters[2] * oldest_age)


class _TwoWeibulls(Family):
    regular = False

    @property
    def size(self) -> int:
        return 5 if self.form == terms.MIXTURE else 4

    def bounds(self, sample: Sample) -> tuple[list[float], list[float]]:
        low, high = super().bounds(sample)
        odds = math.log(1 / _LEAST_WEIGHT - 1)
        return [*low, *low, -odds][: self.size], [*high, *high, odds][: self.size]

    def starts(self, sample: Sample, shape: float, scale: float) -> list[list[float]]:
        """The young failures for one component and the old for the other, split at each tenth."""
        failed, found = min(sample.failures / sample.units, 1.0), []
        for share, (shape1, scale1, shape2, scale2) in sample.splits:
            if self.form == terms.COMPETING:
                # The first cause acts on every unit, so it must be slower to take the same share.
                shape1 = min(shape1, math.log(shape))
                scale1 -= math.log(share * failed) / math.exp(shape1)
                found.append([shape1, scale1, shape2, scale2 - math.log(failed) / math.exp(shape2)])
                continue
            found.append([shape1, scale1, shape2, scale2, math.log(share / (1 - share))])
            if failed < 0.5:  # Those still running then belong to the second component.
                odds = math.log(share * failed / (1 - share * failed))
                found.append([shape1, scale1, math.log(shape), math.log(scale), odds])
        return found

    def components_coincide(self, parameters: Floats) -> bool:
        same_shape, same_scale = np.abs(parameters[:2] - parameters[2:4]) < 1e-3
        return bool(same_shape and (same_scale or self.form == terms.COMPETING))

    def hazard(self, parameters: Floats, oldest_age: float) -> OneHazard:
        pairs = [self._shape_and_scale(parameters[at:], oldest_age) for at in (0, 2)]
        if self.form == terms.COMPETING:
            causes = [WeibullComponent(shape=shape, scale=scale) for shape, scale in sorted(pairs)]
            return WeibullCompetingHazard(components=causes)
        first = 1 / (1 + math.exp(-parameters[4]))
        components = [
            MixtureComponent(shape=shape, scale=scale, weight=weight)
            for (shape, scale), weight in zip(pairs, (first, 1 - first), strict=True)
        ]
        return WeibullMixtureHazard(components=sorted(components, key=lambda each: each.scale))


def _gompertz_like(shape: float, scale: float) -> tuple[float, float]:
    """The same cumulative hazard and growth at the Weibull's scale, or at the oldest age."""
    age, growth = min(scale, 1.0), max(shape - 1 / shape, 0.3)
    return max((age / scale) ** shape, 1e-30) / math.expm1(growth), age / growth


_SHAPES, _OF_COMPONENTS = (LEAST_SHAPE, GREATEST_SHAPE), (0.1, 20.0)
FAMILIES = {
    family.name: family
    for family in (
        Family("weibull", terms.WEIBULL, _SHAPES),
        Family("exponential", terms.WEIBULL, (1.0, 1.0)),
        Family(
            "lognormal", terms.LOGNORMAL, (0.01, 10.0), lambda k, s: (1.3 / k, s * 0.7 ** (1 / k))
        ),
        Family(
            "loglogistic", terms.LOGLOGISTIC, _SHAPES, lambda k, s: (1.2 * k, s * 0.7 ** (1 / k))
        ),
        Family("gamma", terms.GAMMA, (0.1, 10_000.0), lambda k, s: (k**1.7, s / k**1.7)),
        Family("gompertz", terms.GOMPERTZ, (1e-260, 1e29), _gompertz_like, (0.002, 1000.0)),
        _WithLocation("weibull3", terms.WEIBULL3, _SHAPES),
        _TwoWeibulls("weibull_mixture", terms.MIXTURE, _OF_COMPONENTS, scales=(1e-6, 1e6)),
        _TwoWeibulls("weibull_competing", terms.COMPETING, _OF_COMPONENTS, scales=(1e-6, 1e6)),
    )
}
WEIBULL = FAMILIES["weibull"]
