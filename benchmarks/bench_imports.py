"""What it costs that an import can be undone: against storing the same records for good.

Each side has a new SQLite database. Times are CPU time, and sizes are the database's growth.
"""

import io
import json
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from app.core.settings import Settings
from app.files.read import read_events, read_readings
from app.files.records import Events, Readings
from app.imports import service as imports
from app.operations.runtime import open_migrated
from app.records import ingest
from app.records.provenance import Upload
from app.store.context import Context
from benchmarks.measure import Row, duration

Requests = list[Events | Readings]


class Stored(NamedTuple):
    """What storing some requests took, and undoing the last."""

    seconds: float
    size: int
    undo_seconds: float
    undone_whole: bool


def _times(count: int, step_seconds: int) -> list[str]:
    """Rising, each up to a second late."""
    late = np.random.default_rng(0).integers(1000, size=count)
    moments = np.datetime64("2024-01-01", "ms") + np.arange(count) * step_seconds * 1000 + late
    return [f"{moment}Z" for moment in moments]


def readings_file() -> Requests:
    """A million values: 4 signals of 100 assets."""
    rows = (f"P-{n % 100},pump,{moment},2,3,4,5\n" for n, moment in enumerate(_times(250_000, 10)))
    text = "asset,asset_type,time,a,b,c,d\n" + "".join(rows)
    return [read_readings(io.BytesIO(text.encode()))]


def events_file() -> Requests:
    """20,000 work orders of 1,000 assets."""
    rows = (
        f"P-{n % 1000},pump,{moment},replaced,{n},{n % 977}\n"
        for n, moment in enumerate(_times(20_000, 2000))
    )
    text = "asset,asset_type,time,type,work_order,cost\n" + "".join(rows)
    return [read_events(io.BytesIO(text.encode()))]


def single_readings() -> Requests:
    """500 posts of one reading with 4 values."""
    reading = {"asset": "P-1", "asset_type": "pump", "values": dict.fromkeys("abcd", 2.5)}
    bodies = (json.dumps([reading | {"time": moment}]) for moment in _times(500, 60))
    return [read_readings(io.BytesIO(body.encode())) for body in bodies]


def _size(context: Context) -> int:
    with context.database.reading() as connection:
        query = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
        return int(connection.exec_driver_sql(query).scalar_one())


def _stored(requests: Requests, upload: Upload | None) -> Stored:
    with TemporaryDirectory() as folder:
        context = open_migrated(Settings(data_dir=Path(folder), database_url=None))
        with closing(context.database):
            empty, start = _size(context), time.process_time()
            receipts = [ingest.store(context, records, upload=upload) for records in requests]
            seconds, size = time.process_time() - start, _size(context) - empty
            last, start = receipts[-1], time.process_time()
            removed = imports.undo(context, last.import_id).removed if last.import_id else 0
            return Stored(seconds, size, time.process_time() - start, removed == last.accepted)


def run() -> Iterator[Row]:
    """Three rows for each way in which records come: time, size, and the undo."""
    works: dict[str, Callable[[], Requests]] = {
        "500 single readings": single_readings,
        "a million values": readings_file,
        "20,000 work orders": events_file,
    }
    _stored(single_readings()[:20], Upload())  # So that neither side pays for the first use.
    for work, make in works.items():
        requests = make()
        ours, plain = _stored(requests, Upload()), _stored(requests, None)
        slower = ours.seconds / plain.seconds
        times = duration(ours.seconds), f"for good, {duration(plain.seconds)}"
        yield Row(
            f"Importing {work}", *times, f"{slower:.2f} x time", "at most 1.5", slower <= 1.5, None
        )
        sizes = f"{ours.size / 1e6:.3g} MB", f"for good, {plain.size / 1e6:.3g} MB"
        yield Row("Their space", *sizes, f"{ours.size / plain.size:.2f} x size", "", True, None)
        undo = duration(ours.undo_seconds)
        yield Row("Undoing the last import", undo, "", "", "", True, ours.undone_whole)
