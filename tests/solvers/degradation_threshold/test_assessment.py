"""The unit in service."""

import math
import subprocess
import sys

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import invgauss, norm

from app.solvers.degradation_threshold.assessment import PathReading, SignalForecast
from app.solvers.degradation_threshold.path import SignalPath
from app.solvers.degradation_threshold.rule import assess
from app.solvers.errors import InvalidInput
from app.solvers.policy import Snapshot
from app.solvers.registry import parse_problem
from tests.solvers.degradation_threshold.problems import COSTS, PRIOR, answer, body


@pytest.mark.parametrize("times", [[0, 3, 4, 9], [2, 3, 4, 9], [5]])
def test_the_posterior_is_the_normal_conditioned_on_every_reading(times):
    ages = np.array(times, float)
    values = np.random.default_rng(0).uniform(1, 8, ages.size)
    covariance = 0.1 + 0.004 * np.outer(ages, ages) + 0.02 * np.minimum.outer(ages, ages)
    gain = np.linalg.solve(covariance, 0.004 * ages)

    result = answer(readings={"times": times, "values": values.tolist()})

    assert result["posterior"] == pytest.approx(
        {
            "drift_mean": 0.15 + gain @ (np.log(values) - 0.15 * ages),
            "drift_variance": 0.004 - gain @ (0.004 * ages),
        }
    )


@pytest.mark.parametrize("noise", [0.5, 0.02, 1e-3, 4e-4, 1e-5])
def test_with_a_known_drift_the_life_is_inverse_gaussian(noise):
    gap = math.log(10 / 2)
    life = invgauss(noise / (0.15 * gap), scale=gap**2 / noise)

    quantiles = SignalForecast(2, SignalPath(), 0.15, 0, noise).remaining_life(
        10, [0.01, 0.5, 0.99]
    )

    assert life.cdf(list(quantiles.values())) == pytest.approx([0.01, 0.5, 0.99], rel=1e-8)


@pytest.mark.parametrize("drift", [-0.05, 0.0, 0.15])
@pytest.mark.parametrize("noise", [0.3, 0.02, 1e-4])
@pytest.mark.parametrize("within", [5, 12, 200, math.inf])
def test_the_chance_of_failure_is_the_integral_of_the_passage_density(drift, noise, within):
    gap = math.log(10 / 2)

    def density_by_log_time(log_time):
        time = math.exp(log_time)
        return gap * norm.pdf(gap, drift * time, math.sqrt(0.004 * time**2 + noise * time))

    end = min(math.log(within), 40)
    expected = quad(density_by_log_time, -3, end, epsabs=1e-13, points=[1.5], limit=200)[0]

    found = SignalForecast(2, SignalPath(), drift, 0.004, noise).probability_of_reaching(10, within)

    assert found == pytest.approx(expected, rel=1e-6, abs=1e-12)


def test_the_intervals_cover_the_lives_of_units_drawn_from_the_model():
    random, units, step = np.random.default_rng(0), 1_500, 0.02
    problem = parse_problem(**body(prior={**PRIOR, "drift_variance": 0.001}))
    result = problem.solve()
    drifts = random.normal(0.15, 0.001**0.5, (units, 1))
    rises = random.normal(drifts * step, (0.02 * step) ** 0.5, (units, 3_000))
    signals = np.exp(random.normal(0, 0.1**0.5, (units, 1)) + rises.cumsum(axis=1))
    early = late = 0
    for signal in signals:
        readings = PathReading(1, signal[49]), PathReading(4, signal[199])
        life = np.append(signal[200:] >= 10, True).argmax() * step
        quantiles = SignalForecast.of(result.prior, SignalPath(), *readings).remaining_life(10)
        early, late = early + (life < quantiles["p10"]), late + (life > quantiles["p90"])

    assert [early / units, late / units] == pytest.approx([0.1, 0.1], abs=0.025)


@pytest.mark.parametrize(("last", "action"), [(3.0, "continue"), (9.9, "replace"), (10, "failed")])
def test_a_stored_result_judges_a_unit_as_the_job_did(last, action):
    readings = {"times": [2, 5, 9], "values": [1.4, 2.0, last]}
    problem = parse_problem(**body(horizon=40, costs=COSTS, readings=readings))
    stored = problem.method.result.model_validate_json(problem.solve().model_dump_json())

    rule = assess(problem.definition.model_dump(), stored)
    [verdict] = rule.assess([Snapshot(9, last, 9, (2, 1.4), 9, 0)])

    assert stored.action == action
    assert (rule.failure_level_reached(last) is not None) == (action == "failed")
    assert rule.over(9, 9, last) == (action != "continue")
    assert verdict.remaining_life == stored.remaining_life
    assert verdict.failure_probability_next == stored.failure_probability_next
    assert stored.in_service_fan.p5[0] == pytest.approx(last)
    assert stored.in_service_fan.ages[0] == 9


@pytest.mark.parametrize(
    "last", [PathReading(9, 0.0), PathReading(1, 3.0)], ids=["offset", "younger"]
)
def test_a_reading_that_the_model_cannot_take_is_refused_in_words(last):
    problem = parse_problem(**body())

    with pytest.raises(InvalidInput, match=r"offset|must rise"):
        SignalForecast.of(problem.solve().prior, SignalPath(), PathReading(2, 1.4), last)


def test_a_falling_signal_is_said_not_to_be_heading_for_failure():
    result = answer(readings={"times": [1, 100], "values": [2, 0.01]})

    assert not result["heading_for_failure"]
    assert "not heading for failure" in result["summary"]
    assert result["remaining_life"]["p50"] is None


def test_judging_a_unit_does_not_load_numba():
    script = "import sys, app.solvers.degradation_threshold.rule\nprint('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script]).strip() == b"False"


def test_each_time_to_reach_a_level_has_the_chance_that_was_asked_for():
    random, found = np.random.default_rng(0), 0
    for _ in range(2000):
        pace, variance, noise = 10.0 ** random.uniform([-6, -14, -14], [2, 2, 2])
        drift, share = pace * random.choice([-1, 0, 1, 1]), random.uniform(0.01, 0.99)
        forecast = SignalForecast(2, SignalPath(), drift, variance * random.integers(2), noise)

        time = forecast.time_to_reach(10, share)

        if time is None:
            assert forecast.probability_of_reaching(10) <= share
        else:
            before, after = (
                forecast.probability_of_reaching(10, time * k) for k in (1 - 1e-8, 1 + 1e-8)
            )
            assert before <= share <= after
            found += 1
    assert found > 1000
