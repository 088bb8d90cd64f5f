"""The best long-run policy by its objective, at its true costs, and in words."""

import math
from dataclasses import replace

import numpy as np

from app.core.arrays import Floats, or_null
from app.core.fields import LARGEST
from app.core.progress import Progress
from app.core.wording import figure, per, percent
from app.solvers.errors import InvalidInput
from app.solvers.lifetime.costs import UnitCosts
from app.solvers.long_run_limit.ceiling import under_ceiling
from app.solvers.long_run_limit.cost_model import CostModel
from app.solvers.long_run_limit.curves import cost_by_age, cost_by_limit
from app.solvers.long_run_limit.cycle import first_ages
from app.solvers.long_run_limit.definition import LongRunLimitDefinition, ReplaceAt
from app.solvers.long_run_limit.options import LongRunLimitExactOptions
from app.solvers.long_run_limit.results import LongRunLimitExactResult, LongRunPolicy
from app.solvers.long_run_limit.search import Plan, best_plan, is_a_limit, never_replacing, priced


def solve(
    definition: LongRunLimitDefinition, options: LongRunLimitExactOptions, progress: Progress
) -> LongRunLimitExactResult:
    """Find the best policy, or that running to failure is best."""
    model, aim = _true_and_aimed_at(definition)
    any_time, ceiling = definition.replace_at == "any_time", definition.max_failure_probability
    aimed_never = never_replacing(aim)
    best = best_plan(aim, any_time, aimed_never)
    if ceiling is not None:
        best = under_ceiling(aim, any_time, best, ceiling, progress.part(0.1, 0.8))
    if not math.isfinite(best.cost_rate):
        detail = "Under this hazard a unit fails at once. Check `scale` and `log_risk`."
        raise InvalidInput(detail, "definition", "hazard")
    progress(0.8)
    same = aim is model
    never = aimed_never if same else never_replacing(model)
    plan = best if same and ceiling is None else priced(model, best.windows)
    tally = priced(model.undiscounted, best.windows).tally if model.discount_rate else plan.tally
    policy = policy_of(model, plan, tally, definition.replace_at, pays=bool(best.windows))
    ours = policy.cost_rate if same else float(aim.cost_rate(tally))
    saving = 1 - ours / aimed_never.cost_rate if 0 < aimed_never.cost_rate < math.inf else None
    limit = _limit(aim, best) if best.windows and any_time else None
    by_limit, inspecting = any_time and is_a_limit(aim), policy.cost_rate - plan.cost_rate
    result = LongRunLimitExactResult(
        **dict(policy),
        summary="",
        control_limit=limit,
        solved_by="fixed_point" if by_limit else "backward_induction",
        run_to_failure_cost_rate=or_null(never.cost_rate),
        saving=saving if best.windows or saving is None else 0.0,
        discounted_cost=policy.cost_rate / model.discount_rate if model.discount_rate else None,
        availability=_availability(model, tally) if definition.downtime else None,
        cost_by_age=cost_by_age(model, tally[0], any_time, inspecting),
        cost_by_limit=cost_by_limit(model, limit, tally[0], inspecting)
        if limit and by_limit
        else [],
    )
    result.summary = _summary(definition, result)
    given = definition.condition.warnings() if definition.condition else []
    result.warnings = given + best.warnings + _warnings(model, result)
    return result


def policy_of(
    model: CostModel, plan: Plan, tally: Floats, replace_at: ReplaceAt, pays: bool
) -> LongRunPolicy:
    """A plan as it is reported, given its undiscounted tally. If it pays, it is inspected."""
    costs, failures = model.costs, float(model.failures(tally))
    if costs.ends_life and not plan.windows:
        failures = 1.0
    by_mode = dict(zip(model.modes, np.minimum(tally[1:], 1.0).tolist(), strict=False))
    inspecting = (costs.inspection or 0.0) / model.wear.interval if pays else 0.0
    return LongRunPolicy(
        cost_rate=plan.cost_rate + inspecting,
        cycle_length=or_null(float(model.undiscounted.time(tally))),
        failure_probability=min(failures, 1.0) if costs.ends_life else None,
        failure_probability_by_mode=by_mode if any(by_mode) else None,
        failures_per_cycle=or_null(failures),
        run_to_failure=not pays,
        replace_at=replace_at,
        replacement_age_by_state=first_ages(plan.windows, model.wear.states),
        replacement_windows=plan.windows,
    )


