"""The chance of failure by age that the records show, with no model: Kaplan-Meier and Turnbull."""

from collections.abc import Sequence

import numpy as np

from app.solvers.hazard_fit.counted import at_risk
from app.solvers.hazard_fit.definition import FitLife
from app.solvers.hazard_fit.life_results import FitPlotPoint
from app.solvers.hazard_fit.turnbull import self_consistent

MOST_POINTS = 500
_MOST_ROUNDS = 1_000_000
_BUDGET = 2e8  # Steps and spans over all rounds: a bound that is the same on every machine.


def plot_points(lives: Sequence[FitLife]) -> list[FitPlotPoint]:
    """The curve of greatest likelihood whose steps are at the ends of the failed lives."""
    watched = [life for life in lives if life.end_age > life.entry_age]
    columns = [(e.entry_age, e.end_age, e.count, e.failed, e.sound_until) for e in watched]
    entry, end, count, failed, after = np.array(columns, dtype=float).reshape(-1, 5).T
    ages = np.unique(end[failed > 0])
    if not len(ages):
        return []
    # A failure may have come at any step from `first` to `last`.
    last = ages.searchsorted(end[failed > 0])
    first = np.minimum(ages.searchsorted(after[failed > 0], "right"), last)
    spans, place = np.unique(first * len(ages) + last, return_inverse=True)
    unless_failed = at_risk(entry, np.where(failed > 0, np.inf, end), count, ages)
    counts = np.bincount(place, count[failed > 0]).astype(float)
    rounds = min(int(_BUDGET / (len(ages) + len(spans))), _MOST_ROUNDS)
    survival = self_consistent(unless_failed, *np.divmod(spans, len(ages)), counts, rounds)
    shown = np.linspace(0, len(ages) - 1, min(len(ages), MOST_POINTS)).round().astype(int)
    points = zip(ages[shown].tolist(), (1 - survival[shown + 1]).tolist(), strict=True)
    return [FitPlotPoint(age=age, probability=probability) for age, probability in points]
