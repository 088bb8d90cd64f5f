"""A log-likelihood as a function of its parameters, and the search for its highest point."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.core.arrays import Floats
from app.solvers.hazard_fit import terms
from app.solvers.hazard_fit.ascent import (
    FAILED,
    FLAT,
    LikelihoodRows,
    Specification,
    climb,
    evaluate,
)
from app.solvers.hazard_fit.families import WEIBULL, Family, Sample
from app.solvers.hazard_fit.records import RiskPieces
from app.solvers.hazard_fit.rows import condensed, rows_of
from app.solvers.hazard_fit.settings import FitPrior

NO_PRIOR = np.zeros(5)
_FINE, _ROUGH = 1e-6, 1e-3  # Newton's method ends with a step this small.
_GROUPS = ((16, 250), (200, 6000))  # So many groups stand in for more than so many rows.


@dataclass(frozen=True)
class LikelihoodSurface:
    """Rows, the distributions that are fitted to them, and the bounds of the parameters."""

    rows: LikelihoodRows
    specification: Specification
    low: Floats
    high: Floats

    def at(self, parameters: Floats) -> tuple[float, Floats, Floats]:
        """The value with its penalties, its gradient, and the information."""
        gradient, information = np.empty(len(parameters)), np.empty((len(parameters),) * 2)
        return (
            evaluate(self.rows, self.specification, parameters, gradient, information),
            gradient,
            information,
        )

    def climb(self, start: Sequence[float] | Floats, tolerance: float = _FINE) -> "Top":
        """The maximum that this start leads to."""
        parameters = np.minimum(np.maximum(start, self.low), self.high)
        information = np.empty((len(parameters),) * 2)
        ended, value = climb(
            self.rows, self.specification, self.low, self.high, tolerance, parameters, information
        )
        return Top(self, parameters, value, information, ended)

    def holding(self, places: Sequence[int], value: float) -> "LikelihoodSurface":
        """This likelihood with the parameters in `places` fixed at a value."""
        low, high = self.low.copy(), self.high.copy()
        low[places] = high[places] = value
        return LikelihoodSurface(self.rows, self.specification, low, high)

    def with_ridge(self, ridge: float) -> "LikelihoodSurface":
        """This likelihood under another penalty on the coefficients."""
        return replace(self, specification=self.specification._replace(ridge=float(ridge)))


@dataclass(frozen=True)
class Top:
    """Where a climb ended."""

    surface: LikelihoodSurface
    parameters: Floats
    value: float
    information: Floats
    ended: int

    @property
    def log_likelihood(self) -> float:
        """The value without its penalties."""
        plain = self.surface.specification
        if not (plain.ridge or plain.prior.any()):
            return self.value
        unpenalised = replace(self.surface, specification=plain._replace(prior=NO_PRIOR, ridge=0.0))
        return unpenalised.at(self.parameters)[0]

    def at_bound(self, places: slice) -> bool:
        """Whether one of these parameters is free but at a bound, or is running off towards one."""
        low, high, own = self.surface.low, self.surface.high, self.parameters
        stopped = (low < high) & ((own <= low) | (own >= high))
        return self.ended == FLAT or bool(stopped[places].any())

    @cached_property
    def covariance(self) -> Floats:
        """The inverse of the information, with 0 for a parameter that is fixed or at a bound."""
        free = (self.surface.low < self.parameters) & (self.parameters < self.surface.high)
        found, cells = np.zeros(self.information.shape), np.ix_(free, free)
        found[cells] = np.linalg.inv(self.information[cells])
        return found


def prior_of(prior: FitPrior | None, oldest_age: float) -> Floats:
    """A prior as `Specification` holds it."""
    found = NO_PRIOR.copy()
    if prior:
        for at, belief in ((0, prior.shape), (2, prior.life)):
            if belief:
                mean, deviation = belief.lognormal
                found[at : at + 2] = mean, deviation**-2
        found[2] -= math.log(oldest_age)
        found[4] = prior.mean_life is not None
    return found


class CauseAlone:
    """One cause's failures over all the pieces, with no regard to signals."""

    def __init__(
        self,
        pieces: RiskPieces,
        cause: int,
        shape: float | None = None,
        prior: FitPrior | None = None,
    ) -> None:
        self.cause, self.shape, self.prior = cause, shape, prior_of(prior, pieces.oldest_age)
        own = np.flatnonzero(pieces.failure_cause == cause)
        own = own[np.argsort(pieces.failure_by[own])]
        ages = np.maximum(pieces.failure_by[own] / pieces.oldest_age, 1e-300)
        units = float(pieces.count @ pieces.first)
        self.sample = Sample(pieces.oldest_age, ages, pieces.failure_count[own], units)
        rows = rows_of(pieces, [cause])
        self.levels = [condensed(rows, groups) for groups, most in _GROUPS if len(rows.age) > most]
        """Ever more rows, and last all of them. Starts are tried on the fewest."""
        self.levels.append(rows)

    def surface(self, family: Family, rows: LikelihoodRows | None = None) -> LikelihoodSurface:
        """The likelihood of a distribution, by default on all the rows."""
        low, high = family.bounds(self.sample)
        if self.shape is not None:
            low[0] = high[0] = math.log(self.shape)
        fitted = Specification(np.array([family.form]), np.array([0, len(low)]), self.prior, 0.0)
        return LikelihoodSurface(rows or self.levels[-1], fitted, np.array(low), np.array(high))

    def maxima(self, family: Family, margin: float = 0.0) -> list[Top]:
        """The highest point, and other maxima within `margin` of it. Empty if no climb settled."""
        starts: Sequence[Sequence[float] | Floats] = family.starts(self.sample, *self._near_weibull)
        whole, tops = self.surface(family), []
        for level, rows in enumerate(self.levels):
            surface, last = replace(whole, rows=rows), rows is whole.rows
            if family.form == terms.WEIBULL3 and level == 0:
                starts = _peaks_by_location(surface, starts)
            tolerance = _ROUGH if level == 0 and not last else _FINE
            tops = [surface.climb(start, tolerance) for start in starts]
            if last:
                tops = [top for top in tops if top.ended != FAILED]
            # Few rows may put two maxima in the wrong order, if they are close.
            doubt = 0.0 if last else 0.05 if level else 2 + 1e-4 * self.sample.failures
            tops = _distinct(tops, margin + doubt)
            starts = [top.parameters for top in tops] or starts
        return tops

    @cached_property
    def _near_weibull(self) -> tuple[float, float]:
        """The shape and scale of about the best Weibull."""
        rows = self.levels[0]
        exposure = max(
            float(rows.load @ rows.age + (rows.events * (rows.after >= 0)) @ rows.age), 1e-9
        )
        start = [0.0, math.log(exposure / max(self.sample.failures, 1.0))]
        if self.prior[3]:
            start[1] = self.prior[2]
        log_shape, log_scale = self.surface(WEIBULL, rows).climb(start, _ROUGH).parameters.tolist()
        return math.exp(log_shape), math.exp(log_scale)


def _peaks_by_location(
    surface: LikelihoodSurface, starts: Sequence[Sequence[float] | Floats]
) -> list[Floats]:
    """Profile over the starts' locations, and keep those that beat their neighbours."""
    tops = [surface.holding([2], start[2]).climb(start, _ROUGH) for start in starts]
    values = [-math.inf, *(top.value for top in tops), -math.inf]
    return [top.parameters for n, top in enumerate(tops) if top.value >= max(values[n : n + 3])]


def _distinct(tops: list[Top], margin: float) -> list[Top]:
    """Those within `margin` of the highest, from the highest down, and each once."""
    found: list[Top] = []
    for top in sorted(tops, key=lambda each: -each.value):
        if not math.isfinite(top.value) or (found and top.value < found[0].value - margin):
            break
        if not found or top.value < found[-1].value - 1e-3:
            found.append(top)
    return found
