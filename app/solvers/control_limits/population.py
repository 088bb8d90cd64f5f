"""The cost of many sets of limits at once, with the candidates innermost so that it vectorises."""

from app.solvers.arrays import Floats, Integers
from app.solvers.control_limits.kernels import FIRST, SUCCESSOR, Chain
from app.solvers.jit import vector_kernel


@vector_kernel
def price_population(
    chain: Chain,
    moves: Integers,
    pairs: Integers,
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
    Rows `pairs[state]` up to `pairs[state + 1]` of `moves` hold the states that can follow
    `state`, two a row; an odd one out stands twice.

    Each life is priced from its end back to its start, latest life first, so the only other
    memory is `keep` and `later`, scratch of `[state, candidate]`, which stays in the cache.
    """
    states, stages = last_costs.shape
    candidates, replacement = limits.shape[1], chain.replacement
    rank, survival = chain.rank, chain.survival
    for born in range(stages - 1, -1, -1):
        unit = FIRST if born == 0 else SUCCESSOR
        end = stages - 1  # Or earlier, where every candidate replaces it in every state.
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
            keep, later = later, keep
            for state in range(states):
                failures = chain.failures[unit, state, age]
                bill = chain.per_failure * failures
                dying = chain.discount * failures if chain.ends_life else 0.0
                # Two moves a pass, since most states either stay or worsen by one.
                for pair in range(pairs[state], pairs[state + 1]):
                    one, two = moves[pair, 0], moves[pair, 1]
                    rank_one, rank_two = rank[unit, one, age], rank[unit, two, age]
                    alive_one = survival[unit, one if chain.priced_at_end else state, age]
                    alive_two = survival[unit, two if chain.priced_at_end else state, age]
                    weight_one = chain.discount * chain.transition[state, one] * alive_one
                    weight_two = chain.discount * chain.transition[state, two] * alive_two
                    weight_two *= one != two
                    begun = pair > pairs[state]
                    for each in range(candidates):
                        new, limit = onward[stage + 1, each], limits[stage, each]
                        cost_one, cost_two = later[one, each], later[two, each]
                        cost = keep[state, each] if begun else bill + dying * new
                        cost += weight_one * (replacement + new if rank_one >= limit else cost_one)
                        cost += weight_two * (replacement + new if rank_two >= limit else cost_two)
                        keep[state, each] = cost

        for each in range(candidates):
            onward[born, each] = 0.0
        for state in range(states):
            share = start[state] if unit == FIRST else chain.new_unit[state]
            for each in range(candidates):
                onward[born, each] += share * keep[state, each]
