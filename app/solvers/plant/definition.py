"""The models and units that a user states, or the stored assets that stand in for them."""

from functools import cached_property
from typing import Annotated, Self

from pydantic import Field, model_validator

from app.core.fields import LARGEST, AgeUnit, Input, Moment, Name, NonNegative, Number, Positive
from app.core.wording import counted, quoted
from app.solvers.errors import InvalidInput
from app.solvers.lifetime.condition import MOST_STATES, Condition
from app.solvers.lifetime.costs import UnitCosts
from app.solvers.lifetime.hazards import AnyHazard, ModeHazard, check_priced
from app.solvers.schema import RecordsDefinition, unknown

MOST_UNITS = 100_000
MOST_INSPECTIONS = 200_000
"""Of one unit, from new to the end of what is asked."""
SAME_TIME = 1e-9
"""Times that are this share of a period apart are equal."""

Duration = Annotated[float, Field(ge=1 / LARGEST, le=LARGEST)]
State = Annotated[int, Field(ge=0, lt=MOST_STATES)]


class AgeWindow(Input):
    """Ages at which a unit last seen in one state is replaced."""

    state: State
    """The condition state, counted from 0."""
    from_age: NonNegative
    """The first such age."""
    until_age: Positive | None = None
    """The age from which a unit in this state is kept again; null if there is none."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.until_age is not None and self.until_age <= self.from_age:
            raise InvalidInput("Give an age above `from_age`, or null.", "until_age")
        return self


Windows = Annotated[list[AgeWindow], Field(max_length=10_000)]


class LevelDrift(Input):
    """A level of wear that rises at a unit's own drift, with a random wander.

    For a `degradation_threshold` it is the signal on the scale of its prior.
    """

    intercept_mean: Number
    """The mean level of a new unit."""
    intercept_variance: NonNegative
    """Its variance between new units."""
    drift_mean: Number
    """The mean rise per unit of age."""
    drift_variance: NonNegative
    """The variance of that rise between units."""
    noise_variance: Annotated[float, Field(ge=1e-60, le=LARGEST)]
    """The variance that the wander gains per unit of age."""
    threshold: Number
    """The level from which an inspection replaces the unit."""
    failure_level: Number
    """The level at which it has failed."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.threshold > self.failure_level:
            raise InvalidInput("Give at most the `failure_level`.", "threshold")
        return self


class UnitTrend(Input):
    """Where one unit's level stands, and what its readings say of its drift."""

    level: Number
    """As last read."""
    read_age: NonNegative
    """The unit's age at that reading."""
    drift_mean: Number
    """Its mean rise per unit of age."""
    drift_variance: NonNegative
    """The doubt that is left about that rise, as a variance."""


class FittedTo(Input):
    """The records behind a model. The fewer they are, the wider a forecast's bands."""

    count: Annotated[int, Field(ge=1, le=10**12)]
    """How many failures or, for `degradation`, units' histories."""
    typical_age: Duration
    """The geometric mean of the ages at which they ended."""
    age_spread: Annotated[float, Field(ge=0.01, le=100)] = 1.0
    """The standard deviation of the logarithms of those ages."""


