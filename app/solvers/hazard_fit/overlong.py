"""Finding the few lives that are far too long to be of a kind with the rest, as a slip makes."""

from collections.abc import Sequence

import numpy as np

from app.core.wording import figure
from app.solvers.hazard_fit.definition import FitLife
from app.solvers.screening import first_of

_FEWEST_FAILURES = 5
_LEAST_RATIO = 3
_FEW_FAILURES = 15
"""With this many the gap must be twice the others' spread, between logarithms; with more, less."""
_LEAST_OUTLIVED = 3
"""How many failures the others' late rate would have given such a life in its further age."""


def overlong(lives: Sequence[FitLife]) -> list[int]:
    """The places of the oldest lives, at most one unit in ten, if a wide gap sets them apart.

    The gap must be wide for the spread of the others, so a long tail is believed. And those must
    fail often at their oldest, so the few old units of a young fleet are believed too.
    """
    ends = np.array([life.end_age for life in lives], dtype=float)
    counts = np.array([life.count for life in lives])
    order = np.argsort(-ends)
    is_few = counts[order].cumsum()[:-1] <= max(1, counts.sum() // 10)
    gaps = np.flatnonzero(is_few & (ends[order[:-1]] > _LEAST_RATIO * ends[order[1:]]))
    for last in gaps[::-1].tolist():
        others = [lives[place] for place in order[last + 1 :]]
        if _is_beyond(float(ends[order[last]]), others):
            return sorted(order[: last + 1].tolist())
    return []


def _is_beyond(age: float, others: Sequence[FitLife]) -> bool:
    """Whether the other lives, the oldest first, rule out such an age."""
    failures = [(life.end_age, life.count) for life in others if life.failed]
    if sum(count for _, count in failures) < _FEWEST_FAILURES:
        return False
    ages, counts = np.array(sorted(failures)).T
    usual = float(ages[counts.cumsum().searchsorted(counts.sum() / 2)])
    oldest, spreads = others[0].end_age, 1 + _FEW_FAILURES / counts.sum()
    if not usual or np.log(age / oldest) < spreads * np.log(oldest / usual):
        return False
    at_risk = sum(life.count * max(life.end_age - max(life.entry_age, usual), 0) for life in others)
    return bool(counts[ages >= usual].sum() * (age - oldest) > _LEAST_OUTLIVED * at_risk)


def named(lives: Sequence[FitLife], places: Sequence[int]) -> str:
    """The first few of these lives with their ages, and what to do: the end of a warning."""
    some = [f"{lives[n].label(n)} at age {figure(lives[n].end_age)}" for n in places[:3]]
    return f"{first_of(some, len(places))}. Look for a slip in a date or an age."
