"""The hazard on a few states and their moves: what a rule makes of a new unit, and the best rule.

A rule here is an age limit for each state.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from app.core.arrays import Floats, Integers
from app.solvers.advice.hazards import Hazards
from app.solvers.advice.kernels import follow
from app.solvers.advice.records import Records
from app.solvers.indicators import changes
from app.solvers.lifetime.costs import UnitCosts
from app.solvers.lifetime.stages import count_stages

NEVER = 1000
"""A unit that is only ever repaired is counted as replaced after this many horizons."""


class Course(NamedTuple):
    """What becomes of a new unit up to each age. The last age is infinite."""

    ages: Floats
    open: Floats
    """The share still in service once the replacements at that age are made."""
    failures: Floats
    lived: Floats

    def cost_rate(self, costs: UnitCosts) -> float:
        """The long-run cost per unit of time."""
        return costs.cost_rate(float(self.failures[-1]), float(self.lived[-1]))


@dataclass(frozen=True)
class Chain:
    """A unit's life in steps, in each of which its state holds."""

    ages: Floats
    """The edges of the steps."""
    accrued: Floats
    """`[step, state]`: the hazard's integral."""
    transition: Floats
    initial: Floats
    ends_life: bool

    @classmethod
    def by_age(cls, hazards: Hazards, ends_life: bool) -> "Chain":
        """One state, with the cells of age as steps."""
        accrued = (hazards.age_rate * hazards.cells.widths)[:, None]
        return cls(hazards.cells.edges, accrued, np.ones((1, 1)), np.ones(1), ends_life)

    @classmethod
    def by_state(
        cls,
        hazards: Hazards,
        risks: Floats,
        moves: tuple[Floats, Floats],
        interval: float,
        ends_life: bool,
    ) -> "Chain":
        """States with these risks, and with the intervals as steps."""
        cells = hazards.cells
        ages = interval * np.arange(max(count_stages(interval, cells.edges[-1]), 2) + 1.0)
        by_age, factor = (
            np.diff(cells.accrued(each, ages)) for each in (hazards.age_rate, hazards.age_factor)
        )
        return cls(ages, by_age[:, None] + np.outer(factor, risks), *moves, ends_life)

    @cached_property
    def per_step(self) -> tuple[Floats, Floats, Floats]:
        """`[step, state]`: the chance of running on, the failures and the running time."""
        widths, accrued = np.diff(self.ages)[:, None], np.maximum(self.accrued, 1e-300)
        if not self.ends_life:
            return np.ones(accrued.shape), accrued, np.broadcast_to(widths, accrued.shape)
        failures = -np.expm1(-accrued)
        return np.exp(-accrued), failures, widths * (failures / accrued)

    def reach(self, limits: Floats) -> Floats:
        """`[step, state]`: the chance that a new unit begins that step in that state."""
        steps = np.where(limits < math.inf, self.ages.searchsorted(limits * (1 - 1e-12)), math.inf)
        found = np.zeros(self.accrued.shape)
        follow(self.per_step[0], self.transition, self.initial, np.maximum(steps, 1.0), found)
        return found

    def course(self, limits: Floats) -> Course:
        """Follow a new unit under these age limits. Beyond the steps, the last one's rates hold."""
        reach = self.reach(limits)
        goes_on, failures, lived = (np.einsum("ts,ts->t", reach, each) for each in self.per_step)
        begun, left = reach.sum(axis=1), goes_on[-1]
        beyond = failing = 0.0
        if left > 0:
            failing = failures[-1] / lived[-1]
            ending = failing * self.ends_life + (goes_on[-2] - begun[-1]) / lived[-2]
            beyond = left / max(ending, 1 / (NEVER * self.ages[-1]))
        return Course(
            np.append(self.ages, math.inf),
            np.append(begun, [left, 0.0]),
            np.cumsum(np.concatenate([[0.0], failures, [failing * beyond]])),
            np.cumsum(np.concatenate([[0.0], lived, [beyond]])),
        )

    @cached_property
    def never(self) -> Floats:
        """The limits of running to failure."""
        return np.full(len(self.initial), math.inf)

    def best_age(self, costs: UnitCosts, oldest: float) -> float:
        """The cheapest age at which to replace, up to the oldest on record."""
        course = self.course(self.never)
        planned = course.open if self.ends_life else np.ones(len(course.ages))
        cost = costs.replacement * planned + costs.per_failure * course.failures
        ages = slice(1, max(2, int(course.ages.searchsorted(oldest, "right"))))
        return float(course.ages[ages][np.argmin(cost[ages] / course.lived[ages])])

    def best_limits(self, costs: UnitCosts, patience: float) -> Floats:
        """The cheapest rule that replaces once the hazard is above some limit for good.

        That limit is at least `patience` times the hazard whose risk costs what the rule does.
        """
        rates = self.accrued / np.diff(self.ages)[:, None]
        lasting = np.minimum.accumulate(rates[::-1])[::-1]

        def limits_at(rate: float) -> Floats:
            first = np.array([column.searchsorted(rate) for column in lasting.T])
            return np.where(first < len(lasting), self.ages[np.maximum(first, 1)], math.inf)

        best, least = self.never, self.course(self.never).cost_rate(costs)
        if costs.extra_per_failure <= 0:
            return best
        # The limit is near the hazard whose risk costs what the best rule does, but may be above.
        for factors in (0.5 ** np.arange(-3.0, 12), 1.15 ** np.arange(-3.0, 12)):
            for rate in (least / costs.extra_per_failure * factors).tolist():
                limits = limits_at(rate)
                if (cost := self.course(limits).cost_rate(costs)) < least:
                    best, least = limits, cost
        return np.maximum(best, limits_at(patience * least / costs.extra_per_failure))

    def lives_left(self, ages: Floats, states: Integers, shares: Floats) -> Floats:
        """For units left in, the further age by which each one's entry in `shares` have failed."""
        survival, width = np.exp(-self.accrued), float(self.ages[1])
        first = np.minimum(self.ages.searchsorted(ages, "right") - 1, len(survival) - 1)
        found = np.full(len(ages), self.ages[-1])
        units, alive = np.arange(len(ages)), np.eye(len(self.initial))[states]
        for ahead in range(len(survival)):
            after = alive * survival[np.minimum(first[units] + ahead, len(survival) - 1)]
            before, left, wanted = alive.sum(axis=1), after.sum(axis=1), 1 - shares[units]
            done = left <= wanted
            part = np.log(before[done] / wanted[done]) / np.log(before / (left + 1e-300))[done]
            found[units[done]] = width * (ahead + part)
            units, alive = units[~done], after[~done] @ self.transition
            if not len(units):
                break
        return found


