"""Taking in events and readings: the file is read first, then stored whole or not at all."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import BinaryIO, Literal, NamedTuple

import numpy as np
from sqlalchemy import Connection

from app.core.errors import Conflict, TooLarge
from app.core.fields import Output
from app.core.progress import Progress
from app.core.time import using_zone
from app.core.wording import counted, quoted
from app.decisions import reviews
from app.files.errors import FileTooLarge
from app.files.names import lookalikes
from app.files.options import FileLimits, ImportOptions
from app.files.read import NO_OPTIONS, SILENT, read_events, read_readings, what_it_holds
from app.files.records import Events, FileDescription, Holds, Readings, Records
from app.history import clock
from app.history.settings import ageing_of
from app.history.settling import recount
from app.records.bad_values import add_bad_values
from app.records.events import store_events
from app.records.set_aside import SetAside, set_aside
from app.records.values import Batch, store_values
from app.store import assets
from app.store.assets import AssetRow
from app.store.context import Context

OnConflict = Literal["error", "replace"]

_CLOCKS_DIFFER = 300_000_000


class Receipt(Output):
    """What became of a request's records. Each event counts as one, and so does each value."""

    accepted: int
    """Those that were new, or replaced another value."""
    duplicates: int
    """Those that were stored already, or given twice."""
    skipped: int
    """Those with no value or bad quality, and orders that are not events."""
    skipped_by_reason: dict[str, int]
    """The same, by reason."""
    set_aside: int = 0
    """Values and ages that are stored but not used, since they contradict the values around them
    or how their type ages. `warnings` names them."""
    new_assets: int
    """How many assets were unknown, and so created."""
    warnings: list[str]
    """What to check."""
    dry_run: bool
    """If true, nothing was stored."""
    file: FileDescription | None
    """How the file was read. Only on a dry run."""


def _limits(context: Context) -> FileLimits:
    return FileLimits(bytes=context.settings.max_body_mb * 1_000_000)


@contextmanager
def _within_limits() -> Iterator[None]:
    try:
        yield
    except FileTooLarge as error:
        raise TooLarge(str(error)) from None


def holds_of(context: Context, source: BinaryIO, options: ImportOptions) -> Holds | None:
    """Whether a file has events or readings; None if its headers do not say."""
    with _within_limits():
        return what_it_holds(source, options, _limits(context))


def load(
    context: Context,
    holds: Holds,
    source: BinaryIO,
    options: ImportOptions = NO_OPTIONS,
    *,
    on_conflict: OnConflict = "error",
    dry_run: bool = False,
    progress: Progress = SILENT,
) -> Receipt:
    """Read and store a file. Raises `BadFile`, `TooLarge` or `Conflict`, having stored nothing."""
    options = options.with_plant_zone(context.settings.timezone)
    read = read_events if holds == "events" else read_readings
    with _within_limits():
        records = read(source, options, _limits(context), progress.part(0, 0.5))
    return store(context, records, on_conflict, dry_run, progress.part(0.5, 1))


def store(
    context: Context,
    records: Events | Readings,
    on_conflict: OnConflict = "error",
    dry_run: bool = False,
    progress: Progress = SILENT,
) -> Receipt:
    """Store records that have been read, and review their assets' decisions, in one transaction."""
    replace = on_conflict == "replace"
    batch = Batch.of(records, replace) if isinstance(records, Readings) else None
    with context.database.writing() as connection, using_zone(context.settings.zone):
        assets.lock_plant(connection)
        held = _hold_assets(connection, records, replace)
        # What a meter's values contradict shows only once they are stored, even in a dry run.
        only_counts = dry_run and not _may_hold_a_meter(connection, records, held.owners)
        if batch:
            part = progress.part(0, 0.9)
            stored = store_values(connection, batch, held.owners, replace, only_counts, part)
        else:
            assert isinstance(records, Events)
            stored = store_events(connection, records, held.owners, replace)
        unsettled, aside = recount(connection, held.retyped_types), SetAside()
        if not only_counts:
            changed = [
                asset
                for asset in held.owners
                if asset.serial in stored.changed_from or asset.tag in held.retyped
            ]
            reviewed = reviews.review(
                context, connection, changed, stored.changed_from, corrected=stored.corrected
            )
            unsettled |= reviewed.unsettled
            aside = set_aside(connection, records, held.owners, reviewed.findings)
        if batch and stored.accepted:
            add_bad_values(aside, connection, batch, held.owners)
        warnings = records.warnings + stored.warnings + aside.warnings
        warnings += _cautions(connection, records, held.owners)
        warnings += lookalikes("assets", assets.alike(connection, held.new)) if held.new else []
        if dry_run:
            connection.rollback()
    if unsettled and not dry_run:
        reviews.catch_up(context)
    progress(1.0)
    return Receipt(
        accepted=stored.accepted,
        duplicates=len(records) - stored.accepted,
        skipped=sum(records.skipped.values()),
        skipped_by_reason=records.skipped,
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


def add_types(connection: Connection, names: set[str | None]) -> None:
    """Make each of these types that is unknown, with no settings."""
    named = {name for name in names if name is not None}
    missing = named - ageing_of(connection, named).keys()
    assets.put_types(connection, dict.fromkeys(missing, "{}"), overwrite=False)


class _Held(NamedTuple):
    owners: list[AssetRow]
    """The records' assets, locked and in the records' order."""
    new: set[str]
    """The tags that were unknown."""
    retyped: set[str]
    """The tags that were given another type."""
    retyped_types: set[str]
    """The types that they left or joined."""


def _hold_assets(connection: Connection, records: Records, replace: bool) -> _Held:
    types = dict(zip(records.assets, records.asset_types, strict=True))
    add_types(connection, set(types.values()))
    new = assets.add_missing(connection, types)
    held = {row.tag: row for row in assets.tagged(connection, types.keys(), lock=True)}
    moves = defaultdict(list)
    for tag, name in types.items():
        if name is not None and (old := held[tag].asset_type) != name:
            if old is not None and not replace:
                row = records.row[np.argmax(records.asset == records.assets.index(tag))]
                raise Conflict(
                    f"Row {row}: {quoted(tag)} is of the type {quoted(old)}, not {quoted(name)}. "
                    "Nothing was stored. Correct the row, or give `on_conflict=replace`."
                )
            moves[name].append(tag)
    retyped = {tag for tags in moves.values() for tag in tags}
    left = {name for tag in retyped if (name := held[tag].asset_type)}
    for name, tags in moves.items():
        assets.change(connection, [held[tag].serial for tag in tags], asset_type=name)
        held |= {row.tag: row for row in assets.tagged(connection, tags)}
    return _Held([held[tag] for tag in records.assets], new, retyped, left | moves.keys())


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
