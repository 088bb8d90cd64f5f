"""One bad value ruins no fit, orders no unit out and hides no order."""

import json
from pathlib import Path

import pytest

from app.solvers.registry import solve
from tests.harness.plant import BANDS, WEAR, Plant, event, on_sqlite, reading, stamp

pytestmark = on_sqlite

SENTINEL = json.loads((Path(__file__).parent / "faults" / "one-sentinel-reading.json").read_bytes())


@pytest.fixture
def pump(plant, clock):
    """P-1 on day 30, with three ordinary inspections behind it."""
    clock.day = 30
    plant.pumps()
    plant.events(event(0, "installed"))
    plant.readings(reading(10, 2.1), reading(20, 2.4), reading(30, 2.2))
    return plant


def post(plant, clock, when, value):
    clock.day = when
    return plant.readings(reading(when, value))


def test_a_fit_sets_an_error_code_aside_and_names_it_inline_and_from_the_store(plant, clock):
    clock.day, definition = 2000, SENTINEL["definition"]
    plant.pumps()
    for number, life in enumerate(definition["lives"]):
        ending = "failed_replaced" if life["failed"] else "retired"
        plant.events(
            event(0, "installed", str(number)), event(life["end_age"], ending, str(number))
        )
        plant.readings(
            *(reading(r["age"], None, str(number), **r["values"]) for r in life["readings"])
        )
    on_records = {"asset_type": "pump", "signals": ["temp"], "interval": 30}
    on_records["observed_until"] = stamp(max(life["end_age"] for life in definition["lives"]))
    for number, life in enumerate(definition["lives"]):
        plant.events(event(life["end_age"], "retired", str(number)))

    inline = solve("hazard_fit", definition, "likelihood").model_dump()
    stored = plant.solve("hazard_fit", on_records)["result"]

    for fit in (inline, stored):
        assert fit["hazard"]["shape"] == pytest.approx(3.18945, rel=1e-5)
        assert fit["coefficients"]["temp"] == pytest.approx(0.229770, rel=1e-5)
        assert sum('"temp" is 3276.7' in warning for warning in fit["warnings"]) == 1
    assert inline["assessments"][1]["action"] == "unknown"
    assert ("bad_value", "4") in plant.findings()


@pytest.mark.parametrize("watch", ["watch_vibration", "watch_threshold"])
@pytest.mark.parametrize("bad", [23, 0.23, 3276.7, -3276.8])
def test_a_bad_value_in_service_asks_for_another_and_orders_nothing(pump, clock, watch, bad):
    getattr(pump, watch)()

    receipt = post(pump, clock, 40, bad)

    decision = pump.decision()
    assert receipt["set_aside"] == 1 and receipt["warnings"][0].startswith('Row 1: "vibration"')
    assert (decision["action"], decision["due_at"]) == ("plan", stamp(40))
    assert "measure again" in decision["reason"] and ("bad_value", "P-1") in pump.findings()
    post(pump, clock, 41, 2.3)
    assert pump.announced() == ["continue", "plan", "continue"]


@pytest.mark.parametrize(
    "days", [(40, 40.1), (40, 50), (31, 32)], ids=["again", "next slot", "between"]
)
def test_a_second_such_value_counts(pump, clock, days):
    pump.watch_vibration()

    for when in days:
        post(pump, clock, when, 23)

    assert (pump.action(), pump.decision()["due_at"]) == ("replace", stamp(days[1]))
    assert pump.findings() == set()


def watch_control_limits(plant):
    job = plant.solve("control_limits", WEAR | {"horizon": 500})
    plant.enforce(job, bands=BANDS, starts_at=stamp(-300))


@pytest.mark.parametrize(
    "watch", [Plant.watch_vibration, Plant.watch_threshold, watch_control_limits]
)
def test_a_slip_in_a_first_value_orders_nothing_under_a_typed_in_policy(plant, clock, watch):
    later = {"slip": [2.1, 2.0, 2.2], "true": [22, 23, 25]}
    clock.day = 10
    plant.pumps()
    plant.events(*(event(0, "installed", tag) for tag in (*later, "worn")))
    watch(plant)
    plant.readings(*(reading(10, 21, tag) for tag in later), reading(10, 9, "worn"))
    doubted, worn = plant.decision("slip"), plant.action("worn")

    clock.day = 40
    for tag, values in later.items():
        plant.readings(*(reading(10 * n, value, tag) for n, value in enumerate(values, 2)))

    assert (doubted["action"], doubted["due_at"], worn) == ("plan", stamp(10), "replace")
    assert "measure again" in doubted["reason"]
    assert plant.action("slip") == "continue"
    assert plant.action("true") in ("replace", "failed")
    assert plant.decision("true")["due_at"] >= stamp(20)


def test_a_static_signal_far_from_the_usual_is_believed(plant, clock):
    clock.day = 16
    plant.pumps(static_signals=["vibration"])
    plant.events(event(0, "installed"))
    plant.readings(reading(-5, 50))

    plant.watch_vibration()

    assert plant.action() == "replace"


def test_a_slip_hides_no_order(pump, clock):
    pump.watch_vibration()

    post(pump, clock, 40, 0.079)
    post(pump, clock, 41, 7.9)

    assert pump.action() == "replace"


def test_a_stuck_sensor_never_looks_healthy(pump, clock):
    pump.watch_vibration()

    for when in range(40, 100, 10):
        post(pump, clock, when, -3276.8)
        assert pump.action() == "plan"


def test_a_new_unit_is_no_jump(pump, clock):
    post(pump, clock, 40, 9)
    pump.events(event(45, "replaced"))

    assert post(pump, clock, 50, 0.4)["set_aside"] == 0


def test_a_valid_range_sets_aside_what_no_jump_shows(pump, clock):
    pump.watch_vibration()
    ranges = [{"signal": "vibration", "high": 8}]
    pump.send("PATCH", "asset-types", {"name": "pump", "valid_ranges": ranges})

    assert [post(pump, clock, when, 8.5)["set_aside"] for when in (40, 50)] == [1, 1]
    assert pump.action() == "plan"


def test_an_error_code_does_not_move_a_windows_mean(pump, clock):
    pump.watch_threshold(window=10)

    for when, value in [(32, 2), (35, 3276.7), (40, 3)]:
        post(pump, clock, when, value)

    assert (pump.action(), pump.decision()["value"]) == ("continue", 2.5)
