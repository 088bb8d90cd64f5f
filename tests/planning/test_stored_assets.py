"""Forecasts, work plans and the cost of waiting, on stored assets under each sort of policy."""

import csv
import io

import numpy as np
import pytest

from app.cli import sample
from app.solvers.registry import solve
from tests.harness.plant import BANDS, THRESHOLD, WEAR, event, on_sqlite, reading, stamp

YEAR = {"whole_plant": True, "horizon": 360, "period": 30}
WEEKS = {"whole_plant": True, "period": 7, "periods": 8}
PUMPS = {"P-1": (100, 2), "P-2": (30, 5), "P-3": (170, 5), "P-4": (20, 8)}
"""Each one's age on day 200, and its vibration."""


def install(plant, clock, pumps=PUMPS):
    clock.day = 200
    plant.pumps()
    plant.events(*(event(200 - age, "installed", tag) for tag, (age, _) in pumps.items()))
    plant.readings(*(reading(200, value, tag) for tag, (_, value) in pumps.items()))
    for tag in ("P-1", "P-2"):
        plant.send("PATCH", "assets", {"asset": tag, "parent": "M1", "site": "North"})


def result(plant, kind, definition, **more):
    job = plant.solve(kind, definition, **more)
    assert job["status"] == "succeeded", job["error"]
    return job["result"]


def by_hand(job):
    model = {name: WEAR[name] for name in ("hazard", "condition", "interval", "costs")}
    model["replacement_age_by_state"] = job["result"]["replacement_age_by_state"]
    units = [
        {"asset": tag, "model": "pump", "age": age, "state": (value >= 4) + (value >= 7)}
        for tag, (age, value) in PUMPS.items()
    ]
    return {"models": {"pump": model}, "units": units}


def dates(plan):
    return {unit["asset"]: unit["period"] for unit in plan["units"]}


@pytest.mark.parametrize("replace_at", ["inspections", "any_time"])
def test_stored_assets_give_what_their_numbers_give(plant, clock, replace_at):
    install(plant, clock)
    numbers = by_hand(plant.watch_vibration(replace_at))
    plant.post("assets", {"asset": "F-1", "asset_type": "fan"})

    forecast = result(plant, "forecast", YEAR, options={"samples": 0})
    plan = result(plant, "work_plan", WEEKS | {"capacity": 1})

    typed = solve("forecast", numbers | {"horizon": 360, "period": 30})
    assert forecast["total"]["cost"]["mean"] == pytest.approx(typed.total.cost.mean, rel=1e-6)
    typed = solve("work_plan", numbers | {"period": 7, "periods": 8, "capacity": 1})
    assert plan["expected_cost"] == pytest.approx(typed.expected_cost)
    for unit in typed.units:
        assert plant.decision(unit.asset)["cost_of_waiting"] == pytest.approx(unit.cost_of_waiting)
    for found in (forecast, plan):
        assert found["left_out"] == [{"asset": "F-1", "reason": plant.decision("F-1")["reason"]}]
        assert found["summary"].endswith("1 asset is left out.")


def test_the_worklist_sorts_by_the_cost_of_waiting_and_filters_by_due_date(plant, clock):
    install(plant, clock)
    plant.watch_vibration()
    plant.post("assets", {"asset": "F-1"})
    usual = plant.items("decisions")

    first = plant.send("GET", "decisions", sort="cost_of_waiting", limit=2)
    clock.day = 200.5
    rest = plant.send("GET", "decisions", sort="cost_of_waiting", cursor=first["next"])

    costs = {each["asset"]: each["cost_of_waiting"] for each in usual if each["asset"] != "F-1"}
    order = [*sorted(costs, key=costs.get, reverse=True), "F-1"]
    assert [each["asset"] for each in first["items"] + rest["items"]] == order
    text = plant.client.get("/v1/decisions.csv", params={"sort": "cost_of_waiting"}).text
    assert [row["asset"] for row in csv.DictReader(io.StringIO(text))] == order
    soon = [each["asset"] for each in usual if each["due_at"] and each["due_at"] <= stamp(200)]
    assert 0 < len(soon) < 4
    for more in ({}, {"as_of": stamp(200)}):
        assert [e["asset"] for e in plant.items("decisions", due_until=stamp(200), **more)] == soon
    later = plant.items("decisions", due_since=stamp(200.1))
    assert {each["asset"] for each in later} == set(PUMPS) - set(soon)


