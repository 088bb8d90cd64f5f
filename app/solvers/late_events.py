"""Finding where a signal shows that the next unit was in before the event that was logged for it.

A work order is often closed days after the work. The new unit's first readings then count as the
old one's last, and failures seem to come from units that looked as good as new.
"""

import numpy as np

from app.core.arrays import Flags, Floats, Integers
from app.core.wording import counted

_WORN_STEPS = 5
"""A worn unit's value is this many usual steps from a new one's."""
_AS_NEW = 0.25
"""Of the way from a new unit's value to that."""
_LAST_PART = 0.1
_FEWEST, _LEAST_SHARE = 3, 0.1
"""Of the failures. Fewer such leaps of one signal may be its noise."""


def renewed_at(life: Integers, age: Floats, value: Floats, ends: Floats, failed: Flags) -> Floats:
    """By life, the age at which one signal leaps from worn to new near the end, or infinity.

    The readings are in order of life and age. `ends` and `failed` are by life.
    """
    found, never = np.full(len(ends), np.inf), np.full(len(ends), np.inf)
    follows = life[1:] == life[:-1]
    if not follows.any():
        return never
    firsts = np.flatnonzero(np.append(True, ~follows))
    lasts = np.append(firsts[1:], len(life)) - 1
    wear = np.abs(value - np.median(value[firsts]))
    step = np.percentile(np.abs(np.diff(value))[follows], 80) / 1.6
    leaps = follows & (wear[:-1] > _WORN_STEPS * step) & (wear[1:] < _AS_NEW * wear[:-1])
    after = np.flatnonzero(leaps) + 1
    last = lasts[lasts.searchsorted(after)]
    is_late = (after == last) | (age[after] > (1 - _LAST_PART) * ends[life[after]])
    if 2 * np.count_nonzero(is_late) <= len(after):  # It does so all along, as at each cleaning.
        return never
    for first, end in zip(after[is_late].tolist(), last[is_late].tolist(), strict=True):
        stays_new = wear[first : end + 1].max() < 2 * _AS_NEW * wear[first - 1]
        if stays_new:
            found[life[first]] = min(found[life[first]], age[first])
    is_common = np.isfinite(found[failed]).sum() >= max(_FEWEST, _LEAST_SHARE * failed.sum())
    return found if is_common else never


def logged_late_warning(lives: int) -> list[str]:
    """A fit's warning, if it has ended any lives so."""
    if not lives:
        return []
    return [
        f"In {counted(lives, 'life', 'lives')} the readings were as good as new again just before "
        "the logged end, so the work was logged late. Each is taken to end at that reading."
    ]
