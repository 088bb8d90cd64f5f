"""Degradation thresholds: speed and memory on bearing paths, and accuracy on held-out turbofans.

Every timing is on one thread, compiled and warm, without the fresh paths or the judging of a
reduction. `scenarioreducer` runs its `Fast_forward` with the 2-norm and its numba kernels, on the
transposed view of our paths, which is its faster layout. NumPy draws its normals with its default
generator into an array that already exists.

The turbofans are NASA's simulated C-MAPSS set FD001 (Saxena and others, 2008): sensor 11 in means
of ten cycles, with the prior fitted to engines 1 to 50 and judged on engines 51 to 100.
"""

import json
from collections.abc import Iterator
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from app.core.arrays import Floats
from app.solvers.degradation_threshold.assessment import PathReading
from app.solvers.degradation_threshold.definition import DegradationThresholdDefinition
from app.solvers.degradation_threshold.reduction import reduce_by_output, select_forward
from app.solvers.degradation_threshold.results import DegradationThresholdResult
from app.solvers.degradation_threshold.rule import assess
from app.solvers.degradation_threshold.scenarios import DrawnPaths, GivenPaths
from app.solvers.degradation_threshold.threshold import Replay, ThresholdProblem
from app.solvers.policy import Snapshot
from app.solvers.registry import solve
from benchmarks.measure import (
    Row,
    cpu_seconds,
    faster,
    in_memory,
    in_own_process,
    in_time,
    in_turns,
    public_data,
    within,
)

BEARING = json.loads((Path(__file__).parents[1] / "examples" / "bearing.json").read_bytes())[
    "definition"
]


def _solved(
    definition: dict[str, Any], method: str = "full", **options: int
) -> DegradationThresholdResult:
    result = solve("degradation_threshold", definition, method, options)
    assert isinstance(result, DegradationThresholdResult)
    return result


def _replay_cost(paths: Floats, problem: ThresholdProblem, threshold: float) -> float:
    """Straight from the definition, as a check."""
    reached = paths >= threshold
    first = reached.argmax(axis=1)
    failed = paths[np.arange(len(paths)), first] >= problem.failure_level
    ending = np.where(failed, problem.costs.per_failure, problem.costs.replacement)
    return float(np.mean(reached.any(axis=1) * (paths.shape[1] // (first + 1)) * ending))


def _speeds() -> Iterator[Row]:
    # Imported here to keep it out of the process whose memory is measured.
    reducer = import_module("ScenarioReducer").Fast_forward
    definition = DegradationThresholdDefinition.model_validate(BEARING)
    assert definition.prior
    assert definition.costs
    problem = ThresholdProblem(
        definition.offset, definition.failure_level, definition.costs.of_unit
    )
    given = DrawnPaths(definition, definition.prior, 1_000, seed=0).held_whole()

    def peer() -> Any:
        return reducer(given.paths.T, given.weights).reduce(2, 10)

    def distance_left(kept: Floats) -> float:
        return float(np.min([np.linalg.norm(given.paths - k, axis=1) for k in kept], axis=0).mean())

    select = partial(select_forward, given, 10)
    ours, (paths, weights) = select().reduced, peer()
    # Where two picks tie the paths differ, but not the distance left or the weights.
    agree = bool(
        np.isclose(distance_left(ours.paths), distance_left(paths.T), rtol=1e-9, atol=0)
        and np.allclose(ours.weights, weights)
    )
    selecting, theirs = in_turns(select, peer)
    work = "Forward selection, 10 of 1,000 paths of 300 steps"
    yield faster(work, selecting, "scenarioreducer", theirs, 8, agree)

    def group() -> GivenPaths:
        return reduce_by_output(given, problem)[0]

    mean = np.maximum.accumulate(given.paths, axis=1).mean(axis=0)
    agree = bool(np.allclose(group().weights @ group().paths, mean, rtol=1e-9, atol=0))
    work = "Output reduction of the same paths"
    grouping, selecting = in_turns(group, select)
    yield faster(work, grouping, "our forward selection", selecting, 15, agree)

    drawn = DrawnPaths(definition, definition.prior, 10_000, seed=0)

    def search() -> float:
        return Replay.of(drawn, problem).best().midpoint

    cost = partial(_replay_cost, drawn.held_whole().paths, problem)
    agree = cost(search()) <= min(map(cost, np.linspace(0.015, 0.025, 100)))
    normals = partial(np.random.default_rng(0).standard_normal, out=np.empty((10_000, 300)))
    work = "Drawing 10,000 paths of 300 steps and finding the best threshold"
    searching, drawing = in_turns(search, normals)
    yield within(work, searching, "NumPy's normals", drawing, 2, agree)

    result = _solved(BEARING)
    judge = partial(
        assess(BEARING, result).assess, [Snapshot(200, 0.012, 200, (2, 0.0011), 200, 0)]
    )
    agree = judge()[0].remaining_life == result.remaining_life
    yield in_time("Remaining life of one unit in service", cpu_seconds(judge), 1e-3, agree)


def many_scenarios() -> float:
    """Also a signal that rises at every step without failing, which has the most jumps."""
    steady = {**BEARING, "prior": {**BEARING["prior"], "noise_variance": 1e-8}}
    _solved(steady, samples=100_000)
    _solved(BEARING, "output_reduction", samples=100_000)
    return _solved(BEARING, samples=100_000).threshold or 0.0


def _turbofans() -> Iterator[Row]:
    table = np.loadtxt(public_data("train_FD001.txt.gz"), usecols=(0, 1, 15))
    engines = [table[table[:, 0] == number, 1:].T for number in range(1, 101)]
    means = [
        (cycles[9::10], signal[: len(signal) // 10 * 10].reshape(-1, 10).mean(axis=1))
        for cycles, signal in engines
    ]
    question = {
        "history": [{"times": t.tolist(), "values": v.tolist()} for t, v in means[:50]],
        "offset": 47.0,
        "failure_level": 48.14,
        "interval": 10,
        "horizon": 1000,
        "costs": {"replacement": 10, "failure": 120},
    }
    rule = assess(question, _solved(question))
    covered, used = [], []
    for (cycles, _), (ages, values) in zip(engines[50:], means[50:], strict=True):
        life = cycles[-1]
        readings = [PathReading(*pair) for pair in zip(ages, values, strict=True) if pair[0] < life]
        snapshots = [Snapshot(age, value, age, readings[0], 0, 0) for age, value in readings]
        for snapshot, assessment in zip(snapshots, rule.assess(snapshots), strict=True):
            low, high = map((assessment.remaining_life or {}).get, ("p5", "p95"))
            covered.append(
                low is not None and low <= life - snapshot.age <= (np.inf if high is None else high)
            )
        due = next((each for each in readings if each.value >= rule.threshold), None)
        if due and due.value < rule.failure_level:
            used.append(due.age / life)
    share = float(np.mean(covered))
    work = "Held-out turbofans: true remaining life within the 90% interval"
    found = f"{share:.1%} of {len(covered):,} readings"
    yield Row(work, found, "", "", "88% to 91%", 0.88 <= share <= 0.91, None)
    work = "Held-out turbofans replaced before they fail"
    found = f"{len(used)}, at {np.mean(used):.0%} of their life"
    yield Row(work, found, "", "", "all 50", len(used) == 50, None)


def run() -> Iterator[Row]:
    """Measure the speed and memory of `degradation_threshold`, and try it on the turbofans."""
    yield from _speeds()
    _, megabytes = in_own_process(many_scenarios)
    yield in_memory("Threshold on 100,000 scenarios of 300 steps, whole process", megabytes, 500)
    yield from _turbofans()
