"""The backward pass over the merged tree, whose layout `kernels` describes.

On a long horizon most ages are beyond any unit's life. So each stage finds the age from which
every successor is replaced. Such a unit is worn: one formula prices it, and only when it is needed.
"""

import numpy as np

from app.core.arrays import Floats, Integers
from app.solvers.control_limits.kernels import (
    FIRST,
    INDIFFERENT,
    SUCCESSOR,
    Inspected,
    Nodes,
    StageTables,
)
from app.solvers.jit import in_place_kernel, inline_kernel

NUDGE = 1e-15  # The weight of a node that the plan never reaches, which only breaks ties.
VECTOR = 16  # Loops are quickest over a multiple of this many ages.


@in_place_kernel
def backward(
    chain: StageTables,
    nodes: Nodes,
    policy: Integers,
    begin: int,
    end: int,
    keep: Floats,
    later: Floats,
    found: Inspected,
) -> None:
    """Carry `keep`, the cost from each node on, from the start of stage `end` to that of `begin`.

    Fills `policy` for those stages. With no rows in `found` this is backward induction. Given
    the rows that `forward` left there, each stage takes the one limit that is best for them.
    `later` is scratch, shaped like `keep`.
    """
    worn = end  # Every successor of this age or beyond is replaced.
    priced, new = end, 0.0  # From the age `priced` on, `keep` still awaits `_price_worn`.
    for stage in range(end - 1, begin - 1, -1):
        next_new, new = new, 0.0
        for state in range(len(keep)):
            new += chain.new_unit[state] * keep[state, 0]
        renew = chain.replacement + new
        worn, priced = _find_worn(chain, stage, worn, priced, next_new, keep, renew)

        if len(found.chance):
            low, high = _ranks_in_doubt(chain, stage, worn, keep, renew)
            for state in range(len(keep)):  # The limit may keep units that are better replaced.
                while worn < stage and chain.rank[SUCCESSOR, state, worn] <= high:
                    worn += 1
            _price_worn(chain, priced, worn + 1, next_new, keep)
            limit = _best_limit(nodes, stage, low, high, keep, renew, found, stage - begin)
            _follow_limit(chain, stage, worn, keep, renew, limit, later, policy)
        else:
            _choose_freely(chain, stage, worn, keep, renew, later, policy)

        _step_back(chain, stage, worn, new, later, keep)
        priced = worn
    _price_worn(chain, priced, begin, new, keep)


