"""The long-run policy, against closed forms, enumeration and simulation."""

import itertools
import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

from app.solvers.errors import InvalidInput
from app.solvers.long_run_limit.rule import assess
from app.solvers.registry import parse_problem
from tests.reference import assert_meets, case, cases, solved
from tests.solvers.long_run_limit.plain_policy import UnitPolicy

FAILURE = {"replacement": 1, "failure": 6}
REPAIR = {"replacement": 1, "repair": 2}
ERRATIC = {
    "log_risk": [-1, 0.3, 1.8],
    "transition": [[0.7, 0.2, 0.1], [0.3, 0.4, 0.3], [0.1, 0.2, 0.7]],
    "initial": [0.8, 0.2, 0],
}


def body(shape, scale=100, costs=FAILURE, **more):
    definition = {"hazard": {"shape": shape, "scale": scale}, "costs": costs, **more}
    return {"kind": "long_run_limit", "definition": definition}


def in_force(job):
    problem = parse_problem(**job)
    return problem.definition, UnitPolicy.of(problem.definition, problem.solve())


def simulated_cost_rate(definition, unit, lives=200_000):
    """Follow many units at once, asking the policy at each inspection as the service would."""
    random, wear, costs = np.random.default_rng(1), unit.wear, definition.costs
    state = random.choice(wear.states, lives, p=wear.new_unit)
    age, cost, time = 0.0, 0.0, 0.0
    while len(state):
        wait = unit.waits(np.array([age]))[0, state]
        span, so_far = np.minimum(wait, wear.interval), wear.hazard.cumulative(age)
        ends = wait < wear.interval * (1 - 1e-9)
        if costs.ends_life:
            load = so_far + random.exponential(size=len(state)) / wear.risks[state]
            lasts = wear.hazard.scale * load ** (1 / wear.hazard.shape) - age
            fails = lasts < span
            cost += costs.failure * fails.sum() + costs.replacement * (ends & ~fails).sum()
            span, ends = np.minimum(span, lasts), ends | fails
        else:
            load = wear.risks[state] * (wear.hazard.cumulative(age + span) - so_far)
            cost += costs.repair * load.sum() + costs.replacement * ends.sum()
        time, age, state = time + span.sum(), age + wear.interval, state[~ends]
        state = (random.random((len(state), 1)) > wear.transition.cumsum(axis=1)[state]).sum(axis=1)
    return cost / time


@pytest.mark.parametrize("reference", cases("long_run_limit"))
def test_the_reference_case_is_met(reference):
    assert_meets(reference, solved(reference))


@pytest.mark.parametrize("scale", [0.5, 4380.0, 1.6e7], ids=["years", "hours", "seconds"])
def test_the_best_age_is_that_of_a_direct_search_in_any_unit(scale):
    def cost_rate(age):
        return (6 - 5 * math.exp(-(age**2.5))) / quad(lambda t: math.exp(-(t**2.5)), 0, age)[0]

    best = minimize_scalar(cost_rate, bounds=(0.1, 2), options={"xatol": 1e-9})

    result = solved(body(2.5, scale))

    assert result["replacement_age_by_state"] == pytest.approx([best.x * scale], rel=1e-6)
    assert result["cost_rate"] == pytest.approx(best.fun / scale, rel=1e-10)
    for point in result["cost_by_age"]:
        assert point["cost_rate"] * scale == pytest.approx(cost_rate(point["age"] / scale))


@pytest.mark.parametrize("shape", [1.05, 2.5, 40])
def test_states_of_equal_risk_give_the_minimal_repair_age(shape):
    alike = {"log_risk": [0, 0], "transition": [[0.5, 0.5], [0.5, 0.5]]}
    age = 100 * (1 / (2 * (shape - 1))) ** (1 / shape)

    for more in ({}, {"condition": alike, "interval": 7}):
        result = solved(body(shape, costs=REPAIR, **more))

        assert result["replacement_age_by_state"][0] == pytest.approx(age, rel=1e-7)
        assert result["cost_rate"] == pytest.approx(shape / (shape - 1) / age, rel=1e-10)
        assert result["failure_probability"] is None


