"""Finding places in a long meter by the indexes of its rollups, without reading what is between."""

from collections import defaultdict
from collections.abc import Sequence

from sqlalchemy import Connection, bindparam, select, text

from app.store import bulk
from app.store.plant_tables import rollups
from app.store.prepared import Prepared, among_given
from app.store.readings import Span

Climb = tuple[int, int, int, float, float, float]
"""A span in which no value falls, its first value, a shift for its values, and a level."""

_FALLING = Prepared(
    select(rollups.c.series, rollups.c.first_time, rollups.c.last_time).where(
        text("falls"),
        among_given(rollups.c.series, "serials"),
        rollups.c.last_time >= bindparam("first"),
        rollups.c.first_time + 0 <= bindparam("last"),
    )
)
# It starts after the last rollup that stays below the level. `+ 0` keeps the planner off the key.
_FIRST_AT_LEVEL = """
    SELECT (
        SELECT time FROM readings
        WHERE series = climb.series AND value + climb.shift >= climb.level
        AND time <= climb.last AND time >= coalesce((
            SELECT last_time FROM rollups
            WHERE series = climb.series AND NOT falls
            AND high BETWEEN climb.low AND climb.level - climb.shift
            AND high + climb.shift < climb.level
            AND last_time + 0 BETWEEN climb.first AND climb.last
            ORDER BY high DESC, last_time DESC LIMIT 1
        ), climb.first)
        ORDER BY time LIMIT 1
    )
"""
_ONE_CLIMB = (
    "(SELECT ? AS series, ? AS first, ? AS last, ? AS low, ? AS shift, ? AS level) AS climb"
)
_EVERY_CLIMB = """
    unnest(%s::bigint[], %s::bigint[], %s::bigint[], %s::float8[], %s::float8[], %s::float8[])
    WITH ORDINALITY AS climb(series, first, last, low, shift, level, place) ORDER BY place
"""


def falling(connection: Connection, spans: Sequence[Span]) -> list[list[tuple[int, int]]]:
    """For each span, the first and last time of each rollup that reaches into it, and `falls`."""
    if not spans:
        return []
    serials, firsts, lasts = zip(*spans, strict=True)
    by_series = defaultdict(list)
    for row in _FALLING.rows(connection, serials=serials, first=min(firsts), last=max(lasts)):
        by_series[row[0]].append((row[1], row[2]))
    return [
        [(begin, end) for begin, end in by_series[serial] if begin <= last and end >= first]
        for serial, first, last in spans
    ]


def times_reached(connection: Connection, climbs: Sequence[Climb]) -> list[int]:
    """When a shifted value first reaches each level: at the span's end, if none does before."""
    with bulk.OnTheDriver(connection) as driver:
        if bulk.is_sqlite(connection):
            query = f"{_FIRST_AT_LEVEL} FROM {_ONE_CLIMB}"
            rows = [driver.execute(query, climb).fetchone() for climb in climbs]
        else:
            columns = list(map(list, zip(*climbs, strict=True)))
            rows = driver.execute(f"{_FIRST_AT_LEVEL} FROM {_EVERY_CLIMB}", columns).fetchall()
    return [climb[2] if time is None else time for climb, (time,) in zip(climbs, rows, strict=True)]
