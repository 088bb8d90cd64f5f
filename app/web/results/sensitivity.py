"""The cost and the policy at each point of a what-if study, for any kind."""

from collections.abc import Callable
from functools import partial

from app.core.fields import Input
from app.solvers.sensitivity.models import SensitivityPoint, SensitivityResult
from app.web.axes import Axis
from app.web.charts import Chart, Line
from app.web.results.view import COST, Figure, UnitLabels, View, undrawn_note, with_tones
from app.web.templating import heading, shown
from app.web.words import term

_LISTS = {
    "control_limits": "Inspection (number)",
    "replacement_age_by_state": "Condition state (number)",
    "best_horizon": "Planner (number)",
}
_GAPS = "A gap is never, or no limit."


def view(result: SensitivityResult, definition: Callable[[], Input]) -> View:
    """The least and greatest cost of a what-if study, and charts of its costs and policies."""
    units = UnitLabels(getattr(definition(), "age_unit", None))
    is_rate = result.measure == "cost_rate"
    cost_label, cost = (units.cost_rate, f"cost {units.per_time}") if is_rate else (COST, "cost")
    page = View([Figure("Points solved", len(result.points))], table_title="Every point")
    if priced := [point for point in result.points if point.cost is not None]:
        for label, choose in ((f"Least {cost}", min), (f"Greatest {cost}", max)):
            point = choose(priced, key=lambda point: (point.cost or 0, point.values))
            page.figures.append(Figure(label, point.cost, _place(result, point), money=True))
    page.panels.append(_chart_over_points(result, "Cost", cost_label, lambda point: point.cost))
    for name in dict.fromkeys(each.name for point in result.points for each in point.policy):
        lists = [_policy(point, name) for point in result.points]
        label = f"{heading(name)} ({_unit(name, units)})"
        if all(value is None for values in lists for value in values):
            continue
        if max(map(len, lists)) == 1:
            page.panels.append(
                _chart_over_points(result, heading(name), label, partial(_single, name))
            )
            continue
        first = 0 if name.endswith("by_state") else 1  # As the table's headings count them.
        lines = []
        for n, tone in with_tones(range(len(lists))):
            places, where = range(first, first + len(lists[n])), _place(result, result.points[n])
            lines.append(Line(where, places, lists[n], tone, dots=True))
        x = Axis(_LISTS.get(name, "Place in the list (number)"), form="count")
        note = _GAPS + undrawn_note(len(lists), "points")
        page.panels.append(Chart(heading(name), x, Axis(label), lines, note))
    return page


def _unit(name: str, units: UnitLabels) -> str:
    if name.startswith("control_limit"):
        return f"failures {units.per_time}"
    if "_age" in name:
        return units.time
    others = {"threshold": "the signal's unit", "repair_limit": "your currency"}
    return (others | {"best_horizon": "days"}).get(name, "count")


def _policy(point: SensitivityPoint, name: str) -> list[float | None]:
    return next((each.values for each in point.policy if each.name == name), [])


def _single(name: str, point: SensitivityPoint) -> float | None:
    return next(iter(_policy(point, name)), None)


def _place(result: SensitivityResult, point: SensitivityPoint, leaving: int | None = None) -> str:
    pairs = enumerate(zip(result.paths, point.values, strict=True))
    return ", ".join(f"{term(path)} {shown(value)}" for n, (path, value) in pairs if n != leaving)


def _chart_over_points(
    result: SensitivityResult,
    title: str,
    label: str,
    value: Callable[[SensitivityPoint], float | None],
) -> Chart:
    """Chart `value` against the field with the most values, a line for each setting of the rest."""
    fields = range(len(result.paths))
    along = max(fields, key=lambda n: len({point.values[n] for point in result.points}))
    groups: dict[tuple[float, ...], list[SensitivityPoint]] = {}
    for point in sorted(result.points, key=lambda point: point.values[along]):
        groups.setdefault(tuple(point.values[n] for n in fields if n != along), []).append(point)
    lines = [
        Line(
            _place(result, points[0], leaving=along),
            [point.values[along] for point in points],
            [value(point) for point in points],
            tone,
            dots=True,
        )
        for points, tone in with_tones(list(groups.values()))
    ]
    gaps = _GAPS if any(value(point) is None for point in result.points) else ""
    x = Axis(f"{heading(result.paths[along])} (as entered)")
    y = Axis(label, 0, form="count") if label.endswith("(count)") else Axis(label)
    return Chart(title, x, y, lines, gaps + undrawn_note(len(groups), "combinations"))
