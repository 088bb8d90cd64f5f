"""What a threshold would have cost on the past units whose ends are on record."""

import math

import numpy as np

from app.solvers.degradation_threshold.definition import DegradationThresholdDefinition
from app.solvers.hazard_fit.backtest import BacktestLives, BacktestVerdict, verdict_of
from app.solvers.hazard_fit.cycles import best_fixed_age, replay
from app.solvers.hazard_fit.definition import FitFolds, FitLife
from app.solvers.hazard_fit.records import prepare


def backtest(definition: DegradationThresholdDefinition, threshold: float) -> BacktestVerdict:
    """Replay the threshold beside a fixed age and running to failure, if failures are on record.

    The threshold was not fitted to those failures. The fixed age is, so it is chosen by folds.
    """
    history, interval = definition.history or [], definition.interval
    if definition.costs is None or not any(unit.failed for unit in history):
        return BacktestVerdict(None, None, [])
    costs = definition.costs.of_unit
    numbers = range(len(history))
    pieces, _ = prepare([_life(definition, number) for number in numbers], [], None)
    due = np.array([_first_reaching(definition, number, threshold) for number in numbers])
    fold_of, replays = np.arange(len(history)) % FitFolds().folds, []
    for fold in np.unique(fold_of[pieces.life]).tolist():
        training, held_out = pieces.of_lives(fold_of != fold), pieces.of_lives(fold_of == fold)
        age = best_fixed_age(training, costs, interval) if len(training.life) else math.inf
        lives = held_out.life
        dues = due[lives], np.full(len(lives), age), np.full(len(lives), math.inf)
        replays.append([replay(held_out, each, costs, 1e-9 * interval) for each in dues])
    return verdict_of(
        replays, BacktestLives(pieces, np.arange(len(history)), interval), costs, 0.0, []
    )


def _life(definition: DegradationThresholdDefinition, number: int) -> FitLife:
    """A past unit's time at risk, which ends early if its signal reached the failure level.

    It begins at the second reading, because a unit that ended sooner is in no history.
    """
    assert definition.history is not None
    unit = definition.history[number]
    end = unit.times[-1] if unit.end_age is None else unit.end_age
    worn_out = _first_reaching(definition, number, definition.failure_level)
    return FitLife(
        entry_age=min(unit.times[1], worn_out),
        end_age=min(end, worn_out),
        failed=unit.failed or worn_out <= end,
    )


def _first_reaching(definition: DegradationThresholdDefinition, number: int, level: float) -> float:
    """The age of a past unit's first good reading that has reached a level, or infinity."""
    ages, sign = definition.screened.times[number], definition.path.sign
    reached = sign * np.array(definition.screened.values[number]) >= sign * level
    return ages[int(reached.argmax())] if reached.any() else math.inf
