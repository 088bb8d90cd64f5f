"""From one limit's evaluation to the figures of a result."""

import math

import numpy as np

from app.core.arrays import or_null
from app.core.wording import figure
from app.solvers.lifetime.stages import stage_times
from app.solvers.load_sharing.definition import LoadSharingComponent, LoadSharingDefinition
from app.solvers.load_sharing.engines import Evaluation
from app.solvers.load_sharing.forward import FAILURES, REPLACEMENTS, STOP, UNRELIABILITY
from app.solvers.load_sharing.limits import (
    PricedLimit,
    first_highest,
    hazards_at,
    inspected_ages,
    threshold,
)
from app.solvers.load_sharing.results import (
    ComponentReplacementAges,
    LoadSharingCostParts,
    LoadSharingEvaluateResult,
    LoadSharingLimit,
    LoadSharingStage,
)


def limit_of(trial: PricedLimit) -> LoadSharingLimit:
    """Report one limit's cost and reliability."""
    return LoadSharingLimit(
        control_limit=or_null(trial.limit),
        expected_cost=trial.cost,
        standard_error=trial.cost_error,
        reliability=1 - trial.unreliability,
        unreliability=trial.unreliability,
        reliability_standard_error=trial.reliability_error,
    )


def weakest(evaluation: Evaluation) -> tuple[int, int]:
    """The least reliable stage, and the least reliable group in it, both from 0."""
    stage = first_highest(evaluation.totals[UNRELIABILITY])
    return stage, first_highest(evaluation.group_unreliability[:, stage])


def group_name(definition: LoadSharingDefinition, group: int) -> str:
    """Give a group's name, or words for its place if it has none."""
    return definition.groups[group].name or f"group {group + 1}"


def component_name(definition: LoadSharingDefinition, group: int, index: int) -> str:
    """Give a component's name, or words for its place if it has none."""
    name = definition.groups[group].components[index].name
    return name or f"component {index + 1} of {group_name(definition, group)}"


def described(
    definition: LoadSharingDefinition, evaluation: Evaluation, summary: str
) -> LoadSharingEvaluateResult:
    """Build the result for one evaluated limit."""
    repair, replacement, downtime = evaluation.cost_parts.sum(axis=1).tolist()
    stage, group = weakest(evaluation)
    limit = evaluation.trial.limit
    return LoadSharingEvaluateResult(
        **dict(limit_of(evaluation.trial)),
        summary=summary,
        warnings=_warnings(definition, evaluation.trial),
        feasible=evaluation.trial.meets(definition.min_reliability),
        exact=evaluation.trial.cost_error is None,
        cost_parts=LoadSharingCostParts(repair=repair, replacement=replacement, downtime=downtime),
        weakest_stage=stage + 1,
        weakest_group=group,
        schedule=_schedule(definition, evaluation),
        replacement_ages=[
            ComponentReplacementAges(
                group=place,
                component=index,
                name=component_name(definition, place, index),
                replaces="younger" if component.hazard.shape < 1 else "older",
                cut_off_ages=_cut_off_ages(definition, component, each.log_stress[0], limit),
            )
            for place, each in enumerate(definition.groups)
            for index, component in enumerate(each.components)
        ],
    )


def _schedule(definition: LoadSharingDefinition, evaluation: Evaluation) -> list[LoadSharingStage]:
    times = stage_times(definition.interval, definition.horizon).tolist()
    # An evaluation counts an inspection with the stage that it opens, so the first has none.
    rows, inspections = evaluation.totals.copy(), [REPLACEMENTS, STOP]
    rows[inspections] = np.roll(rows[inspections], -1, axis=1)
    costs = (evaluation.cost_parts[0] + np.roll(evaluation.cost_parts[1:].sum(axis=0), -1)).tolist()
    return [
        LoadSharingStage(
            stage=stage + 1,
            start_time=times[stage],
            end_time=times[stage + 1],
            reliability=1 - totals[UNRELIABILITY],
            unreliability=totals[UNRELIABILITY],
            expected_cost=costs[stage],
            expected_failures=totals[FAILURES],
            expected_replacements=totals[REPLACEMENTS],
            downtime_probability=totals[STOP],
        )
        for stage, totals in enumerate(rows.T.tolist())
    ]


def _cut_off_ages(
    definition: LoadSharingDefinition,
    component: LoadSharingComponent,
    log_stress: float,
    limit: float,
) -> list[float | None]:
    ages = inspected_ages(definition, component)
    edge = max if component.hazard.shape < 1 else min
    due = hazards_at(component, log_stress, ages) > threshold(limit)
    return [edge(ages[in_state].tolist(), default=None) for in_state in due.T]


def _warnings(definition: LoadSharingDefinition, trial: PricedLimit) -> list[str]:
    warnings = []
    younger = []
    for place, group in enumerate(definition.groups):
        for index, component in enumerate(group.components):
            warnings += component.condition.warnings(f"groups.{place}.components.{index}.condition")
            if component.hazard.shape < 1 and 0 < trial.limit < math.inf:
                younger.append(component_name(definition, place, index))
    if younger:
        warnings.append(
            f"The hazard of {' and '.join(younger)} falls with age (shape below 1), so in each "
            "state it is the younger components that the limit replaces."
        )
    floor = definition.min_reliability
    if trial.meets(floor, errors=-2) and not trial.meets(floor):
        warnings.append(
            "The simulated reliability is within two standard errors "
            f"({figure(2 * (trial.reliability_error or 0))}) of the floor, so the floor is not "
            "counted as met. Raise `options.samples` to settle it."
        )
    return warnings
