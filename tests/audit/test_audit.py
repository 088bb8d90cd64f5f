from app.operations import keys
from tests.harness.plant import BANDS, event, on_sqlite, stamp


def test_each_change_of_a_policy_type_or_asset_names_its_key_and_what_stood_before(plant, clock):
    key, token = keys.create(plant.api.context, "planner", ["admin"])
    plant.client.headers["Authorization"] = f"Bearer {token}"
    plant.pumps()
    plant.events(event(0, "installed"))
    job = plant.watch_vibration()
    clock.day = 5
    policy = plant.enforce(job, bands=BANDS, lead_time=35)
    for _ in range(2):  # What changes nothing leaves no entry.
        plant.send("DELETE", f"policies/{policy['id']}")
        plant.send("PATCH", "asset-types", {"name": "pump", "age_unit": "weeks"})
    plant.send("PATCH", "assets", {"asset": "P-1", "new_tag": "P-2"})
    plant.send("DELETE", "assets", asset="P-2")
    plant.send("DELETE", "asset-types", name="pump")

    entries = plant.items("audit", since=stamp(5), limit=2)[::-1]

    assert [each["action"] for each in entries] == [
        "policy.created",
        "policy.withdrawn",
        "asset_type.changed",
        "asset.changed",
        "asset.deleted",
        "asset_type.deleted",
    ]
    assert {(each["via"], each["key_id"], each["key_name"], each["at"]) for each in entries} == {
        ("api", key.id, "planner", stamp(5))
    }
    created, _, setting, renamed, deleted, _ = entries
    assert (created["before"]["lead_time"], created["after"]["lead_time"]) == (20, 35)
    assert (setting["before"]["age_unit"], setting["after"]["age_unit"]) == ("days", "weeks")
    assert (renamed["before"], renamed["after"]) == ({"tag": "P-1"}, {"tag": "P-2"})
    assert (deleted["before"]["asset"], deleted["after"]) == ("P-2", None)
    assert len(plant.items("audit", action="policy")) == 3
    assert len(plant.items("audit", action="asset")) == 2


@on_sqlite
def test_an_assets_entries_follow_its_tag(plant):
    plant.events(event(0, "installed"))
    plant.send("PATCH", "assets", {"asset": "P-1", "asset_type": "fan"})
    plant.send("PATCH", "assets", {"asset": "P-1", "new_tag": "F-1"})

    assert len(plant.items("audit", asset="F-1", action="asset.changed")) == 2
    assert plant.items("audit", asset="P-1") == []
