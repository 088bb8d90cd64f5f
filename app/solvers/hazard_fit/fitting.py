"""From pieces to a fit: each cause's distribution, chosen if need be, and the score they share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.core.arrays import Floats
from app.core.wording import quoted
from app.solvers.errors import InvalidInput
from app.solvers.hazard_fit.ascent import FAILED, SETTLED, Specification
from app.solvers.hazard_fit.counted import nelson_aalen, weibayes
from app.solvers.hazard_fit.design import Design
from app.solvers.hazard_fit.estimate import UNSETTLED, estimate
from app.solvers.hazard_fit.families import FAMILIES, WEIBULL, Family
from app.solvers.hazard_fit.fitted import CauseFit, Fit
from app.solvers.hazard_fit.life_results import FitRank
from app.solvers.hazard_fit.records import REPAIR, RiskPieces
from app.solvers.hazard_fit.rows import rows_of
from app.solvers.hazard_fit.settings import NO_FAILURE, FitSettings, check_failure_ages
from app.solvers.hazard_fit.surface import CauseAlone, LikelihoodSurface, Top

CLOSE_BIC = 2.0
FAILURES_A_PARAMETER = 5
_RUNAWAY = 15.0  # A log risk, across one signal's range.


@dataclass(frozen=True, kw_only=True)
class ClimbedFit(Fit):
    """A fit of any distributions."""

    top: Top | None = None
    """Where the likelihood that holds the first cause and the signals is greatest."""

    def without(self, signals: list[int]) -> float | None:
        """The greatest log-likelihood with no effect of these signals."""
        return self._holding([signal - len(self.weights) for signal in signals])

    def without_ageing(self) -> float | None:
        """The greatest log-likelihood at shape 1."""
        return self._holding([0])

    def weights_under(self, ridge: float) -> Floats | None:
        """The coefficients under another penalty."""
        assert self.top is not None
        top = self.top.surface.with_ridge(ridge).climb(self.top.parameters)
        return None if top.ended == FAILED else top.parameters[-len(self.weights) :]

    def _holding(self, places: list[int]) -> float | None:
        if self.top is None:
            return None
        top = self.top.surface.holding(places, 0.0).climb(self.top.parameters)
        shift = self.log_likelihood - self.top.log_likelihood
        return None if top.ended == FAILED else top.value + shift


@dataclass(frozen=True)
class _Candidate:
    """Distributions for some causes, and the top of their likelihood."""

    causes: Sequence[CauseAlone]
    families: Sequence[Family]
    top: Top
    separation: bool = False
    ranking: list[FitRank] | None = None

    @property
    def log_likelihood(self) -> float:
        """In the user's unit of age. The density of an exact failure depends on the unit."""
        rows = self.top.surface.rows
        exact = float(rows.events @ (rows.after < 0))
        return self.top.log_likelihood - exact * math.log(self.causes[0].sample.oldest_age)

    def cause_fit(self, number: int) -> CauseFit:
        """What it says of one of its causes."""
        alone, family, top = self.causes[number], self.families[number], self.top
        first, last = top.surface.specification.firsts[number : number + 2].tolist()
        hazard = family.hazard(top.parameters[first:last], alone.sample.oldest_age)
        if alone.shape is not None:
            hazard = hazard.model_copy(update={"shape": alone.shape})
        coincide = family.components_coincide(top.parameters[first:last])
        at_bound, errors = coincide or top.at_bound(slice(first, last)), [0.0, 0.0]
        if family.regular and not at_bound:
            values = [getattr(hazard, name, 0.0) for name in ("shape", "scale")]
            errors = (np.sqrt(top.covariance.diagonal()[first:last]) * values).tolist()
        return CauseFit(
            alone.cause,
            hazard,
            round(alone.sample.failures),
            parameters=family.size - (alone.shape is not None),
            at_bound=at_bound,
            shape_at_bound=at_bound
            and alone.shape is None
            and getattr(hazard, "shape", 0) in family.shapes,
            shape_error=errors[0] or None,
            scale_error=errors[1] or None,
            ranking=self.ranking if number == 0 else None,
        )


def fit_pieces(pieces: RiskPieces, settings: FitSettings, near: Fit | None = None) -> Fit:
    """Fit what the settings ask for. A fit to nearly the same pieces, `near`, may speed that."""
    causes = [cause for cause in pieces.causes if cause != REPAIR]
    if not causes and (pieces.signals or not settings.needs_no_failure):
        raise InvalidInput(NO_FAILURE, "definition", "lives")
    for cause in causes:
        own = pieces.failure_cause == cause
        after, by = pieces.failure_after[own], pieces.failure_by[own]
        check_failure_ages(settings, pieces.modes[cause], after, by, pieces.oldest_age)
    plain = settings.distribution in (None, "weibull") and settings.prior is None
    single = pieces.exact and pieces.count.max() == 1
    if plain and single and causes == pieces.causes and len(causes) == 1:
        return estimate(pieces, settings.shape, settings.ridge, near)
    causes = causes or [0]
    if REPAIR in pieces.causes:
        causes.append(REPAIR)
    design = Design(pieces)
    if design.names:
        return _fit_together(design, causes, settings)
    parts = [_fit_alone(design, cause, settings) for cause in causes]
    return ClimbedFit(
        design,
        [cause for cause, _, _ in parts],
        sum(log_likelihood for _, log_likelihood, _ in parts),
        shape_given=settings.shape is not None,
        ridge=settings.ridge,
        top=parts[0][2],
    )


def cause_alone(pieces: RiskPieces, cause: int, settings: FitSettings) -> CauseAlone:
    """One cause's likelihood. A given shape or prior is not about minor repairs."""
    if cause == REPAIR:
        return CauseAlone(pieces, cause)
    return CauseAlone(pieces, cause, settings.shape, settings.prior)


