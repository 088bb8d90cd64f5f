"""Each lifetime keeps the interface's terms, and the policy solvers need nothing beyond it."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq, minimize_scalar
from scipy.special import exp1

from app.core.progress import Progress
from app.solvers.control_limits import dp
from app.solvers.lifetime.baseline import Lifetime, expected_failures
from app.solvers.lifetime.weibull import Hazard
from app.solvers.long_run_limit import solve as long_run
from app.solvers.registry import parse_problem
from app.solvers.repair_or_replace.age_replacement import best_ages


class Gompertz(Lifetime):
    """`H(t) = 0.05 (exp(t/20) - 1)`. It has no `shape` or `scale` for a solver to read."""

    trend = "rising"

    def rate(self, age):
        with np.errstate(over="ignore"):
            return 0.05 / 20 * np.exp(np.divide(age, 20))

    def cumulative(self, age):
        return self.accrued(0, age)

    def accrued(self, age, span):
        return 20 * self.rate(age) * np.expm1(np.divide(span, 20))

    def time_to_accrue(self, age, amount):
        return 20 * np.log1p(amount / (20 * self.rate(age)))

    def uptime(self, risk, age, span):
        start = np.minimum(risk * 20 * self.rate(age), 700)  # No unit lives to the cap.
        end = start + expected_failures(self, risk, age, span)
        return 20 * np.exp(start) * (exp1(start) - exp1(end))

    def age_at_rate(self, rate):
        return np.maximum(20 * np.log(rate / self.rate(0)), 0)

    def best_age_under_repair(self, cost_ratio):
        return brentq(lambda age: age * self.rate(age) - self.cumulative(age) - cost_ratio, 0, 400)


LIFETIMES = [*(Hazard(shape=shape, scale=50) for shape in (0.6, 1, 2.5)), Gompertz()]
WORSENING = {"log_risk": [0, 0], "transition": [[0.9, 0.1], [0, 1]]}


def solved_with(lifetime, solver, kind, **definition):
    problem = parse_problem(kind, {"hazard": {"shape": 1, "scale": 1}, **definition})
    swapped = problem.definition.model_copy(update={"hazard": lifetime})
    return solver.solve(swapped, problem.options, Progress())


@pytest.mark.parametrize("lifetime", LIFETIMES, ids=["falling", "constant", "rising", "gompertz"])
def test_a_lifetimes_methods_all_describe_one_hazard(lifetime):
    ages, span = np.array([3.0, 40.0, 90.0]), 7.0
    accrued = [quad(lifetime.rate, age, age + span)[0] for age in ages]
    running = quad(lambda time: math.exp(-2 * lifetime.accrued(40, time)), 0, span)[0]
    steps = np.diff(lifetime.rate(ages))

    assert lifetime.accrued(ages, span) == pytest.approx(accrued)
    assert lifetime.cumulative(ages + span) - lifetime.cumulative(ages) == pytest.approx(accrued)
    assert lifetime.time_to_accrue(ages, np.array(accrued)) == pytest.approx([span] * 3)
    assert lifetime.uptime(2, 40, span) == pytest.approx(running)
    assert lifetime.cumulative(lifetime.characteristic_life) == pytest.approx(1)
    assert (lifetime.rises, lifetime.falls) == (all(steps > 0), all(steps < 0))
    if not lifetime.is_constant:
        assert lifetime.age_at_rate(lifetime.rate(ages)) == pytest.approx(ages)


@pytest.mark.parametrize("cumulative", [599, 601, 1e9, 1e17, 1e19, 1e200])
def test_a_very_old_weibull_unit_has_the_mean_life_of_the_asymptotic_series(cumulative):
    hazard = Hazard(shape=10, scale=1)
    age, x = cumulative**0.1, 1 / cumulative
    series = 1 - 0.9 * x * (1 - 1.9 * x * (1 - 2.9 * x * (1 - 3.9 * x)))

    expected = series / hazard.rate(age)
    assert hazard.uptime(1, age, math.inf) == pytest.approx(expected, rel=1e-11, abs=0)


@pytest.mark.parametrize("chain", [{}, {"condition": WORSENING, "interval": 5}], ids=["1", "2"])
def test_the_long_run_limit_takes_another_lifetime(chain):
    lifetime, costs = Gompertz(), {"replacement": 1, "failure": 6}

    def cost_rate(age):
        length = quad(lambda time: math.exp(-lifetime.cumulative(time)), 0, age)[0]
        return (6 - 5 * math.exp(-lifetime.cumulative(age))) / length

    best = minimize_scalar(cost_rate, bounds=(1, 100))

    result = solved_with(lifetime, long_run, "long_run_limit", costs=costs, **chain)

    assert result.cost_rate == pytest.approx(best.fun, rel=1e-9)
    assert result.replacement_age_by_state[0] == pytest.approx(best.x, rel=1e-5)
    assert result.run_to_failure_cost_rate == pytest.approx(cost_rate(200), rel=1e-8)


def test_control_limits_take_another_lifetime():
    lifetime, costs = Gompertz(), {"replacement": 1, "repair": 3}
    # With states alike, the best plan cuts the horizon into equal lives.
    cheapest = min(n - 1 + 3 * n * lifetime.cumulative(120 / n) for n in range(1, 7))

    result = solved_with(
        lifetime, dp, "control_limits", condition=WORSENING, interval=10, horizon=120, costs=costs
    )

    assert result.expected_cost == pytest.approx(cheapest)


@pytest.mark.parametrize("shape", [1.3, 2, 8])
def test_both_kinds_that_replace_by_age_find_the_same_age(shape):
    costs = {"replacement": 1, "failure": 6}
    age, cost_rate = map(float, best_ages(shape, 50, 1, 6))

    result = solved_with(Hazard(shape=shape, scale=50), long_run, "long_run_limit", costs=costs)

    assert result.replacement_age_by_state == pytest.approx([age], rel=1e-7)
    assert result.cost_rate == pytest.approx(cost_rate, rel=1e-9)
