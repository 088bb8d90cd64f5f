"""Finding where a signal shows a new unit at another time than the event that was logged for it.

A work order is often closed days after the work. The new unit's first readings then count as the
old one's last, and failures seem to come from units that looked as good as new.

Readings here are one signal's, in order of life and age. `ends` and `failed` are by life.
"""

from typing import NamedTuple

import numpy as np

from app.core.arrays import Flags, Floats, Integers
from app.solvers.screening import usual_step

_WORN_STEPS = 5
"""A worn unit's value is this many usual steps from a new one's."""
_AS_NEW = 0.25
"""Of the way from a new unit's value to that."""
_NEAR_AN_END = 0.1
"""Of a life."""
_FEWEST, _LEAST_SHARE = 3, 0.1
"""Of the failures. Fewer late leaps of one signal may be its noise."""


class Leaps(NamedTuple):
    """The readings that are as good as new, straight after one that is worn."""

    place: Integers
    is_early: Flags
    """Whether it comes near the start of its life, so that those before it are the old unit's."""
    is_late: Flags
    """Whether it comes near the end, and those after it stay as new."""
    follows_wear: Flags
    """Whether the worn value was more than a lone spike."""


def leaps_of(life: Integers, age: Floats, value: Floats, ends: Floats) -> Leaps:
    """Find each leap from worn to new."""
    follows = life[1:] == life[:-1]
    steps = np.abs(np.diff(value))[follows]
    if not steps.any():
        return Leaps(life[:0], *np.zeros((3, 0), bool))
    firsts = np.flatnonzero(np.append(True, ~follows))
    wear = np.abs(value - np.median(value[firsts]))
    worn = _WORN_STEPS * usual_step(steps[steps > 0])
    place = 1 + np.flatnonzero(follows & (wear[:-1] > worn) & (wear[1:] < _AS_NEW * wear[:-1]))
    own = firsts.searchsorted(place, "right") - 1
    first, end = firsts[own], np.append(firsts[1:], len(life))[own]
    near = _NEAR_AN_END * ends[life[place]]
    is_late = (place == end - 1) | (age[place] > ends[life[place]] - near)
    for each in np.flatnonzero(is_late).tolist():
        is_late[each] = wear[place[each] : end[each]].max() < 2 * _AS_NEW * wear[place[each] - 1]
    is_early = (wear[first] > worn) & ((place == first + 1) | (age[place] < near))
    return Leaps(place, is_early, is_late, wear[np.maximum(place - 2, first)] > worn / 2)


def logged_late(life: Integers, age: Floats, value: Floats, ends: Floats, failed: Flags) -> Floats:
    """By life, the age of the next unit's first reading, or infinity.

    There are none unless this is common, nor if the signal leaps so all along, as at each cleaning.
    """
    leaps, found = leaps_of(life, age, value, ends), np.full(len(ends), np.inf)
    late = leaps.place[leaps.is_late]
    np.minimum.at(found, life[late], age[late])
    is_common = np.isfinite(found[failed]).sum() >= max(_FEWEST, _LEAST_SHARE * failed.sum())
    return found if is_common and 2 * len(late) > len(leaps.place) else np.full(len(ends), np.inf)
