"""The list of jobs, one job with its result, two side by side, and a job's downloads."""

from contextlib import suppress
from typing import Annotated, Any, get_args

from fastapi import Query, Request, Response
from fastapi.responses import HTMLResponse

from app.api.routing import Id, Services, json_response, needs
from app.core.errors import Conflict
from app.core.paging import Paging
from app.core.time import local_zone
from app.jobs import posted
from app.jobs import service as jobs
from app.jobs.schemas import JobSummary
from app.solvers.registry import KINDS
from app.store.context import Context
from app.store.jobs import Status
from app.web.downloads import Extension, download, saved_as
from app.web.planning.shared import page_of
from app.web.policies import can_be_a_policy
from app.web.report import report_of
from app.web.results.stored import show_job
from app.web.routing import QueryText, page, page_router, redirect
from app.web.studies.form import StudyForm, can_be_varied
from app.web.studies.inputs import inputs_of, paired, paired_inputs
from app.web.studies.questions import question_of, title_of
from app.web.studies.stored import StoredChoices
from app.web.templating import shown

router = page_router()

_PAGE = 50
_NAMING = {"title_of": title_of, "question_of": question_of}


@router.get("/jobs", **needs("read"))
def jobs_page(
    request: Request,
    context: Services,
    status: Annotated[Status | None, Query()] = None,
    kind: QueryText = "",
    cursor: QueryText = "",
) -> Response:
    """List the jobs, newest first."""
    found = jobs.listing(context, Paging(cursor or None, _PAGE), status, kind or None)
    filters = {"status": status, "kind": kind, "cursor": cursor}
    return page(request, "jobs.html", jobs=found, statuses=get_args(Status), **filters, **_NAMING)


def _study(context: Context, body: dict[str, Any] | None) -> StudyForm | None:
    """A job's body in its form. None if it was too large to be read for one."""
    return StudyForm.of_body(KINDS[body["kind"]], body, StoredChoices(context)) if body else None


def _is_the_example(job: JobSummary, body: dict[str, Any]) -> bool:
    example = KINDS[job.kind].example_job(job.method)["definition"]
    return all(body.get("definition", {}).get(name) == value for name, value in example.items())


@router.get("/jobs/{id}", **needs("read"))
def job_page(id: Id, request: Request, context: Services) -> Response:
    """Show a job's progress, or its error or result with its inputs."""
    job = jobs.get(context, id)
    about, kind = job.about, KINDS[job.about.kind]
    result_page = show_job(context, job) if about.status == "succeeded" else None
    body = (posted.job_body(context, id) if about.ended else None) or {}
    study = _study(context, body)
    alike = jobs.listing(context, Paging(limit=_PAGE), "succeeded", kind.name) if study else None
    return page(
        request,
        "job.html",
        job=about,
        result_page=result_page,
        inputs=study and inputs_of(study),
        is_the_example=about.ended and _is_the_example(about, body),
        planning_page=page_of(body),
        enforceable=result_page is not None and can_be_a_policy(kind, result_page.result),
        variable=can_be_varied(kind, about.method),
        others=[each for each in alike.items if each.id != id] if alike else [],
        **_NAMING,
    )


@router.get("/jobs/{id}/compare", **needs("read"))
def comparison_page(id: Id, request: Request, context: Services, other: QueryText = "") -> Response:
    """Show two results side by side, with their figures and inputs, and mark what differs."""
    both = [jobs.get(context, id), jobs.get(context, other)]
    pages = [show_job(context, job) for job in both]
    ours, theirs = (
        {each.label: f"{shown(each.value)}\n{each.note}" for each in result_page.view.figures}
        for result_page in pages
    )
    first, second = (_study(context, posted.job_body(context, each)) for each in (id, other))
    return page(
        request,
        "comparison.html",
        sides=list(zip((job.about for job in both), pages, strict=True)),
        figures=paired(ours, theirs),
        inputs=paired_inputs(first, second) if first and second else None,
        **_NAMING,
    )


@router.post("/jobs/{id}/cancel", **needs("solve"))
def cancel_job_form(id: Id, context: Services) -> Response:
    """Cancel a job, and go back to its page. If it has ended meanwhile, that shows how."""
    with suppress(Conflict):
        jobs.cancel(context, id)
    return redirect(f"/jobs/{id}")


def _file_name(job: JobSummary) -> str:
    return job.name or f"{title_of(job)} {job.created_at.astimezone(local_zone()):%Y-%m-%d %H%M%S}"


@router.get("/jobs/{id}/schedule.{extension}", **needs("read"))
def download_schedule(id: Id, context: Services, extension: Extension) -> Response:
    """Send the table of a job's result as a file."""
    job = jobs.get(context, id)
    return download(job.result().table(), _file_name(job.about), extension)


@router.get("/jobs/{id}/report.html", **needs("read"))
def download_report(id: Id, context: Services) -> Response:
    """Send a job's result and inputs as one file, which needs no server."""
    job = jobs.get(context, id)
    result_page, study = show_job(context, job), _study(context, posted.job_body(context, id))
    solved_at = job.about.finished_at or job.about.created_at
    inputs = inputs_of(study) if study else None
    html = report_of(result_page, inputs, job.about.name, solved_at)
    return HTMLResponse(html, headers=saved_as(_file_name(job.about), "html"))


@router.get("/jobs/{id}/input.json", **needs("read"))
def download_input(id: Id, context: Services) -> Response:
    """Send a body that repeats the job, as a JSON file."""
    saved = saved_as(_file_name(jobs.get(context, id).about), "input.json")
    return json_response(jobs.get_input(context, id), headers=saved)


@router.get("/jobs/{id}/result.json", **needs("read"))
def download_result(id: Id, context: Services) -> Response:
    """Send a job's whole result as a JSON file."""
    job = jobs.get(context, id)
    return json_response(job.result_json(), headers=saved_as(_file_name(job.about), "result.json"))
