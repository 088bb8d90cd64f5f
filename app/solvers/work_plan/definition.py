"""What a user states, in numbers or by naming stored assets."""

from functools import cached_property
from typing import Annotated, Self

from pydantic import (
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from app.core.fields import Input, Moment, Name, NonNegative
from app.core.wording import counted, quoted
from app.solvers.errors import InvalidInput
from app.solvers.plant.definition import Plant, PlantModel, StoredPlant
from app.solvers.schema import check_known

MOST_UNITS = 20_000
MOST_PERIODS = 104
_MOST_ENTRIES = 100_000

Period = Annotated[int, Field(ge=0, le=100_000)]
Count = Annotated[int, Field(ge=0, le=10**9)]


def _or_else(advice: str) -> WrapValidator:
    """Refuse a value that suits no member of a union once, at the field itself."""

    def check(value: object, handler: ValidatorFunctionWrapHandler) -> object:
        try:
            return handler(value)
        except ValidationError:
            raise ValueError(advice) from None

    return WrapValidator(check)


Capacity = Annotated[
    NonNegative | Annotated[list[NonNegative], Field(max_length=MOST_PERIODS)],
    _or_else("Give a number of hours from 0, or a list with one for each period."),
]


class MachineGroup(Input):
    """Units that share a set-up, such as the parts of one machine."""

    set_up: NonNegative = 0.0
    """Paid once in each period with a job in the group. `costs.replacement` excludes it, and
    `costs.failure` includes it."""
    only_in_stops: bool = False
    """True if no job can be done outside a stop."""


class GroupStop(Input):
    """A period in which a group is down anyway, so that its set-up is free."""

    group: Name
    """Its name."""
    period: Period
    """0 is today's. It may lie beyond the plan."""


class LockedJob(Input):
    """A job whose date is fixed."""

    asset: Name
    """Its asset."""
    period: Period
    """It is done exactly then."""


class DeferredJob(Input):
    """A job that must wait."""

    asset: Name
    """Its asset."""
    until: Period
    """It is done in no period before this, which may lie beyond the plan."""


class SparesDelivery(Input):
    """Spares that are on order."""

    period: Period
    """The first period in which they can be used."""
    count: Count
    """How many."""


class SparesStock(Input):
    """The spares that dated jobs can use."""

    on_hand: Count = 0
    """In stock today."""
    arriving: Annotated[list[SparesDelivery], Field(max_length=1000)] = Field(default_factory=list)
    """Still to come."""


class _Limits(Input):
    periods: Annotated[int, Field(ge=1, le=MOST_PERIODS)]
    """How many periods to plan."""
    capacity: Capacity | None = None
    """The crew's hours for planned work: one number, or one a period."""
    budget: NonNegative | None = None
    """For the dated jobs' replacements and set-ups, over the whole plan."""
    spares: dict[Name, SparesStock] = Field(default_factory=dict)
    """By model, part or asset type. One that is not named has no limit."""
    groups: dict[Name, MachineGroup] = Field(default_factory=dict)
    """By name. On stored assets, a group is a `parent`."""

    @model_validator(mode="after")
    def _check_periods(self) -> Self:
        if isinstance(self.capacity, list) and len(self.capacity) != self.periods:
            detail = f"The plan has {counted(self.periods, 'period')}. Give one number for each."
            raise InvalidInput(detail, "capacity")
        for name, stock in self.spares.items():
            for place, delivery in enumerate(stock.arriving):
                self._check_period(delivery.period, "spares", name, "arriving", place, "period")
        return self

    def _check_period(self, period: int, *path: str | int) -> None:
        if period >= self.periods:
            raise InvalidInput(f"The plan's periods are 0 to {self.periods - 1}. Give one.", *path)


class WorkPlanDefinition(Plant, _Limits):
    """A plant's units, and the limits within which their replacements are dated."""

    stops: Annotated[list[GroupStop], Field(max_length=_MOST_ENTRIES)] = Field(default_factory=list)
    """When groups are down anyway."""
    locked: Annotated[list[LockedJob], Field(max_length=MOST_UNITS)] = Field(default_factory=list)
    """Jobs that the plan must keep."""
    deferrals: Annotated[list[DeferredJob], Field(max_length=_MOST_ENTRIES)] = Field(
        default_factory=list
    )
    """Jobs that must wait. Of two for one asset, the later holds."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.units) > MOST_UNITS:
            detail = f"These are {len(self.units):,} units, and the most is {MOST_UNITS:,}."
            raise InvalidInput(f"{detail} Plan each site by itself.", "units")
        for place, unit in enumerate(self.units):
            if unit.count != 1:
                detail = "A plan dates each unit by itself. List them one by one."
                raise InvalidInput(detail, "units", place, "count")
            if unit.group:
                check_known(unit.group, self.every_group, "group", "units", place, "group")
        for name, model in self.models.items():
            _check_ends(model, "models", name)
        self._check_names()
        latest = [stop.period for stop in self.stops] + [each.until for each in self.deferrals]
        self.check_span(self.period * max([self.periods, *latest]), "period")
        return self

    def _check_names(self) -> None:
        parts = {self.part_of(name): None for name in self.models}
        for name in self.spares:
            check_known(name, parts, "model", "spares", name)
        for place, stop in enumerate(self.stops):
            check_known(stop.group, self.every_group, "group", "stops", place, "group")
        for field in ("locked", "deferrals"):
            for place, job in enumerate(getattr(self, field)):
                check_known(job.asset, self.places, "asset", field, place, "asset")
        seen = set()
        for place, job in enumerate(self.locked):
            self._check_period(job.period, "locked", place, "period")
            if job.asset in seen:
                detail = f"{quoted(job.asset)} is locked twice. Give it one period."
                raise InvalidInput(detail, "locked", place, "asset")
            seen.add(job.asset)

    @cached_property
    def places(self) -> dict[str, int]:
        """Each asset's place in `units`."""
        return {unit.asset: place for place, unit in enumerate(self.units)}

    @cached_property
    def every_group(self) -> dict[str, MachineGroup]:
        """`groups` or, if none is given, those that the units name, with no set-up."""
        return self.groups or {unit.group: MachineGroup() for unit in self.units if unit.group}


def _check_ends(model: PlantModel, *path: str | int) -> None:
    if not model.costs.ends_life and None in (model.replacement_age_by_state or []):
        raise InvalidInput(
            "A unit that is repaired and never replaced has no date to plan. Give every state an "
            "age, or leave these units out.",
            *(*path, "replacement_age_by_state"),
        )


When = Annotated[Period | Moment, _or_else("Give a period from 0, or a date such as 2024-03-04.")]


class StoredStop(Input):
    """When a machine is down anyway, so that its set-up is free."""

    group: Name
    """The machine: the `parent` of its assets."""
    period: When
    """A period, or a date within it. It may lie beyond the plan."""


class StoredLock(Input):
    """A job whose date is fixed."""

    asset: Name
    """Its asset."""
    period: When
    """A period, or a date within it."""


class StoredDeferral(Input):
    """A job that must wait."""

    asset: Name
    """Its asset."""
    until: When
    """The first period in which it may be done, or a date before which it may not."""


class WorkPlanOnRecords(StoredPlant, _Limits):
    """The same for stored assets. Recommendations that were deferred wait too."""

    hours: dict[Name, NonNegative] = Field(default_factory=dict)
    """By asset type, the crew's hours for one replacement. By default 1."""
    set_up: NonNegative = 0.0
    """That of each machine that is not in `groups`."""
    stops: Annotated[list[StoredStop], Field(max_length=_MOST_ENTRIES)] = Field(
        default_factory=list
    )
    """When machines are down anyway."""
    locked: Annotated[list[StoredLock], Field(max_length=MOST_UNITS)] = Field(default_factory=list)
    """Jobs that the plan must keep."""
    deferrals: Annotated[list[StoredDeferral], Field(max_length=MOST_UNITS)] = Field(
        default_factory=list
    )
    """Jobs that must wait."""
