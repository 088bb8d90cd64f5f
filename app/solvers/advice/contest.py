"""The contest: each rule is learnt without a fold of the lives, and priced on that fold."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.core.arrays import Flags, Floats, Integers
from app.core.progress import Progress
from app.solvers.advice.alarms import AlarmRule
from app.solvers.advice.chain import RiskChain
from app.solvers.advice.groups import Groups
from app.solvers.advice.pricing import DRAWS, MOST_CLUSTERS, Price, Pricer, combined
from app.solvers.advice.rules import Banded, due_ages
from app.solvers.advice.study import Lesson, Study

NEAR_TIE = 0.015
"""A simpler rule wins if it costs no more than this share above the cheapest."""
_CLEARLY = 0.6
"""It also wins, up to `_FAR_TIE` above, unless the other is cheaper in this share of the draws."""
_FAR_TIE = 0.05
_SURELY = 0.95
_ALIKE = 0.8
"""An alarm stands for the hazard if its signal's level accounts for this share of the warnings."""


@dataclass(frozen=True)
class Entrant:
    """A rule as learnt from all the lives, and what it cost on lives that did not choose it."""

    rule: Banded
    price: Price
    due: Floats
    """When each life was replaced in the replay."""
    alarm: AlarmRule | None = None
    groups: Groups | None = None
    is_sound: bool = True
    """False if it rests on signals that the records do not show to matter."""


class Contest:
    """The entrants, simplest first."""

    def __init__(
        self, study: Study, fold: Integers, alarms: Sequence[AlarmRule], progress: Progress
    ) -> None:
        self.study, self._alarms = study, alarms
        lesson = study.lesson(fold >= 0)
        assert lesson is not None
        self.lesson = lesson
        folds = [fold == each for each in np.unique(fold).tolist()]

        def replay(number: int, _: Progress) -> dict[str, list[float]]:
            taught = study.lesson(~folds[number])
            dues = self._due_ages(taught) if taught else {}
            return {
                name: np.broadcast_to(due, len(fold))[folds[number]].tolist()
                for name, due in dues.items()
            }

        # Each life's due age by the lesson of the other folds; never, if they teach no such rule.
        self._held_out = defaultdict[str, Floats](lambda: np.full(len(fold), math.inf))
        for own, dues in zip(folds, progress.each(len(folds), replay), strict=True):
            for name, due in dues.items():
                self._held_out[name][own] = due

    def _due_ages(self, lesson: Lesson) -> dict[str, Floats | float]:
        """When each of a lesson's rules replaces each life."""
        study, groups = self.study, lesson.groups
        found: dict[str, Floats | float] = {"fixed_age": lesson.age}
        found["by_group"] = lesson.group_ages[groups.group] if groups else lesson.age
        if lesson.by_signals and study.interval:
            rule = lesson.by_signals.rule
            found["condition"] = due_ages(study.replayed, rule.limits[rule.state], study.interval)
            if lesson.alarm:
                found["alarm"] = lesson.alarm.due(study.replayed, study.interval)
        return found

    @cached_property
    def entrants(self) -> dict[str, Entrant]:
        """Each candidate with its price, by name and simplest first."""
        lesson, study, held_out = self.lesson, self.study, self._held_out
        found = {
            name: self._by_age(age, held_out[name])
            for name, age in (("run_to_failure", math.inf), ("fixed_age", lesson.age))
        }
        for number, alarm in enumerate(self._alarms, 1):
            found[f"alarm_{number}"] = self._alarm(alarm)
        if lesson.alarm:
            found["alarm"] = self._alarm(lesson.alarm, held_out["alarm"])
        if lesson.groups:
            found["condition"] = self._by_group(lesson.groups, held_out["by_group"])
        elif lesson.by_signals:
            rule, due = lesson.by_signals.rule, held_out["condition"]
            price = self._price_by_signals(rule, due)
            found["condition"] = Entrant(rule, price, due, is_sound=study.believes_signals)
        return found

    def winner(self) -> str:
        """The simplest sound rule that is as good as the cheapest, or nearly."""
        prices = {name: each.price for name, each in self.entrants.items() if self._may_win(each)}
        best = min(prices.values(), key=lambda price: price.cost_rate)

        def ties(price: Price) -> bool:
            margin = NEAR_TIE if np.mean(best.draws < price.draws) >= _CLEARLY else _FAR_TIE
            return price.cost_rate <= best.cost_rate * (1 + margin)

        return next(name for name, price in prices.items() if ties(price))

    def _may_win(self, entrant: Entrant) -> bool:
        """A rule that misses what the hazard rests on must be surely cheaper than `condition`.

        On a few lives, one failure that `condition` let through would otherwise decide for it.
        """
        if not (entrant.is_sound and self._misses_warnings(entrant)):
            return entrant.is_sound
        cheaper = entrant.price.draws < self.entrants["condition"].price.draws
        return bool(cheaper.mean() >= _SURELY)

    def _misses_warnings(self, entrant: Entrant) -> bool:
        study, by_signals = self.study, self.lesson.by_signals
        if by_signals is None or entrant.rule is by_signals.rule or not study.believes_signals:
            return False
        if entrant.alarm:
            terms = by_signals.hazards.stakes.terms
            alike = sum(
                term.failures
                for term in terms
                if term.feature.indicator.view == "level"
                and list(term.feature.indicator.weights) == [entrant.alarm.signal]
            )
            return alike < _ALIKE * sum(term.failures for term in terms)
        chain = by_signals.rule.chain
        by_age, by_condition = (
            chain.cycle(limits).cost_rate(study.costs)
            for limits in (
                np.resize(entrant.rule.limits, len(chain.initial)),
                by_signals.rule.limits,
            )
        )
        saves = by_age > (by_condition + self._inspecting) * (1 + 2 * _FAR_TIE)
        return saves and (by_signals.hazards.belief >= _SURELY or len(study.pulled[0]) > 0)

    @property
    def _inspecting(self) -> float:
        """What inspections add to the cost rate of a rule that reads signals."""
        return (self.study.costs.inspection or 0.0) / (self.study.interval or math.inf)

    def _by_age(self, age: float, due: Floats) -> Entrant:
        study, limits = self.study, np.array([age])
        chain = RiskChain.by_age(self.lesson.by_age, study.costs.ends_life)
        price = study.pricer(self.lesson.by_age, by_signals=False).price(due, chain.cycle(limits))
        return Entrant(
            Banded(limits[:0], np.zeros_like(study.records.life), chain, limits), price, due
        )

    def _price_by_signals(self, rule: Banded, due: Floats) -> Price:
        study, by_signals = self.study, self.lesson.by_signals
        pricer = study.pricer(
            by_signals.hazards if by_signals else self.lesson.by_age, by_signals=True
        )
        price = pricer.price(due, study.pace.cycle(rule.chain, rule.limits))
        rounds = self._inspecting
        return price._replace(cost_rate=price.cost_rate + rounds, draws=price.draws + rounds)

    def _alarm(self, alarm: AlarmRule, due: Floats | None = None) -> Entrant:
        """An alarm that no life chose is replayed as it is, and needs no `due` ages."""
        study, by_signals = self.study, self.lesson.by_signals
        assert study.interval is not None
        hazards = by_signals.hazards if by_signals else self.lesson.by_age
        rule = alarm.banded(study.watched, hazards, study.interval, study.costs.ends_life)
        due = alarm.due(study.replayed, study.interval) if due is None else due
        price = self._price_by_signals(rule, due)
        return Entrant(rule, price, due, alarm, is_sound=study.believes_signals)

    def _by_group(self, groups: Groups, due: Floats) -> Entrant:
        study, ages, records = self.study, self.lesson.group_ages, self.study.completed
        prices = []
        for number, age in enumerate(ages.tolist()):
            hazards, own = groups.hazards[number], records.of_lives(groups.group == number)
            pricer = Pricer(own, hazards, study.costs, study.cluster, own.failures)
            cycle = RiskChain.by_age(hazards, study.costs.ends_life).cycle(np.array([age]))
            prices.append(pricer.price(due[groups.group == number], cycle))
        state = groups.group[records.place]
        shares = np.bincount(state, records.exposure) / records.exposure.sum()
        chain = groups.chain(shares, study.costs.ends_life)
        rule = Banded(groups.edges, state, chain, ages)
        return Entrant(rule, combined(prices, shares), due, groups=groups)


