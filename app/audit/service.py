"""Writing to the audit trail, in the transaction of the change itself, and reading it."""

import json
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from pydantic import BaseModel
from pydantic_core import to_json
from sqlalchemy import Connection

from app.audit.actor import Actor, Via, acting
from app.core.fields import Output
from app.core.paging import Page, Paging, page_of
from app.history import clock
from app.store import audit
from app.store.context import Context

State = BaseModel | Mapping[str, Any] | None
"""A thing as users read it, or those of its fields that changed. None where it did not exist."""


class AuditEntry(Output):
    """One change, and who made it."""

    serial: int
    """The entry's number. A later entry has a higher one."""
    at: datetime
    """When the change was made."""
    action: str
    """What was changed and how, such as `policy.created` or `recommendation.deferred`."""
    subject: str | None
    """The id or name of what was changed."""
    asset: str | None
    """The asset that it concerns, by its latest tag."""
    asset_type: str | None
    """The type that it concerns."""
    via: Via
    """The way in. `service` is Wearplan itself, following the records, a schedule or the time."""
    key_id: str | None
    """The key that made the change. Null with keys off, at the command line and for `service`."""
    key_name: str | None
    """That key's name."""
    before: dict[str, Any] | None
    """How it stood before. Null if it is new."""
    after: dict[str, Any] | None
    """How it stood after. Null if it is gone."""


class Change(NamedTuple):
    """A change to put on record. The fields are `AuditEntry`'s; `actor` is by default `acting`."""

    action: str
    subject: str | None = None
    before: State = None
    after: State = None
    asset: str | None = None
    asset_type: str | None = None
    actor: Actor | None = None


def record(connection: Connection, *changes: Change) -> None:
    """Put changes on record. They are committed, or not, with the caller's transaction."""
    if not changes:
        return
    now = clock.now(connection)
    audit.add(connection, [_row(change, now) for change in changes])


def _row(change: Change, now: int) -> audit.NewEntry:
    actor = change.actor or acting()
    return audit.NewEntry(
        at=now,
        action=change.action,
        subject=change.subject,
        asset=change.asset,
        asset_type=change.asset_type,
        via=actor.via,
        key_id=actor.key_id,
        key_name=actor.key_name,
        before=_as_json(change.before),
        after=_as_json(change.after),
    )


def _as_json(state: State) -> str | None:
    return None if state is None else to_json(state, inf_nan_mode="null").decode()


def listing(
    context: Context,
    paging: Paging,
    since: datetime | None = None,
    until: datetime | None = None,
    **filters: str | None,
) -> Page[AuditEntry]:
    """Newest first. The filters are `action`, `subject`, `asset`, `asset_type` and `key_id`."""
    with context.database.reading() as connection:
        rows, following = audit.page(
            connection, paging.serial, paging.limit, since, until, **filters
        )
    return page_of([_entry(row) for row in rows], following)


def _entry(row: audit.EntryRow) -> AuditEntry:
    states = {"before": json.loads(row.before or "null"), "after": json.loads(row.after or "null")}
    return AuditEntry.model_validate(row._asdict() | states)


def follow_tag(connection: Connection, old_tags: Sequence[str], new_tag: str) -> None:
    """Keep the entries of assets that are renamed or merged under the tag that they now have."""
    audit.retag(connection, old_tags, new_tag)
