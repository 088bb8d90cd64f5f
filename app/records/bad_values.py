"""Naming, for the receipt, the values of a request that screening sets aside."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from sqlalchemy import Connection

from app.core.arrays import Floats, Integers
from app.core.wording import figure, quoted
from app.history.clock import when
from app.history.columns import slices_of, starts_of_runs
from app.history.doubts import screen_signal
from app.history.settings import UNSET, TypeSettings, ageing_of
from app.history.stays import stays_of
from app.records.set_aside import SetAside
from app.records.values import Batch
from app.store import events, readings
from app.store.assets import AssetRow
from app.store.readings import METER, Points, Series, Span

_EARLIER_VALUES = 12
_MOST_NAMED = 5

Run = tuple[AssetRow, slice, Points]
"""An asset, its entries of one signal in the request, and the stored values just before them."""


def add_bad_values(
    found: SetAside,
    connection: Connection,
    batch: Batch,
    owners: Sequence[AssetRow],
    series: Sequence[Series],
) -> None:
    """Count and name a request's bad values. `series` has that of each of the batch's runs."""
    types = ageing_of(connection, {asset.asset_type for asset in owners if asset.asset_type})
    bad: list[tuple[int, int, str, str]] = []
    for (type_name, signal), runs in _runs(connection, batch, owners, series).items():
        settings = types[type_name].settings if type_name else UNSET
        if settings.is_meter(signal):
            continue
        run, times, values, entries = _end_to_end(batch, runs)
        if not screen_signal(run, values, settings, signal, pooled=True).doubted.any():
            continue
        # Seldom reached, so only now are the events read: a new unit may explain a jump.
        life = _lives(connection, [asset for asset, _, _ in runs], run, times, settings)
        is_bad = screen_signal(life, values, settings, signal, pooled=True).bad & (entries >= 0)
        for place, entry in zip(run[is_bad].tolist(), entries[is_bad].tolist(), strict=True):
            bad.append((int(batch.row[entry]), entry, runs[place][0].tag, signal))
    found.count += len(bad)
    found.warnings += _sentences(batch, sorted(bad))


def _runs(
    connection: Connection, batch: Batch, owners: Sequence[AssetRow], series: Sequence[Series]
) -> dict[tuple[str | None, str], list[Run]]:
    """The request's series, by type and signal."""
    wanted, spans = [], []
    for (place, signal, part), own in zip(batch.runs, series, strict=True):
        if signal != METER:
            wanted.append((owners[place], signal, part))
            spans.append(Span(own.serial, last=int(batch.time[part.start]) - 1))
    runs: dict[tuple[str | None, str], list[Run]] = defaultdict(list)
    earlier = readings.read(connection, spans, _EARLIER_VALUES, latest=True)
    for (asset, signal, part), points in zip(wanted, earlier, strict=True):
        runs[asset.asset_type, signal].append((asset, part, points))
    return runs


def _end_to_end(batch: Batch, runs: Sequence[Run]) -> tuple[Integers, Integers, Floats, Integers]:
    """Each value's run and time, the value, and its entry in the batch: -1 for a stored one."""
    times, values, entries = [], [], []
    for _, part, earlier in runs:
        times += [earlier["time"], batch.time[part]]
        values += [earlier["value"], batch.value[part]]
        entries += [np.full(len(earlier), -1), np.arange(part.start, part.stop)]
    sizes = [len(earlier) + part.stop - part.start for _, part, earlier in runs]
    run = np.repeat(np.arange(len(runs)), sizes)
    return run, np.concatenate(times), np.concatenate(values), np.concatenate(entries)


def _lives(
    connection: Connection,
    assets: Sequence[AssetRow],
    run: Integers,
    times: Integers,
    settings: TypeSettings,
) -> Integers:
    """Number the values' lives. Readings that belong to no unit make a life of their own."""
    logged = events.of_assets(connection, [asset.serial for asset in assets])
    stay = np.zeros_like(run)
    for asset, own in zip(assets, slices_of(run, len(assets)), strict=True):
        stays, _ = stays_of(logged[asset.serial], settings)
        edges = sorted(time for each in stays for time in (each.after, each.until))
        stay[own] = np.searchsorted(edges, times[own])
    return np.cumsum(starts_of_runs(run, stay))


def _sentences(batch: Batch, bad: Sequence[tuple[int, int, str, str]]) -> Iterator[str]:
    for row, entry, tag, signal in bad[:_MOST_NAMED]:
        yield (
            f"Row {row}: {quoted(signal)} of {quoted(tag)} is {figure(batch.value[entry])} on "
            f"{when(int(batch.time[entry]))}, which looks like a slip or a sensor's fault, and is "
            "set aside. If it is a true jump, the next value will show that."
        )
    if len(bad) > _MOST_NAMED:
        yield f"{len(bad) - _MOST_NAMED:,} more values are set aside: see the data quality."
