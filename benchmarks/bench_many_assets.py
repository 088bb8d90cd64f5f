"""A policy and the worklist's CSV on 20,000 assets, each of its own age and inspected three times.

Each is the CPU time of one request, in `serve` and in PostgreSQL's processes, in turns with release
1.0.0. A first policy changes every decision, so each is announced with its figures.
"""

import csv
from collections.abc import Iterator
from pathlib import Path

from benchmarks.busy_plant import Pumps, databases, service_seconds
from benchmarks.first_release import first_release
from benchmarks.measure import Row, duration, within
from tests.harness.service import WEARPLAN, Service

ASSETS = 20_000
_CSV_SECONDS = 0.05e-3


def _steps(command: str | Path, url: str) -> Iterator[tuple[float, bool]]:
    """Load a plant, then time two policies and the CSV. Each says whether it came out whole."""
    with Service(command=command, database_url=url, workers=1, log_level="warning") as service:
        pumps = Pumps(service, ASSETS)
        pumps.inspect(3)
        yield 0.0, True
        for lead_time in (20, 21):
            before = service_seconds(service, url)
            pumps.put_policy(lead_time)
            spent = service_seconds(service, url) - before
            yield spent, not service.client.get("/v1/decisions?action=unknown").json()["items"]
        before = service_seconds(service, url)
        text = service.client.get("/v1/decisions.csv", timeout=900).text
        spent = (service_seconds(service, url) - before) / ASSETS
        rows = csv.DictReader(text.splitlines())
        yield spent, sum(bool(row["remaining_life_p50"]) for row in rows) == ASSETS


def run() -> Iterator[Row]:
    """Measure on SQLite, then on PostgreSQL."""
    with first_release() as folder:
        for (name, url, _), (_, old_url, _) in zip(databases(), databases(), strict=True):
            turns = zip(_steps(WEARPLAN, url), _steps(folder / "wearplan", old_url), strict=True)
            _, first, second, ((each, is_whole), (old_each, _)) = turns
            for which, ((ours, judged), (old, _)) in ("a first", first), ("the next", second):
                work = f"{name}: {which} policy on {ASSETS:,} assets"
                yield within(work, ours, "1.0.0", old, 1 / 5, judged)
            yield Row(
                f"{name}: the worklist's CSV, an asset",
                duration(each),
                f"1.0.0, {duration(old_each)}",
                f"{each / old_each:.3g} x time",
                f"under {duration(_CSV_SECONDS)}",
                each < _CSV_SECONDS,
                is_whole,
            )
