"""From past units' readings to a prior, in plain NumPy."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.core.arrays import Floats
from app.solvers.errors import InvalidInput


@dataclass(frozen=True)
class Trends:
    """Each past unit as a straight line from its first log reading to its last."""

    first_ages: Floats
    first_logs: Floats
    spans: Floats
    slopes: Floats
    residuals: Floats
    """Every step's departure from its unit's line, scaled to a step of unit length."""

    @classmethod
    def of(
        cls, times: Sequence[Sequence[float]], values: Sequence[Sequence[float]], offset: float
    ) -> "Trends":
        """Measure the trends from each unit's ages and readings."""
        sizes = np.array([len(unit) for unit in times])
        last = np.cumsum(sizes) - 1
        first = last - sizes + 1
        ages, signals = np.concatenate(times), np.concatenate(values)
        logs = np.log(signals - offset)
        spans = ages[last] - ages[first]
        lengths, rises = (np.delete(np.diff(each), last[:-1]) for each in (ages, logs))
        with np.errstate(all="ignore"):
            slopes = (logs[last] - logs[first]) / spans
            departures = rises - np.repeat(slopes, sizes - 1) * lengths
            residuals = departures / np.sqrt(lengths)
        rounding = 1e-14 * np.max(np.abs(logs) + np.abs(signals) / (signals - offset))
        if np.abs(departures).max() <= rounding:
            raise InvalidInput(
                "Every unit's readings lie exactly on one exponential curve, as any two readings "
                "do, so the noise cannot be estimated. Give more readings, or give `prior`.",
                "history",
            )
        return cls(ages[first], logs[first], spans, slopes, residuals)

    @property
    def reversal(self) -> float:
        """The correlation of each step with the next: 0 in the model, -0.5 for sensor noise."""
        scaled = self.residuals / np.abs(self.residuals).max()
        return float(scaled[1:] @ scaled[:-1] / (scaled @ scaled))


def fit_prior(trends: Trends) -> dict[str, float]:
    """The fields of the prior, by maximum likelihood. On absurd scales they are not finite.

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
        _, _, drift, noise = profile(ratio)
        ages = trends.first_ages
        intercepts = trends.first_logs - drift * ages
        explained = np.mean(ratio * noise * ages**2 + noise * ages)
        return {
            "intercept_mean": float(intercepts.mean()),
            "intercept_variance": max(0.0, float(intercepts.var() - explained)),
            "drift_mean": float(drift),
            "drift_variance": float(ratio * noise) if math.isfinite(largest) else math.inf,
            "noise_variance": float(noise),
        }
