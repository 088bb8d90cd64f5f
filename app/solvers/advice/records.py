"""Lives as rows: one for each inspection, at risk until the next."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from app.core.arrays import Flags, Floats, Integers
from app.solvers.hazard_fit.definition import OTHER, FitLife
from app.solvers.hazard_fit.records import REPAIR, life_age_keys, readings_of, set_aside
from app.solvers.indicators import Past, changes
from app.solvers.lifetime.costs import UnitCosts
from app.solvers.lifetime.remaining_life import slot_of

UNWATCHED_INTERVALS = 2
"""A unit that goes longer than this without a first reading was not being inspected."""


class FailureEvents(NamedTuple):
    """Failures and minor repairs, in order of life and age."""

    row: Integers
    age: Floats
    cause: Integers
    """Its place among the records' `modes`, or `REPAIR` for a minor repair."""
    weight: Floats
    """What it adds to a cycle's cost, over what a failure adds on average."""

    def at(self, chosen: Flags | Integers) -> "FailureEvents":
        """The events at these places."""
        return FailureEvents._make(column[chosen] for column in self)


@dataclass(frozen=True)
class LifeRows:
    """Rows in order of life and age. Each is at risk on `(start, end]`, which may be empty.

    A life with no reading by its entry begins with a row of no values, so every life has a row.
    """

    life: Integers
    slot: Integers
    start: Floats
    end: Floats
    values: Floats
    """`[row, signal]`: each signal's last value, or NaN."""
    fresh: Flags
    """`[row, signal]`: whether that value is from the row's own slot."""
    count: Floats
    """How many units each row stands for."""
    events: FailureEvents
    signals: list[str]
    modes: list[str]
    """Those with a cost of their own, and last an empty name for all other failures."""
    ends_life: bool
    """False if a unit runs on after a failure."""

    @cached_property
    def failure_row(self) -> Integers:
        """The row of each event but the minor repairs."""
        return self.events.at(self.events.cause != REPAIR).row

    @cached_property
    def failure_age(self) -> Floats:
        """The age of each of those."""
        return self.events.at(self.events.cause != REPAIR).age

    @property
    def failure_count(self) -> Floats:
        """How many failures each of those stands for."""
        return self.count[self.failure_row]

    @cached_property
    def past(self) -> Past:
        """The rows, as indicators take them."""
        return Past(self.life, self.slot, self.fresh, np.ones(len(self.life), dtype=bool))

    @cached_property
    def length(self) -> Floats:
        """Each row's time at risk."""
        return self.end - self.start

    @cached_property
    def firsts(self) -> Integers:
        """The first row of each life."""
        return np.flatnonzero(changes(self.life))

    @cached_property
    def lasts(self) -> Integers:
        """The last row of each life."""
        return np.append(self.firsts[1:] - 1, len(self.life) - 1)

    @cached_property
    def place(self) -> Integers:
        """Each row's life, counted among these lives alone."""
        return np.asarray(np.cumsum(changes(self.life)) - 1)

    @cached_property
    def ends_in_failure(self) -> Flags:
        """By life, whether it has a failure at its very end."""
        found, place = np.zeros(len(self.firsts), dtype=bool), self.place[self.failure_row]
        found[place[self.failure_age == self.end[self.lasts][place]]] = True
        return found

    @property
    def failures(self) -> int:
        """How many failures there are."""
        return self.units_in(self.failure_row)

    @property
    def units(self) -> int:
        """How many lives there are."""
        return self.units_in(self.firsts)

    def units_in(self, rows: Integers) -> int:
        """How many units these rows stand for."""
        return int(self.count[rows].sum())

    @cached_property
    def exposure(self) -> Floats:
        """Each row's time at risk, over all the units that it stands for."""
        return self.length * self.count

    def weight_of(self, kept: Flags) -> Floats:
        """Each row's count if its life is `kept`, and else 0."""
        return np.asarray(kept[self.place] * self.count)

    def some_failures(self, weight: Floats, most: int) -> Integers:
        """The places of the failures in rows with a `weight`, or of `most` taken evenly by age."""
        order = np.argsort(self.failure_age, kind="stable")
        return order[drawn((self.failure_count * (weight[self.failure_row] > 0))[order], most)]

    def only(self, chosen: Flags) -> "LifeRows":
        """The same rows, with the `chosen` events as their only failures."""
        events = self.events.at(chosen)
        return replace(self, events=events._replace(cause=np.zeros_like(events.cause)))

    def of_lives(self, chosen: Flags) -> "LifeRows":
        """The rows of some of the lives."""
        kept = chosen[self.place]
        events = self.events.at(kept[self.events.row])
        by_row = ("life", "slot", "start", "end", "values", "fresh", "count")
        return replace(
            self,
            **{name: getattr(self, name)[kept] for name in by_row},
            events=events._replace(row=(np.cumsum(kept) - 1)[events.row]),
        )

    def fresh_in(self, names: Iterable[str]) -> Flags:
        """Whether each row has a fresh value of any of these signals."""
        return np.asarray(self.fresh[:, [self.signals.index(name) for name in names]].any(axis=1))

    def failing_later(self, rows: Integers, further: Floats, like: Integers) -> "LifeRows":
        """The same, if the lives that end in these rows had run on for so long, and failed.

        Each fails as the event does whose place is in `like`.
        """
        end = self.end.copy()
        end[rows] += further
        added = self.events.at(like)._replace(row=rows, age=end[rows])
        events = FailureEvents._make(map(np.append, self.events, added))
        return replace(self, end=end, events=events.at(np.lexsort((events.age, events.row))))

    def while_watched(self, interval: float) -> "LifeRows":
        """The same rows, without the time and failures of units that nobody was inspecting."""
        unread = np.isnan(self.values).all(axis=1)
        watched_until = self.start + UNWATCHED_INTERVALS * interval
        end = np.where(unread, np.minimum(self.end, watched_until), self.end)
        return replace(
            self, end=end, events=self.events.at(self.events.age <= end[self.events.row])
        )


