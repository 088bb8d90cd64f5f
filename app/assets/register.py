"""Loading an asset register from a file: whole, or not at all."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import BinaryIO

from sqlalchemy import Connection

from app.assets.schemas import AssetDetails, RegisterReceipt
from app.assets.service import apply_changes, stored_form
from app.core.errors import BadFile, Conflict
from app.core.names import names_differ
from app.core.time import EARLIEST
from app.core.validation import located_at
from app.core.wording import quoted
from app.decisions import reviews
from app.files.options import ImportOptions
from app.files.records import Register, RegisteredAsset
from app.history.attributes import parse_attributes
from app.imports import loading
from app.imports.loading import Loading
from app.imports.register_details import MAPS, TEXTS, details_of
from app.records import provenance
from app.records.owners import add_types
from app.records.provenance import Upload
from app.solvers.errors import InvalidInput
from app.store import assets, imports
from app.store.assets import AssetRow
from app.store.context import Context
from app.store.imports import ImportedAsset


def load(
    context: Context, source: BinaryIO, options: ImportOptions, how: Loading
) -> RegisterReceipt:
    """Read and store a file. Raises `BadFile`, `TooLarge` or `Conflict`, having stored nothing."""
    file = loading.read(context, "assets", source, options, how)
    assert isinstance(file.records, Register)
    replace = how.on_conflict == "replace"
    receipt = store(context, file.records, replace=replace, dry_run=how.dry_run, name=how.name)
    receipt.profiles = loading.conclude(context, file, how, receipt.warnings)
    return receipt


def store(
    context: Context, register: Register, *, replace: bool, dry_run: bool, name: str | None = None
) -> RegisterReceipt:
    """Make the register's assets, and give them what it says. An empty cell changes nothing.

    A row that names a machine, and no asset, describes the machine's parts. Another type for an
    asset is a conflict, unless it may `replace` the stored one.
    """
    with context.database.writing() as connection:
        assets.lock_plant(connection, alone=True)
        parts = _parts_of_machines(assets.listed(connection), register.assets)
        rows = [row for row in register.assets if row.tag not in parts]
        new = assets.add_missing(connection, dict.fromkeys(row.tag for row in rows))
        stored = {each.tag: each for each in assets.tagged(connection, [row.tag for row in rows])}
        changes: dict[AssetRow, dict[str, str | None]] = defaultdict(dict)
        told: dict[AssetRow, list[RegisteredAsset]] = defaultdict(list)
        for row in register.assets:
            for part in parts.get(row.tag, []):
                changes[part] |= _of_machine(row, part)
                told[part].append(row)
        for row in rows:
            changes[stored[row.tag]] |= _of_asset(row, stored[row.tag], replace)
            told[stored[row.tag]].append(row)
        imports.add_types(connection, add_types(connection, [row.asset_type for row in rows]))
        changed = apply_changes(context, connection, changes, also_new=new)
        receipt = RegisterReceipt(
            new_assets=len(new),
            changed_assets=len(changed - new),
            machines=len(parts),
            skipped=sum(register.skipped.values()),
            warnings=register.warnings,
            dry_run=dry_run,
            file=register.description if dry_run else None,
        )
        if dry_run:
            connection.rollback()
        else:
            counts = {
                "accepted": len(changed | new),
                "duplicates": len(changes) - len(changed | new),
            }
            counts |= {"skipped": receipt.skipped, "new_assets": len(new)}
            serial = provenance.add_import(connection, "assets", Upload(name), counts)
            receipt.import_id = provenance.id_of(serial)
            _record_assets(connection, serial, changes, told, new)
    reviews.follow_types(context)
    return receipt


def _record_assets(
    connection: Connection,
    serial: int,
    changes: Mapping[AssetRow, Mapping[str, str | None]],
    told: Mapping[AssetRow, Sequence[RegisteredAsset]],
    new: set[str],
) -> None:
    """Store what the import's rows have `told` of each asset, and what it had before."""
    now = {each.serial: each for each in assets.lock(connection, [old.serial for old in changes])}
    rows = []
    for old, columns in changes.items():
        asset = now[old.serial]
        names = [name for name in TEXTS if name in columns]
        names += [
            f"{name}.{key}" for row in told[old] for name in MAPS for key in getattr(row, name)
        ]
        before, after = details_of(old), details_of(asset)
        details = json.dumps({name: [before.get(name), after.get(name)] for name in names})
        types = (asset.asset_type, old.asset_type) if "asset_type" in columns else (None, None)
        rows.append(ImportedAsset(serial, old.serial, EARLIEST, old.tag in new, *types, details))
    imports.put_assets(connection, rows)


def _parts_of_machines(
    stored: Sequence[AssetRow], rows: Sequence[RegisteredAsset]
) -> dict[str, list[AssetRow]]:
    """By row that is a machine, its parts: those with it as `parent`, or tagged `machine/part`."""
    machines = {row.tag for row in rows if row.asset_type is None} - {each.tag for each in stored}
    parts = defaultdict(list)
    for asset in stored:
        if (machine := asset.parent or asset.tag.rpartition("/")[0]) in machines:
            parts[machine].append(asset)
    return dict(parts)


def _of_machine(row: RegisteredAsset, part: AssetRow) -> dict[str, str | None]:
    return _checked(row, part, parent=row.tag, site=row.site, attributes=row.attributes)


def _of_asset(row: RegisteredAsset, asset: AssetRow, replace: bool) -> dict[str, str | None]:
    if names_differ(asset.asset_type, row.asset_type) and not replace:
        raise Conflict(
            f"Row {row.row}: {quoted(row.tag)} is of the type {quoted(asset.asset_type or '')}, "
            f"not {quoted(row.asset_type or '')}. Nothing was stored. Correct the row, or give "
            "`on_conflict=replace`."
        )
    fields = {name: getattr(row, name) for name in AssetDetails.model_fields}
    return _checked(row, asset, **fields) | (
        {"asset_type": row.asset_type} if row.asset_type else {}
    )


def _checked(row: RegisteredAsset, asset: AssetRow, **fields: object) -> dict[str, str | None]:
    """The fields that the row gives, as they are stored. Maps add to those that the asset has."""
    given = {name: value for name, value in fields.items() if value}
    if "attributes" in given:
        given["attributes"] = {**parse_attributes(asset.attributes), **row.attributes}
    if "costs" in given:
        given["costs"] = json.loads(asset.costs or "{}") | dict(row.costs)
    try:
        with located_at():
            return stored_form(AssetDetails.model_validate(given))
    except InvalidInput as error:
        raise BadFile(f"Row {row.row}: {error}", row=row.row) from None
