"""With no horizon: the spell from a restart to the next failure or planned replacement.

Each spell is cut into its own cells, graded from its start and scaled to its own length. So the
error stays of second order even where an old unit fails many times between two nodes of age.
"""

import math

import numpy as np

from app.core.arrays import Floats, Integers
from app.solvers.jit import inline_kernel, kernel
from app.solvers.lifetime.weibull_kernels import accrued_over, time_to_accrue
from app.solvers.repair_or_replace.model import NEGLIGIBLE, RepairModel
from app.solvers.repair_or_replace.steps import (
    cell_of,
    cell_weights,
    layer_factors,
    meet_failure,
    stencil,
)

# The columns of what `best_spells` returns.
COST, TIME, RENEWED, PLANNED = range(4)
# The columns of a spell's points. For a failure there: the share repaired, the mean cost paid,
# and the weights of the three nodes that a repair leads to.
_SHARE, _PAID, _NODE_WEIGHTS = 0, 1, 2
# For the cell that ends there: its `cell_weights`, the last as a length of time.
_NEAR, _FAR, _THROUGH, _RUN = range(5, 9)


@kernel
def _accrued_since(shape: float, wear: float, start: float, origin: float, time: float) -> float:
    """The hazard accrued in `time` from `start`, whose own power of the shape is `origin`."""
    if origin * wear < 1e3:  # The plain difference is quicker, and here keeps enough digits.
        return float(wear * ((start + time) ** shape - origin))
    return wear * accrued_over(shape, start, time)


@kernel
def _hazard_at(shape: float, wear: float, age: float, cumulative: float, first_end: float) -> float:
    """The hazard rate at an age. At 0, where it may be infinite, that of the first cell."""
    if age > 0:
        return shape * cumulative / age
    return wear * first_end ** (shape - 1) if shape <= 1 else 0.0


@kernel
def _repair_stencil(
    shape: float, nodes: Floats, cell: int, base: float, shift: float, lean: int
) -> tuple[int, int, float, float, float]:
    """The `stencil` of the age `base + shift`, on nodes that are powers if the shape is below 1."""
    if shape < 1:
        base, shift = (base + shift) ** shape, 0.0
    return stencil(nodes, cell, base, shift, lean)


@inline_kernel
def _find_end(
    model: RepairModel,
    failures: int,
    start: float,
    base: float,
    length: float,
    nodes: Floats,
    after: Floats,
    rate: float,
    offsets: Floats,
    curved: bool,
    farthest: float,
    firsts: Integers,
    points: Floats,
) -> tuple[int, float, float, float]:
    """Fill a spell's points from the age `start`, which a repair at once would set to `base`.

    Returns its last point, the part of the last cell that is run, the planned age, and the last
    hazard rate.
    """
    shape, replacement, discount = model.shape, model.replacement, model.discount
    wear, price, chance = layer_factors(model, failures)
    credit, origin = rate + discount * replacement, start**shape
    cell = cell_of(nodes, base**shape if shape < 1 else base)
    # The best planned age so far lies `part` of the way through the cell that ends at `end`.
    # `regret` is the cost of running past it to here, and `weight` the chance of doing so.
    end, part, planned, regret, weight = -1, 1.0, math.inf, -math.inf, 1.0
    time = accrued = margin = excess = 0.0
    point, rising = 0, False
    for point in range(len(offsets)):
        time_before, accrued_before, margin_before, excess_before = time, accrued, margin, excess
        time = length * offsets[point]
        age, shift = start + time, model.degree * time
        accrued = _accrued_since(shape, wear, start, origin, time)
        lean = (1 if base - start + shift >= 0 else -1) if curved else 0
        cell, first, low, middle, high = _repair_stencil(shape, nodes, cell, base, shift, lean)
        relative_value = low * after[first] + middle * after[first + 1] + high * after[first + 2]
        mean = (model.repair + model.per_age * age) * price
        share, cost = meet_failure(model, chance, mean, relative_value)
        firsts[point], points[point, _SHARE], points[point, _PAID] = first, share, cost
        points[point, _NODE_WEIGHTS], points[point, _NODE_WEIGHTS + 1] = low, middle
        points[point, _NODE_WEIGHTS + 2] = high
        excess = cost + share * relative_value - replacement
        hazard = _hazard_at(shape, wear, age, accrued + wear * origin, length * offsets[1])
        # What running on costs per unit of time, over replacing now.
        margin = hazard * excess - credit
        if point > 0:
            width = time - time_before
            near, far, through, run = cell_weights(accrued - accrued_before, discount * width)
            points[point, _NEAR], points[point, _FAR] = near, far
            points[point, _THROUGH], points[point, _RUN] = through, run * width
            if model.preventive and margin_before < 0 <= margin:
                root = margin_before / (margin_before - margin)
                partial = 0.5 * margin_before * root * width * run
                if regret + weight * partial < 0:
                    end, part, planned = point, root, age - (1 - root) * width
                    regret, weight = -partial, 1.0
            regret += weight * (near * excess_before + far * excess - credit * run * width)
            weight *= through
        elif model.preventive and margin >= 0 and (failures > 0 or start > 0):
            end, planned, regret = 0, start, 0.0
        # Where units wear, the margin never falls again.
        rising = end >= 0 and shape >= 1
        if rising or (accrued + discount * time > NEGLIGIBLE + 3 / shape and age >= farthest):
            break
    if end < 0 or (not rising and regret + weight * margin / (hazard + discount) < 0):
        end, part, planned = point, 1.0, math.inf
    return end, part, planned, hazard


