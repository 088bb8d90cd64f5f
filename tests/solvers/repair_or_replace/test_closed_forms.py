"""Costs and ages held against formulas."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import minimize_scalar
from scipy.special import gammaln

from app.solvers.repair_or_replace.age_replacement import best_ages
from tests.reference import assert_meets, cases, solved
from tests.solvers.repair_or_replace.plants import answer, cost_of


def weibull(shape, actions, scale=1, **more):
    costs = {"replacement": 10, "repair": 2, **more.pop("costs", {})}
    return {"hazard": {"shape": shape, "scale": scale}, "costs": costs, "actions": actions, **more}


def age_replacement_rate(age, shape, failure, discount):
    def alive(time):
        return math.exp(-(time**shape) - discount * time)

    time = quad(alive, 0, age, epsabs=0, epsrel=1e-12)[0]
    return (failure * (1 - alive(age) - discount * time) + 10 * alive(age)) / time


@pytest.mark.parametrize("case", cases("repair_or_replace"))
def test_the_reference_case_is_met(case):
    assert_meets(case, solved(case))


@pytest.mark.parametrize("scale", [0.001, 0.3, 1, 4380, 1e8])
@pytest.mark.parametrize(
    ("shape", "failure", "discount"), [(1.2, 90, 0), (2.5, 50, 0), (3, 12, 1.6), (40, 1e4, 0.1)]
)
def test_age_replacement_is_right_at_any_scale(scale, shape, failure, discount):
    best = minimize_scalar(
        age_replacement_rate,
        bounds=(0.01, 1 if shape > 10 else 3),
        args=(shape, failure, discount),
        options={"xatol": 1e-9},
    )
    costs, actions = {"failure": failure}, ["replace", "preventive"]

    result = answer(weibull(shape, actions, scale, costs=costs, discount_rate=discount / scale))

    assert result["cost_rate"] == pytest.approx(best.fun / scale, rel=1e-8)
    assert result["preventive_age"] == pytest.approx(best.x * scale, rel=1e-4)


def test_the_recursion_agrees_with_age_replacement_on_random_units():
    random = np.random.default_rng(1)
    shapes, failures = random.uniform(1.3, 12, 20), 10 + 10 ** random.uniform(0.7, 6, 20)
    discounts = random.choice([0, 0.05, 2], 20)

    ages, rates = best_ages(shapes, 1, 10, failures, discounts)

    for shape, failure, discount, age, rate in zip(
        shapes, failures, discounts, ages, rates, strict=True
    ):
        costs = {"failure": float(failure), "repair": 1e8}
        every_action = ["repair", "replace", "preventive"]
        result = answer(weibull(shape, every_action, costs=costs, discount_rate=float(discount)))
        assert result["cost_rate"] == pytest.approx(rate, rel=1e-4)
        assert result["preventive_age"] == pytest.approx(age, rel=0.005)


@pytest.mark.parametrize("shape", [1.2, 2, 6])
@pytest.mark.parametrize("repair", [1e4, 5, 0.1, 0.002])
def test_minimal_repair_has_the_age_of_barlow_and_hunter(shape, repair):
    age = (10 / (repair * (shape - 1))) ** (1 / shape)

    result = answer(weibull(shape, ["repair", "preventive"], costs={"repair": repair}))

    assert result["cost_rate"] == pytest.approx((10 + repair * age**shape) / age, rel=1e-4)
    assert result["preventive_age"] == pytest.approx(age, rel=0.005)


@pytest.mark.parametrize("horizon", [0.4, 2.3, 7.7, 41])
def test_minimal_repair_to_a_horizon_replaces_at_equal_intervals(horizon):
    def cost(periods):
        return 10 * (periods - 1) + periods * 2 * (horizon / periods) ** 3

    periods = min(range(1, 60), key=cost)
    definition = weibull(3, ["repair", "preventive"], horizon=horizon)

    result, rows = answer(definition), answer(definition, "compare")["policies"]

    period = pytest.approx(horizon / periods, rel=0.005) if periods > 1 else None
    assert result["expected_cost"] == pytest.approx(cost(periods), rel=1e-4)
    assert rows["block_repair"]["expected_cost"] == pytest.approx(cost(periods), rel=1e-4)
    assert result["preventive_age"] == period
    assert rows["block_repair"]["period"] == period


@pytest.mark.parametrize("shape", [0.3, 0.7, 1, 3.5])
@pytest.mark.parametrize("age", [0, 0.7, 90])
@pytest.mark.parametrize(("horizon", "discount"), [(2, 0), (6, 0.3), (None, 0.3), (None, 0.01)])
def test_repairing_for_ever_costs_the_discounted_hazard(shape, age, horizon, discount):
    def cost_at(time):
        hazard = shape * (age + time) ** (shape - 1)
        return (2 + 0.5 * (age + time)) * hazard * math.exp(-discount * time)

    more = {"horizon": horizon, "discount_rate": discount, "start": {"age": age}}

    result = answer(weibull(shape, ["repair"], quote={"per_age": 0.5}, **more))

    expected = quad(cost_at, 0, horizon or 50 / discount, limit=200)[0]
    assert result["expected_cost"] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(("shape", "repair"), [(2, 4), (3.2, 0.5), (1.5, 0.03)])
def test_the_nth_failure_is_that_of_the_gamma_formula(shape, repair):
    nth = np.arange(1, 5000)
    rates = ((nth - 1) * repair + 10) / np.exp(gammaln(nth + 1 / shape) - gammaln(nth))

    result = answer(weibull(shape, ["repair", "replace"], costs={"repair": repair}, information=[]))

    assert result["cost_rate"] == pytest.approx(rates.min(), rel=1e-4)
    assert rates[result["replace_at_failure"] - 1] == pytest.approx(rates.min(), rel=1e-5)


@pytest.mark.parametrize(("shape", "repair"), [(2.5, 3), (2.5, 0.2), (1.01, 5), (1.3, 0.04)])
def test_the_coin_and_the_calendar_match_their_formulas_under_minimal_repair(shape, repair):
    def coin(chance):
        life = math.gamma(1 + 1 / shape) * (1 - chance) ** (-1 / shape)
        return (10 + repair * chance / (1 - chance)) / life

    best = minimize_scalar(coin, bounds=(0, 0.9999), options={"xatol": 1e-8})
    period = (10 / (repair * (shape - 1))) ** (1 / shape)
    every_action = ["repair", "replace", "preventive"]

    rows = answer(weibull(shape, every_action, costs={"repair": repair}), "compare")["policies"]

    assert rows["coin"]["cost_rate"] == pytest.approx(best.fun, rel=1e-4)
    assert rows["coin"]["repair_probability"] == pytest.approx(best.x, rel=0.005)
    rate = (10 + repair * period**shape) / period
    assert rows["block_repair"]["cost_rate"] == pytest.approx(rate, rel=1e-4)
    assert rows["block_repair"]["period"] == pytest.approx(period, rel=0.005)


@pytest.mark.parametrize("kind", ["kijima1", "kijima2"])
@pytest.mark.parametrize("shape", [0.4, 2.5])
def test_a_perfect_repair_is_a_replacement_at_the_price_of_the_quote(kind, shape):
    result = answer(weibull(shape, ["repair"], repair={"type": kind, "degree": 0}))

    assert result["cost_rate"] == pytest.approx(2 / math.gamma(1 + 1 / shape), rel=1e-4)


@pytest.mark.parametrize(("shape", "better"), [(2.5, 1), (0.7, -1)])
def test_taking_off_more_age_helps_only_a_unit_that_wears(shape, better):
    repairs = [("kijima2", 0.3), ("kijima1", 0.3), ("kijima1", 0.7), ("kijima1", 1)]

    costs = [
        cost_of(answer(weibull(shape, ["repair"], horizon=3, repair={"type": t, "degree": d})))
        for t, d in repairs
    ]

    assert (better * np.diff(costs) > 0).all()


def test_a_falling_hazard_repaired_for_ever_costs_nothing_and_says_why():
    result = answer(weibull(0.8, ["repair"]))

    assert (result["cost_rate"], result["preventive_age"]) == (0, None)
    assert "artefact" in result["warnings"][0]


@pytest.mark.parametrize(("shape", "per_age"), [(1.01, 0), (1, 0.1), (0.5, 0.1)])
def test_growing_costs_that_are_never_reset_have_no_rate(shape, per_age):
    repair = {"type": "kijima1", "degree": 0.2}

    result = answer(weibull(shape, ["repair"], quote={"per_age": per_age}, repair=repair))

    assert result["cost_rate"] is None
    assert "without bound" in result["warnings"][0]


def test_a_tighter_tolerance_is_met_and_one_out_of_reach_is_reported():
    definition = weibull(2, ["repair", "preventive"])
    exact = 2 * math.sqrt(20)

    tight = answer(definition, tolerance=1e-6)

    assert tight["cost_rate"] == pytest.approx(exact, rel=1e-6)
    assert tight["error_estimate"] <= 1e-6
    assert not tight["warnings"]

    beyond = answer(definition, tolerance=1e-9)

    assert beyond["error_estimate"] > 1e-9
    assert beyond["cost_rate"] == pytest.approx(exact, rel=beyond["error_estimate"])
    assert f"about {beyond['error_estimate']:.1g}" in beyond["warnings"][0]


def test_a_unit_that_never_gets_back_to_new_is_told_that_the_rate_is_not_its_own():
    repair, start = {"type": "kijima1", "degree": 0}, {"age": 2, "repaired_age": 1}

    result = answer(weibull(2, ["repair"], repair=repair, start=start))

    assert result["cost_rate"] == pytest.approx(2 / math.gamma(1.5), rel=1e-4)
    assert "new unit" in result["warnings"][0]
