"""The exact engine and the search, against reference cases, brute force and `control_limits`."""

import copy
import math

import numpy as np
import pytest

from app.core.progress import Progress
from app.solvers.load_sharing.limits import candidate_limits
from app.solvers.registry import parse_problem
from tests.reference import assert_meets, case, cases, solved
from tests.solvers.load_sharing.brute_force import BruteForce, choose, tied, unbeaten
from tests.solvers.load_sharing.problems import component, evaluate, random_system, search, system


def close(value):
    return pytest.approx(value, rel=1e-8, abs=1e-13)


def assert_same(found, priced):
    assert found["control_limit"] == (None if priced.limit == math.inf else close(priced.limit))
    assert found["expected_cost"] == close(priced.cost)
    assert found["unreliability"] == close(priced.unreliability)


@pytest.mark.parametrize("reference", cases("load_sharing"))
def test_the_reference_case_is_met(reference):
    assert_meets(reference, solved(reference))


def test_the_published_reliability_is_reproduced():
    assert round(solved(case("load_sharing", "paper-reliability"))["reliability"], 4) == 0.9804


@pytest.mark.parametrize("seed", range(30))
def test_the_whole_result_equals_brute_force(seed):
    definition = random_system(seed)
    truth = BruteForce(definition)
    priced = truth.price_all()
    points = unbeaten(priced)
    # No floor, one that binds, or one out of reach.
    share = [0, 0.4, 0.9, 1.5][seed % 4]
    allowed = points[0].unreliability ** (1 - share) * points[-1].unreliability ** share
    floor = max(0, 1 - allowed * [2, 1.001, 1.001, 0.999][seed % 4])

    result = search({**definition, "min_reliability": floor})

    winner = choose(priced, floor)
    assert_same(result, winner)
    assert result["feasible"] == (1 - winner.unreliability >= floor)
    assert result["limits_tried"] == len(priced)
    assert result["cost_parts"] == close(winner.parts)
    for row, expected in zip(result["schedule"], winner.stages, strict=True):
        assert {name: row[name] for name in expected} == close(dict(expected))
    weakest = [tied(stage["unreliability"], winner.unreliability) for stage in winner.stages]
    assert result["weakest_stage"] == weakest.index(True) + 1
    assert_same(result["unconstrained"], choose(priced, 0))
    for found, point in zip(result["frontier"], points, strict=True):
        assert_same(found, point)
    claim = choose(BruteForce(definition, independent=True).price_all(), floor)
    ignoring, delivered = result["ignoring_dependence"], truth.price(claim.limit)
    assert_same(ignoring, delivered)
    assert ignoring["claimed_cost"] == close(claim.cost)
    assert ignoring["claimed_reliability"] == close(1 - claim.unreliability)
    assert ignoring["feasible"] == (1 - delivered.unreliability >= floor)


@pytest.mark.parametrize("exposure", ["start", "end"])
@pytest.mark.parametrize("shape", [0.7, 1, 2.6])
@pytest.mark.parametrize("start", [{}, {"age": 3.4, "state": 1}], ids=["new", "used"])
def test_one_component_alone_equals_control_limits(exposure, shape, start):
    unit = {
        "hazard": {"shape": shape, "scale": 9},
        "condition": {
            "log_risk": [0, 0.7, 1.9],
            "transition": [[0.6, 0.3, 0.1], [0.1, 0.6, 0.3], [0, 0, 1]],
            "initial": [0.9, 0.1, 0],
        },
        "costs": {"repair": 14, "replacement": 4},
        "start": start,
    }
    plan = {"interval": 1, "horizon": 11.5, "exposure": exposure, "discount_rate": 0.04}

    ours = search({**plan, "groups": [{"components": [unit]}]})

    body = {"kind": "control_limits", "definition": {**plan, **unit}}
    assert ours["expected_cost"] == close(solved(body)["savings"]["single_limit"]["expected_cost"])
    options = {"control_limits": [ours["control_limit"]] * 11}
    theirs = solved({**body, "method": "evaluate", "options": options})
    assert ours["expected_cost"] == close(theirs["expected_cost"])
    for row, other in zip(ours["schedule"], theirs["schedule"], strict=False):
        assert row["expected_cost"] == close(other["expected_cost"])
        assert row["expected_replacements"] == close(other["replacement_probability"])


def test_a_count_is_the_same_as_listing_each_component():
    counted = search(system(component(count=3), required=2))
    listed = search(system(*[component()] * 3, required=2))

    assert counted["frontier"] == listed["frontier"]


@pytest.mark.parametrize("unit", [1e-6, 8760.0, 3e7])
def test_the_unit_of_time_does_not_matter(unit):
    def in_unit(unit):
        used = component(0.8, 40 * unit, start={"age": 2.5 * unit})
        times = {"interval": unit, "horizon": 5.5 * unit, "discount_rate": 0.02 / unit}
        return search(system(component(scale=7 * unit), used, **times))

    scaled, plain = in_unit(unit), in_unit(1)

    assert scaled["control_limit"] * unit == close(plain["control_limit"])
    assert scaled["expected_cost"] == close(plain["expected_cost"])
    assert scaled["unreliability"] == close(plain["unreliability"])


