"""Branch and bound over the limits, stage by stage.

Any policy costs the lower bound plus its regret: over all nodes, the chance of reaching one times
what the choice there loses against the best policy. Regret only grows from stage to stage, so that
of the first stages' limits bounds every plan that begins with them.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from app.core.arrays import Floats, Integers
from app.core.progress import Progress
from app.solvers.control_limits import induction, kernels
from app.solvers.control_limits.model import ScenarioTree
from app.solvers.control_limits.plan import SAME_COST


@dataclass(frozen=True)
class Branching:
    """What branch and bound found, the nodes that it opened, and whether it searched them all."""

    ranks: Integers | None
    """Limits cheaper than the cost to beat, if any were found."""
    nodes: int
    complete: bool


@dataclass(frozen=True)
class _Inspection:
    """The nodes that an inspection can find, in order of hazard."""

    cell: Integers  # In a flattened `[state, age]` table.
    rank: Integers
    extra: Floats  # The cost of keeping less that of replacing, discounted to time 0.


def branch_and_bound(
    model: ScenarioTree, cost: float, budget: int, progress: Progress
) -> Branching:
    """Look depth first for limits cheaper than `cost`, opening at most `budget` nodes."""
    inspections = _inspections(model)
    policy = np.zeros((model.inspections, model.states), dtype=np.int64)
    found = model.room_to_find(1)
    unused = np.empty(model.inspections)

    def advanced(stage: int, mass: Floats) -> Floats:
        mass = mass.copy()
        kernels.forward(model.chain, policy, stage, stage + 1, mass, found, unused, unused)
        return mass

    def opened(stage: int, mass: Floats, regret: float) -> Iterator[tuple[float, int]]:
        found.chance.fill(0)
        advanced(stage, mass)
        return _choices(inspections[stage], found.chance, regret, model.chain.never)

    best, nodes = None, 1
    margin = cost * SAME_COST
    to_beat = cost - model.best_policy[0] - margin
    path = [(model.first_mass(), opened(0, model.first_mass(), 0.0))]
    while path:
        stage, (mass, choices) = len(path) - 1, path[-1]
        regret, policy[stage] = next(choices, (np.inf, 0))
        if regret >= to_beat:
            path.pop()
        elif len(path) == model.inspections:
            best, to_beat = policy[:, 0].copy(), regret - margin
        elif nodes >= budget or progress.out_of_time():
            break
        else:
            nodes += 1
            progress(nodes / budget)
            mass = advanced(stage, mass)
            path.append((mass, opened(stage + 1, mass, regret)))
    return Branching(best, nodes, complete=not path)


def _inspections(model: ScenarioTree) -> list[_Inspection]:
    chain, nodes = model.chain, model.nodes
    keep = model.last_costs()
    later, nothing = np.empty_like(keep), model.room_to_find(0)
    policy = np.empty((model.inspections, model.states), dtype=np.int64)
    inspections = []
    for stage in reversed(range(model.inspections)):
        here = model.possible(stage)
        cell = nodes.state[here] * keep.shape[1] + nodes.age[here]
        extra = keep.take(cell + 1) - (chain.replacement + chain.new_unit @ keep[:, 0])
        inspections.append(_Inspection(cell, nodes.rank[here], extra * model.discounts[stage + 1]))
        induction.backward(chain, nodes, policy, stage, stage + 1, keep, later, nothing)
    return inspections[::-1]


def _choices(
    inspection: _Inspection, found: Floats, regret: float, never: int
) -> Iterator[tuple[float, int]]:
    """The limits that differ for the nodes found, each after its regret, least first."""
    chance = found.take(inspection.cell)
    reached = chance.nonzero()
    extra = chance[reached] * inspection.extra[reached]
    ranks = np.concatenate([inspection.rank[reached], [never]])
    regrets = np.full(len(ranks), regret)
    regrets[1:] += np.maximum(extra, 0).cumsum()
    regrets[:-1] += np.maximum(-extra[::-1], 0).cumsum()[::-1]
    regrets[1:][ranks[1:] == ranks[:-1]] = np.inf  # No limit separates tied hazards.
    order = regrets.argsort(kind="stable")
    return zip(regrets[order], ranks[order], strict=True)
