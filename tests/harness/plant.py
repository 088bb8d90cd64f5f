"""The plant's routes, and small records and models for its tests."""

from datetime import UTC, datetime, timedelta

import pytest

from app.core.time import to_microseconds

on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)

# State 2 is replaced at once, state 1 when it is old, and state 0 much later.
WEAR = {
    "age_unit": "days",
    "hazard": {"shape": 2.5, "scale": 400},
    "condition": {
        "log_risk": [0, 2.0, 8.0],
        "transition": [[0.95, 0.04, 0.01], [0.05, 0.85, 0.1], [0, 0.1, 0.9]],
    },
    "interval": 10,
    "costs": {"replacement": 1, "failure": 9},
}
BANDS = {"signal": "vibration", "edges": [4, 7]}
THRESHOLD = {
    "age_unit": "days",
    "prior": {
        "intercept_mean": 0.5,
        "intercept_variance": 0.05,
        "drift_mean": 0.01,
        "drift_variance": 1e-5,
        "noise_variance": 0.002,
    },
    "failure_level": 10,
    "interval": 10,
    "horizon": 500,
    "costs": {"replacement": 1, "failure": 9},
}


def day(number):
    return datetime(2024, 1, 1, tzinfo=UTC) + timedelta(days=number)


def stamp(number):
    return day(number).isoformat().replace("+00:00", "Z")


def event(when, what, asset="P-1", **more):
    return {"asset": asset, "asset_type": "pump", "time": stamp(when), "type": what} | more


def reading(when, vibration=None, asset="P-1", age=None, **values):
    values |= {} if vibration is None else {"vibration": vibration}
    record = {"asset": asset, "asset_type": "pump", "time": stamp(when), "values": values}
    return record | ({} if age is None else {"age": age})


class Clock:
    """The plant's clock, in days since the tests' first day."""

    def __init__(self):
        self.day = 0

    def __call__(self, connection):
        return to_microseconds(day(self.day))


class Plant:
    def __init__(self, api):
        self.api, self.client = api, api.client

    def send(self, method, path, body=None, **query):
        reply = self.client.request(method, f"/v1/{path}", json=body, params=query)
        assert reply.is_success, reply.text
        return reply.json() if reply.content else None

    def post(self, path, body, **query):
        return self.send("POST", path, body, **query)

    def refused(self, path, body, status=422, **query):
        reply = self.client.post(f"/v1/{path}", json=body, params=query)
        assert reply.status_code == status, reply.text
        return reply.json()

    def items(self, path, **query):
        page = self.send("GET", path, **query)
        found = page["items"]
        while page["next"]:
            page = self.send("GET", path, **query, cursor=page["next"])
            found += page["items"]
        return found

    def pumps(self, age_unit="days", **settings):
        self.post("asset-types", {"name": "pump", "age_unit": age_unit} | settings)

    def events(self, *records, **query):
        return self.post("events", records, **query)

    def readings(self, *records, **query):
        return self.post("readings", records, **query)

    def solve(self, kind, definition, **more):
        return self.api.solve({"kind": kind, "definition": definition} | more)

    def enforce(self, job, **request):
        scope = {} if "asset" in request else {"asset_type": "pump"}
        return self.post("policies", scope | {"job_id": job["id"]} | request)

    def watch_vibration(self, replace_at="inspections", **request):
        job = self.solve("long_run_limit", WEAR | {"replace_at": replace_at})
        self.enforce(job, bands=BANDS, **request)
        return job

    def watch_threshold(self, threshold=7, definition=THRESHOLD, **request):
        options = {"threshold": threshold, "samples": 100}
        job = self.solve("degradation_threshold", definition, method="evaluate", options=options)
        self.enforce(job, signal="vibration", **request)
        return job

    def decision(self, asset="P-1", **query):
        [decision] = self.items("decisions", asset=asset, **query)
        return decision

    def action(self, asset="P-1", **query):
        return self.decision(asset, **query)["action"]

    def announced(self, asset="P-1"):
        return [change["action"] for change in self.items("decisions/history", asset=asset)][::-1]

    def findings(self):
        report = self.send("GET", "data-quality")
        return {(each["code"], each["asset"]) for each in report["findings"]}

    def ages_by(self):
        return self.items("asset-types", name="pump")[0]["ages_by"]

    def lives(self, **definition):
        """The lives that a fit reads, whether or not they can be fitted, and its warnings."""
        body = {"kind": "hazard_fit", "definition": {"asset_type": "pump", "shape": 2} | definition}
        job = self.api.finished(self.api.submit(body))
        read = self.send("GET", f"jobs/{job['id']}/input")["definition"]
        assert "lives" in read, job["error"]
        return read["lives"], job["result"]["warnings"] if job["result"] else []
