"""Taking in events, readings and lives: the file is read first, then stored whole or not at all."""

from collections.abc import Sequence
from typing import BinaryIO, Literal

import numpy as np
from sqlalchemy import Connection

from app.audit.actor import acting
from app.core.progress import Progress
from app.core.time import using_zone
from app.core.wording import counted, quoted
from app.decisions import reviews
from app.decisions.reviews import Reviewed
from app.files.names import lookalikes
from app.files.options import FileLimits, ImportOptions
from app.files.read import NO_OPTIONS, SILENT, contents_of, read
from app.files.records import Contents, Events, Lives, Readings, Records, Register
from app.history import clock
from app.history.settings import ageing_of
from app.history.settling import recount
from app.records import provenance
from app.records.bad_values import add_bad_values
from app.records.events import store_events
from app.records.lives import store_lives
from app.records.owners import Held, hold_assets
from app.records.provenance import Upload
from app.records.receipts import Receipt
from app.records.set_aside import SetAside, set_aside
from app.records.spelling import with_one_name_each
from app.records.storing import Stored
from app.records.units import checked_units
from app.records.values import Batch, store_values, without_corrected
from app.store import assets, imports
from app.store.assets import AssetRow
from app.store.context import Context

OnConflict = Literal["error", "replace"]
Imported = Literal["events", "readings", "lives"]

_CLOCKS_DIFFER = 300_000_000


def limits(context: Context) -> FileLimits:
    """The most that one file may hold, by the settings."""
    return FileLimits(bytes=context.settings.max_body_mb * 1_000_000)


def contents(context: Context, source: BinaryIO, options: ImportOptions) -> Contents | None:
    """What a file holds. None if neither its headers nor the options say."""
    return contents_of(source, options, limits(context))


def read_file(
    context: Context,
    holds: Contents,
    source: BinaryIO,
    options: ImportOptions = NO_OPTIONS,
    progress: Progress = SILENT,
) -> Events | Readings | Lives | Register:
    """Read a file in the plant's zone and within its limits. Raises `BadFile` or `TooLarge`."""
    options = options.with_plant_zone(context.settings.timezone)
    return read(source, holds, options, limits(context), progress)


def load(
    context: Context,
    holds: Imported,
    source: BinaryIO,
    options: ImportOptions = NO_OPTIONS,
    *,
    on_conflict: OnConflict = "error",
    dry_run: bool = False,
    name: str | None = None,
    progress: Progress = SILENT,
) -> Receipt:
    """Read a file and store it as an import, which is listed under `name`.

    Raises `BadFile`, `TooLarge` or `Conflict`, having stored nothing.
    """
    records = read_file(context, holds, source, options, progress.part(0, 0.5))
    assert not isinstance(records, Register)
    return store(context, records, on_conflict, dry_run, progress.part(0.5, 1), Upload(name))


