"""One unit's life cut into slots: what a rule costs over it, and the best rule."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from app.core.arrays import Flags, Floats
from app.solvers.errors import InvalidInput
from app.solvers.lifetime.baseline import expected_failures
from app.solvers.lifetime.costs import UnitCosts
from app.solvers.lifetime.remaining_life import WearModel
from app.solvers.lifetime.remaining_lives import mean_lives
from app.solvers.long_run_limit.kernels import choose, follow
from app.solvers.long_run_limit.results import ReplacementWindow

NEGLIGIBLE = 1e-9
"""A saving, or a chance of reaching an age, that is too small to act on."""


@dataclass(frozen=True)
class Cycle:
    """A rule, and what it makes of a new unit's life."""

    cost_rate: float
    length: float
    failures: float
    keep: Flags
    """`[slot, state]`: whether the unit is kept until the next inspection."""
    not_before: Floats
    """By state: a unit that is not kept still runs to this age."""
    reach: Floats
    """`[slot, state]`: the chance of being inspected there, with one more slot."""


@dataclass(frozen=True)
class CostModel:
    """A wear model with its costs."""

    wear: WearModel
    costs: UnitCosts

    def run(self, age: ArrayLike, span: ArrayLike) -> tuple[Floats, Floats]:
        """The expected failures and running time over a span, in each state along the last axis."""
        accrued = expected_failures(self.wear.hazard, self.wear.risks, age, span)
        if self.costs.ends_life:
            return -np.expm1(-accrued), self.wear.hazard.uptime(self.wear.risks, age, span)
        # Capped, so that an overflow times a chance of zero is zero.
        return np.minimum(accrued, 1e200), np.broadcast_to(
            np.asarray(span, dtype=float), accrued.shape
        )

    def ages_at(self, limit: float) -> Floats:
        """The age at which each state's hazard passes `limit`. It must not be constant."""
        with np.errstate(over="ignore"):
            return self.wear.hazard.age_at_rate(limit / self.wear.risks)

    def break_even_ages(self, cost_rate: float) -> Floats:
        """The age at which the risk of failure in each state costs as much as `cost_rate`."""
        return self.ages_at(cost_rate / self.costs.extra_per_failure)


def minimise_cost_rate(improve: Callable[[float], Cycle], cost_rate: float) -> Cycle:
    """Replace a trial cost rate by that of the best rule against it, until it stops falling."""
    for _ in range(2000):
        cycle = improve(cost_rate)
        if cycle.cost_rate >= cost_rate * (1 - 1e-13):
            return cycle
        cost_rate = cycle.cost_rate
    raise InvalidInput(
        "The cost rate does not settle. Check that the costs, and the risks of the states, are "
        "not many orders of magnitude apart.",
        "definition",
    )


