"""Queries on readings, which go in and come out as arrays. Writers hold the asset's lock."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, bindparam, case, delete, func, select, update

from app.core.arrays import Flags, Floats, Integers
from app.core.names import ByName
from app.core.time import EARLIEST, LATEST
from app.store import bulk
from app.store.assets import chosen
from app.store.plant_tables import assets, readings, rollups, series
from app.store.prepared import Prepared, among_given

METER = ""
"""The name of the series that holds the ages which readings carry."""
ROLLED = 256
"""The most values that a rollup covers."""

POINT = np.dtype([("time", "i8"), ("value", "f8")])
Points = NDArray[np.void]
NO_POINTS: Points = np.empty(0, POINT)

ROLLUP = np.dtype(
    [
        *(("first_time", "i8"), ("last_time", "i8"), ("size", "i8")),
        *(("low_time", "i8"), ("low", "f8"), ("high_time", "i8"), ("high", "f8")),
        *(("total", "f8"), ("falls", "?")),
    ]
)
Rollups = NDArray[np.void]

_ROWS_AT_ONCE, _FEWEST_COPIED = 50_000, 10
# PostgreSQL's binary COPY: a count of fields, then each field's length and bytes.
_COPY_START, _COPY_END = b"PGCOPY\n\xff\r\n\0" + bytes(8), b"\xff\xff"
_COPY_ROW = np.dtype(">i2, >i4, >i8, >i4, >i8, >i4, >f8")


@dataclass(slots=True)
class Series:
    """One signal of one asset: how many values it has, and when."""

    serial: int
    asset: int
    signal: str
    size: int = 0
    first_time: int = LATEST
    last_time: int = EARLIEST
    positive: bool = False
    rolled_size: int = 0
    rolled_until: int = EARLIEST


class Span(NamedTuple):
    """Part of a series, both ends included."""

    series: int
    first: int = EARLIEST
    last: int = LATEST


_FIELDS = [field.name for field in fields(Series)]
_OF_ASSETS = among_given(series.c.asset, "serials")
_SERIES = Prepared(select(*(series.c[name] for name in _FIELDS)).where(_OF_ASSETS))
_VALUE_BEFORE = (
    select(readings.c.value)
    .where(readings.c.series == bindparam("serial"), readings.c.time < bindparam("start"))
    .order_by(readings.c.time.desc())
    .limit(1)
)
_MARK_A_FALL = Prepared(
    update(rollups)
    .where(rollups.c.series == bindparam("serial"), rollups.c.first_time == bindparam("start"))
    .where(rollups.c.low < _VALUE_BEFORE.scalar_subquery())
    .values(falls=True)
    .returning(rollups.c.size)
)
_WITHIN = Prepared(
    select(*(rollups.c[name] for name in ROLLUP.names or ()))
    .where(
        rollups.c.series == bindparam("series"),
        rollups.c.first_time.between(bindparam("first"), bindparam("last")),
        rollups.c.last_time <= bindparam("last"),
    )
    .order_by(rollups.c.first_time)
)
_SIZES = Prepared(
    select(series.c.asset, func.sum(series.c.size)).where(_OF_ASSETS).group_by(series.c.asset)
)


def series_of(connection: Connection, serials: Collection[int]) -> dict[int, ByName[Series]]:
    """Each asset's series by signal, in any spelling."""
    found: dict[int, ByName[Series]] = {serial: ByName() for serial in serials}
    for each in _SERIES.typed(Series, connection, serials=serials):
        found[each.asset][each.signal] = each
    return found


def sizes_by_asset(connection: Connection, serials: Collection[int]) -> dict[int, int]:
    """How many values each of these assets has, if it has any."""
    return {asset: int(size) for asset, size in _SIZES.rows(connection, serials=serials)}


def add_series(connection: Connection, names: Sequence[tuple[int, str]]) -> None:
    """Make an empty series for each pair of an asset and a signal."""
    values = attrgetter(*_FIELDS[1:])
    bulk.put(connection, series, _FIELDS[1:], [values(Series(0, *name)) for name in names])


