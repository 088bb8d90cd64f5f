"""Kernels that carry one group through the stages under one limit: exactly, or on drawn histories.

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
    size, _, states = due.shape
    stages, joints = totals.shape[1], len(chain.moves)
    mass, averaged, moves = memory.mass, memory.averaged, chain.moves
    joint_states, exposed_risk = chain.states, chain.exposed_risk
    live = np.zeros(len(mass), dtype=np.int64)
    listed = np.zeros(len(mass), dtype=np.bool_)
    slots = np.empty(size, dtype=np.int64)
    birth_shift = np.empty(size, dtype=np.int64)
    risk = np.empty(size)
    moved = np.empty(joints)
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
            row, rest, digit, any_used = 0, births, 1, False
            for each in range(size):
                birth = rest % stages
                rest //= stages
                slots[each] = stages + stage if birth == 0 else stage - birth
                birth_shift[each] = (stage + 1 - birth) * digit
                row += (stage - birth) * digit
                any_used |= birth == 0 and group.used[each]
                digit *= stages
                risk[each] = 0.0
            # Equal ages make equal nodes in any stage, but for a used component or a short stage.
            row += len(mass) * (2 if span else 1 if any_used else 0)

            for joint in range(joints):
                moved[joint] = 0.0
            for joint in range(joints):
                if mass[births, joint] == 0:
                    continue
                chance = max(mass[births, joint], LEAST_CHANCE)
                mass[births, joint] = 0.0
                if averaged[row, joint] == 0:
                    _learn_node(group, chain, memory, cache, sets, slots, span, row, joint)
                if worst:
                    unreliability = max(unreliability, averaged[row, joint])
                else:
                    unreliability += chance * averaged[row, joint]
                for each in range(size):
                    risk[each] += chance * exposed_risk[joint, each]
                for following in range(0 if last else joints):
                    moved[following] += chance * moves[joint, following]
            for each in range(size):
                failures = risk[each] * group.accrued[span, each, slots[each]]
                totals[FAILURES, stage] += failures
                totals[REPAIR, stage] += failures * group.repair[each]

            stays = False
            for joint in range(joints):
                chance = moved[joint]
                if chance == 0:
                    continue
                new_births, new_joint, digit, replaced = births, joint, 1, 0
                for each in range(size):
                    state = joint_states[joint, each]
                    if due[each, slots[each] + 1, state]:
                        new_births += birth_shift[each]
                        new_joint -= state * digit
                        replaced += 1
                        replacement += chance * group.replacement[each]
                    digit *= states
                mass[new_births, new_joint] += chance
                if replaced == 0:
                    stays = True
                    continue
                replacements += chance * replaced
                stop += chance if replaced > sets.spares else 0.0
                if not listed[new_births]:
                    listed[new_births] = True
                    live[count] = new_births
                    count += 1
            if stays:
                live[kept] = births
                kept += 1

        totals[UNRELIABILITY, stage] = unreliability
        if last:
            return
        totals[REPLACEMENT, stage + 1] = replacement
        totals[REPLACEMENTS, stage + 1] = replacements
        totals[STOP, stage + 1] = stop
        for index in range(before, count):
            births = rest = live[index]
            digit = 1
            for each in range(size):
                if group.new_shares[each, 0] < 1 and rest % stages == stage + 1:
                    _draw_new_states(mass[births], group.new_shares[each], digit)
                rest //= stages
                digit *= states
            live[kept] = births
            kept += 1
        count = kept


@inline_kernel
def _drawn(shares: Floats, uniform: float) -> int:
    """The state in whose share `uniform` falls; never one of no chance, whatever the rounding."""
    state = 0
    for each in range(len(shares)):
        if shares[each] > 0:
            state = each
            uniform -= shares[each]
            if uniform < 0:
                break
    return state


@kernel
def carry_histories(
    group: GroupTables,
    chain: JointChain,
    cache: NodeCache,
    sets: FailedSets,
    due: Flags,
    uniforms: Floats,
    discount: Floats,
    costs: Floats,
    unreliabilities: Floats,
    stops: Flags,
    totals: Floats,
) -> None:
    """Follow the histories drawn by `uniforms[history, stage, component, 2]`.

    Adds the group to the system's `costs[history]`, `unreliabilities[history, stage]` and
    `stops[history, stage]`, and sums over histories in its own `totals[measure, stage]`. With
    `exposure: end`, a node's unreliability is the mean over `chain` or, if that is empty because
    the states are too many, its value in the next states drawn.
    """
    histories, stages, size, _ = uniforms.shape
    moves, code, states_each = group.moves, group.code, due.shape[2]
    slots = np.empty(size, dtype=np.int64)
    states = np.empty(size, dtype=np.int64)
    following = np.empty(size, dtype=np.int64)
    key = np.empty(size + 1, dtype=np.int64)
    for history in range(histories):
        for stage in range(stages):
            span = group.last_span if stage == stages - 1 else 0
            cost, replaced, highest, second, joint, digit = 0.0, 0, 0, 0, 0, 1
            for each in range(size):
                uniform = uniforms[history, stage, each, 0]
                if stage == 0:
                    slots[each], states[each] = stages, _drawn(group.start_shares[each], uniform)
                elif due[each, slots[each] + 1, following[each]]:
                    slots[each], states[each] = 0, _drawn(group.new_shares[each], uniform)
                    cost += group.replacement[each]
                    replaced += 1
                else:
                    slots[each], states[each] = slots[each] + 1, following[each]
                second = max(second, min(highest, states[each]))
                highest = max(highest, states[each])
                joint += states[each] * digit
                digit *= states_each
            totals[REPLACEMENT, stage] += cost
            totals[REPLACEMENTS, stage] += replaced
            stops[history, stage] |= replaced > sets.spares

            for each in range(size):
                state = states[each]
                neighbour = min(second if state == highest else highest, moves.shape[1] - 1)
                uniform = uniforms[history, stage, each, 1]
                following[each] = _drawn(moves[each, neighbour, state], uniform)
                failures = group.accrued[span, each, slots[each]]
                failures *= group.exposed_risk[each, neighbour, state]
                totals[FAILURES, stage] += failures
                totals[REPAIR, stage] += failures * group.repair[each]
                cost += failures * group.repair[each]
            costs[history] += discount[stage] * cost

            key[size] = span + 1
            lost = 0.0
            if group.exposed_at_end and len(chain.moves):
                for exposed in range(len(chain.moves)):
                    if chain.moves[joint, exposed] > 0:
                        for each in range(size):
                            key[each] = code[each, slots[each], chain.states[exposed, each]]
                        lost += chain.moves[joint, exposed] * cached_unreliability(cache, sets, key)
            else:
                for each in range(size):
                    state = following[each] if group.exposed_at_end else states[each]
                    key[each] = code[each, slots[each], state]
                lost = cached_unreliability(cache, sets, key)
            totals[UNRELIABILITY, stage] += lost
            unreliabilities[history, stage] += (1 - unreliabilities[history, stage]) * lost
