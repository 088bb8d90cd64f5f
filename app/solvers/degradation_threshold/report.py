"""A result in a maintenance engineer's words."""

import math

from app.core.wording import counted, figure, percent
from app.solvers.degradation_threshold.assessment import SignalForecast
from app.solvers.degradation_threshold.definition import DegradationThresholdDefinition
from app.solvers.degradation_threshold.results import DegradationThresholdResult
from app.solvers.lifetime.condition import rounding_warnings

_FEW_FAILURES = 30
_FEW_UNITS = 5


def signal_text(definition: DegradationThresholdDefinition, value: float) -> str:
    """Enough digits to place a signal between the offset and the failure level."""
    span = abs(definition.failure_level - definition.best_signal)
    extra = math.floor(math.log10(max(abs(value) / span, 1)))
    return f"{value:,.{min(4 + extra, 17)}g}" if extra else figure(value)


def _time_text(definition: DegradationThresholdDefinition, time: float) -> str:
    return f"{figure(time)} {definition.age_unit or 'time units'}"


def _chance(forecast: SignalForecast, level: float) -> str:
    """The chance of ever reaching the level, in words."""
    chance = forecast.probability_of_reaching(level)
    return percent(chance) if chance >= 0.001 else "under 0.1%"


def summary(
    definition: DegradationThresholdDefinition,
    result: DegradationThresholdResult,
    forecast: SignalForecast | None,
) -> str:
    """Say in one sentence where the signal is heading, and at what level to replace."""
    if result.beaten_by:
        return f"Do not follow this threshold. {result.beaten_by.sentence(definition.age_unit)}"
    clauses = [
        _unit_clause(definition, result, forecast)
        if forecast
        else _trend_clause(definition, result),
        _threshold_clause(definition, result),
    ]
    sentence = "; ".join(filter(None, clauses))
    return f"{sentence[0].upper()}{sentence[1:]}."


def _unit_clause(
    definition: DegradationThresholdDefinition,
    result: DegradationThresholdResult,
    forecast: SignalForecast,
) -> str:
    level = definition.failure_level
    if definition.path.reaches(forecast.value, level):
        return "this unit has failed: its last reading has reached the failure level"
    if not result.heading_for_failure:
        lead = "replace this unit now, though " if result.action == "replace" else ""
        return (
            f"{lead}the unit's signal is not heading for failure: its trend is flat or falling, "
            f"and its chance of ever getting there is {_chance(forecast, level)}"
        )
    lead = {"replace": "replace this unit now: it", "continue": "keep this unit running: it"}.get(
        result.action or "", "this unit"
    )
    median, early = forecast.time_to_reach(level, 0.5), forecast.time_to_reach(level, 0.05)
    if median is None or early is None:
        return f"{lead} is as likely as not never to fail"
    return (
        f"{lead} has about {_time_text(definition, median)} left, with a 5% chance of failing "
        f"within {figure(early)}"
    )


def _trend_clause(
    definition: DegradationThresholdDefinition, result: DegradationThresholdResult
) -> str | None:
    prior = result.prior
    if not result.heading_for_failure:
        why = "its trend is flat or falling" if prior else "no scenario reaches the failure level"
        return f"the signal is not heading for failure: {why}"
    if prior is None or result.threshold is not None:
        return None
    gap = definition.path.level(definition.failure_level) - prior.intercept_mean
    if gap <= 0:
        return "a typical new unit's signal starts at or past the failure level"
    age = _time_text(definition, gap / prior.drift_mean)
    return f"a typical new unit's signal reaches the failure level after about {age}"


def _threshold_clause(
    definition: DegradationThresholdDefinition, result: DegradationThresholdResult
) -> str | None:
    if result.threshold is None:
        return None
    return (
        f"replacing at a signal of {signal_text(definition, result.threshold)} is expected to cost "
        f"{figure(result.expected_cost or 0)} over "
        f"{_time_text(definition, definition.horizon or 0)}, against "
        f"{figure(result.run_to_failure_cost or 0)} for running to failure"
    )


def model_warnings(
    definition: DegradationThresholdDefinition,
    result: DegradationThresholdResult,
    forecast: SignalForecast | None,
) -> list[str]:
    """Doubts about the prior, and about the unit in service."""
    warnings = []
    prior, level = result.prior, definition.failure_level
    if prior and prior.drift_mean <= 0:
        warnings.append(
            "A typical unit's signal is not heading for failure. Check `failure_level`, and that "
            "the signal shows wear."
        )
    if prior and prior.intercept_mean >= definition.path.level(level):
        warnings.append(
            "Most new units start at or past the failure level. Check `failure_level`, and that "
            "the intercept is the logarithm of the signal less `offset`."
        )
    if prior and (trends := definition.trends()):
        if prior.drift_variance == 0:
            warnings.append(
                "The past units wear at rates that differ no more than noise explains, so a "
                "unit's readings cannot move its drift: only its last reading sets its life."
            )
        if trends.spans.size < _FEW_UNITS:
            warnings.append(
                f"The prior rests on only {trends.spans.size} units but is taken as certain, so "
                "real lives will vary more than it says."
            )
        if trends.residuals.size >= max(100, 10 * trends.spans.size) and trends.reversal < -0.4:
            warnings.append(
                "The readings jump up and straight back down, like sensor noise, which the model "
                "takes for wear: remaining lives come out too wide. Average the readings first "
                "(`window`, for stored readings)."
            )
    if forecast and definition.readings and not definition.path.reaches(forecast.value, level):
        if any(definition.path.reaches(value, level) for value in definition.screened.in_service):
            warnings.append(
                "An earlier reading had reached the failure level. The unit is judged by its "
                "first and last readings alone, as if it had not failed."
            )
        if None in (result.remaining_life or {}).values():
            warnings.append(
                f"The chance that this unit's signal ever reaches the failure level is "
                f"{_chance(forecast, level)}, so higher percentiles of its remaining life have no "
                "value."
            )
    return warnings


def cost_warnings(
    definition: DegradationThresholdDefinition, result: DegradationThresholdResult
) -> list[str]:
    """List what to know before trusting the threshold and its cost."""
    warnings = []
    if definition.scenarios and definition.scenarios.weights:
        warnings += rounding_warnings([definition.scenarios.weights], "scenarios.weights")
    curve, cost = result.cost_curve, result.expected_cost
    if curve is None or cost is None:
        return warnings
    least, level = min(zip(curve.expected_cost, curve.thresholds, strict=True))
    if curve.expected_cost[-1] < cost * (1 - 1e-9):
        warnings.append(
            f"Running to failure is expected to cost less than this threshold: "
            f"{figure(curve.expected_cost[-1])} against {figure(cost)}."
        )
    elif least < 0.9 * cost:
        warnings.append(
            f"A threshold of {signal_text(definition, level)} is expected to cost "
            f"{percent(1 - least / cost)} less than this one: see `cost_curve`."
        )
    return warnings


def search_warnings(definition: DegradationThresholdDefinition, failing: int) -> list[str]:
    """Doubts about a threshold that was chosen on a set in which `failing` scenarios fail."""
    if not failing:
        return [
            "No scenario reaches the failure level within the horizon, so the threshold only "
            "lies beyond them all and protects against nothing. Lengthen `horizon`."
        ]
    if failing < _FEW_FAILURES and not definition.scenarios:
        return [
            f"The threshold rests on only {counted(failing, 'failing scenario')}. Raise "
            "`options.samples`, or lengthen `horizon`."
        ]
    return []
