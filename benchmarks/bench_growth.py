"""How each kind's time and memory grow, from a usual problem to one ten times its size.

Each problem is solved from its job body by the kind's default method, on one thread, compiled and
warm. Time is CPU time. Memory is the peak that Python, NumPy and the kernels allocate during one
solve, by `tracemalloc`. There is no peer: the target is twice the growth that the method needs,
which leaves room for a larger problem to fall out of the processor's cache.
"""

import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from app.solvers.hazard_fit.example import simulated_lives
from app.solvers.registry import KINDS, solve
from benchmarks.measure import Row, cpu_seconds, duration

Changes = dict[str, Any]
ALLOWANCE = 2


@dataclass(frozen=True)
class Growth:
    """One way in which a kind's problem grows, and what that may cost."""

    kind: str
    noun: str
    usual: int
    changes: Callable[[int], Changes]
    """From a size to the fields that replace those of the kind's example."""
    time: float
    memory: float
    """With `time`, the factor by which the method must grow at ten times the size."""


def _example(kind: str) -> Changes:
    return dict(KINDS[kind].example)


def _finer_inspections(count: int) -> Changes:
    example = _example("long_run_limit")
    interval = example["hazard"]["scale"] / count
    move = interval / example["interval"] / 10
    transition = [[1 - move, move, 0], [0, 1 - move, move], [0, 0, 1]]
    return {"interval": interval, "condition": example["condition"] | {"transition": transition}}


def _pairs(count: int) -> Changes:
    pair = _example("load_sharing")["groups"][0]
    return {"groups": [pair | {"load": 2 + number / count} for number in range(count)]}


def _fleet(count: int) -> Changes:
    example = _example("fleet_schedule")
    copies = count // len(example["vehicles"])
    return {
        "vehicles": [
            vehicle | {"name": f"{vehicle['name']}/{copy}"}
            for copy in range(copies)
            for vehicle in example["vehicles"]
        ],
        "missions": [
            each | {"count": each.get("count", 1) * copies} for each in example["missions"]
        ],
        "workshop": {
            name: example["workshop"][name] * copies for name in ("vehicles", "components")
        },
    }


_VEHICLES = len(_example("fleet_schedule")["vehicles"])
GROWTHS = (
    # Every stage has a node for each age; sweeps keep the square root of the stages at once.
    Growth("control_limits", "stages", 260, lambda n: {"horizon": 4 * n}, 100, 32),
    Growth("long_run_limit", "inspections a life", 200, _finer_inspections, 10, 10),
    Growth("hazard_fit", "lives", 500, lambda n: {"lives": simulated_lives(n, seed=1)}, 10, 10),
    Growth("degradation_threshold", "inspections", 300, lambda n: {"interval": 300 / n}, 10, 10),
    Growth("repair_or_replace", "lives to the horizon", 3, lambda n: {"horizon": 9000 * n}, 10, 10),
    # Each group adds limits to try, and each limit is priced over all groups.
    Growth("load_sharing", "groups", 2, _pairs, 100, 10),
    Growth("fleet_schedule", "vehicles", 2 * _VEHICLES, _fleet, 10, 10),
)


def _measured(growth: Growth, size: int) -> tuple[float, float]:
    """Seconds and megabytes."""
    definition = _example(growth.kind) | growth.changes(size)
    seconds = cpu_seconds(lambda: solve(growth.kind, definition), repeats=2)
    tracemalloc.start()
    solve(growth.kind, definition)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def run() -> Iterator[Row]:
    """Compare time and memory at each usual size with those at ten times that size."""
    for growth in GROWTHS:
        usual, large = (_measured(growth, growth.usual * times) for times in (1, 10))
        time, memory = large[0] / usual[0], large[1] / usual[1]
        most_time, most_memory = ALLOWANCE * growth.time, ALLOWANCE * growth.memory
        yield Row(
            f"`{growth.kind}`: {10 * growth.usual:,} {growth.noun}",
            f"{duration(large[0])}, {large[1]:.3g} MB",
            f"{growth.usual:,} of them, {duration(usual[0])}, {usual[1]:.3g} MB",
            f"{time:.3g} x time, {memory:.3g} x memory",
            f"at most {most_time:g} and {most_memory:g}",
            time <= most_time and memory <= most_memory,
            None,
        )
