"""The transition matrix that best explains pairs of inspections, some more than a slot apart.

This is the EM algorithm, with the unseen moves as the missing data. Its expected counts of moves
are `P` times the derivative of the log-likelihood by `P`, which is found by going back along the
chain of products that forms each power of `P`. A gap of `k` slots then costs about `log k`
products, not `k`.
"""

import numpy as np

from app.core.arrays import Flags, Floats, Integers
from app.solvers.hazard_fit.rounds import plan_rounds
from app.solvers.jit import inline_kernel, vector_kernel


def fit_transition(
    before: Integers, after: Integers, gaps: Integers, states: int, units: Floats | None = None
) -> tuple[Floats, float]:
    """The matrix, and the most that an entry moved in the last round. A state that starts no pair
    keeps itself. `units` is how many each pair stands for, by default one."""
    starts = np.bincount(before, minlength=states) > 0
    cells = before * states + after
    if states == 1 or not (gaps > 1).any():
        counts = np.bincount(cells, units, states**2).reshape(states, states) + np.diag(~starts)
        return counts / counts.sum(axis=1, keepdims=True), 0.0
    distinct, which = np.unique(gaps, return_inverse=True)
    rounds, _ = plan_rounds(distinct, states)
    factors, nodes = _products(distinct.tolist())
    pairs, place = np.unique(nodes[which] * states**2 + cells, return_inverse=True)
    counts = np.bincount(place, units).astype(np.int64)
    matrix = np.eye(states) / 2 + 1 / (2 * states)
    return matrix, _iterate(matrix, factors, pairs, counts, starts, rounds)


def _products(gaps: list[int]) -> tuple[Integers, Integers]:
    """A recipe for the rising powers `gaps`. Node 0 is the matrix, and node `n + 1` is the product
    of the nodes `factors[n]`. Also returns the node of each gap."""
    factors = [(bit, bit) for bit in range(gaps[-1].bit_length() - 1)]
    nodes, node, power = [], 0, 1
    for gap in gaps:
        for bit in range((gap - power).bit_length()):
            if (gap - power) >> bit & 1:
                factors.append((node, bit))
                node = len(factors)
        nodes.append(node)
        power = gap
    return np.array(factors, dtype=np.int64), np.array(nodes, dtype=np.int64)


@vector_kernel
def _iterate(
    matrix: Floats, factors: Integers, pairs: Integers, counts: Integers, starts: Flags, rounds: int
) -> float:
    """Improve `matrix` in place. `pairs` index the flattened `[node, state, state]`."""
    states, moved = len(matrix), 1.0
    powers = np.empty((len(factors) + 1, states, states))
    slopes = np.empty_like(powers)
    flat_powers, flat_slopes = powers.reshape(-1), slopes.reshape(-1)
    for _ in range(rounds):
        for cell in range(len(flat_powers)):
            flat_powers[cell] = flat_slopes[cell] = 0.0
        _fill_powers(matrix, factors, powers)
        for pair in range(len(pairs)):
            flat_slopes[pairs[pair]] = counts[pair] / max(flat_powers[pairs[pair]], 1e-200)
        _pass_slopes_back(factors, powers, slopes)
        moved = _update(matrix, slopes, starts)
        if moved < 1e-10:
            break
    return moved


@inline_kernel
def _fill_powers(matrix: Floats, factors: Integers, powers: Floats) -> None:
    """Fill `powers[node]`, which starts as zeros, with each product of the recipe."""
    states = len(matrix)
    for row in range(states):
        for column in range(states):
            powers[0, row, column] = matrix[row, column]
    for node in range(len(factors)):
        left, right = factors[node, 0], factors[node, 1]
        for row in range(states):
            for inner in range(states):
                entry = powers[left, row, inner]
                for column in range(states):
                    powers[node + 1, row, column] += entry * powers[right, inner, column]


@inline_kernel
def _pass_slopes_back(factors: Integers, powers: Floats, slopes: Floats) -> None:
    """Carry the log-likelihood's derivative by each product back to its factors, and so node 0."""
    states = powers.shape[1]
    for node in range(len(factors) - 1, -1, -1):
        left, right = factors[node, 0], factors[node, 1]
        for row in range(states):
            for inner in range(states):
                entry, total = powers[left, row, inner], 0.0
                for column in range(states):
                    total += slopes[node + 1, row, column] * powers[right, inner, column]
                    slopes[right, inner, column] += entry * slopes[node + 1, row, column]
                slopes[left, row, inner] += total


@inline_kernel
def _update(matrix: Floats, slopes: Floats, starts: Flags) -> float:
    """Set each row to its shares of the expected moves. Returns the most that an entry moved."""
    states = len(matrix)
    moved = 0.0
    for row in range(states):
        total = 0.0
        for column in range(states):
            total += matrix[row, column] * slopes[0, row, column]
        for column in range(states):
            share = 1.0 if row == column else 0.0
            if starts[row]:
                share = matrix[row, column] * slopes[0, row, column] / total
            moved = max(moved, abs(share - matrix[row, column]))
            # An entry on its way to 0 would slow every product once it became subnormal.
            matrix[row, column] = share if share > 1e-60 else 0.0
    return moved
