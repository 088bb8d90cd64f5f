"""A request's values, sorted into series, held against those that are stored, and stored."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from sqlalchemy import Connection

from app.core.arrays import Flags, Floats, Integers
from app.core.errors import Conflict
from app.core.names import name_key
from app.core.progress import Progress
from app.core.wording import quoted
from app.files.records import NO_SIGNAL, Indexes, Readings
from app.history.columns import starts_of_runs
from app.records import corrected
from app.records.series_edits import Keys, stored_values, write_values
from app.records.spelling import series_named
from app.records.storing import Stored, conflict, replaced_in_request
from app.store.assets import AssetRow
from app.store.holdings import SAME, Holding
from app.store.readings import METER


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
    replacing_rows: list[int]
    """The rows whose value took the place of a different one in an earlier row."""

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
        source, is_value = source[order], is_value[order]
        del order  # With millions of values, each array that is spared lowers the peak of memory.
        series.sort()
        time, value = time[source], records.value[source]
        value[~is_value] = age[source[~is_value]]
        counted = is_value | ~valued[source]

        repeats = (series[1:] == series[:-1]) & (time[1:] == time[:-1])
        differ = np.flatnonzero(repeats & (value[1:] != value[:-1])) + 1
        replacing_rows = records.row[source[differ]]
        if len(differ) and not replace:
            at = differ[replacing_rows.argmin()]
            asset, signal = divmod(int(series[at]), len(names))
            what, (other, own) = (
                _what(records.assets[asset], names[signal]),
                value[at - 1 : at + 1].tolist(),
            )
            refusal = conflict(
                records.row[source[at]], what, int(time[at]), own, other, in_request=True
            )
            if records.description.heads:
                raise Conflict(f"{refusal} Or give `repeats`, to keep their mean or the greatest.")
            raise refusal
        if repeats.any():
            counted = np.logical_or.reduceat(counted, np.flatnonzero(np.append(True, ~repeats)))
            last = np.append(~repeats, True)
            source, series, time, value = source[last], series[last], time[last], value[last]
        starts = np.flatnonzero(starts_of_runs(series))
        owners, signals = (each.tolist() for each in np.divmod(series[starts], len(names)))
        parts = (slice(*ends) for ends in pairwise([*starts.tolist(), len(series)]))
        runs = [(a, names[s], part) for a, s, part in zip(owners, signals, parts, strict=True)]
        return cls(time, value, records.row[source], counted, runs, replacing_rows.tolist())

    def without(self, left_out: Flags) -> "Batch":
        """The same batch, less some entries."""
        kept = ~left_out
        places = np.append(0, np.cumsum(kept)).tolist()
        parts = [(*run[:2], slice(places[run[2].start], places[run[2].stop])) for run in self.runs]
        runs = [(asset, name, part) for asset, name, part in parts if part.stop > part.start]
        columns = self.time[kept], self.value[kept], self.row[kept], self.counted[kept]
        return Batch(*columns, runs, self.replacing_rows)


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
    series = series_named(connection, [(owners[own].serial, name) for own, name, _ in batch.runs])
    keys = Keys(series, [part for _, _, part in batch.runs], batch.time)
    before = stored_values(connection, keys)
    same = before == batch.value
    differs = ~same & ~np.isnan(before)
    if differs.any() and not replace:
        raise _conflict(batch, owners, before, int(differs.argmax()))
    stored = Stored(
        accepted=int(np.count_nonzero(~same & batch.counted)),
        ages=int(np.count_nonzero(~same & ~batch.counted)),
        replaced=int(np.count_nonzero(differs)),
        series=series,
        warnings=replaced_in_request(batch.replacing_rows),
    )
    if not dry_run:
        stored.changed_from = write_values(connection, keys, before, batch.value, progress)
        stored.holding = holding_of(keys, np.where(same, SAME, before))
    return stored


def holding_of(keys: Keys, before: Floats) -> Holding:
    """These keys by asset and signal, with what each had before."""
    signals = list(dict.fromkeys(each.signal for each in keys.series))
    numbers = {name: number for number, name in enumerate(signals)}
    asset = keys.repeated([each.asset for each in keys.series])
    signal = keys.repeated([numbers[each.signal] for each in keys.series])
    return Holding(signals, asset, signal, keys.time, before)


def without_corrected(
    connection: Connection, batch: Batch, owners: Sequence[AssetRow]
) -> tuple[Batch, int]:
    """A batch less its values that have been corrected since, and how many those are."""
    struck = corrected.values_of(connection, [asset.serial for asset in owners])
    if not struck:
        return batch, 0
    found = np.zeros(len(batch.time), bool)
    for asset, name, part in batch.runs:
        for time, old in struck.get((owners[asset].serial, name_key(name)), ()):
            found[part] |= (batch.time[part] == time) & (batch.value[part] == old)
    return batch.without(found), int(np.count_nonzero(found & batch.counted))


def _conflict(batch: Batch, owners: Sequence[AssetRow], before: Floats, entry: int) -> Conflict:
    asset, name, _ = next(run for run in batch.runs if entry < run[2].stop)
    what, time = _what(owners[asset].tag, name), int(batch.time[entry])
    values = float(batch.value[entry]), float(before[entry])
    return conflict(batch.row[entry], what, time, *values, in_request=False)
