"""The table of recommendations, and its queries. Filters are those of `assets.chosen`."""

from collections.abc import Collection, Sequence
from typing import Literal, NamedTuple

from sqlalchemy import (
    BigInteger,
    CheckConstraint,
    Column,
    Connection,
    ForeignKey,
    Index,
    Integer,
    Table,
    Text,
    bindparam,
    func,
    select,
    text,
)

from app.store import bulk
from app.store.assets import chosen
from app.store.plant_tables import assets
from app.store.prepared import Prepared, among_given
from app.store.rows import columns_of, matching
from app.store.tables import identity, metadata

Status = Literal["open", "acknowledged", "deferred", "dismissed", "done", "withdrawn"]
Work = Literal["failed", "replace", "plan"]

_LIVE = text("closed_at IS NULL")

recommendations = Table(
    "recommendations",
    metadata,
    *identity(),
    Column("asset", BigInteger, ForeignKey(assets.c.serial, ondelete="CASCADE"), nullable=False),
    Column("status", Text, nullable=False),
    Column("version", Integer, nullable=False),
    Column("action", Text, nullable=False),
    Column("reason", Text, nullable=False),
    Column("policy_id", Text, index=True),
    Column("unit_start", BigInteger),
    Column("due_at", BigInteger),
    Column("told_due_at", BigInteger),
    Column("raised_at", BigInteger, nullable=False),
    Column("updated_at", BigInteger, nullable=False),
    Column("until", BigInteger),
    Column("note", Text),
    Column("work_order", Text),
    Column("closed_at", BigInteger),
    Column("closed_reason", Text),
    Column("read_until", BigInteger),
    Column("unit_end", BigInteger),
    Column("found", Text),
    CheckConstraint(
        "(status IN ('open', 'acknowledged', 'deferred')) = (closed_at IS NULL)", "closed"
    ),
    CheckConstraint("(status = 'deferred') = (until IS NOT NULL)", "deferred"),
    Index(None, "asset", "serial"),
    Index(
        "one_live_recommendation", "asset", unique=True, sqlite_where=_LIVE, postgresql_where=_LIVE
    ),
)


class RecommendationRow(NamedTuple):
    """A recommendation. One that is not closed is its asset's latest."""

    id: str
    asset: int
    status: Status
    version: int
    action: Work
    reason: str
    policy_id: str | None
    unit_start: int | None
    """When the unit that it is about was put in, if that is on record."""
    due_at: int | None
    told_due_at: int | None
    """As subscribers were last told."""
    raised_at: int
    updated_at: int
    until: int | None = None
    note: str | None = None
    work_order: str | None = None
    closed_at: int | None = None
    closed_reason: str | None = None
    read_until: int | None = None
    """If it is dismissed: the readings up to this time were known then."""
    unit_end: int | None = None
    """If it is done: when its unit came out."""
    found: str | None = None
    """If it is done: what was found, as JSON."""


class ListedRecommendation(NamedTuple):
    """A recommendation with its place in the list, and its asset's tag and type."""

    serial: int
    tag: str
    asset_type: str | None
    row: RecommendationRow


_COLUMNS = columns_of(RecommendationRow, recommendations)
_WITH_ASSETS = recommendations.join(assets)
_RAISED = (
    among_given(recommendations.c.asset, "serials"),
    recommendations.c.raised_at <= bindparam("raised_by"),
)
_LATEST = select(func.max(recommendations.c.serial)).where(*_RAISED).correlate(None)
_BEARING_ON = Prepared(
    select(*_COLUMNS)
    .where(
        *_RAISED,
        recommendations.c.serial.in_(_LATEST.group_by(recommendations.c.asset))
        | (recommendations.c.status == "dismissed"),
    )
    .order_by(recommendations.c.serial)
)


def put(connection: Connection, rows: Sequence[RecommendationRow]) -> None:
    """Store recommendations in order, each in place of any that has its id."""
    bulk.put(connection, recommendations, RecommendationRow._fields, rows, ["id"])


def bearing_on(
    connection: Connection, serials: Collection[int], raised_by: int
) -> dict[int, list[RecommendationRow]]:
    """Of those raised by a time, each asset's latest and those dismissed before it, in order."""
    found: dict[int, list[RecommendationRow]] = {serial: [] for serial in serials}
    for row in _BEARING_ON.typed(
        RecommendationRow, connection, serials=serials, raised_by=raised_by
    ):
        found[row.asset].append(row)
    return found


def listed(
    connection: Connection,
    before: int | None = None,
    limit: int | None = None,
    *,
    ids: Collection[str] | None = None,
    live: bool | None = None,
    status: str | None = None,
    action: str | None = None,
    work_order: str | None = None,
    policy_id: str | None = None,
    **filters: str | None,
) -> list[ListedRecommendation]:
    """Newest first, from before the serial `before`."""
    column = recommendations.c
    own = {"status": status, "action": action, "work_order": work_order, "policy_id": policy_id}
    query = select(column.serial, assets.c.tag, assets.c.asset_type, *_COLUMNS)
    query = query.select_from(_WITH_ASSETS).where(*chosen(**filters))
    query = query.where(*matching(recommendations, **own))
    if ids is not None:
        query = query.where(bulk.among(connection, column.id, ids))
    if live is not None:
        query = query.where(column.closed_at.is_(None) if live else column.closed_at.is_not(None))
    if before is not None:
        query = query.where(column.serial < before)
    rows = connection.execute(query.order_by(column.serial.desc()).limit(limit))
    return [
        ListedRecommendation(serial, tag, kind, RecommendationRow(*rest))
        for serial, tag, kind, *rest in rows
    ]


def deferrals(connection: Connection, now: int, **filters: str | None) -> dict[str, int]:
    """By tag, the time after `now` until which each asset's work is deferred."""
    query = select(assets.c.tag, recommendations.c.until).select_from(_WITH_ASSETS)
    query = query.where(recommendations.c.closed_at.is_(None), recommendations.c.until > now)
    return {row.tag: row.until for row in connection.execute(query.where(*chosen(**filters)))}
