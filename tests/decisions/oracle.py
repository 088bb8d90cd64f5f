"""The rules of docs/plant.md and docs/decisions.md for one asset, in loops and exact fractions.

Times are in days, and the interval is 10. It is told how the type ages, and knows one sort of bad
value: a meter that reads 0.
"""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise

from app.solvers.lifetime.remaining_life import band_of
from tests.solvers.long_run_limit.plain_policy import UnitPolicy

INTERVAL, HALF = 10, Fraction(1, 2)


@dataclass
class Records:
    events: dict = field(default_factory=dict)
    """By time and type: the meter's value or None, and whether only the date is known."""
    values: dict = field(default_factory=dict)
    meter: dict = field(default_factory=dict)


@dataclass
class InForce:
    policy: UnitPolicy
    edges: list
    lead_time: int
    starts: Fraction | None


@dataclass
class Unit:
    start: Fraction
    owns: object
    """Whether a reading at a time is this unit's."""
    owns_from: Fraction
    """Until then it may not have been in yet."""
    first_hours_end: Fraction
    end: Fraction
    failed: bool
    known: list | None
    """By meter, its times and ages. None by the calendar."""
    fell_at: Fraction | None = None
    read_at: Fraction | None = None
    silent_at_end: bool = False

    @property
    def end_is_unread(self):
        return self.silent_at_end and self.end - self.read_at > (self.end - self.start) / 5

    def age_at(self, time):
        if self.known is None:
            return time - self.start
        for (t0, a0), (t1, a1) in pairwise(self.known):
            if t0 <= time <= t1:
                return a0 + (a1 - a0) * (time - t0) / (t1 - t0)
        return self.known[-1][1]

    def shown(self, age):
        if self.known is None:
            return self.start + age
        return next(time for time, known in self.known if known >= age)


def units(records, ages_by, until):
    """Every unit whose start is on record by `until`. `known` is empty where its age is not."""
    events = {key: more for key, more in sorted(records.events.items()) if key[0] <= until}
    changes = []  # Time, failed, the meter's value, the old unit's last time, the new one's first.
    for (time, what), (meter, date_only) in events.items():
        ends = (time, not date_only)
        begins = (time + 1, True) if date_only else (time, what == "installed")
        if what == "replaced" and changes and changes[-1][1] and time - changes[-1][0] <= 1:
            changes[-1][4] = max(changes[-1][4], begins, key=lambda each: each[0])
        else:
            changes.append([time, what == "failed_replaced", meter, ends, begins])

    found, last_value = [], None
    for change, following in zip(changes, [*changes[1:], None], strict=True):
        start, _, at_start, _, (first, with_first) = change
        end, failed, at_end, (last, with_last), _ = following or (
            until,
            False,
            None,
            (until, True),
            0,
        )

        def owns(time, first=first, last=last, with_first=with_first, with_last=with_last):
            return (
                first < time < last
                or (time == first and with_first and time <= last)
                or (time == last and with_last and time > first)
            )

        unit = Unit(start, owns, first, max(start + 1, first + HALF), end, failed, None)
        found.append(unit)
        if ages_by == "calendar":
            continue
        shown = {time: value for time, value in sorted(records.meter.items()) if owns(time)}
        shown |= {} if at_end is None else {end: at_end}
        good = [(time, value) for time, value in shown.items() if value > 0]
        if len(found) > 1 and ages_by == "running_total" and found[-2].silent_at_end and good:
            last_value = share_the_gain(found[-2], last_value, start, *good[0])
        if len(found) == 1:
            base, good = at_start, [(start, at_start), *good]
        else:
            base = 0 if ages_by == "meter" else last_value
            good = [(start, base), *good] if good and base is not None else good
        if following is None and shown and shown[max(shown)] == 0:
            unit.fell_at = min(time for time in shown if time > good[-1][0])
        last_value = good[-1][1] if good else None
        unit.known = [] if base is None else [(time, value - base) for time, value in good]
        if following is not None and good:
            unit.read_at = good[-1][0]
            unit.silent_at_end = end - unit.read_at > longest_silence(filter(owns, records.meter))
    return found


def share_the_gain(old, last_value, start, time, value):
    """What a running total showed at a replacement in a silence."""
    gain = (value - last_value) * (start - old.read_at) / (time - old.read_at)
    if old.known:
        old.known.append((start, old.known[-1][1] + gain))
    old.read_at = start
    return last_value + gain


