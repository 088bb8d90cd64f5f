"""A group in numbers, and the kernel that carries it exactly through the stages under one limit.

A component's *slot* says how old it is at a stage's start. Slot `a` is a replacement that has run
`a` stages, and slot `stages + a` is today's component after `a` stages. A *joint state* is every
component's state, as the digits of one number.
"""

from typing import NamedTuple

import numpy as np

from app.core.arrays import Flags, Floats, Integers
from app.solvers.jit import inline_kernel, kernel, vector_kernel
from app.solvers.load_sharing.node import FailedSets, NodeCache, cached_unreliability

# The rows of the totals that both kernels fill. Costs are not yet discounted.
UNRELIABILITY, REPAIR, FAILURES, REPLACEMENT, REPLACEMENTS, STOP = range(6)
MEASURES = 6

# A positive chance is never taken as less, so a product of two cannot underflow, and the `worst`
# basis sees every node that can occur.
LEAST_CHANCE = 1e-150


class GroupTables(NamedTuple):
    """A group in numbers."""

    code: Integers
    """`[component, slot, state]`: its row in the node cache's components."""
    accrued: Floats
    """`[span, component, slot]`: the failures expected in a stage at a log risk of 0."""
    moves: Floats
    """`[component, neighbour's state, from, to]`. The second axis may have length 1."""
    exposed_risk: Floats
    """`[component, neighbour's state, state]`: the mean risk factor that prices a stage."""
    new_shares: Floats
    """`[component, state]`, in a new component."""
    start_shares: Floats
    """`[component, state]`, today."""
    repair: Floats
    replacement: Floats
    used: Flags
    """`[component]`: whether it is older today than a new one."""
    exposed_at_end: bool
    last_span: int
    """1 if the last stage is short, else 0."""


class JointChain(NamedTuple):
    """The chain of joint states."""

    states: Integers
    """`[joint state, component]`. Component 0 is the lowest digit."""
    moves: Floats
    """`[from, to]`."""
    exposed_risk: Floats
    """`[joint state, component]`."""
    start_shares: Floats


class ExactMemory(NamedTuple):
    """What the exact kernel keeps between limits."""

    mass: Floats
    """`[births, joint state]`, all zero between calls. The digits of `births` are the stages in
    which the components went into service."""
    exposed: Floats
    """`[ages, joint state]`: the unreliability if those states set the hazards; 0 if not known."""
    averaged: Floats
    """`[ages, joint state]`: a node's unreliability; with `exposure: end`, a mean of `exposed`."""


@kernel
def _learn_node(
    group: GroupTables,
    chain: JointChain,
    memory: ExactMemory,
    cache: NodeCache,
    sets: FailedSets,
    slots: Integers,
    span: int,
    row: int,
    joint: int,
) -> None:
    """Fill `memory.averaged[row, joint]`."""
    key = np.empty(len(slots) + 1, dtype=np.int64)
    key[-1] = span + 1
    mean = 0.0
    first, stop = (0, len(chain.moves)) if group.exposed_at_end else (joint, joint + 1)
    for exposed in range(first, stop):
        chance = chain.moves[joint, exposed] if group.exposed_at_end else 1.0
        if chance > 0 and memory.exposed[row, exposed] == 0:
            for each in range(len(slots)):
                key[each] = group.code[each, slots[each], chain.states[exposed, each]]
            memory.exposed[row, exposed] = cached_unreliability(cache, sets, key)
        mean += chance * memory.exposed[row, exposed]
    memory.averaged[row, joint] = mean


@kernel
def _draw_new_states(mass: Floats, shares: Floats, digit: int) -> None:
    """Spread `mass[joint state]` from state 0 of the component at `digit` over its `shares`."""
    states = len(shares)
    for block in range(0, len(mass), digit * states):
        for joint in range(block, block + digit):
            chance = mass[joint]
            if chance > 0:
                for state in range(states):
                    share = max(shares[state], LEAST_CHANCE) if shares[state] > 0 else 0.0
                    mass[joint + state * digit] = max(chance, LEAST_CHANCE) * share


@inline_kernel
def _read_births(
    births: int, stage: int, stages: int, used: Flags, slots: Integers, birth_shift: Integers
) -> tuple[int, bool]:
    """Fill each component's slot, and what replacing it after this stage adds to `births`.

    Returns the ages as the digits of one number, and whether a used component is still in service.
    """
    ages, digit, any_used = 0, 1, False
    for each in range(len(slots)):
        birth = births % stages
        births //= stages
        slots[each] = stages + stage if birth == 0 else stage - birth
        birth_shift[each] = (stage + 1 - birth) * digit
        ages += (stage - birth) * digit
        any_used |= birth == 0 and used[each]
        digit *= stages
    return ages, any_used


@inline_kernel
def _move_mass(
    mass: Floats,
    births: int,
    exposed_risk: Floats,
    moves: Floats,
    last: bool,
    risk: Floats,
    moved: Floats,
) -> None:
    """Empty `mass[births]` into `moved`, a stage on, and fill each component's weighted `risk`."""
    for each in range(len(risk)):
        risk[each] = 0.0
    for joint in range(len(moved)):
        moved[joint] = 0.0
    for joint in range(len(moved)):
        if mass[births, joint] != 0:
            chance = max(mass[births, joint], LEAST_CHANCE)
            mass[births, joint] = 0.0
            for each in range(len(risk)):
                risk[each] += chance * exposed_risk[joint, each]
            for following in range(0 if last else len(moved)):
                moved[following] += chance * moves[joint, following]


