"""Listing, exporting and deleting events and readings."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from typing import Any

import numpy as np
from sqlalchemy import Connection

from app.audit import service as audit
from app.core.fields import Output
from app.core.names import ByName, names_differ
from app.core.paging import Page, Paging, cursor_of, page_of, position
from app.core.time import EARLIEST, LATEST, from_microseconds, to_microseconds
from app.decisions import reviews
from app.files.export import csv_chunks
from app.files.options import EventType
from app.history.service import first_few
from app.records import clearing
from app.solvers.errors import InvalidInput
from app.store import assets, decisions, event_steps, events, readings, rollups
from app.store.assets import AssetRow
from app.store.context import Context
from app.store.event_steps import Step
from app.store.readings import METER, NO_POINTS, Points, Series, Span

_EXPORTED_AT_ONCE = 5000
_VALUES_ON_A_PAGE = 20_000
_MOST_AUDITED = 100


class StoredEvent(Output):
    """An event as it is stored."""

    asset: str
    """The asset's tag."""
    asset_type: str | None
    """Its type."""
    time: datetime
    """When it happened."""
    type: EventType
    """What happened, as it was posted."""
    age: float | None
    """As it was posted."""
    age_before: float | None = None
    """What the old meter showed last, in a `meter_changed`."""
    date_only: bool = False
    """Whether only the day is known. `time` is then the start of that day."""
    mode: str | None = None
    """How the unit failed."""
    found_at_inspection: bool | None = None
    """Whether the failure was only found then."""
    work_order: str | None = None
    """The number of its order."""
    note: str | None = None
    """What was found or done."""
    cost: float | None = None
    """What the work cost."""
    downtime: float | None = None
    """For how many hours the asset was stopped."""


class StoredReading(Output):
    """The values that are stored for one asset at one time."""

    asset: str
    """The asset's tag."""
    asset_type: str | None
    """Its type."""
    time: datetime
    """When it was taken."""
    values: dict[str, float]
    """Each signal that has a value at this time."""
    age: float | None
    """As it was posted."""


class Deleted(Output):
    """What a deletion removed."""

    deleted: int
    """How many events, or values, were deleted. An age of a reading counts as a value."""


@dataclass(frozen=True)
class Selection:
    """Which records. Both times are included."""

    asset: str | None = None
    asset_type: str | None = None
    since: datetime | None = None
    until: datetime | None = None
    site: str | None = None
    parent: str | None = None

    @property
    def owners(self) -> dict[str, Any]:
        """The filters that choose the assets."""
        return {name: getattr(self, name) for name in ("asset", "asset_type", "site", "parent")}

    @property
    def span(self) -> tuple[int, int]:
        """The first and last time, in microseconds."""
        first = EARLIEST if self.since is None else to_microseconds(self.since)
        return first, LATEST if self.until is None else to_microseconds(self.until)


def list_events(
    context: Context, paging: Paging, selection: Selection, event_type: EventType | None = None
) -> Page[StoredEvent]:
    """In order of tag and time."""
    start, most = position(paging, str, int, str, str), paging.limit + 1
    with context.database.reading() as connection:
        rows = list(
            events.listed(connection, start, most, selection.span, event_type, **selection.owners)
        )
    last = rows.pop() if len(rows) == most else None
    following = cursor_of([*last[:3], last.work_order or ""]) if last else None
    return page_of([_event(row) for row in rows], following)


def _event(row: events.ListedEvent) -> StoredEvent:
    own = {"asset": row.tag, "time": from_microseconds(row.time)}
    return StoredEvent.model_validate(row._asdict() | own)


def list_readings(
    context: Context, paging: Paging, selection: Selection, signal: str | None = None
) -> Page[StoredReading]:
    """In order of tag and time. A page of readings with very many signals ends early."""
    items: list[StoredReading] = []
    start, room = position(paging, str, int), _VALUES_ON_A_PAGE
    with context.database.consistent() as connection:
        for each in _readings(connection, start, paging.limit + 1, selection, signal):
            if len(items) == paging.limit or room <= 0:
                return page_of(items, cursor_of([each.asset, to_microseconds(each.time)]))
            items.append(each)
            room -= len(each.values)
    return page_of(items, None)


def _owners(
    connection: Connection, start: str | None, selection: Selection
) -> Iterator[tuple[AssetRow, ByName[Series]]]:
    while True:
        rows = assets.listed(connection, start, 201, **selection.owners)
        series = readings.series_of(connection, [row.serial for row in rows[:200]])
        yield from ((row, series[row.serial]) for row in rows[:200])
        if len(rows) <= 200:
            return
        start = rows[200].tag


