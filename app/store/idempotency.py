"""Queries on idempotency keys."""

from dataclasses import dataclass

from sqlalchemy import ColumnElement, Connection, delete, select, update

from app.store.clock import now
from app.store.database import upsert
from app.store.rows import typed_or_none
from app.store.tables import idempotency_keys as keys


@dataclass(frozen=True)
class FirstRequest:
    """The request that first used a key."""

    fingerprint: str
    """A hash of its body."""
    answer: str
    """As JSON. It is committed together with the key."""


def _this(namespace: str, key: str) -> ColumnElement[bool]:
    return (keys.c.scope == namespace) & (keys.c.key == key)


def find(connection: Connection, namespace: str, key: str) -> FirstRequest | None:
    """The request that has used this key, if one has."""
    query = select(keys).where(_this(namespace, key))
    return typed_or_none(FirstRequest, connection.execute(query))


def reserve(connection: Connection, namespace: str, key: str, fingerprint: str) -> bool:
    """Take a key; False if it is taken. A second request waits here until the first commits."""
    values = {"scope": namespace, "key": key, "fingerprint": fingerprint, "created_at": now()}
    statement = upsert(connection, keys).values(values).on_conflict_do_nothing()
    return connection.execute(statement.returning(keys.c.key)).first() is not None


def store_answer(connection: Connection, namespace: str, key: str, answer: str) -> None:
    """Store the answer for a key, in the transaction that reserved it."""
    connection.execute(update(keys).where(_this(namespace, key)).values(answer=answer))


def purge(connection: Connection, older_than_seconds: float) -> None:
    """Delete old keys, which may then be used again."""
    connection.execute(delete(keys).where(keys.c.created_at < now(-older_than_seconds)))
