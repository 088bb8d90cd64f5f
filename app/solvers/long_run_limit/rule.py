"""A long-run policy as a rule for units in service."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, Literal

import numpy as np

from app.core.arrays import Floats, or_null
from app.solvers.long_run_limit.definition import LongRunLimitDefinition, ReplaceAt
from app.solvers.long_run_limit.results import LongRunLimitExactResult, ReplacementWindow
from app.solvers.policy import MOST_SLOTS_AHEAD, HazardRule, Sight

_MOST_REMEMBERED = 100_000


class WindowRule(HazardRule):
    """Replace a unit whose age lies in a window of its state."""

    form: Literal["windows"] = "windows"
    replace_at: ReplaceAt
    windows: list[ReplacementWindow]
    control_limit: float | None = None

    @cached_property
    def _spans(self) -> list[list[tuple[float, float]]]:
        spans: list[list[tuple[float, float]]] = [[] for _ in range(self.wear.states)]
        for window in self.windows:
            spans[window.state].append((window.from_age, window.until_age or math.inf))
        return [sorted(each) for each in spans]

    @cached_property
    def _due_ages(self) -> dict[tuple[int, int], float]:
        return {}

    @cached_property
    def _by_slot(self) -> bool:
        """With no signal there is nothing to wait for, so a window is an age limit."""
        return self.replace_at == "inspections" and bool(self.signals)

    def _next_window(self, age: float, state: int) -> float:
        for start, end in self._spans[state]:
            if age < end:
                return max(start, age)
        return math.inf

    def over(self, slot: int, age: float, level: float) -> bool:
        if self._by_slot:
            return self.over_in_slot(slot, int(level))
        return self._next_window(age, int(level)) == age

    def over_in_slot(self, slot: int, state: int) -> bool:
        """Windows start and end on inspections, so the middle of a slot is safe from rounding."""
        middle = (slot + 0.5) * self.wear.interval
        return self._next_window(middle, state) == middle

    def first_over(self, slots: range, origin: float, level: float) -> int | None:
        if not self._by_slot:
            return None
        age = self._next_window((slots.start + 0.5) * self.wear.interval, int(level))
        slot = math.floor(age / self.wear.interval + 0.25) if age < math.inf else slots.stop
        return slot if slot < slots.stop else None

    def age_limit(self, age: float, level: float) -> float:
        return math.inf if self._by_slot else self._next_window(age, int(level))

    def due_age(self, sight: Sight) -> float:
        if not self.signals:
            return self._next_window(sight.age, 0)
        key = state, slot = int(sight.level), sight.slot
        if (due := self._due_ages.get(key)) is None:
            due = self.median_due_age(state, self._inspections(slot + 1))
            if len(self._due_ages) < _MOST_REMEMBERED:
                self._due_ages[key] = due
        return due

    def _inspections(self, first: int) -> Iterator[Floats]:
        interval = self.wear.interval
        for start in range(first, first + MOST_SLOTS_AHEAD * bool(self.windows), 100):
            ages = interval * np.arange(start, start + 100)
            due = np.full((len(ages), self.wear.states), math.inf)
            for window in self.windows:
                end, column = window.until_age or math.inf, due[:, window.state]
                if self._by_slot:
                    middle, when = ages + interval / 2, ages
                    goes = (window.from_age <= middle) & (middle < end)
                else:
                    when = np.maximum(ages, window.from_age)
                    goes = (ages < end) & (when < ages + interval)
                column[goes] = np.minimum(column, when)[goes]
            yield from due

    def limit(self, slot: int, age: float, state: int) -> float | None:
        """For a table, the least hazard that goes at this age, or else that at which this will."""
        if self.control_limit is not None:
            return self.control_limit
        going = [each for each in range(self.wear.states) if self.over(slot, age, each)]
        if going:
            return or_null(self.wear.rate(age, min(going, key=self.wear.risks.__getitem__)))
        later = self._next_window(age, state)
        rises = self.hazard.shape > 1 and later < math.inf
        return or_null(self.wear.rate(later, state)) if rises else None


def assess(definition: Mapping[str, Any], result: LongRunLimitExactResult) -> WindowRule:
    model = LongRunLimitDefinition.model_validate(definition)
    return WindowRule(
        age_unit=model.age_unit,
        interval=model.interval,
        hazard=model.hazard,
        condition=model.condition,
        replace_at=result.replace_at,
        windows=result.replacement_windows,
        control_limit=result.control_limit,
    )
