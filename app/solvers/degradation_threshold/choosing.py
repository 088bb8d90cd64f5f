"""Choosing the form of a signal's path from past units."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from app.core.arrays import Floats
from app.solvers.degradation_threshold.history import Trends, best_fit
from app.solvers.degradation_threshold.path import SignalPath
from app.solvers.errors import InvalidInput

_GAPS = np.geomspace(0.01, 10, 16)
"""The offsets that are tried lie this far outside the values, as shares of their range."""
_MOST_UNITS = 300
_FEWEST_STEPS = 10
"""Fewer steps between readings than this bend by chance, and cannot place an offset."""

Paths = Sequence[Sequence[float]]


def falls_with_wear(values: Paths, failure_level: float) -> bool:
    """Whether most units start above the failure level, and move down."""
    firsts, lasts = np.array([(unit[0], unit[-1]) for unit in values]).T
    return bool(np.median(firsts) > failure_level and np.median(lasts - firsts) < 0)


def choose_path(times: Paths, values: Paths, failure_level: float) -> SignalPath:
    """The form and offset under which the readings are likeliest, by Schwarz's criterion.

    A straight line, and growth from an offset of 0, have no parameter to pay for.
    """
    falls, every = falls_with_wear(values, failure_level), np.concatenate(values)
    step = max(len(times) // _MOST_UNITS, 1)
    times, values = times[::step], values[::step]
    later = np.concatenate([unit[1:] for unit in values])

    def score(path: SignalPath, is_fitted: bool) -> float:
        try:
            deviance = best_fit(Trends.of(times, values, path)).deviance
        except InvalidInput:  # The readings lie exactly on this form, which the fit will say.
            return -math.inf
        # The likelihood is that of the values themselves, so the scale's stretch counts too.
        distance = 1.0 if path.form == "linear" else np.abs(later - path.offset)
        deviance += 2 * float(np.log(distance).sum())
        return math.inf if math.isnan(deviance) else deviance + is_fitted * math.log(len(later))

    candidates = [
        (path, is_fitted)
        for path, is_fitted in _candidates(every, failure_level, falls)
        if not is_fitted or len(later) >= _FEWEST_STEPS
    ]
    return min(candidates, key=lambda each: score(*each))[0]


def _candidates(
    values: Floats, failure_level: float, falls: bool
) -> Iterator[tuple[SignalPath, bool]]:
    """Each path that is tried, and whether its offset is fitted."""
    sign = -1.0 if falls else 1.0
    rising = sign * np.append(values, failure_level)
    best, worst = float(rising.min()), float(rising.max())
    yield SignalPath(form="linear", offset=sign * best, falls=falls), False
    if best > 0:
        yield SignalPath(falls=falls, nearest=best / 100), False
    for gap in (_GAPS * (worst - best)).tolist():
        if best - gap < best and worst + gap > worst and max(abs(best), abs(worst)) + gap < 1e30:
            near = {"falls": falls, "nearest": gap / 2}
            yield SignalPath.model_validate(near | {"offset": sign * (best - gap)}), True
            levelling = {"form": "levelling", "offset": sign * (worst + gap)}
            yield SignalPath.model_validate(near | levelling), True
