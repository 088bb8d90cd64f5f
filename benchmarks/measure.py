"""How a benchmark times its work and reports a row."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path


@dataclass(frozen=True)
class Row:
    """One line of the benchmarks' table."""

    work: str
    ours: str
    peer: str
    ratio: str
    target: str
    met: bool
    agree: bool | None
    """Whether our answer matches the peer's, or another check of it; None if there is none."""


class Skipped(Exception):
    """A benchmark lacks something that it needs; the message says what."""


def rows_of(name: str) -> tuple[list[Row], str | None]:
    """A benchmark's rows, and why it stopped early if it did."""
    rows = []
    try:
        for row in import_module(f"benchmarks.bench_{name}").run():
            rows.append(row)
    except Skipped as reason:
        return rows, f"{name}: {reason}"
    return rows, None


def public_data(name: str) -> Path:
    """A file in the folder that `WEARPLAN_PUBLIC_DATA` names."""
    folder = os.environ.get("WEARPLAN_PUBLIC_DATA")
    if not folder or not (Path(folder) / name).is_file():
        raise Skipped(f"{name} is not in a folder named by WEARPLAN_PUBLIC_DATA")
    return Path(folder) / name


def cpu_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The least CPU time of one call, after one to warm up. Quick work is timed in batches."""
    work()
    best, calls = float("inf"), 1
    while repeats:
        start = time.process_time()
        for _ in range(calls):
            work()
        spent = time.process_time() - start
        if spent < 0.02:
            calls *= 4
        else:
            best, repeats = min(best, spent / calls), repeats - 1
    return best


def in_turns(*works: Callable[[], object], rounds: int = 7) -> list[float]:
    """`cpu_seconds` of each, taking turns, so that a slow spell of the machine spares no side."""
    times = [[cpu_seconds(work, repeats=1) for work in works] for _ in range(rounds)]
    return [min(each) for each in zip(*times, strict=True)]


def wall_seconds(work: Callable[[], object], repeats: int) -> float:
    """The median wait for a call, for work that is done in other processes."""
    waits = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        waits.append(time.perf_counter() - start)
    return statistics.median(waits)


def in_own_process(function: Callable[[], float]) -> tuple[float, float]:
    """Call a module-level function in a new process. Returns its value and the peak megabytes."""
    script = (
        f"from {function.__module__} import {function.__name__} as work\n"
        "from benchmarks.measure import peak_megabytes\n"
        "print(work(), peak_megabytes())"
    )
    value, peak = subprocess.check_output([sys.executable, "-c", script]).split()[-2:]
    return float(value), float(peak)


def peak_megabytes(pid: int | str = "self") -> float:
    """From /proc, because `getrusage` passes a parent's peak on to its children."""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) * 1024 / 1e6


def duration(seconds: float) -> str:
    """A time to three digits, in s, ms or µs."""
    if seconds >= 1:
        return f"{seconds:.3g} s"
    return f"{seconds * 1e3:.3g} ms" if seconds >= 1e-3 else f"{seconds * 1e6:.3g} µs"


def faster(work: str, ours: float, peer: str, theirs: float, times: float, agree: bool) -> Row:
    """A target of being at least `times` as fast as a peer."""
    ratio = theirs / ours
    their_time = f"{peer}, {duration(theirs)}"
    speed = f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.3g}"
    target = f"at least {times:.3g}"
    return Row(work, duration(ours), their_time, f"{speed} x speed", target, ratio >= times, agree)


def within(work: str, ours: float, peer: str, theirs: float, times: float, agree: bool) -> Row:
    """A target of taking at most `times` a peer's time."""
    ratio = ours / theirs
    their_time = f"{peer}, {duration(theirs)}"
    target = f"at most {times:g}"
    return Row(
        work, duration(ours), their_time, f"{ratio:.3g} x time", target, ratio <= times, agree
    )


def at_most(work: str, value: float, most: float, form: str = ".1%") -> Row:
    """A target of a figure that is no more than `most`. Both are written in this `form`."""
    return Row(work, f"{value:{form}}", "", "", f"at most {most:{form}}", value <= most, None)


def in_time(work: str, seconds: float, most: float, agree: bool | None = None) -> Row:
    """A target of taking less than `most` seconds."""
    return Row(work, duration(seconds), "", "", f"under {duration(most)}", seconds < most, agree)


def in_memory(work: str, megabytes: float, most: float) -> Row:
    """A target of using less than `most` megabytes."""
    return Row(work, f"{megabytes:.0f} MB", "", "", f"under {most:g} MB", megabytes < most, None)
