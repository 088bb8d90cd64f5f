"""A decision at a failure, and a run of the user's own limits."""

import math

import numpy as np
import pytest

from app.core.progress import Progress
from app.solvers.registry import parse_problem
from tests.solvers.repair_or_replace.plants import answer, look_up

PUMP = {
    "hazard": {"shape": 2.2, "scale": 50, "count_factor": 1.1},
    "repair": {"type": "kijima2", "degree": 0.6},
    "costs": {"replacement": 100, "repair": 30, "breakdown": 40},
    "quote": {"distribution": "lognormal", "cv": 0.5, "per_age": 0.1, "count_factor": 1.2},
    "count_cap": 3,
}
USED = {"age": 40, "repaired_age": 15, "failures": 1}
MINIMAL = {"hazard": {"shape": 2, "scale": 10}, "costs": {"replacement": 9, "repair": 4}}


@pytest.mark.parametrize(("kind", "mended"), [("kijima1", 30), ("kijima2", 24)])
@pytest.mark.parametrize("criterion", [{"horizon": 120}, {"discount_rate": 0.01}])
def test_the_limit_is_what_makes_both_actions_cost_the_same(kind, mended, criterion):
    definition = PUMP | criterion | {"repair": {"type": kind, "degree": 0.6}}
    new = answer(definition)
    repaired = {"age": mended, "repaired_age": mended, "failures": 2}
    after_repair = answer(definition | {"start": repaired})["expected_cost"]

    decision = answer(definition | {"start": USED}, "decide", quote=5)

    limit = 100 + new["expected_cost"] - after_repair
    assert decision["repair_limit"] == pytest.approx(limit, abs=0.05)
    assert (decision["action"], decision["saving"]) == ("repair", decision["repair_limit"] - 5)
    assert decision["expected_cost"] == pytest.approx(45 + after_repair, rel=2e-4)
    table = new["policy"]["repair_limit"]
    state = np.array([[120.0], [mended if table["age_at"] == "restart" else 40]])
    assert look_up(table, [1], *state, jumps=False) == pytest.approx([limit], abs=0.2)


def test_without_a_quote_its_mean_in_that_state_is_judged():
    decision = answer(PUMP | {"start": USED}, "decide")

    assert decision["quote"] == pytest.approx((30 + 0.1 * 40) * 1.2)
    assert decision["saving"] == abs(decision["repair_limit"] - decision["quote"])


def test_a_worn_out_unit_is_not_worth_a_free_repair():
    costs = {"replacement": 9, "repair": 4, "breakdown": 30}
    worn = {"costs": costs, "actions": ["repair", "replace"], "start": {"age": 40}}

    decision = answer(MINIMAL | worn, "decide", quote=0)

    assert decision["action"] == "replace"
    assert decision["saving"] == -decision["repair_limit"] > 0


def test_without_age_the_decision_turns_at_the_nth_failure():
    definition = PUMP | {"actions": ["repair", "replace"], "information": []}
    definition |= {"costs": {"replacement": 300, "repair": 30}, "repair": {"type": "minimal"}}
    nth = answer(definition)["replace_at_failure"]

    actions = [
        answer(definition | {"start": {"failures": n}}, "decide")["action"] for n in range(nth)
    ]

    assert nth > 2
    assert actions == ["repair"] * (nth - 1) + ["replace"]


@pytest.mark.parametrize("action", ["repair", "replace"])
def test_the_only_action_is_taken_at_any_quote(action):
    decision = answer(PUMP | {"actions": [action, "preventive"], "start": USED}, "decide", quote=90)

    assert (decision["action"], decision["repair_limit"], decision["saving"]) == (
        action,
        None,
        None,
    )


def test_a_preventive_age_of_ones_own_gives_poisson_repairs():
    limits = {"preventive_age": 20}

    result = answer(MINIMAL | {"horizon": 50}, "simulate", limits=limits, samples=40_000)

    assert result["counts"] == {"repair": pytest.approx(9, rel=0.01), "replace": 0, "preventive": 2}
    assert result["standard_error"] == pytest.approx(4 * 3 / 200, rel=0.02)
    assert result["cost_quantiles"]["p50"] == 18 + 4 * 9
    assert sum(result["cost_parts"].values()) == pytest.approx(result["expected_cost"])


@pytest.mark.parametrize(
    ("limits", "rate"),
    [
        ({"replace_at_failure": 3}, (2 * 4 + 9) * 2 / (10 * math.gamma(3.5))),
        ({"replace_from_age": 0}, 9 / (10 * math.gamma(1.5))),
        # Replacing at the share 1/e of failures thins the hazard by as much.
        ({"repair_limit": 4}, (4 * (math.e - 2) + 9) / (10 * math.gamma(1.5) * math.exp(0.5))),
    ],
)
def test_limits_of_ones_own_cost_what_the_formula_says(limits, rate):
    result = answer(MINIMAL | {"quote": {"distribution": "exponential"}}, "simulate", limits=limits)

    assert result["cost_rate"] == pytest.approx(rate, abs=4 * result["standard_error"])
    assert sum(result["cost_parts"].values()) == pytest.approx(result["cost_rate"])


def test_the_best_policy_is_simulated_by_default_and_the_seed_fixes_the_result():
    definition = PUMP | {"horizon": 150, "start": USED}

    first, again, other = (answer(definition, "simulate", seed=seed) for seed in (1, 1, 2))

    assert first == again != other
    expected = answer(definition)["expected_cost"]
    assert first["expected_cost"] == pytest.approx(expected, abs=4 * first["standard_error"])


@pytest.mark.parametrize("method", ["dp", "decide", "simulate", "compare"])
def test_running_out_of_time_is_said(method):
    problem = parse_problem("repair_or_replace", PUMP, method, {"tolerance": 1e-8})

    result = problem.solve(Progress(out_of_time=lambda: True))

    assert result.cut_short
    assert "time limit" in result.warnings[0]


def test_the_tables_carry_the_plan_of_a_unit_that_is_between_kijima1_repairs():
    # A repair would take this unit back to nearly new, unlike one that restarted at its age.
    definition = PUMP | {
        "repair": {"type": "kijima1", "degree": 0},
        "costs": {"replacement": 100, "repair": 60, "breakdown": 150},
        "actions": ["repair", "preventive"],
        "horizon": 30,
        "start": {"age": 28, "repaired_age": 1},
    }
    result = answer(definition)

    rerun = answer(definition, "simulate", policy=result["policy"])

    assert result["policy"]["start"] == {"preventive_age": result["preventive_age"]}
    error = 4 * rerun["standard_error"]
    assert rerun["expected_cost"] == pytest.approx(result["expected_cost"], abs=error)
