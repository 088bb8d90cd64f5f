"""The prior fitted to past units."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import multivariate_normal

from tests.solvers.degradation_threshold.problems import PRIOR, answer


def past_units(seed, units, readings, drift=0.15, jitter=0.0):
    random = np.random.default_rng(seed)
    history = []
    for _ in range(units):
        steps = random.uniform(0.2, 2, random.integers(2, readings))
        rises = random.normal(random.normal(drift, 0.004**0.5) * steps, np.sqrt(0.02 * steps))
        logs = random.normal(0, 0.1**0.5) + rises.cumsum() + random.normal(0, jitter, steps.size)
        history.append({"times": steps.cumsum().tolist(), "values": np.exp(logs).tolist()})
    return history


def fitted(history):
    return answer(prior=None, history=history, offset=0)


@pytest.mark.parametrize("seed", range(5))
def test_no_other_prior_makes_the_steps_likelier(seed):
    history = past_units(seed, 4, 9)

    def deviance(point):
        drift, drift_deviation, log_noise = point
        total = 0.0
        for unit in history:
            steps, rises = np.diff(unit["times"]), np.diff(np.log(unit["values"]))
            spread = drift_deviation**2 * np.outer(steps, steps)
            covariance = spread + np.exp(log_noise) * np.diag(steps)
            total -= multivariate_normal.logpdf(rises, drift * steps, covariance)
        return total

    prior = fitted(history)["prior"]

    ours = [prior["drift_mean"], prior["drift_variance"] ** 0.5, np.log(prior["noise_variance"])]
    searched = minimize(deviance, [0.15, 0.06, -4], method="Nelder-Mead")
    assert deviance(ours) <= searched.fun + 1e-9
    assert deviance(ours) == pytest.approx(searched.fun, abs=1e-3)


def test_many_units_give_back_the_prior_that_made_them():
    result = fitted(past_units(0, 2_000, 30))

    prior = result["prior"]
    assert prior["intercept_mean"] == pytest.approx(0, abs=0.03)
    assert prior.pop("path") is None
    assert {**prior, "intercept_mean": 0} == pytest.approx(PRIOR, rel=0.1)
    assert result["warnings"] == []


@pytest.mark.parametrize("scale", [1e-6, 3600.0, 1e9])
def test_the_fit_is_the_same_in_any_unit_of_time(scale):
    history = past_units(1, 10, 20)
    plain = fitted(history)["prior"]

    prior = fitted([{**u, "times": [t * scale for t in u["times"]]} for u in history])["prior"]

    assert prior["drift_variance"] * scale**2 == pytest.approx(plain["drift_variance"])
    assert prior["noise_variance"] * scale == pytest.approx(plain["noise_variance"])


def test_units_that_wear_alike_are_warned_of():
    result = fitted([{"times": [0, 1, 2], "values": [1, middle, 4]} for middle in (1.5, 3)])

    assert result["prior"]["drift_variance"] == 0
    assert any("cannot move its drift" in warning for warning in result["warnings"])


def test_sensor_noise_is_warned_of():
    warnings = fitted(past_units(0, 20, 100, jitter=0.5))["warnings"]

    assert any("Average the readings" in warning for warning in warnings)


def test_a_falling_history_is_said_not_to_be_heading_for_failure():
    result = fitted(past_units(0, 10, 20, drift=-0.15))

    assert not result["heading_for_failure"]
    assert "not heading for failure" in result["summary"]
    assert any("shows wear" in warning for warning in result["warnings"])
