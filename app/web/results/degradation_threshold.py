"""The signal's fan against its threshold, and the cost of other thresholds."""

from collections.abc import Callable

from app.core.wording import counted, figure
from app.solvers.degradation_threshold.definition import DegradationThresholdDefinition
from app.solvers.degradation_threshold.results import (
    DegradationThresholdForwardSelectionResult,
    DegradationThresholdOutputReductionResult,
    DegradationThresholdResult,
    SignalFan,
    ThresholdCosts,
)
from app.web import rounding
from app.web.axes import Axis
from app.web.charts import Chart, Level, Line, Mark, Markers, Shading
from app.web.results.hazard_fit import backtest_bars
from app.web.results.view import COST, Figure, Listing, UnitLabels, View, risk, with_estimates

_SIGNAL = "in the signal's unit"
_REDUCED = DegradationThresholdOutputReductionResult | DegradationThresholdForwardSelectionResult


def view(
    result: DegradationThresholdResult, definition: Callable[[], DegradationThresholdDefinition]
) -> View:
    """The figures and charts of a threshold on a degradation signal."""
    problem = definition()
    page = View(_figures(result, problem), table=with_estimates(result.table(), "value"))
    if result.backtest:
        page.panels.append(backtest_bars(result.backtest, UnitLabels(problem.age_unit)))
    if result.in_service_fan and problem.readings:
        readings = Line("Readings", problem.readings.times, problem.readings.values, dots=True)
        fan = _fan("The unit in service", result.in_service_fan, result, problem, readings)
        page.panels.append(fan)
    page.panels.append(_fan("A new unit", result.new_unit_fan, result, problem))
    if result.cost_curve:
        page.panels.append(_costs(result.cost_curve, result))
    if isinstance(result, _REDUCED):
        page.panels.append(_reduction(result))
    return page


def _figures(
    result: DegradationThresholdResult, problem: DegradationThresholdDefinition
) -> list[Figure]:
    units, figures = UnitLabels(problem.age_unit), []
    if result.action:
        figures.append(Figure("The last reading says", result.action))
    if result.threshold is not None:
        level = f"it fails at {figure(problem.failure_level)}"
        figures.append(Figure("Threshold", result.threshold, level))
    if (life := (result.remaining_life or {}).get("p50")) is not None:
        figures.append(Figure("Remaining life", rounding.life(life), f"{units.time}, median"))
    if (failing := result.failure_probability_next) is not None:
        figures.append(Figure("Chance of failure", risk(failing), "before the next inspection"))
    if result.expected_cost is not None and result.run_to_failure_cost is not None:
        run_to_failure = f"{rounding.rounded(result.run_to_failure_cost)} if run to failure"
        figures.append(Figure("Expected cost", result.expected_cost, run_to_failure))
    if isinstance(result, _REDUCED):
        figures.append(Figure("Scenarios kept", result.kept))
    return figures


def _reduction(result: _REDUCED) -> Listing:
    rows: list[list[object]] = [
        [f"The {counted(result.kept, 'scenario')} kept", result.threshold, result.reduction_loss],
        ["The whole set", result.full_threshold, 0],
    ]
    note = "Both thresholds are replayed on fresh scenarios. Below 0, the kept ones did better."
    return Listing("What the reduction loses", ["Chosen by", "Threshold", "Extra cost"], rows, note)


def _fan(
    title: str,
    fan: SignalFan,
    result: DegradationThresholdResult,
    problem: DegradationThresholdDefinition,
    *readings: Line,
) -> Chart:
    marks: list[Mark] = [
        Shading("", fan.ages, fan.p5, fan.p95),
        Shading("8 in 10 units (pale: 9 in 10)", fan.ages, fan.p10, fan.p90),
        Line("Median", fan.ages, fan.p50, "second"),
        *readings,
        Level(f"Failure at {figure(problem.failure_level)}", problem.failure_level),
    ]
    if result.threshold is not None:
        marks.append(
            Level(f"Replace at {rounding.rounded(result.threshold)}", result.threshold, "third")
        )
    # The outer bands may run far past the failure level.
    path, values = problem.path, problem.readings.values if problem.readings else []
    worst = max([problem.failure_level, *values], key=lambda value: path.sign * value)
    best = (
        path.offset
        if path.form == "exponential"
        else min(fan.p5[0], fan.p95[0], *values, key=lambda value: path.sign * value)
    )
    low, high = sorted([best, worst + 0.2 * (worst - best)])
    y = Axis(f"Signal ({_SIGNAL})", low, high)
    note = "Where the signal may go if the unit is left in."
    return Chart(title, Axis(UnitLabels(problem.age_unit).age), y, marks, note)


def _costs(curve: ThresholdCosts, result: DegradationThresholdResult) -> Chart:
    marks: list[Mark] = [
        Line("Expected cost", curve.thresholds, curve.expected_cost),
        Line("Replay cost", curve.thresholds, curve.fresh_replay_cost, "second"),
        Markers("This threshold", [result.threshold], [result.expected_cost], "third"),
    ]
    # A low threshold replaces at every inspection, at a cost that would flatten the rest.
    ends = (curve.expected_cost[-1], curve.fresh_replay_cost[-1], 2 * (result.expected_cost or 0))
    top = 1.15 * min(max(ends), max(*curve.expected_cost, *curve.fresh_replay_cost))
    x, y = Axis(f"Threshold ({_SIGNAL})"), Axis(COST, 0, top or None)
    note = "Too early wastes life, and too late lets units fail."
    return Chart("Cost against the threshold", x, y, marks, note)
