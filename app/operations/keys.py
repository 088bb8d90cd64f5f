"""API keys. Until the first is made the service is open, and then only to its own machine."""

import hashlib
import secrets
from collections.abc import Collection
from typing import Literal, get_args

from app.core.errors import Forbidden, NotFound, Unauthorized
from app.store import keys
from app.store.context import Context

Scope = Literal["read", "ingest", "solve", "admin"]
SCOPES: tuple[Scope, ...] = get_args(Scope)
SESSION_SECONDS = 12 * 3600


class Key(keys.KeyRow):
    """An API key, and what it may do."""

    @classmethod
    def of(cls, row: keys.KeyRow) -> "Key":
        """The key that a row stores."""
        return cls(**vars(row))

    def allows(self, scope: Scope) -> bool:
        """Whether it has this scope. `admin` includes every other."""
        return scope in self.scopes or "admin" in self.scopes

    def require(self, scope: Scope) -> None:
        """Raise `Forbidden` unless it has this scope."""
        if not self.allows(scope):
            held = " ".join(self.scopes)
            raise Forbidden(f"This needs a key with the scope `{scope}`; yours has: {held}.")


def _digest(token: str) -> str:
    # A token is 256 random bits, so a fast hash is as safe as a slow one.
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def create(context: Context, name: str, scopes: Collection[Scope]) -> tuple[Key, str]:
    """A new key and its token. The token is not stored, so it can be shown only now."""
    token = f"wp_{secrets.token_urlsafe(32)}"
    listed = [scope for scope in SCOPES if scope in scopes]
    with context.database.writing() as connection:
        return Key.of(keys.add(connection, name, _digest(token), listed)), token


def listing(context: Context) -> list[Key]:
    """Every key, revoked ones too, oldest first."""
    with context.database.reading() as connection:
        return [Key.of(row) for row in keys.every(connection)]


def revoke(context: Context, key_id: str) -> None:
    """Refuse a key, and its sessions, from now on."""
    with context.database.writing() as connection:
        if not keys.revoke(connection, key_id):
            raise NotFound("key with the id", key_id)


def authorise(context: Context, token: str | None, scope: Scope) -> Key | None:
    """The caller's key, or None while no key has ever been made.

    Revoked keys count as made: revoking the last one must not open the service.
    """
    with context.database.reading() as connection:
        row = keys.find_live(connection, _digest(token)) if token else None
        if row is None and not keys.any_made(connection):
            return None
    if row is None:
        raise Unauthorized(
            "This key is unknown or revoked. Make one with `wearplan keys create`."
            if token
            else "Send a key in the header `Authorization: Bearer KEY`."
        )
    key = Key.of(row)
    key.require(scope)
    return key


def are_on(context: Context) -> bool:
    """Whether requests need a key, as they do once the first is made."""
    with context.database.reading() as connection:
        return keys.any_made(connection)


def sign_in(context: Context, token: str) -> str:
    """A session's token, which stands for the key until it expires or the key is revoked."""
    with context.database.reading() as connection:
        row = keys.find_live(connection, _digest(token))
    if row is None:
        raise Unauthorized("This key is unknown or revoked. Paste all of it, from wp_ on.")
    session = secrets.token_urlsafe(32)
    with context.database.writing() as connection:
        keys.add_session(connection, _digest(session), row.id, SESSION_SECONDS)
    return session


def signed_in(context: Context, session: str | None) -> Key | None:
    """The key behind a session, or None while no key has ever been made."""
    with context.database.reading() as connection:
        row = keys.find_live_by_session(connection, _digest(session)) if session else None
        if row is None and keys.any_made(connection):
            raise Unauthorized("Sign in with a key.")
    return None if row is None else Key.of(row)


def sign_out(context: Context, session: str) -> None:
    """End a session."""
    with context.database.writing() as connection:
        keys.end_session(connection, _digest(session))