def save_series(connection: Connection, changed: Collection[Series]) -> None:
    """Store these series' counts and times. One with no value left is removed."""
    kept = [each for each in changed if each.size]
    bulk.put(connection, series, _FIELDS, list(map(attrgetter(*_FIELDS), kept)), ["serial"])
    if emptied := [each.serial for each in changed if not each.size]:
        connection.execute(delete(series).where(bulk.among(connection, series.c.serial, emptied)))


def signal_names(connection: Connection) -> list[str]:
    """The name of every signal in the plant."""
    return sorted(connection.scalars(select(series.c.signal).distinct()))


def sizes_by_signal(connection: Connection, asset_type: str) -> ByName[int]:
    """How many values a type has of each signal."""
    query = select(series.c.signal, func.sum(series.c.size)).select_from(series.join(assets))
    query = query.where(*chosen(asset_type=asset_type), series.c.signal != METER)
    rows = connection.execute(query.group_by(series.c.signal))
    return ByName((signal, int(size)) for signal, size in rows)


def last_time(connection: Connection, asset_type: str, until: int) -> int | None:
    """The time of a type's last value up to `until`, if it has one."""
    so_far = readings.c.series == series.c.serial, readings.c.time <= until
    last_so_far = select(func.max(readings.c.time)).where(*so_far).scalar_subquery()
    last = case((series.c.last_time <= until, series.c.last_time), else_=last_so_far)
    query = select(func.max(last)).select_from(series.join(assets))
    found: int | None = connection.scalar(query.where(*chosen(asset_type=asset_type)))
    return found


def read(
    connection: Connection, spans: Sequence[Span], limit: int = LATEST, *, latest: bool = False
) -> list[Points]:
    """The points of each span in order of time: at most its first `limit`, or its `latest`."""
    if not spans:
        return []
    # Shown the limit, PostgreSQL would sort a whole series that it has not analysed since it grew.
    order = f"ORDER BY time {'DESC' if latest else 'ASC'} LIMIT (SELECT {limit:d})"
    if bulk.is_sqlite(connection):
        query = (
            f"SELECT time, value FROM readings WHERE series = ? AND time BETWEEN ? AND ? {order}"
        )
        with bulk.OnTheDriver(connection) as driver:
            found = [np.fromiter(driver.execute(query, span), POINT) for span in spans]
        return [points[::-1] for points in found] if latest else found
    query = f"""
        SELECT (
            SELECT string_agg(int8send(time) || float8send(value), '' ORDER BY time)
            FROM (
                SELECT time, value FROM readings
                WHERE series = span.series AND time BETWEEN span.first AND span.last {order}
            ) AS points
        )
        FROM unnest(%s::bigint[], %s::bigint[], %s::bigint[])
            WITH ORDINALITY AS span(series, first, last, place)
        ORDER BY place
    """
    with bulk.OnTheDriver(connection) as driver:
        packed = driver.execute(query, list(map(list, zip(*spans, strict=True))), binary=True)
    wire = POINT.newbyteorder(">")
    return [np.frombuffer(data or b"", wire).astype(POINT) for (data,) in packed.fetchall()]


def add(connection: Connection, serial: Integers, time: Integers, value: Floats) -> None:
    """Store values whose keys are known to be free."""
    if len(time) < _FEWEST_COPIED:
        overwrite(connection, serial, time, value)
        return
    for start in range(0, len(time), _ROWS_AT_ONCE):
        columns = [column[start : start + _ROWS_AT_ONCE] for column in (serial, time, value)]
        if bulk.is_sqlite(connection):
            flat = [0] * (3 * len(columns[0]))
            flat[0::3], flat[1::3], flat[2::3] = (column.tolist() for column in columns)
            bulk.put_flat(connection, "INSERT INTO readings (series, time, value)", 3, flat)
            continue
        rows = np.empty(len(columns[0]), _COPY_ROW)
        rows["f0"], rows["f1"], rows["f3"], rows["f5"] = 3, 8, 8, 8
        rows["f2"], rows["f4"], rows["f6"] = columns
        statement = "COPY readings (series, time, value) FROM STDIN (FORMAT binary)"
        with bulk.OnTheDriver(connection) as driver, driver.cursor().copy(statement) as copy:
            copy.write(_COPY_START + rows.tobytes() + _COPY_END)


