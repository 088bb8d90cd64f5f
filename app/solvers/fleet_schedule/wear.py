"""The compiled model of wear and cost that every planner and the simulation share."""

from typing import NamedTuple

import numpy as np

from app.core.arrays import Flags, Floats, Integers
from app.solvers.fleet_schedule.window import FleetPlan, Window
from app.solvers.jit import kernel


class Ledger(NamedTuple):
    """What happened when a plan was followed."""

    removed_at: Floats  # [day, vehicle, component]: the health of a part replaced, or else -1
    over_cap: Flags  # [day, vehicle, component], after a mission
    short: Integers  # [day, mission]: vehicles lacking, negative if there were too many
    health: Floats  # [vehicle, component], at the end
    replacement_cost: float
    unused_cost: float
    missed_missions: int
    replacements: int
    failures: int


@kernel
def can_run(
    health: Floats, vehicle: int, wear: Floats, mission: int, cap: Floats, day: int
) -> bool:
    """Whether the mission would leave every component of the vehicle within that day's cap."""
    fits = True
    for component in range(health.shape[1]):
        fits &= health[vehicle, component] + wear[mission, component] <= cap[day, component]
    return fits


@kernel
def add_wear(health: Floats, vehicle: int, wear: Floats, mission: int) -> None:
    """Add a mission's wear to the health of each of the vehicle's components."""
    for component in range(health.shape[1]):
        health[vehicle, component] += wear[mission, component]


@kernel
def replacement_cost(replacement: float, unused_rate: float, unused: float) -> float:
    """The price of a new part and of the `unused` health, `limit - health`, of the old one."""
    return replacement + unused_rate * max(0.0, unused)


@kernel
def scramble(value: int) -> int:
    """64 well-mixed bits, by SplitMix64: a digest of a number, or the next draw of a counter."""
    bits = (np.uint64(value) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return int(np.int64(bits ^ (bits >> np.uint64(31))))


@kernel
def _follow(
    window: Window,
    plan: FleetPlan,
    wear: Floats,
    failure_level: Floats,
    health: Floats,
    removed_at: Floats,
    over_cap: Flags,
    short: Integers,
) -> tuple[float, float, int, int, int]:
    days, vehicles, components = plan.replaced.shape
    renewed = np.zeros((vehicles, components), np.bool_)
    parts = unused = 0.0
    missed = replacements = failures = 0
    for day in range(days):
        for vehicle in range(vehicles):
            mission, failed = plan.activity[day, vehicle], False
            for k in range(components):
                if plan.replaced[day, vehicle, k]:
                    if not renewed[vehicle, k]:
                        left = window.limit[k] - health[vehicle, k]
                        unused += replacement_cost(0.0, window.unused_rate[k], left)
                        parts += window.replacement[k]
                        replacements += 1
                        removed_at[day, vehicle, k] = health[vehicle, k]
                        health[vehicle, k] = 0.0
                    renewed[vehicle, k] = False
                if mission >= 0:
                    health[vehicle, k] += wear[day, vehicle, k]
                    over_cap[day, vehicle, k] = health[vehicle, k] > window.cap[day, k]
                    if health[vehicle, k] >= failure_level[k]:
                        failed = renewed[vehicle, k] = True
                        parts += window.replacement[k]
                        replacements += 1
                        health[vehicle, k] = 0.0
            failures += failed
            if mission >= 0:
                short[day, mission] -= 1
        for mission in range(short.shape[1]):
            missed += max(0, short[day, mission])
    return parts, unused, missed, replacements, failures


def follow(
    window: Window, health: Floats, plan: FleetPlan, drawn: tuple[Floats, Floats] | None = None
) -> Ledger:
    """Carry out a plan as written. A day's replacements come before its missions.

    Wear is at its mean and nothing fails, unless `drawn` gives the wear `[day, vehicle, component]`
    and the failure levels. A part that fails is renewed overnight, and its next planned
    replacement is skipped.
    """
    wear, failure_level = drawn or (
        window.wear[np.maximum(plan.activity, 0)],
        np.full(len(window.limit), np.inf),
    )
    health = health.copy()
    removed_at = np.full(plan.replaced.shape, -1.0)
    over_cap = np.zeros(plan.replaced.shape, np.bool_)
    short = window.demand[: len(plan.activity)].copy()
    totals = _follow(window, plan, wear, failure_level, health, removed_at, over_cap, short)
    return Ledger(removed_at, over_cap, short, health, *totals)


def plan_cost(window: Window, health: Floats, plan: FleetPlan) -> float:
    """Add up a plan's replacements, unused life and missed missions."""
    ledger = follow(window, health, plan)
    return ledger.replacement_cost + ledger.unused_cost + window.missed * ledger.missed_missions
