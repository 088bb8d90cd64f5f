"""What each method refuses at once, and the size of its job."""

from app.solvers.errors import InvalidInput
from app.solvers.kind import Size
from app.solvers.repair_or_replace import model as unit
from app.solvers.repair_or_replace.definition import WIDEST_RATIO, RepairOrReplaceDefinition
from app.solvers.repair_or_replace.model import CHOOSE
from app.solvers.repair_or_replace.options import (
    TOLERANCE,
    RepairOrReplaceCompareOptions,
    RepairOrReplaceDecideOptions,
    RepairOrReplaceDpOptions,
    RepairOrReplaceSimulateOptions,
)
from app.solvers.repair_or_replace.time_grid import TimeGrid

# The most of each that a job in the short lane has.
_SHORT_POINTS = 1e7
_SHORT_UPDATES = 1e8
_SHORT_EVENTS = 2.5e7
_COMPARED_POLICIES = 15


def _check_comparable(definition: RepairOrReplaceDefinition) -> None:
    """Refuse a choice that cost rates cannot make, because keeping the unit wins at any price."""
    model = definition.scaled()
    has_choice = model.repair_chance == CHOOSE or model.preventive
    if definition.horizon is not None or model.discount > 0 or not has_choice:
        return
    if unit.failures_die_away(model):
        cause = "a unit that is repaired for ever fails ever more rarely"
    elif unit.keeps_head_start(model, definition.scaled_start()):
        cause = "every repair leaves this unit failing less often than a new one"
    else:
        return
    raise InvalidInput(
        "Give the service time that is left as `horizon`, or a `discount_rate`. With a shape "
        f"below 1, {cause}, so over endless time any repair would seem to pay, whatever its price.",
        *("definition", "horizon"),
    )


def _solving(definition: RepairOrReplaceDefinition, options: RepairOrReplaceDpOptions) -> Size:
    """Refuse too long a horizon, and size the grid that the tolerance is likely to need."""
    model, horizon = definition.scaled(), definition.scaled_horizon()
    finer = max(1.0, TOLERANCE / options.tolerance) ** 0.4
    if horizon is None:
        ages = 100 * finer * unit.sharpness(model)
        return float(unit.layers(model) * ages**2 / _SHORT_POINTS)
    grid = TimeGrid.first(model, definition.scaled_start(), horizon).wider()
    grid.check()
    return grid.finer(round(8 * finer)).updates / _SHORT_UPDATES


def check_dp(definition: RepairOrReplaceDefinition, options: RepairOrReplaceDpOptions) -> Size:
    """Refuse a used unit where age is unseen or a choice with no answer, and size the job."""
    _check_comparable(definition)
    if "age" not in definition.information and definition.start.failures:
        raise InvalidInput(
            "A policy that cannot see age starts from a new unit. Add `age` to `information`, "
            "leave this out, or use the method `decide`.",
            *("definition", "start", "failures"),
        )
    return _solving(definition, options)


def check_decide(
    definition: RepairOrReplaceDefinition, options: RepairOrReplaceDecideOptions
) -> Size:
    """Refuse a stored policy that does not suit the question, and size the job."""
    _check_comparable(definition)
    if options.policy is None:
        return _solving(definition, options)
    table, left = options.policy.repair_limit, definition.horizon
    if not definition.chooses_at_failure or not (table or options.policy.replace_at_failure):
        raise InvalidInput(
            "A look-up needs a policy with `repair_limit` or `replace_at_failure`, and both "
            "`repair` and `replace` in `actions`. Leave this out to solve instead.",
            *("options", "policy"),
        )
    covered = table.time_left[-1] * (1 + 1e-6) if table and table.time_left else None
    if (left is None) != (covered is None) or (left or 0) > (covered or 0):
        raise InvalidInput(
            "This policy was not made for this horizon. Give as `horizon` the time that is left "
            "of the policy's own, or none if it had none.",
            *("definition", "horizon"),
        )
    return 0.0


def check_compare(
    definition: RepairOrReplaceDefinition, options: RepairOrReplaceCompareOptions
) -> Size:
    """Size a comparison as one solve for each policy."""
    return _COMPARED_POLICIES * check_dp(definition, options)


def check_simulate(
    definition: RepairOrReplaceDefinition, options: RepairOrReplaceSimulateOptions
) -> Size:
    """Refuse a period or a rule that does not suit the definition, and size the job."""
    model, horizon = definition.scaled(), definition.scaled_horizon()
    period = options.period and options.period / definition.hazard.scale
    if period is not None and (horizon is not None or model.discount > 0):
        raise InvalidInput(
            "With a horizon or a discount rate, each sample runs to the end. Leave this out.",
            *("options", "period"),
        )
    if period is not None and not 1e-3 <= period <= WIDEST_RATIO:
        raise InvalidInput(
            "Give a period of about a unit's life or more, in the unit of `hazard.scale`.",
            *("options", "period"),
        )
    _check_own_rules(definition, options)
    solving = 0.0 if options.limits or options.policy else check_dp(definition, options)
    between = unit.pace(model._replace(discount=0.0)) * unit.mean_life(model)
    if options.limits and options.limits.preventive_age:
        between = min(between, max(options.limits.preventive_age / definition.hazard.scale, 1e-30))
    events = options.samples * (1 + 2 * unit.sample_length(model, horizon, period) / between)
    return solving + events / _SHORT_EVENTS


def _check_own_rules(
    definition: RepairOrReplaceDefinition, options: RepairOrReplaceSimulateOptions
) -> None:
    field, rules = ("limits", options.limits) if options.limits else ("policy", options.policy)
    for name, rule in rules or ():
        if rule is None:
            continue
        missing = None
        plans = name in ("preventive_age", "start")
        if plans and "preventive" not in definition.actions:
            missing = "`preventive` in `actions`"
        elif not plans and not definition.chooses_at_failure:
            missing = "both `repair` and `replace` in `actions`"
        elif "age" not in definition.information and (
            name == "replace_from_age" or getattr(rule, "age", None)
        ):
            missing = "`age` in `information`"
        elif (field, name) == ("limits", "repair_limit") and "quote" not in definition.information:
            missing = "`quote` in `information`"
        if missing:
            raise InvalidInput(
                f"This limit needs {missing}. Change the definition, or leave it out.",
                *("options", field, name),
            )
        if name != "repair_limit" and getattr(rule, "age_at", None) == "failure":
            raise InvalidInput(
                "This limit goes by the age at the last restart. Give `restart`.",
                *("options", field, name, "age_at"),
            )
