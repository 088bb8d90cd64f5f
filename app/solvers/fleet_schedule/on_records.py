"""The same question about a stored fleet: machines whose parts' readings give health and wear."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from app.core.fields import Input, NonNegative, Number, Tag
from app.solvers.errors import InvalidInput
from app.solvers.fleet_schedule.definition import (
    MOST_COMPONENTS,
    MOST_MISSIONS,
    MOST_PLAN_DAYS,
    MOST_VEHICLES,
    CalendarDate,
    Days,
    FleetCosts,
    FleetMission,
    FleetWorkshop,
    Horizon,
)
from app.solvers.schema import RecordsDefinition


class FleetPart(Input):
    """An asset type of which every vehicle has one. Its `age_unit` is the missions' distance."""

    asset_type: Tag
    """The type. The `parent` of each of its assets is a vehicle."""
    signal: Tag | None = None
    """The signal that shows its wear. Without one it goes by its distance since replacement."""
    limit: Number | None = None
    """The signal's value, or else the distance, that no plan may pass. By default its policy's."""
    failure_level: Number | None = None
    """The signal's value at which it fails. By default its policy's."""
    replacement: NonNegative | None = None
    """The cost of replacing it. By default its policy's."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.failure_level is not None and self.signal is None:
            raise InvalidInput("Name the `signal` that this is a value of.", "signal")
        return self


class FleetScheduleOnRecords(RecordsDefinition):
    """Stored assets in place of `components` and `vehicles`."""

    references = ("parts",)

    parts: Annotated[list[FleetPart], Field(min_length=1, max_length=MOST_COMPONENTS)]
    """The parts that wear."""
    site: Tag | None = None
    """Take only the vehicles at this site."""
    unavailable: Annotated[dict[Tag, Days], Field(max_length=MOST_VEHICLES)] | None = None
    """By vehicle, the days on which it can take neither a mission nor the workshop."""
    horizon: Horizon
    """The days to plan and return. Today is day 0."""
    lookahead: Annotated[int, Field(ge=0, le=MOST_PLAN_DAYS)] | None = None
    """Further days that are planned and then dropped. By default the planner chooses."""
    start_date: CalendarDate | None = None
    """The date of day 0. By default today."""
    missions: Annotated[list[FleetMission], Field(min_length=1, max_length=MOST_MISSIONS)]
    """What must be run each day."""
    workshop: FleetWorkshop
    costs: FleetCosts
    safety: Annotated[float, Field(ge=0, le=100)] = 3.0
    """The standard deviations of wear that a plan keeps below failure."""
