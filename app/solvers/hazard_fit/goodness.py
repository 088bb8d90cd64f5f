"""The failures that a fit expects, against those in the records."""

import math

import numpy as np

from app.core.arrays import Floats
from app.solvers.hazard_fit.fitted import Fit
from app.solvers.hazard_fit.records import RiskPieces
from app.solvers.hazard_fit.results import FailuresByAge
from app.solvers.lifetime.baseline import Lifetime

_CHART_POINTS = 100


def against_ages(fit: Fit) -> tuple[float | None, list[FailuresByAge]]:
    """`fit_distance`, if the failures' ages are known, and the cumulative failures for a chart."""
    pieces, order = fit.pieces, np.argsort(fit.pieces.failure_age)
    failures, so_far = pieces.failure_age[order], np.append(0, pieces.failure_count[order].cumsum())
    even = np.linspace(pieces.start.min(), pieces.oldest_age, _CHART_POINTS)
    chart = np.union1d(even, failures[:: max(math.ceil(len(failures) / _CHART_POINTS), 1)])
    ages, scores = np.union1d(chart, failures), fit.scores(pieces)
    expected = np.sum([_expected_by(ages, pieces, c.hazard, scores) for c in fit.causes], axis=0)

    distance = None
    if len(failures) and pieces.exact:
        shares, ranks = (
            expected[np.searchsorted(ages, failures)] / expected[-1],
            so_far / so_far[-1],
        )
        widest = max((ranks[1:] - shares).max(), (shares - ranks[:-1]).max())
        distance = math.sqrt(so_far[-1]) * float(widest)
    points = zip(
        chart.tolist(),
        so_far[np.searchsorted(failures, chart, side="right")].astype(np.int64).tolist(),
        expected[np.searchsorted(ages, chart)].tolist(),
        strict=True,
    )
    return distance, [FailuresByAge(age=a, observed=o, expected=e) for a, o, e in points]


def _expected_by(ages: Floats, pieces: RiskPieces, hazard: Lifetime, scores: Floats) -> Floats:
    """The expected failures up to each of the rising `ages`, which span all the pieces.

    A piece adds its share to the cells that hold its ends, and its risk to those in between.
    """
    cells = len(ages)
    timed = pieces.length > 0
    start, end = pieces.start[timed], pieces.end[timed]
    risk = pieces.count[timed] * np.exp(np.minimum(scores[timed], 600))
    grid = hazard.cumulative(ages)
    at_start, at_end = hazard.cumulative(start), hazard.cumulative(end)
    first, last = np.searchsorted(ages, start, side="right"), np.searchsorted(ages, end)
    crosses = risk * (first < last)
    found = np.zeros(cells)
    found += np.bincount(first, risk * (np.minimum(grid[first], at_end) - at_start), cells)
    found += np.bincount(last, crosses * (at_end - grid[last - 1]), cells)
    joins = np.bincount(first + 1, crosses, cells + 1)[:cells] - np.bincount(last, crosses, cells)
    found[1:] += np.maximum(np.cumsum(joins)[1:], 0.0) * np.diff(grid)
    return np.asarray(np.cumsum(found), dtype=float)
