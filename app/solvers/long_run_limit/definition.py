"""What a user states, in numbers or by naming a fit."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from app.core.fields import AgeUnit, Input, Name, NonNegative, Positive
from app.solvers.errors import InvalidInput
from app.solvers.lifetime.baseline import expected_failures
from app.solvers.lifetime.condition import Condition
from app.solvers.lifetime.costs import SMALLEST, UnitCosts
from app.solvers.lifetime.hazards import AnyHazard, ModeHazard, check_priced, scale_path
from app.solvers.lifetime.remaining_life import WearModel
from app.solvers.lifetime.stages import DiscountRate
from app.solvers.schema import RecordsDefinition

ReplaceAt = Annotated[
    Literal["any_time", "inspections"],
    Field(description="Whether a unit can be replaced at `any_time`, or only at `inspections`."),
]


def most_slots(states: int) -> int:
    """How many inspections of one life a policy can cover, within a few hundred megabytes."""
    return min(1_000_000, 4_000_000 // states)


class UnitDowntime(Input):
    """How long the position stands still at the end of a cycle."""

    planned: NonNegative
    """For a planned replacement."""
    failure: NonNegative
    """After a failure."""


class _CostsAndTiming(Input):
    costs: UnitCosts
    replace_at: ReplaceAt = "any_time"
    discount_rate: DiscountRate = 0.0
    downtime: UnitDowntime | None = None
    objective: Literal["cost", "availability"] = "cost"
    """What to minimise: the cost rate, or for `availability` downtime over running time."""
    max_failure_probability: Annotated[float, Field(ge=1e-12, lt=1)] | None = None
    """A ceiling on the chance that a life ends in failure."""
    age_unit: AgeUnit = None

    @model_validator(mode="after")
    def _check_costs(self) -> Self:
        if self.costs.replacement == 0 and self.replace_at == "any_time":
            raise InvalidInput(
                "A free replacement at any time would be made without end. Give a cost above 0.",
                "costs",
                "replacement",
            )
        self.costs.check_not_tiny()
        if 0 < self.discount_rate < SMALLEST:
            raise InvalidInput(f"Give 0, or at least {SMALLEST:g}.", "discount_rate")
        return self

    @model_validator(mode="after")
    def _check_objective(self) -> Self:
        for name in ("downtime", "max_failure_probability"):
            if getattr(self, name) is not None and not self.costs.ends_life:
                raise InvalidInput(
                    "This is about failures that end a life. Give `costs.failure`.", name
                )
        if self.objective == "cost":
            return self
        if self.downtime is None:
            raise InvalidInput(
                "To aim at availability, give the time that each stop takes.", "downtime"
            )
        if self.downtime.planned < SMALLEST and self.replace_at == "any_time":
            raise InvalidInput(
                "A replacement that takes no time would be made without end. Give a time above 0, "
                "or replace only at `inspections`.",
                *("downtime", "planned"),
            )
        return self


class LongRunLimitDefinition(_CostsAndTiming):
    """How a unit wears, and what failures and replacements cost."""

    hazard: AnyHazard
    repair_hazard: ModeHazard | None = None
    """That of minor repairs, which cost `costs.repair`, take no time and end no life."""
    condition: Condition | None = None
    """Leave it out for replacement by age alone."""
    interval: Positive | None = None
    """The time between inspections, in the unit of `hazard.scale`."""
    exposure: Literal["start"] = "start"
    """The state last seen holds until the next inspection. There is no other choice here."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.interval is None and self.condition is not None:
            raise InvalidInput(
                "`condition` moves once an interval. Give the time between inspections.", "interval"
            )
        if self.interval is None and self.replace_at == "inspections":
            raise InvalidInput(
                "To replace only at inspections, give the time between them.", "interval"
            )
        too_short = f"Give at least {SMALLEST:g}: count every time in a smaller unit."
        if self.hazard.characteristic_life < SMALLEST:
            raise InvalidInput(too_short, *scale_path(self.hazard))
        if self.interval and self.interval < SMALLEST:
            raise InvalidInput(too_short, "interval")
        check_priced(self.costs, self.hazard, self.repair_hazard)
        if self.costs.inspection is not None and self.interval is None:
            raise InvalidInput("To price inspections, give the time between them.", "interval")
        self._check_ceiling()
        return self

    def _check_ceiling(self) -> None:
        if self.max_failure_probability is None or self.replace_at == "any_time":
            return
        wear = self.wear
        least = -wear.new_unit @ np.expm1(
            -expected_failures(wear.hazard, wear.risks, 0.0, wear.interval)
        )
        if least > self.max_failure_probability:
            raise InvalidInput(
                f"No policy meets this. The least possible is {least:.6g}, by replacing at the "
                "first inspection. Raise it, shorten `interval`, or replace at `any_time`.",
                "max_failure_probability",
            )

    @property
    def wear(self) -> WearModel:
        """The hazard, the chain and the interval as arrays."""
        return WearModel.of(self.hazard, self.condition, self.interval)


class LongRunLimitOnRecords(_CostsAndTiming, RecordsDefinition):
    """The same, with the model taken from a fit."""

    references = ("fit",)

    fit: Name
    """The id of a `hazard_fit` job, in place of the hazards, `condition` and `interval`."""
