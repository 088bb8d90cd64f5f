"""100,000 assets and 20 million values on PostgreSQL, through a real `wearplan serve`.

The records are written by SQL, since only what follows is timed: each pump has two signals, read on
each of its last 100 days. The policy is put in force through the service.
"""

import time
from collections.abc import Iterator
from contextlib import closing
from datetime import UTC, datetime

import psycopg

from app.core.time import DAY, to_microseconds
from benchmarks.busy_plant import Pumps, service_seconds
from benchmarks.measure import (
    Row,
    Skipped,
    duration,
    in_memory,
    in_time,
    peak_megabytes,
    wall_seconds,
)
from tests.harness.servers import Missing, Postgres
from tests.harness.service import Service

ASSETS, DAYS = 100_000, 100
_FILL = """
    INSERT INTO assets (tag, folded, asset_type, shows)
    SELECT 'P-' || n, 'p-' || n, 'pump', 'no_meter' FROM generate_series(1, {assets}) AS n;
    INSERT INTO events (asset, time, type)
    SELECT serial, {start} - (random() * 100 * {day})::bigint, 'installed' FROM assets;
    INSERT INTO series
        (asset, signal, size, first_time, last_time, positive, rolled_size, rolled_until)
    SELECT serial, signal, {days}, {start} + {day}, {start} + {days} * {day}, TRUE, 0, -(2 ^ 62)
    FROM assets, unnest(ARRAY['vibration', 'temperature']) AS signal ORDER BY serial;
    INSERT INTO decisions (asset, urgency, due_at, decided_at, review_at, announced, verdict)
    SELECT serial, 3, 2 ^ 62, 0, 2 ^ 62, 'unknown', '{{"action": "unknown", "reason": ""}}'
    FROM assets;
    ALTER TABLE readings SET UNLOGGED, DROP CONSTRAINT pk_readings;
    INSERT INTO readings
    SELECT serial, {start} + generate_series(1, {days}) * {day},
        2 + asset % 20 / 10.0::float8 + random() / 2
    FROM series;
    ALTER TABLE readings ADD CONSTRAINT pk_readings PRIMARY KEY (series, time);
    ANALYZE
"""


def _rows(url: str) -> Iterator[Row]:
    with Service(database_url=url, workers=1, log_level="warning") as service:
        pumps, client = Pumps(service, 0), service.client
        start = to_microseconds(datetime.now(UTC)) - DAYS * DAY
        with psycopg.connect(url) as connection:
            connection.execute(
                _FILL.format(assets=ASSETS, days=DAYS, day=DAY, start=start).encode()
            )
        before, began = service_seconds(service, url), time.perf_counter()
        pumps.put_policy()
        spent, waited = service_seconds(service, url) - before, time.perf_counter() - began
        work = f"a first policy on {ASSETS:,} assets, in CPU time (the wait was {duration(waited)})"
        yield Row(work, duration(spent), "", "", "", True, None)

        full = (
            sum(bool(each["hazard"]) for each in client.get("/v1/decisions").json()["items"]) == 100
        )
        for work, path in (
            ("the worklist's first page", "/v1/decisions"),
            ("the same as HTML", "/"),
        ):
            page = wall_seconds(lambda path=path: client.get(path).raise_for_status(), 9)  # type: ignore[misc]
            yield in_time(work, page, 0.2, full)
        whole = client.get("/v1/decisions.csv").text.count("\n") == ASSETS + 1
        peak = in_memory(
            "`serve`, after those and the whole CSV", peak_megabytes(service.process.pid), 1000
        )
        yield Row(peak.work, peak.ours, "", "", peak.target, peak.met, whole)
        with psycopg.connect(url) as connection:
            [(size,)] = connection.execute("SELECT pg_database_size(current_database())")
        yield Row("the database", f"{size / 1e9:.2f} GB", "", "", "", True, None)


def run() -> Iterator[Row]:
    """Fill the plant, put a policy in force, and read the worklist."""
    try:
        with closing(Postgres()) as server:
            yield from _rows(server.new_database())
    except Missing as reason:
        raise Skipped(str(reason)) from None
