"""2,000 MQTT messages a second over 1,000 assets, through `kill -9` and a restart of the broker.

Each asset has a month of values already, as under a feed that has been running. The assets age
by the calendar, and then by a meter that comes with every message.
"""

import time
from collections.abc import Iterator
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path

from app.store import readings
from app.store.database import Database
from benchmarks.busy_plant import Pumps, SteadyFeed, databases, process_seconds
from benchmarks.measure import Row, in_memory, peak_megabytes
from tests.harness.servers import Mosquitto, until
from tests.harness.service import Service

ASSETS, RATE, EARLIER_VALUES = 1000, 2000, 2000
_SECONDS_BEFORE_KILL, _SECONDS_BEFORE_RESTART, _SECONDS_AFTER = 5, 10, 15


def _stored(database: Database) -> int:
    time.sleep(0.2)
    with database.reading() as connection:
        sizes = readings.sizes_by_signal(connection, "pump")
    return sum(sizes.values()) - ASSETS * EARLIER_VALUES


def _rows(name: str, url: str, folder: Path, by_meter: bool) -> Iterator[Row]:
    name += ", by meter" if by_meter else ", by the calendar"
    settings = {
        "database_url": url,
        "workers": 1,
        "log_level": "warning",
        "mqtt_topics": "readings",
    }
    with (
        closing(Mosquitto(folder)) as broker,
        Service(mqtt_url=broker.url, **settings) as service,
        closing(Database(url)) as database,
    ):
        pumps = Pumps(service, ASSETS)
        pumps.feed_for_a_month(EARLIER_VALUES, by_meter)
        pumps.put_policy()
        until(lambda: service.client.get("/v1/feed").json()["state"] == "connected")
        meter_since = pumps.installed_at if by_meter else None
        with closing(SteadyFeed(broker, ASSETS, RATE, meter_since)) as feed:
            time.sleep(_SECONDS_BEFORE_KILL)
            service.kill()
            service.settings["workers"] = 0
            service.start()
            service.wait_until_up()
            stored_before, cpu_before = _stored(database), process_seconds(service.process.pid)
            time.sleep(_SECONDS_BEFORE_RESTART)
            broker.close()
            broker.start()
            time.sleep(_SECONDS_AFTER)
            feed.stop()
            stopped = time.monotonic()
            with suppress(AssertionError):
                until(lambda: _stored(database) == feed.sent, 45)
            behind, lost = time.monotonic() - stopped, feed.sent - _stored(database)

        spent = process_seconds(service.process.pid) - cpu_before
        rate = (feed.sent - stored_before) / spent
        decisions = service.client.get("/v1/decisions", params={"limit": ASSETS}).json()["items"]
        judged = {each["asset"]: datetime.fromisoformat(each["reading_at"]) for each in decisions}
        work = f"{name}: lost of {feed.sent:,} messages, the last judged {behind:.1f} s later"
        yield Row(work, f"{lost}", "", "", "none", lost == 0, judged == feed.last_times)
        work = f"{name}: messages stored and judged in a CPU second of `serve`"
        yield Row(work, f"{rate:,.0f}", "", "", f"at least {RATE:,}", rate >= RATE, None)
        yield in_memory(
            f"{name}: `serve` under that feed", peak_megabytes(service.process.pid), 500
        )


def run() -> Iterator[Row]:
    """Measure on SQLite, then on PostgreSQL."""
    for by_meter in (False, True):
        for database in databases():
            yield from _rows(*database, by_meter)
