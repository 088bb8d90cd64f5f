"""What is refused names its place and its cause."""

import pytest

from app.solvers.errors import InvalidInput
from app.solvers.registry import solve

UNIT = {"hazard": {"shape": 2, "scale": 10}, "costs": {"replacement": 9, "repair": 4}}
BLIND = {"information": ["quote"], "actions": ["repair", "replace"]}
TABLE = {"age": [0, 1], "age_at": "restart", "values": [[[1, 2]]]}


def fault_of(changes, method="dp", options=None):
    with pytest.raises(InvalidInput) as refusal:
        solve("repair_or_replace", UNIT | changes, method, options)
    return str(refusal.value.faults[0])


@pytest.mark.parametrize(
    ("changes", "place", "cause"),
    [
        (BLIND | {"horizon": 5}, "horizon", "clock"),
        ({"information": []}, "actions", "goes by age"),
        (BLIND | {"start": {"age": 1}}, "start.age", "new unit"),
        (BLIND | {"start": {"failures": 1}}, "start.failures", "new unit"),
        (BLIND | {"quote": {"per_age": 1}}, "quote.per_age", "betray"),
        ({"actions": ["preventive"]}, "actions", "needs an answer"),
        ({"costs": {"replacement": 9}}, "costs.repair", "mean cost"),
        ({"costs": {"replacement": 0, "repair": 1}}, "costs.replacement", "every instant"),
        ({"repair": {"type": "kijima1"}}, "repair.degree", "share of age"),
        ({"repair": {"degree": 0.5}}, "repair.degree", "minimal"),
        ({"quote": {"distribution": "lognormal"}}, "quote.cv", "needs"),
        ({"quote": {"cv": 0.3}}, "quote.cv", "uniform or lognormal"),
        ({"quote": {"distribution": "uniform", "cv": 0.6}}, "quote.cv", "negative"),
        ({"quote": {"distribution": "empirical", "values": [0]}}, "quote.values", "above 0"),
        ({"quote": {"count_factor": 50}}, "quote.count_factor", "compounds"),
        ({"start": {"age": 1, "repaired_age": 2}}, "start.repaired_age", "above"),
        ({"start": {"age": 1e20}}, "start.age", "same unit"),
        ({"discount_rate": 1e9}, "discount_rate", "same unit"),
        ({"horizon": 1e9}, "horizon", "too long"),
        ({"horizon": 1e-20}, "horizon", "same unit"),
    ],
)
def test_a_definition_that_cannot_be_solved_is_refused(changes, place, cause):
    fault = fault_of(changes)

    assert fault.startswith(f"definition.{place}: ")
    assert cause in fault


@pytest.mark.parametrize(
    ("changes", "options", "place"),
    [
        (BLIND, {"limits": {"preventive_age": 3}}, "options.limits.preventive_age"),
        (BLIND, {"limits": {"replace_from_age": 3}}, "options.limits.replace_from_age"),
        (BLIND, {"policy": {"repair_limit": TABLE}}, "options.policy.repair_limit"),
        ({"information": ["age"]}, {"limits": {"repair_limit": 3}}, "options.limits.repair_limit"),
        ({"actions": ["repair"]}, {"limits": {"repair_limit": 3}}, "options.limits.repair_limit"),
        ({}, {"limits": {}, "policy": {}}, "options.policy"),
        ({"horizon": 5}, {"period": 3}, "options.period"),
        ({}, {"limits": {}}, "definition.horizon"),
        ({"actions": ["repair"]}, {}, "definition.horizon"),
        (
            {},
            {"policy": {"repair_limit": TABLE | {"age": [1, 1]}}},
            "options.policy.repair_limit.age",
        ),
        (
            {},
            {"policy": {"repair_limit": TABLE | {"age": [1]}}},
            "options.policy.repair_limit.values",
        ),
    ],
)
def test_a_simulation_that_makes_no_sense_is_refused(changes, options, place):
    assert fault_of(changes, "simulate", options).startswith(f"{place}: ")
