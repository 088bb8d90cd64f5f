import csv
import io
from concurrent.futures import ThreadPoolExecutor

import pytest

from app.operations import keys
from tests.harness.plant import BANDS, WEAR, event, on_sqlite, reading, stamp


def patch(plant, path, expect=200, headers=None, **body):
    reply = plant.client.patch(f"/v1/{path}", json=body, headers=headers)
    assert reply.status_code == expect, reply.text
    return reply.json()


def trail(plant, path):
    entries = plant.items("audit", subject=path.partition("/")[2])
    return [each["action"].partition(".")[2] for each in entries][::-1]


def statuses(plant):
    return [each["status"] for each in plant.items("recommendations", limit=1)][::-1]


def test_an_order_is_acknowledged_and_closed_by_its_replacement(plant, clock, ordered):
    raised = plant.send("GET", ordered)
    patch(plant, ordered, status="acknowledged", work_order="007")
    clock.day = 35
    plant.events(event(34, "replaced", note="Pitted race", cost=1200, work_order="007"))

    done = plant.send("GET", ordered)
    assert (raised["status"], raised["action"], raised["due_at"]) == ("open", "replace", stamp(30))
    assert (done["status"], done["work_order"], done["closed_at"]) == ("done", "007", stamp(35))
    assert done["found"] == {
        "event": "replaced",
        "time": stamp(34),
        "failed": False,
        "mode": None,
        "work_order": "007",
        "note": "Pitted race",
        "cost": 1200,
        "downtime": None,
    }
    assert plant.decision()["recommendation_id"] is None
    assert plant.decision(as_of=stamp(32))["recommendation_id"] == done["id"]
    assert trail(plant, ordered) == ["raised", "acknowledged", "done"]


@on_sqlite
def test_what_was_found_follows_the_events_and_removing_them_reopens_it(plant, clock, ordered):
    patch(plant, ordered, work_order="WO-1")
    clock.day = 35
    plant.events(event(34, "replaced", cost=100))
    plant.events(event(33.8, "failed_replaced", mode="seal", cost=900))
    found = plant.send("GET", ordered)["found"]
    assert (found["event"], found["mode"], found["cost"]) == ("failed_replaced", "seal", 1000)

    plant.send("DELETE", "events", asset="P-1", since=stamp(33))

    again = plant.send("GET", ordered)
    assert (again["status"], again["work_order"], again["found"]) == ("open", "WO-1", None)
    assert statuses(plant) == ["open"]


@on_sqlite
@pytest.mark.parametrize(
    ("posted", "after"),
    [
        (event(5, "replaced"), ["open"]),  # The bad reading is still the unit's in service.
        (event(30.5, "failed_repaired"), ["open"]),
        (event(30.5, "replaced"), ["done"]),  # Logged after the order was raised.
        (event(31, "retired"), ["done"]),
        (event(40, "replaced"), ["open"]),  # Not yet.
    ],
    ids=["old", "repair", "late", "retired", "future"],
)
def test_only_the_end_of_the_unit_that_was_ordered_out_closes_it(plant, ordered, posted, after):
    plant.events(posted)

    assert statuses(plant) == after


@on_sqlite
def test_a_corrected_installation_is_no_replacement(plant, ordered):
    plant.events(event(1, "installed"))
    plant.send("DELETE", "events", asset="P-1", until=stamp(0))

    assert statuses(plant) == ["open"]


@on_sqlite
def test_a_plan_keeps_its_id_through_a_silent_feed_and_into_an_order(plant, clock):
    clock.day = 13
    plant.pumps()
    plant.events(event(0, "installed"))
    plant.readings(reading(10, 2), reading(12, 7.5), reading(13, 2.2))
    plant.watch_vibration()
    planned = plant.decision()
    clock.day = 50
    assert (planned["action"], plant.action(), statuses(plant)) == ("plan", "unknown", ["open"])

    plant.readings(reading(50, 7.6))

    ordered = plant.decision()
    assert ordered["action"] == "replace"
    assert ordered["recommendation_id"] == planned["recommendation_id"]


