"""Ending a life where its signals show that the next unit was in before the event was logged.

A work order is often closed days after the work. The new unit's first readings then count as the
old one's last, and failures seem to come from units that looked as good as new.
"""

from collections.abc import Sequence

import numpy as np

from app.core.arrays import Floats, Integers
from app.solvers.advice.records import ScreenedReadings
from app.solvers.hazard_fit.definition import FitLife

_WORN_STEPS = 5
"""A worn unit's value is this many usual steps from a new one's."""
_AS_NEW = 0.25
"""Of the way from a new unit's value to that."""
_LAST_PART = 0.1
_FEWEST, _LEAST_SHARE = 3, 0.1
"""Of the failures. Fewer such jumps of one signal may be its noise."""


def ended_in_time(lives: Sequence[FitLife], readings: ScreenedReadings) -> dict[int, FitLife]:
    """By place, each life that was logged as ending late, cut at its successor's first reading."""
    ends = np.array([life.end_age for life in lives], dtype=float)
    failed = np.array([life.failed for life in lives])
    cuts = np.full(len(lives), np.inf)
    for column in readings.values.T:
        read = ~np.isnan(column)
        life, age = _renewals(readings.life[read], readings.age[read], column[read], ends)
        if np.count_nonzero(failed[np.unique(life)]) >= max(_FEWEST, _LEAST_SHARE * failed.sum()):
            np.minimum.at(cuts, life, age)
    found = {}
    for place in np.flatnonzero(cuts <= ends).tolist():
        whole, cut = lives[place], float(cuts[place])
        if cut > max(whole.entry_age, whole.failed_after or 0) and not whole.repairs:
            own = [each for each in whole.readings if each["age"] < cut]
            found[place] = whole.model_copy(update={"end_age": cut, "readings": own})
    return found


def _renewals(life: Integers, age: Floats, value: Floats, ends: Floats) -> tuple[Integers, Floats]:
    """The lives in which one signal leaps from worn to new near the end and stays so, and when."""
    follows = life[1:] == life[:-1]
    if not follows.any():
        return life[:0], age[:0]
    firsts = np.flatnonzero(np.append(True, ~follows))
    lasts = np.append(firsts[1:], len(life)) - 1
    wear = np.abs(value - np.median(value[firsts]))
    step = np.percentile(np.abs(np.diff(value))[follows], 80) / 1.6
    leaps = follows & (wear[:-1] > _WORN_STEPS * step) & (wear[1:] < _AS_NEW * wear[:-1])
    after = np.flatnonzero(leaps) + 1
    last = lasts[lasts.searchsorted(after)]
    is_late = (after == last) | (age[after] > (1 - _LAST_PART) * ends[life[after]])
    if 2 * np.count_nonzero(is_late) <= len(after):  # It does so all along, as at each cleaning.
        return life[:0], age[:0]
    kept = [
        first
        for first, end in zip(after[is_late].tolist(), last[is_late].tolist(), strict=True)
        if wear[first : end + 1].max() < 2 * _AS_NEW * wear[first - 1]
    ]
    return life[kept], age[kept]
