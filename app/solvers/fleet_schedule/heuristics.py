"""The published day-by-day rules: `h1`, `h2v1`, `h2v2`, and the repair step of `ga`."""

import math
from typing import NamedTuple

import numpy as np

from app.core.arrays import Flags, Floats, Integers
from app.solvers.fleet_schedule.wear import add_wear, can_run, replacement_cost
from app.solvers.fleet_schedule.window import REST, TOLERANCE, WORKSHOP, FleetPlan, Window
from app.solvers.jit import kernel

POOR, MEDIUM, GOOD = 0, 1, 2


class Board(NamedTuple):
    """A fleet part-way through a day."""

    health: Floats  # [vehicle, component]
    life: Floats  # [vehicle], in typical missions, this morning
    rising: Integers  # the vehicles by rising life
    falling: Integers  # and by falling life
    free: Flags  # [vehicle]: available, and not yet given its day
    open: Integers  # [mission]: the vehicles that it still needs
    left: Integers  # the workshop's places for vehicles, and its room for components
    chosen: Flags  # [component]: what the visit last considered would replace


def new_board(window: Window, health: Floats) -> Board:
    """Set up the working state of a fleet with this health, before its first day."""
    vehicles, components = health.shape
    return Board(
        health.copy(),
        np.zeros(vehicles),
        np.arange(vehicles, dtype=np.int64),
        np.arange(vehicles, dtype=np.int64),
        np.zeros(vehicles, np.bool_),
        np.zeros(len(window.wear), np.int64),
        np.zeros(2, np.int64),
        np.zeros(components, np.bool_),
    )


@kernel
def _rounded(life: float) -> float:
    """Lives that are equal on paper must tie, with each other and with thresholds."""
    return float(np.rint(life * 1e9) / 1e9)


@kernel
def _sort(order: Integers, life: Floats, sign: float) -> None:
    """By insertion, since yesterday's order is nearly right. Ties keep the definition's order."""
    for position in range(1, len(order)):
        vehicle, slot = order[position], position
        while slot:
            ahead = order[slot - 1]
            gap = sign * (life[ahead] - life[vehicle])
            if gap < 0 or (gap == 0 and ahead < vehicle):
                break
            order[slot] = ahead
            slot -= 1
        order[slot] = vehicle


@kernel
def _start_day(window: Window, board: Board, day: int) -> None:
    health, life = board.health, board.life
    for vehicle in range(len(life)):
        life[vehicle] = math.inf
    for k in range(len(window.limit)):
        cap, missions = window.cap[day, k] - TOLERANCE * window.limit[k], 1 / window.typical_wear[k]
        for vehicle in range(len(life)):
            life[vehicle] = min(life[vehicle], (cap - health[vehicle, k]) * missions)
    for vehicle in range(len(life)):
        life[vehicle] = _rounded(life[vehicle])
        board.free[vehicle] = window.available[day, vehicle]
    _sort(board.rising, board.life, 1.0)
    _sort(board.falling, board.life, -1.0)
    for mission in range(len(board.open)):
        board.open[mission] = window.demand[day, mission]
    board.left[0], board.left[1] = window.places[day], window.room[day]


@kernel
def _choose_parts(window: Window, board: Board, day: int, vehicle: int, group: float) -> int:
    """Mark in `board.chosen` what a visit would replace, least life first, and count it."""
    for k in range(len(board.chosen)):
        board.chosen[k] = False
    count = 0
    while board.left[0] > 0 and count < board.left[1]:
        first, least = -1, math.inf
        for k in range(len(board.chosen)):
            health, slack = board.health[vehicle, k], TOLERANCE * window.limit[k]
            forbids = health + window.largest_wear[k] > window.cap[day, k]
            eligible = health >= window.eligible[k] - slack
            if health > 0 and (forbids or eligible) and not board.chosen[k]:
                life = _rounded((window.cap[day, k] - slack - health) / window.typical_wear[k])
                if life < least and (forbids or life < group):
                    first, least = k, life
        if first < 0:
            break
        board.chosen[first] = True
        count += 1
    return count


