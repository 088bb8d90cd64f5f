"""Lives as rows: one for each inspection, at risk until the next."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np

from app.core.arrays import Flags, Floats, Integers
from app.core.wording import figure
from app.solvers.hazard_fit.definition import FitLife
from app.solvers.indicators import Past, changes
from app.solvers.lifetime.remaining_life import slot_of
from app.solvers.screening import bad_values

UNWATCHED_INTERVALS = 2
"""A unit that goes longer than this without a first reading was not being inspected."""


@dataclass(frozen=True)
class Records:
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
    failure_row: Integers
    """The row of each failure or repair, in order of life and age."""
    failure_age: Floats
    signals: list[str]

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
        """How many failures there are, repairs included."""
        return len(self.failure_row)

    def of_lives(self, chosen: Flags) -> "Records":
        """The rows of some of the lives."""
        kept = chosen[self.place]
        failures = kept[self.failure_row]
        return Records(
            self.life[kept],
            self.slot[kept],
            self.start[kept],
            self.end[kept],
            self.values[kept],
            self.fresh[kept],
            (np.cumsum(kept) - 1)[self.failure_row[failures]],
            self.failure_age[failures],
            self.signals,
        )

    def fresh_in(self, names: Iterable[str]) -> Flags:
        """Whether each row has a fresh value of any of these signals."""
        return np.asarray(self.fresh[:, [self.signals.index(name) for name in names]].any(axis=1))

    def failing_later(self, rows: Integers, further: Floats) -> "Records":
        """The same, if the lives that end in these rows had run on for so long, and failed."""
        end = self.end.copy()
        end[rows] += further
        failure_row, ages = (
            np.append(self.failure_row, rows),
            np.append(self.failure_age, end[rows]),
        )
        order = np.lexsort((ages, failure_row))
        return replace(self, end=end, failure_row=failure_row[order], failure_age=ages[order])

    def while_watched(self, interval: float) -> "Records":
        """The same rows, without the time and failures of units that nobody was inspecting."""
        unread = np.isnan(self.values).all(axis=1)
        watched_until = self.start + UNWATCHED_INTERVALS * interval
        end = np.where(unread, np.minimum(self.end, watched_until), self.end)
        kept = self.failure_age <= end[self.failure_row]
        return replace(
            self, end=end, failure_row=self.failure_row[kept], failure_age=self.failure_age[kept]
        )


@dataclass(frozen=True)
class Readings:
    """The readings that were made during a life, in order of life and age."""

    life: Integers
    age: Floats
    values: Floats
    """`[reading, signal]`, with NaN for no value and for a bad one."""
    set_aside: list[tuple[str, float, str]]
    """Each bad value's signal, the value, and where it is."""

    @classmethod
    def of(cls, lives: Sequence[FitLife], signals: Sequence[str]) -> "Readings":
        """Gather and screen the readings. One at the end of a failed life describes the wreck."""
        given = [each.readings if signals else [] for each in lives]
        life = np.repeat(np.arange(len(lives)), [len(each) for each in given])
        age = np.fromiter((reading["age"] for reading in chain(*given)), float, len(life))
        cells = (map(reading["values"].get, signals) for reading in chain(*given))
        values = np.fromiter(chain.from_iterable(cells), float, len(life) * len(signals))
        end = np.array([each.end_age for each in lives], dtype=float)[life]
        failed = np.array([each.failed for each in lives], dtype=bool)[life]
        rows = np.flatnonzero(np.where(failed, age < end, age <= end))
        rows = rows[np.lexsort((age[rows], life[rows]))]
        values = np.asfortranarray(values.reshape(len(life), len(signals))[rows])
        life, age, set_aside = life[rows], age[rows], []
        for name, column in zip(signals, values.T, strict=True):
            for row in np.flatnonzero(bad_values(life, column)).tolist():
                place = f"in {lives[life[row]].label(life[row])} at age {figure(age[row])}"
                set_aside.append((name, float(column[row]), place))
                column[row] = np.nan
        return cls(life, age, values, set_aside)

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
    lives: Sequence[FitLife], readings: Readings, signals: list[str], interval: float | None
) -> Records:
    """Cut lives into rows. With no `interval` no reading counts."""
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
    failures = np.array(
        [
            number + 1j * failure
            for number, each in enumerate(lives)
            for failure in sorted([*each.repairs, *[each.end_age] * each.failed])
            if failure > each.entry_age
        ],
        dtype=complex,
    )
    # NumPy orders complex numbers by their real part first: here, by life and then by age.
    failure_row = np.searchsorted(life + 1j * start, failures) - 1
    return Records(life, slot, start, until, values, fresh, failure_row, failures.imag, signals)


def _inspections(
    readings: Readings, interval: float | None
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
