"""Queries on stored decisions, the checkpoints behind them, and their history."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, bindparam, delete, func, select, tuple_, update

from app.core.time import EARLIEST
from app.store import bulk
from app.store.assets import chosen
from app.store.plant_tables import assets, checkpoints, decision_changes, decisions
from app.store.rows import Row, newest_first

_WITH_ASSETS = decisions.join(assets)


def of_assets(connection: Connection, serials: Collection[int]) -> dict[int, Row]:
    query = select(decisions).where(bulk.among(connection, decisions.c.asset, serials))
    return {row.asset: row for row in connection.execute(query)}


def put(connection: Connection, rows: Sequence[tuple[int, int, int, int, int, str, str]]) -> None:
    bulk.put(connection, decisions, [column.name for column in decisions.c], rows, ["asset"])


def expire(connection: Connection, **filters: Any) -> None:
    """Have these assets' decisions made again before anyone reads them."""
    these = decisions.c.asset.in_(select(assets.c.serial).where(*chosen(**filters)))
    connection.execute(update(decisions).where(these).values(review_at=EARLIEST))


def expired(connection: Connection, now: int, limit: int, **filters: Any) -> list[int]:
    query = select(decisions.c.asset).select_from(_WITH_ASSETS).where(*chosen(**filters))
    query = query.where(decisions.c.review_at <= now).order_by(decisions.c.review_at)
    return list(connection.scalars(query.limit(limit)))


def listed(
    connection: Connection,
    start: tuple[int, int, str] | None,
    limit: int | None,
    urgency: int | None,
    **filters: Any,
) -> Sequence[Row]:
    """In order of urgency, due time and tag, from `start` on."""
    order = decisions.c.urgency, decisions.c.due_at, assets.c.tag
    query = select(*order, assets.c.asset_type, decisions.c.decided_at, decisions.c.verdict)
    query = query.select_from(_WITH_ASSETS).where(*chosen(**filters))
    if urgency is not None:
        query = query.where(decisions.c.urgency == urgency)
    if start:
        query = query.where(tuple_(*order) >= start)
    return connection.execute(query.order_by(*order).limit(limit)).all()


def count_by_urgency(connection: Connection, **filters: Any) -> dict[int, int]:
    query = select(decisions.c.urgency, func.count()).select_from(_WITH_ASSETS)
    rows = connection.execute(query.where(*chosen(**filters)).group_by(decisions.c.urgency))
    return {row[0]: row[1] for row in rows}


def last_checkpoints(connection: Connection, serials: Collection[int], now: int) -> dict[int, Row]:
    earlier = checkpoints.alias()
    last = select(earlier.c.time).where(earlier.c.asset == assets.c.serial, earlier.c.time <= now)
    moment = last.order_by(earlier.c.time.desc()).limit(1).correlate(assets).scalar_subquery()
    wanted = select(assets.c.serial, moment.label("time"))
    found = wanted.where(bulk.among(connection, assets.c.serial, serials)).cte()
    found = found.prefix_with("MATERIALIZED")  # Or a planner may scan every checkpoint of an asset.
    same = (checkpoints.c.asset == found.c.serial) & (checkpoints.c.time == found.c.time)
    query = select(*(checkpoints.c[name] for name in ("asset", "time", "setting", "state")))
    rows = connection.execute(query.select_from(found.join(checkpoints, same)))
    return {row.asset: row for row in rows}


def add_checkpoints(
    connection: Connection, rows: Sequence[tuple[int, int, str, str, str | None]]
) -> None:
    bulk.put(connection, checkpoints, [column.name for column in checkpoints.c], rows)


def drop_checkpoints(connection: Connection, since: Mapping[int, int]) -> None:
    """Forget each asset's checkpoints from a time on."""
    if since:
        own = checkpoints.c.asset == bindparam("owner")
        statement = delete(checkpoints).where(own, checkpoints.c.time >= bindparam("since"))
        connection.execute(statement, [{"owner": a, "since": t} for a, t in since.items()])


def checkpointed_inspections(
    connection: Connection, serial: int, setting: str, until: int, limit: int
) -> list[str]:
    """Oldest first, from the last `limit` checkpoints that have any."""
    query = select(checkpoints.c.inspections).filter_by(asset=serial, setting=setting)
    query = query.where(checkpoints.c.inspections.is_not(None), checkpoints.c.time <= until)
    return list(connection.scalars(query.order_by(checkpoints.c.time.desc()).limit(limit)))[::-1]


def add_changes(connection: Connection, rows: Sequence[tuple[int, str]]) -> None:
    bulk.put(connection, decision_changes, ("asset", "change"), rows)


def change_page(
    connection: Connection, before: int | None, limit: int, **filters: Any
) -> tuple[Sequence[Row], int | None]:
    query = select(decision_changes).join(assets).where(*chosen(**filters))
    return newest_first(connection, query, before, limit)
