"""A CMMS runs a plant for three years through webhooks and the API, while the service is killed.

The service's clock is the real one, so the three years are the last three, posted month by month.
Ages are by a meter, which stands still between readings, so the calendar adds nothing to them.
"""

import json
import random
import threading
from collections import Counter, defaultdict
from datetime import UTC, datetime

import httpx

from tests.harness.plant import day, event, reading
from tests.harness.servers import until
from tests.harness.service import Service, wearplan

TAGS = [f"P-{number}" for number in range(10)]
ROUNDS, DAYS_A_ROUND = 37, 30
FIRST_DAY = (datetime.now(UTC) - day(0)).days - ROUNDS * DAYS_A_ROUND - 1
KILLED_IN = (7, 18, 29)
CLOSED = ("done", "dismissed", "withdrawn")
MODEL = {
    "age_unit": "hours",
    "hazard": {"shape": 2.5, "scale": 9000},
    "condition": {
        "log_risk": [0, 1.5, 5],
        "transition": [[0.8, 0.18, 0.02], [0, 0.7, 0.3], [0, 0, 1]],
    },
    "interval": 500,
    "costs": {"replacement": 1, "failure": 6},
    "replace_at": "inspections",
}


class Cmms:
    """Learns of recommendations only by their messages. It repeats a request until answered."""

    def __init__(self, service, receiver):
        self.service, self.receiver = service, receiver
        self.work_orders = {}

    def send(self, method, path, body=None, allowed=(), **query):
        def answered():
            try:
                reply = self.service.client.request(method, f"/v1/{path}", json=body, params=query)
            except httpx.TransportError:
                return None
            assert reply.is_success or reply.status_code in allowed, reply.text
            return reply

        return until(answered).json()

    def items(self, path, **query):
        page = self.send("GET", path, limit=1000, **query)
        assert page["next"] is None
        return page["items"]

    def messages(self, event_type):
        """Each message once, however often it came."""
        bodies = {call.headers["webhook-id"]: call.body for call in list(self.receiver.calls)}
        messages = sorted(map(json.loads, bodies.values()), key=lambda each: each["timestamp"])
        return [each["data"] for each in messages if each["type"] == event_type]

    def latest(self):
        by_version = sorted(self.messages("recommendation.changed"), key=lambda e: e["version"])
        return {each["id"]: each for each in by_version}

    def live(self):
        """By asset. Each is asked for again, since a kill may have delayed the news of its end."""
        told = [name for name, each in self.latest().items() if each["status"] not in CLOSED]
        found = (self.send("GET", f"recommendations/{name}") for name in told)
        return {each["asset"]: each for each in found if each["status"] not in CLOSED}

    def catch_up(self):
        """Wait until every message that is due has come. One that a kill cut off is sent later."""

        def is_quiet():
            pending = self.items("deliveries", status="pending")
            soon = datetime.now(UTC).timestamp() + 1
            return all(
                datetime.fromisoformat(e["next_attempt_at"]).timestamp() > soon for e in pending
            )

        until(is_quiet)

    def handle(self, recommendation, choice):
        """Give it a work order. Returns whether the unit is to be replaced in this round."""
        path, is_new = (
            f"recommendations/{recommendation['id']}",
            recommendation["id"] not in self.work_orders,
        )
        number = self.work_orders.setdefault(recommendation["id"], f"{len(self.work_orders):05}")
        if is_new and choice < 0.1:
            self.send("PATCH", path, {"status": "dismissed", "work_order": number}, [409])
            return False
        if is_new:
            later = {"status": "deferred", "until": "2999-01-01"}
            change = later if choice < 0.25 else {"status": "acknowledged"}
            self.send("PATCH", path, change | {"work_order": number}, [409])
        return recommendation["action"] == "replace" and not (is_new and choice < 0.25)