class PlantModel(Input):
    """How some units wear, what they cost, and when their policy replaces them."""

    hazard: AnyHazard | None = None
    """How the failure rate changes with age."""
    repair_hazard: ModeHazard | None = None
    """That of minor repairs. They cost `costs.repair`, and are not counted as failures."""
    condition: Condition | None = None
    """Leave it out for replacement by age alone."""
    degradation: LevelDrift | None = None
    """For a threshold, in place of `hazard`, `condition` and the replacement ages."""
    interval: Duration | None = None
    """The age between inspections."""
    costs: UnitCosts
    replacement_age_by_state: (
        Annotated[list[NonNegative | None], Field(max_length=MOST_STATES)] | None
    ) = None
    """The age from which a unit in each state is replaced; null for never."""
    replacement_windows: Windows | None = None
    """In place of those ages, the whole table of a long-run limit or a fit."""
    hours: NonNegative = 1.0
    """The crew's hours for one planned replacement."""
    part: Name | None = None
    """The name under which its spares are counted, if models share them. By default its own."""
    fitted_to: FittedTo | None = None
    """Leave it out to take the model as true."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.hazard is None) == (self.degradation is None):
            raise InvalidInput("Give either `hazard` or `degradation`.", "hazard")
        if self.interval is None and (self.condition or self.degradation):
            raise InvalidInput("Give the age between inspections.", "interval")
        check_priced(self.costs, self.hazard, self.repair_hazard)
        if self.degradation:
            self._check_threshold()
        else:
            self._check_table()
        return self

    def _check_threshold(self) -> None:
        tables = "replacement_age_by_state", "replacement_windows"
        for name in ("condition", "repair_hazard", *tables):
            if getattr(self, name) is not None:
                raise InvalidInput("`degradation` has its own threshold. Leave this out.", name)
        if not self.costs.ends_life:
            detail = "The failure level ends a life. Give `failure` in place of this."
            raise InvalidInput(detail, "costs", "repair")

    def _check_table(self) -> None:
        ages = self.replacement_age_by_state
        field = "replacement_windows" if self.replacement_windows else "replacement_age_by_state"
        if (ages is None) == (self.replacement_windows is None):
            detail = "Give either `replacement_age_by_state` or `replacement_windows`."
            raise InvalidInput(detail, "replacement_age_by_state")
        if ages is not None and len(ages) != self.states:
            detail = f"The model has {counted(self.states, 'state')}. Give one age a state."
            raise InvalidInput(detail, field)
        for place, window in enumerate(self.windows):
            self.check_state(window.state, field, place, "state")
        at_once = {window.state for window in self.windows if window.from_age == 0}
        shares = self.condition.new_unit if self.condition else [1.0]
        if all(state in at_once for state, share in enumerate(shares) if share):
            detail = "Every new unit would be replaced at age 0, without end. Give a later age."
            raise InvalidInput(detail, field)

    def check_state(self, state: int, *path: str | int) -> None:
        """Refuse a state that this model does not have."""
        if state >= self.states:
            detail = f"The model has {counted(self.states, 'state')}, counted from 0."
            raise InvalidInput(f"{detail} Give at most {self.states - 1}.", *path)

    @property
    def states(self) -> int:
        """The number of condition states."""
        return self.condition.states if self.condition else 1

    @property
    def is_inspected(self) -> bool:
        """Whether an inspection can find anything new."""
        return self.states > 1 or self.degradation is not None

    @property
    def windows(self) -> list[AgeWindow]:
        """The policy's table, whichever way it was given."""
        return self.replacement_windows or [
            AgeWindow(state=state, from_age=age)
            for state, age in enumerate(self.replacement_age_by_state or [])
            if age is not None
        ]


class PlantUnit(Input):
    """A unit in service."""

    asset: Name
    """Its position's tag."""
    model: Name
    """One of `models`."""
    age: NonNegative
    """Its age today."""
    state: State = 0
    """The condition state in which it was last seen."""
    count: Annotated[int, Field(ge=1, le=MOST_UNITS)] = 1
    """How many such units this stands for. A work plan takes only 1."""
    group: Name | None = None
    """The machine that must stop for it to be replaced."""
    use_rate: Duration = 1.0
    """The age that it gains in one unit of time, such as running hours a day."""
    ordered: bool = False
    """True if it is due today, whatever its age and state."""
    trend: UnitTrend | None = None
    """Required under a model with `degradation`."""
    replacement_windows: Windows | None = None
    """A table for this unit alone. Those that follow it take the model's."""


class LeftOut(Input):
    """A stored asset that could not be taken in."""

    asset: Name
    """Its tag."""
    reason: str
    """Why not."""


