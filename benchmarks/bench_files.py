"""Reading a million rows, against the reader of release 1.0.0, which git supplies.

Each reading is done in a process of its own, after a small file has loaded the libraries. The time
is that of all its threads, and the memory its peak.
"""

import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.first_release import PROJECT, first_release
from benchmarks.measure import Row, duration

ROWS = 1_000_000
ROUNDS = 5

# It uses only what both readers have.
_READ = """
import io, json, sys, time, zlib
from app.files.options import ImportOptions
from app.files.read import read_readings
options = ImportOptions(timezone="Europe/Berlin")
read_readings(io.BytesIO(b"asset,time,x\\nA,2024-03-04 08:00,1.5\\n"), options)
start = time.process_time()
read = read_readings(open(sys.argv[1], "rb"), options)
seconds = time.process_time() - start
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1]
sums = [zlib.crc32(each.tobytes()) for each in (read.time, read.value, read.asset, read.signal)]
print(json.dumps([seconds, int(peak) * 1024 / 1e6, [*sums, read.assets, read.signals]]))
"""


class Reading(NamedTuple):
    """What one process took, and a digest of what it read."""

    seconds: float
    megabytes: float
    digest: object


def _samples(step_ms: int) -> Iterator[tuple[str, str, float]]:
    """A tag, a time and a value for each row: 100 assets, in the summer of 2024."""
    times = np.datetime64("2024-04-01", "ms") + np.arange(ROWS) * step_ms
    values = np.random.default_rng(0).uniform(0, 100, ROWS)
    for row, (time, value) in enumerate(zip(times.astype(str), values.tolist(), strict=True)):
        yield f"P-{row % 100}", str(time), value


def historian() -> Iterator[str]:
    """A row for each value, with times in UTC to the millisecond."""
    yield "asset,time,signal,value\n"
    for tag, time, value in _samples(10_007):
        yield f"{tag},{time}Z,vibration,{value:.4f}\n"


def german_sheet() -> Iterator[str]:
    """Local times, dates with dots, decimal commas, and two signals in each row."""
    yield "Equipment;Date;Vibration;Temperature\r\n"
    for tag, time, value in _samples(10_000):
        numbers = f"{value:.2f};{value + 20:.1f}".replace(".", ",")
        yield f"{tag};{time[8:10]}.{time[5:7]}.{time[:4]} {time[11:19]};{numbers}\r\n"


def quoted_and_ragged() -> Iterator[str]:
    """Quoted names, and a remark that most rows leave off."""
    yield '"asset","time","vibration","comment"\n'
    for tag, time, value in _samples(10_000):
        remark = ',"checked, no fault"' if value < 10 else ""
        yield f'"{tag}",{time[:10]} {time[11:19]},{value:.2f}{remark}\n'


def own_json() -> Iterator[str]:
    """Our own array, with one value in each item."""
    for row, (tag, time, value) in enumerate(_samples(10_000)):
        item = f'{{"asset": "{tag}", "time": "{time[:19]}Z", "values": {{"x": {value:.2f}}}}}'
        yield f"{',' if row else '['}{item}\n"
    yield "]"


def _read(project: Path, file: Path) -> Reading:
    output = subprocess.check_output([sys.executable, "-c", _READ, file], cwd=project)
    return Reading(*json.loads(output))


def run() -> Iterator[Row]:
    """A row for each way to write a million rows."""
    files: dict[str, Callable[[], Iterator[str]]] = {
        "a historian's CSV": historian,
        "a German spreadsheet's CSV": german_sheet,
        "quoted and ragged CSV": quoted_and_ragged,
        "our own JSON": own_json,
    }
    with first_release() as folder:
        for work, lines in files.items():
            with (file := folder / "input").open("w", newline="") as text:
                text.writelines(lines())
            turns = [(_read(PROJECT, file), _read(folder, file)) for _ in range(ROUNDS)]
            ours, old = (min(side, key=lambda r: r.seconds) for side in zip(*turns, strict=True))
            yield Row(
                f"A million rows of {work}",
                f"{duration(ours.seconds)}, {ours.megabytes:.0f} MB",
                f"1.0.0: {duration(old.seconds)}, {old.megabytes:.0f} MB",
                f"{old.seconds / ours.seconds:.2f}",
                "at least 1.5, under 400 MB",
                old.seconds >= 1.5 * ours.seconds and ours.megabytes < 400,
                ours.digest == old.digest,
            )
