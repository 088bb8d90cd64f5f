"""`WearModel.remaining_life` for many units at once, as a page of the worklist needs it."""

import math

import numpy as np

from app.core.arrays import Floats, Integers, or_null
from app.solvers.lifetime.remaining_life import RemainingLife, WearModel, expected_failures, uptime

_SURVIVALS = np.array([0.9, 0.5, 0.1])
_STEPS_AT_ONCE, _MOST_STEPS = 32, 1024
_NEGLIGIBLE = 1e-10


def remaining_lives(
    wear: WearModel, ages: Floats, states: Integers, next_inspections: Floats
) -> list[RemainingLife]:
    def alone(unit: int) -> RemainingLife:
        ahead = float(next_inspections[unit])
        return wear.remaining_life(float(ages[unit]), int(states[unit]), ahead)

    if len(ages) == 1:  # One unit is followed in longer batches, which takes half the time.
        return [alone(0)]
    if wear.states == 1:
        means = uptime(wear.hazard, wear.risks[0], ages, math.inf)
        times = wear.hazard.time_to_accrue(ages[:, None], -np.log(_SURVIVALS) / wear.risks[0])
        unfinished = np.zeros(0, np.int64)
    else:
        means, times, unfinished = _follow(wear, ages, states, next_inspections)
    lives = [
        RemainingLife(mean=or_null(mean), p10=or_null(p10), p50=or_null(p50), p90=or_null(p90))
        for mean, (p10, p50, p90) in zip(means.tolist(), times.tolist(), strict=True)
    ]
    for unit in unfinished.tolist():
        lives[unit] = alone(unit)
    return lives


def _follow(
    wear: WearModel, ages: Floats, states: Integers, firsts: Floats
) -> tuple[Floats, Floats, Integers]:
    """Means, `times[unit, quantile]`, and the units that outlast the steps that are followed."""
    means, times = np.zeros(len(ages)), np.zeros((len(ages), len(_SURVIVALS)))
    units, alive = np.arange(len(ages)), np.eye(wear.states)[states]
    for done in range(0, _MOST_STEPS, _STEPS_AT_ONCE):
        steps = np.arange(done, done + _STEPS_AT_ONCE)[:, None]
        spans = np.where(steps == 0, firsts[units], wear.interval)
        elapsed = np.where(steps == 0, 0.0, firsts[units] + (steps - 1) * wear.interval)
        starts = ages[units] + elapsed
        failures = expected_failures(wear.hazard, wear.risks, starts[..., None], spans[..., None])
        edges = [alive]
        for surviving in np.exp(-failures):
            edges.append((edges[-1] * surviving) @ wear.transition)
        path, alive = np.array(edges), edges[-1]  # [step, unit, state]

        step, unit, state = np.nonzero(path[:-1] > _NEGLIGIBLE**2)
        running = uptime(wear.hazard, wear.risks[state], starts[step, unit], spans[step, unit])
        means[units] += np.bincount(unit, running * path[step, unit, state], len(units))

        left = path.sum(axis=2)[..., None]
        step, unit, which = np.nonzero((left[:-1] > _SURVIVALS) & (left[1:] <= _SURVIVALS))
        load = wear.load_to(path[step, unit], _SURVIVALS[which])
        inside = np.minimum(wear.hazard.time_to_accrue(starts[step, unit], load), spans[step, unit])
        times[units[unit], which] = elapsed[step, unit] + inside

        goes_on = alive.sum(axis=1) * (elapsed[-1] + wear.interval) > _NEGLIGIBLE * means[units]
        units, alive = units[goes_on], alive[goes_on]
        if not len(units):
            break
    return means, times, units