def overwrite(connection: Connection, serial: Integers, time: Integers, value: Floats) -> None:
    """Store values in place of those that have their keys."""
    for start in range(0, len(time), _ROWS_AT_ONCE):
        columns = (each[start : start + _ROWS_AT_ONCE].tolist() for each in (serial, time, value))
        rows = list(zip(*columns, strict=True))
        bulk.put(connection, readings, ("series", "time", "value"), rows, ("series", "time"))


def count(connection: Connection, span: Span) -> int:
    """How many values a span has."""
    these = readings.c.series == span.series, readings.c.time.between(span.first, span.last)
    return connection.execute(select(func.count()).where(*these)).scalar_one()


def remove(connection: Connection, span: Span) -> int:
    """Delete the values of a span, and count them."""
    these = readings.c.series == span.series, readings.c.time.between(span.first, span.last)
    return connection.execute(delete(readings).where(*these)).rowcount


def remove_each(connection: Connection, serial: Integers, time: Integers) -> None:
    """Delete the values that have these keys."""
    if not len(time):
        return
    if bulk.is_sqlite(connection):
        keys = list(zip(serial.tolist(), time.tolist(), strict=True))
        connection.exec_driver_sql("DELETE FROM readings WHERE series = ? AND time = ?", keys)
        return
    statement = """
        DELETE FROM readings USING unnest(%s::bigint[], %s::bigint[]) AS gone(series, time)
        WHERE readings.series = gone.series AND readings.time = gone.time
    """
    connection.exec_driver_sql(statement, (serial.tolist(), time.tolist()))


def stretches(own: Series, times: Integers) -> list[Span]:
    """Spans that hold these rising times, and leave out long runs of the series between them."""
    if own.size < 4 * ROLLED:
        return [Span(own.serial, int(times[0]), int(times[-1]))]
    long_gap = 2 * ROLLED * (own.last_time - own.first_time) / own.size
    breaks = np.flatnonzero(np.diff(times) > long_gap)
    firsts, lasts = times[np.append(0, breaks + 1)], times[np.append(breaks, -1)]
    return [Span(own.serial, *ends) for ends in zip(firsts.tolist(), lasts.tolist(), strict=True)]


def summarise_again(connection: Connection, changed: Series, spans: Sequence[Span]) -> None:
    """Bring up to date a series that has lost values within these spans. Its `size` must be."""
    if not changed.size:
        return
    roll_up(connection, changed, spans)
    whole = [Span(changed.serial)]
    changed.first_time = int(read(connection, whole, 1)[0]["time"][0])
    changed.last_time = int(read(connection, whole, 1, latest=True)[0]["time"][0])
    changed.positive = changed.positive and _any_positive(connection, changed)


def _any_positive(connection: Connection, own: Series) -> bool:
    rolled = select(rollups.c.size).where(rollups.c.series == own.serial, rollups.c.high > 0)
    if own.rolled_size and connection.execute(rolled.limit(1)).first():
        return True
    [tail] = read(connection, [Span(own.serial, own.rolled_until + 1)])
    return bool((tail["value"] > 0).any())


def _roll_up_again(connection: Connection, changed: Series, span: Span, known: Points) -> None:
    """Make anew the rollups that a change within a span has reached."""
    own, starts = rollups.c.series == changed.serial, rollups.c.first_time
    before = select(rollups.c.last_time).where(
        own, starts < span.first, rollups.c.last_time < span.first
    )
    start = connection.scalar(before.order_by(starts.desc()).limit(1))
    end = connection.scalar(select(func.min(starts)).where(own, starts > span.last))
    gap = Span(
        changed.serial,
        EARLIEST if start is None else start + 1,
        LATEST if end is None else end - 1,
    )
    stale = delete(rollups).where(own, starts.between(gap.first, gap.last))
    changed.rolled_size -= sum(connection.scalars(stale.returning(rollups.c.size)))
    if end is None:
        changed.rolled_until = EARLIEST if start is None else start
    else:
        _add_rollups(connection, changed, _read_beside(connection, gap, known))
        _mark_a_first_fall(connection, changed, end)


