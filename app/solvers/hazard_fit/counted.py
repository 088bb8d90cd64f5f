"""Hazards that are counted from the records, with no search: the table, and Weibayes."""

import math

import numpy as np
from scipy.special import logsumexp

from app.core.arrays import Floats
from app.core.fields import LARGEST
from app.solvers.errors import InvalidInput
from app.solvers.hazard_fit.fitted import CauseFit
from app.solvers.hazard_fit.records import RiskPieces
from app.solvers.lifetime.parametric import ExponentialHazard
from app.solvers.lifetime.table import MOST_TABLE_AGES, TableHazard
from app.solvers.lifetime.weibull import Hazard


def at_risk(start: Floats, end: Floats, count: Floats, ages: Floats) -> Floats:
    """How many are at risk at each of the rising ages: those with `start < age <= end`."""
    joins = np.bincount(ages.searchsorted(start, "right"), count, len(ages) + 1)
    leaves = np.bincount(ages.searchsorted(end, "right"), count, len(ages) + 1)
    return np.asarray(np.cumsum(joins - leaves)[:-1], dtype=float)


def nelson_aalen(pieces: RiskPieces, cause: int) -> tuple[CauseFit, float]:
    """The table through Nelson and Aalen's estimate, and its log-likelihood."""
    own = pieces.failure_cause == cause
    ages, place = np.unique(pieces.failure_age[own], return_inverse=True)
    failures = np.bincount(place, pieces.failure_count[own])
    heights = np.cumsum(failures / at_risk(pieces.start, pieces.end, pieces.count, ages))
    young = 4 * len(ages) // 5
    edge = ages[young - 1] if young else 0.0
    time_beyond = pieces.count @ (np.maximum(pieces.end, edge) - np.maximum(pieces.start, edge))
    listed = np.linspace(0, len(ages) - 1, min(len(ages), MOST_TABLE_AGES)).round().astype(int)
    hazard = TableHazard(
        ages=ages[listed].tolist(),
        cumulative=heights[listed].tolist(),
        tail_rate=float(failures[young:].sum() / time_beyond),
    )
    expected = pieces.count @ (hazard.cumulative(pieces.end) - hazard.cumulative(pieces.start))
    log_likelihood = failures @ np.log(hazard.rate(np.nextafter(ages, 0))) - expected
    return CauseFit(cause, hazard, int(failures.sum()), parameters=2), float(log_likelihood)


def weibayes(pieces: RiskPieces, cause: int, shape: float | None) -> tuple[CauseFit, float]:
    """The scale at which one failure was due, where none came. With no shape, an exponential."""
    timed = pieces.length > 0
    unit = Hazard(shape=shape or 1.0, scale=pieces.oldest_age)
    loads = unit.log_accrued(pieces.start[timed], pieces.length[timed])
    log_scale = math.log(unit.scale) + logsumexp(loads, b=pieces.count[timed]) / unit.shape
    if not -200 < log_scale < math.log(LARGEST):
        detail = "With this shape the scale describes no real unit. Give one nearer 1."
        raise InvalidInput(detail, "definition", "shape")
    scale = math.exp(log_scale)
    hazard = Hazard(shape=shape, scale=scale) if shape else ExponentialHazard(scale=scale)
    return CauseFit(cause, hazard, 0, parameters=1, weibayes=True), -1.0
