"""The tally of a unit that is left in until it fails."""

import math

import numpy as np

from app.core.arrays import Floats
from app.solvers.lifetime.baseline import expected_failures
from app.solvers.lifetime.remaining_life import WearModel
from app.solvers.lifetime.remaining_lives import mean_lives
from app.solvers.long_run_limit.cost_model import CostModel

_STEPS = 128
_EXACT_STEPS = 1024  # After these intervals, a step is a block that shares its hazard evenly.
_NEGLIGIBLE = 1e-11
_LONGEST_LIFE = 1e200


def left_in(model: CostModel, age: float) -> Floats:
    """`[row, state]`, from an inspection at this age. The model's cycles must end unaided."""
    wear = model.wear
    if len(model.counted) == 1 and not model.discount_rate:
        return np.stack([mean_lives(wear, age), np.ones(wear.states)])
    if wear.states == 1:
        return model.run(age, math.inf)
    alive, elapsed = np.eye(wear.states), 0.0
    total = np.zeros((1 + len(model.counted), wear.states))
    while (alive.sum(axis=1) * np.maximum(elapsed, total[0]) >= _NEGLIGIBLE * total[0]).any():
        if elapsed > _LONGEST_LIFE:
            total[0, alive.sum(axis=1) * elapsed >= _NEGLIGIBLE * total[0]] = math.inf
            break
        exact = elapsed < (_EXACT_STEPS - 0.5) * wear.interval
        span = wear.interval if exact else elapsed / _STEPS
        ages = age + elapsed + span * np.arange(_STEPS)[:, None]
        tally, alive = (_by_intervals if exact else _by_blocks)(model, ages, span, alive)
        total, elapsed = total + tally, elapsed + _STEPS * span
        if not alive.any():
            break
    return total


def long_run_risk(wear: WearModel) -> float:
    """The mean risk of a unit whose state has moved for ever."""
    moves = (np.eye(wear.states) + wear.transition) / 2  # The same long run, and never periodic.
    for _ in range(60):
        moves = moves @ moves
        moves /= moves.sum(axis=1, keepdims=True)
    return float(wear.new_unit @ moves @ wear.risks)


def _carry(alive: Floats, moves: Floats) -> Floats:
    """`alive[start, state]` before each of the moves, and after the last."""
    path = [alive]
    for move in moves:
        path.append(path[-1] @ move)
    return np.array(path)


def _by_intervals(
    model: CostModel, ages: Floats, span: float, alive: Floats
) -> tuple[Floats, Floats]:
    path = _carry(alive, model.survival(ages, span)[:, :, None] * model.wear.transition)
    reached = path[:-1].sum(axis=(1, 2)) > _NEGLIGIBLE**2
    return np.einsum("irs,kis->kr", path[:-1][reached], model.run(ages[reached], span)), path[-1]


def _by_blocks(model: CostModel, ages: Floats, span: float, alive: Floats) -> tuple[Floats, Floats]:
    """Within a block the unit is given one risk: that which loses as many as the chain does."""
    wear = model.wear
    squarings = min(round(math.log2(span / wear.interval)), 20)
    loads = expected_failures(wear.hazard, wear.risks, ages, span) if model.fatal else 0 * ages
    moves = np.exp(-(loads + model.discount_rate * span) / 2**squarings)[:, :, None]
    moves = moves * wear.transition
    for _ in range(squarings):
        moves = moves @ moves
    path = _carry(alive, moves)
    left = path.sum(axis=2)
    with np.errstate(all="ignore"):
        mean = path @ wear.risks / left
        lost = np.log(left[:-1] / left[1:]) - model.discount_rate * span
        by_loss = lost / wear.hazard.accrued(ages, span)
    risk = np.where(lost > 1e-6, by_loss, (mean[:-1] + mean[1:]) / 2)
    risk = np.clip(np.nan_to_num(risk), wear.risks.min(), wear.risks.max())
    return (left[:-1] * model.run(ages, span, risk)).sum(axis=1), path[-1]
