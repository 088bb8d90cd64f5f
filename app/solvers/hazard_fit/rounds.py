"""How many rounds the search for transitions may take, and the gaps that it refuses."""

import numpy as np

from app.core.arrays import Integers
from app.solvers.errors import InvalidInput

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
