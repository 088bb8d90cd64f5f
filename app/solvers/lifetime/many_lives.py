"""The remaining lives of many units on one chain, at a few microseconds each.

`remaining_lives` spends nearly all its time on the means. But a unit's mean life from its next
inspection on is a smooth function of its age then, which all units share. So that is worked out at
a few ages, and interpolated. The percentiles need each unit followed only until a tenth is left.
"""

import math
import threading

import numpy as np
from numpy.polynomial import chebyshev

from app.core.arrays import Floats, Integers
from app.solvers.lifetime.baseline import expected_failures
from app.solvers.lifetime.remaining_life import WearModel
from app.solvers.lifetime.remaining_lives import (
    UntilFailure,
    by_intervals,
    fill_percentiles,
    mean_lives,
    remaining_lives,
)

MANY = 50
"""Fewer units than this do not repay the interpolation."""
FIGURES = ("mean", "p10", "p50", "p90")
_DEGREE, _TOLERANCE = 22, 1e-9
_STEPS_AT_ONCE, _MOST_STEPS = 16, 1024

# Under a new policy, every request in flight would otherwise work out the same curves.
_one_curve_at_a_time = threading.Lock()


class ManyLives:
    """Gives what `remaining_lives` does, to about nine digits."""

    def __init__(self, wear: WearModel) -> None:
        self._wear = wear
        self._curves: dict[int, Floats] = {}

    def of(self, ages: Floats, states: Integers, waits: Floats) -> Floats:
        """`[unit, figure]`, not finite where it is too long to state.

        `waits` is the time from now until each unit's state may next move.
        """
        lives = np.full((len(ages), len(FIGURES)), math.nan)
        if len(ages) >= MANY and self._wear.states > 1 and self._wear.interval < math.inf:
            lives[:, 0] = self._means(ages, states, waits)
            lives[:, 1:] = self._percentiles(ages, states, waits)
        if (left := ~np.isfinite(lives).all(axis=1)).any():
            found = remaining_lives(self._wear, ages[left], states[left], waits[left])
            figures = [(each.mean, each.p10, each.p50, each.p90) for each in found]
            lives[left] = np.array(figures, dtype=float)
        return lives

    def _means(self, ages: Floats, states: Integers, waits: Floats) -> Floats:
        wear, risks = self._wear, self._wear.risks[states]
        shares, octaves = np.frexp(ages + waits)
        later = np.empty((len(ages), wear.states))
        for octave in np.unique(octaves).tolist():
            own = octaves == octave
            later[own] = np.exp(chebyshev.chebval(4 * shares[own] - 3, self._curve(octave))).T
        survival = np.exp(-expected_failures(wear.hazard, risks, ages, waits))
        after = survival * (wear.transition[states] * later).sum(axis=1)
        return np.asarray(wear.hazard.uptime(risks, ages, waits) + after)

    def _curve(self, octave: int) -> Floats:
        """`[term, state]`: the log mean life at ages from half of `2 ** octave` up to that.

        It is NaN where a polynomial cannot follow it, as across a jump in the hazard.
        """
        if octave not in self._curves:
            with _one_curve_at_a_time:
                if octave not in self._curves:
                    self._curves[octave] = self._new_curve(octave)
        return self._curves[octave]

    def _new_curve(self, octave: int) -> Floats:
        points = chebyshev.chebpts1(_DEGREE + 1)
        ages = np.ldexp((points + 3) / 4, octave)
        with np.errstate(all="ignore"):
            logs = np.log(mean_lives(self._wear, ages))
            terms = np.linalg.inv(chebyshev.chebvander(points, _DEGREE)) @ logs
        follows = np.abs(terms[-3:]).max() < _TOLERANCE
        return terms if follows else np.full(terms.shape, math.nan)

    def _percentiles(self, ages: Floats, states: Integers, waits: Floats) -> Floats:
        """`[unit, percentile]`, infinite where it lies beyond `_MOST_STEPS` inspections."""
        wear, times = self._wear, np.full((len(ages), 3), math.inf)
        units, alive = np.arange(len(ages)), np.eye(wear.states)[states, None]
        for done in range(0, _MOST_STEPS, _STEPS_AT_ONCE):
            steps = range(done, done + _STEPS_AT_ONCE)
            stretch = by_intervals(UntilFailure(wear), ages, waits, units, steps, alive)
            fill_percentiles(wear, ages, stretch, times)
            goes_on = np.isinf(times[units, -1])
            units, alive = units[goes_on], stretch.alive[-1, goes_on]
            if not len(units):
                break
        return times
