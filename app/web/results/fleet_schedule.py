"""The roster of vehicles by day, the workshop's visits, and the study of planning horizons."""

from collections import Counter
from collections.abc import Callable
from datetime import timedelta

from app.core.wording import counted
from app.solvers.fleet_schedule.definition import FleetScheduleDefinition
from app.solvers.fleet_schedule.results import (
    FleetEvaluateResult,
    FleetHorizonStudyResult,
    FleetPlanResult,
    FleetSimulateResult,
)
from app.web.axes import Axis
from app.web.charts import Chart, Level, Line, Mark, Shading
from app.web.results.view import (
    COST,
    MOST_LISTED,
    Figure,
    Listing,
    Roster,
    RosterCell,
    View,
    cost_parts,
    cost_spread,
    error_note,
    with_tones,
)
from app.web.templating import day as date_in_words
from app.web.templating import heading
from app.web.words import term

_MOST_CELLS = 12_000
_MOST_IN_LEGEND = 60
_LONGEST_SIGN = 6
_REST = RosterCell("rest", "·", "Rests")
_AWAY = RosterCell("away", "/", "Unavailable")


def view(
    result: FleetPlanResult | FleetSimulateResult | FleetHorizonStudyResult,
    definition: Callable[[], FleetScheduleDefinition],
) -> View:
    """The figures and charts of a fleet's plan, simulation or study of horizons."""
    if isinstance(result, FleetHorizonStudyResult):
        return _study(result)
    if isinstance(result, FleetSimulateResult):
        return _simulation(result)
    problem = definition()
    figures = [
        Figure(
            "Total cost",
            result.total_cost,
            f"over {counted(len(result.schedule), 'day')}",
        ),
        Figure("Replacements", result.replacements),
        Figure("Missed missions", result.missed_missions),
    ]
    if result.h2v2_cost != result.total_cost:
        figures.append(
            Figure("By the run-on rule", result.h2v2_cost, "over the same days", money=True)
        )
    page = View(figures, [_roster(result, problem)], "The dispatcher's sheet")
    if isinstance(result, FleetEvaluateResult) and result.violations:
        figures.append(Figure("Rules broken", sum(dict(result.violation_counts).values())))
        rows = [
            [each.day, heading(each.code), each.vehicle, each.component, each.mission]
            for each in result.violations
        ]
        columns = ["Day", "Rule", "Vehicle", "Component", "Mission"]
        page.panels.append(_listing("Rules broken", columns, rows))
    page.panels += [_workshop(result, problem), cost_parts(result.cost_parts)]
    if result.replacement_list:
        rows = [[*dict(each).values()] for each in result.replacement_list]
        columns = [*map(heading, dict(result.replacement_list[0]))]
        if start := result.start_date:
            columns.insert(1, "Date")
            for row, each in zip(rows, result.replacement_list, strict=True):
                row.insert(1, date_in_words(start + timedelta(each.day)))
        page.panels.append(_listing("Replacements", columns, rows))
    return page


def _listing(title: str, columns: list[str], rows: list[list[str | int | None]]) -> Listing:
    note = f"The first {MOST_LISTED} of {len(rows):,}." if len(rows) > MOST_LISTED else ""
    return Listing(title, columns, rows[:MOST_LISTED], note)


def _signs(names: list[str]) -> list[str]:
    """Missions' names, short enough for a cell if they can be and still be told apart."""
    last_words = [name.split()[-1] if name.split() else name for name in names]
    for signs in (names, last_words, [name[:_LONGEST_SIGN] for name in names]):
        if len(set(signs)) == len(names) and all(len(sign) <= _LONGEST_SIGN for sign in signs):
            return signs
    return names


