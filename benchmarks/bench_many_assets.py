"""A policy and the worklist's CSV on 20,000 assets, each of its own age and inspected three times.

Each is the CPU time of one request, in `serve` and in PostgreSQL's processes. A first policy
changes every decision, so each is announced, with its remaining life and cost of waiting.
"""

import csv
from collections.abc import Iterator

from benchmarks.busy_plant import Pumps, databases, service_seconds
from benchmarks.measure import Row, in_time
from tests.harness.service import Service

ASSETS = 20_000
_POLICY_SECONDS, _CSV_SECONDS = 11.7 / 5, 0.05e-3


def _rows(name: str, url: str) -> Iterator[Row]:
    with Service(database_url=url, workers=1, log_level="warning") as service:
        pumps = Pumps(service, ASSETS)
        pumps.inspect(3)
        for lead_time, which in ((20, "a first policy"), (21, "the next policy")):
            before = service_seconds(service, url)
            pumps.put_policy(lead_time)
            spent = service_seconds(service, url) - before
            unjudged = service.client.get("/v1/decisions?action=unknown").json()["items"]
            yield in_time(
                f"{name}: {which} on {ASSETS:,} assets", spent, _POLICY_SECONDS, not unjudged
            )

        before = service_seconds(service, url)
        rows = list(csv.DictReader(service.client.get("/v1/decisions.csv").text.splitlines()))
        spent = (service_seconds(service, url) - before) / ASSETS
        whole = sum(bool(row["remaining_life_p50"]) for row in rows) == ASSETS
        yield in_time(f"{name}: the worklist's CSV, an asset", spent, _CSV_SECONDS, whole)


def run() -> Iterator[Row]:
    """Measure on SQLite, then on PostgreSQL."""
    for name, url, _ in databases():
        yield from _rows(name, url)
