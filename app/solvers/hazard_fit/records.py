"""Lives and readings as pieces of time at risk, each with the values known at its start."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np

from app.core.arrays import Flags, Floats, Integers
from app.core.wording import figure
from app.solvers.hazard_fit.definition import OTHER, FitLife
from app.solvers.indicators import changes
from app.solvers.lifetime.remaining_life import slot_of
from app.solvers.screening import bad_values

REPAIR = -1
"""The cause of a minor repair, where those are fitted apart from failures."""


@dataclass(frozen=True)
class RiskPieces:
    """One piece `(start, end]` an inspection, in order of life and age.

    An inspection at the very end of a life is a piece of no length: it adds no risk, but it shows
    a move between states, and a policy would have acted on it. A failure that was found later is
    put midway in `end` and `failure_age`; only the likelihood goes by its whole span.
    """

    signals: list[str]
    life: Integers
    """The position of each piece's life in the definition."""
    start: Floats
    end: Floats
    values: Floats
    """`[signal, piece]`"""
    count: Floats
    """How many units each piece stands for."""
    modes: list[str]
    """The names of the failure modes. With no modes there is one, and it is empty."""
    failure_piece: Integers
    """The piece of each failure or repair, in order of life and age."""
    failure_after: Floats
    failure_by: Floats
    """It came in `(failure_after, failure_by]`, or at that age if the two are equal."""
    failure_cause: Integers
    """Its place among `modes`, or `REPAIR`."""

    @cached_property
    def failure_age(self) -> Floats:
        """Each failure's age, or the middle of its span."""
        return (self.failure_after + self.failure_by) / 2

    @property
    def failure_count(self) -> Floats:
        """How many failures each stands for."""
        return self.count[self.failure_piece]

    @cached_property
    def causes(self) -> list[int]:
        """Those that have a failure: modes in order, then `REPAIR`."""
        seen = np.flatnonzero(np.bincount(self.failure_cause - REPAIR)) + REPAIR
        return sorted(seen.tolist(), key=lambda cause: cause == REPAIR)

    @property
    def exact(self) -> bool:
        """Whether every failure's age is known."""
        return bool((self.failure_after == self.failure_by).all())

    @property
    def exposure(self) -> Floats:
        """Each piece's time at risk, over all the units that it stands for."""
        return self.length * self.count

    @cached_property
    def length(self) -> Floats:
        """Each piece's time at risk."""
        return self.end - self.start

    @cached_property
    def first(self) -> Flags:
        """Whether each piece is the first of its life."""
        return changes(self.life)

    @property
    def last(self) -> Flags:
        """Whether each piece is the last of its life."""
        return np.roll(self.first, -1)

    @cached_property
    def oldest_age(self) -> float:
        """The greatest age at risk."""
        return float(max(self.end.max(), self.failure_by.max(initial=0.0)))

    def of_lives(self, chosen: Flags) -> "RiskPieces":
        """The pieces of the lives whose entry in `chosen` is true."""
        kept = chosen[self.life]
        return self._only(kept, kept[self.failure_piece])

    def thinned(self, interval: float, multiple: int) -> "RiskPieces":
        """The lives, had they been inspected first as they were, and then in every few slots."""
        kept = self.first | (slot_of(self.start, interval) % multiple == 0)
        slots = slot_of(self.start[kept], multiple * interval)
        kept[kept] = self.first[kept] | changes(slots)
        fewer = self._only(kept, np.ones(len(self.failure_piece), dtype=bool))
        return replace(fewer, end=self.end[np.roll(kept, -1)])

    def _only(self, kept: Flags, failures: Flags) -> "RiskPieces":
        """Some pieces and failures. A failure goes to the last piece kept, up to its own."""
        return RiskPieces(
            self.signals,
            self.life[kept],
            self.start[kept],
            self.end[kept],
            self.values.compress(kept, axis=1),
            self.count[kept],
            self.modes,
            (np.cumsum(kept) - 1)[self.failure_piece[failures]],
            self.failure_after[failures],
            self.failure_by[failures],
            self.failure_cause[failures],
        )


@dataclass(frozen=True)
class UnusedRecords:
    """The lives and failures that the fit cannot use, by position in the definition."""

    lives: list[int]
    """Those with no time at risk."""
    failures: list[int]
    """The life of each failure that came before its time at risk."""
    values: list[tuple[str, float, str]]
    """The bad values: each one's signal, the value, and where it is."""


