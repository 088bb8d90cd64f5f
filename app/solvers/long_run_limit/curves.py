"""What other ages and limits would cost, for the chart."""

import math

import numpy as np

from app.solvers.long_run_limit.cost_model import CostModel
from app.solvers.long_run_limit.cycle import LifeBySlot
from app.solvers.long_run_limit.results import CostAtAge, CostAtLimit
from app.solvers.long_run_limit.search import tallies_by_age

_POINTS = 60
_MOST_CELLS = 500_000


def cost_by_age(
    model: CostModel, running: float, any_time: bool, inspecting: float
) -> list[CostAtAge]:
    """The cost of replacing at ages up to three cycles. Empty if those are too many inspections.

    `inspecting` is the policy's cost rate for inspections. Age alone needs none of a condition.
    """
    wear = model.wear
    reach = 3 * (running if math.isfinite(running) else wear.hazard.characteristic_life)
    ages = reach * np.arange(1, _POINTS + 1) / _POINTS
    if not any_time:
        ages = wear.interval * np.unique(np.append(np.ceil(ages / wear.interval), [1, 2, 3]))
    if wear.states == 1:
        rates = model.cost_rate(tallies_by_age(model, ages)) + inspecting
    elif ages[-1] / wear.interval * wear.states > _MOST_CELLS:
        return []
    else:
        slots = (ages / wear.interval).astype(np.int64)
        life = LifeBySlot(model, int(slots[-1]) + 1)
        alive = life.replacing_at(np.full(wear.states, math.inf)).reach[:-1]
        starts = life.ages[slots, None]
        last = model.run(starts, np.maximum(ages[:, None] - starts, 0.0))
        whole = np.pad((alive * life.tallies).sum(axis=2).cumsum(axis=1), [(0, 0), (1, 0)])
        rates = model.cost_rate(whole[:, slots] + (alive[slots] * last).sum(axis=2))
    points = zip(ages.tolist(), rates.tolist(), strict=True)
    return [CostAtAge(age=age, cost_rate=rate) for age, rate in points if rate < 1e150]


def cost_by_limit(
    model: CostModel, best: float, running: float, inspecting: float
) -> list[CostAtLimit]:
    """The cost of limits from a quarter of the best to four times it, if lives end in reach."""
    wear = model.wear
    slots = 64 + 20 * running / wear.interval
    if wear.states == 1 or slots * wear.states > _MOST_CELLS:
        return []
    life, points = LifeBySlot(model, int(slots)), []
    for limit in (best * np.geomspace(0.25, 4, 41)).tolist():
        cycle = life.replacing_at(model.ages_at(limit))
        if cycle.reach[-1].sum() < 1e-6 and cycle.cost_rate < 1e150:
            points.append(CostAtLimit(control_limit=limit, cost_rate=cycle.cost_rate + inspecting))
    return points
