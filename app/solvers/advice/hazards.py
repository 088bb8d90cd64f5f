"""The hazard that the records support: a mean over mixtures of simple shapes.

Each shape is scaled to expect as many failures as the records hold. A mixture of shapes is then a
hazard, and its likelihood is that of a mixture of densities at the failures.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from app.core.arrays import Floats, Integers
from app.solvers.advice.ages import Cells, age_shapes
from app.solvers.advice.features import LEVELS, Feature
from app.solvers.advice.kernels import sample_mixtures
from app.solvers.advice.records import LifeRows

BELIEVED = 0.9
"""Signals are acted on only if the chance that they bear on failures is at least this."""
_SIGNAL_PRIOR = 0.4
"""The chance that a way of failing shows in some signal, before the failures are seen."""
_MODES_PRIOR = np.array([0.55, 0.28, 0.11, 0.04, 0.02])
"""The chance of one way of failing, of two, and so on."""
_POWERS, _POWER_PRIOR = np.array([0.0, 1.0, 2.5]), np.array([0.8, 0.14, 0.06])
"""An indicator's risk is multiplied by one of these powers of the age."""
_MOST_TRIED, _MOST_VIEWS, _MOST_KEPT = 8, 3, 4
_LEAST_SHARE = 0.04
MOST_FAILURES = 600
_ROUNDS, _STIRRING, _SETTLING, _COUNTING = 3, 8, 17, 40
_MOST_UNSEEN = 4
_FEW_BY_AGE = 2.0
LEAST_EVIDENCE = 2.0
"""The log of the odds, about seven to one, that a further complication must have."""
_BY_EARLY_WARNING = 0.75
"""The share of the features' prior weight that goes to those which warn an inspection earlier."""
_UNSEEN = 0.05
"""Failures at random that are added to those on record, so that no age is called quite safe."""


def _risk_shapes() -> tuple[Floats, Floats]:
    """`[shape, level]` of risks that rise with an indicator, and their prior chances."""
    slopes = np.geomspace(0.7, 45, 19)
    slope_prior = np.exp(-0.5 * (np.log(slopes / 8) / 0.85) ** 2)
    middles, widths = np.meshgrid(np.arange(0.15, 1.31, 0.05), np.geomspace(0.04, 0.35, 6))
    middles, widths = middles.reshape(-1, 1), widths.reshape(-1, 1)
    step_prior = np.exp(-0.5 * (np.log(widths / middles / 0.2) / 0.6) ** 2)[:, 0]
    shapes = [np.exp(slopes[:, None] * (LEVELS - 1)), special.ndtr((LEVELS - middles) / widths)]
    priors = [0.6 * slope_prior / slope_prior.sum(), 0.4 * step_prior / step_prior.sum()]
    return np.vstack(shapes) + 1e-12, np.concatenate(priors)


_RISKS, _RISK_PRIOR = _risk_shapes()


class Term(NamedTuple):
    """What one indicator adds to the hazard."""

    feature: Feature
    risk: Floats
    """By level."""
    failures: float
    """How many of those on record it accounts for."""


@dataclass(frozen=True)
class Hazards:
    """`age_rate + age_factor * risk`, where the risk is the sum of the terms'."""

    cells: Cells
    age_rate: Floats
    age_factor: Floats
    terms: list[Term]
    """The one that accounts for most failures is first."""
    belief: float
    """The chance that any signal bears on failures."""
    charged: "Hazards | None" = None
    """Where events differ in cost: their hazard, with each counted by its weight."""

    @property
    def stakes(self) -> "Hazards":
        """The hazard that rules go by."""
        return self.charged or self

    def times(self, factor: float) -> "Hazards":
        """A multiple of a hazard of age alone."""
        charged = self.charged and self.charged.times(factor)
        return replace(self, age_rate=factor * self.age_rate, charged=charged)

    def risks(self, rows: int) -> Floats:
        """The risk in each row of the records that the terms' features are on."""
        return sum((term.risk[term.feature.level] for term in self.terms), np.zeros(rows))


class _Shapes(NamedTuple):
    """Shapes of one sort, ready to be mixed."""

    at_failures: Floats
    """`[failure, shape]`"""
    expected: Floats
    """The integral of each over the time at risk."""
    prior: Floats


