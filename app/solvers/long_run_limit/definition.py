"""What a user states, in numbers or by naming a fit."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from app.core.fields import LARGEST, AgeUnit, Input, Name, Positive
from app.solvers.errors import InvalidInput
from app.solvers.lifetime.condition import Condition
from app.solvers.lifetime.costs import UnitCosts
from app.solvers.lifetime.remaining_life import WearModel
from app.solvers.lifetime.weibull import Hazard
from app.solvers.schema import RecordsDefinition

SMALLEST = 1 / LARGEST  # Of a cost or a time. Ratios of smaller ones overflow.

ReplaceAt = Annotated[
    Literal["any_time", "inspections"],
    Field(description="Whether a unit can be replaced at `any_time`, or only at `inspections`."),
]


def most_slots(states: int) -> int:
    """How many inspections of one life a policy can cover, within a few hundred megabytes."""
    return min(1_000_000, 4_000_000 // states)


class _CostsAndTiming(Input):
    costs: UnitCosts
    replace_at: ReplaceAt = "any_time"
    age_unit: AgeUnit = None

    @model_validator(mode="after")
    def _check_costs(self) -> Self:
        if self.costs.replacement == 0 and self.replace_at == "any_time":
            raise InvalidInput(
                "A free replacement at any time would be made without end. Give a cost above 0.",
                "costs",
                "replacement",
            )
        if self.costs.has_minor_repairs or self.costs.modes or self.costs.inspection:
            raise InvalidInput(
                "Give `replacement`, and either `repair` or `failure`.", "costs", "repair"
            )
        for name, cost in self.costs:
            if cost and cost < SMALLEST:
                raise InvalidInput(
                    f"Give at least {SMALLEST:g}: count every cost in a smaller unit.",
                    *("costs", name),
                )
        return self


class LongRunLimitDefinition(_CostsAndTiming):
    """How a unit wears, and what failures and replacements cost."""

    hazard: Hazard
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
            raise InvalidInput(too_short, "hazard", "scale")
        if self.interval and self.interval < SMALLEST:
            raise InvalidInput(too_short, "interval")
        return self

    @property
    def wear(self) -> WearModel:
        """The hazard, the chain and the interval as arrays."""
        return WearModel.of(self.hazard, self.condition, self.interval)


class LongRunLimitOnRecords(_CostsAndTiming, RecordsDefinition):
    """The same, with the model taken from a fit."""

    references = ("fit",)

    fit: Name
    """The id of a `hazard_fit` job, in place of `hazard`, `condition`, `interval`, `exposure`."""
