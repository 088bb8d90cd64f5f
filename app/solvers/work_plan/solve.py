"""The plan, what it is held against, and what each limit costs."""

from typing import Literal, NamedTuple

import numpy as np

from app.core.arrays import Flags, Integers
from app.core.progress import Progress
from app.core.wording import counted, figure, percent, quoted
from app.solvers.plant.definition import SAME_TIME
from app.solvers.plant.results import date_of, left_out_sentence
from app.solvers.work_plan.definition import WorkPlanDefinition
from app.solvers.work_plan.options import WorkPlanOptimiseOptions
from app.solvers.work_plan.penalties import Penalties, penalties_of
from app.solvers.work_plan.programme import Draft, Programme
from app.solvers.work_plan.results import (
    PeriodLoad,
    PlannedUnit,
    ScheduledJob,
    UrgentFirst,
    WorkPlanOptimiseResult,
)
from app.solvers.work_plan.search import BestDates, Goal, search
from app.solvers.work_plan.works import LATER, Limits, Works

LimitName = Literal["capacity", "budget", "spares"]


class Planner(NamedTuple):
    """Dates a plan's units within any limits. Dates here are of all the units, locked ones too."""

    works: Works
    penalties: Penalties

    @property
    def limits(self) -> Limits:
        """The plan's own, less the hours that call-ins will take."""
        works = self.works
        left = works.limits.capacity - self.penalties.reserved_hours
        return works.limits._replace(capacity=np.maximum(left, works.use(works.locked).hours))

    @property
    def is_due(self) -> Flags:
        """`[unit, period]`: whether it is due before that period ends."""
        plan = self.works.plan
        ends = (np.arange(1, plan.periods + 1) - SAME_TIME) * plan.period
        return np.asarray(self.penalties.due[:, None] < ends)

    def cost_of(self, dates: Integers) -> float:
        """The penalties and the set-ups."""
        penalties = self.penalties.table[np.arange(len(dates)), dates]
        return float(penalties.sum() + self.works.use(dates).set_ups.sum())

    def most_urgent_first(self) -> Integers:
        """Each period takes the units that are due by its end, the most overdue first."""
        programme = Programme.of(self.works, self.penalties.table, self.limits, self.is_due)
        places = programme.places
        order = np.lexsort((places, self.penalties.due[places]))
        periods, turns = (programme.jobs.change[order] < np.inf).T.nonzero()
        return self._with_locked(programme, Draft(programme, order[turns], periods).dates)

    def best(self, limits: Limits, rival: Integers, goal: Goal, progress: Progress) -> BestDates:
        """The cheapest dates that the search finds. They cost no more than the `rival` ones."""
        table = self.penalties.table
        programme = Programme.of(self.works, table, limits, table[:, :-1] < table[:, -1:])
        found = search(programme, rival[programme.places], goal, progress)
        dates = self._with_locked(programme, found.dates)
        cost = self.cost_of(dates)
        # The search sums changes from leaving all for later, which rounds differently.
        bound = cost if found.bound >= found.cost * (1 - 1e-9) else min(found.bound, cost)
        return found._replace(dates=dates, cost=cost, bound=bound)

    def _with_locked(self, programme: Programme, own: Integers) -> Integers:
        dates = self.works.locked.copy()
        dates[programme.places] = own
        return dates


