"""The cost of many sets of limits at once, with the candidates innermost so that it vectorises."""

from app.solvers.arrays import Floats, Integers
from app.solvers.control_limits.kernels import FIRST, SUCCESSOR, Chain
from app.solvers.jit import vector_kernel


@vector_kernel
def price_population(
    chain: Chain,
    start: Floats,
    last_costs: Floats,
    limits: Integers,
    highest: Integers,
    onward: Floats,
    keep: Floats,
    later: Floats,
) -> None:
    """Fill `onward[stage, candidate]`, the cost from a unit put in then; row 0 is the plan's.

    `limits[stage, candidate]` is the lowest rank replaced, and `highest[stage]` their maximum.
    Each life is priced from its end back to its start, latest life first, so the only other
    memory is `keep` and `later`, scratch of `[state, candidate]`, which stays in the cache.
    """
    states, stages = last_costs.shape
    candidates, rank, replacement = limits.shape[1], chain.rank, chain.replacement
    for born in range(stages - 1, -1, -1):
        unit = FIRST if born == 0 else SUCCESSOR
        end = stages - 1  # No candidate runs this unit in any stage from `end`, but the last.
        for stage in range(born, stages - 1):
            lowest = chain.never
            for state in range(states):
                lowest = min(lowest, rank[unit, state, stage - born])
            if lowest >= highest[stage]:
                end = stage + 1
                break
        for state in range(states):
            cost = last_costs[state, end - born]
            for each in range(candidates):
                keep[state, each] = cost

        for stage in range(end - 1, born - 1, -1):
            age = stage - born
            for state in range(states):
                place = rank[unit, state, age]
                for each in range(candidates):
                    cost, renew = keep[state, each], replacement + onward[stage + 1, each]
                    later[state, each] = renew if place >= limits[stage, each] else cost
            for state in range(states):
                failures = chain.failures[unit, state, age]
                bill = chain.per_failure * failures
                dying = chain.discount * failures if chain.ends_life else 0.0
                begun = False
                for after in range(states):
                    chance = chain.transition[state, after]
                    if chance == 0:
                        continue
                    priced = after if chain.priced_at_end else state
                    weight = chain.discount * chance * chain.survival[unit, priced, age]
                    if begun:
                        for each in range(candidates):
                            keep[state, each] += weight * later[after, each]
                    else:
                        for each in range(candidates):
                            cost = bill + dying * onward[stage + 1, each]
                            keep[state, each] = cost + weight * later[after, each]
                    begun = True

        for each in range(candidates):
            onward[born, each] = 0.0
        for state in range(states):
            share = start[state] if unit == FIRST else chain.new_unit[state]
            for each in range(candidates):
                onward[born, each] += share * keep[state, each]
