"""One signal's values in the lives of several units, with their ages.

A long feed is not read whole: the index finds the few values of each slot that are looked at, and
rollups stand for the values within a window.
"""

from collections.abc import Mapping, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from app.core.arrays import Flags, Floats, Integers
from app.core.time import EARLIEST
from app.history.columns import slices_of, starts_of_runs, take
from app.history.sampling import by_index
from app.history.slots import ROUNDING, Slots
from app.history.tracks import CalendarTrack, MeterTrack
from app.history.units import Unit
from app.solvers.screening import JUMP
from app.store import readings, rollups, thinning
from app.store.readings import NO_POINTS, POINT, Points, Span
from app.store.thinning import Removed

READ_WHOLE = 512
"""The most values of one signal in one life that are simply all read."""


class Values(NamedTuple):
    """Values in order of unit and time."""

    unit: Integers
    time: Integers
    age: Floats
    """NaN where it is unknown."""
    value: Floats
    weight: Integers
    """How many stored values each one is the mean of."""


def read_signal(
    connection: Connection,
    units: Sequence[Unit],
    signal: str,
    static: Flags,
    slots: Slots,
    window: float | None,
) -> Values:
    """Every value of the signal that the slots or the windows need, and perhaps more.

    `static` says for each unit whether the signal describes its position.
    """
    every = (_span(unit, signal, own) for unit, own in zip(units, static.tolist(), strict=True))
    spans = {place: span for place, span in enumerate(every) if span}
    found, counts = [NO_POINTS] * len(units), {}
    feeds = {
        place: span
        for place, span in spans.items()
        if slots.interval and not window
        if units[place].series[signal].likely_exceeds(READ_WHOLE, span)
    }
    others = {place: span for place, span in spans.items() if place not in feeds}
    short = readings.read_short(connection, others, READ_WHOLE)
    for place, span in others.items():
        if place in short:
            found[place] = short[place]
        elif window and units[place].track:
            found[place], counts[place] = _by_rollups(
                connection, span, units[place], signal, window
            )
        else:
            feeds[place] = span
    for place, points in by_index(connection, units, signal, feeds, slots):
        found[place] = points
    if window:
        thinned = thinning.removed_within(connection, list(spans.values()))
        for place, removed in zip(spans, thinned, strict=True):
            if len(removed):
                found[place], counts[place] = _with_means(found[place], counts.get(place), removed)
    _inherit(connection, dict(compress(enumerate(units), static)), signal, found)

    sizes = np.array([len(points) for points in found])
    points, ends = readings.joined(found), sizes.cumsum()
    unit, time = np.repeat(np.arange(len(units)), sizes), np.ascontiguousarray(points["time"])
    count = np.ones(len(unit), dtype=np.int64)
    for place, own in counts.items():
        count[ends[place] - len(own) : ends[place]] = own
    age = _ages(units, unit, time, ends, static)
    return Values(unit, time, age, np.ascontiguousarray(points["value"]), count)


def _is_inherited_until(unit: Unit) -> int:
    """Up to this time, the last value of a static signal is the one that the unit starts with."""
    return max(unit.after, unit.track.begins) if unit.track else unit.after


def _span(unit: Unit, signal: str, is_static: bool) -> Span | None:
    series = unit.series.get(signal)
    after = _is_inherited_until(unit) if is_static else unit.after
    if series is None or series.last_time <= after or series.first_time > unit.until:
        return None
    return Span(series.serial, after + 1, unit.until)


def _inherit(
    connection: Connection, units: Mapping[int, Unit], signal: str, found: list[Points]
) -> None:
    """Put a static signal's last earlier value, or its attribute, before each unit's own."""
    spans = {
        place: Span(unit.series[signal].serial, last=min(_is_inherited_until(unit), unit.until))
        for place, unit in units.items()
        if signal in unit.series
    }
    earlier = readings.read(connection, list(spans.values()), 1, latest=True)
    for place, points in zip(spans, earlier, strict=True):
        found[place] = np.concatenate([points, found[place]])
    for place, unit in units.items():
        if (value := unit.attribute(signal)) is not None:
            found[place] = np.array([(EARLIEST, value)], POINT)