def current_practice(study: Study, removed: Flags, maybe_removed: Flags) -> Price:
    """What the records cost: all that was paid over all the time. The flags are by life.

    A life that may have been removed, or may still be running, is charged as removed; its draws
    are charged anything from all of that to none.
    """
    records, costs, random = study.records, study.costs, np.random.default_rng(0)
    cluster = study.cluster % MOST_CLUSTERS

    def by_cluster(rows: Integers, amounts: Floats | float = 1.0) -> Floats:
        each = amounts * records.count[rows]
        return np.bincount(cluster[records.life[rows]], each, MOST_CLUSTERS).astype(float)

    every = np.arange(len(records.life))
    time, failures = by_cluster(every, records.length), by_cluster(records.failure_row)
    known, unsure = (by_cluster(records.firsts[each]) for each in (removed, maybe_removed))
    rounds = by_cluster(every[(records.slot >= 0) & (records.length > 0)]) * (costs.inspection or 0)
    extra = costs.extra_per_failure * by_cluster(records.events.row, records.events.weight)
    paid = extra + costs.replacement * (known + failures * costs.ends_life) + rounds
    weights = random.exponential(size=(DRAWS, MOST_CLUSTERS))
    charged = np.minimum(2 * random.random(DRAWS), 1.0) * costs.replacement * (weights @ unsure)
    # With few lives a bootstrap shows too little spread, so one more failure is left to chance.
    chance = costs.per_failure * (random.gamma(1.0, size=DRAWS) - 1) * weights.mean(axis=1)
    draws = np.maximum((weights @ paid + charged) / (weights @ time) + chance / time.sum(), 0.0)
    cycles = max(known.sum() + unsure.sum() + failures.sum() * costs.ends_life, 1.0)
    cost_rate = (paid.sum() + costs.replacement * unsure.sum()) / time.sum()
    return Price(
        float(cost_rate), draws, float(time.sum() / cycles), float(failures.sum() / cycles)
    )
