"""What the result says about a plan, and how the search for it ends."""

import numpy as np
import pytest
from pytest import approx

from app.core.progress import Progress
from app.solvers.control_limits import simple_rules
from app.solvers.control_limits.model import ScenarioTree
from app.solvers.control_limits.rule import assess
from app.solvers.registry import parse_problem
from tests.solvers.control_limits.oracle import FEATURES, Tree, feature_id, random_problems
from tests.solvers.control_limits.problems import definition, plan

ERRATIC = "no-limit-reaches-the-bound"


def warned(result, words):
    return any(words in warning for warning in result["warnings"])


@pytest.mark.parametrize(
    "name", ["discounted", "failure-ends-life", "short-last-stage", "one-stage"]
)
def test_the_schedule_and_the_parts_add_up_to_the_cost(name):
    problem = definition(name)
    result = plan(problem)
    stages = [*result["schedule"], result["last_stage"]]
    times = np.array([0] + [stage["time"] for stage in stages])
    discounts = np.exp(-problem.get("discount_rate", 0) * times)
    failures = [stage["expected_failures"] for stage in stages] @ discounts[:-1]
    replacements = [row["replacement_probability"] for row in stages[:-1]] @ discounts[1:-1]

    assert times[-1] == problem["horizon"]
    assert sum(stage["expected_cost"] for stage in stages) == approx(result["expected_cost"])
    for part, count in {
        "replacement": replacements,
        "repair": failures,
        "failure": failures,
    }.items():
        assert result["cost_parts"][part] == approx(problem["costs"].get(part, 0) * count)


def test_branch_and_bound_proves_limits_best_that_miss_the_bound():
    result = plan(definition(ERRATIC))

    assert (result["optimal"], result["stopped_by"]) == (True, "search_complete")
    assert result["gap"] == approx(result["expected_cost"] / result["lower_bound"] - 1)
    assert warned(result, "No limits are cheaper")


@pytest.mark.parametrize("budget", [0, 1])
def test_a_search_stopped_by_its_budget_does_not_claim_the_optimum(budget):
    result = plan(definition(ERRATIC), node_budget=budget)

    assert not result["optimal"]
    assert (result["stopped_by"], result["nodes"]) == ("node_budget", budget)
    assert warned(result, "cheaper limits may exist")


@pytest.mark.slow
def test_branch_and_bound_finds_what_sweeps_miss_on_erratic_chains():
    random, rescued = np.random.default_rng(3), 0
    for _ in range(150):
        transition = random.dirichlet([0.3] * 3, 3).round(2)
        transition = (transition / transition.sum(axis=1, keepdims=True)).tolist()
        condition = {"log_risk": [0, 0.4, 1.8], "transition": transition}
        problem = definition(ERRATIC, condition=condition, horizon=5)
        swept, searched = plan(problem, node_budget=0), plan(problem)
        if searched["expected_cost"] < swept["expected_cost"] * (1 - 1e-9) and rescued < 2:
            rescued += 1
            assert searched["expected_cost"] == approx(Tree(problem).best_limits_cost(), rel=1e-9)
    assert rescued == 2


def test_above_a_hundred_stages_thoroughness_is_on_request_and_labelled():
    short, long = (definition("weekly-for-a-year", horizon=stages) for stages in (100, 101))

    assert (plan(short)["nodes"], plan(long)["nodes"]) == (1000, 0)
    assert plan(long, node_budget=7)["nodes"] == 7
    assert plan(short, node_budget=0)["savings"]["single_limit"]["search"] == "exact"
    assert plan(long)["savings"]["fixed_age"]["search"] == "best found"


@pytest.mark.parametrize("name", ["weekly-for-ten-years", "daily-for-a-year-with-failures"])
def test_the_sampled_simpler_policies_are_close_to_the_exact_ones(name, monkeypatch):
    model = ScenarioTree(parse_problem("control_limits", definition(name)).definition)
    sampled = simple_rules.simple_rules(model)
    monkeypatch.setattr(simple_rules, "SHORT_HORIZON", 1000)
    exact = simple_rules.simple_rules(model)

    assert sampled.fixed_age.cost == approx(exact.fixed_age.cost, rel=1e-4)
    assert sampled.single_limit.cost == approx(exact.single_limit.cost, rel=1e-4)


@pytest.mark.parametrize("method", ["dp", "ga"])
def test_a_search_out_of_time_returns_a_priced_plan_and_says_so(method):
    problem = definition(ERRATIC)

    result = parse_problem("control_limits", problem, method).solve(
        Progress(out_of_time=lambda: True)
    )

    assert result.cut_short
    assert not result.optimal
    assert result.expected_cost == approx(Tree(problem).cost_of_limits(result.control_limits))


@pytest.mark.parametrize("method", ["dp", "ga"])
def test_progress_only_rises(method):
    shares, problem = [], definition(ERRATIC, horizon=12, start={"age": 1.5})

    parse_problem("control_limits", problem, method).solve(Progress(shares.append))

    assert 0 <= shares[0] < shares[-1] <= 1
    assert np.diff(shares).min() > -1e-12


