"""The methods `dp` and `decide`."""

import math
from dataclasses import replace
from typing import Literal

from app.core.arrays import or_null
from app.core.progress import Progress
from app.core.wording import figure
from app.solvers.repair_or_replace.definition import RepairOrReplaceDefinition
from app.solvers.repair_or_replace.forms import form_of
from app.solvers.repair_or_replace.histories import look_up
from app.solvers.repair_or_replace.model import NEW, mean_quote, repaired
from app.solvers.repair_or_replace.optimum import (
    cost_fields,
    cost_in_words,
    optimum,
    question_of,
    warnings_on,
)
from app.solvers.repair_or_replace.options import (
    RepairOrReplaceDecideOptions,
    RepairOrReplaceDpOptions,
)
from app.solvers.repair_or_replace.policy import RepairPolicy
from app.solvers.repair_or_replace.results import (
    RepairOrReplaceDecideResult,
    RepairOrReplaceDpResult,
)
from app.solvers.repair_or_replace.simulate import lookup_of
from app.solvers.repair_or_replace.solution import RepairCase, Solution
from app.solvers.repair_or_replace.tables import PolicyTables, as_policy, from_policy, rules_of

_TOO_CLOSE_FOR_TABLES = 0.01  # As a share of the cost of a failure.


def dp(
    definition: RepairOrReplaceDefinition, options: RepairOrReplaceDpOptions, progress: Progress
) -> RepairOrReplaceDpResult:
    """Find the best repair limits and preventive ages, and their cost."""
    question = question_of(definition, options.tolerance, progress)
    solution = optimum(definition, question)
    rules = rules_of(question, solution)
    warnings = warnings_on(question, solution)
    if rules.repairs_older:
        warnings.append(
            "This unit improves with age, so an old one may be worth repairing where a young one "
            "is not. Go by `repair_limit`: `replace_from_age` is only the first age of replacement."
        )
    costs = cost_fields(definition, solution.cost, solution.relative_value)
    cost = costs["cost_rate"] if costs["expected_cost"] is None else costs["expected_cost"]
    at_once = solution.planned <= question.state.age
    age = definition.start.age if at_once else or_null(solution.planned * definition.hazard.scale)
    advice = _at_failure(definition, solution, rules) + _while_working(definition, age)
    return RepairOrReplaceDpResult(
        summary=f"{advice}, for {cost_in_words(definition, cost)}.",
        warnings=warnings,
        cut_short=solution.cut_short,
        **costs,
        form=form_of(definition),
        preventive_age=age,
        replace_at_failure=solution.replace_at_failure,
        error_estimate=solution.error,
        policy=as_policy(rules, definition.hazard.scale),
    )


def _at_failure(
    definition: RepairOrReplaceDefinition, solution: Solution, rules: PolicyTables
) -> str:
    if "repair" not in definition.actions or solution.replace_at_failure == 1:
        return "Replace at every failure"
    if solution.replace_at_failure:
        return f"Replace at failure number {solution.replace_at_failure} and repair those before it"
    if rules.repair_limit is None:
        return "Repair every failure"
    if rules.replace_from_age is None:
        return "Repair a failure if its quote is within the repair limit"
    if rules.repairs_older:
        return "Repair a failure if its mean quote is within the repair limit"
    ages = rules.replace_from_age.values * definition.hazard.scale
    if ages.min() == math.inf:
        return "Repair every failure"
    if ages.max() == 0:
        return "Replace at every failure"
    limit = f"age {figure(ages.item())}" if ages.size == 1 else "the age limit"
    return f"Repair a unit that fails before {limit}"


def _while_working(definition: RepairOrReplaceDefinition, age: float | None) -> str:
    if "preventive" not in definition.actions:
        return ""
    if age is None:
        return ", and plan no replacement for this unit"
    if age <= definition.start.age:
        return ", and replace this unit now"
    unit = f" {definition.age_unit}" if definition.age_unit else ""
    return f", and replace this unit at age {figure(age)}{unit} if it has not failed by then"


def decide(
    definition: RepairOrReplaceDefinition, options: RepairOrReplaceDecideOptions, progress: Progress
) -> RepairOrReplaceDecideResult:
    """Hold the quote for a unit that has just failed against its repair limit."""
    failed = question_of(definition, options.tolerance, progress)
    model, may_repair = failed.model, "repair" in definition.actions
    state = repaired(model, failed.state) if may_repair else NEW
    if options.policy:
        return _looked_up(definition, options.policy, options.quote, failed, state.age)
    question = replace(failed, state=state, for_limit=definition.chooses_at_failure)
    solution = optimum(definition, question)

    quote = solution.mean_quote if options.quote is None else options.quote
    if quote is None:
        quote = mean_quote(model, failed.state)
    limit = None
    if definition.chooses_at_failure:
        limit = model.failure - model.breakdown - solution.relative_value
    repairs = may_repair and (limit is None or quote <= limit)
    action: Literal["repair", "replace"] = "repair" if repairs else "replace"
    paid = model.breakdown + quote + solution.relative_value if repairs else model.failure
    return RepairOrReplaceDecideResult(
        summary=_verdict(action, quote, limit),
        warnings=warnings_on(question, replace(solution, age_converged=True)),
        cut_short=solution.cut_short,
        action=action,
        repair_limit=limit,
        saving=None if limit is None else abs(limit - quote),
        quote=quote,
        **cost_fields(definition, solution.cost, paid),
        form=form_of(definition),
        error_estimate=solution.error,
    )


def _looked_up(
    definition: RepairOrReplaceDefinition,
    policy: RepairPolicy,
    offer: float | None,
    failed: RepairCase,
    age_if_repaired: float,
) -> RepairOrReplaceDecideResult:
    quote = mean_quote(failed.model, failed.state) if offer is None else offer
    failures, limit = definition.start.failures, None
    repairs = failures + 1 < (policy.replace_at_failure or math.inf)
    if repairs and (table := from_policy(policy, definition.hazard.scale).repair_limit):
        age = age_if_repaired if table.age_at == "restart" else failed.state.age
        limit = or_null(look_up(lookup_of(table), failures, failed.horizon or 0.0, age, math.inf))
        repairs = limit is None or quote <= limit
    action: Literal["repair", "replace"] = "repair" if repairs else "replace"
    by_count = f"{action.capitalize()}: so says the policy at failure number {failures + 1}."
    close = limit is not None and abs(limit - quote) < _TOO_CLOSE_FOR_TABLES * failed.model.failure
    doubt = "The quote is too near the limit to trust a table. Leave out `policy` to solve exactly."
    return RepairOrReplaceDecideResult(
        summary=by_count if limit is None else _verdict(action, quote, limit),
        warnings=[doubt] if close else [],
        action=action,
        repair_limit=limit,
        saving=None if limit is None else abs(limit - quote),
        quote=quote,
        expected_cost=None,
        cost_rate=None,
        form=form_of(definition),
        error_estimate=None,
    )


def _verdict(action: str, quote: float, limit: float | None) -> str:
    if limit is None:
        return f"{action.capitalize()}: `actions` allows nothing else at a failure."
    saving = figure(abs(limit - quote))
    if limit < 0:
        return f"Replace: not even a free repair would pay, and replacing saves {saving}."
    side, doing = ("within", "repairing") if action == "repair" else ("above", "replacing")
    return (
        f"{action.capitalize()}: the quote of {figure(quote)} is {side} the limit of "
        f"{figure(limit)}, so {doing} saves {saving}."
    )