@dataclass(frozen=True)
class ScreenedReadings:
    """The readings that were made during a life, in order of life and age."""

    life: Integers
    age: Floats
    values: Floats
    """`[reading, signal]`, with NaN for no value and for a bad one."""
    set_aside: list[tuple[str, float, str]]
    """Each bad value's signal, the value, and where it is."""

    @classmethod
    def of(cls, lives: Sequence[FitLife], signals: Sequence[str]) -> "ScreenedReadings":
        """Gather and screen the readings. One after a unit was last sound is of the wreck."""
        life, age, values = readings_of(lives, signals)
        end = np.array([each.end_age for each in lives], dtype=float)[life]
        sound = np.array([each.sound_until for each in lives], dtype=float)[life]
        failed = np.array([each.failed for each in lives], dtype=bool)[life]
        rows = np.flatnonzero((age <= sound) & ~(failed & (age == end)))
        rows = rows[np.lexsort((age[rows], life[rows]))]
        life, age, values = life[rows], age[rows], values.take(rows, axis=1)
        return cls(life, age, values.T, set_aside(lives, life, age, values, signals))

    def of_copies(self, origin: Integers) -> "ScreenedReadings":
        """The readings of lives that are copies of those in the places `origin`."""
        are_the_same = np.array_equal(origin, np.arange(len(origin)))
        if are_the_same and self.life.max(initial=0) < len(origin):
            return self
        first, last = (self.life.searchsorted(origin, side) for side in ("left", "right"))
        rows = np.concatenate([np.arange(*span) for span in zip(first, last, strict=True)])
        life = np.repeat(np.arange(len(origin)), last - first)
        return ScreenedReadings(life, self.age[rows], self.values[rows], self.set_aside)

    def are_spaced_by(self, spacing: float) -> bool:
        """Whether most readings come exactly so long after the one before."""
        gaps = np.diff(self.age)[np.diff(self.life) == 0]
        return bool(2 * np.count_nonzero(np.isclose(gaps, spacing, 1e-6, 0)) > len(gaps))

    def spacing(self) -> float | None:
        """The usual age between two values of a signal, if any has two in one life."""
        usual = []
        for column in self.values.T:
            given = ~np.isnan(column)
            gaps = np.diff(self.age[given])[np.diff(self.life[given]) == 0]
            if (gaps > 0).any():
                usual.append(float(np.median(gaps[gaps > 0])))
        return sorted(usual)[(len(usual) - 1) // 2] if usual else None


def records_of(
    lives: Sequence[FitLife],
    readings: ScreenedReadings,
    signals: list[str],
    interval: float | None,
    costs: UnitCosts | None = None,
) -> LifeRows:
    """Cut lives into rows. With no `interval` no reading counts. `costs` tell causes apart."""
    entry = np.array([each.entry_age for each in lives], dtype=float)
    end = np.array([each.end_age for each in lives], dtype=float)
    life, slot, age, values = _inspections(readings, interval)

    first_read = np.full(len(lives), np.inf)
    np.minimum.at(first_read, life, age)
    unread = np.flatnonzero(first_read > entry)
    places = life.searchsorted(unread)
    life, slot = np.insert(life, places, unread), np.insert(slot, places, -1)
    age, values = np.insert(age, places, 0.0), np.insert(values, places, np.nan, axis=0)
    values, first = np.asfortranarray(values), changes(life)
    fresh, places = ~np.isnan(values), np.arange(len(life))
    for column, measured in zip(values.T, fresh.T, strict=True):
        column[:] = column[np.maximum.accumulate(np.where(measured | first, places, 0))]

    start = np.maximum(age, entry[life])
    until = np.where(np.roll(first, -1), end[life], np.roll(start, -1))
    ends_life = costs is None or costs.ends_life
    count = np.array([each.count for each in lives], dtype=float)[life]
    modes = [*(costs.modes or {} if costs else {}), ""]
    number, ages, cause = _events(lives, modes, bool(costs and costs.has_minor_repairs))
    rows = np.searchsorted(life_age_keys(life, start), life_age_keys(number, ages)) - 1
    events = FailureEvents(rows, ages, cause.astype(np.int64), np.ones(len(rows)))
    return LifeRows(
        life, slot, start, until, values, fresh, count, events, signals, modes, ends_life
    )


def _events(lives: Sequence[FitLife], modes: list[str], repairs_apart: bool) -> Floats:
    """Three rows: the life, the age and the cause of each event that came after its entry."""

    def cause_of(mode: str | None) -> int:
        return modes.index(mode or OTHER) if (mode or OTHER) in modes else len(modes) - 1

    found = []
    for number, life in enumerate(lives):
        own = [(age, REPAIR if repairs_apart else cause_of(None)) for age in sorted(life.repairs)]
        if life.failed:
            own.append((life.end_age, cause_of(life.mode)))
        found += [(number, age, cause) for age, cause in own if age > life.entry_age]
    return np.array(found, dtype=float).reshape(-1, 3).T


def evenly(count: int) -> Floats:
    """Shares that fill 0 to 1 evenly, whichever run of them is taken: steps of the golden ratio."""
    return np.asarray((0.5 + np.arange(count) * (math.sqrt(5) - 1) / 2) % 1)


def drawn(counts: Floats, most: int) -> Integers:
    """Each place as often as its count or, if that makes over `most`, an even sample of those."""
    size = min(round(counts.sum()), most)
    wanted = (np.arange(size) + evenly(size)) * counts.sum() / max(size, 1)
    return np.asarray(np.cumsum(counts).searchsorted(wanted, "right"))


def _inspections(
    readings: ScreenedReadings, interval: float | None
) -> tuple[Integers, Integers, Floats, Floats]:
    """One row for each slot that has a value: each signal's first, at the age of the latest."""
    life, values = readings.life, readings.values
    if interval is None:
        return life[:0], life[:0], readings.age[:0], values[:0]
    slot = slot_of(readings.age, interval)
    begins = changes(life, slot)
    row = np.cumsum(begins) - 1
    age = np.full(np.count_nonzero(begins), -1.0)
    found = np.full((len(age), values.shape[1]), np.nan)
    for signal, column in enumerate(values.T):
        given = np.flatnonzero(~np.isnan(column))
        given = given[changes(row[given])]
        found[row[given], signal] = column[given]
        age[row[given]] = np.maximum(age[row[given]], readings.age[given])
    read = age >= 0
    return life[begins][read], slot[begins][read], age[read], found[read]
