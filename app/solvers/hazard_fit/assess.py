"""Judging new readings by a fit: the `assessments` of its result."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from app.core.arrays import or_null
from app.core.wording import figure, quoted
from app.solvers.hazard_fit import rule
from app.solvers.hazard_fit.definition import FitReading
from app.solvers.hazard_fit.results import FitAssessment, HazardFitLikelihoodResult
from app.solvers.lifetime.remaining_life import WearModel, slot_of
from app.solvers.lifetime.remaining_lives import remaining_life
from app.solvers.screening import ERROR_CODES, JUMP


def assessments(
    fit: HazardFitLikelihoodResult, readings: Sequence[FitReading]
) -> Iterator[FitAssessment]:
    """Judge each reading by the fit's model and policy. The fit must have had an `interval`."""
    wear = WearModel.of(fit.hazard, fit.condition, fit.interval)
    grading = rule.model_of(fit).grading
    table = rule.assess({}, fit) if fit.policy else None
    for reading in readings:
        age, given = reading["age"], reading["values"]
        warnings = _outside_records(fit, age, given)
        given = {name: value for name, value in given.items() if not _is_error(fit, name, value)}
        values = [value for name in grading.signals if (value := given.get(name)) is not None]
        if len(values) < len(grading.signals):
            missing = [name for name in grading.signals if given.get(name) is None]
            lacks = [f"There is no value of {quoted(name)}." for name in missing]
            yield FitAssessment(age=age, action="unknown", warnings=lacks + warnings)
            continue
        row, slot = np.array([values], dtype=float), slot_of(age, wear.interval)
        state = int(grading.states(row)[0]) if values else 0
        over = table and bool(table.over_in_slot(slot, state))
        yield FitAssessment(
            age=age,
            action="unknown" if over is None else "replace" if over else "continue",
            score=float(grading.scores(row)[0]),
            state=state,
            hazard=or_null(wear.rate(age, state)),
            failure_probability_next=wear.failure_probability(age, state),
            remaining_life=remaining_life(wear, age, state),
            warnings=warnings,
        )


def _is_error(fit: HazardFitLikelihoodResult, signal: str, value: float | None) -> bool:
    """Whether a value is a sensor's error code, and nothing like those that were fitted."""
    fitted = fit.signal_ranges.get(signal)
    if fitted is None or value is None or value not in ERROR_CODES:
        return False
    return abs(value) > JUMP * max(abs(fitted.low or 0.0), abs(fitted.high or 0.0))


def _outside_records(
    fit: HazardFitLikelihoodResult, age: float, values: Mapping[str, float | None]
) -> list[str]:
    """A sentence for each thing about this reading that the fit has never seen."""
    found = outside("Age", age, fit.youngest_age, fit.oldest_age)
    for name, seen in fit.signal_ranges.items():
        if (value := values.get(name)) is not None:
            high = math.inf if seen.high is None else seen.high
            found += outside(f"{quoted(name)} at", value, seen.low, high)
    return found


def outside(what: str, value: float, low: float, high: float) -> list[str]:
    """A warning if the value is not within the range that the records cover."""
    if low <= value <= high:
        return []
    return [f"{what} {figure(value)} is outside the records, {figure(low)} to {figure(high)}."]
