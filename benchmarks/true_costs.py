"""What following `select` truly costs on a simulated plant, and how true its promises are."""

from typing import Any, NamedTuple

import numpy as np

from app.core.arrays import Floats
from app.solvers.advice.results import HazardFitSelectResult
from app.solvers.advice.rule import rule_of
from app.solvers.indicators import Past
from app.solvers.long_run_limit.rule import WindowRule
from app.solvers.policy import Snapshot
from app.solvers.registry import solve
from app.solvers.screening import screen
from benchmarks.simulated_plants import AGES, INTERVAL, Lives, Plant, cost_rate


class Score(NamedTuple):
    """One result against the truth."""

    excess: float
    """The true cost over the best known, less 1."""
    promise: float
    """How far the promised cost is from the true one, as a share."""
    stated: bool
    """Whether its interval holds the true cost."""
    life: float
    """The share of units that fail between the p10 and p90 of their remaining life."""


def definition_of(plant: Plant, lives: Lives) -> dict[str, Any]:
    """The lives as a job takes them, with the costs and nothing else."""

    def readings(rows: Floats) -> list[dict[str, Any]]:
        values = [
            {name: v for name, v in zip(plant.signals, row, strict=True) if not np.isnan(v)}
            for row in rows.tolist()
        ]
        return [{"age": a, "values": v} for a, v in zip(AGES.tolist(), values, strict=True) if v]

    columns = lives.readings, lives.end.tolist(), lives.failed.tolist()
    return {
        "lives": [
            {"end_age": end, "failed": failed, "readings": readings(rows)}
            for rows, end, failed in zip(*columns, strict=True)
        ],
        "age_unit": "days",
        "costs": {"replacement": 1, "failure": plant.failure_cost},
    }


def selected(definition: dict[str, Any]) -> HazardFitSelectResult:
    """The default result of a fit with costs."""
    result = solve("hazard_fit", definition)
    assert isinstance(result, HazardFitSelectResult)
    return result


def followed(rule: WindowRule, signals: list[str], readings: Floats) -> tuple[Floats, Floats]:
    """`[unit, slot]` of states and outlooks. A doubted value waits for the next inspection."""
    units, slots = readings.shape[:2]
    unit, slot = np.divmod(np.arange(units * slots), slots)
    values = readings[..., [signals.index(name) for name in rule.signals]].reshape(len(unit), -1)
    for column in values.T:
        column[screen(unit, column).doubted] = np.nan
    fresh, rows = ~np.isnan(values), np.arange(len(unit))[:, None]
    last = np.maximum.accumulate(np.where(fresh | (slot == 0)[:, None], rows, 0))
    assert rule.grading is not None
    past = Past(unit, slot, fresh, slot >= 0)
    values = rule.grading.recalled(np.take_along_axis(values, last, 0), past)
    outlooks, read = np.full(len(unit), np.nan), fresh.any(axis=1)
    if rule.grading.outlook and rule.interval:
        outlooks[read] = rule.grading.outlooks(values[read], rule.interval * slot[read])
    return rule.levels(values).reshape(units, slots), outlooks.reshape(units, slots)


def due_ages(plant: Plant, result: HazardFitSelectResult, new: Lives) -> Floats:
    """The age at which the winner orders each unit out."""
    rule = rule_of(result)
    limits = np.array([age or np.inf for age in result.policy.replacement_age_by_state])
    if not rule.signals:
        return np.full(len(new.end), limits[0])
    states, _ = followed(rule, list(plant.signals), new.readings)
    over = ~np.isnan(states) & (limits[np.nan_to_num(states).astype(int)] <= AGES + 1e-6)
    missed = np.isnan(new.readings).all(axis=2)
    return np.asarray(np.where(over, AGES + missed * INTERVAL / 2, np.inf).min(axis=1))


def _lives_within_range(plant: Plant, rule: WindowRule, new: Lives) -> float:
    """The share of units, each caught at some age, that fail between their p10 and p90."""
    slot = np.random.default_rng(0).integers(1, 36, min(600, len(new.end)))
    units = np.arange(len(slot))
    states, places, known = np.zeros(len(slot)), np.full(len(slot), np.nan), units >= 0
    if rule.signals:
        every = followed(rule, list(plant.signals), new.readings[units, :36])
        states, places = (each[units, slot] for each in every)
        known = ~np.isnan(places if rule.grading and rule.grading.outlook else states)
    units = np.flatnonzero(known & (AGES[slot] + 1 < new.end[units]))
    ages = AGES[slot[units]]
    now = zip(ages.tolist(), states[units].tolist(), places[units].tolist(), strict=True)
    assessed = rule.assess([Snapshot(a, s, a, None, 0, 0.0, outlook=o) for a, s, o in now])
    low, high = np.array(
        [[(each.remaining_life or {})[p] or np.inf for p in ("p10", "p90")] for each in assessed]
    ).T
    left = new.end[units] - ages
    return float(np.mean((low <= left) & (left <= high)))


def score(plant: Plant, result: HazardFitSelectResult, new: Lives) -> Score:
    """Put the winner in force on new units, each of which would run until it failed."""
    true, policy = cost_rate(plant, new, due_ages(plant, result, new)), result.policy
    return Score(
        true / plant.best_known - 1,
        abs(policy.cost_rate / true - 1),
        policy.cost_rate_interval.low <= true <= policy.cost_rate_interval.high,
        _lives_within_range(plant, rule_of(result), new),
    )
