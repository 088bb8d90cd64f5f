"""A result as a rule that judges units, in plain NumPy so that the API process can call it.

A rule turns a reading into a *level*: a condition state, or the value of a degradation signal.
Inspections fall in *slots*, one an interval. Slots count from the unit's age `origin`, which is 0
unless the rule is `staged`. Methods that take arrays have one entry a reading or a unit.
"""

import math
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from app.core.arrays import Flags, Floats, Integers, or_null
from app.core.fields import Output
from app.solvers.lifetime.baseline import expected_failures
from app.solvers.lifetime.condition import Condition
from app.solvers.lifetime.costs import UnitCosts
from app.solvers.lifetime.hazards import AnyHazard, ModeHazard
from app.solvers.lifetime.many_lives import FIGURES, ManyLives
from app.solvers.lifetime.remaining_life import WearModel
from app.solvers.model import Grading

MOST_SLOTS_AHEAD = 5000


class Snapshot(NamedTuple):
    """A unit now: all that a rule needs in order to look ahead."""

    age: float
    level: float
    """Of its last reading."""
    read_age: float
    """Its age at that reading."""
    first: tuple[float, float] | None
    """The age and level of its first usable reading."""
    slot: int
    """The last slot that has had its inspection, or has passed."""
    origin: float
    use_rate: float | None = None
    """The age that it gains in a day, on average. None if its meter has not moved."""
    outlook: float | None = None
    """Its last reading's place in the grading's `outlook`, if that has one."""


@dataclass
class Assessment:
    """The figures of a decision. Each is None where the rule has no such figure."""

    state: int | None = None
    value: float | None = None
    hazard: float | None = None
    control_limit: float | None = None
    failure_probability_next: float | None = None
    remaining_life: dict[str, float | None] | None = None


class SignalLimit(NamedTuple):
    """The signal that says most about a reading, and what it is held against."""

    signal: str
    value: float
    limit: float | None
    """The value at which the verdict would turn, other signals as they are. None if none would."""
    high_is_bad: bool


class Rule(Output):
    """When to replace a unit. Each kind of result that can be a policy has a subclass."""

    staged: ClassVar[bool] = False
    """Whether slots count from the start of the plan, and not from the unit's installation."""

    age_unit: str | None
    interval: float | None
    grading: Grading | None = None
    window: float | None = None
    """Readings are averaged over this much age before they are judged."""
    horizon: float | None = None
    """The rule says nothing this long after `origin`."""
    costs: UnitCosts | None = None
    """Those that it was solved for, once it is in force."""
    caveat: str | None = None
    """What every decision by it must add to its reason."""

    @property
    @abstractmethod
    def signals(self) -> list[str]:
        """The signals that it reads: the columns of every `values[reading, signal]`."""

    @property
    @abstractmethod
    def normal_ranges(self) -> Floats:
        """`[2, signal]`: the least and the most that a new unit normally reads; NaN if unknown."""

    @abstractmethod
    def levels(self, values: Floats) -> Floats:
        """Each reading's level by the signals at hand, or NaN if they give none."""

    @abstractmethod
    def safer(self, levels: Floats, others: Floats) -> Floats:
        """The less dangerous of each pair of levels. NaN among `others` is the safest of all."""

    @abstractmethod
    def over(
        self, slots: ArrayLike, ages: ArrayLike, levels: ArrayLike, origins: ArrayLike = 0.0
    ) -> Flags:
        """Whether an inspection that finds this orders a replacement. Arguments broadcast."""

    @abstractmethod
    def first_over(
        self, firsts: Integers, lasts: Integers, levels: Floats, origins: Floats
    ) -> Floats:
        """The first slot of each range in which the level is over the limit, or infinity."""

    def age_limits(self, ages: Floats, levels: Floats) -> Floats:
        """The age at which a unit inspected at each age is due, should no other inspection come."""
        return np.full(len(ages), math.inf)

    @abstractmethod
    def signal_limits(
        self, slots: Integers, ages: Floats, values: Floats, origins: Floats
    ) -> list[SignalLimit]:
        """Each reading's limit in the units of a signal. The readings must have levels."""

    @abstractmethod
    def due_age(self, snapshot: Snapshot) -> float:
        """The age by which later inspections will more likely than not have had it replaced."""

    @abstractmethod
    def failure_chance(self, snapshot: Snapshot, span: float) -> float | None:
        """The chance of a failure within `span` from now, if the rule can tell."""

    @abstractmethod
    def measure(self, slot: int, age: float, level: float) -> Assessment:
        """The risk and its limit alone."""

    @abstractmethod
    def assess(self, snapshots: Sequence[Snapshot]) -> list[Assessment]:
        """The risk, its limit and the remaining life of each unit, counted from now."""

    def usable(self, levels: ArrayLike) -> Flags:
        """Whether the model can look ahead from each level."""
        return np.ones(np.shape(levels), dtype=bool)

    def failure_level_reached(self, level: float) -> float | None:
        """The level that is itself a failure, if this one has reached it."""
        return None

    def limit_at_any_age(self, level: float) -> SignalLimit | None:
        """The limit that this level is over, if it is so even in a unit of unknown age."""
        return None


def _with_nulls(figures: Floats) -> list[Any]:
    """The figures as lists, with None for any that is not finite."""
    listed: list[Any] = np.where(np.isfinite(figures), figures, np.array(None)).tolist()
    return listed


