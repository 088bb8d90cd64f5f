"""Thinning the readings that are older than `WEARPLAN_RAW_READINGS_DAYS`, in short transactions."""

import threading
from collections.abc import Sequence
from itertools import groupby
from operator import attrgetter

import numpy as np
import structlog
from sqlalchemy import Connection

from app.core.time import DAY, HOUR
from app.history import clock
from app.retention.choosing import SAMPLE_SPACING, thin
from app.retention.needs import Needs, TooFine, basis_of, needs_of
from app.store import assets, readings, rollups, thinning
from app.store.context import Context
from app.store.readings import Series, Span
from app.store.thinning import Dense

_VALUES_AT_ONCE = 50_000
_LAST_VALUES_KEPT = 16
"""A series' last values show its usual spacing, however old they are."""
_PAUSE_SECONDS = 0.11

log = structlog.get_logger(__name__)


def thin_old_readings(context: Context, stopping: threading.Event) -> None:
    """Thin each series up to the start of the day on which its raw values end, if that is set."""
    if (days := context.settings.raw_readings_days) is None:
        return
    with context.database.reading() as connection:
        now = clock.now(connection)
        until = (now - round(days * DAY)) // DAY * DAY - 1
        due = thinning.dense_before(connection, until, SAMPLE_SPACING // 2)
    for serial, own in groupby(due, attrgetter("asset")):
        if stopping.is_set():
            return
        try:
            _thin_asset(context, serial, list(own), now, until, stopping)
        except TooFine:
            log.warning("an asset's interval or window is too short to thin it", asset=serial)


def _thin_asset(
    context: Context,
    serial: int,
    due: Sequence[Dense],
    now: int,
    until: int,
    stopping: threading.Event,
) -> None:
    with context.database.consistent() as connection:
        spans = [_to_thin(connection, each, until) for each in due]
        found = assets.numbered(connection, [serial])
        if not found:
            return
        basis = basis_of(connection, found[0])
        needs = needs_of(connection, found[0], now, min(span.first for span in spans), until)
    for span in (span for span in spans if span.series in needs):
        while span.first <= span.last and not stopping.is_set():
            with context.database.writing() as connection:
                assets.lock_plant(connection)
                locked = assets.lock_free(connection, [serial])
                if not locked or basis_of(connection, locked[0]) != basis:
                    return  # It is busy or has changed. The next round tries again.
                own = readings.series_of(connection, [serial])[serial].values()
                series = next((each for each in own if each.serial == span.series), None)
                if series is None:
                    break
                reached = _thin_some(connection, series, span, needs[span.series])
            span = span._replace(first=reached + 1)
            stopping.wait(_PAUSE_SECONDS)


def _to_thin(connection: Connection, dense: Dense, until: int) -> Span:
    """From where the last round ended or, if older values have come since, from those."""
    first = dense.since // HOUR * HOUR
    if dense.until is not None:
        unchanged = readings.count(connection, Span(dense.series, last=dense.until)) == dense.size
        first = max(first, dense.until + 1) if unchanged else first
    [last_values] = readings.read(connection, [Span(dense.series)], _LAST_VALUES_KEPT, latest=True)
    return Span(dense.series, first, int(last_values["time"].min(initial=until + 1)) - 1)


def _thin_some(connection: Connection, series: Series, span: Span, needs: Needs) -> int:
    """Thin the first values of a span. Returns the time up to which it is done."""
    [points] = readings.read(connection, [span], _VALUES_AT_ONCE)
    if len(points) == _VALUES_AT_ONCE:
        span = span._replace(last=int(points["time"][-1]))
    if len(points):
        [earlier] = thinning.removed_within(connection, [span])
        kept, removed = thin(points, needs, earlier)
        if len(removed):
            readings.remove(connection, span)
            readings.add(connection, np.full(len(kept), series.serial), kept["time"], kept["value"])
            thinning.put_removed(connection, series.serial, removed)
            series.size -= len(points) - len(kept)
            rollups.summarise_again(connection, series, [span])
            readings.save_series(connection, [series])
    left = readings.count(connection, Span(series.serial, last=span.last))
    thinning.put_progress(connection, series.serial, span.last, left)
    return span.last