def moves_of(
    records: Records, state: Integers, states: int, interval: float, weight: Floats, worse: int
) -> tuple[Floats, Floats]:
    """The transitions in one interval, and the states of new units, from rows of this `weight`.

    A missed inspection counts as a stay, as it does for a rule. Each state also has one move that
    was not seen, half of it to the `worse` side, 1 or -1, so that none is a trap.
    """
    read = np.flatnonzero((records.slot >= 0) & (weight > 0))
    first = changes(records.life[read])
    before, after = read[:-1][~first[1:]], read[1:][~first[1:]]
    counts = np.bincount(state[before] * states + state[after], minlength=states**2).astype(float)
    missed = np.maximum(np.floor(records.length[read] / interval - 0.5), 0)
    unseen = 0.5 * (np.eye(states) + np.eye(states, k=worse))
    counts = counts.reshape(states, states) + np.diag(np.bincount(state[read], missed, states))
    counts += unseen
    young = read[first & (records.slot[read] <= 1)]
    initial = np.bincount(state[young if len(young) else read[first]], minlength=states)
    return counts / counts.sum(axis=1, keepdims=True), initial / initial.sum()


def evenly(count: int) -> Floats:
    """Shares that fill 0 to 1 evenly, whichever run of them is taken: steps of the golden ratio."""
    return np.asarray((0.5 + np.arange(count) * (math.sqrt(5) - 1) / 2) % 1)
