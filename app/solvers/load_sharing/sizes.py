"""Which engine a problem gets, and about how long it will take."""

import math

import numpy as np

from app.core.wording import counted
from app.solvers.errors import InvalidInput
from app.solvers.kind import Work
from app.solvers.load_sharing.definition import (
    LoadSharingComponent,
    LoadSharingDefinition,
    LoadSharingGroup,
)
from app.solvers.load_sharing.options import LoadSharingEvaluateOptions, LoadSharingSearchOptions

MOST_JOINT_STATES = 1_000
MOST_NODES = 400_000
MOST_STEPS = 5e9
MOST_SIMULATED_LIMITS = 48
# Shared among a system's groups; a node takes up to 80 bytes.
EXACT_CACHED_NODES = 2**18
SIMULATED_CACHED_NODES = 2**21
# Up to so many joint states, a simulated node is averaged over its next states. Beyond, they are
# drawn, which has the same mean.
MOST_AVERAGED_STATES = 27
# Beside a simulation, the model of independent components tries every limit if it takes no longer.
MOST_INDEPENDENT_SECONDS = 5.0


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


def _node_seconds(definition: LoadSharingDefinition, group: LoadSharingGroup) -> float:
    if group.spares == 0:
        return 1e-7 * group.size
    sets = sum(math.comb(group.size, failed) for failed in range(group.spares + 1))
    # Panels are added in proportion to the log of the highest rate of failure.
    wear = max(definition.log_wear(c) + float(c.log_risks.max()) for c in group.components)
    stiffness = max(0.0, wear + float(group.log_stress[-1]) - math.log(definition.stages))
    panels = 1 + min(4.0, 6 * group.size / definition.stages) + stiffness * (group.spares + 5) / 6
    return panels * 2e-7 * (sets + group.size)


def _states_met(component: LoadSharingComponent, stages: int, drawn: bool) -> float:
    """How many states a stage can end in, on average; if they are `drawn`, how many are likely."""
    moves = component.condition.matrices.mean(axis=0)
    shares, counts = (component.new_shares + component.start_shares) / 2, []
    for _ in range(min(stages, 30)):
        shares = shares @ moves
        met = shares[shares > 0]
        counts.append(math.exp(-met @ np.log(met)) if drawn else len(met))
    return (sum(counts) + counts[-1] * (stages - len(counts))) / stages


def _nodes(group: LoadSharingGroup, stages: int, states: list[float]) -> float:
    """About how many different nodes are met, if alike components may swap places."""
    ways = math.prod(
        math.comb(round(stages * met) + component.count - 1, component.count)
        for component, met in zip(group.components, states, strict=True)
    )
    return 0.4 * ways  # One limit serves all, so many ages never occur together.


def _carry_seconds(stages: int, size: int, states: int, share_met: float = 1.0) -> float:
    """One group under one limit. Over all limits, about a quarter of the ages have mass."""
    joints = states**size
    ages = stages if states == 1 else stages + stages ** (size + 1) / (size + 1) / 4
    an_age = 5e-8 + joints * (1e-9 + share_met * (2e-9 * size + 6e-11 * joints))
    return float(2e-5 + ages * an_age)


def independent_seconds(definition: LoadSharingDefinition) -> float:
    """To try every limit on the model of independent components."""
    limits = [_limits(definition, group) for group in definition.groups]
    carrying = sum(
        count * _carry_seconds(definition.stages, 1, group.states)
        for count, group in zip(limits, definition.groups, strict=True)
    )
    return carrying + sum(limits) * (1e-4 + len(limits) * (1e-6 + 3e-8 * definition.stages))


def _exact_seconds(definition: LoadSharingDefinition, group: LoadSharingGroup, runs: int) -> float:
    stages = definition.stages
    states = [_states_met(component, stages, drawn=False) for component in group.components]
    nodes = _nodes(group, stages, states)
    nodes = min(nodes, runs * stages) if group.states == 1 else nodes
    share_met = (max(states) / group.states) ** group.size
    carrying = runs * _carry_seconds(stages, group.size, group.states, share_met)
    return carrying + nodes * _node_seconds(definition, group)


def _simulated_seconds(
    definition: LoadSharingDefinition, group: LoadSharingGroup, runs: int, samples: int
) -> float:
    stages, joints = definition.stages, group.states**group.size
    averaged = definition.exposure == "end" and joints <= MOST_AVERAGED_STATES
    visits = samples * stages * (max(1, joints // 5) if averaged else 1)
    states = [_states_met(component, stages, drawn=not averaged) for component in group.components]
    # Every limit meets the same draws, so over few stages most limits meet the same nodes.
    nodes = 1 / (1 / _nodes(group, stages, states) + 2 / visits / min(runs, stages))
    if nodes > SIMULATED_CACHED_NODES / len(definition.groups):
        nodes = runs * visits / 2
    return runs * visits * 4e-8 * (1 + group.size) + nodes * _node_seconds(definition, group)


def check(definition: LoadSharingDefinition, options: LoadSharingSearchOptions) -> Work:
    exact, stages = is_exact(definition, options), definition.stages
    searching = not isinstance(options, LoadSharingEvaluateOptions)
    limits = sum(_limits(definition, group) for group in definition.groups)
    seconds = 0.01
    for group in definition.groups:
        seconds += 5e-6 * stages * group.size * group.states  # To lay out its tables.
        if exact:
            runs = _limits(definition, group) if searching else 1
            seconds += _exact_seconds(definition, group, runs)
        else:
            runs = min(limits, MOST_SIMULATED_LIMITS) + 3 if searching else 1
            seconds += _simulated_seconds(definition, group, runs, options.samples)
    if searching:
        every = independent_seconds(definition)
        some = sum(
            MOST_SIMULATED_LIMITS * len(g.components) * _carry_seconds(stages, 1, g.states)
            for g in definition.groups
        )
        seconds += every if exact or every <= MOST_INDEPENDENT_SECONDS else some
    fewer = "the number of stages, states or components"
    return Work(seconds, fewer if exact else f"`options.samples`, or {fewer}")
