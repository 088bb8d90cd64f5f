"""Queries on policies. One is in force from `created_at` until `ended_at`."""

from collections.abc import Collection, Sequence
from datetime import datetime

from sqlalchemy import Connection, insert, select, update

from app.store.bulk import among
from app.store.plant_tables import assets, policies
from app.store.rows import Row, matching, new_id, newest_first

_LISTED = [column for column in policies.c if column.name != "rule"]
_NAMED = select(*_LISTED, assets.c.tag).select_from(
    policies.outerjoin(assets, policies.c.asset == assets.c.serial)
)


def add(connection: Connection, **values: object) -> str:
    policy_id = new_id("pol")
    connection.execute(insert(policies).values(id=policy_id, **values))
    return policy_id


def end(connection: Connection, moment: datetime, **which: object) -> None:
    still_open = policies.c.ended_at.is_(None), *matching(policies, **which)
    connection.execute(update(policies).where(*still_open).values(ended_at=moment))


def find(connection: Connection, policy_id: str) -> Row | None:
    return connection.execute(_NAMED.where(policies.c.id == policy_id)).first()


def rule_of(connection: Connection, policy_id: str) -> str:
    rule: str = connection.execute(select(policies.c.rule).filter_by(id=policy_id)).scalar_one()
    return rule


def covering(
    connection: Connection, serials: Collection[int], types: Collection[str]
) -> Sequence[Row]:
    """Every policy, ended or not, of these assets and types, oldest first."""
    own = among(connection, policies.c.asset, serials)
    query = select(*_LISTED).where(own | among(connection, policies.c.asset_type, types))
    return connection.execute(query.order_by(policies.c.serial)).all()


def page(
    connection: Connection,
    before: int | None,
    limit: int,
    tag: str | None,
    asset_type: str | None,
    in_force: bool | None,
) -> tuple[Sequence[Row], int | None]:
    query = _NAMED.where(*matching(assets, tag=tag), *matching(policies, asset_type=asset_type))
    if in_force is not None:
        query = query.where(policies.c.ended_at.is_(None) == in_force)
    return newest_first(connection, query, before, limit)