@inline_kernel
def _add_up(
    firsts: Integers,
    points: Floats,
    end: int,
    endless: bool,
    hazard: float,
    discount: float,
    moves: Floats,
) -> tuple[float, float, float, float]:
    """Fill a spell's `moves[node]`. An `endless` one runs on past its `end` at a steady `hazard`.

    Returns, all discounted: the cost of its failure, its length, the chance of a replacement at
    a failure, and the chance of reaching the planned age.
    """
    for node in range(len(moves)):
        moves[node] = 0.0
    running, paid, lasted, renewed, failing = 1.0, 0.0, 0.0, 0.0, 0.0
    for point in range(end + 1):
        failing_next = 0.0
        if point < end:
            failing += running * points[point + 1, _NEAR]
            failing_next = running * points[point + 1, _FAR]
            lasted += running * points[point + 1, _RUN]
            running *= points[point + 1, _THROUGH]
        elif endless:
            lasted += running / (hazard + discount)
            failing += running * hazard / (hazard + discount)
            running = 0.0
        paid += failing * points[point, _PAID]
        renewed += failing * (1 - points[point, _SHARE])
        for node in range(3):
            moved = failing * points[point, _SHARE] * points[point, _NODE_WEIGHTS + node]
            moves[firsts[point] + node] += moved
        failing = failing_next
    return paid, lasted, renewed, running


@kernel
def best_spells(
    model: RepairModel,
    failures: int,
    repaired_ages: Floats,
    ages: Floats,
    nodes: Floats,
    after: Floats,
    rate: float,
    offsets: Floats,
    pace: float,
    curved: bool,
    farthest: float,
    moves: Floats,
) -> Floats:
    """The best way to run on from each of `ages`, given the cost rate and the values `after`.

    `after[node]` is the value just after the next repair, at `nodes` (ages, raised to the shape if
    that is below 1). A spell's cells end at `offsets` times its length, at most `pace`. The search
    for a planned age goes on to `farthest`, however unlikely a unit is to get there.

    Fills `moves[spell, node]` with the discounted chance of restarting there after a repair.
    Returns for each spell its discounted cost and length, the discounted chance that it ends in a
    replacement, and the planned age (infinite for never).
    """
    wear, _, _ = layer_factors(model, failures)
    spells = np.empty((len(ages), 4))
    firsts = np.empty(len(offsets), np.int64)
    points = np.empty((len(offsets), _RUN + 1))
    for spell in range(len(ages)):
        start = ages[spell]
        kept = repaired_ages[spell] if model.kijima1 else 0.0
        base = kept + model.degree * (start - kept)
        length = min(pace, time_to_accrue(model.shape, start, 1 / wear))
        end, part, planned, hazard = _find_end(
            model,
            failures,
            start,
            base,
            length,
            nodes,
            after,
            rate,
            offsets,
            curved,
            farthest,
            firsts,
            points,
        )
        endless = planned == math.inf
        if end > 0 and not endless:  # Cut the last cell short at the planned age.
            width = length * (offsets[end] - offsets[end - 1]) * part
            short = wear * accrued_over(model.shape, start + length * offsets[end - 1], width)
            near, far, through, run = cell_weights(short, model.discount * width)
            points[end, _NEAR], points[end, _FAR] = near + far * (1 - part), far * part
            points[end, _THROUGH], points[end, _RUN] = through, run * width
        paid, lasted, renewed, retired = _add_up(
            firsts, points, end, endless, hazard, model.discount, moves[spell]
        )
        spells[spell, COST], spells[spell, TIME] = paid + retired * model.replacement, lasted
        spells[spell, RENEWED], spells[spell, PLANNED] = renewed + retired, planned
    return spells
