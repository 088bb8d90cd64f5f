"""Limits by stage, the replace region, and what the plan saves."""

from collections.abc import Callable

import numpy as np

from app.solvers.control_limits.definition import ControlLimitsDefinition
from app.solvers.control_limits.results import (
    ControlLimitsEvaluateResult,
    ControlLimitsGaResult,
    ControlLimitsPlan,
)
from app.solvers.control_limits.tuning_results import ControlLimitsTuneResult
from app.web.axes import Axis
from app.web.charts import Bar, Bars, Chart, Level, Line, Mark, Markers, Shading
from app.web.results.view import (
    COST,
    Figure,
    Listing,
    UnitLabels,
    View,
    cost_parts,
    cost_spread,
    undrawn_note,
    with_tones,
)
from app.web.rounding import percent, rounded
from app.web.templating import heading


def view(
    result: ControlLimitsPlan | ControlLimitsTuneResult,
    definition: Callable[[], ControlLimitsDefinition],
) -> View:
    """The figures and charts of a plan of control limits, or of tuning its search."""
    if isinstance(result, ControlLimitsTuneResult):
        return _tuning(result)
    problem = definition()
    page = View(_figures(result, problem), table_title="Schedule")
    if result.schedule:
        page.panels.append(_limits(result, problem))
        if result.replaces != "by_hazard":
            page.panels.append(_region(result, problem))
    page.panels += [_savings(result), cost_parts(result.cost_parts)]
    if isinstance(result, ControlLimitsGaResult):
        page.panels.append(_search(result))
    if isinstance(result, ControlLimitsEvaluateResult):
        page.panels.append(cost_spread(result.cost_quantiles))
    return page


def _figures(result: ControlLimitsPlan, problem: ControlLimitsDefinition) -> list[Figure]:
    span = f"over {rounded(problem.horizon)} {UnitLabels(problem.age_unit).time}"
    failures = sum(stage.expected_failures for stage in [*result.schedule, result.last_stage])
    replacements = sum((stage.replacement_probability for stage in result.schedule), 0.0)
    proof = "no other limits are cheaper" if result.optimal else "other limits may be cheaper"
    figures = [
        Figure("Expected cost", result.expected_cost, span),
        Figure("Planned replacements", replacements, "expected"),
        Figure("Failures", failures, "expected"),
    ]
    if result.gap is not None:
        gap = round(result.gap, 9) or 0.0  # Never -0.
        figures.append(Figure("Above the best policy", percent(gap), proof))
    if today := result.replace_today:
        sign = "saves" if today.cheaper else "would add"
        figures.append(
            Figure("Replace today", today.cheaper, f"{sign} {rounded(abs(today.saving))}")
        )
    return figures


def _limits(result: ControlLimitsPlan, problem: ControlLimitsDefinition) -> Chart:
    units = UnitLabels(problem.age_unit)
    times, limits = [row.time for row in result.schedule], result.control_limits
    given = [limit for limit in limits if limit is not None]
    top = 1.15 * (max(given, default=0) or 1)
    y = Axis(units.hazard, 0, top)
    if 0 < 30 * min(given, default=0) < top:  # Limits soar as the horizon nears.
        y = Axis(units.hazard, high=top, form="log")
    marks: list[Mark] = [Line("Control limit", times, limits, dots=True)]
    if never := [time for time, limit in zip(times, limits, strict=True) if limit is None]:
        marks.append(Markers("No limit: keep the unit", never, [top] * len(never), "third"))
    return Chart(
        "Limit at each inspection",
        Axis(f"Time of the inspection ({units.time})", 0, problem.horizon),
        y,
        marks,
        "Replace the unit if its hazard is above the limit.",
    )


def _region(result: ControlLimitsPlan, problem: ControlLimitsDefinition) -> Chart:
    units, states = UnitLabels(problem.age_unit), problem.condition.states
    times = np.array([row.time for row in result.schedule])
    cut_offs = np.array([row.cut_off_ages for row in result.schedule], dtype=float)
    highest = np.max(cut_offs, where=~np.isnan(cut_offs), initial=problem.interval)
    top, older = 1.25 * float(highest), result.replaces == "older"
    # Each inspection gets a column one interval wide, so that one alone still shows.
    sides = np.column_stack([times - problem.interval / 2, times + problem.interval / 2]).ravel()
    far = np.full_like(sides, top if older else 0)
    marks: list[Mark] = []
    for state, tone in with_tones(range(states)):
        ages = np.repeat(cut_offs[:, state], 2)
        never = ": never" if np.isnan(ages).all() else ""
        marks += [Shading("", sides, ages, far), Line(f"State {state}{never}", sides, ages, tone)]
    return Chart(
        "The replace region",
        Axis(f"Time of the inspection ({units.time})", 0, problem.horizon),
        Axis(units.age, 0, top),
        marks,
        f"Replace a unit whose age is on or {'above' if older else 'below'} the line of its "
        f"state.{undrawn_note(states, 'states')}",
    )


def _savings(result: ControlLimitsPlan) -> Bars:
    savings, age = result.savings, result.savings.fixed_age.age
    fixed = "The best fixed age" + ("" if age is None else f" ({rounded(age)})")
    bars = [
        Bar("These limits", result.expected_cost, chosen=True),
        Bar("The best single limit", savings.single_limit.expected_cost),
        Bar(fixed, savings.fixed_age.expected_cost),
        Bar("No planned replacement", savings.never_replace.expected_cost),
    ]
    return Bars("Against simpler policies", COST, bars)


def _search(result: ControlLimitsGaResult) -> Chart:
    costs = result.best_cost_by_generation
    marks: list[Mark] = [
        Line("Cheapest limits found", range(len(costs)), costs, steps=True),
        Level("Best policy of any form", result.lower_bound, "quiet"),
    ]
    return Chart("The search", Axis("Generation (number)", form="count"), Axis(COST), marks)


def _tuning(result: ControlLimitsTuneResult) -> View:
    trial, surface = result.trial, result.surface
    codes = np.linspace(-1, 1, 21)
    effects = [
        Line(
            heading(surface.factors[n]),
            codes,
            surface.constant + surface.linear[n] * codes + surface.quadratic[n][n] * codes**2,
            tone,
        )
        for n, tone in with_tones(range(len(surface.factors)))
    ]
    bars = [
        Bar("The chosen settings", trial.chosen_cost, chosen=result.beats_defaults),
        Bar("The defaults", trial.default_cost, chosen=not result.beats_defaults),
        Bar("The best policy of any form", result.lower_bound),
    ]
    settings = dict(result.options)
    explained = None if surface.r_squared is None else percent(surface.r_squared)
    return View(
        [
            Figure("Beats the defaults", result.beats_defaults, f"p = {trial.p_value:.2g}"),
            Figure("Mean cost", trial.chosen_cost, "with the chosen settings"),
            Figure("Variance explained", explained, "by the fitted surface"),
        ],
        [
            Chart(
                "The effect of each setting",
                Axis("Setting (-1 is the lowest tried, 1 the highest)"),
                Axis(COST),
                effects,
                "By the fitted surface, with the other settings at their middle.",
            ),
            Bars("The trial on fresh seeds", COST, bars),
            Listing("The chosen settings", [*map(heading, settings)], [[*settings.values()]]),
        ],
        "The experiment",
    )
