"""Storing each change of a recommendation together with its audit entry and its messages."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import Connection

from app.audit import service as audit
from app.audit.actor import Actor
from app.core.time import from_microseconds, moment_or_none
from app.decisions.schemas import ORDERS
from app.decisions.verdict import Verdict
from app.recommendations.deferring import deferral_cost
from app.recommendations.schemas import Found, Recommendation, RecommendationChange
from app.store import callbacks, recommendations
from app.store.assets import AssetRow
from app.store.recommendations import RecommendationRow, Status
from app.webhooks import service as webhooks


class Revision(NamedTuple):
    """A change of one recommendation. `before` is None for a new one."""

    asset: AssetRow
    before: RecommendationRow | None
    after: RecommendationRow
    actor: Actor
    verdict: Verdict | None = None
    """The asset's, by which a deferral is priced."""
    quiet: bool = False
    """Whether it is only stored: its version stays, and nobody is told."""


def closed(row: RecommendationRow, status: Status, why: str, now: int) -> RecommendationRow:
    """The recommendation as `dismissed`, `done` or `withdrawn`."""
    return row._replace(status=status, until=None, closed_at=now, closed_reason=why)


def reopened(row: RecommendationRow) -> RecommendationRow:
    """The recommendation as `open`, with its note and work order."""
    row = row._replace(status="open", until=None, closed_at=None, closed_reason=None)
    return row._replace(read_until=None, unit_end=None, found=None)


def shown(
    row: RecommendationRow, tag: str, asset_type: str | None, cost: float | None = None
) -> Recommendation:
    """A stored recommendation as users read it. `cost` is that of its deferral."""
    return Recommendation(
        id=row.id,
        version=row.version,
        asset=tag,
        asset_type=asset_type,
        status=row.status,
        action=row.action,
        reason=row.reason,
        due_at=moment_or_none(row.due_at),
        policy_id=row.policy_id,
        raised_at=from_microseconds(row.raised_at),
        updated_at=from_microseconds(row.updated_at),
        until=moment_or_none(row.until),
        deferral_cost=cost,
        note=row.note,
        work_order=row.work_order,
        closed_at=moment_or_none(row.closed_at),
        closed_reason=row.closed_reason,
        found=Found.model_validate_json(row.found) if row.found else None,
    )


def store_revisions(connection: Connection, revisions: Sequence[Revision], now: int) -> None:
    """Store the changes, put them on record, and queue a message about each."""
    rows, entries, messages = [], [], []
    for asset, old, row, actor, verdict, quiet in revisions:
        if quiet:
            rows.append(row)
            continue
        row = row._replace(version=row.version + 1, updated_at=now, told_due_at=row.due_at)
        rows.append(row)
        place = asset.tag, asset.asset_type
        before = shown(old, *place) if old else None
        after = shown(row, *place, deferral_cost(connection, row, asset.tag, verdict, now))
        action = f"recommendation.{_verb(old, row)}"
        entries.append(audit.Change(action, row.id, before, after, *place, actor=actor))
        news = RecommendationChange(**vars(after), previous_status=old.status if old else None)
        messages.append((asset.tag, news.model_dump_json()))
    recommendations.put(connection, rows)
    audit.record(connection, *entries)
    if messages:
        webhooks.announce(connection, "recommendation.changed", messages)
        orders = [each for each in revisions if each.after.action in ORDERS and not each.quiet]
        callbacks.hasten(connection, [each.asset.tag for each in orders])


def _verb(before: RecommendationRow | None, after: RecommendationRow) -> str:
    if before is None:
        return "raised"
    if after.status == before.status:
        return "changed"
    return "reopened" if after.status == "open" else after.status
