"""The simpler policies that a plan is held against: never replace, one age, one limit."""

import math
from dataclasses import dataclass

import numpy as np

from app.core.arrays import Flags, Floats, Integers
from app.solvers.control_limits.kernels import INDIFFERENT
from app.solvers.control_limits.model import Ranking, ScenarioTree
from app.solvers.control_limits.options import SHORT_HORIZON
from app.solvers.control_limits.renewal import price_constant_rules

SPREAD = 50  # Rules tried at first, spaced evenly, and as many spaced geometrically.
VALLEYS = 3  # The cost is sawtoothed, so several of the best are refined.
ZOOM = 9

_SHARES = np.linspace(0, 1, SPREAD)


@dataclass(frozen=True)
class ConstantRule:
    """Replace from one rank at every inspection."""

    cost: float
    rank: int
    kept: float
    """The highest value that it keeps; 0 if it keeps none."""
    replaced: float
    """The lowest value that it replaces; infinity if it replaces none."""


@dataclass(frozen=True)
class SimpleRules:
    """The cost of never replacing, the best age and single limit, and whether all were tried."""

    never: float
    fixed_age: ConstantRule
    single_limit: ConstantRule
    exact: bool


def simple_rules(model: ScenarioTree) -> SimpleRules:
    """Find the best policy of each simple form: of all on a short horizon, else by sampling."""
    exact = model.definition.stages <= SHORT_HORIZON
    possible = np.empty(model.chain.never, dtype=bool)
    possible[model.hazards.order] = model.nodes.earliest <= model.nodes.latest
    ages = Ranking.of(np.repeat(model.ages[:, None, :], model.states, axis=1))
    fixed_age, never = _best_rule(model, ages, possible, exact)
    single_limit, _ = _best_rule(model, model.hazards, possible, exact)
    return SimpleRules(never, fixed_age, single_limit, exact)


def price_rules(model: ScenarioTree, ranking: Ranking, ranks: Integers) -> Floats:
    """The cost of replacing from each of these ranks at every inspection."""
    return price_constant_rules(model, model.chain._replace(rank=ranking.table), ranks)


def _best_rule(
    model: ScenarioTree, ranking: Ranking, possible: Flags, exact: bool
) -> tuple[ConstantRule, float]:
    """The cheapest rule by this ranking, and the cost of never replacing, which is always tried."""
    nodes = np.flatnonzero(possible[ranking.order])
    ranks = np.append(ranking.ranks[nodes], model.chain.never)
    ranks = ranks[np.diff(ranks, prepend=-1) > 0]  # Each once; they are in order.
    costs = np.full(len(ranks), np.inf)

    def try_out(places: list[int]) -> None:
        fresh = [place for place in sorted(set(places), reverse=True) if costs[place] == math.inf]
        if fresh:
            costs[fresh] = price_rules(model, ranking, ranks[fresh])

    if exact:
        try_out(list(range(len(ranks))))
    else:
        spaced = np.append((len(ranks) - 1) * _SHARES, len(ranks) ** _SHARES - 1)
        coarse = sorted(set(np.rint(spaced).astype(int).tolist()))
        try_out(coarse)
        centres = np.argsort(costs[coarse], kind="stable")[:VALLEYS]
        valleys = [_zoom(coarse, centre) for centre in centres.tolist()]
        while valleys:  # Side by side, since rules are cheaper to price together.
            try_out([place for tried in valleys for place in tried])
            wide = [tried for tried in valleys if tried[-1] - tried[0] >= ZOOM]
            valleys = [_zoom(tried, int(costs[tried].argmin())) for tried in wide]

    # Of rules that cost the same, take the one that replaces least.
    best = np.flatnonzero(costs <= costs.min() * (1 + INDIFFERENT))[-1]
    values = np.concatenate([[0.0], ranking.values[nodes], [np.inf]])
    split = np.searchsorted(nodes, ranks[best])
    rule = ConstantRule(float(costs[best]), int(ranks[best]), *values[split : split + 2].tolist())
    return rule, float(costs[-1])


def _zoom(tried: list[int], centre: int) -> list[int]:
    """Places spread evenly between the two neighbours of `tried[centre]`."""
    low, high = tried[max(centre - 1, 0)], tried[min(centre + 1, len(tried) - 1)]
    return sorted({round(low + (high - low) * step / (ZOOM - 1)) for step in range(ZOOM)})
