"""An asset's signals over time, thinned for a chart without losing a peak."""

from datetime import datetime

import numpy as np
from sqlalchemy import Connection

from app.core.errors import NotFound
from app.core.fields import Output
from app.core.names import names_differ
from app.core.time import from_microseconds
from app.records.service import Selection
from app.store import assets, readings, rollups, thinning
from app.store.context import Context
from app.store.readings import METER, POINT, Points, Span
from app.store.thinning import Removed


class SignalTrace(Output):
    """One signal over a span of time."""

    signal: str
    """Its name."""
    count: int
    """How many values it has in the span."""
    times: list[datetime]
    """Rising."""
    values: list[float]
    """Real values: all, or the first, the last, and the lowest and highest of each bucket."""


def traces(
    context: Context,
    asset: str,
    *,
    signal: str | None = None,
    since: datetime | None = None,
    until: datetime | None = None,
    buckets: int = 400,
) -> list[SignalTrace]:
    """One for each signal, by name. The span is cut into `buckets` equal lengths of time."""
    span, found = Selection(since=since, until=until).span, []
    with context.database.consistent() as connection:
        if (row := assets.find(connection, asset)) is None:
            raise NotFound("asset", asset)
        serial = row.serial
        for name, series in sorted(readings.series_of(connection, [serial])[serial].items()):
            if name == METER or names_differ(name, signal):
                continue
            own = Span(series.serial, *span)
            points, count = _candidates(connection, own, buckets)
            [removed] = thinning.removed_within(connection, [own])
            points = _extremes(_with_peaks(points, removed, own), buckets)
            count += int(removed["size"].sum())
            times = list(map(from_microseconds, points["time"].tolist()))
            values = points["value"].tolist()
            found.append(SignalTrace(signal=name, count=count, times=times, values=values))
    return found


def _candidates(connection: Connection, span: Span, buckets: int) -> tuple[Points, int]:
    """Points among which are all the extremes, and how many values they stand for."""
    runs = rollups.within(connection, span)
    if len(runs) < max(buckets / 2, 3):
        [points] = readings.read(connection, [span])
        return points, len(points)
    start = span._replace(last=int(runs["last_time"][0]))
    end = span._replace(first=int(runs["first_time"][-1]))
    firsts, lasts = readings.read(connection, [start, end])
    inner = runs[1:-1]
    peaks = {*inner[["low_time", "low"]].tolist(), *inner[["high_time", "high"]].tolist()}
    points = np.concatenate([firsts, np.array(sorted(peaks), POINT), lasts])
    return points, len(firsts) + int(inner["size"].sum()) + len(lasts)


def _with_peaks(points: Points, removed: Removed, span: Span) -> Points:
    """Add the lowest and highest of the values that retention has removed."""
    if not len(removed):
        return points
    peaks = [*removed[["low_time", "low"]].tolist(), *removed[["high_time", "high"]].tolist()]
    points = np.append(points, np.array([each for each in peaks if each[0] >= span.first], POINT))
    return np.take(points, np.unique(points["time"], return_index=True)[1])


def _extremes(points: Points, buckets: int) -> Points:
    if len(points) <= 2 * buckets:
        return points
    elapsed = points["time"] - points["time"][0]
    bucket = np.minimum(elapsed * (buckets / elapsed[-1]), buckets - 1).astype(np.int64)
    order = np.lexsort((points["value"], bucket))
    firsts = np.flatnonzero(np.diff(bucket, prepend=-1))
    ends = [0, len(points) - 1]
    return np.take(points, np.unique([*ends, *order[firsts], *order[firsts - 1]]))
