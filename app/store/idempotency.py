"""Queries on idempotency keys."""

from sqlalchemy import Connection, delete, select, update

from app.store.clock import now
from app.store.database import upsert
from app.store.rows import Row, matching
from app.store.tables import idempotency_keys as keys


def find(connection: Connection, scope: str, key: str) -> Row | None:
    return connection.execute(select(keys).where(*matching(keys, scope=scope, key=key))).first()


def reserve(connection: Connection, scope: str, key: str, fingerprint: str) -> bool:
    """False if the key is taken. A twin request waits here until the first has committed."""
    values = {"scope": scope, "key": key, "fingerprint": fingerprint, "created_at": now()}
    statement = upsert(connection, keys).values(values).on_conflict_do_nothing()
    return connection.execute(statement.returning(keys.c.key)).first() is not None


def answer(connection: Connection, scope: str, key: str, text: str) -> None:
    connection.execute(
        update(keys).where(*matching(keys, scope=scope, key=key)).values(answer=text)
    )


def purge(connection: Connection, older_than_seconds: float) -> None:
    connection.execute(delete(keys).where(keys.c.created_at < now(-older_than_seconds)))
