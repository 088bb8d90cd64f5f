"""A price on wear that spreads vehicles out, so that they do not all fall due together."""

import numpy as np

from app.core.arrays import Floats, Integers
from app.solvers.jit import kernel


@kernel
def _waiting(load: Floats, room: Floats) -> float:
    """The days by which replacements must be brought forward to fit the workshop, in all."""
    backlog = total = 0.0
    for day in range(len(room) - 1, -1, -1):
        backlog = max(0.0, backlog + load[day] - room[day])
        total += backlog
    return total


@kernel
def _shift(load: Floats, due: Floats, vehicle: int, old: int, new: int) -> None:
    """Bring a vehicle's due days forward by `new` days in place of `old`, losing none."""
    last = len(load) - 1
    for day in range(len(load)):
        if due[vehicle, day]:
            load[min(max(day - old, 0), last)] -= due[vehicle, day]
            load[min(max(day - new, 0), last)] += due[vehicle, day]


@kernel
def _spread(
    due: Floats, load: Floats, room: Floats, tries: Integers, most: int, lead: Integers
) -> float:
    """Fill `lead[vehicle]`, the days of work that it should gain on the rest, by local search.

    Each of `tries` moves some days from one vehicle to another. Returns the waiting saved.
    """
    before = least = _waiting(load, room)
    for attempt in range(len(tries)):
        one, other, step = tries[attempt, 0], tries[attempt, 1], tries[attempt, 2]
        if one == other or lead[one] + step > most or lead[other] - step < -most:
            continue
        _shift(load, due, one, lead[one], lead[one] + step)
        _shift(load, due, other, lead[other], lead[other] - step)
        waiting = _waiting(load, room)
        if waiting < least:
            least = waiting
            lead[one] += step
            lead[other] -= step
        else:
            _shift(load, due, one, lead[one] + step, lead[one])
            _shift(load, due, other, lead[other] - step, lead[other])
    return before - least


def pace_prices(due: Floats, room: Floats, most: int, random: np.random.Generator) -> Floats:
    """For each vehicle, the waiting that one more day of work adds; negative if it should lead.

    `due[vehicle, day]` and `room[day]` start where the plan ends. A vehicle can gain or lose at
    most `most` days by then.
    """
    vehicles = len(due)
    tries = random.integers([0, 0, 1], [vehicles, vehicles, most + 1], (60 * vehicles, 3))
    lead = np.zeros(vehicles, np.int64)
    saved = _spread(np.ascontiguousarray(due), due.sum(axis=0), room, tries, most, lead)
    return np.asarray(-saved * lead / max(1, int(lead @ lead)))
