"""Turnbull's (1976) estimate of survival from failures that are known only to a span."""

import numpy as np

from app.core.arrays import Floats, Integers
from app.solvers.jit import kernel


@kernel
def self_consistent(
    unless_failed: Floats, first: Integers, last: Integers, counts: Floats, rounds: int
) -> Floats:
    """The survival before the first step and after each, by the EM algorithm.

    `unless_failed` is the number at risk at each step, had no unit failed. Each round shares
    `counts[span]` among its steps as the curve does, and takes the product limit of those shares.
    """
    steps = len(unless_failed)
    survival, failures, density = np.empty(steps + 1), np.empty(steps), np.empty(steps + 1)
    for step in range(steps + 1):
        survival[step] = 1 - step / (steps + 1)
    for _ in range(rounds):
        for step in range(steps):
            failures[step] = density[step] = 0.0
        for span in range(len(first)):
            chance = survival[first[span]] - survival[last[span] + 1]
            if first[span] == last[span] or chance < 1e-14:
                failures[last[span]] += counts[span]
            else:
                density[first[span]] += counts[span] / chance
                density[last[span] + 1] -= counts[span] / chance
        level, gone, before, moved = 0.0, 0.0, 1.0, 0.0
        for step in range(steps):
            level += density[step]
            failed = failures[step] + max(level, 0.0) * (before - survival[step + 1])
            before, left = survival[step + 1], max(unless_failed[step] - gone, failed, 1e-300)
            survival[step + 1] = survival[step] * (1 - failed / left)
            gone, moved = gone + failed, max(moved, abs(survival[step + 1] - before))
        if moved < 1e-10:
            break
    return survival
