"""What other ages and limits would cost, for the chart."""

import math

import numpy as np

from app.solvers.long_run_limit.cycle import CostModel, LifeBySlot
from app.solvers.long_run_limit.results import CostAtAge, CostAtLimit

_POINTS = 60
_MOST_CELLS = 500_000


def cost_by_age(model: CostModel, cycle_length: float, any_time: bool) -> list[CostAtAge]:
    """The cost of replacing at ages up to three cycles. Empty if those are too many inspections."""
    wear = model.wear
    reach = 3 * (cycle_length if math.isfinite(cycle_length) else wear.hazard.characteristic_life)
    ages = reach * np.arange(1, _POINTS + 1) / _POINTS
    if not any_time:
        ages = wear.interval * np.unique(np.append(np.ceil(ages / wear.interval), [1, 2, 3]))
    if wear.states == 1:
        failures, lengths = (each[:, 0] for each in model.run(0.0, ages[:, None]))
    elif ages[-1] / wear.interval * wear.states > _MOST_CELLS:
        return []
    else:
        slots = (ages / wear.interval).astype(np.int64)
        life = LifeBySlot(model, int(slots[-1]) + 1)
        alive = life.replacing_at(np.full(wear.states, math.inf)).reach[:-1]
        starts = life.ages[slots, None]
        last = model.run(starts, np.maximum(ages[:, None] - starts, 0.0))
        failures, lengths = (
            np.append(0.0, (alive * whole).sum(axis=1).cumsum())[slots]
            + (alive[slots] * part).sum(axis=1)
            for whole, part in zip((life.failures, life.running), last, strict=True)
        )
    rates = map(model.costs.cost_rate, failures.tolist(), lengths.tolist())
    points = zip(ages.tolist(), rates, strict=True)
    return [CostAtAge(age=age, cost_rate=rate) for age, rate in points if rate < 1e150]


def cost_by_limit(model: CostModel, best: float, cycle_length: float) -> list[CostAtLimit]:
    """The cost of limits from a quarter of the best to four times it, if lives end in reach."""
    wear = model.wear
    slots = 64 + 20 * cycle_length / wear.interval
    if wear.states == 1 or slots * wear.states > _MOST_CELLS:
        return []
    life, points = LifeBySlot(model, int(slots)), []
    for limit in (best * np.geomspace(0.25, 4, 41)).tolist():
        cycle = life.replacing_at(model.ages_at(limit))
        if cycle.reach[-1].sum() < 1e-6 and cycle.cost_rate < 1e150:
            points.append(CostAtLimit(control_limit=limit, cost_rate=cycle.cost_rate))
    return points
