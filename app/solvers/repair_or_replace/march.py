"""With a horizon: the recursion marched from the end of service back to now, in equal steps.

It runs over points, each a unit's age and what a repair would make of it. The first points are
the restarts, at which values are kept; a point's `following` one is the same unit a step later.
"""

import math
from typing import NamedTuple

import numpy as np

from app.core.arrays import Floats, Integers
from app.solvers.jit import in_place_kernel, inline_kernel, kernel
from app.solvers.lifetime.weibull_kernels import accrued_over
from app.solvers.repair_or_replace.model import CHOOSE, RepairModel
from app.solvers.repair_or_replace.steps import (
    cell_of,
    cell_weights,
    layer_factors,
    meet_failure,
    stencil,
)


class _Points(NamedTuple):
    """The points of a march. The last three tables are by `[failures, point]`, and are updated."""

    ages: Floats
    following: Integers
    firsts: Integers
    weights: Floats
    cells: Floats
    value: Floats
    """The cost to come."""
    worth: Floats
    """The cost to come at a failure."""
    planned: Floats
    """The age of preventive replacement."""


@kernel
def repair_stencils(nodes: Floats, places: Floats, ahead: bool) -> tuple[Integers, Floats]:
    """For each point, the first of three restarts that its repair leads to, and their weights.

    The fourth weight is that of the point itself. A restart leans on no later one, whose value
    the march has yet to find. Other points lean `ahead` if repairs never lower the age.
    """
    firsts = np.empty(len(places), np.int64)
    weights = np.zeros((len(places), 4))
    for point in range(len(places)):
        lean = 1 if ahead and point >= len(nodes) else -1
        _, first, low, middle, high = stencil(
            nodes, cell_of(nodes, places[point]), places[point], 0.0, lean
        )
        firsts[point] = first
        weights[point, 0], weights[point, 1], weights[point, 2] = low, middle, high
        if point < len(nodes) and first <= point <= first + 2:
            weights[point, 3] = weights[point, point - first]
    return firsts, weights


@kernel
def _cells(model: RepairModel, layers: int, ages: Floats, step: float, lattice: int) -> Floats:
    """By `[failures, point]`: the three weights of the step from there, and the hazard rate."""
    cells = np.empty((layers, len(ages), 4))
    lapsed = model.discount * step
    for point in range(len(ages)):
        base = accrued_over(model.shape, ages[point], step)
        hazard = model.shape * ages[point] ** (model.shape - 1) if ages[point] > 0 else 0.0
        for failures in range(layers):
            wear, _, chance = layer_factors(model, failures)
            accrued = wear * base
            near, far, through, _ = cell_weights(accrued, lapsed)
            if (
                failures == layers - 1
                and point < lattice
                and model.degree == 1
                and chance != CHOOSE
            ):
                # Minimal repairs leave the state as it was, so fit the step only to the rate of
                # leaving it. That keeps the second order however many failures a step holds.
                leaving = accrued * (1 - chance) + lapsed + 1e-300
                early, late, _, _ = cell_weights(leaving, 0.0)
                lead = 0.5 + leaving / 12 if leaving < 0.02 else 1 / (early + late) - 1 / leaving
                whole = 1 + lead * (accrued + lapsed)
                near, far = lead * accrued / whole, (1 - lead) * accrued / whole
                through = (1 - (1 - lead) * (accrued + lapsed)) / whole
            cells[failures, point, 0], cells[failures, point, 1] = near, far
            cells[failures, point, 2], cells[failures, point, 3] = through, wear * hazard
    return cells


@inline_kernel
def _failure_worth(
    model: RepairModel,
    chance: float,
    mean: float,
    mended: float,
    renewed: float,
    own: float,
    guess: float,
    near: float,
    rest: float,
    ceiling: float,
) -> tuple[float, float]:
    """The share of failures at a point that are repaired, and the cost to come at one.

    `mended` and `renewed` are the values after a repair and after a replacement. Where a repair
    leads back to this very point, with the weight `own`, Newton's method improves the `guess` at
    the point's value, which is `near * worth + rest` and at most `ceiling`.
    """
    share = failed = 0.0
    for _ in range(50):
        share, cost = meet_failure(model, chance, mean, mended - renewed)
        failed = cost + share * mended + (1 - share) * renewed
        if own == 0:
            break
        leaving = max(1 - near * share * own, 1e-15)
        change = min((near * failed + rest - guess) / leaving, ceiling - guess)
        guess += change
        mended += own * change
        failed += share * own * change
        if chance != CHOOSE or abs(change) <= 1e-7 * abs(guess):
            break
    return share, failed