@pytest.mark.parametrize("costs", [FAILURE, REPAIR], ids=["failure", "repair"])
@pytest.mark.parametrize("seed", range(4))
def test_no_table_of_decisions_is_cheaper(seed, costs):
    random = np.random.default_rng(seed)
    risks, matrix = np.exp([0, random.uniform(0.5, 2)]), random.dirichlet([1, 1], 2)
    slots, length = 5, 0.2
    loads = np.outer(np.diff((length * np.arange(slots + 1)) ** 3), risks)

    def runs(slot, risk):
        start = slot * length
        return quad(lambda t: math.exp(-risk * (t**3 - start**3)), start, start + length)[0]

    times = np.array([[runs(slot, risk) for risk in risks] for slot in range(slots)])

    def cost_rate(table):
        alive, cost, time = np.array([1.0, 0]), 1.0, 0.0
        for slot, keep in enumerate([(1, 1), *np.reshape(table, (-1, 2))]):
            alive = alive * keep
            if "repair" in costs:
                cost, time = cost + 2 * alive @ loads[slot], time + alive.sum() * length
            else:
                cost, time = cost - 5 * alive @ np.expm1(-loads[slot]), time + alive @ times[slot]
                alive = alive * np.exp(-loads[slot])
            alive = alive @ matrix
        return cost / time

    condition = {"log_risk": np.log(risks).tolist(), "transition": matrix.tolist()}
    result = solved(body(3, 1, costs, condition=condition, interval=0.2, replace_at="inspections"))

    best = min(map(cost_rate, itertools.product([0, 1], repeat=2 * (slots - 1))))
    assert result["cost_rate"] == pytest.approx(best, rel=1e-9)
    assert result["solved_by"] == "backward_induction"


@pytest.mark.parametrize("replace_at", ["any_time", "inspections"])
@pytest.mark.parametrize(
    ("shape", "costs"), [(2.2, FAILURE), (1, FAILURE), (0.8, FAILURE), (2.2, REPAIR), (1, REPAIR)]
)
def test_following_the_stored_policy_costs_what_is_reported(shape, costs, replace_at):
    job = body(shape, costs=costs, condition=ERRATIC, interval=20, replace_at=replace_at)
    definition, unit = in_force(job)

    assert not unit.policy.run_to_failure
    assert simulated_cost_rate(definition, unit) == pytest.approx(unit.policy.cost_rate, rel=0.01)


def test_backward_induction_agrees_with_the_fixed_point_when_states_hardly_improve():
    reference = case("long_run_limit", "four-states")
    reference["definition"]["condition"]["transition"][3] = [1e-12, 0, 0, 1 - 1e-12]

    result = solved(reference)

    assert result["solved_by"] == "backward_induction"
    assert_meets(reference, result)


def test_more_freedom_never_costs_more():
    job = body(2.2, condition=ERRATIC, interval=20)
    free = solved(job)
    job["definition"]["replace_at"] = "inspections"
    tied = solved(job)

    assert free["cost_rate"] < tied["cost_rate"] < tied["run_to_failure_cost_rate"]
    for result in (free, tied):
        assert result["cost_rate"] < min(point["cost_rate"] for point in result["cost_by_age"])


def test_the_limit_is_the_lowest_point_of_its_curve():
    result = solved(case("long_run_limit", "four-states"))

    lowest = min(result["cost_by_limit"], key=lambda point: point["cost_rate"])

    assert lowest["control_limit"] == pytest.approx(result["control_limit"])
    assert lowest["cost_rate"] == pytest.approx(result["cost_rate"])


