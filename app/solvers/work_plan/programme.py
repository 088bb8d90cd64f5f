"""The choice that is left once the locked jobs are in, and plans that keep within its limits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.core.arrays import Floats, Integers
from app.solvers.work_plan import kernels
from app.solvers.work_plan.kernels import Jobs, Resources
from app.solvers.work_plan.works import LATER, TOLERANCE, Limits, Works

BLOCK = 6
"""How many units of a group are dated again together."""


@dataclass(frozen=True)
class Programme:
    """Some of a plan's units, in the order of their groups, and the room for their jobs."""

    places: Integers
    """Each unit's place in the plan."""
    jobs: Jobs
    room: Resources
    base: float
    """The plan's cost if all of these are left for later."""

    @classmethod
    def of(
        cls, works: Works, penalties: Floats, limits: Limits, offered: np.ndarray
    ) -> "Programme":
        """The units with any job `offered[unit, period]`. `penalties` has later as its last."""
        fixed = works.use(works.locked)
        room = Resources(
            np.maximum(limits.capacity * TOLERANCE - fixed.hours, 0.0),
            np.array([max(limits.budget * TOLERANCE - fixed.spend.sum(), 0.0)]),
            limits.spares - fixed.spares,
        )
        set_up = works.set_up * ~fixed.opened
        in_stock = np.minimum.accumulate(room.spares[:, ::-1], axis=1)[:, ::-1] >= 1
        offered = offered & works.allowed & (works.locked == LATER)[:, None] & in_stock[works.part]
        offered &= works.hours[:, None] <= room.hours
        offered &= works.price[:, None] + set_up[works.group] <= room.money[0]
        change = np.where(offered, penalties[:, :-1] - penalties[:, -1:], np.inf)

        places = np.flatnonzero(offered.any(axis=1))
        places = places[np.argsort(works.group[places], kind="stable")]
        # Units that share no set-up are dated one by one.
        own = works.group[places]
        starts = (np.diff(own, prepend=-1) != 0) | (set_up.sum(axis=1)[own] == 0)
        firsts = np.flatnonzero(starts)
        columns = works.hours[places], works.price[places], works.part[places], starts.cumsum() - 1
        jobs = Jobs(change[places], *columns, np.append(firsts, len(places)), set_up[own[firsts]])
        base = penalties[np.arange(len(penalties)), works.locked].sum() + fixed.set_ups.sum()
        return cls(places, jobs, room, float(base))

    def nothing(self) -> Resources:
        """No price on any limit, or no use of it."""
        return Resources(*(np.zeros(each.shape) for each in self.room))

    @cached_property
    def blocks(self) -> Integers:
        """The first and the end of each few units of one group, and then of each such unit."""
        firsts, units = self.jobs.firsts, np.arange(len(self.places))
        starts = np.flatnonzero((units - firsts[self.jobs.group]) % BLOCK == 0)
        singles = units[np.diff(firsts)[self.jobs.group] > 1]
        ends = np.append(starts, len(units))[1:]
        return np.column_stack([np.append(starts, singles), np.append(ends, singles + 1)])


class Draft:
    """A plan that keeps within the limits."""

    def __init__(self, programme: Programme, units: Integers, periods: Integers) -> None:
        """Take these jobs in turn, and skip those that do not fit."""
        self.programme, jobs = programme, programme.jobs
        self.dates = np.full(len(programme.places), LATER)
        self._room = Resources(*(each.copy() for each in programme.room))
        self._booked = np.zeros(jobs.set_up.shape, np.int64)
        turns = np.ascontiguousarray(units), np.ascontiguousarray(periods)
        kernels.book_in_turn(jobs, self._room, self._booked, self.dates, *turns)

    @classmethod
    def of(cls, programme: Programme, dates: Integers) -> "Draft":
        """The jobs at these dates that are on offer, and that fit."""
        units = np.flatnonzero(dates != LATER)
        units = units[programme.jobs.change[units, dates[units]] < np.inf]
        return cls(programme, units, dates[units])

    @property
    def cost(self) -> float:
        """The penalties and the set-ups of the whole plan."""
        jobs, dated = self.programme.jobs, np.flatnonzero(self.dates != LATER)
        changes = jobs.change[dated, self.dates[dated]].sum()
        return float(self.programme.base + changes + jobs.set_up[self._booked > 0].sum())

    def date_again(self, prices: Resources, blocks: Integers) -> int:
        """Move each block to its best dates at these prices. Returns how many moved."""
        jobs = self.programme.jobs
        return kernels.date_again(jobs, prices, self._room, self._booked, self.dates, blocks)
