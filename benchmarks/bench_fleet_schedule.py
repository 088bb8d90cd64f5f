"""The default fleet planner on the published instance (`examples/fleet-rail-30-days.json`).

The peers are the published rule `h2v2` on the same random wear, and OR-Tools CP-SAT on one thread
with 50 times our CPU time, started from `h2v2`'s plan; `fleet_cp_sat.py` states its model.
Schedules are priced and checked again by `evaluate`. The fleet of 180 has ten times the missions
and workshop, and health drawn uniformly up to 90% of each limit.

`python -m benchmarks.bench_fleet_schedule` prints the comparison of all planners in
`docs/fleet-schedule.md`, which takes a few CPU minutes.
"""

import json
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from app.solvers.fleet_schedule.definition import FleetScheduleDefinition
from app.solvers.registry import solve
from benchmarks.measure import Row, cpu_seconds, duration, in_memory, in_own_process, in_time

Json = dict[str, Any]

_EXAMPLE = Path(__file__).parents[1] / "examples" / "fleet-rail-30-days.json"
PUBLISHED: Json = json.loads(_EXAMPLE.read_bytes())["definition"]
ROLLING: Json = PUBLISHED | {"horizon": 10, "lookahead": None}
ALL_NEW: Json = ROLLING | {"vehicles": [{"name": v["name"]} for v in ROLLING["vehicles"]]}


def _solve(definition: Json, method: str, **options: object) -> Json:
    return solve("fleet_schedule", definition, method, options).model_dump()


def _holds(definition: Json, result: Json) -> bool:
    again = _solve(definition, "evaluate", schedule=result["schedule"])
    return bool(again["feasible"] and np.isclose(again["total_cost"], result["total_cost"]))


def _cheaper(
    work: str, ours: float, peer: str, theirs: float, most: float, agree: bool | None
) -> Row:
    ratio = ours / theirs
    costs = f"cost {ours:,.0f}", f"{peer}, cost {theirs:,.0f}"
    return Row(work, *costs, f"{ratio:.2f} x cost", f"at most {most:g}", ratio <= most, agree)


def _plan_180_vehicles() -> float:
    """CPU seconds, or infinity if the plan is unsound or no cheaper than `h2v2`'s."""
    random = np.random.default_rng(0)
    definition = PUBLISHED | {
        "lookahead": None,
        "missions": [mission | {"count": 50} for mission in PUBLISHED["missions"]],
        "workshop": {"vehicles": 20, "components": 40},
        "vehicles": [
            {
                "name": f"T{number}",
                "health": {
                    part["name"]: random.uniform(0, 0.9 * part["limit"])
                    for part in PUBLISHED["components"]
                },
            }
            for number in range(180)
        ],
    }
    start = time.process_time()
    result = _solve(definition, "anneal")
    seconds = time.process_time() - start
    return seconds if _holds(definition, result) and result["saving"] > 0 else float("inf")


def run() -> Iterator[Row]:
    """Measure the cost and the time of `fleet_schedule` plans against their peers."""
    # Imported here to keep OR-Tools out of the process whose memory is measured.
    from benchmarks.fleet_cp_sat import schedule_by_cp_sat

    seconds = cpu_seconds(lambda: _solve(PUBLISHED, "anneal"), repeats=2)
    ours = _solve(PUBLISHED, "anneal")
    work = f"fleet: 18 vehicles, one 30-day plan in {duration(seconds)}"
    sound = _holds(PUBLISHED, ours)
    yield _cheaper(work, ours["total_cost"], "h2v2", ours["h2v2_cost"], 0.35, sound)

    found = schedule_by_cp_sat(FleetScheduleDefinition(**PUBLISHED), 50 * seconds)
    theirs = _solve(PUBLISHED, "evaluate", schedule=found)
    peer = f"CP-SAT in {duration(50 * seconds)}"
    yield _cheaper(
        work, ours["total_cost"], peer, theirs["total_cost"], 1, sound and theirs["feasible"]
    )

    for name, definition, runs, most in (("", ROLLING, 5, 0.45), (", all new", ALL_NEW, 2, 1)):
        default, rule = (
            _solve(definition, "simulate", days=300, samples=runs, planner=planner)["expected_cost"]
            for planner in ("anneal", "h2v2")
        )
        work = f"fleet: 18 vehicles{name}, 300 days, mean of {runs} runs"
        yield _cheaper(work, default, "h2v2", rule, most, None)

    seconds, megabytes = in_own_process(_plan_180_vehicles)
    yield in_time("fleet: 180 vehicles, 30 days", seconds, 60, bool(np.isfinite(seconds)))
    yield in_memory("fleet: 180 vehicles, 30 days", megabytes, 500)


def compare_planners() -> Iterator[str]:
    """Rows of Markdown: each planner over 300 days, against `h2v2` on the same runs."""
    for fleet, definition, planner, runs in (
        *(("mixed", ROLLING, planner, 12) for planner in ("anneal", "h2v1", "h2v2", "h1")),
        ("mixed", ROLLING, "ga", 2),
        *(("all new", ALL_NEW, planner, 6) for planner in ("anneal", "h2v2")),
    ):
        own, rule = (
            _solve(definition, "simulate", days=300, samples=runs, planner=each)
            for each in (planner, "h2v2")
        )
        yield (
            f"| {fleet} | `{planner}` | {runs} | {round(own['expected_cost'], -3):,.0f} ± "
            f"{round(own['standard_error'], -3):,.0f} | "
            f"{own['expected_cost'] / rule['expected_cost']:.2f} | "
            f"{own['missed_missions']:.2f} | {own['failures']:.2f} |"
        )


if __name__ == "__main__":
    for line in compare_planners():
        print(line, flush=True)