def run_a_round(cmms, pumps, chance, number):
    today, readings, events = FIRST_DAY + number * DAYS_A_ROUND, [], []
    for tag, pump in pumps.items():
        pump["hours"] += 500
        pump["vibration"] = min(pump["vibration"] + chance.expovariate(1.8), 9)
        readings.append(reading(today, round(pump["vibration"], 2), tag, age=pump["hours"]))
    cmms.send("POST", "readings", readings)
    cmms.catch_up()
    live = cmms.live()
    for tag, pump in pumps.items():
        ordered = tag in live and cmms.handle(live[tag], chance.random())
        fails = chance.random() < 0.015 * (pump["vibration"] - 2)
        if ordered or fails:
            number = cmms.work_orders[live[tag]["id"]] if tag in live else None
            what = "failed_replaced" if fails else "replaced"
            events.append(event(today + 1, what, tag, age=pump["hours"], work_order=number))
            pump.update(hours=0, vibration=2.0)
    if events:
        cmms.send("POST", "events", events)
    return events


def test_every_order_is_raised_once_and_closed_once_through_kills(database_url, receiver):
    chance, pumps = random.Random(1), {tag: {"hours": 0, "vibration": 2.0} for tag in TAGS}
    token = wearplan("keys", "create", "cmms", database_url=database_url).stdout.strip()
    # A message that a kill cuts off is sent again only once its timeout has passed.
    callbacks = {"callback_hosts": "127.0.0.1", "callback_timeout_seconds": 5}
    with Service(database_url=database_url, workers=1, **callbacks) as service:
        service.client.headers["Authorization"] = f"Bearer {token}"
        cmms, events = Cmms(service, receiver), []
        settings = {"age_unit": "hours", "age_source": "meter", "max_silence": "P3000D"}
        cmms.send("POST", "asset-types", {"name": "pump"} | settings)
        sorts = ["recommendation.changed", "decision.changed"]
        cmms.send("POST", "webhooks", {"url": receiver.url, "events": sorts})
        cmms.send("POST", "events", [event(FIRST_DAY, "installed", tag, age=0) for tag in TAGS])
        job = service.solve({"kind": "long_run_limit", "definition": MODEL})
        bands = {"signal": "vibration", "edges": [4, 7]}
        cmms.send("POST", "policies", {"asset_type": "pump", "job_id": job["id"], "bands": bands})
        service.settings["workers"] = 0

        def kill_and_start():
            service.kill()
            service.start()

        for number in range(1, ROUNDS + 1):
            # The kill falls among the round's requests and messages.
            killer = threading.Timer(0.02 * (number % 4), kill_and_start)
            if number in KILLED_IN:
                killer.start()
            events += run_a_round(cmms, pumps, chance, number)
            if number in KILLED_IN:
                killer.join()
        until(lambda: not cmms.items("deliveries", status="pending"), 180)
        stored = {each["id"]: each for each in cmms.items("recommendations")}
        worklist, trail = cmms.items("decisions"), cmms.items("audit", action="recommendation")

    told, entries = defaultdict(list), defaultdict(list)
    for message in sorted(cmms.messages("recommendation.changed"), key=lambda e: e["version"]):
        told[message["id"]].append(message)
    for entry in trail[::-1]:
        entries[entry["subject"]].append(entry)
    assert told.keys() == entries.keys() == stored.keys()
    for name, own in told.items():
        closings = [each for each in own if each["status"] in CLOSED]
        assert [each["version"] for each in own] == list(range(1, stored[name]["version"] + 1))
        assert [each["previous_status"] for each in own].count(None) == 1
        assert closings == (own[-1:] if stored[name]["closed_at"] else [])
        on_record = [each["after"] | {"previous_status": None} for each in entries[name]]
        assert on_record == [each | {"previous_status": None} for each in own]
        by_people = [e for e in entries[name] if e["action"].endswith(("dismissed", "done"))]
        assert all(each["key_name"] == "cmms" for each in by_people)

    done = [each for each in stored.values() if each["status"] == "done"]
    numbers = Counter(each["found"]["work_order"] for each in done if each["found"]["work_order"])
    assert numbers == Counter(each["work_order"] for each in events if each["work_order"])
    assert len(done) > 15
    assert {"dismissed"} < {each["status"] for each in stored.values()}
    last_told = {each["asset"]: each["action"] for each in cmms.messages("decision.changed")}
    for decision in worklist:
        live = cmms.latest().get(decision["recommendation_id"], {})
        orders = {decision["action"], last_told[decision["asset"]], live.get("action")}
        assert orders == {"replace"} or "replace" not in orders