@on_sqlite
def test_a_meter_runs_at_its_mean_rate_and_one_that_has_not_moved_is_left_out(plant, clock):
    clock.day = 100
    plant.pumps("hours", age_source="meter")
    plant.events(*(event(0, "installed", tag, age=0) for tag in ("P-1", "P-2", "P-3")))
    plant.readings(*(reading(100, 1, f"P-{n}", age) for n, age in [(1, 800), (2, 400), (3, 0)]))
    safe = {"hazard": {"shape": 20, "scale": 1500}, "costs": {"replacement": 1, "failure": 100}}
    job = plant.solve("long_run_limit", safe | {"age_unit": "hours"})
    plant.enforce(job, lead_time=10)
    [limit] = job["result"]["replacement_age_by_state"]

    plan = result(plant, "work_plan", WEEKS | {"periods": 30})

    assert dates(plan) == pytest.approx(
        {"P-1": (limit - 800) / 56, "P-2": (limit - 400) / 28}, abs=1
    )
    assert [(e["asset"], "rate of use" in e["reason"]) for e in plan["left_out"]] == [("P-3", True)]


@on_sqlite
def test_a_threshold_is_planned_and_forecast(plant, clock):
    install(plant, clock, {"P-1": (20, 2), "P-2": (120, 6.5), "P-3": (150, 8.5), "P-4": (160, 11)})
    plant.watch_threshold()

    plan = result(plant, "work_plan", WEEKS | {"capacity": 1})
    forecast = result(plant, "forecast", YEAR | {"horizon": 1, "period": 1})

    assert [job["asset"] for job in plan["schedule"]][:2] == ["P-4", "P-3"]
    assert dates(plan)["P-1"] is None
    costs = THRESHOLD["costs"]
    lost = costs["failure"] - costs["replacement"]
    assert plant.decision("P-4")["cost_of_waiting"] == pytest.approx(lost, rel=1e-3)
    assert (forecast["total"]["planned"]["p10"], forecast["total"]["failures"]["p10"]) == (1, 1)


