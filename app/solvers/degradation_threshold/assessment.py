"""One unit judged from its first and last readings, with no kernel: policies call this."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from scipy.special.cython_special import erfcx, ndtr, ndtri

from app.solvers.degradation_threshold.definition import DegradationPrior
from app.solvers.degradation_threshold.options import DEFAULT_QUANTILES
from app.solvers.degradation_threshold.path import SignalPath
from app.solvers.degradation_threshold.results import Action
from app.solvers.errors import InvalidInput

_LOG_OF_NEVER = math.log(1e100)
_LONGEST_STEP, _SETTLED = 2.0, 1e-12  # In the logarithm of time.
_MOST_STEPS = 400


class PathReading(NamedTuple):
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
class SignalForecast:
    """Where a unit's signal goes from its last reading. Times count from that reading."""

    value: float
    path: SignalPath
    drift_mean: float
    drift_variance: float
    noise_variance: float

    @classmethod
    def of(
        cls, prior: DegradationPrior, path: SignalPath, first: PathReading, last: PathReading
    ) -> "SignalForecast":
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
        # Newton's method on the log of the time. A step that leaves the bracket halves it instead.
        log_time, goal, low, high = math.log(gap / pace), ndtri(probability), -math.inf, math.inf
        for _ in range(_MOST_STEPS):
            score, slope = self._score(gap, math.exp(log_time))
            if score < goal:
                low, step = log_time, _LONGEST_STEP
            else:
                high, step = log_time, -_LONGEST_STEP
            if abs(goal - score) < slope * _LONGEST_STEP:
                step = (goal - score) / slope
            if min(abs(step), high - low) < _SETTLED or abs(log_time) > _LOG_OF_NEVER:
                break
            log_time = log_time + step if low < log_time + step < high else (low + high) / 2
        return None if log_time > _LOG_OF_NEVER else math.exp(log_time)

    def _score(self, gap: float, time: float) -> tuple[float, float]:
        """The normal score of the chance of crossing by `time`, and its slope in the log of time.

        The score is nearly straight in that. The slope is 0 where it cannot be told.
        """
        score = ndtri(self._crossing(gap, time))
        spread = math.sqrt(time) * math.sqrt(self.drift_variance * time + self.noise_variance)
        direct = (self.drift_mean * time - gap) / spread
        exponent = (score * score - direct * direct) / 2
        slope = gap / spread * math.exp(exponent) if abs(exponent) < 100 else 0.0
        return score, slope if slope < math.inf else 0.0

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
