"""From records to a model, a policy, assessments and a backtest."""

import math
from collections.abc import Sequence

import numpy as np

from app.core.progress import Progress
from app.core.wording import quoted
from app.solvers.errors import InvalidInput
from app.solvers.hazard_fit import lifetime_words, words
from app.solvers.hazard_fit.assess import assessments
from app.solvers.hazard_fit.b_lives import Profile, life_estimates, weibayes_factor
from app.solvers.hazard_fit.backtest import backtest
from app.solvers.hazard_fit.definition import HazardFitDefinition
from app.solvers.hazard_fit.fitted import CauseFit, Fit
from app.solvers.hazard_fit.fitting import cause_alone, fit_pieces
from app.solvers.hazard_fit.goodness import against_ages
from app.solvers.hazard_fit.intervals import best_of, compare_intervals, inspecting
from app.solvers.hazard_fit.options import HazardFitLikelihoodOptions
from app.solvers.hazard_fit.plot_points import plot_points
from app.solvers.hazard_fit.policy import best_policy
from app.solvers.hazard_fit.records import RiskPieces, UnusedRecords, prepare
from app.solvers.hazard_fit.results import (
    FitConfidenceIntervals,
    FitCounts,
    FitMode,
    FitRange,
    FitStandardErrors,
    HazardFitLikelihoodResult,
)
from app.solvers.hazard_fit.states import FittedChain, fit_chain
from app.solvers.lifetime.costs import UnitCosts
from app.solvers.screening import set_aside_warning

_NORMAL_97_5 = 1.959963984540054


def solve(
    definition: HazardFitDefinition, options: HazardFitLikelihoodOptions, progress: Progress
) -> HazardFitLikelihoodResult:
    """Fit the model, then add the chain, policy, assessments and backtest that were asked for."""
    lives, interval = definition.lives, definition.interval
    pieces, left_out = prepare(lives, definition.signals, interval, definition.repairs_apart)
    if not len(pieces.life) or (left_out.failures and not len(pieces.failure_age)):
        raise InvalidInput(_all_left_out(definition, pieces, left_out), "definition", "lives")
    progress(0.1)
    fit = fit_pieces(pieces, definition)
    scores = fit.scores(pieces)
    chain = fit_chain(fit, scores, definition, interval) if interval else None
    result = _described(definition, fit, left_out, chain, progress.part(0.2, 0.5))
    result.warnings += set_aside_warning(left_out.values)
    result.warnings += words.on_records(definition, fit, left_out)
    result.warnings += words.on_fit(result, fit)
    result.warnings += lifetime_words.on_lifetime(definition, result, fit)
    result.warnings += words.on_chain(definition, fit, chain)
    if chain and definition.costs:
        result.policy = best_policy(chain, definition.costs)[0]
    if chain:
        for index, assessment in enumerate(assessments(result, definition.assess)):
            progress(0.5 + 0.1 * index / len(definition.assess))
            result.assessments.append(assessment)
        result.warnings += words.on_assessments(result)
    if chain and definition.costs:
        _add_backtest(result, definition, chain, definition.costs, progress.part(0.6, 1))
    result.summary = words.summary(result)
    return result


def _described(
    definition: HazardFitDefinition,
    fit: Fit,
    left_out: UnusedRecords,
    chain: FittedChain | None,
    progress: Progress,
) -> HazardFitLikelihoodResult:
    """The fit with its errors and diagnostics."""
    pieces, design, lives = fit.pieces, fit.design, definition.lives
    distance, by_age = against_ages(fit)
    modes = {name: _mode(definition, fit, cause) for name, cause in fit.modes.items()}
    if (whole := modes.pop("", None)) is None:
        b_lives, mean_life = (None, None) if design.names else life_estimates(fit.hazard)
        errors = FitStandardErrors(shape=None, scale=None, coefficients=fit.coefficient_errors)
        whole = FitMode(
            failures=0, standard_errors=errors, ranking=None, b_lives=b_lives, mean_life=mean_life
        )
    first, lower_bound = fit.causes[0], None
    if first.weibayes:
        lower_bound = getattr(first.hazard, "scale", 0.0) * weibayes_factor(
            first, definition.confidence
        )

    def units(numbers: Sequence[int]) -> int:
        return sum(lives[number].count for number in numbers)

    return HazardFitLikelihoodResult(
        summary="",
        hazard=fit.hazard,
        repair_hazard=fit.repair_hazard,
        condition=chain.condition if chain else None,
        interval=definition.interval,
        age_unit=definition.age_unit,
        coefficients=fit.coefficients,
        centre=fit.centre,
        bands=chain.bands if chain else None,
        position_signals=chain.positions.signals if chain and chain.positions else [],
        log_likelihood=fit.log_likelihood,
        ridge=fit.ridge,
        dropped_signals=[name for name in definition.signals if name not in design.names],
        counts=FitCounts(
            lives=int(pieces.count[pieces.first].sum()),
            failures=round(pieces.failure_count.sum()),
            lives_left_out=units(left_out.lives),
            failures_left_out=units(left_out.failures),
        ),
        standard_errors=whole.standard_errors,
        confidence_intervals=_confidence_intervals(fit, whole.standard_errors),
        confidence=definition.confidence,
        ranking=whole.ranking,
        b_lives=whole.b_lives,
        mean_life=whole.mean_life,
        scale_lower_bound=lower_bound,
        modes=modes or None,
        plot_points=plot_points(lives),
        tests=None if definition.prior else fit.tests(progress),
        fit_distance=distance,
        flags=words.flags(fit, distance, left_out, chain),
        oldest_age=pieces.oldest_age,
        youngest_age=float(pieces.start.min()),
        signal_ranges={
            name: FitRange(low=low, high=high)
            for name, (low, high) in design.ranges.items()
            if name in design.names
        },
        failures_by_age=by_age,
        failures_by_state=chain.failures if chain else [],
        policy=None,
        assessments=[],
        backtest=None,
    )


