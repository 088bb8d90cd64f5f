"""Reading and writing chosen values of many series, and keeping their summaries true.

NaN stands for no value. The cost goes with the keys, and not with the length of the series.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from sqlalchemy import Connection

from app.core.arrays import Flags, Floats, Integers
from app.core.batches import batches
from app.core.progress import Progress
from app.core.time import LATEST
from app.store import readings, rollups, thinning
from app.store.readings import Series, Span
from app.store.rollups import NO_RUN, Edit, Run

_VALUES_AT_ONCE = 100_000
_SPANS_AT_ONCE = 200


@dataclass(frozen=True)
class Keys:
    """Times in several series."""

    series: Sequence[Series]
    parts: Sequence[slice]
    """The entries of each series. They follow each other, and none is empty."""
    time: Integers
    """Rising within each series."""

    def repeated(self, by_series: Sequence[int]) -> Integers:
        """A number for each series, as one for each entry."""
        sizes = [part.stop - part.start for part in self.parts]
        return np.repeat(np.array(by_series, np.int64), sizes)


def stored_values(connection: Connection, keys: Keys) -> Floats:
    """The value that is stored at each key."""
    found = np.full(len(keys.time), np.nan)
    wanted = []
    for each, part in zip(keys.series, keys.parts, strict=True):
        if keys.time[part.start] <= each.last_time and keys.time[part.stop - 1] >= each.first_time:
            spans = rollups.stretches(each, keys.time[part])
            wanted += [(part, span) for span in spans]
    for some in batches(wanted, _SPANS_AT_ONCE):
        parts, spans = zip(*some, strict=True)
        for part, points in zip(parts, readings.read(connection, spans), strict=True):
            places = keys.time[part].searchsorted(points["time"])
            asked = keys.time[part][places] == points["time"]
            found[part][places[asked]] = points["value"][asked]
    return found


def write_values(
    connection: Connection,
    keys: Keys,
    before: Floats,
    after: Floats,
    progress: Progress | None = None,
) -> dict[int, int]:
    """Turn the stored values `before` into `after`. A series that is left empty is removed.

    Returns the earliest time at which each asset's values changed.
    """
    had, has = ~np.isnan(before), ~np.isnan(after)
    added, removed, replaced = has & ~had, had & ~has, had & has & (before != after)
    serial = keys.repeated([each.serial for each in keys.series])
    for start in range(0, len(after), _VALUES_AT_ONCE):
        for write, chosen in ((readings.add, added), (readings.overwrite, replaced)):
            these = start + np.flatnonzero(chosen[start : start + _VALUES_AT_ONCE])
            write(connection, serial[these], keys.time[these], after[these])
        if progress:
            progress(start / len(after))
    readings.remove_each(connection, serial[removed], keys.time[removed])

    _forget_thinned(connection, keys, ~had & ~has)

    changed, starts = added | removed | replaced, [part.start for part in keys.parts]
    by_series = (
        np.add.reduceat(added.astype(np.int32) - removed, starts),
        np.logical_or.reduceat(removed | replaced, starts),
        np.logical_or.reduceat(after > 0, starts),
        np.minimum.reduceat(np.where(changed, keys.time, LATEST), starts),
        np.maximum.reduceat(np.where(changed, keys.time, -LATEST), starts),
    )
    changed_from: dict[int, int] = {}
    touched, grown = [], []
    for each, part, growth, lost_any, positive, first, last in zip(
        keys.series, keys.parts, *(column.tolist() for column in by_series), strict=True
    ):
        if first < LATEST or not each.size:
            touched.append(each)
        if first == LATEST:
            continue
        changed_from[each.asset] = min(first, changed_from.get(each.asset, LATEST))
        spans, known = [Span(each.serial, first, last)], NO_RUN
        is_apart = first > each.last_time or last < each.first_time
        if is_apart and growth == part.stop - part.start >= rollups.ROLLED:
            known = Run(keys.time[part], after[part])
        elif first <= each.rolled_until:
            spans = rollups.stretches(each, keys.time[part][changed[part]])
        each.size += growth
        each.first_time, each.last_time = min(each.first_time, first), max(each.last_time, last)
        each.positive |= positive
        if lost_any:
            rollups.summarise_again(connection, each, spans)
        else:
            grown.append(Edit(each, spans, known))
    rollups.roll_up(connection, grown)
    readings.save_series(connection, touched)
    return changed_from


def _forget_thinned(connection: Connection, keys: Keys, absent: Flags) -> None:
    """A value that is to go may have been thinned away, and must then leave its hour's mean too."""
    if absent.any():
        thinned = thinning.progress_of(connection, [each.serial for each in keys.series])
        for each, part in zip(keys.series, keys.parts, strict=True):
            if each.serial in thinned and absent[part].any():
                thinning.forget(connection, each.serial, keys.time[part][absent[part]])