@pytest.mark.parametrize(
    ("shape", "costs", "cost_rate"),
    [
        (1, FAILURE, 0.06),
        (0.5, FAILURE, 0.03),
        (2, {"replacement": 6, "failure": 6}, 0.06 / math.gamma(1.5)),
        (2, {"replacement": 9, "failure": 6}, 0.06 / math.gamma(1.5)),
        (1.001, FAILURE, 0.06 / math.gamma(1 + 1 / 1.001)),
        (1, REPAIR, 0.02),
        (0.7, REPAIR, 0),
    ],
)
@pytest.mark.parametrize("more", [{}, {"interval": 10, "replace_at": "inspections"}])
def test_with_no_best_age_the_answer_is_run_to_failure_with_its_cost(shape, costs, cost_rate, more):
    result = solved(body(shape, costs=costs, **more))

    assert result["run_to_failure"]
    assert (result["replacement_age_by_state"], result["control_limit"]) == ([None], None)
    assert result["cost_rate"] == pytest.approx(cost_rate)
    assert result["summary"].startswith("Run to failure")


def test_a_repaired_unit_that_does_not_age_is_kept_if_its_bad_spells_pass():
    spells = {"log_risk": [0, 1], "transition": [[0.9, 0.1], [0.3, 0.7]]}

    result = solved(body(1, costs=REPAIR, condition=spells, interval=1))

    assert result["run_to_failure"]
    assert result["cost_rate"] == pytest.approx(0.02 * (0.75 + 0.25 * math.e))


def test_below_shape_one_it_is_the_younger_units_that_go():
    _, unit = in_force(body(0.6, condition=ERRATIC, interval=20, replace_at="inspections"))

    assert [unit.replaces(age, 2) for age in (0, 20, 1e6)] == [False, True, False]
    assert "younger unit is replaced" in unit.policy.warnings[0]


def test_a_policy_by_age_alone_judges_a_unit():
    job = body(2.5)
    _, unit = in_force(job)
    limit, rule = unit.policy.replacement_age_by_state[0], assess(job["definition"], unit.policy)

    assert not rule.over(0, limit - 1, 0)
    assert rule.over(0, limit, 0)
    assert rule.measure(0, limit, 0).hazard == pytest.approx(unit.policy.control_limit)
    assert unit.due(limit - 5, 0, within=6).median == pytest.approx(5)
    assert unit.due(limit - 5, 0, within=4).chance == 0


def test_between_inspections_an_inspection_policy_waits_for_the_next():
    _, unit = in_force(body(2.5, interval=10, replace_at="inspections"))
    limit = unit.policy.replacement_age_by_state[0]

    assert unit.due(limit - 3, 0, within=20, next_inspection=3).median == pytest.approx(3)


@pytest.mark.parametrize(
    ("job", "place"),
    [
        (body(2, condition=ERRATIC), "interval"),
        (body(2, replace_at="inspections"), "interval"),
        (body(2, exposure="end"), "exposure"),
        (body(2, costs={"replacement": 0, "failure": 1}), "costs/replacement"),
        (body(2, interval=1e-6, replace_at="inspections"), "interval"),
    ],
)
def test_what_cannot_be_solved_is_refused_at_its_field(job, place):
    with pytest.raises(InvalidInput) as refusal:
        solved(job)
    assert refusal.value.faults[0].pointer == f"#/definition/{place}"


def test_a_unit_that_does_not_age_is_replaced_by_its_state_alone():
    worsens = {"log_risk": [0, 3], "transition": [[0.9, 0.1], [0, 1]]}
    survives = math.exp(-0.1)
    intervals = 1 / (1 - 0.9 * survives)
    cost_rate = (1 + 5 * intervals * (1 - survives)) / (intervals * 100 * (1 - survives))

    result = solved(body(1, condition=worsens, interval=10))

    assert result["cost_rate"] == pytest.approx(cost_rate, rel=1e-9)
    assert result["replacement_age_by_state"] == [None, 0]
    assert result["control_limit"] == pytest.approx(cost_rate / 5)


def test_a_state_that_units_leave_long_before_its_limit_still_has_a_replacement_age():
    fleeting = {"log_risk": [-9, 0], "transition": [[0.5, 0.5], [0, 1]]}

    result = solved(body(2, condition=fleeting, interval=10, replace_at="inspections"))

    crosses = result["cost_rate"] / 5 * 100**2 / 2 * math.exp(9)
    assert crosses <= result["replacement_age_by_state"][0] < crosses + 10
    assert result["control_limit"] is None
