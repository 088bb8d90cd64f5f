"""The coming load on the workshop, and how far ahead a plan therefore looks."""

from dataclasses import dataclass

import numpy as np

from app.core.arrays import Floats
from app.core.fields import Input
from app.solvers.fleet_schedule.definition import FleetScheduleDefinition
from app.solvers.fleet_schedule.fleet import Fleet
from app.solvers.fleet_schedule.options import FleetExactOptions

REACH = 180  # The days beyond the horizon that are forecast.
MOST_CHOSEN_LOOKAHEAD = 40
EXACT_LOOKAHEAD = 2  # Each further day multiplies the search.
TIGHT_LOOKAHEAD = 20  # For a fleet that the rule `h2v2` cannot keep covered.


@dataclass(frozen=True)
class WorkshopLoad:
    """The replacements that will fall due, and the workshop's room for them."""

    due: Floats  # [vehicle, day]: the replacements that fall due
    room: Floats  # [day]

    def backlog(self) -> Floats:
        """`[day]`: the replacements due from that day on that must be done before it."""
        excess = np.append(0.0, np.cumsum((self.due.sum(axis=0) - self.room)[::-1]))
        return np.asarray(excess - np.minimum.accumulate(excess))[:0:-1]

    def overload(self, first: int) -> tuple[int, int]:
        """The first and last day of the stretch from `first` whose excess is its backlog."""
        excess = np.cumsum((self.due.sum(axis=0) - self.room)[first:])
        return first, first + int(excess.argmax())


def forecast(fleet: Fleet, health: Floats, start: int, horizon: int) -> WorkshopLoad:
    """Foresee the workshop's load if all vehicles share the missions evenly."""
    span = slice(start, start + horizon + REACH)
    running = np.minimum(fleet.demand[span].sum(axis=1), fleet.available[span].sum(axis=1))
    missions = np.cumsum(running) / len(health)
    due = np.zeros((len(health), len(missions)))
    for k, limit in enumerate(fleet.limit):
        used = np.minimum(health[:, k] / limit, 1.0)[:, None]
        lives = used + missions * min(1.0, fleet.typical_wear[k] / limit)
        due += np.diff(np.floor(np.maximum(0.0, lives - 1e-9)), prepend=0.0)
    return WorkshopLoad(due, fleet.room[span].astype(float))


def usual_lookahead(horizon: int) -> int:
    """Give the days planned beyond the horizon when no queue is foreseen."""
    return max(5, 15 - horizon)


def fixed_lookahead(definition: FleetScheduleDefinition, horizon: int, options: Input) -> int:
    """The look-ahead, unless `anneal` lengthens it for a coming queue."""
    if definition.lookahead is not None:
        return definition.lookahead
    return EXACT_LOOKAHEAD if isinstance(options, FleetExactOptions) else usual_lookahead(horizon)


def calendar_days(definition: FleetScheduleDefinition, horizon: int, days: int = 0) -> int:
    """How far plans made within `days` days can look."""
    return days + horizon + max(REACH, definition.lookahead or 0)


def covering_lookahead(coming: WorkshopLoad, horizon: int) -> int:
    """The usual look-ahead, or a longer one if a queue beyond it needs work to start within it."""
    usual = usual_lookahead(horizon)
    if coming.backlog()[horizon + usual] <= coming.room.max():
        return usual
    _, last = coming.overload(horizon + usual)
    return min(MOST_CHOSEN_LOOKAHEAD, last + 1 - horizon)
