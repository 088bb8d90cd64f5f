"""Correcting or striking out one record, and taking that back.

A correction is an import of its own, so it outlasts the undoing of the one that it corrects.
"""

from collections import Counter
from datetime import time
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from sqlalchemy import Connection

from app.audit import service as audit
from app.audit.actor import acting
from app.core.arrays import Floats
from app.core.errors import Conflict, NotFound
from app.core.names import name_key
from app.core.paging import Page, Paging, page_of
from app.core.time import from_microseconds, local_zone, to_microseconds
from app.decisions import reviews
from app.files.records import ONLY_FOR_METERS
from app.history import clock
from app.imports import undoing
from app.imports.correction_schemas import (
    Correction,
    EventCorrection,
    ReadingAsItWas,
    ReadingCorrection,
)
from app.records.corrected import EVENT, READING, Reading
from app.records.events import save_changes
from app.records.merging import Logbook
from app.records.provenance import begin, id_of, serial_in
from app.records.series_edits import Keys, stored_values, write_values
from app.records.spelling import series_named
from app.records.values import holding_of
from app.solvers.errors import InvalidInput
from app.store import assets, event_steps, events, holdings, imports, readings
from app.store.assets import AssetRow
from app.store.context import Context
from app.store.event_steps import Step
from app.store.events import Event
from app.store.imports import CorrectionRow
from app.store.readings import METER, Span

_PREFIX = "cor"
_STALE = (
    "No such record is stored as `was` gives it: it may have been changed or removed since it was "
    "read. Nothing was changed. Read it again."
)
_TAKEN = "Another record is stored where this one would go. Strike out one of the two."


def correct_event(context: Context, request: EventCorrection) -> Correction:
    """Change or strike out one event. Raises `Conflict` unless it is stored as `was` says."""
    with context.database.writing() as connection:
        asset = _held(connection, request.asset)
        before = events.of_assets(connection, [asset.serial])
        book = Logbook(before[asset.serial])
        was, becomes = _events_in(request, book)
        book.remove(was)
        if becomes and becomes.key in book.events:
            raise Conflict(_TAKEN)
        if becomes:
            book.put(becomes)
        _, changed_from = save_changes(connection, before, {asset.serial: book})
        texts = [each and EVENT.dump_json(each).decode() for each in (was, becomes)]
        serial = _add(connection, asset, "events", request.reason, *texts)
        step = Step(struck=[was], put=[becomes] if becomes else [])
        event_steps.add(connection, serial, {asset.serial: step}, before)
        correction = _conclude(context, connection, asset, serial, changed_from)
    reviews.follow_types(context)
    return correction


def _events_in(request: EventCorrection, book: Logbook) -> tuple[Event, Event | None]:
    """The stored event that the request names, and what it is to become."""
    said = request.was.model_dump(exclude_unset=True)
    said["time"] = to_microseconds(request.was.time)
    claimed = Event(**said)
    changes = request.becomes.model_dump(exclude_unset=True) if request.becomes else {}
    if "time" in changes:
        changes["time"] = to_microseconds(changes["time"])
    was = book.events.get(claimed.key)
    if was is None or any(getattr(was, name) != getattr(claimed, name) for name in said | changes):
        raise Conflict(_STALE)
    if request.becomes is None:
        return was, None
    becomes = was._replace(**changes)
    if becomes.time != was.time and "date_only" not in changes:
        at_midnight = from_microseconds(becomes.time).astimezone(local_zone()).time() == time.min
        becomes = becomes._replace(date_only=was.date_only and at_midnight)
    if becomes.age_before is not None and becomes.type != "meter_changed":
        raise InvalidInput(ONLY_FOR_METERS, "becomes", "age_before")
    if becomes == was:
        raise InvalidInput("This changes nothing. Give what is to be different.", "becomes")
    return was, becomes


