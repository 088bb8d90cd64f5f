"""Instances and jobs. `app.api.openapi` gives their bodies a type for each kind and method."""

from typing import Annotated

from fastapi import Query, Request, Response

from app.api.routing import (
    CsvResponse,
    Filter,
    Id,
    Idempotent,
    KindName,
    Paged,
    Services,
    api_router,
    json_response,
    needs,
    runtime_of,
)
from app.core.paging import Page
from app.jobs import instances
from app.jobs import service as jobs
from app.jobs.instances import InstanceRequest, InstanceSummary
from app.jobs.schemas import Job, JobSummary
from app.jobs.service import JobRequest
from app.store.jobs import Status

router = api_router("jobs")


def _job_response(job: Job, status: int = 200, **headers: str) -> Response:
    retry = {} if job.about.ended else {"Retry-After": "1"}
    return json_response(job.json(), status, headers | retry)


@router.post("/v1/jobs", status_code=202, **needs("solve"))
def submit_job(body: JobRequest, context: Services, key: Idempotent) -> Response:
    """Queue a job. Poll its `Location`, or give a `callback_url`."""
    job = jobs.submit(context, body, key)
    return _job_response(job, 202, Location=f"/v1/jobs/{job.about.id}")


@router.get("/v1/jobs", **needs("read"))
def list_jobs(
    context: Services,
    paging: Paged,
    status: Status | None = None,
    kind: KindName | None = None,
    instance_id: Filter = None,
) -> Page[JobSummary]:
    """Jobs, newest first, without their results."""
    return jobs.listing(context, paging, status, kind and kind.value, instance_id)


@router.get("/v1/jobs/{id}", **needs("read"))
async def get_job(
    id: Id,
    request: Request,
    wait: Annotated[
        float, Query(ge=0, le=60, description="Hold the reply this many seconds for the end.")
    ] = 0,
) -> Response:
    """A job, with its result once it has succeeded. A failed job is a 200 with an `error`."""
    return _job_response(await runtime_of(request).watcher.wait(id, wait))


@router.post("/v1/jobs/{id}/cancel", **needs("solve"))
def cancel_job(id: Id, context: Services) -> Response:
    """End a queued or running job."""
    return _job_response(jobs.cancel(context, id))


@router.get("/v1/jobs/{id}/result", **needs("read"))
def get_job_result(id: Id, context: Services) -> Response:
    """The result alone."""
    return json_response(jobs.get(context, id).result_json())


@router.get("/v1/jobs/{id}/input", **needs("read"))
def get_job_input(id: Id, context: Services) -> Response:
    """A job body that repeats this job, with any stored records as the job read them."""
    return json_response(jobs.get_input(context, id))


@router.get("/v1/jobs/{id}/schedule.csv", response_class=CsvResponse, **needs("read"))
def get_job_schedule(id: Id, context: Services) -> Response:
    """The result's main table, for a CMMS or a spreadsheet."""
    return CsvResponse(jobs.schedule_csv(context, id), "schedule")


@router.post("/v1/instances", status_code=201, **needs("solve"))
def create_instance(body: InstanceRequest, context: Services, key: Idempotent) -> Response:
    """Store a definition, to solve it by several methods. It is never changed afterwards."""
    instance = instances.create(context, body, key)
    location = f"/v1/instances/{InstanceSummary.model_validate_json(instance).id}"
    return json_response(instance, 201, {"Location": location})


@router.get("/v1/instances", **needs("read"))
def list_instances(
    context: Services, paging: Paged, kind: KindName | None = None
) -> Page[InstanceSummary]:
    """Posted instances, newest first, without their definitions."""
    return instances.listing(context, paging, kind and kind.value)


@router.get("/v1/instances/{id}", **needs("read"))
def get_instance(id: Id, context: Services) -> Response:
    """An instance with its definition."""
    return json_response(instances.get(context, id))


@router.delete("/v1/instances/{id}", status_code=204, **needs("solve"))
def delete_instance(id: Id, context: Services) -> None:
    """Delete an instance. Its jobs keep their input and results."""
    instances.delete(context, id)
