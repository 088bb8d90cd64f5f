"""One unit's life cut into slots: what a rule costs over it, and the best rule."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from app.core.arrays import Flags, Floats
from app.solvers.errors import InvalidInput
from app.solvers.lifetime.costs import UnitCosts
from app.solvers.lifetime.remaining_life import WearModel, expected_failures, uptime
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
class Upkeep:
    """A wear model with its costs."""

    wear: WearModel
    costs: UnitCosts

    @property
    def extra(self) -> float:
        """What a failure adds to the cost of a cycle."""
        return self.costs.per_failure - self.costs.replacement * self.costs.ends_life

    def cost_rate(self, failures: float, length: float) -> float:
        planned = max(1 - failures, 0.0) if self.costs.ends_life else 1.0
        cost = self.costs.replacement * planned + self.costs.per_failure * failures
        return cost / length if length else math.inf

    def run(self, age: ArrayLike, span: ArrayLike) -> tuple[Floats, Floats]:
        """The expected failures and running time over a span, in each state along the last axis."""
        load = expected_failures(self.wear.hazard, self.wear.risks, age, span)
        if self.costs.ends_life:
            return -np.expm1(-load), uptime(self.wear.hazard, self.wear.risks, age, span)
        # Capped, so that an overflow times a chance of zero is zero.
        return np.minimum(load, 1e200), np.broadcast_to(np.asarray(span, dtype=float), load.shape)

    def ages_at(self, limit: float) -> Floats:
        """The age at which each state's hazard is `limit`. The shape must not be 1."""
        shape, scale = self.wear.hazard.shape, self.wear.hazard.scale
        with np.errstate(over="ignore", divide="ignore"):
            return np.asarray(
                scale * (limit * scale / shape / self.wear.risks) ** (1 / (shape - 1))
            )


def settle(improve: Callable[[float], Cycle], cost_rate: float) -> Cycle:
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


class Life:
    """The first `slots` intervals of a life. A unit that outlives them is replaced, or with
    `runs_on` left to fail."""

    def __init__(self, upkeep: Upkeep, slots: int, runs_on: bool = False) -> None:
        wear = upkeep.wear
        self.upkeep, self.slots, self.runs_on = upkeep, slots, runs_on
        self.ages = wear.interval * np.arange(slots, dtype=float)
        self.failures, self.running = upkeep.run(self.ages[:, None], wear.interval)
        self.survival = np.ones(self.failures.shape)
        if upkeep.costs.ends_life:
            load = expected_failures(wear.hazard, wear.risks, self.ages[:, None], wear.interval)
            self.survival = np.exp(-load)
        self._at_once = np.zeros(wear.states)
        self._after = wear.mean_lives(slots * wear.interval) if runs_on else self._at_once

    def price(self, keep: Flags, not_before: Floats) -> Cycle:
        wear = self.upkeep.wear
        reach = follow(keep, self.survival, wear.transition, wear.new_unit)
        kept = reach[:-1] * keep
        failures = float(np.vdot(kept, self.failures)) + self.runs_on * float(reach[-1].sum())
        length = float(np.vdot(kept, self.running) + reach[-1] @ self._after)
        if not_before.any():
            cells, last_failures, last_running = self._last_stretch(not_before)
            stopped = reach[cells] * ~keep[cells]
            failures += float(stopped @ last_failures)
            length += float(stopped @ last_running)
        cost_rate = self.upkeep.cost_rate(failures, length)
        return Cycle(cost_rate, length, failures, keep, not_before, reach)

    def replacing_at(self, ages: Floats) -> Cycle:
        """Replace a unit as soon as it is as old as its state's entry in `ages`."""
        return self.price(np.arange(self.slots)[:, None] < self._slot_of(ages), ages)

    def best(self, any_time: bool, by_limit: bool = False) -> Cycle:
        """The cheapest rule of any form, or with `by_limit` the cheapest limit on the hazard."""
        upkeep, wear = self.upkeep, self.upkeep.wear
        first = wear.interval
        if any_time and wear.hazard.shape > 1:
            first = min(first, wear.hazard.scale * wear.risks.max() ** (-1 / wear.hazard.shape))
        start = min(
            self.replacing_at(np.full(wear.states, age)).cost_rate for age in (first, math.inf)
        )
        if by_limit:
            return settle(
                lambda rate: self.replacing_at(upkeep.ages_at(rate / upkeep.extra)), start
            )
        return settle(lambda rate: self._best_against(rate, any_time), start)

    def windows(self, cycle: Cycle, slots: int, then_replace: Flags) -> list[ReplacementWindow]:
        """The rule over its first `slots`; `then_replace[state]` holds at every later age."""
        interval, found = self.upkeep.wear.interval, []
        for state, not_before in enumerate(cycle.not_before.tolist()):
            goes = np.concatenate([[False], ~cycle.keep[:slots, state], [then_replace[state]]])
            changes = (np.flatnonzero(goes[1:] != goes[:-1]) * interval).tolist()
            for start, end in zip(changes[::2], [*changes[1::2], None], strict=False):
                from_age = not_before if start <= not_before < start + interval else start
                found.append(ReplacementWindow(state=state, from_age=from_age, until_age=end))
        return found

    def _best_against(self, cost_rate: float, any_time: bool) -> Cycle:
        extra, wear = self.upkeep.extra, self.upkeep.wear
        stop_cost, not_before = np.zeros(self.failures.shape), self._at_once
        if not any_time:
            stop_cost[0] = math.inf
        elif wear.hazard.shape > 1:
            # Between inspections a rising hazard is worth bearing until it costs the trial rate.
            # One that does not rise is best left at an inspection or not at all.
            not_before = self.upkeep.ages_at(cost_rate / extra)
            cells, failures, running = self._last_stretch(not_before)
            stop_cost[cells] = extra * failures - cost_rate * running
            stop_cost[np.arange(self.slots)[:, None] < self._slot_of(not_before)] = math.inf
        keep_cost = extra * self.failures - cost_rate * self.running
        last = extra * self.runs_on - cost_rate * self._after
        keep = choose(keep_cost, stop_cost, self.survival, wear.transition, last)
        return self.price(keep, not_before)

    def _slot_of(self, ages: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray(np.floor(ages / self.upkeep.wear.interval))

    def _last_stretch(self, ages: Floats) -> tuple[tuple[np.ndarray, np.ndarray], Floats, Floats]:
        """For each state, the cell that holds its age, and the run from that inspection to it."""
        slots = np.minimum(self._slot_of(ages), self.slots - 1).astype(np.int64)
        spans = np.clip(ages - self.ages[slots], 0.0, self.upkeep.wear.interval)
        return (slots, np.arange(len(ages))), *self.upkeep.run(self.ages[slots], spans)


def first_ages(windows: list[ReplacementWindow], states: int) -> list[float | None]:
    first = {window.state: window.from_age for window in reversed(windows)}
    return [first.get(state) for state in range(states)]
