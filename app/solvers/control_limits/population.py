"""The cost of many sets of limits at once, with the candidates innermost so that it vectorises."""

from app.core.arrays import Floats, Integers
from app.solvers.control_limits.kernels import FIRST, SUCCESSOR, StageTables
from app.solvers.jit import in_place_vector_kernel, inline_kernel

UNINSPECTED = -1  # A rank that no limit replaces.


@in_place_vector_kernel
def price_population(
    chain: StageTables,
    moves: Integers,
    pairs: Integers,
    start: Floats,
    last_costs: Floats,
    limits: Integers,
    highest: Integers,
    new: Floats,
    renew: Floats,
    value: Floats,
    later: Floats,
) -> None:
    """Fill `new[stage, candidate]`, the cost from a unit put in then; row 0 is the plan's.

    `limits[stage, candidate]` is the lowest rank replaced at the stage's start (row 0 is unused),
    and `highest[stage]` their maximum. Rows `pairs[state]` up to `pairs[state + 1]` of `moves` hold
    the states that can follow `state`, two a row; an odd one out stands twice.

    Each life is priced from its end back to its start, latest life first. `renew` gets `new` plus
    a replacement, which spares the innermost loop a sum. The only other memory is `value` and
    `later`, scratch of `[state, candidate]`, which stays in the cache.
    """
    states, stages = last_costs.shape
    candidates, rank = limits.shape[1], chain.rank
    for born in range(stages - 1, -1, -1):
        unit = FIRST if born == 0 else SUCCESSOR
        shares = start if born == 0 else chain.new_unit
        end = _last_stage(chain, highest, born, unit)
        for state in range(states):
            cost = last_costs[state, end - born]
            place = rank[unit, state, end - born - 1] if end > born else UNINSPECTED
            for each in range(candidates):
                replaced = renew[end, each]
                value[state, each] = replaced if place >= limits[end, each] else cost
        for stage in range(end - 1, born - 1, -1):
            value, later = later, value
            for state in range(states):
                if stage > born or shares[state] > 0:
                    _step_back(
                        chain, moves, pairs, limits, new, renew, born, stage, state, later, value
                    )
        _put_in(shares, chain.replacement, value, born, new, renew)


@inline_kernel
def _put_in(
    shares: Floats, replacement: float, value: Floats, born: int, new: Floats, renew: Floats
) -> None:
    """Fill row `born` of `new` and `renew`, from `value` in the states that a unit starts in."""
    states, candidates = value.shape
    for each in range(candidates):
        new[born, each] = 0.0
    for state in range(states):
        share = shares[state]
        if share > 0:
            for each in range(candidates):
                new[born, each] += share * value[state, each]
                renew[born, each] = replacement + new[born, each]


@inline_kernel
def _last_stage(chain: StageTables, highest: Integers, born: int, unit: int) -> int:
    """The plan's last stage, or the first at whose start every candidate replaces this unit."""
    for stage in range(born + 1, len(highest)):
        lowest = chain.never
        for state in range(len(chain.new_unit)):
            lowest = min(lowest, chain.rank[unit, state, stage - born - 1])
        if lowest >= highest[stage]:
            return stage
    return len(highest) - 1


@inline_kernel
def _step_back(
    chain: StageTables,
    moves: Integers,
    pairs: Integers,
    limits: Integers,
    new: Floats,
    renew: Floats,
    born: int,
    stage: int,
    state: int,
    later: Floats,
    value: Floats,
) -> None:
    """Fill one state's `value`, its cost from a stage's start on, from `later` at the end."""
    unit = FIRST if born == 0 else SUCCESSOR
    age, candidates = stage - born, value.shape[1]
    rank, survival = chain.rank, chain.survival
    failures = chain.failures[unit, state, age]
    bill, dying = chain.per_failure * failures, chain.discount * failures
    # Two moves a pass, since most states either stay or worsen by one.
    for pair in range(pairs[state], pairs[state + 1]):
        one, two = moves[pair, 0], moves[pair, 1]
        alive_one = survival[unit, one if chain.priced_at_end else state, age]
        alive_two = survival[unit, two if chain.priced_at_end else state, age]
        weight_one = chain.discount * chain.transition[state, one] * alive_one
        weight_two = chain.discount * chain.transition[state, two] * alive_two
        weight_two = weight_two if two != one else 0.0
        begun = pair > pairs[state]
        decided = pair + 1 == pairs[state + 1] and age > 0
        place = rank[unit, state, age - 1] if decided else UNINSPECTED
        for each in range(candidates):
            cost = bill
            if begun:
                cost = value[state, each]
            elif chain.ends_life:
                cost += dying * new[stage + 1, each]
            cost += weight_one * later[one, each] + weight_two * later[two, each]
            replaced = renew[stage, each]
            value[state, each] = replaced if place >= limits[stage, each] else cost
