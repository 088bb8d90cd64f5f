"""A result's page as one file, which needs no server."""

import base64
import hashlib

from markupsafe import Markup

from app.files.export import csv_chunks
from app.solvers.kind import Problem
from app.solvers.schema import Result
from app.web.results import show
from app.web.templating import STATIC, render


def report_html(problem: Problem, result: Result) -> str:
    """A result's page with its styles and its CSV inside it."""
    result_page = show(problem.kind, problem.method, result, lambda: problem.definition)
    sheets = ("pages.css", "studies.css")
    styles = "".join((STATIC / name).read_text(encoding="utf-8") for name in sheets)
    csv = "".join(csv_chunks(result_page.table.columns, result_page.table.rows))
    return render(
        "report.html",
        result_page=result_page,
        styles=Markup(styles),
        styles_hash=base64.b64encode(hashlib.sha256(styles.encode()).digest()).decode(),
        csv_link=f"data:text/csv;base64,{base64.b64encode(csv.encode()).decode()}",
    )
