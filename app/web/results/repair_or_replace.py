"""Repair and age limits, a quote against its limit, and the comparison of policies."""

from collections.abc import Callable

from app.core.wording import counted
from app.solvers.repair_or_replace.definition import RepairOrReplaceDefinition
from app.solvers.repair_or_replace.policy import RepairLimitTable
from app.solvers.repair_or_replace.results import (
    RepairOrReplaceCompareResult,
    RepairOrReplaceDecideResult,
    RepairOrReplaceDpResult,
    RepairOrReplaceSimulateResult,
)
from app.solvers.schema import Cell, Table
from app.web.axes import Axis
from app.web.charts import Bar, Bars, Chart, Level, Line, Mark
from app.web.results.view import (
    COST,
    Figure,
    UnitLabels,
    View,
    cost_parts,
    cost_spread,
    error_note,
    or_never,
    undrawn_note,
    with_estimates,
    with_tones,
)
from app.web.rounding import percent, rounded
from app.web.templating import heading

_SETTINGS = ("preventive_age", "replace_at_failure", "repair_probability", "period")
_LIMITS = {
    "repair_limit": ("The repair limit", "Repair if the quote is on or below the line."),
    "replace_from_age": ("The age limit", "Replace a unit that fails at or past this age."),
    "preventive_age": ("The preventive age", "Replace a working unit when it reaches this age."),
}


def view(
    result: RepairOrReplaceDpResult
    | RepairOrReplaceDecideResult
    | RepairOrReplaceSimulateResult
    | RepairOrReplaceCompareResult,
    definition: Callable[[], RepairOrReplaceDefinition],
) -> View:
    """The figures and charts of a repair policy, or of a decision, comparison or simulation."""
    problem = definition()
    units = UnitLabels(problem.age_unit)
    if isinstance(result, RepairOrReplaceDpResult):
        return _policy(result, problem)
    if isinstance(result, RepairOrReplaceDecideResult):
        return _decision(result, problem)
    if isinstance(result, RepairOrReplaceCompareResult):
        return _comparison(result, units)
    unit = units.cost_rate if result.expected_cost is None else COST
    cost = _cost(result.expected_cost, result.cost_rate, units)
    sample = f"each {rounded(result.period)} {units.time}"
    return View(
        [
            Figure(cost.label, cost.value, error_note(result.standard_error), money=True),
            Figure("Samples", result.samples, sample),
        ],
        [
            cost_parts(result.cost_parts, unit, simulated=True),
            cost_spread(result.cost_quantiles, unit),
        ],
        "Actions in a sample",
        table=with_estimates(result.table(), "count", "cost"),
    )


def _cost(total: float | None, rate: float | None, units: UnitLabels) -> Figure:
    if total is not None:
        return Figure("Expected cost", total, "from now on")
    return Figure(
        f"Cost {units.per_time}",
        "no bound" if rate is None else rate,
        "in the long run",
    )


def _policy(result: RepairOrReplaceDpResult, problem: RepairOrReplaceDefinition) -> View:
    units = UnitLabels(problem.age_unit)
    page = View([_cost(result.expected_cost, result.cost_rate, units)], table_title="The limits")
    if "preventive" in problem.actions:
        unit = "" if result.preventive_age is None else f"{units.time}, virtual age"
        page.figures.append(Figure("Preventive age", or_never(result.preventive_age), unit))
    if result.replace_at_failure:
        page.figures.append(Figure("Replace at failure number", result.replace_at_failure))
    for name, table in result.policy.tables().items():
        if max(len(axis or ()) for axis in (table.age, table.time_left, table.failures)) > 1:
            page.panels.append(_limit_chart(name, table, problem))
        elif name != "preventive_age":
            value = table.values[0][0][0]
            page.figures.append(Figure(heading(name), "no limit" if value is None else value))
    page.table = with_estimates(result.table(), "value")
    return page


