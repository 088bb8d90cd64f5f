"""How long the readings of many units stay fresh. Each signal goes by its own spacing."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from app.history.doubts import Doubt
from app.history.inspections import Inspections
from app.history.slots import ROUNDING

FRESH_SPACINGS = 2


class Freshness(NamedTuple):
    """What one unit's signals have to offer."""

    read_at: int | None
    """The time of its last reading."""
    values: list[float]
    """Each signal's last value, or NaN."""
    missing: list[str]
    """The signals that have had no value in its life."""
    stale: list[str]
    """The signals that are overdue, if that leaves its condition unknown."""
    fresh_until: float
    """The age after which one is."""
    doubts: list[Doubt]
    """The signals whose last value is set aside."""


def freshness_of(seen: Inspections, signals: Sequence[str]) -> list[Freshness]:
    """A unit is unknown once a signal is overdue by its own spacing, or none is recent.

    One value shows no spacing, and two may show only a gap in the records. So such a signal is
    not called overdue early, but neither does it vouch for the unit for more than two intervals.
    """
    latest, interval = seen.latest, seen.slots.interval or math.inf
    read = ~np.isnan(latest.age) & ~seen.static
    by_interval = latest.age + (FRESH_SPACINGS + ROUNDING) * interval
    by_spacing = latest.age + (FRESH_SPACINGS + ROUNDING) * np.fmax(latest.spacing, interval)
    overdue_at = np.where(read & (latest.spacings > 0), by_spacing, math.inf)
    vouches_until = np.where(
        read, np.where(latest.spacings > 1, by_spacing, by_interval), -math.inf
    )
    any_recent = np.where(
        seen.static.all(axis=1), math.inf, vouches_until.max(axis=1, initial=-math.inf)
    )
    fresh_until = np.minimum(overdue_at.min(axis=1, initial=math.inf), any_recent)

    ages = np.array([unit.age for unit in seen.units])
    stale = read & ((ages[:, None] > overdue_at) | (ages > any_recent)[:, None])
    last_times = latest.time.max(axis=1, initial=np.iinfo(np.int64).min)
    missing = np.isnan(latest.value)
    columns = (each.tolist() for each in (last_times, latest.value, missing, stale, fresh_until))
    doubts: dict[int, list[Doubt]] = defaultdict(list)
    for doubt in seen.doubts:
        if doubt.is_latest:
            doubts[doubt.unit].append(doubt)
    return [
        Freshness(
            time if time > unit.after else None,
            values,
            list(compress(signals, is_missing)),
            list(compress(signals, is_stale)),
            until,
            doubts[place],
        )
        for place, (unit, time, values, is_missing, is_stale, until) in enumerate(
            zip(seen.units, *columns, strict=True)
        )
    ]
