"""The kernel that carries one group through the stages on drawn histories of its states.

`forward` explains slots and joint states.
"""

import numpy as np

from app.core.arrays import Flags, Floats, Integers
from app.solvers.jit import inline_kernel, kernel
from app.solvers.load_sharing.forward import (
    FAILURES,
    REPAIR,
    REPLACEMENT,
    REPLACEMENTS,
    UNRELIABILITY,
    GroupTables,
    JointChain,
)
from app.solvers.load_sharing.node import FailedSets, NodeCache, cached_unreliability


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
def _fill_key(key: Integers, code: Integers, slots: Integers, states: Integers) -> None:
    """Name in `key` the node whose components are in these slots and states."""
    for each in range(len(slots)):
        key[each] = code[each, slots[each], states[each]]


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
                        _fill_key(key, code, slots, chain.states[exposed])
                        lost += chain.moves[joint, exposed] * cached_unreliability(cache, sets, key)
            else:
                _fill_key(key, code, slots, following if group.exposed_at_end else states)
                lost = cached_unreliability(cache, sets, key)
            totals[UNRELIABILITY, stage] += lost
            unreliabilities[history, stage] += (1 - unreliabilities[history, stage]) * lost
