"""A plan of control limits as a rule for units in service."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from app.core.arrays import Flags, Floats
from app.solvers.control_limits.definition import SMALLEST_HAZARD, ControlLimitsDefinition
from app.solvers.control_limits.results import ControlLimitsPlan, highest_kept
from app.solvers.errors import InvalidInput
from app.solvers.policy import HazardRule, Sight


class StagedRule(HazardRule):
    """Replace a unit whose hazard is above the limit of the plan's inspection."""

    staged: ClassVar[bool] = True

    form: Literal["stages"] = "stages"
    control_limits: list[float | None]
    """Of slots 1, 2 and so on: the start of the plan is not an inspection."""

    @cached_property
    def _highest_kept(self) -> Floats:
        return highest_kept([math.inf if x is None else x for x in (None, *self.control_limits)])

    def _over(self, slots: ArrayLike, ages: ArrayLike, risks: ArrayLike) -> Flags:
        with np.errstate(over="ignore"):
            rates = np.maximum(self.hazard.rate(ages) * np.asarray(risks), SMALLEST_HAZARD)
        return np.asarray(rates > self._highest_kept[np.asarray(slots)])

    def _first_slot(self, origin: float) -> int:
        """A unit that is put in during one slot is first inspected in the next."""
        return math.floor(min(max(-origin, 0.0) / self.wear.interval, 1e9) + 0.5 + 1e-9) + 1

    def spares(self, slot: int, origin: float) -> bool:
        return slot < self._first_slot(origin)

    def _planned(self, start: int, stop: int, origin: float) -> tuple[np.ndarray, Floats]:
        first = max(start, self._first_slot(origin))
        slots = np.arange(first, max(first, min(stop, len(self._highest_kept))))
        return slots, origin + slots * self.wear.interval

    def over(self, slot: int, age: float, level: float) -> bool:
        if not 0 < slot <= len(self.control_limits) or self.control_limits[slot - 1] is None:
            return False
        return bool(self._over(slot, age, self.wear.risks[int(level)]))

    def first_over(self, slots: range, origin: float, level: float) -> int | None:
        numbers, ages = self._planned(slots.start, slots.stop, origin)
        found = numbers[self._over(numbers, ages, self.wear.risks[int(level)])]
        return int(found[0]) if len(found) else None

    def due_age(self, sight: Sight) -> float:
        def inspections() -> Iterator[Floats]:
            for start in range(max(sight.slot, 0) + 1, len(self._highest_kept), 100):
                slots, ages = self._planned(start, start + 100, sight.origin)
                goes = self._over(slots[:, None], ages[:, None], self.wear.risks)
                yield from np.where(goes, ages[:, None], math.inf)

        return self.median_due_age(int(sight.level), inspections())

    def limit(self, slot: int, age: float, state: int) -> float | None:
        """Before the first inspection, that one's."""
        index = max(slot, 1) - 1
        return self.control_limits[index] if index < len(self.control_limits) else None


def assess(definition: Mapping[str, Any], result: object) -> StagedRule:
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
