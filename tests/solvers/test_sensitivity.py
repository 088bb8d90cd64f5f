from itertools import pairwise, product

import numpy as np
import pytest

from app.solvers.errors import InvalidInput
from app.solvers.registry import KINDS, parse_problem
from tests.reference import case, solved

PAPER = case("control_limits", "paper-1")["definition"]


def job(grid, definition=PAPER, **options):
    axes = [{"path": path, "values": values} for path, values in grid.items()]
    return {
        "kind": "control_limits",
        "definition": definition,
        "method": "sensitivity",
        "options": {"grid": axes, **options},
    }


def test_each_point_is_the_problem_solved_alone():
    risks, ages = [0.2, 1.5], [0, 2.5]

    points = solved(job({"condition.log_risk.1": risks, "start.age": ages}))["points"]

    for point, (risk, age) in zip(points, product(risks, ages), strict=True):
        changes = {"condition": PAPER["condition"] | {"log_risk": [0, risk]}, "start": {"age": age}}
        alone = solved({"kind": "control_limits", "definition": PAPER | changes})
        assert point["values"] == [risk, age]
        assert point["cost"] == alone["expected_cost"]
        assert point["policy"] == [{"name": "control_limits", "values": alone["control_limits"]}]


@pytest.mark.parametrize(
    ("path", "values", "sooner"),
    [("costs.repair", [0.1, 1, 3], True), ("costs.replacement", [2, 4, 8, 16], False)],
)
def test_the_published_directions_hold_on_the_first_problem(path, values, sooner):
    definition = PAPER | {"costs": {"replacement": 4, "repair": 1}}

    points = solved(job({path: values}, definition))["points"]

    assert all(before["cost"] < after["cost"] for before, after in pairwise(points))
    # The least limit is the hazard from which a unit is first replaced.
    least = [min(np.inf if x is None else x for x in p["policy"][0]["values"]) for p in points]
    assert least == sorted(least, reverse=sooner)
    assert least[0] != least[-1]


def test_a_fixed_policy_is_priced_over_the_grid_and_its_cost_is_linear_in_the_repair():
    limits = {"control_limits": [3, 5, None, 3.5, 7]}

    result = solved(
        job({"costs.repair": [1.5, 2.5, 3.5]}, method="evaluate", method_options=limits)
    )

    low, middle, high = (point["cost"] for point in result["points"])
    assert middle == pytest.approx(
        case("control_limits", "given-limits")["expected"]["expected_cost"]
    )
    assert high - middle == pytest.approx(middle - low)


def test_varying_the_interval_warns_that_the_transitions_are_not_rescaled():
    assert "not rescaled" in solved(job({"interval": [1, 2]}))["warnings"][-1]


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (job({"costs.repiar": [1]}), 'Did you mean "repair"'),
        (job({"condition.log_risk.2": [1]}), "list of 2"),
        (job({"horizon.days": [1]}), "End it there"),
        (job({"exposure": [1]}), "definition.exposure"),
        (job({"costs.repair": [1, -1]}), "At costs.repair = -1: definition.costs.repair"),
        (job({"start.state": [0, 0.5, 1]}), "At start.state = 0.5"),
        (job({"horizon": [6] * 40, "interval": [1] * 40}), "1,600 points"),
        (job({"horizon": [6]}, method="evaluate"), "method_options.control_limits"),
        (job({"horizon": [6]}, method_options={"seed": 1}), "method_options.seed"),
        (job({"horizon": [6]}, method="tune"), "options.method"),
    ],
)
def test_a_bad_study_is_refused_before_it_starts(body, words):
    with pytest.raises(InvalidInput) as refusal:
        parse_problem(**body)

    assert words in str(refusal.value)


def test_every_kind_has_the_method():
    assert all(kind.methods[-1].name == "sensitivity" for kind in KINDS.values())


@pytest.mark.parametrize(
    ("path", "changed"),
    [("tail_rate", {"tail_rate": 0.2}), ("cumulative.0", {"cumulative": [0.2, 1]})],
)
def test_a_hazard_given_as_a_table_can_be_varied(path, changed):
    hazard = {"distribution": "table", "ages": [2, 4], "cumulative": [0.1, 1], "tail_rate": 3}

    [point] = solved(job({f"hazard.{path}": [0.2]}, PAPER | {"hazard": hazard}))["points"]

    alone = solved({"kind": "control_limits", "definition": PAPER | {"hazard": hazard | changed}})
    assert point["cost"] == alone["expected_cost"]


def test_varying_the_interval_of_a_plants_model_is_warned_of_too():
    grid, plant = {"models.gearbox.interval": [360, 720]}, KINDS["forecast"].example

    result = solved(job(grid, plant, method_options={"samples": 0}) | {"kind": "forecast"})

    assert any("not rescaled" in warning for warning in result["warnings"])
