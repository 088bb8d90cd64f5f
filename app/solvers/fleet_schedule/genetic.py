"""The published genetic algorithm. A chromosome is a table of missions, `[day, vehicle]`."""

import numpy as np

from app.core.arrays import Flags, Floats, Integers
from app.core.progress import Progress
from app.solvers.fleet_schedule.fleet import resting
from app.solvers.fleet_schedule.heuristics import Board, new_board, repair
from app.solvers.fleet_schedule.options import FleetGaOptions
from app.solvers.fleet_schedule.window import REST, FleetPlan, Window
from app.solvers.jit import kernel


@kernel
def _repair_all(
    window: Window,
    board: Board,
    health: Floats,
    tables: Integers,
    replaced: Flags,
    poor: float,
    group: float,
    costs: Floats,
) -> None:
    for member in range(len(tables)):
        for vehicle in range(health.shape[0]):
            for k in range(health.shape[1]):
                board.health[vehicle, k] = health[vehicle, k]
        costs[member] = repair(window, board, FleetPlan(tables[member], replaced), poor, group)


@kernel
def _mutate(tables: Integers, demand: Integers, draws: Floats) -> None:
    """On every day one vehicle takes a random open mission, or else swaps with another.

    `draws[member, day]` holds two uniform numbers.
    """
    members, days, vehicles = tables.shape
    lacking = np.zeros(demand.shape[1], np.int64)
    for member in range(members):
        for day in range(days):
            row, total = tables[member, day], 0
            for mission in range(len(lacking)):
                lacking[mission] = demand[day, mission]
                total += demand[day, mission]
            for mission in row:
                if mission >= 0:
                    lacking[mission] -= 1
                    total -= 1
            vehicle = int(draws[member, day, 0] * vehicles)
            if total:
                mission, rank = 0, int(draws[member, day, 1] * total)
                while rank >= lacking[mission]:
                    rank -= lacking[mission]
                    mission += 1
                row[vehicle] = mission
            else:
                other = int(draws[member, day, 1] * vehicles)
                row[vehicle], row[other] = row[other], row[vehicle]


@kernel
def _cross(children: Integers, mates: Integers, cuts: Integers, missions: int) -> None:
    """From its cut on, each child's vehicles share their missions in the order of its mate's."""
    members, days, vehicles = children.shape
    to_share = np.zeros(missions + 1, np.int64)  # Rest is counted first.
    for member in range(members):
        for day in range(days):
            row, place = children[member, day], cuts[member]
            for vehicle in range(place, vehicles):
                to_share[max(row[vehicle], REST) + 1] += 1
            for activity in mates[member, day]:
                if to_share[max(activity, REST) + 1]:
                    to_share[max(activity, REST) + 1] -= 1
                    row[place] = activity
                    place += 1
            for slot in range(missions + 1):
                while to_share[slot]:
                    to_share[slot] -= 1
                    row[place] = slot - 1
                    place += 1


def _random_tables(window: Window, count: int, random: np.random.Generator) -> Integers:
    days, vehicles = window.available.shape
    tables = np.empty((count, days, vehicles), np.int64)
    for day, demand in enumerate(window.demand):
        duties = np.repeat(np.arange(len(demand)), np.minimum(demand, vehicles))
        duties = np.append(duties, np.full(max(0, vehicles - len(duties)), REST))
        for table in tables:
            table[day] = random.choice(duties, vehicles, replace=False)
    return tables


def _mutants(
    window: Window, tables: Integers, options: FleetGaOptions, random: np.random.Generator
) -> Integers:
    simple = tables[random.random(len(tables)) < options.simple_mutation]
    _mutate(simple, window.demand, random.random((*simple.shape[:2], 2)))
    swapped = tables[random.random(len(tables)) < options.exchange_mutation]
    each = np.arange(len(swapped))
    one, other = random.integers(tables.shape[2], size=(2, len(swapped)))
    swapped[each, :, one], swapped[each, :, other] = swapped[each, :, other], swapped[each, :, one]
    return np.concatenate([simple, swapped])


def _children(
    window: Window, tables: Integers, costs: Floats, chance: float, random: np.random.Generator
) -> Integers:
    parents = np.flatnonzero(random.random(len(tables)) < chance)
    merit = costs.max() - costs
    mates = random.choice(len(tables), len(parents), p=merit / merit.sum() if merit.any() else None)
    cuts = np.tile(random.integers(tables.shape[2], size=len(parents)), 2)
    children = tables[np.append(parents, mates)]
    _cross(children, tables[np.append(mates, parents)], cuts, len(window.wear))
    return children


def evolve(
    window: Window,
    health: Floats,
    options: FleetGaOptions,
    random: np.random.Generator,
    progress: Progress,
) -> tuple[FleetPlan, bool]:
    """The best plan found, and whether the time ran out."""
    board, scratch = new_board(window, health), resting(window).replaced

    def best_of(tables: Integers, count: int) -> tuple[Integers, Floats]:
        costs = np.empty(len(tables))
        _repair_all(window, board, health, tables, scratch, options.poor, options.group, costs)
        best = np.argsort(costs, kind="stable")[:count]
        return tables[best], costs[best]

    size, share = options.population, max(1, round(0.4 * options.population))
    tables, costs = best_of(_random_tables(window, size, random), size)
    cut_short = False
    for generation in range(options.generations):
        if cut_short := progress.out_of_time():
            break
        mutants, mutant_costs = best_of(_mutants(window, tables, options, random), share)
        children = _children(window, tables, costs, options.crossover, random)
        children, child_costs = best_of(children, share)
        # The old generation gives its best fifth, and makes up any lack of offspring.
        kept = max(1, size - len(mutants) - len(children))
        costs = np.concatenate([costs[:kept], mutant_costs, child_costs])
        order = np.argsort(costs, kind="stable")[:size]
        tables, costs = np.concatenate([tables[:kept], mutants, children])[order], costs[order]
        progress((generation + 1) / options.generations)
    plan = FleetPlan(tables[0], resting(window).replaced)
    repair(window, new_board(window, health), plan, options.poor, options.group)
    return plan, cut_short
