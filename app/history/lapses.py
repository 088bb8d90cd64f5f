"""Finding the times in which nothing was logged for a type, though much must have happened."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.core.arrays import Floats, Integers
from app.history.columns import take
from app.history.stay_table import LEAST_CHANCE, StayTable

_FEWEST_EVENTS = 5
_FAR_LONGER = 2
_SURELY_PASSED = 0.8
"""Of a lapse. Work that is done at each shutdown falls due only at the end of the time between."""


class Lapse(NamedTuple):
    """The time of the last event before a lapse, and of the first record after it."""

    after: int
    until: int

    @property
    def length(self) -> int:
        """In microseconds."""
        return self.until - self.after


def lapses_in(
    stays: StayTable, times: Integers, repairs: Integers, until: int, policy_starts: Sequence[int]
) -> list[Lapse]:
    """The longest gap between the `times` of work, and the time since the last, if they are lapses.

    Each must be twice as long as any other, so that a plant's seasons and shutdowns are none. One
    within the log costs a life of each asset, so it must have hidden the ends of half of them,
    and be shorter than the rest of the log unless only a stray event follows it. `repairs` are
    those of the units in service, which would have gone on failing no less often.
    """
    if len(times) < _FEWEST_EVENTS:
        return []
    gaps, began, found = np.diff(times), int(times[0]), []
    second, first = np.argsort(gaps)[-2:].tolist()
    longest, last = Lapse(*times[first : first + 2].tolist()), Lapse(int(times[-1]), until)
    least, other = math.log(len(times) / LEAST_CHANCE), gaps[first]
    is_outweighed = gaps.sum() >= 2 * longest.length or longest.until == last.after
    if is_outweighed and longest.length > _FAR_LONGER * gaps[second]:
        hazards = _hazards_through(longest, stays.cut_at(*last), began, policy_starts)
        if hazards.sum() > least and -np.expm1(-hazards).mean() >= 0.5:
            found, stays, other = [longest], stays.cut_at(*longest), gaps[second]
    if last.length > _FAR_LONGER * other:
        expected = _hazards_through(last, stays, began, policy_starts).sum()
        if expected + np.count_nonzero(repairs > last.after - last.length) > least:
            found.append(last)
    return found


def _hazards_through(
    lapse: Lapse, stays: StayTable, began: int, policy_starts: Sequence[int]
) -> Floats:
    """For each unit that a lapse found in service, its cumulative hazard of going in that time.

    That is Nelson and Aalen's estimate, by age, from all that was logged outside the lapse. If a
    policy began at about its start, the old practice says nothing, and only failures are expected.
    """
    is_new_practice = any(-1 < (each - lapse.after) / lapse.length < 0.5 for each in policy_starts)
    outside = stays.cut_at(*lapse)
    outside = take(outside, outside.start >= began)
    lengths = outside.end - outside.start
    ages = np.sort(lengths[outside.failed if is_new_practice else outside.ended])
    lengths.sort()
    accrued = np.append(0, np.cumsum(1 / (len(lengths) - lengths.searchsorted(ages))))
    entry = lapse.after - stays.start[(stays.start <= lapse.after) & (stays.end > lapse.after)]
    passed = entry + _SURELY_PASSED * lapse.length
    return np.asarray(accrued[ages.searchsorted(passed)] - accrued[ages.searchsorted(entry)])
