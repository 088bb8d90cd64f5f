"""A request's events, held against those that are stored, and stored."""

import math
from collections.abc import Iterator, Sequence

from sqlalchemy import Connection

from app.core.event_details import DETAILS
from app.core.wording import quoted
from app.files.records import EVENT_TYPES, Events
from app.records.values import Stored, conflict
from app.store import events
from app.store.assets import AssetRow
from app.store.events import Event

Key = tuple[int, int, str]
"""An event's asset, time and type."""

_OPTIONAL = {"age": "the age", "age_before": "the old meter's value"} | {
    name: f"`{name}`" for name in DETAILS
}


def store_events(
    connection: Connection, records: Events, owners: Sequence[AssetRow], replace: bool
) -> Stored:
    """Store the events that are new or say more. A field that is left out says nothing."""
    before = {
        (serial, event.time, event.type): event
        for serial, own in events.of_assets(connection, [each.serial for each in owners]).items()
        for event in own
    }
    fresh: dict[Key, Event] = {}
    corrected = False
    for row, asset, event in _events_of(records, owners):
        key = asset.serial, event.time, event.type
        if (known := fresh.get(key) or before.get(key)) is None:
            fresh[key] = event
            continue
        for name, words in _OPTIONAL.items():
            given, other = getattr(event, name), getattr(known, name)
            if given is None:
                event = event._replace(**{name: other})
            elif other is not None and other != given:
                if not replace:
                    what = f"{words} of {quoted(asset.tag)} when {event.type}"
                    raise conflict(row, what, event.time, given, other, in_request=key in fresh)
                corrected = True
        # Midnight may have been all that an earlier file, or a later one, could say of the day.
        fresh[key] = event._replace(date_only=event.date_only or (known.date_only and not replace))
    fresh = {key: event for key, event in fresh.items() if before.get(key) != event}
    events.put(connection, fresh)
    changed_from = {serial: time for serial, time, _ in sorted(fresh, reverse=True)}
    return Stored(len(fresh), changed_from, corrected)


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
