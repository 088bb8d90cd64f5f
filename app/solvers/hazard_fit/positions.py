"""Signals that belong to the position, such as a machine's model: a new unit inherits them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.core.arrays import Floats, Integers
from app.solvers.hazard_fit.definition import FitLife
from app.solvers.hazard_fit.fitted import Fit

_MOST_GROUPS = 8
_MANY_FAILURES = 20
_SELDOM = 0.1


@dataclass(frozen=True)
class Positions:
    """Groups of positions that are alike. Each renews itself, and so has a cost rate of its own."""

    signals: list[str]
    group: Integers
    """Of each life, by its place in the definition."""
    shares: Floats
    """Each group's share of the positions."""
    never_fail: tuple[int, ...] = ()
    """The groups that have no failure, where the other groups' rate would have given them many."""


def assets_of(lives: Sequence[FitLife]) -> Integers:
    """Each life's asset, numbered by first appearance. A life with no asset is its own."""
    seen: dict[str | int, int] = {}
    return np.array([seen.setdefault(life.asset or n, len(seen)) for n, life in enumerate(lives)])


def belongs_to_position(values: Floats, life: Integers, assets: Integers) -> bool:
    """Whether a signal never changes in a life, and seldom from one of an asset's to the next.

    `values` are in order of `life`, and `assets` is by life.
    """
    same_life = np.diff(life) == 0
    if np.diff(values)[same_life].any():
        return False
    first = np.append(True, ~same_life)
    order = np.argsort(asset := assets[life[first]], kind="stable")
    steps = np.diff(values[first][order])[np.diff(asset[order]) == 0]
    return bool(np.count_nonzero(steps) <= _SELDOM * len(steps))


def positions_of(fit: Fit, assets: Integers, state: Integers) -> Positions | None:
    """The groups by the fitted signals that belong to the position; None if there is one.

    `state` is that of each piece. Where no other signal is fitted, the states are the groups.
    """
    pieces = fit.pieces
    _, first, place = np.unique(assets[pieces.life], return_index=True, return_inverse=True)
    values = dict(zip(pieces.signals, pieces.values, strict=True))
    fixed = [n for n in fit.design.names if belongs_to_position(values[n], pieces.life, assets)]
    if not fixed:
        return None
    level = state if fixed == fit.design.names else fit.scores(pieces, fixed)
    if level is not state and len(np.unique(level[first])) > _MOST_GROUPS:
        edges = np.quantile(level[first], np.arange(1, _MOST_GROUPS) / _MOST_GROUPS)
        level = edges.searchsorted(level)
    levels, of_asset = np.unique(level[first], return_inverse=True)
    if len(levels) == 1:
        return None
    group, sizes = np.zeros(len(assets), dtype=np.int64), np.zeros(len(first))
    group[pieces.life] = of_asset[place]
    np.maximum.at(sizes, place, pieces.count)
    time = np.bincount(of_asset[place], pieces.exposure)
    failures = np.bincount(of_asset[place[pieces.failure_piece]], pieces.failure_count, len(levels))
    never_fail = (failures == 0) & (
        time * failures.sum() >= _MANY_FAILURES * time[failures > 0].sum()
    )
    return Positions(
        fixed,
        group,
        np.bincount(of_asset, sizes) / sizes.sum(),
        tuple(np.flatnonzero(never_fail).tolist()),
    )
