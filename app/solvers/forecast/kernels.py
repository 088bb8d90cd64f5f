"""Simulated futures of one model's units, as counts by period and by quarter of a lead time."""

from typing import NamedTuple

import numpy as np

from app.core.arrays import Floats, Integers
from app.solvers.jit import inline_kernel, kernel

PLANNED, FAILURE, COST = 0, 1, 2


class Clock(NamedTuple):
    """How time is cut. A moment within `slack` of an edge is on it."""

    period: float
    horizon: float
    quarter: float
    end: float
    slack: float


class ChainTables(NamedTuple):
    """A model on a grid of ages. A *node* is a place in `ages`; the last is never reached."""

    ages: Floats
    next_inspection: Integers
    """By node, the node of the first inspection after it."""
    windows: Integers
    """`[table, state, window]` of the nodes where it opens and closes. New units take table 0."""
    transition: Floats
    """`[state, following]`, summed along each row."""
    new_unit: Floats
    """Summed likewise."""
    sorts: Floats
    """`[node, sort]`: each sort's share of the events after the node, summed likewise."""
    prices: Floats
    """By sort."""
    modes: int
    """How many sorts are failures. Any after them is a minor repair."""
    ends_life: bool
    replacement: float


@inline_kernel
def _count(
    periods: Floats,
    quarters: Integers,
    clock: Clock,
    what: int,
    time: float,
    cost: float,
    uses_one: bool,
) -> None:
    """Count an event. One that is a `COST` and no more is counted only as that."""
    moment = time + clock.slack
    if moment < clock.horizon:
        period = min(int(moment / clock.period), periods.shape[1] - 1)
        periods[what, period] += what != COST
        periods[COST, period] += cost
    if uses_one and moment < clock.quarter * quarters.shape[1]:
        quarters[what, min(int(moment / clock.quarter), quarters.shape[1] - 1)] += 1


@inline_kernel
def _draw(summed: Floats, random: np.random.Generator) -> int:
    drawn = 0
    if len(summed) > 1:
        draw = random.random()
        while drawn < len(summed) - 1 and draw >= summed[drawn]:
            drawn += 1
    return drawn


@kernel
def follow_chain(
    tables: ChainTables,
    cumulative: Floats,
    risks: Floats,
    units: Integers,
    rates: Floats,
    clock: Clock,
    random: np.random.Generator,
    all_periods: Floats,
    all_quarters: Integers,
) -> None:
    """Add futures to `all_periods[future, what, period]` and `all_quarters`.

    `cumulative` is the cumulative hazard of all sorts of event at each node. A row of `units` has
    a node, a state and a table.
    """
    ages, windows, last = tables.ages, tables.windows, len(tables.ages) - 1
    for future, unit in np.ndindex(len(all_periods), len(units)):
        periods, quarters = all_periods[future], all_quarters[future]
        node, state, table = units[unit, 0], units[unit, 1], units[unit, 2]
        pace = 1 / rates[unit]
        born = -ages[node] * pace
        left = random.standard_exponential()  # The unit fails once it has accrued this much.
        while node < last and born + ages[node] * pace < clock.end:
            inspection, due = tables.next_inspection[node], last
            for window in range(windows.shape[2]):
                if node < windows[table, state, window, 1]:
                    due = min(due, max(node, windows[table, state, window, 0]))
            stop, accrued = min(inspection, due), cumulative[node]
            ended, time = False, 0.0
            while not ended and left < risks[state] * (cumulative[stop] - accrued):
                accrued += left / risks[state]
                above = max(node + 1, min(np.searchsorted(cumulative, accrued), stop))
                back = (cumulative[above] - accrued) / (cumulative[above] - cumulative[above - 1])
                back = back if 0 <= back <= 1 else 1.0
                time = born + (ages[above] - back * (ages[above] - ages[above - 1])) * pace
                sort = _draw(tables.sorts[above - 1], random)
                what = FAILURE if sort < tables.modes else COST
                ended = tables.ends_life and what == FAILURE
                _count(periods, quarters, clock, what, time, tables.prices[sort], ended)
                left = random.standard_exponential()
                ended = ended or time >= clock.end
            if not ended:
                left -= risks[state] * (cumulative[stop] - accrued)
                if due < inspection:
                    ended, time = True, born + ages[due] * pace
                    _count(periods, quarters, clock, PLANNED, time, tables.replacement, True)
            if ended:
                born, node, table = time, 0, 0
                state = _draw(tables.new_unit, random)
            else:
                node, state = stop, _draw(tables.transition[state], random)


class DriftParameters(NamedTuple):
    """A model of a drifting level. Each deviation is the root of a variance."""

    interval: float
    intercept: float
    intercept_deviation: float
    drift: float
    drift_deviation: float
    noise: float
    threshold: float
    failure_level: float
    costs: tuple[float, float]
    """Of a planned replacement, and of a failure."""


@kernel
def follow_drift(
    model: DriftParameters,
    units: Floats,
    shift: float,
    clock: Clock,
    random: np.random.Generator,
    all_periods: Floats,
    all_quarters: Integers,
) -> None:
    """Add futures in which the mean drift is greater by `shift`.

    A row of `units` has the rate of use, the level, the drift and its deviation, the share of
    `shift` that reaches it, the age since the reading and that until the next inspection, and what
    ends its life today: `PLANNED`, `FAILURE` or -1.
    """
    for future, unit in np.ndindex(len(all_periods), len(units)):
        periods, quarters = all_periods[future], all_quarters[future]
        rate, level, drift, deviation, share, unread, wait, today = units[unit]
        drift += share * shift + deviation * random.standard_normal()
        time, ending = 0.0, int(today)
        while time < clock.end:
            if ending >= 0:
                _count(periods, quarters, clock, ending, time, model.costs[ending], True)
                level = model.intercept + model.intercept_deviation * random.standard_normal()
                drift = model.drift + shift + model.drift_deviation * random.standard_normal()
                unread, wait, ending = 0.0, model.interval, -1
            step = unread + wait
            level += drift * step + model.noise * np.sqrt(step) * random.standard_normal()
            if level >= model.failure_level:
                wait, ending = wait * random.random(), FAILURE
            elif level >= model.threshold:
                ending = PLANNED
            time += wait / rate
            unread, wait = 0.0, model.interval
