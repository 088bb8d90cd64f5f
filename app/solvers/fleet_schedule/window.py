"""The arrays that every kernel reads and writes."""

from typing import NamedTuple

from app.core.arrays import Flags, Floats, Integers

REST = -1
WORKSHOP = -2
TOLERANCE = 1e-9  # Of a limit: adding up wear must not put a part that meets its cap over it.


class Window(NamedTuple):
    """The rules of the days that one plan covers."""

    wear: Floats  # [mission, component], the mean
    largest_wear: Floats  # [component]
    typical_wear: Floats  # [component]
    limit: Floats  # [component]
    eligible: Floats  # [component]
    replacement: Floats  # [component]
    unused_rate: Floats  # [component], the cost of a unit of health thrown away
    hardest: Integers  # the missions, hardest first
    missed: float
    cap: Floats  # [day, component], with the tolerance
    demand: Integers  # [day, mission]
    available: Flags  # [day, vehicle]
    places: Integers  # [day], for vehicles in the workshop
    room: Integers  # [day], for components


class FleetPlan(NamedTuple):
    """What each vehicle does on each day, and which components are replaced."""

    activity: Integers  # [day, vehicle]: a mission, REST or WORKSHOP
    replaced: Flags  # [day, vehicle, component]

    def first(self, days: int) -> "FleetPlan":
        """Keep only the first days."""
        return FleetPlan(self.activity[:days], self.replaced[:days])