@kernel
def _visit(
    window: Window, board: Board, plan: FleetPlan, day: int, vehicle: int, group: float
) -> float:
    """Send a vehicle to the workshop if it has room and work for it. Returns the cost."""
    cost, count = 0.0, _choose_parts(window, board, day, vehicle, group)
    if count:
        for k in range(len(board.chosen)):
            if board.chosen[k]:
                unused = window.limit[k] - board.health[vehicle, k]
                cost += replacement_cost(window.replacement[k], window.unused_rate[k], unused)
                board.health[vehicle, k] = 0.0
                plan.replaced[day, vehicle, k] = True
        plan.activity[day, vehicle] = WORKSHOP
        board.free[vehicle] = False
        board.left[0] -= 1
        board.left[1] -= count
    return cost


@kernel
def _run(
    window: Window, board: Board, plan: FleetPlan, day: int, vehicle: int, mission: int
) -> None:
    """Give a free vehicle a mission, if that is open and the vehicle can run it."""
    if board.open[mission] and can_run(
        board.health, vehicle, window.wear, mission, window.cap, day
    ):
        add_wear(board.health, vehicle, window.wear, mission)
        plan.activity[day, vehicle] = mission
        board.free[vehicle] = False
        board.open[mission] -= 1


@kernel
def _run_hardest(window: Window, board: Board, plan: FleetPlan, day: int, vehicle: int) -> None:
    for mission in window.hardest:
        if board.free[vehicle] and board.open[mission]:
            _run(window, board, plan, day, vehicle, mission)


@kernel
def _band(life: float, poor: float, good: float) -> int:
    return POOR if life < poor else GOOD if life >= good else MEDIUM


@kernel
def _free_in_band(board: Board, band: int, poor: float, good: float) -> int:
    count = 0
    for vehicle in range(len(board.life)):
        count += board.free[vehicle] and _band(board.life[vehicle], poor, good) == band
    return count


@kernel
def _visit_with_stuck(
    window: Window, board: Board, plan: FleetPlan, day: int, group: float
) -> None:
    """Send to the workshop each vehicle that can run no mission."""
    for vehicle in board.rising:
        stuck = board.free[vehicle]
        for mission in range(len(board.open)):
            if stuck and can_run(board.health, vehicle, window.wear, mission, window.cap, day):
                stuck = False
        if stuck:
            _visit(window, board, plan, day, vehicle, group)


@kernel
def _thin_bands(
    window: Window, board: Board, plan: FleetPlan, day: int, poor: float, good: float
) -> None:
    """Give the hardest missions to the most worn of each band that holds over a third of all."""
    for band in range(GOOD, POOR - 1, -1):
        surplus = _free_in_band(board, band, poor, good) - len(board.life) // 3
        for vehicle in board.rising:
            in_band = _band(board.life[vehicle], poor, good) == band
            if surplus > 0 and in_band and board.free[vehicle]:
                _run_hardest(window, board, plan, day, vehicle)
                surplus -= not board.free[vehicle]


@kernel
def _fill_missions(
    window: Window, board: Board, plan: FleetPlan, day: int, poor: float, good: float
) -> None:
    """Fill the open missions, hardest first, from the poorest band up."""
    for mission in window.hardest:
        for band in range(POOR, GOOD + 1):
            for vehicle in board.falling:
                if not board.open[mission]:
                    break
                if board.free[vehicle] and _band(board.life[vehicle], poor, good) == band:
                    _run(window, board, plan, day, vehicle, mission)


