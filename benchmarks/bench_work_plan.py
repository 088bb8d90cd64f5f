"""Work plans: their time, memory and gap as the plant grows, and what they save in a closed loop.

The plants are those of `planned_plant.py`, after half a year of working by due date, so that no two
machines are alike. A time is of the whole job with default options: checking, pricing, the search
and the cost of the limit.
"""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from app.core.arrays import Flags, Floats
from app.solvers.registry import solve
from benchmarks.measure import Row, in_memory, in_own_process, in_time
from benchmarks.planned_plant import Plant, by_due_date, by_work_plan, cost_of_two_years

_CREW_SHARE, _SEEDS = 1.1, 5
_WORN_SHARES = (0.3, 0.4, 0.5, 0.6, 0.7, 0.8)


def _planned(count: int, periods: int) -> tuple[float, dict[str, Any]]:
    """The CPU time of one plan, and its result."""
    plant, random = Plant(count, _CREW_SHARE), np.random.default_rng(0)
    solve("work_plan", Plant(40, _CREW_SHARE).definition(4))
    for _ in range(26):
        plant.live_a_week(by_due_date(plant), random)
    definition, start = plant.definition(periods), time.process_time()
    result = solve("work_plan", definition)
    return time.process_time() - start, result.model_dump()


def largest() -> float:
    """The time of the largest plan, for a process of its own."""
    return _planned(10_000, 52)[0]


def _costs(choose: Callable[[Plant], Flags]) -> Floats:
    return np.array([cost_of_two_years(choose, _CREW_SHARE, seed) for seed in range(_SEEDS)])


def _saving(planned: Floats, rival: str, theirs: Floats, reference: float) -> Row:
    saving, each = 1 - planned.sum() / theirs.sum(), 1 - planned / theirs
    return Row(
        "work plan, the true saving over two years of planning each week",
        f"{saving:.1%} ({each.min():.1%} to {each.max():.1%} by seed)",
        rival,
        "",
        f"within 2 points of {reference:.1%}",
        abs(saving - reference) <= 0.02,
        None,
    )


def run() -> Iterator[Row]:
    """Plan each size of plant, and then live through two years."""
    for count, most in [(400, 1), (2000, 3)]:
        yield in_time(f"work plan, {count:,} units over 52 periods", _planned(count, 52)[0], most)
    seconds, megabytes = in_own_process(largest)
    yield in_time("work plan, 10,000 units over 52 periods", seconds, 30)
    yield in_memory("work plan, 10,000 units over 52 periods", megabytes, 1000)
    for count in (400, 2000, 10_000):
        seconds, result = _planned(count, 13)
        work, gap = f"work plan, the gap of {count:,} units over 13 periods", result["gap"]
        yield Row(work, f"{gap:.2%} in {seconds:.2g} s", "", "", "at most 2%", gap <= 0.02, None)

    planned = _costs(by_work_plan)
    yield _saving(planned, "working by due date", _costs(by_due_date), 0.165)
    tuned = min((_costs(partial(by_due_date, share=share)) for share in _WORN_SHARES), key=sum)
    yield _saving(planned, "that with a stopped machine's worn parts", tuned, 0.053)
