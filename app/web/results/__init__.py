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
from app.web.templating import day, heading

_MOST_ROWS = 400
_MOST_COLUMNS = 60
_COLUMNS_OF_OUR_NAMES = (
    "action",
    "activity",
    "age_at",
    "limit",
    "parameter",
    "planner",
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
    definition: Callable[[], Input]

    @property
    def summary(self) -> str:
        """The result's sentence, rounded as its figures are, without what the answer has said."""
        rest = self.result.summary.removeprefix(self.view.answer).lstrip()
        return with_rounded_estimates(rest, self.result, self.view.estimates)

    @cached_property
    def _on_page(self) -> Table:
        """The part of the table that fits on the page, without columns that are empty."""
        table = self.view.table or self.table
        names, rows = table.columns[:_MOST_COLUMNS], table.rows[:_MOST_ROWS]
        used = [n for n in range(len(names)) if not rows or any(r[n] is not None for r in rows)]
        cells = [[_in_words(row[n], names[n]) for n in used] for row in rows]
        return Table([names[n] for n in used], cells)

    @property
    def columns(self) -> list[str]:
        """The headings of the table."""
        return [name if name[:1].isupper() else heading(name) for name in self._on_page.columns]

    @property
    def rows(self) -> Sequence[Sequence[Cell]]:
        """The rows of the table."""
        return self._on_page.rows

    @property
    def extent(self) -> str:
        """How much of the table is on the page, unless that is plain to see."""
        rows, columns = len(self.table.rows), len(self.table.columns)
        if rows > _MOST_ROWS:
            return f"The first {_MOST_ROWS} of {rows:,} rows. The download has them all."
        if columns > _MOST_COLUMNS:
            return f"The first {_MOST_COLUMNS} of {columns:,} columns. The download has them all."
        return f"{rows} rows." if rows > 12 else ""


def _in_words(cell: Cell, column: str) -> Cell:
    """Our own names and dates as words. Any other text may be a user's."""
    if isinstance(cell, str) and column in _COLUMNS_OF_OUR_NAMES:
        return heading(cell)
    return day(cell) if isinstance(cell, str) and column == "date" else cell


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
    return ResultPage(kind, method, result, view, result.table(), definition)
