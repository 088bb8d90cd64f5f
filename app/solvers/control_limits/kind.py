"""The kind's methods, what each checks before it runs, and an example."""

from app.core.wording import counted
from app.solvers.control_limits.definition import ControlLimitsDefinition, ControlLimitsOnRecords
from app.solvers.control_limits.options import (
    SHORT_HORIZON,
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
from app.solvers.control_limits.surface import RUNS
from app.solvers.control_limits.tuning_results import ControlLimitsTuneResult
from app.solvers.errors import InvalidInput
from app.solvers.kind import Kind, Method, Work

MOST_SEARCHED_NODES = 20_000_000  # Branch and bound holds every node of every stage in memory.
MOST_GA_STAGES = 1000
MOST_GENES = 40_000_000  # In one generation's children of either kind.
MOST_CHILDREN = 2_000_000  # The same, since a child takes room beside its genes.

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


def _pass_seconds(definition: ControlLimitsDefinition) -> float:
    """One pass over all nodes, forward or backward."""
    condition = definition.condition
    moves = sum(chance > 0 for row in condition.transition for chance in row) / condition.states
    return _nodes(definition) * (1e-9 + 0.3e-9 * moves)


def _plan_seconds(definition: ControlLimitsDefinition) -> float:
    """The bound, the schedule and the simpler policies, which every method reports."""
    stages, states = definition.stages, definition.condition.states
    rules = 2 * stages * (states + 1) if stages <= SHORT_HORIZON else 400
    a_rule = 0.5e-9 * stages * (states + 3) ** 2 + 0.03e-9 * stages**2
    return 0.002 + 3 * _pass_seconds(definition) + rules * a_rule + 1e-6 * stages * states


def _searches(definition: ControlLimitsDefinition) -> int:
    return 2 if definition.starts_used else 1


def _check_dp(definition: ControlLimitsDefinition, options: ControlLimitsDpOptions) -> Work:
    budget = options.nodes_for(definition.stages)
    if budget and _nodes(definition) > MOST_SEARCHED_NODES:
        raise InvalidInput(
            "Branch and bound cannot hold this many stages and states. Leave `node_budget` out, "
            "or shorten `horizon`.",
            "options",
            "node_budget",
        )
    a_node = 5e-5 + 4 * _pass_seconds(definition) / definition.stages
    a_search = 15 * _pass_seconds(definition) + budget * a_node
    seconds = _plan_seconds(definition) + _searches(definition) * a_search
    return Work(seconds, "`options.node_budget` or `horizon`" if budget else "`horizon`")


def _ga_seconds(definition: ControlLimitsDefinition, options: ControlLimitsGaOptions) -> float:
    if definition.stages > MOST_GA_STAGES or _nodes(definition) > MOST_SEARCHED_NODES:
        raise InvalidInput(
            f"The genetic algorithm takes at most {MOST_GA_STAGES:,} stages, and fewer with over "
            "40 states. Use the method `dp`, or shorten `horizon`.",
            "definition",
            "horizon",
        )
    children = options.population * (options.min_children + options.max_children)
    # Polishing is mostly done in the first generations.
    polishing = 500 * definition.stages if options.variant == "improved" else 0
    a_child = 0.25 * _pass_seconds(definition) + 2e-8 * definition.stages + 2e-7
    return 5e-4 * options.iterations + (options.iterations * children + polishing) * a_child


def _check_ga(definition: ControlLimitsDefinition, options: ControlLimitsGaOptions) -> Work:
    seconds = _plan_seconds(definition) + _searches(definition) * _ga_seconds(definition, options)
    most = min(MOST_CHILDREN, MOST_GENES // definition.stages)
    if options.population * options.max_children > most:
        raise InvalidInput(
            f"`population` times `max_children` is over {most:,}, the most that fits in memory "
            f"at {counted(definition.stages, 'stage')}. Lower one of them.",
            "options",
            "population",
        )
    return Work(seconds, "`options.iterations`, `options.population` or `horizon`")


def _check_tune(definition: ControlLimitsDefinition, options: ControlLimitsTuneOptions) -> Work:
    typical = ControlLimitsGaOptions(variant=options.variant, iterations=options.iterations)
    searches = RUNS * options.replications + 2 * options.samples
    seconds = 0.5 + searches * _ga_seconds(definition, typical)
    return Work(seconds, "`options.iterations`, `options.replications` or `horizon`")


def _check_evaluate(
    definition: ControlLimitsDefinition, options: ControlLimitsEvaluateOptions
) -> Work:
    needed = definition.stages - 1
    if len(options.control_limits) != needed:
        raise InvalidInput(
            f"The horizon has {counted(needed, 'inspection')}, as none ends the last stage, but "
            f"there are {len(options.control_limits):,} limits. Give one an inspection, with null "
            "for never.",
            "options",
            "control_limits",
        )
    a_step = 5e-8 + 2e-9 * definition.condition.states
    seconds = _plan_seconds(definition) + options.samples * definition.stages * a_step
    return Work(seconds, "`options.samples` or `horizon`")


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