def _mode(definition: HazardFitDefinition, fit: Fit, cause: CauseFit) -> FitMode:
    """One cause's errors and lives. With signals there is no one life to state."""
    b_lives = mean_life = None
    if cause.weibayes:
        factor = weibayes_factor(cause, definition.confidence)
        b_lives, mean_life = life_estimates(cause.hazard, lambda _: (factor, None))
    elif not fit.design.names and cause.scale_error:
        profile = Profile(
            cause_alone(fit.pieces, cause.cause, definition), cause, definition.confidence
        )
        b_lives, mean_life = life_estimates(cause.hazard, profile.factors)
    elif not fit.design.names:
        b_lives, mean_life = life_estimates(cause.hazard)
    return FitMode(
        failures=cause.failures,
        standard_errors=FitStandardErrors(
            shape=cause.shape_error, scale=cause.scale_error, coefficients=fit.coefficient_errors
        ),
        ranking=cause.ranking,
        b_lives=b_lives,
        mean_life=mean_life,
    )


def _add_backtest(
    result: HazardFitLikelihoodResult,
    definition: HazardFitDefinition,
    chain: FittedChain,
    costs: UnitCosts,
    progress: Progress,
) -> None:
    """Hold the policy against simpler rules where the records allow, then compare intervals."""
    assert result.policy is not None
    share = 1 / (1 + len(definition.interval_multiples or []))
    if chain.fit.pieces.exact and (definition.backtest or result.counts.failures):
        rounds = inspecting(result.policy, costs, chain.interval)
        verdict = backtest(definition, chain, costs, rounds, progress.part(0, share))
        result.beaten_by = verdict.winner
        if definition.backtest:
            result.backtest = verdict.backtest
            result.warnings += (
                words.on_backtest(definition, verdict.backtest) if verdict.backtest else []
            )
            result.warnings += verdict.warnings
        elif verdict.winner:
            result.warnings.append(verdict.winner.sentence(definition.age_unit))
    if definition.interval_multiples:
        rows = compare_intervals(definition, chain, costs, result.backtest, progress.part(share, 1))
        result.intervals, result.best_interval = rows, best_of(rows).interval
        result.warnings += lifetime_words.on_intervals(result, rows)


def _confidence_intervals(fit: Fit, errors: FitStandardErrors) -> FitConfidenceIntervals:
    def positive(name: str, error: float | None) -> FitRange | None:
        if not error:
            return None
        value = getattr(fit.hazard, name)
        width = _NORMAL_97_5 * error / value
        high = value * math.exp(width) if width < 600 else None
        return FitRange(low=value * math.exp(-width), high=high)

    def signed(value: float, error: float) -> FitRange:
        return FitRange(low=value - _NORMAL_97_5 * error, high=value + _NORMAL_97_5 * error)

    values = fit.coefficients
    return FitConfidenceIntervals(
        shape=positive("shape", errors.shape),
        scale=positive("scale", errors.scale),
        coefficients={name: signed(values[name], e) for name, e in errors.coefficients.items()},
    )


def _all_left_out(
    definition: HazardFitDefinition, pieces: RiskPieces, left_out: UnusedRecords
) -> str:
    if not left_out.failures:
        return "No life has any time at risk. Give each an `end_age` above its `entry_age`."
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
