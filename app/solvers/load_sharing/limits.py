"""The limits worth trying, and the rules for choosing among them. Infinity is "never replace"."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from app.core.arrays import Floats
from app.solvers.load_sharing.definition import LoadSharingComponent, LoadSharingDefinition

TIE = 1e-9


def hazards_at(component: LoadSharingComponent, log_stress: float, ages: Floats) -> Floats:
    """`[age, state]`. Always positive and finite, so that 0 replaces all and infinity none."""
    baseline = np.clip(component.hazard.rate(ages), 1e-300, 1e300)
    with np.errstate(over="ignore"):
        hazards = np.outer(baseline, np.exp(log_stress + component.log_risks))
    return np.asarray(np.clip(hazards, 1e-300, 1e300))


def threshold(limit: float) -> float:
    """A hazard that equals the limit is not above it, whichever way it was rounded."""
    return limit * (1 + 1e-12)


def inspected_ages(definition: LoadSharingDefinition, component: LoadSharingComponent) -> Floats:
    """Today's component meets every inspection, and a replacement all but the first at most."""
    inspections = definition.interval * np.arange(1, definition.stages)
    return np.concatenate([component.start.age + inspections, inspections[:-1]])


def candidate_limits(definition: LoadSharingDefinition) -> Floats:
    """One limit for each way to cut the hazards that an inspection can find, lowest first."""
    found = [
        hazards_at(component, group.log_stress[0], inspected_ages(definition, component)).ravel()
        for group in definition.groups
        for component in group.components
    ]
    hazards = np.unique(np.concatenate(found))
    below, above = hazards[:-1], hazards[1:]
    means = ((below + above) / 2)[above - below > TIE * above]
    return np.concatenate([[0.0], means, [math.inf]])


@dataclass(frozen=True)
class PricedLimit:
    """What one limit gives. The standard errors are None if it was priced exactly."""

    limit: float
    cost: float
    unreliability: float
    cost_error: float | None = None
    reliability_error: float | None = None

    def meets(self, floor: float, errors: float = 2.0) -> bool:
        """Whether it clears the floor by so many standard errors."""
        bound = min(self.unreliability + errors * (self.reliability_error or 0.0), 1.0)
        # The second form accepts a floor that was copied from a result's rounded `reliability`.
        return bound <= (1 - floor) * (1 + TIE) or floor <= 1 - bound < 1


def cheapest(trials: Iterable[PricedLimit]) -> PricedLimit:
    """Of equal costs the more reliable, and then the highest limit."""
    return max(_most_reliable(_least_costly(list(trials))), key=lambda trial: trial.limit)


def best(trials: Iterable[PricedLimit], floor: float) -> PricedLimit:
    """The cheapest that meets the floor or, if none does, the cheapest of the most reliable."""
    tried = list(trials)
    return cheapest([t for t in tried if t.meets(floor, errors=0)] or _most_reliable(tried))


def frontier(trials: Iterable[PricedLimit]) -> list[PricedLimit]:
    """Each point is the cheapest of the trials that are more reliable than the one before."""
    ranked = sorted(trials, key=lambda trial: trial.cost)
    points: list[PricedLimit] = []
    to_beat = math.inf
    for index, trial in enumerate(ranked):
        if trial.unreliability < to_beat:
            end = index + 1
            while end < len(ranked) and ranked[end].cost <= trial.cost * (1 + TIE):
                end += 1
            points.append(cheapest(t for t in ranked[index:end] if t.unreliability < to_beat))
            to_beat = points[-1].unreliability / (1 + TIE)
    return points


def first_highest(unreliabilities: Floats) -> int:
    """Find the first entry that ties with the highest."""
    return int(np.argmax(unreliabilities * (1 + TIE) >= unreliabilities.max()))


def _least_costly(trials: list[PricedLimit]) -> list[PricedLimit]:
    least = min(trial.cost for trial in trials)
    return [trial for trial in trials if trial.cost <= least * (1 + TIE)]


def _most_reliable(trials: list[PricedLimit]) -> list[PricedLimit]:
    least = min(trial.unreliability for trial in trials)
    return [trial for trial in trials if trial.unreliability <= least * (1 + TIE)]
