"""What a unit's earlier inspections add to each reading, for a rule that smooths or compares."""

import numpy as np

from app.core.arrays import Flags, Floats
from app.history.columns import ends_of_runs, starts_of_runs
from app.history.inspections import INSPECTION, Rows
from app.solvers.indicators import Past
from app.solvers.policy import Rule
from app.solvers.screening import JUMP


def past_of(rows: Rows) -> Past:
    """The rows as indicators take them. Only the last inspection of each slot is remembered."""
    places = np.arange(len(rows.unit))[:, None]
    is_new = rows.measured.copy()
    is_new[1:] |= (rows.values[1:] != rows.values[:-1]) & ~np.isnan(rows.values[1:])
    opens_slot = starts_of_runs(rows.unit, rows.slot)[:, None]
    last_new = np.maximum.accumulate(np.where(is_new, places, -1))
    fresh = last_new >= np.maximum.accumulate(np.where(opens_slot, places, 0))
    inspections = np.flatnonzero(rows.role == INSPECTION)
    remembered = np.zeros(len(places), dtype=bool)
    remembered[inspections[ends_of_runs(rows.unit[inspections], rows.slot[inspections])]] = True
    return Past(rows.unit, rows.slot, fresh, remembered)


def _wild_first_values(rows: Rows, normal: Floats) -> Flags:
    """`[row, signal]`: where a young unit's first value stands, and is many times the normal.

    Screening has no earlier value to hold it against, so the fitted model stands in for one.
    """
    wild = (normal > 0) & (rows.values > JUMP * normal)
    if not wild.any():
        return np.asarray(wild)
    places, signals = np.arange(len(wild))[:, None], np.arange(len(normal))
    counts = np.cumsum(rows.measured, axis=0)
    opens = np.maximum.accumulate(np.where(starts_of_runs(rows.unit)[:, None], places, 0))
    is_first: Flags = counts - (counts - rows.measured)[opens, signals] == 1
    read_in = rows.slot[np.maximum.accumulate(np.where(rows.measured, places, 0))]
    return np.asarray(wild & is_first & (read_in <= 1))


def recalled(rule: Rule, rows: Rows) -> Rows:
    """The rows, with the further columns of values that the rule's grading takes."""
    if rule.grading is None or not len(rows.unit):
        return rows
    if not rule.staged:  # A plan's slots count from its start, and do not tell a young unit.
        rows = rows._replace(
            early=rows.early | _wild_first_values(rows, rule.grading.normal_values)
        )
    if not rule.grading.remembers:
        return rows
    past = past_of(rows)
    # An alarming value from a unit's first hours may be the old unit's, and must leave no trace.
    early = np.flatnonzero((rows.early & past.fresh).any(axis=1))
    levels, slots = rule.levels(rows.values[early]), rows.slot[early] + 1
    past.remembered[early] &= ~rule.over(slots, slots * (rule.interval or 0.0), levels)
    values = rule.grading.recalled(rows.values, past)
    more = (0, 0), (0, values.shape[1] - rows.values.shape[1])
    return rows._replace(values=values, early=np.pad(rows.early, more))
