"""Summaries of each run of a few hundred values, by which a long series need not be read whole.

A series' rollups cover every value up to its `rolled_until`. Fewer than `2 * ROLLED` come after it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, bindparam, delete, func, select, update

from app.core.arrays import Flags, Floats, Integers
from app.core.batches import batches
from app.core.time import EARLIEST, LATEST
from app.store import bulk
from app.store.plant_tables import readings, rollups
from app.store.prepared import Prepared
from app.store.readings import Points, Series, Span, joined, read

ROLLED = 256
"""The most values that a rollup covers."""

ROLLUP = np.dtype(
    [
        *(("first_time", "i8"), ("last_time", "i8"), ("size", "i8")),
        *(("low_time", "i8"), ("low", "f8"), ("high_time", "i8"), ("high", "f8")),
        *(("total", "f8"), ("falls", "?")),
    ]
)
Rollups = NDArray[np.void]

_SERIES_AT_ONCE = 200
_FIELDS = ROLLUP.names or ()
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
    select(*(rollups.c[name] for name in _FIELDS))
    .where(
        rollups.c.series == bindparam("series"),
        rollups.c.first_time.between(bindparam("first"), bindparam("last")),
        rollups.c.last_time <= bindparam("last"),
    )
    .order_by(rollups.c.first_time)
)


class Run(NamedTuple):
    """Values that follow each other in a series, with none between them."""

    time: Integers
    value: Floats


NO_RUN = Run(np.empty(0, np.int64), np.empty(0))


class Edit(NamedTuple):
    """Where a series has changed."""

    series: Series
    """Its `size` must be up to date."""
    spans: Sequence[Span]
    """In order."""
    known: Run = NO_RUN
    """Values that are at hand, and so need not be read."""


def within(connection: Connection, span: Span) -> Rollups:
    """The rollups that lie wholly in a span, in order of time."""
    return np.array(list(map(tuple, _WITHIN.rows(connection, **span._asdict()))), ROLLUP)


def read_except(connection: Connection, span: Span, own: Rollups, left_out: Flags) -> Points:
    """The points of a span, but for those of its `own` rollups that are `left_out`."""
    places = np.flatnonzero(left_out)
    firsts = np.append(span.first, own["last_time"][places] + 1)
    lasts = np.append(own["first_time"][places] - 1, span.last)
    # Between two rollups that follow each other there is nothing to read.
    has_values = np.ones(len(firsts), dtype=bool)
    has_values[1:-1] = np.diff(places) > 1
    gaps = zip(firsts[has_values].tolist(), lasts[has_values].tolist(), strict=True)
    return joined(read(connection, [Span(span.series, *gap) for gap in gaps]))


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
    roll_up(connection, [Edit(changed, spans)])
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


def roll_up(connection: Connection, edits: Sequence[Edit]) -> None:
    """Bring the rollups of these series up to date."""
    for each in edits:
        for span in each.spans:
            if span.first <= each.series.rolled_until:
                _roll_up_again(connection, each, span)
    grown = [each for each in edits if each.series.size - each.series.rolled_size >= 2 * ROLLED]
    for some in batches(grown, _SERIES_AT_ONCE):
        _roll_up_tails(connection, some)


def _roll_up_tails(connection: Connection, edits: Sequence[Edit]) -> None:
    """Cover most of the values that come after each series' last rollup."""
    # The last value that is covered is read too, to tell whether the next one falls.
    tails = [Span(each.series.serial, each.series.rolled_until) for each in edits]
    rows = []
    for (series, _, known), tail in zip(edits, _read_runs(connection, tails, edits), strict=True):
        first = int(tail.time[0] == series.rolled_until)
        # Enough are left that a feed's late values seldom reach a rollup. An import leaves few,
        # since the next would have to read them while it holds the lock.
        is_import = len(known.time) >= 2 * ROLLED
        left = ROLLED // 16 if is_import else ROLLED + (len(tail.time) - first) % ROLLED
        covered = slice(first, len(tail.time) - left)
        run = Run(tail.time[covered], tail.value[covered])
        rows += _rollups_of(series, run, before=tail.value[0])
        series.rolled_size += len(run.time)
        series.rolled_until = int(run.time[-1])
    bulk.put(connection, rollups, ("series", *_FIELDS), rows)


def _roll_up_again(connection: Connection, edit: Edit, span: Span) -> None:
    """Make anew the rollups that a change within a span has reached."""
    changed = edit.series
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
        return
    [run] = _read_runs(connection, [gap], [edit])
    if len(run.time):
        rows = _rollups_of(changed, run, before=run.value[0])
        bulk.put(connection, rollups, ("series", *_FIELDS), rows)
        changed.rolled_size += len(run.time)
    # A rollup in which no later value falls begins with its lowest, which may be a fall.
    for first_time in (*run.time[:1].tolist(), end):
        _MARK_A_FALL.rows(connection, serial=changed.serial, start=first_time)


def _read_runs(connection: Connection, spans: Sequence[Span], edits: Sequence[Edit]) -> list[Run]:
    """The values of each span. Only those before and after its edit's known run are read."""
    beside, middles = [], []
    for span, (_, _, known) in zip(spans, edits, strict=True):
        inside = slice(*known.time.searchsorted([span.first - 1, span.last], "right"))
        middles.append(middle := Run(known.time[inside], known.value[inside]))
        first, last = middle.time[[0, -1]].tolist() if len(middle.time) else (span.last + 1, LATEST)
        beside += [Span(span.series, span.first, first - 1), Span(span.series, last + 1, span.last)]
    found = read(connection, beside)
    return [
        Run(
            np.concatenate([earlier["time"], middle.time, later["time"]]),
            np.concatenate([earlier["value"], middle.value, later["value"]]),
        )
        for earlier, middle, later in zip(found[::2], middles, found[1::2], strict=True)
    ]


def _rollups_of(series: Series, run: Run, before: float) -> list[tuple[object, ...]]:
    """The rows that cover a run. `before` is the value that its first is held against."""
    times, values = run
    # The last rollup is filled up with its last value, which moves no extreme.
    starts = np.arange(0, len(times), ROLLED)
    places = np.minimum(starts[:, None] + np.arange(ROLLED), len(times) - 1)
    table = values[places]
    lows, highs = starts + table.argmin(axis=1), starts + table.argmax(axis=1)
    columns = (
        *(times[starts], times[places[:, -1]], places[:, -1] - starts + 1),
        *(times[lows], values[lows], times[highs], values[highs]),
        np.add.reduceat(values, starts),
        np.logical_or.reduceat(values < np.append(before, values[:-1]), starts),
    )
    return [(series.serial, *row) for row in zip(*(c.tolist() for c in columns), strict=True)]