def test_the_worst_basis_counts_a_node_whose_chance_underflows():
    def with_chance(chance):
        rows = [[1 - chance, chance, 0], [0, 1 - chance, chance], [0, 0, 1]]
        rare = component(count=3, condition={"coefficient": 1, "transition": rows})
        definition = system(rare, exposure="start", reliability_basis="worst")
        return evaluate(definition, None)["unreliability"]

    assert with_chance(1e-200) == with_chance(0.3)
    assert with_chance(0) < with_chance(0.3) / 10


def test_a_hazard_equal_to_the_limit_is_not_above_it():
    ageing = component(2, 10, condition={"log_risk": [0], "transition": [[1]]})

    for age in range(1, 6):
        result = evaluate(system(ageing, horizon=8), age / 50)

        assert result["replacement_ages"][0]["cut_off_ages"] == [age + 1]
        assert result["schedule"][age - 1]["expected_replacements"] == 0
        assert result["schedule"][age]["expected_replacements"] == 1


def test_below_shape_one_the_younger_components_go():
    result = evaluate(system(component(0.5, 4, count=2)), 0.2)

    # The hazard is 0.25 / sqrt(age), and 2.01 times that in state 1.
    assert result["replacement_ages"][0]["replaces"] == "younger"
    assert result["replacement_ages"][0]["cut_off_ages"] == [1, 5]
    assert "younger components" in result["warnings"][0]


def test_hazards_that_differ_only_by_rounding_make_one_candidate():
    alike = system(component(), component(scale=14 * (1 + 1e-12)), interval=0.1, horizon=0.3)

    limits = candidate_limits(parse_problem("load_sharing", alike).definition)

    assert len(limits) == 2 * 2 + 1


def test_a_floor_copied_from_the_frontier_is_met_by_that_point():
    definition = system(component(scale=900, count=3), horizon=5)
    definition["groups"][0]["components"][0]["costs"]["repair"] = 0
    definition["groups"][0]["required"] = 2

    for point in search(definition)["frontier"]:
        result = search({**definition, "min_reliability": point["reliability"]})

        assert result["feasible"]
        assert result["control_limit"] == point["control_limit"]


def test_evaluate_repeats_the_search_without_its_comparisons():
    found = search(system(min_reliability=0.998))

    given = evaluate(system(min_reliability=0.998), found["control_limit"])

    assert given["schedule"] == found["schedule"]
    assert not {"unconstrained", "frontier", "ignoring_dependence"} & given.keys()


@pytest.mark.parametrize("engine", ["exact", "simulation"])
def test_a_search_out_of_time_says_so(engine):
    problem = parse_problem("load_sharing", system(), options={"engine": engine})

    result = problem.solve(Progress(out_of_time=lambda: True))

    assert result.cut_short
    assert result.limits_tried == 2
    assert "Only 2 of the 11 limits" in result.warnings[0]


@pytest.mark.parametrize("engine", ["exact", "simulation"])
def test_progress_only_rises(engine):
    shares = []

    parse_problem("load_sharing", system(), options={"engine": engine}).solve(
        Progress(shares.append)
    )

    assert (np.diff(shares) >= 0).all()
    assert shares[-1] == 1


class TestAFloorOutOfReach:
    def test_a_used_component_is_to_be_replaced_today(self):
        worn = component(name="T1", start={"age": 9, "state": 1})
        definition = system(component(name="T2"), worn, min_reliability=0.999)
        definition["groups"][0]["name"] = "the transformers"

        result = search(definition)

        assert not result["feasible"]
        assert "the transformers in stage 1" in result["summary"]
        assert result["summary"].endswith("T1 is worn, so replace it today.")
        assert search(system(min_reliability=0.999))["feasible"]

    def test_as_many_are_named_as_it_takes(self):
        definition = copy.deepcopy(case("load_sharing", "no-limit-meets-the-floor")["definition"])

        two = search({**definition, "min_reliability": 0.9999})["summary"]
        not_enough = search({**definition, "min_reliability": 0.999999})["summary"]

        assert two.endswith("replace it today, with component 2 of group 1.")
        assert "replace it today" in not_enough
        assert "and also shorten the interval" in not_enough

    def test_new_components_need_a_shorter_interval_or_another_component(self):
        definition = system(min_reliability=0.999)
        definition["groups"].append({"name": "the breaker", "components": [component()]})

        result = search(definition)

        assert (result["control_limit"], result["weakest_group"]) == (0, 1)
        assert result["summary"].endswith("shorten the interval or add a component to the breaker.")

    def test_a_used_component_that_beats_a_new_one_is_not_blamed(self):
        run_in = component(0.5, count=2, start={"age": 9})

        assert "today" not in search(system(run_in, min_reliability=0.99999))["summary"]
