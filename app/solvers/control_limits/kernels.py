"""The scenario tree with its nodes merged: all that follows a node depends on age and state.

Every table is `[state, age]`, ages innermost so that loops vectorise. An age counts the stages
that a unit had run when the stage began. In stage `s`, ages below `s` belong to successors, the
units put in during the plan, and age `s` to the first unit, whose real age may be off the grid.
So each loop over successors is followed by one line for the first unit.

Kernels see hazards as ranks. A policy is `[stage, state]`: the lowest rank replaced at the
inspection that ends the stage. Control limits are the policies that treat all states alike.
"""

from typing import NamedTuple

from app.core.arrays import Floats, Integers
from app.solvers.jit import inline_kernel, kernel, vector_kernel

SUCCESSOR, FIRST = 0, 1
INDIFFERENT = 1e-12  # A unit is kept unless replacing it gains more than rounding could.
VANISHED = 1e-290  # Smaller chances are dropped, because subnormal numbers are slow.
NUDGE = 1e-15  # The weight of a node that the plan never reaches, which only breaks ties.


class Chain(NamedTuple):
    """The model in arrays. Those with three axes are `[SUCCESSOR or FIRST, state, age]`."""

    transition: Floats
    new_unit: Floats
    failures: Floats  # Expected in a full stage, by the state at its start.
    survival: Floats  # The chance that the life outlasts the stage, by the state that prices it.
    rank: Integers  # Of the hazard at the stage's end.
    never: int  # A rank above all others.
    replacement: float
    per_failure: float
    discount: float  # Over one interval.
    ends_life: bool
    priced_at_end: bool


class Nodes(NamedTuple):
    """All nodes in order of hazard. A node's rank is the position of the first one tied with it."""

    rank: Integers
    state: Integers
    age: Integers
    earliest: Integers  # The first stage at whose end some policy can find it,
    latest: Integers  # and the last.


@vector_kernel
def forward(
    chain: Chain,
    policy: Integers,
    begin: int,
    end: int,
    mass: Floats,
    found: Floats,
    failed: Floats,
    replaced: Floats,
) -> None:
    """Carry `mass`, the chance of each node, from the start of stage `begin` to that of `end`.

    Fills `failed[stage]` and `replaced[stage]`, and `found[(stage - begin) % len(found)]` with
    the chances that the stage's inspection finds.
    """
    failures, survival, rank = chain.failures, chain.survival, chain.rank
    states = len(mass)
    for stage in range(begin, end):
        row = (stage - begin) % len(found)
        failing = leaving = 0.0
        for state in range(states):
            for age in range(stage):
                failing += mass[state, age] * failures[SUCCESSOR, state, age]
                found[row, state, age] = 0.0
            failing += mass[state, stage] * failures[FIRST, state, stage]
            found[row, state, stage] = 0.0
            for before in range(states):
                chance = chain.transition[before, state]
                if chance > 0:
                    priced = state if chain.priced_at_end else before
                    for age in range(stage):
                        alive = survival[SUCCESSOR, priced, age] * mass[before, age]
                        found[row, state, age] += chance * alive
                    alive = survival[FIRST, priced, stage] * mass[before, stage]
                    found[row, state, stage] += chance * alive
        for state in range(states):
            limit = policy[stage, state]
            for age in range(stage):
                share, goes = found[row, state, age], rank[SUCCESSOR, state, age] >= limit
                leaving += share if goes else 0.0
                mass[state, age + 1] = 0.0 if goes | (share < VANISHED) else share
            share, goes = found[row, state, stage], rank[FIRST, state, stage] >= limit
            leaving += share if goes else 0.0
            mass[state, stage + 1] = 0.0 if goes | (share < VANISHED) else share
        failed[stage], replaced[stage] = failing, leaving
        renewed = leaving + failing if chain.ends_life else leaving
        for state in range(states):
            mass[state, 0] = renewed * chain.new_unit[state]


