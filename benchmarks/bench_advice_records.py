"""`select` on public data, as a plant would use it: stored records, a policy, and decisions."""

import tempfile
from collections.abc import Iterator
from typing import Any

import numpy as np

from app.core.arrays import Floats
from benchmarks.bench_plant_records import at_cycle, load_machine_parts, post
from benchmarks.measure import Row, at_most, public_data
from benchmarks.public_lives import ALL_SENSORS
from tests.harness.service import Service

COSTS = {"replacement": 1, "failure": 9}


def _fit(service: Any, asset_type: str, method: str | None = None, **more: object) -> Any:
    definition = {"asset_type": asset_type, "costs": COSTS} | more
    return service.solve({"kind": "hazard_fit", "method": method, "definition": definition})


def _machine_parts(service: Any) -> Iterator[Row]:
    load_machine_parts(service)
    ours = by_age = 0.0
    refused = 0
    for part in ("comp1", "comp2", "comp3", "comp4"):
        result = _fit(service, part, interval=15, backtest={})["result"]
        ours += result["backtest"]["condition"]["cost_rate"]
        by_age += result["backtest"]["fixed_age"]["cost_rate"]
        since = result["taken"]["observed_from"]
        classical = _fit(service, part, "likelihood", interval=15, observed_from=since)
        policy = {"asset_type": part, "job_id": classical["id"]}
        refused += service.client.post("/v1/policies", json=policy).status_code == 409
    yield at_most("PdM: four policies over the best fixed ages", ours / by_age, 1.05, ".2f")
    work = "PdM: policies by `likelihood` that are refused as losers"
    yield Row(work, f"{refused} of 4", "", "", "some", refused > 0, None)


def _load_engines(service: Any, name: str) -> tuple[list[str], Floats]:
    """Store one file's readings. Returns each engine's tag, and its last cycle."""
    table = np.loadtxt(public_data(f"{name}_FD001.txt.gz"))
    last = np.bincount(table[:, 0].astype(int) - 1).astype(float)
    tags = [f"{name}-{number}" for number in range(len(last))]
    post(service, "events", [at_cycle(tag, 0) | {"type": "installed"} for tag in tags])
    readings = [
        at_cycle(tags[int(row[0]) - 1], row[1])
        | {"values": dict(zip(ALL_SENSORS, row[5:], strict=True))}
        for row in table.tolist()
    ]
    post(service, "readings", readings)
    return tags, last


def _turbofans(service: Any) -> Iterator[Row]:
    post(service, "asset-types", {"name": "turbofan", "age_unit": "cycles"})
    ends = zip(*_load_engines(service, "train"), strict=True)
    post(service, "events", [at_cycle(*end) | {"type": "failed_replaced"} for end in ends])
    test = _fit(service, "turbofan", interval=5, backtest={})["result"]["backtest"]
    yield at_most(
        "turbofans: backtest at interval 5", test["condition"]["cost_rate"], 0.0053, ".5f"
    )

    job = _fit(service, "turbofan")
    policy = {"asset_type": "turbofan", "job_id": job["id"], "starts_at": at_cycle("", 0)["time"]}
    post(service, "policies", policy)
    medians = []
    for tag, last in zip(*_load_engines(service, "test"), strict=True):
        query = {"asset": tag, "as_of": at_cycle(tag, last)["time"]}
        [decision] = service.client.get("/v1/decisions", params=query).json()["items"]
        medians.append(decision["remaining_life"]["p50"])
    left = np.loadtxt(public_data("RUL_FD001.txt"))
    for words, cap, most in (("", np.inf, 20), (", capped at 125", 125, 13.5)):
        error = np.sqrt(np.mean((np.minimum(medians, cap) - np.minimum(left, cap)) ** 2))
        yield at_most(f"FD001's test engines: RMSE of the median life{words}", error, most, ".2f")


def run() -> Iterator[Row]:
    """Load each public set, and follow the default advice."""
    public_data("PdM_maint.csv")
    with (
        tempfile.TemporaryDirectory() as folder,
        Service(data_dir=folder, workers=1, log_level="warning") as service,
    ):
        yield from _machine_parts(service)
        yield from _turbofans(service)
