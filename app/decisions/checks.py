"""Each time that a rule is held against a unit, and the first of them that orders it out.

A *check* is an inspection, or a run of missed slots, which are judged by the values last seen.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from app.core.arrays import Flags, Floats, Integers
from app.history.columns import ends_of_runs, starts_of_runs, take
from app.history.inspections import INSPECTION, LAST, Rows
from app.history.slots import Slots
from app.solvers.policy import Rule


class Cause(IntEnum):
    """What gave an order."""

    INSPECTION = 0
    MISSED_INSPECTION = 1
    AGE_LIMIT = 2
    CONFIRMED = 3


class Checks(NamedTuple):
    """Checks in order of unit and age."""

    row: Integers
    """The reading that is judged."""
    unit: Integers
    missed: Flags
    age: Floats
    """That of the inspection, or at which the first of the slots passed."""
    first_slot: Integers
    last_slot: Integers

    @property
    def is_last(self) -> Flags:
        """Whether each is the last of its unit."""
        return ends_of_runs(self.unit)


class Orders(NamedTuple):
    """Orders to replace."""

    unit: Integers
    age: Floats
    row: Integers
    slot: Integers
    cause: Integers


def checks_of(rows: Rows, slots: Slots, ages_now: Floats) -> Checks:
    """Every inspection, and every run of slots that has passed without one."""
    ends_unit = ends_of_runs(rows.unit)
    passed = slots.last_passed(rows.unit, ages_now[rows.unit])
    last_missed = np.where(ends_unit, passed, np.roll(rows.slot, -1) - 1)
    missed = (rows.role == LAST) & (last_missed > rows.slot)
    first_slot = rows.slot + missed
    every = Checks(
        np.arange(len(rows.unit)),
        rows.unit,
        missed,
        np.where(missed, slots.passes_at(rows.unit, first_slot), rows.age),
        first_slot,
        np.where(missed, last_missed, rows.slot),
    )
    return take(every, missed | (rows.role == INSPECTION))


def since_start(checks: Checks, rows: Rows, slots: Slots, time: int, ages: Floats) -> Checks:
    """Of the checks up to a policy's start keep only the last. `ages` are the units' then."""
    age = ages[checks.unit]
    earlier = np.where(checks.missed, checks.age <= age, rows.time[checks.row] <= time)
    last_by_then = np.minimum(slots.last_passed(checks.unit, age), checks.last_slot)
    first_slot = np.maximum(checks.first_slot, last_by_then)
    superseded = np.roll(earlier, -1) & ~checks.is_last
    return take(checks._replace(first_slot=first_slot), ~superseded)


def age_limits(rule: Rule, checks: Checks, rows: Rows, levels: Floats) -> Floats:
    """The age at which each check has its unit replaced, should no other come."""
    ages = checks.age if rule.signals else rows.age[checks.row]
    return rule.age_limits(ages, levels[checks.row])


def orders_of(
    rule: Rule, checks: Checks, slots: Slots, levels: Floats, limits: Floats, ages_now: Floats
) -> list[Orders]:
    """The orders that the checks give, by each cause."""
    level, origin = levels[checks.row], slots.origins[checks.unit]
    over = ~checks.missed & rule.over(checks.first_slot, checks.age, level, origin)

    gaps = checks.missed
    slot = np.full(len(level), math.inf)
    slot[gaps] = rule.first_over(
        checks.first_slot[gaps], checks.last_slot[gaps], level[gaps], origin[gaps]
    )
    missed = slot < math.inf
    slot = np.where(missed, slot, checks.first_slot).astype(np.int64)

    holds_until = np.where(checks.is_last, ages_now[checks.unit], np.roll(checks.age, -1))
    by_cause = (
        (Cause.INSPECTION, over, checks.age),
        (Cause.MISSED_INSPECTION, missed, slots.passes_at(checks.unit, slot)),
        (Cause.AGE_LIMIT, limits <= holds_until, limits),
    )
    return [
        Orders(
            checks.unit[gives],
            age[gives],
            checks.row[gives],
            slot[gives],
            np.full(np.count_nonzero(gives), cause),
        )
        for cause, gives, age in by_cause
    ]


def first_orders(candidates: list[Orders]) -> Orders:
    """Each unit's earliest order, which is the one that stands."""
    every = Orders(*(np.concatenate(column) for column in zip(*candidates, strict=True)))
    order = np.lexsort((every.cause, every.row, every.age, every.unit))
    return take(every, order[starts_of_runs(every.unit[order])])
