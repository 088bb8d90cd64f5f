"""`python -m tests.releases.record` keeps what this version promises, in a folder of its name.

The database is filled through the running service, with simulated records, until every table is
in use. Its key and webhook secret guard nothing else.
"""

import json
import lzma
import math
import sqlite3
import tempfile
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

from app import __version__
from app.solvers.registry import KINDS
from tests.harness.receiver import SECRET, Receiver
from tests.harness.servers import until
from tests.harness.service import Service, wearplan
from tests.releases.names import public_names

BEGINNING = datetime(2015, 1, 1, tzinfo=UTC)
LISTS = ["jobs", "instances", "webhooks", "deliveries", "events", "readings", "policies"]
LISTS += ["assets", "asset-types", "decisions/history"]


def at(hours):
    return (BEGINNING + timedelta(hours=hours)).isoformat()


def records():
    events, readings = [], []
    for number, life in enumerate(KINDS["hazard_fit"].example["lives"]):
        pump = {"asset": f"P-{number:03}", "asset_type": "pump"}
        events.append(pump | {"time": at(0), "type": "installed"})
        if life["failed"]:
            events.append(pump | {"time": at(life["end_age"]), "type": "failed_replaced"})
        readings += [pump | {"time": at(r["age"]), "values": r["values"]} for r in life["readings"]]
    fan = {"asset": "=Lüfter/7 <b>", "asset_type": "fan"}
    events.append(fan | {"time": at(0), "type": "installed", "age": 0})
    for minute in range(1, 601):
        values = {"shake": round(0.001 * math.exp(minute / 250 + math.sin(minute) / 50), 6)}
        readings.append(fan | {"time": at(minute / 60), "age": minute, "values": values})
    return events, readings


def fill(service, receiver):
    def post(path, body, **headers):
        reply = service.client.post(f"/v1/{path}", json=body, headers=headers)
        assert reply.is_success, reply.text
        return reply.json()

    jobs = {
        (kind.name, method.name): service.solve(kind.example_job(method.name))["id"]
        for kind in KINDS.values()
        for method in kind.methods
    }
    post("webhooks", {"url": receiver.url})
    for name, unit in {"pump": "hours", "fan": "minutes"}.items():
        post("asset-types", {"name": name, "age_unit": unit})
    for path, body in zip(("events", "readings"), records(), strict=True):
        post(path, body)

    def solved(kind, **definition):
        body = {"kind": kind, "name": "A stored problem", "definition": definition}
        instance = post("instances", body, **{"Idempotency-Key": kind})
        return service.solve({"instance_id": instance["id"], "callback_url": receiver.url})["id"]

    costs = {"costs": {"replacement": 2500, "failure": 16000}}
    fit = solved("hazard_fit", asset_type="pump", signals=["vibration"], interval=1000, **costs)
    limits = solved("control_limits", fit=fit, horizon=12_000, **costs)
    post("policies", {"asset_type": "pump", "job_id": fit})
    post("policies", {"asset": "P-001", "job_id": solved("long_run_limit", fit=fit, **costs)})
    post("policies", {"asset": "P-002", "job_id": limits, "starts_at": at(0)})
    threshold = jobs["degradation_threshold", "full"]
    post("policies", {"asset_type": "fan", "job_id": threshold, "signal": "shake"})
    unreadable = {"asset_type": "fan", "signals": ["shake"]}
    failed = service.finished(service.submit({"kind": "hazard_fit", "definition": unreadable}))
    assert failed["status"] == "failed"
    until(lambda: not service.client.get("/v1/deliveries?status=pending").json()["items"])


def replies(service):
    paths = [f"/v1/{name}?limit=1000" for name in LISTS]
    paths += [f"/v1/decisions?as_of={at(hours)[:19]}Z" for hours in (9, 2500, 6000)]
    for job in service.client.get("/v1/jobs").json()["items"]:
        paths += [f"/v1/jobs/{job['id']}", f"/v1/jobs/{job['id']}/input"]
    return {path: service.client.get(path).raise_for_status().json() for path in paths}


def record(folder, scratch):
    settings = {"data_dir": scratch, "callback_hosts": "127.0.0.1", "callback_secret": SECRET}
    key = wearplan("keys", "create", "release", **settings).stdout.strip()
    with closing(Receiver()) as receiver, Service(**settings) as service:
        service.client.headers["Authorization"] = f"Bearer {key}"
        fill(service, receiver)
        service.client.post("/sign-in", data={"key": key}, headers={"Origin": service.url})
        expected = {"key": key, "replies": replies(service)}
        document = service.client.get("/openapi.json").json()
        wearplan("backup", scratch / "copy.db", **settings).check_returncode()
    with closing(sqlite3.connect(scratch / "copy.db", isolation_level=None)) as database:
        database.executescript("UPDATE jobs SET worker = 'host:1'; VACUUM")

    folder.mkdir(exist_ok=True)
    (folder / "wearplan.db.xz").write_bytes(lzma.compress((scratch / "copy.db").read_bytes()))
    (folder / "replies.json.xz").write_bytes(lzma.compress(json.dumps(expected).encode()))
    (folder / "openapi.json").write_text(json.dumps(document, separators=(",", ":")) + "\n")
    (folder / "names.txt").write_text("\n".join(public_names()) + "\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        record(Path(__file__).parent / __version__, Path(scratch))
