import csv
import io
from collections import defaultdict
from datetime import date, datetime
from random import Random

import numpy as np
import pytest

from app.cli import sample
from app.solvers.lifetime.condition import Condition
from app.solvers.lifetime.remaining_life import WearModel
from app.solvers.lifetime.remaining_lives import remaining_life, remaining_lives
from app.solvers.lifetime.weibull import Hazard
from tests.harness.plant import WEAR, day, event, on_sqlite, reading
from tests.harness.servers import until

SIGNALS = ["vibration", "temperature"]
CLASSICAL = sample.FIT | {"signals": SIGNALS, "interval": 14, "ridge": 0}
FILES = sample.files(date(2024, 1, 1))
COSTS = sample.FIT["costs"]


@pytest.fixture
def loaded(plant, clock):
    for name, text in FILES.items():
        plant.client.post(f"/v1/{name.removesuffix('.csv')}", content=text).raise_for_status()
    for name in sample.TYPES:
        plant.post("asset-types", {"name": name, "age_unit": "days"})
    return plant


def inline_lives(asset_type):
    """The sample's lives, cut from its files without the service."""
    rows = {name: defaultdict(list) for name in FILES}
    for name, text in FILES.items():
        for row in csv.DictReader(io.StringIO(text)):
            if row["asset_type"] == asset_type:
                when = (datetime.fromisoformat(row["time"]) - day(0)).days
                rows[name][row["asset"]].append((when, row))
    last = max(when for own in rows["readings.csv"].values() for when, _ in own)
    return [
        {
            "asset": tag,
            "end_age": end - start,
            "failed": ending["type"] == "failed_replaced",
            "readings": [
                {"age": when - start, "values": {n: float(row[n]) for n in SIGNALS}}
                for when, row in rows["readings.csv"][tag]
                if start < when <= end
            ],
        }
        for tag, own in rows["events.csv"].items()
        for (start, _), (end, ending) in zip(own, [*own[1:], (last, {"type": ""})], strict=True)
    ]


def test_a_fit_from_the_store_is_the_fit_of_the_same_lives_inline(loaded):
    settings = {k: v for k, v in CLASSICAL.items() if k != "asset_type"} | {"interval": 30}

    stored = loaded.solve("hazard_fit", settings | {"asset_type": "pump"})["result"]

    inline = settings | {"lives": inline_lives("pump"), "age_unit": "days"}
    assert stored == loaded.solve("hazard_fit", inline)["result"]


@on_sqlite
def test_a_history_from_the_store_is_averaged_over_complete_windows(loaded):
    job = loaded.solve("degradation_threshold", sample.THRESHOLD | {"window": 42, "costs": None})

    life = inline_lives("dosing pump")[0]
    ends = range(42, life["end_age"] + 1, 42)
    means = [
        np.mean([r["values"]["vibration"] for r in life["readings"] if end - 42 < r["age"] <= end])
        for end in ends
    ]
    read = loaded.send("GET", f"jobs/{job['id']}/input")["definition"]
    assert read["history"][0] == {"times": list(ends), "values": pytest.approx(means)} | {
        name: life[name] for name in ("end_age", "failed")
    }
    assert read["age_unit"] == "days"


@on_sqlite
def test_a_threshold_above_the_recorded_failures_is_not_put_in_force(loaded):
    job = loaded.solve("degradation_threshold", sample.THRESHOLD | {"asset_type": "pump"})
    request = {"job_id": job["id"], "asset_type": "pump"}

    test = job["result"]["backtest"]
    assert test["condition"]["failures"] > 0.9 * test["run_to_failure"]["failures"]
    assert job["result"]["summary"].startswith("Do not follow this threshold.")
    assert "loses to" in loaded.refused("policies", request, 409)["detail"]
    sound = loaded.solve("degradation_threshold", sample.THRESHOLD)["result"]
    assert sound["beaten_by"] is None
    assert sound["backtest"]["saving"] > 0


@on_sqlite
def test_limits_take_their_model_from_a_fit_and_their_start_from_an_asset(loaded):
    fit = loaded.solve("hazard_fit", sample.FIT)
    model = {name: fit["result"][name] for name in ("hazard", "condition", "interval", "exposure")}
    signals = loaded.enforce(fit)["signals"]
    unit = loaded.decision("P-120")
    start = {"start": {"age": unit["age"], "state": unit["state"]}}

    for kind, by_name, in_numbers in [
        ("long_run_limit", {}, {}),
        ("control_limits", {"horizon": 140, "asset": "P-120"}, {"horizon": 140} | start),
    ]:
        job = loaded.solve(kind, {"fit": fit["id"], "costs": COSTS} | by_name)

        typed = loaded.solve(kind, model | {"costs": COSTS, "age_unit": "days"} | in_numbers)
        assert job["result"] == typed["result"]
        assert loaded.enforce(job, asset="P-120")["signals"] == signals
        assert loaded.decision("P-120")["state"] == unit["state"]


