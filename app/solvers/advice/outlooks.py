"""Learning the remaining life: a kernel ridge regression, and its errors on unseen lives.

The regression is of the life's fourth root, whose errors are of like size early and late in a life.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import linalg

from app.core.arrays import Floats, Integers
from app.solvers.advice.features import rise_of, slow_decay
from app.solvers.advice.pacing import Pace
from app.solvers.advice.records import LifeRows, drawn, evenly
from app.solvers.advice.rules import Banded
from app.solvers.indicators import Indicator
from app.solvers.outlook import SHARES, Outlook, OutlookInputs, terms_of

_FEWEST_FAILURES = 5
_MOST_ROWS, _MOST_CENTRES, _MOST_SOURCES = 6000, 80, 2
_FOLDS = 8
_ROWS_TO_MIX = 50_000
_AGE_WEIGHT = 3
"""The other inputs are views of much the same wear, and together would drown the age."""
_RIDGES = (1e-3, 1e-2, 0.1, 1.0, 10.0, 100.0)
_KNOTS = np.array([0.005, 0.02, 0.05, 0.1, 0.16, 0.24, 0.33, 0.43, 0.55, 0.68, 0.8, 0.9, 0.98])


def learn_outlook(
    records: LifeRows, rule: Banded, pace: Pace, indicators: Sequence[Indicator], positions: Floats
) -> Outlook | None:
    """The outlook from the signals in these indicators. None if the records cannot carry one."""
    rows = np.flatnonzero((records.slot >= 0) & (records.length > 0) & ~np.isnan(positions))
    rows = rows[drawn(records.count[rows], _MOST_ROWS)]
    if records.failures < _FEWEST_FAILURES or len(np.unique(records.life[rows])) < _FOLDS // 2:
        return None
    left = _lives_left(records, rule, pace, rows)
    if np.mean(left >= rule.chain.ages[-1]) > 0.1:
        return None

    views, signals = _views(indicators, records), records.signals
    found = [v.of_mix(v.mix(records.values, signals), records.past, signals)[rows] for v in views]
    columns = np.column_stack([records.start[rows], positions[rows], *found])
    spread = np.maximum(np.nanstd(columns, axis=0), 1e-100)
    spread[0] /= _AGE_WEIGHT
    inputs = OutlookInputs(
        lowest=np.nanmin(columns, axis=0).tolist(),
        highest=np.nanmax(columns, axis=0).tolist(),
        mean=np.nanmean(columns, axis=0).tolist(),
        spread=spread.tolist(),
    )
    scaled, targets = inputs.scaled(columns), left**0.25
    lives, life = np.unique(records.life[rows], return_inverse=True)
    centres = scaled[(evenly(min(_MOST_CENTRES, len(rows))) * len(rows)).astype(int)]
    width = math.sqrt(scaled.shape[1])
    terms, penalty = terms_of(scaled, centres, width), _roughness(centres, width)
    weights, unseen = _best_ridge_fit(terms, penalty, targets, life % _FOLDS)
    knots, table = _quantile_table(unseen, targets, len(lives))
    return Outlook(
        indicators=views,
        inputs=inputs,
        centres=centres.tolist(),
        width=width,
        weights=weights.tolist(),
        knots=knots.tolist(),
        roots=(table**2).tolist(),
    )


def _lives_left(records: LifeRows, rule: Banded, pace: Pace, rows: Integers) -> Floats:
    """The time from each row to the next failure. The chain finishes a life that has none."""
    failure = np.minimum(records.failure_row.searchsorted(rows), len(records.failure_row) - 1)
    at = records.failure_row[failure]
    open_ended = (at < rows) | (records.life[at] != records.life[rows])
    last = records.lasts[records.place[rows[open_ended]]]
    ends = records.failure_age[failure]
    ages = records.end[last]
    further = rule.chain.lives_left(ages, rule.state[last], evenly(len(last)))
    ends[open_ended] = ages + pace.lives(rule.chain, ages, further)
    return np.asarray(ends - records.start[rows])


def _views(indicators: Sequence[Indicator], records: LifeRows) -> list[Indicator]:
    """Of the first few mixes: the level, a steadier level, the rise and the trend."""
    sources = {tuple(each.weights): each for each in reversed(indicators)}
    slow, found = slow_decay(records), []
    first = list(dict.fromkeys(tuple(each.weights) for each in indicators))[:_MOST_SOURCES]
    mixes = [sources[names] for names in first]
    for source in mixes + [_clearest(each, records) for each in mixes if len(each.weights) > 2][:1]:
        if source.view == "total":
            found.append(source)
            continue
        decay = max(source.decay, 2 * slow - 1.1) if source.view in ("level", "rise") else 0.0
        mix = source.mix(records.values, records.signals)
        forms: list[dict[str, object]] = [
            {"view": "level", "decay": decay},
            {"view": "level", "decay": slow, "lead": 1.0},
            rise_of(source, records, mix) | {"decay": slow, "lead": 0.0},
            {"view": "trend", "decay": slow},
        ]
        found += [source.model_copy(update=form) for form in forms]
    return found


def _clearest(index: Indicator, records: LifeRows) -> Indicator:
    """The mix of an index's signals that moves most beside its noise from one row to the next.

    Units may wear in more ways than one, and a health index shows only what those have in common.
    """
    names, rows = list(index.weights), slice(_ROWS_TO_MIX)
    parts = index.parts(records.values[rows], records.signals)
    parts = np.nan_to_num(parts[:, [records.signals.index(name) for name in names]])
    steps = np.diff(parts, axis=0)[np.diff(records.life[rows]) == 0]
    noise = steps.T @ steps + 1e-9 * np.eye(len(names))
    factors = linalg.eigh(np.cov(parts, rowvar=False), noise)[1][:, -1]
    mix = parts @ factors
    factors /= np.copysign(mix.std() or 1.0, (mix - mix.mean()) @ parts.sum(axis=1))
    weights = (factors * list(index.weights.values())).tolist()
    return index.model_copy(update={"weights": dict(zip(names, weights, strict=True))})


def _roughness(centres: Floats, width: float) -> Floats:
    """The penalty on the terms' weights: for the bells, that of a Gaussian process."""
    count, inputs = centres.shape
    overlap = terms_of(centres, centres, width)[:, -count:]
    return np.asarray(linalg.block_diag(0.0, np.eye(inputs), overlap + 1e-4 * np.eye(count)))