def longest_silence(times):
    gaps = sorted(b - a for a, b in pairwise(sorted(times)[-13:]))
    return max(5 * gaps[3 * len(gaps) // 4], 3) if gaps else 180


def lives(records, ages_by, until):
    """Each life's end age, whether it failed, and the age and value of each of its inspections."""
    found = []
    for unit in units(records, ages_by, until):
        if unit.known is not None and len(unit.known) < 2:
            continue
        end_age, first_of_slot = unit.age_at(unit.end), {}
        failed = unit.failed and not unit.end_is_unread
        for age, value in {age: value for _, age, value in looked_at(records, unit)}.items():
            if age < end_age or (age == end_age and not failed and first_of_slot):
                first_of_slot.setdefault(slot_of(age), (age, value))
        if end_age > 0 and (unit.end > unit.owns_from or unit.owns(unit.end)):
            found.append((end_age, failed, list(first_of_slot.values())))
    return found


def slot_of(age):
    return math.floor(age / INTERVAL + HALF)


def is_early(unit, time, age):
    return time < unit.first_hours_end and age < INTERVAL


def readings(records, unit):
    own = [time for time in sorted(records.values) if unit.owns(time)]
    with_age = [time for time in own if unit.fell_at is None or time < unit.fell_at]
    with_age = [time for time in with_age if not unit.end_is_unread or time <= unit.read_at]
    return [(time, unit.age_at(time), records.values[time]) for time in with_age]


def looked_at(records, unit):
    """The first four readings in each eighth of a slot."""
    parts = {}
    for time, age, value in readings(records, unit):
        part = math.floor(8 * (age / INTERVAL + HALF)), is_early(unit, time, age)
        parts.setdefault(part, []).append((time, age, value))
    return [reading for part in parts.values() for reading in part[:4]]


class Walk:
    """Follows a unit through its readings."""

    def __init__(self, unit, in_force, today):
        self.unit, self.in_force, self.policy = unit, in_force, in_force.policy
        self.slot = self.state = self.early = self.order = None
        self.alarm, self.run, self.seen = False, [], []

    def check(self, time, age, slot):
        if self.in_force.starts is not None and time <= self.in_force.starts:
            self.order = None
        state = 0 if self.early else self.state
        if self.order is None and self.policy.replaces(slot * INTERVAL, state):
            self.order = time
        self.slot, self.alarm, self.run = slot, False, []

    def pass_to(self, age):
        while self.slot is not None and age >= (passes := (self.slot + 1 + HALF) * INTERVAL):
            self.check(self.unit.shown(passes), passes, self.slot + 1)

    def read(self, time, age, value, is_looked_at):
        self.pass_to(age)
        slot, early = slot_of(age), is_early(self.unit, time, age)
        first = slot != self.slot or early != self.early
        self.state, self.early = int(band_of(value, self.in_force.edges)), early
        self.last_is_over = self.policy.replaces(slot * INTERVAL, self.state)
        if not is_looked_at:
            return
        if first:
            self.check(time, age, slot)
        elif self.last_is_over and not early:
            self.confirm(time, age, value)
        else:
            self.run = []
        self.alarm |= self.last_is_over
        self.seen.append((age, value))

    def confirm(self, time, age, value):
        wait = float((self.slot + 1) * INTERVAL - age)
        grave = self.policy.wear.failure_probability(float(age), self.state, wait) >= 0.1
        self.run.append((age, value, grave))
        earlier = self.seen[: len(self.seen) - len(self.run) + 1]
        recent = sum(then > self.run[0][0] - INTERVAL for then, _ in earlier)
        needed = 2 if recent < 3 else 3 if recent < 7 else 4 if recent < 15 else 5
        graves, values = [v for _, v, is_grave in self.run if is_grave], [v for _, v in earlier]
        if len(values) >= 3:
            margin = (max(values) - min(values)) * max(1, 8 / len(values))
            if all(each > max(values) + margin for each in graves[:2]):
                needed = 2 if recent < 7 else 3
        if self.order is None and len(graves) >= needed:
            self.order = time


def is_silent(records, every_unit, today):
    """The meter's usual spacing is that in the last four units."""
    oldest = every_unit[-4:][0]
    recent = [t for t in records.meter if t > oldest.owns_from or oldest.owns(t)]
    return today - every_unit[-1].known[-1][0] > longest_silence(t for t in recent if t <= today)


def is_stale(read, age):
    firsts = list({slot_of(then): then for _, then, _ in reversed(read)}.values())[:6]
    gaps = sorted(a - b for a, b in pairwise(firsts))
    spacing = gaps[(len(gaps) - 1) // 2] if len(gaps) > 1 else INTERVAL
    return age - read[-1][1] > 2 * max(spacing, INTERVAL)


def decision(records, ages_by, in_force, today):
    """The action, the unit's age, and the time of an order to replace."""
    unit = (every := units(records, ages_by, today))[-1]
    if unit.known == []:
        return "unknown", None, None
    age, read, walk = unit.age_at(today), readings(records, unit), Walk(unit, in_force, today)
    chosen = looked_at(records, unit)
    for each in read:
        walk.read(*each, each in chosen)
    walk.pass_to(age)
    stated = age if unit.fell_at is None else None
    if walk.order is not None:
        return "replace", stated, walk.order
    silent = unit.known is not None and is_silent(records, every, today)
    if unit.fell_at is not None or silent or not read or is_stale(read, age):
        return "unknown", stated, None
    if walk.alarm or (walk.last_is_over and slot_of(read[-1][1]) == walk.slot):
        return "plan", age, None
    reach = age + in_force.lead_time
    if unit.known is not None and age > 0:  # Or where its use so far would have brought it.
        reach = max(reach, age * (today - unit.start) / (unit.known[-1][0] - unit.start))
    planned = walk.slot * INTERVAL
    due = in_force.policy.due(float(planned), walk.state, float(reach - planned), INTERVAL)
    return ("plan" if due.chance > 0.5 else "continue"), age, None
