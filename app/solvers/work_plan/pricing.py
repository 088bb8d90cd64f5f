"""Prices on the hours, the budget and the spares, and the lower bound that they give."""

from typing import NamedTuple

import numpy as np

from app.core.arrays import Floats, Integers
from app.core.progress import Progress
from app.solvers.work_plan import kernels
from app.solvers.work_plan.kernels import Resources
from app.solvers.work_plan.programme import Programme
from app.solvers.work_plan.works import LATER

_STEPS = 200
_PATIENCE = 8
_MOMENTUM = 0.6


class Priced(NamedTuple):
    """The best bound that was found, and its prices."""

    bound: float
    prices: Resources
    votes: Integers
    """`[unit, period]`: in how many of the last half of the steps the job was chosen."""


def _flat(resources: Resources) -> Floats:
    return np.concatenate([each.ravel() for each in resources])


def prices_from(programme: Programme, multipliers: Floats) -> Resources:
    """From a multiplier for each limit. A job counts against the spares of all later periods."""
    periods = len(programme.room.hours)
    spares = multipliers[periods + 1 :].reshape(-1, periods)[:, ::-1].cumsum(axis=1)[:, ::-1]
    return Resources(multipliers[:periods], multipliers[periods : periods + 1], spares.copy())


def _scales(programme: Programme) -> Floats:
    """About how much of each limit one job moves, so that steps suit them all alike."""
    jobs, periods = programme.jobs, len(programme.room.hours)
    hours, price = jobs.hours.mean() or 1.0, (jobs.price.mean() + jobs.set_up.mean()) or 1.0
    spares = np.full(programme.room.spares.shape, np.sqrt(periods))
    return _flat(Resources(np.full(periods, hours), np.array([price]), spares))


def find_prices(programme: Programme, known_cost: float, progress: Progress) -> Priced:
    """Raise the price of what is overused, by subgradient steps towards a plan's known cost."""
    limits, scales = _flat(programme.room), _scales(programme)
    limited = limits < np.inf
    limits[~limited] = 0.0
    multipliers, direction = np.zeros(len(limits)), np.zeros(len(limits))
    dates = np.full(len(programme.places), LATER)
    best = Priced(-np.inf, programme.nothing(), np.zeros(programme.jobs.change.shape, np.int64))
    boldness, stalled = 1.0, 0
    for step in range(_STEPS):
        progress(step / _STEPS)
        prices, used = prices_from(programme, multipliers), programme.nothing()
        bound = kernels.date_at_prices(programme.jobs, prices, dates, used)
        bound += programme.base - float(multipliers @ limits)
        stalled = 0 if bound > best.bound else stalled + 1
        if not stalled:
            best = Priced(bound, prices, best.votes)
        elif stalled % _PATIENCE == 0:
            boldness *= 0.6

        excess = (_flat(used._replace(spares=used.spares.cumsum(axis=1))) - limits) * limited
        excess = np.where((multipliers > 0) | (excess > 0), excess / scales, 0.0)
        is_last = not excess.any() or bound >= known_cost or progress.out_of_time()
        if is_last or step >= _STEPS // 2:
            dated = np.flatnonzero(dates != LATER)
            best.votes[dated, dates[dated]] += 1
        if is_last:
            break
        direction = excess + _MOMENTUM * direction
        length = boldness * (known_cost - bound) / max(direction @ direction, excess @ excess)
        multipliers = np.maximum(multipliers + length * direction / scales, 0.0)
    return best
