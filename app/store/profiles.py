"""Queries on import profiles. A profile's name is the same in any spelling."""

from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Connection, delete, select

from app.core.names import name_key
from app.store.database import upsert
from app.store.import_tables import import_profiles
from app.store.rows import typed, typed_or_none


class ProfileRow(NamedTuple):
    """A profile. `headers` is a JSON array, and `options` a JSON object."""

    name: str
    holds: str | None
    headers: str
    options: str
    created_at: datetime


def put(connection: Connection, row: ProfileRow) -> None:
    """Store a profile, in place of any that has its name."""
    new = upsert(connection, import_profiles).values(folded=name_key(row.name), **row._asdict())
    connection.execute(new.on_conflict_do_update(index_elements=["folded"], set_=row._asdict()))


def find(connection: Connection, name: str) -> ProfileRow | None:
    """The profile that has this name, if there is one."""
    query = select(import_profiles).where(import_profiles.c.folded == name_key(name))
    return typed_or_none(ProfileRow, connection.execute(query))


def every(connection: Connection) -> list[ProfileRow]:
    """Every profile, in order of name."""
    return sorted(typed(ProfileRow, connection.execute(select(import_profiles))))


def remove(connection: Connection, name: str) -> None:
    """Delete a profile."""
    connection.execute(delete(import_profiles).where(import_profiles.c.folded == name_key(name)))
