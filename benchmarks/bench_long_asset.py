"""What changes to an asset with a million values cost, against loading those values.

Each is the CPU time of one request, in `serve` and in PostgreSQL's processes.
"""

from collections.abc import Callable, Iterator
from datetime import timedelta
from functools import partial

from benchmarks.busy_plant import Pumps, databases, service_seconds
from benchmarks.measure import Row, within
from tests.harness.service import Service

VALUES = 1_000_000


def _rows(name: str, url: str) -> Iterator[Row]:
    with Service(database_url=url, workers=1, log_level="warning") as service:

        def cost(request: Callable[[int], object], repeats: int) -> float:
            before = service_seconds(service, url)
            for number in range(repeats):
                request(number)
            return (service_seconds(service, url) - before) / repeats

        pumps = Pumps(service, 1)
        moments = (pumps.installed_at + timedelta(seconds=2 * n + 2) for n in range(VALUES))
        lines = (f"P-0,{at.isoformat()},{2 + n % 7 / 10}\n" for n, at in enumerate(moments))
        text = "asset,time,vibration\n" + "".join(lines)
        post = partial(service.client.post, "/v1/readings", timeout=900)
        loading = cost(lambda _: post(content=text).raise_for_status(), 1)

        def late_value(number: int) -> None:
            moment = pumps.installed_at + timedelta(days=number, seconds=1)
            pumps.post(
                "readings", [{"asset": "P-0", "time": str(moment), "values": {"vibration": 2}}]
            )

        def deletion(number: int) -> None:
            since = pumps.installed_at + timedelta(days=number)
            hour = {"asset": "P-0", "since": str(since), "until": str(since + timedelta(hours=1))}
            service.client.delete("/v1/readings", params=hour).raise_for_status()

        pumps.put_policy()
        for work, request, share in (
            ("a new policy", lambda number: pumps.put_policy(21 + number), 0.1),
            ("a late value", late_value, 0.02),
            ("deleting an hour", deletion, 0.1),
        ):
            spent = cost(request, 20)
            [decision] = service.client.get("/v1/decisions").json()["items"]
            work = f"{name}: {work}, on an asset with a million values"
            yield within(work, spent, "loading them", loading, share, decision["state"] == 0)


def run() -> Iterator[Row]:
    """Measure on SQLite, then on PostgreSQL."""
    for name, url, _ in databases():
        yield from _rows(name, url)
