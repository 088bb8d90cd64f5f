"""What the benchmarks of the service under load share: a plant under a policy, and its feed."""

import json
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import psutil

from benchmarks.measure import Skipped
from tests.harness.mqtt import Gateway
from tests.harness.plant import BANDS, WEAR
from tests.harness.servers import Missing, Mosquitto, Postgres, program, until

_MOST_IN_FLIGHT = 1000


def databases() -> Iterator[tuple[str, str, Path]]:
    """Each database's name and URL, with a scratch folder. Both flush every commit."""
    try:
        program("mosquitto")
        with tempfile.TemporaryDirectory() as folder:
            yield "SQLite", f"sqlite:///{folder}/plant.db", Path(folder)
        with tempfile.TemporaryDirectory() as folder, closing(Postgres(durable=True)) as server:
            yield "PostgreSQL", server.new_database(), Path(folder)
    except Missing as reason:
        raise Skipped(str(reason)) from None


def process_seconds(pid: int) -> float:
    """The CPU time that a process has had, in all its threads."""
    return time.clock_gettime(
        ~pid << 3 | 2
    )  # Linux's clock for it. /proc counts in steps of 10 ms.


def service_seconds(service: Any, url: str) -> float:
    """The CPU time of `serve`, and of PostgreSQL's processes for its database."""
    pids, name = [service.process.pid], url.rpartition("/")[2]
    if url.startswith("postgresql"):  # A backend's title names its database.
        titled = psutil.process_iter(["cmdline"])
        pids += [each.pid for each in titled if name in " ".join(each.info["cmdline"] or ())]
    return sum(map(process_seconds, pids))


class Pumps:
    """Pumps `P-0` and on, put in 30 to 130 days ago, and a job whose result can be their policy."""

    def __init__(self, service: Any, count: int) -> None:
        self.client, self.count = service.client, count
        self.installed_at = datetime.now(UTC) - timedelta(days=30)
        """That of `P-0`."""
        self.post("asset-types", {"name": "pump", "age_unit": "days"})
        installed = {"asset_type": "pump", "type": "installed"}
        times = (str(self.installed_at - timedelta(days=61.803 * n % 100)) for n in range(count))
        events = [installed | {"asset": f"P-{n}", "time": at} for n, at in enumerate(times)]
        self.post("events", events)
        definition = WEAR | {"replace_at": "inspections"}
        self._job_id = service.solve({"kind": "long_run_limit", "definition": definition})["id"]

    def post(self, path: str, body: object) -> Any:
        """The reply to a request that must succeed."""
        return self.client.post(f"/v1/{path}", json=body, timeout=900).raise_for_status().json()

    def inspect(self, rounds: int) -> None:
        """Read every pump in each of the last intervals. One in ten has left its first state."""
        now = datetime.now(UTC)
        readings = [
            {
                "asset": f"P-{n}",
                "time": str(now - timedelta(days=10 * earlier + 2 + n % 997 / 200)),
                "values": {"vibration": 2 + n % 101 / 100 + 2 * (n % 10 == 9)},
            }
            for earlier in range(rounds)
            for n in range(self.count)
        ]
        self.post("readings", readings)

    def feed_for_a_month(self, values: int, by_meter: bool) -> None:
        """Give every pump this many values over the last 30 days, each with its age `by_meter`."""
        days = [30 * (n + 1) / (values + 1) for n in range(values)]
        cells = [
            f"{(self.installed_at + timedelta(day)).isoformat()},{day if by_meter else ''}"
            for day in days
        ]
        for first in range(0, self.count, 100):
            lines = (
                f"P-{pump},{time_and_age},{2 + n % 7 / 10}\n"
                for pump in range(first, min(first + 100, self.count))
                for n, time_and_age in enumerate(cells)
            )
            text = "asset,time,age,vibration\n" + "".join(lines)
            self.client.post("/v1/readings", content=text, timeout=900).raise_for_status()

    def put_policy(self, lead_time: float = 20) -> None:
        """Put the job's result in force. Another `lead_time` makes it another policy."""
        policy = {"asset_type": "pump", "job_id": self._job_id, "bands": BANDS}
        self.post("policies", policy | {"lead_time": lead_time})


class SteadyFeed:
    """Publishes our JSON at QoS 1 and a steady rate, to each asset in turn, until closed.

    With `meter_since`, each message also has the days since then as its age.
    """

    def __init__(
        self, broker: Mosquitto, assets: int, rate: int, meter_since: datetime | None = None
    ) -> None:
        self._meter_since = meter_since
        self.sent = self.acknowledged = 0
        self.last_times: dict[str, datetime] = {}
        self._gateway, self._stopping = Gateway(broker), threading.Event()
        self._gateway.client.on_publish = self._count
        self._thread = threading.Thread(target=self._publish, args=(assets, rate), daemon=True)
        self._thread.start()

    def _count(self, *_: object) -> None:
        self.acknowledged += 1

    def _publish(self, assets: int, rate: int) -> None:
        began, start = time.monotonic(), datetime.now(UTC)
        while not self._stopping.wait(0.02):
            due = int((time.monotonic() - began) * rate)
            # paho slows with its backlog, and drops what would be its 65,536th waiting message.
            for number in range(self.sent, min(due, self.acknowledged + _MOST_IN_FLIGHT)):
                tag, moment = f"P-{number % assets}", start + timedelta(seconds=number / rate)
                values = {"vibration": 2 + number % 7 / 10}
                reading: dict[str, object] = {"asset": tag, "time": str(moment), "values": values}
                if self._meter_since:
                    reading["age"] = (moment - self._meter_since) / timedelta(days=1)
                self._gateway.client.publish("readings", json.dumps(reading), qos=1)
                self.last_times[tag], self.sent = moment, number + 1

    def stop(self) -> None:
        """Publish no more, and wait until the broker has acknowledged all."""
        self._stopping.set()
        self._thread.join()
        until(lambda: self.acknowledged >= self.sent)

    def close(self) -> None:
        """Disconnect."""
        self.stop()
        self._gateway.close()
