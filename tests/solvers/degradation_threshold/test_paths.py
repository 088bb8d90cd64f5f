"""With no offset, the form of the path comes from the past units, and a signal may fall."""

import json
from pathlib import Path

import numpy as np
import pytest

from app.solvers.registry import solve
from tests.harness.plant import on_sqlite, stamp
from tests.reference import solved

FOLDER = Path(__file__).parent
STRAIGHT = json.loads((FOLDER / "straight-line-wear.json").read_bytes())["definition"]
COSTS = {"horizon": 400, "costs": {"replacement": 1, "failure": 9}}
FORMS = {
    "linear": lambda level: 3 + 2 * level,
    "exponential": lambda level: 3 + np.exp(level),
    "levelling": lambda level: 30 - 25 * np.exp(-level),
}


def threshold(definition, method=None, **options):
    return solve("degradation_threshold", definition, method, options)


def simulated(form, seed=0, units=30):
    """Units whose level rises by about 0.04 a unit of age, and which fail at a level of 3."""
    random, times = np.random.default_rng(seed), np.arange(0, 65, 5)
    steps = random.normal(0.04, 0.004, (units, 1)) * 5 + random.normal(0, 0.03, (units, 12))
    levels = np.column_stack([np.zeros(units), steps.cumsum(axis=1)])
    history = [{"times": times.tolist(), "values": FORMS[form](each).tolist()} for each in levels]
    in_service = {"times": [0, 25], "values": FORMS[form](np.array([0, 1.0])).tolist()}
    level = float(FORMS[form](3.0))
    return {"history": history, "readings": in_service, "failure_level": level, "interval": 5}


def negated(definition):
    def minus(unit):
        return unit | {"values": [-value for value in unit["values"]]}

    mirrored = {
        "history": [*map(minus, definition["history"])],
        "readings": minus(definition["readings"]),
    }
    return definition | mirrored | {"failure_level": -definition["failure_level"]}


@pytest.mark.parametrize("exact", [False, True])
def test_straight_line_wear_has_the_life_that_a_ruler_gives(exact):
    lines = [
        unit | {"values": [t * (8 + n) / 1000 for t in unit["times"]]}
        for n, unit in enumerate(STRAIGHT["history"])
    ]

    result = threshold(STRAIGHT | ({"history": lines} if exact else {}))

    assert result.prior.path.form == "linear"
    assert result.remaining_life["p50"] == pytest.approx(500, rel=1e-3)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", range(3))
def test_each_form_is_recognised_and_gives_the_true_life(form, seed):
    result = threshold(simulated(form, seed))

    assert result.prior.path.form == form
    assert result.remaining_life["p50"] == pytest.approx(50, rel=0.12)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("method", ["full", "output_reduction", "forward_selection"])
def test_a_falling_signal_mirrors_a_rising_one(form, method):
    definition = simulated(form) | COSTS

    rising, falling = (
        threshold(each, method, samples=200) for each in (definition, negated(definition))
    )

    assert falling.prior.path.falls and falling.action == rising.action == "continue"
    assert (falling.threshold, falling.threshold_low) == pytest.approx(
        (-rising.threshold, -rising.threshold_high)
    )
    assert falling.remaining_life == pytest.approx(rising.remaining_life)
    assert falling.expected_cost == pytest.approx(rising.expected_cost)
    assert falling.new_unit_fan.p10 == pytest.approx([-value for value in rising.new_unit_fan.p90])
    priced = threshold(negated(definition), "evaluate", threshold=falling.threshold, samples=200)
    assert priced.expected_cost == pytest.approx(falling.expected_cost)


def test_a_fitted_prior_can_be_given_to_another_job_as_it_is():
    definition = negated(simulated("linear")) | COSTS
    fitted = threshold(definition, samples=200)

    del definition["history"]
    again = threshold(definition | {"prior": fitted.prior.model_dump()}, samples=200)

    assert again.remaining_life == fitted.remaining_life
    assert again.threshold == pytest.approx(fitted.threshold)


def test_a_bad_value_changes_neither_the_prior_nor_the_action():
    clean, dirty = simulated("exponential") | COSTS, simulated("exponential") | COSTS
    del clean["history"][3]["times"][4], clean["history"][3]["values"][4]
    dirty["history"][3]["values"][4] = -3276.8
    dirty["readings"] = {"times": [0, 25, 30], "values": [*clean["readings"]["values"], 60]}

    expected, found = threshold(clean, samples=200), threshold(dirty, samples=200)

    assert (found.prior, found.action) == (expected.prior, "continue")
    assert "-3276.8 in past unit 3" in found.warnings[0] and "measure again" in found.warnings[1]


@on_sqlite
@pytest.mark.parametrize("offset", [{}, {"offset": 0}, {"offset": 102}], ids=str)
def test_cells_whose_capacity_falls_have_not_failed(plant, clock, offset):
    clock.day = 366 + 160
    plant.post("asset-types", {"name": "cell", "age_unit": "days"})
    for holds in ("events", "readings"):
        text = (FOLDER / f"falling-signal-{holds}.csv").read_bytes()
        plant.client.post(f"/v1/{holds}", content=text).raise_for_status()
    definition = {"asset_type": "cell", "signal": "capacity", "failure_level": 80, "interval": 20}
    job = plant.solve("degradation_threshold", definition | COSTS | offset | {"horizon": 2000})

    plant.enforce(job, asset_type="cell")

    worst, *others = plant.items("decisions")
    assert (worst["asset"], worst["action"]) == ("cell-5", "replace")
    assert "under its lower limit" in worst["reason"] and others[-1]["action"] != "replace"
    assert plant.client.get(f"/jobs/{job['id']}").status_code == 200
    clock.day += 1
    plant.post(
        "readings", [{"asset": "cell-5", "time": stamp(clock.day), "values": {"capacity": 79.9}}]
    )
    assert plant.action("cell-5") == "failed"


def test_a_few_readings_that_bend_by_chance_do_not_promise_that_wear_levels_off():
    history = [{"times": [0, 250, 500], "values": v} for v in ([0, 0.5, 0.9], [0, 0.7, 1.3])]
    definition = {"history": history, "failure_level": 10, "interval": 250}

    prior = solved({"kind": "degradation_threshold", "definition": definition})["prior"]

    assert prior["path"]["form"] == "linear"
    assert 10 / prior["drift_mean"] == pytest.approx(4545, rel=0.05)
