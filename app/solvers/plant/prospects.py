"""What may become of some units' present lives, and sums over it.

Every `start`, `at` and `span` here is age gained from today.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from app.core.arrays import Floats, Integers
from app.solvers.plant.definition import PlantModel, PlantUnit

_AT_ONCE = 400_000
"""About how many spells or pieces one batch of units may have."""


class Spells(NamedTuple):
    """Stretches in service with no inspection, each of which a unit begins with some chance."""

    unit: Integers
    start: Floats
    span: Floats
    age: Floats
    risk: Floats
    chance: Floats


class Removals(NamedTuple):
    """Moments at which the policy replaces a unit, each with its chance."""

    unit: Integers
    at: Floats
    chance: Floats


class SpellPieces(NamedTuple):
    """Spells cut into cells. Those of one spell stand together, in order."""

    spell: Integers
    unit: Integers
    cell: Integers
    start: Floats
    end: Floats


class Reach(NamedTuple):
    """How each unit is to be followed."""

    span: Floats
    """At least this far."""
    slack: Floats
    """Ages this close are equal."""
    pause_from: Floats
    """From here the policy is suspended."""
    pause_to: Floats
    """Here it is released."""

    @classmethod
    def unpaused(cls, span: Floats, slack: Floats) -> "Reach":
        """Follow the policy all the way."""
        never = np.full(len(span), np.inf)
        return cls(span, slack, never, never)


class LifeTotals(NamedTuple):
    """What is expected of one life."""

    planned: float
    failures: float
    length: float
    bills: float
    """What its failures and repairs cost."""


class Wear(ABC):
    """A model, ready to follow its units."""

    def __init__(self, model: PlantModel) -> None:
        self.model = model

    @abstractmethod
    def due(self, units: Sequence[PlantUnit], slack: Floats) -> Floats:
        """The age left until each unit's limit, if it stays as last seen. Below 0 it is past."""

    @abstractmethod
    def follow(self, units: Sequence[PlantUnit], reach: Reach, whole: bool = False) -> "Prospects":
        """The prospects of these units; with `whole`, to the ends of their lives."""

    @abstractmethod
    def follow_new(self, span: float) -> "Prospects":
        """The prospects of one new unit, over at least this much age."""

    @abstractmethod
    def failures(self, risk: Floats, age: Floats, span: Floats) -> Floats:
        """The failures expected in the first `span` of each spell, once it has begun."""

    @abstractmethod
    def uptime(self, risk: Floats, age: Floats, span: Floats) -> Floats:
        """The age that a unit is expected to gain in the same."""

    def bills(self, risk: Floats, age: Floats, span: Floats) -> Floats:
        """What the failures and repairs in the same are expected to cost."""
        return self.model.costs.per_failure * self.failures(risk, age, span)

    @property
    def has_one_price(self) -> bool:
        """Whether the bills are the failures times one cost."""
        return not self.model.costs.modes and self.model.repair_hazard is None

    @property
    @abstractmethod
    def width(self) -> int:
        """How many numbers it takes to follow one unit through one interval."""

    @cached_property
    def cycle(self) -> LifeTotals:
        """A new unit's life. Its length is infinite if the unit may be repaired for ever."""
        return LifeTotals(*self.follow_new(np.inf).totals()[0].tolist())

    @cached_property
    def is_ever_renewed(self) -> bool:
        """False if a new unit may be repaired for ever. It then has no cost rate to plan by."""
        return self.model.costs.ends_life or self.cycle.length < np.inf

    def inspections_in(self, span: float) -> float:
        """How many inspections that can find anything new fall in this much age."""
        return span / self._inspected_every if self._inspected_every else 0

    @cached_property
    def _inspected_every(self) -> float | None:
        return self.model.interval if self.model.is_inspected else None

    def batches(self, spans: Floats, cells: int) -> Iterator[slice]:
        """Cut units into batches that fit in memory, when each is followed over `cells` cells."""
        steps = self.inspections_in(float(spans.max(initial=0)))
        size = max(1, int(_AT_ONCE / ((steps + cells + 1) * self.width)))
        return (slice(first, first + size) for first in range(0, len(spans), size))


@dataclass(frozen=True)
class Prospects:
    """The spells and removals of some units."""

    wear: Wear
    spells: Spells
    removals: Removals
    beyond: Floats
    """`[unit, 4]`: the `LifeTotals` of what comes after those, where whole lives were asked for."""

    @classmethod
    def of(
        cls, wear: Wear, spells: Sequence[Spells], removals: Sequence[Removals], beyond: Floats
    ) -> "Prospects":
        """Join the spells and the removals that were found step by step."""
        every_spell = Spells(*map(np.concatenate, zip(*spells, strict=True)))
        every_removal = Removals(*map(np.concatenate, zip(*removals, strict=True)))
        return cls(wear, every_spell, every_removal, beyond)

    def totals(self) -> Floats:
        """`[unit, 4]`: the `LifeTotals` of each unit's whole prospects."""
        spells, count = self.spells, len(self.beyond)
        whole = spells.risk, spells.age, spells.span
        sums = [
            np.bincount(self.removals.unit, self.removals.chance, count),
            np.bincount(spells.unit, spells.chance * self.wear.failures(*whole), count),
            np.bincount(spells.unit, spells.chance * self.wear.uptime(*whole), count),
            np.bincount(spells.unit, spells.chance * self.wear.bills(*whole), count),
        ]
        return np.asarray(self.beyond + np.stack(sums, axis=1))

    def pieces(self, widths: Floats, cells: int) -> SpellPieces:
        """Cut the spells into the first `cells` cells, which are `widths[unit]` wide."""
        spells = self.spells
        width, ends = widths[spells.unit], spells.start + spells.span
        first = np.minimum(spells.start / width, cells).astype(np.int64)
        counts = np.ceil(np.minimum(ends / width, cells)).astype(np.int64) - first
        counts = np.where(first < cells, np.maximum(counts, 1), 0)
        spell = np.repeat(np.arange(len(first)), counts)
        cell = np.arange(len(spell)) + (first - counts.cumsum() + counts)[spell]
        width = width[spell]
        start = np.maximum(cell * width, spells.start[spell])
        end = np.clip((cell + 1) * width, start, ends[spell])
        return SpellPieces(spell, spells.unit[spell], cell, start, end)

    def failures_in(self, pieces: SpellPieces) -> Floats:
        """The failures expected in each piece."""
        return self._gains(pieces, self.wear.failures(*self._so_far(pieces)))

    def bills_in(self, pieces: SpellPieces, failures: Floats) -> Floats:
        """What failures and repairs cost in each piece, given its `failures_in`."""
        if self.wear.has_one_price:
            return self.wear.model.costs.per_failure * failures
        return self._gains(pieces, self.wear.bills(*self._so_far(pieces)))

    def uptime_in(self, pieces: SpellPieces) -> Floats:
        """The age that is expected to be gained in each piece."""
        return self._gains(pieces, self.wear.uptime(*self._so_far(pieces)))

    def _so_far(self, pieces: SpellPieces) -> tuple[Floats, Floats, Floats]:
        spells, own = self.spells, pieces.spell
        return spells.risk[own], spells.age[own], pieces.end - spells.start[own]

    def _gains(self, pieces: SpellPieces, so_far: Floats) -> Floats:
        gains = so_far.copy()
        gains[1:] -= so_far[:-1] * (pieces.spell[1:] == pieces.spell[:-1])
        return np.asarray(gains * self.spells.chance[pieces.spell])
