"""What a backtest concludes: with late entry, by position, and of the interval."""

import math

import numpy as np
import pytest
from pytest import approx

from tests.reference import case
from tests.solvers.hazard_fit.test_life_data import COSTS, fitted


def alarmed(end, failed, entry=0, alarm_from=math.inf):
    readings = [
        {"age": age, "values": {"z": float(age >= alarm_from)}}
        for age in range(entry, int(end), 10)
    ]
    return {"entry_age": entry, "end_age": end, "failed": failed, "readings": readings}


@pytest.mark.parametrize(
    "young",
    [alarmed(35, True), alarmed(60, False, alarm_from=30), alarmed(60, False)],
    ids=["fails", "alarms", "runs"],
)
def test_no_young_unit_decides_the_backtest_of_lives_that_enter_late(young):
    random, lives = np.random.default_rng(0), []
    for entry in (10 * random.integers(10, 200, 300)).tolist():
        alarm = entry + 10 * int(random.geometric(0.011))
        end = alarm + 12 + random.exponential(30)
        lives.append(alarmed(min(end, entry + 200), bool(end < entry + 200), entry, alarm))
    settings = {"signals": ["z"], "shape": 1, "interval": 10, "costs": COSTS, "backtest": {}}

    test = fitted([*lives, young], **settings)["backtest"]

    # Age plays no part: an alarm comes every 909 days, and failures at the records' own rate.
    watched = sum(life["end_age"] - life["entry_age"] for life in lives)
    failing = sum(life["failed"] for life in lives) / watched
    assert test["condition"]["cost_rate"] == approx(1 / 909, rel=0.6)
    assert test["run_to_failure"]["cost_rate"] == approx(9 * failing, rel=0.25)


def by_machine_model():
    """A third of 60 positions wear out by age 100 or so, and the others never fail."""
    random, lives = np.random.default_rng(0), []
    for position in range(60):
        for _ in range(5):
            harsh, end = position % 3 == 0, 100 * random.weibull(3)
            readings = [{"age": 0, "values": {"harsh": float(harsh)}}]
            life = {"end_age": end if harsh else 300, "failed": harsh, "readings": readings}
            lives.append(life | {"asset": str(position)})
    return lives


def test_each_position_keeps_its_own_signal_in_the_policy_and_the_backtest():
    lives = by_machine_model()
    alone = fitted([life for life in lives if life["failed"]], interval=10, costs=COSTS)["policy"]

    fit = fitted(lives, signals=["harsh"], interval=10, costs=COSTS, backtest={})

    mild, harsh = fit["policy"]["replacement_age_by_state"]
    expected = alone["cost_rate"] / 3
    assert fit["position_signals"] == ["harsh"]
    assert harsh == approx(alone["replacement_age_by_state"][0], abs=10)
    assert mild == 5 * 300
    assert expected < fit["policy"]["cost_rate"] < 2 * expected
    # The mild positions are charged a replacement where their records end.
    assert fit["backtest"]["condition"]["cost_rate"] == approx(expected + 2 / 3 / 300, rel=0.25)


def test_a_signal_that_one_position_once_changed_still_belongs_to_the_position():
    lives = by_machine_model()
    lives[9]["readings"][0]["values"]["harsh"] = 1.0

    fit = fitted(lives, signals=["harsh"], interval=10, costs=COSTS)

    assert fit["position_signals"] == ["harsh"]


def early_and_late_failures(seed):
    """A Weibull finds no wear in these, though replacing at 90 prevents most failures."""
    random = np.random.default_rng(seed)
    ages = np.where(
        random.random(150) < 0.3, random.exponential(1, 150), random.normal(110, 5, 150)
    )
    return [{"end_age": age, "failed": True} for age in ages.tolist()]


def test_a_policy_is_held_against_a_fixed_age_though_no_backtest_is_asked_for():
    lives = early_and_late_failures(0)

    weibull = fitted(lives, interval=10, costs=COSTS)
    worn = 100 * np.random.default_rng(0).weibull(3, 150)
    suited = fitted([{"end_age": age, "failed": True} for age in worn], interval=10, costs=COSTS)

    assert weibull["backtest"] is None
    assert weibull["beaten_by"]["age"] in (90, 100)
    assert weibull["beaten_by"]["policy_cost_rate"] > 2 * weibull["beaten_by"]["cost_rate"]
    assert suited["beaten_by"] is None


@pytest.mark.parametrize("seed", range(12))
def test_a_right_model_of_few_lives_is_not_beaten_by_a_rivals_luck(seed):
    ages = 100 * np.random.default_rng(seed).weibull(3, 20)

    fit = fitted([{"end_age": age, "failed": True} for age in ages], interval=10, costs=COSTS)

    assert fit["beaten_by"] is None


def test_each_intervals_row_is_the_job_redone_on_fewer_readings():
    given = case("hazard_fit", "best-interval")["definition"] | {"backtest": {"folds": 3}}
    fewer = [
        e | {"readings": [r for r in e["readings"] if r["age"] % 30 == 0]} for e in given["lives"]
    ]

    fit = fitted(**given | {"interval_multiples": [1, 3]})
    redone = fitted(**given | {"lives": fewer, "interval": 30, "interval_multiples": None})

    _, third, never = fit["intervals"]
    assert third["cost_rate"] == approx(redone["policy"]["cost_rate"])
    assert third["backtest_cost_rate"] == approx(redone["backtest"]["condition"]["cost_rate"])
    assert never["backtest_cost_rate"] == fit["backtest"]["fixed_age"]["cost_rate"]
    cheapest = min(fit["intervals"], key=lambda row: row["backtest_cost_rate"])
    assert fit["best_interval"] == cheapest["interval"]
