"""Queries on policies. One is in force from `created_at` until `ended_at`."""

from collections.abc import Collection
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Connection, insert, or_, select, update

from app.store.assets import of_type
from app.store.plant_tables import assets, policies
from app.store.prepared import Prepared, among_given
from app.store.rows import matching, new_id, newest_first, typed_or_none


class PolicyRow(NamedTuple):
    """A policy without its rule, which may be large."""

    serial: int
    id: str
    asset_type: str | None
    asset: int | None
    """The serial of the one asset that it is for."""
    tag: str | None
    """That asset's tag."""
    job_id: str
    fit: str | None
    """The job that fitted its model, unless that was typed in."""
    kind: str
    lead_time: float
    starts_at: datetime | None
    created_at: datetime
    ended_at: datetime | None
    warnings: str
    """A JSON array."""


_POLICIES = select(
    *(assets.c.tag if name == "tag" else policies.c[name] for name in PolicyRow._fields)
).select_from(policies.outerjoin(assets, policies.c.asset == assets.c.serial))
_COVERING = Prepared(
    _POLICIES.where(
        or_(among_given(policies.c.asset, "serials"), among_given(policies.c.asset_type, "types"))
    ).order_by(policies.c.serial)
)


def add(connection: Connection, **values: object) -> str:
    """Store a policy, and return its id."""
    policy_id = new_id("pol")
    connection.execute(insert(policies).values(id=policy_id, **values))
    return policy_id


def end(connection: Connection, moment: datetime, **which: object) -> None:
    """End the policies in force whose columns have these values."""
    still_open = policies.c.ended_at.is_(None), *matching(policies, **which)
    connection.execute(update(policies).where(*still_open).values(ended_at=moment))


def find(connection: Connection, policy_id: str) -> PolicyRow | None:
    """The policy that has this id, if there is one."""
    return typed_or_none(PolicyRow, connection.execute(_POLICIES.where(policies.c.id == policy_id)))


def rule_of(connection: Connection, policy_id: str) -> str:
    """A policy's rule, as JSON."""
    rule: str = connection.execute(select(policies.c.rule).filter_by(id=policy_id)).scalar_one()
    return rule


def covering(
    connection: Connection, serials: Collection[int], types: Collection[str]
) -> list[PolicyRow]:
    """Every policy, ended or not, of these assets and types, oldest first."""
    return _COVERING.typed(PolicyRow, connection, serials=serials, types=types)


def page(
    connection: Connection,
    before: int | None,
    limit: int,
    tag: str | None,
    asset_type: str | None,
    in_force: bool | None,
) -> tuple[list[PolicyRow], int | None]:
    """A page of policies, newest first, and where the next starts."""
    query = _POLICIES.where(*matching(assets, tag=tag), *of_type(policies.c.asset_type, asset_type))
    if in_force is not None:
        query = query.where(policies.c.ended_at.is_(None) == in_force)
    return newest_first(connection, query, before, limit, PolicyRow)
