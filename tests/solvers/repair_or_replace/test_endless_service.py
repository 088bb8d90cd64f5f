"""With no horizon and no discount, a verdict is given only where cost rates can give one."""

import pytest

from app.solvers.errors import InvalidInput
from app.solvers.registry import parse_problem
from tests.solvers.repair_or_replace.plants import answer

IMPROVING = {
    "hazard": {"shape": 0.8, "scale": 10},
    "costs": {"replacement": 100, "repair": 20},
    "start": {"age": 5},
}
NO_ANSWER = {
    "minimal repair": {},
    "kijima1": {"repair": {"type": "kijima1", "degree": 0.4}},
    "kijima2 that is minimal": {"repair": {"type": "kijima2", "degree": 1}},
    "only a breakdown to pay": {"costs": {"replacement": 100, "repair": 0, "breakdown": 5}},
    "worse with each failure": {"hazard": {"shape": 0.99, "scale": 10, "count_factor": 1.5}},
    "planned replacement alone": {"actions": ["repair", "preventive"]},
    "age unseen": {"actions": ["repair", "replace"], "information": [], "start": {}},
    "a head start that lasts": {
        "repair": {"type": "kijima1", "degree": 0},
        "start": {"age": 5, "repaired_age": 4},
    },
}


@pytest.mark.parametrize("method", ["dp", "decide", "simulate", "compare"])
@pytest.mark.parametrize("changes", NO_ANSWER.values(), ids=NO_ANSWER)
def test_where_any_repair_would_seem_to_pay_a_horizon_or_discount_is_asked_for(changes, method):
    with pytest.raises(InvalidInput, match=r"`horizon`, or a `discount_rate`") as refusal:
        parse_problem("repair_or_replace", IMPROVING | changes, method)

    assert refusal.value.faults[0].pointer == "#/definition/horizon"


def test_a_stored_policy_gives_no_such_verdict_either():
    with pytest.raises(InvalidInput, match="discount_rate"):
        answer(IMPROVING, "decide", quote=300, policy={})


@pytest.mark.parametrize(
    "changes",
    [
        {"horizon": 50},
        {"discount_rate": 0.01},
        {"quote": {"per_age": 1e-3}},
        {"repair": {"type": "kijima2", "degree": 0.9}},
    ],
)
def test_an_improving_unit_is_not_repaired_at_three_times_the_price_of_a_new_one(changes):
    result = answer(IMPROVING | changes, "decide", quote=300)

    # Its age spares it at most the repairs that a new unit would need to get that old.
    assert 100 < result["repair_limit"] <= 100 + 20 * 0.5**0.8
    assert result["action"] == "replace"


@pytest.mark.parametrize(
    "changes",
    [{"hazard": {"shape": 1, "scale": 10}}, {"costs": {"replacement": 100, "repair": 0}}],
    ids=["a constant hazard", "later repairs are free"],
)
def test_where_age_changes_no_cost_the_limit_is_the_price_of_a_new_unit(changes):
    result = answer(IMPROVING | changes, "decide", quote=300)

    assert (result["action"], result["repair_limit"]) == ("replace", pytest.approx(100))


@pytest.mark.parametrize("limits", [{}, {"repair_limit": 50}], ids=["none", "never reached"])
def test_limits_that_never_replace_an_improving_unit_have_no_rate_to_simulate(limits):
    with pytest.raises(InvalidInput, match="falls for ever"):
        answer(IMPROVING, "simulate", limits=limits, samples=100)


def test_limits_that_do_replace_it_are_simulated():
    result = answer(IMPROVING, "simulate", limits={"preventive_age": 10}, samples=500)

    # A cycle of 10 holds one failure on average.
    assert result["cost_rate"] == pytest.approx(12, abs=4 * result["standard_error"])
