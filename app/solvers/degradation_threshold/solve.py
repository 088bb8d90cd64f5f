"""The methods `full`, `evaluate`, `output_reduction` and `forward_selection`."""

import math
from typing import Any, TypeVar

import numpy as np

from app.core.progress import Progress
from app.solvers.degradation_threshold import fans, report
from app.solvers.degradation_threshold.assessment import PathReading, SignalForecast, action_for
from app.solvers.degradation_threshold.backtest import backtest
from app.solvers.degradation_threshold.definition import DegradationThresholdDefinition
from app.solvers.degradation_threshold.options import (
    FRESH_SAMPLES,
    DegradationThresholdEvaluateOptions,
    DegradationThresholdForwardSelectionOptions,
    DegradationThresholdFullOptions,
    DegradationThresholdOutputReductionOptions,
)
from app.solvers.degradation_threshold.reduction import (
    Solutions,
    distance_between,
    reduce_by_output,
    select_forward,
    solve_alone,
)
from app.solvers.degradation_threshold.results import (
    DegradationThresholdEvaluateResult,
    DegradationThresholdForwardSelectionResult,
    DegradationThresholdFullResult,
    DegradationThresholdOutputReductionResult,
    DegradationThresholdResult,
    DriftPosterior,
    ThresholdCosts,
)
from app.solvers.degradation_threshold.scenarios import DrawnPaths, GivenPaths, Scenarios
from app.solvers.degradation_threshold.threshold import Replay, ThresholdPrices, ThresholdProblem

_CURVE_POINTS = 50

AnyResult = TypeVar("AnyResult", bound=DegradationThresholdResult)


class _Study:
    """The steps that the methods share. Each adds to the fields of the result."""

    def __init__(
        self, definition: DegradationThresholdDefinition, options: DegradationThresholdFullOptions
    ) -> None:
        self.definition, self.options = definition, options
        self.prior = definition.given_or_fitted_prior()
        self.fields: dict[str, Any] = {"prior": self.prior}
        self.warnings: list[str] = []
        self.sign = definition.path.sign
        """The search takes a signal that rises. This turns its levels into the user's, and back."""
        self.scenarios: Scenarios
        self.fresh: Scenarios
        if given := definition.scenarios:
            paths, weights = (
                self.sign * np.array(given.paths),
                np.array(given.weights or [1] * len(given.paths)),
            )
            self.scenarios = self.fresh = GivenPaths(paths, weights / math.fsum(weights))
        else:
            assert self.prior is not None
            self.scenarios = DrawnPaths(definition, self.prior, options.samples, options.seed)
            self.fresh = DrawnPaths(definition, self.prior, FRESH_SAMPLES, options.seed, fresh=True)
        self._describe_new_unit()

    @property
    def problem(self) -> ThresholdProblem:
        definition = self.definition
        assert definition.costs is not None
        return ThresholdProblem(
            self.sign * definition.best_signal,
            self.sign * definition.failure_level,
            definition.costs.of_unit,
        )

    def _describe_new_unit(self) -> None:
        definition, scenarios = self.definition, self.scenarios
        if isinstance(scenarios, GivenPaths):
            fan = fans.given_fan(
                self.sign * scenarios.paths, scenarios.weights, definition.interval
            )
            heading = bool(scenarios.paths.max() >= self.sign * definition.failure_level)
        else:
            fan, heading = fans.new_unit_fan(definition, scenarios.prior), False
        heading = heading or (self.prior is not None and self.prior.drift_mean > 0)
        self.fields |= {"new_unit_fan": fan, "heading_for_failure": heading}

    def choose(self, replay: Replay, chooser: Replay) -> float:
        """The best threshold on `chooser`, which is the whole set's `replay` or a reduction."""
        best = chooser.best()
        low, high = sorted(self.sign * end for end in best)
        self.fields |= {"threshold_low": low, "threshold_high": high}
        failing = int(np.count_nonzero(replay.failures))
        self.warnings += report.search_warnings(self.definition, failing)
        return best.midpoint

    def price(
        self, replay: Replay, progress: Progress, threshold: float, *others: float
    ) -> ThresholdPrices:
        problem = self.problem
        # Below a new unit's usual start, every inspection replaces it and the curve is flat.
        start = self.sign * self.fields["new_unit_fan"].p50[0]
        start = start if start < threshold else problem.offset
        grid = np.linspace(start, problem.failure_level, _CURVE_POINTS + 1)[1:]
        thresholds = np.unique([*grid[grid > problem.offset], threshold, *others])
        prices = ThresholdPrices.of(self.fresh, problem, thresholds, progress)
        chosen = prices.index(threshold)
        error = math.sqrt(prices.replay_variance[chosen] / (FRESH_SAMPLES - 1))
        replacements, failures = replay.counts(threshold)
        self.fields |= {
            "threshold": self.sign * threshold,
            "expected_cost": prices.expected[chosen],
            "run_to_failure_cost": prices.expected[-1],
            "replay_cost": replacements * problem.costs.replacement
            + failures * problem.costs.per_failure,
            "replay_replacements": replacements,
            "replay_failures": failures,
            "fresh_replay_cost": prices.replay[chosen],
            "fresh_replay_cost_error": 0.0 if self.definition.scenarios else error,
            "cost_curve": ThresholdCosts(
                thresholds=(self.sign * thresholds).tolist(),
                expected_cost=prices.expected.tolist(),
                fresh_replay_cost=prices.replay.tolist(),
            ),
        }
        return prices

    def judge(self, reduced: GivenPaths, whole: Solutions, progress: Progress) -> None:
        """Take the threshold from a reduced set, and hold it against the whole set's."""
        problem = self.problem
        replay = Replay.of(self.scenarios, problem, progress.part(0, 0.3))
        threshold = self.choose(replay, Replay.of(reduced, problem))
        full_threshold = replay.best().midpoint
        prices = self.price(replay, progress.part(0.3, 1), threshold, full_threshold)
        cost, full_cost = (prices.replay[prices.index(t)] for t in (threshold, full_threshold))
        self.fields |= {
            "kept": reduced.weights.size,
            "kept_weights": reduced.weights.tolist(),
            "full_threshold": self.sign * full_threshold,
            "reduction_loss": cost - full_cost,
            "distance": distance_between(whole, solve_alone(reduced, problem), problem),
        }

    def _assess_unit(self) -> SignalForecast | None:
        definition, readings = self.definition, self.definition.readings
        if readings is None or self.prior is None:
            return None
        good = np.flatnonzero(~np.isnan(definition.screened.in_service))
        first, last = (PathReading(readings.times[i], readings.values[i]) for i in good[[0, -1]])
        forecast = SignalForecast.of(self.prior, definition.path, first, last)
        level, threshold = definition.failure_level, self.fields.get("threshold")
        self.fields |= {
            "heading_for_failure": forecast.drift_mean > 0
            or definition.path.reaches(last.value, level),
            "posterior": DriftPosterior(
                drift_mean=forecast.drift_mean, drift_variance=forecast.drift_variance
            ),
            "failure_probability_next": forecast.probability_of_reaching(
                level, definition.interval
            ),
            "remaining_life": forecast.remaining_life(level, self.options.quantiles),
            "action": None
            if threshold is None
            else action_for(definition.path, last.value, threshold, level),
            "in_service_fan": fans.in_service_fan(definition, last.age, forecast),
        }
        return forecast

    def finish(self, model: type[AnyResult], **more: object) -> AnyResult:
        definition, forecast = self.definition, self._assess_unit()
        if (threshold := self.fields.get("threshold")) is not None:
            verdict = backtest(definition, threshold)
            self.fields |= {"backtest": verdict.backtest, "beaten_by": verdict.winner}
        result = model.model_validate({"summary": "", **self.fields, **more})
        result.summary = report.summary(definition, result, forecast)
        result.warnings = [
            *definition.screened.warnings,
            *report.model_warnings(definition, result, forecast),
            *self.warnings,
            *report.cost_warnings(definition, result),
        ]
        return result


