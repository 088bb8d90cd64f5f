"""A plan's jobs, groups and limits as arrays: all that is known before any unit is priced."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.core.arrays import Flags, Floats, Integers
from app.core.wording import figure, quoted
from app.solvers.errors import InvalidInput
from app.solvers.plant.prices import PlanBasis
from app.solvers.work_plan.definition import WorkPlanDefinition

LATER = -1
"""The date of a unit that has no job in the plan."""
TOLERANCE = 1 + 1e-9
"""A limit holds up to this many times itself."""


class Use(NamedTuple):
    """What some dated jobs take."""

    hours: Floats
    spend: Floats
    set_ups: Floats
    """Like the two above, by period."""
    spares: Floats
    """`[part, period]`, up to and including that period."""
    opened: Flags
    """`[group, period]`: whether it has a job."""


class Limits(NamedTuple):
    """What dated jobs may take. No limit is infinity."""

    capacity: Floats
    budget: float
    spares: Floats


@dataclass(frozen=True)
class Works:
    """Each unit's job. A unit with no group is a group of its own; unlimited spares are part 0."""

    plan: WorkPlanDefinition
    hours: Floats
    price: Floats
    group: Integers
    part: Integers
    set_up: Floats
    """`[group, period]`: 0 in a stop."""
    allowed: Flags
    """`[unit, period]`, by deferrals and `only_in_stops`."""
    locked: Integers
    basis: PlanBasis
    limits: Limits
    no_stop_after: list[str]
    """The groups that work only in stops, and have none after the plan."""

    @classmethod
    def of(cls, plan: WorkPlanDefinition) -> "Works":
        """Lay out a definition."""
        count, periods, named = len(plan.units), plan.periods, plan.every_group
        numbers = {name: number for number, name in enumerate(named)}
        group = np.array([numbers.get(unit.group or "", -1) for unit in plan.units], np.int64)
        alone = int((group < 0).sum())
        group[group < 0] = len(named) + np.arange(alone)
        set_up = np.array([each.set_up for each in named.values()] + [0.0] * alone)
        in_stops = np.array([each.only_in_stops for each in named.values()] + [False] * alone, bool)
        stopped, next_stop = np.zeros((len(set_up), periods), bool), np.full(len(set_up), math.inf)
        for stop in plan.stops:
            number = numbers[stop.group]
            if stop.period < periods:
                stopped[number, stop.period] = True
            else:
                next_stop[number] = min(next_stop[number], stop.period)
        until, locked = np.zeros(count), np.full(count, LATER)
        for deferral in plan.deferrals:
            place = plan.places[deferral.asset]
            until[place] = max(until[place], deferral.until)
        for job in plan.locked:
            locked[plan.places[job.asset]] = job.period

        sizes = np.bincount(group, minlength=len(set_up))
        shares = np.where(in_stops, 0.0, set_up / np.sqrt(np.maximum(sizes, 1)))
        release = np.where(in_stops & (next_stop < math.inf), next_stop, periods)
        parts = {name: number for number, name in enumerate(plan.spares, 1)}
        models = [plan.models[unit.model] for unit in plan.units]
        unreleased = in_stops & (next_stop == math.inf) & (sizes > 0)
        return cls(
            plan,
            hours=np.array([model.hours for model in models], float),
            price=np.array([model.costs.replacement for model in models], float),
            group=group,
            part=np.array(
                [parts.get(plan.part_of(unit.model), 0) for unit in plan.units], np.int64
            ),
            set_up=set_up[:, None] * ~stopped,
            allowed=(np.arange(periods) >= until[:, None]) & (stopped | ~in_stops[:, None])[group],
            locked=locked,
            basis=PlanBasis(shares[group], np.maximum(release[group], until), in_stops[group]),
            limits=_limits_of(plan),
            no_stop_after=[name for name, number in numbers.items() if unreleased[number]],
        )

    def use(self, dates: Integers) -> Use:
        """What the units take if each is replaced at its date."""
        dated, periods = np.flatnonzero(dates != LATER), self.plan.periods
        when = dates[dated]
        opened, spares = np.zeros(self.set_up.shape, bool), np.zeros(self.limits.spares.shape)
        opened[self.group[dated], when] = True
        np.add.at(spares, (self.part[dated], when), 1)
        set_ups = (self.set_up * opened).sum(axis=0)
        spend = np.bincount(when, self.price[dated], periods) + set_ups
        hours = np.bincount(when, self.hours[dated], periods).astype(float)
        return Use(hours, spend, set_ups, spares.cumsum(axis=1), opened)

    def check_locked(self) -> None:
        """Refuse locked jobs that by themselves break a deferral, `only_in_stops` or a limit."""
        plan, use, limits = self.plan, self.use(self.locked), self.limits
        for place, job in enumerate(plan.locked):
            unit, when = plan.places[job.asset], job.period
            too_many = use.spares[self.part[unit], when:] > limits.spares[self.part[unit], when:]
            fault = None
            if not self.allowed[unit, when]:
                until = [each.until for each in plan.deferrals if each.asset == job.asset]
                fault = "its group works only in stops, and has none then"
                if max(until, default=0) > when:
                    fault = f"it is deferred until period {max(until)}"
            elif use.hours[when] > limits.capacity[when] * TOLERANCE:
                fault = (
                    f"the locked jobs then take {figure(use.hours[when])} hours, and `capacity` "
                    f"is {figure(limits.capacity[when])}"
                )
            elif too_many.any():
                fault = "the locked jobs then use more `spares` than have come"
            if fault:
                detail = f"{quoted(job.asset)} is locked in period {when}, but {fault}."
                raise InvalidInput(f"{detail} Move or unlock it.", "definition", "locked", place)
        if use.spend.sum() > limits.budget * TOLERANCE:
            raise InvalidInput(
                f"The locked jobs cost {figure(use.spend.sum())}, and `budget` is "
                f"{figure(limits.budget)}. Unlock some, or raise the budget.",
                *("definition", "locked"),
            )


def _limits_of(plan: WorkPlanDefinition) -> Limits:
    spares = np.zeros((len(plan.spares) + 1, plan.periods))
    spares[0] = math.inf
    for row, stock in zip(spares[1:], plan.spares.values(), strict=True):
        row += stock.on_hand
        for delivery in stock.arriving:
            row[delivery.period :] += delivery.count
    capacity = np.full(plan.periods, math.inf if plan.capacity is None else plan.capacity, float)
    return Limits(capacity, math.inf if plan.budget is None else plan.budget, spares)
