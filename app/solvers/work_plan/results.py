"""The schedule, its load, and what the limits cost."""

from datetime import datetime
from typing import Literal

from app.core.fields import Output
from app.solvers.plant.results import PlantResult, day_of
from app.solvers.schema import Cell, CostAndPolicy, Table

StoppedBy = Literal["gap", "running_cost", "node_budget", "size", "time_limit"]


class ScheduledJob(Output):
    """One replacement."""

    asset: str
    """Its asset."""
    period: int
    """It is done at the start of this period."""


class PeriodLoad(Output):
    """What one period holds."""

    starts_at: datetime | None
    """Its date, on stored assets."""
    hours: float
    """The crew's hours for the dated jobs."""
    reserved_hours: float
    """Those kept for the units that inspections are expected to call in."""
    spend: float
    """The dated jobs' replacements and set-ups."""
    hour_price: float
    """About what one more hour in this period would save. It is a guide only."""


class PlannedUnit(Output):
    """What the plan does with one unit."""

    asset: str
    """Its asset."""
    model: str
    """Its model."""
    group: str | None
    """Its group."""
    period: int | None
    """That of its job; null for later."""
    hours: float
    """The crew's hours for its job."""
    replacement_cost: float
    """What its job costs, without the set-up."""
    cost_of_waiting: float
    """What it costs more in period 1 than today. It is negative if waiting pays."""
    penalty: float
    """What its date costs more than its best one."""


class UrgentFirst(Output):
    """Working through the due units, the most overdue first, within the same limits."""

    expected_cost: float
    """Its cost above the ideal."""
    saving: float
    """What the plan saves on that."""


class WorkPlanOptimiseResult(PlantResult):
    """A date for each unit's next replacement, or none."""

    schedule: list[ScheduledJob]
    """By period, and then in the order of `units`."""
    expected_cost: float
    """The set-ups, and what the dates cost more than each unit's best. It is not a spend."""
    set_up_cost: float
    """The set-ups that are paid."""
    lower_bound: float
    """No plan has a lower `expected_cost`."""
    gap: float
    """`1 - lower_bound / expected_cost`, or 0 at no cost."""
    stopped_by: StoppedBy
    """`gap`: it is small enough. `running_cost`: what is left is under 0.01% of that.
    `node_budget`: HiGHS used it up. `size`: too many jobs for HiGHS. `time_limit`: the job's."""
    running_cost: float
    """What the units cost over the plan's length at their long-run rates, for scale."""
    load: list[PeriodLoad]
    """By period."""
    units: list[PlannedUnit]
    """In the order given."""
    left_waiting: list[str]
    """The assets that are due before the plan ends, and have no date."""
    limit_costs: dict[Literal["capacity", "budget", "spares"], float]
    """For each limit that was given, what a plan without it would save."""
    most_urgent_first: UrgentFirst

    def outcome(self) -> CostAndPolicy | None:
        """Give the expected cost above the ideal, and how many jobs are done and left waiting."""
        counts = {"jobs": len(self.schedule), "left_waiting": len(self.left_waiting)}
        policy: dict[str, list[float | None]] = {name: [count] for name, count in counts.items()}
        return CostAndPolicy("expected_cost", self.expected_cost, policy)

    def table(self) -> Table:
        """The schedule: one row a job."""
        units = {unit.asset: unit for unit in self.units}
        names = ["group", "model", "hours", "replacement_cost", "cost_of_waiting"]
        rows: list[list[Cell]] = []
        for job in self.schedule:
            date = self.load[job.period].starts_at
            about = [getattr(units[job.asset], name) for name in names]
            rows.append([job.asset, job.period, day_of(date) if date else None, *about])
        return Table(["asset", "period", "date", *names], rows)