class Plant(Input):
    """Units in service with their models, and the length of a period."""

    models: Annotated[dict[Name, PlantModel], Field(max_length=MOST_UNITS)]
    """By name."""
    units: Annotated[list[PlantUnit], Field(max_length=MOST_UNITS)]
    """The units in service."""
    period: Duration
    """Its length. Period `k` runs from `k * period` to just before the next; today's is 0."""
    time_unit: AgeUnit = None
    starts_at: Moment | None = None
    """When period 0 starts, if time is in days. The result then has dates."""
    left_out: list[LeftOut] = Field(default_factory=list)
    """Assets that are not among `units`. The result repeats them."""

    @model_validator(mode="after")
    def _check_units(self) -> Self:
        if not self.units and not self.left_out:
            raise InvalidInput("Give at least one unit.", "units")
        seen = set()
        for place, unit in enumerate(self.units):
            if unit.asset in seen:
                detail = f"{quoted(unit.asset)} is here twice. Give each asset once."
                raise InvalidInput(detail, "units", place, "asset")
            seen.add(unit.asset)
            if (model := self.models.get(unit.model)) is None:
                raise unknown("model", unit.model, list(self.models), "units", place, "model")
            _check_unit(unit, model, "units", place)
        return self

    def check_span(self, span: float, *path: str | int) -> None:
        """Refuse a time over which some unit has too many inspections, or the dates run out."""
        if self.starts_at and span > 365_000:
            raise InvalidInput("This reaches over 1,000 years ahead. Give less.", *path)
        for name, places in self.places_by_model.items():
            model = self.models[name]
            if model.interval and model.is_inspected:
                units = (self.units[place] for place in places)
                oldest = max(unit.age + span * unit.use_rate for unit in units)
                if oldest > MOST_INSPECTIONS * model.interval:
                    raise InvalidInput(
                        f"A unit would have had {oldest / model.interval:.6g} inspections by the "
                        f"end, and the most is {MOST_INSPECTIONS:,}. Give a longer interval, and "
                        "check that every age and time is in one unit.",
                        *("models", name, "interval"),
                    )

    @cached_property
    def places_by_model(self) -> dict[str, list[int]]:
        """For each model, the places of its units in `units`. One with no unit is left out."""
        places: dict[str, list[int]] = {name: [] for name in self.models}
        for place, unit in enumerate(self.units):
            places[unit.model].append(place)
        return {name: own for name, own in places.items() if own}

    def units_of(self, model: str) -> list[PlantUnit]:
        """The units of one model, in order."""
        return [self.units[place] for place in self.places_by_model.get(model, [])]

    def part_of(self, model: str) -> str:
        """The name under which a model's spares are counted."""
        return self.models[model].part or model

    def warnings(self) -> list[str]:
        """What there is to say of the models as they were given."""
        inspected = any(model.costs.inspection for model in self.models.values())
        warnings = ["The cost of inspections is not included."] if inspected else []
        return warnings + [
            f"{quoted(name)}: {warning}"
            for name, model in self.models.items()
            for warning in (model.condition.warnings() if model.condition else [])
        ]


def _check_unit(unit: PlantUnit, model: PlantModel, *path: str | int) -> None:
    if unit.state:
        model.check_state(unit.state, *path, "state")
    if (unit.trend is None) != (model.degradation is None):
        detail = "Give this for a unit whose model has `degradation`, and for no other."
        raise InvalidInput(detail, *path, "trend")
    if unit.trend and unit.trend.read_age > unit.age:
        raise InvalidInput("Give at most the unit's `age`.", *path, "trend", "read_age")
    if unit.trend and unit.replacement_windows is not None:
        raise InvalidInput("A threshold has no table.", *path, "replacement_windows")
    for place, window in enumerate(unit.replacement_windows or []):
        model.check_state(window.state, *path, "replacement_windows", place, "state")


class StoredPlant(RecordsDefinition):
    """Stored assets under their policies in force. Time is in days."""

    references = ("asset_type", "site", "parent", "whole_plant")

    asset_type: Name | None = None
    """Take the assets of this type."""
    site: Name | None = None
    """Take those at this site."""
    parent: Name | None = None
    """Take those of this machine."""
    whole_plant: bool = False
    """Take every asset, in place of the three filters."""
    period: Duration
    """Its length in days."""

    @model_validator(mode="after")
    def _check_choice(self) -> Self:
        if self.whole_plant == any(self.filters.values()):
            detail = "Give either `whole_plant: true`, or any of `asset_type`, `site` and `parent`."
            raise InvalidInput(detail, "whole_plant")
        return self

    @property
    def filters(self) -> dict[str, str | None]:
        """What the assets are chosen by."""
        return {"asset_type": self.asset_type, "site": self.site, "parent": self.parent}
