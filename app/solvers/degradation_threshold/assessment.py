"""One unit judged from its first and last readings, with no kernel: policies call this."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from scipy.special import erfcx, ndtr

from app.solvers.degradation_threshold.definition import DegradationPrior
from app.solvers.degradation_threshold.options import DEFAULT_QUANTILES
from app.solvers.degradation_threshold.path import SignalPath
from app.solvers.degradation_threshold.results import Action
from app.solvers.errors import InvalidInput

_NEVER = 1e100


class Reading(NamedTuple):
    """The signal's value at an age."""

    age: float
    value: float


def _passage(direct: float, mirrored: float, exponent: float) -> float:
    """`Phi(direct) + exp(exponent) * Phi(-mirrored)`, given `2 exponent = mirrored² - direct²`."""
    if mirrored < 0:
        reflected = math.exp(exponent) * ndtr(-mirrored)
    else:
        # The exponential may overflow, and the scaled error function cancels it against the tail.
        reflected = 0.5 * math.exp(-0.5 * direct * direct) * erfcx(mirrored / math.sqrt(2))
    return min(1.0, float(ndtr(direct) + reflected))


@dataclass(frozen=True)
class Outlook:
    """Where a unit's signal goes from its last reading. Times count from that reading."""

    value: float
    path: SignalPath
    drift_mean: float
    drift_variance: float
    noise_variance: float

    @classmethod
    def of(
        cls, prior: DegradationPrior, path: SignalPath, first: Reading, last: Reading
    ) -> "Outlook":
        """Update the prior's drift. With one reading, give it as both `first` and `last`."""
        for value in (first.value, last.value):
            if not path.holds(value):
                detail = f"The reading {value:.12g} is past the model's offset, {path.offset:.12g}."
                raise InvalidInput(detail)
        if not 0 <= first.age <= last.age:
            raise InvalidInput(f"The age must rise, but goes from {first.age:g} to {last.age:g}.")
        noise = prior.noise_variance
        start, end = path.level(first.value), path.level(last.value)
        early = 1 / (prior.intercept_variance / first.age + noise) if first.age else 0.0
        precision = early * first.age + (last.age - first.age) / noise
        evidence = early * (start - prior.intercept_mean) + (end - start) / noise
        shrink = 1 + prior.drift_variance * precision
        drift = (prior.drift_mean + prior.drift_variance * evidence) / shrink
        return cls(last.value, path, drift, prior.drift_variance / shrink, noise)

    def _gap(self, level: float) -> float:
        return self.path.level(level) - self.path.level(self.value)

    def probability_of_reaching(self, level: float, within: float = math.inf) -> float:
        """The chance of touching `level` in that time, between inspections too; or ever."""
        if self.path.reaches(self.value, level) or self._gap(level) <= 0:
            return 1.0
        return self._crossing(self._gap(level), within) if within > 0 else 0.0

    def _crossing(self, gap: float, time: float) -> float:
        drift, variance, noise = self.drift_mean, self.drift_variance, self.noise_variance
        pull = variance * gap / noise
        exponent = 2 * gap * (drift + pull) / noise
        if time < math.inf:
            spread = math.sqrt(time) * math.sqrt(variance * time + noise)
            mirrored = ((drift + 2 * pull) * time + gap) / spread
            return _passage((drift * time - gap) / spread, mirrored, exponent)
        if variance == 0:
            return math.exp(min(0.0, exponent))
        spread = math.sqrt(variance)
        return _passage(drift / spread, (drift + 2 * pull) / spread, exponent)

    def time_to_reach(self, level: float, probability: float) -> float | None:
        """The time by which `level` is touched with that probability; None if there is none."""
        if self.path.reaches(self.value, level) or (gap := self._gap(level)) <= 0:
            return 0.0
        if self._crossing(gap, math.inf) <= probability:
            return None
        pace = abs(self.drift_mean) + math.sqrt(self.drift_variance) + self.noise_variance / gap
        low = high = gap / pace
        while self._crossing(gap, high) < probability:
            low, high = high, 4 * high
            if high > _NEVER:
                return None
        while low > 1 / _NEVER and self._crossing(gap, low) >= probability:
            low, high = low / 4, low
        for _ in range(42):
            middle = (low + high) / 2
            if self._crossing(gap, middle) < probability:
                low = middle
            else:
                high = middle
        return high

    def remaining_life(
        self, level: float, quantiles: Iterable[float] = DEFAULT_QUANTILES
    ) -> dict[str, float | None]:
        """The time to reach `level` at each of these quantiles, named as `p50` is."""
        percents = sorted({round(100 * share) for share in quantiles})
        return {f"p{percent}": self.time_to_reach(level, percent / 100) for percent in percents}


def action_for(path: SignalPath, value: float, threshold: float, failure_level: float) -> Action:
    """What to do with a unit whose signal has this value."""
    if path.reaches(value, failure_level):
        return "failed"
    return "replace" if path.reaches(value, threshold) else "continue"
