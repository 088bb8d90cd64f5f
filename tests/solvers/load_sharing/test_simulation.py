"""The simulation engine against the exact one, and both against drawing every failure."""

import numpy as np
import pytest

from tests.reference import case
from tests.solvers.load_sharing.brute_force import BruteForce
from tests.solvers.load_sharing.problems import component, evaluate, random_system, search, system


def assert_within_errors(simulated, exact, errors=4):
    for name, error in [
        ("expected_cost", "standard_error"),
        ("unreliability", "reliability_standard_error"),
    ]:
        assert abs(simulated[name] - exact[name]) <= errors * simulated[error] + 1e-9 * exact[name]


def drawn_failures(definition, limit, lives, random):
    """For one group: each life's cost with quick repairs, and by stage whether it would stop."""
    model = BruteForce(definition)
    parts, (_, spares, _) = model.parts, model.groups[0]
    shapes, scales = np.array([[part.shape, part.scale] for part in parts]).T
    repair, replacement = np.array([[p.costs["repair"], p.costs["replacement"]] for p in parts]).T
    ages = np.tile([float(part.age) for part in parts], (lives, 1))
    states = np.tile([part.today[0][0] for part in parts], (lives, 1))
    stress, costs, stopped = parts[0].stress, np.zeros(lives), []
    for stage, span in enumerate(model.spans):
        before = states.copy()
        for index, part in enumerate(parts):
            rows = np.array(part.matrices)[np.delete(before, index, 1).max(1), before[:, index]]
            states[:, index] = (random.random((lives, 1)) > rows.cumsum(1)[:, :-1]).sum(1)
        risks = np.column_stack([np.take(p.risks, z) for p, z in zip(parts, states.T, strict=True)])
        accrued = ((ages + span) / scales) ** shapes - (ages / scales) ** shapes
        costs += random.poisson(stress[0] * risks * accrued) @ repair
        clock, working = np.zeros((lives, 1)), np.ones(ages.shape, dtype=bool)
        for factor in stress:
            needed = random.exponential(size=ages.shape) / (factor * risks)
            fails_at = scales * (((ages + clock) / scales) ** shapes + needed) ** (1 / shapes)
            times = np.where(working, fails_at - ages, np.inf)
            clock = times.min(1, keepdims=True)
            working &= times > clock
        stopped.append(clock[:, 0] < span)
        ages += span
        if stage + 1 < len(model.spans):
            due = stress[0] * risks * shapes / scales * (ages / scales) ** (shapes - 1) > limit
            costs += due @ replacement + definition["costs"]["downtime"] * (due.sum(1) > spares)
            ages[due], states[due] = 0, 0
    return costs, np.array(stopped)


@pytest.mark.parametrize("required", [1, 2])
def test_drawing_every_failure_gives_the_exact_figures(required):
    parts = [component(0.8, 9), component(3, 5, start={"age": 1.5, "state": 1}), component(2, 6)]
    definition = system(*parts, required=required, horizon=4.5)
    definition["groups"][0]["load"] = 3.5
    lives = 100_000

    exact = evaluate(definition, 0.3)

    costs, stopped = drawn_failures(definition, 0.3, lives, np.random.default_rng(0))
    assert exact["expected_cost"] == pytest.approx(costs.mean(), abs=4 * costs.std() / lives**0.5)
    for row, stops in zip(exact["schedule"], stopped, strict=True):
        assert row["unreliability"] == pytest.approx(stops.mean(), abs=4 * stops.std() / lives**0.5)


@pytest.mark.parametrize("seed", range(100, 130))
def test_a_simulated_limit_is_within_its_errors_of_the_exact(seed):
    definition = {**random_system(seed), "reliability_basis": "average"}
    limits = BruteForce(definition).candidates()
    limit = limits[(len(limits) - 1) // 2]

    simulated = evaluate(definition, limit, engine="simulation", seed=seed)

    exact = evaluate(definition, limit)
    assert (simulated["exact"], exact["exact"]) == (False, True)
    assert_within_errors(simulated, exact)
    assert sum(simulated["cost_parts"].values()) == pytest.approx(simulated["expected_cost"])


@pytest.mark.parametrize("count", [2, 5], ids=["next states averaged", "next states drawn"])
def test_the_stated_errors_are_the_spread_between_seeds(count):
    definition = system(component(count=count), required=count - 1)
    exact = evaluate(definition, 0.045)

    runs = [
        evaluate(definition, 0.045, engine="simulation", samples=400, seed=s) for s in range(80)
    ]

    for name, error in [
        ("expected_cost", "standard_error"),
        ("unreliability", "reliability_standard_error"),
    ]:
        scores = np.array([(run[name] - exact[name]) / run[error] for run in runs])
        assert abs(scores.mean()) < 0.4
        assert 0.75 < scores.std() < 1.3


@pytest.mark.parametrize(
    "name", ["no-floor", "floor-binds", "replacing-sooner-is-worse", "two-of-three", "substation"]
)
@pytest.mark.parametrize("seed", [0, 1])
def test_the_simulated_search_agrees_with_the_exact_one(name, seed):
    definition = case("load_sharing", name)["definition"]

    simulated = search(definition, engine="simulation", samples=1000, seed=seed)

    exact, truth = search(definition), evaluate(definition, simulated["control_limit"])
    assert simulated["limits_tried"] == min(48, exact["limits_tried"])
    assert simulated["feasible"]
    assert truth["feasible"]
    assert_within_errors(simulated, truth)
    assert truth["expected_cost"] <= exact["expected_cost"] + 2 * simulated["standard_error"]
    ignoring = simulated["ignoring_dependence"]
    assert ignoring["control_limit"] == exact["ignoring_dependence"]["control_limit"]
    assert_within_errors(ignoring, exact["ignoring_dependence"])


def test_a_winner_too_near_the_floor_gives_way_to_a_more_reliable_one():
    points = search(system())["frontier"]
    definition = system(min_reliability=points[1]["reliability"])

    for seed in range(10):
        result = search(definition, engine="simulation", samples=300, seed=seed)

        margin = 2 * result["reliability_standard_error"]
        assert result["feasible"]
        assert result["reliability"] - margin >= definition["min_reliability"]


def test_a_given_limit_too_near_the_floor_is_not_called_feasible():
    estimate = evaluate(system(), 0.05, engine="simulation")
    floor = estimate["reliability"] - estimate["reliability_standard_error"]

    result = evaluate(system(min_reliability=floor), 0.05, engine="simulation")

    assert not result["feasible"]
    assert "options.samples" in result["warnings"][0]


def test_the_winner_is_reported_from_histories_that_did_not_choose_it():
    result = search(system(), engine="simulation")

    searched = result["frontier"][0]
    assert searched["control_limit"] == result["control_limit"]
    assert searched["expected_cost"] != result["expected_cost"]
    again = evaluate(system(), result["control_limit"], engine="simulation")
    assert again["expected_cost"] == result["expected_cost"]


def test_a_large_group_is_simulated_and_still_told_what_would_help():
    rows = [[0.8, 0.2, 0], [0, 0.8, 0.2], [0, 0, 1]]
    condition = {"coefficient": 0.5, "transition": rows}
    worn = component(name="P7", condition=condition, start={"age": 20, "state": 2})
    pumps = system(component(count=6, condition=condition), worn, required=6, horizon=3)

    result = search({**pumps, "min_reliability": 0.999}, samples=200)

    assert (result["exact"], result["feasible"]) == (False, False)
    assert "P7 is worn, so replace it today" in result["summary"]
