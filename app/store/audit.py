"""The audit trail's table and queries. It names assets and keys by text, so it outlives them."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Column, Connection, Index, Table, Text, select, update

from app.store import bulk
from app.store.assets import of_type
from app.store.clock import UtcTime
from app.store.rows import matching, newest_first
from app.store.tables import Serial, metadata

audit_entries = Table(
    "audit_entries",
    metadata,
    Column("serial", Serial, primary_key=True),
    Column("at", UtcTime, nullable=False),
    Column("action", Text, nullable=False),
    Column("subject", Text),
    Column("asset", Text),
    Column("asset_type", Text),
    Column("via", Text, nullable=False),
    Column("key_id", Text),
    Column("key_name", Text),
    # JSON objects.
    Column("before", Text),
    Column("after", Text),
    Index(None, "subject", "serial"),
    Index(None, "asset", "serial"),
)


class NewEntry(NamedTuple):
    """An entry to store. `before` and `after` are JSON objects."""

    at: int
    action: str
    subject: str | None
    asset: str | None
    asset_type: str | None
    via: str
    key_id: str | None
    key_name: str | None
    before: str | None
    after: str | None


class EntryRow(NamedTuple):
    """A stored entry."""

    serial: int
    at: datetime
    action: str
    subject: str | None
    asset: str | None
    asset_type: str | None
    via: str
    key_id: str | None
    key_name: str | None
    before: str | None
    after: str | None


def add(connection: Connection, entries: Sequence[NewEntry]) -> None:
    """Add entries, in order."""
    bulk.put(connection, audit_entries, NewEntry._fields, entries)


def retag(connection: Connection, old_tags: Sequence[str], new_tag: str) -> None:
    """File the entries of some tags under another."""
    these = bulk.among(connection, audit_entries.c.asset, old_tags)
    connection.execute(update(audit_entries).where(these).values(asset=new_tag))


def page(
    connection: Connection,
    before: int | None,
    limit: int,
    since: datetime | None,
    until: datetime | None,
    action: str | None = None,
    asset_type: str | None = None,
    **equal: str | None,
) -> tuple[list[EntryRow], int | None]:
    """A page, newest first, and where the next starts. `action` may be the part before the dot."""
    column = audit_entries.c
    query = select(audit_entries).where(*matching(audit_entries, **equal))
    query = query.where(*of_type(column.asset_type, asset_type))
    if action is not None:
        of_its_sort = column.action.startswith(f"{action}.", autoescape=True)
        query = query.where((column.action == action) | of_its_sort)
    if since is not None:
        query = query.where(column.at >= since)
    if until is not None:
        query = query.where(column.at <= until)
    return newest_first(connection, query, before, limit, EntryRow)
