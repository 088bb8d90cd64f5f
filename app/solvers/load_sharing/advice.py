"""A result in words: its summary, and what would help when the floor is out of reach."""

import math
from collections.abc import Collection

import numpy as np

from app.core.wording import figure
from app.solvers.lifetime.stages import Start
from app.solvers.load_sharing.definition import LoadSharingDefinition
from app.solvers.load_sharing.engines import Evaluation, SimulationEngine, any_of, exact_engine
from app.solvers.load_sharing.limits import PricedLimit
from app.solvers.load_sharing.options import LoadSharingSearchOptions
from app.solvers.load_sharing.report import component_name, group_name, weakest
from app.solvers.load_sharing.sizes import is_exact

# A replacement that cuts its group's unreliability by less is not worth advising.
LEAST_GAIN = 0.01


def _reliability(unreliability: float) -> str:
    """With the digits that it takes to show three of the unreliability."""
    digits = 2 - math.floor(math.log10(unreliability)) if unreliability > 0 else 4
    return f"{1 - unreliability:.{max(digits, 4)}f}" if digits <= 14 else "over 0.999999999999"


def _floor(definition: LoadSharingDefinition) -> str:
    return f"the floor of {definition.min_reliability:.15g}"


def _rule(limit: float) -> str:
    if limit == math.inf:
        return "never replacing"
    if limit == 0:
        return "replacing every component at every inspection"
    return f"replacing any component whose hazard at an inspection is above {figure(limit)}"


def _figures(trial: PricedLimit) -> str:
    about = "" if trial.cost_error is None else "about "
    return (
        f"costs {about}{figure(trial.cost)} and gives a reliability of {about}"
        f"{_reliability(trial.unreliability)} over the weakest single interval (not the horizon)"
    )


def evaluate_summary(definition: LoadSharingDefinition, evaluation: Evaluation) -> str:
    """Say in one sentence what a limit costs, and whether it meets the reliability floor."""
    trial, floor = evaluation.trial, definition.min_reliability
    rule = _rule(trial.limit)
    if floor == 0:
        verdict = ""
    elif trial.meets(floor):
        verdict = f", which meets {_floor(definition)}"
    elif trial.meets(floor, errors=-2):
        verdict = f", too near {_floor(definition)} to tell"
    else:
        verdict = f", which misses {_floor(definition)} in stage {weakest(evaluation)[0] + 1}"
    return f"{rule[0].upper()}{rule[1:]} {_figures(trial)}{verdict}."


def search_summary(
    definition: LoadSharingDefinition,
    options: LoadSharingSearchOptions,
    evaluation: Evaluation,
    unconstrained: PricedLimit,
) -> str:
    """Say in one sentence which limit is best, or what would help if none meets the floor."""
    trial, floor = evaluation.trial, definition.min_reliability
    found = "" if trial.cost_error is None else " found"
    if trial.meets(floor):
        meeting = f" that meets {_floor(definition)}" if floor else ""
        extra = trial.cost - unconstrained.cost
        price = f"; the floor adds {figure(extra)} to the cost" if extra > 0 else ""
        rule = _rule(trial.limit)
        return f"The cheapest plan{found}{meeting} is {rule}: it {_figures(trial)}{price}."
    stage, group = weakest(evaluation)
    meets = "is shown to meet" if found else "meets"
    return (
        f"No limit {meets} {_floor(definition)}: the best reliability within reach is "
        f"{_reliability(trial.unreliability)} over one interval (not the horizon), held down by "
        f"{group_name(definition, group)} in stage {stage + 1}; "
        f"{_remedy(definition, options, evaluation)}."
    )


def _remedy(
    definition: LoadSharingDefinition, options: LoadSharingSearchOptions, evaluation: Evaluation
) -> str:
    stage, group = weakest(evaluation)
    otherwise = f"shorten the interval or add a component to {group_name(definition, group)}"
    if stage > 0:
        return otherwise
    names, enough = _to_replace_today(definition, options)
    if not names:
        return otherwise
    others = f", with {' and '.join(names[1:])}" if names[1:] else ""
    return (
        f"no limit acts before the first inspection and {names[0]} is worn, so replace it today"
        f"{others}{'' if enough else f', and also {otherwise}'}"
    )


def _to_replace_today(
    definition: LoadSharingDefinition, options: LoadSharingSearchOptions
) -> tuple[list[str], bool]:
    """Used components to renew, most helpful first, and whether stage 1 then meets the floor."""
    entries = [
        (place, index)
        for place, group in enumerate(definition.groups)
        for index, component in enumerate(group.components)
        if component.start.age > 0 or component.start.state is not None
    ]
    lost = np.array(
        [_first_stage(definition, options, g, []) for g in range(len(definition.groups))]
    )
    gains = {(g, i): lost[g] - _first_stage(definition, options, g, [i]) for g, i in entries}
    renewed: list[tuple[int, int]] = []
    enough = False
    for place, index in sorted(entries, key=lambda entry: -gains[entry]):
        indexes = [index, *(i for g, i in renewed if g == place)]
        after = _first_stage(definition, options, place, indexes)
        if after < lost[place] * (1 - LEAST_GAIN):
            lost[place] = after
            renewed.append((place, index))
            enough = PricedLimit(0, 0, float(any_of(lost))).meets(definition.min_reliability)
            if enough:
                break
    names = []
    for place, index in renewed:
        count = definition.groups[place].components[index].count
        alike = f" (all {count} alike)" if count > 1 else ""
        names.append(component_name(definition, place, index) + alike)
    return names, enough


def _first_stage(
    definition: LoadSharingDefinition,
    options: LoadSharingSearchOptions,
    place: int,
    renewed: Collection[int],
) -> float:
    """One group's unreliability in stage 1 if the `renewed` entries of its components were new."""
    group = definition.groups[place]
    components = [
        component.model_copy(update={"start": Start()}) if index in renewed else component
        for index, component in enumerate(group.components)
    ]
    groups = [group.model_copy(update={"components": components})]
    alone = definition.model_copy(update={"groups": groups, "horizon": definition.spans[0]})
    if is_exact(alone, LoadSharingSearchOptions()):
        return exact_engine(alone)(math.inf).trial.unreliability
    return (
        SimulationEngine(alone, options.samples, options.seed)
        .evaluate(math.inf)
        .trial.unreliability
    )


def search_warnings(
    definition: LoadSharingDefinition,
    claim: PricedLimit,
    truth: PricedLimit,
    tried: int,
    limits: int,
) -> list[str]:
    """Warn of limits left untried, and of what ignoring dependence would wrongly promise."""
    warnings = []
    if tried < limits:
        warnings.append(
            f"Only {tried:,} of the {limits:,} limits that differ were tried, so a better one may "
            "lie among the others."
        )
    floor = definition.min_reliability
    if claim.meets(floor) and not truth.meets(floor, errors=-2):
        warnings.append(
            "A plan that took the components as independent would claim a reliability of "
            f"{_reliability(claim.unreliability)} and deliver {_reliability(truth.unreliability)}, "
            f"under {_floor(definition)}."
        )
    return warnings