def correct_reading(context: Context, request: ReadingCorrection) -> Correction:
    """Change or strike out values of one time. Raises `Conflict` unless they are as `was` says."""
    was, becomes = _reading(request.was), None
    if request.becomes:
        changes = request.becomes.model_dump(exclude_unset=True)
        becomes = _reading(request.was.model_copy(update=changes))
    with context.database.writing() as connection:
        asset = _held(connection, request.asset)
        was, becomes = _only_what_differs(connection, asset, was, becomes)
        keys, old, new = _keys_of(connection, asset.serial, was, becomes)
        stored = stored_values(connection, keys)
        if np.any(~np.isnan(stored) & np.isnan(old)):
            raise Conflict(_TAKEN)
        changed_from = write_values(connection, keys, stored, new)
        texts = [each and READING.dump_json(each).decode() for each in (was, becomes)]
        serial = _add(connection, asset, "readings", request.reason, *texts)
        holdings.add(connection, serial, holding_of(keys, stored))
        correction = _conclude(context, connection, asset, serial, changed_from)
    reviews.follow_types(context)
    return correction


def _reading(given: ReadingAsItWas) -> Reading:
    age = {} if given.age is None else {METER: given.age}
    return Reading(to_microseconds(given.time), given.values | age)


def _is_stored(connection: Connection, asset: int, reading: Reading) -> bool:
    own = readings.series_of(connection, [asset])[asset]
    if not all(name in own for name in reading.values):
        return False
    spans = [Span(own[name].serial, reading.time, reading.time) for name in reading.values]
    found = [points["value"].tolist() for points in readings.read(connection, spans)]
    return found == [[value] for value in reading.values.values()]


def _only_what_differs(
    connection: Connection, asset: AssetRow, was: Reading, becomes: Reading | None
) -> tuple[Reading, Reading | None]:
    """The two with their signals spelt as stored, less the values that stay as they are."""
    if not _is_stored(connection, asset.serial, was):
        raise Conflict(_STALE)
    own = readings.series_of(connection, [asset.serial])[asset.serial]
    old = {own[name].signal: value for name, value in was.values.items()}
    if becomes is None:
        return Reading(was.time, old), None
    new = {own.spelling(name) or name: value for name, value in becomes.values.items()}
    unknown = [name_key(name) for name in new if name not in own]
    if len(new) < len(becomes.values) or len(set(unknown)) < len(unknown):
        raise InvalidInput("Two of these name one signal. Give it once.", "becomes", "values")
    if becomes.time == was.time:
        old, new = dict(old.items() - new.items()), dict(new.items() - old.items())
    if not old and not new:
        raise InvalidInput("This changes nothing. Give what is to be different.", "becomes")
    return Reading(was.time, old), Reading(becomes.time, new) if new else None


def _keys_of(
    connection: Connection, asset: int, was: Reading, becomes: Reading | None
) -> tuple[Keys, Floats, Floats]:
    """Every key that either reading has, with its value in each: NaN where it has none."""
    old, new = (
        {(name, each.time): value for name, value in each.values.items()} if each else {}
        for each in (was, becomes)
    )
    entries = sorted(old | new)
    sizes = Counter(name for name, _ in entries)
    series = series_named(connection, [(asset, name) for name in sizes])
    parts = [slice(*ends) for ends in pairwise(accumulate(sizes.values(), initial=0))]
    keys = Keys(series, parts, np.array([moment for _, moment in entries], np.int64))
    before, after = (np.array([each.get(key, np.nan) for key in entries]) for each in (old, new))
    return keys, before, after


def _held(connection: Connection, tag: str) -> AssetRow:
    assets.lock_plant(connection)
    for asset in assets.tagged(connection, [tag], lock=True):
        return asset
    raise NotFound("asset", tag)


def _add(
    connection: Connection, asset: AssetRow, holds: str, reason: str | None, *texts: str | None
) -> int:
    serial, (was, becomes) = begin(connection, "correction", holds), texts
    imports.add_correction(
        connection, serial=serial, asset=asset.serial, was=was, becomes=becomes, reason=reason
    )
    return serial


