"""The best threshold and its costs."""

import math

import numpy as np
import pytest
from scipy.stats import norm

from app.solvers.registry import parse_problem
from tests.solvers.degradation_threshold.problems import (
    COSTS,
    PRIOR,
    answer,
    body,
    brute_force,
    on_paths,
    renewal_cost,
    replay_cost,
    small_set,
)


def test_the_search_and_its_costs_equal_brute_force_on_random_small_sets():
    for seed in range(400):
        problem = small_set(seed)

        result = on_paths(*problem)

        assert (result["threshold_low"], result["threshold_high"]) == brute_force(*problem), seed
        replay = pytest.approx(replay_cost(*problem, result["threshold"]))
        assert result["replay_cost"] == replay
        assert result["fresh_replay_cost"] == replay
        assert result["fresh_replay_cost_error"] == 0
        assert result["expected_cost"] == pytest.approx(renewal_cost(*problem, result["threshold"]))
        assert result["run_to_failure_cost"] == pytest.approx(renewal_cost(*problem, 10))


def test_every_point_of_the_cost_curve_is_that_threshold_priced_alone():
    for seed in range(20):
        problem = small_set(seed)

        result = on_paths(*problem, method="evaluate", threshold=1 + seed % 10)

        curve = result["cost_curve"]
        assert result["threshold"] in curve["thresholds"]
        assert result["replay_cost"] == pytest.approx(replay_cost(*problem, 1 + seed % 10))
        for level, expected, replay in zip(*curve.values(), strict=True):
            assert expected == pytest.approx(renewal_cost(*problem, level))
            assert replay == pytest.approx(replay_cost(*problem, level))


def test_a_tie_survives_the_rounding_of_many_jumps():
    # Below 2 all are replaced twice; above 6 all fail once, at the same cost. Between is cheapest.
    spread = np.linspace(0, 1, 20_000, endpoint=False)
    paths = [[1 + s, 1 + s, 1 + s, 5 + s, 5 + s, 12] for s in spread.tolist()]

    result = on_paths(paths, costs={"replacement": 0.1, "failure": 0.1})

    assert (result["threshold_low"], result["threshold_high"]) == (paths[-1][0], 10)


def test_the_midpoint_of_neighbouring_floats_lies_in_their_interval():
    high = math.nextafter(4.0, 5)

    result = on_paths([[4.0, high, 11]])

    assert result["threshold"] == high
    assert result["replay_cost"] == 10


def test_drawn_paths_have_the_distribution_of_the_model():
    # With one inspection, at age 12, the cost is a sum of two normal tails.
    signal = norm(0.15 * 12, math.sqrt(0.1 + 0.004 * 12**2 + 0.02 * 12))
    failing = signal.sf(math.log(10))
    planned = signal.sf(math.log(5)) - failing
    mean = 10 * planned + 60 * failing
    error = math.sqrt((100 * planned + 3600 * failing - mean**2) / 20_000)

    result = answer("evaluate", {"threshold": 5}, interval=12, horizon=12, costs=COSTS)

    assert result["fresh_replay_cost"] == pytest.approx(mean, abs=4 * error)
    assert result["fresh_replay_cost_error"] == pytest.approx(error, rel=0.03)
    assert result["replay_failures"] == pytest.approx(failing, abs=0.02)


def test_the_expected_cost_is_what_a_simulated_plant_pays():
    random, plants = np.random.default_rng(1), 40_000
    logs, drifts, paid = np.zeros((3, plants))
    new = np.ones(plants, dtype=bool)
    for _ in range(40):
        logs = np.where(new, random.normal(0, 0.1**0.5, plants), logs)
        drifts = np.where(new, random.normal(0.15, 0.004**0.5, plants), drifts)
        logs += random.normal(2 * drifts, (2 * 0.02) ** 0.5)
        new = logs >= math.log(6)
        paid += new * np.where(logs >= math.log(10), 60, 10)

    result = answer("evaluate", {"threshold": 6}, interval=2, horizon=80, costs=COSTS)

    assert result["expected_cost"] == pytest.approx(paid.mean(), rel=0.03)


def test_the_answer_moves_with_the_units_of_signal_and_time():
    plain = answer(horizon=40, costs=COSTS)
    prior = {
        **PRIOR,
        "intercept_mean": math.log(1000),
        "drift_mean": 0.15 / 60,
        "drift_variance": 0.004 / 60**2,
        "noise_variance": 0.02 / 60,
    }

    moved = answer(
        prior=prior, offset=-5e4, failure_level=-4e4, interval=60, horizon=2400, costs=COSTS
    )

    assert moved["threshold"] + 5e4 == pytest.approx(1000 * plain["threshold"])
    assert moved["expected_cost"] == pytest.approx(plain["expected_cost"])


def test_the_seed_moves_the_scenarios_and_the_readings_do_not():
    plain = answer(horizon=40, costs=COSTS)
    readings = {"times": [3], "values": [7.0]}

    assert answer(horizon=40, costs=COSTS, readings=readings)["threshold"] == plain["threshold"]
    assert answer(options={"seed": 1}, horizon=40, costs=COSTS)["threshold"] != plain["threshold"]


def test_the_fresh_paths_are_not_those_that_chose_the_threshold():
    result = answer(options={"samples": 20_000}, horizon=40, costs=COSTS)

    assert result["fresh_replay_cost"] != pytest.approx(result["replay_cost"], rel=1e-6)


def test_a_threshold_dearer_than_running_to_failure_is_warned_of():
    result = answer("evaluate", {"threshold": 1}, horizon=40, costs=COSTS)

    assert result["run_to_failure_cost"] < result["expected_cost"]
    assert any("Running to failure" in warning for warning in result["warnings"])


def test_a_horizon_too_short_for_any_failure_is_warned_of():
    result = answer(horizon=2, costs=COSTS)

    assert result["replay_cost"] == 0
    assert any("Lengthen `horizon`" in warning for warning in result["warnings"])


def test_the_fan_of_given_scenarios_follows_their_weights():
    fan = on_paths([[1, 2], [3, 11]], [0.92, 0.08])["new_unit_fan"]

    assert (fan["ages"], fan["p90"], fan["p95"]) == ([1, 2], [1, 2], [3, 11])


def test_the_table_and_outcome_state_the_threshold():
    result = parse_problem(**body(horizon=40, costs=COSTS)).solve()

    rows = dict(result.table().rows)
    assert (rows["threshold"], rows["prior.drift_mean"]) == (result.threshold, 0.15)
    assert result.outcome().cost == result.expected_cost
    assert parse_problem(**body()).solve().outcome() is None
