"""The method `dp`: backward induction, sweeps towards one limit a stage, then branch and bound."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from app.core.arrays import Integers
from app.core.progress import Progress
from app.solvers.control_limits import induction, kernels
from app.solvers.control_limits.branching import branch_and_bound
from app.solvers.control_limits.definition import ControlLimitsDefinition
from app.solvers.control_limits.model import ScenarioTree
from app.solvers.control_limits.options import ControlLimitsDpOptions
from app.solvers.control_limits.plan import SAME_COST, describe, from_new_unit
from app.solvers.control_limits.results import ControlLimitsDpResult
from app.solvers.control_limits.simple_rules import ConstantRule, simple_rules

SMALL_GAIN = 1e-5
BLOCK_CHANCES = 2_000_000  # A sweep may always hold this many chances at once: 16 MB.


@dataclass(frozen=True)
class BestLimits:
    """The best limits found, as ranks, with the nodes opened and why the search ended."""

    ranks: Integers
    nodes: int
    stopped_by: Literal["bound_reached", "search_complete", "node_budget", "time_limit"]


def solve(
    definition: ControlLimitsDefinition, options: ControlLimitsDpOptions, progress: Progress
) -> ControlLimitsDpResult:
    """Find the cheapest limits, and those to follow if a used unit is replaced today."""
    model = ScenarioTree(definition)
    rules = simple_rules(model)
    budget = options.nodes_for(definition.stages)
    halfway = 0.55 if model.starts_used else 0.95
    searches = [search(model, budget, progress.part(0.15, halfway), rules.single_limit)]
    renewed = None
    if model.starts_used:
        new = from_new_unit(definition)
        searches.append(search(new, budget, progress.part(halfway, 0.95)))
        renewed = new, new.limits_of(searches[1].ranks)
    found = searches[0]
    proven = found.stopped_by in ("bound_reached", "search_complete")
    return ControlLimitsDpResult(
        **describe(model, model.limits_of(found.ranks), rules, renewed, proven),
        best_policy=model.best_cut_off_ages(),
        stopped_by=found.stopped_by,
        nodes=found.nodes,
        cut_short=any(each.stopped_by == "time_limit" for each in searches),
    )


def search(
    model: ScenarioTree, budget: int, progress: Progress, rival: ConstantRule | None = None
) -> BestLimits:
    """The best limits that `budget` nodes can find; never dearer than the single limit `rival`."""
    bound, policy = model.best_policy
    sweeping = progress.part(0, 0.2 if budget else 1)
    cost, ranks, finished = _sweep_repeatedly(model, policy, sweeping)
    if rival and rival.cost < cost * (1 - SAME_COST):
        cost, ranks, finished = _sweep_repeatedly(
            model, np.full_like(policy, rival.rank), sweeping.part(1, 1)
        )
    if cost <= bound * (1 + SAME_COST):
        return BestLimits(ranks, 0, "bound_reached")
    if not finished or not budget:
        return BestLimits(ranks, 0, "node_budget" if finished else "time_limit")

    tree = branch_and_bound(model, cost, budget, progress.part(0.2, 1))
    if tree.ranks is not None:
        _, ranks, finished = _sweep_repeatedly(model, model.policy(tree.ranks), progress.part(1, 1))
    if tree.complete:
        return BestLimits(ranks, tree.nodes, "search_complete")
    spent = finished and tree.nodes >= budget
    return BestLimits(ranks, tree.nodes, "node_budget" if spent else "time_limit")


def _sweep_repeatedly(
    model: ScenarioTree, policy: Integers, progress: Progress
) -> tuple[float, Integers, bool]:
    """Sweep until little is gained. Returns cost, ranks, and whether time allowed it."""
    sweeper, policy, before, done = Sweeper(model), policy.copy(), math.inf, 0.0
    while True:
        # How many sweeps it takes is unknown, so each counts for a third of what is left.
        reached = done + (1 - done) / 3
        cost = sweeper.sweep(policy, progress.part(done, reached))
        at_bound = cost <= model.best_policy[0] * (1 + SAME_COST)
        finished = at_bound or before - cost < SMALL_GAIN * cost
        if finished or progress.out_of_time():
            return cost, policy[:, 0].copy(), finished
        before, done = cost, reached


class Sweeper:
    """Sweeps over one model's limits, and the memory that they share.

    A sweep needs every stage's chances, in reverse. To save memory they are kept only for the
    start of each block of stages, and carried forward again as each block's turn comes.
    """

    def __init__(self, model: ScenarioTree) -> None:
        stages, table = model.inspections, model.last_failures
        size = max(math.isqrt(stages) + 1, min(BLOCK_CHANCES // table.size, stages))
        self._model = model
        self._blocks = [(begin, min(begin + size, stages)) for begin in range(0, stages, size)]
        self._checkpoints = np.empty((len(self._blocks), *table.shape))
        self._found = model.room_to_find(size)

    def sweep(self, policy: Integers, progress: Progress) -> float:
        """Give each stage of `policy`, last to first, its best limit. Returns the new cost."""
        model, found, checkpoints = self._model, self._found, self._checkpoints
        chain, stages, blocks = model.chain, model.inspections, list(enumerate(self._blocks))
        mass, keep = model.first_mass(), model.last_costs()
        passing, later, unused = model.room_to_find(1), np.empty_like(keep), np.empty(stages)

        for block, (begin, end) in blocks:
            checkpoints[block, :, : begin + 1] = mass[:, : begin + 1]
            if end < stages:
                kernels.forward(chain, policy, begin, end, mass, passing, unused, unused)
        for block, (begin, end) in reversed(blocks):
            mass[:, : begin + 1] = checkpoints[block, :, : begin + 1]
            kernels.forward(chain, policy, begin, end, mass, found, unused, unused)
            induction.backward(chain, model.nodes, policy, begin, end, keep, later, found)
            progress(1 - (begin / stages) ** 2)
        return float(model.start @ keep[:, 0])
