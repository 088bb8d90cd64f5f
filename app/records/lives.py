"""Storing and listing past lives, which are known by their ages alone."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Sequence

from sqlalchemy import Connection

from app.audit.actor import acting
from app.core.errors import BadFile, Conflict
from app.core.fields import Output
from app.core.names import ByName, mended, name_key
from app.core.paging import Page, Paging, page_of
from app.core.wording import counted, quoted
from app.files.records import Lives, PastLife
from app.history.settings import ageing_of, counts_in
from app.records import provenance
from app.records.life_tables import Joined, Pool, count_again
from app.records.owners import add_types
from app.records.provenance import Upload, id_of
from app.records.receipts import Receipt
from app.store import assets, imports, past_lives, readings
from app.store.context import Context
from app.store.past_lives import LifeRow, ListedLife


class LifeReading(Output):
    """What was measured on a unit at one age."""

    age: float
    """The unit's age."""
    values: dict[str, float]
    """By signal."""


class StoredLife(Output):
    """A past life, known by its ages alone."""

    asset_type: str
    """The type whose fits take it."""
    asset: str | None
    """What its file calls the unit."""
    age_unit: str | None
    """The unit of its ages, where its file tells. Otherwise they are taken to be in the type's."""
    entry_age: float
    """From what age it was watched."""
    end_age: float
    """Its age at the end."""
    failed: bool
    """False if it was removed while working, or was still running."""
    failed_after: float | None
    """Where it is only known to have failed between this age and `end_age`."""
    mode: str | None
    """How it failed."""
    count: int
    """For how many such lives it stands."""
    repairs: list[float]
    """The ages of failures that were repaired."""
    readings: list[LifeReading]
    """In order of age."""
    import_id: str
    """The import that holds it."""


def listing(context: Context, paging: Paging, asset_type: str | None = None) -> Page[StoredLife]:
    """The lives that fits take, oldest first."""
    with context.database.reading() as connection:
        rows = past_lives.counted(connection, asset_type, paging.serial or 0, paging.limit + 1)
    following = rows.pop().serial if len(rows) > paging.limit else None
    return page_of([_life(row) for row in rows], following)


def _life(row: LifeRow) -> StoredLife:
    own = {
        "asset": row.unit,
        "count": row.copies,
        "repairs": json.loads(row.repairs),
        "readings": [{"age": age, "values": values} for age, values in json.loads(row.readings)],
        "import_id": id_of(row.import_serial),
    }
    return StoredLife.model_validate(row._asdict() | own)


def store_lives(
    context: Context, lives: Lives, replace: bool, dry_run: bool, upload: Upload
) -> Receipt:
    """Store a file's lives under their types, as one import. The receipt counts lives."""
    if untyped := next((life for life in lives.lives if life.asset_type is None), None):
        detail = "Lives are kept under an asset type. Give `asset_type`, in a column or in "
        raise BadFile(f"{detail}`constants`.", row=untyped.row, option="constants.asset_type")
    with context.database.reading() as connection:
        rows = _rows(connection, lives)
    receipt = Receipt(
        accepted=sum(row.copies for row in rows),
        duplicates=0,
        skipped=sum(lives.skipped.values()),
        skipped_by_reason=lives.skipped,
        new_assets=0,
        warnings=list(lives.warnings),
        dry_run=dry_run,
        file=lives.description if dry_run else None,
    )
    with context.database.writing() as connection:
        assets.lock_plant(connection, alone=True)
        names = dict.fromkeys(row.asset_type for row in rows)
        imports.add_types(connection, add_types(connection, names))
        spelt, by_type = assets.spellings(connection, names), defaultdict(list)
        for row in rows:
            name = spelt[row.asset_type] or row.asset_type
            by_type[name].append(row._replace(asset_type=name))
        for name, own in by_type.items():
            _hold_against_stored(connection, name, own, replace, receipt)
        if dry_run:
            connection.rollback()
            return receipt
        serial = provenance.add_import(connection, "lives", upload, receipt.counts)
        receipt.import_id = id_of(serial)
        for name, own in by_type.items():
            past_lives.add(connection, serial, own)
            count_again(connection, name)
    return receipt