@pytest.mark.parametrize("features", FEATURES[::5], ids=feature_id)
def test_a_stored_result_tells_whether_a_unit_is_over_its_limit(features):
    for problem in random_problems(features, 8, stages=(5,)):
        parsed = parse_problem("control_limits", problem)
        stored = parsed.method.result.model_validate(plan(problem))

        rule = assess(parsed.definition.model_dump(), stored)
        cost = Tree(problem).cost(lambda stage, *unit, rule=rule: rule.over(stage + 1, *unit))

        assert cost == approx(stored.expected_cost, rel=1e-9)


def test_a_hazard_equal_to_its_limit_is_kept_despite_rounding():
    # The hazard at the first inspection is 2 * 0.1 / 0.1**2 = 20, and at the second 40.
    problem = definition("decimal-interval", hazard={"shape": 2, "scale": 0.1})
    problem["condition"] = {"log_risk": [0], "transition": [[1]]}
    for limit, replaced in [(20, 0), (20 * (1 - 1e-13), 0), (20 * (1 - 1e-10), 1)]:
        result = plan(problem, "evaluate", control_limits=[limit, None])

        assert result["schedule"][0]["replacement_probability"] == replaced


def test_a_limit_of_zero_replaces_even_where_the_hazard_underflows():
    problem = definition("paper-1", hazard={"shape": 90, "scale": 1e9})

    assert plan(problem, "evaluate", control_limits=[0] * 5)["expected_cost"] == approx(25)


@pytest.mark.parametrize(
    "name", ["used-unit", "failure-ends-life", "discounted", "short-last-stage"]
)
def test_simulated_quantiles_are_those_of_a_plain_simulation(name):
    problem = definition(name)
    limits = plan(problem)["control_limits"]
    tree, random = Tree(problem), np.random.default_rng(1)
    costs = np.array([tree.simulate(limits, random) for _ in range(3000)])

    quantiles = plan(problem, "evaluate", control_limits=limits)["cost_quantiles"]

    for name, value in quantiles.items():
        share = int(name[1:]) / 100
        assert np.mean(costs < value - 1e-9) - 0.03 < share < np.mean(costs <= value + 1e-9) + 0.03


def test_a_worn_unit_is_best_replaced_today_and_a_young_one_kept():
    worn, young = (plan(definition("used-unit", start={"age": age})) for age in (9, 0.1))

    assert worn["replace_today"]["cheaper"]
    assert "today would save" in worn["summary"]
    assert not young["replace_today"]["cheaper"]
    assert plan(definition("used-unit", start={"state": 0}))["replace_today"] is None
    assert plan(definition("used-unit", start={"state": 2}))["replace_today"] is not None


def test_warnings_come_only_with_their_causes():
    typed = {"coefficient": 0.5, "transition": [[0.333] * 3] * 3}
    cheap = {"failure": 1, "replacement": 8}

    assert warned(plan(definition("failure-ends-life", interval=6)), "second failure")
    assert warned(plan(definition("failure-ends-life", costs=cheap)), "never pays")
    assert warned(plan(definition("falling-baseline")), "younger")
    assert warned(plan(definition("paper-3", condition=typed)), "sum to 0.999")
    assert warned(plan(definition("one-stage")), "No inspection")
    assert plan(definition("daily-for-a-year-with-failures"))["warnings"] == []


def test_dearer_repairs_replace_more_and_dearer_replacements_less():
    def replacements(replacement, repair):
        result = plan(definition("paper-1", costs={"replacement": replacement, "repair": repair}))
        return sum(row["replacement_probability"] for row in result["schedule"])

    assert replacements(4, 0.1) < replacements(4, 1) < replacements(4, 3)
    assert replacements(20, 3) < replacements(4, 3)


def plan_on(hazard):
    chain = {"log_risk": [0, 1], "transition": [[0.8, 0.2], [0, 1]]}
    given = {"hazard": hazard, "condition": chain, "interval": 2, "horizon": 30}
    costs = {"replacement": 1, "repair": 30}
    return plan(given | {"costs": costs})


def test_a_hazard_that_turns_has_limits_but_no_cut_off_ages():
    result = plan_on({"distribution": "lognormal", "shape": 0.5, "scale": 8})

    assert (result["replaces"], result["best_policy"]) == ("by_hazard", None)
    assert {row["cut_off_ages"] for row in result["schedule"]} == {None}


def test_the_best_policy_tells_apart_the_ages_of_a_period_free_of_failures():
    result = plan_on({"distribution": "weibull3", "shape": 1.5, "scale": 2, "location": 10})

    # Thirty is three whole periods, so a unit goes at the end of each.
    assert result["lower_bound"] == approx(2)
    assert result["best_policy"][4] == [10, 10]
    assert result["best_policy"][0] == [None, None]