def store(
    context: Context,
    records: Events | Readings | Lives,
    on_conflict: OnConflict = "error",
    dry_run: bool = False,
    progress: Progress = SILENT,
    upload: Upload | None = None,
) -> Receipt:
    """Store records that have been read, and review their assets' decisions, in one transaction.

    With an `upload` they are an import. Without, as from a feed, no undo takes them away.
    """
    replace = on_conflict == "replace"
    if isinstance(records, Lives):
        return store_lives(context, records, replace, dry_run, upload or Upload())
    records = with_one_name_each(context, records)
    batch = Batch.of(records, replace) if isinstance(records, Readings) else None
    with context.database.writing() as connection, using_zone(context.settings.zone):
        assets.lock_plant(connection)
        held = hold_assets(connection, records, replace)
        # What a meter's values contradict shows only once they are stored, even in a dry run.
        only_counts = dry_run and not _may_hold_a_meter(connection, records, held.owners)
        stated = records.units if isinstance(records, Readings) else ()
        units = checked_units(connection, stated, held.owners)
        if batch:
            part, passed_over = progress.part(0, 0.9), 0
            if not replace:
                batch, passed_over = without_corrected(connection, batch, held.owners)
            stored = store_values(connection, batch, held.owners, replace, only_counts, part)
            stored.passed_over = passed_over
        else:
            assert isinstance(records, Events)
            stored = store_events(connection, records, held.owners, replace)
        unsettled, aside = recount(connection, held.retyped_types), SetAside()
        if not only_counts:
            reviewed = _review(context, connection, held, stored)
            unsettled |= reviewed.unsettled
            aside = set_aside(connection, records, held.owners, reviewed.findings)
        if batch and stored.accepted:
            add_bad_values(aside, connection, batch, held.owners, stored.series)
        receipt = _receipt(connection, records, held, stored, aside, dry_run)
        if dry_run:
            connection.rollback()
        elif upload is None:
            provenance.record_for_good(connection, records, held, stored)
        else:
            serial = provenance.record_import(connection, records, held, stored, upload, receipt)
            imports.put_units(connection, serial, units)
    if unsettled and not dry_run:
        reviews.catch_up(context)
    progress(1.0)
    return receipt


def _review(context: Context, connection: Connection, held: Held, stored: Stored) -> Reviewed:
    changed = [
        asset
        for asset in held.owners
        if asset.serial in stored.changed_from or asset.tag in held.retyped
    ]
    corrected = stored.replaced > 0
    return reviews.review(context, connection, changed, stored.changed_from, corrected=corrected)


def _receipt(
    connection: Connection,
    records: Records,
    held: Held,
    stored: Stored,
    aside: SetAside,
    dry_run: bool,
) -> Receipt:
    warnings = records.warnings + stored.warnings
    skipped = dict(records.skipped)
    if stored.passed_over:
        skipped["corrected since"] = stored.passed_over
        warnings.append(
            f"Skipped, having been corrected or struck out since: "
            f"{counted(stored.passed_over, 'record')}. To store one as it was, undo its correction."
        )
    if acting().may_read:
        warnings += aside.warnings
        warnings += lookalikes("assets", assets.alike(connection, held.new)) if held.new else []
    elif aside.count:
        warnings.append(
            f"Stored but set aside: {counted(aside.count, 'value')}. A key with the scope `read` "
            "can see why at /v1/data-quality."
        )
    warnings += _cautions(connection, records, held.owners)
    return Receipt(
        accepted=stored.accepted,
        ages=stored.ages,
        replaced=stored.replaced,
        duplicates=len(records) - stored.accepted - stored.passed_over,
        skipped=sum(skipped.values()),
        skipped_by_reason=skipped,
        set_aside=aside.count,
        new_assets=len(held.new),
        warnings=list(dict.fromkeys(warnings)),
        dry_run=dry_run,
        file=records.description if dry_run else None,
    )


def _may_hold_a_meter(connection: Connection, records: Records, owners: Sequence[AssetRow]) -> bool:
    if not np.isnan(records.age).all():
        return True
    types = ageing_of(connection, {asset.asset_type for asset in owners if asset.asset_type})
    return any(ageing.settings.meter_signal for ageing in types.values())


def _cautions(connection: Connection, records: Records, owners: Sequence[AssetRow]) -> list[str]:
    found = []
    ahead = np.flatnonzero(records.time > clock.now(connection) + _CLOCKS_DIFFER)
    if len(ahead):
        found.append(
            f"Row {records.row[ahead[0]]} is dated in the future ({counted(len(ahead), 'record')} "
            "in all), and counts only from then. Check the time zone and the order of dates."
        )
    if untyped := [asset.tag for asset in owners if asset.asset_type is None]:
        found.append(
            f"{quoted(untyped[0])} has no type ({counted(len(untyped), 'asset')} in all), so no "
            "fit or policy covers it. Give `asset_type`, in a column or in `constants`."
        )
    return found
