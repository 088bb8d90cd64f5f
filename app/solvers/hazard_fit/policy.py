"""The best policy on a fit's states, which replaces only at inspections."""

import math
from dataclasses import replace

import numpy as np

from app.core.arrays import Flags
from app.solvers.hazard_fit.definition import policy_slots
from app.solvers.hazard_fit.states import FittedChain
from app.solvers.lifetime.costs import UnitCosts
from app.solvers.lifetime.remaining_life import WearModel
from app.solvers.long_run_limit.cost_model import CostModel
from app.solvers.long_run_limit.cycle import NEGLIGIBLE, Cycle, LifeBySlot
from app.solvers.long_run_limit.results import LongRunPolicy
from app.solvers.long_run_limit.search import Plan
from app.solvers.long_run_limit.solve import policy_of


def best_policy(chain: FittedChain, costs: UnitCosts) -> tuple[LongRunPolicy, Flags]:
    """The policy, and its table `replace[slot, state]`, whose last row is all true."""
    fit = chain.fit
    wear = WearModel.of(fit.hazard, chain.condition, chain.interval)
    slots = policy_slots(fit.pieces.oldest_age, chain.interval)
    life = LifeBySlot(CostModel(wear, costs, fit.repair_hazard), slots)
    groups = [life.on_chain(each.transition, each.new_unit) for each in chain.groups] or [life]
    cycle = never = _over_groups(chain, groups, np.ones((slots, wear.states), dtype=bool))
    if (life.model.weights(0.0)[1:] > 0).any():
        # Each state takes the rule of the positions that spend most time in it.
        owner = np.argmax([each.time for each in chain.groups] or [np.ones(wear.states)], axis=0)
        keep = never.keep.copy()
        for number in np.unique(owner).tolist():
            if fit.separation and chain.positions and number in chain.positions.never_fail:
                continue  # Its hazard comes only of the penalty that keeps a coefficient finite.
            keep[:, owner == number] = groups[number].best(any_time=False).keep[:, owner == number]
        cycle = _over_groups(chain, groups, keep)
        cycle = never if cycle.cost_rate > never.cost_rate * (1 + NEGLIGIBLE) else cycle
    always = np.ones(wear.states, dtype=bool)
    plan = Plan(cycle.cost_rate, cycle.tally, life.windows(cycle, slots, always))
    pays = cycle.cost_rate < never.cost_rate * (1 - NEGLIGIBLE)
    policy = policy_of(life.model, plan, cycle.tally, "inspections", pays)
    return policy, np.vstack([~cycle.keep, always])


def _over_groups(chain: FittedChain, groups: list[LifeBySlot], keep: Flags) -> Cycle:
    """One table's cost for the average position, and the tally of the average cycle."""
    cycles = [group.price(keep) for group in groups]
    if chain.positions is None:
        return cycles[0]
    shares = chain.positions.shares
    often = shares / [max(cycle.length, 1e-300) for cycle in cycles]
    tally = np.average([cycle.tally for cycle in cycles], axis=0, weights=often)
    cost_rate = math.fsum(shares * [cycle.cost_rate for cycle in cycles])
    return replace(cycles[0], cost_rate=cost_rate, tally=tally)