@vector_kernel
def backward(
    chain: Chain,
    nodes: Nodes,
    policy: Integers,
    begin: int,
    end: int,
    keep: Floats,
    later: Floats,
    found: Floats,
) -> None:
    """Carry `keep`, the cost from each node on, from the start of stage `end` to that of `begin`.

    Fills `policy` for those stages. With no rows in `found` this is backward induction. Given
    the rows that `forward` left there, each stage takes the one limit that is best for them.
    `later` is scratch, shaped like `keep`.
    """
    rank, never, states = chain.rank, chain.never, len(keep)
    for stage in range(end - 1, begin - 1, -1):
        new = 0.0
        for state in range(states):
            new += chain.new_unit[state] * keep[state, 0]
        renew = chain.replacement + new
        dearer = renew * (1 + INDIFFERENT)

        low = never
        for state in range(states):
            lowest = rank[FIRST, state, stage] if keep[state, stage + 1] > dearer else never
            for age in range(stage):
                cost, place = keep[state, age + 1], rank[SUCCESSOR, state, age]
                later[state, age] = min(cost, renew)
                lowest = min(lowest, place if cost > dearer else never)
            later[state, stage] = min(keep[state, stage + 1], renew)
            policy[stage, state] = lowest
            low = min(low, lowest)

        if len(found):
            limit = _best_limit(nodes, rank, stage, low, keep, renew, found[stage - begin])
            for state in range(states):
                policy[stage, state] = limit
                for age in range(stage):
                    cost = keep[state, age + 1]
                    later[state, age] = renew if rank[SUCCESSOR, state, age] >= limit else cost
                cost = keep[state, stage + 1]
                later[state, stage] = renew if rank[FIRST, state, stage] >= limit else cost

        _step_back(chain, stage, new, later, keep)


@inline_kernel
def _step_back(chain: Chain, stage: int, new: float, later: Floats, keep: Floats) -> None:
    """Fill `keep` at a stage's start from `later` at its end, where a new unit costs `new`."""
    failures, survival, states = chain.failures, chain.survival, len(keep)
    price = chain.per_failure + (chain.discount * new if chain.ends_life else 0.0)
    for state in range(states):
        begun = False  # The first move's pass also bills the failures, which saves a pass.
        for after in range(states):
            if chain.transition[state, after] > 0:
                weight = chain.discount * chain.transition[state, after]
                priced = after if chain.priced_at_end else state
                for age in range(stage):
                    alive = survival[SUCCESSOR, priced, age] if chain.ends_life else 1.0
                    bill = price * failures[SUCCESSOR, state, age]
                    cost = keep[state, age] if begun else bill
                    keep[state, age] = cost + weight * (alive * later[after, age])
                alive = survival[FIRST, priced, stage]
                cost = keep[state, stage] if begun else price * failures[FIRST, state, stage]
                keep[state, stage] = cost + weight * (alive * later[after, stage])
                begun = True


@vector_kernel
def _best_limit(
    nodes: Nodes, rank: Integers, stage: int, low: int, keep: Floats, renew: float, found: Floats
) -> int:
    """The cheapest rank to replace from, given that all below `low` are better kept."""
    dearer, nudge = renew * (1 + INDIFFERENT), renew * NUDGE
    high = -1  # All above it are better replaced, so only the ranks between need be tried.
    for state in range(len(keep)):
        for age in range(stage):
            place = rank[SUCCESSOR, state, age]
            high = max(high, -1 if keep[state, age + 1] > dearer else place)
        high = max(high, -1 if keep[state, stage + 1] > dearer else rank[FIRST, state, stage])

    best, least, extra = low, 0.0, 0.0  # `extra` is the cost of keeping all from `low` to here.
    for node in range(low, len(nodes.rank) + 1):
        if node == len(nodes.rank) or nodes.rank[node] == node:
            if extra < least - nudge / 2:
                best, least = node, extra
            if node > high:
                break
        if nodes.earliest[node] <= stage <= nodes.latest[node]:
            state, age = nodes.state[node], nodes.age[node]
            cost = keep[state, age + 1]
            extra += found[state, age] * (cost - renew) + (nudge if cost > dearer else -nudge)
    return best


@kernel
def find_neighbours(nodes: Nodes, limits: Integers, below: Integers, above: Integers) -> None:
    """Fill in each stage's last possible node kept (or -1) and first replaced (or the end)."""
    earliest, latest = nodes.earliest, nodes.latest
    for stage in range(len(limits)):
        node = limits[stage] - 1
        while node >= 0 and not earliest[node] <= stage <= latest[node]:
            node -= 1
        below[stage] = node
        node = limits[stage]
        while node < len(earliest) and not earliest[node] <= stage <= latest[node]:
            node += 1
        above[stage] = node
