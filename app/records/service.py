"""Listing, exporting and deleting events and readings."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from typing import Any

from sqlalchemy import Connection

from app.core.fields import Output
from app.core.paging import Page, Paging, cursor_of, page_of, position
from app.core.time import EARLIEST, LATEST, from_microseconds, to_microseconds
from app.decisions.reviews import review
from app.decisions.walk import side_by_side
from app.files.export import csv_chunks
from app.files.options import EventType
from app.solvers.errors import InvalidInput
from app.store import assets, events, readings
from app.store.context import Context
from app.store.readings import METER, NO_POINTS, Series, Span
from app.store.rows import Row

_EXPORTED_AT_ONCE = 5000


class StoredEvent(Output):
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


class StoredReading(Output):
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
    deleted: int
    """How many events, or values, were deleted. An age of a reading counts as a value."""


@dataclass(frozen=True)
class Selection:
    """Which records. Both times are included."""

    asset: str | None = None
    asset_type: str | None = None
    since: datetime | None = None
    until: datetime | None = None

    @property
    def owners(self) -> dict[str, Any]:
        return {"asset": self.asset, "asset_type": self.asset_type}

    @property
    def span(self) -> tuple[int, int]:
        first = EARLIEST if self.since is None else to_microseconds(self.since)
        return first, LATEST if self.until is None else to_microseconds(self.until)


def list_events(
    context: Context, paging: Paging, selection: Selection, event_type: EventType | None = None
) -> Page[StoredEvent]:
    """In order of tag and time."""
    start, most = position(paging, str, int, str), paging.limit + 1
    with context.database.reading() as connection:
        rows = list(
            events.listed(connection, start, most, selection.span, event_type, **selection.owners)
        )
    following = cursor_of(rows.pop()[:3]) if len(rows) == most else None
    items = [
        StoredEvent(asset=tag, asset_type=kind, time=from_microseconds(time), type=what, age=age)
        for tag, time, what, kind, age in rows
    ]
    return page_of(items, following)


def list_readings(
    context: Context, paging: Paging, selection: Selection, signal: str | None = None
) -> Page[StoredReading]:
    """In order of tag and time."""
    start, most = position(paging, str, int), paging.limit + 1
    with context.database.snapshot() as connection:
        items = list(islice(_readings(connection, start, most, selection, signal), most))
    last = items.pop() if len(items) == most else None
    return page_of(items, cursor_of([last.asset, to_microseconds(last.time)]) if last else None)


def _owners(
    connection: Connection, start: str | None, selection: Selection
) -> Iterator[tuple[Row, dict[str, Series]]]:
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
    """Up to `most` of each asset."""
    for asset, series in _owners(connection, start[0] if start else None, selection):
        first, last = selection.span
        if start and asset.tag == start[0]:
            first = max(first, start[1])
        names = [name for name in sorted(series) if signal in (None, name)]
        found = readings.read(
            connection, [Span(series[n].serial, first, last) for n in names], most
        )
        times, table = side_by_side([(points["time"], points["value"]) for points in found])
        times, meter = times[:most].tolist(), NO_POINTS
        if signal and times and METER in series:
            [meter] = readings.read(connection, [Span(series[METER].serial, times[0], times[-1])])
        ages = dict(meter.tolist())
        for time, row in zip(times, table[:most].tolist(), strict=True):
            values = {name: value for name, value in zip(names, row, strict=True) if value == value}
            yield StoredReading(
                asset=asset.tag,
                asset_type=asset.asset_type,
                time=from_microseconds(time),
                age=values.pop(METER, ages.get(time)),
                values=values,
            )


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
    found = _all_pages(lambda paging: list_events(context, paging, selection, event_type))
    return csv_chunks(list(StoredEvent.model_fields), (list(vars(each).values()) for each in found))


def readings_csv(
    context: Context, selection: Selection, signal: str | None = None
) -> Iterator[str]:
    rows = (
        (each.asset, each.asset_type, each.time, name, value, each.age)
        for each in _all_pages(lambda paging: list_readings(context, paging, selection, signal))
        for name, value in each.values.items() or [(None, None)]
    )
    return csv_chunks(("asset", "asset_type", "time", "signal", "value", "age"), rows)


def _locked(connection: Connection, selection: Selection) -> Sequence[Row]:
    if selection.asset is None and selection.asset_type is None:
        raise InvalidInput(
            "Say whose records to delete: `asset` or `asset_type`.", "query", "asset"
        )
    assets.lock_plant(connection)
    chosen = assets.listed(connection, **selection.owners)
    return assets.lock(connection, [row.serial for row in chosen])


def delete_events(
    context: Context, selection: Selection, event_type: EventType | None = None
) -> Deleted:
    with context.database.writing() as connection:
        locked = _locked(connection, selection)
        serials = [row.serial for row in locked]
        if count := events.remove(connection, serials, selection.span, event_type):
            review(connection, locked, dict.fromkeys(serials, selection.span[0]), corrected=True)
    return Deleted(deleted=count)


def delete_readings(context: Context, selection: Selection, signal: str | None = None) -> Deleted:
    """With no `signal`, the ages that the readings carry go too."""
    (first, last), count, touched = selection.span, 0, []
    with context.database.writing() as connection:
        locked = _locked(connection, selection)
        for own in readings.series_of(connection, [row.serial for row in locked]).values():
            for series in (each for each in own.values() if signal in (None, each.signal)):
                if gone := readings.remove(connection, Span(series.serial, first, last)):
                    count, series.size = count + gone, series.size - gone
                    _recount(connection, series, first, last)
                    touched.append(series)
        readings.save_series(connection, touched)
        changed = {series.asset: first for series in touched}
        review(connection, [r for r in locked if r.serial in changed], changed, corrected=True)
    return Deleted(deleted=count)


def _recount(connection: Connection, series: Series, first: int, last: int) -> None:
    if series.size:
        whole = [Span(series.serial)]
        series.first_time = int(readings.read(connection, whole, 1)[0]["time"][0])
        series.last_time = int(readings.read(connection, whole, 1, latest=True)[0]["time"][0])
        series.positive = series.positive and readings.any_positive(connection, series.serial)
        readings.roll_up(connection, series, first, last)
