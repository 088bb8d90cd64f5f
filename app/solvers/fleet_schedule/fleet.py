"""A definition as arrays, and the figures that follow from it without planning."""

from collections.abc import Sequence

import numpy as np

from app.core.arrays import Flags, Floats
from app.core.wording import percent
from app.solvers.fleet_schedule.definition import FleetScheduleDefinition
from app.solvers.fleet_schedule.window import REST, TOLERANCE, FleetPlan, Window

_CLOCKS = {None: 0, "distance": 1, "mission": 2}


class Fleet:
    """The model of one definition, with its calendar laid out for `days` days."""

    def __init__(self, definition: FleetScheduleDefinition, days: int) -> None:
        self.definition = definition
        missions, components = definition.missions, definition.components
        distance = np.array([mission.distance for mission in missions])
        severity = np.array([mission.severity for mission in missions])
        self.count = np.array([mission.count for mission in missions], dtype=np.int64)
        self.weights = self.count / self.count.sum()
        self.hardest = np.lexsort((-distance, -severity)).astype(np.int64)

        # A component's mean wear is its own rate times one of three clocks that missions advance.
        self.advance = np.column_stack([distance, distance * severity, severity])
        self.clock = np.array([_CLOCKS[c.wear.per if c.wear else None] for c in components])
        self.rate = np.array([c.wear.shape * c.wear.scale if c.wear else 1.0 for c in components])
        self.wear = np.ascontiguousarray(self.advance[:, self.clock] * self.rate)
        self.monitored = np.array([c.wear is not None for c in components])
        self.gamma_scale = np.outer(severity, [c.wear.scale if c.wear else 0.0 for c in components])
        self.largest_wear = self.wear.max(axis=0)
        self.typical_wear = self.weights @ self.wear
        self.variance = self.weights @ (self.wear * self.gamma_scale)
        self.distance_per_health = (self.weights @ distance) / self.typical_wear

        self.limit = np.array([c.limit for c in components])
        self.eligible = np.array([c.eligible or 0.75 * c.limit for c in components])
        self.failure_level = np.array([c.fails_at for c in components])
        self.replacement = np.array([c.replacement for c in components])
        self.unused_rate = definition.costs.unused_distance * self.distance_per_health
        self.health = np.array(
            [[v.health.get(c.name, 0.0) for c in components] for v in definition.vehicles]
        )

        workshop = definition.workshop
        is_open = _calendar([workshop.closed], days)[:, 0].astype(np.int64)
        places = min(workshop.vehicles, len(self.health)) if workshop.components else 0
        self.places = is_open * places
        self.room = is_open * min(workshop.components, places * len(components))
        self.demand = _calendar([mission.off for mission in missions], days) * self.count
        self.available = _calendar([vehicle.unavailable for vehicle in definition.vehicles], days)

    def caps(self, days: int) -> Floats:
        """`[day, component]`, counted from the day of planning."""
        spread = np.sqrt(np.arange(1, days + 1)[:, None] * self.variance)
        cap = np.minimum(self.limit, self.failure_level - self.definition.safety * spread)
        return np.asarray(cap + TOLERANCE * self.limit)

    def window(self, start: int, days: int) -> Window:
        """Cut out what a planner needs for these days."""
        span = slice(start, start + days)
        return Window(
            self.wear,
            self.largest_wear,
            self.typical_wear,
            self.limit,
            self.eligible,
            self.replacement,
            self.unused_rate,
            self.hardest,
            float(self.definition.costs.missed),
            self.caps(days),
            self.demand[span],
            self.available[span],
            self.places[span],
            self.room[span],
        )

    @property
    def mission_of_life(self) -> float:
        """The cost of wasting one typical mission of a component's life, on average."""
        rates = self.unused_rate + self.replacement / self.limit
        return float(np.mean(rates * self.typical_wear))

    @property
    def cost_rate_bound(self) -> float:
        """A replacement buys at most `limit` of wear, so each mission uses up a share of one."""
        parts = self.wear @ (self.replacement / self.limit)
        return float(self.count @ np.minimum(self.definition.costs.missed, parts))

    def warnings(self, days: int) -> list[str]:
        """What is odd about this fleet, for plans of `days` days."""
        components, caps = self.definition.components, self.caps(days)
        margins = 1 - caps[-1] / self.limit
        warnings = []
        if (margins > 0.2).any():
            names = listed([components[k].name for k in np.flatnonzero(margins > 0.2)])
            warnings.append(
                f"By day {days - 1} the safety margin takes up to "
                f"{percent(min(1.0, margins.max()))} of the limit of {names}, so parts come off "
                "early. Plan fewer days at a time, or lower `safety`."
            )
        if (too_hard := (self.wear > caps[0]).any(axis=1)).any():
            names = listed([self.definition.missions[m].name for m in np.flatnonzero(too_hard)])
            warnings.append(
                f"Not even a new vehicle can run {names} within its limits. Check the units of "
                "`distance`, `wear` and `limit`."
            )
        if unused := [c.name for c in components if c.failure_level and not c.wear]:
            warnings.append(
                f"The `failure_level` of {listed(unused)} has no effect: without `wear` a part "
                "counts distance and never fails."
            )
        return warnings


def resting(window: Window) -> FleetPlan:
    """The plan in which nothing is done."""
    shape = window.available.shape
    return FleetPlan(
        np.full(shape, REST, np.int64), np.zeros((*shape, len(window.limit)), np.bool_)
    )


def listed(names: Sequence[str], most: int = 5) -> str:
    """Join names for a sentence, counting those beyond the first few."""
    shown = [*names[:most], *([f"{len(names) - most} more"] if len(names) > most else [])]
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))


def _calendar(exceptions: Sequence[Sequence[int]], days: int) -> Flags:
    """`[day, owner]`: true except on each owner's listed days."""
    calendar = np.ones((days, len(exceptions)), np.bool_)
    for owner, listed_days in enumerate(exceptions):
        calendar[[day for day in listed_days if day < days], owner] = False
    return calendar
