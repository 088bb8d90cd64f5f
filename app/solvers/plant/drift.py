"""Following units whose level of wear drifts to a threshold.

A fixed set of paths stands for each unit. At each inspection a path gives up the exact chance of
having passed the threshold or the failure level, and goes on from a level below, so that a small
chance of failure is as accurate as a large one. A failure falls evenly within its interval.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from app.core.arrays import Flags, Floats
from app.solvers.plant.definition import PlantModel, PlantUnit
from app.solvers.plant.prospects import LifeTotals, Prospects, Reach, Removals, Spells, Wear

_PATHS = 144
_PATHS_OF_A_NEW_UNIT = 2584
_GOLDEN = (math.sqrt(5) - 1) / 2
_NEGLIGIBLE = 1e-6
_LONGEST_LIFE = 5
"""In typical lives. A level may never rise, so a whole life is taken to end by then."""
_MOST_STEPS = 20_000
_AT_ONCE = 1e-6
"""The share of an interval within which a unit that is at its failure level fails."""


class _Paths(NamedTuple):
    """Units to follow. `levels` is `[unit, path]`, as last read."""

    ages: Floats
    unread: Floats
    """The age gained since that reading."""
    levels: Floats
    drift_means: Floats
    drift_variances: Floats
    ordered: Flags


class DriftWear(Wear):
    """A Brownian motion whose drift each unit draws once."""

    def __init__(self, model: PlantModel) -> None:
        super().__init__(model)
        assert model.degradation is not None and model.interval is not None
        self.drift, self.interval = model.degradation, model.interval

    @property
    def width(self) -> int:
        """Paths are held one step at a time, so they weigh little."""
        return 8

    def failures(self, risk: Floats, age: Floats, span: Floats) -> Floats:
        """Here `risk` is the chance of a failure in each unit of age."""
        return risk * span

    def uptime(self, risk: Floats, age: Floats, span: Floats) -> Floats:
        """The span, less what the units that fail in it lose."""
        return np.asarray(span * (1 - risk * span / 2))

    def due(self, units: Sequence[PlantUnit], slack: Floats) -> Floats:
        """Today if the level is at the threshold. Otherwise only an inspection can tell."""
        paths = self._paths_of(units, 1)
        return np.where(paths.ordered | (paths.levels[:, 0] >= self.drift.threshold), 0.0, np.inf)

    def follow(self, units: Sequence[PlantUnit], reach: Reach, whole: bool = False) -> Prospects:
        """Follow each unit from its last reading."""
        paths = self._paths_of(units, _PATHS)
        failed = paths.levels[:, 0] >= self.drift.failure_level
        waits = (reach.pause_from <= 0) & (reach.pause_to > 0)
        goes_today = (self.due(units, reach.slack) == 0) & ~waits & ~failed
        return self._follow(paths, reach, whole, goes_today, failed)

    def follow_new(self, span: float) -> Prospects:
        """Follow a unit from age 0, with a level and a drift that are yet to be drawn."""
        drift, zero, no = self.drift, np.zeros(1), np.zeros(1, bool)
        draws = ndtri((np.arange(_PATHS_OF_A_NEW_UNIT) + 0.5) / _PATHS_OF_A_NEW_UNIT)
        levels = drift.intercept_mean + math.sqrt(drift.intercept_variance) * draws[None]
        paths = _Paths(zero, zero, levels, zero + drift.drift_mean, zero + drift.drift_variance, no)
        whole = span == np.inf
        reach = Reach.unpaused(zero if whole else zero + span, zero)
        return self._follow(paths, reach, whole, no, no)

    @staticmethod
    def _paths_of(units: Sequence[PlantUnit], count: int) -> _Paths:
        rows = [
            (unit.age, unit.age - own.read_age, own.level, own.drift_mean, own.drift_variance)
            for unit in units
            if (own := unit.trend)
        ]
        ages, unread, levels, means, variances = np.array(rows).T
        ordered = np.array([unit.ordered for unit in units])
        return _Paths(ages, unread, np.tile(levels[:, None], count), means, variances, ordered)

    def _longest_life(self) -> float:
        drift = self.drift
        gap = max(drift.failure_level - drift.intercept_mean, 1e-30)
        pace = max(drift.drift_mean, math.sqrt(drift.drift_variance), drift.noise_variance / gap)
        return min(_LONGEST_LIFE * gap / pace, _MOST_STEPS * self.interval)

    def _follow(
        self, paths: _Paths, reach: Reach, whole: bool, goes_today: Flags, failed: Flags
    ) -> Prospects:
        count, drift = len(paths.ages), self.drift
        spans = reach.span + (self._longest_life() if whole else 0.0)
        slack = np.minimum(reach.slack, 1e-3 * self.interval)
        ends = (np.floor((paths.ages + slack) / self.interval) + 1) * self.interval - paths.ages
        ends[failed] = _AT_ONCE * self.interval
        begins, since = np.zeros(count), np.zeros(count)
        levels, rises = paths.levels.copy(), np.zeros(paths.levels.shape)
        weights = np.outer(~goes_today, np.full(levels.shape[1], 1 / levels.shape[1]))
        spells, removals = (
            [],
            [Removals(np.arange(count), np.zeros(count), goes_today.astype(float))],
        )
        shifts, own = np.random.default_rng(0), np.arange(count)
        while len(own):
            span, until = ends[own] - begins[own], ends[own] + paths.unread[own]
            centre, spread = self._next_rise(paths, own, rises[own], since[own], until)
            centre += levels[own]
            soon = ends[own] + slack[own]
            paused = (soon >= reach.pause_from[own]) & (soon < reach.pause_to[own])
            limit = np.where(paths.ordered[own], -np.inf, drift.threshold)
            limit = np.where(paused, drift.failure_level, limit)[:, None]
            sound = ndtr((drift.failure_level - centre) / spread) * ~failed[own, None]
            kept = np.minimum(ndtr((limit - centre) / spread), sound)

            alive = weights[own].sum(axis=1)
            risk = (weights[own] * (1 - sound)).sum(axis=1) / np.maximum(alive * span, 1e-300)
            spells.append(Spells(own, begins[own], span, begins[own], risk, alive))
            removals.append(Removals(own, ends[own], (weights[own] * (sound - kept)).sum(axis=1)))
            weights[own] *= kept

            # Evenly spread draws, dealt out in the order of the paths' levels, leave little noise.
            ranks = centre.argsort(axis=1, kind="stable").argsort(axis=1)
            draws = (ranks * _GOLDEN + shifts.random()) % 1
            found = centre + spread * ndtri(np.clip(draws * kept, 1e-300, 1 - 1e-16))
            rises[own] += found - levels[own]
            levels[own], since[own], begins[own] = found, until, ends[own]
            ends[own] += self.interval
            own = own[(weights[own].sum(axis=1) > _NEGLIGIBLE) & (begins[own] <= spans[own])]
        beyond = np.zeros((count, len(LifeTotals._fields)))
        beyond[:, 0] = weights.sum(axis=1) * whole
        return Prospects.of(self, spells, removals, beyond)

    def _next_rise(
        self, paths: _Paths, own: np.ndarray, rises: Floats, since: Floats, until: Floats
    ) -> tuple[Floats, Floats]:
        """The mean and the deviation of each path's next rise, given its `rises` so far.

        `since` and `until` count from the unit's last real reading.
        """
        noise, variance = self.drift.noise_variance, paths.drift_variances[own, None]
        gained, step = noise + variance * since[:, None], (until - since)[:, None]
        drift = (paths.drift_means[own, None] * noise + variance * rises) / gained
        return drift * step, np.sqrt(noise * step * (1 + variance * step / gained))
