"""Problem definitions: validated in full, and never changed afterwards."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

from sqlalchemy import Connection

from app.core.documents import compact_json, json_with
from app.core.errors import NotFound
from app.core.fields import Input, Name, Output
from app.core.paging import Page, Paging, page_of
from app.jobs.idempotency import RequestKey, create_once
from app.jobs.references import check_definition
from app.solvers.registry import find_kind
from app.store import instances
from app.store.context import Context


class InstanceRequest(Input):
    """A definition to store, so that jobs can name it by its id."""

    kind: Name
    """The kind of problem."""
    name: Name | None = None
    """Your own label."""
    definition: dict[str, Any]
    """The problem, in the form that its kind takes."""


class InstanceSummary(Output):
    """A stored instance, without its definition."""

    id: str
    """Give this as a job's `instance_id`."""
    kind: str
    """The kind of problem."""
    name: str | None
    """Your own label."""
    created_at: datetime
    """When it was posted."""


def _summary(row: instances.InstanceRow) -> InstanceSummary:
    return InstanceSummary.model_validate(row, from_attributes=True)


def create(context: Context, request: InstanceRequest, key: RequestKey | None = None) -> str:
    """Store a definition. Returns the instance as JSON."""

    def check() -> Callable[[Connection], str]:
        check_definition(context, find_kind(request.kind), request.definition)
        definition = compact_json(request.definition)

        def write(connection: Connection) -> str:
            row = instances.add(connection, request.kind, request.name, definition, "posted")
            return json_with(_summary(row), definition=definition)

        return write

    return create_once(context, key, request, check)


def get(context: Context, instance_id: str) -> str:
    """The instance as JSON."""
    with context.database.reading() as connection:
        row = instances.find(connection, instance_id)
    if row is None:
        raise NotFound("instance", instance_id)
    return json_with(_summary(row), definition=row.definition)


def listing(context: Context, paging: Paging, kind: str | None = None) -> Page[InstanceSummary]:
    """A page of posted instances, newest first."""
    with context.database.reading() as connection:
        rows, following = instances.page(connection, kind, paging.serial, paging.limit)
    return page_of([_summary(row) for row in rows], following)


def delete(context: Context, instance_id: str) -> None:
    """Delete an instance. Jobs that were run on it keep their input and their results."""
    with context.database.writing() as connection:
        if not instances.remove(connection, instance_id):
            raise NotFound("instance", instance_id)
