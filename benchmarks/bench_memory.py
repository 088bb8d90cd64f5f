"""The peak memory of `wearplan serve` through the requests that could take most, in a row."""

import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

from benchmarks.measure import Row, peak_megabytes
from tests.harness.service import Service

_START = datetime(2024, 1, 1, tzinfo=UTC)
_SIGNALS, _TIMES, _ITEMS = 200, 5000, 1_000_000
_MOST_MEGABYTES = 500


def _load_a_wide_asset(service: Service) -> None:
    head = "asset,time," + ",".join(f"s{n}" for n in range(_SIGNALS))
    times = (_START + timedelta(minutes=n) for n in range(_TIMES))
    lines = (f"wide,{at.isoformat()}{',1.5' * _SIGNALS}" for at in times)
    service.client.post("/v1/readings", content="\n".join([head, *lines])).raise_for_status()


def _upload(service: Service, number: int) -> bool:
    times = [(_START + timedelta(minutes=n)).isoformat() for n in range(_ITEMS // 100)]
    item = '{{"asset": "U{}-{}", "time": "{}", "values": {{"vibration": 1.5}}}}'
    body = ",".join(item.format(number, asset, at) for at in times for asset in range(100))
    reply = service.client.post("/v1/readings", content=f"[{body}]", timeout=900)
    return bool(reply.json()["accepted"] == _ITEMS)


def _row(service: Service, work: str, agree: bool) -> Row:
    peak = peak_megabytes(service.process.pid)
    target = f"under {_MOST_MEGABYTES} MB"
    return Row(work, f"{peak:.0f} MB", "", "", target, peak < _MOST_MEGABYTES, agree)


def run() -> Iterator[Row]:
    """Measure on SQLite."""
    with tempfile.TemporaryDirectory() as folder:
        settings = {"data_dir": folder, "workers": 0, "log_level": "warning"}
        with Service(**settings) as service:
            _load_a_wide_asset(service)
        with Service(**settings) as service:
            client = service.client
            yield _row(service, "at rest", True)
            body, headers = b"[" + b"0," * 15_000_000 + b"0]", {"content-type": "application/json"}
            refused = client.post("/v1/assets", content=body, headers=headers).status_code == 413
            yield _row(service, "30 MB sent to a small route", refused)
            page = client.get("/v1/readings?asset=wide&limit=1000").json()
            yield _row(service, "a page of an asset with 200 signals", bool(page["next"]))
            lines = client.get("/v1/readings.csv?asset=wide").text.count("\n")
            yield _row(service, "its million values as CSV", lines == _SIGNALS * _TIMES + 1)
            with ThreadPoolExecutor(3) as senders:
                stored = all(senders.map(lambda number: _upload(service, number), range(3)))
            yield _row(service, "three uploads at once, each 85 MB of JSON", stored)
