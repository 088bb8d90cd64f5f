"""Orders between inspections: a grave reading that the next ones bear out.

A reading is *grave* if it is over the limit, and a failure before the next inspection is a real
risk. Two in a row order the replacement. But a feed gives noise many chances to do that, so the
run must be longer the more readings there are. It need not be so long if it stands clear of all
that came before.
"""

from collections.abc import Callable, Iterator

import numpy as np

from app.core.arrays import Flags, Floats, Integers
from app.decisions.checks import Cause, Orders
from app.history.columns import starts_of_runs, take
from app.history.inspections import EXTRA, LAST, Rows
from app.history.slots import Slots
from app.solvers.policy import Rule

GRAVE_CHANCE = 0.1
"""A reading over the limit is grave from this chance of failing before the next inspection."""

_FEWEST_TO_SHOW_NOISE = 3
_ENOUGH_TO_SHOW_NOISE = 8


def confirmed_orders(
    rule: Rule, rows: Rows, slots: Slots, over: Flags, is_grave: Callable[[int], bool]
) -> Orders:
    """Each unit's first confirmed order. `over` marks the rows that could count towards one."""
    found: dict[int, int] = {}
    for run in _runs(rows, over):
        unit = int(rows.unit[run[0]])
        if unit not in found and (row := _confirming_row(rule, rows, slots, run, is_grave)):
            found[unit] = row
    row_of = np.array(list(found.values()), dtype=np.int64)
    cause = np.full(len(row_of), Cause.CONFIRMED)
    return Orders(rows.unit[row_of], rows.age[row_of], row_of, rows.slot[row_of], cause)


def _runs(rows: Rows, over: Flags) -> Iterator[Integers]:
    """The rows of each unbroken run of two or more extra readings that are over the limit."""
    looked_at = np.flatnonzero(rows.role != LAST)
    counts = (over & (rows.role == EXTRA))[looked_at]
    starts = np.flatnonzero(starts_of_runs(rows.unit[looked_at], counts))
    ends = np.append(starts[1:], len(looked_at))[: len(starts)]
    wanted = counts[starts] & (ends - starts > 1)
    for start, end in zip(starts[wanted].tolist(), ends[wanted].tolist(), strict=True):
        yield looked_at[start:end]


def _confirming_row(
    rule: Rule, rows: Rows, slots: Slots, run: Integers, is_grave: Callable[[int], bool]
) -> int | None:
    """The row at which a run is long enough. Only new values of the signal that led to it count."""
    first = take(rows, run[:1])
    [leading] = rule.signal_limits(first.slot, first.age, first.values, slots.origins[first.unit])
    column = rule.signals.index(leading.signal)
    own = slice(int(rows.unit.searchsorted(first.unit[0])), int(run[0]))
    measured = rows.measured[own, column]
    earlier, earlier_ages = rows.values[own, column][measured], rows.age[own][measured]

    grave = [row for row in run[rows.measured[run, column]].tolist() if is_grave(row)]
    within_an_interval = np.count_nonzero(earlier_ages > first.age[0] - (slots.interval or 0.0))
    needed = max(2, (int(within_an_interval) + 1).bit_length())
    if _stands_clear(rows.values[grave[:2], column], earlier):
        # Not two in a feed, whose very first spike stands clear too.
        needed = 2 if needed <= 3 else 3
    return grave[needed - 1] if len(grave) >= needed else None


def _stands_clear(values: Floats, earlier: Floats) -> bool:
    """Whether the values lie further from all earlier ones than those lie apart."""
    if len(earlier) < _FEWEST_TO_SHOW_NOISE:
        return False
    margin = np.ptp(earlier) * max(1.0, _ENOUGH_TO_SHOW_NOISE / len(earlier))
    return bool(((values > earlier.max() + margin) | (values < earlier.min() - margin)).all())