def test_a_dismissal_withdraws_the_order_until_an_inspection_gives_another(plant, clock, ordered):
    patch(plant, ordered, status="dismissed", note="Loose sensor")

    [news, *_] = plant.items("decisions/history")
    assert (news["action"], news["withdraws_order"]) == ("continue", True)
    assert news["reason"].startswith("The order to replace is withdrawn: it was dismissed.")
    plant.readings(reading(30, 7.5))
    clock.day = 32
    plant.enforce(plant.job, bands=BANDS, lead_time=30)
    clock.day = 46  # Neither a repeat, a policy nor a missed inspection is evidence.
    assert (plant.action(), statuses(plant)) == ("continue", ["dismissed"])
    assert plant.action(as_of=stamp(30.5)) == "replace"

    plant.readings(reading(46, 7.7))

    assert (plant.action(), plant.decision()["due_at"]) == ("replace", stamp(46))
    assert statuses(plant) == ["dismissed", "open"]
    assert "has been raised since" in patch(plant, ordered, 409, status="open")["detail"]


@on_sqlite
def test_a_good_inspection_does_not_revive_a_dismissed_order(plant, clock, ordered):
    patch(plant, ordered, status="dismissed")
    clock.day = 40
    plant.readings(reading(40, 2.4))

    assert (plant.action(), statuses(plant)) == ("continue", ["dismissed"])
    assert "dismissed" not in plant.decision()["reason"]
    patch(plant, ordered, status="open")
    assert (plant.action(), plant.decision()["due_at"]) == ("replace", stamp(30))


@on_sqlite
def test_a_dismissed_age_limit_covers_neither_the_order_to_come_nor_the_next_unit(plant, clock):
    plant.pumps()
    plant.events(event(0, "installed"))
    job = plant.solve("long_run_limit", {k: v for k, v in WEAR.items() if k != "condition"})
    plant.enforce(job, lead_time=50)
    limit = job["result"]["replacement_age_by_state"][0]
    for clock.day, action in ((limit - 20, "plan"), (limit + 20, "replace")):
        decision = plant.decision()
        assert decision["action"] == action
        patch(plant, f"recommendations/{decision['recommendation_id']}", status="dismissed")
        assert plant.action() == "continue"

    plant.events(event(limit + 10, "replaced"))
    clock.day = 2 * limit + 20

    assert statuses(plant) == ["dismissed", "dismissed", "open"]


@on_sqlite
def test_a_dismissed_failure_comes_back_with_the_next_reading(plant, clock):
    clock.day = 31
    plant.pumps()
    plant.events(event(0, "installed"))
    plant.readings(reading(10, 4), reading(20, 6.9), reading(30, 10.5))
    plant.watch_threshold()
    failed = plant.decision()
    patch(plant, f"recommendations/{failed['recommendation_id']}", status="dismissed")
    assert (failed["action"], plant.action()) == ("failed", "continue")

    plant.readings(reading(31, 10.6))

    assert (plant.action(), statuses(plant)) == ("failed", ["dismissed", "open"])


@on_sqlite
def test_a_deferral_leaves_the_order_standing_and_ends_by_itself(plant, clock, ordered):
    patch(plant, ordered, 422, status="deferred")
    patch(plant, ordered, 422, status="deferred", until=stamp(30))
    patch(plant, ordered, 422, until=stamp(33))
    patch(plant, ordered, status="deferred", until=stamp(33))
    assert patch(plant, ordered, until=stamp(34))["until"] == stamp(34)
    clock.day = 33.9
    assert (plant.action(), statuses(plant)) == ("replace", ["deferred"])

    clock.day = 34

    assert trail(plant, f"x/{plant.send('GET', ordered)['id']}")[-2:] == ["changed", "reopened"]
    assert statuses(plant) == ["open"]


@on_sqlite
def test_a_new_policy_keeps_the_orders_that_it_gives_too(plant, clock, ordered):
    plant.events(event(0, "installed", "P-2"))
    plant.readings(reading(20, 7.1, "P-2"), reading(30, 7.2, "P-2"), reading(20.5, 7.5))
    before = patch(plant, ordered, status="acknowledged", note="Parts ordered")
    clock.day = 32

    policy = plant.enforce(plant.job, bands={"signal": "vibration", "edges": [7.3, 7.4]})

    kept, [withdrawn] = plant.send("GET", ordered), plant.items("recommendations", asset="P-2")
    same = "id", "status", "note", "raised_at"
    assert [kept[name] for name in same] == [before[name] for name in same]
    assert (kept["policy_id"], kept["due_at"]) == (policy["id"], plant.decision()["due_at"])
    assert withdrawn["status"] == "withdrawn"
    assert withdrawn["closed_reason"].startswith("The policy has changed")


