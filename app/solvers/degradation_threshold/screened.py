"""A definition's readings without their bad values."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.core.arrays import Floats
from app.core.wording import figure
from app.solvers.screening import bad_values, set_aside_warning

UnitReadings = tuple[Sequence[float], Sequence[float]]
"""One unit's ages and values."""


@dataclass(frozen=True)
class ScreenedUnits:
    """The readings that count."""

    past: list[Floats]
    """Each past unit's values, with NaN in place of a bad one."""
    in_service: Floats
    """The same for the unit in service, if there is one."""
    times: list[list[float]]
    values: list[list[float]]
    """The ages and values of the past units' good readings."""
    warnings: list[str]


def screen_units(past: Sequence[UnitReadings], in_service: UnitReadings | None) -> ScreenedUnits:
    """Screen the units. One that would have too few values left keeps them all."""
    units = [*past, in_service or ([], [])]
    sizes = [len(values) for _, values in units]
    every = np.concatenate([np.array(values, dtype=float) for _, values in units])
    life, in_past = np.repeat(np.arange(len(units)), sizes), sum(sizes[:-1])
    # The unit in service may be read far less often than the past ones, so it has its own steps.
    parts = slice(in_past), slice(in_past, None)
    is_bad = np.concatenate([bad_values(life[part], every[part]) for part in parts])
    kept, times, named = [], [], []
    for place, ((ages, values), bad) in enumerate(
        zip(units, np.split(is_bad, np.cumsum(sizes)[:-1]), strict=True)
    ):
        is_past = place < len(past)
        bad &= np.count_nonzero(~bad) >= (2 if is_past else 1)
        whose = f"in past unit {place}" if is_past else "in the unit in service"
        named += [
            ("signal", values[n], f"{whose} at age {figure(ages[n])}") for n in bad.nonzero()[0]
        ]
        kept.append(np.where(bad, np.nan, values))
        times.append(np.array(ages)[~bad].tolist())
    good = [values[~np.isnan(values)].tolist() for values in kept[:-1]]
    warnings = set_aside_warning(named)
    if in_service and np.isnan(kept[-1][-1]):
        warnings.append("The last reading is set aside, and may hide a true jump: measure again.")
    return ScreenedUnits(kept[:-1], kept[-1], times[:-1], good, warnings)
