"""The limits of an asset that has costs of its own: its type's model, solved again with them."""

import json
from typing import Any

import numpy as np
from sqlalchemy import Connection

from app.solvers.errors import InvalidInput
from app.solvers.kind import LONG
from app.solvers.lifetime.costs import UnitCosts
from app.solvers.long_run_limit.results import LongRunLimitExactResult
from app.solvers.long_run_limit.rule import WindowRule
from app.solvers.model import Model
from app.solvers.policy import HazardRule, Rule
from app.solvers.registry import KINDS, parse_problem, solve
from app.store import jobs, models
from app.store.policies import PolicyRow

_HOW_IT_READS = ("grading", "signal", "window")


def with_own_costs(connection: Connection, policy: PolicyRow, rule: Rule, own_costs: str) -> Rule:
    """A type's rule for an asset with these costs, given as JSON. It is solved in this process.

    Where that cannot be done it is the type's rule, with the reason as its `caveat`.
    """
    if policy.asset is not None or rule.costs is None:
        return rule  # A policy for one asset was solved for it.
    usual = rule.costs.model_dump(exclude_none=True)
    costs = usual | {name: cost for name, cost in json.loads(own_costs).items() if name in usual}
    if costs == usual:
        return rule
    try:
        solved = _solved(connection, policy.job_id, rule, costs)
    except InvalidInput as error:
        return rule.model_copy(update={"caveat": f"Its own costs could not be used. {error}"})
    kept = {name: getattr(rule, name) for name in _HOW_IT_READS if hasattr(solved, name)}
    return type(solved).model_validate(dict(solved) | kept | {"costs": UnitCosts(**costs)})


def _solved(connection: Connection, job_id: str, rule: Rule, costs: dict[str, Any]) -> Rule:
    job = jobs.find(connection, job_id)
    assert job is not None
    by_position = _has_position_signals(connection, job_id) and bool(rule.signals)
    is_fit = KINDS[job.kind].method(job.method).model is not None
    # A fit's lives need not be fitted again, unless each group of positions has its own chain.
    if is_fit and isinstance(rule, HazardRule) and not (by_position and _states_move(rule)):
        model = rule.model_dump(
            include={"age_unit", "hazard", "repair_hazard", "condition", "interval"}
        )
        definition = model | {"replace_at": "inspections" if rule.signals else "any_time"}
        if "failure" in costs and not model.get("repair_hazard"):  # The records hold no repair.
            costs = {name: cost for name, cost in costs.items() if name != "repair"}
        if by_position:
            return _by_group(rule, definition | {"costs": costs})
        problem = parse_problem("long_run_limit", definition | {"costs": costs})
    else:
        given = jobs.find_input(connection, job_id)
        assert given is not None
        definition = json.loads(given.resolved or given.definition)
        definition["costs"] |= costs
        problem = parse_problem(job.kind, definition, job.method, json.loads(given.options))
    if problem.size >= LONG:
        raise InvalidInput("That is a long job: run it, and put it in force for this asset.")
    assert problem.kind.assess is not None
    return problem.kind.assess(definition | {"costs": costs}, problem.solve())


def _has_position_signals(connection: Connection, job_id: str) -> bool:
    row = models.find(connection, job_id)
    return row is not None and bool(Model.model_validate_json(row.model).position_signals)


def _states_move(rule: HazardRule) -> bool:
    chain = rule.condition
    return chain is not None and not np.array_equal(chain.transition, np.eye(rule.wear.states))


def _by_group(rule: HazardRule, definition: dict[str, Any]) -> Rule:
    """Solve each state alone, since a position's state passes to its new units."""
    chain = rule.condition
    assert chain is not None
    windows = []
    for state, log_risk in enumerate(chain.log_risks(rule.wear.states).tolist()):
        alone = {"condition": {"log_risk": [log_risk], "transition": [[1.0]]}}
        result = solve("long_run_limit", definition | alone | {"replace_at": "any_time"})
        assert isinstance(result, LongRunLimitExactResult)
        windows += [each.model_copy(update={"state": state}) for each in result.replacement_windows]
    model = {name: getattr(rule, name) for name in HazardRule.model_fields}
    return WindowRule(**model, replace_at="any_time", windows=windows)