def prepare(
    lives: Sequence[FitLife],
    signals: Sequence[str],
    interval: float | None,
    repairs_apart: bool = False,
) -> tuple[RiskPieces, UnusedRecords]:
    """Cut lives into pieces, and list what is left out.

    A signal with no value anywhere is not among the pieces' signals.
    """
    entry = np.array([each.entry_age for each in lives], dtype=float)
    end = np.array([each.end_age for each in lives], dtype=float)
    failed = np.array([each.failed for each in lives])
    sound = np.array([each.sound_until for each in lives], dtype=float)
    life, age, values = readings_of(lives, signals)
    bad = set_aside(lives, life, age, values, signals)
    measured = np.asarray(~np.isnan(values).all(axis=1))
    if measured.any():
        values = values if measured.all() else values[measured]
        # A unit that was found sound at an age was not yet a wreck at that age.
        watched = np.where(sound < end, np.nextafter(sound, np.inf), end)
        life, age, values = inspections(life, age, values, entry, watched, failed, interval)
    else:
        life = np.flatnonzero(entry < end)
        age, values = entry[life], np.zeros((0, len(life)))
    until = np.where(np.roll(changes(life), -1), ((sound + end) / 2)[life], np.roll(age, -1))

    repaired = np.repeat(np.arange(len(lives)), [len(each.repairs) for each in lives])
    repairs = np.fromiter(chain.from_iterable(each.repairs for each in lives), float)
    modes, cause = _causes(lives, len(repairs), repairs_apart)
    of_life = np.append(repaired, np.flatnonzero(failed))
    after, by = np.append(repairs, sound[failed]), np.append(repairs, end[failed])
    keys = life_age_keys(of_life, (after + by) / 2)
    order = np.argsort(keys, kind="stable")
    piece = np.searchsorted(life_age_keys(life, age), keys[order]) - 1
    at_risk = np.append(life, -1)[piece] == of_life[order]
    used = order[at_risk]

    names = [name for name, kept in zip(signals, measured, strict=True) if kept]
    count = np.array([each.count for each in lives], dtype=float)[life]
    failures = piece[at_risk], after[used], by[used], cause[used]
    unused = np.flatnonzero(np.bincount(life, minlength=len(lives)) == 0)
    return (
        RiskPieces(names, life, age, until, values, count, modes, *failures),
        UnusedRecords(unused.tolist(), of_life[order[~at_risk]].tolist(), bad),
    )


def _causes(lives: Sequence[FitLife], repairs: int, apart: bool) -> tuple[list[str], Integers]:
    """The modes' names, and the cause of each repair and then of each failed life."""
    given = [each.mode for each in lives if each.failed]
    unnamed = OTHER if any(given) else ""
    names = [mode or unnamed for mode in given]
    places = {name: place for place, name in enumerate(sorted({*names, unnamed}))}
    of_repairs = [REPAIR if apart else places[unnamed]] * repairs
    return list(places), np.array(of_repairs + [places[name] for name in names], dtype=np.int64)


def readings_of(
    lives: Sequence[FitLife], signals: Sequence[str]
) -> tuple[Integers, Floats, Floats]:
    """Each reading's life and age, and `values[signal, reading]` with NaN for no value."""
    readings = [reading for each in lives for reading in each.readings] if signals else []
    counts = [len(each.readings) if signals else 0 for each in lives]
    life = np.repeat(np.arange(len(lives)), counts)
    age = np.array([reading["age"] for reading in readings], dtype=float)
    cells = chain.from_iterable(map(reading["values"].get, signals) for reading in readings)
    values = np.fromiter(cells, float, len(readings) * len(signals))
    return life, age, values.reshape(len(readings), len(signals)).T


def set_aside(
    lives: Sequence[FitLife], life: Integers, age: Floats, values: Floats, signals: Sequence[str]
) -> list[tuple[str, float, str]]:
    """Put NaN in place of each bad one of `values[signal, reading]`, and list them."""
    order, found = np.argsort(life_age_keys(life, age), kind="stable"), []
    for name, own in zip(signals, values, strict=True):
        bad = order[bad_values(life[order], own[order])]
        for row in bad.tolist():
            place = f"in {lives[life[row]].label(life[row])} at age {figure(age[row])}"
            found.append((name, float(own[row]), place))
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
    rows = rows[np.argsort(life_age_keys(life[rows], age[rows]), kind="stable")]
    life, position = life[rows], np.arange(len(rows))
    age = np.maximum(age[rows], entry[life])

    def last_seen(signal: int) -> Integers:
        return np.maximum.accumulate(np.where(blank[signal, rows], -1, position))

    life_begins = np.maximum.accumulate(np.where(changes(life), position, 0))
    complete = np.roll(changes(life, age), -1)  # The last of those at one age.
    for signal in range(len(values)):
        complete &= last_seen(signal) >= life_begins
    kept = np.flatnonzero(complete)
    if interval is not None:
        kept = kept[changes(life[kept], slot_of(age[kept], interval))]
    kept = kept[~changes(life[kept]) | (age[kept] < end[life[kept]])]  # A life with no time.
    carried = np.empty((len(values), len(kept)))
    for signal in range(len(values)):
        carried[signal] = values[signal, rows[last_seen(signal)[kept]]]
    return life[kept], age[kept], carried


def life_age_keys(life: Integers | Floats, age: Floats) -> np.ndarray:
    """Keys that order by life, then age, which is how NumPy orders complex numbers."""
    return np.asarray(life + 1j * age)
