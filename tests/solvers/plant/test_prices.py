"""Each date's cost, against simulated lives."""

import numpy as np
import pytest

from app.solvers.plant.definition import PlantModel, PlantUnit
from app.solvers.plant.prices import PlanBasis, costs_of_waiting, prices_of, wear_of
from tests.solvers.plant.lives import DRIFT, drifting_lives, random_model, weibull_life


def priced(model, unit, period, periods, release, share=0.0):
    wear = wear_of(PlantModel.model_validate(model))
    units = [PlantUnit.model_validate({"asset": "A", "model": "m"} | unit)]
    basis = PlanBasis(np.array([share]), np.array([float(release)]), np.array([False]))
    return prices_of(wear, units, period, periods, basis)


def assert_within_error(value, samples):
    assert value == pytest.approx(
        samples.mean(), abs=4 * samples.std() / len(samples) ** 0.5 + 1e-6
    )


@pytest.mark.parametrize("seed", range(4))
def test_each_dates_cost_is_that_of_simulated_lives(seed):
    random = np.random.default_rng(seed)
    model, age = random_model(random, repair=seed % 2), float(random.integers(0, 30))
    prices = priced(model, {"age": age}, period=3, periods=5, release=7, share=40)

    due, rate = max(0, model["replacement_age_by_state"][0] - age), prices.cost_rate[0]
    lives = [weibull_life(model, age, 0, random, (due, 21)) for _ in range(4000)]
    for time, cost in [(0, prices.dated[0, 0]), (12, prices.dated[0, 4]), (1e9, prices.later[0])]:
        costs = [
            (100 if end >= time else 140 * planned)
            + 700 * sum(at < time for at in failures)
            - rate * min(end, time)
            for end, planned, failures in lives
        ]
        assert_within_error(cost, np.array(costs))


def test_a_thresholds_prices_are_those_of_simulated_paths():
    random = np.random.default_rng(1)
    trend = {"level": 1.7, "read_age": 50.0, "drift_mean": 0.025, "drift_variance": 1e-5}
    prices = priced(DRIFT, {"age": 53.0, "trend": trend}, period=7, periods=4, release=4)

    ends, failed = drifting_lives(random, 40_000)
    rate = (100 + 800 * failed.mean()) / ends.mean()
    assert prices.cost_rate[0] == pytest.approx(rate, rel=0.025)
    ends, failed = drifting_lives(random, 40_000, trend, 53.0)
    for time, cost in [(7, prices.dated[0, 1]), (21, prices.dated[0, 3]), (1e9, prices.later[0])]:
        costs = 100 + 800 * (failed & (ends < time)) - prices.cost_rate[0] * np.minimum(ends, time)
        assert_within_error(cost, costs)


def test_a_faster_meter_is_a_longer_wait():
    wear = wear_of(PlantModel.model_validate(random_model(np.random.default_rng(0))))
    slow, fast = (PlantUnit(asset="A", model="m", age=11.0, use_rate=rate) for rate in (1, 3))

    assert costs_of_waiting(wear, [fast], 2) == pytest.approx(costs_of_waiting(wear, [slow], 6))


def test_each_mode_and_each_minor_repair_has_its_own_price():
    def steady(mean):
        return {"distribution": "exponential", "scale": mean}

    model = {
        "hazard": {"distribution": "modes", "modes": {"seal": steady(50), "shaft": steady(200)}},
        "repair_hazard": steady(10),
        "costs": {"replacement": 1, "failure": 100, "modes": {"shaft": 1000}, "repair": 7},
        "replacement_age_by_state": [None],
    }

    prices = priced(model, {"age": 5.0}, period=1, periods=1, release=1)

    assert prices.cost_rate[0] == pytest.approx(100 / 50 + 1000 / 200 + 7 / 10)
