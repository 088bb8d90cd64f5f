"""B-lives and the mean life, with bounds from the profile likelihood."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from app.solvers.hazard_fit import terms
from app.solvers.hazard_fit.families import FAMILIES, Family
from app.solvers.hazard_fit.fitted import CauseFit
from app.solvers.hazard_fit.life_results import FitBLives, FitLifeEstimate
from app.solvers.hazard_fit.surface import CauseAlone
from app.solvers.lifetime.baseline import Lifetime

Measure = Callable[[Lifetime], float]
"""A life that is in proportion to the scale."""

_FARTHEST = math.log(1e6)  # A bound that is more times than this away is no bound.
_MOST_STEPS = 100


def b_life(percent: float) -> Measure:
    """The age by which this many in a hundred have failed."""
    return lambda hazard: float(hazard.age_at_cumulative(-math.log1p(-percent / 100)))


_MEASURES: dict[str, Measure] = {
    **{name: b_life(float(name[1:])) for name in FitBLives.model_fields},
    "mean_life": lambda hazard: hazard.mean_life,
}


class Profile:
    """The likelihood of a regular fit, with its shape at the best for each value of a life."""

    def __init__(self, alone: CauseAlone, cause: CauseFit, confidence: float) -> None:
        self.family: Family = FAMILIES[cause.hazard.distribution]
        # Rows that stand in closely for thousands give the same bounds.
        close = len(alone.levels) > 2 and (alone.levels[-1].after < 0).all()
        self.surface = alone.surface(self.family, alone.levels[-2 if close else -1])
        shape, scale = (getattr(cause.hazard, name, 1.0) for name in ("shape", "scale"))
        start = [self.family.log_shape(shape), math.log(scale / alone.sample.oldest_age)]
        self.top = self.surface.climb(start)
        self.deviations = math.sqrt(chdtri(1, 1 - confidence))

    def factors(self, measure: Measure) -> tuple[float | None, float | None]:
        """The bounds of a finite life, as multiples of its estimate."""
        held = _HeldLife(self, measure, float(self.top.parameters[0]))
        low, high = (held.distance_to_bound(side) for side in (-1, 1))
        return (
            math.exp(-low) if low < _FARTHEST else None,
            math.exp(high) if high < _FARTHEST else None,
        )


@dataclass
class _HeldLife:
    """The search along one life. The log of a life is the log scale plus an offset by shape."""

    profile: Profile
    measure: Measure
    log_shape: float
    """The best at the value last tried."""

    def distance_to_bound(self, side: int) -> float:
        """How far the log of the life can move, down or up, before the likelihood is too low."""
        top, deviations = self.profile.top, self.profile.deviations
        self.log_shape = float(top.parameters[0])
        offset, slope, _ = self._offset(self.log_shape)
        along = np.array([slope, 1.0])
        guess = deviations * math.sqrt(along @ top.covariance @ along)

        def margin(distance: float) -> tuple[float, float]:
            value, by_scale = self._best_at(top.parameters[1] + offset + side * distance)
            fallen = math.sqrt(2 * max(top.value - value, 1e-30))
            return deviations - fallen, side * by_scale / fallen

        return _root(margin, min(guess, 2.0), 0.0, _FARTHEST, 1e-5 * min(guess, 1.0))

    def _best_at(self, log_life: float) -> tuple[float, float]:
        """The greatest likelihood with the life held, and its slope by the log of that life."""
        surface, best = self.profile.surface, [-math.inf, math.nan]
        # Overflow comes of a hazard that is too steep.
        flatter = 1.0 if self.profile.family.form == terms.GOMPERTZ else -1.0

        def slope_by_shape(log_shape: float) -> tuple[float, float]:
            offset, slope, bend = self._offset(log_shape)
            value, gradient, information = surface.at(np.array([log_shape, log_life - offset]))
            if not math.isfinite(value):
                return flatter, math.nan
            if value > best[0]:
                best[:] = value, float(gradient[1])
            along = np.array([1.0, -slope])
            return float(gradient @ along), float(-along @ information @ along - gradient[1] * bend)

        low, high = max(float(surface.low[0]), self._least_shape), float(surface.high[0])
        with np.errstate(all="ignore"):
            found = _root(slope_by_shape, self.log_shape, min(low, high), high, 1e-6)
        self.log_shape = found if math.isfinite(best[0]) else self.log_shape
        return best[0], best[1]

    @property
    def _least_shape(self) -> float:
        """A loglogistic has a mean only above shape 1."""
        has_pole = self.profile.family.form == terms.LOGLOGISTIC
        return 1e-9 if has_pole and self.measure is _MEASURES["mean_life"] else -math.inf

    def _offset(self, log_shape: float) -> tuple[float, float, float]:
        """The offset, and its two derivatives by the log shape."""
        step, family = min(1e-3, (log_shape - self._least_shape + 1e-9) / 100), self.profile.family
        below, middle, above = (
            math.log(self.measure(family.at_unit_scale(log_shape + each)))
            for each in (-step, 0.0, step)
        )
        return middle, (above - below) / (2 * step), (above - 2 * middle + below) / step**2


def _root(
    falling: Callable[[float], tuple[float, float]],
    at: float,
    low: float,
    high: float,
    tolerance: float,
) -> float:
    """Where a function, which returns its slope too, falls through 0; else the nearer end.

    It is Newton's method within a bracket, and halves the bracket where that would leave it.
    """
    tried_low = tried_high = False
    for _ in range(_MOST_STEPS):
        value, slope = falling(at)
        if value > 0:
            low, tried_low = at, True
        else:
            high, tried_high = at, True
        reach = max(1.0, abs(at) / 2)
        step = -value / slope if slope < 0 and math.isfinite(value) else math.copysign(reach, value)
        following = min(max(at + min(max(step, -reach), reach), low), high)
        if abs(following - at) <= tolerance * min(1.0, 1e3 * abs(at)) or low == high:
            return following
        if (following == low and tried_low) or (following == high and tried_high):
            following = (low + high) / 2
        at = following
    return at


def life_estimates(
    hazard: Lifetime, factors: Callable[[Measure], tuple[float | None, float | None]] | None = None
) -> tuple[FitBLives, FitLifeEstimate]:
    """The B-lives and the mean life. `factors` gives the bounds of each, if there are any."""
    found = {}
    for name, measure in _MEASURES.items():
        life = measure(hazard)
        if not life < 1e300:
            found[name] = FitLifeEstimate(estimate=None, low=None, high=None)
            continue
        low, high = factors(measure) if factors else (None, None)
        found[name] = FitLifeEstimate(
            estimate=life, low=low and low * life, high=high and high * life
        )
    mean_life = found.pop("mean_life")
    return FitBLives(**found), mean_life


def weibayes_factor(cause: CauseFit, confidence: float) -> float:
    """The lower bound of a Weibayes scale, as a multiple of it."""
    return float((-math.log1p(-confidence)) ** (-1 / getattr(cause.hazard, "shape", 1.0)))
