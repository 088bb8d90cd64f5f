"""A plant of machines with four parts each, lived through week by week under a way of planning.

Each week starts with the jobs that were chosen, within the crew's hours. A unit that fails during
the week is new at its end, and its machine is down anyway at the start of the next. Every way of
planning meets the same random numbers. Wear is a debt, valued at what it will cost under the
policy. The two years are charged what is left at their end, so that putting work off gains nothing,
and credited what they inherit, which no way of planning caused.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from app.core.arrays import Flags, Floats, Integers
from app.solvers.plant.chain import ChainWear
from app.solvers.plant.definition import PlantModel, PlantUnit
from app.solvers.plant.prices import PlanBasis, prices_of
from app.solvers.registry import solve
from tests.reference import case

SET_UP, PARTS = 800.0, 4
_REFERENCE: dict[str, Any] = case("work_plan", "plant-of-400")["definition"]
_NAMES = list(_REFERENCE["models"])
_WEARS = [ChainWear(PlantModel.model_validate(model)) for model in _REFERENCE["models"].values()]


class Plant:
    """Unit `n` is part `n % 4` of machine `n // 4`."""

    def __init__(self, count: int, crew_share: float) -> None:
        """The reference plant, repeated. The crew has this share of the policy's need."""
        units = [_REFERENCE["units"][n % len(_REFERENCE["units"])] for n in range(count)]
        self.ages: Floats = np.array([unit["age"] for unit in units], dtype=float)
        self.states: Integers = np.array([unit["state"] for unit in units])
        self.stopped: Flags = np.zeros(count // PARTS, dtype=bool)
        self.hours = np.tile([wear.model.hours for wear in _WEARS], count // PARTS)
        need = sum(wear.model.hours * wear.cycle.planned / wear.cycle.length for wear in _WEARS)
        self.capacity = round(crew_share * need * count / PARTS)

    @property
    def limits(self) -> Floats:
        """The age at which the policy replaces each unit, in its present state."""
        limits = np.empty(len(self.ages))
        for part, wear in enumerate(_WEARS):
            limits[part::PARTS] = wear.windows[0, self.states[part::PARTS], 0, 0]
        return limits

    def definition(self, periods: int) -> dict[str, Any]:
        """Today's work plan."""
        units = [
            {"asset": str(n), "model": _NAMES[n % PARTS], "group": f"M{n // PARTS}"}
            | {"age": age, "state": state}
            for n, (age, state) in enumerate(
                zip(self.ages.tolist(), self.states.tolist(), strict=True)
            )
        ]
        return {
            "models": _REFERENCE["models"],
            "units": units,
            "period": 1,
            "periods": periods,
            "capacity": self.capacity,
            "groups": {f"M{n}": {"set_up": SET_UP} for n in range(len(self.stopped))},
            "stops": [{"group": f"M{n}", "period": 0} for n in np.flatnonzero(self.stopped)],
        }

    def live_a_week(self, jobs: Flags, random: np.random.Generator) -> float:
        """Do these jobs and run for a week. Returns what that cost."""
        worked_on = jobs.reshape(-1, PARTS).any(axis=1)
        cost = SET_UP * np.count_nonzero(worked_on & ~self.stopped)
        self.ages[jobs], self.states[jobs] = 0, 0
        self.stopped[:] = False
        for part, wear in enumerate(_WEARS):
            ages, states, chain = self.ages[part::PARTS], self.states[part::PARTS], wear.chain
            draw, move = random.random((2, len(ages)))
            failed = draw < wear.failures(chain.risks[states], ages, np.ones(len(ages)))
            ages += 1
            moved = (move[:, None] >= chain.transition.cumsum(axis=1)[states, :-1]).sum(axis=1)
            states[:] = np.where(ages % chain.interval == 0, moved, states)
            ages[failed], states[failed] = 0, 0
            self.stopped |= failed
            costs = wear.model.costs
            cost += costs.replacement * jobs[part::PARTS].sum() + costs.per_failure * failed.sum()
        return float(cost)

    def wear_left(self) -> float:
        """What today's units will cost under the policy, above new ones."""
        total, count = 0.0, len(self.stopped)
        basis = PlanBasis(
            np.full(count, SET_UP / PARTS**0.5), np.zeros(count), np.zeros(count, bool)
        )
        for part, wear in enumerate(_WEARS):
            own = zip(
                self.ages[part::PARTS].tolist(), self.states[part::PARTS].tolist(), strict=True
            )
            units = [
                PlantUnit(asset="any", model="any", age=age, state=state) for age, state in own
            ]
            total += prices_of(wear, units, 1, 1, basis).later.sum()
        return float(total)


def by_due_date(plant: Plant, share: float = math.inf) -> Flags:
    """The units that are due before the week ends, the most overdue first, as far as they fit.

    A machine that is stopped, by a failure or for a job, also gives up its parts that are past this
    `share` of their limit.
    """
    limits, jobs = plant.limits, np.zeros(len(plant.ages), dtype=bool)
    due, worn = limits - plant.ages, plant.ages >= share * limits

    def take(unit: int) -> bool:
        fits = not jobs[unit] and plant.hours @ jobs + plant.hours[unit] <= plant.capacity
        jobs[unit] |= fits
        return bool(fits)

    def take_worn_parts(machine: int) -> None:
        for part in np.flatnonzero(worn.reshape(-1, PARTS)[machine]).tolist():
            take(machine * PARTS + part)

    for machine in np.flatnonzero(plant.stopped).tolist():
        take_worn_parts(machine)
    for unit in np.argsort(due, kind="stable")[: np.count_nonzero(due < 1)].tolist():
        if take(unit):
            take_worn_parts(unit // PARTS)
    return jobs


def by_work_plan(plant: Plant) -> Flags:
    """The first week of a plan for 13, made without HiGHS's search."""
    plan = solve("work_plan", plant.definition(13), options={"node_budget": 0}).model_dump()
    return np.array([unit["period"] == 0 for unit in plan["units"]])


def cost_of_two_years(choose: Callable[[Plant], Flags], crew_share: float, seed: int) -> float:
    """What 400 units cost when each week's jobs are chosen so."""
    plant, random = Plant(400, crew_share), np.random.default_rng(seed)
    inherited = plant.wear_left()
    spent = sum(plant.live_a_week(choose(plant), random) for _ in range(104))
    return spent + plant.wear_left() - inherited
