"""A long-run policy read in the plainest way: the oracle for the rules that judge units."""

import math
from dataclasses import dataclass

import numpy as np

from app.solvers.lifetime.remaining_life import WearModel, slot_of
from app.solvers.long_run_limit.results import LongRunPolicy


@dataclass(frozen=True)
class Due:
    """When a policy will order a replacement, should the unit not fail first."""

    chance: float
    """That it does so within the time asked about."""
    median: float | None
    """The time from now by which it is more likely than not; None if not within that time."""


def due(wear, age, state, waits, within, next_inspection=None):
    """Whether and when a replacement is ordered in the next `within`.

    `waits` takes the ages of successive inspections, the first being now, and is as below.
    """
    first = wear.interval if next_inspection is None else next_inspection
    times = np.zeros(1)
    if first <= within * (1 + 1e-9) and math.isfinite(first):
        later = int(min((within - first) / wear.interval + 1e-9, 20_000))
        times = np.append(times, first + wear.interval * np.arange(later + 1))
    moments = times[:, None] + waits(age + times)
    ordered = (moments < np.append(times[1:], math.inf)[:, None]) & np.isfinite(moments)
    ordered &= moments <= within * (1 + 1e-9)
    shares, taken = np.eye(wear.states)[state], np.zeros(moments.shape)
    for inspection, goes in enumerate(ordered):
        taken[inspection] = shares * goes
        shares = (shares - taken[inspection]) @ wear.transition
        if shares.sum() < 1e-12:
            break
    when, chances = moments[taken > 0], taken[taken > 0]
    order = np.argsort(when)
    likely = when[order][np.cumsum(chances[order]) > 0.5]
    return Due(min(float(chances.sum()), 1.0), float(likely[0]) if len(likely) else None)


@dataclass(frozen=True)
class UnitPolicy:
    wear: WearModel
    policy: LongRunPolicy

    @classmethod
    def of(cls, definition, result):
        return cls(definition.wear, result)

    def waits(self, ages):
        """`wait[age, state]`: how long after an inspection at that age the unit is due.

        A policy that replaces only at inspections is read at the age's slot, and gives 0 or
        infinity.
        """
        at_inspections = self.policy.replace_at == "inspections"
        if at_inspections:
            # Windows start and end on inspections, so the middle of a slot is safe from rounding.
            ages = (slot_of(ages, self.wear.interval) + 0.5) * self.wear.interval
        waits = np.full((len(ages), self.wear.states), math.inf)
        for window in self.policy.replacement_windows:
            ahead = ages < (window.until_age or math.inf)
            wait = np.where(ahead, np.maximum(window.from_age - ages, 0.0), math.inf)
            waits[:, window.state] = np.minimum(waits[:, window.state], wait)
        return np.where(waits > 0, math.inf, 0.0) if at_inspections else waits

    def replaces(self, age, state):
        return bool(self.waits(np.array([age], dtype=float))[0, state] == 0)

    def due(self, age, state, within, next_inspection=None):
        def waits(ages):
            found = self.waits(ages)
            if next_inspection is not None and self.policy.replace_at == "inspections":
                found[0] = math.inf  # Between inspections nothing can be ordered.
            return found

        return due(self.wear, age, state, waits, within, next_inspection)
