"""Which values each import holds, and what their keys held before it.

An import's values are packed a few thousand to a row, so this costs a small share of the values'
own space. Rows are in the order of writing. One with no import stands for a writer that cannot
be undone, such as a feed, and keeps its values from the undoing of earlier imports.
"""

import json
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress, pairwise

import numpy as np
from sqlalchemy import Connection, delete, select, update

from app.core.arrays import Floats, Integers
from app.store import bulk
from app.store.import_tables import holdings

ABSENT = np.nan
"""The key had no value before."""
SAME = np.inf
"""The key had the same value before."""

_PACKED_AT_ONCE = 16_384
_COLUMNS = [column.name for column in holdings.c if column.name != "serial"]


@dataclass(frozen=True)
class Holding:
    """Keys of values, with those of each series together and in order of time."""

    signals: list[str]
    asset: Integers
    signal: Integers
    """Into `signals`."""
    time: Integers
    before: Floats
    """The value that the key had, or `ABSENT` or `SAME`."""

    def runs(self) -> dict[tuple[int, str], slice]:
        """The entries of each series, by its asset and signal."""
        begins = np.diff(self.asset, prepend=-1) | np.diff(self.signal, prepend=-1)
        starts = np.flatnonzero(begins)
        names = (self.signals[number] for number in self.signal[starts].tolist())
        keys = zip(self.asset[starts].tolist(), names, strict=True)
        parts = (slice(*ends) for ends in pairwise([*starts.tolist(), len(self.time)]))
        return dict(zip(keys, parts, strict=True))

    def part(self, chosen: Integers) -> "Holding":
        """Some of the entries, with only the signals that they have."""
        is_used = np.bincount(self.signal[chosen], minlength=len(self.signals)) > 0
        signals = list(compress(self.signals, is_used.tolist()))
        signal = (is_used.cumsum() - 1)[self.signal[chosen]]
        return Holding(signals, self.asset[chosen], signal, self.time[chosen], self.before[chosen])


def _pack(holding: Holding) -> bytes:
    """Differences between neighbours, with bytes of like rank together: mostly runs of zeros."""
    columns = holding.asset, holding.signal, holding.time, holding.before.view(np.int64)
    steps = np.diff(np.stack(columns), prepend=0).astype("<i8")
    return zlib.compress(steps.view(np.uint8).reshape(4, -1, 8).transpose(0, 2, 1).tobytes(), 1)


def _unpack(signals: str, packed: bytes) -> Holding:
    ranks = np.frombuffer(zlib.decompress(packed), np.uint8).reshape(4, 8, -1)
    steps = ranks.transpose(0, 2, 1).copy().view("<i8").reshape(4, -1)
    asset, signal, time, before = np.cumsum(steps, axis=1)
    return Holding(json.loads(signals), asset, signal, time, before.view(np.float64))


def add(connection: Connection, import_serial: int | None, holding: Holding) -> None:
    """Store that an import, or else a writer that cannot be undone, holds these keys."""
    by_asset, rows = np.argsort(holding.asset, kind="stable"), []
    for start in range(0, len(by_asset), _PACKED_AT_ONCE):
        part = holding.part(by_asset[start : start + _PACKED_AT_ONCE])
        rows.append((import_serial, *_bounds(part), json.dumps(part.signals), _pack(part)))
    bulk.put(connection, holdings, _COLUMNS, rows)


def _bounds(holding: Holding) -> tuple[int, int, int, int]:
    asset, time = holding.asset, holding.time
    return int(asset.min()), int(asset.max()), int(time.min()), int(time.max())


def _read(connection: Connection, serial: int) -> Holding:
    query = select(holdings.c.signals, holdings.c.packed).where(holdings.c.serial == serial)
    return _unpack(*connection.execute(query).one())


def of_import(connection: Connection, import_serial: int) -> Iterator[tuple[int, Holding]]:
    """An import's holdings, one at a time, each with its serial."""
    query = select(holdings.c.serial).where(holdings.c.import_serial == import_serial)
    for serial in connection.scalars(query.order_by(holdings.c.serial)).all():
        yield serial, _read(connection, serial)


def later(connection: Connection, serial: int, holding: Holding) -> Iterator[tuple[int, Holding]]:
    """The holdings after this one that may share a key with it, in order."""
    first_asset, last_asset, first_time, last_time = _bounds(holding)
    query = select(holdings.c.serial).where(
        holdings.c.serial > serial,
        holdings.c.first_asset <= last_asset,
        holdings.c.last_asset >= first_asset,
        holdings.c.first_time <= last_time,
        holdings.c.last_time >= first_time,
    )
    for each in connection.scalars(query.order_by(holdings.c.serial)).all():
        yield each, _read(connection, each)


def save(connection: Connection, serial: int, holding: Holding) -> None:
    """Store a holding whose `before` has changed."""
    own = update(holdings).where(holdings.c.serial == serial)
    connection.execute(own.values(packed=_pack(holding)))


def remove(connection: Connection, serial: int) -> None:
    """Delete a holding."""
    connection.execute(delete(holdings).where(holdings.c.serial == serial))