@in_place_kernel
def _step_back(
    model: RepairModel,
    points: _Points,
    step: float,
    count: int,
    skipped: tuple[int, int],
    renewed: float,
    earlier: float,
    bend: float,
) -> float:
    """Move the first `count` points, but for the range `skipped`, one step from the horizon.

    A new unit's value is taken as `renewed`, and was `earlier` a step before; `bend` is its second
    difference. Returns how fast the value found for point 0 rises with `renewed`.
    """
    ages, following, firsts, weights, cells, value, worth, planned = points
    retire, retire_later = model.replacement + renewed, model.replacement + earlier
    slope = 0.0
    for failures in range(len(value) - 1, -1, -1):
        _, price, chance = layer_factors(model, failures)
        after = min(failures + 1, len(value) - 1)
        for point in range(count):
            if skipped[0] <= point < skipped[1]:
                continue
            later, first = following[point], firsts[point]
            near, through = cells[failures, point, 0], cells[failures, point, 2]
            worth_later, value_later = worth[failures, later], value[failures, later]
            rest = cells[failures, point, 1] * worth_later + through * value_later
            mended = weights[point, 0] * value[after, first]
            mended += weights[point, 1] * value[after, first + 1]
            mended += weights[point, 2] * value[after, first + 2]
            own = weights[point, 3] if after == failures else 0.0
            mean = (model.repair + model.per_age * ages[point]) * price
            may_retire = model.preventive and failures + point > 0
            ceiling = retire if may_retire else math.inf
            guess = value[failures, point] + (renewed - earlier if point else 0.0)
            mended += own * (guess - value[failures, point])
            share, failed = _failure_worth(
                model, chance, mean, mended, renewed, own, guess, near, rest, ceiling
            )
            run = near * failed + rest
            best, plan = run, planned[failures, later]
            if run > ceiling:
                best, plan = ceiling, ages[point]
            if may_retire and through > 0.6 and ages[point] > 0:
                # Between the two ends, the cost of retiring the unit is near a parabola.
                rise = run + through * (retire_later - value_later) - retire
                curve = cells[failures, later, 3] * (worth_later - retire_later)
                curve -= cells[failures, point, 3] * (failed - retire)
                curve = curve * step + bend
                if 2 * abs(rise) < curve:
                    part = 0.5 - rise / curve
                    between = retire - 0.5 * curve * part * part
                    if between < best:
                        best, plan = between, ages[point] + part * step
            value[failures, point], worth[failures, point] = best, failed
            planned[failures, point] = plan
            if point == 0:
                slope = near * (1 - share + share * slope)
                slope = 1.0 if run > ceiling else slope / max(1 - near * share * own, 1e-15)
    return slope


@kernel
def _bend(new: Floats, left: int, renewed: float, lapsed: float) -> float:
    """The discounted second difference of a new unit's value, if it is now `renewed`."""
    earlier = new[left - 1]
    bend = renewed - 2 * earlier + new[left - 2] if left > 1 else 0.0
    return float(bend + lapsed * (renewed - earlier))


@kernel
def march(
    model: RepairModel,
    layers: int,
    step: float,
    lattice: int,
    wanted: int,
    ages: Floats,
    following: Integers,
    firsts: Integers,
    weights: Floats,
    needed: Integers,
    watched: Integers,
    stops: Integers,
) -> tuple[Floats, Floats, Floats]:
    """Solve for each number of steps left, from 0 to `len(needed) - 1`.

    With `x` steps left only the first `needed[x]` points count. `following[point]` is never below
    `point`, so one table is updated in place. The first `lattice` points follow one another.
    Only the first `wanted` of those count now, and one more with each step nearer the horizon.

    Returns a new unit's cost to come by steps left; and the value and the planned age by
    `[failures, stop, watched point]`, where `stops` are rising numbers of steps left.
    """
    cells = _cells(model, layers, ages, step, lattice)
    value = np.zeros((layers, len(ages)))
    worth = np.empty((layers, len(ages)))
    planned = np.full((layers, len(ages)), math.inf)
    new = np.zeros(len(needed))
    values = np.zeros((layers, len(stops), len(watched)))
    plans = np.full((layers, len(stops), len(watched)), math.inf)
    for failures in range(layers):
        _, price, chance = layer_factors(model, failures)
        for point in range(len(ages)):
            mean = (model.repair + model.per_age * ages[point]) * price
            worth[failures, point] = meet_failure(model, chance, mean, 0.0)[1]

    points = _Points(ages, following, firsts, weights, cells, value, worth, planned)
    stop = 1 if stops[0] == 0 else 0
    for left in range(1, len(needed)):
        unreached = (wanted + len(needed) - 1 - left, lattice)
        earlier = new[left - 1]
        renewed = 2 * earlier - new[max(0, left - 2)]
        # All values lean on a new unit's, so find that first: by Newton's method on point 0.
        for _ in range(50):
            bend = _bend(new, left, renewed, model.discount * step)
            slope = _step_back(model, points, step, 1, unreached, renewed, earlier, bend)
            change = (value[0, 0] - renewed) / max(1 - slope, 1e-15)
            renewed += change
            if not abs(change) > 1e-9 * abs(renewed - earlier):
                break
        bend = _bend(new, left, renewed, model.discount * step)
        _step_back(model, points, step, needed[left], unreached, renewed, earlier, bend)
        new[left] = renewed
        if stop < len(stops) and stops[stop] == left:
            for failures in range(layers):
                for index in range(len(watched)):
                    values[failures, stop, index] = value[failures, watched[index]]
                    plans[failures, stop, index] = planned[failures, watched[index]]
            stop += 1
    return new, values, plans
