"""Time as the product counts it, in whole microseconds since 1970, and the zone that users see."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime, timedelta, tzinfo

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MICROSECOND = timedelta(microseconds=1)
SECOND = 1_000_000
HOUR = 3600 * SECOND
DAY = 24 * HOUR
EARLIEST, LATEST = -(2**62), 2**62
"""Before and after every time."""

_local_zone: ContextVar[tzinfo] = ContextVar("local_zone", default=UTC)


def to_microseconds(moment: datetime) -> int:
    """A moment as microseconds since 1970."""
    return (moment - EPOCH) // MICROSECOND


def from_microseconds(count: int) -> datetime:
    """The moment, in UTC, that lies this many microseconds after 1970 began."""
    return EPOCH + count * MICROSECOND


def moment_or_none(count: int | None) -> datetime | None:
    """As `from_microseconds`, for a time that may be missing."""
    return None if count is None else from_microseconds(count)


def local_zone() -> tzinfo:
    """The zone in which times are shown, and in which a `Moment` with no offset is read.

    It is the plant's during a request, and UTC outside `using_zone`.
    """
    return _local_zone.get()


@contextmanager
def using_zone(zone: tzinfo) -> Iterator[None]:
    """Make `zone` the `local_zone` of this thread or task, until the block ends."""
    token = _local_zone.set(zone)
    try:
        yield
    finally:
        _local_zone.reset(token)
