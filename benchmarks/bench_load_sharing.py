"""Load sharing: whole searches, single nodes, and memory.

Components are unlike and have three states. A search's time includes `ignoring_dependence` and
building the result. Its answer is checked against a simulation of the limit that it chose. A
node's time is the mean over ages from 0 to 11 stages, with the call from Python included; its
answer is checked by giving it like components, for which there is a closed form.

The peer is the same search in plain NumPy (`load_sharing_numpy`), without `ignoring_dependence`.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from app.solvers.load_sharing.definition import LoadSharingDefinition
from app.solvers.load_sharing.node import failed_sets, unreliability
from app.solvers.load_sharing.results import LoadSharingEvaluateResult, LoadSharingSearchResult
from app.solvers.registry import solve
from benchmarks import load_sharing_numpy
from benchmarks.measure import (
    Row,
    cpu_seconds,
    faster,
    in_memory,
    in_own_process,
    in_time,
    in_turns,
)

# Components, how many are required, stages, and the target in seconds.
SEARCHES = [(2, 1, 52, 1.5), (3, 2, 24, 4.0), (4, 3, 8, 5.0)]
NODES = [(6, 5, 15e-6), (8, 6, 60e-6)]

BY_NEIGHBOUR = [
    [[0.9, 0.08, 0.02], [0, 0.9, 0.1], [0, 0, 1]],
    [[0.85, 0.11, 0.04], [0, 0.85, 0.15], [0, 0, 1]],
    [[0.75, 0.17, 0.08], [0, 0.75, 0.25], [0, 0, 1]],
]


def problem(size: int, required: int, stages: int) -> dict[str, object]:
    """The definition of a system that needs `required` of its `size` components."""
    components = [
        {
            "hazard": {"shape": 2.1 + 0.2 * index, "scale": 40 + 4 * index},
            "condition": {"log_risk": [0, 0.55, 1.1], "transition_by_neighbour": BY_NEIGHBOUR},
            "costs": {"repair": 30, "replacement": 10 + index},
        }
        for index in range(size)
    ]
    return {
        "interval": 1,
        "horizon": stages,
        "groups": [{"required": required, "components": components}],
        "costs": {"downtime": 30},
        "min_reliability": 0.998,
    }


def search(definition: dict[str, object]) -> LoadSharingSearchResult:
    """Solve `load_sharing` by its default method."""
    result = solve("load_sharing", definition)
    assert isinstance(result, LoadSharingSearchResult)
    return result


def simulation_agrees(definition: dict[str, object], found: LoadSharingSearchResult) -> bool:
    """Whether simulating the limit that was found agrees, within four standard errors."""
    options = {"control_limit": found.control_limit, "engine": "simulation", "samples": 10_000}
    drawn = solve("load_sharing", definition, "evaluate", options)
    assert isinstance(drawn, LoadSharingEvaluateResult)
    cost, lost = 4 * (drawn.standard_error or 0), 4 * (drawn.reliability_standard_error or 0)
    return math.isclose(drawn.expected_cost, found.expected_cost, abs_tol=cost) and math.isclose(
        drawn.unreliability, found.unreliability, abs_tol=lost
    )


def node_row(size: int, required: int, target: float) -> Row:
    """The time for one node's unreliability, checked against the closed form for like units."""
    survivors = size - np.arange(size - required + 1)
    stress = (size / survivors) ** 1.5
    sets, random = failed_sets(size, stress), np.random.default_rng(0)
    shapes = 2.1 + 0.2 * np.arange(size)
    nodes = [
        np.column_stack([shapes, random.integers(12, size=size), risks - shapes * np.log(20)])
        for risks in 0.55 * random.integers(3, size=(500, size))
    ]
    seconds = cpu_seconds(lambda: [unreliability(node, sets, 1.0) for node in nodes]) / len(nodes)

    rates = (survivors * stress).tolist()
    survival = sum(
        math.exp(-rate * 0.1) * math.prod(each / (each - rate) for each in rates if each != rate)
        for rate in rates
    )
    like = unreliability(np.tile([2.1, 0.0, math.log(0.1)], (size, 1)), sets, 1.0)
    agree = math.isclose(like, 1 - survival, rel_tol=1e-8)
    return in_time(f"Load sharing, one node of {required} of {size}", seconds, target, agree)


def all_searches() -> float:
    """Run every search, so that their memory can be measured. Returns the sum of their costs."""
    return sum(search(problem(*size)).expected_cost for *size, _ in SEARCHES)


def run() -> Iterator[Row]:
    """Measure the searches of `load_sharing`, and single nodes."""
    for size, required, stages, target in SEARCHES:
        definition = problem(size, required, stages)
        found = search(definition)
        work = f"Load sharing, {required} of {size}, {stages} stages, {found.limits_tried} limits"
        seconds = cpu_seconds(partial(search, definition), repeats=3)
        yield in_time(work, seconds, target, simulation_agrees(definition, found))
        if size == 2:
            peer = partial(
                load_sharing_numpy.search, LoadSharingDefinition.model_validate(definition)
            )
            agree = np.allclose(peer(), [found.expected_cost, found.unreliability], 1e-7, 0)
            ours, theirs = in_turns(partial(search, definition), peer, rounds=2)
            yield faster(work, ours, "plain NumPy", theirs, 5, agree)
    for size, required, target in NODES:
        yield node_row(size, required, target)
    yield in_memory("Load sharing, those three searches", in_own_process(all_searches)[1], 1000)
