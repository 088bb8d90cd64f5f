"""A request's values, sorted into series, held against those that are stored, and stored."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from sqlalchemy import Connection

from app.core.arrays import Floats, Integers
from app.core.errors import Conflict
from app.core.progress import Progress
from app.core.time import LATEST, from_microseconds
from app.core.wording import quoted
from app.files.names import lookalikes
from app.files.records import NO_SIGNAL, Indexes, Readings
from app.store import readings
from app.store.assets import AssetRow
from app.store.readings import METER, Series, Span

_VALUES_AT_ONCE = 100_000


@dataclass
class Stored:
    """What storing a request's records changed."""

    accepted: int
    changed_from: dict[int, int] = field(default_factory=dict)
    """The earliest time at which each asset's records changed."""
    corrected: bool = False
    """Whether a value took the place of another."""
    warnings: list[str] = field(default_factory=list)


def conflict(
    row: int, what: str, time: int, value: object, other: object, *, in_request: bool
) -> Conflict:
    """The refusal of a record whose key has another value."""
    moment = from_microseconds(time).isoformat().replace("+00:00", "Z")
    return Conflict(
        f"Row {row}: {what} at {moment} is {value!r} here, but {other!r} "
        f"{'in an earlier row' if in_request else 'in the stored records'}. Nothing was stored. "
        "Correct the row, or give `on_conflict=replace` to keep this one."
    )


def _what(tag: str, signal: str) -> str:
    return f"{'the age' if signal == METER else quoted(signal)} of {quoted(tag)}"


@dataclass(frozen=True)
class Batch:
    """Values in order of asset, signal and time, each key once. Ages are the signal `METER`."""

    time: Integers
    value: Floats
    row: Indexes
    counted: np.ndarray
    """Whether an entry counts in the receipt. An age that came with a value does not."""
    runs: list[tuple[int, str, slice]]
    """Each series: its asset's number in the request, its signal, and its entries."""

    @classmethod
    def of(cls, records: Readings, replace: bool) -> "Batch":
        """Sort a request's values. Two for one key conflict, unless the last may `replace`."""
        valued, age, time = records.signal != NO_SIGNAL, records.age, records.time
        aged = ~np.isnan(age)
        # The values of one row share its age.
        aged[1:] &= ~(
            valued[1:]
            & (age[1:] == age[:-1])
            & (time[1:] == time[:-1])
            & (np.diff(records.asset) == 0)
        )
        names = [METER, *records.signals]
        source = np.concatenate([np.flatnonzero(valued), np.flatnonzero(aged)]).astype(np.int32)
        is_value = np.arange(len(source)) < np.count_nonzero(valued)
        series = records.asset[source].astype(np.int64) * len(names)
        series += np.where(is_value, records.signal[source] + 1, 0)
        order = np.lexsort((time[source], series))
        source, series, is_value = source[order], series[order], is_value[order]
        time, value = time[source], np.where(is_value, records.value[source], age[source])
        counted = is_value | ~valued[source]

        repeats = (series[1:] == series[:-1]) & (time[1:] == time[:-1])
        if not replace and len(differ := np.flatnonzero(repeats & (value[1:] != value[:-1]))):
            at = differ[records.row[source[differ + 1]].argmin()] + 1
            asset, signal = divmod(int(series[at]), len(names))
            what, (other, own) = (
                _what(records.assets[asset], names[signal]),
                value[at - 1 : at + 1].tolist(),
            )
            raise conflict(
                records.row[source[at]], what, int(time[at]), own, other, in_request=True
            )
        if repeats.any():
            counted = np.logical_or.reduceat(counted, np.flatnonzero(np.append(True, ~repeats)))
            last = np.append(~repeats, True)
            source, series, time, value = source[last], series[last], time[last], value[last]
        starts = np.flatnonzero(np.diff(series, prepend=-1))
        owners, signals = (each.tolist() for each in np.divmod(series[starts], len(names)))
        parts = (slice(*ends) for ends in pairwise([*starts.tolist(), len(series)]))
        runs = [(a, names[s], part) for a, s, part in zip(owners, signals, parts, strict=True)]
        return cls(time, value, records.row[source], counted, runs)


