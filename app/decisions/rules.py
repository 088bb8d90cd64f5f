"""Stored policies as rules, and which of them applies to an asset."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Annotated

from pydantic import Field, TypeAdapter
from sqlalchemy import Connection

from app.core.time import from_microseconds
from app.solvers.control_limits.rule import StagedRule
from app.solvers.degradation_threshold.rule import ThresholdRule
from app.solvers.long_run_limit.rule import WindowRule
from app.solvers.policy import Rule
from app.store import policies
from app.store.rows import Row

_STORED: TypeAdapter[Rule] = TypeAdapter(
    Annotated[WindowRule | StagedRule | ThresholdRule, Field(discriminator="form")]
)


@lru_cache(maxsize=2048)
def _place_of(policy_id: str) -> list[Rule]:
    return []


def rule_of(connection: Connection, policy_id: str) -> Rule:
    """A policy never changes, so its rule is read once."""
    place = _place_of(policy_id)
    if not place:
        place.append(_STORED.validate_json(policies.rule_of(connection, policy_id)))
    return place[0]


def applying(own: Sequence[Row], of_type: Sequence[Row], as_of: int | None) -> Row | None:
    """An asset's own policy goes before its type's. Each list is oldest first.

    `as_of` takes the one that was in force then, and today's for a moment before the first.
    """
    every = [*own, *of_type]
    moment = None if as_of is None else from_microseconds(as_of)
    if moment is None or all(moment < policy.created_at for policy in every):
        return next((policy for policy in every if policy.ended_at is None), None)
    begun = (policy for policy in every if policy.created_at <= moment)
    return next((each for each in begun if each.ended_at is None or moment < each.ended_at), None)
