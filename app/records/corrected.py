"""Records as they stood before a correction. One that is posted so again is passed over."""

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from pydantic import TypeAdapter
from sqlalchemy import Connection

from app.core.names import name_key
from app.store import imports
from app.store.events import Event


class Reading(NamedTuple):
    """Some of an asset's values at one time, by signal. An age is the signal `METER`."""

    time: int
    values: dict[str, float]


EVENT = TypeAdapter(Event)
READING = TypeAdapter(Reading)


def events_of(connection: Connection, serials: Collection[int]) -> dict[int, list[Event]]:
    """Each asset's events that have been corrected or struck out."""
    found = defaultdict(list)
    for asset, was in imports.corrected(connection, serials, "events"):
        found[asset].append(EVENT.validate_json(was))
    return found


def values_of(
    connection: Connection, serials: Collection[int]
) -> dict[tuple[int, str], list[tuple[int, float]]]:
    """The times and values that have been corrected or struck out, by asset and signal's key."""
    found = defaultdict(list)
    for asset, text in imports.corrected(connection, serials, "readings"):
        was = READING.validate_json(text)
        for signal, value in was.values.items():
            found[asset, name_key(signal)].append((was.time, value))
    return found
