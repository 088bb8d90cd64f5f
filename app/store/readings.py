"""Queries on readings, which go in and come out as arrays. Writers hold the asset's lock."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields
from itertools import accumulate, pairwise
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, case, delete, func, select

from app.core.arrays import Floats, Integers
from app.core.names import ByName
from app.core.time import EARLIEST, LATEST
from app.store import bulk
from app.store.assets import chosen
from app.store.plant_tables import assets, readings, series
from app.store.prepared import Prepared, among_given

METER = ""
"""The name of the series that holds the ages which readings carry."""

POINT = np.dtype([("time", "i8"), ("value", "f8")])
Points = NDArray[np.void]
NO_POINTS: Points = np.empty(0, POINT)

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

    def likely_exceeds(self, count: int, span: "Span") -> bool:
        """Whether a span would have more values than `count`, were they evenly spread."""
        shared = min(span.last, self.last_time) - max(span.first, self.first_time)
        return self.size * shared > count * (self.last_time - self.first_time)


class Span(NamedTuple):
    """Part of a series, both ends included."""

    series: int
    first: int = EARLIEST
    last: int = LATEST


_FIELDS = [field.name for field in fields(Series)]
_OF_ASSETS = among_given(series.c.asset, "serials")
_SERIES = Prepared(select(*(series.c[name] for name in _FIELDS)).where(_OF_ASSETS))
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
    order = f"ORDER BY time {'DESC' if latest else 'ASC'} {_limit(limit)}"
    found = _read(connection, spans, f"time BETWEEN {{first}} AND {{last}} {order}")
    return [points[::-1] for points in found] if latest and bulk.is_sqlite(connection) else found


def read_short(connection: Connection, spans: Mapping[int, Span], most: int) -> dict[int, Points]:
    """The points of those spans that have at most so many, under the same keys."""
    found = zip(spans, read(connection, list(spans.values()), most + 1), strict=True)
    return {key: points for key, points in found if len(points) <= most}


def read_widened(
    connection: Connection, spans: Sequence[Span], before: int, after: int
) -> list[Points]:
    """The points of each span in order of time, with so many more `before` and `after` it."""
    times = "SELECT time FROM readings WHERE series = {series}"
    first = f"{times} AND time < {{first}} ORDER BY time DESC {_limit(1)} OFFSET {before - 1:d}"
    last = f"{times} AND time > {{last}} ORDER BY time {_limit(1)} OFFSET {after - 1:d}"
    within = f"time BETWEEN coalesce(({first}), {EARLIEST}) AND coalesce(({last}), {LATEST})"
    return _read(connection, spans, f"{within} ORDER BY time")


def _limit(count: int) -> str:
    # Shown the limit, PostgreSQL would sort a whole series that it has not analysed since it grew.
    return f"LIMIT (SELECT {count:d})"


def _read(connection: Connection, spans: Sequence[Span], choice: str) -> list[Points]:
    """Each span's points by `choice`: SQL, with the span's fields in braces.

    PostgreSQL gives them in order of time, and SQLite in the order of `choice`.
    """
    if not spans:
        return []
    points_of = "SELECT time, value FROM readings WHERE series = {series} AND " + choice
    if bulk.is_sqlite(connection):
        query = points_of.format(series="?1", first="?2", last="?3")
        with bulk.OnTheDriver(connection) as driver:
            return [np.fromiter(driver.execute(query, span), POINT) for span in spans]
    query = f"""
        SELECT (
            SELECT string_agg(int8send(time) || float8send(value), '' ORDER BY time)
            FROM ({points_of.format(series="span.series", first="span.first", last="span.last")})
                AS points
        )
        FROM unnest(%s::bigint[], %s::bigint[], %s::bigint[])
            WITH ORDINALITY AS span(series, first, last, place)
        ORDER BY place
    """
    columns = [bulk.integer_array(column) for column in zip(*spans, strict=True)]
    with bulk.OnTheDriver(connection) as driver:
        parts = [data or b"" for (data,) in driver.execute(query, columns, binary=True).fetchall()]
    points = np.frombuffer(b"".join(parts), POINT.newbyteorder(">")).astype(POINT)
    edges = accumulate((len(data) // POINT.itemsize for data in parts), initial=0)
    return [points[first:end] for first, end in pairwise(edges)]


def joined(parts: Sequence[Points]) -> Points:
    """Runs of points end to end. `np.concatenate` takes long to compare their fields."""
    return np.frombuffer(bytearray().join(part.tobytes() for part in parts), POINT)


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
            # A failure ends the transaction, so SQLite need keep no journal of the statement.
            statement = "INSERT OR FAIL INTO readings (series, time, value)"
            bulk.put_flat(connection, statement, 3, flat)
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
