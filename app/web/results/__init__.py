"""What a result's page shows. Each kind has a module whose `view` gives its figures and charts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from app.core.fields import Input
from app.solvers.advice.results import HazardFitSelectResult
from app.solvers.kind import Kind, Method
from app.solvers.schema import Cell, Result, Table
from app.solvers.sensitivity.models import SensitivityResult
from app.web.results import (
    advice,
    control_limits,
    degradation_threshold,
    fleet_schedule,
    forecast,
    hazard_fit,
    load_sharing,
    long_run_limit,
    repair_or_replace,
    sensitivity,
    work_plan,
)
from app.web.results.answers import answer
from app.web.results.view import View, plain_view
from app.web.rounding import with_rounded_estimates
from app.web.templating import heading

_MOST_ROWS = 400
_MOST_COLUMNS = 60
_COLUMNS_OF_OUR_NAMES = (
    "action",
    "activity",
    "age_at",
    "candidate",
    "limit",
    "planner",
    "policy",
    "quantity",
)

_VIEWS: dict[str, Callable[[Any, Callable[[], Any]], View]] = {
    "control_limits": control_limits.view,
    "long_run_limit": long_run_limit.view,
    "hazard_fit": hazard_fit.view,
    "degradation_threshold": degradation_threshold.view,
    "repair_or_replace": repair_or_replace.view,
    "load_sharing": load_sharing.view,
    "fleet_schedule": fleet_schedule.view,
    "forecast": forecast.view,
    "work_plan": work_plan.view,
}


@dataclass(frozen=True)
class ResultPage:
    """All that the page of one result shows."""

    kind: Kind
    method: Method
    result: Result
    view: View
    table: Table

    @property
    def summary(self) -> str:
        """The result's sentence, rounded as its figures are."""
        return with_rounded_estimates(self.result.summary, self.result)

    @property
    def columns(self) -> list[str]:
        """The headings of the table's columns that fit on the page."""
        return [heading(name) for name in self.table.columns[:_MOST_COLUMNS]]

    @cached_property
    def rows(self) -> Sequence[Sequence[Cell]]:
        """The rows of the result's table that fit on the page, with our own names as words."""
        named = [name in _COLUMNS_OF_OUR_NAMES for name in self.table.columns[:_MOST_COLUMNS]]
        return [
            [
                heading(cell) if is_named and isinstance(cell, str) else cell
                for cell, is_named in zip(row, named, strict=False)
            ]
            for row in self.table.rows[:_MOST_ROWS]
        ]


def show(kind: Kind, method: Method, result: Result, definition: Callable[[], Input]) -> ResultPage:
    """Gather a result's figures, charts and table.

    `definition` is a function, since a fit's may hold a million readings that no chart needs.
    """
    if isinstance(result, SensitivityResult):
        view = sensitivity.view(result, definition)
    elif isinstance(result, HazardFitSelectResult):
        view = advice.view(result, definition)
    else:
        view = _VIEWS.get(kind.name, plain_view)(result, definition)
    view.answer = view.answer or answer(result)
    return ResultPage(kind, method, result, view, result.table())
