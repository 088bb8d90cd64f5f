"""What a user states, in numbers or by naming stored assets."""

from functools import cached_property
from typing import Annotated, Self

from pydantic import Field, model_validator

from app.core.fields import Input
from app.solvers.errors import InvalidInput
from app.solvers.lifetime.stages import DiscountRate, count_stages
from app.solvers.plant.definition import MOST_UNITS, Duration, Plant, StoredPlant

MOST_PERIODS = 1000
MOST_WINDOWS = 10_000
WINDOWS_A_LEAD_TIME = 4


class SparesTarget(Input):
    """How long a spare takes to come, and how rarely the shelf may be empty."""

    lead_time: Duration
    """The time from ordering a spare to having it."""
    service_level: Annotated[float, Field(ge=0.5, le=0.999)]
    """The chance that the stock lasts through one lead time."""


class _TimeAhead(Input):
    period: Duration
    horizon: Duration
    """How far to look ahead. It may cut the last period short; what falls on it is outside."""
    discount_rate: DiscountRate = 0.0
    spares: SparesTarget | None = None
    """Give it to learn how many spares to hold."""

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        if self.periods > MOST_PERIODS:
            raise InvalidInput(
                f"This makes {self.periods:.6g} periods, and the most is {MOST_PERIODS:,}. "
                "Shorten `horizon` or lengthen `period`.",
                "horizon",
            )
        if self.windows > MOST_WINDOWS:
            raise InvalidInput(
                f"A window starts every quarter of this, which makes {self.windows:.6g}, and the "
                f"most is {MOST_WINDOWS:,}. Lengthen it, or shorten `horizon`.",
                *("spares", "lead_time"),
            )
        return self

    @property
    def periods(self) -> int:
        """The number of periods."""
        return count_stages(self.period, self.horizon)

    @property
    def quarter(self) -> float:
        """The time between the starts of two windows of one lead time."""
        return self.spares.lead_time / WINDOWS_A_LEAD_TIME if self.spares else self.horizon

    @property
    def windows(self) -> int:
        """How many such windows start before the horizon."""
        return count_stages(self.quarter, self.horizon) if self.spares else 0

    @property
    def quarters(self) -> int:
        """How many quarters of a lead time those windows cover."""
        return self.windows + WINDOWS_A_LEAD_TIME - 1 if self.spares else 0

    @property
    def end(self) -> float:
        """The horizon or, if that is later, the end of the last window."""
        return max(self.horizon, self.quarters * self.quarter)


class ForecastDefinition(Plant, _TimeAhead):
    """A plant's units, and how far to look ahead."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.count > MOST_UNITS:
            detail = f"These are {self.count:,} units, and the most is {MOST_UNITS:,}."
            raise InvalidInput(f"{detail} Forecast the plant in parts.", "units")
        self.check_span(self.end, "horizon")
        return self

    @cached_property
    def count(self) -> int:
        """How many units there are in all."""
        return sum(unit.count for unit in self.units)


class ForecastOnRecords(StoredPlant, _TimeAhead):
    """The same for stored assets, with every time in days."""
