"""Whatever is done, in whatever order, the worklist and the last news of its work agree."""

import random

import pytest

from app.store import decisions
from tests.harness.plant import event, on_sqlite, reading, stamp

ORDERS = ("replace", "failed")


def act(plant, clock, chance, jobs):
    def some_day():
        return round(clock.day - chance.choice([0, 0, 0, 3, 25]), 2)

    latest, choice = plant.items("recommendations", limit=1000)[:1], chance.random()
    if choice < 0.4:
        clock.day += chance.choice([1, 4, 10, 10, 30])
        value = chance.choice([3, 5, 6.5, 7.5, 8, 10.5])
        plant.readings(reading(some_day(), value), on_conflict="replace")
    elif choice < 0.5:
        plant.events(
            event(some_day(), chance.choice(["replaced", "failed_replaced", "failed_repaired"]))
        )
    elif choice < 0.57:
        holds = chance.choice(["events", "readings"])
        plant.send("DELETE", holds, asset="P-1", since=stamp(max(clock.day - 12, 1)))
    elif choice < 0.64:
        plant.post("policies", chance.choice(jobs) | {"lead_time": chance.uniform(5, 60)})
    elif choice < 0.7 or not latest:
        clock.day += 15
    else:
        body = {"status": chance.choice(["open", "acknowledged", "deferred", "dismissed"])}
        body |= {"until": stamp(clock.day + 12)} if body["status"] == "deferred" else {}
        reply = plant.client.patch(f"/v1/recommendations/{latest[0]['id']}", json=body)
        assert reply.status_code in (200, 409), reply.text
        if reply.is_success and body["status"] == "dismissed":
            assert plant.action() in ("continue", "unknown")


@on_sqlite
@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_the_worklist_and_the_last_news_agree(plant, clock, seed):
    chance, clock.day = random.Random(seed), 30
    plant.pumps()
    plant.events(event(0, "installed"))
    plant.watch_threshold()
    plant.watch_vibration(chance.choice(["inspections", "any_time"]))
    by_bands, by_signal = plant.items("policies")
    jobs = [
        {"asset_type": "pump", "job_id": by_bands["job_id"], "bands": by_bands["bands"]},
        {"asset_type": "pump", "job_id": by_signal["job_id"], "signal": "vibration"},
    ]
    for _ in range(70):
        act(plant, clock, chance, jobs)
        decision, live = plant.decision(), plant.items("recommendations", live=True)
        assert [each["id"] for each in live] == list(filter(None, [decision["recommendation_id"]]))
        if decision["action"] in (*ORDERS, "plan"):
            assert (live[0]["action"], live[0]["due_at"]) == (
                decision["action"],
                decision["due_at"],
            )
        news = plant.send("GET", "audit", action="recommendation", limit=1)["items"]
        told = next((e["after"]["action"] for e in news if not e["after"]["closed_at"]), None)
        announced = plant.send("GET", "decisions/history", limit=1)["items"]
        said = {decision["action"], told, announced[0]["action"] if announced else None}
        assert len(said) == 1 or not said & set(ORDERS)
        with plant.api.context.database.reading() as connection:
            [row] = decisions.of_assets(connection, [1]).values()
        assert row.review_at > row.decided_at + 1 or "dismissed" not in decision["reason"]
