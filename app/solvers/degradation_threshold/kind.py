"""The kind `degradation_threshold`, as the registry sees it."""

from app.solvers.degradation_threshold import options, results
from app.solvers.degradation_threshold.definition import (
    DegradationThresholdDefinition,
    DegradationThresholdOnRecords,
)
from app.solvers.degradation_threshold.rule import assess
from app.solvers.errors import InvalidInput
from app.solvers.kind import Kind, Method, Size

MOST_DRAWS = 300_000_000
# The most of each that a job in the short lane has.
_SHORT_DRAWS = 2e8
_SHORT_SELECTION_STEPS = 5e9

_SOLVE = "app.solvers.degradation_threshold.solve"


def _scenario_count(
    definition: DegradationThresholdDefinition, chosen: options.DegradationThresholdFullOptions
) -> int:
    if definition.costs is None:
        raise InvalidInput(
            "This method prices a threshold. Give `costs` and `horizon`, or use the method `full`.",
            *("definition", "costs"),
        )
    if definition.scenarios:
        return len(definition.scenarios.paths)
    if chosen.samples * definition.inspections > MOST_DRAWS:
        raise InvalidInput(
            f"These are too many scenarios of {definition.inspections:,} inspections. Draw at "
            f"most {MOST_DRAWS // definition.inspections:,}, or shorten `horizon`.",
            *("options", "samples"),
        )
    return chosen.samples


def _size(definition: DegradationThresholdDefinition, scenarios: int) -> Size:
    return (scenarios + options.FRESH_SAMPLES) * definition.inspections / _SHORT_DRAWS


def _check_full(
    definition: DegradationThresholdDefinition, chosen: options.DegradationThresholdFullOptions
) -> Size:
    if definition.costs is None:
        return 0.0
    return _size(definition, _scenario_count(definition, chosen))


def _check_evaluate(
    definition: DegradationThresholdDefinition, chosen: options.DegradationThresholdEvaluateOptions
) -> Size:
    path, best, worst = definition.path, definition.best_signal, definition.failure_level
    if path.reaches(best, chosen.threshold) or not path.reaches(worst, chosen.threshold):
        raise InvalidInput(
            f"Give a threshold beyond {best:.12g}, and no further than the failure level, "
            f"{worst:.12g}.",
            *("options", "threshold"),
        )
    return _size(definition, _scenario_count(definition, chosen))


def _check_output_reduction(
    definition: DegradationThresholdDefinition, chosen: options.DegradationThresholdFullOptions
) -> Size:
    return _size(definition, _scenario_count(definition, chosen))


def _check_forward_selection(
    definition: DegradationThresholdDefinition,
    chosen: options.DegradationThresholdForwardSelectionOptions,
) -> Size:
    count = _scenario_count(definition, chosen)
    if count > options.MOST_TO_SELECT_FROM:
        raise InvalidInput(
            f"Forward selection takes at most {options.MOST_TO_SELECT_FROM:,} scenarios, not "
            f"{count:,}. Give fewer, or use the method `full`.",
            *("definition", "scenarios", "paths"),
        )
    selecting = count**2 * min(chosen.keep, count)
    return _size(definition, count) + selecting / _SHORT_SELECTION_STEPS


KIND = Kind(
    name="degradation_threshold",
    title="Degradation threshold",
    question="At what signal level do I replace, and how long is left?",
    definition=DegradationThresholdDefinition,
    on_records=DegradationThresholdOnRecords,
    assess=assess,
    example={
        "prior": {
            "intercept_mean": -6.9078,
            "intercept_variance": 0,
            "drift_mean": 0.008061,
            "drift_variance": 1.034e-5,
            "noise_variance": 0.0073,
        },
        "failure_level": 0.025,
        "interval": 1,
        "horizon": 300,
        "age_unit": "minutes",
        "costs": {"replacement": 10, "failure": 120},
        "readings": {"times": [2, 50, 120, 200], "values": [0.0011, 0.0021, 0.0048, 0.012]},
    },
    methods=(
        Method(
            name="full",
            summary="The prior, the remaining life, and the exact best threshold on all scenarios.",
            options=options.DegradationThresholdFullOptions,
            result=results.DegradationThresholdFullResult,
            solver=f"{_SOLVE}:full",
            check=_check_full,
        ),
        Method(
            name="evaluate",
            summary="The costs of a threshold that you choose.",
            options=options.DegradationThresholdEvaluateOptions,
            result=results.DegradationThresholdEvaluateResult,
            solver=f"{_SOLVE}:evaluate",
            check=_check_evaluate,
            example_options={"threshold": 0.015},
        ),
        Method(
            name="output_reduction",
            summary="Merges scenarios that need as many replacements, and judges the loss.",
            options=options.DegradationThresholdOutputReductionOptions,
            result=results.DegradationThresholdOutputReductionResult,
            solver=f"{_SOLVE}:output_reduction",
            check=_check_output_reduction,
        ),
        Method(
            name="forward_selection",
            summary="Keeps the few scenarios that lie nearest to the rest, and judges the loss.",
            options=options.DegradationThresholdForwardSelectionOptions,
            result=results.DegradationThresholdForwardSelectionResult,
            solver=f"{_SOLVE}:forward_selection",
            check=_check_forward_selection,
            example_options={"keep": 10},
        ),
    ),
)
