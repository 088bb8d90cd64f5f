"""Queries on events."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, bindparam, delete, func, select, tuple_

from app.store import bulk
from app.store.assets import chosen
from app.store.plant_tables import assets, events
from app.store.prepared import Prepared, among_given
from app.store.rows import columns_of, matching, typed

EventKey = tuple[int, str, str]
"""What tells an asset's events apart: the time, the type, and the work order or an empty text."""


class Event(NamedTuple):
    """One event of an asset."""

    time: int
    type: str
    age: float | None = None
    age_before: float | None = None
    """What the old meter showed last, in a `meter_changed`."""
    date_only: bool = False
    """Whether only the day is known, which begins at `time`. The rest are its details."""
    mode: str | None = None
    found_at_inspection: bool | None = None
    work_order: str | None = None
    note: str | None = None
    cost: float | None = None
    downtime: float | None = None

    @property
    def key(self) -> EventKey:
        """Its key among its asset's events."""
        return self.time, self.type, self.work_order or ""


class ListedEvent(NamedTuple):
    """An event with its asset's tag and type."""

    tag: str
    time: int
    type: str
    asset_type: str | None
    age: float | None
    age_before: float | None
    date_only: bool
    mode: str | None
    found_at_inspection: bool | None
    work_order: str | None
    note: str | None
    cost: float | None
    downtime: float | None


_KEY = ("asset", "time", "type", "work_order")
_ORDER = func.nullif(events.c.work_order, "").label("work_order")
_FIELDS = [_ORDER if each.name == "work_order" else each for each in columns_of(Event, events)]
_OF_ASSETS = Prepared(
    select(events.c.asset, *_FIELDS)
    .where(among_given(events.c.asset, "serials"))
    .order_by(*events.primary_key)
)


def of_assets(connection: Connection, serials: Collection[int]) -> dict[int, list[Event]]:
    """Each asset's events in order of time."""
    found: dict[int, list[Event]] = {serial: [] for serial in serials}
    for row in _OF_ASSETS.rows(connection, serials=serials):
        found[row[0]].append(Event._make(row[1:]))
    return found


def last_time(connection: Connection, asset_type: str, until: int) -> int | None:
    """The time of a type's last event up to `until`, if it has one."""
    query = select(func.max(events.c.time)).select_from(events.join(assets))
    found: int | None = connection.scalar(
        query.where(*chosen(asset_type=asset_type), events.c.time <= until)
    )
    return found


def put(connection: Connection, owned: Sequence[tuple[int, Event]]) -> None:
    """Store events, each with its asset's serial, in place of any that have their keys."""
    rows = [
        (asset, *event._replace(work_order=event.work_order or ""))
        for asset, event in sorted(owned, key=lambda each: (each[0], each[1].key))
    ]
    bulk.put(connection, events, ("asset", *Event._fields), rows, _KEY)


def remove_each(connection: Connection, owned: Sequence[tuple[int, Event]]) -> None:
    """Delete events, each given with its asset's serial."""
    if owned:
        one = delete(events).where(*(events.c[name] == bindparam(name) for name in _KEY))
        keys = [dict(zip(_KEY, (asset, *event.key), strict=True)) for asset, event in owned]
        connection.execute(one, keys)


def _within(first: int, last: int, event_type: str | None) -> list[ColumnElement[bool]]:
    return [events.c.time.between(first, last), *matching(events, type=event_type)]


def listed(
    connection: Connection,
    start: tuple[str, int, str, str] | None,
    limit: int,
    span: tuple[int, int],
    event_type: str | None,
    **filters: str | None,
) -> list[ListedEvent]:
    """In order of tag, time, type and work order, from `start` on."""
    order = assets.c.tag, events.c.time, events.c.type, events.c.work_order
    query = select(assets.c.tag, assets.c.asset_type, *_FIELDS)
    query = query.select_from(events.join(assets))
    query = query.where(*chosen(**filters), *_within(*span, event_type))
    if start:
        query = query.where(assets.c.tag >= start[0], tuple_(*order) >= start)
    return typed(ListedEvent, connection.execute(query.order_by(*order).limit(limit)))


def remove(
    connection: Connection, serials: Collection[int], span: tuple[int, int], event_type: str | None
) -> int:
    """Delete these assets' events within a span of time, and count them."""
    these = bulk.among(connection, events.c.asset, serials)
    return connection.execute(delete(events).where(these, *_within(*span, event_type))).rowcount
