"""Loading records and reading decisions, through a real `wearplan serve` on each database.

The targets are absolute, so there is no peer. Times are the client's wait on loopback, the median
of several requests. Both databases flush every commit.
A policy with 12 states is in force throughout, so a load includes its decisions.

The large plant has 10,000 assets and 5 million values: 400 for each asset, and a million more on
one of them, all in the life of the unit in service.
"""

import io
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from app.core.settings import Settings
from app.core.time import DAY, to_microseconds
from app.files.records import FileDescription, Readings
from app.records import ingest
from app.records import traces as signals
from app.store.context import Context
from benchmarks.measure import Row, Skipped, cpu_seconds, in_memory, in_time, wall_seconds, within
from tests.harness.servers import Missing, Postgres
from tests.harness.service import Service, environment

ASSETS, EACH, LONG = 10_000, 400, 1_000_000
SIGNALS = ("vibration", "temperature", "pressure", "flow")
_STATES = 12
_MODEL = {
    "age_unit": "days",
    "hazard": {"shape": 2, "scale": 2000},
    "condition": {
        "log_risk": np.linspace(0, 6, _STATES).tolist(),
        "transition": (
            np.diag([0.85] * (_STATES - 1) + [1]) + 0.15 * np.eye(_STATES, k=1)
        ).tolist(),
    },
    "interval": 7,
    "costs": {"replacement": 1, "failure": 9},
    "replace_at": "inspections",
}
_IMPORT = """
import atexit
from app.cli.main import main
from benchmarks.measure import peak_megabytes
atexit.register(lambda: print(peak_megabytes()))
main()
"""


class _Plant:
    def __init__(self, service: Service) -> None:
        self.client = service.client
        self.start = datetime.now(UTC) - timedelta(days=101)
        self.post("asset-types", {"name": "pump", "age_unit": "days"})
        installed = {"asset_type": "pump", "type": "installed"}
        self.post(
            "events",
            [
                installed | {"asset": f"P-{n}", "time": str(self.start - timedelta(n % 300))}
                for n in range(ASSETS)
            ],
        )
        job = service.solve({"kind": "long_run_limit", "definition": _MODEL})
        bands = {"signal": "vibration", "edges": list(range(1, _STATES))}
        self.post("policies", {"asset_type": "pump", "job_id": job["id"], "bands": bands})

    def post(self, path: str, body: object) -> Any:
        return self.client.post(f"/v1/{path}", json=body, timeout=600).raise_for_status().json()

    def get(self, path: str) -> Any:
        return self.client.get(f"/v1/{path}").raise_for_status().json()

    def batch(self, number: int) -> list[dict[str, object]]:
        """20,000 values: 50 readings of 4 signals on each of 100 assets."""
        return [
            {
                "asset": f"P-{100 * number + asset}",
                "time": str(self.start + timedelta(hours=6 * step)),
                "values": dict.fromkeys(SIGNALS, 1 + step / 50),
            }
            for step in range(-50, 0)
            for asset in range(1, 101)
        ]

    def fill(self, context: Context) -> None:
        """Straight into the service: only what follows is timed."""
        random, start = np.random.default_rng(0), to_microseconds(self.start)
        groups = [(range(n, n + 1000), EACH // len(SIGNALS), 4) for n in range(0, ASSETS, 1000)]
        for numbers, count, signals_each in [*groups, (range(1), LONG, 1)]:
            asset, signal, step = np.indices((len(numbers), signals_each, count)).reshape(3, -1)
            level = (asset % 8) * step / count + random.random(len(step))
            records = Readings(
                assets=[f"P-{n}" for n in numbers],
                asset_types=[None] * len(numbers),
                signals=list(SIGNALS),
                asset=asset.astype(np.int32),
                signal=signal.astype(np.int32),
                time=start + (step + 1) * (100 * DAY // count) - count,
                value=level,
                age=np.full(len(step), np.nan),
                row=step.astype(np.int32),
                skipped={},
                warnings=[],
                description=FileDescription(container="json", shape="readings"),
            )
            ingest.store(context, records)

    def reading_to_decision(self, tag: str) -> None:
        moment = datetime.now(UTC) - timedelta(seconds=1)
        self.post("readings", [{"asset": tag, "time": str(moment), "values": {"vibration": 1.5}}])
        [decision] = self.get(f"decisions?asset={tag}")["items"]
        assert datetime.fromisoformat(decision["reading_at"]) == moment


def _million_rows(folder: Path) -> Path:
    start, lines = datetime(2020, 1, 1, tzinfo=UTC), io.StringIO()
    lines.write("asset,asset_type,time,vibration,temperature\n")
    for step in range(10_000):
        moment = (start + timedelta(hours=step)).isoformat()
        lines.writelines(f"F-{n},fan,{moment},{step % 97 / 7:.2f},{n}.5\n" for n in range(100))
    (path := folder / "million.csv").write_text(lines.getvalue())
    return path


def _rows(name: str, url: str, file: Path) -> Iterator[Row]:
    context = Context.open(Settings(database_url=url))
    with Service(database_url=url, workers=1, log_level="warning") as service:
        plant, accepted = _Plant(service), []
        batches = [plant.batch(number) for number in range(6)]
        spent = wall_seconds(lambda: accepted.append(plant.post("readings", batches.pop())), 6)
        rate, stored = 20_000 / spent, all(each["accepted"] == 20_000 for each in accepted)
        work = f"{name}: JSON batches of 20,000 values"
        yield Row(work, f"{rate:,.0f} a second", "", "", "at least 40,000", rate >= 40_000, stored)

        plant.fill(context)
        short = wall_seconds(lambda: plant.reading_to_decision("P-9001"), 96)
        long = wall_seconds(lambda: plant.reading_to_decision("P-0"), 96)
        work = f"{name}: one reading to its new decision, in the large plant"
        yield in_time(work, short, 0.05, True)
        work = f"{name}: the same on an asset with a million values"
        yield within(work, long, "one with 400", short, 1.5, True)
        page = wall_seconds(lambda: plant.get("decisions"), 24)
        full = len([each for each in plant.get("decisions")["items"] if each["hazard"]]) == 100
        yield in_time(f"{name}: the worklist's first page, in the large plant", page, 0.2, full)
        chart = cpu_seconds(lambda: signals.traces(context, "P-0"), 3)
        yield in_time(f"{name}: a million values thinned for a chart", chart, 0.25)
    context.database.close()
    command = [sys.executable, "-c", _IMPORT, "import", str(file)]
    printed = subprocess.check_output(command, env=environment(database_url=url), text=True)
    assert "2,000,000 values stored" in printed, printed
    yield in_memory(f"{name}: `wearplan import` of a million rows", float(printed.split()[-1]), 500)


def run() -> Iterator[Row]:
    """Measure on SQLite, then on PostgreSQL."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        file = _million_rows(folder)
        yield from _rows("SQLite", f"sqlite:///{folder / 'plant.db'}", file)
        try:
            postgres = stack.enter_context(closing(Postgres(durable=True)))
        except Missing as reason:
            raise Skipped(str(reason)) from None
        yield from _rows("PostgreSQL", postgres.new_database(), file)
