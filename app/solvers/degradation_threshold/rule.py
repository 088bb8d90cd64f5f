"""A degradation threshold as a rule for units in service."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

from app.solvers.degradation_threshold.assessment import Outlook, Reading
from app.solvers.degradation_threshold.definition import DegradationPrior
from app.solvers.degradation_threshold.results import DegradationThresholdResult
from app.solvers.errors import InvalidInput
from app.solvers.policy import Assessment, Rule, Sight


class ThresholdRule(Rule):
    """Replace a unit whose signal is at or above a threshold. It looks ahead from each reading."""

    form: Literal["threshold"] = "threshold"
    interval: float
    signal: str = ""
    """Named when the rule is put in force."""
    threshold: float
    failure_level: float
    offset: float
    prior: DegradationPrior | None

    @property
    def signals(self) -> list[str]:
        return [self.signal]

    def level(self, values: Sequence[float]) -> float:
        return values[0]

    def usable(self, level: float) -> bool:
        return level > self.offset

    def failed(self, level: float) -> bool:
        return level >= self.failure_level

    def over_at_any_age(self, level: float) -> bool:
        return level >= self.threshold

    def over(self, slot: int, age: float, level: float) -> bool:
        return self.over_at_any_age(level)

    def first_over(self, slots: range, origin: float, level: float) -> int | None:
        return slots.start if self.over_at_any_age(level) else None

    def _outlook(self, sight: Sight) -> Outlook | None:
        if self.prior is None or sight.first is None or not self.usable(sight.level):
            return None
        last = Reading(sight.seen_age, sight.level)
        return Outlook.of(self.prior, self.offset, Reading(*sight.first), last)

    def due_age(self, sight: Sight) -> float:
        outlook = self._outlook(sight)
        wait = outlook.time_to_reach(self.threshold, 0.5) if outlook else None
        if wait is None:
            return math.inf
        return max(sight.seen_age + wait, (sight.slot + 1) * self.interval)

    def measure(self, slot: int, age: float, level: float) -> Assessment:
        return Assessment(value=level, control_limit=self.threshold)

    def assess(self, sights: Sequence[Sight]) -> list[Assessment]:
        return [self._assess(sight) for sight in sights]

    def _assess(self, sight: Sight) -> Assessment:
        now = self.measure(sight.slot, sight.age, sight.level)
        if (outlook := self._outlook(sight)) is None:
            return now
        return replace(
            now,
            failure_probability_next=outlook.probability_of_reaching(
                self.failure_level, self.interval
            ),
            remaining_life=outlook.remaining_life(self.failure_level),
        )


def assess(definition: Mapping[str, Any], result: DegradationThresholdResult) -> ThresholdRule:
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
