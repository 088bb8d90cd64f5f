"""The remaining lives of any number of units, in plain NumPy so that the API can call it.

The state last seen holds until the next inspection, then moves by the transition matrix, and so
on. Everything is conditional on today's age, and is built from differences of cumulative hazard,
so it stays right at ages where survival from new underflows.

Tables are `[step, unit, start, state]`. A start is a state that the unit may be in today: one
where that is known, and all of them for `mean_lives`.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from app.core.arrays import Flags, Floats, Integers, or_null
from app.solvers.lifetime.baseline import expected_failures
from app.solvers.lifetime.remaining_life import RemainingLife, WearModel

_SURVIVALS = np.array([0.9, 0.5, 0.1])  # At p10, p50 and p90.
_NEGLIGIBLE = 1e-10  # Of a mean life.
# This many intervals are followed one by one. Later ones go in blocks, each 1/128 of the time so
# far, whose intervals share its hazard evenly. That is right to about 1e-5.
_EXACT_STEPS = 1024
_BLOCKS = 128
_MOST_SQUARINGS = 20  # After a million moves in one block, the chain is in its long-run state.
_LONGEST_LIFE = 1e300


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
        for stretch in _follow(wear, ages, next_inspections, np.eye(wear.states)[states, None]):
            means[stretch.units] = stretch.lived[:, 0]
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


def mean_lives(wear: WearModel, age: float) -> Floats:
    """The mean remaining life of a unit just inspected at this age, in each state."""
    if wear.states == 1:
        return wear.hazard.uptime(wear.risks, age, math.inf)
    means = np.zeros(wear.states)
    every_state = np.eye(wear.states)[None]
    for stretch in _follow(wear, np.array([age]), np.array([wear.interval]), every_state):
        means = stretch.lived[0]
    return means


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
    lived: Floats
    """`[unit, start]`: the expected running time from today to the end of the last step."""
    in_blocks: bool


def _follow(wear: WearModel, ages: Floats, waits: Floats, alive: Floats) -> Iterator[Stretch]:
    """Follow `alive[unit, start, state]` until what is left adds nothing to a mean life."""
    units, lived, done = np.arange(len(ages)), np.zeros(alive.shape[:2]), 0
    while len(units) and done < _EXACT_STEPS:
        # Few units take long stretches, to spread the cost of a call. Many take short ones, so
        # that each is dropped soon after its life has ended.
        count = min(max(max(128, 3 * done) // len(units), 32), _EXACT_STEPS - done)
        steps = np.arange(done, done + count)[:, None]
        spans = np.where(steps == 0, waits[units], wear.interval)
        elapsed = np.where(steps == 0, 0.0, waits[units] + (steps - 1) * wear.interval)
        path, running = _by_intervals(wear, ages[units] + elapsed, spans, alive)
        lived = lived + running
        yield Stretch(units, elapsed, spans, path, lived, in_blocks=False)
        goes_on = _still_matters(path[-1], (elapsed + spans)[-1, :, None], lived).any(axis=1)
        units, alive, lived, done = units[goes_on], path[-1, goes_on], lived[goes_on], done + count
    for place, unit in enumerate(units.tolist()):
        elapsed_so_far = float(waits[unit]) + (done - 1) * wear.interval
        yield from _follow_in_blocks(
            wear, unit, float(ages[unit]), elapsed_so_far, alive[place], lived[place]
        )


def _follow_in_blocks(
    wear: WearModel, unit: int, age: float, so_far: float, alive: Floats, lived: Floats
) -> Iterator[Stretch]:
    """Follow one unit's `alive[start, state]` on from the time `so_far`, doubling it each turn."""
    squarings = (_EXACT_STEPS // _BLOCKS).bit_length() - 1
    while _still_matters(alive, so_far, lived).any():
        spans = np.full((_BLOCKS, 1), so_far / _BLOCKS)
        elapsed = so_far + spans * np.arange(_BLOCKS)[:, None]
        path, running = _by_blocks(wear, age + elapsed, spans, alive, squarings)
        alive, so_far, squarings = path[-1], 2 * so_far, min(squarings + 1, _MOST_SQUARINGS)
        with np.errstate(over="ignore"):
            lived = lived + running
        if so_far > _LONGEST_LIFE:
            lived = np.where(_still_matters(alive, so_far, lived), math.inf, lived)
        yield Stretch(np.array([unit]), elapsed, spans, path[:, None], lived[None], in_blocks=True)


def _still_matters(alive: Floats, elapsed: Floats | float, lived: Floats) -> Flags:
    """Whether the survivors of each start could yet add to its mean life."""
    return np.asarray(alive.sum(axis=-1) * elapsed > _NEGLIGIBLE * lived)


def _by_intervals(
    wear: WearModel, ages: Floats, spans: Floats, alive: Floats
) -> tuple[Floats, Floats]:
    """Carry `alive` through steps that each end in one move. Returns its path and running time."""
    failures = expected_failures(wear.hazard, wear.risks, ages[..., None], spans[..., None])
    survival = np.exp(-failures)
    if len(alive) == 1:  # For one unit, a single product a step is quicker.
        path = _carry(alive[0], survival[:, 0, :, None] * wear.transition)[:, None]
    else:
        edges = [alive]
        for surviving in survival[:, :, None]:
            edges.append(np.tensordot(edges[-1] * surviving, wear.transition, axes=1))
        path = np.array(edges)

    reached = path[:-1].sum(axis=(2, 3)) > _NEGLIGIBLE**2
    running = np.zeros(failures.shape)
    running[reached] = wear.hazard.uptime(wear.risks, ages[reached, None], spans[reached, None])
    return path, np.einsum("iurs,ius->ur", path[:-1], running)


def _by_blocks(
    wear: WearModel, ages: Floats, spans: Floats, alive: Floats, squarings: int
) -> tuple[Floats, Floats]:
    """The same for one unit, through steps in which the state moves `2 ** squarings` times."""
    failures = expected_failures(wear.hazard, wear.risks, ages, spans)
    moves = np.exp(-failures / 2**squarings)[:, :, None] * wear.transition
    for _ in range(squarings):
        moves = moves @ moves
    path = _carry(alive, moves)

    # Within a block the unit is given the one risk that loses as many as the chain does.
    left = path.sum(axis=2)
    with np.errstate(all="ignore"):
        risk = np.log(left[:-1] / left[1:]) / wear.hazard.accrued(ages, spans)
    risk = np.clip(np.nan_to_num(risk), wear.risks.min(), wear.risks.max())
    return path, (left[:-1] * wear.hazard.uptime(risk, ages, spans)).sum(axis=0)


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
