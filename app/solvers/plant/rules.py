"""A policy in force as a plant's model, and a unit's snapshot as one of its units."""

import math

import numpy as np

from app.core.arrays import Floats
from app.solvers.control_limits.rule import StagedRule
from app.solvers.degradation_threshold.assessment import PathReading, SignalForecast
from app.solvers.degradation_threshold.rule import ThresholdRule
from app.solvers.errors import InvalidInput
from app.solvers.long_run_limit.rule import WindowRule
from app.solvers.plant.definition import AgeWindow, LevelDrift, PlantModel, PlantUnit, UnitTrend
from app.solvers.policy import HazardRule, Rule, Snapshot

_STEADY_SLOTS = 10_000


def states_never_move(rule: Rule) -> bool:
    """Whether the rule has several states, and a unit stays in the one that it starts in."""
    if not isinstance(rule, HazardRule) or rule.wear.states == 1:
        return False
    return bool(rule.wear.transition.diagonal().min() >= 1 - 1e-9)


def model_of(rule: Rule, position: int | None = None) -> PlantModel:
    """How the rule's units wear and are replaced. Raises `InvalidInput` if it cannot tell.

    `position` is a state that belongs to the asset, so that each of its new units starts in it.
    """
    if rule.costs is None:
        raise InvalidInput("Its policy has no costs.")
    shared: dict[str, object] = {"interval": rule.interval, "costs": rule.costs}
    if isinstance(rule, ThresholdRule):
        return PlantModel.model_validate(shared | {"degradation": _drift_of(rule)})
    assert isinstance(rule, WindowRule | StagedRule)
    windows = _windows_of(rule) if isinstance(rule, WindowRule) else _steady_windows(rule)
    condition = rule.condition
    if condition and position is not None:
        initial = np.eye(condition.states)[position].tolist()
        condition = condition.model_copy(update={"initial": initial})
    wear = {"hazard": rule.hazard, "condition": condition, "replacement_windows": windows}
    if rule.repair_hazard:
        shared["repair_hazard"] = rule.repair_hazard
    elif rule.costs.has_minor_repairs:  # Its records held none.
        shared["costs"] = rule.costs.model_copy(update={"repair": None})
    return PlantModel.model_validate(shared | wear)


def unit_of(rule: Rule, snapshot: Snapshot, asset: str, ordered: bool) -> PlantUnit:
    """The unit in service, under a model that is yet to be named. Time is in days.

    Raises `InvalidInput` if there is no looking ahead from it.
    """
    if not snapshot.use_rate:
        raise InvalidInput("Its meter has not moved, so it has no rate of use.")
    unit = {"asset": asset, "model": asset, "age": snapshot.age, "use_rate": snapshot.use_rate}
    if isinstance(rule, ThresholdRule):
        own: dict[str, object] = {"trend": _trend_of(rule, snapshot)}
    else:
        own = {"state": int(snapshot.level)}
    if isinstance(rule, StagedRule):
        own["replacement_windows"] = _planned_windows(rule, snapshot)
    return PlantUnit.model_validate(unit | own | {"ordered": ordered})


def _drift_of(rule: ThresholdRule) -> LevelDrift:
    if rule.prior is None:
        raise InvalidInput("Its threshold was chosen on given scenarios, with no model of wear.")
    limits = {name: rule.path.level(getattr(rule, name)) for name in ("threshold", "failure_level")}
    return LevelDrift(**rule.prior.model_dump(include=set(LevelDrift.model_fields)), **limits)


def _trend_of(rule: ThresholdRule, snapshot: Snapshot) -> UnitTrend:
    if rule.prior is None or not rule.usable(snapshot.level):
        raise InvalidInput("Its signal is past the model's offset.")
    last = PathReading(snapshot.read_age, snapshot.level)
    first = PathReading(*snapshot.first) if snapshot.first else last
    outlook = SignalForecast.of(rule.prior, rule.path, first, last)
    return UnitTrend(
        level=rule.path.level(snapshot.level),
        read_age=min(snapshot.read_age, snapshot.age),
        drift_mean=outlook.drift_mean,
        drift_variance=outlook.drift_variance,
    )


def _windows_of(rule: WindowRule) -> list[AgeWindow]:
    """The rule's table. Where only an inspection replaces, its windows start and end on one."""

    def moved(age: float) -> float:
        if rule.replace_at == "any_time" or not rule.signals:
            return age
        return rule.wear.interval * math.ceil(age / rule.wear.interval - 0.5)

    spans = [
        (
            each.state,
            moved(each.from_age),
            None if each.until_age is None else moved(each.until_age),
        )
        for each in rule.windows
    ]
    return [
        AgeWindow(state=state, from_age=start, until_age=end)
        for state, start, end in spans
        if end is None or start < end
    ]


def _runs(ages: Floats, over: np.ndarray) -> list[AgeWindow]:
    """Windows from the verdicts `over[inspection, state]`. The last inspection's holds for good."""
    windows = []
    for state, goes in enumerate(over.T):
        changes = ages[np.flatnonzero(np.diff(goes, prepend=False))].tolist()
        for start, end in zip(changes[::2], [*changes[1::2], None], strict=False):
            if end is None or start < end:
                windows.append(AgeWindow(state=state, from_age=start, until_age=end))
    return windows


def _over_the_steady_limit(rule: StagedRule, ages: Floats) -> np.ndarray:
    """`[age, state]`: whether the hazard is above the median of the plan's limits."""
    limits = [limit for limit in rule.control_limits if limit is not None]
    with np.errstate(over="ignore"):
        rates = rule.hazard.rate(ages)[:, None] * rule.wear.risks
    return np.asarray(rates > (np.median(limits) if limits else math.inf))


def _steady_windows(rule: StagedRule) -> list[AgeWindow]:
    """A plan's limits are by date, and end. Units that are still to come take their median."""
    ages: Floats = rule.wear.interval * np.arange(1, _STEADY_SLOTS, dtype=float)
    return _runs(ages, _over_the_steady_limit(rule, ages))


def _planned_windows(rule: StagedRule, snapshot: Snapshot) -> list[AgeWindow]:
    """The table of the unit in service: by the plan's own limits, and after it by their median."""
    first, last = max(snapshot.slot, 0) + 1, len(rule.control_limits)
    slots = np.arange(first, max(first, last + 1) + _STEADY_SLOTS // 10)
    ages = np.maximum(snapshot.origin + slots * rule.wear.interval, 0.0)
    planned = rule.over(slots[:, None], ages[:, None], np.arange(rule.wear.states), snapshot.origin)
    over = np.where((slots <= last)[:, None], planned, _over_the_steady_limit(rule, ages))
    return _runs(ages, over)
