"""Screening a signal's stored values, and saying which are set aside."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.core.arrays import Flags, Floats, Integers
from app.history.columns import ends_of_runs
from app.history.settings import TypeSettings
from app.history.units import Unit
from app.history.values import Values
from app.solvers.screening import Screening, screen


class Doubt(NamedTuple):
    """A signal's value that is set aside."""

    unit: int
    signal: str
    time: int
    value: float
    is_latest: bool
    weak: bool
    """Whether only a single earlier value speaks against it."""


def screened(
    values: Values, units: Sequence[Unit], signal: str, in_hindsight: bool, *, lenient: bool
) -> tuple[Flags, Flags, list[Doubt]]:
    """Which values are good, which of them confirm a jump, and the others.

    To be `lenient` is to pass over weak doubts, as suits values that will be averaged.
    """
    found = Screening(*np.zeros((4, len(values.unit)), dtype=bool))
    by_type = {id(unit.settings): unit.settings for unit in units}
    for settings in by_type.values():
        own = np.array([unit.settings is settings for unit in units])[values.unit]
        theirs = screen_signal(values.unit[own], values.value[own], settings, signal, in_hindsight)
        for whole, part in zip(found, theirs, strict=True):
            whole[own] = part
    aside = found.bad if in_hindsight else found.doubted
    aside = aside & ~found.weakly if lenient or in_hindsight else aside
    columns = values.unit, values.time, values.value, ends_of_runs(values.unit), found.weakly
    rows = zip(*(column[aside].tolist() for column in columns), strict=True)
    return ~aside, found.confirms, [Doubt(unit, signal, *rest) for unit, *rest in rows]


def screen_signal(
    life: Integers, values: Floats, settings: TypeSettings, signal: str, pooled: bool
) -> Screening:
    """Screen one signal of one type. A static signal may jump, and is held only to its range."""
    if settings.is_static(signal):
        life = np.arange(len(life))
    return screen(life, values, valid=settings.valid_range(signal), pooled=pooled)
