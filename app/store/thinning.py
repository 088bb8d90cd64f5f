"""Queries on what retention has removed from each series, and on how far it has come."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import BigInteger, Connection, cast, delete, func, select

from app.core.arrays import Integers
from app.core.time import HOUR, LATEST
from app.store import bulk
from app.store.plant_tables import readings, rollups, series
from app.store.prepared import Prepared, among_given
from app.store.readings import Span
from app.store.rows import Query, Rows
from app.store.service_tables import thinned, thinning

REMOVED = np.dtype(
    [
        *(("time", "i8"), ("value", "f8"), ("size", "i8"), ("total", "f8")),
        *(("low_time", "i8"), ("low", "f8"), ("high_time", "i8"), ("high", "f8")),
    ]
)
"""The values removed from one stretch. `time` and `value` are those of the value that ends it."""
Removed = NDArray[np.void]

_FIELDS = REMOVED.names or ()
_PROGRESS = Prepared(
    select(thinning.c.series, thinning.c.until).where(among_given(thinning.c.series, "serials"))
)


class Dense(NamedTuple):
    """A series that has close values before some time, and how far it has been thinned."""

    asset: int
    series: int
    since: int
    """Where its close values begin."""
    until: int | None
    size: int | None
    """How many values that left up to `until`."""


def dense_before(connection: Connection, time: int, spacing: int) -> list[Dense]:
    """The series not yet thinned up to this time, with a run of values closer than `spacing`."""
    is_close = (
        rollups.c.last_time - rollups.c.first_time < cast(rollups.c.size - 1, BigInteger) * spacing
    )
    own = rollups.c.series == series.c.serial, rollups.c.first_time < time, is_close
    since = select(rollups.c.first_time).where(*own).order_by(rollups.c.first_time).limit(1)
    query: Query = select(series.c.asset, series.c.serial, since.scalar_subquery())
    query = query.add_columns(thinning.c.until, thinning.c.size).outerjoin_from(series, thinning)
    due = series.c.rolled_size > 0, func.coalesce(thinning.c.until, -LATEST) < time
    rows: Rows = connection.execute(query.where(*due).order_by(series.c.asset, series.c.serial))
    return [Dense(*row) for row in rows if row[2] is not None]


def progress_of(connection: Connection, serials: Collection[int]) -> dict[int, int]:
    """The time up to which each of these series has been thinned, if it has."""
    return dict(_PROGRESS.rows(connection, serials=serials))


def put_progress(connection: Connection, serial: int, until: int, size: int) -> None:
    """Store how far a series has been thinned, and how many values that left up to there."""
    bulk.put(connection, thinning, ("series", "until", "size"), [(serial, until, size)], ["series"])


def removed_within(connection: Connection, spans: Sequence[Span]) -> list[Removed]:
    """What has been removed from the stretches that end in each span, in order of time."""
    thinned_series = progress_of(connection, {span.series for span in spans}) if spans else {}
    found = []
    for span in spans:
        rows: list[tuple[float, ...]] = []
        if span.series in thinned_series:
            still_ends_so = [
                readings.c[name] == thinned.c[name] for name in ("series", "time", "value")
            ]
            query = select(*(thinned.c[name] for name in _FIELDS)).where(
                thinned.c.series == span.series,
                thinned.c.time.between(span.first, span.last),
                *still_ends_so,
            )
            rows = [tuple(row) for row in connection.execute(query.order_by(thinned.c.time))]
        found.append(np.array(rows, REMOVED))
    return found


def put_removed(connection: Connection, serial: int, removed: Removed) -> None:
    """Store these stretches, in place of any that end at the same times."""
    rows = [(serial, *row) for row in removed.tolist()]
    bulk.put(connection, thinned, ("series", *_FIELDS), rows, ["series", "time"])


def forget(connection: Connection, serial: int, times: Integers) -> None:
    """Drop what is noted of the stretches in which these rising times lie."""
    # No stretch is longer than an hour.
    near = thinned.c.series == serial, thinned.c.time.between(int(times[0]), int(times[-1]) + HOUR)
    query = select(thinned.c.time).where(*near).order_by(thinned.c.time)
    ends = np.array([*connection.scalars(query), LATEST])
    own = ends[ends.searchsorted(times)]
    gone = np.unique(own[own // HOUR == times // HOUR]).tolist()
    connection.execute(delete(thinned).where(*near, bulk.among(connection, thinned.c.time, gone)))
