import pytest

from app.operations import keys
from tests.harness.plant import event, on_sqlite, reading, stamp


def fix(was, becomes, when=20):
    return {"asset": "P-1", "was": {"time": stamp(when)} | was, "becomes": becomes}


def values(plant):
    return [(each["time"], each["values"], each["age"]) for each in plant.items("readings")]


def test_a_corrected_value_changes_the_decision_and_can_be_put_back(plant, clock):
    clock.day = 25
    plant.pumps()
    plant.watch_vibration()
    plant.events(event(0, "installed"))
    plant.readings(reading(20, 21, heat=60))
    request = fix({"values": {"Vibration": 21}}, {"values": {"Vibration": 2.1}})

    made = plant.post("readings/corrections", request | {"reason": "A typing slip"})

    assert values(plant) == [(stamp(20), {"heat": 60, "vibration": 2.1}, None)]
    assert plant.action() == "continue"
    plant.refused("readings/corrections", request, 409)
    plant.send("DELETE", f"corrections/{made['id']}")
    assert plant.action() == "replace"
    undone, done = plant.items("audit", action="correction")
    assert done["before"]["values"] == undone["after"]["values"] == {"vibration": 21}
    assert plant.items("corrections", asset="P-1")[0]["undone_at"]


@pytest.mark.parametrize(
    ("becomes", "left"),
    [
        (None, []),
        ({"time": stamp(2)}, [(stamp(2), {"vibration": 4}, 7)]),
        ({"age": None}, [(stamp(20), {"vibration": 4}, None)]),
        ({"values": {"heat": 4}}, [(stamp(20), {"heat": 4}, 7)]),
    ],
)
def test_a_reading_is_struck_out_or_moved_and_stays_so_when_its_file_comes_again(
    plant, becomes, left
):
    plant.readings(reading(20, 4, age=7))
    before = values(plant)

    made = plant.post("readings/corrections", fix({"values": {"vibration": 4}, "age": 7}, becomes))
    plant.readings(reading(20, 4, age=7))

    assert values(plant) == left
    plant.send("DELETE", f"corrections/{made['id']}")
    assert values(plant) == before
    assert plant.items("assets")[0]["signals"] == ["vibration"]


@on_sqlite
def test_a_correction_outlasts_the_import_that_it_corrects(plant):
    sent = [plant.readings(reading(20, 42), reading(21, 5)), plant.events(event(20, "replaced"))]
    plant.post(
        "readings/corrections", fix({"values": {"vibration": 42}}, {"values": {"vibration": 4}})
    )
    struck = plant.post("readings/corrections", fix({"values": {"vibration": 5}}, None, 21))
    plant.post("events/corrections", fix({"type": "replaced"}, {"type": "failed_replaced"}))

    for receipt in sent:
        plant.send("DELETE", f"imports/{receipt['import_id']}")
    plant.send("DELETE", f"corrections/{struck['id']}")

    assert values(plant) == [(stamp(20), {"vibration": 4}, None)]
    assert [each["type"] for each in plant.items("events")] == ["failed_replaced"]


def test_a_stale_edit_or_undo_does_not_overwrite_a_newer_one(plant):
    posted = event(20, "replaced", work_order="007", cost=900)
    plant.events(posted, event(30, "replaced", work_order="007"))
    order = {"type": "replaced", "work_order": "007"}
    first = plant.post("events/corrections", fix(order | {"cost": 900}, {"cost": 90}))
    second = plant.post("events/corrections", fix(order | {"cost": 90}, {"cost": 95}))

    plant.refused("events/corrections", fix(order | {"cost": 900}, {"cost": 9}), 409)
    plant.refused("events/corrections", fix(order, {"cost": 9}), 409)
    plant.refused("events/corrections", fix(order, {"time": stamp(30)}), 409)
    plant.refused("events/corrections", fix(order, {}), 422)
    assert plant.client.delete(f"/v1/corrections/{first['id']}").status_code == 409
    assert plant.events(posted)["skipped_by_reason"] == {"corrected since": 1}

    assert plant.items("events")[0]["cost"] == 95
    for made in (second, second, first):
        plant.send("DELETE", f"corrections/{made['id']}")
    assert plant.items("events")[0]["cost"] == 900


@on_sqlite
def test_a_key_that_may_not_read_corrects_but_learns_no_stored_value(plant, clock):
    clock.day = 50
    plant.pumps("hours")
    plant.events(event(0, "installed", age=0), event(1, "failed_repaired", note="secret", cost=777))
    first = plant.readings(*(reading(when, 777, age=700 + 11 * when) for when in range(2, 8)))
    _, token = keys.create(plant.api.context, "gateway", ["ingest"])
    plant.client.headers["Authorization"] = f"Bearer {token}"

    replies = [
        plant.refused("readings", [reading(2, 1)], 409),
        plant.refused("events", [event(1, "failed_repaired", cost=1)], 409),
        plant.refused("events", [event(3, "retired") | {"asset_type": "fan"}], 409),
        plant.readings(reading(9, age=3)),
        made := plant.post("events/corrections", fix({"type": "failed_repaired"}, None, 1)),
        plant.send("DELETE", f"corrections/{made['id']}"),
    ]

    assert replies[3]["set_aside"] == 1
    assert not any(word in str(replies) for word in ("777", "secret", "pump"))
    assert plant.client.delete(f"/v1/imports/{first['import_id']}").status_code == 403
    assert plant.client.get("/v1/corrections").status_code == 403
