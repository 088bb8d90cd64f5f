"""What `select` takes from a type's records where its job is silent, and its readings."""

import math
from collections.abc import Sequence
from datetime import datetime

import numpy as np
from sqlalchemy import Connection

from app.core.arrays import Floats, Integers
from app.core.time import from_microseconds
from app.history.inspections import INSPECTION, Rows, inspections_of
from app.history.lives import Life, ObservedType
from app.history.settings import Ageing
from app.history.signals import sizes_to_fit
from app.solvers.advice.method import round_interval
from app.solvers.errors import InvalidInput
from app.solvers.hazard_fit.definition import MOST_SIGNALS, HazardFitOnRecords

_FEWEST_UNLOGGED = 8
"""So many units must have reached an age at which failures are common, with none logged."""
_LIVES_SAMPLED = 60


def signals_of(connection: Connection, form: HazardFitOnRecords, ageing: Ageing) -> list[str]:
    """The job's signals or, if it lists none, all that are stored but the meter."""
    names = form.signals
    if "signals" not in form.model_fields_set:
        stored = sizes_to_fit(connection, form.asset_type)
        meter = stored.spelling(ageing.settings.meter_signal or "")
        names = sorted(name for name in stored if name != meter)
    names = list(dict.fromkeys([*names, *(alarm.signal for alarm in form.alarms)]))
    if len(names) > MOST_SIGNALS:
        detail = f"The type has {len(names):,} signals. Name up to {MOST_SIGNALS} to try."
        raise InvalidInput(detail, "definition", "signals")
    return names


def _some_lives(observed: ObservedType) -> list[Life]:
    """The lives of up to 200 assets, taken evenly."""
    chosen = observed.assets[:: len(observed.assets) // 200 + 1]
    return [life for group in observed.groups(chosen) for own in group for life in own.lives]


def logging_began(observed: ObservedType) -> datetime | None:
    """The first failure's time, if units had grown old before it with no failure on record.

    A fleet that was new together has a long quiet start too, but that is evidence and is kept.
    """
    if not observed.failures_begin_late():
        return None
    first, lives = observed.failure_times[0], _some_lives(observed)
    ages = [age for life in lives for age in life.repairs]
    ages += [life.end_age for life in lives if life.failed]
    common = np.quantile(ages or [np.inf], 0.25, method="lower")
    old = list(observed.unlogged.doubted.values()).count("too_old")
    for life in lives:
        if (track := life.unit.track) and track.begins < first:
            reached = min(life.end_age, track.known_at(min(first, life.unit.stay.end)))
            old += bool(life.entry_age < common <= reached)
    return from_microseconds(first) if old >= _FEWEST_UNLOGGED else None


def interval_of(connection: Connection, observed: ObservedType, signals: list[str]) -> float | None:
    """The interval that the signals' spacing suggests. None if none of them is read twice."""
    lives = [life for life in _some_lives(observed) if life.end_age > 0]
    if not (lives and signals):
        return None
    usual = float(np.median([life.end_age for life in lives]))
    shortest = round_interval(0.0, usual)
    # The latest lives are those most likely to have been inspected.
    units = sorted((life.unit for life in lives), key=lambda unit: unit.stay.end)[-_LIVES_SAMPLED:]
    spacings = inspections_of(connection, units, signals, shortest).latest.spacing
    by_signal = sorted(np.nanmedian(own) for own in spacings.T if not np.isnan(own).all())
    return round_interval(float(by_signal[(len(by_signal) - 1) // 2]), usual) if by_signal else None


def inspected(rows: Rows) -> tuple[Integers, Floats, Floats]:
    """The life, age and new values of each inspection. No signal waits for the others."""
    chosen = rows.role == INSPECTION
    return rows.unit[chosen], rows.age[chosen], np.where(rows.measured, rows.values, np.nan)[chosen]


def measured(signals: Sequence[str], row: Sequence[float]) -> dict[str, float]:
    """A reading's values, without the signals that have none."""
    return {name: value for name, value in zip(signals, row, strict=True) if not math.isnan(value)}
