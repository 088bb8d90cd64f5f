"""The readings that count, of several units at once: one row each, with every signal's last value.

A signal's first good value in a slot is an *inspection*, as is one that confirms a jump. A few more
of each part of the slot are looked at as *extra* readings, which is all of a round by hand and a
sample of a feed. A row depends only on the readings up to its time.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from app.core.arrays import Flags, Floats, Integers
from app.core.time import EARLIEST
from app.history.columns import ends_of_runs, starts_of_runs, take
from app.history.doubts import Doubt, screened
from app.history.slots import LOOKED_AT, PARTS, Slots
from app.history.units import Unit
from app.history.values import Values, read_signal, window_means

INSPECTION, EXTRA, LAST = range(3)
"""A row's role. A `LAST` row has the values last seen in a slot that no inspection follows in the
next: the unit's latest, or those that a missed slot is judged by."""

_SPACINGS_COUNTED = 5
_FEED = 7
"""This many values within an interval are a feed."""


class Rows(NamedTuple):
    """Readings in order of unit and time. Tables are `[row, signal]`."""

    unit: Integers
    time: Integers
    age: Floats
    slot: Integers
    role: Integers
    values: Floats
    """NaN for a signal that has had no value in this life."""
    measured: Flags
    """Whether this very reading brought the value."""
    early: Flags
    """Whether it is too soon to trust the value: in the first hours it may be the old unit's."""


class Latest(NamedTuple):
    """Each signal's last value in each life, whether or not it has an age: `[unit, signal]`."""

    time: Integers
    age: Floats
    value: Floats
    """NaN if it has had none."""
    spacing: Floats
    """The usual age between its inspections: the median of the last few."""
    spacings: Integers
    """How many that is the median of."""


@dataclass(frozen=True)
class Inspections:
    """What some signals say of some units."""

    units: Sequence[Unit]
    slots: Slots
    rows: Rows
    latest: Latest
    doubts: list[Doubt]
    """The values that are in none of these, in order of signal, unit and time."""
    static: Flags
    """`[unit, signal]`: whether the signal describes the position, and so never grows old."""


class _FirstHours(NamedTuple):
    """By unit, the time and the age before which it is too soon to trust a signal's value."""

    time: Integers
    age: Floats

    def hold(self, values: Values) -> Flags:
        """Whether each value is that early."""
        return (values.time < self.time[values.unit]) & (values.age < self.age[values.unit])


class _Marked(NamedTuple):
    """The values of one signal that are kept, and what each is kept for."""

    values: Values
    slot: Integers
    looked_at: Flags
    inspects: Flags
    early: Flags


def inspections_of(
    connection: Connection,
    units: Sequence[Unit],
    signals: Sequence[str],
    interval: float | None,
    *,
    origins: Floats | None = None,
    window: float | None = None,
    in_hindsight: bool = False,
) -> Inspections:
    """Read these signals in these units' lives. With no `interval`, every reading is inspected.

    `origins` are the ages from which slots count. With a `window`, its means are the readings.
    Bad values are set aside as they came or, for a fit, `in_hindsight`.
    """
    slots = Slots(interval, np.zeros(len(units)) if origins is None else origins, bool(signals))
    shape = len(units), len(signals)
    age, value, spacing = np.full((3, *shape), np.nan)
    latest = Latest(np.full(shape, EARLIEST), age, value, spacing, np.zeros(shape, np.int64))
    begins = np.array([each.track.begins if each.track else 0 for each in units], dtype=np.int64)
    static = np.array([each.is_static(name) for each in units for name in signals], bool)
    static = static.reshape(shape)
    early_until = np.array([each.stay.first_hours_end for each in units], dtype=np.int64)
    first_ages = np.array([each.track.first_age if each.track else 0.0 for each in units])
    marked, doubts = [], []
    for column, signal in enumerate(signals):
        first_hours = _FirstHours(
            np.where(static[:, column], EARLIEST, early_until), first_ages + (interval or 0.0)
        )
        values = read_signal(connection, units, signal, static[:, column], slots, window)
        looked_at = np.ones(len(values.unit), dtype=bool)
        if not window:
            looked_at, kept = _to_look_at(values, first_hours, slots)
            values, looked_at = take(values, kept), looked_at[kept]
        good, confirms, own = screened(values, units, signal, in_hindsight, lenient=bool(window))
        doubts += own
        last = take(values, np.flatnonzero(good)[ends_of_runs(values.unit[good])])
        for table, found in zip(latest, (last.time, last.age, last.value), strict=False):
            table[last.unit, column] = found

        good &= ~np.isnan(values.age)
        values, looked_at, confirms = take(values, good), looked_at[good], confirms[good]
        values = values._replace(time=np.maximum(values.time, begins[values.unit]))
        if window and len(values.unit):
            values = window_means(values, units, window)
            looked_at, kept = _to_look_at(values, first_hours, slots)
            values, looked_at = take(values, kept), looked_at[kept]
            confirms = np.zeros(len(looked_at), dtype=bool)
        marked.append(_mark(values, looked_at, confirms, first_hours, slots))
        latest.spacing[:, column], latest.spacings[:, column] = _spacing(marked[-1], len(units))
    rows = _side_by_side(marked) if signals else _first_ages(units, begins, slots)
    return Inspections(units, slots, rows, latest, doubts, static)


