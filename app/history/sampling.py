"""Reading, of a long feed, only the few values of each slot that are looked at."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from app.core.arrays import Integers
from app.core.batches import batches
from app.history.slots import LOOKED_AT, PARTS, Slots
from app.history.units import Unit
from app.store import readings
from app.store.readings import Points, Series, Span

_UNITS_AT_ONCE = 50


class _Sample(NamedTuple):
    """The spans of which to read the first few values, the last one, and all."""

    firsts: list[Span]
    lasts: list[Span]
    whole: list[Span]


def by_index(
    connection: Connection,
    units: Sequence[Unit],
    signal: str,
    spans: Mapping[int, Span],
    slots: Slots,
) -> Iterator[tuple[int, Points]]:
    """Each place of `spans` among the units, with the values of its span that are looked at."""
    for places in batches(list(spans), _UNITS_AT_ONCE):
        samples = [
            _sample(spans[place], units[place].series[signal], units[place], place, slots)
            for place in places
        ]
        firsts, lasts, whole = (
            [span for own in sort for span in own] for sort in zip(*samples, strict=True)
        )
        found = (
            iter(readings.read(connection, firsts, LOOKED_AT)),
            iter(readings.read(connection, lasts, 1, latest=True)),
            iter(readings.read(connection, whole)),
        )
        for place, sample in zip(places, samples, strict=True):
            pairs = zip(found, sample, strict=True)
            points = readings.joined(
                [each for read, own in pairs for each in islice(read, len(own))]
            )
            yield place, np.take(points, np.unique(points["time"], return_index=True)[1])


def _sample(span: Span, series: Series, unit: Unit, place: int, slots: Slots) -> _Sample:
    """The first few values of each part and the last of each slot, if that spares any reading."""
    if (track := unit.track) is None:
        return _Sample([], [span], [])
    ages = np.array([track.first_age, unit.age])
    first_slot, last_slot = (slots.part(np.full(2, place), ages) // PARTS).tolist()
    if slots.interval is None or (last_slot - first_slot + 1) * PARTS * LOOKED_AT > series.size:
        return _Sample([], [], [span])

    parts = np.arange(first_slot * PARTS, (last_slot + 1) * PARTS)
    edges = track.reaches(slots.part_begins(place, parts))
    [past_first_interval] = track.reaches(np.array([track.first_age + slots.interval]))
    begin = max(span.first, series.first_time)
    end = min(span.last, track.ends, series.last_time) + 1

    def between(times: Integers) -> list[Span]:
        cuts = np.unique(np.clip(np.append(times, end), begin, end)).tolist()
        return [Span(span.series, a, b - 1) for a, b in pairwise(cuts)]

    first_hours_end = min(unit.stay.first_hours_end, past_first_interval)
    starts = np.append(edges, max(first_hours_end, track.begins))
    # The last value from before the age is known is what screening holds the next against.
    slot_starts = np.append(edges[::PARTS], begin)
    return _Sample(between(starts), [*between(slot_starts), span], [])
