"""The failures that a fit expects, against those in the records."""

import math

import numpy as np

from app.core.arrays import Floats
from app.solvers.hazard_fit.estimate import Estimate
from app.solvers.hazard_fit.results import FailuresByAge

_CHART_POINTS = 100


def against_ages(fit: Estimate, scores: Floats) -> tuple[float, list[FailuresByAge]]:
    """`fit_distance`, and the cumulative failures for a chart."""
    pieces = fit.likelihood.pieces
    failures = np.sort(pieces.failure_age)
    count = len(failures)
    even = np.linspace(pieces.start.min(), pieces.oldest_age, _CHART_POINTS)
    chart = np.union1d(even, failures[:: math.ceil(count / _CHART_POINTS)])
    ages = np.union1d(chart, failures)
    expected = _expected_by(ages, fit, scores)

    shares = expected[np.searchsorted(ages, failures)] / expected[-1]
    ranks = np.arange(1, count + 1) / count
    distance = math.sqrt(count) * max((ranks - shares).max(), (shares - ranks).max() + 1 / count)
    points = zip(
        chart.tolist(),
        np.searchsorted(failures, chart, side="right").tolist(),
        expected[np.searchsorted(ages, chart)].tolist(),
        strict=True,
    )
    return float(distance), [FailuresByAge(age=a, observed=o, expected=e) for a, o, e in points]


def _expected_by(ages: Floats, fit: Estimate, scores: Floats) -> Floats:
    """The expected failures up to each of the rising `ages`, which span all the pieces.

    A piece adds its share to the cells that hold its ends, and its risk to those in between.
    """
    pieces, cells = fit.likelihood.pieces, len(ages)
    timed = pieces.length > 0
    start, end = pieces.start[timed], pieces.end[timed]
    risk = np.exp(np.minimum(scores[timed], 600))
    grid = fit.hazard.cumulative(ages)
    at_start, at_end = fit.hazard.cumulative(start), fit.hazard.cumulative(end)
    first, last = np.searchsorted(ages, start, side="right"), np.searchsorted(ages, end)
    crosses = risk * (first < last)
    found = np.zeros(cells)
    found += np.bincount(first, risk * (np.minimum(grid[first], at_end) - at_start), cells)
    found += np.bincount(last, crosses * (at_end - grid[last - 1]), cells)
    joins = np.bincount(first + 1, crosses, cells + 1)[:cells] - np.bincount(last, crosses, cells)
    found[1:] += np.maximum(np.cumsum(joins)[1:], 0.0) * np.diff(grid)
    return np.asarray(np.cumsum(found), dtype=float)
