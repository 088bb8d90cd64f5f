"""Lives and readings as pieces of time at risk, each with the values known at its start."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from app.core.arrays import Flags, Floats, Integers
from app.core.wording import figure
from app.solvers.hazard_fit.definition import FitLife
from app.solvers.lifetime.remaining_life import slot_of
from app.solvers.screening import bad_values


@dataclass(frozen=True)
class Pieces:
    """One piece `(start, end]` an inspection, in order of life and age.

    An inspection at the very end of a life is a piece of no length: it adds no risk, but it shows
    a move between states, and a policy would have acted on it.
    """

    signals: list[str]
    life: Integers
    """The position of each piece's life in the definition."""
    start: Floats
    end: Floats
    values: Floats
    """`[signal, piece]`"""
    failure_piece: Integers
    """The piece of each failure or repair, in order of life and age."""
    failure_age: Floats

    @cached_property
    def length(self) -> Floats:
        """Each piece's time at risk."""
        return self.end - self.start

    @cached_property
    def first(self) -> Flags:
        """Whether each piece is the first of its life."""
        return _changes(self.life)

    @property
    def last(self) -> Flags:
        """Whether each piece is the last of its life."""
        return np.roll(self.first, -1)

    @cached_property
    def oldest_age(self) -> float:
        """The greatest age at risk."""
        return float(self.end.max())

    def of_lives(self, chosen: Flags) -> "Pieces":
        """The pieces of the lives whose entry in `chosen` is true."""
        kept = chosen[self.life]
        failures = kept[self.failure_piece]
        return Pieces(
            self.signals,
            self.life[kept],
            self.start[kept],
            self.end[kept],
            self.values.compress(kept, axis=1),
            (np.cumsum(kept) - 1)[self.failure_piece[failures]],
            self.failure_age[failures],
        )


@dataclass(frozen=True)
class LeftOut:
    """The lives and failures that the fit cannot use, by position in the definition."""

    lives: list[int]
    """Those with no time at risk."""
    failures: list[int]
    """The life of each failure that came before its time at risk."""
    values: list[tuple[str, float, str]]
    """The bad values: each one's signal, the value, and where it is."""


def prepare(
    lives: Sequence[FitLife], signals: Sequence[str], interval: float | None
) -> tuple[Pieces, LeftOut]:
    """Cut lives into pieces, and list what is left out.

    A signal with no value anywhere is not among the pieces' signals.
    """
    entry = np.array([each.entry_age for each in lives], dtype=float)
    end = np.array([each.end_age for each in lives], dtype=float)
    failed = np.array([each.failed for each in lives])
    life, age, values = _readings(lives, signals)
    bad = _set_aside(life, age, values, signals)
    measured = np.asarray(~np.isnan(values).all(axis=1))
    if measured.any():
        values = values if measured.all() else values[measured]
        life, age, values = inspections(life, age, values, entry, end, failed, interval)
    else:
        life = np.flatnonzero(entry < end)
        age, values = entry[life], np.zeros((0, len(life)))
    until = np.where(np.roll(_changes(life), -1), end[life], np.roll(age, -1))

    repaired = np.repeat(np.arange(len(lives)), [len(each.repairs) for each in lives])
    repairs = np.fromiter(chain.from_iterable(each.repairs for each in lives), float)
    failures = np.sort(_keys(np.append(repaired, np.flatnonzero(failed)), [*repairs, *end[failed]]))
    failure_life = failures.real.astype(np.int64)
    piece = np.searchsorted(_keys(life, age), failures) - 1
    at_risk = np.append(life, -1)[piece] == failure_life

    names = [name for name, kept in zip(signals, measured, strict=True) if kept]
    unused = np.flatnonzero(np.bincount(life, minlength=len(lives)) == 0)
    return (
        Pieces(names, life, age, until, values, piece[at_risk], failures.imag[at_risk]),
        LeftOut(unused.tolist(), failure_life[~at_risk].tolist(), bad),
    )


def _readings(lives: Sequence[FitLife], signals: Sequence[str]) -> tuple[Integers, Floats, Floats]:
    """Each reading's life and age, and `values[signal, reading]` with NaN for no value."""
    readings = [reading for each in lives for reading in each.readings] if signals else []
    counts = [len(each.readings) if signals else 0 for each in lives]
    life = np.repeat(np.arange(len(lives)), counts)
    age = np.array([reading["age"] for reading in readings], dtype=float)
    cells = chain.from_iterable(map(reading["values"].get, signals) for reading in readings)
    values = np.fromiter(cells, float, len(readings) * len(signals))
    return life, age, values.reshape(len(readings), len(signals)).T


def _set_aside(
    life: Integers, age: Floats, values: Floats, signals: Sequence[str]
) -> list[tuple[str, float, str]]:
    """Put NaN in place of each bad value, and list them."""
    order, found = np.argsort(_keys(life, age), kind="stable"), []
    for name, own in zip(signals, values, strict=True):
        bad = order[bad_values(life[order], own[order])]
        found += [(name, own[n], f"in life {life[n]} at age {figure(age[n])}") for n in bad]
        own[bad] = np.nan
    return found


def inspections(
    life: Integers,
    age: Floats,
    values: Floats,
    entry: Floats,
    end: Floats,
    failed: Flags,
    interval: float | None,
) -> tuple[Integers, Floats, Floats]:
    """The readings that count as inspections, each with every signal's last value."""
    blank = np.isnan(values)
    # A reading at the end of a failed life describes the wreck.
    in_life = np.where(failed[life], age < end[life], age <= end[life])
    rows = np.flatnonzero(in_life & ~blank.all(axis=0))
    rows = rows[np.argsort(_keys(life[rows], age[rows]), kind="stable")]
    life, position = life[rows], np.arange(len(rows))
    age = np.maximum(age[rows], entry[life])

    def last_seen(signal: int) -> Integers:
        return np.maximum.accumulate(np.where(blank[signal, rows], -1, position))

    life_begins = np.maximum.accumulate(np.where(_changes(life), position, 0))
    complete = np.roll(_changes(life) | _changes(age), -1)  # The last of those at one age.
    for signal in range(len(values)):
        complete &= last_seen(signal) >= life_begins
    kept = np.flatnonzero(complete)
    if interval is not None:
        kept = kept[_changes(life[kept]) | _changes(slot_of(age[kept], interval))]
    kept = kept[~_changes(life[kept]) | (age[kept] < end[life[kept]])]  # A life with no time.
    carried = np.empty((len(values), len(kept)))
    for signal in range(len(values)):
        carried[signal] = values[signal, rows[last_seen(signal)[kept]]]
    return life[kept], age[kept], carried


def _changes(series: Floats | Integers) -> Flags:
    """Whether each entry differs from the one before. The first does."""
    found = np.ones(len(series), dtype=bool)
    found[1:] = series[1:] != series[:-1]
    return found


def _keys(life: Integers, age: Floats | list[float]) -> np.ndarray:
    """Keys that order by life, then age, which is how NumPy orders complex numbers."""
    return np.asarray(life + 1j * np.asarray(age, dtype=float))
