"""Putting on record who stored what, so that an import can be undone and nothing else with it."""

import re
from typing import NamedTuple

from sqlalchemy import Connection

from app.audit import service as audit
from app.audit.actor import acting
from app.core.time import EARLIEST, from_microseconds
from app.files.records import Events, Readings
from app.history import clock
from app.records.owners import Held
from app.records.receipts import Receipt
from app.records.storing import Stored
from app.store import event_steps, holdings, imports
from app.store.imports import ImportedAsset, Sort

LARGEST_POST = 100
"""The most values in a post: JSON readings with no name that replace nothing, as gateways send."""
POSTS_KEPT = 10_000
"""A post is listed, and can be undone, until this many more imports have come."""

_FORGOTTEN_AT_ONCE = 100


class Upload(NamedTuple):
    """Says that records came as a file or a request, and so are an import."""

    name: str | None = None
    """What the sender calls it, such as the file's name."""


def id_of(serial: int, prefix: str = "imp") -> str:
    """The id that users know an import by, or with the prefix `cor` a correction."""
    return f"{prefix}_{serial}"


def serial_in(public_id: str, prefix: str = "imp") -> int:
    """The serial in an id. It is 0, which nothing has, if this is no such id."""
    found = re.fullmatch(f"{prefix}_([1-9][0-9]{{0,17}})", public_id)
    return int(found[1]) if found else 0


def begin(connection: Connection, sort: Sort, holds: str, **values: object) -> int:
    """Store the row of an import or correction by whoever is acting, and return its serial."""
    actor, now = acting(), from_microseconds(clock.now(connection))
    who = {"via": actor.via, "key_id": actor.key_id}
    serial = imports.add(connection, sort=sort, holds=holds, created_at=now, **who, **values)
    if serial % _FORGOTTEN_AT_ONCE == 0 and serial > POSTS_KEPT:
        imports.forget_posts(connection, serial - POSTS_KEPT)
    return serial


def add_import(
    connection: Connection, holds: str, upload: Upload, counts: dict[str, int], sort: Sort = "file"
) -> int:
    """Store an import with its receipt's counts, and return its serial."""
    serial = begin(connection, sort, holds, name=upload.name, **counts)
    if sort == "file":
        after = {"holds": holds, "name": upload.name} | counts
        audit.record(connection, audit.Change("import.created", id_of(serial), after=after))
    return serial


def record_import(
    connection: Connection,
    records: Events | Readings,
    held: Held,
    stored: Stored,
    upload: Upload,
    receipt: Receipt,
) -> int:
    """Store an import of events or readings, with what its undoing needs. Returns its serial."""
    holds = "events" if isinstance(records, Events) else "readings"
    is_post = (
        (holds, records.description.container, upload.name) == ("readings", "json", None)
        and len(records) <= LARGEST_POST
        and not (stored.replaced or held.retyped)
    )
    serial = add_import(connection, holds, upload, receipt.counts, "post" if is_post else "file")
    receipt.import_id = id_of(serial)
    last_time, rows = int(records.time.max(initial=EARLIEST)), []
    for asset, named in zip(held.owners, records.asset_types, strict=True):
        made = asset.tag in held.new
        earlier = None if made else held.retyped.get(asset.tag, asset.asset_type)
        types = (asset.asset_type, earlier) if named else (None, None)
        rows.append(ImportedAsset(serial, asset.serial, last_time, made, *types))
    imports.put_assets(connection, rows)
    imports.add_types(connection, held.new_types)
    _add_what_it_holds(connection, serial, stored)
    return serial


def record_for_good(
    connection: Connection, records: Events | Readings, held: Held, stored: Stored
) -> None:
    """Keep records that are no import, such as a feed's, from the undoing of any that is."""
    named = zip(held.owners, records.asset_types, strict=True)
    if typed := [asset.serial for asset, name in named if name]:
        imports.keep_assets(connection, typed)
    serials = [asset.serial for asset in held.owners]
    if stored.holding and not imports.any_reaches(connection, serials, int(records.time.min())):
        return
    _add_what_it_holds(connection, None, stored)


def _add_what_it_holds(connection: Connection, serial: int | None, stored: Stored) -> None:
    if stored.holding:
        holdings.add(connection, serial, stored.holding)
    if stored.steps:
        event_steps.add(connection, serial, stored.steps, stored.events_before)
