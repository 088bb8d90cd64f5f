"""A contest on stored records, and its rules in force."""

import re

import numpy as np
import pytest

from benchmarks.simulated_plants import AGES, PLANTS, future, history
from benchmarks.true_costs import definition_of
from tests.harness.plant import event, on_sqlite, reading, stamp

pytestmark = on_sqlite

[BEARING] = [plant for plant in PLANTS if plant.name == "own_baseline"]
COSTS = {"replacement": 1, "failure": 6}


@pytest.fixture
def contest(plant):
    plant.pumps()
    alarms = [{"signal": "vibration", "level": 30}]
    return plant.solve(
        "hazard_fit", definition_of(BEARING, history(BEARING, 11, 30)) | {"alarms": alarms}
    )


def run(plant, asset, levels):
    plant.events(event(0, "installed", asset))
    plant.readings(*(reading(30 * n, v, asset, temperature=60) for n, v in enumerate(levels)))


def test_a_unit_is_held_against_its_own_normal_level_and_any_candidate_can_be_adopted(
    plant, clock, contest
):
    clock.day = 181
    run(plant, "rough", [5.0, 5.2, 4.9, 5.1, 5.0, 4.8, 5.1])
    run(plant, "failing", [1.0, 1.1, 0.9, 1.0, 1.8, 3.1, 5.1])

    plant.enforce(contest)

    assert (plant.action("rough"), plant.action("failing")) == ("continue", "replace")
    lives = [plant.decision(tag)["remaining_life"]["p50"] for tag in ("rough", "failing")]
    assert lives[0] > 3 * lives[1]
    page = plant.client.get("/asset", params={"tag": "rough"}).text
    assert "Replace at" in page and "Heading" in page
    for candidate in ("alarm_1", "run_to_failure"):
        plant.enforce(contest, candidate=candidate)
        assert plant.action("failing") == "continue"
    for candidate in ("current_practice", "alarm_2"):
        body = {"asset_type": "pump", "job_id": contest["id"], "candidate": candidate}
        assert plant.refused("policies", body)["errors"][0]["pointer"] == "#/candidate"


@pytest.mark.parametrize("candidate", ["condition", "alarm"])
def test_a_slip_in_a_units_first_value_orders_nothing_and_a_second_such_value_does(
    plant, clock, contest, candidate
):
    plant.enforce(contest, candidate=candidate)
    later = {"slip": [2.1, 2.0, 2.2, 2.1], "true": [41.0, 43.0, 47.0, 52.0]}
    clock.day = 31
    for tag in later:
        plant.events(event(0, "installed", tag))
        plant.readings(reading(30, 40, tag, temperature=60))
    doubted = plant.decision("slip")

    clock.day = 151
    for tag, values in later.items():
        plant.readings(*(reading(30 * n, v, tag, temperature=60) for n, v in enumerate(values, 2)))

    assert (doubted["action"], doubted["due_at"]) == ("plan", stamp(30))
    assert "measure again" in doubted["reason"]
    assert (plant.action("slip"), plant.action("true")) == ("continue", "replace")
    assert plant.decision("true")["due_at"] == stamp(60)


def test_the_limit_in_a_reason_is_where_the_verdict_turns(plant, clock, contest):
    clock.day, quiet = 181, [2.0, 2.1, 1.9, 2.0, 2.2, 2.6]
    plant.enforce(contest)
    run(plant, "probe", [*quiet, 3.0])
    limit = float(re.search(r"limit of ([\d.]+\d)", plant.decision("probe")["reason"])[1])

    run(plant, "under", [*quiet, 0.995 * limit])
    run(plant, "over", [*quiet, 1.005 * limit])

    assert plant.action("under") != "replace" == plant.action("over")


def test_an_order_does_not_move_with_the_readings_after_it(plant, clock, contest):
    clock.day, lives = 3000, future(BEARING, 0, 6)
    plant.enforce(contest)
    for number, values in enumerate(lives.readings[..., 0]):
        run(plant, f"P-{number}", values[~np.isnan(values)].tolist())

    orders = [each for each in plant.items("decisions") if each["action"] == "replace"]

    assert len(orders) > 3
    for order in orders:
        then = plant.decision(order["asset"], as_of=order["due_at"])
        assert (then["action"], then["due_at"]) == ("replace", order["due_at"])


def test_stored_records_and_costs_are_enough(plant, clock):
    clock.day, lives = 4000, history(BEARING, 11, 12)
    plant.pumps()
    events, readings = [], []
    for n, (rows, end, failed) in enumerate(
        zip(lives.readings, lives.end, lives.failed, strict=True)
    ):
        ending = "failed_replaced" if failed else "retired"
        events += [event(0, "installed", f"P-{n}"), event(end, ending, f"P-{n}")]
        own = zip(AGES[end > AGES].tolist(), rows.tolist(), strict=False)
        readings += [reading(age, v, f"P-{n}", temperature=t) for age, (v, t) in own]
    plant.events(*events)
    plant.readings(*readings)

    result = plant.solve("hazard_fit", {"asset_type": "pump", "costs": COSTS})["result"]

    taken = result["taken"]
    assert (taken["signals"], taken["interval"]) == (["temperature", "vibration"], 30)
    assert taken["observed_from"] is None and result["counts"]["failures"] == 12


def test_the_years_before_failures_were_logged_are_left_out(plant, clock):
    clock.day, events = 1400, []
    plant.pumps()
    for n in range(12):
        events.append(event(n, "installed", f"P-{n}"))
        for when in range(100 + n, 1300, 100 + n):
            events.append(event(when, "failed_replaced" if when >= 900 else "replaced", f"P-{n}"))
    plant.events(*events)

    job = plant.solve("hazard_fit", {"asset_type": "pump", "costs": COSTS})

    assert job["result"]["taken"]["observed_from"] == stamp(900)
    policy = plant.enforce(job)
    assert policy["interval"] is None and 8 < policy["lead_time"] < 11
