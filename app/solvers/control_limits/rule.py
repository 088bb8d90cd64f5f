"""A plan of control limits as a rule for units in service."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from app.core.arrays import Flags, Floats, Integers
from app.solvers.control_limits.definition import SMALLEST_HAZARD, ControlLimitsDefinition
from app.solvers.control_limits.results import ControlLimitsPlan, highest_kept
from app.solvers.errors import InvalidInput
from app.solvers.lifetime.remaining_life import slot_of
from app.solvers.policy import HazardRule, Snapshot


class StagedRule(HazardRule):
    """Replace a unit whose hazard is above the limit of the plan's inspection."""

    staged: ClassVar[bool] = True

    form: Literal["stages"] = "stages"
    control_limits: list[float | None]
    """Of slots 1, 2 and so on: the start of the plan is not an inspection."""

    @cached_property
    def _highest_kept(self) -> Floats:
        return highest_kept([math.inf if x is None else x for x in (None, *self.control_limits)])

    def over(
        self, slots: ArrayLike, ages: ArrayLike, levels: ArrayLike, origins: ArrayLike = 0.0
    ) -> Flags:
        """Whether the hazard is above the slot's limit. Outside the plan nothing is."""
        slot, risks = np.asarray(slots), self.wear.risks[np.asarray(levels, dtype=int)]
        # A unit that is put in during one slot is first inspected in the next.
        came_in = slot_of(np.maximum(-np.asarray(origins), 0.0), self.wear.interval)
        planned = (came_in < slot) & (slot < len(self._highest_kept))
        with np.errstate(over="ignore"):
            rates = np.maximum(self.hazard.rate(ages) * risks, SMALLEST_HAZARD)
        return np.asarray(planned & (rates > self._highest_kept[np.where(planned, slot, 0)]))

    def _planned(self, first: int, last: int, origin: float) -> tuple[Integers, Floats]:
        """The slots of a range that are in the plan, and the unit's age at each."""
        slots = np.arange(max(first, 1), max(min(last, len(self.control_limits)) + 1, first, 1))
        return slots, np.maximum(origin + slots * self.wear.interval, 0.0)

    def first_over(
        self, firsts: Integers, lasts: Integers, levels: Floats, origins: Floats
    ) -> Floats:
        """The first slot whose limit the level is above, at that slot's planned age."""
        found = np.full(len(firsts), math.inf)
        for place, origin in enumerate(origins.tolist()):
            slots, ages = self._planned(firsts[place], lasts[place], origin)
            over = self.over(slots, ages, levels[place], origin)
            if over.any():
                found[place] = slots[over.argmax()]
        return found

    def due_age(self, snapshot: Snapshot) -> float:
        """The median age of replacement along the chain, within the plan."""

        def inspections() -> Iterator[Floats]:
            states, origin = np.arange(self.wear.states), snapshot.origin
            for first in range(max(snapshot.slot, 0) + 1, len(self._highest_kept), 100):
                slots, ages = self._planned(first, first + 99, origin)
                inspected = slots > slot_of(max(-origin, 0.0), self.wear.interval)
                slots, ages = slots[inspected, None], ages[inspected, None]
                yield from np.where(self.over(slots, ages, states, origin), ages, math.inf)

        return self.median_due_age(int(snapshot.level), inspections())

    def limit(self, slot: int, age: float, state: int) -> float | None:
        """The slot's limit or, before the first inspection, that one's."""
        index = max(slot, 1) - 1
        return self.control_limits[index] if index < len(self.control_limits) else None


def assess(definition: Mapping[str, Any], result: object) -> StagedRule:
    """Turn a plan into its rule."""
    if not isinstance(result, ControlLimitsPlan):
        raise InvalidInput(
            "This job gives no limits. Give one by `dp`, `ga` or `evaluate`.", "job_id"
        )
    model = ControlLimitsDefinition.model_validate(definition)
    return StagedRule(
        age_unit=model.age_unit,
        interval=model.interval,
        horizon=model.horizon,
        hazard=model.hazard,
        condition=model.condition,
        control_limits=result.control_limits,
    )
