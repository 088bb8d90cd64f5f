"""The cost of a rule that is the same at every inspection.

All successors' lives are then alike, so one life and the renewal equation price the whole plan,
at a small share of the work of a pass over all nodes.
"""

from app.core.arrays import Floats, Integers
from app.solvers.control_limits.kernels import FIRST, VANISHED, Chain
from app.solvers.jit import inline_kernel, kernel, vector_kernel


@kernel
def price_constant_rules(
    chain: Chain,
    start: Floats,
    starts_used: bool,
    last_failures: Floats,
    limits: Integers,
    costs: Floats,
    spent: Floats,
    ending: Floats,
    onward: Floats,
    mass: Floats,
    found: Floats,
) -> None:
    """Fill `costs` for the rules that replace from each of the ranks `limits`.

    The rest is scratch: two tables by state, and three by stage. Discounted to a life's start,
    `spent[age]` is its cost if the plan ends with that stage, and `ending[age]` the chance that a
    successor takes over after it. `onward[stage]` is the cost from a unit put in then.
    """
    states, stages = last_failures.shape
    for rule in range(len(limits)):
        for unit in range(2 if starts_used else 1):  # A successor, then a first unit that differs.
            for state in range(states):
                mass[state] = start[state] if unit == FIRST else chain.new_unit[state]
            length = _follow_life(
                chain, last_failures, unit, limits[rule], mass, found, spent, ending
            )
            for stage in range(0 if unit == FIRST else stages - 1, -1, -1):
                following = _dot(ending[:length], onward[stage + 1 :])
                onward[stage] = spent[stages - 1 - stage] + following
        costs[rule] = onward[0]


@inline_kernel
def _follow_life(
    chain: Chain,
    last_failures: Floats,
    unit: int,
    limit: int,
    mass: Floats,
    found: Floats,
    spent: Floats,
    ending: Floats,
) -> int:
    """Fill `spent` and `ending` for a life that starts as `mass`. Returns the ages in `ending`."""
    states, stages = last_failures.shape
    total, length, alive = 0.0, 0, True
    for age in range(stages):
        spent[age] = total
        if not alive:
            continue
        for state in range(states):
            spent[age] += chain.per_failure * (mass[state] * last_failures[state, age])
        if age == stages - 1:
            break

        failing = leaving = 0.0
        for state in range(states):
            failing += mass[state] * chain.failures[unit, state, age]
            mass[state] *= 1.0 if chain.priced_at_end else chain.survival[unit, state, age]
        for state in range(states):
            share = 0.0
            for before in range(states):
                share += mass[before] * chain.transition[before, state]
            share *= chain.survival[unit, state, age] if chain.priced_at_end else 1.0
            found[state] = chain.discount * share
        alive = False
        for state in range(states):
            goes = chain.rank[unit, state, age] >= limit
            leaving += found[state] if goes else 0.0
            mass[state] = 0.0 if goes or found[state] < VANISHED else found[state]
            alive |= mass[state] > 0
        total += chain.per_failure * failing + chain.replacement * leaving
        ending[age] = leaving + (chain.discount * failing if chain.ends_life else 0.0)
        length = age + 1
    return length


@vector_kernel
def _dot(left: Floats, right: Floats) -> float:
    """Over the length of the shorter."""
    total = 0.0
    for index in range(min(len(left), len(right))):
        total += left[index] * right[index]
    return total
