"""Every combination of features, against the explicit scenario tree and exhaustive search."""

import numpy as np
import pytest
from pytest import approx

from tests.solvers.control_limits.oracle import FEATURES, Tree, feature_id, random_problems
from tests.solvers.control_limits.problems import plan

pytestmark = pytest.mark.parametrize("features", FEATURES, ids=feature_id)


def same(value):
    return approx(value, rel=1e-9)


def test_any_limits_cost_what_the_tree_says(features):
    random = np.random.default_rng(0)
    for problem in random_problems(features, 16, stages=(1, 2, 5, 6)):
        tree = Tree(problem)
        limits = [each[random.integers(len(each))] for each in tree.choices()]

        result = plan(problem, "evaluate", control_limits=limits, samples=100)

        assert result["control_limits"] == limits
        assert result["expected_cost"] == same(tree.cost_of_limits(limits))
        assert result["lower_bound"] == same(tree.cost())


def test_dp_equals_exhaustive_search(features):
    for problem in random_problems(features, 16, stages=(3, 4)):
        tree, result = Tree(problem), plan(problem)

        assert result["optimal"]
        assert result["expected_cost"] == same(tree.best_limits_cost())
        assert result["expected_cost"] == same(tree.cost_of_limits(result["control_limits"]))


def test_limits_lie_midway_between_hazards_that_can_occur(features):
    for problem in random_problems(features, 16, stages=(5, 8)):
        limits = plan(problem)["control_limits"]

        for limit, choices in zip(limits, Tree(problem).choices(), strict=True):
            assert limit is None or same(limit) in choices


def test_cut_off_ages_state_the_same_policies(features):
    for problem in random_problems(features, 16, stages=(5, 6)):
        tree, result = Tree(problem), plan(problem)
        cut_offs = [row["cut_off_ages"] for row in result["schedule"]]

        assert tree.cost_of_cut_offs(cut_offs) == same(result["expected_cost"])
        assert tree.cost_of_cut_offs(result["best_policy"]) == same(tree.cost())


def test_the_simpler_policies_are_the_best_of_their_form(features):
    for problem in random_problems(features, 16, stages=(1, 4, 5)):
        tree, savings = Tree(problem), plan(problem)["savings"]
        never, fixed, single = savings.values()

        assert never["expected_cost"] == same(tree.cost(lambda *node: False))
        assert fixed["expected_cost"] == same(tree.best_fixed_age_cost())
        assert fixed["expected_cost"] == same(tree.cost_of_fixed_age(fixed["age"] or np.inf))
        assert single["expected_cost"] == same(tree.best_single_limit_cost())
        limits = [single["control_limit"]] * tree.stages
        assert single["expected_cost"] == same(tree.cost_of_limits(limits))


def test_replacing_today_costs_a_replacement_and_a_new_units_plan(features):
    for problem in random_problems(features, 8, stages=(1, 3)):
        result = plan(problem)
        today, new = result["replace_today"], Tree(problem | {"start": {}})

        if "start" in problem:
            assert today["expected_cost"] == same(1 + new.best_limits_cost())
            assert today["expected_cost"] == same(1 + new.cost_of_limits(today["control_limits"]))
            assert today["cheaper"] == (today["expected_cost"] < result["expected_cost"])
        else:
            assert today is None


@pytest.mark.parametrize(("time", "money"), [(3600.0, 1e-3), (1 / 8760, 7e6)])
def test_no_decision_depends_on_the_unit_of_time_or_money(features, time, money):
    for problem in random_problems(features, 4, stages=(6, 15)):
        start = problem.get("start", {"age": 0})
        rescaled = problem | {
            "hazard": problem["hazard"] | {"scale": problem["hazard"]["scale"] * time},
            "interval": problem["interval"] * time,
            "horizon": problem["horizon"] * time,
            "start": start | {"age": start["age"] * time},
            "discount_rate": problem["discount_rate"] / time,
            "costs": {name: cost * money for name, cost in problem["costs"].items()},
        }

        before, after = plan(problem, node_budget=50), plan(rescaled, node_budget=50)

        assert after["expected_cost"] == same(before["expected_cost"] * money)
        limits = [np.array(each["control_limits"], dtype=float) for each in (before, after)]
        np.testing.assert_allclose(limits[1] * time, limits[0], rtol=1e-9)
