"""Queries on API keys, and on the sessions that browsers hold in their place."""

from collections.abc import Sequence

from sqlalchemy import Connection, delete, func, insert, select, update

from app.store.clock import now
from app.store.rows import Row, new_id
from app.store.tables import api_keys, sessions


def add(connection: Connection, name: str, digest: str, scopes: str) -> Row:
    values = {"name": name, "digest": digest, "scopes": scopes}
    statement = insert(api_keys).values(id=new_id("key"), created_at=now(), **values)
    return connection.execute(statement.returning(api_keys)).one()


def every(connection: Connection) -> Sequence[Row]:
    return connection.execute(select(api_keys).order_by(api_keys.c.serial)).all()


def any_made(connection: Connection) -> bool:
    return connection.execute(select(api_keys.c.id).limit(1)).first() is not None


def find_live(connection: Connection, digest: str) -> Row | None:
    query = select(api_keys).where(api_keys.c.digest == digest, api_keys.c.revoked_at.is_(None))
    return connection.execute(query).first()


def revoke(connection: Connection, key_id: str) -> bool:
    statement = update(api_keys).where(api_keys.c.id == key_id)
    when = func.coalesce(api_keys.c.revoked_at, now())
    return connection.execute(statement.values(revoked_at=when)).rowcount == 1


def add_session(connection: Connection, digest: str, key_id: str, seconds: float) -> None:
    connection.execute(delete(sessions).where(sessions.c.expires_at <= now()))
    values = {"digest": digest, "key_id": key_id, "expires_at": now(seconds)}
    connection.execute(insert(sessions).values(values))


def find_live_by_session(connection: Connection, digest: str) -> Row | None:
    query = select(api_keys).join(sessions).where(sessions.c.digest == digest)
    live = (sessions.c.expires_at > now(), api_keys.c.revoked_at.is_(None))
    return connection.execute(query.where(*live)).first()


def end_session(connection: Connection, digest: str) -> None:
    connection.execute(delete(sessions).where(sessions.c.digest == digest))