def solve(
    plan: WorkPlanDefinition, options: WorkPlanOptimiseOptions, progress: Progress
) -> WorkPlanOptimiseResult:
    """Date each unit's next replacement."""
    works = Works.of(plan)
    penalties = penalties_of(works, progress.part(0, 0.2))
    planner, goal = Planner(works, penalties), Goal(options, penalties.running_cost)
    urgent_first = planner.most_urgent_first()
    found = planner.best(planner.limits, urgent_first, goal, progress.part(0.2, 0.7))
    limit_costs = {
        name: max(
            0.0, found.cost - planner.best(limits, found.dates, goal, progress.part(1, 1)).cost
        )
        for name, limits in _each_lifted(plan, planner.limits).items()
    }

    dates, use, rival_cost = found.dates, works.use(found.dates), planner.cost_of(urgent_first)
    dated = np.flatnonzero(dates != LATER)
    waiting = np.flatnonzero((dates == LATER) & planner.is_due[:, -1])
    result = WorkPlanOptimiseResult(
        summary="",
        cut_short=found.stopped_by == "time_limit",
        schedule=[
            ScheduledJob(asset=plan.units[place].asset, period=dates[place])
            for place in dated[np.argsort(dates[dated], kind="stable")].tolist()
        ],
        expected_cost=found.cost,
        set_up_cost=float(use.set_ups.sum()),
        lower_bound=found.bound,
        gap=1 - found.bound / found.cost if found.cost else 0.0,
        stopped_by=found.stopped_by,
        running_cost=penalties.running_cost,
        load=[
            PeriodLoad(
                starts_at=date_of(plan, period),
                hours=use.hours[period],
                reserved_hours=penalties.reserved_hours[period],
                spend=use.spend[period],
                hour_price=found.hour_prices[period],
            )
            for period in range(plan.periods)
        ],
        units=_units(planner, dates),
        left_waiting=[plan.units[place].asset for place in waiting.tolist()],
        limit_costs=limit_costs,
        most_urgent_first=UrgentFirst(
            expected_cost=rival_cost, saving=max(0.0, rival_cost - found.cost)
        ),
        left_out=plan.left_out,
    )
    result.summary = _summary(plan, result)
    result.warnings = _warnings(works, result) + penalties.warnings + plan.warnings()
    return result


def _each_lifted(plan: WorkPlanDefinition, limits: Limits) -> dict[LimitName, Limits]:
    """For each limit that the plan gives, the limits without it."""
    lifted: dict[LimitName, Limits] = {}
    if plan.capacity is not None:
        lifted["capacity"] = limits._replace(capacity=limits.capacity + np.inf)
    if plan.budget is not None:
        lifted["budget"] = limits._replace(budget=np.inf)
    if plan.spares:
        lifted["spares"] = limits._replace(spares=limits.spares + np.inf)
    return lifted


def _units(planner: Planner, dates: Integers) -> list[PlannedUnit]:
    works, penalties = planner
    return [
        PlannedUnit(
            asset=unit.asset,
            model=unit.model,
            group=unit.group,
            period=None if date == LATER else date,
            hours=works.hours[place],
            replacement_cost=works.price[place],
            cost_of_waiting=penalties.cost_of_waiting[place],
            penalty=penalties.table[place, date],
        )
        for place, (unit, date) in enumerate(zip(works.plan.units, dates.tolist(), strict=True))
    ]


def _summary(plan: WorkPlanDefinition, result: WorkPlanOptimiseResult) -> str:
    spend, saving = sum(each.spend for each in result.load), result.most_urgent_first.saving
    saves = f", and saves {figure(saving)} on taking the most urgent first" if saving else ""
    return (
        f"The plan dates {counted(len(result.schedule), 'job')} in "
        f"{counted(plan.periods, 'period')} for {figure(spend)}{saves}. Its expected cost above "
        f"the ideal, which is not a spend, is {figure(result.expected_cost)}."
        f"{left_out_sentence(plan)}"
    )


def _warnings(works: Works, result: WorkPlanOptimiseResult) -> list[str]:
    warnings, waiting = [], set(result.left_waiting)
    if waiting:
        cost = sum(unit.penalty for unit in result.units if unit.asset in waiting)
        warnings.append(
            f"{counted(len(waiting), 'asset is', 'assets are')} due before the plan ends, but left "
            f"waiting by the limits, deferrals or set-ups, at a cost of {figure(cost)}."
        )
    if groups := works.no_stop_after:
        more = f" and {len(groups) - 1:,} more" if len(groups) > 1 else ""
        warnings.append(
            f"{quoted(groups[0])}{more}: work is done only in stops, but no stop after the plan is "
            "given, so one is assumed right at its end. Give the next, or too little is dated."
        )
    if result.stopped_by not in ("gap", "running_cost"):
        warnings.append(
            f"The search stopped early: the best plan may cost up to {percent(result.gap)} less. "
            "Give `options.gap`, or a larger `node_budget`, to search on."
        )
    return warnings
