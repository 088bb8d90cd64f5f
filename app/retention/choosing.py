"""Which values of a series stay, and what is noted of the others.

A series is cut into stretches at each hour and at each edge that its history needs. Besides the
values around those edges an even sample stays, for policies and fits that come later. Extremes are
only noted, for charts: among the sample they would pass for usual values.
"""

import numpy as np

from app.core.arrays import Flags, Integers
from app.core.time import HOUR, SECOND
from app.history.columns import ends_of_runs, starts_of_runs
from app.retention.needs import KEPT_AFTER, KEPT_BEFORE, Needs
from app.solvers.screening import ERROR_CODES, JUMP
from app.store.readings import Points
from app.store.thinning import REMOVED, Removed

SAMPLE_SPACING = 300 * SECOND
_FEWEST_REMOVED = 8
"""To note a stretch takes about as much room as four values."""


def thin(points: Points, needs: Needs, earlier: Removed) -> tuple[Points, Removed]:
    """The points that stay, and the stretches that lose any. `earlier` are those noted before."""
    times = points["time"]
    begins = starts_of_runs(times // HOUR, needs.edges.searchsorted(times, "right"))
    begins[1:] |= np.isin(times[:-1], earlier["time"])
    stretch = np.cumsum(begins) - 1
    kept = ends_of_runs(stretch) | starts_of_runs(times // SAMPLE_SPACING)
    kept |= _beside(times, needs.edges) | np.isin(times, needs.also)
    kept |= _may_be_set_aside(points, stretch, needs)
    kept |= np.bincount(stretch, ~kept)[stretch] < _FEWEST_REMOVED
    ends = points[ends_of_runs(stretch)]
    return points[kept], _merged(_noted(points[~kept], stretch[~kept], ends), earlier)


def _beside(times: Integers, edges: Integers) -> Flags:
    """The values next to an edge. One may lie just outside these times, so both ends count."""
    places = np.unique([0, len(times), *times.searchsorted(edges)])
    near = places[:, None] + np.arange(-KEPT_BEFORE, KEPT_AFTER)
    return np.isin(np.arange(len(times)), near)


def _may_be_set_aside(points: Points, stretch: Integers, needs: Needs) -> Flags:
    """Values that screening must still see one by one, since they would spoil a mean."""
    values = points["value"]
    wrong = np.isin(values, ERROR_CODES) | (values < needs.valid[0]) | (values > needs.valid[1])
    if needs.averaged:
        usual = np.bincount(stretch, np.abs(values) * ~wrong) / np.bincount(stretch)
        wrong |= np.abs(values) > JUMP * usual[stretch]
    return np.asarray(wrong)


def _noted(gone: Points, stretch: Integers, ends: Points) -> Removed:
    firsts = np.flatnonzero(starts_of_runs(stretch))
    removed, end = np.zeros(len(firsts), REMOVED), ends[stretch[firsts]]
    if not len(firsts):
        return removed
    removed["time"], removed["value"] = end["time"], end["value"]
    removed["size"] = np.diff(firsts, append=len(gone))
    removed["total"] = np.add.reduceat(gone["value"], firsts)
    for name, sign in (("low", 1), ("high", -1)):
        extremes = gone[np.lexsort((sign * gone["value"], stretch))[firsts]]
        removed[name], removed[f"{name}_time"] = extremes["value"], extremes["time"]
    return removed


def _merged(removed: Removed, earlier: Removed) -> Removed:
    """Add what the same stretches had lost before, as happens when old values come late."""
    _, places, others = np.intersect1d(removed["time"], earlier["time"], return_indices=True)
    before = earlier[others]
    removed["size"][places] += before["size"]
    removed["total"][places] += before["total"]
    for name, sign in (("low", 1), ("high", -1)):
        further = sign * before[name] < sign * removed[name][places]
        for field in (name, f"{name}_time"):
            removed[field][places[further]] = before[field][further]
    return removed
