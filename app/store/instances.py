"""Queries on problem definitions."""

from collections.abc import Sequence
from typing import Literal

from sqlalchemy import Connection, delete, exists, insert, select, update

from app.store.clock import now
from app.store.rows import Row, matching, new_id, newest_first
from app.store.tables import instances, jobs

_LISTED = [column for column in instances.c if column.name != "definition"]
_UNUSED = ~exists().where(jobs.c.instance_id == instances.c.id)


def add(
    connection: Connection,
    kind: str,
    name: str | None,
    definition: str,
    origin: Literal["posted", "inline"],
) -> Row:
    values = {"kind": kind, "name": name, "definition": definition, "origin": origin}
    statement = insert(instances).values(id=new_id("ins"), created_at=now(), **values)
    return connection.execute(statement.returning(*_LISTED)).one()


def find(connection: Connection, instance_id: str) -> Row | None:
    query = select(instances).where(instances.c.id == instance_id, instances.c.origin != "deleted")
    return connection.execute(query).first()


def hold(connection: Connection, instance_id: str) -> bool:
    """Whether the instance exists; if so, it cannot be deleted until this transaction ends."""
    query = select(instances.c.id).where(
        instances.c.id == instance_id, instances.c.origin != "deleted"
    )
    return connection.execute(query.with_for_update(read=True)).first() is not None


def page(
    connection: Connection, kind: str | None, before: int | None, limit: int
) -> tuple[Sequence[Row], int | None]:
    query = select(*_LISTED).where(*matching(instances, kind=kind, origin="posted"))
    return newest_first(connection, query, before, limit)


def remove(connection: Connection, instance_id: str) -> bool:
    """Hide an instance, and delete it unless a job was run on it."""
    this = instances.c.id == instance_id
    hide = update(instances).where(this, instances.c.origin != "deleted").values(origin="deleted")
    found = connection.execute(hide).rowcount == 1
    connection.execute(delete(instances).where(this, _UNUSED))
    return found


def purge_unused(connection: Connection) -> None:
    connection.execute(delete(instances).where(instances.c.origin != "posted", _UNUSED))