@kernel
def by_health_bands(
    window: Window,
    board: Board,
    plan: FleetPlan,
    poor: float,
    good: float,
    group: float,
    run_on: bool,
) -> None:
    """Fill a resting `plan` by `h2v1`, or with `run_on` by `h2v2`."""
    for day in range(len(window.cap)):
        _start_day(window, board, day)
        _visit_with_stuck(window, board, plan, day, group)
        crowded = _free_in_band(board, POOR, poor, good) > window.places[day]
        for vehicle in board.rising:
            if board.free[vehicle] and board.life[vehicle] < poor:
                if crowded or not run_on:
                    _visit(window, board, plan, day, vehicle, group)
                else:
                    _run_hardest(window, board, plan, day, vehicle)
        _thin_bands(window, board, plan, day, poor, good)
        _fill_missions(window, board, plan, day, poor, good)


@kernel
def _regret(
    window: Window, board: Board, vehicle: int, choice: int, days_left: int, burden: float
) -> float:
    """The cost of the replacements that a vehicle would need after `choice`, at the most wear."""
    regret = 0.0
    for k in range(len(window.limit)):
        health = board.health[vehicle, k]
        if choice >= 0:
            health += window.wear[choice, k] + max(0, days_left - 1) * window.largest_wear[k]
        else:
            renewed = choice == WORKSHOP and board.chosen[k]
            health = (0.0 if renewed else health) + days_left * window.largest_wear[k]
        midway = (window.limit[k] - window.eligible[k]) / 2
        each = replacement_cost(window.replacement[k], window.unused_rate[k], midway) + burden
        regret += np.floor(health / window.eligible[k] + TOLERANCE) * each
    return regret


@kernel
def by_least_regret(window: Window, board: Board, plan: FleetPlan, burden: float) -> None:
    """Fill a resting `plan` by `h1`. `burden` prices the workshop time of one replacement."""
    days = len(window.cap)
    for day in range(days):
        _start_day(window, board, day)
        to_choose, needed = board.free.sum(), board.open.sum()
        for vehicle in board.rising:
            if not board.free[vehicle]:
                continue
            to_choose -= 1
            best, least = REST, math.inf
            for rank in range(len(board.open) + 2):
                if rank < len(board.open):
                    choice, regret = window.hardest[rank], 0.0
                    possible = board.open[choice] > 0 and can_run(
                        board.health, vehicle, window.wear, choice, window.cap, day
                    )
                else:
                    choice = WORKSHOP if rank == len(board.open) else REST
                    regret = window.missed * max(0, needed - to_choose)
                    possible = (
                        choice == REST or _choose_parts(window, board, day, vehicle, math.inf) > 0
                    )
                if possible:
                    regret += _regret(window, board, vehicle, choice, days - 1 - day, burden)
                    if regret < least:
                        best, least = choice, regret
            if best == WORKSHOP:
                _visit(window, board, plan, day, vehicle, math.inf)
            elif best != REST:
                _run(window, board, plan, day, vehicle, best)
                needed -= 1


@kernel
def repair(window: Window, board: Board, plan: FleetPlan, poor: float, group: float) -> float:
    """Turn any table of missions into a feasible plan, in place, and return its cost.

    Repairing a repaired table changes nothing.
    """
    cost, health, wear, cap = 0.0, board.health, window.wear, window.cap
    activity, free, open_to = plan.activity, board.free, board.open
    for day in range(len(cap)):
        _start_day(window, board, day)
        # Most of the time of `ga` is spent here, so this does not pass every array to `_run`.
        for vehicle in range(len(free)):
            mission = activity[day, vehicle]
            wanted = mission >= 0 and free[vehicle] and open_to[mission] > 0
            if wanted and can_run(health, vehicle, wear, mission, cap, day):
                add_wear(health, vehicle, wear, mission)
                free[vehicle] = False
                open_to[mission] -= 1
            else:
                activity[day, vehicle] = REST
        for vehicle in board.rising:
            if board.free[vehicle] and board.life[vehicle] < poor:
                cost += _visit(window, board, plan, day, vehicle, group)
        lacking = 0
        for count in open_to:
            lacking += count
        for vehicle in board.falling:
            if lacking and free[vehicle]:
                _run_hardest(window, board, plan, day, vehicle)
                lacking -= not free[vehicle]
        cost += window.missed * lacking
    return cost
