"""A fleet's plan as a CP-SAT model, for the fleet benchmark.

There is a Boolean for each vehicle, day and mission, for each visit, and for each replacement. A
component is modelled on a vehicle only if it can reach a cap within the plan. Its health is an
integer for each day, in millionths of its limit, with wear rounded up and caps down, so that any
solution is a feasible plan. A replacement resets it and sets the life thrown away, by enforced
linear constraints. The search has one thread, and the plan of `h2v2` as a complete hint.
"""

import math
import time
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from app.solvers.fleet_schedule.definition import FleetScheduleDefinition
from app.solvers.fleet_schedule.fleet import Fleet
from app.solvers.fleet_schedule.planners import by_bands
from app.solvers.fleet_schedule.window import FleetPlan, Window

STEPS = 1_000_000  # To a limit.


class _Model:
    def __init__(self, window: Window, hint: FleetPlan) -> None:
        self.window, self.hint = window, hint
        self.model: Any = cp_model.CpModel()
        days, vehicles = window.available.shape
        missions = range(len(window.wear))
        self.runs = [
            [[self.flag(hint.activity[t, v] == m) for m in missions] for v in range(vehicles)]
            for t in range(days)
        ]
        self.visits = [[self.flag(parts.any()) for parts in day] for day in hint.replaced]
        self.replaced: list[dict[tuple[int, int], Any]] = [{} for _ in range(days)]
        self.costs: list[Any] = []

    def flag(self, hinted: object) -> Any:
        return self.number(1, int(bool(hinted)))

    def number(self, most: int, hinted: int) -> Any:
        variable = self.model.new_int_var(0, most, "") if most > 1 else self.model.new_bool_var("")
        self.model.add_hint(variable, hinted)
        return variable

    def add_component(self, vehicle: int, k: int, start: float) -> None:
        """Its health must start within the caps."""
        window, model = self.window, self.model
        step = window.limit[k] / STEPS
        wear = [math.ceil(each / step) for each in window.wear[:, k]]
        health: Any = math.ceil(start / step)
        hinted = health
        for day, runs in enumerate(each[vehicle] for each in self.runs):
            renewed, mission = self.hint.replaced[day, vehicle, k], self.hint.activity[day, vehicle]
            replaced = self.replaced[day][vehicle, k] = self.flag(renewed)
            unused = self.number(STEPS, STEPS - hinted if renewed else 0)
            hinted = 0 if renewed else hinted + (wear[mission] if mission >= 0 else 0)
            after = self.number(STEPS, hinted)
            worn = sum(each * run for each, run in zip(wear, runs, strict=True))
            model.add_implication(replaced, self.visits[day][vehicle])
            model.add(after == 0).only_enforce_if(replaced)
            model.add(unused == STEPS - health).only_enforce_if(replaced)
            model.add(after == health + worn).only_enforce_if(~replaced)
            model.add(unused == 0).only_enforce_if(~replaced)
            if (cap := math.floor(window.cap[day, k] / step)) < STEPS:
                for run in runs:
                    model.add(after <= cap).only_enforce_if(run)
            self.costs += [window.replacement[k] * replaced, window.unused_rate[k] * step * unused]
            health = after

    def add_day(self, day: int) -> None:
        window, model = self.window, self.model
        for vehicle, runs in enumerate(self.runs[day]):
            model.add(sum(runs) + self.visits[day][vehicle] <= int(window.available[day, vehicle]))
        for mission, needed in enumerate(window.demand[day].tolist()):
            running = sum(runs[mission] for runs in self.runs[day])
            model.add(running <= needed)
            self.costs.append(window.missed * (needed - running))
        model.add(sum(self.visits[day]) <= int(window.places[day]))
        model.add(sum(self.replaced[day].values()) <= int(window.room[day]))


def schedule_by_cp_sat(definition: FleetScheduleDefinition, seconds: float) -> list[dict[str, Any]]:
    """The best schedule found in `seconds` of CPU time, not counting the building of the model."""
    fleet = Fleet(definition, definition.horizon)
    window = fleet.window(0, definition.horizon)
    built = _Model(window, by_bands(window, fleet.health))
    at_risk = fleet.health + definition.horizon * window.largest_wear > window.cap[-1]
    for vehicle, k in np.argwhere(at_risk).tolist():
        built.add_component(vehicle, k, fleet.health[vehicle, k])
    for day in range(definition.horizon):
        built.add_day(day)
    built.model.minimize(sum(built.costs))

    solver: Any = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.interleave_search = True  # All its strategies, neighbourhood search included.
    status = _solve_within(solver, built.model, seconds)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        raise RuntimeError(f"CP-SAT ended with {solver.status_name(status)}.")

    names = [vehicle.name for vehicle in definition.vehicles]
    schedule = []
    for runs, replaced in zip(built.runs, built.replaced, strict=True):
        workshop: dict[str, list[str]] = {}
        for (vehicle, k), flag in replaced.items():
            if solver.value(flag):
                workshop.setdefault(names[vehicle], []).append(definition.components[k].name)
        missions = {
            name: mission.name
            for name, flags in zip(names, runs, strict=True)
            for mission, flag in zip(definition.missions, flags, strict=True)
            if solver.value(flag)
        }
        schedule.append({"missions": missions, "workshop": workshop})
    return schedule


def _solve_within(solver: Any, model: Any, seconds: float) -> Any:
    """CP-SAT's own limit counts wall time, which would give it less on a busy machine."""
    end = time.process_time() + seconds
    with ThreadPoolExecutor(1) as pool:
        solving = pool.submit(solver.solve, model)
        while not wait([solving], timeout=0.05).done:
            if time.process_time() > end:
                solver.stop_search()
        return solving.result()
