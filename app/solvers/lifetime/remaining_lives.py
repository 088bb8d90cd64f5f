"""The remaining lives of any number of units, in plain NumPy so that the API can call it.

The state last seen holds until the next inspection, then moves by the transition matrix, and so
on. Everything is conditional on today's age, and is built from differences of cumulative hazard,
so it stays right at ages where survival from new underflows.

Tables are `[step, unit, start, state]`. A start is a state that the unit may be in today: one
where that is known, and all of them for `mean_lives` and `tallies_left_in`.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from app.core.arrays import Flags, Floats, Integers, or_null
from app.solvers.lifetime.baseline import expected_failures
from app.solvers.lifetime.remaining_life import RemainingLife, WearModel

_SURVIVALS = np.array([0.9, 0.5, 0.1])  # At p10, p50 and p90.
_NEGLIGIBLE = 1e-11  # Of a mean life.
# This many intervals are followed one by one. Later ones go in blocks, each 1/128 of the time so
# far, whose intervals share its hazard evenly. That is right to about 1e-5.
_EXACT_STEPS = 1024
_BLOCKS = 128
_MOST_SQUARINGS = 20  # After a million moves in one block, the chain is in its long-run state.
_LONGEST_LIFE = 1e300


class Running(Protocol):
    """A wear model, and what is counted while its unit runs."""

    @property
    def wear(self) -> WearModel:
        """The hazard, the chain and the interval."""

    @property
    def discount_rate(self) -> float:
        """Continuous, per unit of time."""

    def load(self, age: Floats, span: Floats) -> Floats:
        """Minus the log of the discounted chance of lasting a span, with the states last."""

    def run(self, age: Floats, span: Floats, risks: Floats) -> Floats:
        """The tally of a span, along a new first axis: the running time, then any events."""


@dataclass(frozen=True)
class UntilFailure:
    """Counts only the time to the next failure."""

    wear: WearModel
    discount_rate = 0.0

    def load(self, age: Floats, span: Floats) -> Floats:
        """The hazard that accrues in each state."""
        return expected_failures(self.wear.hazard, self.wear.risks, age, span)

    def run(self, age: Floats, span: Floats, risks: Floats) -> Floats:
        """The running time, as a tally of one row."""
        return self.wear.hazard.uptime(risks, age, span)[None]


def remaining_lives(
    wear: WearModel, ages: Floats, states: Integers, next_inspections: Floats
) -> list[RemainingLife]:
    """The mean and percentiles of each unit's time to failure, if it is left in.

    `next_inspections` is the time from now until each unit's state may next move.
    """
    if wear.states == 1:
        means = wear.hazard.uptime(wear.risks[0], ages, math.inf)
        times = wear.hazard.time_to_accrue(ages[:, None], -np.log(_SURVIVALS) / wear.risks[0])
    else:
        means, times = np.zeros(len(ages)), np.full((len(ages), len(_SURVIVALS)), math.inf)
        alive = np.eye(wear.states)[states, None]
        for stretch, tally in _follow(UntilFailure(wear), ages, next_inspections, alive):
            means[stretch.units] = tally[0, :, 0]
            fill_percentiles(wear, ages, stretch, times)
    return [
        RemainingLife(mean=or_null(mean), p10=or_null(p10), p50=or_null(p50), p90=or_null(p90))
        for mean, (p10, p50, p90) in zip(means.tolist(), times.tolist(), strict=True)
    ]


def remaining_life(
    wear: WearModel, age: float, state: int, next_inspection: float | None = None
) -> RemainingLife:
    """The remaining life of one unit. By default it has just been inspected."""
    wait = wear.interval if next_inspection is None else next_inspection
    ages, waits = np.array([age], dtype=float), np.array([wait], dtype=float)
    return remaining_lives(wear, ages, np.array([state]), waits)[0]


def mean_lives(wear: WearModel, ages: Floats) -> Floats:
    """`[age, state]`: the mean remaining life of a unit that has just been inspected."""
    if wear.states == 1:
        return wear.hazard.uptime(wear.risks, ages[:, None], math.inf)
    means = np.zeros((len(ages), wear.states))
    every_state = np.tile(np.eye(wear.states), (len(ages), 1, 1))
    waits = np.full(len(ages), wear.interval)
    for stretch, tally in _follow(UntilFailure(wear), ages, waits, every_state):
        means[stretch.units] = tally[0]
    return means


def tallies_left_in(running: Running, age: float) -> Floats:
    """`[row, state]`: the tally of the rest of a life, from an inspection at this age."""
    wear, ages = running.wear, np.array([age], dtype=float)
    if wear.states == 1:
        return running.run(ages, np.array([math.inf]), wear.risks)
    every_state = np.eye(wear.states)[None]
    *_, (_, tally) = _follow(running, ages, np.array([wear.interval]), every_state)
    return tally[:, 0]


@dataclass(frozen=True)
class Stretch:
    """Some steps in the lives of some units. A step is an interval, or a block of intervals."""

    units: Integers
    elapsed: Floats
    """`[step, unit]`: the time from today to the step's start."""
    spans: Floats
    """`[step, unit]`: its length."""
    alive: Floats
    """The chance of being alive in each state as a step starts, and after the last."""
    in_blocks: bool


