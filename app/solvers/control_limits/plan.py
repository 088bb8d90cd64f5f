"""From limits to the result that every method shares: schedule, savings, advice and warnings."""

import math
from typing import Any

import numpy as np

from app.core.arrays import Floats, Integers, or_null, or_nulls
from app.core.wording import counted, figure, percent
from app.solvers.control_limits.definition import ControlLimitsDefinition
from app.solvers.control_limits.kernels import SUCCESSOR
from app.solvers.control_limits.model import ScenarioTree, StageTotals
from app.solvers.control_limits.results import (
    ControlLimitsCostParts,
    ControlLimitsSavings,
    ControlLimitsStage,
    FixedAgePolicy,
    ReplaceToday,
    SimplerPolicy,
    SingleLimitPolicy,
)
from app.solvers.control_limits.simple_rules import SimpleRules
from app.solvers.lifetime.stages import Start

SAME_COST = 1e-10  # Costs this close, relatively, differ only by rounding.
LIKELY_FAILURE = 0.05  # From this chance of failing in one stage, a second failure matters.
WIDE_GAP = 0.005
_REPLACES = {"falling": "younger", "turning": "by_hazard"}


def from_new_unit(definition: ControlLimitsDefinition) -> ScenarioTree:
    """The same problem, had the unit in service just been replaced."""
    return ScenarioTree(definition.model_copy(update={"start": Start()}))


def describe(
    model: ScenarioTree,
    limits: Floats,
    rules: SimpleRules,
    renewed: tuple[ScenarioTree, Floats] | None,
    proven: bool = False,
) -> dict[str, Any]:
    """The fields of a `ControlLimitsPlan`, all worked out afresh from the limits as reported.

    `renewed` is `from_new_unit` with its limits, if the unit in service is used.
    """
    policy = model.policy(model.ranks_of(limits))
    totals = model.stage_totals(policy)
    cost, stated = totals.cost, or_nulls(limits)
    bound = min(model.best_policy[0], cost)
    gap = or_null(_saving(cost, bound) / bound) if bound else None if cost else 0.0
    optimal = proven or gap == 0
    savings = _savings(cost, rules)
    today = _replace_today(cost, *renewed) if renewed else None
    failures, ends_life = float(totals.failure_costs.sum()), model.chain.ends_life
    return {
        "summary": _summary(model, limits, cost, savings, today),
        "warnings": _model_warnings(model, totals) + _plan_warnings(gap, optimal, savings, today),
        "expected_cost": cost,
        "cost_parts": ControlLimitsCostParts(
            replacement=float(totals.replacement_costs.sum()),
            repair=0.0 if ends_life else failures,
            failure=failures if ends_life else 0.0,
        ),
        "lower_bound": bound,
        "gap": gap,
        "optimal": optimal,
        "control_limits": stated,
        "replaces": _REPLACES.get(model.definition.hazard.trend, "older"),
        "schedule": _schedule(model, stated, totals, policy),
        "last_stage": ControlLimitsStage(
            time=model.definition.horizon,
            expected_failures=totals.failures[-1],
            expected_cost=totals.failure_costs[-1],
        ),
        "savings": savings,
        "replace_today": today,
    }


def _saving(dearer: float, cheaper: float) -> float:
    return 0.0 if math.isclose(dearer, cheaper, rel_tol=SAME_COST) else dearer - cheaper


def _schedule(
    model: ScenarioTree, limits: list[float | None], totals: StageTotals, policy: Integers
) -> list[dict[str, Any]]:
    """The fields of each `ControlLimitsInspection`. The result checks them all in one go."""
    cut_off_ages = None if model.definition.hazard.turns else model.cut_off_ages(policy)
    times, costs = model.times.tolist(), (totals.failure_costs + totals.replacement_costs).tolist()
    replacements, failures = totals.replacements.tolist(), totals.failures.tolist()
    return [
        {
            "time": times[stage + 1],
            "control_limit": limit,
            "cut_off_ages": cut_off_ages[stage] if cut_off_ages else None,
            "replacement_probability": replacements[stage],
            "expected_failures": failures[stage],
            "expected_cost": costs[stage],
        }
        for stage, limit in enumerate(limits)
    ]


