"""What a user states: lives and readings, or the asset type whose records hold them."""

from typing import Annotated, Any, Self

from pydantic import Field, ValidatorFunctionWrapHandler, WrapValidator, model_validator
from typing_extensions import TypedDict

from app.core.fields import AgeUnit, Input, Moment, Name, Number, Positive
from app.core.wording import quoted, suggestion
from app.solvers.errors import MOST_FAULTS, Fault, InvalidInput
from app.solvers.hazard_fit.settings import NO_FAILURE, FitSettings
from app.solvers.lifetime.condition import MOST_STATES, Edges
from app.solvers.lifetime.costs import UnitCosts
from app.solvers.lifetime.stages import count_stages
from app.solvers.long_run_limit.definition import most_slots
from app.solvers.schema import TypeDefinition

MOST_LIVES = 500_000
MOST_COUNTED = 1_000_000_000
MOST_READINGS = 2_000_000
MOST_VALUES = 20_000_000
MOST_SIGNALS = 100
MOST_INTERVALS = 1_000_000_000
DEFAULT_STATES = 12
OTHER = "other"
"""The mode of a failure that names none, where others do."""
POLICY_SPAN = 5
"""The policy always replaces at this many times the oldest age in the records."""


class FitReading(TypedDict):
    """What was measured on a unit at one age."""

    age: Number
    """The unit's age."""
    values: Annotated[dict[Name, Number | None], Field(max_length=1000)]
    """A number for each signal. Null, or no entry, is "not measured"."""


def _as_given(readings: object, check: ValidatorFunctionWrapHandler) -> object:
    """Check the readings but keep the caller's list: a copy of a million takes half a gigabyte."""
    check(readings)
    return readings


class FitLife(Input):
    """One unit, from when it was first watched until it failed, was removed, or the records end."""

    asset: Name | None = None
    """The position that it ran in. A backtest keeps an asset's lives in one fold."""
    entry_age: Number = 0.0
    """Its age when failures began to be logged."""
    end_age: Number
    """Its age at the end."""
    failed: bool
    """False for a planned removal, or a unit that is still running."""
    count: Annotated[int, Field(ge=1, le=MOST_COUNTED)] = 1
    """How many units had this same life."""
    failed_after: Number | None = None
    """For a failure that was found at `end_age`: the last age at which the unit was known to be
    sound."""
    mode: Name | None = None
    """How it failed. Each mode gets a hazard of its own."""
    repairs: Annotated[list[Number], Field(max_length=100_000, fail_fast=True)] = Field(
        default_factory=list
    )
    """The ages of failures that were minimally repaired."""
    readings: Annotated[
        list[FitReading], Field(max_length=MOST_READINGS, fail_fast=True), WrapValidator(_as_given)
    ] = Field(default_factory=list)
    """In any order."""

    @property
    def sound_until(self) -> float:
        """The last age up to which the unit is known to have run."""
        after = self.failed_after
        # Over a span that is lost in rounding, a failure is an exact one.
        return self.end_age if after is None or after >= self.end_age * (1 - 1e-9) else after

    def label(self, number: int) -> str:
        """What a message calls this life, given its place in the list."""
        return f"life {number}" + (f" ({quoted(self.asset)})" if self.asset else "")

    def fault(self, number: int) -> Fault | None:
        """The first age of this life that cannot be."""

        def found(problem: str, *place: str | int) -> Fault:
            return Fault(("lives", number, *place), f"In {self.label(number)}, {problem}")

        negative = "this age is negative. Check the date on which the unit was installed."
        if self.entry_age < 0:
            return found(negative, "entry_age")
        if self.end_age < 0:
            return found(negative, "end_age")
        if self.end_age < self.entry_age:
            entry = f"{self.entry_age:.10g}"
            return found(f"the end is before the entry at age {entry}. Correct one.", "end_age")
        for index, age in enumerate(self.repairs):
            if not 0 <= age <= self.end_age:
                late = "this repair is after the end. Move it to the life that it belongs to."
                return found(negative if age < 0 else late, "repairs", index)
        for index, reading in enumerate(self.readings):
            if reading["age"] < 0:
                return found(negative, "readings", index, "age")
        wrong = self._wrong_of_failure()
        return found(*wrong) if wrong else None

    def _wrong_of_failure(self) -> tuple[str, str] | None:
        """What cannot be among the fields that describe a failure, and the field."""
        if not self.failed and (self.mode is not None or self.failed_after is not None):
            field = "mode" if self.mode is not None else "failed_after"
            return "the unit did not fail. Leave this out, or set `failed`.", field
        if self.failed_after is None:
            return None
        if not self.entry_age <= self.failed_after <= self.end_age:
            span = f"{self.entry_age:.10g} to {self.end_age:.10g}"
            return f"this is outside the life. Give an age from {span}.", "failed_after"
        if self.failed_after < max(self.repairs, default=0.0):
            problem = "the unit was repaired after this. Give the age of that repair, or a later."
            return problem, "failed_after"
        return None