def _roster(result: FleetPlanResult, problem: FleetScheduleDefinition) -> Roster:
    days = range(min(len(result.schedule), max(7, _MOST_CELLS // len(problem.vehicles))))
    names = [mission.name for mission in problem.missions]
    signs = zip(names, _signs(names), strict=True)
    runs = {name: RosterCell("mission", sign, name) for name, sign in signs}

    def cell(vehicle: str, day: int) -> RosterCell:
        plan = result.schedule[day]
        if vehicle in plan.workshop:
            return RosterCell("workshop", "W", f"Workshop: {', '.join(plan.workshop[vehicle])}")
        if vehicle in plan.missions:
            return runs[plan.missions[vehicle]]
        return _AWAY if day in result.unavailable.get(vehicle, ()) else _REST

    rows = [(each.name, [cell(each.name, day) for day in days]) for each in problem.vehicles]
    legend = [RosterCell("workshop", "W", "Workshop"), _REST]
    if result.unavailable:
        legend.append(_AWAY)
    if result.missed_list:
        short: Counter[int] = Counter()
        for each in result.missed_list:
            short[each.day] += each.count
        cells = [
            RosterCell("missed", str(short[day]), f"{counted(short[day], 'mission')} missed")
            if short[day]
            else RosterCell("rest", "", "No mission missed")
            for day in days
        ]
        rows.append(("Missions missed", cells))
    start = result.start_date
    columns = [(start + timedelta(day)).strftime("%d\n%b") if start else str(day) for day in days]
    note = "A blue cell names the mission that the vehicle runs."
    if len(days) < len(result.schedule):
        note += f" These are the first {len(days)} days: the download has them all."
    legend += [run for run in runs.values() if run.sign != run.words][:_MOST_IN_LEGEND]
    return Roster("Day by vehicle", "Date" if start else "Day", columns, rows, legend, note)


def _workshop(result: FleetPlanResult, problem: FleetScheduleDefinition) -> Chart:
    counts = [sum(map(len, day.workshop.values())) for day in result.schedule]
    marks: list[Mark] = [Line("", range(len(counts)), counts, dots=True)]
    top = max(*counts, 1)
    if (room := problem.workshop.components) <= 3 * top:
        marks.append(Level("The most in a day", room))
        top = max(top, room)
    y = Axis("Components replaced (count)", 0, 1.2 * top, "count")  # With room for the label.
    return Chart("The workshop's load", Axis("Day (0 is today)", form="count"), y, marks)


def _simulation(result: FleetSimulateResult) -> View:
    run = f"in {counted(result.days, 'day')}, on average"
    figures = [
        Figure("Expected cost", result.expected_cost, error_note(result.standard_error)),
        Figure("Cost a day", result.cost_rate),
        Figure("Replacements", result.replacements, run),
        Figure("Failures", result.failures, run),
        Figure("Missed missions", result.missed_missions, run),
    ]
    parts = cost_parts(result.cost_parts, simulated=True)
    return View(figures, [parts, cost_spread(result.cost_quantiles)])


def _study(result: FleetHorizonStudyResult) -> View:
    figures = []
    marks: list[Mark] = []
    for planner, best in result.best_horizon.items():
        close = ", ".join(str(days) for days in result.close_horizons[planner] if days != best)
        note = f"within chance of it: {close} days" if close else ""
        figures.append(Figure(f"Best horizon for the {term(planner)}", counted(best, "day"), note))
    for planner, tone in with_tones(list(result.best_horizon)):
        rows = sorted(
            (r for r in result.comparison if r.planner == planner), key=lambda r: r.horizon
        )
        horizons = [row.horizon for row in rows]
        low, high = (
            [row.expected_cost + errors * (row.standard_error or 0) for row in rows]
            for errors in (-2, 2)
        )
        costs = [row.expected_cost for row in rows]
        marks += [
            Shading("", horizons, low, high, tone),
            Line(heading(planner), horizons, costs, tone, dots=True),
        ]
    note = (
        f"The mean of {counted(result.samples, 'run')} of {counted(result.days, 'day')}. "
        "The shading is two standard errors."
    )
    x = Axis("Time between plannings (days)", form="count")
    return View(figures, [Chart("How often to plan", x, Axis(COST), marks, note)], "The runs")
