"""What a form says of a field beyond its schema: its label, help and unit, and how its rows read.

A hint is found by `Model.field`, for the model or one that it extends, and else by `field` alone.
A field with none gets its name as a label, and its description as help.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from pydantic import BaseModel


@dataclass(frozen=True)
class Hint:
    """All that is said of one field."""

    label: str = ""
    help: str = ""
    measure: str = ""
    """`time`, `money`, `rate`, `hazard` or `day`, whose units a study knows; or else a unit."""
    prominent: bool = False
    rare: bool = False
    wording: Mapping[str, str] = field(default_factory=dict)
    noun: str = "row"
    """What one row of it is."""
    first_number: int = 1
    tied: bool = False
    """Whether it shares its rows with the other tied lists of its model."""
    tie: str = ""
    square: bool = False
    line: bool = False
    held: bool = False
    may_be_empty: bool = False
    columns: str = ""
    """For a map: the definition's list that has a row for each key."""
    keys: str = ""
    """For a map: the definition's list whose names to suggest as keys."""
    names: str = ""
    """The definition's list whose names to suggest as values."""


_TIME = Hint(measure="time")
_DAYS = Hint(measure="day", noun="day", help="Dates, or days counted from 0 for today.")
_BY_STATE: dict[str, Any] = {"tied": True, "noun": "state", "first_number": 0}
_OF_A_STATE: dict[str, Any] = _BY_STATE | {"prominent": True}

