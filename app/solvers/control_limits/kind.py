"""The kind's methods, what each checks before it runs, and an example."""

from app.core.wording import counted
from app.solvers.control_limits.definition import ControlLimitsDefinition, ControlLimitsOnRecords
from app.solvers.control_limits.options import (
    ControlLimitsDpOptions,
    ControlLimitsEvaluateOptions,
    ControlLimitsGaOptions,
    ControlLimitsTuneOptions,
)
from app.solvers.control_limits.results import (
    ControlLimitsDpResult,
    ControlLimitsEvaluateResult,
    ControlLimitsGaResult,
)
from app.solvers.control_limits.rule import assess
from app.solvers.control_limits.tuning_results import ControlLimitsTuneResult
from app.solvers.errors import InvalidInput
from app.solvers.kind import LONG, Kind, Method, Size

MOST_SEARCHED_NODES = 20_000_000  # Branch and bound holds every node of every stage in memory.
MOST_GA_STAGES = 1000
MOST_GENES = 40_000_000  # In one generation's children of either kind.
MOST_CHILDREN = 2_000_000  # The same, since a child takes room beside its genes.

# The most of each that a job in the short lane has.
_SHORT_STEPS = 3e8
_SHORT_NODE_BUDGET = 50_000
_SHORT_CHILDREN = 5e6
_SHORT_CHILD_STEPS = 2e10
_SHORT_SAMPLED_STAGES = 1e8

PUMP = {
    "age_unit": "weeks",
    "hazard": {"shape": 2.4, "scale": 60},
    "condition": {
        "log_risk": [0, 0.9, 2.0],
        "transition": [[0.86, 0.12, 0.02], [0, 0.8, 0.2], [0, 0, 1]],
    },
    "interval": 4,
    "horizon": 52,
    "costs": {"replacement": 4200, "repair": 6500},
}


def _nodes(definition: ControlLimitsDefinition) -> float:
    return definition.stages**2 * definition.condition.states / 2


def _steps(definition: ControlLimitsDefinition) -> float:
    """The moves between states in one pass over every stage and age."""
    moves = sum(chance > 0 for row in definition.condition.transition for chance in row)
    return definition.stages**2 * moves / 2


def _check_dp(definition: ControlLimitsDefinition, options: ControlLimitsDpOptions) -> Size:
    budget = options.nodes_for(definition.stages)
    if budget and _nodes(definition) > MOST_SEARCHED_NODES:
        raise InvalidInput(
            "Branch and bound cannot hold this many stages and states. Leave `node_budget` out, "
            "or shorten `horizon`.",
            "options",
            "node_budget",
        )
    return _steps(definition) / _SHORT_STEPS + budget / _SHORT_NODE_BUDGET


def _check_ga_stages(definition: ControlLimitsDefinition) -> None:
    if definition.stages > MOST_GA_STAGES or _nodes(definition) > MOST_SEARCHED_NODES:
        raise InvalidInput(
            f"The genetic algorithm takes at most {MOST_GA_STAGES:,} stages, and fewer with over "
            "40 states. Use the method `dp`, or shorten `horizon`.",
            "definition",
            "horizon",
        )


def _check_ga(definition: ControlLimitsDefinition, options: ControlLimitsGaOptions) -> Size:
    _check_ga_stages(definition)
    most = min(MOST_CHILDREN, MOST_GENES // definition.stages)
    if options.population * options.max_children > most:
        raise InvalidInput(
            f"`population` times `max_children` is over {most:,}, the most that fits in memory "
            f"at {counted(definition.stages, 'stage')}. Lower one of them.",
            "options",
            "population",
        )
    children = options.iterations * options.population * options.max_children
    return children / _SHORT_CHILDREN + children * _steps(definition) / _SHORT_CHILD_STEPS


def _check_tune(definition: ControlLimitsDefinition, options: ControlLimitsTuneOptions) -> Size:
    _check_ga_stages(definition)
    return LONG


def _check_evaluate(
    definition: ControlLimitsDefinition, options: ControlLimitsEvaluateOptions
) -> Size:
    needed = definition.stages - 1
    if len(options.control_limits) != needed:
        raise InvalidInput(
            f"The horizon has {counted(needed, 'inspection')}, as none ends the last stage, but "
            f"there are {len(options.control_limits):,} limits. Give one an inspection, with null "
            "for never.",
            "options",
            "control_limits",
        )
    sampled = options.samples * definition.stages
    return _steps(definition) / _SHORT_STEPS + sampled / _SHORT_SAMPLED_STAGES


KIND = Kind(
    name="control_limits",
    title="Control limits",
    question="At what risk do I replace this unit, at each inspection up to a horizon?",
    definition=ControlLimitsDefinition,
    on_records=ControlLimitsOnRecords,
    assess=assess,
    example=PUMP,
    methods=(
        Method(
            name="dp",
            summary="The best limits, by dynamic programming, with a bound on any policy's cost.",
            options=ControlLimitsDpOptions,
            result=ControlLimitsDpResult,
            solver="app.solvers.control_limits.dp:solve",
            check=_check_dp,
        ),
        Method(
            name="ga",
            summary="Limits by a genetic algorithm: slower than `dp`, and independent of it.",
            options=ControlLimitsGaOptions,
            result=ControlLimitsGaResult,
            solver="app.solvers.control_limits.ga:solve",
            check=_check_ga,
        ),
        Method(
            name="evaluate",
            summary="The cost, its spread and the schedule of limits that you give.",
            options=ControlLimitsEvaluateOptions,
            result=ControlLimitsEvaluateResult,
            solver="app.solvers.control_limits.evaluate:solve",
            check=_check_evaluate,
            example_options={"control_limits": [0.04] * 10 + [None] * 2},
        ),
        Method(
            name="tune",
            summary="Settings for `ga` by a designed experiment, tried against its defaults.",
            options=ControlLimitsTuneOptions,
            result=ControlLimitsTuneResult,
            solver="app.solvers.control_limits.tune:solve",
            check=_check_tune,
            example_options={"variant": "published", "iterations": 2, "replications": 1},
        ),
    ),
)
