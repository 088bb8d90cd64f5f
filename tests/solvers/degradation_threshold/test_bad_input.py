"""What is refused, where the fault is said to be, and that nothing accepted breaks the solver."""

import numpy as np
import pytest

from app.core.validation import located_at
from app.solvers.degradation_threshold.kind import KIND
from app.solvers.errors import InvalidInput
from app.solvers.registry import parse_problem
from tests.solvers.degradation_threshold.problems import COSTS, PRIOR, body

UNIT = {"times": [1, 2, 3], "values": [1, 3, 4]}
PAIR = {"times": [1, 2], "values": [1, 3]}
PRICED = {"horizon": 2, "costs": COSTS}


def past(*units):
    return body(prior=None, history=list(units))


def given(paths, method="full", **more):
    return body(method, scenarios={"paths": paths, **more}, **PRICED)


FAULTS = [
    ("definition/failure_level", body(offset=10)),
    ("definition/prior", body(prior=None)),
    ("definition/prior", body(prior=None, readings=UNIT, scenarios={"paths": [[1, 2]]}, **PRICED)),
    ("definition/prior/noise_variance", body(prior={**PRIOR, "noise_variance": 0})),
    ("definition/readings/values/0", body(readings=UNIT, offset=1)),
    ("definition/readings/values", body(readings={**UNIT, "values": [1]})),
    ("definition/readings/times/2", body(readings={**UNIT, "times": [1, 2, 2]})),
    ("definition/readings/times/0", body(readings={**UNIT, "times": [-1, 2, 3]})),
    ("definition/history", body(history=[UNIT, UNIT])),
    ("definition/history", past(UNIT)),
    ("definition/history", past(PAIR, PAIR)),
    ("definition/history", past(PAIR, {"times": [0.1, 0.2, 0.3], "values": [1.1, 3.3, 9.9]})),
    ("definition/history", past(UNIT, {**UNIT, "times": [0, 1e-310, 2e-310]})),
    ("definition/history/1/times", past(UNIT, {"times": [1], "values": [1]})),
    ("definition/history/1/times/1", past(UNIT, {**UNIT, "times": [2, 1, 3]})),
    (
        "definition/history/1/values/2",
        body(prior=None, offset=0.9, history=[UNIT, {**UNIT, "values": [1, 2, 0.5]}]),
    ),
    ("definition/horizon", body(costs=COSTS)),
    ("definition/horizon", body(costs=COSTS, horizon=0.5)),
    ("definition/horizon", body(costs=COSTS, horizon=10_001)),
    ("definition/horizon", body(costs=COSTS, horizon=1e30, interval=1e-300)),
    ("definition/costs/failure", body(horizon=2, costs={**COSTS, "failure": 0})),
    ("definition/costs", body("output_reduction")),
    ("definition/costs", body(prior=None, scenarios={"paths": [[1, 2]]})),
    ("definition/scenarios/paths/1", given([[1, 2], [1, 2, 3]])),
    ("definition/scenarios/paths/1/0", given([[1, 2], [0, 2]])),
    ("definition/scenarios/paths", given([[1, 2]] * 5_001, "forward_selection")),
    ("definition/scenarios/weights", given([[1, 2]] * 2, weights=[1])),
    ("definition/scenarios/weights", given([[1, 2]] * 2_000, weights=[0.0001] * 2_000)),
    ("definition/scenarios/weights/1", given([[1, 2]] * 2, weights=[1, 0])),
    ("options/samples", body("forward_selection", {"samples": 5_001}, **PRICED)),
    ("options/samples", body("full", {"samples": 10**9}, **PRICED)),
    ("options/samples", body("full", {"samples": 10**5}, horizon=10_000, costs=COSTS)),
    ("options/threshold", body("evaluate", **PRICED)),
    ("options/threshold", body("evaluate", {"threshold": 0}, **PRICED)),
    ("options/threshold", body("evaluate", {"threshold": 10.1}, **PRICED)),
    ("options/quantiles/1", body("full", {"quantiles": [0.5, 0.025]})),
    ("options/quantiles/0", body("full", {"quantiles": [50]})),
]


@pytest.mark.parametrize(("place", "job"), FAULTS, ids=[place for place, _ in FAULTS])
def test_bad_input_is_refused_at_its_place_before_solving(place, job):
    with pytest.raises(InvalidInput) as refusal:
        parse_problem(**job)

    assert refusal.value.faults[0].pointer == f"#/{place}"


@pytest.mark.parametrize(
    ("place", "fields"),
    [
        ("#/horizon", {"costs": COSTS}),
        ("#/window", {"window": 0}),
        ("#/prior", {"prior": PRIOR}),
        ("#/observed_until", {"observed_from": "2024-02-01", "observed_until": "2024-01-01"}),
    ],
)
def test_the_form_on_records_is_checked_before_any_record_is_read(place, fields):
    sound = {"asset_type": "fan", "signal": "rms", "failure_level": 9, "interval": 1, "window": 5}
    assert KIND.on_records.model_validate(sound).window == 5

    with pytest.raises(InvalidInput) as refusal, located_at():
        KIND.on_records.model_validate(sound | fields)

    assert refusal.value.faults[0].pointer == place


def extreme_job(seed):
    random = np.random.default_rng(seed)

    def size():
        return float(random.choice([5e-324, 1e-300, 1e-50, 1e-9, 0.3, 1, 7, 1e9, 1e29]))

    def signed():
        return size() * int(random.integers(-1, 2))

    def unit():
        times = sorted({abs(signed()) for _ in range(random.integers(1, 6))})
        return {"times": times, "values": [max(offset + size(), level / 2) for _ in times]}

    offset, interval = signed(), size()
    level = offset + size()
    prior = {name: signed() if name.endswith("mean") else size() for name in PRIOR}
    model = {"prior": prior} if seed % 3 else {"prior": None, "history": [unit(), unit()]}
    method = ["full", "evaluate", "output_reduction", "forward_selection"][seed % 4]
    options = {"samples": 9} | ({"threshold": level} if method == "evaluate" else {})
    return body(
        method,
        options,
        **model,
        offset=offset,
        failure_level=level,
        interval=interval,
        horizon=3 * interval,
        costs={"replacement": size(), "failure": size()},
        readings=unit(),
    )


@pytest.mark.slow
def test_extreme_numbers_are_refused_or_give_a_finite_answer():
    answered = 0
    for seed in range(1_000):
        try:
            problem = parse_problem(**extreme_job(seed))
        except InvalidInput:
            continue

        result = problem.solve()

        answered += 1
        sign, best = problem.definition.path.sign, problem.definition.best_signal
        assert sign * best < sign * result.threshold <= sign * problem.definition.failure_level
        assert 0 <= result.failure_probability_next <= 1
        assert result.expected_cost >= 0
    assert answered > 100
