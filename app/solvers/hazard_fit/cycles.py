"""Policies replayed on lives, and what they would have cost.

Total cost over total time is unfair when records end before cycles do. So each payment is weighted
by the Kaplan-Meier chance that a cycle lasts that long, over the cycles then at risk.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields

import numpy as np

from app.core.arrays import Flags, Floats, Integers
from app.solvers.hazard_fit.counted import at_risk
from app.solvers.hazard_fit.positions import Positions
from app.solvers.hazard_fit.records import REPAIR, RiskPieces
from app.solvers.hazard_fit.results import BacktestedPolicy, BacktestForesight, FitBacktest
from app.solvers.lifetime.costs import UnitCosts

_ENOUGH_AT_RISK = 20


@dataclass(frozen=True)
class Cycles:
    """Replayed cycles, each at risk on `(start, exit]` until a replacement, failure or neither."""

    life: Integers
    start: Floats
    exit: Floats
    replaced: Flags
    count: Floats
    failure_life: Integers
    """This and the rest are of each failure that is paid for."""
    failure_age: Floats
    failure_count: Floats
    failure_cost: Floats
    failure_closes: Flags

    @classmethod
    def pooled(cls, parts: Sequence["Cycles"]) -> "Cycles":
        """The cycles of all the parts together."""
        names = [each.name for each in fields(cls)]
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))

    def of_lives(self, chosen: Flags) -> "Cycles":
        """The cycles of the lives whose entry in `chosen` is true."""
        cycles, failures = chosen[self.life], chosen[self.failure_life]
        names = [each.name for each in fields(self)]
        return Cycles(*(getattr(self, n)[failures if "failure" in n else cycles] for n in names))

    def at_risk(self, ages: Floats) -> Floats:
        """The number of cycles at risk at each of the rising ages."""
        return at_risk(self.start, self.exit, self.count, ages)

    def weighing(self, ages: Floats) -> Floats:
        """The number of cycles that an event at each age is one of.

        Where late entry leaves one or two at risk, one event would close nearly all cycles, though
        the many that enter later show that cycles go on. So the number is raised to as many as
        enter later, but not past 20, or the mean number at risk while cycles still enter.
        """
        last_entry = self.start.max()
        time = self.count @ (np.minimum(self.exit, last_entry) - self.start)
        enough = min(_ENOUGH_AT_RISK, time / last_entry) if last_entry else 0.0
        later = at_risk(np.full(len(self.start), -1.0), self.start, self.count, ages)
        return np.asarray(np.maximum(self.at_risk(ages), np.minimum(later, enough)))


class _Curve:
    """The share of cycles still open, and the cost and time so far, as functions of age."""

    def __init__(self, cycles: Cycles, costs: UnitCosts) -> None:
        removed = cycles.count[cycles.replaced]
        every = np.append(cycles.failure_age, cycles.exit[cycles.replaced])
        ages, place = np.unique(every, return_inverse=True)
        closed = np.append(cycles.failure_count * cycles.failure_closes, removed)
        paid = np.append(cycles.failure_count * cycles.failure_cost, removed * costs.replacement)
        among = cycles.weighing(ages)
        self.ages = np.append(0.0, ages)
        self.open = np.append(1.0, np.cumprod(1 - np.bincount(place, closed) / among))
        self.paid = np.append(0.0, np.cumsum(self.open[:-1] * np.bincount(place, paid) / among))
        self.lived = np.append(0.0, np.cumsum(self.open[:-1] * np.diff(self.ages)))
        self.replacement = costs.replacement

    def until(self, ages: Floats) -> tuple[Floats, Floats]:
        """The cost rate and cycle length, if whatever is open at each age is replaced there."""
        step = np.searchsorted(self.ages, ages, side="right") - 1
        length = self.lived[step] + self.open[step] * (ages - self.ages[step])
        return (self.paid[step] + self.open[step] * self.replacement) / length, length


def replay(pieces: RiskPieces, due: Floats, costs: UnitCosts, slack: float = 0.0) -> Cycles:
    """The cycles when each life, in order, is replaced at the age `due`.

    An age within `slack` of a life's start, failure or end is taken to be that age: a multiple of
    the interval is rounded, and 3 * 0.1 must tie with a failure at 0.3.
    """
    start, end = pieces.start[pieces.first], pieces.end[pieces.last]
    life = (np.cumsum(pieces.first) - 1)[pieces.failure_piece]
    due = due.copy()
    tied = np.abs(due[life] - pieces.failure_age) <= slack
    due[life[tied]] = pieces.failure_age[tied]
    for age in (start, end):
        due = np.where(np.abs(due - age) <= slack, age, due)
    leaves, replaced = np.minimum(due, end), due <= end
    closes = (
        (pieces.failure_cause != REPAIR) & (pieces.failure_age <= leaves[life]) & costs.ends_life
    )
    closes[closes] = np.diff(life[closes], prepend=-1) > 0
    leaves[life[closes]], replaced[life[closes]] = pieces.failure_age[closes], False
    minor = (pieces.failure_cause == REPAIR) | (not costs.ends_life)
    paid, timed = closes | (minor & (pieces.failure_age <= leaves[life])), leaves > start
    prices = np.array([*map(costs.of_mode, pieces.modes), costs.repair or 0.0])
    numbers = pieces.life[pieces.first]
    return Cycles(
        life=numbers[timed],
        start=start[timed],
        exit=leaves[timed],
        replaced=replaced[timed],
        count=pieces.count[pieces.first][timed],
        failure_life=numbers[life[paid]],
        failure_age=pieces.failure_age[paid],
        failure_count=pieces.failure_count[paid],
        failure_cost=prices[pieces.failure_cause[paid]],
        failure_closes=closes[paid],
    )


def _by_group(cycles: Cycles, positions: Positions | None) -> Iterator[tuple[float, Cycles]]:
    """Each group of positions that has cycles, with its share of those groups' positions."""
    if positions is None:
        yield 1.0, cycles
        return
    present = np.unique(positions.group[cycles.life])
    for group in present.tolist():
        share = float(positions.shares[group] / positions.shares[present].sum())
        yield share, cycles.of_lives(positions.group == group)


