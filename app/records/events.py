"""A request's events, held against those that are stored, and stored."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from sqlalchemy import Connection

from app.core.errors import Conflict
from app.core.event_details import DETAILS
from app.core.wording import counted, quoted
from app.files.records import EVENT_TYPES, Events
from app.records import corrected
from app.records.merging import Logbook, clashes, repeats
from app.records.storing import Stored, conflict, replaced_in_request
from app.store import events
from app.store.assets import AssetRow
from app.store.event_steps import Step
from app.store.events import Event

_WORDS = {"age": "the age", "age_before": "the old meter's value"}


def store_events(
    connection: Connection, records: Events, owners: Sequence[AssetRow], replace: bool
) -> Stored:
    """Store the events that are new or say more. A field that is left out says nothing."""
    serials = [asset.serial for asset in owners]
    before = events.of_assets(connection, serials)
    books = {serial: Logbook(own) for serial, own in before.items()}
    struck = {} if replace else corrected.events_of(connection, serials)
    stored, hidden_rows = Stored(events_before=before), []
    given: dict[int, list[Event]] = defaultdict(list)
    in_request: set[tuple[int, Event]] = set()
    from_table = bool(records.description.heads)
    for row, asset, event in _events_of(records, owners):
        book = books[asset.serial]
        if _was_corrected(event, book, struck.get(asset.serial, [])):
            stored.passed_over += 1
            continue
        if (known := book.match(event)) and (differing := clashes(known, event)):
            repeated = (asset.serial, known) in in_request
            # A CMMS's next export brings an order's cost and text up to date.
            binding = [name for name in differing if name not in DETAILS or not from_table]
            if binding and not replace:
                raise _conflict(row, asset, event, known, binding[0], repeated)
            if repeated:
                hidden_rows.append(row)
            else:
                stored.replaced += 1
        if (outcome := book.take(event, replace)) != known:
            in_request.add((asset.serial, outcome))
        given[asset.serial].append(event)

    stored.accepted, stored.changed_from = save_changes(connection, before, books)
    stored.steps = {serial: Step(given=own, replace=replace) for serial, own in given.items()}
    stored.warnings += replaced_in_request(hidden_rows) + _moved_orders(owners, before, books)
    return stored


def save_changes(
    connection: Connection, before: Mapping[int, Sequence[Event]], after: Mapping[int, Logbook]
) -> tuple[int, dict[int, int]]:
    """Store how assets' events have changed.

    Returns how many are new or altered, and the earliest time at which each asset's changed.
    """
    fresh, gone, changed_from = [], [], {}
    for serial, book in after.items():
        old, new = set(before[serial]), set(book.events.values())
        fresh += [(serial, event) for event in new - old]
        gone += [(serial, event) for event in old - new if event.key not in book.events]
        if old != new:
            changed_from[serial] = min(event.time for event in old ^ new)
    events.remove_each(connection, gone)
    events.put(connection, fresh)
    return len(fresh), changed_from


def _was_corrected(event: Event, book: Logbook, struck: Sequence[Event]) -> bool:
    """Whether this is an event as it stood before a correction, and not as it stands now."""
    if not any(repeats(each, event) for each in struck):
        return False
    known = book.match(event)
    return known is None or bool(clashes(known, event))


def _conflict(
    row: int, asset: AssetRow, event: Event, known: Event, field: str, in_request: bool
) -> Conflict:
    what = f"{_WORDS.get(field, f'`{field}`')} of {quoted(asset.tag)} when {event.type}"
    values = getattr(event, field), getattr(known, field)
    return conflict(row, what, event.time, *values, in_request=in_request)


def _moved_orders(
    owners: Sequence[AssetRow], before: Mapping[int, Sequence[Event]], after: Mapping[int, Logbook]
) -> list[str]:
    """A warning if a stored work order has come again with another date."""
    moved = []
    for asset in owners:
        now = after[asset.serial].events
        kept = {each.key: each for each in before[asset.serial] if each.key in now}
        orders = {(each.type, each.work_order) for each in kept.values() if each.work_order}
        moved += [
            f"{quoted(event.work_order or '')} of {quoted(asset.tag)}"
            for key, event in now.items()
            if key not in kept and (event.type, event.work_order) in orders
        ]
    if not moved:
        return []
    return [
        f"The work order {moved[0]} is stored with another date too "
        f"({counted(len(moved), 'order')} in all). If it was done once, strike out the wrong one."
    ]


def _events_of(
    records: Events, owners: Sequence[AssetRow]
) -> Iterator[tuple[int, AssetRow, Event]]:
    """Each event with its row and its asset."""
    columns = records.row, records.asset, records.time, records.type, records.date_only
    ages = zip(records.age.tolist(), records.age_before.tolist(), strict=True)
    entries = zip(*(column.tolist() for column in columns), ages, strict=True)
    for entry, (row, asset, time, number, date_only, written) in enumerate(entries):
        age, age_before = (None if math.isnan(value) else value for value in written)
        details = dict(records.details.get(entry, ()))
        event = Event(time, EVENT_TYPES[number], age, age_before, date_only, **details)
        yield row, owners[asset], event