class HazardRule(Rule):
    """A rule on a hazard whose levels are the states of a condition chain."""

    hazard: AnyHazard
    repair_hazard: ModeHazard | None = None
    """That of minor repairs. It moves no decision, but they are part of what a unit costs."""
    condition: Condition | None

    @cached_property
    def wear(self) -> WearModel:
        """The hazard and the chain, ready to judge units."""
        return WearModel.of(self.hazard, self.condition, self.interval)

    @cached_property
    def _lives(self) -> ManyLives:
        return ManyLives(self.wear)

    @property
    def signals(self) -> list[str]:
        """Those of the grading. With none, every unit is in state 0."""
        return self.grading.signals if self.grading else []

    @cached_property
    def normal_ranges(self) -> Floats:
        """A fit's usual values or, with none, the bands that new units commonly start in."""
        if self.grading is None:
            return np.zeros((2, 0))
        usual = self.grading.normal_values
        if self.signals != [self.grading.signal] or np.isfinite(usual).all():
            return np.tile(usual, (2, 1))
        edges = np.array([math.nan, *self.grading.edges, math.nan])
        states = np.flatnonzero(self.wear.new_unit >= self.wear.new_unit.max() / 10)
        return edges[[states[0], states[-1] + 1], None]

    def levels(self, values: Floats) -> Floats:
        """Each reading's state."""
        if self.grading is None or not self.signals:
            return np.zeros(len(values))
        return self.grading.states(values)

    def safer(self, levels: Floats, others: Floats) -> Floats:
        """The state with the lower risk."""
        risks = self.wear.risks
        others = np.where(np.isnan(others), risks.argmin(), others)
        return np.where(risks[others.astype(int)] < risks[levels.astype(int)], others, levels)

    def signal_limits(
        self, slots: Integers, ages: Floats, values: Floats, origins: Floats
    ) -> list[SignalLimit]:
        """The nearest edge beyond which the verdict differs, moved onto the leading signal."""
        assert self.grading is not None
        rows, states = np.arange(len(values)), np.arange(self.wear.states)
        own = self.levels(values).astype(int)
        over = self.over(slots[:, None], ages[:, None], states, origins[:, None])
        is_over = over[rows, own]
        # A state above is entered at its lower edge, and one below at its upper edge.
        edges = np.append(self.grading.edges, math.inf)[states - (states > own[:, None])]
        edges[over == is_over[:, None]] = math.inf
        nearest = np.abs(edges - self.grading.positions(values)[:, None]).argmin(axis=1)

        leading, limit, raises = self.grading.leading(values, is_over, edges[rows, nearest])
        value, high_is_bad = values[rows, leading], ((nearest > own) != is_over) == raises
        columns = leading.tolist(), value.tolist(), limit.tolist(), high_is_bad.tolist()
        return [
            SignalLimit(self.signals[signal], found, edge if math.isfinite(edge) else None, high)
            for signal, found, edge, high in zip(*columns, strict=True)
        ]

    @abstractmethod
    def limit(self, slot: int, age: float, state: int) -> float | None:
        """The hazard that this unit is held against; None if nothing would be replaced."""

    def limits(self, slots: Integers, ages: Floats, states: Integers) -> list[float | None]:
        """The `limit` of each unit."""
        return list(map(self.limit, slots.tolist(), ages.tolist(), states.tolist()))

    def failure_chance(self, snapshot: Snapshot, span: float) -> float | None:
        """The chance of a failure within `span`, while the state holds."""
        return self.wear.failure_probability(snapshot.age, int(snapshot.level), span)

    def measure(self, slot: int, age: float, level: float) -> Assessment:
        """The state, its hazard at this age, and the limit."""
        state = int(level)
        rate = or_null(self.wear.rate(age, state))
        return Assessment(state, None, rate, self.limit(slot, age, state))

    def assess(self, snapshots: Sequence[Snapshot]) -> list[Assessment]:
        """Each unit's remaining life is by the outlook, or else along the chain from now."""
        wear = self.wear
        ages, levels, read_ages = np.array([each[:3] for each in snapshots], dtype=float).T
        states = levels.astype(np.int64)
        places = np.array([each.outlook for each in snapshots], dtype=float)
        if self.grading and self.grading.outlook and not np.isnan(places).any():
            table = self.grading.outlook.remaining_lives(places, ages - read_ages)
        else:
            # The state holds for an interval from its reading, or a whole one if that is overdue.
            holds = wear.interval - (ages - read_ages)
            table = self._lives.of(ages, states, np.where(holds > 0, holds, wear.interval))
        lives = [dict(zip(FIGURES, row, strict=True)) for row in _with_nulls(table)]
        failures = expected_failures(self.hazard, wear.risks[states], ages, wear.interval)
        chances = (-np.expm1(-failures)).tolist() if self.interval else [None] * len(ages)
        with np.errstate(over="ignore"):
            rates = _with_nulls(wear.risks[states] * self.hazard.rate(ages))
        limits = self.limits(np.array([each.slot for each in snapshots]), ages, states)
        columns = states.tolist(), [None] * len(ages), rates, limits, chances, lives
        return list(map(Assessment, *columns))

    def median_due_age(self, state: int, inspections: Iterable[Floats]) -> float:
        """Follow the chain from `state` until half its units are replaced, should none fail.

        Each of `inspections` has, by state, the age at which a unit found so is replaced before
        the next one, or infinity.
        """
        shares, gone = self.wear.transition[state], 0.0
        for ages in inspections:
            goes = ages < math.inf
            if goes.any():
                taken = float(shares @ goes)
                if gone + taken > 0.5:
                    order = np.argsort(ages)
                    passed = gone + np.cumsum(shares[order]) > 0.5
                    return float(ages[order][min(int(passed.argmax()), int(goes.sum()) - 1)])
                gone, shares = gone + taken, shares * ~goes
            shares = shares @ self.wear.transition
        return math.inf
