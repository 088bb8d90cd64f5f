"""The winner against records and readings: the backtest, the fit by age, and assessments."""

import math
from collections.abc import Sequence

import numpy as np

from app.core.arrays import Integers
from app.core.wording import quoted
from app.solvers.advice.contest import Contest, Entrant
from app.solvers.advice.records import LifeRows
from app.solvers.advice.study import Study
from app.solvers.hazard_fit.assess import outside
from app.solvers.hazard_fit.cycles import best_fixed_age, compared, replay
from app.solvers.hazard_fit.definition import FitLife, FitReading
from app.solvers.hazard_fit.positions import Positions
from app.solvers.hazard_fit.records import prepare
from app.solvers.hazard_fit.results import (
    FailuresByAge,
    FitAssessment,
    FitBacktest,
)
from app.solvers.lifetime.costs import UnitCosts
from app.solvers.lifetime.remaining_life import slot_of
from app.solvers.long_run_limit.rule import WindowRule
from app.solvers.policy import Snapshot
from app.solvers.screening import ERROR_CODES


def backtest(
    lives: Sequence[FitLife], costs: UnitCosts, study: Study, fold: Integers, winner: Entrant
) -> FitBacktest | None:
    """The plain replay that `likelihood` reports too, with the winner as its policy."""
    step = study.interval or study.cells.oldest / 200
    pieces, _ = prepare(lives, [], None, costs.has_minor_repairs)
    by_age, positions, due = np.full(len(lives), math.inf), None, winner.due
    if groups := winner.groups:
        positions = Positions([groups.signal], groups.group, winner.rule.chain.initial)
    for each in np.unique(fold).tolist():
        if len((others := pieces.of_lives(fold != each)).failure_age):
            by_age[fold == each] = best_fixed_age(others, costs, step, positions)
    dues = due, by_age, np.full(len(lives), math.inf)
    cycles = [replay(pieces, each[pieces.life], costs, 1e-9 * step) for each in dues]
    if not all(len(each.start) for each in cycles):
        return None
    is_inspected = len(winner.rule.edges) > 0 and not winner.groups
    inspecting = (costs.inspection or 0.0) / step if is_inspected else 0.0
    return compared(cycles, costs, positions, inspecting, len(np.unique(fold)))


def failures_by_age(contest: Contest) -> list[FailuresByAge]:
    """The failures up to each age, on record and as the hazard expects them."""
    study, hazards = contest.study, contest.lesson.by_age
    records, cells = study.records, study.cells
    if study.by_signals and study.believes_signals:
        records, hazards = study.watched, study.by_signals.hazards
    risky = hazards.risks(len(records.life)) * records.count
    expected = cells.time_at_risk(records, records.count) * hazards.age_rate
    expected += cells.time_at_risk(records, risky) * hazards.age_factor
    ages = np.linspace(0, cells.oldest, 61)
    steps = np.bincount(ages.searchsorted(records.failure_age), records.failure_count, len(ages))
    observed = np.cumsum(steps).astype(int)
    columns = ages, observed, cells.accrued(expected / cells.widths, ages)
    return [
        FailuresByAge(age=age, observed=seen, expected=due)
        for age, seen, due in zip(*(column.tolist() for column in columns), strict=True)
    ]


def assessments(
    rule: WindowRule, readings: Sequence[FitReading], records: LifeRows
) -> list[FitAssessment]:
    """Judge each reading, as of a unit that was normal at first and has long been as it is now."""
    own = records.values[:, [records.signals.index(name) for name in rule.signals]]
    seen = {
        n: (np.nanmin(each), np.nanmax(each)) for n, each in zip(rule.signals, own.T, strict=True)
    }
    seen_ages = float(records.start.min()), float(records.end.max())
    return [_assessment(rule, each, seen, seen_ages) for each in readings]


def _assessment(
    rule: WindowRule,
    reading: FitReading,
    seen: dict[str, tuple[float, float]],
    seen_ages: tuple[float, float],
) -> FitAssessment:
    age, values = reading["age"], []
    warnings = outside("Age", age, *seen_ages)
    for name, span in seen.items():
        if (value := reading["values"].get(name)) is None:
            warnings.append(f"There is no value of {quoted(name)}.")
            continue
        unlike_records = outside(f"{quoted(name)} at", value, *span)
        warnings += unlike_records
        if not (unlike_records and value in ERROR_CODES):
            values.append(value)
    if len(values) < len(seen):
        return FitAssessment(age=age, action="unknown", warnings=warnings)

    assert rule.grading is not None
    row, grading = np.array([values], dtype=float), rule.grading
    if any(curve.indicator.view != "level" for curve in grading.curves):
        warnings.append("The rule also looks at a unit's own past, which one reading lacks.")
    level, slot = float(rule.levels(row)[0]), int(slot_of(age, rule.wear.interval))
    place = float(grading.outlooks(row, np.array([age]))[0]) if grading.outlook else None
    [found] = rule.assess([Snapshot(age, level, age, None, slot, 0.0, outlook=place)])
    return FitAssessment(
        age=age,
        action="replace" if rule.over(slot, age, level) else "continue",
        score=float(np.log(rule.wear.risks[int(level)])),
        state=found.state,
        hazard=found.hazard,
        failure_probability_next=found.failure_probability_next,
        remaining_life=found.remaining_life,
        warnings=warnings,
    )
