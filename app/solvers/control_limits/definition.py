"""What a user states, in numbers or by naming a fit and an asset."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator

from app.core.arrays import Floats
from app.core.fields import AgeUnit, Input, Name, Positive
from app.solvers.errors import InvalidInput
from app.solvers.lifetime.condition import Condition
from app.solvers.lifetime.costs import UnitCosts
from app.solvers.lifetime.hazards import AnyHazard, scale_path
from app.solvers.lifetime.stages import DiscountRate, Exposure, Start, check_stages, count_stages
from app.solvers.schema import RecordsDefinition

MOST_STAGES = 20_000
MOST_STAGES_BY_STATES = 500_000
LARGEST_RISK = 1e250  # Leaves room to add up costs and to average hazards.
SHORTEST_STAGE = 1e-100  # Of `hazard.scale`. Far shorter ones underflow, and would seem safe.
SMALLEST_HAZARD = 1e-300  # A hazard that underflows must still be over a limit of 0.


class _Plan(Input):
    horizon: Positive
    """The length of the plan. If `interval` does not divide it, the last stage is shorter."""
    costs: UnitCosts
    discount_rate: DiscountRate = 0.0
    age_unit: AgeUnit = None

    @model_validator(mode="after")
    def _check_costs(self) -> Self:
        if self.costs.has_minor_repairs:
            detail = "Give either `repair` or `failure`. To price both, use `long_run_limit`."
            raise InvalidInput(detail, "costs", "repair")
        for name in ("modes", "inspection"):
            if getattr(self.costs, name) is not None:
                detail = "A plan over a horizon does not price this. Leave it out, or use"
                raise InvalidInput(f"{detail} `long_run_limit`.", "costs", name)
        return self


class ControlLimitsDefinition(_Plan):
    """One unit, how it wears, and what failures and replacements cost."""

    hazard: AnyHazard
    condition: Condition
    interval: Positive
    """The time between inspections, in the unit of `hazard.scale`."""
    exposure: Exposure = "end"
    start: Start = Start()

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_stages(self.interval, self.horizon, MOST_STAGES)
        self.start.check_state(self.condition.states)
        if self.stages * self.condition.states > MOST_STAGES_BY_STATES:
            raise InvalidInput(
                f"Stages times states comes to {self.stages * self.condition.states:,}, and the "
                f"most is {MOST_STAGES_BY_STATES:,}. Shorten `horizon`, lengthen `interval` or "
                "merge states.",
                "horizon",
            )
        self._check_overflow()
        if min(self.interval, self.horizon) < SHORTEST_STAGE * self.hazard.characteristic_life:
            raise InvalidInput(
                f"A stage is under {SHORTEST_STAGE:g} of this. Give it in the unit of `interval` "
                "and `horizon`.",
                *scale_path(self.hazard),
            )
        return self

    def _check_overflow(self) -> None:
        same_unit = "Check `hazard.shape`, and that `hazard.scale` is in the same unit"
        if self._overflows(min(self.interval, self.horizon)):
            raise InvalidInput(
                f"The risk or its cost overflows within one stage. {same_unit} as `interval`, "
                "or lower `condition.log_risk`.",
                "hazard",
            )
        if self._overflows(self.horizon):
            raise InvalidInput(
                f"The risk or its cost overflows before the horizon. {same_unit}, or shorten "
                "`horizon`.",
                "horizon",
            )
        if self._overflows(self.start.age + self.horizon):
            raise InvalidInput(
                f"The risk of a unit this old, or its cost, overflows. {same_unit} as this age.",
                "start",
                "age",
            )

    def _overflows(self, age: float) -> bool:
        risk = max(1.0, float(self.condition.risks.max()))
        price = max(1.0, self.costs.per_failure)
        worst = max(float(self.hazard.rate(age)), float(self.hazard.cumulative(age)) * price)
        return worst * risk > LARGEST_RISK

    @property
    def stages(self) -> int:
        """The number of stages in the horizon."""
        return count_stages(self.interval, self.horizon)

    @property
    def start_shares(self) -> Floats:
        """The chance of each state in the unit in service."""
        return self.start.shares(self.condition.new_unit)

    @property
    def starts_used(self) -> bool:
        """Whether the unit in service differs from a new one, in age or in state."""
        return self.start.age > 0 or not np.array_equal(self.start_shares, self.condition.new_unit)

    def hazard_at(self, age: ArrayLike, state: ArrayLike) -> Floats:
        """The failure rate that an inspection holds against its limit."""
        rate = self.hazard.rate(age) * self.condition.risks[np.asarray(state)]
        return np.asarray(np.maximum(rate, SMALLEST_HAZARD))


class ControlLimitsOnRecords(_Plan, RecordsDefinition):
    """The same, with the model taken from a fit, or the unit in service from an asset."""

    references = ("fit", "asset")

    fit: Name | None = None
    """The id of a `hazard_fit` job, in place of `hazard`, `condition`, `interval`, `exposure`."""
    asset: Name | None = None
    """An asset's tag, in place of `start`."""
    hazard: AnyHazard | None = None
    condition: Condition | None = None
    interval: Positive | None = None
    """The time between inspections, unless `fit` gives it."""
    exposure: Exposure | None = None
    start: Start | None = None