def _savings(cost: float, rules: SimpleRules) -> ControlLimitsSavings:
    def against(other: float, exact: bool) -> dict[str, Any]:
        saving = _saving(other, cost)
        return {
            "expected_cost": other,
            "saving": saving,
            "saving_share": or_null(saving / other) if other else None,
            "search": "exact" if exact else "best found",
        }

    age, single = rules.fixed_age, rules.single_limit
    keeps_none = single.kept == 0 and math.isfinite(single.replaced)
    limit = 0.0 if keeps_none else or_null((single.kept + single.replaced) / 2)
    return ControlLimitsSavings(
        never_replace=SimplerPolicy(**against(rules.never, exact=True)),
        fixed_age=FixedAgePolicy(**against(age.cost, rules.exact), age=or_null(age.replaced)),
        single_limit=SingleLimitPolicy(**against(single.cost, rules.exact), control_limit=limit),
    )


def _replace_today(cost: float, new: ScenarioTree, limits: Floats) -> ReplaceToday:
    other = new.chain.replacement + new.stage_totals(new.policy(new.ranks_of(limits))).cost
    saving = _saving(cost, other)
    return ReplaceToday(
        cheaper=saving > 0, expected_cost=other, saving=saving, control_limits=or_nulls(limits)
    )


def _summary(
    model: ScenarioTree,
    limits: Floats,
    cost: float,
    savings: ControlLimitsSavings,
    today: ReplaceToday | None,
) -> str:
    definition = model.definition
    span = f"{figure(definition.horizon)} {definition.age_unit or 'units of time'}"
    costs = f"is expected to cost {figure(cost)} over {span}"
    if np.isinf(limits).all():
        words = f"Running with no planned replacement {costs}"
    else:
        words = f"Following the limits at {counted(len(limits), 'inspection')} {costs}"
        words += f", {_compared(savings.never_replace)} never replacing"
        if savings.fixed_age.age is not None:
            words += f" and {_compared(savings.fixed_age)} replacing at the best fixed age"
    if today and today.cheaper:
        words += f"; replacing the unit today would save a further {figure(today.saving)}"
    elif today:
        words += "; replacing the unit today would not be cheaper"
    return f"{words}."


def _compared(other: SimplerPolicy) -> str:
    if other.saving > 0 and other.saving_share:
        share = "over 99%" if other.saving_share > 0.99 else percent(other.saving_share)
        return f"{share} less than"
    return f"{figure(-other.saving)} more than" if other.saving else "the same as"


def _model_warnings(model: ScenarioTree, totals: StageTotals) -> list[str]:
    definition, chain = model.definition, model.chain
    warnings = definition.condition.warnings()
    if not model.inspections:
        warnings.append(
            "No inspection falls before the horizon, so there is no limit to set. Lengthen "
            "`horizon` or shorten `interval`."
        )
    elif definition.hazard.falls:
        warnings.append(
            "The risk falls with age, as with a shape below 1, so within a state it is the younger "
            "units that are replaced: those at or under the cut-off age."
        )
    if chain.ends_life:
        new = chain.new_unit @ chain.failures[SUCCESSOR, :, :1]
        chance = float(np.append(totals.failures, new).max())
        if chance > LIKELY_FAILURE:
            warnings.append(
                f"The chance of a failure within one stage reaches {percent(chance)}. A second "
                "failure in the same stage is not counted, so the true cost is higher. Shorten "
                "`interval`, with transitions to match."
            )
        if chain.per_failure < chain.replacement:
            warnings.append(
                "A failure costs less than a planned replacement, so replacing never pays. "
                "`costs.failure` is the whole cost of a failure, the new unit included."
            )
    return warnings


def _plan_warnings(
    gap: float | None, optimal: bool, savings: ControlLimitsSavings, today: ReplaceToday | None
) -> list[str]:
    warnings = []
    if gap is not None and gap > WIDE_GAP:
        excess = percent(gap) if gap < 10 else f"{figure(gap)} times"
        warnings.append(
            f"No limits are cheaper, but they cost {excess} more than the best policy, which "
            "goes by age and state apart (`best_policy`, unless the hazard turns)."
            if optimal
            else f"These limits cost {excess} more than the best policy of any form, and cheaper "
            "limits may exist. The method `dp` looks for them, and further with a larger "
            "`node_budget`."
        )
    if savings.fixed_age.saving < 0 and savings.fixed_age.age is not None:
        warnings.append(
            f"Replacing at the fixed age {figure(savings.fixed_age.age)} is cheaper than these "
            f"limits by {figure(-savings.fixed_age.saving)}."
        )
    if today and today.cheaper:
        warnings.append(
            "Replacing the unit today is cheaper than running it to the first inspection. If you "
            "do, follow `replace_today.control_limits`."
        )
    return warnings
