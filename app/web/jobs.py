"""The list of jobs, one job with its result, and a new job from an example."""

import json
from typing import Annotated, Any, get_args

from fastapi import Query, Request, Response

from app.api.routing import CsvResponse, Id, Services, json_response, needs
from app.core.errors import TooLarge
from app.core.fields import Input
from app.core.paging import Paging
from app.core.validation import located_at
from app.jobs import posted
from app.jobs import service as jobs
from app.jobs.schemas import Job
from app.jobs.service import JobRequest
from app.solvers.errors import InvalidInput
from app.solvers.kind import Kind, Method
from app.solvers.registry import KINDS, find_kind
from app.store.context import Context
from app.store.jobs import Status
from app.web.forms import FormField, group_of, place_faults
from app.web.policies import can_be_a_policy
from app.web.results import ResultPage, show
from app.web.routing import FormTexts, QueryText, page, page_router, redirect

router = page_router()

_PAGE = 50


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
    return page(request, "jobs.html", jobs=found, statuses=get_args(Status), **filters)


def _fields(kind: Kind, method: Method, definition: Any) -> list[FormField]:
    form: type[Input] = kind.definition
    if kind.on_records and any(name in definition for name in kind.on_records.references):
        form = kind.on_records
    return [
        group_of(form, "definition", "The problem"),
        group_of(method.options, "options", "The method's options"),
    ]


def _form_page(
    request: Request,
    kind: Kind,
    method: Method,
    fields: list[FormField],
    error: InvalidInput | None = None,
) -> Response:
    faults = place_faults(fields, error)
    values = {"kind": kind, "method": method, "fields": fields, "faults": faults}
    return page(request, "job_form.html", 422 if error else 200, **values)


def _filled_form(request: Request, body: dict[str, Any]) -> Response:
    kind = find_kind(body["kind"])
    method = kind.method(body["method"])
    fields = _fields(kind, method, body["definition"])
    for each in fields:
        each.fill(body[each.name])
    return _form_page(request, kind, method, fields)


@router.get("/jobs/new", **needs("solve"))
def new_job_page(request: Request, kind: QueryText = "", method: QueryText = "") -> Response:
    """Show the kinds of job or, for one kind, a form filled in with its example."""
    if not kind:
        return page(request, "job_kinds.html")
    return _filled_form(request, find_kind(kind).example_job(method or None))


@router.post("/jobs/new", **needs("solve"))
def submit_job_form(request: Request, context: Services, form: FormTexts) -> Response:
    """Queue the job in the form, or show the form again with its faults."""
    kind = find_kind(form.get("kind", ""))
    method = kind.method(form.get("method"))
    fields = _fields(kind, method, [name.removeprefix("definition.") for name in form])
    try:
        parts = FormField("", "", "group", required=True, parts=fields).read(form)
        with located_at():
            body = JobRequest(kind=kind.name, method=method.name, **parts)
        job = jobs.submit(context, body)
    except InvalidInput as error:
        return _form_page(request, kind, method, fields, error)
    return redirect(f"/jobs/{job.about.id}")


def _result_page(context: Context, job: Job) -> ResultPage:
    kind = KINDS[job.about.kind]

    def definition() -> Input:
        body = json.loads(jobs.get_input(context, job.about.id))
        return kind.definition.model_validate(body["definition"])

    return show(kind, kind.method(job.about.method), job.result(), definition)


@router.get("/jobs/{id}", **needs("read"))
def job_page(id: Id, request: Request, context: Services) -> Response:
    """Show a job's progress, error or result."""
    job = jobs.get(context, id)
    result_page = _result_page(context, job) if job.about.status == "succeeded" else None
    enforceable = result_page is not None and can_be_a_policy(result_page.kind, result_page.result)
    return page(
        request, "job.html", job=job.about, result_page=result_page, enforceable=enforceable
    )


@router.get("/jobs/{id}/edit", **needs("read"))
def edit_job_page(id: Id, request: Request, context: Services) -> Response:
    """Show the form for a new job, filled in with an earlier job's input."""
    if (body := posted.job_body(context, id)) is None:
        raise TooLarge(
            "This job's input is too large for a form. Download it from the job's page, edit it, "
            "and post it to /v1/jobs."
        )
    return _filled_form(request, body)


@router.post("/jobs/{id}/cancel", **needs("solve"))
def cancel_job_form(id: Id, context: Services) -> Response:
    """Cancel a job, and go back to its page."""
    return redirect(f"/jobs/{jobs.cancel(context, id).about.id}")


@router.get("/jobs/{id}/schedule.csv", **needs("read"))
def download_schedule(id: Id, context: Services) -> Response:
    """Send the table of a job's result as CSV."""
    return CsvResponse(jobs.schedule_csv(context, id), "schedule")


@router.get("/jobs/{id}/input.json", **needs("read"))
def download_input(id: Id, context: Services) -> Response:
    """Send a body that repeats the job, as a JSON file."""
    saved = {"Content-Disposition": 'attachment; filename="input.json"'}
    return json_response(jobs.get_input(context, id), headers=saved)


@router.get("/jobs/{id}/result.json", **needs("read"))
def download_result(id: Id, context: Services) -> Response:
    """Send a job's whole result as a JSON file."""
    saved = {"Content-Disposition": 'attachment; filename="result.json"'}
    return json_response(jobs.get(context, id).result_json(), headers=saved)
