"""The plant's one clock, and how its times read in a sentence."""

from sqlalchemy import Connection

from app.core.time import from_microseconds, local_zone, to_microseconds
from app.store.clock import read_clock


def now(connection: Connection) -> int:
    """The database's time, in microseconds."""
    return to_microseconds(read_clock(connection))


def when(time: int) -> str:
    """A time to the minute, in the local zone: `2024-03-04 08:00 CET`."""
    return f"{from_microseconds(time).astimezone(local_zone()):%Y-%m-%d %H:%M %Z}"
