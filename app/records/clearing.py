"""Deleting more values than one short transaction can, a part at a time.

Decisions wait for the end, so that nobody is told of a state in between.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sqlalchemy import Connection

from app.core.time import SECOND
from app.history import clock
from app.history.service import ASSETS_AT_ONCE
from app.store import assets, decisions, readings, rollups
from app.store.context import Context
from app.store.readings import Series, Span

VALUES_AT_ONCE = 100_000
_REVIEW_WITHIN = 60 * SECOND


class Part(NamedTuple):
    """The values that are to go from one series."""

    asset: int
    span: Span
    size: int


def parts_of(connection: Connection, chosen: Iterable[Series], first: int, last: int) -> list[Part]:
    """What these series have between two times. Values that come later are not in it."""
    parts = []
    for series in chosen:
        span = Span(series.serial, first, min(last, series.last_time))
        is_whole = first <= series.first_time and series.last_time <= last
        if size := series.size if is_whole else readings.count(connection, span):
            parts.append(Part(series.asset, span, size))
    return parts


def is_large(parts: Sequence[Part]) -> bool:
    """Whether deleting these, and deciding again, would keep other writers waiting."""
    return len(parts) > ASSETS_AT_ONCE or sum(part.size for part in parts) > VALUES_AT_ONCE


def remove(connection: Connection, parts: Sequence[Part]) -> int:
    """Delete values of assets that are locked, and count them."""
    owned = readings.series_of(connection, {part.asset for part in parts})
    stored = {series.serial: series for own in owned.values() for series in own.values()}
    count, touched = 0, []
    for part in parts:
        if (series := stored.get(part.span.series)) and (
            gone := readings.remove(connection, part.span)
        ):
            count, series.size = count + gone, series.size - gone
            rollups.summarise_again(connection, series, [part.span])
            touched.append(series)
    readings.save_series(connection, touched)
    return count


def remove_bit_by_bit(context: Context, parts: Sequence[Part]) -> int:
    """Delete values in many transactions, and count them. The caller then reviews their assets."""
    count, left = 0, list(parts)
    while left:
        with context.database.writing(gives_way=True) as connection:
            some, left = _next_few(connection, left)
            serials = {part.asset for part in some}
            assets.lock_plant(connection)
            assets.lock(connection, serials)
            count += remove(connection, some)
            # Should this process die, the decisions still follow.
            decisions.review_by(connection, serials, clock.now(connection) + _REVIEW_WITHIN)
    return count


def _next_few(connection: Connection, parts: list[Part]) -> tuple[list[Part], list[Part]]:
    """What one transaction can take, and the rest."""
    first = parts[0]
    if first.size > VALUES_AT_ONCE:
        [points] = readings.read(connection, [first.span], VALUES_AT_ONCE)
        end = int(points["time"].max(initial=first.span.first))
        rest = Part(first.asset, first.span._replace(first=end + 1), first.size - VALUES_AT_ONCE)
        return [first._replace(span=first.span._replace(last=end))], [rest, *parts[1:]]
    taken = 1
    while taken < len(parts) and not is_large(parts[: taken + 1]):
        taken += 1
    return parts[:taken], parts[taken:]
