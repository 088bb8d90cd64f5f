"""Queries on problem definitions."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from sqlalchemy import Connection, delete, exists, insert, select, update

from app.store.clock import now
from app.store.rows import (
    columns_of,
    matching,
    new_id,
    newest_first,
    typed_one,
    typed_or_none,
)
from app.store.tables import instances, jobs


@dataclass(frozen=True)
class InstanceRow:
    """An instance without its definition, which may be large."""

    serial: int
    id: str
    kind: str
    name: str | None
    created_at: datetime


@dataclass(frozen=True)
class InstanceWithDefinition(InstanceRow):
    """An instance and its definition, as JSON."""

    definition: str


_LISTED = columns_of(InstanceRow, instances)
_UNUSED = ~exists().where(jobs.c.instance_id == instances.c.id)


def add(
    connection: Connection,
    kind: str,
    name: str | None,
    definition: str,
    origin: Literal["posted", "inline"],
) -> InstanceRow:
    """Store a definition that was posted by itself, or came inline with a job."""
    values = {"kind": kind, "name": name, "definition": definition, "origin": origin}
    statement = insert(instances).values(id=new_id("ins"), created_at=now(), **values)
    return typed_one(InstanceRow, connection.execute(statement.returning(*_LISTED)))


def find(connection: Connection, instance_id: str) -> InstanceWithDefinition | None:
    """The instance of this id, unless it was deleted."""
    query = select(instances).where(instances.c.id == instance_id, instances.c.origin != "deleted")
    return typed_or_none(InstanceWithDefinition, connection.execute(query))


def hold(connection: Connection, instance_id: str) -> bool:
    """Whether the instance exists; if so, it cannot be deleted until this transaction ends."""
    query = select(instances.c.id).where(
        instances.c.id == instance_id, instances.c.origin != "deleted"
    )
    return connection.execute(query.with_for_update(read=True)).first() is not None


def page(
    connection: Connection, kind: str | None, before: int | None, limit: int
) -> tuple[list[InstanceRow], int | None]:
    """A page of posted instances, newest first, and where the next starts."""
    query = select(*_LISTED).where(*matching(instances, kind=kind, origin="posted"))
    return newest_first(connection, query, before, limit, InstanceRow)


def remove(connection: Connection, instance_id: str) -> bool:
    """Hide an instance, and delete it unless a job was run on it. False if there is none."""
    this = instances.c.id == instance_id
    hide = update(instances).where(this, instances.c.origin != "deleted").values(origin="deleted")
    found = connection.execute(hide).rowcount == 1
    connection.execute(delete(instances).where(this, _UNUSED))
    return found


def purge_unused(connection: Connection) -> None:
    """Delete the inline and the hidden instances that no job needs any more."""
    connection.execute(delete(instances).where(instances.c.origin != "posted", _UNUSED))
