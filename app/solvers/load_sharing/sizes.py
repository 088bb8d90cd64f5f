"""Which engine a problem gets, and the size of its job."""

from app.core.wording import counted
from app.solvers.errors import InvalidInput
from app.solvers.kind import Size
from app.solvers.load_sharing.definition import (
    LoadSharingDefinition,
    LoadSharingGroup,
)
from app.solvers.load_sharing.options import LoadSharingEvaluateOptions, LoadSharingSearchOptions

MOST_JOINT_STATES = 1_000
MOST_NODES = 400_000
MOST_STEPS = 5e9
MOST_SIMULATED_LIMITS = 48
# Beside a simulation, the model of independent components tries every limit up to this many steps.
_MOST_INDEPENDENT_STEPS = 4e8
# The most of each that a job in the short lane has.
_SHORT_STEPS = 5e9
_SHORT_FAILED_SETS = 5e6
_SHORT_DRAWS = 1e8


def _fits(group: LoadSharingGroup, stages: int) -> bool:
    nodes = (stages * group.states) ** group.size
    steps = group.size * group.states * stages**2 * nodes
    joints = group.states**group.size
    return bool(joints <= MOST_JOINT_STATES and nodes <= MOST_NODES and steps <= MOST_STEPS)


def _why_too_large(group: LoadSharingGroup, stages: int) -> str:
    size = f"{counted(group.size, 'component')} of {counted(group.states, 'state')}"
    if not _fits(group, 1):
        return (
            f"{size} make {group.states**group.size:,} combinations of states, and it takes at "
            f"most {MOST_JOINT_STATES:,}"
        )
    most = max(count for count in range(1, stages) if _fits(group, count))
    return f"there are {stages:,} stages, and for a group of {size} it takes at most {most:,}"


def is_exact(definition: LoadSharingDefinition, options: LoadSharingSearchOptions) -> bool:
    """Whether the exact engine runs. Refuses what neither engine can do as asked."""
    worst = definition.reliability_basis == "worst"
    unseen = "A simulation cannot find the worst node, which may be too rare ever to be drawn."
    if options.engine == "simulation":
        if worst:
            raise InvalidInput(
                f"{unseen} Use the `exact` engine, or the `average` basis.", "options", "engine"
            )
        return False
    for index, group in enumerate(definition.groups):
        if _fits(group, definition.stages):
            continue
        reason = (
            f"`groups.{index}` is too large for the exact engine: "
            f"{_why_too_large(group, definition.stages)}."
        )
        if worst:
            raise InvalidInput(
                f"{reason} {unseen} Use the `average` basis, or fewer stages or states.",
                *("definition", "reliability_basis"),
            )
        if options.engine == "exact":
            raise InvalidInput(
                f"{reason} Use the `auto` engine, or fewer stages or states.", "options", "engine"
            )
        return False
    return True


def _limits(definition: LoadSharingDefinition, group: LoadSharingGroup) -> int:
    """At most how many ways there are to cut one group's hazards."""
    ages = sum(2 if component.start.age else 1 for component in group.components)
    return 2 + ages * group.states * (definition.stages - 1)


def few_independent_limits(definition: LoadSharingDefinition) -> bool:
    """Whether the model of independent components can afford to try every limit."""
    limits = sum(_limits(definition, group) for group in definition.groups)
    # A trial has a fixed cost, which is that of about 100 stages.
    return limits * max(definition.stages, 100) ** 2 <= _MOST_INDEPENDENT_STEPS


def check(definition: LoadSharingDefinition, options: LoadSharingSearchOptions) -> Size:
    """Refuse what neither engine can do, and size the job by the engine that it gets."""
    exact, stages = is_exact(definition, options), definition.stages
    searching = not isinstance(options, LoadSharingEvaluateOptions)
    size = 0.0
    for group in definition.groups:
        if exact:
            trials = _limits(definition, group) if searching else 1
            nodes = (stages * group.states) ** group.size
            size += trials * stages * nodes / _SHORT_STEPS
            size += nodes * 2**group.spares / _SHORT_FAILED_SETS
        else:
            trials = MOST_SIMULATED_LIMITS if searching else 1
            draws = trials * options.samples * stages * group.size
            size += draws * 2**group.spares / _SHORT_DRAWS
    return size