def price(cycles: Cycles, costs: UnitCosts, positions: Positions | None = None) -> BacktestedPolicy:
    """A policy's cost rate for the average position, and its mean cycle length."""
    cost_rate = often = unresolved = 0.0
    for share, own in _by_group(cycles, positions):
        curve = _Curve(own, costs)
        rate, length = curve.until(own.exit.max(keepdims=True))
        cost_rate, often = cost_rate + share * float(rate[0]), often + share / float(length[0])
        unresolved += share * float(curve.open[-1])
    failed = cycles.failure_closes | (not costs.ends_life)
    return BacktestedPolicy(
        cost_rate=cost_rate,
        cycle_length=1 / often,
        failures=int(cycles.failure_count[failed].sum()),
        unresolved=unresolved,
    )


def compared(
    replays: Sequence[Cycles],
    costs: UnitCosts,
    positions: Positions | None,
    inspecting: float,
    folds: int,
) -> FitBacktest:
    """Price the replays of a policy, a fixed age and running to failure, in that order.

    `inspecting` is what the policy's inspections add to its cost rate.
    """
    policy, fixed_age, never = (price(cycles, costs, positions) for cycles in replays)
    policy.cost_rate += inspecting
    foresight = BacktestForesight(cost_rate=costs.replacement / never.cycle_length)
    return FitBacktest(
        condition=policy,
        fixed_age=fixed_age,
        run_to_failure=never,
        foresight=foresight if costs.ends_life else None,
        saving=1 - policy.cost_rate / fixed_age.cost_rate if fixed_age.cost_rate else None,
        folds=folds,
    )


def best_fixed_age(
    pieces: RiskPieces, costs: UnitCosts, interval: float, positions: Positions | None = None
) -> float:
    """The cheapest multiple of `interval` on these lives, or infinity; the older on a tie.

    Up to a replacement age the cycles are those of running to failure, so one curve prices all.
    """
    ages = np.append(interval * np.arange(1, pieces.oldest_age / interval + 1e-9), math.inf)
    rates = np.zeros(len(ages))
    unreplaced = replay(pieces, np.full(pieces.first.sum(), math.inf), costs)
    for share, cycles in _by_group(unreplaced, positions):
        order = np.argsort(cycles.start)
        started = np.searchsorted(cycles.start[order], ages - 1e-9 * interval)
        last_exit = np.maximum.accumulate(cycles.exit[order])[started - 1]
        own, _ = _Curve(cycles, costs).until(np.minimum(ages + 1e-9 * interval, last_exit))
        rates += np.where(started > 0, share * own, math.inf)
    return float(ages[rates <= rates.min() * (1 + 1e-12)][-1])
