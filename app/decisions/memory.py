"""What a unit's earlier inspections add to each reading, for a rule that smooths or compares."""

import numpy as np

from app.decisions.first_values import with_first_values_doubted
from app.history.columns import ends_of_runs, starts_of_runs
from app.history.inspections import INSPECTION, Inspections, Rows
from app.solvers.indicators import Past
from app.solvers.policy import Rule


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


def recalled(rule: Rule, seen: Inspections) -> Rows:
    """The rows, with the further columns of values that the rule's grading takes."""
    rows = with_first_values_doubted(rule, seen)
    if rule.grading is None or not rule.grading.remembers or not len(rows.unit):
        return rows
    past = past_of(rows)
    # An alarming value from a unit's first hours may be the old unit's, and must leave no trace.
    early = np.flatnonzero((rows.early & past.fresh).any(axis=1))
    levels, slots = rule.levels(rows.values[early]), rows.slot[early] + 1
    past.remembered[early] &= ~rule.over(slots, slots * (rule.interval or 0.0), levels)
    values = rule.grading.recalled(rows.values, past)
    more = (0, 0), (0, values.shape[1] - rows.values.shape[1])
    return rows._replace(values=values, early=np.pad(rows.early, more))
