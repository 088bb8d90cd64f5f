"""Replaying the inspections of many units under one rule, to find where each stands now."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from app.core.arrays import Flags, Floats, Integers
from app.decisions.checks import Cause, age_limits, checks_of, first_orders, orders_of, since_start
from app.decisions.confirming import GRAVE_CHANCE, confirmed_orders
from app.decisions.memory import recalled
from app.history.columns import ends_of_runs, starts_of_runs, take
from app.history.inspections import Inspections, Rows
from app.solvers.policy import Rule, SignalLimit, Snapshot


class Order(NamedTuple):
    """An order to replace. It holds until the unit changes."""

    time: int
    age: float
    cause: Cause


class Alarm(NamedTuple):
    """A reading since the last inspection that was over the limit, and ordered nothing."""

    time: int
    urgent: bool
    """Whether it is the last reading, and cannot wait for the next inspection."""
    early: bool
    """Whether it is over only by values that it is too soon to trust."""


class Standing(NamedTuple):
    """Where one unit stands."""

    snapshot: Snapshot
    read_at: int
    """When its level was last read."""
    order: Order | None
    alarm: Alarm | None
    held: SignalLimit | None
    """What the order, or else the alarm, or else the last reading was held against."""
    over_from: float
    """The age from which its level is over the limit, if it stays as it is."""
    age_limit: float
    """The age at which it is due without another inspection."""
    checked_level: float
    """The level at its last check."""
    checked_at: int
    """When that was read."""
    usable: bool
    """Whether the model can look ahead from its last level."""


def replay(
    rule: Rule, seen: Inspections, starts_at: int | None, dismissed_until: Integers
) -> list[Standing | None]:
    """Each unit's standing; None for one that has had no reading with an age and a level.

    A unit's readings up to its time in `dismissed_until` give no order.
    """
    found: list[Standing | None] = [None] * len(seen.units)
    rows = recalled(rule, seen)
    levels = rule.levels(rows.values)
    has_level = ~np.isnan(levels)
    if has_level.any():
        replayed = _Replay(rule, seen, take(rows, has_level), levels[has_level], starts_at)
        for unit, standing in replayed.standings(dismissed_until):
            found[unit] = standing
    return found


def _last_of_each_unit(unit: Integers, chosen: Flags) -> dict[int, int]:
    """By unit, the place of its last entry that is chosen."""
    places = np.flatnonzero(chosen)
    places = places[ends_of_runs(unit[places])]
    return dict(zip(unit[places].tolist(), places.tolist(), strict=True))


class _Replay:
    def __init__(
        self, rule: Rule, seen: Inspections, rows: Rows, levels: Floats, starts_at: int | None
    ) -> None:
        self.rule, self.units, self.slots = rule, seen.units, seen.slots
        self.rows, self.levels = rows, levels
        self.ages_now = np.array([unit.age for unit in self.units])
        self.usable = rule.usable(levels)
        usable = np.flatnonzero(self.usable)
        origins = self.slots.origins[rows.unit]

        # Early values can make a unit look no worse than it does without them.
        self.trusted = levels.copy()
        self.over = self.trusted_over = rule.over(rows.slot, rows.age, levels, origins)
        if (early := rows.early.any(axis=1)).any():
            without = rule.levels(np.where(rows.early, np.nan, rows.values))
            self.trusted[early] = rule.safer(levels[early], without[early])
            self.trusted_over = rule.over(rows.slot, rows.age, self.trusted, origins)
        usable = usable[(self.trusted_over == self.over)[usable]]
        usable = usable[starts_of_runs(rows.unit[usable])]
        self.first_usable = dict(zip(rows.unit[usable].tolist(), usable.tolist(), strict=True))

        self.checks = checks_of(rows, self.slots, self.ages_now)
        if starts_at is not None:
            ages = np.array([self._age_at(place, starts_at) for place in range(len(self.units))])
            self.checks = since_start(self.checks, rows, self.slots, starts_at, ages)
        self.limits = age_limits(rule, self.checks, rows, self.trusted)

    def _age_at(self, place: int, time: int) -> float:
        track = self.units[place].track
        return track.known_at(time) if track and track.begins <= time else -math.inf

    def _snapshot(self, row: int, age: float, slot: int, outlook: float | None = None) -> Snapshot:
        rows, place = self.rows, int(self.rows.unit[row])
        first, track = self.first_usable.get(place, row + 1), self.units[place].track
        return Snapshot(
            age,
            float(self.levels[row]),
            float(rows.age[row]),
            (float(rows.age[first]), float(self.levels[first])) if first <= row else None,
            slot,
            float(self.slots.origins[place]),
            track.use_rate if track else None,
            outlook,
        )

    def _is_grave(self, row: int) -> bool:
        """Whether a reading that is over the limit cannot wait for the next inspection."""
        then = self._snapshot(row, float(self.rows.age[row]), int(self.rows.slot[row]))
        wait = then.origin + (then.slot + 1) * (self.rule.interval or math.inf) - then.age
        chance = self.rule.failure_chance(then, wait)
        return chance is None or chance >= GRAVE_CHANCE

    def _orders(self, dismissed_until: Integers) -> dict[int, tuple[Order, int, int]]:
        """By unit, the order that stands, with the row and the slot that gave it."""
        rows, checks = self.rows, self.checks
        candidates = orders_of(
            self.rule, checks, self.slots, self.trusted, self.limits, self.ages_now
        )
        is_new = rows.time > dismissed_until[rows.unit]
        orders = first_orders([take(each, is_new[each.row]) for each in candidates])
        if self.trusted_over.any() and self.rule.signals:
            # Extra readings count from a unit's first check on, and until it has an order.
            counts_from = np.full(len(self.units), len(rows.unit))
            np.minimum.at(counts_from, checks.unit, checks.row)
            until_age = np.full(len(self.units), math.inf)
            until_age[orders.unit] = orders.age
            counts = np.arange(len(rows.unit)) >= counts_from[rows.unit]
            counts &= is_new & self.trusted_over & (rows.age <= until_age[rows.unit])
            confirmed = confirmed_orders(self.rule, rows, self.slots, counts, self._is_grave)
            orders = first_orders([orders, confirmed])

        found = {}
        for unit, age, row, slot, cause in zip(*(each.tolist() for each in orders), strict=True):
            track = self.units[unit].track
            by_a_reading = cause in (Cause.INSPECTION, Cause.CONFIRMED)
            time = int(rows.time[row]) if by_a_reading or not track else track.shown(age)
            found[unit] = Order(time, age, Cause(cause)), row, slot
        return found

    def _alarms(self, last_checks: Integers) -> dict[int, int]:
        """By unit, the last row that is over the limit in the slot of its last inspection."""
        since = np.full(len(self.units), len(self.rows.unit))
        inspections = last_checks[~self.checks.missed[last_checks]]
        since[self.checks.unit[inspections]] = self.checks.row[inspections]
        in_time = np.arange(len(self.rows.unit)) >= since[self.rows.unit]
        return _last_of_each_unit(self.rows.unit, self.over & in_time)

    def _alarm(self, row: int, last_row: int) -> Alarm:
        early = not self.trusted_over[row]
        urgent = row == last_row and (early or self._is_grave(row))
        return Alarm(int(self.rows.time[row]), urgent, early)

    def _over_from(self, rows: Integers, slots: Integers) -> Floats:
        """The age from which each of these rows' levels would be over the limit."""
        unit, levels = self.rows.unit[rows], self.levels[rows]
        far = np.full(len(rows), 2**58)
        slot = self.rule.first_over(slots + 1, far, levels, self.slots.origins[unit])
        by_age = self.rule.age_limits(self.rows.age[rows], levels)
        return np.asarray(np.minimum(self.slots.planned_age(unit, slot), by_age))

    def standings(self, dismissed_until: Integers) -> Iterator[tuple[int, Standing]]:
        rows, checks = self.rows, self.checks
        last_rows = np.flatnonzero(ends_of_runs(rows.unit))
        last_checks = np.flatnonzero(checks.is_last)
        units, slots_now = rows.unit[last_rows], checks.last_slot[last_checks]
        slots_now = np.maximum(slots_now, rows.slot[last_rows])
        orders, alarms = self._orders(dismissed_until), self._alarms(last_checks)

        told_row, told_slot, told_age = last_rows.copy(), slots_now.copy(), rows.age[last_rows]
        for place, unit in enumerate(units.tolist()):
            if unit in orders:
                order, told_row[place], told_slot[place] = orders[unit]
                told_age[place] = order.age
            elif unit in alarms:
                told_row[place], told_age[place] = alarms[unit], rows.age[alarms[unit]]
        held: list[SignalLimit] | list[None] = [None] * len(units)
        if self.rule.signals:
            values, origins = rows.values[told_row], self.slots.origins[units]
            held = self.rule.signal_limits(told_slot, told_age, values, origins)

        over_from = self._over_from(last_rows, slots_now).tolist()
        limits = self.limits[last_checks].tolist()
        checked = self.levels[checks.row[last_checks]].tolist()
        checked_at = rows.time[checks.row[last_checks]].tolist()
        columns = units.tolist(), last_rows.tolist(), slots_now.tolist()
        outlooks = [None] * len(units)
        if (grading := self.rule.grading) and grading.outlook:
            outlooks = grading.outlooks(rows.values[last_rows], rows.age[last_rows]).tolist()
        for place, (unit, row, slot) in enumerate(zip(*columns, strict=True)):
            order_now = orders[unit][0] if unit in orders else None
            alarm = self._alarm(alarms[unit], row) if unit in alarms else None
            snapshot = self._snapshot(row, self.units[unit].age, slot, outlooks[place])
            figures = over_from[place], limits[place], checked[place], checked_at[place]
            told = int(rows.time[row]), order_now, alarm, held[place]
            yield unit, Standing(snapshot, *told, *figures, bool(self.usable[row]))
