"""The simpler policies that a plan is held against: never replace, one age, one limit."""

from dataclasses import dataclass

import numpy as np

from app.core.arrays import Flags, Floats, Integers
from app.solvers.control_limits.kernels import INDIFFERENT
from app.solvers.control_limits.model import Model, Ranking
from app.solvers.control_limits.options import SHORT_HORIZON
from app.solvers.control_limits.renewal import price_constant_rules

SPREAD = 50  # Rules tried at first, spaced evenly, and as many spaced geometrically.
VALLEYS = 3  # The cost is sawtoothed, so several of the best are refined.
ZOOM = 9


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


def simple_rules(model: Model) -> SimpleRules:
    """Find the best policy of each simple form: of all on a short horizon, else by sampling."""
    exact = model.definition.stages <= SHORT_HORIZON
    possible = np.empty(model.chain.never, dtype=bool)
    possible[model.hazards.order] = model.nodes.earliest <= model.nodes.latest
    ages = Ranking.of(np.repeat(model.ages[:, None, :], model.states, axis=1))
    never = price_rules(model, model.hazards, np.array([model.chain.never], dtype=np.int64))
    return SimpleRules(
        never=float(never[0]),
        fixed_age=_best_rule(model, ages, possible, exact),
        single_limit=_best_rule(model, model.hazards, possible, exact),
        exact=exact,
    )


def price_rules(model: Model, ranking: Ranking, ranks: Integers) -> Floats:
    """The cost of replacing from each of these ranks at every inspection."""
    costs = np.empty(len(ranks))
    scratch = *np.empty((3, model.inspections + 1)), *np.empty((2, model.states))
    chain = model.chain._replace(rank=ranking.table)
    used = model.definition.starts_used
    price_constant_rules(chain, model.start, used, model.last_failures, ranks, costs, *scratch)
    return costs


def _best_rule(model: Model, ranking: Ranking, possible: Flags, exact: bool) -> ConstantRule:
    nodes = np.flatnonzero(possible[ranking.order])
    ranks = np.append(np.unique(ranking.ranks[nodes]), model.chain.never)
    costs = np.full(len(ranks), np.inf)

    def try_out(places: Floats | Integers) -> Integers:
        chosen = np.unique(np.rint(places).astype(np.int64))
        fresh = chosen[np.isinf(costs[chosen])]
        costs[fresh] = price_rules(model, ranking, ranks[fresh])
        return chosen

    if exact:
        try_out(np.arange(len(ranks)))
    else:
        spaced = [space(1, len(ranks), SPREAD) - 1 for space in (np.linspace, np.geomspace)]
        coarse = try_out(np.concatenate(spaced))
        for centre in np.argsort(costs[coarse], kind="stable")[:VALLEYS]:
            tried = coarse
            while True:
                low, high = tried[max(centre - 1, 0)], tried[min(centre + 1, len(tried) - 1)]
                tried = try_out(np.linspace(low, high, ZOOM))
                centre = np.argmin(costs[tried])
                if high - low < ZOOM:
                    break

    # Of rules that cost the same, take the one that replaces least.
    best = np.flatnonzero(costs <= costs.min() * (1 + INDIFFERENT))[-1]
    values = np.concatenate([[0.0], ranking.values[nodes], [np.inf]])
    split = np.searchsorted(nodes, ranks[best])
    return ConstantRule(float(costs[best]), int(ranks[best]), *values[split : split + 2].tolist())
