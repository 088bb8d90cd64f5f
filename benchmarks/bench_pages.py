"""An asset with a million readings, opened in Chromium.

The service runs as `wearplan serve` on SQLite. One signal is read every ten seconds for 116 days,
with a policy in force, once by the calendar and once with running hours on every reading. The time
runs from asking for the page until it has been painted: the median of five. It agrees if five
spikes of one reading each all reach the top of the chart, at their times.
"""

import re
import shutil
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import httpx
import numpy as np
from playwright.sync_api import Page, sync_playwright

from benchmarks.measure import Row, Skipped, in_time, wall_seconds
from tests.harness.service import Service

READINGS = 1_000_000
SECONDS_APART = 10
SPIKES = [77_777, 250_001, 512_345, 800_003, 950_505]
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
MODEL = {
    "age_unit": "hours",
    "hazard": {"shape": 2.5, "scale": 20_000},
    "condition": {"log_risk": [0, 3], "transition": [[0.98, 0.02], [0, 1]]},
    "interval": 24,
    "costs": {"replacement": 1, "failure": 9},
}
_PAINTED = "() => new Promise(done => requestAnimationFrame(() => setTimeout(done)))"


def _post(client: httpx.Client, path: str, body: object) -> Any:
    return client.post(f"/v1/{path}", json=body).raise_for_status().json()


def _load(client: httpx.Client, tag: str, metered: bool) -> None:
    start = int(time.time()) - READINGS * SECONDS_APART
    values = np.random.default_rng(0).normal(3, 0.1, READINGS)
    values[SPIKES] = 30
    rows = ["asset,time,vibration" + ",age" * metered]
    for number, value in enumerate(values.tolist()):
        age = f",{number * SECONDS_APART / 4000:.4f}" * metered
        rows.append(f"{tag},{start + number * SECONDS_APART},{value:.3f}{age}")
    when = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(start))
    _post(
        client, "events", [{"asset": tag, "asset_type": "pump", "time": when, "type": "installed"}]
    )
    csv = {"Content-Type": "text/csv"}
    client.post(
        "/v1/readings", content="\n".join(rows), headers=csv, timeout=600
    ).raise_for_status()


def _spikes_are_drawn(page: Page) -> bool:
    path = page.locator(".single .plot .line.first").get_attribute("d") or ""
    points = np.array(re.findall(r"([\d.]+),(-?[\d.]+)", path), dtype=float)
    # The chart goes on past the last reading, to show where the signal is heading.
    high = 1000 * points[points[:, 1] < 100, 0] / points[-1, 0]
    return len(high) == len(SPIKES) and np.allclose(
        high, 1000 * np.array(SPIKES) / READINGS, atol=0.1
    )


def _open(page: Page, address: str) -> None:
    page.goto(address)
    page.evaluate(_PAINTED)


def run() -> Iterator[Row]:
    """Measure the pages in Chromium, on a running service."""
    if not (chromium := shutil.which("chromium")):
        raise Skipped("chromium is not installed")
    with (
        tempfile.TemporaryDirectory() as folder,
        Service(data_dir=folder, workers=1) as service,
        sync_playwright() as playwright,
    ):
        _post(service.client, "asset-types", {"name": "pump", "age_unit": "hours"})
        job = service.solve({"kind": "long_run_limit", "definition": MODEL})
        bands = {"signal": "vibration", "edges": [7]}
        _post(
            service.client, "policies", {"asset_type": "pump", "job_id": job["id"], "bands": bands}
        )
        page = playwright.chromium.launch(executable_path=chromium, args=OFFLINE).new_page()
        for tag, ageing in (("P-1", "by the calendar"), ("P-2", "by a meter")):
            _load(service.client, tag, metered=tag == "P-2")
            seconds = wall_seconds(partial(_open, page, f"{service.url}/asset?tag={tag}"), 5)
            work = f"Open an asset with a million readings, aged {ageing}"
            yield in_time(work, seconds, 1, _spikes_are_drawn(page))
