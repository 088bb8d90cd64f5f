"""The annealing kernel: a search over the table of activities, from which replacements follow.

Here an activity is a mission's number, or `missions` for rest, or `missions + 1` for the workshop.
Health is measured on the three clocks that missions advance (see `Fleet`), so a walk along a
vehicle's row adds three numbers a day, and looks at components only when an alarm goes off.
"""

import math
from typing import NamedTuple

import numpy as np

from app.core.arrays import Flags, Floats, Integers
from app.solvers.fleet_schedule.wear import replacement_cost, scramble
from app.solvers.jit import in_place_kernel, inline_kernel, kernel

MISSED = -1  # In a row's list of jobs, in place of a component: that day's mission is not run.
ALARM_DAYS = 20  # Caps fall, so an alarm is set for the cap this many days on, and then expires.
NEAR = 8  # The most days between the two days of a move.
# A draw below 100 picks the move. Below the first of these one vehicle changes its activity. From
# each of the others on, two swap: one day; a run of days; two days; two days of which one is a
# visit; or two of which both are.
ONE_DAY, RUN_OF_DAYS, TWO_DAYS, FROM_A_VISIT, TWO_VISITS = 14, 26, 80, 84, 92


class SearchPrices(NamedTuple):
    """What a search does not change."""

    advance: Floats  # [activity, clock]
    clock: Integers  # [component]
    cap: Floats  # [day, component]; never rises
    limit: Floats  # [component]
    replacement: Floats  # [component]
    unused_rate: Floats  # [component]
    put_off: Floats  # [component]: the price of leaving a watched part for a later plan
    blur: Floats  # [day, component]: the variance of health about the plan, times 2 / pi
    watched: Integers  # [vehicle, :]: the components that can reach a cap, then -1
    origin: Floats  # [vehicle, component]: the clock's reading when the part was new
    alarm: Floats  # [vehicle, clock]: the reading up to which no part is near its cap
    available: Flags  # [vehicle, day]
    effort: Floats  # [activity], in typical missions
    pace_price: Floats  # [vehicle], for each unit of effort
    missed: float


class VehicleRows(NamedTuple):
    """Each vehicle's activities, and the jobs that follow from them."""

    table: Integers  # [vehicle, day]
    jobs: Integers  # [vehicle, job, 2]: a day, and the component replaced or MISSED
    job_count: Integers  # [vehicle]


class SearchState(NamedTuple):
    """What a search changes: the current table, the best so far, and the room left."""

    now: VehicleRows
    best: VehicleRows
    row_cost: Floats  # [vehicle]
    open: Integers  # [day, activity]: how many more vehicles may take it
    room: Integers  # [day], for components
    above_best: Floats  # one number: the cost of `now` less that of `best`
    changed: Flags  # [vehicle]: its row differs from the best table's


class _TrialRows(NamedTuple):
    """The two rows of a move, its sides, as they would be; and room to work them out."""

    jobs: Integers  # [side, job, 2]
    job_count: Integers  # [side]
    cost: Floats  # [side]
    swapped: Integers  # the days on which the two vehicles swap
    visit_day: Integers  # [visit]
    at_visit: Floats  # [visit, clock]; the entry after the last visit is today's
    origin: Floats  # [component]
    next_visit: Integers  # [component]: the first visit after its last replacement
    visit_taken: Integers  # [component]: the visit just booked for it
    alarm: Floats  # [clock]


@kernel
def _below(count: int, bits: int) -> int:
    """A number below `count`, from the lowest 16 bits."""
    return (bits & 0xFFFF) * count >> 16