class LifeBySlot:
    """The first `slots` intervals of a life.

    A unit that outlives them is replaced, or with `runs_on` left to fail.
    """

    def __init__(self, model: CostModel, slots: int, runs_on: bool = False) -> None:
        wear = model.wear
        self.model, self.slots, self.runs_on = model, slots, runs_on
        self.ages = wear.interval * np.arange(slots, dtype=float)
        self.failures, self.running = model.run(self.ages[:, None], wear.interval)
        self.survival = np.ones(self.failures.shape)
        if model.costs.ends_life:
            accrued = expected_failures(wear.hazard, wear.risks, self.ages[:, None], wear.interval)
            self.survival = np.exp(-accrued)
        self._at_once = np.zeros(wear.states)
        self._life_beyond = mean_lives(wear, slots * wear.interval) if runs_on else self._at_once

    def price(self, keep: Flags, not_before: Floats) -> Cycle:
        """The cycle under the rule that `keep[slot, state]` and `not_before[state]` state."""
        wear = self.model.wear
        reach = follow(keep, self.survival, wear.transition, wear.new_unit)
        kept = reach[:-1] * keep
        failures = float(np.vdot(kept, self.failures))
        if self.runs_on:
            failures += float(reach[-1].sum())
        length = float(np.vdot(kept, self.running) + reach[-1] @ self._life_beyond)
        if not_before.any():
            cells, last_failures, last_running = self._last_stretch(not_before)
            stopped = reach[cells] * ~keep[cells]
            failures += float(stopped @ last_failures)
            length += float(stopped @ last_running)
        cost_rate = self.model.costs.cost_rate(failures, length)
        return Cycle(cost_rate, length, failures, keep, not_before, reach)

    def replacing_at(self, ages: Floats) -> Cycle:
        """Replace a unit as soon as it is as old as its state's entry in `ages`."""
        return self.price(np.arange(self.slots)[:, None] < self._slot_of(ages), ages)

    def best(self, any_time: bool, by_limit: bool = False) -> Cycle:
        """The cheapest rule of any form, or with `by_limit` the cheapest limit on the hazard."""
        model, wear = self.model, self.model.wear
        first = wear.interval
        if any_time and wear.hazard.rises:
            first = min(first, float(wear.hazard.time_to_accrue(0.0, 1 / wear.risks.max())))
        start = min(
            self.replacing_at(np.full(wear.states, age)).cost_rate for age in (first, math.inf)
        )
        if by_limit:
            return minimise_cost_rate(
                lambda rate: self.replacing_at(model.break_even_ages(rate)), start
            )
        return minimise_cost_rate(lambda rate: self._best_against(rate, any_time), start)

    def windows(self, cycle: Cycle, slots: int, then_replace: Flags) -> list[ReplacementWindow]:
        """The rule over its first `slots`; `then_replace[state]` holds at every later age."""
        interval, found = self.model.wear.interval, []
        for state, not_before in enumerate(cycle.not_before.tolist()):
            goes = np.concatenate([[False], ~cycle.keep[:slots, state], [then_replace[state]]])
            changes = (np.flatnonzero(goes[1:] != goes[:-1]) * interval).tolist()
            for start, end in zip(changes[::2], [*changes[1::2], None], strict=False):
                from_age = not_before if start <= not_before < start + interval else start
                found.append(ReplacementWindow(state=state, from_age=from_age, until_age=end))
        return found

    def _best_against(self, cost_rate: float, any_time: bool) -> Cycle:
        extra, wear = self.model.costs.extra_per_failure, self.model.wear
        stop_cost, not_before = np.zeros(self.failures.shape), self._at_once
        if not any_time:
            stop_cost[0] = math.inf
        elif wear.hazard.rises:
            # Between inspections a rising hazard is worth bearing until it costs the trial rate.
            # One that does not rise is best left at an inspection or not at all.
            not_before = self.model.break_even_ages(cost_rate)
            cells, failures, running = self._last_stretch(not_before)
            stop_cost[cells] = extra * failures - cost_rate * running
            stop_cost[np.arange(self.slots)[:, None] < self._slot_of(not_before)] = math.inf
        keep_cost = extra * self.failures - cost_rate * self.running
        last = (extra if self.runs_on else 0.0) - cost_rate * self._life_beyond
        keep = choose(keep_cost, stop_cost, self.survival, wear.transition, last)
        return self.price(keep, not_before)

    def _slot_of(self, ages: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray(np.floor(ages / self.model.wear.interval))

    def _last_stretch(self, ages: Floats) -> tuple[tuple[np.ndarray, np.ndarray], Floats, Floats]:
        """For each state, the cell that holds its age, and the run from that inspection to it."""
        slots = np.minimum(self._slot_of(ages), self.slots - 1).astype(np.int64)
        spans = np.clip(ages - self.ages[slots], 0.0, self.model.wear.interval)
        return (slots, np.arange(len(ages))), *self.model.run(self.ages[slots], spans)


def first_ages(windows: list[ReplacementWindow], states: int) -> list[float | None]:
    """The age at which each state's first window opens; None if it has none."""
    first = {window.state: window.from_age for window in reversed(windows)}
    return [first.get(state) for state in range(states)]
