"""Dating the units of one group after another, at given prices or within the room that is left.

A job's *change* is its cost less that of leaving the unit for later, so only a negative one is
worth doing. It is infinite where the job is not on offer. A date of -1 is later.
"""

from typing import NamedTuple

import numpy as np

from app.core.arrays import Floats, Integers
from app.solvers.jit import kernel

_MOST_TOGETHER = 8
"""The most units whose every subset is tried."""


class Jobs(NamedTuple):
    """The units to date, group by group."""

    change: Floats
    """`[unit, period]`."""
    hours: Floats
    price: Floats
    part: Integers
    group: Integers
    firsts: Integers
    """Each group's first unit, and then the number of units."""
    set_up: Floats
    """`[group, period]`."""


class Resources(NamedTuple):
    """A number for each limit: the room that is left in it, or its price."""

    hours: Floats
    """By period."""
    money: Floats
    """One number."""
    spares: Floats
    """`[part, period]`. Room is for the jobs up to that period; a price is for one job in it."""


@kernel
def _priced(jobs: Jobs, prices: Resources, first: int, end: int) -> Floats:
    """`[unit - first, period]`: each job's change, with the price of what it takes."""
    costs = np.empty((end - first, jobs.change.shape[1]))
    for unit in range(first, end):
        for period in range(costs.shape[1]):
            costs[unit - first, period] = (
                jobs.change[unit, period]
                + prices.hours[period] * jobs.hours[unit]
                + prices.money[0] * jobs.price[unit]
                + prices.spares[jobs.part[unit], period]
            )
    return costs


@kernel
def _best_periods(
    costs: Floats, set_up: Floats, hours: Floats, room: Floats
) -> tuple[Floats, Integers]:
    """For each subset of a few units, the least cost of doing it in one period, and that period.

    A subset is a bit mask. It may take at most `room[period]` hours.
    """
    count, periods = costs.shape
    subsets = 1 << count
    alone, when = np.zeros(subsets), np.full(subsets, -1)
    sums, needs = np.zeros(subsets), np.zeros(subsets)
    for unit in range(count):
        for subset in range(1 << unit):
            needs[subset | 1 << unit] = needs[subset] + hours[unit]
    for period in range(periods):
        gain = set_up[period]
        for unit in range(count):
            gain += min(costs[unit, period], 0.0)
        if gain >= 0:
            continue
        sums[0] = set_up[period]
        for unit in range(count):
            for subset in range(1 << unit):
                with_it = subset | 1 << unit
                sums[with_it] = sums[subset] + costs[unit, period]
                if sums[with_it] < alone[with_it] and needs[with_it] <= room[period]:
                    alone[with_it], when[with_it] = sums[with_it], period
    return alone, when


@kernel
def _best_split(
    costs: Floats, set_up: Floats, hours: Floats, room: Floats, dates: Integers
) -> float:
    """Date a few units by the cheapest split into subsets, and return its cost."""
    alone, when = _best_periods(costs, set_up, hours, room)
    count, subsets = len(costs), len(alone)
    best, first_part = np.zeros(subsets), np.zeros(subsets, np.int64)
    for subset in range(1, subsets):
        best[subset], first_part[subset] = alone[subset], subset
        others = subset & (subset - 1)  # The lowest unit is in the first part.
        rest = others
        while rest:
            if alone[subset ^ rest] + best[rest] < best[subset]:
                best[subset], first_part[subset] = alone[subset ^ rest] + best[rest], subset ^ rest
            rest = (rest - 1) & others
    left = subsets - 1
    while left:
        for unit in range(count):
            if first_part[left] >> unit & 1:
                dates[unit] = when[first_part[left]]
        left ^= first_part[left]
    return float(best[subsets - 1])


@kernel
def _dual_ascent(costs: Floats, slack: Floats) -> float:
    """A lower bound on a large group's cost, from the dual of its linear relaxation.

    Each unit offers more and more, until a period that it would take has its set-up paid for
    (Erlenkotter, 1978). `slack` comes in as the set-ups, and is left as what is unpaid of them.
    """
    count, periods = costs.shape
    offers, rising = np.zeros(count), np.zeros(count, np.bool_)
    for unit in range(count):
        for period in range(periods):
            offers[unit] = min(offers[unit], costs[unit, period])
        rising[unit] = offers[unit] < 0
    any_rose = True
    while any_rose:
        any_rose = False
        for unit in range(count):
            if not rising[unit]:
                continue
            offer, following, room = offers[unit], 0.0, np.inf
            for period in range(periods):
                if costs[unit, period] <= offer:
                    room = min(room, slack[period])
                else:
                    following = min(following, costs[unit, period])
            rise = min(room, following - offer)
            for period in range(periods):
                if costs[unit, period] <= offer:
                    slack[period] -= rise
            offers[unit] = following if rise < room else offer + rise
            rising[unit] = rise < room and following < 0
            any_rose = True
    return float(offers.sum())


@kernel
def _open_paid_periods(costs: Floats, set_up: Floats, slack: Floats, dates: Integers) -> None:
    """Date a large group in the periods with no `slack`, less those that do not earn their keep."""
    count, periods = costs.shape
    while True:
        earned = np.zeros(periods)
        for unit in range(count):
            best, second, dates[unit] = 0.0, 0.0, -1
            for period in range(periods):
                cost = costs[unit, period] if slack[period] <= 0 else 0.0
                second = min(second, max(cost, best))
                if cost < best:
                    best, dates[unit] = cost, period
            if dates[unit] >= 0:
                earned[dates[unit]] += second - best
        worst, loss = -1, 0.0
        for period in range(periods):
            if slack[period] <= 0 and set_up[period] - earned[period] > loss:
                worst, loss = period, set_up[period] - earned[period]
        if worst < 0:
            return
        slack[worst] = 1.0


