"""A degradation threshold as a rule for units in service."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from app.core.arrays import Flags, Floats, Integers
from app.solvers.degradation_threshold.assessment import PathReading, SignalForecast
from app.solvers.degradation_threshold.definition import DegradationPrior
from app.solvers.degradation_threshold.path import SignalPath
from app.solvers.degradation_threshold.results import DegradationThresholdResult
from app.solvers.errors import InvalidInput
from app.solvers.policy import Assessment, Rule, SignalLimit, Snapshot


class ThresholdRule(Rule):
    """Replace a unit whose signal has reached a threshold. It looks ahead from each reading."""

    form: Literal["threshold"] = "threshold"
    interval: float
    signal: str = ""
    """Named when the rule is put in force."""
    threshold: float
    failure_level: float
    offset: float
    prior: DegradationPrior | None

    @cached_property
    def path(self) -> SignalPath:
        """The form of the signal's path, and which way it goes."""
        return (self.prior and self.prior.path) or SignalPath(offset=self.offset)

    @property
    def signals(self) -> list[str]:
        """The one signal."""
        return [self.signal]

    @cached_property
    def normal_ranges(self) -> Floats:
        """Two standard deviations around the prior's mean, at the first inspection."""
        if (prior := self.prior) is None:
            return np.full((2, 1), math.nan)
        mean = prior.intercept_mean + prior.drift_mean * self.interval
        gained = (prior.drift_variance * self.interval + prior.noise_variance) * self.interval
        spread = 2 * math.sqrt(prior.intercept_variance + gained)
        return np.sort(self.path.signals(np.array([mean - spread, mean + spread])))[:, None]

    def levels(self, values: Floats) -> Floats:
        """The signal's values as they are."""
        return values[:, 0]

    def safer(self, levels: Floats, others: Floats) -> Floats:
        """The value that is further from failure."""
        sign = self.path.sign
        return sign * np.where(
            np.isnan(others), -math.inf, np.minimum(sign * levels, sign * others)
        )

    def usable(self, levels: ArrayLike) -> Flags:
        """Whether each value has a place on the path's scale."""
        return self.path.holds(levels)

    def failure_level_reached(self, level: float) -> float | None:
        """The failure level, if the value has reached it."""
        return self.failure_level if self.path.reaches(level, self.failure_level) else None

    def limit_at_any_age(self, level: float) -> SignalLimit | None:
        """The threshold, if the value has reached it."""
        held = SignalLimit(self.signal, level, self.threshold, not self.path.falls)
        return held if self.path.reaches(level, self.threshold) else None

    def over(
        self, slots: ArrayLike, ages: ArrayLike, levels: ArrayLike, origins: ArrayLike = 0.0
    ) -> Flags:
        """Whether each value is at the threshold, whatever the age."""
        return np.asarray(self.path.sign * np.asarray(levels) >= self.path.sign * self.threshold)

    def first_over(
        self, firsts: Integers, lasts: Integers, levels: Floats, origins: Floats
    ) -> Floats:
        """The first slot of the range if the value is at the threshold."""
        return np.where(self.over(firsts, 0.0, levels), firsts, math.inf)

    def signal_limits(
        self, slots: Integers, ages: Floats, values: Floats, origins: Floats
    ) -> list[SignalLimit]:
        """Each value with the threshold."""
        found = self.levels(values).tolist()
        return [
            SignalLimit(self.signal, value, self.threshold, not self.path.falls) for value in found
        ]

    def _forecast(self, snapshot: Snapshot) -> SignalForecast | None:
        if self.prior is None or snapshot.first is None or not self.usable(snapshot.level):
            return None
        last = PathReading(snapshot.read_age, snapshot.level)
        return SignalForecast.of(self.prior, self.path, PathReading(*snapshot.first), last)

    def due_age(self, snapshot: Snapshot) -> float:
        """When the signal's own trend more likely than not has reached the threshold."""
        forecast = self._forecast(snapshot)
        wait = forecast.time_to_reach(self.threshold, 0.5) if forecast else None
        if wait is None:
            return math.inf
        return max(snapshot.read_age + wait, (snapshot.slot + 1) * self.interval)

    def failure_chance(self, snapshot: Snapshot, span: float) -> float | None:
        """The chance that the signal has touched the failure level by `span` from now."""
        if (forecast := self._forecast(snapshot)) is None:
            return None
        unread = snapshot.age - snapshot.read_age
        return forecast.probability_of_reaching(self.failure_level, unread + span)

    def measure(self, slot: int, age: float, level: float) -> Assessment:
        """The value and the threshold."""
        return Assessment(value=level, control_limit=self.threshold)

    def assess(self, snapshots: Sequence[Snapshot]) -> list[Assessment]:
        """Follow each signal from its last reading, and take off the age gained since."""
        return [self._assess(snapshot) for snapshot in snapshots]

    def _assess(self, snapshot: Snapshot) -> Assessment:
        measured = self.measure(snapshot.slot, snapshot.age, snapshot.level)
        if (forecast := self._forecast(snapshot)) is None:
            return measured
        # Only a reading shows this failure, so time without one is no sign of survival.
        unread = snapshot.age - snapshot.read_age
        left = {
            name: None if life is None else max(life - unread, 0.0)
            for name, life in forecast.remaining_life(self.failure_level).items()
        }
        chance = self.failure_chance(snapshot, self.interval)
        return replace(measured, failure_probability_next=chance, remaining_life=left)


def assess(definition: Mapping[str, Any], result: DegradationThresholdResult) -> ThresholdRule:
    """Turn a threshold into its rule."""
    if result.threshold is None:
        raise InvalidInput(
            "This job sought no threshold. Solve it again with `costs` and `horizon`.", "job_id"
        )
    return ThresholdRule(
        age_unit=definition.get("age_unit"),
        interval=definition["interval"],
        threshold=result.threshold,
        failure_level=definition["failure_level"],
        offset=definition.get("offset", 0.0),
        prior=result.prior,
    )
