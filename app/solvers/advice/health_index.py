"""One index from many signals: the mix that best tells a unit about to fail from a sound one.

It is Fisher's discriminant: each signal's mean rise before a failure, times the inverse of the
covariance of all that is not wear. That takes whole paths into account, so it needs few failures.
"""

from collections.abc import Sequence

import numpy as np

from app.core.arrays import Flags, Floats, Integers
from app.solvers.advice.records import LifeRows
from app.solvers.indicators import Indicator

_FEWEST_FAILURES = 4
_LATE = 0.06
"""The share of a usual life's inspections that counts as just before a failure."""
_SPARED = 0.02
"""Signals are left out while that costs the index less than this share of its power."""


def health_index(
    plain: Sequence[Indicator], records: LifeRows, taught_by: Flags
) -> tuple[Indicator, Floats] | None:
    """The index, scaled so that a young unit has 0 and a usual failure 1, and each row's value.

    It is made from the lives in `taught_by`. One of those that failed gets the value of an index
    made without it, so that the index seems no better here than it will be on other lives. None if
    one signal does as well.
    """
    plain = [each for each in plain if _varies(each, records)]
    if len(plain) < 2:
        return None
    columns = np.column_stack([each.mix(records.values, records.signals) for each in plain])
    unread = np.isnan(columns).all(axis=1)
    columns = np.nan_to_num(columns, copy=False)
    rows = records.lasts - records.firsts + 1
    width = max(2, round(_LATE * float(np.median(rows))))
    failed, first = np.unique(records.place[records.failure_row], return_index=True)
    ends = records.failure_row[first]
    teaches = taught_by[records.place] & ~unread
    failed, ends = failed[teaches[ends]], ends[teaches[ends]]
    position = np.arange(len(columns)) - records.firsts[records.place]
    sound = np.flatnonzero(teaches & (position < 0.6 * rows[records.place]))[:50_000]
    if len(failed) < _FEWEST_FAILURES or len(sound) < 2 * width:
        return None

    def means(last_rows: Integers) -> Floats:
        earliest = records.firsts[records.place[last_rows]]
        parts = (columns[np.maximum(last_rows - back, earliest)] for back in range(width))
        return np.asarray(sum(parts) / width)

    late, normal = means(ends), columns[sound]
    within = _within_lives(normal, records.place[sound])
    spread = _spread(late, within)
    rises = late - normal.mean(axis=0)
    count, total = len(rises), rises.sum(axis=0)
    error = np.diag(spread) / count
    rise = _shrunk(total / count, error)
    kept = _useful(rise, spread, count)
    if np.count_nonzero(kept) < 2:
        return None

    inverse = np.linalg.inv(spread[np.ix_(kept, kept)])
    weights = inverse @ rise[kept]
    scale = float(weights @ (total / count)[kept])
    if not scale > 0:
        return None
    by_life = np.tile(weights, (len(rows), 1))
    without = _shrunk((total - rises) / (count - 1), error)[:, kept] @ inverse
    size = np.einsum("li,ij,lj->l", without, spread[np.ix_(kept, kept)], without)
    by_life[failed] = without * np.sqrt(weights @ rise[kept] / np.maximum(size, 1e-12))[:, None]
    values = np.zeros(len(columns))
    for column, weight in zip(columns.T[kept], by_life.T, strict=True):
        values += column * weight[records.place] / scale
    members = [each for each, is_kept in zip(plain, kept, strict=True) if is_kept]
    return _combined(members, weights / scale), np.where(unread, np.nan, values)


def _within_lives(values: Floats, life: Integers) -> Floats:
    """The covariance of values about their life's mean, less what chance would put in it."""
    means = np.array([np.bincount(life, column) for column in values.T]).T
    found = np.cov(values - means[life] / np.bincount(life)[life, None], rowvar=False)
    doubt = len(found) / (len(found) + len(values) / 2)
    return np.asarray((1 - doubt) * found + doubt * np.diag(np.diag(found)))


def _spread(late: Floats, noise: Floats) -> Floats:
    """All that is not wear: how units differ at failure, as far as they show it, and the noise."""
    count, signals = late.shape
    at_failure = count / (count + 4 * signals) * np.cov(late, rowvar=False)
    return np.asarray(at_failure + noise + 1e-4 * np.eye(signals))


def _useful(rise: Floats, spread: Floats, failures: int) -> Flags:
    """The signals that are left once those that add little, or no more than chance, are dropped."""
    kept = np.ones(len(rise), dtype=bool)
    spare = _SPARED * float(rise @ np.linalg.solve(spread, rise))
    while kept.any():
        inverse = np.linalg.inv(spread[np.ix_(kept, kept)])
        losses = (inverse @ rise[kept]) ** 2 / np.diag(inverse)
        if losses.min() > max(spare, 1 / failures):
            break
        spare -= losses.min()
        kept[np.flatnonzero(kept)[losses.argmin()]] = False
    return kept


def _varies(indicator: Indicator, records: LifeRows) -> bool:
    """False for a flag or a coarse gauge that nearly always reads the same: it would add spikes."""
    values = indicator.mix(records.values, records.signals)
    low, high = np.quantile(values[~np.isnan(values)], [0.05, 0.95])
    return bool(low < high)


def _shrunk(rise: Floats, error: Floats) -> Floats:
    """Each rise, less the part that its squared standard error would explain."""
    return np.asarray(rise * np.maximum(0, 1 - error / np.maximum(rise**2, 1e-300)))


def _combined(members: Sequence[Indicator], weights: Floats) -> Indicator:
    index = Indicator(weights={}, centre={})
    for member, weight in zip(members, weights.tolist(), strict=True):
        [(name, own)] = member.weights.items()
        index.weights[name] = weight * own
        index.centre[name] = member.centre[name]
        index.logged.update(member.logged)
    return index
