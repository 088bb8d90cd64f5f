"""With no horizon: the spell from a restart to the next failure or planned replacement.

Each spell is cut into its own cells, graded from its start and scaled to its own length. So the
error stays of second order even where an old unit fails many times between two nodes of age.
"""

import math

import numpy as np

from app.core.arrays import Floats
from app.solvers.jit import kernel
from app.solvers.lifetime.weibull_kernels import accrued_over, time_to_accrue
from app.solvers.repair_or_replace.model import NEGLIGIBLE, Model
from app.solvers.repair_or_replace.steps import (
    cell_of,
    cell_weights,
    layer_factors,
    meet_failure,
    stencil,
)

# The columns of what `best_spells` returns.
COST, TIME, RENEWED, PLANNED = range(4)


@kernel
def best_spells(
    model: Model,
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
    shape, replacement, discount = model.shape, model.replacement, model.discount
    wear, price, chance = layer_factors(model, failures)
    credit = rate + discount * replacement
    negligible = NEGLIGIBLE + 3 / shape
    spells = np.empty((len(ages), 4))
    # For each point of a spell: what a failure there leads to, and the cell that ends there.
    firsts = np.empty(len(offsets), np.int64)
    points = np.empty((len(offsets), 9))
    for spell in range(len(ages)):
        start = ages[spell]
        kept = repaired_ages[spell] if model.kijima1 else 0.0
        base = kept + model.degree * (start - kept)
        length = min(pace, time_to_accrue(shape, start, 1 / wear))
        origin = start**shape
        cell = cell_of(nodes, base**shape if shape < 1 else base)
        # The best planned age so far lies `part` of the way through the cell that ends at `end`.
        # `regret` is the cost of running past it to here, and `weight` the chance of doing so.
        end, part, planned, regret, weight = -1, 1.0, math.inf, -math.inf, 1.0
        time = accrued = margin = excess = 0.0
        point, rising = 0, False
        for point in range(len(offsets)):
            time_before, accrued_before, margin_before, excess_before = (
                time,
                accrued,
                margin,
                excess,
            )
            time = length * offsets[point]
            age = start + time
            if origin * wear < 1e3:
                accrued = wear * (age**shape - origin)
            else:
                accrued = wear * accrued_over(shape, start, time)
            place, shift = base, model.degree * time
            lean = (1 if base - start + shift >= 0 else -1) if curved else 0
            if shape < 1:
                place, shift = (base + shift) ** shape, 0.0
            cell, first, low, middle, high = stencil(nodes, cell, place, shift, lean)
            relative_value = (
                low * after[first] + middle * after[first + 1] + high * after[first + 2]
            )
            mean = (model.repair + model.per_age * age) * price
            share, cost = meet_failure(model, chance, mean, relative_value)
            firsts[point] = first
            points[point, 0], points[point, 1] = share, cost
            points[point, 2], points[point, 3], points[point, 4] = low, middle, high
            excess = cost + share * relative_value - replacement
            if age > 0:
                hazard = shape * (accrued + wear * origin) / age
            else:
                hazard = wear * (length * offsets[1]) ** (shape - 1) if shape <= 1 else 0.0
            # What running on costs per unit of time, over replacing now.
            margin = hazard * excess - credit
            if point == 0:
                if model.preventive and margin >= 0 and (failures > 0 or start > 0):
                    end, planned, regret = 0, start, 0.0
            else:
                width = time - time_before
                near, far, through, run = cell_weights(accrued - accrued_before, discount * width)
                points[point, 5], points[point, 6] = near, far
                points[point, 7], points[point, 8] = through, run * width
                whole = near * excess_before + far * excess - credit * run * width
                if model.preventive and margin_before < 0 <= margin:
                    root = margin_before / (margin_before - margin)
                    partial = 0.5 * margin_before * root * width * run
                    if regret + weight * partial < 0:
                        end, part, planned = point, root, age - (1 - root) * width
                        regret, weight = -partial, 1.0
                regret += weight * whole
                weight *= through
            # Where units wear, the margin never falls again.
            rising = end >= 0 and shape >= 1
            if rising or (accrued + discount * time > negligible and age >= farthest):
                break
        if end < 0 or (not rising and regret + weight * margin / (hazard + discount) < 0):
            end, part, planned = point, 1.0, math.inf
        elif end > 0:
            width = length * (offsets[end] - offsets[end - 1]) * part
            short = wear * accrued_over(shape, start + length * offsets[end - 1], width)
            near, far, through, run = cell_weights(short, discount * width)
            points[end, 5], points[end, 6] = near + far * (1 - part), far * part
            points[end, 7], points[end, 8] = through, run * width

        for node in range(len(nodes)):
            moves[spell, node] = 0.0
        running, paid, lasted, renewed, failing = 1.0, 0.0, 0.0, 0.0, 0.0
        for point in range(end + 1):
            failing_next = 0.0
            if point < end:
                failing += running * points[point + 1, 5]
                failing_next = running * points[point + 1, 6]
                lasted += running * points[point + 1, 8]
                running *= points[point + 1, 7]
            elif planned == math.inf:
                lasted += running / (hazard + discount)
                failing += running * hazard / (hazard + discount)
                running = 0.0
            paid += failing * points[point, 1]
            renewed += failing * (1 - points[point, 0])
            for node in range(3):
                moved = failing * points[point, 0] * points[point, 2 + node]
                moves[spell, firsts[point] + node] += moved
            failing = failing_next
        spells[spell, COST], spells[spell, TIME] = paid + running * replacement, lasted
        spells[spell, RENEWED], spells[spell, PLANNED] = renewed + running, planned
    return spells