@kernel
def date_at_prices(jobs: Jobs, prices: Resources, dates: Integers, used: Resources) -> float:
    """Date every group as if it could buy what it takes. Return a bound on their total cost.

    What they take is added to `used`, with the spares by the period of their use.
    """
    total, periods = 0.0, jobs.change.shape[1]
    no_limit, counted_for = np.full(periods, np.inf), np.full(periods, -1)
    for group in range(len(jobs.firsts) - 1):
        first, end = jobs.firsts[group], jobs.firsts[group + 1]
        costs, set_up = _priced(jobs, prices, first, end), jobs.set_up[group].copy()
        for period in range(periods):
            set_up[period] *= 1 + prices.money[0]
        if end - first <= _MOST_TOGETHER:
            total += _best_split(costs, set_up, jobs.hours[first:end], no_limit, dates[first:end])
        else:
            slack = set_up.copy()
            total += _dual_ascent(costs, slack)
            _open_paid_periods(costs, set_up, slack, dates[first:end])
        for unit in range(first, end):
            date = dates[unit]
            if date >= 0:
                used.hours[date] += jobs.hours[unit]
                used.spares[jobs.part[unit], date] += 1
                used.money[0] += jobs.price[unit]
                if counted_for[date] != group:
                    counted_for[date] = group
                    used.money[0] += jobs.set_up[group, date]
    return total


@kernel
def _book(
    jobs: Jobs, room: Resources, booked: Integers, unit: int, period: int, sign: float
) -> bool:
    """Add a job, or with a `sign` of -1 take it out. Return whether the limits then hold.

    `booked[group, period]` counts the jobs.
    """
    if period < 0:
        return True
    group, stock = jobs.group[unit], room.spares[jobs.part[unit]]
    was_open = booked[group, period] > 0
    booked[group, period] += int(sign)
    if was_open != (booked[group, period] > 0):
        room.money[0] -= sign * jobs.set_up[group, period]
    room.money[0] -= sign * jobs.price[unit]
    room.hours[period] -= sign * jobs.hours[unit]
    holds = room.money[0] >= 0 and room.hours[period] >= 0
    for later in range(period, len(stock)):
        stock[later] -= sign
        holds = holds and stock[later] >= 0
    return bool(holds)


@kernel
def book_in_turn(
    jobs: Jobs, room: Resources, booked: Integers, dates: Integers, units: Integers, when: Integers
) -> None:
    """Take each job `(units[i], when[i])` whose unit has no date yet, unless it breaks a limit."""
    for turn in range(len(units)):
        unit, period = units[turn], when[turn]
        if dates[unit] < 0:
            if _book(jobs, room, booked, unit, period, 1.0):
                dates[unit] = period
            else:
                _book(jobs, room, booked, unit, period, -1.0)


@kernel
def _priced_total(costs: Floats, set_up: Floats, dates: Integers) -> float:
    total = 0.0
    for unit in range(len(dates)):
        if dates[unit] >= 0:
            total += costs[unit, dates[unit]] + set_up[dates[unit]]
            for other in range(unit):
                if dates[other] == dates[unit]:
                    total -= set_up[dates[unit]]
                    break
    return total


@kernel
def _rule_out(jobs: Jobs, room: Resources, unit: int, costs: Floats) -> None:
    """Make a unit's cost infinite in the periods for which there is no money or no spare."""
    possible = jobs.price[unit] <= room.money[0]
    for period in range(len(costs) - 1, -1, -1):
        possible = possible and room.spares[jobs.part[unit], period] >= 1
        if not possible:
            costs[period] = np.inf


@kernel
def date_again(
    jobs: Jobs,
    prices: Resources,
    room: Resources,
    booked: Integers,
    dates: Integers,
    blocks: Integers,
) -> int:
    """Date each block `(first, end)` of a group's units anew, where that fits and is cheaper.

    Returns how many blocks moved.
    """
    moved, periods = 0, jobs.change.shape[1]
    for block in range(len(blocks)):
        first, end = blocks[block, 0], blocks[block, 1]
        group, before = jobs.group[first], dates[first:end].copy()
        for unit in range(first, end):
            _book(jobs, room, booked, unit, dates[unit], -1.0)
        costs, set_up = _priced(jobs, prices, first, end), np.zeros(periods)
        for period in range(periods):
            if booked[group, period] == 0:
                set_up[period] = jobs.set_up[group, period] * (1 + prices.money[0])
        cost_before = _priced_total(costs, set_up, before)
        for unit in range(first, end):
            _rule_out(jobs, room, unit, costs[unit - first])
        cost = _best_split(costs, set_up, jobs.hours[first:end], room.hours, dates[first:end])
        is_better = cost < cost_before - 1e-12 * abs(cost)
        for unit in range(first, end):
            is_better &= _book(jobs, room, booked, unit, dates[unit], 1.0)
        if is_better:
            moved += 1
            continue
        for unit in range(first, end):
            _book(jobs, room, booked, unit, dates[unit], -1.0)
            dates[unit] = before[unit - first]
            _book(jobs, room, booked, unit, dates[unit], 1.0)
    return moved
