"""Indicators: numbers that say how worn a unit is, from its readings so far.

An indicator mixes one or more signals, so that more is worse, and takes one *view* of the mix. Its
value at a reading comes from that reading and from a *memory* of the unit's inspections in earlier
slots. So it never depends on what came later, and a feed cannot outweigh the planned rounds.
"""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from app.core.arrays import Flags, Floats, Integers
from app.core.fields import Output

View = Literal["level", "rise", "trend", "total", "scatter"]

_HIGHEST = 3
"""No normal level is above the fleet's by more standard deviations between units."""


class Past(NamedTuple):
    """Where each row of a table of values stands. Rows are in order of unit and age."""

    unit: Integers
    slot: Integers
    fresh: Flags
    """`[row, signal]`: whether the value is from the row's own slot."""
    remembered: Flags
    """Whether the row is the last inspection of its slot."""


class Memory(NamedTuple):
    """What came before each row. A view leaves at 0 what it does not need."""

    earlier: Floats
    """How many inspections."""
    gap: Floats
    """The slots since the last of them."""
    smooth: Floats
    smoother: Floats
    """`smooth`, smoothed again: the two differ by the trend."""
    total: Floats
    level: Floats
    """The unit's own normal level."""


MEMORY_COLUMNS = len(Memory._fields)