@inline_kernel
def _book_visits(
    prices: SearchPrices,
    room: Integers,
    trial: _TrialRows,
    vehicle: int,
    side: int,
    day: int,
    until: int,
    visits: int,
    count: int,
) -> tuple[int, bool]:
    """Book each part that today's mission would take over its cap into the latest visit with room.

    Sets the alarms up to the day `until`. Returns the new job count, and whether all were booked.
    """
    at_visit, visit_day, alarm = trial.at_visit, trial.visit_day, trial.alarm
    alarm[0] = alarm[1] = alarm[2] = math.inf
    runs = True
    for slot in range(len(prices.clock)):
        k = prices.watched[vehicle, slot]
        if k < 0:
            break
        own, new_at, earliest = prices.clock[k], trial.origin[k], trial.next_visit[k]
        if at_visit[visits, own] - new_at > prices.cap[day, k]:
            visit = visits - 1
            while visit >= earliest and room[visit_day[visit]] == 0:
                visit -= 1
            new_at = at_visit[max(visit, 0), own]
            if visit < earliest or at_visit[visits, own] - new_at > prices.cap[day, k]:
                runs = False
                break
            room[visit_day[visit]] -= 1
            trial.jobs[side, count, 0], trial.jobs[side, count, 1] = visit_day[visit], k
            trial.visit_taken[k] = visit
            count += 1
        alarm[own] = min(alarm[own], new_at + prices.cap[until, k])
    return count, runs


@inline_kernel
def _replace(prices: SearchPrices, trial: _TrialRows, day: int, k: int) -> float:
    """Renew component `k` at the visit booked for it on this day, and return the cost."""
    new_at = trial.at_visit[trial.visit_taken[k], prices.clock[k]]
    unused = prices.limit[k] - (new_at - trial.origin[k])
    # Near the mean of max(0, unused) under random wear, and exact without.
    unused = (unused + math.sqrt(unused * unused + prices.blur[day, k])) / 2
    trial.origin[k], trial.next_visit[k] = new_at, trial.visit_taken[k] + 1
    return replacement_cost(prices.replacement[k], prices.unused_rate[k], unused)


@inline_kernel
def _reset_parts(prices: SearchPrices, trial: _TrialRows, vehicle: int) -> int:
    """Put a vehicle's watched parts as they are on the first day, and count them."""
    count = 0
    while count < len(prices.clock) and prices.watched[vehicle, count] >= 0:
        k = prices.watched[vehicle, count]
        trial.origin[k], trial.next_visit[k] = prices.origin[vehicle, k], 0
        count += 1
    return count


@inline_kernel
def _walk(
    prices: SearchPrices,
    table: Integers,
    room: Integers,
    trial: _TrialRows,
    vehicle: int,
    side: int,
    most: float,
) -> float:
    """Price a row, booking its jobs as this side of the trial. Gives up once over `most`."""
    advance, at_visit, days = prices.advance, trial.at_visit, table.shape[1]
    rest, workshop = len(advance) - 2, len(advance) - 1
    watched = _reset_parts(prices, trial, vehicle)
    alarm0, alarm1 = prices.alarm[vehicle, 0], prices.alarm[vehicle, 1]
    alarm2, expiry = prices.alarm[vehicle, 2], ALARM_DAYS
    cost = clock0 = clock1 = clock2 = 0.0
    count = visits = 0
    for day in range(days):
        activity = table[vehicle, day]
        clock0 += advance[activity, 0]
        clock1 += advance[activity, 1]
        clock2 += advance[activity, 2]
        # Written every day, to save a branch; only a workshop day keeps its entry.
        trial.visit_day[visits], at_visit[visits, 0] = day, clock0
        at_visit[visits, 1], at_visit[visits, 2] = clock1, clock2
        visits += activity == workshop
        rings = (clock0 > alarm0) | (clock1 > alarm1) | (clock2 > alarm2) | (day > expiry)
        if not rings or activity >= rest:
            continue
        booked, until = count, min(day + ALARM_DAYS, days - 1)
        count, runs = _book_visits(prices, room, trial, vehicle, side, day, until, visits, count)
        if runs:
            for job in range(booked, count):
                cost += _replace(prices, trial, trial.jobs[side, job, 0], trial.jobs[side, job, 1])
            alarm0, alarm1, alarm2, expiry = trial.alarm[0], trial.alarm[1], trial.alarm[2], until
        else:
            for job in range(booked, count):
                room[trial.jobs[side, job, 0]] += 1
            trial.jobs[side, booked, 0], trial.jobs[side, booked, 1] = day, MISSED
            count = booked + 1
            cost += prices.missed
            clock0 -= advance[activity, 0]
            clock1 -= advance[activity, 1]
            clock2 -= advance[activity, 2]
        if cost > most:
            break
    for slot in range(watched):
        k = prices.watched[vehicle, slot]
        cost += prices.put_off[k] if trial.next_visit[k] == 0 else 0.0
    trial.job_count[side], trial.cost[side] = count, cost
    return cost


