"""The best policies that look at neither age nor quote: the N-th failure, a coin, the calendar."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize_scalar

from app.core.arrays import Floats
from app.solvers.repair_or_replace import model as unit
from app.solvers.repair_or_replace.by_count import RepairSequence, refine_sequence
from app.solvers.repair_or_replace.horizon import (
    march_along,
    marches,
    solve_to_horizon,
    wide_enough,
)
from app.solvers.repair_or_replace.refine import GridEstimate, refine
from app.solvers.repair_or_replace.solution import RepairCase, Solution

_CHANCES = (0.0, 0.25, 0.5, 0.75, 0.9, 0.98, 1.0)


@dataclass(frozen=True)
class Tuned:
    """A policy of one parameter, at its best value."""

    solution: Solution
    parameter: float


def _best_of(question: RepairCase, found: Tuned, *plain: Tuned) -> Tuned:
    """A policy that repairs or replaces always is preferred to one that is no cheaper."""
    simplest = min(plain, key=lambda each: each.solution.cost)
    cheaper = found.solution.cost < simplest.solution.cost * (1 - question.tolerance / 4)
    return found if cheaper else simplest


def _with(question: RepairCase, chance: float, replace_at_failure: int = 0) -> RepairCase:
    model = question.model._replace(
        repair_chance=chance, replace_at_failure=replace_at_failure, preventive=False
    )
    return replace(question, model=model)


def _rough_cost(question: RepairCase) -> float:
    """To a horizon, good enough to tell which of two parameters is better."""
    grid, rough = wide_enough(question)
    fine = march_along(grid.finer())
    return float(fine.new[-1] + (fine.new[-1] - rough.new[-1]) / 3)


def nth_failure(question: RepairCase, repairing: Solution, replacing: Solution) -> Tuned:
    """With a horizon: the one failure at which to replace. Infinite for never."""
    assert question.horizon is not None

    @cache
    def cost(nth: int) -> float:
        return _rough_cost(_with(question, 1.0, nth))

    tried = [1, 2]
    # Go on until no unit gets that far, or the cost is well past its least. Until the count stops
    # changing the unit, it may fall again.
    while not math.isclose(cost(tried[-1]), cost(tried[-2]), rel_tol=question.tolerance / 4) or (
        cost(tried[-1]) > 1.01 * repairing.cost
    ):
        nth = math.ceil(tried[-1] * 1.4)
        past = max(cost(tried[-2]), 1.1 * min(map(cost, tried))) < cost(tried[-1]) < repairing.cost
        if (past and nth > question.model.count_cap) or question.progress.out_of_time():
            break
        tried.append(nth)
    place = int(np.argmin([cost(nth) for nth in tried]))
    low, high = tried[max(place - 1, 0)], tried[min(place + 1, len(tried) - 1)]
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if cost(middle) <= cost(middle + 1) else (middle + 1, high)
    close = [nth for nth in (low - 1, low, low + 1) if nth and cost(nth) <= cost(low) * 1.0002]
    found = [Tuned(solve_to_horizon(_with(question, 1.0, nth)), nth) for nth in close]
    best = min(found, key=lambda each: each.solution.cost)
    return _best_of(question, best, Tuned(replacing, 1), Tuned(repairing, math.inf))


def _least(cost: Callable[[float], float], points: Floats, precision: float) -> tuple[float, float]:
    """Where `cost` is least, and that cost: the best of `points`, polished between neighbours."""
    costs = [cost(point) for point in points.tolist()]
    place = int(np.argmin(costs))
    bounds = points[max(place - 1, 0)], points[min(place + 1, len(points) - 1)]
    options = {"xatol": precision * (bounds[1] - bounds[0])}
    found = minimize_scalar(cost, bounds=bounds, method="bounded", options=options)
    least, where = min((float(found.fun), float(found.x)), (costs[place], float(points[place])))
    return where, least


def coin(question: RepairCase, repairing: Solution, replacing: Solution) -> Tuned:
    """The one chance with which to repair."""
    model, chances = question.model, np.array(_CHANCES)
    plain = Tuned(replacing, 0.0), Tuned(repairing, 1.0)
    if repairing.cost == 0:
        return plain[1]
    if question.horizon is not None:
        chance, _ = _least(lambda chance: _rough_cost(_with(question, chance)), chances, 0.005)
        return _best_of(question, Tuned(solve_to_horizon(_with(question, chance)), chance), *plain)

    def solve(sequence: RepairSequence) -> tuple[GridEstimate[float], Floats]:
        def rate(chance: float) -> float:
            spells = sequence.weights(np.full(len(sequence.times), chance))
            paid = chance * (model.breakdown + sequence.quotes) + (1 - chance) * model.failure
            return float(spells @ (sequence.carried * paid) / (spells @ sequence.times))

        chance, least = _least(rate, np.append(1 - np.geomspace(1, 1e-5, 30), 1.0), 1e-4)
        return GridEstimate([least], [least], math.inf, chance), np.full(
            len(sequence.times), chance
        )

    found = refine_sequence(question, solve)
    solution = Solution(found.costs[0], error=found.error, cut_short=found.cut_short)
    return _best_of(question, Tuned(solution, found.detail), *plain)


def block(question: RepairCase, chance: float, never: Solution) -> Tuned:
    """The period at which to replace by the calendar, with this chance of repair between."""
    plain = Tuned(never, math.inf)
    question = _with(question, chance)
    if never.cost == 0 or (chance == 0 and question.model.shape <= 1):
        return plain
    span = _span_around_best(question)
    if span is None:
        return plain

    def grids() -> Iterator[GridEstimate[float]]:
        for marched in marches(replace(question, horizon=span)):
            period, cost = _best_period(question, span, marched.new)
            yield GridEstimate([cost], [cost], period, period)

    found = refine(grids(), replace(question, horizon=span))
    solution = Solution(found.costs[0], error=found.error, cut_short=found.cut_short)
    period = found.age if question.horizon is None else found.detail
    return (
        plain if period == question.horizon else _best_of(question, Tuned(solution, period), plain)
    )


def _span_around_best(question: RepairCase) -> float | None:
    """A time a little over the best period; None if it is best to wait for ever."""
    model = question.model
    span = question.horizon or 4 * unit.pace(model) * unit.mean_life(model)
    widening, rate_before = question.horizon is None, math.nan
    growing = unit.evident_rate(model._replace(discount=0.0)) == math.inf
    while True:
        grid, _ = wide_enough(replace(question, horizon=span))
        costs = march_along(grid.finer()).new
        period, _ = _best_period(question, span, costs)
        if period < span / 8 and span > 1e-12:
            span, widening = span / 4, False
        elif period < span * 0.95 or not widening:
            return min(span, 2 * period)
        else:
            # Once failures cost a steady or a falling amount, a longer period gains nothing.
            rate = (costs[-1] - costs[-2]) * len(costs) / span * math.exp(model.discount * span)
            steady = abs(rate - rate_before) <= 0.002 * rate and not growing
            falling = rate < rate_before and model.shape < 1 and model.per_age == 0
            if steady or falling or model.discount * span > 12:
                return None
            span, rate_before = 2 * span, rate


def _best_period(question: RepairCase, span: float, costs: Floats) -> tuple[float, float]:
    """The best period up to `span` and its cost, from the cost of failures at each step of it."""
    replacement, discount = question.model.replacement, question.model.discount
    times = np.linspace(0, span, len(costs))
    failures = CubicSpline(times, costs)

    def annuity(time: Floats | float) -> Floats:
        return np.asarray(-np.expm1(-discount * time) / discount if discount else time)

    def rate(period: Floats | float) -> Floats:
        paid = failures(period) + replacement * np.exp(-discount * period)
        return np.asarray(paid / annuity(period))

    if question.horizon is None:
        place = int(np.argmin(rate(times[1:]))) + 1
        return _least(
            lambda period: float(rate(period)), times[max(place - 1, 1) : place + 2], 1e-5
        )
    horizon = question.horizon
    fewest, most = math.ceil(horizon / span - 1e-9), math.floor(horizon / times[1] + 1e-9)
    periods = horizon / np.unique(np.geomspace(fewest, most, 20_000).round())
    # Nothing is replaced at the horizon.
    totals = rate(periods) * annuity(horizon) - replacement * math.exp(-discount * horizon)
    return float(periods[totals.argmin()]), float(totals.min())
