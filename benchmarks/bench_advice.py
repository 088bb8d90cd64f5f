"""`select`: the true cost of its advice on simulated plants, and its speed."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.measure import Row, at_most, in_memory, in_own_process, in_time, within
from benchmarks.simulated_plants import PLANTS, Plant, future, history
from benchmarks.true_costs import definition_of, score, selected
from benchmarks.unseen_plants import unseen_plants

UNITS = 2000
HISTORIES = {8: 8, 30: 5, 150: 2}
"""By the failures on record, how many such histories are tried."""
MOST_EXCESS = {8: 0.08, 30: 0.03, 150: 0.015}


def plants(label: str, chosen: list[Plant]) -> Iterator[Row]:
    """The excess over the best known rule, and how true the promises are at 30 failures."""
    scores = np.empty((len(chosen), len(HISTORIES), 4))
    for plant, row in zip(chosen, scores, strict=True):
        new = future(plant, 0, UNITS)
        for cell, (failures, count) in zip(row, HISTORIES.items(), strict=True):
            records = (history(plant, seed, failures) for seed in range(1, count + 1))
            each = np.array([score(plant, selected(definition_of(plant, r)), new) for r in records])
            cell[:] = each.mean(axis=0)
            cell[1] = np.median(each[:, 1])
        excess = ", ".join(f"{share:.1%}" for share in row[:, 0])
        work = f"`{plant.name}`: excess at 8, 30 and 150 failures"
        yield Row(work, excess, "", "", "at most 10% at 30", row[1, 0] <= 0.1, None)
    means = scores.mean(axis=0)
    for (failures, most), mean in zip(MOST_EXCESS.items(), means[:, 0], strict=True):
        yield at_most(f"{label}: mean excess at {failures} failures", mean, most)
    _, promise, stated, life = means[1]
    yield at_most(f"{label}: error of the promised cost", promise, 0.15)
    work = f"{label}: 90% intervals that hold the true cost"
    yield Row(work, f"{stated:.0%}", "", "", "at least 80%", stated >= 0.8, None)
    work = f"{label}: lives that end between p10 and p90"
    yield Row(work, f"{life:.0%}", "", "", "72% to 88%", 0.72 <= life <= 0.88, None)


def _seconds(lives: int) -> float:
    """The CPU time of a contest on so many lives of ten signals, about 25 readings each."""
    [plant] = [each for each in PLANTS if each.name == "many_sensors"]
    selected(definition_of(plant, future(plant, 1, 10)))
    definition: dict[str, Any] = definition_of(plant, future(plant, 1, min(lives, 2000)))
    for batch in range(1, lives // 2000):
        definition["lives"] += definition_of(plant, future(plant, 1 + batch, 2000))["lives"]
    start = time.process_time()
    selected(definition)
    return time.process_time() - start


def million_readings() -> float:
    """For a process of its own."""
    return _seconds(40_000)


def speed() -> Iterator[Row]:
    """Time and memory, with the contest and the intervals."""
    few, many = _seconds(200), _seconds(2000)
    yield in_time("select: 200 lives of 10 signals", few, 5)
    yield within("select: 2,000 lives", many, "200 lives", few, 12, True)
    seconds, megabytes = in_own_process(million_readings)
    yield in_time("select: a million readings of 10 signals", seconds, 120)
    yield in_memory("the same, with the definition", megabytes, 2000)


def run() -> Iterator[Row]:
    """Measure `select`."""
    yield from plants("twelve plants", PLANTS)
    yield from plants("six unseen plants", unseen_plants(UNITS))
    yield from speed()