@inline_kernel
def _book(room: Integers, jobs: Integers, job_count: Integers, row: int, step: int) -> None:
    """Take the workshop's room for a row's jobs, or with a `step` of -1 give it back."""
    for job in range(job_count[row]):
        room[jobs[row, job, 0]] -= step * (jobs[row, job, 1] != MISSED)


@inline_kernel
def _adopt(search: SearchState, trial: _TrialRows, vehicle: int, side: int) -> None:
    """Make one side of the trial the vehicle's row."""
    for job in range(trial.job_count[side]):
        search.now.jobs[vehicle, job, 0] = trial.jobs[side, job, 0]
        search.now.jobs[vehicle, job, 1] = trial.jobs[side, job, 1]
    search.now.job_count[vehicle] = trial.job_count[side]
    search.row_cost[vehicle], search.changed[vehicle] = trial.cost[side], True


@kernel
def _keep_as_best(search: SearchState) -> None:
    now, best = search.now, search.best
    search.above_best[0] = 0.0
    for vehicle in range(len(now.table)):
        if search.changed[vehicle]:
            search.changed[vehicle], best.job_count[vehicle] = False, now.job_count[vehicle]
            for day in range(now.table.shape[1]):
                best.table[vehicle, day] = now.table[vehicle, day]
            for job in range(now.job_count[vehicle]):
                best.jobs[vehicle, job, 0] = now.jobs[vehicle, job, 0]
                best.jobs[vehicle, job, 1] = now.jobs[vehicle, job, 1]


@inline_kernel
def _pick_swap(
    prices: SearchPrices,
    table: Integers,
    swapped: Integers,
    one: int,
    other: int,
    day: int,
    share: int,
    bits: int,
) -> tuple[int, int]:
    """Put in `swapped` the days on which `one` is to swap. Returns with whom, and how many."""
    vehicles, days = table.shape
    workshop = len(prices.advance) - 1
    if share >= FROM_A_VISIT:  # From a workshop day of `one`, if it has any.
        for _ in range(days):
            if table[one, day] == workshop:
                break
            day = day + 1 if day + 1 < days else 0
    second = day + _below(2 * NEAR, bits) - NEAR
    second = day if share < RUN_OF_DAYS else min(max(second + (second >= day), 0), days - 1)
    if share >= TWO_VISITS:  # With a vehicle that is in the workshop on the second day, if any is.
        for _ in range(min(vehicles, 64)):
            if table[other, second] == workshop:
                break
            other = other + 1 if other + 1 < vehicles else 0
    count, step = 0, 1 if share < TWO_DAYS else max(1, abs(second - day))
    each = min(day, second)
    while each <= max(day, second):
        swapped[count] = each
        differ = table[one, each] != table[other, each]
        count += differ & prices.available[one, each] & prices.available[other, each]
        each += step
    return other, count


@inline_kernel
def _swap(table: Integers, one: int, other: int, swapped: Integers, swaps: int) -> None:
    for index in range(swaps):
        day = swapped[index]
        table[one, day], table[other, day] = table[other, day], table[one, day]


