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
from app.solvers.jit import kernel

MISSED = -1  # In a row's list of jobs, in place of a component: that day's mission is not run.
ALARM_DAYS = 20  # Caps fall, so an alarm is set for the cap this many days on, and then expires.
NEAR = 4  # The most days between the two days of a move.


class Prices(NamedTuple):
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


class Rows(NamedTuple):
    """Each vehicle's activities, and the jobs that follow from them."""

    table: Integers  # [vehicle, day]
    jobs: Integers  # [vehicle, job, 2]: a day, and the component replaced or MISSED
    job_count: Integers  # [vehicle]


class Search(NamedTuple):
    """What a search changes: the current table, the best so far, and the room left."""

    now: Rows
    best: Rows
    row_cost: Floats  # [vehicle]
    open: Integers  # [day, activity]: how many more vehicles may take it
    room: Integers  # [day], for components
    above_best: Floats  # one number: the cost of `now` less that of `best`
    changed: Flags  # [vehicle]: its row differs from the best table's


@kernel
def _below(count: int, bits: int) -> int:
    """A number below `count`, from the lowest 16 bits."""
    return (bits & 0xFFFF) * count >> 16


@kernel
def anneal(
    prices: Prices, search: Search, moves: int, heat: float, cooling: float, seed: int, fresh: bool
) -> None:
    """Try `moves` changes, multiplying `heat` by `cooling` after each.

    With `fresh`, every row is first priced from nothing. The steps are closures because passing
    this many arrays to a function would cost more than the step does.
    """
    advance, clock, cap, limit, replacement, unused_rate, put_off, blur = prices[:8]
    watched, first_origin, first_alarm, available, effort, pace_price, missed = prices[8:]
    table, jobs, job_count = search.now
    best_table, best_jobs, best_job_count = search.best
    row_cost, open_to, room, above_best, changed = search[2:]
    vehicles, days = table.shape
    rest, workshop = len(advance) - 2, len(advance) - 1

    trial = np.empty((2, jobs.shape[1], 2), np.int64)  # The jobs of the two rows of a move.
    trial_count, trial_cost = np.zeros(2, np.int64), np.zeros(2)
    visit_day, at_visit = np.empty(days + 1, np.int64), np.empty((days + 1, 3))
    origin, next_visit = np.empty(len(clock)), np.empty(len(clock), np.int64)
    visit_taken, alarm = np.empty(len(clock), np.int64), np.empty(3)
    swapped = np.empty(NEAR + 1, np.int64)

    def walk(vehicle: int, side: int, most: float) -> float:
        """Price a row, booking its jobs in `trial[side]`. Gives up once it costs over `most`."""
        for slot in range(len(clock)):
            k = watched[vehicle, slot]
            if k < 0:
                break
            origin[k], next_visit[k] = first_origin[vehicle, k], 0
        alarm0, alarm1 = first_alarm[vehicle, 0], first_alarm[vehicle, 1]
        alarm2 = first_alarm[vehicle, 2]
        cost = clock0 = clock1 = clock2 = 0.0
        count = visits = 0
        expiry = ALARM_DAYS
        for day in range(days):
            activity = table[vehicle, day]
            clock0 += advance[activity, 0]
            clock1 += advance[activity, 1]
            clock2 += advance[activity, 2]
            # Written every day, to save a branch; only a workshop day keeps its entry.
            visit_day[visits], at_visit[visits, 0] = day, clock0
            at_visit[visits, 1], at_visit[visits, 2] = clock1, clock2
            visits += activity == workshop
            rings = (clock0 > alarm0) | (clock1 > alarm1) | (clock2 > alarm2) | (day > expiry)
            if not rings or activity >= rest:
                continue
            booked, runs, until = count, True, min(day + ALARM_DAYS, days - 1)
            alarm[0] = alarm[1] = alarm[2] = math.inf
            for slot in range(len(clock)):
                k = watched[vehicle, slot]
                if k < 0:
                    break
                own, new_at = clock[k], origin[k]
                if at_visit[visits, own] - new_at > cap[day, k]:
                    visit = visits - 1
                    while visit >= next_visit[k] and room[visit_day[visit]] == 0:
                        visit -= 1
                    new_at = at_visit[max(visit, 0), own]
                    if visit < next_visit[k] or at_visit[visits, own] - new_at > cap[day, k]:
                        runs = False
                        break
                    room[visit_day[visit]] -= 1
                    trial[side, count, 0], trial[side, count, 1] = visit_day[visit], k
                    visit_taken[k] = visit
                    count += 1
                alarm[own] = min(alarm[own], new_at + cap[until, k])
            for job in range(booked, count):
                when, k = trial[side, job, 0], trial[side, job, 1]
                if runs:
                    new_at = at_visit[visit_taken[k], clock[k]]
                    unused = limit[k] - (new_at - origin[k])
                    # Near the mean of max(0, unused) under random wear, and exact without.
                    unused = (unused + math.sqrt(unused * unused + blur[when, k])) / 2
                    cost += replacement_cost(replacement[k], unused_rate[k], unused)
                    origin[k], next_visit[k] = new_at, visit_taken[k] + 1
                else:
                    room[when] += 1
            if runs:
                alarm0, alarm1, alarm2, expiry = alarm[0], alarm[1], alarm[2], until
            else:
                trial[side, booked, 0], trial[side, booked, 1] = day, MISSED
                count = booked + 1
                cost += missed
                clock0 -= advance[activity, 0]
                clock1 -= advance[activity, 1]
                clock2 -= advance[activity, 2]
            if cost > most:
                break
        for slot in range(len(clock)):
            k = watched[vehicle, slot]
            if k < 0:
                break
            cost += put_off[k] * (next_visit[k] == 0)
        trial_count[side], trial_cost[side] = count, cost
        return cost

    def book(vehicle: int, step: int) -> None:
        for job in range(job_count[vehicle]):
            room[jobs[vehicle, job, 0]] -= step * (jobs[vehicle, job, 1] != MISSED)

    def adopt(vehicle: int, side: int) -> None:
        for job in range(trial_count[side]):
            jobs[vehicle, job, 0], jobs[vehicle, job, 1] = trial[side, job, 0], trial[side, job, 1]
        job_count[vehicle], row_cost[vehicle] = trial_count[side], trial_cost[side]
        changed[vehicle] = True

    def keep_as_best() -> None:
        above_best[0] = 0.0
        for vehicle in range(vehicles):
            if changed[vehicle]:
                changed[vehicle], best_job_count[vehicle] = False, job_count[vehicle]
                for day in range(days):
                    best_table[vehicle, day] = table[vehicle, day]
                for job in range(job_count[vehicle]):
                    best_jobs[vehicle, job, 0] = jobs[vehicle, job, 0]
                    best_jobs[vehicle, job, 1] = jobs[vehicle, job, 1]

    def pick_swap(one: int, other: int, day: int, share: int, bits: int) -> tuple[int, int]:
        """Put in `swapped` the days on which `one` is to swap. Returns with whom, and how many."""
        if share >= 55:  # From a workshop day of `one`, if it has any.
            for _ in range(days):
                if table[one, day] == workshop:
                    break
                day = day + 1 if day + 1 < days else 0
        second = day + _below(2 * NEAR, bits) - NEAR
        second = day if share < 40 else min(max(second + (second >= day), 0), days - 1)
        if share >= 70:  # With a vehicle that is in the workshop on the second day, if any is.
            for _ in range(min(vehicles, 64)):
                if table[other, second] == workshop:
                    break
                other = other + 1 if other + 1 < vehicles else 0
        count, step = 0, 1 if share < 50 else max(1, abs(second - day))
        each = min(day, second)
        while each <= max(day, second):
            swapped[count] = each
            differ = table[one, each] != table[other, each]
            count += differ & available[one, each] & available[other, each]
            each += step
        return other, count

    for move in range(-vehicles if fresh else 0, moves):
        heat *= cooling
        bits, more = scramble(seed + 2 * move), scramble(seed + 2 * move + 1)
        one, other = _below(vehicles, bits), _below(vehicles, bits >> 16)
        day, share = _below(days, bits >> 32), _below(100, bits >> 48)
        swaps, rise = 0, 0.0
        old = new = table[one, day]
        if move < 0:
            one = other = move + vehicles
            rise = -math.inf
        elif share < 10 or vehicles == 1:  # One vehicle takes another activity that has room.
            other, new = one, _below(len(advance), more)
            if new == old or open_to[day, new] == 0 or not available[one, day]:
                continue
            rise = missed * (int(old < rest) - int(new < rest))
            rise += pace_price[one] * (effort[new] - effort[old])
        else:
            other, swaps = pick_swap(one, other, day, share, more)
            if swaps == 0:
                continue
            for index in range(swaps):
                gain = effort[table[other, swapped[index]]] - effort[table[one, swapped[index]]]
                rise += (pace_price[one] - pace_price[other]) * gain

        # Drawing the rise that will be accepted first lets a bad move be dropped part-way.
        sides = 1 if one == other else 2
        rise -= row_cost[one] + (row_cost[other] if sides == 2 else 0.0)
        accepted = -heat * math.log(((more >> 16 & 0xFFFFFFFF) + 1) / 2.0**32)
        if rise > accepted:
            continue
        if new != old:
            table[one, day] = new
        for index in range(swaps):
            each = swapped[index]
            table[one, each], table[other, each] = table[other, each], table[one, each]
        for side in range(sides):
            book(other if side else one, -1)
            trial_count[side] = 0
        for side in range(sides):
            if rise <= accepted:
                rise += walk(other if side else one, side, accepted - rise)

        if rise <= accepted:
            for side in range(sides):
                adopt(other if side else one, side)
            open_to[day, old] += 1
            open_to[day, new] -= 1
            above_best[0] += rise
            if above_best[0] < 0:
                keep_as_best()
        else:
            for side in range(sides):
                for job in range(trial_count[side]):
                    room[trial[side, job, 0]] += trial[side, job, 1] != MISSED
                book(other if side else one, 1)
            for index in range(swaps):
                each = swapped[index]
                table[one, each], table[other, each] = table[other, each], table[one, each]
            if new != old:
                table[one, day] = old
