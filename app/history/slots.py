"""Age cut into slots, one an interval, each centred on a planned inspection."""

import math
from dataclasses import dataclass

import numpy as np

from app.core.arrays import Floats, Integers

ROUNDING = 1e-9
"""An age within this share of an interval, or of a window, of an edge lies on it."""
PARTS = 8
"""A slot is cut into this many equal parts."""
LOOKED_AT = 4
"""How many of a signal's first values in each part of a slot are looked at."""

_MOST_SLOTS = 2.0**58


@dataclass(frozen=True)
class Slots:
    """The slots of several units. Methods take each entry's unit as an index."""

    interval: float | None
    """With none there is one slot, which never passes."""
    origins: Floats
    """Each unit's age at the middle of its slot 0."""
    awaits_reading: bool
    """Whether a slot stays open for half an interval after its planned age."""

    def _elapsed(self, unit: Integers, age: Floats) -> Floats:
        if self.interval is None:
            return np.zeros(len(age))
        with np.errstate(over="ignore"):
            intervals = (age - self.origins[unit]) / self.interval
        return np.asarray(np.clip(intervals, -_MOST_SLOTS, _MOST_SLOTS) + ROUNDING)

    def part(self, unit: Integers, age: Floats) -> Integers:
        """The part in which each age lies. Its slot is `part // PARTS`."""
        return np.floor((self._elapsed(unit, age) + 0.5) * PARTS).astype(np.int64)

    def part_begins(self, unit: int, parts: Integers) -> Floats:
        """The age at which each of one unit's parts begins."""
        intervals = parts / PARTS - 0.5 - ROUNDING
        return np.asarray(self.origins[unit] + intervals * (self.interval or math.inf))

    def last_passed(self, unit: Integers, age: Floats) -> Integers:
        """The last slot that has passed by each age."""
        waits = 0.5 if self.awaits_reading else 0.0
        return np.floor(self._elapsed(unit, age) - waits).astype(np.int64)

    def planned_age(self, unit: Integers, slot: Integers | Floats) -> Floats:
        """The age of each slot's planned inspection."""
        if self.interval is None:
            return np.full(len(unit), math.inf)
        return np.asarray(self.origins[unit] + slot * self.interval)

    def passes_at(self, unit: Integers, slot: Integers | Floats) -> Floats:
        """The age at which each slot passes."""
        waits = 0.5 if self.awaits_reading else 0.0
        return self.planned_age(unit, np.asarray(slot + waits, dtype=float))