def roll_up(
    connection: Connection, changed: Series, spans: Sequence[Span], known: Points = NO_POINTS
) -> None:
    """Bring a series' rollups up to date after changes within these spans, which are in order.

    They cover every value up to `rolled_until`. Fewer than `2 * ROLLED` values come after it.
    `known` is an unbroken run of the series' values, which then need not be read.
    """
    for span in spans:
        if span.first <= changed.rolled_until:
            _roll_up_again(connection, changed, span, known)
    if changed.size - changed.rolled_size >= 2 * ROLLED:
        tail = _read_beside(connection, Span(changed.serial, changed.rolled_until + 1), known)
        # Enough are left that a feed's late values seldom reach a rollup. An import leaves few,
        # since the next would have to read them while it holds the lock.
        left = ROLLED // 16 if len(known) >= 2 * ROLLED else ROLLED + len(tail) % ROLLED
        tail = tail[: len(tail) - left]
        _add_rollups(connection, changed, tail)
        changed.rolled_until = int(tail["time"][-1])


def _read_beside(connection: Connection, span: Span, known: Points) -> Points:
    """The points of a span, of which only those before and after the `known` run are read."""
    first, end = known["time"].searchsorted([span.first - 1, span.last], "right")
    if first == end:
        return read(connection, [span])[0]
    known_from, known_until = known["time"][[first, end - 1]].tolist()
    beside = span._replace(last=known_from - 1), span._replace(first=known_until + 1)
    earlier, later = read(connection, beside)
    return np.concatenate([earlier, known[first:end], later])


def _add_rollups(connection: Connection, changed: Series, points: Points) -> None:
    if not len(points):
        return
    # The last run is filled up with its last value, which moves no extreme.
    starts, last = np.arange(0, len(points), ROLLED), len(points) - 1
    places = np.minimum(starts[:, None] + np.arange(ROLLED), last)
    times, values = points["time"], points["value"]
    lows, highs = starts + values[places].argmin(axis=1), starts + values[places].argmax(axis=1)
    columns = (
        *(times[starts], times[places[:, -1]], places[:, -1] - starts + 1),
        *(times[lows], values[lows], times[highs], values[highs]),
        np.add.reduceat(values, starts),
        np.logical_or.reduceat(np.append(False, values[1:] < values[:-1]), starts),
    )
    rows = [(changed.serial, *row) for row in zip(*(c.tolist() for c in columns), strict=True)]
    bulk.put(connection, rollups, ("series", *(ROLLUP.names or ())), rows)
    changed.rolled_size += len(points)
    if not rows[0][-1]:
        _mark_a_first_fall(connection, changed, int(times[0]))


def _mark_a_first_fall(connection: Connection, changed: Series, first_time: int) -> None:
    """Note if a rollup's first value, which is its lowest unless one falls, is a fall."""
    _MARK_A_FALL.rows(connection, serial=changed.serial, start=first_time)


def rollups_within(connection: Connection, span: Span) -> Rollups:
    """The rollups that lie wholly in a span, in order of time."""
    return np.array(list(map(tuple, _WITHIN.rows(connection, **span._asdict()))), ROLLUP)


def read_except(connection: Connection, span: Span, within: Rollups, left_out: Flags) -> Points:
    """The points of a span, but for those of the rollups `within` it that are `left_out`."""
    places = np.flatnonzero(left_out)
    firsts = np.append(span.first, within["last_time"][places] + 1)
    lasts = np.append(within["first_time"][places] - 1, span.last)
    # Between two rollups that follow each other there is nothing to read.
    has_values = np.ones(len(firsts), dtype=bool)
    has_values[1:-1] = np.diff(places) > 1
    gaps = zip(firsts[has_values].tolist(), lasts[has_values].tolist(), strict=True)
    return np.concatenate(read(connection, [Span(span.series, *gap) for gap in gaps]))
