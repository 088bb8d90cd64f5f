"""The hazard on a few states and their moves: what a rule makes of a new unit, and the best rule.

A rule here is an age limit for each state.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from app.core.arrays import Floats, Integers
from app.solvers.advice.hazards import Hazards
from app.solvers.advice.kernels import follow
from app.solvers.advice.records import LifeRows
from app.solvers.indicators import changes
from app.solvers.lifetime.costs import UnitCosts
from app.solvers.lifetime.stages import count_stages

NEVER = 1000
"""A unit that is only ever repaired is counted as replaced after this many horizons."""


class ExpectedCycle(NamedTuple):
    """What becomes of a new unit up to each age. The last age is infinite."""

    ages: Floats
    open: Floats
    """The share still in service once the replacements at that age are made."""
    failures: Floats
    charges: Floats
    """Failures and minor repairs, each counted by its weight."""
    lived: Floats

    def cost_rate(self, costs: UnitCosts) -> float:
        """The long-run cost per unit of time."""
        return float(cost_rates(costs, self.charges, self.lived)[-1])


def cost_rates(costs: UnitCosts, charges: Floats, lengths: Floats) -> Floats:
    """Of cycles with these expected charges and lengths."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return (costs.replacement + costs.extra_per_failure * charges) / lengths


@dataclass(frozen=True)
class RiskChain:
    """A unit's life in steps, in each of which its state holds."""

    ages: Floats
    """The edges of the steps."""
    accrued: Floats
    """`[step, state]`: the hazard's integral."""
    charged: Floats
    """The same of the hazard that rules go by."""
    transition: Floats
    initial: Floats
    ends_life: bool

    @classmethod
    def by_age(cls, hazards: Hazards, ends_life: bool) -> "RiskChain":
        """One state, with the cells of age as steps."""
        cells = hazards.cells
        accrued, charged = ((h.age_rate * cells.widths)[:, None] for h in (hazards, hazards.stakes))
        return cls(cells.edges, accrued, charged, np.ones((1, 1)), np.ones(1), ends_life)

    @classmethod
    def by_state(
        cls,
        hazards: Hazards,
        risks: Sequence[Floats],
        moves: tuple[Floats, Floats],
        interval: float,
        ends_life: bool,
    ) -> "RiskChain":
        """States with `risks` by the hazard and by its stakes, and the intervals as steps."""
        cells = hazards.cells
        ages = interval * np.arange(max(count_stages(interval, cells.edges[-1]), 2) + 1.0)
        accrued, charged = (
            np.diff(cells.accrued(each.age_rate, ages))[:, None]
            + np.outer(np.diff(cells.accrued(each.age_factor, ages)), own)
            for each, own in zip((hazards, hazards.stakes), risks, strict=True)
        )
        return cls(ages, accrued, charged, *moves, ends_life)

    @cached_property
    def per_step(self) -> tuple[Floats, Floats, Floats, Floats]:
        """`[step, state]`: the chance of running on, the failures, the charges and the time run."""
        widths, accrued = np.diff(self.ages)[:, None], np.maximum(self.accrued, 1e-300)
        running = -np.expm1(-accrued) / accrued if self.ends_life else np.ones(accrued.shape)
        goes_on = np.exp(-accrued * self.ends_life)
        return goes_on, running * accrued, running * self.charged, running * widths

    def reach(self, limits: Floats) -> Floats:
        """`[step, state]`: the chance that a new unit begins that step in that state."""
        steps = np.where(limits < math.inf, self.ages.searchsorted(limits * (1 - 1e-12)), math.inf)
        found = np.zeros(self.accrued.shape)
        follow(self.per_step[0], self.transition, self.initial, np.maximum(steps, 1.0), found)
        return found

    def cycle(self, limits: Floats) -> ExpectedCycle:
        """Follow a new unit under these age limits. Beyond the steps, the last one's rates hold."""
        reach = self.reach(limits)
        goes_on, *sums = (np.einsum("ts,ts->t", reach, each) for each in self.per_step)
        (failures, _, lived), begun, left = sums, reach.sum(axis=1), goes_on[-1]
        steps_beyond = 0.0
        if left > 0:
            ending = failures[-1] / lived[-1] * self.ends_life
            ending += (goes_on[-2] - begun[-1]) / lived[-2]
            steps_beyond = left / max(ending, 1 / (NEVER * self.ages[-1])) / lived[-1]
        return ExpectedCycle(
            np.append(self.ages, math.inf),
            np.append(begun, [left, 0.0]),
            *(np.cumsum(np.concatenate([[0.0], each, each[-1:] * steps_beyond])) for each in sums),
        )

    @cached_property
    def never(self) -> Floats:
        """The limits of running to failure."""
        return np.full(len(self.initial), math.inf)

    def best_age(self, costs: UnitCosts, oldest: float) -> float:
        """The cheapest age at which to replace, up to the oldest on record."""
        cycle = self.cycle(self.never)
        ages = slice(1, max(2, int(cycle.ages.searchsorted(oldest, "right"))))
        rates = cost_rates(costs, cycle.charges, cycle.lived)
        return float(cycle.ages[ages][np.argmin(rates[ages])])

    def best_limits(self, costs: UnitCosts, patience: float) -> Floats:
        """The cheapest rule that replaces once the hazard is above some limit for good.

        That limit is at least `patience` times the hazard whose risk costs what the rule does.
        """
        rates = self.charged / np.diff(self.ages)[:, None]
        lasting = np.minimum.accumulate(rates[::-1])[::-1]

        def limits_at(rate: float) -> Floats:
            first = np.array([column.searchsorted(rate) for column in lasting.T])
            return np.where(first < len(lasting), self.ages[np.maximum(first, 1)], math.inf)

        best, least = self.never, self.cycle(self.never).cost_rate(costs)
        if costs.extra_per_failure <= 0:
            return best
        # The limit is near the hazard whose risk costs what the best rule does, but may be above.
        for factors in (0.5 ** np.arange(-3.0, 12), 1.15 ** np.arange(-3.0, 12)):
            for rate in (least / costs.extra_per_failure * factors).tolist():
                limits = limits_at(rate)
                if (cost := self.cycle(limits).cost_rate(costs)) < least:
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
    records: LifeRows, state: Integers, states: int, interval: float, weight: Floats, worse: int
) -> tuple[Floats, Floats]:
    """The transitions in one interval, and the states of new units, from rows of this `weight`.

    A missed inspection counts as a stay, as it does for a rule. Each state also has one move that
    was not seen, half of it to the `worse` side, 1 or -1, so that none is a trap.
    """
    read = np.flatnonzero((records.slot >= 0) & (weight > 0))
    first = changes(records.life[read])
    before, after = read[:-1][~first[1:]], read[1:][~first[1:]]
    moves = np.bincount(state[before] * states + state[after], weight[before], states**2)
    missed = np.maximum(np.floor(records.length[read] / interval - 0.5), 0) * weight[read]
    unseen = 0.5 * (np.eye(states) + np.eye(states, k=worse))
    stays = np.diag(np.bincount(state[read], missed, states))
    counts = moves.reshape(states, states) + stays + unseen
    young = read[first & (records.slot[read] <= 1)]
    young = young if len(young) else read[first]
    initial = np.bincount(state[young], weight[young], states)
    return counts / counts.sum(axis=1, keepdims=True), initial / initial.sum()
