"""From records to a model, a policy, assessments and a backtest."""

import math

import numpy as np

from app.core.progress import Progress
from app.core.wording import quoted
from app.solvers.errors import InvalidInput
from app.solvers.hazard_fit import advice
from app.solvers.hazard_fit.assess import assessments
from app.solvers.hazard_fit.backtest import backtest
from app.solvers.hazard_fit.definition import HazardFitDefinition
from app.solvers.hazard_fit.estimate import Estimate, estimate
from app.solvers.hazard_fit.goodness import against_ages
from app.solvers.hazard_fit.options import HazardFitLikelihoodOptions
from app.solvers.hazard_fit.records import LeftOut, Pieces, prepare
from app.solvers.hazard_fit.results import (
    FitConfidenceIntervals,
    FitCounts,
    FitRange,
    FitStandardErrors,
    HazardFitLikelihoodResult,
)
from app.solvers.hazard_fit.states import best_policy, fit_chain
from app.solvers.screening import set_aside_warning

_NORMAL_97_5 = 1.959963984540054


def solve(
    definition: HazardFitDefinition, options: HazardFitLikelihoodOptions, progress: Progress
) -> HazardFitLikelihoodResult:
    """Fit the model, then add the chain, policy, assessments and backtest that were asked for."""
    interval, costs = definition.interval, definition.costs
    pieces, left_out = prepare(definition.lives, definition.signals, interval)
    if not len(pieces.failure_age):
        raise InvalidInput(_all_left_out(definition, pieces, left_out), "definition", "lives")
    progress(0.1)
    fit = estimate(pieces, definition.shape, definition.ridge)
    scores, errors, likelihood = fit.scores(pieces), fit.standard_errors(), fit.likelihood
    tests = fit.tests(progress.part(0.2, 0.5))
    distance, by_age = against_ages(fit, scores)
    chain = fit_chain(fit, scores, definition, interval) if interval else None
    result = HazardFitLikelihoodResult(
        summary="",
        hazard=fit.hazard,
        condition=chain.condition if chain else None,
        interval=interval,
        age_unit=definition.age_unit,
        coefficients=fit.coefficients,
        centre=fit.centre,
        bands=chain.bands if chain else None,
        log_likelihood=fit.top.log_likelihood,
        ridge=fit.ridge,
        dropped_signals=[name for name in definition.signals if name not in likelihood.names],
        counts=FitCounts(
            lives=len(definition.lives) - len(left_out.lives),
            failures=likelihood.failures,
            lives_left_out=len(left_out.lives),
            failures_left_out=len(left_out.failures),
        ),
        standard_errors=errors,
        confidence_intervals=_confidence_intervals(fit, errors),
        tests=tests,
        fit_distance=distance,
        flags=advice.flags(fit, distance, left_out, chain),
        oldest_age=pieces.oldest_age,
        youngest_age=float(pieces.start.min()),
        signal_ranges={
            name: FitRange(low=low, high=high)
            for name, (low, high) in likelihood.ranges.items()
            if name in likelihood.names
        },
        failures_by_age=by_age,
        failures_by_state=chain.failures if chain else [],
        policy=best_policy(chain, costs)[0] if chain and costs else None,
        assessments=[],
        backtest=None,
    )
    result.warnings += set_aside_warning(left_out.values)
    result.warnings += advice.on_records(definition, fit, left_out)
    result.warnings += advice.on_fit(result, fit)
    result.warnings += advice.on_chain(definition, fit, chain)
    if chain:
        for index, assessment in enumerate(assessments(result, definition.assess)):
            progress(0.5 + 0.1 * index / len(definition.assess))
            result.assessments.append(assessment)
        result.warnings += advice.on_assessments(result)
    if chain and costs and definition.backtest:
        folds = definition.backtest.folds
        result.backtest, faults = backtest(definition, chain, costs, folds, progress.part(0.6, 1))
        if result.backtest:
            result.warnings += advice.on_backtest(definition, result.backtest)
        result.warnings += faults
    result.summary = advice.summary(result)
    return result


def _confidence_intervals(fit: Estimate, errors: FitStandardErrors) -> FitConfidenceIntervals:
    def positive(value: float, error: float) -> FitRange:
        width = _NORMAL_97_5 * error / value
        high = value * math.exp(width) if width < 600 else None
        return FitRange(low=value * math.exp(-width), high=high)

    def signed(value: float, error: float) -> FitRange:
        return FitRange(low=value - _NORMAL_97_5 * error, high=value + _NORMAL_97_5 * error)

    return FitConfidenceIntervals(
        shape=positive(fit.hazard.shape, errors.shape) if errors.shape else None,
        scale=positive(fit.hazard.scale, errors.scale),
        coefficients={
            name: signed(value, errors.coefficients[name])
            for name, value in fit.coefficients.items()
        },
    )


def _all_left_out(definition: HazardFitDefinition, pieces: Pieces, left_out: LeftOut) -> str:
    number = left_out.failures[0]
    life = definition.lives[number]
    if not pieces.signals:
        return (
            "There is no failure to fit: each is at or before its life's entry, as in "
            f"{life.label(number)}. Correct the ages, or add lives that failed while watched."
        )
    last_failure = life.end_age if life.failed else np.max(life.repairs)
    earlier = [reading["values"] for reading in life.readings if reading["age"] < last_failure]
    lacking = [name for name in pieces.signals if all(each.get(name) is None for each in earlier)]
    example = f" has no earlier value of {quoted(lacking[0])}" if lacking else " is one"
    return (
        "There is no failure to fit: each came before its unit had been watched with a reading of "
        f"every signal, and {life.label(number)}{example}. Add earlier readings, or fit fewer "
        "signals."
    )
