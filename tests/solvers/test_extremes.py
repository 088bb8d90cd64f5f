"""Numbers at the ends of their fields give a result or a refusal, and units change no answer."""

import copy
import re

import pytest

from app.solvers.errors import InvalidInput
from app.solvers.registry import KINDS, parse_problem, solve
from tests.solvers.extremes import extreme_job, rescale

SLOW = ("tune", "compare", "sensitivity")  # Each repeats the solves of another method.
METHODS = [(k.name, m.name) for k in KINDS.values() for m in k.methods if m.name not in SLOW]
TIMED = ["control_limits", "long_run_limit", "hazard_fit", "load_sharing", "repair_or_replace"]


@pytest.mark.parametrize(("kind", "method"), METHODS)
def test_extreme_numbers_give_a_result_or_a_refusal(kind, method):
    solved = 0
    for seed in range(16):
        try:
            problem = parse_problem(**extreme_job(kind, method, seed))
            if problem.size > (0.3 if method == "select" else 0.05):  # A contest starts at 0.2.
                continue
            result = problem.solve()
        except InvalidInput as error:
            assert error.faults[0].path[0] in ("definition", "options"), seed
            continue
        solved += 1
        outcome = result.outcome()
        assert not outcome or (outcome.cost or 0) >= 0, seed
        assert not re.search(r"\b(nan|inf)\b", " ".join([result.summary, *result.warnings])), seed
    assert solved


@pytest.mark.parametrize("shape", [1.001, 2, 100])
def test_the_widest_ratio_of_costs_gives_the_closed_form_age(shape):
    costs = {"replacement": 1e30, "repair": 1e-30}

    result = solve("long_run_limit", {"hazard": {"shape": shape, "scale": 1e-30}, "costs": costs})

    age = 1e-30 * (1e60 / (shape - 1)) ** (1 / shape)  # Barlow and Hunter (1960).
    assert result.replacement_age_by_state == pytest.approx([age], rel=1e-6, abs=0)


@pytest.mark.parametrize("kind", TIMED)
@pytest.mark.parametrize("unit", [2.0**-70, 2.0**70], ids=["huge", "tiny"])
def test_the_unit_of_time_changes_no_cost(kind, unit):
    body = copy.deepcopy(KINDS[kind].example_job("likelihood" if kind == "hazard_fit" else None))
    usual = solve(**body).outcome()

    rescale(body["definition"], unit)

    per = unit if usual.measure == "cost_rate" else 1
    assert solve(**body).outcome().cost * per == pytest.approx(usual.cost, rel=1e-6)


@pytest.mark.parametrize("unit", [1e-21, 1e21])
def test_a_decimal_unit_of_time_changes_no_cost_of_a_contest(unit):
    """A contest tries ages of three digits, so other units give it other ages to try."""
    body = copy.deepcopy(KINDS["hazard_fit"].example_job("select"))
    usual = solve(**body).outcome()

    rescale(body["definition"], unit)

    assert solve(**body).outcome().cost * unit == pytest.approx(usual.cost, rel=1e-6)
