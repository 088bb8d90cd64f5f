"""A result's page as one file, which needs no server."""

import base64
import hashlib
from datetime import UTC, datetime

from markupsafe import Markup

from app.files.export import csv_chunks
from app.solvers.kind import Problem
from app.solvers.schema import Result
from app.web.downloads import WORKBOOK, file_name, fits_a_workbook, for_a_spreadsheet, workbook_of
from app.web.results import ResultPage, show
from app.web.studies.form import StudyForm
from app.web.studies.inputs import Inputs, inputs_of
from app.web.studies.questions import question
from app.web.templating import STATIC, render


def report_html(problem: Problem, result: Result, name: str | None = None) -> str:
    """The report of a problem that has just been solved."""
    body = {
        "method": problem.method.name,
        "definition": problem.definition.model_dump(mode="json", exclude_unset=True),
        "options": problem.options.model_dump(mode="json", exclude_unset=True),
    }
    study = StudyForm.of_body(problem.kind, body)
    result_page = show(problem.kind, problem.method, result, lambda: problem.definition)
    return report_of(result_page, inputs_of(study), name, datetime.now(UTC))


def report_of(
    result_page: ResultPage, inputs: Inputs | None, name: str | None, solved_at: datetime
) -> str:
    """A result's page with its inputs, its styles and its downloads inside it."""
    sheets = ("pages.css", "studies.css")
    styles = "".join((STATIC / sheet).read_text(encoding="utf-8") for sheet in sheets)
    table, title = result_page.table, name or result_page.kind.title
    csv = "".join(for_a_spreadsheet(csv_chunks(table.columns, table.rows)))
    workbook = _inline(workbook_of(table), WORKBOOK) if fits_a_workbook(table) else ""
    return render(
        "report.html",
        result_page=result_page,
        title=title,
        question=question(result_page.kind, result_page.method),
        inputs=inputs,
        solved_at=solved_at,
        styles=Markup(styles),
        styles_hash=base64.b64encode(hashlib.sha256(styles.encode()).digest()).decode(),
        workbook_link=workbook,
        csv_link=_inline(csv.encode(), "text/csv"),
        file_name=file_name(title),
    )


def _inline(content: bytes, media_type: str) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"
