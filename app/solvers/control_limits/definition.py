"""What a user states, in numbers or by naming a fit and an asset."""

from typing import Self

from pydantic import model_validator

from app.solvers.condition import Condition
from app.solvers.costs import UnitCosts
from app.solvers.errors import InvalidInput
from app.solvers.schema import AgeUnit, Input, Name, Positive, RecordsDefinition
from app.solvers.stages import DiscountRate, Exposure, Start, check_stages, count_stages
from app.solvers.weibull import Hazard

MOST_STAGES = 20_000


class _Plan(Input):
    horizon: Positive
    """The length of the plan. If `interval` does not divide it, the last stage is shorter."""
    costs: UnitCosts
    discount_rate: DiscountRate = 0.0
    age_unit: AgeUnit = None


class ControlLimitsDefinition(_Plan):
    """One unit, how it wears, and what its upkeep costs."""

    hazard: Hazard
    condition: Condition
    interval: Positive
    """The time between inspections, in the unit of `hazard.scale`."""
    exposure: Exposure = "end"
    start: Start = Start()

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_stages(self.interval, self.horizon, MOST_STAGES)
        if (self.start.state or 0) >= self.condition.states:
            last = self.condition.states - 1
            raise InvalidInput(f"Give a state from 0 to {last}.", "start", "state")
        return self

    @property
    def stages(self) -> int:
        return count_stages(self.interval, self.horizon)


class ControlLimitsOnRecords(_Plan, RecordsDefinition):
    """The same, with the model taken from a fit, or the unit in service from an asset."""

    references = ("fit", "asset")

    fit: Name | None = None
    """The id of a `hazard_fit` job, in place of `hazard`, `condition`, `interval`, `exposure`."""
    asset: Name | None = None
    """An asset's tag, in place of `start`."""
    hazard: Hazard | None = None
    condition: Condition | None = None
    interval: Positive | None = None
    """The time between inspections, unless `fit` gives it."""
    exposure: Exposure | None = None
    start: Start | None = None
