"""A retried request gets its first answer, and creates nothing twice."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass

from sqlalchemy import Connection

from app.core.fields import Input
from app.core.time import DAY, SECOND
from app.solvers.errors import InvalidInput
from app.store import idempotency
from app.store.context import Context

KEPT_SECONDS = 7 * DAY / SECOND


@dataclass(frozen=True)
class RequestKey:
    """A request's `Idempotency-Key`."""

    namespace: str
    """The route and the caller: two systems may well choose the same key."""
    key: str


def _fingerprint(request: Input) -> str:
    """A field with `exclude_if` counts only once it is given, so adding one breaks no retry."""
    fields = type(request).model_fields
    body = {
        name: value
        for name, value in request
        if not ((unsaid := fields[name].exclude_if) and unsaid(value))
    }
    return hashlib.sha256(json.dumps(body, sort_keys=True).encode()).hexdigest()


def _first_answer(connection: Connection, key: RequestKey, fingerprint: str) -> str | None:
    row = idempotency.find(connection, key.namespace, key.key)
    if row and row.fingerprint != fingerprint:
        raise InvalidInput(
            "This key was used with another body. Use a new key for a new request.",
            "header",
            "Idempotency-Key",
        )
    return row.answer if row else None


def create_once(
    context: Context,
    key: RequestKey | None,
    request: Input,
    check: Callable[[], Callable[[Connection], str]],
) -> str:
    """Carry out a request, unless its key shows it to be a retry. Returns the answer as JSON.

    `check` validates the request, outside any transaction, and returns the write to make. It is
    skipped on a retry, which must succeed even if things have changed.
    """
    if key is None:
        write = check()
        with context.database.writing() as connection:
            return write(connection)
    fingerprint = _fingerprint(request)
    with context.database.reading() as connection:
        if answer := _first_answer(connection, key, fingerprint):
            return answer
    write = check()
    with context.database.writing() as connection:
        if not idempotency.reserve(connection, key.namespace, key.key, fingerprint):
            return str(_first_answer(connection, key, fingerprint))
        answer = write(connection)
        idempotency.store_answer(connection, key.namespace, key.key, answer)
        return answer
