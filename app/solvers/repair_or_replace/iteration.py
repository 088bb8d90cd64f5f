"""With no horizon: policy iteration on one mesh."""

import math

import numpy as np

from app.core.arrays import Floats
from app.solvers.jit import kernel, vector_kernel
from app.solvers.repair_or_replace.model import RepairModel
from app.solvers.repair_or_replace.spells import COST, RENEWED, TIME, best_spells


@vector_kernel
def _factorise(moves: Floats, leaks: Floats) -> None:
    """Overwrite `moves` with the factors of `I - moves`, whose rows sum to `leaks`.

    Each pivot is summed from the ways to leave its node (Grassmann, Taksar and Heyman, 1985): 1
    less the chance to stay has no digits left when a repair barely moves the age. The pivots are
    put on the diagonal; the other entries keep the sign of a move.
    """
    for node in range(len(moves)):
        onward = moves[node, node + 1 :]
        pivot, width = leaks[node], 0
        for other in range(len(onward)):
            pivot += onward[other]
            if onward[other] != 0:
                width = other + 1
        moves[node, node] = pivot
        for row in range(node + 1, len(moves)):
            if moves[row, node] != 0:
                factor = moves[row, node] / pivot
                moves[row, node] = factor
                leaks[row] += factor * leaks[node]
                target = moves[row, node + 1 :]
                for other in range(width):
                    target[other] += factor * onward[other]


@vector_kernel
def _dot(weights: Floats, values: Floats, start: int, end: int) -> float:
    total = 0.0
    for index in range(start, end):
        total += weights[index] * values[index]
    return total


@kernel
def _add_onward(moves: Floats, total: Floats, later: Floats, factorised: bool) -> None:
    """Add to `total[node]` the `later` totals that its repairs lead to.

    At the last count repairs lead back to `total` itself, and `moves` holds factors to solve by.
    """
    size = len(total)
    for node in range(size):
        total[node] += _dot(moves[node], later, 0, node if factorised else size)
    if factorised:
        for node in range(size - 1, -1, -1):
            total[node] += _dot(moves[node], total, node + 1, size)
            total[node] /= moves[node, node]


@kernel
def iterate(
    model: RepairModel,
    ages: Floats,
    nodes: Floats,
    offsets: Floats,
    pace: float,
    curved: bool,
    relative_values: Floats,
    rate: float,
    step: float,
    rounds: int,
) -> float:
    """Improve and value the policy in turn, from `relative_values[failures, node]` and `rate`.

    Stops when a round changes both by less than the share `step`. Updates the values and returns
    the rate; NaN if `rounds` were too few.
    """
    last, size = len(relative_values) - 1, len(nodes)
    moves, leaks = np.empty((size, size)), np.empty(size)
    # By count and node: the value at the old rate, and how it falls as the rate rises.
    totals = np.empty((2, last + 1, size))
    for _ in range(rounds):
        for failures in range(last, -1, -1):
            after = relative_values[min(failures + 1, last)]
            spells = best_spells(
                model, failures, ages, ages, nodes, after, rate, offsets, pace, curved, 0.0, moves
            )
            for node in range(size):
                totals[0, failures, node] = spells[node, COST] - rate * spells[node, TIME]
                totals[1, failures, node] = spells[node, TIME]
                leaks[node] = spells[node, RENEWED] + model.discount * spells[node, TIME]
            if failures == last:
                _factorise(moves, leaks)
            for part in range(2):
                later = totals[part, min(failures + 1, last)]
                _add_onward(moves, totals[part, failures], later, failures == last)
        change = float(totals[0, 0, 0] / totals[1, 0, 0])
        rate += change
        converged = abs(change) <= step * rate
        for failures in range(last + 1):
            for node in range(size):
                relative_value = totals[0, failures, node] - change * totals[1, failures, node]
                allowed = step * (abs(relative_value) + model.replacement + rate * pace)
                converged = (
                    converged and abs(relative_value - relative_values[failures, node]) <= allowed
                )
                relative_values[failures, node] = relative_value
        if converged or not math.isfinite(rate):
            return rate
    return math.nan


@kernel
def visits(moves: Floats, leaks: Floats, arriving: Floats) -> None:
    """Overwrite each row of `arriving` with the restarts at each node that it leads to in all."""
    _factorise(moves, leaks)
    for row in range(len(arriving)):
        counts = arriving[row]
        for node in range(len(counts)):
            for other in range(node):
                counts[node] += counts[other] * moves[other, node]
            counts[node] /= moves[node, node]
        for node in range(len(counts) - 1, -1, -1):
            for other in range(node + 1, len(counts)):
                counts[node] += counts[other] * moves[other, node]
