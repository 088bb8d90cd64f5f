"""What running a unit leads to, and what that costs.

A *tally* counts it along its first axis: the running time, the failures of each mode that ends a
life, and last the minimal repairs if there are any. All are expected values, and are discounted.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from app.core.arrays import Flags, Floats, Integers
from app.solvers.lifetime.baseline import Lifetime, expected_failures
from app.solvers.lifetime.costs import UnitCosts
from app.solvers.lifetime.hazards import modes_of
from app.solvers.lifetime.numerical import first_where, over_life
from app.solvers.lifetime.remaining_life import WearModel
from app.solvers.lifetime.remaining_lives import mean_lives, tallies_left_in

# Multiples of the characteristic life at which the cost of running on is looked at.
_SCAN = np.union1d(np.geomspace(1e-60, 1e60, 241), np.geomspace(1e-8, 1e8, 257))


class Stops(NamedTuple):
    """Ages at which a unit in some state may be replaced, between two inspections."""

    state: Integers
    age: Floats

    @classmethod
    def by_state(cls, ages: Floats) -> "Stops":
        """One age for each state."""
        return cls(np.arange(len(ages)), ages)


NO_STOPS = Stops.by_state(np.zeros(0))


@dataclass(frozen=True)
class CostModel:
    """A wear model with its costs."""

    wear: WearModel
    costs: UnitCosts
    repair_hazard: Lifetime | None = None
    discount_rate: float = 0.0
    downtime: tuple[float, float] = (0.0, 0.0)
    """The time stopped after a planned replacement, and after a failure."""
    surcharge: float = 0.0
    """Added to the cost of every failure."""

    @property
    def undiscounted(self) -> "CostModel":
        """The same with no discount, whose tallies are plain times and chances."""
        return replace(self, discount_rate=0.0)

    @property
    def fatal(self) -> Lifetime | None:
        """The hazard of the failures that end a life."""
        return self.wear.hazard if self.costs.ends_life else None

    @cached_property
    def modes(self) -> dict[str, Lifetime]:
        """The parts of `fatal` that a tally counts apart. A sole one may have no name."""
        return (modes_of(self.fatal) or {"": self.fatal}) if self.fatal else {}

    @cached_property
    def counted(self) -> list[Lifetime]:
        """The hazard of each row of a tally after the first."""
        minor = self.repair_hazard if self.fatal else self.wear.hazard
        return [*self.modes.values(), *([minor] if minor else [])]

    @property
    def one_crossing(self) -> bool:
        """Whether the cost of running on follows one hazard, which never turns."""
        return len(self.counted) == 1 and not self.wear.hazard.turns

    @property
    def only_rises(self) -> bool:
        """Whether the cost of running on follows one hazard, which rises."""
        return self.one_crossing and self.wear.hazard.rises

    @property
    def ends_unaided(self) -> bool:
        """Whether a unit that is never replaced has a cycle: it fails, or discounting ends it."""
        return self.costs.ends_life or self.discount_rate > 0

    def run(self, age: ArrayLike, span: ArrayLike, risks: ArrayLike | None = None) -> Floats:
        """The tally of a span, for each state along the last axis, or at the given risks."""
        hazard, risks = self.wear.hazard, self.wear.risks if risks is None else risks
        # Counts are capped, so that an overflow times a chance of zero is zero.
        if self.discount_rate or len(self.counted) > 1:
            found = over_life(self.fatal, self.counted, risks, age, span, self.discount_rate)
            found[1:] = np.minimum(found[1:], 1e200)
            return found
        accrued = expected_failures(hazard, risks, age, span)
        if self.fatal:
            return np.stack([hazard.uptime(risks, age, span), -np.expm1(-accrued)])
        return np.stack([np.broadcast_to(span, accrued.shape), np.minimum(accrued, 1e200)])

    def load(self, age: ArrayLike, span: ArrayLike) -> Floats:
        """Minus the log of `survival`."""
        risks = self.wear.risks
        if self.fatal:
            accrued = expected_failures(self.fatal, risks, age, span)
        else:
            accrued = np.zeros(np.broadcast(risks, age, span).shape)
        return np.asarray(accrued + np.multiply(self.discount_rate, span))

    def survival(self, age: ArrayLike, span: ArrayLike) -> Floats:
        """The chance of lasting a finite span, times its discount, for each state."""
        return np.asarray(np.exp(-self.load(age, span)))

    def left_in(self, age: float) -> Floats:
        """`[row, state]`: the tally from an inspection at this age. Cycles must end unaided."""
        if len(self.counted) == 1 and not self.discount_rate:  # It fails exactly once.
            return np.stack([mean_lives(self.wear, np.array([age]))[0], np.ones(self.wear.states)])
        return tallies_left_in(self, age)

    def failures(self, tally: Floats) -> Floats:
        """The failures in a tally that end a life or, if none does, those that are repaired."""
        return np.asarray(tally[1 : 1 + max(len(self.modes), 1)].sum(axis=0))

    def time(self, tally: Floats) -> Floats:
        """The length of a cycle with this tally, downtime included."""
        planned, failed = self._stopped
        ended = self.failures(tally) if self.fatal else 0.0
        return np.asarray(tally[0] + planned * self._planned(tally) + failed * ended)

    def cost_rate(self, tally: Floats) -> Floats:
        """The long-run cost per unit of time of cycles with this tally."""
        cost = self.costs.replacement * self._planned(tally)
        with np.errstate(all="ignore"):
            cost = cost + np.tensordot(self.prices, tally[1:], axes=1)
            time = self.time(tally)
            return np.where(time > 0, cost / time, math.inf)

    @cached_property
    def prices(self) -> Floats:
        """The cost of one event of each row of a tally after the first."""
        found = [self.costs.of_mode(name) + self.surcharge for name in self.modes]
        return np.array(found + [self.costs.repair or 0.0] * (len(self.counted) - len(found)))

    def weights(self, cost_rate: float) -> Floats:
        """What one more of each row of a tally adds to `cost - cost_rate * time`."""
        planned, failed = self._stopped
        renewal = self.costs.replacement - cost_rate * planned
        found = np.append(-cost_rate - self.discount_rate * renewal, self.prices)
        found[1 : 1 + len(self.modes)] -= renewal + cost_rate * failed
        return found

    def limit(self, cost_rate: float) -> float:
        """The value of a sole hazard at which running on costs as much as `cost_rate`."""
        gain, loss = self.weights(cost_rate).tolist()
        return float(-gain / loss) if loss > 0 else math.inf

    def ages_at(self, limit: float) -> Floats:
        """The age at which each state's hazard passes `limit`. It must rise or fall."""
        with np.errstate(over="ignore"):
            return self.wear.hazard.age_at_rate(limit / self.wear.risks)

    def break_even_ages(self, cost_rate: float) -> Floats:
        """The age at which the risk of failure in each state costs as much as `cost_rate`."""
        return self.ages_at(self.limit(cost_rate))

    def crossings(self, cost_rate: float) -> Stops:
        """Every age at which running on begins to cost more than `cost_rate`."""
        if self.one_crossing:
            return Stops.by_state(self.break_even_ages(cost_rate)) if self.only_rises else NO_STOPS
        ages, risks = self._scan, self.wear.risks
        dear = self._is_dear(cost_rate, ages, risks[:, None])
        state, place = np.nonzero(dear[:, 1:] & ~dear[:, :-1])
        found = first_where(
            lambda age: self._is_dear(cost_rate, age, risks[state]), ages[place], ages[place + 1]
        )
        return Stops(state, found)

    def last_crossings(self, cost_rate: float) -> tuple[Floats, Flags]:
        """By state: the age from which running on is always dear or always cheap, and if dear."""
        hazard, states = self.wear.hazard, self.wear.states
        if self.one_crossing and hazard.is_constant:
            return np.full(states, math.inf), np.zeros(states, dtype=bool)
        if self.one_crossing:
            return self.break_even_ages(cost_rate), np.full(states, hazard.rises)
        dear = self._is_dear(cost_rate, self._scan, self.wear.risks[:, None])
        last_other = np.where(dear != dear[:, -1:], np.arange(dear.shape[1]), -1).max(axis=1)
        return self._scan[last_other + 1], dear[:, -1]

    def _is_dear(self, cost_rate: float, ages: Floats, risks: Floats) -> Flags:
        gain, *losses = self.weights(cost_rate).tolist()
        with np.errstate(all="ignore"):
            rates = (np.minimum(hazard.rate(ages), 1e250) for hazard in self.counted)
            loss = sum(price * rate for price, rate in zip(losses, rates, strict=True))
            return np.asarray(risks * loss + gain > 0)

    @cached_property
    def _scan(self) -> Floats:
        kinks = np.concatenate([hazard.kinks for hazard in self.counted])
        ages = [min(self.wear.hazard.characteristic_life, 1e200) * _SCAN]
        ages += [hazard.landmarks for hazard in self.counted]
        ages += [np.nextafter(kinks, 0), np.nextafter(kinks, math.inf)]
        return np.unique(np.concatenate(ages))

    @cached_property
    def _stopped(self) -> tuple[float, float]:
        """Each downtime, discounted to its start."""
        if not (rate := self.discount_rate):
            return self.downtime
        planned, failed = (-math.expm1(-rate * time) / rate for time in self.downtime)
        return planned, failed

    def _planned(self, tally: Floats) -> Floats:
        """The discounted chance that a cycle ends in a planned replacement."""
        left = 1 - self.failures(tally) if self.fatal else np.ones(tally.shape[1:])
        if self.discount_rate:
            left = left - self.discount_rate * tally[0]
        return np.asarray(np.maximum(left, 0.0))
