"""The pieces of the recursion that every kernel shares: a failure, a cell, an interpolation."""

import math

import numpy as np

from app.core.arrays import Floats
from app.solvers.jit import inline_kernel, kernel
from app.solvers.repair_or_replace.model import (
    CHOOSE,
    EMPIRICAL,
    EXPONENTIAL,
    LOGNORMAL,
    RepairModel,
)


@kernel
def layer_factors(model: RepairModel, failures: int) -> tuple[float, float, float]:
    """At this count: the multiples of the hazard and of the quote, and the chance of repair."""
    count = float(min(failures, model.count_cap))
    chance = 0.0 if 0 < model.replace_at_failure <= failures + 1 else model.repair_chance
    return model.wear_factor**count, model.quote_factor**count, chance


@kernel
def _below(distribution: int, spread: float, limit: float) -> tuple[float, float]:
    """`P(C <= limit)` and `E(C; C <= limit)` for a quote `C` of mean 1 and a positive limit."""
    if distribution == LOGNORMAL:
        score = math.log(limit) / spread + spread / 2
        root = math.sqrt(0.5)
        return 0.5 * math.erfc(-score * root), 0.5 * math.erfc((spread - score) * root)
    if distribution == EXPONENTIAL:
        above = math.exp(-limit)
        return 1 - above, 1 - above * (1 + min(limit, 1e3))
    share = min(1.0, max(0.0, (limit - 1 + spread) / (2 * spread)))
    return share, share * (1 - spread + spread * share)


@kernel
def _listed_below(quotes: Floats, limit: float) -> tuple[float, float]:
    """`P(C <= limit)` and `E(C; C <= limit)` for a quote `C` drawn from the listed ones."""
    count = int(np.searchsorted(quotes[0], limit, side="right"))
    return count / quotes.shape[1], quotes[1, count - 1] if count else 0.0


@inline_kernel
def meet_failure(
    model: RepairModel, chance: float, mean: float, relative_value: float
) -> tuple[float, float]:
    """The share of failures that are repaired, and the mean cost paid at one.

    `relative_value` is the cost to come after a repair, less that after a replacement.
    """
    limit = model.failure - model.breakdown - relative_value
    if chance != CHOOSE:
        share = paid = chance
    elif not (model.quote_seen and limit > 0 and mean > 0):
        share = paid = 1.0 if mean <= limit else 0.0
    elif model.distribution == EMPIRICAL:
        share, paid = _listed_below(model.quotes, limit / mean)
    else:
        share, paid = _below(model.distribution, model.spread, limit / mean)
    return share, share * model.breakdown + paid * mean + (1 - share) * model.failure


@kernel
def cell_weights(accrued: float, lapsed: float) -> tuple[float, float, float, float]:
    """Weights for a cell that accrues this much hazard and discount, at constant rates.

    Returns those of a failure's worth at the near and the far end, that of the value beyond the
    cell, and the discounted share of the cell that is run. They hold for any number of failures.
    """
    z = accrued + lapsed
    if z < 0.02:
        run = 1 - z * (1 / 2 - z * (1 / 6 - z * (1 / 24 - z * (1 / 120 - z / 720))))
        late = 1 / 2 - z * (1 / 3 - z * (1 / 8 - z * (1 / 30 - z * (1 / 144 - z / 840))))
        through = 1 - z * run
    else:
        through = math.exp(-z)
        run = (1 - through) / z
        late = (run - through) / z
    return accrued * (run - late), accrued * late, through, run


@kernel
def stencil(
    nodes: Floats, cell: int, base: float, shift: float, lean: int
) -> tuple[int, int, float, float, float]:
    """Interpolate at `base + shift`, which is in `cell` or later; beyond the last node, hold still.

    Returns the cell, the first of three nodes, and their weights. A straight line between two
    nodes would be of only first order where a repair moves the age by less than a cell. The third
    node lies after the cell if `lean` is 1 and before it if -1: away from where the unit came
    from, which keeps the recursion stable. With 0 it has no weight.
    """
    last = len(nodes) - 1
    while cell < last - 1 and base - nodes[cell + 1] + shift >= 0:
        cell += 1
    width = nodes[cell + 1] - nodes[cell]
    past = min(base - nodes[cell] + shift, width)
    short = max(nodes[cell + 1] - base - shift, 0.0)
    left, right = short / width, past / width
    if lean > 0 and cell < last - 1:
        beyond = nodes[cell + 2] - nodes[cell + 1]
        bend = -past * short / (width + beyond)
        return cell, cell, left + bend / width, right - bend / width - bend / beyond, bend / beyond
    if cell == 0:
        return cell, 0, left, right, 0.0
    if lean >= 0:
        return cell, cell - 1, 0.0, left, right
    before = nodes[cell] - nodes[cell - 1]
    bend = -past * short / (width + before)
    return cell, cell - 1, bend / before, left - bend / before - bend / width, right + bend / width


@kernel
def cell_of(nodes: Floats, place: float) -> int:
    """The cell that holds `place`, or the last."""
    return max(min(int(np.searchsorted(nodes, place, side="right")), len(nodes) - 1) - 1, 0)