def _to_look_at(values: Values, first_hours: _FirstHours, slots: Slots) -> tuple[Flags, Flags]:
    """The values that are looked at, and those that are kept: these and the last of each slot."""
    unit, places = values.unit, np.arange(len(values.unit))
    if slots.interval is None:
        return places >= 0, places >= 0
    has_age = ~np.isnan(values.age)
    part = slots.part(unit, np.where(has_age, values.age, 0.0))
    opens_part = starts_of_runs(unit, has_age, part, first_hours.hold(values))
    part_starts = np.maximum.accumulate(np.where(opens_part, places, 0))
    looked_at = has_age & (places - part_starts < LOOKED_AT)
    return looked_at, looked_at | ends_of_runs(unit, has_age, part // PARTS)


def _mark(
    values: Values, looked_at: Flags, confirms: Flags, first_hours: _FirstHours, slots: Slots
) -> _Marked:
    """Find the inspections among one signal's good values."""
    slot = slots.part(values.unit, values.age) // PARTS
    early, inspects = first_hours.hold(values), looked_at.copy()
    if slots.interval is not None:
        # A reading in the first hours cannot order a replacement, so it does not use up the slot.
        firsts = starts_of_runs(values.unit[looked_at], slot[looked_at], early[looked_at])
        # Among a feed's many values two wild ones may come together, so it needs a longer run.
        unit, age = values.unit[looked_at], values.age[looked_at]
        is_feed = np.zeros(len(unit), dtype=bool)
        same_unit = unit[_FEED:] == unit[:-_FEED]
        is_feed[_FEED:] = same_unit & (age[_FEED:] - age[:-_FEED] < slots.interval)
        inspects[looked_at] = firsts | (confirms[looked_at] & ~is_feed)
    return _Marked(values, slot, looked_at, inspects, early)


def _spacing(marked: _Marked, count: int) -> tuple[Floats, Integers]:
    """Each unit's usual age between slots that have a value, and how many gaps show it."""
    firsts = starts_of_runs(marked.values.unit, marked.slot)
    unit, age = marked.values.unit[firsts], np.append(marked.values.age[firsts], np.nan)
    bounds = unit.searchsorted(np.arange(count + 1))
    places = bounds[1:, None] - np.arange(_SPACINGS_COUNTED + 1, 0, -1)
    gaps = np.sort(np.diff(age[np.where(places >= bounds[:-1, None], places, -1)]))
    known = np.count_nonzero(~np.isnan(gaps), axis=1)
    return gaps[np.arange(count), np.maximum(known - 1, 0) // 2], known


def _instants(marked: Sequence[_Marked]) -> tuple[list[Integers], list[np.ndarray]]:
    """Each signal's places among all the instants, and their units, times, ages and slots."""
    own = [(each.values.unit, each.values.time, each.values.age, each.slot) for each in marked]
    unit, time = own[0][:2]
    if all(np.array_equal(time, other[1]) and np.array_equal(unit, other[0]) for other in own[1:]):
        return [np.arange(len(unit))] * len(own), list(own[0])
    unit, time, age, slot = (np.concatenate(column) for column in zip(*own, strict=True))
    order = np.lexsort((time, unit))
    is_new = starts_of_runs(unit[order], time[order])
    places = np.empty(len(order), dtype=np.int64)
    places[order] = np.cumsum(is_new) - 1
    sizes = np.cumsum([len(each.slot) for each in marked])
    return np.split(places, sizes[:-1]), [each[order[is_new]] for each in (unit, time, age, slot)]


def _side_by_side(marked: Sequence[_Marked]) -> Rows:
    """Put signals that run on their own clocks into rows."""
    places, (unit, time, age, slot) = _instants(marked)
    role = np.full(len(unit), LAST)
    for own, each in zip(places, marked, strict=True):
        own_role = np.where(each.inspects, INSPECTION, np.where(each.looked_at, EXTRA, LAST))
        role[own] = np.minimum(role[own], own_role)
    leaves_a_gap = np.ones(len(unit), dtype=bool)
    leaves_a_gap[:-1] = (unit[1:] != unit[:-1]) | (slot[1:] > slot[:-1] + 1)
    # An instant that is looked at and also ends its slot has a row for each, in that order.
    instant, is_last = np.nonzero(np.column_stack([role != LAST, leaves_a_gap]))
    role = np.where(is_last, LAST, role[instant])
    unit, time, age, slot = (column[instant] for column in (unit, time, age, slot))

    values = np.full((len(instant), len(marked)), np.nan)
    measured, early = np.zeros((2, *values.shape), dtype=bool)
    for column, (own, each) in enumerate(zip(places, marked, strict=True)):
        if not len(own):
            continue
        source = own.searchsorted(instant, "right") - 1
        # Within its slot, the slot's last value stays unseen: it is last only in hindsight.
        unseen = (role != LAST) & ~each.looked_at[source] & (each.slot[source] == slot)
        source = source - unseen
        has_value = (source >= 0) & (each.values.unit[np.maximum(source, 0)] == unit)
        source = np.maximum(source, 0)
        values[:, column] = np.where(has_value, each.values.value[source], np.nan)
        measured[:, column] = has_value & (own[source] == instant) & (role != LAST)
        early[:, column] = has_value & each.early[source]
    return Rows(unit, time, age, slot, role, values, measured, early)


def _first_ages(units: Sequence[Unit], begins: Integers, slots: Slots) -> Rows:
    """With no signal, a unit is inspected once, at its first known age, and nothing changes."""
    known = [(place, each.track.first_age) for place, each in enumerate(units) if each.track]
    unit = np.repeat(np.array([place for place, _ in known], dtype=np.int64), 2)
    age = np.repeat(np.array([first_age for _, first_age in known], dtype=float), 2)
    role, no_flags = np.tile([INSPECTION, LAST], len(known)), np.zeros((len(unit), 0), dtype=bool)
    slot = slots.last_passed(unit, age)
    return Rows(unit, begins[unit], age, slot, role, np.zeros((len(unit), 0)), no_flags, no_flags)
