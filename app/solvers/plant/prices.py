"""What it costs to replace a unit at the start of each period, or to leave it for later.

    c(t) = replacement * P(still in service at t) + (replacement + s) * P(called in before t)
           + failure * E(failures before t) - g * E(time in service before t)

`s` is the unit's share of a set-up, and `g` its policy's long-run cost rate at that price. The
policy is suspended from when the unit is due until its release (Wildeman, Dekker and Smit, 1997).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.core.arrays import Flags, Floats
from app.solvers.plant.chain import ChainWear
from app.solvers.plant.definition import SAME_TIME, PlantModel, PlantUnit
from app.solvers.plant.drift import DriftWear
from app.solvers.plant.prospects import Prospects, Reach, Wear


def wear_of(model: PlantModel) -> ChainWear | DriftWear:
    """The way to follow this model's units."""
    return DriftWear(model) if model.degradation else ChainWear(model)


class PlanBasis(NamedTuple):
    """What the prices of each unit rest on: its share of a set-up, and its policy's pause."""

    set_up_share: Floats
    release: Floats
    """The period from which its policy holds again."""
    paused_today: Flags
    """Whether its policy is suspended even before it is due."""


class DatePrices(NamedTuple):
    """Each unit's costs."""

    dated: Floats
    """`[unit, t]`: `c(t)`, with one more for the end of the last period."""
    later: Floats
    call_ins: Floats
    """`[unit, t]`: the chance that the policy has replaced it before `t`."""
    due: Floats
    """The time until its state's limit. Below 0 it is past."""
    cost_rate: Floats
    """`g`, per unit of time."""


@np.errstate(all="ignore")
def prices_of(
    wear: Wear,
    units: Sequence[PlantUnit],
    period: float,
    periods: int,
    basis: PlanBasis,
    with_later: bool = True,
) -> DatePrices:
    """Price the units of one model. A price that overflows is not finite.

    Without `with_later`, `later` means nothing.
    """
    rates = np.array([unit.use_rate for unit in units])
    widths, found = period * rates, []
    for some in wear.batches(widths * basis.release, periods):
        width, slack = widths[some], SAME_TIME * widths[some]
        due, release = wear.due(units[some], slack), basis.release[some] * width
        pause_from = np.where(basis.paused_today[some], 0.0, np.maximum(due, 0.0))
        reach = Reach(release + slack, slack, pause_from, release)
        prospects = wear.follow(units[some], reach, with_later)
        before = _sums_before(prospects, width, periods)
        in_all = prospects.totals() if with_later else before[:, -1]
        found.append((np.concatenate([before, in_all[:, None]], axis=1), due))
    sums, due = map(np.concatenate, zip(*found, strict=True))

    costs, cycle = wear.model.costs, wear.cycle
    price = costs.replacement + basis.set_up_share
    per_age = (price * cycle.planned + cycle.bills) / cycle.length
    removed, failures, uptime, bills = sums.transpose(2, 0, 1)
    in_service = 1 - removed - (failures if costs.ends_life else 0.0)
    in_service[:, -1] = 0.0
    cost = costs.replacement * in_service + price[:, None] * removed + bills
    cost -= per_age[:, None] * np.where(per_age[:, None] > 0, uptime, 0.0)
    return DatePrices(cost[:, :-1], cost[:, -1], removed[:, :-1], due / rates, per_age * rates)


def costs_of_waiting(wear: Wear, units: Sequence[PlantUnit], time: float) -> Floats:
    """What each unit is expected to cost more if it is replaced after `time`, and not today."""
    count = len(units)
    basis = PlanBasis(np.zeros(count), np.ones(count), np.zeros(count, bool))
    dated = prices_of(wear, units, time, 1, basis, with_later=False).dated
    return np.asarray(dated[:, 1] - dated[:, 0])


def _sums_before(prospects: Prospects, widths: Floats, periods: int) -> Floats:
    """`[unit, t, 4]`: the `LifeTotals` of what comes before each period, and before their end."""
    count, removals, pieces = len(widths), prospects.removals, prospects.pieces(widths, periods)
    # A job goes before a call-in at the same moment.
    cells = np.floor(removals.at / widths[removals.unit] + SAME_TIME)
    inside = cells < periods
    removed_in = removals.unit[inside] * periods + cells[inside].astype(np.int64)
    run_in, failures = pieces.unit * periods + pieces.cell, prospects.failures_in(pieces)
    sums = [
        np.bincount(removed_in, removals.chance[inside], count * periods),
        np.bincount(run_in, failures, count * periods),
        np.bincount(run_in, prospects.uptime_in(pieces), count * periods),
        np.bincount(run_in, prospects.bills_in(pieces, failures), count * periods),
    ]
    by_period = np.stack(sums, axis=-1).reshape(count, periods, len(sums))
    return np.concatenate([np.zeros((count, 1, len(sums))), by_period.cumsum(axis=1)], axis=1)