@on_sqlite
@pytest.mark.parametrize("sign", [1, -1], ids=["rising", "falling"])
def test_a_straight_line_is_forecast_to_go_when_it_reaches_its_threshold(plant, clock, sign):
    # From 100 the signal moves by 0.05 a day with hardly any noise, and goes at a distance of 7.
    # At 4.25 and 6.25 today, the first inspections past that are in 60 days and in 20.
    install(plant, clock, {"P-1": (80, 100 + sign * 4.25), "P-2": (120, 100 + sign * 6.25)})
    prior = {"intercept_mean": 0.25, "intercept_variance": 1e-6, "drift_mean": 0.05}
    prior |= {"drift_variance": 1e-10, "noise_variance": 1e-5}
    prior["path"] = {"form": "linear", "offset": 100, "falls": sign < 0}
    definition = THRESHOLD | {"prior": prior, "failure_level": 100 + sign * 10}
    plant.watch_threshold(100 + sign * 7, definition)

    forecast = result(plant, "forecast", YEAR | {"horizon": 168, "period": 7})
    plan = result(plant, "work_plan", WEEKS | {"stops": [{"group": "M1", "period": 2}]})

    # P-2's successor needs 140 days more.
    expected = np.bincount([20 // 7, 60 // 7, 160 // 7], minlength=24)
    planned = [period["planned"] for period in forecast["periods"]]
    assert [each["mean"] for each in planned] == pytest.approx(expected, abs=1e-3)
    assert [each["p90"] for each in planned] == expected.tolist()
    assert forecast["total"]["failures"]["mean"] == pytest.approx(0, abs=1e-6)
    assert dates(plan) == {"P-1": None, "P-2": None}  # An inspection calls P-2 in by itself.


@on_sqlite
def test_control_limits_replace_todays_unit_when_its_decision_says(plant, clock):
    install(plant, clock)
    safe = {"hazard": {"shape": 12, "scale": 300}, "costs": {"replacement": 1, "repair": 9}}
    safe["condition"] = {"log_risk": [0], "transition": [[1]]}
    plant.enforce(
        plant.solve("control_limits", safe | {"age_unit": "days", "interval": 10, "horizon": 900})
    )
    plant.send("PATCH", "assets", {"asset": "P-3", "parent": "M3"})

    forecast = result(plant, "forecast", {"parent": "M3", "horizon": 300, "period": 1})

    [due, *_] = [each["start"] for each in forecast["periods"] if each["planned"]["mean"] > 0.5]
    assert plant.decision("P-3")["due_at"] == stamp(200 + due)
    assert "median of its limits" in forecast["warnings"][0]


@on_sqlite
def test_an_order_stands_though_the_unit_has_since_read_well(plant, clock):
    install(plant, clock)
    plant.watch_vibration()
    clock.day = 210
    plant.readings(reading(210, 2, "P-4"))

    forecast = result(plant, "forecast", YEAR | {"horizon": 1, "period": 1})

    orders = plant.items("decisions", action="replace")
    assert "P-4" in [each["asset"] for each in orders]
    assert forecast["total"]["planned"]["mean"] == pytest.approx(len(orders), abs=1e-3)


@on_sqlite
def test_an_assets_own_costs_give_it_a_model_but_it_shares_its_types_spares(plant, clock):
    install(plant, clock)
    plant.watch_vibration()
    plant.send("PATCH", "assets", {"asset": "P-1", "costs": {"failure": 90}})

    forecast = result(plant, "forecast", YEAR | {"spares": {"lead_time": 30, "service_level": 0.9}})

    own = forecast["by_model"]["pump (P-1)"]
    assert own["cost"] == pytest.approx(own["planned"] + 90 * own["failures"])
    assert (list(forecast["spares"]), len(forecast["by_model"])) == (["pump"], 2)


@on_sqlite
def test_dates_and_deferred_recommendations_bind_the_plan(plant, clock):
    install(plant, clock)
    plant.watch_vibration()
    deferral = {"status": "deferred", "until": stamp(210)}
    plant.send("PATCH", f"recommendations/{plant.decision('P-4')['recommendation_id']}", deferral)
    arranged = {
        "set_up": 5,
        "hours": {"pump": 4},
        "stops": [{"group": "M1", "period": stamp(222)}, {"group": "M1", "period": stamp(100)}],
        "locked": [{"asset": "P-1", "period": stamp(227)}, {"asset": "P-2", "period": stamp(160)}],
    }

    plan = result(plant, "work_plan", WEEKS | arranged)

    assert dates(plan)["P-4"] >= 2
    assert (dates(plan)["P-1"], plan["set_up_cost"], plan["units"][0]["hours"]) == (3, 0, 4)
    assert dates(plan)["P-2"] != 0  # It was put in after the day of its lock, so that is done.


@on_sqlite
def test_what_names_nothing_stored_is_refused_at_once(plant, clock):
    install(plant, clock)
    plant.enforce(plant.solve("long_run_limit", WEAR), bands=BANDS)
    faults = {
        "site": {"whole_plant": False, "site": "Nroth"},
        "whole_plant": {"site": "North"},
        "hours/pmup": {"hours": {"pmup": 2}},
        "stops/0/group": {"stops": [{"group": "M2", "period": 0}]},
        "locked/0/asset": {"locked": [{"asset": "P-9", "period": 0}]},
        "locked/0/period": {"locked": [{"asset": "P-1", "period": "soon"}]},
    }

    for at, fields in faults.items():
        problem = plant.refused("jobs", {"kind": "work_plan", "definition": WEEKS | fields})
        assert problem["errors"][0]["pointer"] == f"#/definition/{at}"


@on_sqlite
@pytest.mark.slow
def test_the_doubt_in_fitted_models_widens_the_bands_of_the_sample_plant(plant):
    for name, text in sample.files().items():
        plant.client.post(f"/v1/{name.removesuffix('.csv')}", content=text).raise_for_status()
    for name in sample.TYPES:
        plant.send("PATCH", "asset-types", {"name": name, "age_unit": "days"})
    for kind, definition in [
        ("hazard_fit", sample.FIT),
        ("degradation_threshold", sample.THRESHOLD),
    ]:
        plant.enforce(plant.solve(kind, definition), asset_type=definition["asset_type"])

    job = plant.solve("forecast", {"whole_plant": True, "horizon": 7000, "period": 700})

    numbers = plant.send("GET", f"jobs/{job['id']}/input")["definition"]
    assert all(model.pop("fitted_to")["count"] > 20 for model in numbers["models"].values())
    doubted, sure = job["result"]["total"]["cost"], solve("forecast", numbers).total.cost
    assert doubted["mean"] == pytest.approx(sure.mean)
    assert doubted["p10"] < sure.p10 < sure.mean < sure.p90 < doubted["p90"]


@on_sqlite
def test_minor_repairs_are_in_a_stored_policys_cost(plant, clock):
    install(plant, clock)
    steady = {"distribution": "exponential"}
    definition = {"hazard": steady | {"scale": 100}, "repair_hazard": steady | {"scale": 10}}
    definition |= {"costs": {"replacement": 1, "failure": 9, "repair": 2}, "age_unit": "days"}
    plant.enforce(plant.solve("long_run_limit", definition), lead_time=10)

    total = result(plant, "forecast", YEAR, options={"samples": 0})["total"]

    assert total["cost"]["mean"] == pytest.approx(4 * 360 * (9 / 100 + 2 / 10), rel=1e-3)


@on_sqlite
@pytest.mark.slow
def test_every_candidate_of_a_contest_is_planned_and_forecast_near_its_cost_rate(plant):
    for name, text in sample.files().items():
        plant.client.post(f"/v1/{name.removesuffix('.csv')}", content=text).raise_for_status()
    plant.send("PATCH", "asset-types", {"name": "pump", "age_unit": "days"})
    job = plant.solve("hazard_fit", {"asset_type": "pump", "costs": sample.FIT["costs"]})
    pumps = {"asset_type": "pump", "period": 2000}

    for name in job["result"]["rules"]:
        plant.enforce(job, candidate=name, force=True)
        forecast = result(plant, "forecast", pumps | {"horizon": 4000}, options={"samples": 50})
        plan = result(plant, "work_plan", pumps | {"period": 7, "periods": 4})

        assert len(plan["units"]) >= 23
        rate = forecast["periods"][1]["cost"]["mean"] / 2000 / len(plan["units"])
        assert rate == pytest.approx(plan["running_cost"] / 28 / len(plan["units"]), rel=0.02)
        assert rate == pytest.approx(job["result"]["candidates"][name]["cost_rate"], rel=0.25)


@on_sqlite
@pytest.mark.slow
def test_a_state_that_belongs_to_the_position_passes_to_its_new_units(plant, clock):
    random, clock.day = np.random.default_rng(0), 3000
    plant.pumps(static_signals=["duty"])
    events, readings = [], []
    for number in range(12):
        tag, heavy = f"P-{number:02}", number % 2
        ends = np.cumsum((100 if heavy else 900) * random.weibull(4, 60))
        events += [event(0, "installed", tag)]
        events += [event(end, "failed_replaced", tag) for end in ends[ends < 3000].tolist()]
        readings.append(reading(0, asset=tag, duty=1 + heavy))
        plant.post("assets", {"asset": tag, "asset_type": "pump", "parent": tag})
    plant.events(*events)
    plant.readings(*readings)
    costs = {"replacement": 1, "failure": 9}
    job = plant.solve("hazard_fit", {"asset_type": "pump", "costs": costs, "interval": 10})
    plant.enforce(job)
    light, heavy = job["result"]["rules"]["condition"]["replacement_age_by_state"]

    # With a Weibull shape of 4 and these costs, the best age is 0.45 of the scale.
    assert (light, heavy) == (pytest.approx(405, rel=0.3), pytest.approx(45, rel=0.15))
    young = plant.decision("P-00")
    median_left = 900 * (np.log(2) + (young["age"] / 900) ** 4) ** 0.25 - young["age"]
    assert young["remaining_life"]["p50"] == pytest.approx(median_left, abs=120)
    for tag, limit in [("P-00", light), ("P-01", heavy)]:
        ahead = {"parent": tag, "horizon": 6000, "period": 3000}
        later = result(plant, "forecast", ahead, options={"samples": 0})["periods"][1]
        lives = later["planned"]["mean"] + later["failures"]["mean"]
        assert lives == pytest.approx(3000 / limit, rel=0.1)
