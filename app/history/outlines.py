"""Reading meters. A long one is read in outline, and filled in only where an age is asked for.

An outline has the values around each event and each fall, and around the moments at which the meter
passes a level that screening asks about. Between those it only climbs, so nothing there is wrong.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Connection

from app.core.arrays import Floats, Integers
from app.core.time import DAY
from app.history.meters import METER_POINT, MeterPoints
from app.history.slots import LOOKED_AT
from app.store import meters, readings
from app.store.events import Event
from app.store.readings import Points, Series, Span

READ_WHOLE = 1024
"""The most values of a meter that are simply all read."""
_LAST_VALUES = 16
"""They give the meter's usual spacing: now, and before each event."""
_BEFORE, _AFTER = 2, LOOKED_AT
"""How many values are read beside a place. Where a signal comes with the meter, the ages of those
of its values that are looked at next then need no second query."""
_READ_THROUGH = 24
"""To read this many values between two places is as quick as to find the second."""


class StoredMeter(NamedTuple):
    """A meter's series, from which the values that an outline hides are read."""

    connection: Connection
    series: Series

    def at_times(self, points: MeterPoints, times: Integers) -> MeterPoints:
        """The points, with the values on each side of these times."""
        times = times[points["hides"][points["time"].searchsorted(times) - 1]]
        return self.within(points, np.column_stack([times, times]))

    def at_levels(self, points: MeterPoints, gaps: Integers, levels: Floats) -> MeterPoints:
        """The points, with the step onto each level. `gaps` has the point before each step."""
        hidden = points["hides"][gaps]
        if not hidden.any():
            return points
        starts, ends = points[gaps[hidden]], points[gaps[hidden] + 1]
        serial = np.full(len(starts), self.series.serial)
        spans = serial, starts["time"], ends["time"]
        columns = *spans, starts["value"], starts["shift"], levels[hidden]
        climbs: list[Any] = list(zip(*(column.tolist() for column in columns), strict=True))
        times = meters.times_reached(self.connection, climbs)
        return self.at_times(points, np.array(times))

    def within(self, points: MeterPoints, places: Integers) -> MeterPoints:
        """The points, with the values in and beside each place: a first and a last time."""
        if not len(places) or not (pieces := self._pieces(places)):
            return points
        found = readings.joined(pieces)
        found = np.take(found, np.unique(found["time"], return_index=True)[1])
        before = points["time"].searchsorted(found["time"], "right") - 1
        is_new = points["hides"][before] & (points["time"][before] < found["time"])
        added = as_meter(found[is_new])
        added["hides"], added["shift"] = True, points["shift"][before[is_new]]
        points = np.insert(points, before[is_new] + 1, added)
        # Nothing is hidden within a piece, nor between equal values.
        firsts, lasts = np.array([piece["time"][[0, -1]] for piece in pieces]).T
        piece = firsts.searchsorted(points["time"][:-1], "right") - 1
        is_read = (piece >= 0) & (points["time"][1:] <= lasts[piece])
        points["hides"][:-1] &= ~is_read & (points["value"][1:] != points["value"][:-1])
        return points

    def _pieces(self, places: Integers) -> list[Points]:
        """Runs of values that cover the places, in order. Places that lie close share a run."""
        series, places = self.series, places[places[:, 0].argsort()]
        firsts, lasts = places[:, 0], np.maximum.accumulate(places[:, 1])
        close = _READ_THROUGH * (series.last_time - series.first_time) / series.size
        apart = np.flatnonzero(firsts[1:] - lasts[:-1] > close)
        firsts, lasts = firsts[np.append(0, apart + 1)], lasts[np.append(apart, -1)]
        spans = [Span(series.serial, *ends) for ends in np.column_stack([firsts, lasts]).tolist()]
        pieces = readings.read_widened(self.connection, spans, _BEFORE, _AFTER)
        return [piece for piece in pieces if len(piece)]


class WantedMeter(NamedTuple):
    """Part of a meter's series, and its asset's events."""

    series: Series
    span: Span
    events: Sequence[Event]


