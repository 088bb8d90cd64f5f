"""The two passes over one life. Tables are `[slot, state]`, and a slot is one interval."""

import numpy as np

from app.core.arrays import Flags, Floats
from app.solvers.jit import vector_kernel


@vector_kernel
def choose(
    keep_cost: Floats, stop_cost: Floats, survival: Floats, transition: Floats, last: Floats
) -> Flags:
    """Where to keep a unit until the next inspection. `last[state]` is the cost after the table."""
    slots, states = keep_cost.shape
    keep = np.empty((slots, states), np.bool_)
    later, value = last.copy(), last.copy()
    for slot in range(slots - 1, -1, -1):
        for state in range(states):
            ahead = 0.0
            for following in range(states):
                ahead += transition[state, following] * later[following]
            kept = keep_cost[slot, state] + survival[slot, state] * ahead
            keep[slot, state] = kept <= stop_cost[slot, state]
            value[state] = min(kept, stop_cost[slot, state])
        later, value = value, later
    return keep


@vector_kernel
def follow(keep: Flags, survival: Floats, transition: Floats, new_unit: Floats) -> Floats:
    """The chance that a new unit reaches each inspection in each state, with one more slot."""
    slots, states = keep.shape
    reach = np.zeros((slots + 1, states))
    for state in range(states):
        reach[0, state] = new_unit[state]
    for slot in range(slots):
        for state in range(states):
            share = reach[slot, state] * survival[slot, state]
            if keep[slot, state] and share > 1e-280:  # Subnormal numbers are slow.
                for following in range(states):
                    reach[slot + 1, following] += share * transition[state, following]
    return reach
