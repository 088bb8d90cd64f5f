"""Reading meters. A long one is read in outline, and filled in only where an age is asked for."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from app.core.arrays import Flags, Floats
from app.core.time import DAY
from app.history.meters import METER_POINT, MeterPoints
from app.store import readings
from app.store.events import Event
from app.store.readings import Points, Rollups, Span

READ_WHOLE = 2048
"""The most values of a meter that are simply all read."""


class WantedMeter(NamedTuple):
    """Part of a meter's series, and its asset's events."""

    span: Span
    events: Sequence[Event]


def read_meters(connection: Connection, wanted: Sequence[WantedMeter]) -> list[MeterPoints]:
    """The points of each meter."""
    heads = readings.read(connection, [each.span for each in wanted], READ_WHOLE + 1)
    return [
        as_meter(points) if len(points) <= READ_WHOLE else _outline(connection, each)
        for each, points in zip(wanted, heads, strict=True)
    ]


def as_meter(points: Points) -> MeterPoints:
    """Stored points as a meter's."""
    meter = np.zeros(len(points), METER_POINT)
    meter["time"], meter["value"] = points["time"], points["value"]
    return meter


def _outline(connection: Connection, wanted: WantedMeter) -> MeterPoints:
    """The two ends of each rollup in which nothing happens, and every other value."""
    rollups = readings.rollups_within(connection, wanted.span)
    plain = ~rollups["falls"] & ~_near_events(rollups, wanted.events)
    plain[-1:] = False  # The last values give the meter's usual spacing.
    points = _with_ends(connection, wanted.span, rollups, plain)
    falls = np.flatnonzero(points["value"][1:] < points["value"][:-1])
    if len(falls):
        plain &= ~_passes(rollups, np.sort(points["value"][np.append(falls, falls + 1)]))
        plain &= ~_beside(rollups, points["time"][np.append(falls, falls + 1)])
        points = _with_ends(connection, wanted.span, rollups, plain)
    return points


def _near_events(rollups: Rollups, events: Sequence[Event]) -> Flags:
    """The rollups that reach over the time of an event, or over the end of its day."""
    times = np.array([event.time for event in events], dtype=np.int64)
    return _beside(rollups, np.concatenate([times, times + DAY]))


def _beside(rollups: Rollups, times: np.ndarray) -> Flags:
    """The rollups in whose span one of these times lies."""
    times = np.sort(times)
    before, through = rollups["first_time"], rollups["last_time"]
    return np.asarray(times.searchsorted(before) < times.searchsorted(through, "right"))


def _passes(rollups: Rollups, levels: Floats) -> Flags:
    """The rollups in which the meter passes one of these levels, as it does when it recovers."""
    low, high = rollups["low"], rollups["high"]
    return np.asarray(
        (low < high) & (levels.searchsorted(low) < levels.searchsorted(high, "right"))
    )


def _with_ends(connection: Connection, span: Span, rollups: Rollups, plain: Flags) -> MeterPoints:
    left_out = rollups[plain]
    firsts, lasts = np.zeros((2, len(left_out)), METER_POINT)
    firsts["time"], firsts["value"] = left_out["first_time"], left_out["low"]
    firsts["hides"] = left_out["low"] < left_out["high"]
    lasts["time"], lasts["value"] = left_out["last_time"], left_out["high"]
    others = as_meter(readings.read_except(connection, span, rollups, plain))
    points = np.concatenate([others, firsts, lasts[left_out["size"] > 1]])
    return np.take(points, points["time"].argsort())