@inline_kernel
def _inspect(
    moved: Floats,
    births: int,
    slots: Integers,
    birth_shift: Integers,
    due: Flags,
    joint_states: Integers,
    prices: Floats,
    spares: int,
    mass: Floats,
    live: Integers,
    listed: Flags,
    count: int,
) -> tuple[bool, int, float, float, float]:
    """Replace what is due in `moved`, put it back in `mass`, and list new births after `count`.

    Returns whether any mass stays at `births`, the new count, and the expected cost of
    replacements, their number, and the chance of a stop.
    """
    stays = False
    replacement = replacements = stop = 0.0
    for joint in range(len(moved)):
        chance = moved[joint]
        if chance == 0:
            continue
        new_births, new_joint, digit, replaced = births, joint, 1, 0
        for each in range(len(slots)):
            state = joint_states[joint, each]
            if due[each, slots[each] + 1, state]:
                new_births += birth_shift[each]
                new_joint -= state * digit
                replaced += 1
                replacement += chance * prices[each]
            digit *= due.shape[2]
        mass[new_births, new_joint] += chance
        if replaced == 0:
            stays = True
            continue
        replacements += chance * replaced
        stop += chance if replaced > spares else 0.0
        if not listed[new_births]:
            listed[new_births] = True
            live[count] = new_births
            count += 1
    return stays, count, replacement, replacements, stop


@kernel
def _admit_new(
    mass: Floats, new_shares: Floats, arrived: Integers, birth: int, stages: int
) -> None:
    """For each of the `arrived` births, draw the states of the components born at `birth`."""
    for births in arrived:
        rest, digit = births, 1
        for each in range(len(new_shares)):
            if new_shares[each, 0] < 1 and rest % stages == birth:
                _draw_new_states(mass[births], new_shares[each], digit)
            rest //= stages
            digit *= new_shares.shape[1]


@vector_kernel
def carry_exactly(
    group: GroupTables,
    chain: JointChain,
    memory: ExactMemory,
    cache: NodeCache,
    sets: FailedSets,
    due: Flags,
    worst: bool,
    totals: Floats,
) -> None:
    """Add each stage's expectations to `totals[measure, stage]`, visiting only ages with mass.

    `due[component, slot, state]` is whether an inspection replaces it.
    """
    size, stages, joints = len(due), totals.shape[1], len(chain.moves)
    mass, averaged, moves = memory.mass, memory.averaged, chain.moves
    joint_states, exposed_risk, prices = chain.states, chain.exposed_risk, group.replacement
    live, listed = np.zeros(len(mass), dtype=np.int64), np.zeros(len(mass), dtype=np.bool_)
    slots, birth_shift = np.empty(size, dtype=np.int64), np.empty(size, dtype=np.int64)
    risk, moved = np.empty(size), np.empty(joints)
    for joint in range(joints):
        mass[0, joint] = chain.start_shares[joint]
    count = 1
    for stage in range(stages):
        last = stage == stages - 1
        span = group.last_span if last else 0
        before, kept = count, 0
        unreliability = replacement = replacements = stop = 0.0
        for index in range(before):
            births = live[index]
            ages, any_used = _read_births(births, stage, stages, group.used, slots, birth_shift)
            # Equal ages make equal nodes in any stage, but for a used component or a short stage.
            row = ages + len(mass) * (2 if span else 1 if any_used else 0)
            for joint in range(joints):
                if mass[births, joint] != 0:
                    if averaged[row, joint] == 0:
                        _learn_node(group, chain, memory, cache, sets, slots, span, row, joint)
                    lost, chance = averaged[row, joint], max(mass[births, joint], LEAST_CHANCE)
                    unreliability = (
                        max(unreliability, lost) if worst else unreliability + chance * lost
                    )
            _move_mass(mass, births, exposed_risk, moves, last, risk, moved)
            for each in range(size):
                failures = risk[each] * group.accrued[span, each, slots[each]]
                totals[FAILURES, stage] += failures
                totals[REPAIR, stage] += failures * group.repair[each]
            stays, count, cost, number, stopping = _inspect(
                moved,
                births,
                slots,
                birth_shift,
                due,
                joint_states,
                prices,
                sets.spares,
                mass,
                live,
                listed,
                count,
            )
            replacement += cost
            replacements += number
            stop += stopping
            live[kept] = births  # The next births overwrite this, unless it stays.
            kept += stays

        totals[UNRELIABILITY, stage] = unreliability
        if last:
            return
        totals[REPLACEMENT, stage + 1] = replacement
        totals[REPLACEMENTS, stage + 1] = replacements
        totals[STOP, stage + 1] = stop
        _admit_new(mass, group.new_shares, live[before:count], stage + 1, stages)
        for index in range(before, count):
            live[kept + index - before] = live[index]
        count += kept - before
