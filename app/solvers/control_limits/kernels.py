"""The scenario tree with its nodes merged: all that follows a node depends on age and state.

Every table is `[state, age]`, ages innermost so that loops vectorise. An age counts the stages
that a unit had run when the stage began. In stage `s`, ages below `s` belong to successors, the
units put in during the plan, and age `s` to the first unit, whose real age may be off the grid.
So each loop over successors is followed by one line for the first unit.

Kernels see hazards as ranks. A policy is `[stage, state]`: the lowest rank replaced at the
inspection that ends the stage. Control limits are the policies that treat all states alike.

The forward pass is here, and the backward pass in `induction`. On a long horizon most ages are
beyond any unit's life, so `forward` stops at the oldest successor that may be in service.
"""

from typing import NamedTuple

import numpy as np

from app.core.arrays import Floats, Integers
from app.solvers.jit import inline_kernel, kernel, vector_kernel

SUCCESSOR, FIRST = 0, 1
INDIFFERENT = 1e-12  # A unit is kept unless replacing it gains more than rounding could.
VANISHED = 1e-290  # Smaller chances are dropped, because subnormal numbers are slow.


class StageTables(NamedTuple):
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
    wears_from: int  # From this age on, an older successor is no safer and ranks no lower.


class Nodes(NamedTuple):
    """All nodes in order of hazard. A node's rank is the position of the first one tied with it."""

    rank: Integers
    state: Integers
    age: Integers
    earliest: Integers  # The first stage at whose end some policy can find it,
    latest: Integers  # and the last.


class Inspected(NamedTuple):
    """What some inspections find, one a row."""

    chance: Floats  # `[row, state, age]`. Of successors' ages, only the first `ages` are filled.
    ages: Integers  # `[row, state]`. No successor is found at this age or beyond.


@vector_kernel
def forward(
    chain: StageTables,
    policy: Integers,
    begin: int,
    end: int,
    mass: Floats,
    found: Inspected,
    failed: Floats,
    replaced: Floats,
) -> None:
    """Carry `mass`, the chance of each node, from the start of stage `begin` to that of `end`.

    Fills `failed[stage]` and `replaced[stage]`, and row `stage - begin` of `found`, going round
    if it has fewer rows.
    """
    rank, chances, states = chain.rank, found.chance, len(mass)
    running = np.full(states, begin)  # No successor in service is this old.
    for stage in range(begin, end):
        row = (stage - begin) % len(chances)
        for state in range(states):
            while running[state] > 0 and mass[state, running[state] - 1] == 0:
                running[state] -= 1
        failing = _run_stage(chain, stage, mass, running, found, row)

        leaving = 0.0
        for state in range(states):
            limit, ages = policy[stage, state], found.ages[row, state]
            mass[state, stage] = 0.0  # The first unit leaves this age to successors.
            for age in range(ages):
                share, goes = chances[row, state, age], rank[SUCCESSOR, state, age] >= limit
                leaving += share * goes  # As a choice, this sum would not vectorise.
                mass[state, age + 1] = 0.0 if goes | (share < VANISHED) else share
            share, goes = chances[row, state, stage], rank[FIRST, state, stage] >= limit
            leaving += share if goes else 0.0
            mass[state, stage + 1] = 0.0 if goes | (share < VANISHED) else share
            running[state] = ages + 1
        failed[stage], replaced[stage] = failing, leaving
        renewed = leaving + failing if chain.ends_life else leaving
        for state in range(states):
            mass[state, 0] = renewed * chain.new_unit[state]


@inline_kernel
def _run_stage(
    chain: StageTables, stage: int, mass: Floats, running: Integers, found: Inspected, row: int
) -> float:
    """Fill a row of `found` from `mass` at the stage's start. Returns the expected failures."""
    failures, survival, transition = chain.failures, chain.survival, chain.transition
    chances, states, failing = found.chance, len(mass), 0.0
    for state in range(states):
        ages = 0
        for before in range(states):
            if transition[before, state] > 0 or before == state:
                ages = max(ages, running[before])
        found.ages[row, state] = ages
        stay = transition[state, state]  # This move shares a pass with the failures.
        for age in range(ages):
            failing += mass[state, age] * failures[SUCCESSOR, state, age]
            alive = survival[SUCCESSOR, state, age] if chain.ends_life else 1.0
            chances[row, state, age] = stay * alive * mass[state, age]
        failing += mass[state, stage] * failures[FIRST, state, stage]
        chances[row, state, stage] = stay * survival[FIRST, state, stage] * mass[state, stage]
        for before in range(states):
            move = transition[before, state]
            if move > 0 and before != state:
                priced = state if chain.priced_at_end else before
                for age in range(running[before]):
                    alive = survival[SUCCESSOR, priced, age] if chain.ends_life else 1.0
                    chances[row, state, age] += move * alive * mass[before, age]
                alive = survival[FIRST, priced, stage]
                chances[row, state, stage] += move * alive * mass[before, stage]
    return failing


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
