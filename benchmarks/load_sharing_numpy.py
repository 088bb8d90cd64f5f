"""The load-sharing search in plain NumPy, as the peer of `bench_load_sharing`.

It covers one group of two new components of which one is required, with `exposure: end`, the
`average` basis, whole stages and no discount. Every node's reliability is found once, by a
vectorised Gauss rule, and a dense distribution over both ages and both states is carried forward
for each limit.
"""

import numpy as np

from app.core.arrays import Floats
from app.solvers.load_sharing.definition import LoadSharingDefinition

POINTS = 24


def _node_unreliability(definition: LoadSharingDefinition) -> Floats:
    """`[age, age, state, state]`. Either one fails first, and the other before the stage ends."""
    group, span = definition.groups[0], definition.interval
    shared, alone = np.exp(group.log_stress)
    roots, weights = np.polynomial.legendre.leggauss(POINTS)
    # Time runs as a cube, which smooths a new component's hazard.
    time = span * ((roots + 1) / 2) ** 3
    weights = weights * 1.5 * span * ((roots + 1) / 2) ** 2
    ages = span * np.arange(definition.stages)[:, None, None]
    rates, so_far, to_come = [], [], []
    for member, axes in zip(group.members, [(1, 3), (0, 2)], strict=True):
        risk, hazard = np.exp(member.log_risks)[:, None], member.hazard
        rates.append(np.expand_dims(risk * hazard.rate(ages + time), axes))
        so_far.append(np.expand_dims(risk * hazard.accrued(ages, time), axes))
        to_come.append(np.expand_dims(risk * hazard.accrued(ages + time, span - time), axes))
    both_fail = -sum(rates[first] * np.expm1(-alone * to_come[1 - first]) for first in (0, 1))
    return np.asarray(shared * np.exp(-shared * (so_far[0] + so_far[1])) * both_fail @ weights)


def search(definition: LoadSharingDefinition) -> tuple[float, float]:
    """The cost and unreliability of the cheapest limit that meets the floor."""
    group, stages, span = definition.groups[0], definition.stages, definition.interval
    one, two = group.members
    states, stress = group.states, np.exp(group.log_stress[0])
    moves = np.einsum("jik,ijl->ijkl", one.condition.matrices, two.condition.matrices)
    moves = moves.reshape(states**2, states**2)
    ages = span * np.arange(stages + 1)[:, None]
    hazards = [stress * np.exp(m.log_risks) * m.hazard.rate(ages[1:]) for m in (one, two)]
    repairs = [
        m.costs.repair * stress * np.exp(m.log_risks) * m.hazard.accrued(ages[:-1], span)
        for m in (one, two)
    ]
    repair = repairs[0][:, None, :, None] + repairs[1][None, :, None, :]
    lost = _node_unreliability(definition)

    def price(limit: float) -> tuple[float, float]:
        mass = np.zeros((1, 1, states, states))
        mass[0, 0, 0, 0] = 1.0
        cost = weakest = 0.0
        for run in range(1, stages + 1):
            mass = (mass.reshape(-1, states**2) @ moves).reshape(mass.shape)
            cost += float(np.vdot(mass, repair[:run, :run]))
            weakest = max(weakest, float(np.vdot(mass, lost[:run, :run])))
            if run == stages:
                break
            first, second = (1.0 * (hazard[:run] > limit) for hazard in hazards)
            grown = np.zeros((run + 1, run + 1, states, states))
            grown[1:, 1:] = mass * (1 - first)[:, None, :, None]
            grown[0, 1:, 0] = np.einsum("abij,ai->bj", mass, first)
            cost += one.costs.replacement * grown[0].sum()
            cost += definition.costs.downtime * np.vdot(grown[0, 1:, 0], second)
            grown[:, 0, :, 0] = np.einsum("abij,bj->ai", grown[:, 1:], second)
            grown[:, 1:] *= (1 - second)[None, :, None, :]
            cost += two.costs.replacement * grown[:, 0].sum()
            mass = grown
        return cost, weakest

    values = np.unique([hazard[:-1] for hazard in hazards])
    priced = map(price, [0, *(values[1:] + values[:-1]) / 2, np.inf])
    return min(each for each in priced if 1 - each[1] >= definition.min_reliability)