def by_intervals(
    running: Running, ages: Floats, waits: Floats, units: Integers, steps: range, alive: Floats
) -> Stretch:
    """Carry these units' `alive[unit, start, state]` through steps that each end in one move.

    Step 0 is the wait for the next inspection, and each later one an interval.
    """
    wear, step = running.wear, np.array(steps)[:, None]
    spans = np.where(step == 0, waits[units], wear.interval)
    elapsed = np.where(step == 0, 0.0, waits[units] + (step - 1) * wear.interval)
    survival = np.exp(-running.load((ages[units] + elapsed)[..., None], spans[..., None]))
    if len(units) == 1:  # For one unit, a single product a step is quicker.
        path = _carry(alive[0], survival[:, 0, :, None] * wear.transition)[:, None]
    else:
        edges = [alive.reshape(-1, wear.states)]
        for surviving in np.repeat(survival, alive.shape[1], axis=1):
            edges.append((edges[-1] * surviving) @ wear.transition)
        path = np.reshape(edges, (-1, *alive.shape))
    return Stretch(units, elapsed, spans, path, in_blocks=False)


def _follow(
    running: Running, ages: Floats, waits: Floats, alive: Floats
) -> Iterator[tuple[Stretch, Floats]]:
    """Follow `alive[unit, start, state]` until what is left adds nothing to a mean life.

    With each stretch comes `tally[row, unit, start]` of its units, from today to its end.
    """
    units, tally, done = np.arange(len(ages)), np.zeros((1, *alive.shape[:2])), 0
    while len(units) and done < _EXACT_STEPS:
        # Few units take long stretches, to spread the cost of a call. Many take short ones, so
        # that each is dropped soon after its life has ended.
        count = min(max(max(128, 3 * done) // len(units), 32), _EXACT_STEPS - done)
        stretch = by_intervals(running, ages, waits, units, range(done, done + count), alive)
        tally = tally + _tally_of_intervals(running, ages, stretch)
        yield stretch, tally
        alive, ends = stretch.alive[-1], stretch.elapsed[-1] + stretch.spans[-1]
        goes_on = _still_matters(alive, ends[:, None], tally[0]).any(axis=1)
        units, alive, tally, done = units[goes_on], alive[goes_on], tally[:, goes_on], done + count
    for place, unit in enumerate(units.tolist()):
        elapsed_so_far = float(waits[unit]) + (done - 1) * running.wear.interval
        yield from _follow_in_blocks(
            running, unit, float(ages[unit]), elapsed_so_far, alive[place], tally[:, place]
        )


def _follow_in_blocks(
    running: Running, unit: int, age: float, so_far: float, alive: Floats, tally: Floats
) -> Iterator[tuple[Stretch, Floats]]:
    """Follow one unit's `alive[start, state]` on from the time `so_far`, doubling it each turn."""
    squarings = (_EXACT_STEPS // _BLOCKS).bit_length() - 1
    while _still_matters(alive, so_far, tally[0]).any():
        spans = np.full((_BLOCKS, 1), so_far / _BLOCKS)
        elapsed = so_far + spans * np.arange(_BLOCKS)[:, None]
        path, gained = _by_blocks(running, age + elapsed, spans, alive, squarings)
        alive, so_far, squarings = path[-1], 2 * so_far, min(squarings + 1, _MOST_SQUARINGS)
        with np.errstate(over="ignore"):
            tally = tally + gained
        if so_far > _LONGEST_LIFE:
            tally[0, _still_matters(alive, so_far, tally[0])] = math.inf
        stretch = Stretch(np.array([unit]), elapsed, spans, path[:, None], in_blocks=True)
        yield stretch, tally[:, None]


def _still_matters(alive: Floats, elapsed: Floats | float, lived: Floats) -> Flags:
    """Whether the survivors of each start could yet add to its mean life."""
    return np.asarray(alive.sum(axis=-1) * elapsed > _NEGLIGIBLE * lived)


def _tally_of_intervals(running: Running, ages: Floats, stretch: Stretch) -> Floats:
    """`[row, unit, start]`, over a stretch of intervals."""
    alive, starts = stretch.alive[:-1], ages[stretch.units] + stretch.elapsed
    reached = alive.sum(axis=(2, 3)) > _NEGLIGIBLE**2
    found = running.run(starts[reached, None], stretch.spans[reached, None], running.wear.risks)
    by_step = np.zeros((len(found), *reached.shape, running.wear.states))
    by_step[:, reached] = found
    return np.asarray(np.einsum("iurs,kius->kur", alive, by_step))


def _by_blocks(
    running: Running, ages: Floats, spans: Floats, alive: Floats, squarings: int
) -> tuple[Floats, Floats]:
    """One unit's path and tally through steps in which the state moves `2 ** squarings` times."""
    wear = running.wear
    moves = np.exp(-running.load(ages, spans) / 2**squarings)[:, :, None] * wear.transition
    for _ in range(squarings):
        moves = moves @ moves
    path = _carry(alive, moves)
    # Within a block the unit is given one risk: that which loses as many as the chain does or,
    # where hardly any are lost, the mean.
    left = path.sum(axis=2)
    with np.errstate(all="ignore"):
        mean = path @ wear.risks / left
        lost = np.log(left[:-1] / left[1:]) - running.discount_rate * spans
        by_loss = lost / wear.hazard.accrued(ages, spans)
    risk = np.where(lost > 1e-6, by_loss, (mean[:-1] + mean[1:]) / 2)
    risk = np.clip(np.nan_to_num(risk), wear.risks.min(), wear.risks.max())
    return path, (left[:-1] * running.run(ages, spans, risk)).sum(axis=1)


def _carry(alive: Floats, moves: Floats) -> Floats:
    """One unit's `alive[start, state]` before and after each of `moves[step, state, state]`."""
    edges = [alive]
    for move in moves:
        edges.append(edges[-1].dot(move))
    return np.array(edges)


def fill_percentiles(wear: WearModel, ages: Floats, stretch: Stretch, times: Floats) -> None:
    """Fill `times[unit, percentile]` where survival passes that percentile within the stretch."""
    alive = stretch.alive[:, :, 0]
    left = alive.sum(axis=2)
    passes = (left[:-1, :, None] > _SURVIVALS) & (left[1:, :, None] <= _SURVIVALS)
    step, place, percentile = np.nonzero(passes)
    if not len(step):
        return
    units, survival = stretch.units[place], _SURVIVALS[percentile]
    elapsed, spans = stretch.elapsed[step, place], stretch.spans[step, place]
    starts = ages[units] + elapsed
    if stretch.in_blocks:
        before, after = left[step, place], np.maximum(left[step + 1, place], 1e-300)
        share = np.log(before / survival) / np.log(before / after)
        amounts = share * wear.hazard.accrued(starts, spans)
    else:
        amounts = _amount_that_leaves(survival, alive[step, place], wear.risks)
    within = np.minimum(wear.hazard.time_to_accrue(starts, amounts), spans)
    times[units, percentile] = elapsed + within


def _amount_that_leaves(survival: Floats, shares: Floats, risks: Floats) -> Floats:
    """The baseline cumulative hazard that leaves `survival` of each row of `shares[row, state]`.

    Log survival is convex in it, so Newton's method from 0 rises to the root and never past.
    """
    amounts = np.zeros(len(shares))
    for _ in range(1000):
        left = shares * np.exp(-risks * amounts[:, None])
        total = left.sum(axis=1)
        excess = np.log(total / survival)
        if (excess < 1e-13).all():
            break
        amounts += np.maximum(excess, 0.0) * total / (left @ risks)
    return amounts
