"""Accepting jobs, reading them, and cancelling them."""

import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Annotated, Any, Self

import structlog
from pydantic import Field, model_validator
from sqlalchemy import Connection

from app.core.documents import compact_json
from app.core.errors import Conflict, NotFound, QueueFull
from app.core.fields import Input, Name
from app.core.paging import Page, Paging, page_of
from app.core.wording import quoted
from app.files.export import csv_chunks
from app.jobs.announcing import announce_job
from app.jobs.idempotency import RequestKey, create_once
from app.jobs.references import check_job
from app.jobs.schemas import Job, JobSummary
from app.solvers.errors import InvalidInput
from app.solvers.kind import LONG
from app.solvers.registry import find_kind
from app.store import instances, jobs
from app.store.context import Context
from app.store.database import UNAVAILABLE
from app.webhooks import service as webhooks

log = structlog.get_logger(__name__)


class JobRequest(Input):
    """A problem to solve: a `kind` with its `definition`, or a stored instance."""

    name: Annotated[Name | None, Field(exclude_if=lambda name: name is None)] = None
    """Your own label. The pages show it, and name the downloads after it."""
    instance_id: Name | None = None
    """A stored definition, in place of `kind` and `definition`."""
    kind: Name | None = None
    """The kind of problem."""
    definition: dict[str, Any] | None = None
    """The problem, in the form that its kind takes."""
    method: Name | None = None
    """By default the kind's first; but `select` for a `hazard_fit` that has `costs`."""
    options: dict[str, Any] | None = None
    """The method's options."""
    callback_url: Annotated[str, Field(max_length=webhooks.LONGEST_URL)] | None = None
    """Where to post the job when it ends. Its host must be in `WEARPLAN_CALLBACK_HOSTS`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name in ("kind", "definition"):
            if (getattr(self, name) is None) == (self.instance_id is None):
                raise InvalidInput("Give either `instance_id`, or `kind` and `definition`.", name)
        return self


def submit(context: Context, request: JobRequest, key: RequestKey | None = None) -> Job:
    """Queue a job. Once this returns the job will end, once, whatever is killed meanwhile."""
    settings = context.settings
    queued: list[tuple[str, jobs.Lane]] = []

    def check() -> Callable[[Connection], str]:
        if request.callback_url is not None:
            webhooks.check_callback_url(settings, request.callback_url)
        kind_name, definition = _definition_of(context, request)
        kind = find_kind(kind_name)
        method = kind.method(request.method, definition)
        size = check_job(context, kind, definition, method, request.options or {})
        inline = "" if request.instance_id else compact_json(definition)

        def write(connection: Connection) -> str:
            if jobs.count_queued(connection) >= settings.max_queued_jobs:
                raise QueueFull(
                    f"{settings.max_queued_jobs:,} jobs are waiting already "
                    "(WEARPLAN_MAX_QUEUED_JOBS). Send this one again later."
                )
            if request.instance_id is None:
                instance_id = instances.add(connection, kind.name, None, inline, "inline").id
            elif instances.hold(connection, request.instance_id):
                instance_id = request.instance_id
            else:
                raise _no_instance(request.instance_id)
            row = jobs.add(
                connection,
                settings.resend_seconds,
                instance_id=instance_id,
                kind=kind.name,
                method=method.name,
                options=compact_json(request.options or {}),
                lane="short" if size < LONG else "long",
                callback_url=request.callback_url,
                name=request.name,
            )
            queued.append((row.id, row.lane))
            return JobSummary.of(row).model_dump_json()

        return write

    answer = create_once(context, key, request, check)
    for job_id, lane in queued:  # None on a retry. Only now is the row there for a worker to see.
        log.info("job queued", job_id=job_id, lane=lane)
        if not context.dispatch(job_id, lane):
            with suppress(*UNAVAILABLE), context.database.writing() as connection:
                jobs.dispatch_in(connection, job_id, 0)
    return Job(JobSummary.model_validate_json(answer))


def _no_instance(instance_id: str) -> InvalidInput:
    return InvalidInput(f"There is no instance {quoted(instance_id)}.", "instance_id")


def _definition_of(context: Context, request: JobRequest) -> tuple[str, dict[str, Any]]:
    if request.instance_id is None:
        return str(request.kind), request.definition or {}
    with context.database.reading() as connection:
        row = instances.find(connection, request.instance_id)
    if row is None:
        raise _no_instance(request.instance_id)
    return row.kind, json.loads(row.definition)


def get(context: Context, job_id: str) -> Job:
    """The job of this id, with its result if it has one."""
    with context.database.reading() as connection:
        row = jobs.find(connection, job_id)
    if row is None:
        raise NotFound("job", job_id)
    return Job(JobSummary.of(row), row.result)


def get_input(context: Context, job_id: str) -> str:
    """As JSON, a job body that repeats this job, with any records as the job read them."""
    with context.database.reading() as connection:
        row = jobs.find_input(connection, job_id)
    if row is None:
        raise NotFound("job", job_id)
    return (
        f'{{"kind":"{row.kind}","method":"{row.method}","options":{row.options},'
        f'"definition":{row.resolved or row.definition}}}'
    )


def schedule_csv(context: Context, job_id: str) -> Iterator[str]:
    """The main table of a job's result, as pieces of CSV."""
    table = get(context, job_id).result().table()
    return csv_chunks(table.columns, table.rows)


def listing(
    context: Context,
    paging: Paging,
    status: jobs.Status | None = None,
    kind: str | None = None,
    instance_id: str | None = None,
) -> Page[JobSummary]:
    """A page of jobs, newest first."""
    filters = {"status": status, "kind": kind, "instance_id": instance_id}
    with context.database.reading() as connection:
        rows, following = jobs.page(connection, paging.serial, paging.limit, **filters)
    return page_of([JobSummary.of(row) for row in rows], following)


def cancel(context: Context, job_id: str) -> Job:
    """End a job at once. A worker that runs it finds its claim gone, and stops."""
    with context.database.writing() as connection:
        if row := jobs.cancel(connection, job_id):
            announce_job(connection, context.settings, row)
    job = get(context, job_id)
    if job.about.status != "cancelled":
        raise Conflict(f"This job has {job.about.status} already, so it cannot be cancelled.")
    return job