def learn(records: LifeRows, cells: Cells, features: Sequence[Feature], weight: Floats) -> Hazards:
    """Learn from the rows whose `weight`, a factor on their time at risk, is not 0.

    They must hold a failure.
    """
    failures = float(records.failure_count @ (weight[records.failure_row] > 0))
    sampled = records.some_failures(weight, MOST_FAILURES)
    rows, cell = records.failure_row[sampled], cells.holding(records.failure_age[sampled])

    time = cells.time_at_risk(records, weight)
    by_age, age_prior = age_shapes(cells)
    # Where lives enter late, no shape may put most of its failures at ages that nobody saw.
    young = cells.widths * (cells.edges[1:] <= cells.typical)
    age_prior *= (by_age @ young) / young.sum() <= _MOST_UNSEEN * (by_age @ time) / time.sum()
    sorts = [_Shapes(by_age.T[cell], by_age @ time, age_prior)]
    powers = cells.relative_ages ** _POWERS[:, None]
    tried: list[Feature] = []
    if features:
        exposure = np.array([cells.exposure(each, records) for each in powers]) * weight
        features = _by_early_warning(features, records, exposure[0], rows)
        tried = _most_promising(features, exposure[0], rows)
        odds = _SIGNAL_PRIOR / (1 - _SIGNAL_PRIOR) / max(sum(each.prior for each in features), 1)
        sorts += [_shapes_of(each, exposure, rows, powers[:, cell], odds) for each in tried]

    shares, belief, drawn = _mix(sorts, float(time.sum()))
    scales = [
        failures * share / np.maximum(sort.expected, 1e-300)
        for share, sort in zip(shares, sorts, strict=True)
    ]
    per_failure = by_age / np.maximum(sorts[0].expected, 1e-300)[:, None]
    survivors = _among_survivors(per_failure, cells, drawn, failures / len(rows))
    age_rate = survivors * (scales[0] @ by_age) + _UNSEEN / time.sum()
    # Nothing shows that a unit older than any on record is safer, so a fall ends there.
    oldest = cells.holding(np.array(cells.oldest))
    age_rate[oldest:] = np.maximum.accumulate(age_rate[oldest:])
    if not tried:
        return Hazards(cells, age_rate, np.ones(len(time)), [], 0.0)

    # Beside signals, the stray failure or two that are left cannot show how the risk goes by age.
    left = float(age_rate @ time)
    age_rate += (left / time.sum() - age_rate) * belief / (1 + (left / _FEW_BY_AGE) ** 2)
    by_power = sum(share.reshape(len(_POWERS), -1).sum(axis=1) for share in shares[1:]) + 1e-300
    factor = cells.relative_ages ** float(np.average(_POWERS, weights=by_power))
    terms = [
        Term(feature, scale.reshape(len(_POWERS), -1).sum(axis=0) @ _RISKS, failures * share.sum())
        for feature, scale, share in zip(tried, scales[1:], shares[1:], strict=True)
    ]
    kept = leading_terms(terms, cells.exposure(factor, records) * weight)
    return Hazards(cells, age_rate, factor, kept, belief)


def leading_terms(terms: Sequence[Term], exposure: Floats) -> list[Term]:
    """The few terms that account for most failures, scaled to account for those of all.

    `exposure` is each row's integral of the one factor of age that they share from here on.
    """
    total = sum(term.failures for term in terms)
    first, *others = sorted(terms, key=lambda term: -term.failures)[:_MOST_KEPT]
    kept = [first, *(term for term in others if term.failures > _LEAST_SHARE * total)]
    more, found = total / max(sum(term.failures for term in kept), 1e-300), []
    for feature, risk, failures in kept:
        failures, risk = max(more * failures, 1e-5), risk + 1e-200
        found.append(Term(feature, risk * failures / (risk[feature.level] @ exposure), failures))
    return found


def clearly_better(own: Hazards, rival: Hazards, records: LifeRows, weight: Floats) -> bool:
    """Whether a hazard of age that was learnt from the rows with a `weight` beats a rival there."""
    count = records.failure_count * (weight[records.failure_row] > 0)
    time, at = own.cells.time_at_risk(records, weight), own.cells.holding(records.failure_age)
    ours, theirs = (np.log(h.age_rate[at]) @ count - h.age_rate @ time for h in (own, rival))
    # Schwarz's price of two more parameters.
    return bool(ours - theirs > math.log(count.sum()) + LEAST_EVIDENCE)


def _among_survivors(per_failure: Floats, cells: Cells, drawn: Integers, scale: float) -> Floats:
    """By cell, the share of the mean hazard of age that holds for a unit which has got so far.

    To survive is evidence against the worst of the mixtures that the records allow. Without this,
    those alone would rule the ages beyond the records. Each failure drawn stands for `scale`.
    """
    of_age = drawn[..., 0] < len(per_failure)
    shape, failures = drawn[..., 0] * of_age, (scale * drawn[..., 1] * of_age)[..., None]
    rates = per_failure[shape]
    # A shape's factor has a gamma posterior, whose mean falls as the hazard accrues.
    accrued = np.cumsum(rates * cells.widths, axis=2) - rates * cells.widths
    log_survival = -(failures * np.log1p(accrued)).sum(axis=1)
    weights = special.softmax(log_survival, axis=0)
    surviving = (weights * (failures * rates / (1 + accrued)).sum(axis=1)).sum(axis=0)
    plain = (failures * rates).sum(axis=1).mean(axis=0)
    return np.asarray((surviving + 1e-300) / (plain + 1e-300))