def _fit_alone(
    design: Design, cause: int, settings: FitSettings
) -> tuple[CauseFit, float, Top | None]:
    pieces = design.pieces
    if cause != REPAIR and settings.distribution == "table":
        return *nelson_aalen(pieces, cause), None
    if cause not in pieces.causes and not (settings.prior and settings.prior.life):
        return *weibayes(pieces, cause, settings.shape), None
    best = _choose(design, [cause_alone(pieces, cause, settings)], settings)
    return best.cause_fit(0), best.log_likelihood, best.top


def _fit_together(design: Design, causes: list[int], settings: FitSettings) -> Fit:
    best = _choose(design, [cause_alone(design.pieces, c, settings) for c in causes], settings)
    fitted, top = [best.cause_fit(number) for number in range(len(causes))], best.top
    signals = slice(-len(design.names), None)
    regular = all(each.scale_error for each in fitted)
    return ClimbedFit(
        design,
        fitted,
        best.log_likelihood,
        shape_given=settings.shape is not None,
        ridge=top.surface.specification.ridge,
        separation=best.separation,
        weights=top.parameters[signals],
        weight_errors=np.sqrt(top.covariance.diagonal()[signals]) if regular else None,
        top=top,
    )


def _choose(design: Design, causes: list[CauseAlone], settings: FitSettings) -> _Candidate:
    """The distribution that was named, or with `auto` the one that the ranking gives."""
    name: str = "weibull" if causes[0].cause == REPAIR else settings.distribution or "weibull"
    families = list(FAMILIES.values()) if name == "auto" else [FAMILIES[name]]
    tried = {each.name: _candidate(design, causes, each, settings.ridge) for each in families}
    ranking = None
    if name == "auto":
        ranking = [_rank(each, tried[each.name], len(design.names)) for each in families]
        ranking.sort(key=lambda row: math.inf if row.bic is None else row.bic)
        bics = {row.distribution: row.bic for row in ranking if row.bic is not None}
        beaten = bics and bics.get("weibull", math.inf) > min(bics.values()) + CLOSE_BIC
        name = ranking[0].distribution if beaten else "weibull"
    if (best := tried[name]) is None:
        if name == "weibull":
            raise InvalidInput(UNSETTLED, "definition", "lives")
        detail = f"The fit of {quoted(name)} does not settle on these records. Choose another."
        raise InvalidInput(f"{detail} `auto` tries them all.", "definition", "distribution")
    return replace(best, ranking=ranking)


def _rank(family: Family, found: _Candidate | None, signals: int) -> FitRank:
    if found is None:
        return FitRank(distribution=family.name, log_likelihood=None, bic=None)
    failures, size = found.causes[0].sample.failures, family.size
    too_few = failures < size + signals or (size > 2 and failures < FAILURES_A_PARAMETER * size)
    # A location at its bound is an answer. Any other bound is where the search gave out.
    stopped = found.top.at_bound(slice(2 if family.name == "weibull3" else max(size, 2)))
    stopped = stopped or family.components_coincide(found.top.parameters)
    log_likelihood = found.log_likelihood
    bic = (size + signals) * math.log(failures) - 2 * log_likelihood
    return FitRank(
        distribution=family.name,
        log_likelihood=log_likelihood,
        bic=None if too_few or stopped else bic,
    )


def _candidate(
    design: Design, causes: list[CauseAlone], family: Family, ridge: float
) -> _Candidate | None:
    """The best fit of one distribution; None if the records are too few, or it does not settle."""
    if causes[0].sample.distinct_ages < family.least_ages:
        return None
    families = [WEIBULL if each.cause == REPAIR else family for each in causes]
    if not design.names:
        tops = causes[0].maxima(families[0])
        return _Candidate(causes, families, tops[0]) if tops else None

    # Signals may change which maximum is highest, so the first cause starts from each of its own.
    pairs = list(zip(causes, families, strict=True))
    maxima = [alone.maxima(own, math.inf) for alone, own in pairs]
    if not all(maxima):
        return None
    rest = [*(tops[0].parameters for tops in maxima[1:]), np.zeros(len(design.names))]
    starts = [np.concatenate([top.parameters, *rest]) for top in maxima[0]]
    surface = _joint_surface(design, causes, families, ridge)
    top = _highest(surface, starts)
    effects = np.abs(top.parameters[-len(design.names) :]) * np.ptp(design.signals, axis=1)
    separation = bool(ridge < 1 and top.ended != SETTLED and effects.max() > _RUNAWAY)
    if separation:
        top = _highest(surface.with_ridge(1.0), starts)
    return None if top.ended == FAILED else _Candidate(causes, families, top, separation)


def _joint_surface(
    design: Design, causes: list[CauseAlone], families: list[Family], ridge: float
) -> LikelihoodSurface:
    apart = [alone.surface(family) for alone, family in zip(causes, families, strict=True)]
    forms = np.array([family.form for family in families])
    firsts = np.cumsum([0, *(len(each.low) for each in apart)])
    no_bound = np.full(len(design.names), math.inf)
    return LikelihoodSurface(
        rows_of(design.pieces, [each.cause for each in causes], design.signals),
        Specification(forms, firsts, causes[0].prior, float(ridge)),
        np.concatenate([*(each.low for each in apart), -no_bound]),
        np.concatenate([*(each.high for each in apart), no_bound]),
    )


def _highest(surface: LikelihoodSurface, starts: list[Floats]) -> Top:
    return max(map(surface.climb, starts), key=lambda top: (top.ended != FAILED, top.value))
