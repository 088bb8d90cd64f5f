"""A long-run policy as a rule for units in service."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from app.core.arrays import Flags, Floats, Integers, or_null
from app.solvers.long_run_limit.definition import LongRunLimitDefinition, ReplaceAt
from app.solvers.long_run_limit.results import LongRunLimitExactResult, ReplacementWindow
from app.solvers.policy import MOST_SLOTS_AHEAD, HazardRule, Snapshot

_MOST_REMEMBERED = 100_000


class WindowRule(HazardRule):
    """Replace a unit whose age lies in a window of its state."""

    form: Literal["windows"] = "windows"
    replace_at: ReplaceAt
    windows: list[ReplacementWindow]
    control_limit: float | None = None

    @cached_property
    def _spans(self) -> Floats:
        """`[state, window]` of a start and an end. A state's unused places start at infinity."""
        by_state: list[list[tuple[float, float]]] = [[] for _ in range(self.wear.states)]
        for window in self.windows:
            by_state[window.state].append((window.from_age, window.until_age or math.inf))
        most = max(1, *map(len, by_state))
        return np.array([own + [(math.inf, math.inf)] * (most - len(own)) for own in by_state])

    @cached_property
    def _due_ages(self) -> dict[tuple[int, int], float]:
        return {}

    @cached_property
    def _by_slot(self) -> bool:
        """With no signal there is nothing to wait for, so a window is an age limit."""
        return self.replace_at == "inspections" and bool(self.signals)

    def _next_window(self, ages: ArrayLike, states: ArrayLike) -> Floats:
        """The first age, from each of these on, that lies in a window of the state."""
        spans, age = self._spans[np.asarray(states, dtype=int)], np.asarray(ages)[..., None]
        entered = np.where(age < spans[..., 1], np.maximum(age, spans[..., 0]), math.inf)
        return np.asarray(entered.min(axis=-1))

    def over(
        self, slots: ArrayLike, ages: ArrayLike, levels: ArrayLike, origins: ArrayLike = 0.0
    ) -> Flags:
        """Whether the age, or else the slot, lies in a window of the state."""
        if self._by_slot:
            return self.over_in_slot(slots, levels)
        return np.asarray(self._next_window(ages, levels) == ages)

    def over_in_slot(self, slots: ArrayLike, states: ArrayLike) -> Flags:
        """Whether each slot's planned inspection lies in a window of the state."""
        # Windows start and end on inspections, so the middle of a slot is safe from rounding.
        middles = (np.asarray(slots) + 0.5) * self.wear.interval
        return np.asarray(self._next_window(middles, states) == middles)

    def first_over(
        self, firsts: Integers, lasts: Integers, levels: Floats, origins: Floats
    ) -> Floats:
        """The first slot in a window. A unit that can go at any time has `age_limits` instead."""
        if not self._by_slot:
            return np.full(len(firsts), math.inf)
        ages = self._next_window((firsts + 0.5) * self.wear.interval, levels)
        slots = np.floor(ages / self.wear.interval + 0.25)
        return np.where(slots <= lasts, slots, math.inf)

    def age_limits(self, ages: Floats, levels: Floats) -> Floats:
        """The start of each state's next window, unless only an inspection can replace."""
        if self._by_slot:
            return super().age_limits(ages, levels)
        return self._next_window(ages, levels)

    def due_age(self, snapshot: Snapshot) -> float:
        """The median age of replacement along the chain, or the age limit if nothing is read."""
        if not self.signals:
            return float(self._next_window(snapshot.age, 0))
        key = state, slot = int(snapshot.level), snapshot.slot
        if (due := self._due_ages.get(key)) is None:
            due = self.median_due_age(state, self._inspections(slot + 1))
            if len(self._due_ages) < _MOST_REMEMBERED:
                self._due_ages[key] = due
        return due

    def _inspections(self, first: int) -> Iterator[Floats]:
        if not self.windows:
            return
        interval = self.wear.interval
        for start in range(first, first + MOST_SLOTS_AHEAD, 100):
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
        return self.limits(np.array([slot]), np.array([age], dtype=float), np.array([state]))[0]

    @np.errstate(all="ignore")
    def limits(self, slots: Integers, ages: Floats, states: Integers) -> list[float | None]:
        """The `limit` of each unit."""
        if self.control_limit is not None:
            return [self.control_limit] * len(ages)
        risks, later = self.wear.risks, self._next_window(ages, states)
        going = self.over(slots[:, None], ages[:, None], np.arange(len(risks)))
        now = np.where(going, risks, math.inf).min(axis=1) * self.hazard.rate(ages)
        will_go = self.hazard.rises & (later < math.inf)
        then = risks[states] * self.hazard.rate(np.where(will_go, later, ages))
        found = np.where(going.any(axis=1), now, np.where(will_go, then, math.inf))
        return list(map(or_null, found.tolist()))


def assess(definition: Mapping[str, Any], result: LongRunLimitExactResult) -> WindowRule:
    """Turn a long-run limit into its rule."""
    model = LongRunLimitDefinition.model_validate(definition)
    return WindowRule(
        age_unit=model.age_unit,
        interval=model.interval,
        hazard=model.hazard,
        repair_hazard=model.repair_hazard,
        condition=model.condition,
        replace_at=result.replace_at,
        windows=result.replacement_windows,
        control_limit=result.control_limit,
    )
