"""Two ways to summarise a set of scenarios by a few, and the judging of either."""

from dataclasses import dataclass

import numpy as np

from app.core.arrays import Floats, Integers
from app.core.progress import Progress
from app.solvers.degradation_threshold import kernels
from app.solvers.degradation_threshold.results import ReductionDistance
from app.solvers.degradation_threshold.scenarios import (
    QUIET,
    GivenPaths,
    Scenarios,
    running_maxima,
)
from app.solvers.degradation_threshold.threshold import ThresholdProblem

_TIE = 1 + 1e-9


@dataclass(frozen=True)
class Solutions:
    """Every scenario of a set, solved alone."""

    weights: Floats
    low: Floats
    high: Floats
    modes: Integers
    replacements: Integers
    failures: Integers

    @property
    def mode_weights(self) -> Floats:
        """The total weight of the scenarios in each of the five modes."""
        return np.bincount(self.modes, self.weights, minlength=6)[1:].astype(float)


def reduce_by_output(
    scenarios: Scenarios, problem: ThresholdProblem, progress: Progress = QUIET
) -> tuple[GivenPaths, Solutions]:
    """Solve each scenario alone, and merge those with the same counts into their mean path."""
    inspections, weights, costs = scenarios.inspections, scenarios.weights, problem.costs
    # A scenario has replacements or failures, never both, and either count is `n // life`.
    possible = np.unique(inspections // np.arange(1, inspections + 2))
    rank = np.searchsorted(possible, np.arange(inspections + 1))
    firsts, sums = np.zeros((2, 2 * possible.size, inspections))
    totals = np.zeros(2 * possible.size)
    ends, counts = np.empty((weights.size, 2)), np.empty((weights.size, 3), dtype=np.int64)
    rules = (
        problem.offset,
        problem.failure_level,
        costs.replacement,
        costs.per_failure,
        problem.tolerance,
    )
    for rows, levels in running_maxima(scenarios, progress, whole=True):
        maxima = scenarios.to_signals(levels)
        kernels.solve_each(maxima, *rules, ends[rows], counts[rows])
        _, replacements, failures = counts[rows].T
        groups = np.where(failures, possible.size + rank[failures], rank[replacements])
        kernels.add_to_groups(maxima, weights[rows], groups, firsts, sums, totals)
    used = totals > 0
    means = firsts[used] + sums[used] / totals[used, None]
    return GivenPaths(means, totals[used]), Solutions(weights, *ends.T, *counts.T)


def solve_alone(scenarios: Scenarios, problem: ThresholdProblem) -> Solutions:
    """Find the best threshold of each scenario, as if it were certain."""
    return reduce_by_output(scenarios, problem)[1]


@dataclass(frozen=True)
class ForwardSelection:
    """The scenarios that forward selection kept, and how far they are from the whole set."""

    reduced: GivenPaths
    indices: list[int]
    relative_distance: float


def select_forward(
    scenarios: GivenPaths, keep: int, progress: Progress = QUIET
) -> ForwardSelection:
    """Keep adding the scenario that most lowers the distance from all to their nearest kept."""
    weights, count = scenarios.weights, scenarios.weights.size
    distances = np.empty((count, count))
    kernels.fill_distances(scenarios.paths, distances)
    nearest, left = np.full(count, np.inf), np.empty(count)
    kept: list[int] = []
    remaining: list[float] = []
    while len(kept) < keep and (not kept or remaining[-1] > 0):
        kernels.fill_distance_left(distances, weights, nearest, left)
        kept.append(int(np.argmax(left <= left.min() * _TIE)))
        remaining.append(float(left[kept[-1]]))
        nearest = np.minimum(nearest, distances[kept[-1]])
        progress(len(kept) / keep)
    heirs = np.argmax(distances[kept] <= nearest * _TIE, axis=0)
    reduced = GivenPaths(scenarios.paths[kept], np.bincount(heirs, weights).astype(float))
    return ForwardSelection(reduced, kept, remaining[-1] / remaining[0] if remaining[0] else 0.0)


def distance_between(
    whole: Solutions, reduced: Solutions, problem: ThresholdProblem
) -> ReductionDistance:
    """Measure how far the reduced set's solutions are from those of the whole set."""
    signed = np.append(whole.weights, -reduced.weights)

    def area(first: Floats | Integers, second: Floats | Integers) -> float:
        values = np.append(first, second)
        order = np.argsort(values, kind="stable")
        return float(np.abs(signed[order].cumsum()[:-1]) @ np.diff(values[order]))

    span = problem.failure_level - problem.offset
    return ReductionDistance(
        count=area(whole.replacements + whole.failures, reduced.replacements + reduced.failures),
        threshold=area(whole.low + whole.high, reduced.low + reduced.high) / 2 / span,
        low=area(whole.low, reduced.low) / span,
        high=area(whole.high, reduced.high) / span,
    )
