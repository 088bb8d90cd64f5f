"""A soak: everything at once on 20,000 assets, in rounds, of which `SOAK_ROUNDS` sets the number.

Throughout, an MQTT feed runs and a subscribed receiver hangs, with 20,000 messages waiting.
Each round has a new policy, an
import of a million values and an export. Single readings and the worklist are asked for at a fixed
pace, whether or not the last was answered, so a stall counts for as long as it lasts.
"""

import os
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
import numpy as np
import psutil

from benchmarks.busy_plant import Pumps, SteadyFeed, databases
from benchmarks.measure import Row, duration, in_time
from tests.harness.receiver import Receiver
from tests.harness.servers import Mosquitto, until
from tests.harness.service import Service

ASSETS, FED_ASSETS, RATE = 20_000, 200, 200
ROUNDS = int(os.environ.get("SOAK_ROUNDS", "3"))
_PACE_SECONDS = 0.2
_MOST_GROWTH = 1.15


class _Probe:
    """Sends a request at a fixed pace until closed, and keeps each one's wait and status."""

    def __init__(self, request: Callable[[int], httpx.Response]) -> None:
        self.outcomes: list[Future[tuple[float, int]]] = []
        self._request, self._stopping = request, threading.Event()
        self._senders = ThreadPoolExecutor(80)
        self._pace = threading.Thread(target=self._run)
        self._pace.start()

    def _run(self) -> None:
        while not self._stopping.wait(_PACE_SECONDS):
            sending = self._senders.submit(self._send, len(self.outcomes), time.monotonic())
            self.outcomes.append(sending)

    def _send(self, number: int, due: float) -> tuple[float, int]:
        status = self._request(number).status_code
        return time.monotonic() - due, status

    def close(self) -> None:
        self._stopping.set()
        self._pace.join()
        self._senders.shutdown()


def _million_values(number: int) -> bytes:
    """Ten signals of 100 fans, for 1,000 minutes that no other round has."""
    start = datetime(2020, 1, 1, tzinfo=UTC) + timedelta(days=number)
    head = "asset,asset_type,time," + ",".join(f"s{n}" for n in range(10))
    times = [(start + timedelta(minutes=step)).isoformat() for step in range(1000)]
    lines = (f"F-{n},fan,{at}{',1.5' * 10}" for at in times for n in range(100))
    return "\n".join([head, *lines]).encode()


def _round(pumps: Pumps, number: int, values: bytes) -> list[int]:
    """The statuses of a round's large requests."""
    pumps.put_policy(20 + number)
    loaded = pumps.client.post("/v1/readings", content=values, timeout=900)
    day = datetime(2020, 1, 1, tzinfo=UTC) + timedelta(days=number)
    first_hours = {"asset_type": "fan", "since": str(day), "until": str(day + timedelta(hours=2))}
    exported = pumps.client.get("/v1/readings.csv", params=first_hours)
    return [loaded.status_code, exported.status_code]


def _rows(name: str, url: str, folder: Path) -> Iterator[Row]:
    settings = {"database_url": url, "workers": 1, "log_level": "warning"}
    settings |= {"callback_hosts": "127.0.0.1", "mqtt_topics": "readings"}
    with (
        closing(Mosquitto(folder)) as broker,
        closing(Receiver()) as hung,
        Service(mqtt_url=broker.url, **settings) as service,
    ):
        hung.answer = lambda call: time.sleep(60)
        pumps, client = Pumps(service, ASSETS), service.client
        pumps.inspect(1)
        pumps.post("webhooks", {"url": hung.url})
        imports = [_million_values(number) for number in range(ROUNDS)]

        def one_reading(number: int) -> httpx.Response:
            tag, now = f"P-{FED_ASSETS + number % 10_000}", str(datetime.now(UTC))
            body = [{"asset": tag, "time": now, "values": {"vibration": 2}}]
            reply: httpx.Response = client.post("/v1/readings", json=body)
            return reply

        statuses, memory, began = [], [], time.monotonic()
        with (
            closing(SteadyFeed(broker, FED_ASSETS, RATE)) as feed,
            closing(_Probe(one_reading)) as posts,
            closing(_Probe(lambda _: client.get("/v1/decisions"))) as worklists,
        ):
            for number, values in enumerate(imports):
                statuses += _round(pumps, number, values)
                memory.append(psutil.Process(service.process.pid).memory_info().rss / 1e6)
            feed.stop()
            spent = time.monotonic() - began
            until(lambda: client.get("/v1/feed").json()["messages"]["stored"] == feed.sent)

    for work, probe in (("a single reading", posts), ("the worklist", worklists)):
        waits, own = zip(*(each.result() for each in probe.outcomes), strict=True)
        statuses += own
        others = f"median {duration(float(np.median(waits)))}, longest {duration(max(waits))}"
        work = f"{name}: {work}, 99th percentile of {len(waits)} ({others})"
        yield in_time(work, float(np.percentile(waits, 99)), 1)
    failed = sum(status >= 400 for status in statuses)
    work = f"{name}: failed of {len(statuses):,} requests, in {spent:.0f} s"
    yield Row(work, f"{failed}", "", "", "none", failed == 0, None)
    growth, sizes = (
        memory[-1] / memory[min(1, ROUNDS - 1)],
        ", ".join(f"{each:.0f}" for each in memory),
    )
    work, target = f"{name}: `serve` after each round", f"at most {_MOST_GROWTH} x the second"
    yield Row(work, f"{sizes} MB", "", f"{growth:.2f} x", target, growth <= _MOST_GROWTH, None)


def run() -> Iterator[Row]:
    """Soak on SQLite, then on PostgreSQL."""
    for database in databases():
        yield from _rows(*database)
