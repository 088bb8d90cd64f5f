"""Following the unit in service through its readings, in order of time, under one rule.

All that the past has to say is in `WalkState`, so a walk can be stored and taken up again.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from app.core.arrays import Floats, Integers
from app.core.time import EARLIEST, LATEST
from app.history.settings import AgeSource
from app.history.units import Unit, meter_base, start_age
from app.solvers.policy import Rule

ROUNDING = 1e-9
_LAST_SLOT = 2.0**62
_INSTANTS_AT_ONCE = 4096


@dataclass(frozen=True)
class Terms:
    """What a walk takes as given."""

    rule: Rule
    unit: Unit
    length: float | None
    """The microseconds in a unit of age; None if age is read from a meter."""
    source: AgeSource
    starts_at: int
    """Of the inspections up to this time, only the last can order a replacement."""

    def age_at(self, time: int) -> float | None:
        if self.length is None or self.unit.start is None:
            return None
        return (time - self.unit.start) / self.length

    def time_at(self, age: float) -> int | None:
        if self.length is None or self.unit.start is None:
            return None
        return self.unit.start + round(min(age * self.length, LATEST / 2))


class Inspection(NamedTuple):
    time: int
    slot: int
    age: float
    level: float
    over: bool


Cause = Literal["inspection", "missed_inspection", "age_limit"]


@dataclass
class WalkState:
    age: float | None = None
    origin: float = 0.0
    binding: bool = False
    """Whether the walk has passed `starts_at`."""

    meter_before: float | None = None
    meter_restarts: bool = False
    meter_base: float | None = None
    meter_at: int | None = None
    first_meter: tuple[int, float] | None = None
    """The time and age from which the rate of use is measured."""
    fell_at: int | None = None

    values: list[float | None] = field(default_factory=list)
    value_times: list[int] = field(default_factory=list)
    value_ages: list[float] = field(default_factory=list)
    reading_at: int | None = None
    window: int = 0
    window_sum: float = 0.0
    window_count: int = 0

    level: float | None = None
    """Of the last complete reading, as are `seen_age` and `seen_at`."""
    seen_age: float = 0.0
    seen_at: int = EARLIEST
    first: tuple[float, float] | None = None

    slot: int | None = None
    """The last slot that has had its inspection."""
    inspected: tuple[int, float] | None = None
    """That slot, and the level that was held against it."""
    limit_age: float | None = None
    alarm: bool = False
    """Whether a reading since that inspection was over the limit."""
    order: tuple[int, float, Cause] | None = None
    """The time, age and cause of the order to replace."""


class Walk:
    def __init__(self, terms: Terms, state: WalkState) -> None:
        self.terms, self.state, self.rule = terms, state, terms.rule
        self.inspections: list[Inspection] = []
        self._interval = terms.rule.interval or math.inf
        self._reads = bool(terms.rule.signals)

    @classmethod
    def begin(
        cls, terms: Terms, statics: Sequence[float | None], meter_before: float | None, used: float
    ) -> "Walk":
        """At the unit's start. `statics` has a place for each signal; `used` is the age that
        earlier units gained since `starts_at`."""
        unit, count = terms.unit, len(statics)
        state = WalkState(meter_before=meter_before, values=list(statics))
        state.value_times, state.value_ages = [EARLIEST] * count, [0.0] * count
        walk = cls(terms, state)
        if unit.start is not None:
            state.age = start_age(unit, terms.source) if terms.length is None else 0.0
            state.first_meter, state.meter_at = (unit.start, state.age), unit.start
            state.binding = unit.start > terms.starts_at
            if terms.rule.staged:
                planned = terms.age_at(terms.starts_at)
                state.origin = state.age - used if planned is None else planned
            walk._see(unit.start, state.age, state.values)
        return walk

    def through(self, times: Integers, meter: Floats, values: Floats, every: int) -> Iterator[int]:
        """Take each instant, with NaN for no value. Yields the time of every `every`th."""
        for start in range(0, len(times), _INSTANTS_AT_ONCE):
            part = slice(start, start + _INSTANTS_AT_ONCE)
            instants = zip(*(each[part].tolist() for each in (times, meter, values)), strict=True)
            for count, (time, reads, brought) in enumerate(instants, start + 1):
                if reads == reads:
                    self._read_meter(time, reads)
                else:
                    self.pass_to(time)
                self._take(time, brought)
                if count % every == 0:
                    yield time

    def pass_to(self, time: int) -> None:
        """Let time pass with no record. A meter stands still."""
        terms, state = self.terms, self.state
        if not state.binding and time > terms.starts_at:
            if (age := terms.age_at(terms.starts_at)) is not None:
                self._grow(terms.starts_at, age)
            state.binding = True
        if (age := terms.age_at(time)) is not None:
            self._grow(time, age)

    def slot_of(self, age: float) -> int:
        return self._slot(age, 0.5)

    def last_passed(self, age: float) -> int:
        """A slot passes half an interval after its planned age, or at it if nothing is read."""
        return self._slot(age, -0.5 if self._reads else 0.0)

    def passes_at(self, slot: int) -> float:
        return self.state.origin + (slot + 0.5 * self._reads) * self._interval

    def _slot(self, age: float, shift: float) -> int:
        slots = (age - self.state.origin) / self._interval + shift + ROUNDING
        return math.floor(max(min(slots, _LAST_SLOT), -_LAST_SLOT))

    def _read_meter(self, time: int, reads: float) -> None:
        state, terms = self.state, self.terms
        self.pass_to(time)
        if state.meter_base is None and state.fell_at is None:
            source = "meter" if state.meter_restarts else terms.source
            state.meter_base = meter_base(terms.unit, state.meter_before, reads, source)
        if state.meter_base is None or state.fell_at is not None:
            return
        age, before, since = reads - state.meter_base, state.age, state.meter_at
        if before is not None and age < before:
            state.fell_at = time
            return
        if terms.rule.staged and (before is None or not state.binding):
            state.origin = age
        for index, seen in enumerate(state.value_times):
            if before is None or since is None:
                state.value_ages[index] = age
            elif seen > since:  # It came between two values of the meter.
                state.value_ages[index] = before + (age - before) * (seen - since) / (time - since)
        state.meter_at, state.first_meter = time, state.first_meter or (time, age)
        self._grow(time, age)
        if before is None and not self._reads:
            self._see(time, age, [])

    def age_known(self, time: int) -> bool:
        """Whether a reading at this time has an age."""
        state = self.state
        if self.terms.length is not None or state.age is None:
            return state.age is not None
        read = state.meter_base is not None or time == self.terms.unit.start
        return read and state.fell_at is None

    def _take(self, time: int, brought: list[float]) -> None:
        state, age = self.state, self.state.age or 0.0
        for index, value in enumerate(brought):
            if value == value:
                state.values[index], state.value_times[index] = value, time
                state.value_ages[index], state.reading_at = age, time
        if state.reading_at != time or not self.age_known(time):
            return
        if (width := self.rule.window) is None:
            self._see(time, age, state.values)
            return
        window = window_of(age, width)
        if window > state.window or state.window_count:  # Else it has closed, at this very age.
            state.window, state.window_count = window, state.window_count + 1
            state.window_sum += brought[0]
            if age >= (window - ROUNDING) * width:
                self._close_window(time, width)

    def _close_window(self, time: int, width: float) -> None:
        state = self.state
        mean = state.window_sum / state.window_count
        state.window_sum, state.window_count = 0.0, 0
        self._see(time, state.window * width, [mean])

    def _grow(self, time: int, age: float) -> None:
        state, width = self.state, self.rule.window
        if width and state.window_count and window_of(age, width) > state.window:
            self._pass_slots(time, state.window * width)
            self._close_window(self._when(state.window * width, time), width)
        self._pass_slots(time, age)
        state.age = age

    def _when(self, age: float, otherwise: int) -> int:
        time = self.terms.time_at(age)
        return otherwise if time is None else time

    def _pass_slots(self, time: int, age: float) -> None:
        """Hold the values last seen against each slot that has passed with no inspection."""
        state = self.state
        if state.slot is None or state.level is None:
            return
        if self._interval < math.inf and (last := self.last_passed(age)) > state.slot:
            first = state.slot + 1 if state.binding else last
            self._reach(time, self.passes_at(first))
            if not state.binding:
                state.order = None
            if state.order is None:
                slot = self.rule.first_over(range(first, last + 1), state.origin, state.level)
                if slot is not None:
                    due = self.passes_at(slot)
                    cause: Cause = "missed_inspection" if self._reads else "age_limit"
                    state.order = self._when(due, time), due, cause
            if self._reads:
                self._hold(self.passes_at(first), state.level)
            state.slot, state.inspected, state.alarm = last, (last, float(state.level)), False
        self._reach(time, age)

    def _hold(self, age: float, level: float) -> None:
        limit = self.rule.age_limit(age, level)
        self.state.limit_age = limit if limit < math.inf else None

    def _reach(self, time: int, age: float) -> None:
        state = self.state
        if state.order is None and state.limit_age is not None and age >= state.limit_age:
            state.order = self._when(state.limit_age, time), state.limit_age, "age_limit"

    def _over(self, slot: int, age: float, level: float) -> bool:
        return not self.rule.spares(slot, self.state.origin) and self.rule.over(slot, age, level)

    def _see(self, time: int, age: float, values: Sequence[float | None]) -> None:
        if None in values:
            return
        state, rule = self.state, self.rule
        level = rule.level(values)  # type: ignore[arg-type]
        state.level, state.seen_age, state.seen_at = level, age, time
        if state.first is None and rule.usable(level):
            state.first = age, level
        slot = self.slot_of(age) if self._reads else self.last_passed(age)
        if state.slot is not None and slot <= state.slot:
            state.alarm = state.alarm or self._over(slot, age, level)
            return
        over = self._over(slot, age, level)
        if state.order is None or not state.binding:
            cause: Cause = "inspection" if self._reads else "age_limit"
            state.order = (time, age, cause) if over else None
        state.slot, state.inspected, state.alarm = slot, (slot, float(level)), False
        self._hold(age, level)
        if self._reads:
            self.inspections.append(Inspection(time, slot, age, level, over))


def window_of(age: float, width: float) -> int:
    """Windows count from 1, and each has the age at its end."""
    return max(math.ceil(min(age / width - ROUNDING, _LAST_SLOT)), 1)


def side_by_side(columns: Sequence[tuple[Integers, Floats]]) -> tuple[Integers, Floats]:
    """Series on their own clocks as `times` and `values[time, series]`, with NaN for no value."""
    filled = [times for times, _ in columns if len(times)]
    times = filled[0] if filled else np.empty(0, np.int64)
    if not all(np.array_equal(times, other) for other in filled[1:]):
        times = np.unique(np.concatenate(filled))
    table = np.full((len(times), len(columns)), np.nan)
    for place, (own, values) in enumerate(columns):
        table[slice(None) if len(own) == len(times) else times.searchsorted(own), place] = values
    return times, table
