"""The doubt in a fitted hazard, as other hazards that its records would allow.

With `n` failures, the hazard at a typical failure's age and risk is known to `1/sqrt(n)`. So is its
slope along the logarithm of each, in standard deviations of the failures. For a Weibull that is the
usual doubt in scale and shape, and it asks nothing of the distribution.
"""

import math

import numpy as np
from scipy.special import gammaincinv, ndtri

from app.core.arrays import Floats
from app.solvers.plant.chain import ChainWear
from app.solvers.plant.definition import FittedTo

_MOST_TILT = 3.0
"""Far from the records, a slope may change the logarithm of the hazard by no more than this."""


def even_draws(count: int, random: np.random.Generator) -> Floats:
    """`[draw, 3]` of quantiles. Each column covers 0 to 1 evenly, in an order of its own."""
    return random.permuted(np.tile((np.arange(count)[:, None] + 0.5) / count, 3), axis=0)


class HazardDoubt:
    """Draws a cumulative hazard on a grid of ages, and the risks of the states."""

    def __init__(self, wear: ChainWear, records: FittedTo, ages: Floats, gains: Floats) -> None:
        self.count, self.gains, self.risks = records.count, gains, wear.chain.risks
        middles = np.maximum((ages[:-1] + ages[1:]) / 2, 1e-300)
        self.age_distances = (np.log(middles) - math.log(records.typical_age)) / records.age_spread
        self.risk_distances = _risk_distances(wear, records)

    def draw(self, shares: Floats) -> tuple[Floats, Floats]:
        """The model at these three quantiles: of its level and of its two slopes."""
        level = gammaincinv(self.count, shares[0]) / self.count
        by_age, by_risk = ndtri(shares[1:]) / math.sqrt(self.count)
        gains = self.gains * _tilt(by_age, self.age_distances)
        return np.append(0.0, gains.cumsum()), level * self.risks * _tilt(
            by_risk, self.risk_distances
        )


def _tilt(slope: float, distances: Floats) -> Floats:
    """Factors whose mean over the failures is about 1."""
    return np.asarray(np.exp(np.clip(slope * distances - slope**2 / 2, -_MOST_TILT, _MOST_TILT)))


def _risk_distances(wear: ChainWear, records: FittedTo) -> Floats:
    """How far each state's log risk is from those in which units fail, if they are left in."""
    log_risks = np.log(wear.chain.risks)
    if not wear.model.is_inspected:
        return np.zeros(1)
    never: dict[str, object] = {"replacement_windows": [], "replacement_age_by_state": None}
    left_in = ChainWear(wear.model.model_copy(update=never))
    span = min(3 * records.typical_age, 5000 * wear.chain.interval)
    spells = left_in.follow_new(span).spells
    failures = spells.chance * left_in.failures(spells.risk, spells.age, spells.span) + 1e-300
    mean = np.average(np.log(spells.risk), weights=failures)
    spread = math.sqrt(np.average((np.log(spells.risk) - mean) ** 2, weights=failures))
    # Failures that are all in one state say little of the slope, but not nothing.
    return np.asarray((log_risks - mean) / max(spread, 0.5))