def full(
    definition: DegradationThresholdDefinition,
    options: DegradationThresholdFullOptions,
    progress: Progress,
) -> DegradationThresholdFullResult:
    """Find the best threshold on every scenario; with no costs, only fit and forecast."""
    study = _Study(definition, options)
    if definition.costs:
        share = options.samples / (options.samples + FRESH_SAMPLES)
        replay = Replay.of(study.scenarios, study.problem, progress.part(0, share))
        study.price(replay, progress.part(share, 1), study.choose(replay, replay))
    return study.finish(DegradationThresholdFullResult)


def evaluate(
    definition: DegradationThresholdDefinition,
    options: DegradationThresholdEvaluateOptions,
    progress: Progress,
) -> DegradationThresholdEvaluateResult:
    """Price the user's own threshold."""
    study = _Study(definition, options)
    share = options.samples / (options.samples + FRESH_SAMPLES)
    replay = Replay.of(study.scenarios, study.problem, progress.part(0, share))
    study.price(replay, progress.part(share, 1), study.sign * options.threshold)
    return study.finish(DegradationThresholdEvaluateResult)


def output_reduction(
    definition: DegradationThresholdDefinition,
    options: DegradationThresholdOutputReductionOptions,
    progress: Progress,
) -> DegradationThresholdOutputReductionResult:
    """Find a threshold on scenarios merged by their own solutions, and judge it on all."""
    study = _Study(definition, options)
    reduced, whole = reduce_by_output(study.scenarios, study.problem, progress.part(0, 0.4))
    study.judge(reduced, whole, progress.part(0.4, 1))
    return study.finish(
        DegradationThresholdOutputReductionResult, mode_weights=whole.mode_weights.tolist()
    )


def forward_selection(
    definition: DegradationThresholdDefinition,
    options: DegradationThresholdForwardSelectionOptions,
    progress: Progress,
) -> DegradationThresholdForwardSelectionResult:
    """Find a threshold on a few representative scenarios, and judge it on all."""
    study = _Study(definition, options)
    scenarios = study.scenarios
    paths = scenarios.held_whole() if isinstance(scenarios, DrawnPaths) else scenarios
    selection = select_forward(paths, options.keep, progress.part(0, 0.6))
    study.judge(selection.reduced, solve_alone(paths, study.problem), progress.part(0.6, 1))
    return study.finish(
        DegradationThresholdForwardSelectionResult,
        kept_indices=selection.indices,
        relative_distance=selection.relative_distance,
    )