def _conclude(
    context: Context,
    connection: Connection,
    asset: AssetRow,
    serial: int,
    changed_from: dict[int, int],
) -> Correction:
    """Decide again, and put a correction or its undoing in the audit trail."""
    reviews.review(context, connection, [asset], changed_from, corrected=True)
    correction = _correction(_existing(connection, id_of(serial, _PREFIX)))
    action, states = "correction.made", (correction.was, correction.becomes)
    if correction.undone_at:
        action, states = "correction.undone", states[::-1]
    change = audit.Change(action, correction.id, *states, asset.tag, asset.asset_type)
    audit.record(connection, change)
    return _as_the_caller_may_see(correction)


def _as_the_caller_may_see(correction: Correction) -> Correction:
    hidden = dict.fromkeys(("was", "becomes", "reason", "key_id", "key_name", "asset"))
    return correction if acting().may_read else correction.model_copy(update=hidden)


def _existing(connection: Connection, correction_id: str) -> CorrectionRow:
    if row := imports.find_correction(connection, serial_in(correction_id, _PREFIX)):
        return row
    raise NotFound("correction", correction_id)


def _correction(row: CorrectionRow) -> Correction:
    records = {name: _record(row.holds, getattr(row, name)) for name in ("was", "becomes")}
    own = {"id": id_of(row.serial, _PREFIX), "asset": row.tag}
    return Correction.model_validate(row._asdict() | own | records)


def _record(holds: str, text: str | None) -> dict[str, Any] | None:
    if text is None:
        return None
    if holds == "events":
        event = EVENT.validate_json(text)
        return event._asdict() | {"time": from_microseconds(event.time)}
    moment, values = READING.validate_json(text)
    return {"time": from_microseconds(moment), "age": values.pop(METER, None), "values": values}


def listing(context: Context, paging: Paging, asset: str | None = None) -> Page[Correction]:
    """Newest first, those that were undone too."""
    with context.database.reading() as connection:
        rows, following = imports.corrections_page(connection, paging.serial, paging.limit, asset)
    return page_of([_correction(row) for row in rows], following)


def undo(context: Context, correction_id: str) -> Correction:
    """Put the record back as it was. Raises `Conflict` if it has changed again since."""
    with context.database.writing() as connection:
        asset = _held(connection, _existing(connection, correction_id).tag)
        row = _existing(connection, correction_id)
        if row.undone_at:
            return _as_the_caller_may_see(_correction(row))
        if not _stands(connection, row):
            raise Conflict(
                "The record has changed again since this correction. Undo the later change first, "
                "or correct the record as it is now."
            )
        if row.holds == "events":
            undone = undoing.undo_events(connection, row.serial, [row.asset])
        else:
            undone = undoing.undo_values(connection, row.serial, [row.asset], revive=True)
        imports.change(connection, row.serial, undone_at=from_microseconds(clock.now(connection)))
        correction = _conclude(context, connection, asset, row.serial, undone.changed_from)
    reviews.follow_types(context)
    return correction


def _stands(connection: Connection, row: CorrectionRow) -> bool:
    """Whether the record is still as this correction left it."""
    if row.holds == "events":
        book = Logbook(events.of_assets(connection, [row.asset])[row.asset])
        if row.becomes is None:
            return EVENT.validate_json(row.was).key not in book.events
        left = EVENT.validate_json(row.becomes)
        return book.events.get(left.key) == left
    was = READING.validate_json(row.was)
    becomes = READING.validate_json(row.becomes) if row.becomes else None
    keys, _, left_values = _keys_of(connection, row.asset, was, becomes)
    stored = stored_values(connection, keys)
    readings.save_series(connection, keys.series)  # Removes any that had to be made to look.
    return np.array_equal(stored, left_values, equal_nan=True)
