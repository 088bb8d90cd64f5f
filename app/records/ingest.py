"""Taking in events and readings: the file is read first, then stored whole or not at all."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import BinaryIO, Literal

import numpy as np
from sqlalchemy import Connection

from app.core.errors import Conflict, TooLarge
from app.core.fields import Output
from app.core.progress import Progress
from app.core.wording import counted, figure, quoted
from app.decisions.reviews import review
from app.decisions.verdict import when
from app.files.errors import FileTooLarge
from app.files.names import lookalikes
from app.files.options import FileLimits, ImportOptions
from app.files.read import NO_OPTIONS, SILENT, read_events, read_readings, what_it_holds
from app.files.records import EVENT_TYPES, Events, FileDescription, Holds, Readings, Records
from app.history import settings as ageing
from app.history.units import timeline
from app.records.values import Batch, Stored, conflict, store_values
from app.store import assets, events, readings
from app.store.context import Context
from app.store.readings import METER, Span
from app.store.rows import Row

OnConflict = Literal["error", "replace"]

_CLOCKS_DIFFER = 300_000_000
_MOST_NAMED = 5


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
    """Whether a file has events or readings; None if its heads do not say."""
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
    replace = on_conflict == "replace"
    batch = Batch.of(records, replace) if isinstance(records, Readings) else None
    with context.database.writing() as connection:
        assets.lock_plant(connection)
        owners, new, retyped = _hold_assets(connection, records, replace)
        if batch:
            stored = store_values(
                connection, batch, owners, replace, dry_run, progress.part(0, 0.9)
            )
            stored.warnings += _falls(connection, batch, owners)
        else:
            assert isinstance(records, Events)
            stored = _store_events(connection, records, owners, replace)
        warnings = records.warnings + stored.warnings + _cautions(connection, records, owners)
        warnings += lookalikes("assets", assets.alike(connection, new)) if new else []
        if dry_run:
            connection.rollback()
        else:
            changed = [a for a in owners if a.serial in stored.changed_from or a.tag in retyped]
            review(connection, changed, stored.changed_from, corrected=stored.corrected)
    progress(1.0)
    return Receipt(
        accepted=stored.accepted,
        duplicates=len(records) - stored.accepted,
        skipped=sum(records.skipped.values()),
        skipped_by_reason=records.skipped,
        new_assets=len(new),
        warnings=list(dict.fromkeys(warnings)),
        dry_run=dry_run,
        file=records.description if dry_run else None,
    )


def add_types(connection: Connection, names: set[str | None]) -> None:
    named = {name for name in names if name is not None}
    missing = named - assets.type_settings(connection, named).keys() if named else set()
    assets.put_types(connection, dict.fromkeys(missing, "{}"), overwrite=False)


def _hold_assets(
    connection: Connection, records: Records, replace: bool
) -> tuple[list[Row], set[str], set[str]]:
    """The records' assets, locked and in the records' order; the new tags; those retyped."""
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
    for name, tags in moves.items():
        assets.change(connection, [held[tag].serial for tag in tags], asset_type=name)
        held |= {row.tag: row for row in assets.tagged(connection, tags)}
    return [held[tag] for tag in records.assets], new, {t for e in moves.values() for t in e}


def _store_events(
    connection: Connection, records: Events, owners: Sequence[Row], replace: bool
) -> Stored:
    """An event with no age says nothing about it, so an age may come before or after."""
    before = {
        (serial, event.time, event.type): event.age
        for serial, own in events.of_assets(connection, [a.serial for a in owners]).items()
        for event in own
    }
    fresh: dict[tuple[int, int, str], float | None] = {}
    corrected = False
    columns = records.asset, records.time, records.type, records.age, records.row
    for asset, time, number, written, row in zip(*(c.tolist() for c in columns), strict=True):
        key = owners[asset].serial, time, EVENT_TYPES[number]
        age = written if written == written else None
        known = fresh if key in fresh else before
        if key in known and age in (None, known[key]):
            continue
        if (other := known.get(key)) is not None and age is not None:
            if not replace:
                what = f"the age of {quoted(owners[asset].tag)} when {key[2]}"
                raise conflict(row, what, time, age, other, in_request=known is fresh)
            corrected = True
        fresh[key] = age
    fresh = {key: age for key, age in fresh.items() if key not in before or before[key] != age}
    events.put(connection, [(*key, fresh[key]) for key in sorted(fresh)])
    changed_from = {serial: time for serial, time, _ in sorted(fresh, reverse=True)}
    return Stored(len(fresh), changed_from, corrected)


def _falls(connection: Connection, batch: Batch, owners: Sequence[Row]) -> Iterator[str]:
    """A meter that falls is only warned of: the replacement that explains it may come later."""
    runs = [(owners[asset], part) for asset, name, part in batch.runs if name == METER]
    meters = readings.series_of(connection, [asset.serial for asset, _ in runs]) if runs else {}
    spans = [
        Span(meters[asset.serial][METER].serial, last=int(batch.time[part.start]) - 1)
        for asset, part in runs
    ]
    suspects = []
    for (asset, part), last in zip(
        runs, readings.read(connection, spans, 1, latest=True), strict=True
    ):
        times = np.append(last["time"], batch.time[part])
        values = np.append(last["value"], batch.value[part])
        if len(falls := np.flatnonzero(np.diff(values) < 0)):
            suspects.append((asset, times, values, falls, part.start + 1 - len(last)))
    if not suspects:
        return
    logged = events.of_assets(connection, [each[0].serial for each in suspects])
    settings = ageing.settings_of(connection, {each[0].asset_type for each in suspects} - {None})
    named = 0
    for asset, times, values, falls, offset in suspects:
        own = settings.get(asset.asset_type, ageing.UNSET)
        units = timeline(logged[asset.serial], own).units
        edges = np.sort([time for unit in units for time in (unit.after, unit.end)])
        in_one_life = edges.searchsorted(times[falls]) == edges.searchsorted(times[falls + 1])
        for fall in falls[in_one_life][: own.age_source != "calendar"]:
            yield (
                f"Row {batch.row[offset + fall]}: the age of {quoted(asset.tag)} falls from "
                f"{figure(values[fall])} to {figure(values[fall + 1])} on "
                f"{when(int(times[fall + 1]))} with no new unit. Post the replacement, or correct "
                "a meter that has rolled over or was changed."
            )
            if (named := named + 1) == _MOST_NAMED:
                return


def _cautions(connection: Connection, records: Records, owners: Sequence[Row]) -> list[str]:
    found = []
    ahead = np.flatnonzero(records.time > ageing.now(connection) + _CLOCKS_DIFFER)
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
