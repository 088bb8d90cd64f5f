"""What a work plan spends and saves, and the crew's load."""

from collections.abc import Callable

from app.solvers.work_plan.definition import WorkPlanDefinition
from app.solvers.work_plan.results import WorkPlanOptimiseResult
from app.web.axes import Axis
from app.web.charts import Bar, Bars, Chart, Line, Mark
from app.web.results.forecast import left_out
from app.web.results.view import COST, MOST_LISTED, Figure, Listing, View

_LIMITS = {"capacity": "The crew's hours", "budget": "The budget", "spares": "The spares"}


def view(result: WorkPlanOptimiseResult, definition: Callable[[], WorkPlanDefinition]) -> View:
    """The figures and charts of a work plan."""
    page = View(_figures(result), table_title="The schedule")
    page.panels += [_load(result, definition()), *limit_costs(result), *_waiting(result)]
    page.panels += left_out(result.left_out)
    return page


def _figures(result: WorkPlanOptimiseResult) -> list[Figure]:
    """The plan's jobs, spend, saving and the work that it leaves waiting."""
    spend, saving = sum(each.spend for each in result.load), result.most_urgent_first.saving
    return [
        Figure("Jobs", len(result.schedule), "dated in the plan"),
        Figure("Spend", spend, "on replacements and set-ups", money=True),
        Figure("Saving", saving, "on taking the most urgent first", money=True),
        Figure("Left waiting", len(result.left_waiting), "due, but with no date"),
    ]


def limit_costs(result: WorkPlanOptimiseResult) -> list[Bars]:
    """What each limit costs, if any costs something."""
    bars = [Bar(_LIMITS[name], cost) for name, cost in result.limit_costs.items()]
    note = "What a plan without each one would save."
    return (
        [Bars("What the limits cost", COST, bars, note)] if any(result.limit_costs.values()) else []
    )


def capacities(plan: WorkPlanDefinition) -> list[float | None]:
    """The crew's hours in each period; None for no limit."""
    given = plan.capacity
    return list(given) if isinstance(given, list) else [given] * plan.periods


def _load(result: WorkPlanOptimiseResult, plan: WorkPlanDefinition) -> Chart:
    def line(hours: list[float] | list[float | None]) -> tuple[range, list[float | None]]:
        return range(plan.periods + 1), [*hours, hours[-1]]

    marks: list[Mark] = [Line("Dated jobs", *line([e.hours for e in result.load]), steps=True)]
    if any(each.reserved_hours for each in result.load):
        both = [each.hours + each.reserved_hours for each in result.load]
        marks.append(Line("With expected call-ins", *line(both), "second", steps=True))
    if plan.capacity is not None:
        marks.append(Line("Capacity", *line(capacities(plan)), "limit", steps=True))
    return Chart(
        "The crew's load",
        Axis("Period (0 is today's)", 0, form="count"),
        Axis("Work (hours)", 0),
        marks,
    )


def _waiting(result: WorkPlanOptimiseResult) -> list[Listing]:
    tags = set(result.left_waiting)
    units = sorted((u for u in result.units if u.asset in tags), key=lambda unit: -unit.penalty)
    rows = [[unit.asset, unit.group, unit.penalty] for unit in units[:MOST_LISTED]]
    note = "Due before the plan ends, but with no date. The dearest first."
    return [Listing("Left waiting", ["Asset", "Machine", "Cost"], rows, note)] if rows else []