def _readings(
    connection: Connection,
    start: tuple[str, int] | None,
    most: int,
    selection: Selection,
    signal: str | None,
) -> Iterator[StoredReading]:
    """All that match, read `most` at a time, or fewer if they have many signals."""
    for asset, series in _owners(connection, start[0] if start else None, selection):
        first, last = selection.span
        if start and asset.tag == start[0]:
            first = max(first, start[1])
        names = [name for name in sorted(series) if not names_differ(name, signal)]
        at_once = min(most, _VALUES_ON_A_PAGE // max(len(names), 1) + 2)
        while True:
            spans = [Span(series[name].serial, first, last) for name in names]
            by_time = _side_by_side(names, readings.read(connection, spans, at_once), at_once)
            ages = _ages_at(connection, series.get(METER) if signal else None, list(by_time))
            for time, values in by_time.items():
                yield StoredReading(
                    asset=asset.tag,
                    asset_type=asset.asset_type,
                    time=from_microseconds(time),
                    age=values.pop(METER, ages.get(time)),
                    values=values,
                )
            if len(by_time) < at_once:
                break
            first = max(by_time) + 1


def _ages_at(connection: Connection, meter: Series | None, times: list[int]) -> dict[int, float]:
    """The meter's values at these rising times, and perhaps at others."""
    if meter is None or not times:
        return {}
    found = readings.read(connection, rollups.stretches(meter, np.array(times)))
    return dict(np.concatenate(found).tolist())


def _side_by_side(
    names: Sequence[str], series: Sequence[Points], most: int
) -> dict[int, dict[str, float]]:
    """The values of each of the first `most` times, by signal."""
    times = np.unique(np.concatenate([NO_POINTS, *series])["time"])[:most].tolist()
    by_time: dict[int, dict[str, float]] = {time: {} for time in times}
    for name, points in zip(names, series, strict=True):
        for time, value in points[points["time"] <= max(times, default=EARLIEST)].tolist():
            by_time[time][name] = value
    return by_time


def _all_pages(page_at: Callable[[Paging], Page[Any]]) -> Iterator[Any]:
    """A page at a time, so that a slow client holds no connection."""
    page = page_at(Paging(None, _EXPORTED_AT_ONCE))
    yield from page.items
    while page.next:
        page = page_at(Paging(page.next, _EXPORTED_AT_ONCE))
        yield from page.items


def events_csv(
    context: Context, selection: Selection, event_type: EventType | None = None
) -> Iterator[str]:
    """The events that match, in a form that can be posted again."""
    found = _all_pages(lambda paging: list_events(context, paging, selection, event_type))
    return csv_chunks(list(StoredEvent.model_fields), (list(vars(each).values()) for each in found))


def readings_csv(
    context: Context, selection: Selection, signal: str | None = None
) -> Iterator[str]:
    """The values that match, one a row, in a form that can be posted again."""
    rows = (
        (each.asset, each.asset_type, each.time, name, value, each.age)
        for each in _all_pages(lambda paging: list_readings(context, paging, selection, signal))
        for name, value in each.values.items() or [(None, None)]
    )
    return csv_chunks(("asset", "asset_type", "time", "signal", "value", "age"), rows)


def _whose(connection: Connection, selection: Selection) -> list[AssetRow]:
    if selection.asset is None and selection.asset_type is None:
        raise InvalidInput(
            "Say whose records to delete: `asset` or `asset_type`.", "query", "asset"
        )
    return assets.listed(connection, **selection.owners)


def _locked(connection: Connection, selection: Selection) -> Sequence[AssetRow]:
    assets.lock_plant(connection)
    return assets.lock(connection, [row.serial for row in _whose(connection, selection)])


def delete_events(
    context: Context, selection: Selection, event_type: EventType | None = None
) -> Deleted:
    """Delete the events that match. Decisions follow, and no undo brings them back."""
    with context.database.writing() as connection:
        locked = _locked(connection, selection)
        serials, span = [row.serial for row in locked], selection.span
        first = events.listed(connection, None, _MOST_AUDITED, span, event_type, **selection.owners)
        if count := events.remove(connection, serials, span, event_type):
            step = Step(cleared=(*span, event_type))
            event_steps.add(connection, None, dict.fromkeys(serials, step), {})
            chosen = {"type": event_type, "deleted": count, "records": list(map(_event, first))}
            _audit_deletion(connection, "events", selection, chosen)
            _follow_deletion(context, connection, locked, selection)
    reviews.catch_up(context)
    return Deleted(deleted=count)


def delete_readings(context: Context, selection: Selection, signal: str | None = None) -> Deleted:
    """With no `signal`, the ages that the readings carry go too. No undo brings them back.

    A large deletion takes many transactions. If it is cut short, the same request completes it.
    """
    with context.database.consistent() as connection:
        parts = clearing.parts_of(
            connection, _series(connection, selection, signal), *selection.span
        )
        listed = _readings(connection, None, _MOST_AUDITED, selection, signal)
        first = list(islice(listed, _MOST_AUDITED))
    if not parts:
        return Deleted(deleted=0)
    is_large, count = clearing.is_large(parts), sum(part.size for part in parts)
    with context.database.writing() as connection:
        if not is_large:
            assets.lock_plant(connection)
            locked = assets.lock(connection, {part.asset for part in parts})
            count = clearing.remove(connection, parts)
            _follow_deletion(context, connection, locked, selection)
        chosen = {"signal": signal, "deleted": count, "records": first}
        _audit_deletion(connection, "readings", selection, chosen)
    if is_large:
        count = clearing.remove_bit_by_bit(context, parts)
        with context.database.writing() as connection:
            _follow_deletion(context, connection, _locked(connection, selection), selection)
    reviews.catch_up(context)
    return Deleted(deleted=count)


def _series(connection: Connection, selection: Selection, signal: str | None) -> Iterator[Series]:
    """The series from which a deletion takes values."""
    serials = [row.serial for row in _whose(connection, selection)]
    for own in readings.series_of(connection, serials).values():
        # Of two spellings that an asset has stored, only the one that is named goes.
        named = own.spelling(signal) if signal else None
        yield from (each for each in own.values() if signal is None or each.signal == named)


def _follow_deletion(
    context: Context, connection: Connection, locked: Sequence[AssetRow], selection: Selection
) -> None:
    """Review a few assets now, and leave many to `catch_up`."""
    serials = [row.serial for row in locked]
    if len(first_few(connection, serials)) < len(serials):
        decisions.expire(connection, **selection.owners)
    else:
        reviews.review(context, connection, locked, dict.fromkeys(serials, LATEST), corrected=True)


def _audit_deletion(
    connection: Connection, holds: str, selection: Selection, chosen: dict[str, Any]
) -> None:
    before = vars(selection) | chosen
    about = selection.asset, selection.asset_type
    audit.record(connection, audit.Change(f"{holds}.deleted", None, before, None, *about))
