"""The exact best threshold on a set of scenarios, and the costs of any threshold."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.core.arrays import Floats, Integers
from app.core.progress import Progress
from app.solvers.degradation_threshold import kernels
from app.solvers.degradation_threshold.scenarios import (
    QUIET,
    Scenarios,
    failure_level_of,
    running_maxima,
)
from app.solvers.lifetime.costs import UnitCosts


@dataclass(frozen=True)
class ThresholdProblem:
    """What a threshold is chosen within, and what it is judged by."""

    offset: float
    failure_level: float
    costs: UnitCosts

    @property
    def tolerance(self) -> float:
        """Costs this close are equal."""
        return 1e-9 * max(self.costs.replacement, self.costs.per_failure)


class Interval(NamedTuple):
    """The thresholds above `low`, up to and including `high`."""

    low: float
    high: float

    @property
    def midpoint(self) -> float:
        """The middle of the interval, and always above `low`."""
        return max((self.low + self.high) / 2, math.nextafter(self.low, self.high))


@dataclass(frozen=True)
class Replay:
    """All of a set that its replay cost depends on.

    A life of `L` among `n` inspections is paid for `n // L` times, which takes only about
    `2 * sqrt(n)` values. So a path is kept only at the longest life for each of these `repeats`.
    """

    scenarios: Scenarios
    problem: ThresholdProblem
    repeats: Integers
    peaks: Floats
    failures: Integers

    @classmethod
    def of(
        cls, scenarios: Scenarios, problem: ThresholdProblem, progress: Progress = QUIET
    ) -> "Replay":
        """Find when each scenario fails, and its peak by each of the lives that matter."""
        inspections, count = scenarios.inspections, scenarios.weights.size
        lives = np.unique(inspections // np.arange(1, inspections + 1))
        peaks, failures = np.empty((count, lives.size)), np.empty(count, dtype=np.int64)
        limit = failure_level_of(scenarios, problem.failure_level)
        for rows, maxima in running_maxima(scenarios, progress):
            kernels.fill_peaks(maxima, limit, lives, peaks[rows], failures[rows])
        return cls(scenarios, problem, inspections // lives, peaks, failures)

    def best(self) -> Interval:
        """The cost is a step function of the threshold: sort its jumps and add them up."""
        problem, costs = self.problem, self.problem.costs
        levels, rises = np.empty(self.peaks.size), np.empty(self.peaks.size)
        planned = costs.replacement * self.repeats.astype(float)
        failed = costs.per_failure * self.failures.astype(float)
        weights = self.scenarios.weights
        jumps = kernels.fill_jumps(self.peaks, planned, failed, weights, levels, rises)
        order = np.argsort(levels[:jumps])
        # One array at a time and in pieces, since there may be tens of millions of jumps.
        rises = rises[order]
        signals = levels[order]
        del levels, order
        for piece in np.array_split(signals, jumps // 2**16 + 1):
            piece[:] = self.scenarios.to_signals(piece)
        return Interval(
            *kernels.lowest_best_interval(
                signals, rises, problem.offset, problem.failure_level, problem.tolerance
            )
        )

    def counts(self, threshold: float) -> tuple[float, float]:
        """The mean numbers of planned replacements and of failures."""
        level = self.scenarios.to_levels(np.array([threshold]))
        passed = np.count_nonzero(self.peaks < level, axis=1)
        planned = np.append(self.repeats, 0)[passed]
        weights = self.scenarios.weights
        return math.fsum(weights * planned), math.fsum(weights * self.failures * (planned == 0))


@dataclass(frozen=True)
class ThresholdPrices:
    """The costs of rising thresholds on one set, and the variance of a scenario's replay."""

    thresholds: Floats
    expected: Floats
    replay: Floats
    replay_variance: Floats

    @classmethod
    def of(
        cls,
        scenarios: Scenarios,
        problem: ThresholdProblem,
        thresholds: Floats,
        progress: Progress = QUIET,
    ) -> "ThresholdPrices":
        """Price each of these rising thresholds on the scenarios."""
        inspections, weights = scenarios.inspections, scenarios.weights
        levels = scenarios.to_levels(thresholds)
        limit = failure_level_of(scenarios, problem.failure_level)
        endings = np.zeros((thresholds.size, 2, inspections + 1))
        for rows, maxima in running_maxima(scenarios, progress):
            kernels.tally_lives(maxima, weights[rows], levels, limit, endings)

        costs = np.array([[problem.costs.replacement], [problem.costs.per_failure]])
        replays = costs * (inspections // np.maximum(np.arange(inspections + 1), 1))
        replay = (endings * replays).sum(axis=(1, 2))
        variance = np.maximum((endings * replays**2).sum(axis=(1, 2)) - replay**2, 0)
        values = (endings * costs).sum(axis=1).cumsum(axis=1)
        for shares, value in zip(endings.sum(axis=1), values, strict=True):
            kernels.renew(shares[: np.flatnonzero(shares).max(initial=0) + 1], value)
        return cls(thresholds, values[:, -1], replay, variance)

    def index(self, threshold: float) -> int:
        """Find the position of one of the priced thresholds."""
        return int(np.searchsorted(self.thresholds, threshold))