class FitBands(Input):
    """Edges that cut the score, or one signal, into states."""

    edges: Edges
    """Rising. A value on an edge belongs to the state above it."""
    signal: Name | None = None
    """The signal that the edges are on, as with alarm levels. Null for the score."""


class FitFolds(Input):
    """How to split the assets for a backtest."""

    folds: Annotated[int, Field(ge=2, le=100)] = 5
    """Each of this many groups of assets is judged by a policy fitted to the others."""


class FitAlarm(Input):
    """An alarm of your own. A level below a young unit's value warns of a fall."""

    signal: Name
    """The signal."""
    level: Number
    """Replace at the first inspection that finds this level."""


class FitTaken(Input):
    """What a contest worked with, whether given or taken from the records."""

    signals: Annotated[list[Name], Field(max_length=2 * MOST_SIGNALS)] = Field(default_factory=list)
    """Those that were considered."""
    static_signals: Annotated[list[Name], Field(max_length=1000)] = Field(default_factory=list)
    """Those that the asset type says belong to the position."""
    interval: Positive | None = None
    """The age between inspections."""
    observed_from: Moment | None = None
    """Where stored records were read from; null for their start."""


class _Fit(FitSettings):
    signals: Annotated[list[Name], Field(max_length=MOST_SIGNALS)] = Field(default_factory=list)
    """The signals to fit. Of two that say the same, the earlier is kept. By default `select` tries
    all that there are, and `likelihood` none."""
    interval: Positive | None = None
    """The planned time between inspections. `select` takes it from the readings; `likelihood`
    needs it for states, a policy and assessments."""
    states: Annotated[int, Field(ge=1, le=MOST_STATES)] | None = None
    """The most condition states wanted; by default 20 for `select`, and 12 for `likelihood`."""
    bands: FitBands | None = None
    """In place of `states`: edges of your own."""
    costs: UnitCosts | None = None
    """With these the result has a replacement policy."""
    alarms: Annotated[list[FitAlarm], Field(max_length=10)] = Field(default_factory=list)
    """For `select`: alarm levels of your own, to enter in the contest."""
    assess: Annotated[list[FitReading], Field(max_length=10_000, fail_fast=True)] = Field(
        default_factory=list
    )
    """New readings to judge."""
    backtest: FitFolds | None = None
    """Replay the policy on lives that it was not fitted to. It needs `costs`."""
    interval_multiples: (
        Annotated[
            list[Annotated[int, Field(ge=1, le=MOST_INTERVALS)]], Field(min_length=1, max_length=12)
        ]
        | None
    ) = None
    """Multiples of `interval` to compare, such as `[1, 2, 4]`. It needs `costs.inspection`."""
    age_unit: AgeUnit = None

    @model_validator(mode="after")
    def _check_settings(self) -> Self:
        for index, name in enumerate(self.signals):
            if name in self.signals[:index]:
                raise InvalidInput(f"Name {quoted(name)} only once.", "signals", index)
        if self.bands and self.states is not None:
            raise InvalidInput("Give either `states` or `bands`.", "bands")
        if self.bands and self.bands.signal and self.bands.signal not in self.signals:
            hint = suggestion(self.bands.signal, self.signals)
            raise InvalidInput(f"This is not one of `signals`. {hint}", "bands", "signal")
        if self.costs:
            self.costs.check_not_tiny()
        if self.backtest and not self.costs:
            raise InvalidInput("A backtest compares costs. Give `costs` too.", "costs")
        for index, reading in enumerate(self.assess):
            if reading["age"] < 0:
                raise InvalidInput("Give an age of 0 or more.", "assess", index, "age")
        return self

    @property
    def repairs_apart(self) -> bool:
        """Whether repairs are minor faults with a hazard of their own, and not failures."""
        return bool(self.costs and self.costs.has_minor_repairs)

    @property
    def most_states(self) -> int:
        if not self.signals:
            return 1
        return len(self.bands.edges) + 1 if self.bands else self.states or DEFAULT_STATES


