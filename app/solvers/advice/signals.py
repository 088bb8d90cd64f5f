"""Which signals can be tried, and what is said of each."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from app.core.arrays import Integers
from app.core.wording import percent, quoted
from app.solvers.advice.groups import Groups
from app.solvers.advice.records import LifeRows
from app.solvers.advice.results import SignalFinding
from app.solvers.advice.study import Study
from app.solvers.hazard_fit.positions import belongs_to_position

_FEW_FAILURES = 3
_LEAST_COVER = 0.2
_SAME = 1 - 1e-6
_ROWS_COMPARED = 20_000
_VIEWS = {
    "level": "its level",
    "rise": "its change from the unit's own normal level",
    "trend": "its trend",
    "total": "its total over the unit's life",
    "scatter": "its scatter",
}


@dataclass
class SortedSignals:
    """The signals, by what can be done with them."""

    moving: list[str] = field(default_factory=list)
    fixed: list[str] = field(default_factory=list)
    """Those that belong to the position."""
    unusable: dict[str, str] = field(default_factory=dict)
    """Each with the reason."""


def sort_signals(records: LifeRows, asset: Integers, static: Sequence[str]) -> SortedSignals:
    """Sort the signals. Those in `static` are known to belong to the position."""
    found, inspected = SortedSignals(), np.count_nonzero(records.slot >= 0)
    sample = records.values[:: len(records.life) // _ROWS_COMPARED + 1]
    for column, name in enumerate(records.signals):
        values = records.values[:, column]
        known = ~np.isnan(values)
        earlier = [records.signals.index(each) for each in found.moving + found.fixed]
        if not known.any():
            found.unusable[name] = "No reading has a value of it."
        elif np.ptp(values[known]) <= 1e-12 * np.abs(values[known]).max():
            found.unusable[name] = "Its value never changes."
        elif np.count_nonzero(known) < _LEAST_COVER * inspected:
            share = percent(np.count_nonzero(known) / inspected)
            found.unusable[name] = (
                f"It is mostly missing: only {share} of inspections have a value."
            )
        elif same := [n for n in earlier if _says_the_same(sample[:, column], sample[:, n])]:
            found.unusable[name] = f"It says the same as {quoted(records.signals[same[0]])}."
        elif not known[records.failure_row].any():
            found.unusable[name] = "It was read before no failure, so nothing shows that it warns."
        elif name in static or belongs_to_position(values[known], records.life[known], asset):
            found.fixed.append(name)
        else:
            found.moving.append(name)
    return found


def _says_the_same(values: np.ndarray, others: np.ndarray) -> bool:
    """Whether one signal is the other in another unit, and was read no more often."""
    known = ~np.isnan(values)
    values, others = values[known], others[known]
    if len(values) < 3 or np.isnan(others).any() or not (np.ptp(values) and np.ptp(others)):
        return False
    return bool(abs(np.corrcoef(values, others)[0, 1]) > _SAME)


def findings(signals: SortedSignals, study: Study, groups: Groups | None) -> list[SignalFinding]:
    """What each signal has to say; those that matter first."""
    said: dict[str, str] = {}
    if study.by_signals and study.believes_signals:
        for term in study.by_signals.hazards.stakes.terms:
            indicator = term.feature.indicator
            for name, weight in indicator.weights.items():
                how = f"It gives warning by {_VIEWS[indicator.view]}"
                if len(indicator.weights) > 1:
                    how = "It is part of the health index"
                side = "higher" if weight > 0 else "lower"
                said.setdefault(name, f"{how}: {side} is worse.")
    if groups:
        said[groups.signal] = "It belongs to the position, and marks groups that fail differently."
    idle = "It adds no warning to the signals above." if said else "It shows no link to failures."
    if not said and study.watched.failures < _FEW_FAILURES:
        idle = "There are too few failures to tell whether it gives warning."
    of_position = "It belongs to the position, and shows no further link to failures."
    if study.believes_signals:
        of_position = "It belongs to the position, and was not tried beside signals that move."
    others = dict.fromkeys(signals.moving, idle) | dict.fromkeys(signals.fixed, of_position)
    return [
        SignalFinding(signal=name, matters=name in said, finding=said.get(name, finding))
        for name, finding in (said | others | signals.unusable).items()
    ]
