"""One index from many signals: the mix that best tells a unit about to fail from a sound one.

It is Fisher's discriminant: each signal's mean rise before a failure, times the inverse of the
covariance of all that is not wear. That takes whole paths into account, so it needs few failures.
"""

from collections.abc import Sequence

import numpy as np

from app.core.arrays import Flags, Floats
from app.solvers.advice.records import Records
from app.solvers.indicators import Indicator

_FEWEST_FAILURES = 4
_LATE = 0.06
"""The share of a usual life's inspections that counts as just before a failure."""
_LEAST_PART = 0.1
"""A signal is left out if it adds less than this, squared, to the index's power."""


def health_index(
    plain: Sequence[Indicator], records: Records, taught_by: Flags
) -> tuple[Indicator, Floats] | None:
    """The index, scaled so that a young unit has 0 and a usual failure 1, and each row's value.

    It is made from the lives in `taught_by`. One of those that failed gets the value of an index
    made without it, so that the index seems no better here than it will be on other lives. None if
    one signal does as well.
    """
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

    def means(last_rows: np.ndarray) -> Floats:
        earliest = records.firsts[records.place[last_rows]]
        parts = (columns[np.maximum(last_rows - back, earliest)] for back in range(width))
        return np.asarray(sum(parts) / width)

    late, normal = means(ends), means(sound)
    spread = _spread(late, normal, len(sound) / width)
    rises = late - normal.mean(axis=0)
    count, total = len(rises), rises.sum(axis=0)
    error = np.diag(spread) / count
    rise = _shrunk(total / count, error)
    inverse = np.linalg.inv(spread)
    weights = inverse @ rise
    kept = weights**2 / np.diag(inverse) > _LEAST_PART**2 * (weights @ rise) / max(
        1, len(plain) / 5
    )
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


def _spread(late: Floats, normal: Floats, independent: float) -> Floats:
    """The covariance at failure, drawn towards that of sound units where failures are few."""
    count, signals = late.shape
    sound = np.cov(normal, rowvar=False)
    doubt = signals / (signals + independent)
    sound = (1 - doubt) * sound + doubt * np.diag(np.diag(sound))
    worth = 4 * signals
    spread = (count * np.cov(late, rowvar=False) + worth * sound) / (count + worth)
    return np.asarray(spread + 1e-4 * np.eye(signals))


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
