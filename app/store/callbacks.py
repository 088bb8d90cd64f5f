"""Queries on webhook subscriptions, and on the messages that wait to be delivered."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, NamedTuple
from urllib.parse import urlsplit

from sqlalchemy import Connection, delete, func, insert, select, update

from app.core.time import to_microseconds
from app.store.bulk import among, put
from app.store.clock import now, read_clock
from app.store.prepared import Prepared
from app.store.rows import (
    columns_of,
    matching,
    new_id,
    newest_first,
    typed,
    typed_one,
    typed_or_none,
)
from app.store.tables import deliveries, delivery_attempts, webhooks

DeliveryStatus = Literal["pending", "delivered", "failed"]


@dataclass(frozen=True)
class WebhookRow:
    """A subscription, without its secret."""

    serial: int
    id: str
    url: str
    events: tuple[str, ...]
    created_at: datetime
    ended_at: datetime | None
    asset_type: str | None
    site: str | None
    parent: str | None


class NewDelivery(NamedTuple):
    """A message to queue. One for a job's `callback_url` has no `webhook_id`."""

    webhook_id: str | None
    url: str
    type: str
    subject: str
    body: str


@dataclass(frozen=True)
class DeliveryRow:
    """A message without its body, and how far its delivery has come."""

    serial: int
    id: str
    webhook_id: str | None
    url: str
    host: str
    type: str
    subject: str
    status: DeliveryStatus
    attempts: int
    """How many have begun."""
    created_at: datetime
    next_attempt_at: datetime | None


@dataclass(frozen=True)
class ClaimedDelivery(DeliveryRow):
    """A message with all that is needed to send it. `attempts` is the number of this attempt."""

    body: str
    secret: str | None
    """Its subscription's, if it has one."""


@dataclass(frozen=True)
class AttemptRow:
    """How one attempt to send a message ended."""

    delivery_id: str
    number: int
    ended_at: datetime
    status_code: int | None
    error: str | None


_WEBHOOK = columns_of(WebhookRow, webhooks)
_DELIVERY = columns_of(DeliveryRow, deliveries)
_PENDING = deliveries.c.status == "pending"
_DUE = deliveries.c.next_attempt_at <= now()
_LIVE_WEBHOOKS = Prepared(
    select(*_WEBHOOK)
    .where(webhooks.c.ended_at.is_(None))
    .with_for_update(read=True, key_share=True)
)


def add_webhook(
    connection: Connection, url: str, events: Sequence[str], secret: str, **filters: str | None
) -> WebhookRow:
    """Store a subscription. The filters are `asset_type`, `site` and `parent`."""
    statement = insert(webhooks).values(
        id=new_id("hook"), created_at=now(), url=url, events=events, secret=secret, **filters
    )
    return typed_one(WebhookRow, connection.execute(statement.returning(*_WEBHOOK)))


def find_webhook(connection: Connection, webhook_id: str) -> WebhookRow | None:
    """The subscription of this id, also if it has ended."""
    query = select(*_WEBHOOK).where(webhooks.c.id == webhook_id)
    return typed_or_none(WebhookRow, connection.execute(query))


def webhook_page(
    connection: Connection, before: int | None, limit: int
) -> tuple[list[WebhookRow], int | None]:
    """A page of subscriptions, newest first, and where the next starts."""
    return newest_first(connection, select(*_WEBHOOK), before, limit, WebhookRow)


def live_webhooks(connection: Connection) -> list[WebhookRow]:
    """The subscriptions that have not ended. None can be deleted until this transaction ends."""
    return _LIVE_WEBHOOKS.typed(WebhookRow, connection)


def remove_webhook(connection: Connection, webhook_id: str) -> bool:
    """Delete a subscription with its messages. False if there is none of this id."""
    return connection.execute(delete(webhooks).where(webhooks.c.id == webhook_id)).rowcount == 1


def end_webhook(connection: Connection, webhook_id: str) -> None:
    """Mark a subscription as ended, and give up its pending messages."""
    connection.execute(update(webhooks).where(webhooks.c.id == webhook_id).values(ended_at=now()))
    waiting = matching(deliveries, webhook_id=webhook_id, status="pending")
    connection.execute(
        update(deliveries).where(*waiting).values(status="failed", next_attempt_at=None)
    )


def host_of(url: str) -> str:
    """A URL's host, with its port if it names one."""
    return urlsplit(url).netloc.lower()


def add_deliveries(connection: Connection, messages: Sequence[NewDelivery]) -> None:
    """Queue messages, due at once."""
    time = to_microseconds(read_clock(connection))
    same = {"status": "pending", "attempts": 0, "created_at": time, "next_attempt_at": time}
    rows = [(new_id("msg"), host_of(each.url), *each, *same.values()) for each in messages]
    put(connection, deliveries, ("id", "host", *NewDelivery._fields, *same), rows)