def _rows(connection: Connection, lives: Lives) -> list[LifeRow]:
    """The lives as they are stored, with their signals spelt as the plant's are."""
    known = ByName((name, name) for name in readings.signal_names(connection) if lives.signals)
    spelt = {name: known.get(name) or mended(name) for name in lives.signals}
    first = {name_key(name): spelt[name] for name in reversed(lives.signals)}
    spelt = {name: first[name_key(name)] for name in lives.signals}
    return [_row(life, lives.age_unit, spelt) for life in lives.lives]


def _row(life: PastLife, age_unit: str | None, spelt: dict[str, str]) -> LifeRow:
    read = [(age, {spelt[name]: own[name] for name in own}) for age, own in life.readings]
    if any(len(own) < len(given) for (_, own), (_, given) in zip(read, life.readings, strict=True)):
        raise BadFile("Two spellings of one signal have a value here. Rename one.", row=life.row)
    ages = life.entry_age, life.end_age, life.failed, life.failed_after, life.mode, life.count
    folded = [(age, sorted((name_key(name), own[name]) for name in own)) for age, own in read]
    content = json.dumps([ages, life.repairs, folded]).encode()
    digest = int.from_bytes(hashlib.blake2b(content, digest_size=8).digest(), signed=True)
    signals = sorted({name for _, values in read for name in values})
    texts = json.dumps(life.repairs), json.dumps(read), json.dumps(signals)
    unit = life.unit and mended(life.unit)
    return LifeRow(life.asset_type or "", unit, age_unit, *ages, *texts, len(read), digest)


def _hold_against_stored(
    connection: Connection, name: str, rows: Sequence[LifeRow], replace: bool, receipt: Receipt
) -> None:
    """Count in the receipt what one type's lives repeat or replace, and add what to check."""
    pool = Pool.of(past_lives.every(connection, name))
    joined = pool.join([ListedLife(0, 0, row.unit, row.digest, row.copies, False) for row in rows])
    if joined.replaced and not replace:
        raise _conflict(name, joined)
    receipt.accepted -= joined.duplicates
    receipt.duplicates += joined.duplicates
    receipt.replaced += joined.replaced
    if joined.duplicates and any(row.unit is None for row in rows):
        receipt.warnings.append(
            f"Taken to be stored already: {counted(joined.duplicates, 'life', 'lives')} of "
            f"{quoted(name)}. If they are of other units, name the units in a column."
        )
    if acting().may_read:
        receipt.warnings += _cautions(connection, name, rows)


def _conflict(name: str, joined: Joined) -> Conflict:
    earlier = id_of(joined.replaced_import or 0)
    if joined.replaced_unit is None:
        what = f"Most of these lives of {quoted(name)} are in the import {earlier}, but some differ"
        otherwise = "If they are of other units, name the units in a column."
    else:
        what = f"The unit {quoted(joined.replaced_unit)} has other lives in the import {earlier}"
        otherwise = "If it is another unit, give it another name."
    return Conflict(
        f"{what}. Nothing was stored. Give `on_conflict=replace` to keep these instead. {otherwise}"
    )


def _cautions(connection: Connection, name: str, rows: Sequence[LifeRow]) -> list[str]:
    found, given = [], rows[0].age_unit
    own = ageing_of(connection, [name])[name].settings.age_unit
    if own is None:
        found.append(f"The type {quoted(name)} has no `age_unit`. Give it that of these ages.")
    elif given and not counts_in(own, given):
        found.append(
            f"These ages are in {quoted(given)}, and {quoted(name)} counts in {quoted(own)}, so a "
            "fit will refuse them. Change the type's `age_unit`, or undo this and convert them."
        )
    tags = {asset.tag for asset in assets.listed(connection, asset_type=name)}
    if both := [row.unit for row in rows if row.unit and row.unit in tags]:
        found.append(
            f"{quoted(both[0])} is also an asset. A life that its dated records tell of too "
            "would count twice."
        )
    return found
