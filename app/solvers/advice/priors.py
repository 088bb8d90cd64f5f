"""A user's prior: the hazard of age that a belief about a Weibull life and the records give."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from app.core.arrays import Floats
from app.solvers.advice.hazards import Hazards, clearly_better
from app.solvers.advice.records import LifeRows
from app.solvers.hazard_fit.settings import FitBelief, FitPrior

MOST_FAILURES_WITH_A_PRIOR = 50
"""More than these need no steadying, and should not be held to the Weibull's form."""
_USUAL_SHAPES = FitBelief(low=0.8, high=6)
_Z = np.linspace(-4, 4, 41)


def with_prior(free: Hazards, records: LifeRows, weight: Floats, prior: FitPrior | None) -> Hazards:
    """The hazard of a unit whose Weibull is drawn from the posterior, if the records allow it.

    `free` is what the rows with a `weight` give alone. It stands if it is clearly better.
    """
    count = records.failure_count * (weight[records.failure_row] > 0)
    if prior is None or count.sum() > MOST_FAILURES_WITH_A_PRIOR:
        return free
    cells, shapes = free.cells, _grid(prior.shape or _USUAL_SHAPES, _Z).clip(0.1, 30)[:, None]
    powers = (cells.edges / cells.typical) ** shapes
    rates = np.diff(powers) / cells.widths
    exposure = rates @ cells.time_at_risk(records, weight)
    z = np.linspace(-4, 4, 161)
    # `[shape, life]` of the factor on those powers that makes a cumulative hazard.
    if prior.life:
        reached = -math.log(0.9) if prior.b10 else special.gamma(1 + 1 / shapes) ** shapes
        log_factors = np.log(reached) - shapes * np.log(_grid(prior.life, z) / cells.typical)
        log_prior = -(_Z[:, None] ** 2 + z**2) / 2
    else:
        log_factors = np.log(count.sum() / exposure)[:, None] + z
        log_prior = -(_Z[:, None] ** 2) / 2
    factors = np.exp(log_factors.clip(-300, 300))
    at_failures = np.log(rates[:, cells.holding(records.failure_age)]) @ count
    fits = at_failures[:, None] + count.sum() * log_factors - factors * exposure[:, None]
    log_chances = special.log_softmax(log_prior + fits)
    shape, life = np.nonzero(log_chances > -15)
    accrued, log_chances = factors[shape, life, None] * powers[shape], log_chances[shape, life]
    if records.ends_life:
        mean = -special.logsumexp(log_chances[:, None] - accrued, axis=0)
    else:
        mean = np.exp(log_chances) @ accrued
    age_rate = np.diff(mean) / cells.widths
    believed = replace(free, age_rate=np.maximum(age_rate, 1e-12 / cells.typical))
    return free if clearly_better(free, believed, records, weight) else believed


def _grid(belief: FitBelief, z: Floats) -> Floats:
    """The values that lie `z` standard deviations from the middle of a lognormal belief."""
    mean, deviation = belief.lognormal
    return np.asarray(np.exp(mean + deviation * z))
