"""One door to every planner, for a single plan and for each planning of a simulation."""

from dataclasses import dataclass

import numpy as np

from app.core.arrays import Floats
from app.core.fields import Input
from app.core.progress import Progress
from app.solvers.fleet_schedule import annealing
from app.solvers.fleet_schedule.exact import prove
from app.solvers.fleet_schedule.fleet import Fleet, resting
from app.solvers.fleet_schedule.genetic import evolve
from app.solvers.fleet_schedule.heuristics import by_health_bands, by_least_regret, new_board
from app.solvers.fleet_schedule.options import (
    FleetAnnealOptions,
    FleetExactOptions,
    FleetGaOptions,
    FleetH1Options,
    FleetH2v1Options,
    FleetH2v2Options,
)
from app.solvers.fleet_schedule.queue import (
    TIGHT_LOOKAHEAD,
    WorkshopLoad,
    covering_lookahead,
    fixed_lookahead,
    forecast,
)
from app.solvers.fleet_schedule.wear import plan_cost
from app.solvers.fleet_schedule.window import FleetPlan, Window


@dataclass(frozen=True)
class Planning:
    """The moment at which a plan is made."""

    fleet: Fleet
    health: Floats
    day: int
    horizon: int
    stream: tuple[int, ...] = ()
    """Joins a planner's seed, so that each planning of a simulation searches differently."""


@dataclass(frozen=True)
class Planned:
    """A planner's plan, the window that it covers, and how its search ended."""

    window: Window
    plan: FleetPlan
    """Both cover the look-ahead too."""
    optimal: bool = False
    cut_short: bool = False


def by_bands(window: Window, health: Floats, options: FleetH2v1Options | None = None) -> FleetPlan:
    """By default `h2v2`, the baseline."""
    options = options or FleetH2v2Options()
    plan, board = resting(window), new_board(window, health)
    run_on = isinstance(options, FleetH2v2Options)
    by_health_bands(window, board, plan, options.poor, options.good, options.group, run_on)
    return plan


def make_plan(at: Planning, options: Input, progress: Progress) -> Planned:
    """Plan by the method that `options` belongs to."""
    if isinstance(options, FleetAnnealOptions):
        return _anneal(at, options, progress)
    definition = at.fleet.definition
    days = at.horizon + fixed_lookahead(definition, at.horizon, options)
    window = at.fleet.window(at.day, days)
    if isinstance(options, FleetH2v1Options):
        return Planned(window, by_bands(window, at.health, options))
    if isinstance(options, FleetH1Options):
        plan = resting(window)
        burden = options.tau * window.missed / max(1, definition.workshop.components)
        by_least_regret(window, new_board(window, at.health), plan, burden)
        return Planned(window, plan)
    if isinstance(options, FleetGaOptions):
        random = np.random.default_rng([options.seed, *at.stream])
        plan, cut_short = evolve(window, at.health, options, random, progress)
        return Planned(window, plan, cut_short=cut_short)
    assert isinstance(options, FleetExactOptions)
    start = _anneal_whole(at, window, FleetAnnealOptions(), progress.part(0, 0.1))
    return Planned(
        window, *prove(window, at.health, start.plan, options.nodes, progress.part(0.1, 1))
    )


def _anneal_whole(
    at: Planning, window: Window, options: FleetAnnealOptions, progress: Progress
) -> Planned:
    """Minimise the model's own cost over a window, and never do worse than `h2v2`."""
    days, vehicles = window.available.shape
    random = np.random.default_rng([options.seed, *at.stream])
    prices = annealing.model_prices(at.fleet, window, at.health)
    start, moves = by_bands(window, at.health), options.moves_for(vehicles, days)
    found, cut_short = annealing.search(at.fleet, window, prices, start, moves, random, progress)
    best = min(found, start, key=lambda plan: plan_cost(window, at.health, plan))
    return Planned(window, best, cut_short=cut_short)


def _chosen_lookahead(at: Planning, coming: WorkshopLoad) -> int:
    """Long enough for a coming queue, and for a fleet with little slack.

    The forecast counts components alone. A lack of workshop places or of spare vehicles shows
    instead as missions that `h2v2` misses, though vehicles are available for them.
    """
    window = annealing.with_reserve(
        at.fleet, at.fleet.window(at.day, at.horizon + TIGHT_LOOKAHEAD), at.horizon, 0
    )
    coverable = np.minimum(window.demand.sum(axis=1), window.available.sum(axis=1)).sum()
    tight = (by_bands(window, at.health).activity >= 0).sum() < 0.98 * coverable
    return max(covering_lookahead(coming, at.horizon), TIGHT_LOOKAHEAD if tight else 0)


def _anneal(at: Planning, options: FleetAnnealOptions, progress: Progress) -> Planned:
    fleet, lookahead = at.fleet, at.fleet.definition.lookahead
    if lookahead == 0:
        return _anneal_whole(at, fleet.window(at.day, at.horizon), options, progress)
    coming = forecast(fleet, at.health, at.day, at.horizon)
    days = at.horizon + (lookahead or _chosen_lookahead(at, coming))
    window = annealing.with_reserve(fleet, fleet.window(at.day, days), at.horizon, options.reserve)
    random = np.random.default_rng([options.seed, *at.stream])
    pace_price = annealing.pacing(fleet, coming, days, random)
    prices = annealing.rolling_prices(fleet, window, at.health, pace_price)
    # Days added for a queue need only be roughed out, so they bring no more moves.
    usual_days = at.horizon + fixed_lookahead(fleet.definition, at.horizon, options)
    moves = options.moves_for(len(at.health), usual_days)
    start = by_bands(window, at.health)
    plan, cut_short = annealing.search(fleet, window, prices, start, moves, random, progress)
    return Planned(window, plan, cut_short=cut_short)
