"""A work plan laid out by machine and period."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from app.solvers.work_plan.definition import WorkPlanDefinition
from app.solvers.work_plan.results import PlannedUnit, WorkPlanOptimiseResult

MOST_ROWS = 200


@dataclass
class CalendarCell:
    """One machine in one period."""

    assets: list[str] = field(default_factory=list)
    is_stop: bool = False


class Calendar(NamedTuple):
    """The machines that have work or a stop, the earliest first."""

    rows: list[tuple[str | None, list[CalendarCell]]]
    """Each has a cell a period, and then one for the work that is left waiting. Assets that are
    part of no machine share the row with no name."""
    machines: int
    """How many there are, drawn or not."""
    locked: set[str]
    jobs: list[PlannedUnit]
    """Those that are dated, in order, and then those left waiting, the dearest first."""


def calendar_of(result: WorkPlanOptimiseResult, plan: WorkPlanDefinition) -> Calendar:
    """Lay a plan out."""
    units = {unit.asset: unit for unit in result.units}
    waiting = sorted((units[tag] for tag in result.left_waiting), key=lambda unit: -unit.penalty)
    jobs = [units[job.asset] for job in result.schedule] + waiting
    rows: dict[str | None, list[CalendarCell]] = defaultdict(
        lambda: [CalendarCell() for _ in range(plan.periods + 1)]
    )
    for unit in jobs:
        rows[unit.group][plan.periods if unit.period is None else unit.period].assets.append(
            unit.asset
        )
    for stop in plan.stops:
        if stop.period < plan.periods:
            rows[stop.group][stop.period].is_stop = True
    locked = {job.asset for job in plan.locked}
    return Calendar(list(rows.items())[:MOST_ROWS], len(rows), locked, jobs)