def evidence(feature: Feature, exposure: Floats, failure_rows: Integers) -> float:
    """A quick log of the odds that failures follow this feature, and are not all at random."""
    time = np.bincount(feature.level, exposure, len(LEVELS))
    failures = np.bincount(feature.level[failure_rows], minlength=len(LEVELS))
    risks, seen = _RISKS[::3], failures > 0
    density = risks[:, seen] * (time.sum() / (risks @ time))[:, None]
    at_random = np.array([0.01, 0.3, 0.6, 0.85])[:, None, None]
    fits = np.log(at_random + (1 - at_random) * density) @ failures[seen]
    top = fits.max()
    return float(top + np.log(feature.prior * np.mean(np.exp(fits - top) @ _RISK_PRIOR[::3])))


def _by_early_warning(
    features: Sequence[Feature], records: LifeRows, exposure: Floats, rows: Integers
) -> list[Feature]:
    """The features, with prior weight moved to those that were high an inspection before the last.

    A few failures suit many features by chance. One that follows the wear rises earlier too.
    """
    before = rows[rows > records.firsts[records.place[rows]]] - 1
    earlier = exposure.copy()
    earlier[rows] = 0.0
    if not earlier[before].any():
        return list(features)
    priors = np.array([each.prior for each in features])
    early = priors.sum() * special.softmax([evidence(each, earlier, before) for each in features])
    priors += _BY_EARLY_WARNING * (early - priors)
    return [replace(each, prior=prior) for each, prior in zip(features, priors, strict=True)]


def _most_promising(features: Sequence[Feature], exposure: Floats, rows: Integers) -> list[Feature]:
    """The features with most evidence, and not too many views of the same signals."""
    views, found = Counter[tuple[str, ...]](), []
    for feature in sorted(features, key=lambda each: -evidence(each, exposure, rows)):
        source = tuple(feature.indicator.weights)
        views[source] += 1
        if views[source] <= _MOST_VIEWS:
            found.append(feature)
    return found[:_MOST_TRIED]


def _shapes_of(
    feature: Feature, exposure: Floats, rows: Integers, powers: Floats, odds: float
) -> _Shapes:
    """Each risk of a feature times each power of age. `powers` is `[power, failure]`."""
    time = np.array([np.bincount(feature.level, each, len(LEVELS)) for each in exposure])
    at_failures = powers.T[:, :, None] * _RISKS.T[feature.level[rows]][:, None, :]
    prior = odds * feature.prior * np.outer(_POWER_PRIOR, _RISK_PRIOR)
    return _Shapes(at_failures.reshape(len(rows), -1), (time @ _RISKS.T).ravel(), prior.ravel())


def _mix(sorts: Sequence[_Shapes], time: float) -> tuple[list[Floats], float, Integers]:
    """Each shape's posterior share of the failures, and the chance that any is of a signal.

    Also `[draw, group]` of a shape and its failures, in the mixtures that were drawn.
    """
    at_failures = np.hstack([each.at_failures for each in sorts])
    expected = np.concatenate([each.expected for each in sorts])
    possible = expected > 1e-200 * time
    prior = np.concatenate([each.prior for each in sorts]) * possible + 1e-300
    density = at_failures * (possible * time / np.where(possible, expected, 1)) + 1e-100
    prior, failures = prior / prior.sum(), len(density)

    # Each round first opens groups freely, since a sampler that moves one failure at a time
    # seldom splits a large group.
    openings = np.tile(_openings(failures), (_STIRRING + _SETTLING + _COUNTING, 1))
    openings[:_STIRRING] = 3.0
    counted = np.append(np.zeros(_STIRRING + _SETTLING), np.full(_COUNTING, 1 / _COUNTING))
    openings, counted = np.tile(openings, (_ROUNDS, 1)), np.tile(counted / _ROUNDS, _ROUNDS)
    uniforms = np.random.default_rng(0).random((len(counted), 2 * failures + len(_MODES_PRIOR)))
    logs, share = (np.ascontiguousarray(np.log(density)), np.log(prior)), np.zeros(len(prior))
    ends = np.cumsum([len(each.prior) for each in sorts])
    drawn = np.zeros((*openings.shape, 2), np.int64)
    plan = openings, counted, uniforms
    belief = sample_mixtures(*logs, density @ prior, *plan, ends[0], share, drawn)
    return np.split(share, ends[:-1]), belief, drawn[counted > 0]


def _openings(failures: int) -> Floats:
    """The weight of a new group beside 0, 1, 2 … others, by Miller and Harrison's formula."""
    modes = np.arange(1, len(_MODES_PRIOR) + 1)
    each = _MODES_PRIOR * np.exp(
        special.gammaln(modes) - special.gammaln(modes + failures) + special.gammaln(1 + failures)
    )
    ways = np.array([each @ special.perm(modes, groups) for groups in range(len(modes) + 1)])
    return np.asarray(ways[1:] / ways[:-1])
