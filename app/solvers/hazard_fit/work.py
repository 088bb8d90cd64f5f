"""About how long a fit will take, and the one size that only the gaps between readings tell."""

import numpy as np

from app.core.arrays import Integers
from app.solvers.errors import InvalidInput
from app.solvers.hazard_fit.definition import HazardFitDefinition, policy_slots
from app.solvers.hazard_fit.options import HazardFitLikelihoodOptions
from app.solvers.kind import Work
from app.solvers.lifetime.remaining_life import slot_of

MOST_POWER_CELLS = 20_000_000  # In the powers of the transition matrix: 320 MB with their slopes.
_BUDGET = 2e10  # Multiplications: a bound on the work that gives the same result on every machine.


def plan_rounds(distinct_gaps: Integers, states: int) -> tuple[int, int]:
    """The most rounds of the search for the transitions, and the multiplications in each.

    The gaps are in slots, and rise. Refuses more of them than fit in memory.
    """
    steps = np.diff(distinct_gaps, prepend=1)
    products = int(distinct_gaps[-1]).bit_length() - 1 + int(np.bitwise_count(steps).sum())
    if products * (states + 4) ** 2 > MOST_POWER_CELLS:
        raise InvalidInput(
            f"The times between inspections take {len(distinct_gaps):,} different lengths, of up "
            f"to {distinct_gaps[-1]:,} intervals, too many for {states} states. Give an "
            "`interval` nearer the real time between readings, or fewer `states`.",
            *("definition", "interval"),
        )
    a_round = 3 * products * (states + 4) ** 3
    return int(np.clip(_BUDGET / a_round, 50, 500_000)), a_round


def _transition_seconds(definition: HazardFitDefinition, interval: float) -> float:
    """Where no inspection was missed, the moves need only be counted."""
    lives, states = definition.lives, definition.most_states
    life = np.repeat(np.arange(len(lives)), [len(each.readings) for each in lives])
    ages = np.fromiter((reading["age"] for each in lives for reading in each.readings), float)
    entry, end = np.array([(each.entry_age, each.end_age) for each in lives]).T
    slots = slot_of(np.clip(ages, entry[life], end[life]), interval)
    gaps = np.diff(slots[np.lexsort((slots, life))])[np.diff(life) == 0]
    if not (gaps > 1).any():
        return 0.0
    rounds, a_round = plan_rounds(np.unique(gaps[gaps > 0]), states)
    return min(rounds, 150 * states) * a_round * 3e-10


def check(definition: HazardFitDefinition, options: HazardFitLikelihoodOptions) -> Work:
    signals, states, interval = len(definition.signals), definition.most_states, definition.interval
    lives, readings = len(definition.lives), definition.readings if signals else 0
    pieces = lives + readings
    if interval:
        pieces = min(pieces, int(sum(life.end_age / interval + 2 for life in definition.lives)))
    one_pass = pieces * (3e-8 + 1e-10 * signals**2)
    one_fit = 0.003 + 10 * one_pass + pieces * (3e-7 + 3e-8 * signals)
    if interval and definition.costs:
        one_fit += policy_slots(definition.oldest_age, interval) * states * (5e-7 + 5e-9 * states)
    if interval and readings and states > 1:
        one_fit += _transition_seconds(definition, interval)
    fits = 1 + (definition.backtest.folds if definition.backtest else 0)
    reading = 2e-6 * lives + readings * (5e-7 + 1e-7 * signals)
    tests = 4 * (signals + 2) * one_pass
    assessing = len(definition.assess) * (2e-3 + 4e-7 * states**2)
    return Work(
        reading + fits * one_fit + tests + assessing, "`signals`, `states` or `backtest.folds`"
    )
