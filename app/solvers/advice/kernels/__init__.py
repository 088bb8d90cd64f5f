"""The two loops of `select` that are compiled: sampling mixtures, and following a chain."""

import math

import numpy as np

from app.core.arrays import Floats, Integers
from app.solvers.jit import kernel, vector_kernel


@kernel
def _draw(weights: Floats, count: int, uniform: float) -> int:
    """One of the first `count` places, with chances in proportion to `weights`."""
    left = 0.0
    for place in range(count):
        left += weights[place]
    left *= uniform
    for place in range(count - 1):
        left -= weights[place]
        if left < 0:
            return place
    return count - 1


@vector_kernel
def _add(totals: Floats, terms: Floats, sign: float) -> None:
    for place in range(len(totals)):
        totals[place] += sign * terms[place]


@kernel
def _posterior(log_prior: Floats, log_likelihood: Floats, chances: Floats) -> None:
    """Fill `chances` with the posterior of each shape."""
    top, total = -math.inf, 0.0
    for shape in range(len(chances)):
        top = max(top, log_prior[shape] + log_likelihood[shape])
    for shape in range(len(chances)):
        below = log_prior[shape] + log_likelihood[shape] - top
        chances[shape] = math.exp(below) if below > -30 else 0.0
        total += chances[shape]
    for shape in range(len(chances)):
        chances[shape] /= total


@kernel
def _weigh_groups(size: Floats, shape_of: Integers, log_density: Floats, weights: Floats) -> int:
    """Fill in how well each group suits one failure, and count the groups that are not empty."""
    groups = 0
    for each in range(len(shape_of)):
        groups += size[each] > 0
        weights[each] = (size[each] > 0) * (size[each] + 1) * math.exp(log_density[shape_of[each]])
    return groups


@kernel
def sample_mixtures(
    log_density: Floats,
    log_prior: Floats,
    alone: Floats,
    openings: Floats,
    counted: Floats,
    uniforms: Floats,
    by_age: int,
    share: Floats,
    drawn: Integers,
) -> float:
    """Gibbs-sample groupings of the failures, in which each group follows one shape.

    `log_density[failure, shape]` is how well a shape explains a failure, and `alone[failure]` the
    density averaged over the prior. In sweep `s` a failure opens a group beside `k` others with the
    weight `openings[s, k]`. Each sweep adds, times `counted[s]`, each shape's share of the failures
    to `share`, and notes each group's shape and size in `drawn[s, group]`. `uniforms[s]` has two
    numbers for each failure and one for each group. Returns the chance that some group follows a
    shape other than the first `by_age`.
    """
    failures, shapes = log_density.shape
    most = openings.shape[1]
    group, size = np.full(failures, -1), np.zeros(most + 1)
    shape_of, sums = np.zeros(most, np.int64), np.zeros((most, shapes))
    weights, chances = np.zeros(most + 1), np.zeros(shapes)
    belief = 0.0
    for sweep in range(len(counted)):
        for failure in range(failures):
            old = group[failure]
            size[old] -= 1  # In the first sweep this is the spare last entry.
            groups = _weigh_groups(size, shape_of, log_density[failure], weights)
            weights[most] = openings[sweep, groups] * alone[failure] if groups < most else 0.0
            new = _draw(weights, most + (groups < most), uniforms[sweep, failure])
            if new == most:
                new = 0
                while size[new] > 0:
                    new += 1
                _posterior(log_prior, log_density[failure], chances)
                shape_of[new] = _draw(chances, shapes, uniforms[sweep, failures + failure])
            if new != old:
                _add(sums[new], log_density[failure], 1.0)
                if old >= 0:
                    _add(sums[old], log_density[failure], -1.0)
            group[failure] = new
            size[new] += 1

        all_by_age = 1.0
        for each in range(most):
            if size[each] > 0:
                _posterior(log_prior, sums[each], chances)
                shape_of[each] = _draw(chances, shapes, uniforms[sweep, 2 * failures + each])
                _add(share, chances, counted[sweep] * size[each] / failures)
                all_by_age *= chances[:by_age].sum()
                drawn[sweep, each, 0], drawn[sweep, each, 1] = shape_of[each], size[each]
        belief += counted[sweep] * (1 - all_by_age)
    return belief


@vector_kernel
def follow(
    survival: Floats, transition: Floats, shares: Floats, limits: Floats, reach: Floats
) -> None:
    """Fill `reach[step, state]`, which holds zeros, with the chance of beginning a step there.

    Units begin in the states' `shares`. One that is in a state at or after the step in its `limits`
    is replaced, and does not begin that step.
    """
    steps, states = survival.shape
    for step in range(steps):
        left = 0.0
        for state in range(states):
            if step < limits[state]:
                arriving = shares[state] if step == 0 else 0.0
                if step > 0:
                    for before in range(states):
                        lives = reach[step - 1, before] * survival[step - 1, before]
                        arriving += lives * transition[before, state]
                reach[step, state] = arriving
                left += arriving
        if left < 1e-12:
            return