class Indicator(Output):
    """One view of a mix of signals. More is worse."""

    weights: dict[str, float]
    """The mix is the sum of each signal's weight times its distance from its centre."""
    centre: dict[str, float]
    """By signal, its value in a young unit; the logarithm of that if it is `logged`."""
    logged: dict[str, float] = Field(default_factory=dict)
    """The signals whose logarithm is taken, each with the least value that it counts as."""
    view: View = "level"
    """The mix's `level`, its `rise` above the unit's own normal level, its `trend`, its running
    `total`, or its `scatter`: how far it strays, either way, from the unit's mean so far."""
    decay: float = 0.0
    """The weight that smoothing leaves to the past at each inspection; 0 is no smoothing."""
    lead: float = 0.0
    """How much of the trend is added to the smoothed level."""
    noise: float = 0.0
    """For a `rise`: the standard deviation of one value."""
    likeness: float = 1.0
    """For a `rise`: how many of a unit's own values the fleet's normal level is worth."""

    def _part(self, name: str, values: Floats) -> Floats:
        if name in self.logged:
            values = np.log(np.maximum(values, self.logged[name]))
        return self.weights[name] * (values - self.centre[name])

    def parts(self, values: Floats, signals: Sequence[str]) -> Floats:
        """`[row, signal]`: what each signal adds to the mix. NaN if it has no value or no part."""
        found = np.full((len(values), len(signals)), np.nan)
        for name in self.weights:
            found[:, signals.index(name)] = self._part(name, values[:, signals.index(name)])
        return found

    def mix(self, values: Floats, signals: Sequence[str]) -> Floats:
        """Each row's mix, or NaN if it has none of the signals. A missing one is at its centre."""
        total, known = np.zeros(len(values)), np.zeros(len(values), dtype=bool)
        for name in self.weights:
            part = self._part(name, values[:, signals.index(name)])
            missing = np.isnan(part)
            total += np.where(missing, 0.0, part)
            known |= ~missing
        return np.where(known, total, np.nan)

    def moved(self, name: str, values: Floats, steps: Floats) -> Floats:
        """Values of one signal after these steps, which are in its logarithm if it is logged."""
        if name in self.logged:
            return np.asarray(np.maximum(values, self.logged[name]) * np.exp(steps.clip(-50, 50)))
        return values + steps

    def normal_value(self, name: str) -> float:
        """One signal's value in a young unit, in its own unit."""
        return math.exp(self.centre[name]) if name in self.logged else self.centre[name]

    def recall(self, mix: Floats, past: Past, signals: Sequence[str]) -> Memory:
        """Each row's memory. A row with no fresh value has that of the last row that had one."""
        columns = [signals.index(name) for name in self.weights]
        fresh = past.fresh[:, columns].any(axis=1) & ~np.isnan(mix)
        kept = np.flatnonzero(fresh & past.remembered)
        if not len(kept):
            return Memory(*np.zeros((MEMORY_COLUMNS, len(mix))))
        rows = np.arange(len(mix))
        last_fresh = np.maximum.accumulate(np.where(fresh, rows, 0))
        slot_begins = np.maximum.accumulate(np.where(changes(past.unit, past.slot), rows, 0))
        before = kept.searchsorted(slot_begins[last_fresh]) - 1
        has_past = (before >= 0) & (past.unit[kept[before]] == past.unit)
        after = self._after_each(mix[kept], past.unit[kept], past.slot[kept])
        gap = np.where(has_past, past.slot[last_fresh] - past.slot[kept[before]], 0.0)
        return Memory(*(np.where(has_past, each[before], 0.0) for each in after))._replace(gap=gap)

    def steady(self, mix: Floats) -> Memory:
        """A memory for readings whose past is not known: normal at first, and long as they are now.

        A running total and a scatter cannot be guessed, and are NaN.
        """
        long, nothing = np.full(len(mix), 1e6), np.zeros(len(mix))
        if self.view in ("total", "scatter"):
            return Memory(long, nothing + 1, *np.full((4, len(mix)), np.nan))
        return Memory(long, nothing + 1, mix, mix, nothing, nothing)

    def value(self, mix: Floats, memory: Memory) -> Floats:
        """Each row's value, given its memory."""
        if self.view == "total":
            return memory.total + mix * memory.gap
        keep = self._keep(memory.earlier, memory.gap)
        if self.view == "scatter":
            mean = (memory.total + mix) / (memory.earlier + 1)
            return np.asarray(keep * memory.smooth + (1 - keep) * np.abs(mix - mean))
        smooth = keep * memory.smooth + (1 - keep) * mix
        trend = keep * (smooth - memory.smoother)
        if self.view == "trend":
            return np.asarray(trend)
        level = smooth + self.lead * trend
        if self.view == "level":
            return np.asarray(level)
        normal = self._normal(memory.total + mix, memory.earlier + 1)
        return np.asarray(
            level - np.where(memory.earlier, np.minimum(memory.level, normal), normal)
        )

    def of_mix(self, mix: Floats, past: Past, signals: Sequence[str]) -> Floats:
        """Each row's value, in a table that holds its units' whole pasts."""
        if self.view == "level" and not self.decay:
            return mix
        return self.value(mix, self.recall(mix, past, signals))

    def _keep(self, count: Floats, gap: Floats) -> Floats:
        """The weight of the past. While that is short, smoothing is a plain mean."""
        return np.asarray(np.minimum(self.decay**gap, count / (count + 1)))

    def _normal(self, total: Floats, count: Floats) -> Floats:
        """A level that the unit's normal one is unlikely to be above, given its first values.

        The least of these so far draws on a long quiet spell, and is not lifted by an early fault.
        A unit that is first read when worn is held against the highest that the fleet shows.
        """
        worth, highest = count + self.likeness, _HIGHEST * self.noise / math.sqrt(self.likeness)
        return np.asarray(np.minimum(total / worth, highest) + self.noise / np.sqrt(worth))

    def _after_each(self, mix: Floats, unit: Integers, slot: Integers) -> Memory:
        """The memory once each of these inspections has entered it."""
        places, first = np.arange(len(mix)), changes(unit)
        earlier = (places - np.maximum.accumulate(np.where(first, places, 0))).astype(float)
        gap = np.where(first, 0.0, np.diff(slot, prepend=0))
        keep, goes_on = self._keep(earlier, gap), np.where(first, 0.0, 1.0)
        smooth = smoother = total = level = np.zeros(len(mix))
        if self.view == "total":
            total = _accumulated(mix * gap, goes_on)
        elif self.view == "scatter":
            total = _accumulated(mix, goes_on)
            smooth = _accumulated((1 - keep) * np.abs(mix - total / (earlier + 1)), keep)
        else:
            smooth = _accumulated((1 - keep) * mix, keep)
            smoother = _accumulated((1 - keep) * smooth, keep)
        if self.view == "rise":
            total = _accumulated(mix, goes_on)
            level = _least_so_far(self._normal(total, earlier + 1), earlier)
        return Memory(earlier + 1, gap, smooth, smoother, total, level)


def changes(*columns: np.ndarray) -> Flags:
    """Whether each row differs, in any of these columns, from the one before. The first does."""
    differs = np.zeros(len(columns[0]), dtype=bool)
    differs[:1] = True
    for column in columns:
        differs[1:] |= column[1:] != column[:-1]
    return differs


def _accumulated(gain: Floats, keep: Floats) -> Floats:
    """Solve `y[n] = keep[n] * y[n - 1] + gain[n]`, reaching twice as far back in each pass."""
    total, keep, reach = gain.copy(), keep.copy(), 1
    while keep.max() > 1e-17:
        total[reach:] += keep[reach:] * total[:-reach]
        keep[reach:] *= keep[:-reach]
        reach *= 2
    return total


def _least_so_far(values: Floats, earlier: Floats) -> Floats:
    """The least of each value and the `earlier` ones before it."""
    least, reach, longest = values.copy(), 1, earlier.max()
    while reach <= longest:
        further = np.where(earlier[reach:] >= reach, least[:-reach], np.inf)
        least[reach:] = np.minimum(least[reach:], further)
        reach *= 2
    return least
