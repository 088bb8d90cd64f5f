"""The tables and queries of the watch on each policy, and of proposals."""

from collections.abc import Collection
from datetime import datetime
from typing import Literal, NamedTuple

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Connection,
    ForeignKey,
    Integer,
    Table,
    Text,
    false,
    insert,
    select,
    update,
)

from app.store.assets import of_type
from app.store.bulk import among
from app.store.clock import UtcTime
from app.store.plant_tables import assets, policies
from app.store.rows import columns_of, matching, new_id, newest_first, typed, typed_or_none
from app.store.tables import identity, jobs, metadata

ProposalStatus = Literal["pending", "accepted", "rejected", "lapsed"]

watches = Table(
    "watches",
    metadata,
    Column("policy_id", ForeignKey(policies.c.id, ondelete="CASCADE"), primary_key=True),
    Column("candidate", Text),
    Column("since", BigInteger, nullable=False),
    Column("check_at", BigInteger, nullable=False),
    Column("checked_at", BigInteger),
    Column("drifted", Boolean, nullable=False, server_default=false()),
    Column("summary", Text),
    Column("refits", Integer, nullable=False, server_default="0"),
    Column("refitted_at", BigInteger),
    Column("job_id", ForeignKey(jobs.c.id, ondelete="SET NULL"), index=True),
    Column("running", Boolean, nullable=False, server_default=false()),
    Column("outcome", Text),
)

proposals = Table(
    "proposals",
    metadata,
    *identity(),
    Column("policy_id", ForeignKey(policies.c.id, ondelete="CASCADE"), nullable=False, index=True),
    Column("job_id", ForeignKey(jobs.c.id), nullable=False, index=True),
    Column("status", Text, nullable=False, index=True),
    Column("cause", Text, nullable=False),
    Column("reason", Text, nullable=False),
    Column("created_at", UtcTime, nullable=False),
    Column("decided_at", UtcTime),
    Column("new_policy_id", Text),
)


class WatchRow(NamedTuple):
    """What is remembered of the watch on one policy."""

    policy_id: str
    candidate: str | None
    """The sort of rule that a person chose from a contest. Its refits keep to it."""
    since: int
    check_at: int
    """When it is next looked at."""
    checked_at: int | None
    drifted: bool
    summary: str | None
    refits: int
    """How many have been started."""
    refitted_at: int | None
    job_id: str | None
    """The latest job of the last refit."""
    running: bool
    outcome: str | None


class ProposalRow(NamedTuple):
    """A proposal, with the type or asset of its policy."""

    serial: int
    id: str
    policy_id: str
    asset_type: str | None
    asset: str | None
    job_id: str
    status: ProposalStatus
    cause: str
    reason: str
    created_at: datetime
    decided_at: datetime | None
    new_policy_id: str | None


_PROPOSALS = select(
    *columns_of(ProposalRow, proposals), policies.c.asset_type, assets.c.tag.label("asset")
).select_from(proposals.join(policies).outerjoin(assets, policies.c.asset == assets.c.serial))


def begin(
    connection: Connection, policy_id: str, candidate: str | None, since: int, check_at: int
) -> None:
    """Start the watch on a new policy."""
    values = {"candidate": candidate, "since": since, "check_at": check_at}
    connection.execute(insert(watches).values(policy_id=policy_id, **values))


def of_policies(connection: Connection, policy_ids: Collection[str]) -> dict[str, WatchRow]:
    """The watch on each of these policies."""
    query = select(watches).where(among(connection, watches.c.policy_id, policy_ids))
    return {row.policy_id: row for row in typed(WatchRow, connection.execute(query))}


def due(connection: Connection, now: int) -> list[WatchRow]:
    """The watches on policies in force that are due a look, or whose refit's job has ended."""
    joined = watches.join(policies).outerjoin(jobs, watches.c.job_id == jobs.c.id)
    query = select(watches).select_from(joined)
    has_ended = jobs.c.id.is_(None) | jobs.c.finished_at.is_not(None)
    wanted = (watches.c.running & has_ended) | (~watches.c.running & (watches.c.check_at <= now))
    query = query.where(policies.c.ended_at.is_(None), wanted).order_by(watches.c.check_at)
    return typed(WatchRow, connection.execute(query))


def advance(connection: Connection, row: WatchRow, **values: object) -> bool:
    """Change a watch, unless another copy has changed it since `row` was read."""
    known = row.policy_id, row.check_at, row.refits, row.running, row.job_id
    names = "policy_id", "check_at", "refits", "running", "job_id"
    unchanged = [watches.c[name] == value for name, value in zip(names, known, strict=True)]
    return connection.execute(update(watches).where(*unchanged).values(values)).rowcount == 1


def add_proposal(connection: Connection, **values: object) -> str:
    """Store a pending proposal, and return its id."""
    proposal_id = new_id("pro")
    connection.execute(insert(proposals).values(id=proposal_id, status="pending", **values))
    return proposal_id


def change_proposal(connection: Connection, proposal_id: str, **values: object) -> None:
    """Give a proposal other values."""
    connection.execute(update(proposals).filter_by(id=proposal_id).values(values))


def find_proposal(connection: Connection, proposal_id: str) -> ProposalRow | None:
    """The proposal that has this id, if there is one."""
    query = _PROPOSALS.where(proposals.c.id == proposal_id)
    return typed_or_none(ProposalRow, connection.execute(query))


def orphaned_proposals(connection: Connection) -> list[ProposalRow]:
    """The pending proposals whose policy has ended."""
    query = _PROPOSALS.where(proposals.c.status == "pending", policies.c.ended_at.is_not(None))
    return typed(ProposalRow, connection.execute(query))


def proposal_page(
    connection: Connection,
    before: int | None,
    limit: int,
    asset_type: str | None = None,
    **equal: str | None,
) -> tuple[list[ProposalRow], int | None]:
    """A page by type, `status` or `policy_id`, newest first, and where the next starts."""
    filters = *matching(proposals, **equal), *of_type(policies.c.asset_type, asset_type)
    return newest_first(connection, _PROPOSALS.where(*filters), before, limit, ProposalRow)
