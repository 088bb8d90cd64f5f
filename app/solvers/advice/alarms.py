"""Alarms: replace at the first inspection that finds one signal at a level, or beyond it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.core.arrays import Flags, Floats
from app.solvers.advice.chain import ExpectedCycle
from app.solvers.advice.features import Feature
from app.solvers.advice.hazards import MOST_FAILURES, Hazards, evidence
from app.solvers.advice.pricing import Pricer
from app.solvers.advice.records import LifeRows
from app.solvers.advice.rules import Banded, chain_on, due_ages
from app.solvers.lifetime.remaining_life import band_of


@dataclass(frozen=True)
class AlarmRule:
    """A level of one signal."""

    signal: str
    level: float
    high_is_bad: bool

    def _values(self, records: LifeRows) -> Floats:
        return np.asarray(records.values[:, records.signals.index(self.signal)])

    def due(self, records: LifeRows, interval: float) -> Floats:
        """The age at which each life is ordered out."""
        values = self._values(records)
        over = values >= self.level if self.high_is_bad else values < self.level
        return due_ages(records, np.where(over, interval, math.inf), interval)

    def banded(
        self, records: LifeRows, hazards: Hazards, interval: float, ends_life: bool
    ) -> Banded:
        """The alarm as a rule on bands of its signal, one of whose edges is the level."""
        values, sign = self._values(records), 1 if self.high_is_bad else -1
        known, worse = ~np.isnan(values), sign * values
        edges = np.quantile(worse[known], [0.3, 0.6, 0.8, 0.9, 0.95, 0.98])
        edges = np.union1d(sign * edges[edges > worse[known].min()], [self.level])
        state = band_of(np.where(known, values, np.median(values[known])), edges)
        worst = np.full(len(edges) + 1, hazards.risks(len(values)).max())
        weight = records.count
        chain = chain_on(records, hazards, state, worst, interval, weight, ends_life, sign)
        above = np.append(False, edges >= self.level)
        return Banded(edges, state, chain, np.where(above == self.high_is_bad, interval, math.inf))


def best_alarm(
    pricer: Pricer, features: Sequence[Feature], kept: Flags, cycle: ExpectedCycle, interval: float
) -> AlarmRule | None:
    """The level that costs least, by the pricer's hazard, on the signal that says most alone.

    Only the lives that are `kept` count. `cycle` is that of a rule much like the alarm.
    """
    records = pricer.records
    plain = [
        each
        for each in features
        if len(each.indicator.weights) == 1
        and (each.indicator.view, each.indicator.decay) == ("level", 0)
    ]
    if not plain:
        return None
    own = records.weight_of(kept)
    failures = records.failure_row[records.some_failures(own, MOST_FAILURES)]
    feature = max(plain, key=lambda each: evidence(each, records.length * own, failures))
    [(name, weight)] = feature.indicator.weights.items()
    values = records.values[own > 0, records.signals.index(name)]
    seen = np.unique(values[~np.isnan(values)])

    def value_at(level: float) -> float:
        step = (feature.usual + feature.span * level) / weight
        normal = np.array(feature.indicator.normal_value(name))
        return float(feature.indicator.moved(name, normal, np.array(step)))

    def alarm_at(level: float) -> AlarmRule:
        """Midway between the values on record, with no more digits than tell it from others."""
        value, step = value_at(level), abs(value_at(level + 0.02) - value_at(level)) or 1.0
        if 0 < (above := int(seen.searchsorted(value))) < len(seen):
            value = float(seen[above - 1] + seen[above]) / 2
        return AlarmRule(name, round(value, -math.floor(math.log10(step))), weight > 0)

    def cost(level: float) -> float:
        # A life that is due at age 0 has no time at risk, and so plays no part.
        due = np.where(kept, alarm_at(level).due(records, interval), 0.0)
        return pricer.expected_cost(due, cycle)

    coarse = min(np.arange(0.1, 1.25, 0.1).tolist(), key=cost)
    return alarm_at(min((coarse + np.arange(-0.075, 0.08, 0.025)).tolist(), key=cost))
