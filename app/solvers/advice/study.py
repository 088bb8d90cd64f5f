"""Learning one rule of each sort, from all the lives or from all but a fold."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.core.arrays import Flags, Floats, Integers
from app.solvers.advice.ages import Cells
from app.solvers.advice.alarms import AlarmRule, best_alarm
from app.solvers.advice.causes import learn_by_cause
from app.solvers.advice.chain import RiskChain
from app.solvers.advice.features import Feature, features_of, plain_indicator
from app.solvers.advice.groups import Groups, find_groups
from app.solvers.advice.hazards import BELIEVED, Hazards, Term, learn
from app.solvers.advice.health_index import health_index
from app.solvers.advice.pacing import Pace
from app.solvers.advice.pricing import Pricer
from app.solvers.advice.records import LifeRows, evenly
from app.solvers.advice.removals import favouring, heeded_terms
from app.solvers.advice.rules import Banded, condition_rule
from app.solvers.hazard_fit.records import REPAIR
from app.solvers.hazard_fit.settings import FitPrior
from app.solvers.indicators import Indicator
from app.solvers.lifetime.costs import UnitCosts

_BELIEVED_IF_ACTED_ON = 0.5
"""In place of `BELIEVED`, where a crew removes units that look bad, and so leaves few to fail."""
_FEW_FAILURES = 5
"""With fewer than this, the removals themselves must show what a crew takes to look bad."""
_PULLED_RISK = 3
"""A unit that was removed at this many times the mean failure rate looked bad."""


@dataclass(frozen=True)
class BySignals:
    """The hazard with signals, and the rule on it."""

    hazards: Hazards
    rule: Banded


@dataclass(frozen=True)
class Lesson:
    """The rules that some lives support."""

    by_age: Hazards
    age: float
    """The best fixed age."""
    by_signals: BySignals | None
    alarm: AlarmRule | None
    groups: Groups | None
    group_ages: Floats


@dataclass(frozen=True)
class Study:
    """Records, with all that every fold shares."""

    records: LifeRows
    costs: UnitCosts
    """With one cost of failure, to which the records' events are weighed."""
    prior: FitPrior | None
    interval: float | None
    states: int
    moving: list[str]
    """The usable signals that move with the unit."""
    fixed: list[str]
    """Those that belong to the position."""
    cluster: Integers

    @cached_property
    def cells(self) -> Cells:
        """The cells of age."""
        return Cells.of(self.records)

    @cached_property
    def watched(self) -> LifeRows:
        """The records that bear on signals."""
        return self.records.while_watched(self.interval or math.inf)

    @cached_property
    def _plain(self) -> list[Indicator]:
        return [plain_indicator(self.watched, name) for name in self.moving]

    @cached_property
    def _views(self) -> list[Feature]:
        records, found = self.watched, []
        for each in self._plain:
            found += features_of(each, records, each.mix(records.values, records.signals))
        return found

    @cached_property
    def _suspended(self) -> Integers:
        """The last row of each life that does not end in a failure."""
        return self.watched.lasts[~self.records.ends_in_failure]

    @cached_property
    def _heeded(self) -> list[Term]:
        if self.watched.failures >= _FEW_FAILURES or not self._views:
            return []
        return heeded_terms(self.watched, self._views, self._suspended)

    @cached_property
    def features(self) -> list[Feature]:
        """The views of single signals."""
        return favouring(self._views, self._heeded)

    @cached_property
    def by_signals(self) -> BySignals | None:
        """The hazard with signals and its rule, as learnt from all the lives."""
        return self._by_signals(np.ones(len(self.records.firsts), dtype=bool))

    @property
    def believes_signals(self) -> bool:
        """Whether the records show that the moving signals bear on failures."""
        if self.by_signals is None:
            return False
        believed = self.by_signals.hazards.belief >= BELIEVED and self.watched.failures > 1
        return believed or len(self.pulled[0]) > 0

    def _by_signals(self, kept: Flags) -> BySignals | None:
        records, features = self.watched, self.features
        weight = records.weight_of(kept)
        if not (features and self.interval and weight[records.failure_row].any()):
            return None
        if index := health_index(self._plain, records, kept):
            features = features + features_of(index[0], records, index[1], way=1)
        hazards = learn_by_cause(records, self.cells, features, weight)
        rule = condition_rule(records, hazards, self.costs, self.interval, weight, self.states)
        return BySignals(hazards, rule)

    @cached_property
    def pulled(self) -> tuple[Integers, Floats]:
        """The last rows of the units that were removed for looking bad, and the life each had left.

        To count those as ordinary suspensions would flatter every rule that leaves units in longer.
        """
        records, none = self.watched, (np.zeros(0, np.int64), np.zeros(0))
        if self.by_signals is None or not self.costs.ends_life:
            return none
        hazards, rule = self.by_signals.hazards, self.by_signals.rule
        if hazards.belief < _BELIEVED_IF_ACTED_ON:
            return none
        rates = (
            hazards.risks(len(records.life)) * hazards.age_factor[self.cells.holding(records.end)]
        )
        looks_bad = rates > _PULLED_RISK * records.failures / records.exposure.sum()
        suspended = self._suspended
        rows = suspended[looks_bad[suspended] & (records.slot[suspended] >= 0)]
        if records.failures < _FEW_FAILURES:
            is_practice = bool(self._heeded)
        else:
            share = np.average(looks_bad, weights=records.exposure)
            by_chance = records.units_in(suspended) * share
            is_practice = records.units_in(rows) >= 2 * by_chance + 3 * math.sqrt(by_chance) + 1
        if not is_practice:
            return none
        return rows, rule.chain.lives_left(records.end[rows], rule.state[rows], evenly(len(rows)))

    def _had_they_stayed(self, records: LifeRows) -> LifeRows:
        """The pulled units fail as those did that looked worst before they failed."""
        rows, further = self.pulled
        if self.by_signals is None or not len(rows):
            return records
        failures = np.flatnonzero(records.events.cause != REPAIR)
        risks = self.by_signals.hazards.risks(len(records.life))[records.failure_row]
        worst = failures[risks >= np.median(risks)]
        return records.failing_later(rows, further, np.resize(worst, len(rows)))

    @cached_property
    def completed(self) -> LifeRows:
        """The records, had the pulled units been left in."""
        return self._had_they_stayed(self.records)

    @cached_property
    def replayed(self) -> LifeRows:
        """The watched records, had the pulled units been left in. Rules on signals replay them."""
        return self._had_they_stayed(self.watched)

    @cached_property
    def by_age(self) -> Hazards:
        """The hazard of age alone, as learnt from all the lives."""
        return self._by_age(self.completed.count)

    @property
    def pace(self) -> Pace:
        """How fast the fleet fails with age."""
        return Pace(self.by_age, self.records.failures)

    def _by_age(self, weight: Floats) -> Hazards:
        return learn_by_cause(self.completed, self.cells, [], weight, self.prior)

    @cached_property
    def rates_by_cause(self) -> dict[int, Floats]:
        """The hazard of age of each mode that has a cost of its own, and of minor repairs."""
        records = self.completed
        causes = np.unique(records.events.cause).tolist()
        return {
            cause: learn(
                records.only(records.events.cause == cause), self.cells, [], records.count
            ).age_rate
            for cause in causes
            if cause == REPAIR or len(records.modes) > 1
        }

    def pricer(self, hazards: Hazards, *, by_signals: bool) -> Pricer:
        """What prices rules by age, or rules that read signals."""
        records = self.replayed if by_signals else self.completed
        return Pricer(records, hazards, self.costs, self.cluster, self.records.failures)

    def lesson(self, kept: Flags) -> Lesson | None:
        """What the lives that are `kept` teach; nothing if none of them failed."""
        records = self.completed
        weight = records.weight_of(kept)
        if not weight[records.failure_row].any():
            return None
        by_age = self.by_age if kept.all() else self._by_age(weight)
        age = RiskChain.by_age(by_age, self.costs.ends_life).best_age(self.costs, self.cells.oldest)
        by_signals = self.by_signals if kept.all() else self._by_signals(kept)
        alarm = None
        if by_signals and self.interval:
            pricer, rule = self.pricer(by_signals.hazards, by_signals=True), by_signals.rule
            cycle = rule.chain.cycle(rule.limits)
            alarm = best_alarm(pricer, self.features, kept, cycle, self.interval)
        groups = None if self.believes_signals else find_groups(records, by_age, self.fixed, weight)
        ages = (
            [groups.best_age(n, self.costs) for n in range(len(groups.hazards))] if groups else []
        )
        return Lesson(by_age, age, by_signals, alarm, groups, np.array(ages))