def store_values(
    connection: Connection,
    batch: Batch,
    owners: Sequence[AssetRow],
    replace: bool,
    dry_run: bool,
    progress: Progress,
) -> Stored:
    """Store the values that are new or differ. A `dry_run` only counts them."""
    if not batch.runs:
        return Stored(0)
    series = _series(connection, [(owners[asset].serial, name) for asset, name, _ in batch.runs])
    new, differs = _compare(connection, batch, series, owners, replace)
    changed = new | differs
    accepted = int(np.count_nonzero(changed & batch.counted))
    warnings = []
    if first_seen := {each.signal.casefold() for each in series if not each.size}:
        names = [n for n in readings.signal_names(connection) if n.casefold() in first_seen]
        warnings = lookalikes("signals", names)
    if dry_run:
        return Stored(accepted, warnings=warnings)
    starts = np.array([part.start for _, _, part in batch.runs])
    serial = np.repeat([each.serial for each in series], np.diff(starts, append=len(new)))
    for start in range(0, len(new), _VALUES_AT_ONCE):
        for write, chosen in ((readings.add, new), (readings.overwrite, differs)):
            these = start + np.flatnonzero(chosen[start : start + _VALUES_AT_ONCE])
            write(connection, serial[these], batch.time[these], batch.value[these])
        progress(start / len(new))

    by_series = (
        np.add.reduceat(new, starts, dtype=np.int64),
        np.logical_or.reduceat(differs, starts),
        np.logical_or.reduceat(batch.value > 0, starts),
        np.minimum.reduceat(np.where(changed, batch.time, LATEST), starts),
        np.maximum.reduceat(np.where(changed, batch.time, -LATEST), starts),
    )
    changed_from: dict[int, int] = {}
    touched = []
    for each, added, replaced, positive, first, last in zip(
        series, *(column.tolist() for column in by_series), strict=True
    ):
        if first == LATEST:
            continue
        each.size += added
        each.first_time, each.last_time = min(each.first_time, first), max(each.last_time, last)
        if replaced and each.positive and not positive:
            each.positive = readings.any_positive(connection, each.serial)
        each.positive |= positive
        readings.roll_up(connection, each, first, last)
        changed_from[each.asset] = min(first, changed_from.get(each.asset, LATEST))
        touched.append(each)
    readings.save_series(connection, touched)
    return Stored(accepted, changed_from, bool(differs.any()), warnings)


def _series(connection: Connection, names: Sequence[tuple[int, str]]) -> list[Series]:
    known = readings.series_of(connection, {asset for asset, _ in names})
    if missing := [(asset, name) for asset, name in names if name not in known[asset]]:
        readings.add_series(connection, missing)
        known |= readings.series_of(connection, {asset for asset, _ in missing})
    return [known[asset][name] for asset, name in names]


def _compare(
    connection: Connection,
    batch: Batch,
    series: Sequence[Series],
    owners: Sequence[AssetRow],
    replace: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """Which entries have a new key, and which differ from the value that is stored for theirs."""
    new, differs = np.ones(len(batch.time), bool), np.zeros(len(batch.time), bool)
    overlaps = []
    for each, run in zip(series, batch.runs, strict=True):
        first, last = int(batch.time[run[2].start]), int(batch.time[run[2].stop - 1])
        if first <= each.last_time and last >= each.first_time:
            overlaps.append((run, Span(each.serial, first, last)))
    for start in range(0, len(overlaps), 200):
        runs, spans = zip(*overlaps[start : start + 200], strict=True)
        for (asset, name, part), stored in zip(runs, readings.read(connection, spans), strict=True):
            if not len(stored):
                continue
            time, value = batch.time[part], batch.value[part]
            nearest = stored[np.minimum(stored["time"].searchsorted(time), len(stored) - 1)]
            new[part] = nearest["time"] != time
            differs[part] = ~new[part] & (nearest["value"] != value)
            if not replace and differs[part].any():
                at = int(differs[part].argmax())
                what, other = _what(owners[asset].tag, name), float(nearest["value"][at])
                row = batch.row[part][at]
                raise conflict(row, what, int(time[at]), float(value[at]), other, in_request=False)
    return new, differs
