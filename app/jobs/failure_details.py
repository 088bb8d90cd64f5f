"""What stored events say of a failure, as a fit takes it: its mode, and when it may have come."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from sqlalchemy import Connection

from app.core.time import MICROSECOND
from app.core.wording import counted, quoted
from app.history.lives import Life
from app.jobs.pooling import Definition
from app.solvers.hazard_fit.definition import OTHER, HazardFitOnRecords
from app.solvers.lifetime.costs import MOST_MODES
from app.store import readings
from app.store.readings import Span

FEWEST_OF_A_MODE = 3
"""A mode with fewer failures joins `other`, unless it has a cost of its own."""


def details_of(
    connection: Connection, lives: Sequence[Life], interval: float | None
) -> list[Definition]:
    """Each life's `mode` and `failed_after`, where it has them."""
    found: list[Definition] = []
    for life in lives:
        stay = life.unit.stay
        own: Definition = {}
        if life.failed and stay.mode:
            own["mode"] = stay.mode
        if life.failed and stay.found_at_inspection:
            own["failed_after"] = _last_seen_sound(connection, life, interval)
        found.append(own)
    return found


def _last_seen_sound(connection: Connection, life: Life, interval: float | None) -> float:
    """The age at the inspection before the one that found the failure.

    That is the unit's last reading, but for those of the same stop. Where readings are absent, or
    come far more often than `interval`, it is one interval back. With neither it is the entry.
    """
    unit = life.unit
    before = unit.stay.end - unit.settings.merge_within // MICROSECOND - 1
    spans = [Span(series.serial, unit.after + 1, before) for series in life.measured]
    times = [
        int(t) for last in readings.read(connection, spans, 1, latest=True) for t in last["time"]
    ]
    age = float(unit.track.at(np.array([max(times)]))[0]) if times and unit.track else None
    if interval and (age is None or age > life.end_age - interval / 2):
        age = life.end_age - interval
    return min(max(age or 0.0, life.entry_age, *life.repairs), life.end_age)


def pool_modes(form: HazardFitOnRecords, lives: list[Definition]) -> list[str]:
    """Take `mode` from the lives whose mode cannot be fitted apart. Returns any warning.

    Modes are spelt as they first were, whatever their case.
    """
    priced = (form.costs.modes or {}) if form.costs else {}
    spellings, failures = {name.casefold(): name for name in priced}, Counter[str]()
    for life in lives:
        if mode := life.get("mode"):
            life["mode"] = spellings.setdefault(mode.casefold(), mode)
            failures[life["mode"]] += life.get("count", 1)
    common = sorted(failures, key=lambda name: (name not in priced, -failures[name]))
    kept = {n for n in common[: MOST_MODES - 1] if n in priced or failures[n] >= FEWEST_OF_A_MODE}
    obstacle = None if priced else _obstacle(form, lives, len(kept))
    kept = set() if obstacle else kept
    for life in lives:
        if life.get("mode") not in kept:
            life.pop("mode", None)
    if obstacle and failures:
        return [f"Failure modes are pooled, because {obstacle}."]
    rare = [name for name in common if name not in kept]
    if not rare:
        return []
    names = ", ".join(map(quoted, rare[:5])) + (f" and {len(rare) - 5:,} more" if rare[5:] else "")
    pool = f"`{OTHER}`" if kept else "the rest"
    return [f"Pooled with {pool}, as too rare to fit apart: {counted(len(rare), 'mode')}, {names}."]


def _obstacle(form: HazardFitOnRecords, lives: list[Definition], modes: int) -> str | None:
    if form.prior or form.distribution == "table":
        return "a prior or a table describes all failures together"
    if form.distribution == "auto" and form.signals:
        return "modes that share signals cannot be ranked apart"
    if modes and any(life.get("failed_after") not in (None, life["end_age"]) for life in lives):
        return "it is not known which mode came first in a failure that was found later"
    return None
