"""Three kinds take stored assets, and solve what the same numbers typed in would."""

from datetime import datetime
from random import Random

import pytest

from tests.harness.plant import BANDS, WEAR, event, on_sqlite, reading, stamp
from tests.web.pages import post

pytestmark = on_sqlite

AGE_ONLY = {key: WEAR[key] for key in ("age_unit", "hazard", "costs")}


def numbers(plant, job):
    return plant.send("GET", f"jobs/{job['id']}/input")["definition"]


@pytest.fixture
def pumps(plant, clock):
    clock.day = 120
    plant.pumps()
    for tag, start, value in [("P-1", 0, 5), ("P-2", 70, 1)]:
        plant.post("assets", {"asset": tag, "asset_type": "pump", "parent": "M"})
        plant.events(event(start, "installed", tag))
        plant.readings(reading(120, value, tag))
    return plant


def test_a_repair_is_judged_by_the_assets_age_model_and_own_costs(pumps):
    pumps.enforce(pumps.solve("long_run_limit", AGE_ONLY), lead_time=10)
    pumps.send("PATCH", "assets", {"asset": "P-1", "costs": {"replacement": 2}})
    asked = {"method": "decide", "options": {"quote": 0.5}}

    stored = pumps.solve("repair_or_replace", {"asset": "P-1", "costs": {"repair": 0.5}}, **asked)

    costs = {"replacement": 2, "breakdown": 7, "repair": 0.5}
    typed = AGE_ONLY | {"costs": costs, "start": {"age": 120}}
    assert stored["result"] == pumps.solve("repair_or_replace", typed, **asked)["result"]
    reply = post(pumps.api, "/asset/repair?tag=P-1", {"quote": "0.5"})
    job = pumps.api.finished(reply.headers["location"].removeprefix("/jobs/"))
    assert job["result"] == stored["result"]


def test_a_unit_in_a_bad_state_counts_as_older_for_a_repair(pumps):
    pumps.watch_vibration()

    job = pumps.solve("repair_or_replace", {"asset": "P-1", "costs": {"repair": 0.5}})

    found, left = numbers(pumps, job), pumps.decision()["remaining_life"]["p50"]
    shape, scale, age = found["hazard"]["shape"], found["hazard"]["scale"], found["start"]["age"]
    assert 2 ** (
        ((age / scale) ** shape - ((age + left) / scale) ** shape) / 0.693147
    ) == pytest.approx(0.5, rel=1e-4)
    assert "nearest" in job["result"]["warnings"][0]


def test_a_machines_parts_share_a_load(pumps):
    pumps.enforce(
        pumps.solve("long_run_limit", WEAR | {"costs": {"replacement": 1, "repair": 4}}),
        bands=BANDS,
    )

    stored = pumps.solve("load_sharing", {"asset_groups": [{"parent": "M"}], "horizon": 50})

    model = {name: WEAR[name] for name in ("hazard", "condition")}
    components = [
        model | {"name": tag, "costs": {"replacement": 1, "repair": 4}, "start": start}
        for tag, start in [("P-1", {"age": 120, "state": 1}), ("P-2", {"age": 50, "state": 0})]
    ]
    typed = {"groups": [{"name": "M", "components": components}], "interval": 10, "horizon": 50}
    typed |= {"exposure": "start", "age_unit": "days"}
    assert stored["result"] == pumps.solve("load_sharing", typed)["result"]


