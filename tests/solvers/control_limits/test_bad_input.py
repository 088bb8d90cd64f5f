"""What is refused, where the fault is said to be, and that all else gets a finite answer."""

import numpy as np
import pytest

from app.solvers.errors import InvalidInput
from app.solvers.registry import parse_problem
from tests.solvers.control_limits.problems import definition, plan

STEEP = {"shape": 100, "scale": 1}
MANY_STATES = {"coefficient": 0.01, "transition": np.eye(100).tolist()}


def place_of_fault(changes, method="dp", **options):
    with pytest.raises(InvalidInput) as refusal:
        parse_problem("control_limits", definition("paper-1", **changes), method, options)
    return ".".join(map(str, refusal.value.faults[0].path))


@pytest.mark.parametrize(
    ("changes", "place"),
    [
        ({"horizon": 1e12}, "horizon"),
        ({"interval": 5e-324}, "horizon"),
        ({"horizon": 5001, "condition": MANY_STATES}, "horizon"),
        ({"horizon": float("nan")}, "horizon"),
        ({"horizn": 6}, "horizn"),
        ({"start": {"state": 2}}, "start.state"),
        ({"costs": {"replacement": 1}}, "costs.repair"),
        ({"hazard": {"shape": 100, "scale": 1e-4}}, "hazard"),
        ({"hazard": {"shape": 0.01, "scale": 1}, "interval": 1e-300, "horizon": 1e-299}, "hazard"),
        ({"hazard": STEEP, "horizon": 2000}, "horizon"),
        ({"hazard": STEEP, "horizon": 250, "costs": {"replacement": 1, "repair": 1e30}}, "horizon"),
        ({"hazard": STEEP, "start": {"age": 1e4}}, "start.age"),
        ({"condition": {"log_risk": [800], "transition": [[1]]}}, "condition.log_risk"),
    ],
)
def test_a_bad_definition_is_refused_at_its_field(changes, place):
    assert place_of_fault(changes) == f"definition.{place}"


@pytest.mark.parametrize(
    ("horizon", "method", "options", "place"),
    [
        (6, "evaluate", {}, "options.control_limits"),
        (6, "evaluate", {"control_limits": [1] * 6}, "options.control_limits"),
        (2, "evaluate", {"control_limits": [-1]}, "options.control_limits.0"),
        (6, "ga", {"min_children": 61}, "options.min_children"),
        (900, "ga", {"population": 10_000}, "options.population"),
        (1001, "ga", {}, "definition.horizon"),
        (1001, "tune", {}, "definition.horizon"),
        (5000, "dp", {"node_budget": 1}, "options.node_budget"),
    ],
)
def test_options_that_do_not_suit_the_definition_are_refused(horizon, method, options, place):
    assert place_of_fault({"horizon": horizon}, method, **options) == place


def extreme_problems(count):
    random = np.random.default_rng(0)

    def pick(*values):
        return values[random.integers(len(values))]

    for _ in range(count):
        interval = pick(1e-300, 1e-9, 1, 1, 1, 1e28)
        yield {
            "hazard": {
                "shape": pick(0.01, 0.5, 1 - 1e-13, 1, 1 + 1e-11, 3, 100),
                "scale": pick(1e-300, 1e-3, 1, 5, 1e30),
            },
            "condition": {
                "log_risk": [pick(-200, 0, 1, 200) for _ in range(2)],
                "transition": [pick([1, 0], [0, 1], [0.5, 0.5], [1, 1e-300]) for _ in range(2)],
            },
            "interval": interval,
            "horizon": interval * pick(1e-12, 1, 2 + 1e-8, 7),
            "costs": {
                "replacement": pick(0, 1e-300, 1, 1e30),
                pick("repair", "failure"): pick(0, 1e-300, 3, 1e30),
            },
            "exposure": pick("start", "end"),
            "discount_rate": pick(0, 0, 0.1, 1e30),
            "start": {"age": pick(0, 1e-300, 2, 1e30)},
        }


def test_extreme_numbers_are_refused_or_answered_consistently():
    answered = 0
    for problem in extreme_problems(400):
        try:
            parse_problem("control_limits", problem)
        except InvalidInput:
            continue
        best = plan(problem)
        always = [0] * len(best["control_limits"])
        others = [
            plan(problem, "evaluate", control_limits=always, samples=100),
            plan(problem, "ga", iterations=1, population=4),
        ]
        for other in [*others, best["savings"]["single_limit"]]:
            assert best["expected_cost"] <= other["expected_cost"] * (1 + 1e-9) + 1e-250, problem
        answered += 1
    assert answered > 200
