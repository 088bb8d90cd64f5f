"""`select`: the true cost of its advice on simulated plants, public data, and its speed."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from app.solvers.advice.rule import rule_of
from app.solvers.policy import Snapshot
from benchmarks import public_lives
from benchmarks.measure import Row, in_memory, in_own_process, in_time, public_data, within
from benchmarks.simulated_plants import PLANTS, Plant, future, history
from benchmarks.true_costs import definition_of, followed, score, selected
from benchmarks.unseen_plants import unseen_plants

UNITS = 2000
HISTORIES = {8: 8, 30: 5, 150: 2}
"""By the failures on record, how many such histories are tried."""
MOST_EXCESS = {8: 0.08, 30: 0.03, 150: 0.015}


def _at_most(work: str, value: float, most: float, form: str = ".1%") -> Row:
    return Row(work, f"{value:{form}}", "", "", f"at most {most:{form}}", value <= most, None)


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
        yield _at_most(f"{label}: mean excess at {failures} failures", mean, most)
    _, promise, stated, life = means[1]
    yield _at_most(f"{label}: error of the promised cost", promise, 0.15)
    work = f"{label}: 90% intervals that hold the true cost"
    yield Row(work, f"{stated:.0%}", "", "", "at least 80%", stated >= 0.8, None)
    work = f"{label}: lives that end between p10 and p90"
    yield Row(work, f"{life:.0%}", "", "", "72% to 88%", 0.72 <= life <= 0.88, None)


def public() -> Iterator[Row]:
    """Backtests of the machine parts and the turbofans, and the test engines' remaining life."""
    settings = {"costs": {"replacement": 1, "failure": 9}, "backtest": {"folds": 5}}
    ours = by_age = 0.0
    for part in ("comp1", "comp2", "comp3", "comp4"):
        lives = public_lives.machine_parts(part)
        test = selected(settings | {"lives": lives, "interval": 15}).backtest
        assert test is not None
        ours, by_age = ours + test.condition.cost_rate, by_age + test.fixed_age.cost_rate
    yield _at_most("PdM: four policies over the best fixed ages", ours / by_age, 1.05, ".2f")
    engines = {"lives": public_lives.turbofans(), "costs": settings["costs"]}
    test = selected(engines | settings | {"interval": 5}).backtest
    assert test is not None
    yield _at_most("turbofans: backtest at interval 5", test.condition.cost_rate, 0.0053, ".5f")

    rule, table = rule_of(selected(engines)), np.loadtxt(public_data("test_FD001.txt.gz"))
    unit, age = table[:, 0].astype(int) - 1, table[:, 1].astype(int)
    readings = np.full((unit.max() + 1, age.max() + 1, len(public_lives.ALL_SENSORS)), np.nan)
    readings[unit, age] = table[:, 5:]
    states, places = followed(rule, public_lives.ALL_SENSORS, readings)
    now = [
        Snapshot(last, states[n, last], last, None, last, 0.0, outlook=places[n, last])
        for n, last in enumerate(np.bincount(unit).tolist())
    ]
    median = np.array([(each.remaining_life or {})["p50"] for each in rule.assess(now)], float)
    left = np.loadtxt(public_data("RUL_FD001.txt"))
    for words, cap, most in (("", np.inf, 20), (", capped at 125", 125, 13.5)):
        error = np.sqrt(np.mean((np.minimum(median, cap) - np.minimum(left, cap)) ** 2))
        yield _at_most(f"FD001's test engines: RMSE of the median life{words}", error, most, ".1f")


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
    yield from public()