@inline_kernel
def _try_rows(
    prices: SearchPrices,
    search: SearchState,
    trial: _TrialRows,
    one: int,
    other: int,
    rise: float,
    accepted: float,
) -> float:
    """Price the changed rows onto `rise`, and adopt their jobs if it stays within `accepted`."""
    table, jobs, job_count = search.now
    sides = 1 if one == other else 2
    for side in range(sides):
        _book(search.room, jobs, job_count, other if side else one, -1)
        trial.job_count[side] = 0
    for side in range(sides):
        if rise <= accepted:
            rise += _walk(
                prices, table, search.room, trial, other if side else one, side, accepted - rise
            )
    for side in range(sides):
        if rise <= accepted:
            _adopt(search, trial, other if side else one, side)
        else:
            _book(search.room, trial.jobs, trial.job_count, side, -1)
            _book(search.room, jobs, job_count, other if side else one, 1)
    return rise


@in_place_kernel
def _try_moves(
    prices: SearchPrices,
    search: SearchState,
    trial: _TrialRows,
    moves: int,
    heat: float,
    cooling: float,
    seed: int,
    fresh: bool,
) -> None:
    table, effort, pace_price = search.now.table, prices.effort, prices.pace_price
    vehicles, days = table.shape
    rest = len(prices.advance) - 2
    swapped = trial.swapped
    for move in range(-vehicles if fresh else 0, moves):
        heat *= cooling
        bits, more = scramble(seed + 2 * move), scramble(seed + 2 * move + 1)
        one, other = _below(vehicles, bits), _below(vehicles, bits >> 16)
        day, share = _below(days, bits >> 32), _below(100, bits >> 48)
        swaps, rise = 0, 0.0
        old = new = table[one, day]
        if move < 0:
            one = other = move + vehicles
            old = new = table[one, day]
            rise = -math.inf
        elif share < ONE_DAY or vehicles == 1:  # One vehicle takes another activity that has room.
            other, new = one, _below(len(prices.advance), more)
            possible = new != old and search.open[day, new] != 0 and prices.available[one, day]
            rise = prices.missed * (int(old < rest) - int(new < rest)) if possible else math.inf
            rise += pace_price[one] * (effort[new] - effort[old])
        else:
            other, swaps = _pick_swap(prices, table, swapped, one, other, day, share, more)
            if swaps == 0:
                continue
            for index in range(swaps):
                gain = effort[table[other, swapped[index]]] - effort[table[one, swapped[index]]]
                rise += (pace_price[one] - pace_price[other]) * gain

        # Drawing the rise that will be accepted first lets a bad move be dropped part-way.
        rise -= search.row_cost[one] + (0.0 if one == other else search.row_cost[other])
        accepted = -heat * math.log(((more >> 16 & 0xFFFFFFFF) + 1) / 2.0**32)
        if rise > accepted:
            continue
        table[one, day] = new
        _swap(table, one, other, swapped, swaps)
        rise = _try_rows(prices, search, trial, one, other, rise, accepted)
        if rise <= accepted:
            search.open[day, old] += 1
            search.open[day, new] -= 1
            search.above_best[0] += rise
            if search.above_best[0] < 0:
                _keep_as_best(search)
        else:
            _swap(table, one, other, swapped, swaps)
            table[one, day] = old


@kernel
def anneal(
    prices: SearchPrices,
    search: SearchState,
    moves: int,
    heat: float,
    cooling: float,
    seed: int,
    fresh: bool,
) -> None:
    """Try `moves` changes, multiplying `heat` by `cooling` after each.

    With `fresh`, every row is first priced from nothing.
    """
    days, jobs = search.now.table.shape[1], search.now.jobs.shape[1]
    components = len(prices.clock)
    trial = _TrialRows(
        jobs=np.empty((2, jobs, 2), np.int64),
        job_count=np.zeros(2, np.int64),
        cost=np.zeros(2),
        swapped=np.empty(NEAR + 1, np.int64),
        visit_day=np.empty(days + 1, np.int64),
        at_visit=np.empty((days + 1, 3)),
        origin=np.empty(components),
        next_visit=np.empty(components, np.int64),
        visit_taken=np.empty(components, np.int64),
        alarm=np.empty(3),
    )
    _try_moves(prices, search, trial, moves, heat, cooling, seed, fresh)
