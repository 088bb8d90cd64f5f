"""Queries on stored decisions and their history. Filters are those of `assets.chosen`."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, bindparam, func, select, tuple_, update

from app.core.time import EARLIEST, LATEST
from app.store import bulk
from app.store.assets import chosen
from app.store.plant_tables import assets, decision_changes, decisions
from app.store.prepared import Prepared, among_given
from app.store.rows import Query, columns_of, newest_first, typed


class DecisionRow(NamedTuple):
    """An asset's decision, which is true from `decided_at` until `review_at`."""

    asset: int
    urgency: int
    due_at: int
    decided_at: int
    review_at: int
    announced: str
    """The action that subscribers were last told."""
    verdict: str
    """As JSON."""
    changed_at: int
    """When the asset's records last changed."""


class ListedDecision(NamedTuple):
    """A decision with its asset's tag and type."""

    tag: str
    asset_type: str | None
    decided_at: int
    verdict: str


class ChangeRow(NamedTuple):
    """A change of decision, as it was announced."""

    serial: int
    change: str
    """As JSON."""


class DueRange(NamedTuple):
    """Due times from one to another, both included. No due time counts as `LATEST`."""

    since: int = EARLIEST
    until: int = LATEST

    def holds(self, due_at: int) -> bool:
        """Whether a due time is in the range."""
        return self.since <= due_at <= self.until


ANY_TIME = DueRange()

_WITH_ASSETS = decisions.join(assets)
_PLACE = decisions.c.urgency, decisions.c.due_at
_OWN = among_given(decisions.c.asset, "serials")
_OF_ASSETS = Prepared(select(*columns_of(DecisionRow, decisions)).where(_OWN))
_EXPIRED = Prepared(
    select(decisions.c.asset).where(_OWN, decisions.c.review_at <= bindparam("now"))
)


def _narrowed(query: Query, filters: dict[str, str | None]) -> Query:
    """A query on decisions alone, which joins their assets only if a filter needs that."""
    conditions = chosen(**filters)
    return query.select_from(_WITH_ASSETS).where(*conditions) if conditions else query


def of_assets(connection: Connection, serials: Collection[int]) -> dict[int, DecisionRow]:
    """Each asset's decision, if it has one yet."""
    return {row.asset: row for row in _OF_ASSETS.typed(DecisionRow, connection, serials=serials)}


def put(connection: Connection, rows: Sequence[DecisionRow]) -> None:
    """Store decisions in place of their assets' last."""
    bulk.put(connection, decisions, DecisionRow._fields, rows, ["asset"])


def expire(connection: Connection, **filters: str | None) -> None:
    """Have these assets' decisions made again before anyone reads them."""
    these = decisions.c.asset.in_(select(assets.c.serial).where(*chosen(**filters)))
    connection.execute(update(decisions).where(these).values(review_at=EARLIEST))


def review_by(connection: Connection, serials: Collection[int], time: int) -> None:
    """Have these assets' decisions made again by this time, since their records have changed."""
    later = bulk.among(connection, decisions.c.asset, serials), decisions.c.review_at > time
    connection.execute(update(decisions).where(*later).values(review_at=time))


def expired(
    connection: Connection,
    now: int,
    limit: int | None,
    after: int | None = None,
    /,
    **filters: str | None,
) -> list[int]:
    """Assets whose decisions must be made again, the longest overdue first.

    With `after`, only those that were still true then.
    """
    query = _narrowed(select(decisions.c.asset), filters)
    query = query.where(decisions.c.review_at <= now).order_by(decisions.c.review_at)
    query = query if after is None else query.where(decisions.c.review_at > after)
    return list(connection.scalars(query.limit(limit)))


def expired_among(connection: Connection, serials: Collection[int], now: int) -> set[int]:
    """Those of these assets whose decisions must be made again."""
    return {serial for (serial,) in _EXPIRED.rows(connection, serials=serials, now=now)}


def records_changed_after(connection: Connection, time: int, **filters: str | None) -> bool:
    """Whether any of these assets has had a record added, corrected or deleted since then."""
    query = _narrowed(select(decisions.c.asset), filters)
    return connection.scalar(query.where(decisions.c.changed_at > time).limit(1)) is not None


def listed(
    connection: Connection,
    start: tuple[int, int, str] | None,
    limit: int | None,
    urgency: int | None,
    due: DueRange,
    **filters: str | None,
) -> list[ListedDecision]:
    """In order of urgency, due time and tag, from `start` on."""
    own: list[ColumnElement[bool]] = [] if due == ANY_TIME else [decisions.c.due_at.between(*due)]
    own += [] if urgency is None else [decisions.c.urgency == urgency]
    place, filtered = tuple_(*_PLACE), chosen(**filters)
    if limit and not filtered:
        # The index alone tells how far the page reaches. PostgreSQL might sort the whole plant.
        later = select(*_PLACE).where(*own, *([place > start[:2]] if start else []))
        reach = connection.execute(later.order_by(*_PLACE).offset(limit - 1).limit(1)).first()
        own += [place <= tuple(reach)] if reach else []
    if start:
        own += [place >= start[:2], tuple_(*_PLACE, assets.c.tag) >= start]
    query = select(assets.c.tag, assets.c.asset_type, decisions.c.decided_at, decisions.c.verdict)
    query = query.select_from(_WITH_ASSETS).where(*own, *filtered).order_by(*_PLACE, assets.c.tag)
    return typed(ListedDecision, connection.execute(query.limit(limit)))


def count_by_urgency(
    connection: Connection, due: DueRange, **filters: str | None
) -> dict[int, int]:
    """How many assets have each urgency."""
    query = _narrowed(select(decisions.c.urgency, func.count()), filters)
    query = query.where(decisions.c.due_at.between(*due))
    rows = connection.execute(query.group_by(decisions.c.urgency))
    return {row[0]: row[1] for row in rows}


def add_changes(connection: Connection, rows: Sequence[tuple[int, str]]) -> None:
    """Add to the history: each row has an asset's serial and its change as JSON."""
    bulk.put(connection, decision_changes, ("asset", "change"), rows)


def change_page(
    connection: Connection, before: int | None, limit: int, **filters: str | None
) -> tuple[list[ChangeRow], int | None]:
    """A page of the history, newest first, and where the next starts."""
    query = select(decision_changes).join(assets).where(*chosen(**filters))
    return newest_first(connection, query, before, limit, ChangeRow)
