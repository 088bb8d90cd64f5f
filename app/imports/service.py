"""Listing imports, and undoing one."""

from datetime import datetime

from sqlalchemy import Connection

from app.audit import service as audit
from app.audit.actor import Via
from app.core.errors import NotFound
from app.core.fields import Output
from app.core.paging import Page, Paging, page_of
from app.core.time import from_microseconds
from app.decisions import reviews
from app.files.records import Contents
from app.history import clock
from app.history.settling import recount
from app.imports import undoing
from app.imports.register_details import undo_details
from app.records.life_tables import count_again, tally
from app.records.provenance import id_of, serial_in
from app.store import assets, imports, past_lives
from app.store.context import Context
from app.store.imports import ImportRow


class Import(Output):
    """One file or request of records, with the counts of its receipt."""

    id: str
    """The receipt's `import_id`."""
    holds: Contents
    """What it held."""
    name: str | None
    """The file's name, or the `name` that it was sent with."""
    created_at: datetime
    """When it was stored."""
    via: Via
    """The way in."""
    key_id: str | None
    """The key that sent it. Null with keys off, and at the command line."""
    key_name: str | None
    """That key's name."""
    accepted: int
    """The records that were new, or replaced another."""
    replaced: int
    """How many stored records it replaced by different ones."""
    duplicates: int
    """Those that were stored already, or given twice."""
    skipped: int
    """Those that were not stored."""
    new_assets: int
    """How many assets it made."""
    undone_at: datetime | None
    """When it was undone. Null while it stands."""


class UndoneImport(Import):
    """An import that is undone, and what this request changed: nothing, if it was undone before."""

    removed: int = 0
    """How many events, values or lives went. Those that anything else also holds stay."""
    restored: int = 0
    """How many went back to what they were before; of a register, how many assets did."""
    removed_assets: int = 0
    """How many assets went, since the import had made them and nothing else names them."""


def _import(row: ImportRow) -> Import:
    return Import.model_validate(row._asdict() | {"id": id_of(row.serial)})


def _existing(connection: Connection, import_id: str) -> ImportRow:
    row = imports.find(connection, serial_in(import_id))
    if row is None or row.sort == "correction":
        raise NotFound("import", import_id)
    return row


def get(context: Context, import_id: str) -> Import:
    """One import, undone or not."""
    with context.database.reading() as connection:
        return _import(_existing(connection, import_id))


def listing(
    context: Context,
    paging: Paging,
    *,
    posts: bool = True,
    holds: str | None = None,
    key_id: str | None = None,
) -> Page[Import]:
    """Newest first. Without `posts`, the small JSON posts of readings are left out."""
    with context.database.reading() as connection:
        rows, following = imports.page(
            connection, paging.serial, paging.limit, posts, holds=holds, key_id=key_id
        )
    return page_of([_import(row) for row in rows], following)


def undo(context: Context, import_id: str) -> UndoneImport:
    """Leave the records as they would be had this import never come. Decisions follow."""
    with context.database.writing() as connection:
        assets.lock_plant(connection, alone=True)
        row = _existing(connection, import_id)
        if row.undone_at:
            return UndoneImport(**dict(_import(row)))
        if row.holds == "lives":
            counts = _undo_lives(connection, row)
        else:
            counts = _undo_records(context, connection, row)
        now = from_microseconds(clock.now(connection))
        imports.change(connection, row.serial, undone_at=now)
        undone = UndoneImport(**dict(_import(row._replace(undone_at=now))), **counts)
        audit.record(connection, audit.Change("import.undone", import_id, _import(row), undone))
    reviews.catch_up(context)
    return undone


def _undo_lives(connection: Connection, row: ImportRow) -> dict[str, int]:
    removed = restored = 0
    for name in past_lives.types_of(connection, row.serial):
        before = tally(life for life in past_lives.every(connection, name) if life.counted)
        past_lives.remove(connection, row.serial, name)
        after = tally(count_again(connection, name))
        removed, restored = removed + (before - after).total(), restored + (after - before).total()
        imports.remove_unused_types(connection, [name])
    return {"removed": removed, "restored": restored}


def _undo_records(context: Context, connection: Connection, row: ImportRow) -> dict[str, int]:
    own = imports.take_assets(connection, row.serial)
    serials = [each.asset for each in own]
    types = {asset.asset_type for asset in assets.lock(connection, serials)}
    undo_its = undoing.undo_events if row.holds == "events" else undoing.undo_values
    undone = undo_its(connection, row.serial, serials)
    described = undo_details(connection, own)
    retyped, removed_assets = undoing.undo_assets(connection, own)

    types |= {name for each in own for name in (each.given_type, each.earlier_type)}
    named = {name for name in types if name}
    imports.remove_unused_types(connection, named)
    recount(connection, named)
    changed = assets.lock(connection, retyped | described | undone.changed_from.keys())
    reviews.review(context, connection, changed, undone.changed_from, corrected=True)
    return {
        "removed": undone.removed,
        "restored": undone.restored + len(described),
        "removed_assets": removed_assets,
    }