def _ages(
    units: Sequence[Unit], unit: Integers, time: Integers, ends: Integers, static: Flags
) -> Floats:
    """The age at each time. An inherited value counts from the unit's first known age."""
    tracks = [each.track for each in units]
    begins = np.array([track.begins if track else 0 for track in tracks], dtype=np.int64)[unit]
    lengths = [track.length if isinstance(track, CalendarTrack) else np.nan for track in tracks]
    time = np.where(static[unit], np.maximum(time, begins), time)
    age = (time - begins) / np.array(lengths)[unit]
    for place, track in enumerate(tracks):
        if isinstance(track, MeterTrack):
            own = slice(ends[place - 1] if place else 0, ends[place])
            known = (track.begins <= time[own]) & (time[own] <= track.ends)
            age[own] = np.where(known, track.at(time[own]), np.nan)
    return np.asarray(age)


def window_of(ages: Floats, width: float) -> Floats:
    """The number of each age's window. They count from 1, and each has the age at its end."""
    with np.errstate(over="ignore"):
        return np.asarray(np.clip(np.ceil(ages / width - ROUNDING), 1, 2.0**62))


def _by_rollups(
    connection: Connection, span: Span, unit: Unit, signal: str, width: float
) -> tuple[Points, Integers]:
    """The mean of each rollup that lies in one window, and every other value, with their counts."""
    track, runs = unit.track, rollups.within(connection, span)
    assert track is not None
    count = int(window_of(np.array(unit.age), width))
    whole = np.zeros(len(runs), dtype=bool)
    if count < len(runs):
        ends = track.reaches((np.arange(1, count + 1) + ROUNDING) * width)
        edges = np.sort(np.append(ends, [track.begins, track.ends + 1]))
        firsts = edges.searchsorted(runs["first_time"] - 1)
        whole[:-1] = (firsts == edges.searchsorted(runs["last_time"] + 1, "right"))[:-1]
    # A run with a wild value is read whole, so that the value can be set aside.
    low, high = unit.settings.valid_range(signal)
    largest = np.maximum(np.abs(runs["low"]), np.abs(runs["high"]))
    whole &= largest * runs["size"] <= JUMP * np.abs(runs["total"])
    whole &= (low <= runs["low"]) & (runs["high"] <= high)
    means = np.empty(np.count_nonzero(whole), POINT)
    sizes = runs["size"][whole]
    means["time"], means["value"] = runs["last_time"][whole], runs["total"][whole] / sizes
    others = rollups.read_except(connection, span, runs, whole)
    points, counts = np.append(others, means), np.append(np.ones(len(others), np.int64), sizes)
    order = points["time"].argsort()
    return points[order], counts[order]


def _with_means(
    points: Points, counts: Integers | None, removed: Removed
) -> tuple[Points, Integers]:
    """Add the mean of what retention has removed from each stretch, before the stretch's end."""
    means = np.empty(len(removed), POINT)
    means["time"], means["value"] = removed["time"], removed["total"] / removed["size"]
    places = points["time"].searchsorted(removed["time"])
    counts = np.ones(len(points), np.int64) if counts is None else counts
    return np.insert(points, places, means), np.insert(counts, places, removed["size"])


def window_means(values: Values, units: Sequence[Unit], width: float) -> Values:
    """The mean of each complete window, dated at its end. The values must have ages."""
    windows = window_of(values.age, width)
    firsts = np.flatnonzero(starts_of_runs(values.unit, windows))
    count = np.add.reduceat(values.weight, firsts)
    mean = np.add.reduceat(values.value * values.weight, firsts) / count
    unit, windows = values.unit[firsts], windows[firsts]
    complete = (windows - ROUNDING) * width <= np.array([each.age for each in units])[unit]
    means = take(Values(unit, np.zeros_like(unit), windows * width, mean, count), complete)
    for each, own in zip(units, slices_of(means.unit, len(units)), strict=True):
        if each.track:
            ends = each.track.reaches(np.minimum(means.age[own], each.age))
            means.time[own] = np.minimum(ends, each.until)
    return means