def _true_and_aimed_at(definition: LongRunLimitDefinition) -> tuple[CostModel, CostModel]:
    """The model with the true costs, and that whose cost rate is the objective."""
    stopped = definition.downtime
    model = CostModel(
        definition.wear, definition.costs, definition.repair_hazard, definition.discount_rate
    )
    if stopped is None:
        return model, model
    true = replace(model, downtime=(stopped.planned, stopped.failure))
    if definition.objective == "cost":
        return true, true
    # With downtime as the price, the cost rate is downtime over running time.
    prices = UnitCosts(replacement=stopped.planned, failure=stopped.failure)
    return true, replace(model.undiscounted, costs=prices)


def _availability(model: CostModel, tally: Floats) -> float:
    return float(tally[0] / model.undiscounted.time(tally)) if tally[0] < math.inf else 1.0


def _limit(model: CostModel, plan: Plan) -> float | None:
    """The hazard at which running on costs as much as the policy, if that is the whole rule."""
    wear = model.wear
    if not model.one_crossing or wear.hazard.falls or any(w.until_age for w in plan.windows):
        return None
    limit = model.limit(plan.cost_rate)
    if wear.hazard.rises:
        ages = model.ages_at(limit)
    else:
        ages = np.where(wear.risks * wear.hazard.rate(0.0) >= limit, 0.0, math.inf)
    found = [math.inf if age is None else age for age in first_ages(plan.windows, wear.states)]
    same = np.allclose(np.minimum(found, LARGEST), np.minimum(ages, LARGEST), rtol=1e-6, atol=0)
    return limit if same else None


def _summary(definition: LongRunLimitDefinition, result: LongRunLimitExactResult) -> str:
    unit = f" {definition.age_unit}" if definition.age_unit else ""
    cost = f"{figure(result.cost_rate)} {per(definition.age_unit)}"
    if result.availability is not None:
        cost += f" and an availability of {result.availability:.2%}"
    if result.run_to_failure:
        return f"Run to failure, at a cost of {cost}: no planned replacement pays."
    if definition.wear.states == 1:
        rule = f"at age {figure(result.replacement_windows[0].from_age)}{unit}"
    elif result.control_limit is not None:
        rule = f"when the hazard reaches {figure(result.control_limit)}"
    else:
        rule = "at the ages listed for each state"
    if not result.saving:
        return f"Replace {rule}, at a cost of {cost}."
    against = f"{percent(abs(result.saving))} {'less' if result.saving > 0 else 'more'}"
    if definition.objective == "availability":
        against = f"with {against} downtime"
    elif result.availability is not None:
        against = f"costing {against}"
    return f"Replace {rule}, at a cost of {cost}, {against} than running to failure."


def _warnings(model: CostModel, result: LongRunLimitExactResult) -> list[str]:
    costs, hazard, found = model.costs, model.wear.hazard, []
    if costs.ends_life and max(map(costs.of_mode, model.modes)) <= costs.replacement:
        found.append(
            "A failure costs no more than a planned replacement. `costs.failure` is the whole "
            "cost of a failure, with the new unit and the lost production."
        )
    elif not model.ends_unaided and hazard.rate(math.inf) == 0:
        found.append(
            "Under this hazard, as with a shape below 1, a repaired unit fails ever more rarely, "
            "so the cost rate tends to 0. Do not budget on that: `control_limits` gives the cost "
            "over a horizon."
        )
    elif costs.ends_life and result.run_to_failure_cost_rate == 0:
        found.append(
            "The mean life is infinite under this hazard, so running to failure costs 0 in the "
            "long run. Do not budget on that: give a `discount_rate`, or another distribution."
        )
    if not result.run_to_failure and result.saving is not None:
        if result.saving < 0:
            found.append(
                f"Running to failure would cost {percent(result.saving / (result.saving - 1))} "
                "less: it pays for no inspections, and keeps to no ceiling on failures."
            )
        elif result.saving < 0.01:
            found.append("The policy saves under 1% against running to failure, which is simpler.")
    if any(window.until_age is not None for window in result.replacement_windows):
        may_fall = any(each.falls or each.turns for each in model.counted)
        cause = "the hazard falls with age" if may_fall else "the state may yet improve"
        found.append(
            f"In some states a younger unit is replaced and an older one kept, because {cause}. "
            "Follow `replacement_windows`, not only `replacement_age_by_state`."
        )
    return found