@inline_kernel
def _find_worn(
    chain: StageTables,
    stage: int,
    worn: int,
    priced: int,
    next_new: float,
    keep: Floats,
    renew: float,
) -> tuple[int, int]:
    """An age from which no successor is worth keeping, or else `stage`; and the new `priced`.

    `worn` is that age a stage later. Beyond it `keep` rises with age, so the search starts there.
    """
    worn, dearer = min(worn, stage), renew * (1 + INDIFFERENT)
    while True:
        priced = _price_worn(chain, priced, min(worn + VECTOR, stage) + 1, next_new, keep)
        if worn == stage or not _worth_keeping(keep, worn, dearer):
            break
        worn += 1
    while worn > chain.wears_from and not _worth_keeping(keep, worn - 1, dearer):
        worn -= 1
    return min((worn // VECTOR + 1) * VECTOR, stage), priced


@inline_kernel
def _price_worn(chain: StageTables, priced: int, ages: int, new: float, keep: Floats) -> int:
    """Fill `keep` from the age `priced` up to `ages`, and return how far it is now filled.

    These successors go at the stage's end whatever is found, and a new unit then costs `new`.
    """
    renewing = chain.discount * (chain.replacement + new)
    spared = chain.discount * chain.replacement if chain.ends_life else 0.0  # By a failure.
    price, failures = chain.per_failure - spared, chain.failures
    for state in range(len(keep)):
        # With unsigned bounds numba need not allow for negative ages, and the loop vectorises.
        for age in range(np.uint64(priced), np.uint64(ages)):
            keep[state, age] = renewing + price * failures[SUCCESSOR, state, age]
    return max(priced, ages)


@inline_kernel
def _worth_keeping(keep: Floats, age: int, dearer: float) -> bool:
    """Whether a unit inspected at this age is better kept in any state."""
    worth = False
    for state in range(len(keep)):
        worth |= keep[state, age + 1] <= dearer
    return worth


@inline_kernel
def _step_back(
    chain: StageTables, stage: int, worn: int, new: float, later: Floats, keep: Floats
) -> None:
    """Fill `keep` at a stage's start from `later` at its end, where a new unit costs `new`.

    It leaves out the successors that are `worn`.
    """
    failures, survival, states = chain.failures, chain.survival, len(keep)
    price = chain.per_failure + (chain.discount * new if chain.ends_life else 0.0)
    for state in range(states):
        begun = False  # The first move's pass also bills the failures, which saves a pass.
        for after in range(states):
            if chain.transition[state, after] > 0:
                weight = chain.discount * chain.transition[state, after]
                priced = after if chain.priced_at_end else state
                for age in range(worn):
                    alive = survival[SUCCESSOR, priced, age] if chain.ends_life else 1.0
                    bill = price * failures[SUCCESSOR, state, age]
                    cost = keep[state, age] if begun else bill
                    keep[state, age] = cost + weight * (alive * later[after, age])
                alive = survival[FIRST, priced, stage]
                cost = keep[state, stage] if begun else price * failures[FIRST, state, stage]
                keep[state, stage] = cost + weight * (alive * later[after, stage])
                begun = True


@inline_kernel
def _choose_freely(
    chain: StageTables,
    stage: int,
    worn: int,
    keep: Floats,
    renew: float,
    later: Floats,
    policy: Integers,
) -> None:
    """Give each node the cheaper of its two costs, in `later`, and fill the stage's `policy`."""
    rank, never, dearer = chain.rank, chain.never, renew * (1 + INDIFFERENT)
    for state in range(len(keep)):
        lowest = rank[FIRST, state, stage] if keep[state, stage + 1] > dearer else never
        if worn < stage:
            lowest = min(lowest, rank[SUCCESSOR, state, worn])
        for age in range(worn):
            cost, place = keep[state, age + 1], rank[SUCCESSOR, state, age]
            later[state, age] = renew if cost > renew else cost
            lowest = min(lowest, place if cost > dearer else never)
        later[state, stage] = min(keep[state, stage + 1], renew)
        policy[stage, state] = lowest


@inline_kernel
def _follow_limit(
    chain: StageTables,
    stage: int,
    worn: int,
    keep: Floats,
    renew: float,
    limit: int,
    later: Floats,
    policy: Integers,
) -> None:
    """Give each node the cost that `limit` leads to, in `later`, and fill the stage's `policy`."""
    rank = chain.rank
    for state in range(len(keep)):
        for age in range(worn):
            cost = keep[state, age + 1]
            later[state, age] = renew if rank[SUCCESSOR, state, age] >= limit else cost
        cost = keep[state, stage + 1]
        later[state, stage] = renew if rank[FIRST, state, stage] >= limit else cost
        policy[stage, state] = limit


@inline_kernel
def _ranks_in_doubt(
    chain: StageTables, stage: int, worn: int, keep: Floats, renew: float
) -> tuple[int, int]:
    """The lowest rank that is better replaced, and the highest that is better kept."""
    rank, never, dearer = chain.rank, chain.never, renew * (1 + INDIFFERENT)
    low, high = never, -1
    for state in range(len(keep)):
        if worn < stage:
            low = min(low, rank[SUCCESSOR, state, worn])
        for age in range(worn):
            place, goes = rank[SUCCESSOR, state, age], keep[state, age + 1] > dearer
            low, high = min(low, place if goes else never), max(high, -1 if goes else place)
        place, goes = rank[FIRST, state, stage], keep[state, stage + 1] > dearer
        low, high = min(low, place if goes else never), max(high, -1 if goes else place)
    return low, high


@inline_kernel
def _best_limit(
    nodes: Nodes,
    stage: int,
    low: int,
    high: int,
    keep: Floats,
    renew: float,
    found: Inspected,
    row: int,
) -> int:
    """The cheapest rank to replace from, if only those from `low` to `high` are in doubt."""
    dearer, nudge = renew * (1 + INDIFFERENT), renew * NUDGE
    best, least, extra = low, 0.0, 0.0  # `extra` is the cost of keeping all from `low` to here.
    for node in range(low, len(nodes.rank) + 1):
        if node == len(nodes.rank) or nodes.rank[node] == node:
            if extra < least - nudge / 2:
                best, least = node, extra
            if node > high:
                break
        if nodes.earliest[node] <= stage <= nodes.latest[node]:
            state, age = nodes.state[node], nodes.age[node]
            reached = age < found.ages[row, state] or age == stage
            chance, cost = found.chance[row, state, age] if reached else 0.0, keep[state, age + 1]
            extra += chance * (cost - renew) + (nudge if cost > dearer else -nudge)
    return best
