"""Stored policies as rules, and which of them applies to an asset."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import Field, TypeAdapter
from sqlalchemy import Connection

from app.core.time import moment_or_none
from app.decisions.own_limits import with_own_costs
from app.solvers.control_limits.rule import StagedRule
from app.solvers.degradation_threshold.rule import ThresholdRule
from app.solvers.long_run_limit.rule import WindowRule
from app.solvers.policy import Rule
from app.store import policies
from app.store.policies import PolicyRow

_STORED: TypeAdapter[Rule] = TypeAdapter(
    Annotated[WindowRule | StagedRule | ThresholdRule, Field(discriminator="form")]
)

_MOST_REMEMBERED = 20_000
_remembered: dict[tuple[str, str | None], Rule] = {}


def rule_of(connection: Connection, policy_id: str, own_costs: str | None = None) -> Rule:
    """A policy's rule, for an asset with its `own_costs` if it has any. It is made only once."""
    if (rule := _remembered.get((policy_id, own_costs))) is None:
        if own_costs is None:
            rule = _STORED.validate_json(policies.rule_of(connection, policy_id))
        else:
            policy = policies.find(connection, policy_id)
            assert policy is not None
            rule = with_own_costs(connection, policy, rule_of(connection, policy_id), own_costs)
        if len(_remembered) >= _MOST_REMEMBERED:
            _remembered.clear()
        _remembered[policy_id, own_costs] = rule
    return rule


def applying(
    own: Sequence[PolicyRow], of_type: Sequence[PolicyRow], as_of: int | None
) -> PolicyRow | None:
    """An asset's own policy goes before its type's. Each list is oldest first.

    `as_of` takes the one that was in force then, and today's for a moment before the first.
    """
    every = [*own, *of_type]
    moment = moment_or_none(as_of)
    if moment is None or all(moment < policy.created_at for policy in every):
        return next((policy for policy in every if policy.ended_at is None), None)
    begun = (policy for policy in every if policy.created_at <= moment)
    return next((each for each in begun if each.ended_at is None or moment < each.ended_at), None)
