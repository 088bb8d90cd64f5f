"""One unit's life cut into slots: what a rule costs over it, and the best rule."""

import math
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from app.core.arrays import Flags, Floats, Integers
from app.solvers.errors import InvalidInput
from app.solvers.long_run_limit.cost_model import NO_STOPS, CostModel, Stops
from app.solvers.long_run_limit.kernels import choose, follow
from app.solvers.long_run_limit.results import ReplacementWindow

NEGLIGIBLE = 1e-9
"""A saving, or a chance of reaching an age, that is too small to act on."""

Cells = tuple[Integers, Integers]


@dataclass(frozen=True)
class Cycle:
    """A rule, and what it makes of a new unit's life."""

    cost_rate: float
    tally: Floats
    keep: Flags
    """`[slot, state]`: whether the unit is kept until the next inspection."""
    stops: Stops
    """A unit that is not kept still runs to the age that is listed in its slot, if one is."""
    reach: Floats
    """`[slot, state]`: the discounted chance of being inspected there, with one more slot."""

    @property
    def length(self) -> float:
        """The expected running time."""
        return float(self.tally[0])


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
        self.model, self.slots = model, slots
        self.ages = wear.interval * np.arange(slots, dtype=float)
        self.tallies = model.run(self.ages[:, None], wear.interval)
        self.survival = model.survival(self.ages[:, None], wear.interval)
        self._beyond = np.zeros((len(self.tallies), wear.states))
        if runs_on:  # Capped, so that a life without end times a chance of zero is zero.
            self._beyond = np.minimum(model.left_in(slots * wear.interval), 1e250)

    def on_chain(self, transition: Floats, new_unit: Floats) -> "LifeBySlot":
        """The same slots, for units whose states start and move otherwise. It must not run on."""
        other, wear = copy(self), replace(self.model.wear, transition=transition, new_unit=new_unit)
        other.model = replace(self.model, wear=wear)
        return other

    def price(self, keep: Flags, stops: Stops = NO_STOPS) -> Cycle:
        """The cycle under the rule that `keep[slot, state]` and `stops` state."""
        wear = self.model.wear
        reach = follow(keep, self.survival, wear.transition, wear.new_unit)
        tally = np.tensordot(self.tallies, reach[:-1] * keep) + self._beyond @ reach[-1]
        if len(stops.age):
            cells, last = self._last_stretch(stops)
            tally += last @ (reach[cells] * ~keep[cells])
        return Cycle(float(self.model.cost_rate(tally)), tally, keep, stops, reach)

    def replacing_at(self, ages: Floats) -> Cycle:
        """Replace a unit as soon as it is as old as its state's entry in `ages`."""
        keep = np.arange(self.slots)[:, None] < self._slot_of(ages)
        return self.price(keep, Stops.by_state(ages))

    def following(self, windows: Sequence[ReplacementWindow]) -> Cycle:
        """Replace a unit as soon as it is in a window. Windows end only at inspections."""
        keep = np.ones(self.survival.shape, dtype=bool)
        opens = np.array([window.from_age for window in windows], dtype=float)
        closes = np.array([window.until_age or math.inf for window in windows], dtype=float)
        # An age that is an inspection's but for rounding belongs to the slot that starts there.
        firsts, lasts = (
            np.minimum(self._slot_of(ages * (1 + 1e-12)), self.slots).astype(np.int64)
            for ages in (opens, closes)
        )
        states = np.array([window.state for window in windows], dtype=np.int64)
        for state, first, last in zip(states, firsts, lasts, strict=True):
            keep[first:last, state] = False
        inside = firsts < self.slots
        return self.price(keep, Stops(states[inside], opens[inside] * (1 + 1e-12)))

    def best(self, any_time: bool, by_limit: bool = False) -> Cycle:
        """The cheapest rule of any form, or with `by_limit` the cheapest limit on the hazard."""
        model, wear = self.model, self.model.wear
        first = wear.interval
        if any_time and not (wear.hazard.falls or wear.hazard.is_constant):
            first = min(first, float(wear.hazard.age_at_cumulative(1 / wear.risks.max())))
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
        interval, stops, found = self.model.wear.interval, cycle.stops, []
        for state, later in enumerate(then_replace.tolist()):
            goes = np.append(~cycle.keep[:slots, state], later)
            inspected = interval * np.arange(slots + 1, dtype=float)
            opens, own = inspected.copy(), stops.age[stops.state == state]
            own = own[self._slot_of(own) < slots]
            opens[self._slot_of(own).astype(np.int64)] = own
            went = np.append(False, goes[:-1])
            unbroken = went & goes & (opens <= inspected)
            starts, ends = opens[goes & ~unbroken].tolist(), inspected[went & ~unbroken].tolist()
            for start, end in zip(starts, [*ends, None], strict=False):
                found.append(ReplacementWindow(state=state, from_age=start, until_age=end))
        return found

    def _best_against(self, cost_rate: float, any_time: bool) -> Cycle:
        model, weights = self.model, self.model.weights(cost_rate)
        stop_cost, stops = np.zeros(self.survival.shape), NO_STOPS
        if not any_time:
            stop_cost[0] = math.inf
        elif model.only_rises:
            # Between inspections a rising hazard is worth bearing until it costs the trial rate.
            stops = model.crossings(cost_rate)
            cells, last = self._last_stretch(stops)
            stop_cost[cells] = weights @ last
            stop_cost[np.arange(self.slots)[:, None] < self._slot_of(stops.age)] = math.inf
        elif not model.one_crossing:
            # One that falls is best left at an inspection or not at all, but any other may not be.
            stops = self._best_stops(model.crossings(cost_rate), weights, stop_cost)
        keep_cost = np.tensordot(weights, self.tallies, axes=1)
        transition = model.wear.transition
        keep = choose(keep_cost, stop_cost, self.survival, transition, weights @ self._beyond)
        return self.price(keep, stops)

    def _best_stops(self, crossings: Stops, weights: Floats, stop_cost: Floats) -> Stops:
        """Of each cell's crossings the cheapest, if it beats stopping at once. Fills its cost."""
        inside = self._slot_of(crossings.age) < self.slots
        found = Stops(crossings.state[inside], crossings.age[inside])
        cells, last = self._last_stretch(found)
        costs = weights @ last
        np.minimum.at(stop_cost, cells, costs)
        best = np.flatnonzero((costs < 0) & (costs == stop_cost[cells]))
        places = np.ravel_multi_index(cells, stop_cost.shape)[best]
        best = best[np.unique(places, return_index=True)[1]]
        return Stops(found.state[best], found.age[best])

    def _slot_of(self, ages: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray(np.floor(ages / self.model.wear.interval))

    def _last_stretch(self, stops: Stops) -> tuple[Cells, Floats]:
        """The cell that holds each stop, and the tally from that inspection to it."""
        wear = self.model.wear
        slots = np.minimum(self._slot_of(stops.age), self.slots - 1).astype(np.int64)
        spans = np.clip(stops.age - self.ages[slots], 0.0, wear.interval)
        return (slots, stops.state), self.model.run(
            self.ages[slots], spans, wear.risks[stops.state]
        )


def first_ages(windows: list[ReplacementWindow], states: int) -> list[float | None]:
    """The age at which each state's first window opens; None if it has none."""
    first = {window.state: window.from_age for window in reversed(windows)}
    return [first.get(state) for state in range(states)]