@on_sqlite
def test_moves_that_the_states_do_not_allow_are_conflicts(plant, ordered):
    for status in ("done", "withdrawn"):
        patch(plant, ordered, 409, status=status)
    patch(plant, ordered, status="dismissed")
    patch(plant, ordered, 409, status="acknowledged")
    patch(plant, ordered, 409, status="deferred", until=stamp(50))
    patch(plant, ordered, status="open")
    plant.events(event(31, "replaced"))
    for status in ("open", "acknowledged", "dismissed"):
        patch(plant, ordered, 409, status=status)

    assert patch(plant, ordered, work_order="9")["status"] == "done"
    patch(plant, "recommendations/rec_0", 404, status="open")


@on_sqlite
def test_a_dismissal_cannot_be_undone_once_the_work_is_no_longer_called_for(plant, ordered):
    patch(plant, ordered, status="dismissed")
    plant.send("DELETE", "readings", asset="P-1", since=stamp(30))

    patch(plant, ordered, 409, status="open")

    assert trail(plant, ordered) == ["raised", "dismissed"]


def test_a_double_click_acts_once_and_a_stale_edit_not_at_all(plant, ordered):
    tag = plant.client.get(f"/v1/{ordered}").headers["ETag"]
    with ThreadPoolExecutor() as threads:
        clicks = threads.map(lambda _: patch(plant, ordered, note="First", version=1), range(3))
        assert {each["version"] for each in clicks} == {2}

    patch(plant, ordered, 409, note="Second", version=1)
    patch(plant, ordered, 409, {"If-Match": tag}, status="dismissed")

    assert plant.send("GET", ordered)["note"] == "First"
    assert trail(plant, ordered) == ["raised", "changed"]


@on_sqlite
def test_notes_and_numbers_stay_text_in_csv(plant, ordered):
    patch(plant, ordered, note='=HYPERLINK("x")\nsecond line', work_order="007")

    [row] = csv.DictReader(io.StringIO(plant.client.get("/v1/recommendations.csv").text))

    assert (row["note"], row["work_order"]) == ('\'=HYPERLINK("x")\nsecond line', "007")


@on_sqlite
def test_deleting_an_asset_withdraws_its_order_on_record(plant, ordered):
    plant.send("DELETE", "assets", asset="P-1")

    assert trail(plant, ordered) == ["raised", "withdrawn"]


@on_sqlite
def test_a_deferral_costs_the_closed_form_and_a_work_plan_honours_it(plant, clock):
    plant.pumps()
    plant.events(event(0, "installed"))
    model = {"age_unit": "days", "hazard": WEAR["hazard"], "costs": {"replacement": 1, "repair": 2}}
    job = plant.solve("long_run_limit", model)
    plant.enforce(job, lead_time=10)
    clock.day = 300
    path = f"recommendations/{plant.decision()['recommendation_id']}"

    cost = patch(plant, path, status="deferred", until=stamp(330))["deferral_cost"]

    # The repairs of those 30 days, less what 30 days cost under the policy in the long run.
    repairs = 2 * ((330 / 400) ** 2.5 - (300 / 400) ** 2.5)
    assert cost == pytest.approx(repairs - 30 * job["result"]["cost_rate"], rel=1e-4)
    assert plant.items("audit")[0]["after"]["deferral_cost"] == cost
    plan = plant.solve("work_plan", {"asset_type": "pump", "period": 7, "periods": 8})["result"]
    assert [(each["asset"], each["period"]) for each in plan["schedule"]] == [("P-1", 5)]


@on_sqlite
def test_a_key_that_may_not_read_is_told_no_stored_value(plant, ordered):
    plant.readings(reading(30, 2.75), on_conflict="replace")
    _, token = keys.create(plant.api.context, "cmms", ["ingest"])
    plant.client.headers["Authorization"] = f"Bearer {token}"

    replies = patch(plant, ordered, 409, status="open"), patch(plant, ordered, work_order="1")

    assert not any(value in str(replies) for value in ("2.75", "7.5"))


@on_sqlite
def test_a_work_plan_does_not_order_what_was_dismissed(plant, ordered):
    plant.events(event(0, "installed", "P-2"))
    plant.readings(reading(20, 7.4, "P-2"), reading(30, 7.5, "P-2"))
    patch(plant, ordered, status="dismissed")

    plan = plant.solve("work_plan", {"asset_type": "pump", "period": 7, "periods": 4})["result"]

    assert [each["asset"] for each in plan["schedule"]] == ["P-2"]
    assert "dismissed" in plan["left_out"][0]["reason"]
