"""Cutting out of a degradation history the readings that are plainly of another unit."""

import numpy as np

from app.core.wording import counted
from app.history.columns import slices_of, take
from app.jobs.pooling import Definition, past_unit
from app.solvers.renewals import leaps_of


def one_unit_each(history: list[Definition], warnings: list[str]) -> list[Definition]:
    """The paths, each cut to its own unit. One that is left with a single reading is dropped."""
    life = np.repeat(np.arange(len(history)), [len(unit["times"]) for unit in history])
    age, value = (
        np.array([each for unit in history for each in unit[name]]) for name in ("times", "values")
    )
    leaps = leaps_of(life, age, value, np.array([unit["end_age"] for unit in history]))
    leaps = take(leaps, leaps.is_early | leaps.follows_wear)
    found, mixed = [], np.unique(life[leaps.place])
    parts = slices_of(life, len(history)), slices_of(life[leaps.place], len(history))
    for unit, readings, own in zip(history, *parts, strict=True):
        places, is_early = leaps.place[own], leaps.is_early[own]
        first = places[is_early].max(initial=readings.start)
        end, end_age, failed = readings.stop, unit["end_age"], unit["failed"]
        if (later := places > first).any():
            end = places[later][0]
            end_age, failed = float(age[end]), failed and bool(leaps.is_late[own][later][0])
        if end - first >= 2:
            found.append(past_unit(age[first:end], value[first:end], end_age, failed))
    if len(mixed):
        warnings.append(
            f"In {counted(len(mixed), 'life', 'lives')} the signal leaps from worn back to new, so "
            "a replacement was logged early, late or not at all. The other unit's readings are "
            "left out."
        )
    return found
