"""The frontier of cost and reliability, each stage's risk, and the limit as ages."""

from collections.abc import Callable

from app.solvers.load_sharing.definition import LoadSharingDefinition
from app.solvers.load_sharing.results import LoadSharingEvaluateResult, LoadSharingSearchResult
from app.web.axes import Axis
from app.web.charts import Chart, Level, Line, Mark, Markers
from app.web.results.view import (
    COST,
    Figure,
    Listing,
    UnitLabels,
    View,
    chance,
    cost_parts,
    error_note,
    or_never,
)
from app.web.rounding import rounded

_RELIABILITY = "Reliability (chance of lasting a stage unrepaired)"


def view(
    result: LoadSharingEvaluateResult, definition: Callable[[], LoadSharingDefinition]
) -> View:
    """The figures and charts of a control limit for components that share a load."""
    problem = definition()
    units, floor = UnitLabels(problem.age_unit), problem.min_reliability
    per_time = f"failures {units.per_time}" if result.control_limit is not None else "replaces none"
    figures = [
        Figure("Control limit", or_never(result.control_limit), per_time),
        Figure("Expected cost", result.expected_cost, error_note(result.standard_error)),
        Figure("Reliability", chance(result.reliability), f"in stage {result.weakest_stage}"),
    ]
    page = View(figures, table_title="Stage by stage")
    floors = [Level(f"Floor {chance(floor)}", floor)] if floor else []
    if floor:
        figures.append(Figure("Floor met", result.feasible, f"at least {chance(floor)}"))
    if isinstance(result, LoadSharingSearchResult):
        page.panels.append(_frontier(result, floors))
        if floor and result.feasible:
            free = result.unconstrained.expected_cost
            note = f"{rounded(free)} without it"
            figures.append(Figure("The floor costs", result.expected_cost - free, note))
            page.estimates = [result.expected_cost - free]
    stages = [row.stage for row in result.schedule]
    line = Line("", stages, [row.reliability for row in result.schedule], dots=True)
    x, y = Axis("Stage (number)", form="count"), Axis(_RELIABILITY, high=1, form="percent")
    page.panels.insert(0, _ages(result, units))
    page.panels += [
        Chart("Reliability in each stage", x, y, [line, *floors]),
        cost_parts(result.cost_parts),
    ]
    return page


def _frontier(result: LoadSharingSearchResult, floors: list[Level]) -> Chart:
    costs = [limit.expected_cost for limit in result.frontier]
    reliabilities = [limit.reliability for limit in result.frontier]
    naive = result.ignoring_dependence
    marks: list[Mark] = [
        Line("The best limits", costs, reliabilities, steps=True, dots=True),
        Markers("If load sharing is ignored", [naive.expected_cost], [naive.reliability], "second"),
        Markers("This limit", [result.expected_cost], [result.reliability], "third"),
        *floors,
    ]
    note = "No other limit is both cheaper and more reliable than one on the line."
    y = Axis(_RELIABILITY, high=1, form="percent")
    # The last few nines cost many times the rest, which would squeeze the choice into a corner.
    far = 2 * max(result.expected_cost, naive.expected_cost)
    x = Axis(COST, high=far if 0 < far < max(costs, default=0) else None)
    return Chart("Cost and reliability", x, y, marks, note)


def _ages(result: LoadSharingEvaluateResult, units: UnitLabels) -> Listing:
    states = max(len(each.cut_off_ages) for each in result.replacement_ages)
    rows = [
        [
            *(each.name, "at or past" if each.replaces == "older" else "at or under"),
            *map(or_never, each.cut_off_ages),
            *[None] * (states - len(each.cut_off_ages)),
        ]
        for each in result.replacement_ages
    ]
    columns = ["Component", "Replace", *(f"State {state}" for state in range(states))]
    return Listing("The limit as ages", columns, rows, f"{units.age} at an inspection.")
