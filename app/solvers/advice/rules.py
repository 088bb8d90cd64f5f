"""The rule of each sort that some lives support."""

import math
from dataclasses import dataclass

import numpy as np

from app.core.arrays import Floats, Integers
from app.solvers.advice.chain import RiskChain, moves_of
from app.solvers.advice.hazards import Hazards
from app.solvers.advice.records import LifeRows
from app.solvers.lifetime.costs import UnitCosts
from app.solvers.lifetime.remaining_life import band_of

DEFAULT_STATES = 20
_STEPS_FROM_THE_LIMIT = (0, 1, -1, 2.5, -2, 0.5, -0.5, 4, 1.7, -1.4, 3.2, -2.8, 0.25, 5)
"""Edges of states, most useful first, as logarithms of the risk over that at the likely limit."""
_PATIENCE, _FEW_FAILURES = 0.8, 8
"""A mean over the hazards that few failures allow is too high where none came, and would order out
sound units. So the limit is raised by this share with no failure, and half of it with this many."""


@dataclass(frozen=True)
class Banded:
    """A rule on the records: states, their chain, and an age limit for each."""

    edges: Floats
    state: Integers
    """Of each row."""
    chain: RiskChain
    limits: Floats


def due_ages(records: LifeRows, limit: Floats, interval: float) -> Floats:
    """The age at which inspections first order each life out, given each row's age limit.

    A row is judged in its own slot, and again as each later one passes with no inspection.
    """
    at_once = (records.slot + 0.5) * interval > limit
    later = np.maximum(limit, (records.slot + 1) * interval) + interval / 2
    due = np.maximum(np.where(at_once, records.start, later), records.start)
    holds = due < records.end
    holds[records.lasts] |= (due == records.end)[records.lasts]
    holds &= records.slot >= 0
    return np.asarray(np.minimum.reduceat(np.where(holds, due, math.inf), records.firsts))


def condition_rule(
    records: LifeRows,
    hazards: Hazards,
    costs: UnitCosts,
    interval: float,
    weight: Floats,
    states: int,
) -> Banded:
    """States that are bands of the log of the risk, and the best limit on the hazard."""
    risks = hazards.stakes.risks(len(records.life))
    scores, time = np.log(risks), records.length * weight
    lives = weight[records.failure_row].sum()
    usual_life = min(time.sum() / lives, hazards.cells.oldest)
    limit = 1.1 * max(costs.replacement, 1e-3 * costs.per_failure) / usual_life
    limit /= max(costs.extra_per_failure, 0.1 * costs.per_failure, 1e-300)
    near = math.log(max(limit, 1e-300)) + np.array(_STEPS_FROM_THE_LIMIT)
    spread = _quantiles(
        scores, time, np.array([0.5, 0.75, 0.25, 0.9, 0.62, 0.83, 0.97, 0.12, 0.37])
    )
    wanted = np.concatenate([near[:4], spread[:2], near[4:8], spread[2:4], near[8:], spread[4:]])
    terms = hazards.stakes.terms
    lowest, highest = (np.log(sum(term.risk[end] for term in terms)) for end in (0, -1))
    wanted = wanted[(wanted > max(lowest, scores.min()) + 1e-9) & (wanted < highest)]
    edges = np.unique(wanted[: states - 1])
    state = band_of(scores, edges)

    bounds = np.concatenate([[scores.min()], edges, [min(highest, edges.max(initial=lowest) + 1)]])
    middles = np.exp((bounds[1:] + bounds[:-1]) / 2)
    chain = chain_on(records, hazards, state, middles, interval, weight, costs.ends_life)
    patience = 1 + _PATIENCE / (1 + lives / _FEW_FAILURES)
    return Banded(edges, state, chain, chain.best_limits(costs, patience))


def chain_on(
    records: LifeRows,
    hazards: Hazards,
    state: Integers,
    unseen_risks: Floats,
    interval: float,
    weight: Floats,
    ends_life: bool,
    worse: int = 1,
) -> RiskChain:
    """The chain of any states. Each has the mean risk of its rows or, with none, the one given."""
    states, time = len(unseen_risks), records.length * weight
    total = np.bincount(state, time, states)
    sums = (
        np.bincount(state, time * h.risks(len(state)), states) for h in (hazards, hazards.stakes)
    )
    risks = [np.where(total > 0, each / np.maximum(total, 1e-300), unseen_risks) for each in sums]
    moves = moves_of(records, state, states, interval, weight, worse)
    return RiskChain.by_state(hazards, risks, moves, interval, ends_life)


def _quantiles(values: Floats, weights: Floats, shares: Floats) -> Floats:
    return np.asarray(np.quantile(values, shares, weights=weights, method="inverted_cdf"))
