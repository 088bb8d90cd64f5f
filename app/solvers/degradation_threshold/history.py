"""From past units' readings to a prior, in plain NumPy."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.core.arrays import Floats
from app.solvers.degradation_threshold.path import SignalPath
from app.solvers.errors import InvalidInput


@dataclass(frozen=True)
class Trends:
    """Each past unit as a straight line from its first reading to its last, on the path's scale."""

    first_ages: Floats
    first_logs: Floats
    spans: Floats
    slopes: Floats
    residuals: Floats
    """Every step's departure from its unit's line, scaled to a step of unit length."""

    @classmethod
    def of(
        cls, times: Sequence[Sequence[float]], values: Sequence[Sequence[float]], path: SignalPath
    ) -> "Trends":
        """Measure the trends from each unit's ages and readings."""
        sizes = np.array([len(unit) for unit in times])
        last = np.cumsum(sizes) - 1
        first = last - sizes + 1
        ages, signals = np.concatenate(times), np.concatenate(values)
        logs = path.scaled(signals)
        spans = ages[last] - ages[first]
        lengths, rises = (np.delete(np.diff(each), last[:-1]) for each in (ages, logs))
        with np.errstate(all="ignore"):
            slopes = (logs[last] - logs[first]) / spans
            departures = rises - np.repeat(slopes, sizes - 1) * lengths
            residuals = departures / np.sqrt(lengths)
        distances = 1.0 if path.form == "linear" else np.abs(signals - path.offset)
        rounding = 1e-14 * np.max(np.abs(logs) + np.abs(signals) / distances)
        is_exact = np.abs(departures).max() <= rounding
        if is_exact and path.form == "linear" and sizes.max() > 2 and slopes.any():
            # Straight lines leave no doubt to speak of, but the model needs some noise.
            residuals = 1e-6 * np.abs(slopes).max() * np.sqrt(lengths)
        elif is_exact:
            raise InvalidInput(
                "Every unit's readings lie exactly on one curve of the model, as any two readings "
                "do, so the noise cannot be estimated. Give more readings, or give `prior`.",
                "history",
            )
        return cls(ages[first], logs[first], spans, slopes, residuals)

    @property
    def reversal(self) -> float:
        """The correlation of each step with the next: 0 in the model, -0.5 for sensor noise."""
        scaled = self.residuals / np.abs(self.residuals).max()
        return float(scaled[1:] @ scaled[:-1] / (scaled @ scaled))


class StepsFit(NamedTuple):
    """What the steps between readings say. On absurd scales it is not finite."""

    deviance: float
    drift: float
    drift_variance: float
    noise: float


def best_fit(trends: Trends) -> StepsFit:
    """Fit the steps by maximum likelihood.

    For a given ratio of drift variance to noise variance the rest has a closed form. The profile
    may have several minima, so each is bracketed on a grid and bisected, and compared with 0.
    """
    steps = trends.residuals.size

    def profile(ratio: float) -> tuple[float, float, float, float]:
        """The deviance, its derivative by the ratio, the mean drift and the noise variance."""
        weights = 1 / (ratio + 1 / trends.spans)
        drift = weights @ trends.slopes / weights.sum()
        squares = weights * (trends.slopes - drift) ** 2
        noise = (scatter + squares.sum()) / steps
        deviance = steps * np.log(noise) + np.log1p(ratio * trends.spans).sum()
        return deviance, weights.sum() - weights @ squares / noise, drift, noise

    def bisect(low: float, high: float) -> float:
        for _ in range(45):
            middle = (low + high) / 2
            low, high = (middle, high) if profile(middle)[1] < 0 else (low, middle)
        return high

    with np.errstate(all="ignore"):
        scatter = trends.residuals @ trends.residuals
        # Beyond `largest` every term of the derivative is positive.
        smallest = 1e-6 / trends.spans.max()
        largest = 2 * max(smallest, np.ptp(trends.slopes) ** 2 * steps / scatter)
        grid = [0.0, *np.exp(np.linspace(np.log(smallest), np.log(largest), 100)).tolist()]
        falling = [profile(ratio)[1] < 0 for ratio in grid]
        minima = [bisect(*grid[i : i + 2]) for i in range(100) if falling[i] > falling[i + 1]]
        ratio = min([0.0, *minima], key=lambda ratio: profile(ratio)[0])
        deviance, _, drift, noise = map(float, profile(ratio))
    return StepsFit(deviance, drift, ratio * noise if math.isfinite(largest) else math.inf, noise)


def fit_prior(trends: Trends) -> dict[str, float]:
    """The numbers of the prior: the intercept's by moments, and the rest from the steps."""
    _, drift, drift_variance, noise = best_fit(trends)
    ages = trends.first_ages
    with np.errstate(all="ignore"):
        intercepts = trends.first_logs - drift * ages
        explained = np.mean(drift_variance * ages**2 + noise * ages)
        return {
            "intercept_mean": float(intercepts.mean()),
            "intercept_variance": max(0.0, float(intercepts.var() - explained)),
            "drift_mean": drift,
            "drift_variance": drift_variance,
            "noise_variance": noise,
        }
