"""The fit against the records, its parameters, and its backtest."""

from collections.abc import Callable
from itertools import pairwise

from app.core.fields import Input
from app.core.wording import counted
from app.solvers.hazard_fit.definition import POLICY_SPAN
from app.solvers.hazard_fit.results import (
    FailuresByAge,
    FitBacktest,
    FitRange,
    HazardFitLikelihoodResult,
)
from app.solvers.lifetime.weibull import Hazard
from app.web.axes import Axis
from app.web.charts import Bar, Bars, Chart, Line, Mark, Markers
from app.web.results.life_data import life_figures, life_panels
from app.web.results.long_run_limit import ages_by_state, failures_by_mode, policy_figures
from app.web.results.view import Figure, Listing, UnitLabels, View
from app.web.rounding import percent, rounded
from app.web.templating import heading

_OWNERS = {
    "repair_hazard": "minor repairs",
    "components.0": "component 1",
    "components.1": "component 2",
    "modes.": "",
}


def view(result: HazardFitLikelihoodResult, definition: Callable[[], Input]) -> View:
    """The figures and charts of a fit, with its policy and backtest if it has them."""
    units, counts = UnitLabels(result.age_unit), result.counts
    page = View(
        [
            Figure("Failures", counts.failures, f"in {counted(counts.lives, 'life', 'lives')}"),
            _form(result),
            *life_figures(result, units),
        ],
        [*life_panels(result, units), failures_chart(result.failures_by_age, units)],
        _table_title(result),
    )
    if len(result.failures_by_state) > 1:
        page.panels.append(_by_state(result))
    if backtest := result.backtest:
        page.panels.append(backtest_bars(backtest, units))
    if result.policy:
        page.figures += policy_figures(result.policy, units)
        page.panels += ages_by_state(result.policy, units, _meanings(result), _age_cap(result))
        page.panels += failures_by_mode(result.policy)
    if backtest and backtest.saving is not None:
        label = "Backtest saving" if backtest.saving >= 0 else "Backtest loss"
        page.figures.append(Figure(label, percent(abs(backtest.saving)), "against a fixed age"))
    page.panels.append(_parameters(result, units))
    return page


def _form(result: HazardFitLikelihoodResult) -> Figure:
    if not isinstance(result.hazard, Hazard):
        return Figure("Distribution", heading(result.hazard.distribution))
    shape = result.confidence_intervals.shape
    return Figure("Weibull shape", result.hazard.shape, f"95%: {_span(shape)}" if shape else "")


def _table_title(result: HazardFitLikelihoodResult) -> str:
    if result.assessments:
        return "Assessments"
    return "When to replace" if result.policy else "Estimates"


def _age_cap(result: HazardFitLikelihoodResult) -> str:
    """A remark if the last replacement age is only where the policy's table ends."""
    ages = result.policy.replacement_age_by_state if result.policy else []
    if (last := max(filter(None, ages), default=0)) < POLICY_SPAN * result.oldest_age * (1 - 1e-9):
        return ""
    return (
        f" Age {rounded(last)} is no optimum: every unit goes at {POLICY_SPAN} times the oldest "
        "age in the records."
    )


def _meanings(result: HazardFitLikelihoodResult) -> list[str]:
    """Each state as a range of its signal, where the states rest on one."""
    if result.bands is None or not result.bands.edges:
        return []
    signal, edges, falling = result.bands.signal, result.bands.edges, False
    if signal is None:
        if len(result.coefficients) != 1 or not all(result.coefficients.values()):
            return []
        [(signal, weight)] = result.coefficients.items()
        edges, falling = sorted(result.centre[signal] + e / weight for e in edges), weight < 0
    ranges = [
        f"{signal} under {rounded(edges[0])}",
        *(f"{signal} {rounded(low)} to {rounded(high)}" for low, high in pairwise(edges)),
        f"{signal} over {rounded(edges[-1])}",
    ]
    return ranges[::-1] if falling else ranges


def _span(interval: FitRange) -> str:
    high = "no bound" if interval.high is None else rounded(interval.high)
    return f"{rounded(interval.low)} to {high}"


def failures_chart(rows: list[FailuresByAge], units: UnitLabels) -> Chart:
    """The failures up to each age, on record and by the model."""
    ages = [row.age for row in rows]
    marks: list[Mark] = [
        Line("In the records", ages, [row.observed for row in rows], steps=True),
        Line("By the model", ages, [row.expected for row in rows], "second"),
    ]
    y = Axis("Failures up to this age (count)", 0, form="count")
    note = "A good model follows the records closely."
    return Chart("The fit against the data", Axis(units.age, 0), y, marks, note)


def _by_state(result: HazardFitLikelihoodResult) -> Chart:
    rows = result.failures_by_state
    states = [row.state for row in rows]
    marks: list[Mark] = [
        Line("By the model", states, [row.expected for row in rows], "second", dots=True),
        Markers("In the records", states, [row.observed for row in rows]),
    ]
    x = Axis("Condition state (number)", -0.5, len(rows) - 0.5, "count")
    note = "The state is the one found at the last inspection before a failure."
    return Chart("Failures by state", x, Axis("Failures (count)", 0, form="count"), marks, note)


def backtest_bars(backtest: FitBacktest, units: UnitLabels) -> Bars:
    """What each of a backtest's policies would have cost."""
    replayed = {
        "This policy": backtest.condition,
        "The best fixed age": backtest.fixed_age,
        "Run to failure": backtest.run_to_failure,
    }
    bars = [
        Bar(f"{name} ({counted(each.failures, 'failure')})", each.cost_rate, name == "This policy")
        for name, each in replayed.items()
    ]
    if backtest.foresight:
        bars.append(Bar("Perfect foresight", backtest.foresight.cost_rate))
    note = f"Each policy replayed on lives that it was not fitted to, in {backtest.folds} folds."
    return Bars("The backtest", units.cost_rate, bars, note)


def _parameters(result: HazardFitLikelihoodResult, units: UnitLabels) -> Listing:
    intervals, tests = result.confidence_intervals, result.tests
    ageing = tests.ageing.p_value if tests and tests.ageing else None
    rows: list[list[object]] = []
    for path, value, _ in result.parameters():
        interval = {"shape": intervals.shape, "scale": intervals.scale}.get(path)
        p_value = ageing if path == "shape" else None
        rows.append([_label(path, units), value, interval and _span(interval), _p(p_value)])
    for name, value in result.coefficients.items():
        test, interval = (
            tests.signals.get(name) if tests else None,
            intervals.coefficients.get(name),
        )
        rows.append(
            [
                f"Coefficient of {name}",
                value,
                interval and _span(interval),
                _p(test.p_value if test else None),
            ]
        )
    note = "A p-value below 0.05 is evidence that age, or that signal, changes the risk."
    return Listing("The model", ["Parameter", "Estimate", "95% interval", "p-value"], rows, note)


def _p(value: float | None) -> str | None:
    if value is None:
        return None
    return "under 0.001" if value < 0.001 else f"{value:.2g}"


def _label(path: str, units: UnitLabels) -> str:
    """A parameter's path in words: `components.0.scale` is the scale of the first component."""
    owner, _, name = path.rpartition(".")
    for stated, words in _OWNERS.items():
        owner = owner.replace(stated, words)
    unit = f" ({units.time})" if name in ("scale", "location") else ""
    return heading(name) + (f" of {owner}" if owner else "") + unit