def delivery_page(
    connection: Connection, before: int | None, limit: int, **filters: str | None
) -> tuple[list[DeliveryRow], int | None]:
    """A page of messages, newest first, and where the next starts. Filters are named as columns."""
    query = select(*_DELIVERY).where(*matching(deliveries, **filters))
    return newest_first(connection, query, before, limit, DeliveryRow)


def attempts_of(connection: Connection, delivery_ids: Collection[str]) -> list[AttemptRow]:
    """The attempts that have ended for these messages, in order of their number."""
    query = select(delivery_attempts).where(delivery_attempts.c.delivery_id.in_(delivery_ids))
    return typed(AttemptRow, connection.execute(query.order_by(delivery_attempts.c.number)))


def hosts_with_due(connection: Connection) -> list[str]:
    """The hosts to which a message is due."""
    query = select(deliveries.c.host).where(_PENDING, _DUE).distinct()
    return list(connection.scalars(query))


def due(
    connection: Connection, host: str, busy_urls: Collection[str], limit: int
) -> list[DeliveryRow]:
    """A host's due messages, the urgent and then the oldest first, but for those to `busy_urls`."""
    query = select(*_DELIVERY).where(_PENDING, _DUE, deliveries.c.host == host)
    query = query.where(deliveries.c.url.not_in(busy_urls))
    order = (deliveries.c.rank, deliveries.c.serial)
    return typed(DeliveryRow, connection.execute(query.order_by(*order).limit(limit)))


def hasten(connection: Connection, subjects: Collection[str]) -> None:
    """Make all pending news of these subjects urgent, so that each one's stays in order."""
    if not subjects:
        return
    # The index of subjects should find them, and not that of the status, which a backlog shares.
    theirs = select(deliveries.c.serial).where(
        among(connection, deliveries.c.subject, subjects), deliveries.c.next_attempt_at.is_not(None)
    )
    unclaimed = deliveries.c.serial.in_(theirs.with_for_update(skip_locked=True))
    connection.execute(update(deliveries).where(unclaimed).values(rank=0))


def claim(
    connection: Connection, seen: DeliveryRow, lease_seconds: float
) -> ClaimedDelivery | None:
    """Take the next attempt at a message, if it is still due and nobody has since it was `seen`.

    If its sender dies, it falls due again after `lease_seconds`.
    """
    statement = (
        update(deliveries)
        .where(_DUE, *matching(deliveries, id=seen.id, attempts=seen.attempts, status="pending"))
        .values(attempts=seen.attempts + 1, next_attempt_at=now(lease_seconds))
    )
    if not connection.execute(statement).rowcount:
        return None
    query = select(deliveries, webhooks.c.secret).outerjoin(webhooks)
    return typed_one(ClaimedDelivery, connection.execute(query.where(deliveries.c.id == seen.id)))


def record_attempt(
    connection: Connection,
    claimed: ClaimedDelivery,
    status: DeliveryStatus,
    retry_seconds: float,
    *,
    status_code: int | None,
    error: str | None,
) -> None:
    """Store how an attempt ended, and the message's new status. A pending one is tried again."""
    this = deliveries.c.id == claimed.id
    if connection.execute(select(deliveries.c.id).where(this).with_for_update()).first() is None:
        return  # Its subscription was deleted meanwhile.
    connection.execute(
        insert(delivery_attempts).values(
            delivery_id=claimed.id,
            number=claimed.attempts,
            ended_at=now(),
            status_code=status_code,
            error=error,
        )
    )
    statement = update(deliveries).where(this)
    if status != "delivered":
        # A failure must not overwrite what a later attempt has done.
        latest = matching(deliveries, attempts=claimed.attempts, status="pending")
        statement = statement.where(*latest)
    retry = now(retry_seconds) if status == "pending" else None
    connection.execute(statement.values(status=status, next_attempt_at=retry))


def count_pending(connection: Connection) -> int:
    """How many messages are still to be delivered."""
    query = select(func.count()).where(deliveries.c.next_attempt_at.is_not(None))
    return connection.execute(query).scalar_one()


def purge(connection: Connection, older_than_seconds: float, limit: int) -> int:
    """Delete up to `limit` old messages that are no longer pending. Returns how many."""
    old = select(deliveries.c.id).where(
        deliveries.c.status != "pending", deliveries.c.created_at < now(-older_than_seconds)
    )
    statement = delete(deliveries).where(deliveries.c.id.in_(old.limit(limit)))
    return connection.execute(statement).rowcount
