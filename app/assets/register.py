"""Loading an asset register from a file: whole, or not at all."""

import json
from collections import defaultdict
from collections.abc import Sequence
from typing import BinaryIO

from app.assets.schemas import AssetDetails, RegisterReceipt
from app.assets.service import apply_changes, stored_form
from app.core.errors import BadFile, Conflict, TooLarge
from app.core.names import names_differ
from app.core.validation import located_at
from app.core.wording import quoted
from app.decisions import reviews
from app.files.errors import FileTooLarge
from app.files.options import FileLimits, ImportOptions
from app.files.read import read_assets
from app.files.records import Register, RegisteredAsset
from app.history.attributes import parse_attributes
from app.solvers.errors import InvalidInput
from app.store import assets
from app.store.assets import AssetRow
from app.store.context import Context


def load(
    context: Context, source: BinaryIO, options: ImportOptions, *, replace: bool, dry_run: bool
) -> RegisterReceipt:
    """Read and store a file. Raises `BadFile`, `TooLarge` or `Conflict`, having stored nothing."""
    try:
        register = read_assets(
            source, options, FileLimits(bytes=context.settings.max_body_mb * 10**6)
        )
    except FileTooLarge as error:
        raise TooLarge(str(error)) from None
    return store(context, register, replace=replace, dry_run=dry_run)


def store(context: Context, register: Register, *, replace: bool, dry_run: bool) -> RegisterReceipt:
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
        for row in register.assets:
            for part in parts.get(row.tag, []):
                changes[part] |= _of_machine(row, part)
        for row in rows:
            changes[stored[row.tag]] |= _of_asset(row, stored[row.tag], replace)
        changed = apply_changes(context, connection, changes, also_new=new)
        if dry_run:
            connection.rollback()
    reviews.follow_types(context)
    return RegisterReceipt(
        new_assets=len(new),
        changed_assets=len(changed - new),
        machines=len(parts),
        skipped=sum(register.skipped.values()),
        warnings=register.warnings,
        dry_run=dry_run,
        file=register.description if dry_run else None,
    )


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
