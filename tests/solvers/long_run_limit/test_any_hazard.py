"""Long-run policies on any hazard and prices, against a plain search over short steps of age."""

import numpy as np
import pytest
from pytest import approx

from app.solvers.errors import InvalidInput
from app.solvers.lifetime.hazards import modes_of
from app.solvers.registry import parse_problem
from tests.reference import solved
from tests.solvers.lifetime.test_distributions import SURVIVALS

CHAIN = {"log_risk": [0, 1.5], "transition": [[0.8, 0.2], [0.1, 0.9]]}
COSTS = {"replacement": 1, "failure": 8}
WEAR = {"hazard": {"shape": 3, "scale": 50}, "costs": COSTS}
BATHTUB = SURVIVALS["competing"][0]
EVERYTHING = {
    "costs": COSTS | {"repair": 0.1},
    "repair_hazard": {"shape": 1.6, "scale": 25},
    "discount_rate": 0.004,
    "downtime": {"planned": 0.5, "failure": 3},
}


def best(**definition):
    return solved({"kind": "long_run_limit", "definition": definition})


def by_short_steps(definition, windows=None, steps=100, slots=70):
    """The least cost rate if a unit may go at each of `steps` an interval, or that of `windows`."""
    given = parse_problem("long_run_limit", definition).definition
    wear, costs, rate = given.wear, given.costs, given.discount_rate
    width = 10 / steps
    ages = width * np.arange(steps * slots + 1)
    planned, failed = (
        -np.expm1(-rate * t) / rate if rate else t for _, t in given.downtime or [(0, 0)] * 2
    )
    modes = modes_of(given.hazard) or {"": given.hazard}
    loads = {name: np.diff(each.cumulative(ages)) for name, each in modes.items()}
    load = sum(loads.values())[:, None] * wear.risks + 1e-300
    leaving = load + rate * width
    running = -np.expm1(-leaving) / leaving
    paid = sum(costs.of_mode(name) * own for name, own in loads.items())
    if given.repair_hazard:
        paid = paid + costs.repair * np.diff(given.repair_hazard.cumulative(ages))
    stage = np.stack([paid[:, None] * wear.risks * running, (width + failed * load) * running], 1)
    survival, renew = np.exp(-leaving), np.array([[costs.replacement], [planned]])
    ordered = np.zeros(load.shape, dtype=bool)
    for each in windows or []:
        inside = (each["from_age"] <= ages + width / 2) & (
            ages + width / 2 < (each["until_age"] or 1e9)
        )
        ordered[inside[:-1], each["state"]] = True
    cost_rate = 1.0
    for _ in range(7 if windows is None else 1):
        value = renew + np.zeros(wear.states)
        for step in range(len(load) - 1, -1, -1):
            value = value @ wear.transition.T if (step + 1) % steps == 0 else value
            value = stage[step] + survival[step] * value
            dear = value[0] - cost_rate * value[1] > renew[0] - cost_rate * renew[1]
            value = np.where(
                ordered[step] if windows is not None else dear & (step > 0), renew, value
            )
        cost_rate = np.divide(*(value @ wear.new_unit))
    return cost_rate


@pytest.mark.parametrize("more", [{}, EVERYTHING], ids=["plain", "everything"])
@pytest.mark.parametrize("name", ["lognormal", "modes", "weibull3", "mixture", "table", "gamma"])
def test_the_policy_costs_what_it_says_and_no_other_is_cheaper(name, more):
    definition = {"hazard": SURVIVALS[name][0], "costs": COSTS, "condition": CHAIN, "interval": 10}
    definition |= more

    result = best(**definition)

    assert result["cost_rate"] == approx(by_short_steps(definition, steps=40), rel=2e-3)
    followed = by_short_steps(definition, result["replacement_windows"], steps=40)
    assert result["cost_rate"] == approx(followed, rel=2e-3)


@pytest.mark.parametrize("name", ["table", "mixture", "competing", "loglogistic", "weibull3"])
def test_by_age_alone_every_crossing_and_kink_is_compared(name):
    definition = {"hazard": SURVIVALS[name][0], "costs": COSTS} | EVERYTHING

    assert best(**definition)["cost_rate"] == approx(by_short_steps(definition, steps=40), rel=1e-3)


def test_an_infinite_mean_life_costs_nothing_and_is_warned_of():
    result = best(hazard={"distribution": "loglogistic", "shape": 0.9, "scale": 50}, costs=COSTS)

    assert (result["cost_rate"], result["run_to_failure"], result["cycle_length"]) == (
        0,
        True,
        None,
    )
    assert "mean life is infinite" in result["warnings"][0]


