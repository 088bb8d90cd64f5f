"""Readings through a real `wearplan serve` under a policy, in turns with their floors.

One reading is a `POST`, whose reply comes once its decision is stored. Its floor is `bare_route`.
Waits are medians, and CPU time is that of the serving process. A batch has 20,000 values: 50
readings of 4 signals on each of 100 assets. Its floor is the driver alone, with the rows at hand.
"""

import json
import statistics
import sys
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta

import httpx

from app.core.time import to_microseconds
from benchmarks.bare_route import BareTable
from benchmarks.busy_plant import Pumps, databases, process_seconds
from benchmarks.measure import Row, faster, wall_seconds, within
from tests.harness.ports import spare_port
from tests.harness.servers import until
from tests.harness.service import Process, Service

ASSETS, TURNS, READINGS_A_TURN, BATCHES = 1000, 6, 50, 10
_SIGNALS = ("vibration", "temperature", "pressure", "flow")
_JSON = {"content-type": "application/json"}


def _post(client: httpx.Client, body: str) -> int:
    reply = client.post("/v1/readings", content=body, headers=_JSON)
    return int(reply.raise_for_status().json()["accepted"])


def _answers(client: httpx.Client) -> bool:
    with suppress(httpx.TransportError):
        return client.get("/docs").is_success
    return False


def _turn(client: httpx.Client, pid: int, turn: int) -> tuple[float, float]:
    """The median wait for a reading, and its mean CPU time."""
    tags = iter(range(turn * READINGS_A_TURN, ASSETS))

    def one_reading() -> None:
        reading = {"asset": f"P-{next(tags)}", "time": str(datetime.now(UTC))}
        _post(client, json.dumps([reading | {"values": {"vibration": 2.5}}]))

    before = process_seconds(pid)
    wait = wall_seconds(one_reading, READINGS_A_TURN)
    return wait, (process_seconds(pid) - before) / READINGS_A_TURN


def _one_reading(name: str, url: str, service: Service) -> Iterator[Row]:
    port, began = spare_port(), datetime.now(UTC)
    with (
        Process(sys.executable, "-m", "benchmarks.bare_route", url, str(port)) as bare,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False) as client,
    ):
        until(lambda: _answers(client))
        sides = (service.client, service.process.pid), (client, bare.process.pid)
        _, *turns = [[_turn(to, pid, turn) for to, pid in sides] for turn in range(TURNS + 1)]
    [decision] = service.client.get("/v1/decisions?asset=P-100").json()["items"]
    judged = datetime.fromisoformat(decision["reading_at"]) > began
    (waits, cpus), (bare_waits, bare_cpus) = (
        zip(*s, strict=True) for s in zip(*turns, strict=True)
    )
    work, floor = f"{name}: one reading to its decision", "a bare route"
    median, mean = statistics.median, statistics.mean
    yield within(f"{work}, wait", median(waits), floor, median(bare_waits), 1.5, judged)
    yield within(f"{work}, CPU", mean(cpus), floor, mean(bare_cpus), 2.5, judged)


def _batches(name: str, url: str, service: Service) -> Row:
    ours, floors, stored, start = [], [], True, datetime.now(UTC) - timedelta(hours=30)
    with closing(BareTable(url)) as table:
        for number in range(BATCHES):
            readings = [
                (asset, start + timedelta(minutes=50 * number + step), 2 + step / 50)
                for step in range(50)
                for asset in range(ASSETS - 100, ASSETS)
            ]
            items = [
                {"asset": f"P-{asset}", "time": str(at), "values": dict.fromkeys(_SIGNALS, value)}
                for asset, at, value in readings
            ]
            rows = [
                (4 * asset + signal, to_microseconds(at), value)
                for asset, at, value in readings
                for signal in range(4)
            ]
            body, began = json.dumps(items), time.perf_counter()
            stored &= _post(service.client, body) == len(rows)
            between = time.perf_counter()
            table.commit(rows)
            floors.append(time.perf_counter() - between)
            ours.append(between - began)
    work, median = f"{name}: a JSON batch of 20,000 values", statistics.median
    return faster(work, median(ours), "the driver", median(floors), 1 / 3, stored)


def run() -> Iterator[Row]:
    """Measure on SQLite, then on PostgreSQL."""
    for name, url, _ in databases():
        with Service(database_url=url, workers=1, log_level="warning") as service:
            pumps = Pumps(service, ASSETS)
            pumps.inspect(3)
            pumps.put_policy()
            yield from _one_reading(name, url, service)
            yield _batches(name, url, service)
