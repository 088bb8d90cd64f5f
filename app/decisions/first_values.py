"""Doubting a young unit's first value.

Screening holds a value against the unit's earlier ones, and the first has none. So it is held
against what the policy expects of a new unit.
"""

import math

import numpy as np

from app.core.arrays import Flags
from app.history.columns import starts_of_runs
from app.history.inspections import Inspections, Rows
from app.solvers.policy import Rule
from app.solvers.screening import JUMP

_YOUNG_INTERVALS = 1.5


def with_first_values_doubted(rule: Rule, seen: Inspections) -> Rows:
    """The rows, in which a wild first value is `early`, and so orders nothing by itself."""
    rows, (low, high) = seen.rows, rule.normal_ranges
    wild = ((high > 0) & (rows.values > JUMP * high)) | ((low > 0) & (rows.values < low / JUMP))
    if not wild.any():
        return rows
    places, signals = np.arange(len(wild))[:, None], np.arange(len(low))
    counts = np.cumsum(rows.measured, axis=0)
    opens_unit = np.maximum.accumulate(np.where(starts_of_runs(rows.unit)[:, None], places, 0))
    is_first: Flags = counts - (counts - rows.measured)[opens_unit, signals] == 1
    read_at_age = rows.age[np.maximum.accumulate(np.where(rows.measured, places, 0))]
    is_young = read_at_age < _YOUNG_INTERVALS * (rule.interval or math.inf)
    # A static signal is given once, so no second value would ever bear it out.
    return rows._replace(early=rows.early | (wild & is_first & is_young & ~seen.static[rows.unit]))
