"""The default planner: what the search is asked to minimise, its cooling, and its answer."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from app.core.arrays import Floats
from app.core.progress import Progress
from app.solvers.fleet_schedule.fleet import Fleet, resting
from app.solvers.fleet_schedule.moves import (
    ALARM_DAYS,
    MISSED,
    SearchPrices,
    SearchState,
    VehicleRows,
    anneal,
)
from app.solvers.fleet_schedule.pacing import pace_prices
from app.solvers.fleet_schedule.queue import WorkshopLoad
from app.solvers.fleet_schedule.window import REST, WORKSHOP, FleetPlan, Window

COLD = 0.025  # The last temperature, in costs of one wasted mission of life.
SMALL_TABLE = 60  # Days times vehicles.
RUN_AHEAD = 0.3  # Standard deviations of wear that the look-ahead allows for.
USUAL_WASTE = 0.8  # The missions of life that a good plan throws away at a replacement.
COMFORTABLE_LOAD = 0.75  # Of the workshop's room. Pacing spreads out what exceeds it.
PACE_WEIGHT = 0.1
MOST_PACE_PRICE = 0.5  # In costs of one wasted mission of life.
_MOVES_A_ROUND = 200_000


def with_reserve(fleet: Fleet, window: Window, horizon: int, reserve: int) -> Window:
    """The look-ahead as the next planning will find it.

    That planning measures health anew, so the safety margin stops growing at the horizon. It also
    finds wear that ran ahead of this plan, for which some life and some places are kept.
    """
    places, cap = window.places.copy(), window.cap.copy()
    places[horizon : horizon + reserve] -= places[horizon : horizon + reserve] // 2
    cap[horizon:] = cap[horizon - 1] - RUN_AHEAD * np.sqrt(horizon * fleet.variance)
    return window._replace(places=places, cap=cap)


def pacing(fleet: Fleet, coming: WorkshopLoad, days: int, random: np.random.Generator) -> Floats:
    """`[vehicle]`: what a typical mission in the next `days` days adds to later queues' cost."""
    if days >= len(coming.room):
        return np.zeros(len(coming.due))
    room = COMFORTABLE_LOAD * coming.room[days:]
    waiting = pace_prices(coming.due[:, days:], room, max(1, days // 3), random)
    # Later plans can spread the fleet too, so this one must not pay much for it.
    most = min(MOST_PACE_PRICE * fleet.mission_of_life, 0.02 * fleet.definition.costs.missed)
    return np.clip(PACE_WEIGHT * fleet.mission_of_life * waiting, -most, most)


def model_prices(fleet: Fleet, window: Window, health: Floats) -> SearchPrices:
    """Exactly the model's cost."""
    days, rate = len(window.cap), fleet.rate
    at_risk = health + days * window.largest_wear > window.cap[-1]
    first = np.argsort(~at_risk, axis=1, kind="stable")
    slack = (window.cap[min(ALARM_DAYS, days - 1)] - health) / rate
    alarm = [slack[:, fleet.clock == own].min(axis=1, initial=np.inf) for own in range(3)]
    return SearchPrices(
        advance=np.vstack([fleet.advance, np.zeros((2, 3))]),
        clock=fleet.clock.astype(np.int64),
        cap=window.cap / rate,
        limit=window.limit / rate,
        replacement=window.replacement,
        unused_rate=window.unused_rate * rate,
        put_off=np.zeros_like(rate),
        blur=np.zeros_like(window.cap),
        watched=np.where(np.take_along_axis(at_risk, first, axis=1), first, -1),
        origin=-health / rate,
        alarm=np.column_stack(alarm),
        available=np.ascontiguousarray(window.available.T),
        effort=np.append((window.wear / window.typical_wear).mean(axis=1), [0.0, 0.0]),
        pace_price=np.zeros(len(health)),
        missed=window.missed,
    )


def rolling_prices(
    fleet: Fleet, window: Window, health: Floats, pace_price: Floats
) -> SearchPrices:
    """The cost for a fleet that runs on after the window, under random wear."""
    prices, rate = model_prices(fleet, window, health), fleet.rate
    blur = 2 / math.pi * np.arange(len(window.cap))[:, None] * fleet.variance / rate**2
    prices = prices._replace(blur=blur, pace_price=pace_price)
    part_rate = window.replacement / window.limit
    if window.missed <= 2 * (window.wear @ part_rate).max():
        return prices  # Leaving a mission out may pay, and only the full price can tell.
    # Wear uses up a share of a part whether or not it is replaced within the window. So a
    # replacement costs only the share that it throws away, and one put off will waste life later.
    return prices._replace(
        replacement=np.zeros_like(rate),
        put_off=USUAL_WASTE * window.unused_rate * window.typical_wear,
        unused_rate=(window.unused_rate + part_rate) * rate,
    )


def _new_search(window: Window, start: FleetPlan) -> SearchState:
    (days, vehicles), missions = start.activity.shape, len(window.wear)
    table = np.where(start.activity >= 0, start.activity, missions + (start.activity == WORKSHOP))
    open_to = np.column_stack([window.demand, np.full(days, vehicles), window.places])
    np.subtract.at(open_to, (np.arange(days)[:, None], table), 1)
    most_jobs = days * max(1, min(len(window.limit), int(window.room.max()))) + 1

    def rows() -> VehicleRows:
        jobs = np.zeros((vehicles, most_jobs, 2), np.int64)
        return VehicleRows(table.T.copy(), jobs, np.zeros(vehicles, np.int64))

    unchanged = np.zeros(vehicles, np.bool_)
    room = window.room.copy()
    return SearchState(rows(), rows(), np.zeros(vehicles), open_to, room, np.zeros(1), unchanged)


def _plan_of(window: Window, rows: VehicleRows) -> FleetPlan:
    plan = resting(window)
    np.copyto(plan.activity, rows.table.T, where=len(window.wear) > rows.table.T)
    for vehicle, count in enumerate(rows.job_count):
        for day, component in rows.jobs[vehicle, :count].tolist():
            plan.activity[day, vehicle] = REST if component == MISSED else WORKSHOP
            if component != MISSED:
                plan.replaced[day, vehicle, component] = True
    return plan


class _Round(NamedTuple):
    moves: int
    heat: float
    cooling: float
    missed: float


def _cooling(moves: int, hot: float, cold: float, missed: Callable[[float], float]) -> list[_Round]:
    """Rounds that cool geometrically. `missed` prices a mission by the share of moves made."""
    size, cooling = min(_MOVES_A_ROUND, max(1_000, moves // 12)), (cold / hot) ** (1 / moves)
    return [
        _Round(min(size, moves - done), hot * cooling**done, cooling, missed((done + size) / moves))
        for done in range(0, moves, size)
    ]


def _strict_rounds(window: Window, unit: float, moves: int) -> list[_Round]:
    """At true prices. A small table freezes quickly, so it is cooled again, each time hotter."""
    usual = max(2 * unit, 0.25 * float(window.replacement.mean()))
    coolings = max(1, min(8, moves // 2_000)) if window.available.size <= SMALL_TABLE else 1
    return [
        each
        for index, hot in enumerate(np.geomspace(usual, max(usual, 0.3 * window.missed), coolings))
        for each in _cooling((moves + index) // coolings, hot, COLD * unit, lambda _: window.missed)
    ]


def _lenient_rounds(window: Window, unit: float, moves: int) -> list[_Round]:
    """At first a missed mission costs as little as a wasted mission of life.

    Rows can then change one at a time, through tables that at the true price would be walls.
    """
    steps = np.log([unit, 4 * unit, max(window.missed, unit)])

    def rising(share: float) -> float:
        lenient = math.exp(np.interp(share, [0, 0.65, 0.85], steps))
        return min(window.missed, lenient) if share < 0.85 else window.missed

    return _cooling(moves, 0.3 * unit, COLD * unit, rising) if moves else []


def _best_cost(prices: SearchPrices, state: SearchState) -> float:
    uncovered = prices.missed * state.open[:, :-2].sum()
    pace = prices.pace_price @ prices.effort[state.now.table].sum(axis=1)
    return float(state.row_cost.sum() + uncovered + pace - state.above_best[0])


def search(
    fleet: Fleet,
    window: Window,
    prices: SearchPrices,
    start: FleetPlan,
    moves: int,
    random: np.random.Generator,
    progress: Progress,
) -> tuple[FleetPlan, bool]:
    """The better of two searches from `start`, and whether the time ran out.

    The lenient one fits replacements closer to their limits. The strict one does better where
    missions are hard to cover.
    """
    unit = fleet.mission_of_life or 0.01 * window.missed or 1.0
    lenient = int(moves * (0.15 if window.available.size <= SMALL_TABLE else 0.7))
    best, least, done = start, math.inf, 0
    for rounds in (
        _strict_rounds(window, unit, moves - lenient),
        _lenient_rounds(window, unit, lenient),
    ):
        state = _new_search(window, start)
        for index, each in enumerate(rounds):
            fresh = index == 0 or each.missed != prices.missed
            prices, seed = prices._replace(missed=each.missed), int(random.integers(2**62))
            anneal(prices, state, each.moves, each.heat, each.cooling, seed, fresh)
            done += each.moves
            progress(done / moves)
            cut_short = done < moves and progress.out_of_time()
            if cut_short or index == len(rounds) - 1:
                # A lenient search cut short was not yet paying the true price.
                if each.missed == window.missed and (cost := _best_cost(prices, state)) < least:
                    best, least = _plan_of(window, state.best), cost
                if cut_short:
                    return best, True
    return best, False
