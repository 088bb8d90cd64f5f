"""Queries on events."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, delete, select, tuple_

from app.store import bulk
from app.store.assets import chosen
from app.store.plant_tables import assets, events
from app.store.rows import Row, matching


class Event(NamedTuple):
    time: int
    type: str
    age: float | None


def of_assets(connection: Connection, serials: Collection[int]) -> dict[int, list[Event]]:
    """Each asset's events in order of time."""
    found: dict[int, list[Event]] = {serial: [] for serial in serials}
    query = select(events.c.asset, events.c.time, events.c.type, events.c.age)
    query = query.where(bulk.among(connection, events.c.asset, serials))
    for asset, *event in connection.execute(query.order_by(*events.primary_key)):
        found[asset].append(Event(*event))
    return found


def put(connection: Connection, rows: Sequence[tuple[int, int, str, float | None]]) -> None:
    key = ("asset", "time", "type")
    bulk.put(connection, events, (*key, "age"), rows, key)


def _within(first: int, last: int, event_type: str | None) -> list[ColumnElement[bool]]:
    return [events.c.time.between(first, last), *matching(events, type=event_type)]


def listed(
    connection: Connection,
    start: tuple[str, int, str] | None,
    limit: int,
    span: tuple[int, int],
    event_type: str | None,
    **filters: Any,
) -> Sequence[Row]:
    """In order of tag, time and type, from `start` on."""
    order = assets.c.tag, events.c.time, events.c.type
    query = select(*order, assets.c.asset_type, events.c.age).select_from(events.join(assets))
    query = query.where(*chosen(**filters), *_within(*span, event_type))
    if start:
        query = query.where(assets.c.tag >= start[0], tuple_(*order) >= start)
    return connection.execute(query.order_by(*order).limit(limit)).all()


def remove(
    connection: Connection, serials: Collection[int], span: tuple[int, int], event_type: str | None
) -> int:
    these = bulk.among(connection, events.c.asset, serials)
    return connection.execute(delete(events).where(these, *_within(*span, event_type))).rowcount
