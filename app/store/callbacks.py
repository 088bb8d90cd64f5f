"""Queries on webhook subscriptions, and on the messages that wait to be delivered."""

from collections.abc import Collection, Sequence
from typing import Literal

from sqlalchemy import Connection, delete, func, insert, select, update

from app.store.clock import now
from app.store.rows import Row, matching, new_id, newest_first
from app.store.tables import deliveries, delivery_attempts, webhooks

DeliveryStatus = Literal["pending", "delivered", "failed"]

_LISTED = [column for column in deliveries.c if column.name != "body"]


def add_webhook(connection: Connection, url: str, events: str, secret: str) -> Row:
    values = {"url": url, "events": events, "secret": secret}
    statement = insert(webhooks).values(id=new_id("hook"), created_at=now(), **values)
    return connection.execute(statement.returning(webhooks)).one()


def find_webhook(connection: Connection, webhook_id: str) -> Row | None:
    return connection.execute(select(webhooks).where(webhooks.c.id == webhook_id)).first()


def webhook_page(
    connection: Connection, before: int | None, limit: int
) -> tuple[Sequence[Row], int | None]:
    return newest_first(connection, select(webhooks), before, limit)


def live_webhooks(connection: Connection) -> Sequence[Row]:
    """None of them can be deleted until this transaction ends."""
    query = select(webhooks).where(webhooks.c.ended_at.is_(None))
    return connection.execute(query.with_for_update(read=True, key_share=True)).all()


def remove_webhook(connection: Connection, webhook_id: str) -> bool:
    return connection.execute(delete(webhooks).where(webhooks.c.id == webhook_id)).rowcount == 1


def end_webhook(connection: Connection, webhook_id: str) -> None:
    connection.execute(update(webhooks).where(webhooks.c.id == webhook_id).values(ended_at=now()))
    waiting = matching(deliveries, webhook_id=webhook_id, status="pending")
    connection.execute(
        update(deliveries).where(*waiting).values(status="failed", next_attempt_at=None)
    )


def add_deliveries(connection: Connection, messages: Sequence[dict[str, str | None]]) -> None:
    """Each message has `webhook_id`, `url`, `type`, `subject` and `body`."""
    statement = insert(deliveries).values(
        status="pending", attempts=0, created_at=now(), next_attempt_at=now()
    )
    if messages:
        connection.execute(statement, [{"id": new_id("msg"), **each} for each in messages])


def delivery_page(
    connection: Connection, before: int | None, limit: int, **filters: str | None
) -> tuple[Sequence[Row], int | None]:
    query = select(*_LISTED).where(*matching(deliveries, **filters))
    return newest_first(connection, query, before, limit)


def attempts_of(connection: Connection, delivery_ids: Collection[str]) -> Sequence[Row]:
    query = select(delivery_attempts).where(delivery_attempts.c.delivery_id.in_(delivery_ids))
    return connection.execute(query.order_by(delivery_attempts.c.number)).all()


def due(connection: Connection, not_to: Collection[str], limit: int) -> Sequence[Row]:
    query = select(*_LISTED).where(
        deliveries.c.next_attempt_at <= now(), deliveries.c.url.not_in(not_to)
    )
    order = (deliveries.c.next_attempt_at, deliveries.c.serial)
    return connection.execute(query.order_by(*order).limit(limit)).all()


def claim(connection: Connection, seen: Row, lease_seconds: float) -> Row | None:
    """Take the next attempt at a due delivery. If its sender dies, it falls due again."""
    statement = (
        update(deliveries)
        .where(*matching(deliveries, id=seen.id, attempts=seen.attempts, status="pending"))
        .values(attempts=seen.attempts + 1, next_attempt_at=now(lease_seconds))
    )
    if not connection.execute(statement).rowcount:
        return None
    query = select(deliveries, webhooks.c.secret).outerjoin(webhooks)
    return connection.execute(query.where(deliveries.c.id == seen.id)).one()


def record_attempt(
    connection: Connection,
    claimed: Row,
    status: DeliveryStatus,
    retry_seconds: float,
    **outcome: int | str | None,
) -> None:
    this = deliveries.c.id == claimed.id
    if connection.execute(select(deliveries.c.id).where(this).with_for_update()).first() is None:
        return  # Its subscription was deleted meanwhile.
    attempt = {"delivery_id": claimed.id, "number": claimed.attempts, "ended_at": now(), **outcome}
    connection.execute(insert(delivery_attempts).values(attempt))
    latest = matching(deliveries, attempts=claimed.attempts, status="pending")
    statement = update(deliveries).where(this, *([] if status == "delivered" else latest))
    retry = now(retry_seconds) if status == "pending" else None
    connection.execute(statement.values(status=status, next_attempt_at=retry))


def count_pending(connection: Connection) -> int:
    query = select(func.count()).where(deliveries.c.next_attempt_at.is_not(None))
    return connection.execute(query).scalar_one()


def purge(connection: Connection, older_than_seconds: float, limit: int) -> int:
    old = select(deliveries.c.id).where(
        deliveries.c.status != "pending", deliveries.c.created_at < now(-older_than_seconds)
    )
    statement = delete(deliveries).where(deliveries.c.id.in_(old.limit(limit)))
    return connection.execute(statement).rowcount