def _limit_chart(name: str, table: RepairLimitTable, problem: RepairOrReplaceDefinition) -> Chart:
    units, (title, note) = UnitLabels(problem.age_unit), _LIMITS[name]
    counts, times = table.failures or [0], table.time_left or [0.0]
    after = [f"After {counted(count, 'failure')}" if table.failures else "" for count in counts]
    marks: list[Mark]
    if table.age and len(table.age) > 1:
        left = name == "repair_limit" and problem.is_kijima1
        when = "at the failure" if table.age_at == "failure" else "after the last repair"
        x = Axis(f"Virtual age {'that the repair would leave' if left else when} ({units.time})")
        if len(counts) > 1:
            curves = [(label, sheet[-1]) for label, sheet in zip(after, table.values, strict=True)]
            note += f" Drawn for {rounded(times[-1])} of time left." if table.time_left else ""
        else:
            labels = [f"Time left: {rounded(time)}" if table.time_left else "" for time in times]
            curves = list(zip(labels, table.values[0], strict=True))[::-1]
        marks = [Line(label, table.age, curve, tone) for (label, curve), tone in with_tones(curves)]
        note += undrawn_note(len(curves), "curves")
    elif len(times) > 1:
        x = Axis(f"Time left ({units.time})")
        marks = [
            Line(after[n], times, [curve[0] for curve in table.values[n]], tone)
            for n, tone in with_tones(range(len(counts)))
        ]
        note += undrawn_note(len(counts), "curves")
    else:
        x = Axis("Earlier failures (count)", form="count")
        marks = [Line("", counts, [sheet[0][0] for sheet in table.values], steps=True, dots=True)]
    if name != "repair_limit":
        return Chart(title, x, Axis(f"Virtual age ({units.time})", 0), marks, note)
    if problem.mean_repair:
        marks.append(Level("Mean quote for a new unit", problem.mean_repair, "quiet"))
    note += " Below 0, not even a free repair pays."
    return Chart(title, x, Axis("Quote (your currency)", 0), marks, note)


def _decision(result: RepairOrReplaceDecideResult, problem: RepairOrReplaceDefinition) -> View:
    limit, units = result.repair_limit, UnitLabels(problem.age_unit)
    figures = [
        Figure("Quote", result.quote, money=True),
        Figure("A new unit", problem.costs.replacement, money=True),
        Figure(
            "Repair limit",
            "no limit" if limit is None else limit,
            "the most worth paying",
            money=True,
        ),
        Figure("Saving", result.saving, "against the other action", money=True),
    ]
    if result.error_estimate is not None:  # A look-up in a stored policy prices nothing.
        figures.append(_cost(result.expected_cost, result.cost_rate, units))
    bars = [Bar("This quote", result.quote, chosen=True), Bar("The most worth paying", limit)]
    panel = Bars("The quote against its limit", COST, bars)
    return View(figures, [panel] if limit is not None and limit >= 0 else [])


def _comparison(result: RepairOrReplaceCompareResult, units: UnitLabels) -> View:
    best = result.policies["optimal"]
    ranked = sorted(result.policies.items(), key=lambda item: (item[1].cost is None, item[1].cost))
    bars: list[Bar] = []
    rows: list[list[Cell]] = []
    own = result.table()
    settings = [n for n, name in enumerate(own.columns) if name in _SETTINGS]
    by_name = {row[0]: row for row in own.rows}
    for name, policy in ranked:
        excess = f" (+{percent(policy.excess)})" if policy.excess and policy.excess >= 1e-4 else ""
        label = (policy.description or heading(name)).rstrip(".")
        label = label[:1].upper() + label[1:]
        bars.append(Bar(label + excess, policy.cost, name == "optimal"))
        rows.append([label, policy.cost, *(by_name[name][n] for n in settings)])
    unit = units.cost_rate if best.expected_cost is None else COST
    panel = Bars("The policies compared", unit, bars, "Each at its own best, for a new unit.")
    table = Table(["Policy", unit, *(own.columns[n] for n in settings)], rows)
    return View([], [panel], "The policies", result.findings, table)
