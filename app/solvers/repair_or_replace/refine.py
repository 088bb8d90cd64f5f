"""Solve on finer and finer grids, and extrapolate, until the error is within a tolerance."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Generic, TypeVar

from app.solvers.errors import InvalidInput
from app.solvers.repair_or_replace.solution import RepairCase, RestartChart, Solution

Detail = TypeVar("Detail")

# A planned age that has not converged this many grids after the costs did is a tie between two.
_MOST_GRIDS_FOR_AGE = 3


@dataclass(frozen=True)
class GridEstimate(Generic[Detail]):
    """What one grid gave."""

    costs: Sequence[float]
    sizes: Sequence[float]
    """What each cost's error is measured against. Infinite where it does not matter."""
    age: float
    detail: Detail
    age_blur: float = 0.0
    """The relative error that the age may have even if two grids agree on it."""


@dataclass(frozen=True)
class Refined(Generic[Detail]):
    """Costs and a planned age extrapolated from several grids, with their error."""

    costs: list[float]
    age: float
    detail: Detail
    """From the finest grid."""
    error: float
    age_converged: bool
    cut_short: bool

    def solution(self, question: RepairCase, chart: Callable[[], RestartChart]) -> Solution:
        """For grids whose `costs` are the cost and the relative value."""
        return Solution(
            cost=self.costs[0],
            relative_value=self.costs[1],
            planned=max(self.age, question.state.age),
            error=self.error,
            age_converged=self.age_converged,
            cut_short=self.cut_short,
            chart=chart,
        )


class Overflow(InvalidInput):
    """The costs cannot be computed, because a unit fails too often."""

    def __init__(self) -> None:
        super().__init__(
            "Under this definition a unit fails too often for its costs to be computed. Allow "
            "replacement, shorten the horizon, or check that all times are in one unit.",
            "definition",
        )


def refine(grids: Iterable[GridEstimate[Detail]], question: RepairCase) -> Refined[Detail]:
    """Take grids, each twice as fine as the last and at least three, until one is fine enough."""
    tolerance, progress = question.tolerance, question.progress
    seen: list[GridEstimate[Detail]] = []
    waited = 0
    for grid in grids:
        if not all(map(math.isfinite, grid.costs)):
            raise Overflow
        seen.append(grid)
        progress(1 - 0.7 ** len(seen))
        if len(seen) < 3:
            continue
        series = zip(*(each.costs for each in seen), strict=True)
        limits = [_extrapolate(costs, question) for costs in series]
        error = max(
            doubt / max(abs(size), doubt) if doubt else 0.0
            for (_, doubt), size in zip(limits, grid.sizes, strict=True)
        )
        age, age_error = _extrapolate_age(seen[-2].age, grid.age)
        converged = question.for_limit or max(age_error, grid.age_blur) <= math.sqrt(tolerance) / 2
        waited += error <= tolerance
        done = error <= tolerance and (converged or waited > _MOST_GRIDS_FOR_AGE)
        cut_short = not done and progress.out_of_time()
        refined = Refined(
            [cost for cost, _ in limits], age, grid.detail, error, converged, cut_short
        )
        if done or cut_short:
            break
    return refined


def age_blur(question: RepairCase, age: float, width: float) -> float:
    """With many failures in a cell this wide, a planned age sticks to a node that grids share."""
    model, state = question.model, question.state
    if not state.age < age < math.inf:
        return 0.0
    wear = model.wear_factor ** min(state.failures, model.count_cap)
    failures = wear * model.shape * float(age ** (model.shape - 1)) * width
    return min(0.5, failures / 8) * width / age if model.repair_chance != 0 else 0.0


def _extrapolate(costs: Sequence[float], question: RepairCase) -> tuple[float, float]:
    """The limit of a series and its error, by the orders of convergence that fit it best."""
    ladders: list[tuple[float, ...]] = [(2,)]
    # Equal steps to a horizon lose order to a falling hazard, and to many failures in a step. On
    # rough grids a first order can fit by chance.
    if question.horizon is not None and (shape := question.model.shape) < 1:
        ladders += [(1 + shape,), (1 + shape, min(2, 1 + 2 * shape))]
    if question.horizon is not None and len(costs) > 5:
        ladders.append((1, 2))
    best = (costs[-1], math.inf)
    for orders in ladders:
        if len(costs) < len(orders) + 2:
            continue
        series = before = list(costs)
        for order in orders:
            before = series
            series = [fine + (fine - rough) / (2**order - 1) for rough, fine in pairwise(before)]
        # Kinks make errors uneven, so two estimates can agree by chance. Distrust a share of the
        # last correction too, and of the disagreement before.
        doubts = [abs(series[-1] - series[-2]), abs(series[-1] - before[-1]) / 8]
        if len(series) > 2:
            doubts.append(abs(series[-2] - series[-3]) / 4)
        if max(doubts) < best[1]:
            best = (series[-1], max(doubts))
    return best


def _extrapolate_age(rough: float, fine: float) -> tuple[float, float]:
    """An age from its last two estimates, and its relative error."""
    if rough == fine:
        return fine, 0.0
    if not abs(fine - rough) < 0.05 * min(rough, fine):
        return fine, math.inf
    return fine + (fine - rough) / 3, abs(fine - rough) / fine
