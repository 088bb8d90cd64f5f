"""The counts and costs to come, and the spares to hold."""

from datetime import datetime

from app.core.fields import Output
from app.solvers.plant.results import PlantResult, day_of
from app.solvers.schema import Cell, CostAndPolicy, Table

QUANTITIES = ("planned", "failures", "cost")


class ForecastBand(Output):
    """A mean, and the range of eight futures in ten. The range is null with no samples."""

    mean: float
    """By the renewal equation, with every model as it is given."""
    p10: float | None
    p90: float | None


class ForecastTotal(Output):
    """What happens in a span of time."""

    planned: ForecastBand
    """Planned replacements."""
    failures: ForecastBand
    """Failures, whether they end a life or are repaired."""
    cost: ForecastBand
    """What both cost, not discounted."""


class ForecastPeriod(ForecastTotal):
    """What happens in one period."""

    start: float
    """The time from today to its start."""
    starts_at: datetime | None
    """Its date, on stored assets."""


class ForecastOfModel(Output):
    """The means of one model's units over the whole horizon."""

    planned: float
    """Planned replacements."""
    failures: float
    """Failures."""
    cost: float
    """What both cost."""


class SparesToHold(Output):
    """Stocks that last through a lead time with the chance `service_level`. A repair uses none."""

    stock_now: int
    """For the lead time that starts today."""
    stock: int
    """For the busiest lead time that starts before the horizon."""
    stock_for_failures: int
    """The same for failures alone, if the parts for planned work are ordered ahead."""


class ForecastRenewalResult(PlantResult):
    """What following every policy will bring."""

    periods: list[ForecastPeriod]
    """From today's on."""
    total: ForecastTotal
    by_model: dict[str, ForecastOfModel]
    """By the model's name."""
    present_value: float
    """The mean cost, with each period's discounted from its start."""
    spares: dict[str, SparesToHold] | None
    """By model or, where models name one, by part. Null without `spares` or samples."""

    def outcome(self) -> CostAndPolicy | None:
        """Give the present value of the cost. A forecast chooses no policy."""
        return CostAndPolicy("total_cost", self.present_value, {})

    def table(self) -> Table:
        """One row a period."""
        ends = list(ForecastBand.model_fields)
        rows: list[list[Cell]] = [
            [number, day_of(each.starts_at) if each.starts_at else each.start]
            + [getattr(getattr(each, name), end) for name in QUANTITIES for end in ends]
            for number, each in enumerate(self.periods)
        ]
        names = [f"{name}_{end}" for name in QUANTITIES for end in ends]
        return Table(["period", "start", *names], rows)