def _best_ridge_fit(
    terms: Floats, penalty: Floats, targets: Floats, fold: Integers
) -> tuple[Floats, Floats]:
    """The weights, and each row's value by a fit without its fold, at the ridge that errs least."""
    parts = [fold == each for each in np.unique(fold)]
    products = np.array([terms[own].T @ terms[own] for own in parts])
    sums = np.array([terms[own].T @ targets[own] for own in parts])
    all_products, all_sums = products.sum(axis=0), sums.sum(axis=0)

    def unseen(ridge: float) -> Floats:
        others = all_products - products + ridge * penalty
        weights = np.linalg.solve(others, (all_sums - sums)[..., None])[..., 0]
        return np.asarray(np.einsum("rt,rt->r", terms, weights[fold]))

    best = min(_RIDGES, key=lambda ridge: np.mean((unseen(ridge) - targets) ** 2))
    return np.linalg.solve(all_products + best * penalty, all_sums), unseen(best)


def _quantile_table(places: Floats, targets: Floats, lives: int) -> tuple[Floats, Floats]:
    """Knots among the places, and at each the knot plus the quantiles of the errors near it.

    A life's rows err together, so the fewer the lives, the further a knot reaches for errors.
    """
    errors = (targets - places)[np.argsort(places)]
    rank = (np.arange(len(places)) + 0.5) / len(places)
    knots, table = np.quantile(places, _KNOTS), []
    for share, knot in zip(_KNOTS, knots, strict=True):
        reach = max(2 * math.sqrt(share * (1 - share) / lives), 12 / len(places))
        near = np.exp(-0.5 * ((rank - share) / reach) ** 2)
        table.append(knot + np.quantile(errors, SHARES, weights=near, method="inverted_cdf"))
    least = 0.5 * targets.min() * (1 + SHARES)
    return knots, np.maximum(table, least)
