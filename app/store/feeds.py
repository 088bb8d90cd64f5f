"""Queries on a feed's lease, its state, and what has become of its messages."""

import secrets
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Literal, NamedTuple

from sqlalchemy import Connection, delete, select, update

from app.store.clock import now
from app.store.database import upsert
from app.store.rows import typed, typed_or_none
from app.store.service_tables import feed_counts, feed_rejections, feeds

State = Literal["connected", "down", "stopped"]

KEPT_REJECTIONS = 100


class FeedRow(NamedTuple):
    """A feed, as its last holder left it."""

    client_id: str
    filters: str
    """Those that the broker's session has, one a line."""
    holder: str
    lease_until: datetime
    state: State
    detail: str | None
    current_at: datetime | None
    """When it was last connected, with nothing old waiting at the broker."""
    last_stored_at: datetime | None
    now: datetime

    @property
    def is_held(self) -> bool:
        """Whether its lease still runs."""
        return self.lease_until > self.now

    @property
    def seconds_behind(self) -> float:
        """The longest that the broker may have kept a message."""
        return (self.now - self.current_at).total_seconds() if self.current_at else float("inf")


class Rejection(NamedTuple):
    """The messages of one topic that came to one outcome, and the last of them."""

    outcome: str
    topic: str
    messages: int
    detail: str
    payload: str
    last_at: datetime | None = None


def find(connection: Connection, name: str) -> FeedRow | None:
    """The feed of this name, if it has ever run."""
    query = select(feeds, now().label("now")).where(feeds.c.name == name)
    return typed_or_none(FeedRow, connection.execute(query))


def take(connection: Connection, name: str, holder: str, seen: str | None, seconds: float) -> bool:
    """Take the lease, unless it has passed to another than the holder that was `seen`."""
    lease = {"holder": holder, "lease_until": now(seconds), "state": "down"}
    client_id = f"wearplan{secrets.token_hex(7)}"  # Every broker takes 23 letters and digits.
    statement = upsert(connection, feeds).values(
        name=name, client_id=client_id, filters="", **lease
    )
    statement = statement.on_conflict_do_update(
        index_elements=["name"], set_=lease, where=feeds.c.holder == seen
    )
    return connection.execute(statement.returning(feeds.c.name)).first() is not None


def renew(
    connection: Connection, name: str, holder: str, seconds: float, state: State, detail: str | None
) -> bool:
    """Renew the lease and store the state. False if another holder has taken it."""
    own = update(feeds).where(feeds.c.name == name, feeds.c.holder == holder)
    changed = connection.execute(own.values(lease_until=now(seconds), state=state, detail=detail))
    return changed.rowcount == 1


def mark_current(connection: Connection, name: str, filters: Sequence[str]) -> None:
    """Note that the feed is subscribed to just these filters, and is not behind."""
    own = update(feeds).where(feeds.c.name == name)
    connection.execute(own.values(current_at=now(), filters="\n".join(filters)))


def add_counts(connection: Connection, name: str, by_outcome: Mapping[str, int]) -> None:
    """Count more messages."""
    for outcome, more in sorted(by_outcome.items()):
        statement = upsert(connection, feed_counts).values(
            feed=name, outcome=outcome, messages=more
        )
        total = {"messages": feed_counts.c.messages + more}
        connection.execute(
            statement.on_conflict_do_update(index_elements=["feed", "outcome"], set_=total)
        )
    if by_outcome.get("stored"):
        connection.execute(update(feeds).where(feeds.c.name == name).values(last_stored_at=now()))


def counts(connection: Connection, name: str) -> dict[str, int]:
    """How many messages have come to each outcome."""
    rows = connection.execute(select(feed_counts).where(feed_counts.c.feed == name))
    return {row.outcome: row.messages for row in rows}


def add_rejections(connection: Connection, name: str, latest_last: Sequence[Rejection]) -> None:
    """Store rejections, and forget all but the last `KEPT_REJECTIONS` of each outcome."""
    table = feed_rejections
    for outcome in sorted({each.outcome for each in latest_last}):
        own = [each for each in latest_last if each.outcome == outcome][-KEPT_REJECTIONS:]
        rows = [each._asdict() | {"feed": name, "last_at": now()} for each in own]
        statement = upsert(connection, table).values(rows)
        new = {column: statement.excluded[column] for column in ("detail", "payload", "last_at")}
        new["messages"] = table.c.messages + statement.excluded.messages  # type: ignore[assignment]
        connection.execute(
            statement.on_conflict_do_update(index_elements=["feed", "outcome", "topic"], set_=new)
        )
        alike = table.c.feed == name, table.c.outcome == outcome
        kept = select(table.c.topic).where(*alike).order_by(table.c.last_at.desc())
        older = table.c.topic.not_in(kept.limit(KEPT_REJECTIONS))
        connection.execute(delete(table).where(*alike, older))


def rejections(connection: Connection, name: str) -> list[Rejection]:
    """The rejections that are kept, the latest first."""
    query = select(feed_rejections).where(feed_rejections.c.feed == name)
    order = feed_rejections.c.last_at.desc(), feed_rejections.c.topic
    return typed(Rejection, connection.execute(query.order_by(*order)))
