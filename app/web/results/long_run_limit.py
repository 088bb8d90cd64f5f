"""The long-run cost against the limit and against age, and the age for each state."""

from collections.abc import Callable, Sequence

from app.solvers.long_run_limit.definition import LongRunLimitDefinition
from app.solvers.long_run_limit.results import LongRunLimitExactResult, LongRunPolicy
from app.web.axes import Axis
from app.web.charts import Bar, Bars, Chart, Level, Line, Mark, Markers
from app.web.results.view import Figure, UnitLabels, View
from app.web.rounding import percent

_MOST_BARS = 20


def view(result: LongRunLimitExactResult, definition: Callable[[], LongRunLimitDefinition]) -> View:
    """The figures and charts of a long-run control limit."""
    units = UnitLabels(definition().age_unit)
    page = View(policy_figures(result, units), table_title="When to replace")
    if result.control_limit is not None:
        limit = Figure("Control limit", result.control_limit, f"failures {units.per_time}")
        page.figures.insert(0, limit)
    if result.availability is not None:
        page.figures.append(Figure("Availability", f"{result.availability:.2%}"))
    if result.discounted_cost is not None:
        page.figures.append(Figure("Present cost", result.discounted_cost, "for ever"))
    if (saving := result.saving) is not None:
        label = "Saving" if saving >= 0 else "Loss"
        page.figures.append(Figure(label, percent(abs(saving)), "against running to failure"))
    if curve := result.cost_by_limit:
        line = Line("Other limits", [c.control_limit for c in curve], [c.cost_rate for c in curve])
        axis = Axis(f"Control limit (failures {units.per_time})", form="log")
        page.panels.append(_cost("the limit", axis, line, result.control_limit, result, units))
    ages = result.replacement_age_by_state
    if costs := result.cost_by_age:
        line = Line("By age alone", [c.age for c in costs], [c.cost_rate for c in costs])
        best = ages[0] if len(ages) == 1 else None
        page.panels.append(_cost("a fixed age", Axis(units.age, 0), line, best, result, units))
    page.panels += ages_by_state(result, units) + failures_by_mode(result)
    return page


def policy_figures(policy: LongRunPolicy, units: UnitLabels) -> list[Figure]:
    """A long-run policy's cost rate, mean cycle and failures."""
    figures = [Figure("Cost", policy.cost_rate, f"{units.per_time}, in the long run")]
    if policy.cycle_length is not None:
        figures.append(Figure("Mean service life", policy.cycle_length, units.time))
    if policy.failure_probability is not None:
        figures.append(Figure("Lives that end in failure", percent(policy.failure_probability)))
    elif policy.failures_per_cycle is not None:
        figures.append(Figure("Failures in a life", policy.failures_per_cycle, "expected"))
    return figures


def failures_by_mode(policy: LongRunPolicy) -> list[Bars]:
    """Bars of the chance that a life ends in each failure mode, if there are modes."""
    if not (chances := policy.failure_probability_by_mode):
        return []
    bars = [Bar(name, 100 * chance) for name, chance in chances.items()]
    return [Bars("Failures by mode", "Lives that end so (%)", bars, "Under this policy.")]


def ages_by_state(
    policy: LongRunPolicy, units: UnitLabels, meanings: Sequence[str] = (), remark: str = ""
) -> list[Bars]:
    """Bars of each state's replacement age, unless there is one state or too many.

    `meanings` say which readings each state stands for, and `remark` ends the note.
    """
    ages = policy.replacement_age_by_state
    if not 1 < len(ages) <= _MOST_BARS or policy.run_to_failure:
        return []
    names = [f"State {n}" + (f" ({meanings[n]})" if meanings else "") for n in range(len(ages))]
    bars = [
        Bar(f"{name}: never" if age is None else name, age)
        for name, age in zip(names, ages, strict=True)
    ]
    note = "The first age at which a unit found in each state is replaced."
    if any(window.until_age is not None for window in policy.replacement_windows):
        note += " Some are kept again later: see the table."
    return [Bars("Replacement age by state", units.age, bars, note + remark)]


def _cost(
    against: str,
    axis: Axis,
    line: Line,
    best: float | None,
    result: LongRunLimitExactResult,
    units: UnitLabels,
) -> Chart:
    marks: list[Mark] = [line]
    if best is None:
        marks.append(Level("This policy", result.cost_rate, "third"))
    else:
        marks.append(Markers("This policy", [best], [result.cost_rate], "third"))
    run_to_failure = result.run_to_failure_cost_rate
    if run_to_failure is not None and not result.run_to_failure:
        marks.append(Level("Run to failure", run_to_failure))
    # Replacing very early costs without bound, which would flatten the part that matters.
    top = min(4 * result.cost_rate, 1.5 * (run_to_failure or 4 * result.cost_rate)) or None
    return Chart(f"Cost against {against}", axis, Axis(units.cost_rate, 0, top), marks)