def _check_readings(readings: int, signals: int) -> None:
    if readings > (most := min(MOST_READINGS, MOST_VALUES // max(signals, 1))):
        raise InvalidInput(
            f"There are {readings:,} readings, and the most for this many signals is "
            f"{most:,}. Send one reading an inspection, or fit fewer signals.",
            "lives",
        )


def _length(holder: object, name: str) -> int:
    """Of a list in input that is not yet checked; 0 if there is no such list."""
    items = holder.get(name) if isinstance(holder, dict) else None
    return len(items) if isinstance(items, list) else 0


class HazardFitDefinition(_Fit):
    """The lives of units of one type, and what to make of them."""

    lives: Annotated[list[FitLife], Field(min_length=1, max_length=MOST_LIVES, fail_fast=True)]
    """One a unit, those still running too."""
    taken: FitTaken | None = None
    """Set by the service when it reads `lives` from stored records."""

    @model_validator(mode="before")
    @classmethod
    def _count_first(cls, data: Any) -> Any:
        """Refuse too many records before seconds go on checking each."""
        if (lives := _length(data, "lives")) > MOST_LIVES:
            raise InvalidInput(
                f"There are {lives:,} lives, and the most is {MOST_LIVES:,}. Fit a random sample "
                "of the assets, or each group apart.",
                "lives",
            )
        if lives:
            readings = sum(_length(life, "readings") for life in data["lives"])
            _check_readings(readings, min(_length(data, "signals"), MOST_SIGNALS))
        return data

    @model_validator(mode="after")
    def _check_lives(self) -> Self:
        faults = [fault for n, life in enumerate(self.lives) if (fault := life.fault(n))]
        if faults:
            raise InvalidInput.of(faults[:MOST_FAULTS])
        _check_readings(self.readings, len(self.signals))
        if (units := sum(life.count for life in self.lives)) > MOST_COUNTED:
            detail = f"The counts come to {units:,}, and the most is {MOST_COUNTED:,}."
            raise InvalidInput(f"{detail} Check each `count`.", "lives")
        if not (self.needs_no_failure or any(life.failed or life.repairs for life in self.lives)):
            raise InvalidInput(NO_FAILURE, "lives")
        self._check_interval()
        return self

    def _check_interval(self) -> None:
        if self.interval is None:
            return
        most = (most_slots(self.most_states) // POLICY_SPAN) if self.costs else MOST_INTERVALS
        if self.oldest_age / self.interval > most:
            raise InvalidInput(
                f"The oldest life spans {self.oldest_age / self.interval:.6g} intervals, and the "
                f"most is {most:,.0f}. Give a longer `interval`, in the unit of the ages.",
                "interval",
            )

    @property
    def readings(self) -> int:
        """The number of readings in all lives."""
        return sum(len(life.readings) for life in self.lives)

    @property
    def oldest_age(self) -> float:
        """The greatest age at which a life ends."""
        return max(life.end_age for life in self.lives)


class HazardFitOnRecords(_Fit, TypeDefinition):
    """The same, with the lives taken from the stored events and readings of an asset type."""

    references = ("asset_type",)


def policy_slots(oldest_age: float, interval: float) -> int:
    """The first slot at which the policy always replaces."""
    return count_stages(interval, POLICY_SPAN * oldest_age)
