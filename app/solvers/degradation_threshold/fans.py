"""Percentile bands of the signal, for the chart."""

from statistics import NormalDist

import numpy as np

from app.core.arrays import Floats
from app.solvers.degradation_threshold.assessment import SignalForecast
from app.solvers.degradation_threshold.definition import (
    DegradationPrior,
    DegradationThresholdDefinition,
)
from app.solvers.degradation_threshold.results import SignalFan

_POINTS = 101
_BANDS = {"p5": 0.05, "p10": 0.1, "p50": 0.5, "p90": 0.9, "p95": 0.95}


def _fan(ages: Floats, bands: Floats) -> SignalFan:
    return SignalFan(ages=ages.tolist(), **dict(zip(_BANDS, bands.tolist(), strict=True)))


def _spreading(
    definition: DegradationThresholdDefinition,
    age: float,
    start: float,
    start_variance: float,
    trend: DegradationPrior | SignalForecast,
) -> SignalFan:
    """From `start` on the path's scale at `age`, for twice as long as its median takes to fail."""
    gap = definition.path.level(definition.failure_level) - start
    span = definition.horizon or 100 * definition.interval
    if gap <= 0:
        span = definition.interval
    elif trend.drift_mean > 0:
        longest = definition.horizon or 1e6 * definition.interval
        span = max(min(2 * gap / trend.drift_mean, longest), definition.interval)
    times = np.linspace(0, span, _POINTS)
    spread = np.sqrt(start_variance + (trend.drift_variance * times + trend.noise_variance) * times)
    scores = [NormalDist().inv_cdf(share) for share in _BANDS.values()]
    levels = start + trend.drift_mean * times + definition.path.sign * np.outer(scores, spread)
    return _fan(age + times, definition.path.signals(levels))


def new_unit_fan(definition: DegradationThresholdDefinition, prior: DegradationPrior) -> SignalFan:
    """Give the percentiles of a new unit's signal as it ages."""
    return _spreading(definition, 0.0, prior.intercept_mean, prior.intercept_variance, prior)


def in_service_fan(
    definition: DegradationThresholdDefinition, age: float, forecast: SignalForecast
) -> SignalFan:
    """Give the percentiles of the signal of the unit in service, from its last reading on."""
    return _spreading(definition, age, forecast.path.level(forecast.value), 0.0, forecast)


def given_fan(paths: Floats, weights: Floats, interval: float) -> SignalFan:
    """Give the weighted percentiles of the user's own scenarios."""
    steps = np.unique(np.linspace(0, paths.shape[1] - 1, _POINTS).round().astype(int))
    shares = list(_BANDS.values())
    bands = np.quantile(paths[:, steps], shares, axis=0, weights=weights, method="inverted_cdf")
    return _fan((steps + 1.0) * interval, bands)
