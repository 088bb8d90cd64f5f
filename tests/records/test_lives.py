from itertools import permutations

import pytest
from scipy import stats

from tests.harness.plant import event, on_sqlite

TABLE = "Hours,Status,Count\n100,Fail,2\n250,Fail,1\n300,Censored,5\n410,Fail,1\n"
BY_AGE = "unit,age,Wear,status\nA,0,1,\nA,50,2,\nA,90,5,failed\nB,0,1,\nB,50,1.5,\nB,120,6,failed\n"


def upload(plant, text, status=200, **options):
    options = {"constants": '{"asset_type": "pump"}'} | options
    reply = plant.client.post("/v1/lives", content=text, params=options)
    assert reply.status_code == status, reply.text
    return reply.json()


def ends(plant):
    return sorted((each["end_age"], each["count"]) for each in plant.items("lives", limit=2))


def test_a_fit_pools_a_life_table_with_the_dated_records(plant, clock):
    clock.day = 40
    plant.pumps("hours")
    plant.events(event(0, "installed"), event(10, "failed_replaced"), event(30, "retired"))

    assert upload(plant, TABLE)["accepted"] == upload(plant, TABLE)["duplicates"] == 9

    [pump] = plant.items("asset-types")
    assert (pump["lives"], pump["failures"]) == (11, 5)
    fit = plant.solve("hazard_fit", {"asset_type": "pump"})["result"]["hazard"]
    ages = stats.CensoredData([100, 100, 250, 410, 240], right=[300] * 5 + [480])
    shape, _, scale = stats.weibull_min.fit(ages, floc=0)
    assert (fit["shape"], fit["scale"]) == pytest.approx((shape, scale), rel=1e-3)
    priced = {"asset_type": "pump", "costs": {"replacement": 1, "failure": 9}}
    advice = plant.solve("hazard_fit", priced)
    assert (advice["method"], advice["result"]["counts"]["lives"]) == ("select", 11)


@on_sqlite
def test_ages_in_another_unit_are_never_pooled(plant):
    plant.pumps("days")

    assert "a fit will refuse" in upload(plant, TABLE)["warnings"][-1]

    job = plant.api.submit({"kind": "hazard_fit", "definition": {"asset_type": "pump"}})
    assert 'count age in "hours"' in plant.api.finished(job)["error"]["detail"]


@on_sqlite
def test_lives_may_be_json_and_need_a_type(plant):
    lives = [
        {"end_age": 70, "failed": True, "failed_after": 50, "mode": "seal", "count": 2},
        {"entry_age": 5, "end_age": 90.5, "failed": False, "repairs": [40]},
        {"asset": "A", "end_age": 9, "failed": True, "readings": [{"age": 1, "values": {"x": 2}}]},
    ]
    assert plant.refused("lives", lives)["file"]["option"] == "constants.asset_type"

    plant.post("lives", [life | {"asset_type": "pump"} for life in lives])

    for stored, posted in zip(plant.items("lives"), lives, strict=True):
        assert stored.items() >= posted.items()


@on_sqlite
def test_readings_by_unit_and_age_reach_a_fit_under_the_name_that_it_asks_for(plant):
    plant.pumps("hours")
    upload(plant, BY_AGE)

    lives, _ = plant.lives(signals=["wear"], interval=50)

    assert [life["end_age"] for life in lives] == [90, 120]
    assert lives[0]["readings"][1] == {"age": 50, "values": {"wear": 2}}
    assert '"A" has other lives' in upload(plant, BY_AGE.replace("90", "95"), 409)["detail"]


def test_a_later_version_of_a_table_takes_its_place_until_it_is_undone(plant):
    longer, aged = TABLE + "500,Fail,1\n", TABLE.replace("300", "380")
    other = "Hours,Status\n410,Fail\n7,Fail\n8,Fail\n"
    upload(plant, TABLE)
    assert "some differ" in upload(plant, aged, 409)["detail"]
    plant.send("DELETE", "imports/imp_1")
    assert plant.items("asset-types") == []
    first = [(100, 2), (250, 1), (300, 5), (410, 1)]
    left = {
        (): [],
        (TABLE,): first,
        (longer,): [*first, (500, 1)],
        (TABLE, longer): [*first, (500, 1)],
        (aged,): [(100, 2), (250, 1), (380, 5), (410, 1)],
    }
    left |= {(*earlier, aged): left[aged,] for earlier in list(left)[1:4]}
    upload(plant, other)

    for order in list(permutations([TABLE, longer, aged]))[::2]:
        live = {text: upload(plant, text, on_conflict="replace") for text in (TABLE, longer, aged)}
        for text in order:
            plant.send("DELETE", f"imports/{live.pop(text)['import_id']}")
            assert ends(plant) == sorted([*left[tuple(live)], (7, 1), (8, 1), (410, 1)])


@on_sqlite
def test_a_failure_log_with_no_installations_gives_the_lives_between_its_failures(plant, clock):
    clock.day = 400
    plant.pumps()
    plant.events(*(event(when, "failed_replaced") for when in (10, 110, 150, 300)))
    plant.events(*(event(when, "failed_replaced", "P-2") for when in (50, 120)))

    lives, warnings = plant.lives()

    found = [(life["end_age"], life["failed"]) for life in lives]
    assert found == [(100, True), (40, True), (150, True), (70, True), (180, False)]
    assert any("no installation" in warning for warning in warnings)