@pytest.mark.parametrize(
    "wear",
    [
        {"hazard": {"distribution": "lognormal", "shape": 0.2, "scale": 100}},
        {
            "hazard": {"shape": 0.95, "scale": 100},
            "condition": {"log_risk": [0, 3], "transition": [[0.9, 0.1], [0, 1]]},
            "interval": 10,
        },
    ],
    ids=["by age", "by state"],
)
def test_repairs_that_die_away_only_in_the_end_need_a_discount_for_a_verdict(wear):
    costs = {"replacement": 1, "repair": 5}

    with pytest.raises(InvalidInput, match=r"^definition\.discount_rate: "):
        best(**wear, costs=costs)
    assert best(**wear, costs=costs, discount_rate=1e-4)["saving"] > 0.3


def test_repairs_that_only_die_away_never_call_for_a_replacement():
    result = best(hazard={"shape": 0.8, "scale": 100}, costs={"replacement": 1, "repair": 5})

    assert (result["cost_rate"], result["run_to_failure"]) == (0, True)
    assert "Do not budget" in result["warnings"][0]


def test_discounted_minimal_repair_of_a_constant_hazard_costs_its_rate():
    hazard, costs = {"distribution": "exponential", "scale": 20}, {"replacement": 1, "repair": 3}

    result = best(hazard=hazard, costs=costs, discount_rate=0.01)

    assert (result["cost_rate"], result["discounted_cost"]) == approx((0.15, 15))


@pytest.mark.parametrize("replace_at", ["any_time", "inspections"])
@pytest.mark.parametrize("condition", [CHAIN, None], ids=["by condition", "by age"])
def test_a_ceiling_is_met_and_true_costs_are_reported(condition, replace_at):
    definition = WEAR | {"condition": condition, "interval": 10, "replace_at": replace_at}

    result = best(**definition, max_failure_probability=0.02)

    least = 0.02 * (1 - 1e-6) if replace_at == "any_time" else 0
    assert least < result["failure_probability"] <= 0.02 < best(**definition)["failure_probability"]
    followed = by_short_steps(definition, result["replacement_windows"], steps=400, slots=8)
    assert result["cost_rate"] == approx(followed, rel=2e-3)


def test_a_ceiling_below_the_early_failures_is_met_by_one_age():
    definition = {"hazard": BATHTUB, "costs": COSTS, "condition": CHAIN, "interval": 10}

    result = best(**definition, max_failure_probability=0.1)

    assert result["failure_probability"] == approx(0.1, rel=1e-6)
    assert result["saving"] < 0


def test_inspections_add_to_the_rate_and_move_no_age():
    free = best(**WEAR, condition=CHAIN, interval=10)

    paid = best(**WEAR | {"costs": COSTS | {"inspection": 5}}, condition=CHAIN, interval=10)

    assert paid["replacement_windows"] == free["replacement_windows"]
    assert paid["cost_rate"] == approx(free["cost_rate"] + 0.5)
    assert paid["run_to_failure_cost_rate"] == free["run_to_failure_cost_rate"]
    assert "Running to failure would cost" in paid["warnings"][0]


REPAIRED = {"costs": {"replacement": 1, "repair": 2}}
STOPS = {"downtime": {"planned": 0, "failure": 3}}
PLAN = {"condition": CHAIN, "interval": 10, "horizon": 50}
TOO_LOW = {"max_failure_probability": 0.001, "interval": 10, "replace_at": "inspections"}


@pytest.mark.parametrize(
    ("changes", "path"),
    [
        ({"costs": COSTS | {"modes": {"seal": 3}}}, "costs.modes.seal"),
        ({"costs": COSTS | {"repair": 1}}, "costs.repair"),
        ({"repair_hazard": WEAR["hazard"]}, "repair_hazard"),
        (REPAIRED | STOPS, "downtime"),
        (REPAIRED | {"max_failure_probability": 0.1}, "max_failure_probability"),
        ({"max_failure_probability": 1}, "max_failure_probability"),
        (TOO_LOW, "max_failure_probability"),
        ({"objective": "availability"}, "downtime"),
        (STOPS | {"objective": "availability"}, "downtime.planned"),
        ({"costs": COSTS | {"inspection": 1}}, "interval"),
        (PLAN | {"costs": COSTS | {"repair": 1}}, "costs.repair"),
        (PLAN | {"costs": COSTS | {"modes": {"seal": 3}}}, "costs.modes"),
    ],
)
def test_prices_that_do_not_go_together_are_refused_at_their_field(changes, path):
    with pytest.raises(InvalidInput) as refusal:
        parse_problem(
            "control_limits" if "horizon" in changes else "long_run_limit", WEAR | changes
        )

    assert ".".join(map(str, refusal.value.faults[0].path)) == f"definition.{path}"