@on_sqlite
def test_a_decision_on_a_fresh_reading_is_the_fits_own_assessment(loaded, clock):
    seen = {"age": 140, "values": {"vibration": 3.4, "temperature": 61}}
    fit = loaded.solve("hazard_fit", CLASSICAL | {"assess": [seen]})
    loaded.enforce(fit)
    loaded.events(event(-140, "installed"))

    loaded.readings(reading(0, **seen["values"]))

    [expected], decision = fit["result"]["assessments"], loaded.decision()
    for name in ("state", "hazard", "failure_probability_next", "remaining_life"):
        assert decision[name] == pytest.approx(expected[name])


@on_sqlite
@pytest.mark.parametrize(
    ("kind", "definition", "field"),
    [
        ("hazard_fit", {"asset_type": "pumps"}, "asset_type"),
        ("hazard_fit", {"asset_type": "pump", "age_unit": "hours"}, "age_unit"),
        (
            "degradation_threshold",
            sample.THRESHOLD | {"asset_type": "pump", "signal": "v"},
            "signal",
        ),
        ("control_limits", WEAR | {"horizon": 50, "asset": "P-2"}, "asset"),
        ("control_limits", WEAR | {"horizon": 50, "asset": "P-1"}, "asset"),
        ("long_run_limit", {"fit": "job_0", "costs": COSTS}, "fit"),
    ],
)
def test_a_name_that_gives_no_numbers_is_refused_at_once(plant, kind, definition, field):
    plant.pumps()
    plant.readings(reading(1, 1))

    problem = plant.refused("jobs", {"kind": kind, "definition": definition})

    assert problem["errors"][0]["pointer"] == f"#/definition/{field}"


@on_sqlite
def test_a_replayed_unit_turns_plan_then_replace_with_one_signed_call_each(loaded, clock, receiver):
    loaded.enforce(loaded.solve("hazard_fit", sample.FIT))
    secret = loaded.post("webhooks", {"url": receiver.url})["secret"]
    loaded.events(event(0, "installed"))

    for clock.day in range(0, 280, 14):
        vibration = 1 + np.exp(0.0065 * clock.day)
        loaded.readings(reading(clock.day, vibration, temperature=58 + 1.2 * vibration))

    def calls():
        found = [call.verified(secret)["data"] for call in receiver.accepted]
        return [each["action"] for each in found if each["asset"] == "P-1"]

    until(lambda: "replace" in calls())
    assert calls() == loaded.announced() == ["continue", "plan", "replace"]


@on_sqlite
def test_a_noisy_feed_orders_nothing_that_its_inspections_alone_would_not(plant, clock):
    plant.pumps()
    plant.watch_vibration()
    plant.events(event(0, "installed", "feed"), event(0, "installed", "rounds"))
    random, actions = Random(3), []

    for slot in range(1, 8):
        feed = [
            (10 * slot - 5 + n / 100, random.gauss(2 if slot < 6 else 14, 2)) for n in range(1000)
        ]
        clock.day = feed[-1][0]
        plant.readings(*(reading(*each, "feed") for each in feed), reading(*feed[0], "rounds"))
        actions.append((plant.action("feed"), plant.action("rounds")))

    assert ("plan", "continue") in actions[:5]
    assert not any("replace" in both for both in actions[:5])
    # A sevenfold jump may be a slip until the next value bears it out, which a feed does at once.
    assert actions[5:] == [("replace", "plan"), ("replace", "replace")]


@pytest.mark.parametrize("seed", range(8))
def test_remaining_lives_found_together_are_those_found_one_by_one(seed):
    random = np.random.default_rng(seed)
    states = seed % 4 + 1
    condition = Condition(
        log_risk=random.normal(0, 2, states).tolist(),
        transition=random.dirichlet(np.ones(states), states).tolist(),
    )
    hazard = Hazard(shape=random.uniform(0.6, 5), scale=10 ** random.uniform(0, 3.5))
    wear = WearModel.of(hazard, condition, 1.0)
    units = (
        hazard.scale * np.array([0, 0.01, 0.7, 30]),
        random.integers(states, size=4),
        random.random(4),
    )

    together = remaining_lives(wear, *units)

    for life, unit in zip(together, zip(*units, strict=True), strict=True):
        assert dict(life) == pytest.approx(dict(remaining_life(wear, *unit)), rel=1e-7)
