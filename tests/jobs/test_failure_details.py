"""Stored modes and failures found later reach a fit, and any hazard can be put in force."""

import pytest
from pytest import approx

from tests.harness.plant import BANDS, WEAR, event, on_sqlite, reading
from tests.solvers.advice.test_contest import records
from tests.solvers.hazard_fit.test_verdicts import by_machine_model, early_and_late_failures
from tests.solvers.lifetime.test_distributions import SURVIVALS

pytestmark = on_sqlite
COSTS = {"replacement": 1, "failure": 9}


def failures(plant, modes):
    plant.pumps()
    days = [10 * n * (n + 1) for n in range(1, len(modes) + 1)]
    failed = [event(day, "failed_replaced", mode=m) for day, m in zip(days, modes, strict=True)]
    plant.events(event(0, "installed"), *failed)


def test_stored_modes_are_fitted_apart_unless_they_are_rare(plant):
    failures(plant, ["seal", "gear", "Seal", "gear", "flood", "seal", "gear", None])

    fit = plant.solve("hazard_fit", {"asset_type": "pump", "shape": 2})["result"]

    assert {n: m["failures"] for n, m in fit["modes"].items()} == {"gear": 3, "other": 2, "seal": 3}
    assert any("flood" in warning for warning in fit["warnings"])


@pytest.mark.parametrize(
    ("days_read", "interval", "sound"),
    [([30, 60, 89.9], None, 60), ([], 25, 65), (range(90), 30, 60), ([], None, 0)],
    ids=["rounds", "no readings", "a sensor", "nothing"],
)
def test_a_failure_found_at_an_inspection_came_after_the_one_before(
    plant, days_read, interval, sound
):
    plant.pumps()
    found = event(90, "failed_replaced", found_at_inspection=True)
    plant.events(event(0, "installed"), found, event(200, "failed_replaced"))
    if days_read:
        plant.readings(*(reading(day, 2.0) for day in days_read))

    lives, _ = plant.lives(interval=interval)

    assert [life.get("failed_after") for life in lives] == [approx(sound), None]


def test_advice_pays_each_stored_mode_at_its_own_cost_and_can_be_put_in_force(plant):
    failures(plant, ["seal", "gear", "Seal", "gear", "flood", "seal", "gear", None])
    costs = COSTS | {"modes": {"SEAL": 50}}

    job = plant.solve("hazard_fit", {"asset_type": "pump", "costs": costs})

    today = job["result"]["candidates"]["current_practice"]
    assert today["cost_rate"] == approx((3 * 50 + 5 * 9) / 720)
    assert set(job["result"]["hazard"]["modes"]) == {"SEAL", "other"}
    assert plant.enforce(job)


def test_own_costs_move_the_limits_of_a_fit_with_static_and_moving_signals(plant, clock):
    lives = records("textbook")["lives"]
    for number, life in enumerate(lives):
        for each in life["readings"]:
            each["values"]["duty"] = number % 2
    fit = {"lives": lives, "signals": ["vibration", "duty"], "interval": 30, "age_unit": "days"}
    dear = plant.solve("hazard_fit", fit | {"costs": COSTS | {"failure": 200}}, method="likelihood")
    usual = plant.solve("hazard_fit", fit | {"costs": COSTS}, method="likelihood")
    plant.pumps()
    plant.events(*(event(0, "installed", tag) for tag in ("P-1", "P-2", "P-3")))
    clock.day = 90
    plant.readings(*(reading(90, 2.2, tag, duty=1) for tag in ("P-1", "P-2", "P-3")))

    plant.enforce(usual, force=True)
    plant.enforce(dear, asset="P-3", force=True)
    plant.send("PATCH", "assets", {"asset": "P-2", "costs": {"failure": 200}})

    plain, own, fitted_apart = (plant.decision(f"P-{n}")["due_at"] for n in (1, 2, 3))
    assert own == fitted_apart != plain
    body = {"kind": "long_run_limit", "definition": {"fit": usual["id"], "costs": COSTS}}
    assert "belongs to the position" in plant.refused("jobs", body)["detail"]


def test_a_policy_that_loses_its_backtest_needs_force(plant):
    plant.pumps()
    given = {
        "lives": early_and_late_failures(0),
        "interval": 10,
        "costs": COSTS,
        "age_unit": "days",
    }
    job = plant.solve("hazard_fit", given, method="likelihood")

    refusal = plant.refused("policies", {"asset_type": "pump", "job_id": job["id"]}, 409)

    assert "fixed age" in refusal["detail"]
    assert plant.enforce(job, force=True)["job_id"] == job["id"]


def test_a_result_fitted_to_another_type_needs_force(plant):
    failures(plant, [None] * 6)
    plant.post("asset-types", {"name": "fan", "age_unit": "days"})
    fit = plant.solve("hazard_fit", {"asset_type": "pump", "interval": 10})
    job = plant.solve("long_run_limit", {"fit": fit["id"], "costs": COSTS})

    refusal = plant.refused("policies", {"asset_type": "fan", "job_id": job["id"]}, 409)

    assert "pump" in refusal["detail"]
    assert plant.enforce(job, asset_type="fan", force=True)
    assert plant.enforce(job, asset="P-1")


def test_a_chain_is_not_built_on_a_signal_of_the_position(plant):
    fit = plant.solve(
        "hazard_fit", {"lives": by_machine_model(), "signals": ["harsh"], "interval": 10}
    )

    body = {"kind": "long_run_limit", "definition": {"fit": fit["id"], "costs": COSTS}}

    assert "belongs to the position" in plant.refused("jobs", body)["detail"]


@pytest.mark.parametrize("kind", ["long_run_limit", "control_limits"])
@pytest.mark.parametrize("name", ["table", "modes", "lognormal"])
def test_a_result_on_any_hazard_decides_for_a_unit(plant, clock, kind, name):
    hazard, survival = SURVIVALS[name]
    plant.pumps()
    plant.events(event(0, "installed"))
    horizon = {"horizon": 200} if kind == "control_limits" else {}
    job = plant.solve(kind, WEAR | {"hazard": hazard} | horizon)
    plant.enforce(job, bands=BANDS)

    clock.day = 30
    plant.readings(reading(30, 2.0))
    sound = plant.decision()
    clock.day = 40
    plant.readings(reading(40, 8.0))

    assert sound["failure_probability_next"] == approx(1 - survival(40) / survival(30))
    assert sound["remaining_life"]["p10"] < sound["remaining_life"]["p90"]
    assert plant.action() == "replace"
