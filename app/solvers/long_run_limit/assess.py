"""Judging one unit by a long-run policy, in plain NumPy so that the API can call it."""

import math
from dataclasses import dataclass

import numpy as np

from app.solvers.arrays import Floats, or_null
from app.solvers.long_run_limit.definition import LongRunLimitDefinition
from app.solvers.long_run_limit.results import LongRunLimitExactResult, LongRunPolicy
from app.solvers.remaining_life import Due, RemainingLife, WearModel, slot_of


@dataclass(frozen=True)
class Judgement:
    replace: bool
    hazard: float | None
    """None where it is infinite: at age 0, for a shape below 1."""
    failure_probability_next: float | None
    """Within one interval; None if the model has no interval."""
    remaining_life: RemainingLife


@dataclass(frozen=True)
class UnitPolicy:
    """A wear model and the policy that was found for it."""

    wear: WearModel
    policy: LongRunPolicy

    @classmethod
    def of(
        cls, definition: LongRunLimitDefinition, result: LongRunLimitExactResult
    ) -> "UnitPolicy":
        return cls(definition.wear, result)

    def waits(self, ages: Floats) -> Floats:
        """`wait[age, state]`: how long after an inspection at that age the unit is due.

        A policy that replaces only at inspections is read at the age's slot, and gives 0 or
        infinity.
        """
        at_inspections = self.policy.replace_at == "inspections"
        if at_inspections:
            # Windows start and end on inspections, so the middle of a slot is safe from rounding.
            ages = (slot_of(ages, self.wear.interval) + 0.5) * self.wear.interval
        waits = np.full((len(ages), self.wear.states), math.inf)
        for window in self.policy.replacement_windows:
            ahead = ages < (window.until_age or math.inf)
            wait = np.where(ahead, np.maximum(window.from_age - ages, 0.0), math.inf)
            waits[:, window.state] = np.minimum(waits[:, window.state], wait)
        return np.where(waits > 0, math.inf, 0.0) if at_inspections else waits

    def replaces(self, age: float, state: int) -> bool:
        return bool(self.waits(np.array([age], dtype=float))[0, state] == 0)

    def judge(self, age: float, state: int, next_inspection: float | None = None) -> Judgement:
        inspected = math.isfinite(self.wear.interval)
        return Judgement(
            self.replaces(age, state),
            or_null(self.wear.rate(age, state)),
            self.wear.failure_probability(age, state) if inspected else None,
            self.wear.remaining_life(age, state, next_inspection),
        )

    def due(
        self, age: float, state: int, within: float, next_inspection: float | None = None
    ) -> Due:
        """The chance that a replacement is ordered within a lead time, and when.

        With `next_inspection` the unit is between inspections, so a policy that replaces only at
        them can order nothing before the next.
        """

        def waits(ages: Floats) -> Floats:
            found = self.waits(ages)
            if next_inspection is not None and self.policy.replace_at == "inspections":
                found[0] = math.inf
            return found

        return self.wear.due(age, state, waits, within, next_inspection)
