"""Queries on API keys, and on the sessions that browsers hold in their place."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Connection, bindparam, delete, func, insert, select, update

from app.store.clock import now
from app.store.prepared import Prepared
from app.store.rows import (
    columns_of,
    new_id,
    typed,
    typed_one,
    typed_or_none,
)
from app.store.tables import api_keys, sessions


@dataclass(frozen=True)
class KeyRow:
    """An API key, without the digest of its token."""

    id: str
    name: str
    scopes: tuple[str, ...]
    created_at: datetime
    revoked_at: datetime | None


_KEY = columns_of(KeyRow, api_keys)
_LIVE = api_keys.c.revoked_at.is_(None)
_ANY = Prepared(select(api_keys.c.id).limit(1))
_BY_DIGEST = Prepared(select(*_KEY).where(api_keys.c.digest == bindparam("digest"), _LIVE))


def add(connection: Connection, name: str, digest: str, scopes: Sequence[str]) -> KeyRow:
    """Store a key by the digest of its token."""
    statement = insert(api_keys).values(
        id=new_id("key"), created_at=now(), name=name, digest=digest, scopes=scopes
    )
    return typed_one(KeyRow, connection.execute(statement.returning(*_KEY)))


def every(connection: Connection) -> list[KeyRow]:
    """Every key, revoked ones too, oldest first."""
    return typed(KeyRow, connection.execute(select(*_KEY).order_by(api_keys.c.serial)))


def any_made(connection: Connection) -> bool:
    """Whether a key has ever been made, revoked or not."""
    return bool(_ANY.rows(connection))


def find_live(connection: Connection, digest: str) -> KeyRow | None:
    """The key whose token has this digest, unless it is revoked."""
    return next(iter(_BY_DIGEST.typed(KeyRow, connection, digest=digest)), None)


def revoke(connection: Connection, key_id: str) -> bool:
    """Revoke a key, or keep the time at which it was. False if there is none of this id."""
    statement = update(api_keys).where(api_keys.c.id == key_id)
    when = func.coalesce(api_keys.c.revoked_at, now())
    return connection.execute(statement.values(revoked_at=when)).rowcount == 1


def add_session(connection: Connection, digest: str, key_id: str, seconds: float) -> None:
    """Store a session that lasts `seconds`, and delete those that have expired."""
    connection.execute(delete(sessions).where(sessions.c.expires_at <= now()))
    values = {"digest": digest, "key_id": key_id, "expires_at": now(seconds)}
    connection.execute(insert(sessions).values(values))


def find_live_by_session(connection: Connection, digest: str) -> KeyRow | None:
    """The key behind a session, unless the session has expired or the key is revoked."""
    query = select(*_KEY).join(sessions).where(sessions.c.digest == digest)
    live = query.where(sessions.c.expires_at > now(), _LIVE)
    return typed_or_none(KeyRow, connection.execute(live))


def end_session(connection: Connection, digest: str) -> None:
    """Delete the session whose token has this digest."""
    connection.execute(delete(sessions).where(sessions.c.digest == digest))
