"""What is refused, and that what is accepted gets finite figures."""

import pytest

from app.solvers.errors import InvalidInput
from app.solvers.registry import parse_problem
from tests.solvers.load_sharing.problems import WEARS_FASTER, component, evaluate, search, system

THREE_STATES = {"coefficient": 0.5, "transition": [[0.8, 0.2, 0], [0, 0.8, 0.2], [0, 0, 1]]}
FIRST = "definition.groups.0.components.0"


def refusal(definition, method=None, **options):
    with pytest.raises(InvalidInput) as caught:
        parse_problem("load_sharing", definition, method, options)
    return str(caught.value)


def with_condition(**condition):
    return system(component(condition={"log_risk": [0, 1], **condition}))


def loaded(*components, **group):
    definition = system(*components)
    definition["groups"][0].update(group)
    return definition


@pytest.mark.parametrize(
    ("definition", "place", "words"),
    [
        (system(required=3), "definition.groups.0.required", "from 1 to 2"),
        (system(component(count=5), component(count=4)), "groups.0.components", "at most 8"),
        (
            system(component(), component(condition=THREE_STATES)),
            "definition.groups.0.components.1.condition",
            "3 here and 2",
        ),
        (with_condition(), f"{FIRST}.condition.transition", "either"),
        (
            with_condition(transition=WEARS_FASTER[0], transition_by_neighbour=WEARS_FASTER),
            f"{FIRST}.condition.transition",
            "either",
        ),
        (
            with_condition(transition_by_neighbour=WEARS_FASTER[:1]),
            f"{FIRST}.condition.transition_by_neighbour",
            "give 2 matrices",
        ),
        (
            with_condition(transition_by_neighbour=[WEARS_FASTER[0], [[0.5, 0.4], [0, 1]]]),
            f"{FIRST}.condition.transition_by_neighbour.1.0",
            "sum to 0.9",
        ),
        (system(component(start={"state": 2})), f"{FIRST}.start.state", "from 0 to 1"),
        (
            system(component(costs={"failure": 9, "replacement": 1})),
            f"{FIRST}.costs.failure",
            "no such field",
        ),
        (system(component(80, 1e-3)), f"{FIRST}.hazard", "unit of `horizon`"),
        (loaded(load=1e30, load_exponent=9), "definition.groups.0.load", "beyond 1e100"),
        (system(horizon=1e9), "definition.horizon", "the most is 2,000"),
        (system(min_reliability=99), "definition.min_reliability", "less than or equal to 1"),
    ],
)
def test_bad_input_is_refused_with_its_place_and_cause(definition, place, words):
    message = refusal(definition)

    assert f"{place}: " in message
    assert words in message


@pytest.mark.parametrize(("count", "most"), [(2, 98), (3, 24), (4, 8)])
def test_the_exact_engine_is_refused_one_stage_beyond_its_size(count, most):
    group = component(count=count, condition=THREE_STATES)

    parse_problem("load_sharing", system(group, horizon=most), options={"engine": "exact"})

    message = refusal(system(group, horizon=most + 1), engine="exact")
    assert message.startswith("options.engine: ")
    assert f"at most {most}." in message


def test_the_exact_engine_is_refused_for_too_many_joint_states():
    definition = system(component(count=7, condition=THREE_STATES), horizon=1)

    assert "2,187 combinations" in refusal(definition, engine="exact")


def test_the_worst_basis_is_never_simulated():
    small = system(reliability_basis="worst")
    large = system(component(count=8), reliability_basis="worst")

    assert "cannot find the worst" in refusal(small, engine="simulation")
    assert refusal(large).startswith("definition.reliability_basis: ")


def test_evaluate_needs_a_limit():
    assert "options.control_limit: This field is required" in refusal(system(), "evaluate")


def test_rounded_probabilities_are_scaled_with_a_warning():
    result = search(with_condition(transition=[[0.667, 0.334], [0, 1]]))

    assert "groups.0.components.0.condition.transition sum to 1.001" in result["warnings"][0]


@pytest.mark.parametrize("engine", ["exact", "simulation"])
@pytest.mark.parametrize(
    "definition",
    [
        system(component(0.01), component(100, 5)),
        system(component(scale=1e30, count=2), min_reliability=1),
        system(component(scale=1e-30, count=2), min_reliability=0.5),
        system(component(start={"age": 1e30}), component(0.2, start={"age": 5e-324})),
        system(component(0.5), component(), interval=1e-300, horizon=3e-300),
        system(interval=1e30, horizon=1e-3),
        system(component(count=2, condition={**THREE_STATES, "coefficient": 100})),
        system(component(count=2, condition={**THREE_STATES, "coefficient": -100})),
        system(component(count=2, costs={"repair": 0, "replacement": 0}), discount_rate=1e30),
        loaded(component(count=3), load_exponent=100),
        loaded(load=1e-30),
    ],
)
def test_extreme_input_gets_figures_in_range(definition, engine):
    options = {"engine": engine, "samples": 20}

    for result in [search(definition, **options), evaluate(definition, 1e308, **options)]:
        assert result["expected_cost"] >= 0
        assert all(0 <= row["unreliability"] <= 1 for row in result["schedule"])
