"""A small simulated plant that puts every table to use, entered through the running service."""

import math
from contextlib import closing
from datetime import UTC, datetime, timedelta

from app.solvers.registry import KINDS
from tests.harness.jobs import study
from tests.harness.mqtt import Gateway
from tests.harness.servers import until
from tests.harness.wearing import FIT, Wearing

BEGINNING = datetime(2015, 1, 1, tzinfo=UTC)
DENSE, DENSE_VALUES = "Compressor", 1200
TOPICS = "plant/{asset}/{signal}"
_COSTS = {"costs": {"replacement": 2500, "failure": 16000}}


def at(hours):
    return (BEGINNING + timedelta(hours=hours)).isoformat()


def pumps_and_a_fan():
    events, readings = [], []
    for number, life in enumerate(KINDS["hazard_fit"].example["lives"]):
        pump = {"asset": f"P-{number:03}", "asset_type": "pump"}
        events.append(pump | {"time": at(0), "type": "installed"})
        if life["failed"]:
            order = {"work_order": f"WO-{number}", "mode": "bearing", "cost": 15_000 + number}
            events.append(pump | {"time": at(life["end_age"]), "type": "failed_replaced"} | order)
        readings += [pump | {"time": at(r["age"]), "values": r["values"]} for r in life["readings"]]
    fan = {"asset": "=Lüfter/7 <b>", "asset_type": "fan"}
    events.append(fan | {"time": at(0), "type": "installed", "age": 0})
    for minute in range(1, 601):
        values = {"shake": round(0.001 * math.exp(minute / 250 + math.sin(minute) / 50), 6)}
        readings.append(fan | {"time": at(minute / 60), "age": minute, "values": values})
    return events, readings


class Filler:
    def __init__(self, service, receiver, broker):
        self.service, self.receiver, self.broker = service, receiver, broker

    def send(self, method, path, body=None, headers=None, **query):
        content = {"content" if isinstance(body, str) else "json": body}
        client = self.service.client
        reply = client.request(method, f"/v1/{path}", params=query, headers=headers, **content)
        assert reply.is_success, reply.text
        return reply.json()

    def post(self, path, body=None, **more):
        return self.send("POST", path, body, **more)

    def solved(self, kind, method=None, **definition):
        body = {"kind": kind, "name": "A stored problem", "definition": definition}
        stored = self.post("instances", body, headers={"Idempotency-Key": f"{kind}-{method}"})
        job = {"instance_id": stored["id"], "method": method, "callback_url": self.receiver.url}
        return self.service.solve(job | {"name": f"{kind} of the plant"})["id"]

    def fill(self):
        self.post("webhooks", {"url": self.receiver.url})
        # No refit is scheduled, since it would add jobs to a database that is opened years later.
        for name, unit in {"pump": "hours", "fan": "minutes", "mill": "days"}.items():
            self.post("asset-types", {"name": name, "age_unit": unit, "refit_every": 0})
        for path, body in zip(("events", "readings"), pumps_and_a_fan(), strict=True):
            self.post(path, body)
        self.imports()
        self.feed()
        self.policies()
        self.proposal()

    def finish(self):
        """A job's parts are kept only until the next service starts, so this comes last."""
        self.service.solve(study(12))
        until(lambda: not self.send("GET", "deliveries", status="pending")["items"])

    def imports(self):
        register = "asset,site,parent,replacement cost,duty\nP-003,North,Line 1,900,2\n"
        self.post("assets/register", register)
        self.post("lives", "asset type,time,event,count\nseal,120,Fail,2\nseal,300,Censored,9\n")
        rows = f"asset,time,signal,value,unit\nP-003,{at(5)},temperature,710,°C\n"
        self.post("readings", rows, name="may.csv", save_profile="Rounds")
        was = {"time": at(5), "values": {"temperature": 710}}
        becomes = {"values": {"temperature": 71}}
        self.post("readings/corrections", {"asset": "P-003", "was": was, "becomes": becomes})
        lines = (f"{DENSE},compressor,{at(n / 360)},{6 + n % 7 / 10}" for n in range(DENSE_VALUES))
        self.post("readings", "\n".join(["asset,asset type,time,pressure", *lines]))
        wrong = self.post("readings", rows.replace(at(5), at(6)))
        self.send("DELETE", f"imports/{wrong['import_id']}")

    def feed(self):
        until(lambda: self.send("GET", "feed")["state"] == "connected")
        with closing(Gateway(self.broker)) as gateway:
            gateway.send("plant/P-004/pressure", {"value": 6.1, "time": at(7)})
            gateway.send("plant/P-004/pressure", "high")
        until(lambda: self.send("GET", "feed")["messages"]["malformed"])

    def policies(self):
        examples = {
            (kind.name, method.name): self.service.solve(kind.example_job(method.name))["id"]
            for kind in KINDS.values()
            for method in kind.methods
        }
        pumps = {"asset_type": "pump", "signals": ["vibration"], "interval": 1000} | _COSTS
        fit = self.solved("hazard_fit", "likelihood", **pumps)
        limits = self.solved("control_limits", fit=fit, horizon=12_000, **_COSTS)
        long_run = self.solved("long_run_limit", fit=fit, **_COSTS)
        self.post("policies", {"asset_type": "pump", "job_id": self.solved("hazard_fit", **pumps)})
        self.post("policies", {"asset": "P-000", "job_id": fit, "force": True})
        self.post("policies", {"asset": "P-001", "job_id": long_run, "force": True})
        self.post(
            "policies", {"asset": "P-002", "job_id": limits, "starts_at": at(0), "force": True}
        )
        threshold = examples["degradation_threshold", "full"]
        self.post("policies", {"asset_type": "fan", "job_id": threshold, "signal": "shake"})
        for hours in (30_000, 31_000):
            self.post(
                "readings", [{"asset": "P-005", "time": at(hours), "values": {"vibration": 8}}]
            )
        [order, *_] = self.send("GET", "recommendations", live=True)["items"]
        edit = {"status": "acknowledged", "work_order": "4000123", "note": "Parts are on order"}
        self.send("PATCH", f"recommendations/{order['id']}", edit)
        unknown = {"asset_type": "fan", "signals": ["shake"]}
        failing = self.service.submit({"kind": "hazard_fit", "definition": unknown})
        assert self.service.finished(failing)["status"] == "failed"

    def proposal(self):
        """A model from six failures, and a better one from many."""
        truth = Wearing(seed=1, assets=20, first_day=-4000)

        def run(failures):
            records = truth.run(failures=failures)
            for path, items in (("events", records.events), ("readings", records.readings)):
                mills = [{"asset": f"Mill {e['asset']}", "asset_type": "mill"} for e in items]
                self.post(path, list(map(dict.__or__, items, mills)))

        run(6)
        body = {"kind": "hazard_fit", "method": "likelihood"}
        fit = self.service.solve(body | {"definition": FIT | {"asset_type": "mill"}})
        policy = self.post("policies", {"asset_type": "mill", "job_id": fit["id"], "force": True})
        run(150)
        self.post(f"policies/{policy['id']}/refit")
        until(lambda: self.send("GET", "proposals")["items"])