def test_a_fleets_health_and_wear_come_from_its_readings(plant, clock):
    clock.day, random, thickness = 40, Random(0), {}
    plant.pumps("miles")
    for number in range(60):
        tag, left, records = f"V{number:02}/pad", 20.0, []
        plant.post("assets", {"asset": tag, "asset_type": "pump", "parent": tag[:3]})
        for when in range(41):
            records.append(reading(when, None, tag, 100 * when, pad=left))
            thickness[tag[:3]], left = left, left - random.gammavariate(4, 0.05)
        plant.events(event(0, "installed", tag))
        plant.readings(*records)
    part = {"asset_type": "pump", "signal": "pad", "limit": 6, "failure_level": 4, "replacement": 9}
    definition = {
        "parts": [part],
        "horizon": 3,
        "missions": [{"name": "line", "distance": 100, "count": 5}],
        "workshop": {"vehicles": 1, "components": 1},
        "costs": {"missed": 100},
    }

    found = numbers(plant, plant.solve("fleet_schedule", definition))

    [pad] = found["components"]
    # Each 100 miles take a gamma(4, 0.05) of the 16 mm that a pad can lose.
    assert pad["wear"]["shape"] * pad["wear"]["scale"] == pytest.approx(0.002 / 16, rel=0.03)
    assert pad["wear"]["shape"] == pytest.approx(0.04, rel=0.25)
    assert pad["limit"] == pytest.approx(14 / 16)
    health = {each["name"]: each["health"]["pump"] for each in found["vehicles"]}
    assert health == pytest.approx({name: (20 - left) / 16 for name, left in thickness.items()})
    plant.post("assets", {"asset": "V99/pad", "asset_type": "pump", "parent": "V99"})
    problem = plant.refused("jobs", {"kind": "fleet_schedule", "definition": definition})
    assert '"V99/pad": The age is unknown' in problem["detail"]


@pytest.mark.parametrize(
    ("kind", "definition", "pointer"),
    [
        ("repair_or_replace", {"asset": "P-9"}, "asset"),
        ("repair_or_replace", {"asset": "P-1"}, "asset"),
        (
            "load_sharing",
            {"asset_groups": [{"parent": "X"}], "horizon": 9},
            "asset_groups/0/parent",
        ),
        (
            "load_sharing",
            {"asset_groups": [{"assets": ["P-1"]}], "horizon": 9},
            "asset_groups/0/assets",
        ),
    ],
)
def test_an_asset_that_gives_no_numbers_is_refused_at_once(pumps, kind, definition, pointer):
    problem = pumps.refused("jobs", {"kind": kind, "definition": definition})

    assert problem["errors"][0]["pointer"] == f"#/definition/{pointer}"


def test_advice_finds_the_make_in_the_register_and_serves_own_costs_and_repairs(plant, clock):
    random, clock.day = Random(0), 3000
    plant.pumps()
    for number in range(12):
        tag, make, when = f"P-{number}", "AB"[number % 2], 0
        plant.post("assets", {"asset": tag, "asset_type": "pump", "attributes": {"make": make}})
        history = [event(0, "installed", tag)]
        while (when := when + random.weibullvariate(200 if make == "A" else 500, 3)) < 2900:
            history.append(event(round(when, 2), "failed_replaced", tag))
        plant.events(*history, event(2995, "replaced", tag))

    advice = plant.solve("hazard_fit", {"asset_type": "pump", "costs": WEAR["costs"]})
    plant.enforce(advice)

    assert advice["result"]["taken"]["static_signals"] == ["make=A", "make=B"]
    weak, strong = plant.decision("P-0"), plant.decision("P-1")
    assert weak["action"] == strong["action"] == "continue" and weak["due_at"] < strong["due_at"]
    plant.send("PATCH", "assets", {"asset": "P-1", "costs": {"failure": 90}})
    # Weibull's best age is near scale * (1 / ((shape - 1) * 89)) ** (1 / shape), or 89 days.
    due = datetime.fromisoformat(plant.decision("P-1")["due_at"])
    assert (due - datetime.fromisoformat(stamp(2995))).days == pytest.approx(89, rel=0.35)
    on_fit = {"fit": advice["id"], "costs": WEAR["costs"]}
    refusal = plant.refused("jobs", {"kind": "long_run_limit", "definition": on_fit})
    assert "belongs to the position" in refusal["detail"]
    repair = plant.solve("repair_or_replace", {"asset": "P-0", "costs": {"repair": 0.5}})
    assert 0 < numbers(plant, repair)["hazard"]["shape"] < 6