def read_meters(connection: Connection, wanted: Sequence[WantedMeter]) -> list[MeterPoints]:
    """The points of each meter."""
    short = {
        place: each.span
        for place, each in enumerate(wanted)
        if not each.series.likely_exceeds(READ_WHOLE, each.span)
    }
    whole = readings.read_short(connection, short, READ_WHOLE)
    found = {place: as_meter(points) for place, points in whole.items()}
    long = {place: each.span for place, each in enumerate(wanted) if place not in found}
    spans = list(long.values())
    firsts = readings.read(connection, spans, 1)
    lasts = readings.read(connection, spans, _LAST_VALUES + 1, latest=True)
    falls = meters.falling(connection, spans)
    for place, first, last, own in zip(long, firsts, lasts, falls, strict=True):
        if len(last) > _LAST_VALUES:
            found[place] = _outline(connection, wanted[place], first, last[1:], own)
        else:
            found[place] = as_meter(last)
    return [found[place] for place in range(len(wanted))]


def as_meter(points: Points) -> MeterPoints:
    """Stored points as a meter's."""
    meter = np.zeros(len(points), METER_POINT)
    meter["time"], meter["value"] = points["time"], points["value"]
    return meter


def _outline(
    connection: Connection,
    wanted: WantedMeter,
    first: Points,
    last: Points,
    falls: Sequence[tuple[int, int]],
) -> MeterPoints:
    """A meter's outline, from its `first` value, its `last` few, and its spans with `falls`."""
    series, span, events = wanted
    points = as_meter(readings.joined([first, last]))
    points["hides"][0] = True
    begins, ends = points["time"][:2].tolist()
    times = [begins, *(event.time + later for event in events for later in (0, DAY))]
    places = [*zip(times, times, strict=True), *falls]
    earlier = [span._replace(last=event.time) for event in events if event.time > begins]
    for spacing in readings.read(connection, earlier, _LAST_VALUES, latest=True):
        places.append((spacing["time"].min(), spacing["time"].max()))
    places.append((min(series.rolled_until + 1, ends), ends))  # No rollup tells of these yet.
    meter = StoredMeter(connection, series)
    points = meter.within(points, np.clip(places, begins, ends))
    logged = [age for event in events for age in (event.age, event.age_before) if age is not None]
    levels = np.concatenate([[0], logged, _levels_beside(points, times)])
    # The second round is for the levels beside a fall that only the first has brought to light.
    for _ in range(2):
        points = _with_passes(meter, points, np.append(_levels_beside_falls(points), levels))
    return points


def _levels_beside(points: MeterPoints, times: Sequence[int]) -> Floats:
    """The values before, at and after each time. A new unit, or a logged age, is held to them."""
    places = points["time"].searchsorted(times)[:, None] + np.array([-1, 0, 1])
    return np.asarray(points["value"][np.clip(places.ravel(), 0, len(points) - 1)])


def _levels_beside_falls(points: MeterPoints) -> Floats:
    """The two levels that the meter had before each fall, and the one after it."""
    levels = points["value"][np.append(True, points["value"][1:] != points["value"][:-1])]
    falls = np.flatnonzero(levels[1:] < levels[:-1])
    return np.asarray(levels[np.concatenate([np.maximum(falls - 1, 0), falls, falls + 1])])


def _with_passes(meter: StoredMeter, points: MeterPoints, levels: Floats) -> MeterPoints:
    """Add each step by which the meter comes to one of these levels, or leaves it."""
    levels = np.union1d(levels, np.nextafter(levels, np.inf))
    gaps = np.flatnonzero(points["hides"])
    firsts, ends = (levels.searchsorted(points["value"][at], "right") for at in (gaps, gaps + 1))
    passed = [levels[first:end] for first, end in zip(firsts.tolist(), ends.tolist(), strict=True)]
    counts = np.array(list(map(len, passed)), dtype=np.int64)
    return meter.at_levels(points, gaps.repeat(counts), np.concatenate([levels[:0], *passed]))
