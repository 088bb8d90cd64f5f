import pytest

from tests.harness.plant import BANDS, WEAR, event, on_sqlite, reading


@pytest.fixture
def pumps(plant, clock):
    """Four pumps, last read at 2, 5, 7.2 and 7.6. One is to be planned, and two are ordered out."""
    clock.day = 31
    plant.pumps()
    for number, value in enumerate([2, 5, 7.2, 7.6]):
        plant.events(event(0, "installed", f"P-{number}"))
        plant.readings(*(reading(day, value, f"P-{number}", age=3 * day) for day in (10, 20, 30)))
    plant.send("PATCH", "asset-types", {"name": "pump", "age_source": "calendar"})
    plant.job = plant.watch_vibration()
    clock.day = 32
    return plant


def states(plant):
    return {each["asset"]: (each["action"], each["due_at"]) for each in plant.items("decisions")}


def assert_foresees(plant, path, method, body):
    before, trail = states(plant), plant.items("audit")
    preview = plant.post(f"{path}/preview", body)
    assert (states(plant), plant.items("audit")) == (before, trail)

    plant.send(method, path, body)

    after = states(plant)
    foreseen = {each["asset"]: (each["action"], each["due_at"]) for each in preview["changes"]}
    assert foreseen.items() <= after.items()
    moved = {tag for tag in after if after[tag][0] != before[tag][0]}
    assert moved <= foreseen.keys()
    assert preview["changed"] == len(moved) > 0
    for fate in ("raised", "withdrawn"):
        entries = plant.items("audit")[: -len(trail)]
        happened = [each for each in entries if each["action"] == f"recommendation.{fate}"]
        assert preview["recommendations"][fate] == len(happened)
    return preview


def test_a_preview_of_a_policy_is_what_then_happens(pumps):
    bands = {"signal": "vibration", "edges": [7.3, 7.4]}
    body = {"asset_type": "pump", "job_id": pumps.job["id"], "bands": bands}

    preview = assert_foresees(pumps, "policies", "POST", body)

    assert preview["recommendations"] == {"raised": 0, "kept": 1, "withdrawn": 2}
    assert [each["asset"] for each in preview["changes"]][:2] == ["P-1", "P-2"]


@on_sqlite
def test_a_preview_allows_for_own_policies_own_costs_and_stages(pumps):
    pumps.enforce(pumps.job, asset="P-3", bands=BANDS)
    pumps.send("PATCH", "assets", {"asset": "P-1", "costs": {"failure": 5000}})
    job = pumps.solve("control_limits", WEAR | {"horizon": 100})
    body = {"asset_type": "pump", "job_id": job["id"], "bands": BANDS}

    assert assert_foresees(pumps, "policies", "POST", body)["assets"] == 3


@on_sqlite
@pytest.mark.parametrize(
    "setting",
    [
        {"age_unit": "weeks"},
        {"valid_ranges": [{"signal": "vibration", "high": 7.4}]},
        {"age_source": "meter", "max_silence": "P1D"},
    ],
    ids=["unit", "range", "meter"],
)
def test_a_preview_of_a_setting_is_what_then_happens(pumps, setting):
    assert_foresees(pumps, "asset-types", "PATCH", {"name": "pump"} | setting)


@on_sqlite
def test_a_preview_refuses_what_the_change_would(pumps):
    pumps.refused("policies/preview", {"asset_type": "pump", "job_id": pumps.job["id"]})
    pumps.refused("asset-types/preview", {"name": "pump", "age_unit": "cycles"})
    pumps.refused("asset-types/preview", {"name": "fan"}, 404)
