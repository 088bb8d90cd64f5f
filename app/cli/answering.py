"""Solving a problem and giving its answer, which `wearplan solve` and `wearplan fit` share."""

import os
import signal
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from app.cli.terminal import errors, plain, print_result, progress_bar
from app.core.progress import Progress
from app.core.settings import Settings
from app.core.time import using_zone
from app.solvers.errors import InvalidInput

if TYPE_CHECKING:
    from app.solvers.kind import Problem


def check_place_of_report(report: Path, inputs: Iterable[os.stat_result]) -> None:
    """Raise `InvalidInput` if the report has no folder, or would take the place of an input."""
    if not report.parent.is_dir():
        raise InvalidInput(
            f"There is no folder {report.parent} for the report. Make it, or choose another."
        )
    if report.exists() and any(os.path.samestat(report.stat(), each) for each in inputs):
        raise InvalidInput(
            f"The report would overwrite its own input, {report}. Give it another name."
        )


def answer(
    problem: "Problem",
    settings: Settings,
    report: Path | None,
    as_json: bool,
    *,
    name: str | None = None,
    warnings: Sequence[str] = (),
) -> None:
    """Solve, write any report, and print the result. `warnings` go before its own."""
    # Python's own handler would wait for the running kernel to return.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    with progress_bar("Solving") as advance:
        result = problem.solve(Progress(advance, threads=settings.threads_in_a_command))
    result = result.model_copy(update={"warnings": [*warnings, *result.warnings]})
    if report:  # Before any printing, which ends the command if its reader has gone.
        from app.web.money import using_currency
        from app.web.report import report_html

        with using_zone(settings.zone), using_currency(settings.currency):
            report.write_text(report_html(problem, result, name), encoding="utf-8")
        errors.print(f"The report is in {plain(report)}.", soft_wrap=True)
    if as_json:
        print(result.model_dump_json(indent=2, ensure_ascii=True))
    else:
        print_result(result)
