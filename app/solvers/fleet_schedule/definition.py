"""What a user states: the vehicles, their components, the missions and the workshop."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from app.core.fields import Input, Name, NonNegative
from app.core.wording import quoted
from app.solvers.errors import InvalidInput
from app.solvers.schema import check_known

MOST_VEHICLES = 1_000
MOST_COMPONENTS = 100
MOST_MISSIONS = 1_000
MOST_PLAN_DAYS = 366
MOST_DAYS = 3_660


def _calendar_date(value: object) -> date:
    if isinstance(value, str):
        with suppress(ValueError):
            value = date.fromisoformat(value)
    if type(value) is not date or not 1800 <= value.year <= 3000:
        raise ValueError("Give a date as text, such as 2024-03-04, in a year from 1800 to 3000.")
    return value


# Several of these are multiplied and divided, which must neither overflow nor reach 0.
Amount = Annotated[float, Field(ge=1e-15, le=1e15)]
CalendarDate = Annotated[date, BeforeValidator(_calendar_date)]
Horizon = Annotated[int, Field(ge=1, le=MOST_PLAN_DAYS)]
Days = Annotated[list[Annotated[int, Field(ge=0, le=100_000)]], Field(max_length=2 * MOST_DAYS)]


def first_repeat(values: Sequence[object]) -> int | None:
    """The position of the first value that has come before."""
    seen = set()
    for position, value in enumerate(values):
        if value in seen:
            return position
        seen.add(value)
    return None


class FleetMission(Input):
    """A day's duty for one vehicle."""

    name: Name
    """Unique among the missions."""
    distance: Amount
    """Its length, in the one unit of distance that the definition uses."""
    severity: Amount = 1.0
    """The factor on the wear of monitored components."""
    count: Annotated[int, Field(ge=1, le=MOST_VEHICLES)] = 1
    """How many vehicles it needs each day."""
    off: Days = Field(default_factory=list)
    """The days on which it does not run. Today is day 0."""


class FleetWear(Input):
    """The gamma-distributed wear that a mission adds to a monitored component."""

    shape: Amount
    """The gamma shape for each unit of distance, or for each mission."""
    scale: Amount
    """The gamma scale at severity 1. The mean wear is shape times scale."""
    per: Literal["distance", "mission"] = "distance"
    """What `shape` is counted by."""


class FleetComponent(Input):
    """A part that every vehicle has."""

    name: Name
    """Unique among the components."""
    limit: Amount
    """The health that no plan may exceed. Health is 0 when new and rises with use."""
    replacement: NonNegative
    """The cost of replacing it."""
    eligible: Amount | None = None
    """The health from which the published methods will replace it; by default 0.75 of `limit`."""
    wear: FleetWear | None = None
    """Without it, health is the distance since replacement, and the part never fails."""
    failure_level: Amount | None = None
    """The health at which a part with `wear` fails: by default 1, and at least `limit`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.fails_at < self.limit:
            raise InvalidInput(
                f"The part fails at {self.fails_at:g}, below its limit of {self.limit:g}. "
                "Give a `failure_level` of at least `limit`.",
                "failure_level",
            )
        if self.eligible is not None and self.eligible > self.limit:
            raise InvalidInput(f"Give at most the `limit`, {self.limit:g}.", "eligible")
        return self

    @property
    def fails_at(self) -> float:
        """The health at which the component fails; infinite if its wear is not random."""
        return (self.failure_level or 1.0) if self.wear else float("inf")


class FleetVehicle(Input):
    """A vehicle as it stands today."""

    name: Name
    """Unique among the vehicles."""
    health: Annotated[dict[Name, NonNegative], Field(max_length=MOST_COMPONENTS)] = Field(
        default_factory=dict
    )
    """By component name. One left out is new, at 0. It may be over the limit."""
    unavailable: Days = Field(default_factory=list)
    """The days on which it can take neither a mission nor the workshop."""


class FleetWorkshop(Input):
    """What the workshop can do in a day."""

    vehicles: Annotated[int, Field(ge=0, le=1_000_000)]
    """The most vehicles that it takes in a day."""
    components: Annotated[int, Field(ge=0, le=1_000_000)]
    """The most components that it replaces in a day, over all vehicles."""
    closed: Days = Field(default_factory=list)
    """The days on which it takes none."""


class FleetCosts(Input):
    """In the currency of the components' `replacement`."""

    missed: NonNegative
    """A mission that is not run."""
    failure: NonNegative | None = None
    """A failure on a mission, besides the new part. Only simulations charge it."""
    unused_distance: NonNegative = 0.0
    """A unit of distance thrown away by replacing a component before its limit."""


class FleetScheduleDefinition(Input):
    """A fleet, the missions that it must cover, and its workshop."""

    horizon: Horizon
    """The days to plan and return. Today is day 0."""
    lookahead: Annotated[int, Field(ge=0, le=MOST_PLAN_DAYS)] | None = None
    """Further days that are planned and then dropped, so that the plan does not leave the fleet
    worn out. By default the planner chooses."""
    start_date: CalendarDate | None = None
    """The date of day 0, to put calendar dates on the schedule."""
    missions: Annotated[list[FleetMission], Field(min_length=1, max_length=MOST_MISSIONS)]
    """What must be run each day."""
    components: Annotated[list[FleetComponent], Field(min_length=1, max_length=MOST_COMPONENTS)]
    """The parts that wear. All vehicles have the same."""
    vehicles: Annotated[list[FleetVehicle], Field(min_length=1, max_length=MOST_VEHICLES)]
    """The fleet."""
    workshop: FleetWorkshop
    costs: FleetCosts
    safety: Annotated[float, Field(ge=0, le=100)] = 3.0
    """The standard deviations of wear that a plan keeps below failure."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for field in ("missions", "components", "vehicles"):
            names = [each.name for each in getattr(self, field)]
            if (repeat := first_repeat(names)) is not None:
                raise InvalidInput(
                    f"The name {quoted(names[repeat])} is used twice. Give each its own.",
                    *(field, repeat, "name"),
                )
        known = positions(self.components)
        for position, vehicle in enumerate(self.vehicles):
            for name in vehicle.health:
                check_known(name, known, "component", "vehicles", position, "health", name)
        return self


def positions(named: Sequence[FleetVehicle | FleetMission | FleetComponent]) -> dict[str, int]:
    """Map each name to its position in the list."""
    return {each.name: position for position, each in enumerate(named)}