_HINTS = {
    # One unit and how it wears
    "age_unit": Hint(prominent=True, help="The unit of every age and time, such as hours or km."),
    "age": Hint(measure="time", prominent=True),
    "ages": Hint(measure="time", tied=True, noun="age"),
    "cumulative": Hint("Cumulative hazard", tied=True, noun="age"),
    "interval": Hint(help="The time between inspections.", measure="time", prominent=True),
    "horizon": Hint(measure="time", prominent=True),
    "hazard": Hint("How it ages"),
    "scale": _TIME,
    "location": _TIME,
    "window": _TIME,
    "Plant.period": Hint("Length of a period", "Periods count from 0, which starts today.", "time"),
    "StoredPlant.period": Hint(
        "Length of a period", "They count from 0, which starts today.", "time"
    ),
    "RepairOrReplaceSimulateOptions.period": _TIME,
    "lead_time": _TIME,
    "discount_rate": Hint(measure="rate"),
    "condition": Hint("Condition states", prominent=True),
    "log_risk": Hint(
        help="How much riskier the state is: 0 leaves the hazard as it is, 0.7 doubles it, and "
        "2.3 makes it ten times as high.",
        **_OF_A_STATE,
    ),
    "coefficient": Hint(
        "Step in log risk",
        "In place of the log risks: each state's is this much above the last.",
        rare=True,
    ),
    "initial": Hint(
        "Chance when new", "Leave it empty if new units are in state 0.", **_OF_A_STATE
    ),
    "transition": Hint(
        "Chance of moving to",
        "From the row's state, within one interval. Each row adds up to 1; an empty cell is 0.",
        square=True,
        **_OF_A_STATE,
    ),
    "transition_by_neighbour": Hint(
        "Chance of moving, by the worst neighbour's state",
        "In place of one table of chances: a table for each state that the worst of the group's "
        "other components may be in.",
        square=True,
        **_BY_STATE,
    ),
    "exposure": Hint(
        help="Fitted models go by the state last seen.",
        wording={"end": "The one found at its end", "start": "The one last seen"},
    ),
    "replace_at": Hint(wording={"any_time": "Any time", "inspections": "Inspections only"}),
    "start": Hint(prominent=True),
    "costs": Hint(prominent=True),
    "control_limit": Hint(
        help="Replace above this hazard. 0 always replaces; write never for no limit.",
        measure="hazard",
    ),
    "control_limits": Hint(
        help="One for each inspection. 0 always replaces; write never for no limit.",
        measure="hazard",
        noun="inspection",
    ),
    # Stored things
    "PolicyRequest.lead_time": Hint(
        help="How much notice you need of a replacement. By default two intervals, if any.",
        measure="time",
    ),
    "PolicyRequest.force": Hint("Go ahead despite doubts"),
    "fit": Hint(help="How the unit ages, its states and its interval then come from that fit."),
    "asset_type": Hint(prominent=True),
    "asset_groups": Hint("Groups of assets", noun="group"),
    "AssetGroup.assets": Hint(help="Their tags, with a semicolon between them."),
    "parent": Hint("Machine"),
    "parts": Hint(noun="part"),
    "FleetScheduleOnRecords.horizon": Hint(measure="days"),
    "FleetScheduleOnRecords.unavailable": Hint(measure="day", noun="vehicle"),
    # Fits
    "signals": Hint(prominent=True, noun="signal", may_be_empty=True),
    "signal": Hint(names="signals"),
    "taken": Hint("What the contest took from the records", held=True),
    "alarms": Hint(noun="alarm"),
    "interval_multiples": Hint(
        help="Multiples of the interval to compare, such as 1; 2; 4. Price an inspection too.",
        line=True,
    ),
    "FitSettings.distribution": Hint(prominent=True),
    "b10": Hint("B10 life"),
    "repair_hazard": Hint("Minor repairs"),
    "UnitDowntime.planned": _TIME,
    "UnitDowntime.failure": _TIME,
    "lives": Hint(noun="life"),
    "entry_age": _TIME,
    "end_age": _TIME,
    "failed_after": _TIME,
    "failed": Hint(help="No for a planned removal, or a unit that is still running."),
    "repairs": _TIME,
    "readings": Hint(noun="reading"),
    "assess": Hint(noun="reading"),
    "edges": Hint(noun="edge"),
    "modes": Hint("Failure modes", noun="mode"),
    "FitReading.values": Hint("Reading", "Empty is not measured.", columns="signals"),
    # A rising signal
    "DegradationThresholdDefinition.prior": Hint("What is known of the signal", prominent=True),
    "history": Hint("Past units", noun="unit", prominent=True),
    "SignalReadings.end_age": Hint("Age at the end, of a past unit", measure="time"),
    "SignalReadings.times": Hint("Age", measure="time", tied=True, noun="reading"),
    "SignalReadings.values": Hint(
        "Signal", "The signal at that age, above the offset.", tied=True, noun="reading"
    ),
    "paths": Hint("Signal at inspection", noun="scenario"),
    "weights": Hint(noun="scenario"),
    "quantiles": Hint(help="Which remaining lives to report: 0.05 is the 5% one.", line=True),
    # Repairs
    "RepairOrReplaceDecideOptions.quote": Hint(measure="money", prominent=True),
    "RepairOrReplaceDefinition.quote": Hint(
        "Future quotes",
        "How quotes scatter, and how they rise with age and failures.",
        prominent=True,
    ),
    "RepairOrReplaceDefinition.repair": Hint("What a repair does", prominent=True),
    "RepairEffect.type": Hint(
        help="Minimal leaves it as old as it was. Kijima I shortens the age gained since the last "
        "repair, and Kijima II the whole age.",
        wording={"minimal": "Minimal"},
    ),
    "repaired_age": Hint(measure="time", rare=True),
    "count_factor": Hint(rare=True),
    "per_age": Hint(rare=True),
    "RepairStart.age": Hint(
        help="Its age now, less what earlier repairs have taken off.",
        measure="time",
        prominent=True,
    ),
    "RepairStart.failures": Hint("Earlier failures", "Leave out a failure that is at hand."),
    "RepairCosts.repair": Hint("Usual repair", "The mean quote for a new unit.", "money"),
    "RepairCosts.failure": Hint(
        help="A failure met by replacement, in all. By default replacement plus breakdown.",
        measure="money",
    ),
    "RepairQuote.values": Hint("Past quotes", measure="money", noun="quote"),
    "actions": Hint(
        wording={"replace": "Replace at a failure", "preventive": "Replace a working unit"},
        help="What may be done.",
    ),
    "policy": Hint("Tables of limits", held=True),
    "RepairQuestion.quote": Hint(measure="money"),
    "limits": Hint("A rule of your own", prominent=True),
    "repair_limit": Hint(measure="money"),
    "replace_from_age": _TIME,
    "preventive_age": _TIME,
    # Shared loads
    "groups": Hint(noun="group"),
    "components": Hint(noun="component"),
    "load": Hint(prominent=True),
    "required": Hint("Needed to run", prominent=True),
    "count": Hint(prominent=True),
    "name": Hint(prominent=True),
    "min_reliability": Hint(prominent=True),
    # Fleets
    "FleetScheduleDefinition.horizon": Hint(measure="days"),
    "lookahead": Hint(measure="days"),
    "start_date": Hint(help="Today's date in the plan. Days can then be dates.", prominent=True),
    "missions": Hint(noun="mission"),
    "vehicles": Hint(noun="vehicle"),
    "FleetComponent.replacement": Hint(measure="money"),
    "FleetWear.scale": Hint(),
    "health": Hint(
        help="Of each component, today. Empty is new, at 0. It may be over the limit.",
        columns="components",
    ),
    "off": _DAYS,
    "unavailable": _DAYS,
    "closed": replace(_DAYS, label="Days closed"),
    "schedule": Hint(
        help="A row for each day. A vehicle with no entry rests.", noun="day", first_number=0
    ),
    "FleetGivenDay.missions": Hint("Mission of", columns="vehicles", names="missions"),
    "FleetGivenDay.workshop": Hint("Replaced on", columns="vehicles"),
    # A plant's plans
    "time_unit": Hint(prominent=True, help="The unit of every time here, such as days."),
    "left_out": Hint("Assets left out", held=True),
    "PlantModel.hazard": Hint("How it ages", prominent=True),
    "PlantModel.condition": Hint("Condition states"),
    "hours": Hint(measure="crew hours"),
    "WorkPlanOnRecords.hours": Hint("Hours for a job", measure="crew hours", noun="asset type"),
    "StoredStop.group": Hint("Machine", "The one that is stopped."),
    "capacity": Hint(
        help="One figure for all periods, or a row for each.",
        measure="crew hours",
        prominent=True,
        noun="period",
        first_number=0,
    ),
    "stops": Hint(noun="stop"),
    "locked": Hint("Jobs with a fixed date", noun="job"),
    "deferrals": Hint(noun="deferral"),
    "LockedJob.asset": Hint(names="units"),
    "DeferredJob.asset": Hint(names="units"),
    "models": Hint(noun="model"),
    "model": Hint(names="models"),
    "units": Hint(noun="unit"),
    "group": Hint(names="groups"),
    "spares": Hint(keys="models", noun="stock"),
    "replacement_age_by_state": Hint(
        help="The age at which a unit in each state is replaced; write never for none.",
        measure="time",
        noun="state",
        first_number=0,
    ),
    "budget": Hint(measure="money"),
    "set_up": Hint("Set-up", measure="money"),
    # What if
    "grid": Hint(noun="field"),
    "SensitivityAxis.path": Hint("Field", "Any number of the problem below."),
    "SensitivityAxis.values": Hint("Values to try", "Such as 2000; 4000; 8000.", line=True),
}


@cache
def hint_of(model: type[BaseModel], key: str) -> Hint:
    """What is said of a model's field. Every number of a model of costs is money."""
    names = [f"{each.__name__}.{key}" for each in model.__mro__]
    hint = next((_HINTS[name] for name in (*names, key) if name in _HINTS), Hint())
    return replace(hint, measure="money") if model.__name__.endswith("Costs") else hint
