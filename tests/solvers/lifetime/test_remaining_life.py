"""Remaining life on a condition chain, against closed forms, quadrature and plain loops."""

import itertools
import math

import numpy as np
import pytest
from scipy.integrate import quad

from app.solvers.lifetime.condition import Condition
from app.solvers.lifetime.remaining_life import WearModel, band_of, slot_of
from app.solvers.lifetime.remaining_lives import remaining_life
from app.solvers.lifetime.weibull import Hazard
from tests.solvers.long_run_limit.plain_policy import due

CHAIN = Condition(
    log_risk=[-1, 0.5, 2], transition=[[0.8, 0.15, 0.05], [0.1, 0.7, 0.2], [0, 0.1, 0.9]]
)


def model(shape, scale, interval, condition=CHAIN):
    return WearModel.of(Hazard(shape=shape, scale=scale), condition, interval)


def survival_curve(wear, age, state, first, parts):
    """Survival on a grid of `parts` points an interval, one interval at a time."""
    alive, times, left = np.eye(wear.states)[state], [np.zeros(1)], [np.ones(1)]
    while left[-1][-1] > 1e-10:
        now = times[-1][-1]
        grid = now + np.linspace(0, wear.interval if now else first, parts + 1)[1:]
        load = wear.hazard.cumulative(age + grid) - wear.hazard.cumulative(age + now)
        within = alive * np.exp(-np.outer(load, wear.risks))
        times.append(grid)
        left.append(within.sum(axis=1))
        alive = within[-1] @ wear.transition
    return np.concatenate(times), np.concatenate(left)


@pytest.mark.parametrize("shape", [0.1, 0.5, 1, 1.7, 6, 100])
def test_uptime_is_the_integral_of_survival(shape):
    hazard = Hazard(shape=shape, scale=1)
    for risk, age, span in itertools.product([1e-4, 1, 30], [0, 0.02, 0.9], [1e-3, 0.3, 5]):

        def survival(log_time, risk=risk, age=age):
            load = (age + math.exp(log_time)) ** shape - age**shape
            return math.exp(log_time - risk * load)

        edges = math.log(span) - np.append(np.geomspace(80, 1e-3, 40), 0)
        expected = sum(quad(survival, a, b, epsabs=0)[0] for a, b in itertools.pairwise(edges))
        assert hazard.uptime(risk, age, span) == pytest.approx(expected, rel=1e-8, abs=0)


@pytest.mark.parametrize("shape", [0.05, 0.4, 1, 3, 100])
def test_a_new_unit_has_the_weibull_mean_and_percentiles(shape):
    life = remaining_life(model(shape, 70, None, None), 0, 0)

    assert life.mean == pytest.approx(70 * math.gamma(1 + 1 / shape), rel=1e-11)
    assert life.p10 == pytest.approx(70 * (-math.log(0.9)) ** (1 / shape), rel=1e-11)
    assert life.p90 == pytest.approx(70 * math.log(10) ** (1 / shape), rel=1e-11)


@pytest.mark.parametrize(("shape", "age", "first"), [(2.5, 13, 10), (0.8, 5, 10), (1.5, 40, 3)])
def test_remaining_life_is_that_of_a_fine_grid(shape, age, first):
    wear = model(shape, 60, 10)
    times, left = survival_curve(wear, age, 1, first, parts=2000)

    life = remaining_life(wear, age, 1, next_inspection=first)

    assert life.mean == pytest.approx(np.trapezoid(left, times), rel=1e-6)
    expected = np.interp([-0.9, -0.5, -0.1], -left, times)
    assert [life.p10, life.p50, life.p90] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("shape", [1.2, 4])
def test_a_life_of_thousands_of_intervals_is_right_to_five_digits(shape):
    slow = [[0.999, 0.001, 0], [0.0002, 0.9988, 0.001], [0, 0, 1]]
    wear = model(shape, 4000, 1, Condition(log_risk=[-1, 0.5, 2], transition=slow))
    times, left = survival_curve(wear, 0, 0, 1, parts=1)

    life = remaining_life(wear, 0, 0)

    assert life.mean == pytest.approx(np.trapezoid(left, times), rel=3e-5)
    assert life.p90 == pytest.approx(np.interp(-0.1, -left, times), rel=3e-5)


def test_a_heavy_tail_is_followed_to_its_end():
    same = Condition(log_risk=[0, 0], transition=[[0.5, 0.5], [0.3, 0.7]])
    assert remaining_life(model(0.2, 10, 1, same), 0, 0).mean == pytest.approx(1200, rel=1e-7)


@pytest.mark.parametrize("condition", [None, CHAIN], ids=["by age", "by condition"])
def test_remaining_life_is_conditional_on_age_even_where_survival_underflows(condition):
    wear, age = model(3, 100, 10, condition), 1e5
    rate = wear.rate(age, 0)

    life = remaining_life(wear, age, 0)

    assert life.mean == pytest.approx(1 / rate, rel=1e-6)
    assert life.p50 == pytest.approx(math.log(2) / rate, rel=1e-6)
    assert wear.failure_probability(age, 0) == 1


def test_a_life_too_long_to_state_is_null():
    safe = Condition(log_risk=[-200, -199], transition=[[1, 0], [0, 1]])
    assert remaining_life(model(0.1, 1, 1e250**0.1, safe), 0, 0).mean is None


def test_the_chance_of_being_due_sums_the_paths_that_reach_a_replacing_state():
    def worst_state_only(ages):
        return np.tile([math.inf, math.inf, 0], (len(ages), 1))

    wear = model(2, 60, 10)
    paths = [(0, *path) for path in itertools.product(range(3), repeat=3) if 2 in path]
    expected = sum(
        math.prod(wear.transition[move] for move in itertools.pairwise(p)) for p in paths
    )

    found = due(wear, 20, 0, worst_state_only, within=25, next_inspection=5)

    assert (found.chance, found.median) == (pytest.approx(expected), None)
    assert due(wear, 20, 2, worst_state_only, within=0).median == 0


def test_an_age_limit_falls_due_between_inspections():
    def at_age_47(ages):
        return np.tile(np.maximum(47 - ages, 0)[:, None], 3)

    wear = model(2, 60, 10)
    assert due(wear, 20, 0, at_age_47, within=26).chance == 0
    assert due(wear, 20, 0, at_age_47, within=28).median == pytest.approx(27)


def test_halfway_ages_and_values_on_an_edge_go_up():
    assert slot_of([0, 0.049, 0.15, 0.35], 0.1).tolist() == [0, 0, 2, 4]
    assert band_of([0.9, 1, 2, 7], [1, 2]).tolist() == [0, 1, 2, 2]
