"""Sets of scenarios, given or drawn, read a batch at a time so that none need be held whole.

Here, and in the search, every signal rises: one that falls is negated.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from app.core.arrays import Floats
from app.core.progress import Progress
from app.solvers.degradation_threshold import kernels
from app.solvers.degradation_threshold.definition import (
    DegradationPrior,
    DegradationThresholdDefinition,
)

_BATCH_VALUES = 2**16  # Half a megabyte, which stays in the cache between kernels.
QUIET = Progress()


@dataclass(frozen=True)
class GivenPaths:
    """Scenarios held in memory: signals by `[scenario, inspection]`, and a weight for each."""

    paths: Floats
    weights: Floats

    @property
    def inspections(self) -> int:
        """The number of inspections in each scenario."""
        return int(self.paths.shape[1])

    def to_levels(self, signals: Floats) -> Floats:
        """Put signals on the scale of the paths that `batches` yields."""
        return signals

    def to_signals(self, levels: Floats) -> Floats:
        """Turn values on the scale of the paths back into signals."""
        return levels

    def batches(self, whole: bool) -> Iterator[Floats]:
        """Yield the paths, a block of scenarios at a time."""
        size = max(1, _BATCH_VALUES // self.inspections)
        for start in range(0, self.weights.size, size):
            yield self.paths[start : start + size]


@dataclass(frozen=True)
class DrawnPaths:
    """New units from the prior. Their levels are on the path's scale, which spares an
    exponential at every step. Each reading of the set draws the same paths again."""

    definition: DegradationThresholdDefinition
    prior: DegradationPrior
    samples: int
    seed: int
    fresh: bool = False

    @property
    def inspections(self) -> int:
        """The number of inspections in each scenario."""
        return self.definition.inspections

    @property
    def weights(self) -> Floats:
        """An equal weight for each drawn path."""
        return np.full(self.samples, 1 / self.samples)

    @property
    def _failure_level(self) -> float:
        return self.definition.path.sign * self.definition.failure_level

    def to_levels(self, signals: Floats) -> Floats:
        """Put signals on the scale of the paths that `batches` yields."""
        return self.definition.path.rising.scaled(signals)

    def to_signals(self, levels: Floats) -> Floats:
        """Rounding may not put a signal on the offset, or across the failure level."""
        path = self.definition.path
        offset, limit = path.sign * self.definition.best_signal, self._failure_level
        signals = path.rising.signals(levels)
        sound = np.clip(signals, math.nextafter(offset, limit), math.nextafter(limit, offset))
        return np.where(levels < failure_level_of(self, limit), sound, np.maximum(signals, limit))

    def batches(self, whole: bool) -> Iterator[Floats]:
        """Unless they are wanted `whole`, paths stand still from their failure on."""
        prior, interval = self.prior, self.definition.interval
        streams = np.random.SeedSequence([int(self.fresh), self.seed]).spawn(3)
        units, steps, after_failure = (np.random.Generator(np.random.SFC64(s)) for s in streams)
        normals = units.standard_normal((2, self.samples))
        starts = prior.intercept_mean + math.sqrt(prior.intercept_variance) * normals[0]
        drifts = (prior.drift_mean + math.sqrt(prior.drift_variance) * normals[1]) * interval
        noise = math.sqrt(prior.noise_variance * interval)
        limit = failure_level_of(self, self._failure_level)
        size = max(1, _BATCH_VALUES // self.inspections)
        for start in range(0, self.samples, size):
            rows = slice(start, start + size)
            paths = np.empty((starts[rows].size, self.inspections))
            kernels.draw_logs(
                steps, after_failure, starts[rows], drifts[rows], noise, limit, whole, paths
            )
            yield paths

    def held_whole(self) -> GivenPaths:
        """Draw every path to its end, and hold them all in memory as signals."""
        paths = np.concatenate([self.to_signals(batch) for batch in self.batches(whole=True)])
        return GivenPaths(paths, self.weights)


Scenarios = GivenPaths | DrawnPaths


def failure_level_of(scenarios: Scenarios, failure_level: float) -> float:
    """The failure level on the scale of the set's own levels."""
    return float(scenarios.to_levels(np.array([failure_level]))[0])


def running_maxima(
    scenarios: Scenarios, progress: Progress = QUIET, whole: bool = False
) -> Iterator[tuple[slice, Floats]]:
    """The rows of each batch, and the running maxima of its levels."""
    start, count = 0, scenarios.weights.size
    for paths in scenarios.batches(whole):
        maxima = np.empty_like(paths)
        kernels.fill_maxima(paths, maxima)
        yield slice(start, start + len(paths)), maxima
        start += len(paths)
        progress(start / count)
