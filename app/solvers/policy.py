"""A result as a rule that judges one unit, in plain NumPy so that the API process can call it.

A rule turns a reading into a *level*: a condition state, or the value of a degradation signal.
Inspections fall in *slots*, one an interval. Slots count from the unit's age `origin`, which is 0
unless the rule is `staged`.
"""

import math
from abc import abstractmethod
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from app.core.arrays import Floats, or_null
from app.core.fields import Output
from app.solvers.lifetime.condition import Condition
from app.solvers.lifetime.remaining_life import WearModel, expected_failures
from app.solvers.lifetime.remaining_lives import remaining_lives
from app.solvers.lifetime.weibull import Hazard

MOST_SLOTS_AHEAD = 5000


class Sight(NamedTuple):
    """A unit as last seen."""

    age: float
    """Today."""
    level: float
    seen_age: float
    """Its age at the last reading."""
    first: Sequence[float] | None
    """The age and level of its first usable reading."""
    slot: int
    """The last slot that has had its inspection."""
    origin: float


@dataclass(frozen=True)
class Assessment:
    state: int | None = None
    value: float | None = None
    hazard: float | None = None
    control_limit: float | None = None
    failure_probability_next: float | None = None
    remaining_life: dict[str, float | None] | None = None


class Grading(Output):
    """How readings become states: by `edges` on one `signal`, or else on the score."""

    edges: list[float]
    signal: str | None = None
    coefficients: dict[str, float] = Field(default_factory=dict)
    centre: dict[str, float] = Field(default_factory=dict)

    @cached_property
    def signals(self) -> list[str]:
        banded = [self.signal] if self.signal and self.edges else []
        return list(dict.fromkeys([*self.coefficients, *banded]))

    def score(self, values: Sequence[float]) -> float:
        """`values` are in the order of `signals`, which begin with those of the score."""
        terms = zip(self.coefficients.items(), values, strict=False)
        return math.fsum([weight * (x - self.centre[name]) for (name, weight), x in terms])

    def state(self, values: Sequence[float]) -> int:
        if self.signal and self.edges:
            return bisect_right(self.edges, values[self.signals.index(self.signal)])
        return bisect_right(self.edges, self.score(values))


class Rule(Output):
    """As it stands this one follows a unit's age and state, and never replaces it."""

    staged: ClassVar[bool] = False
    """Whether slots count from the start of the plan, and not from the unit's installation."""

    age_unit: str | None
    interval: float | None
    grading: Grading | None = None
    window: float | None = None
    """Readings are averaged over this much age before they are judged."""
    horizon: float | None = None
    """The rule says nothing this long after `origin`."""

    @property
    def signals(self) -> list[str]:
        return self.grading.signals if self.grading else []

    def level(self, values: Sequence[float]) -> float:
        return self.grading.state(values) if self.grading else 0

    def usable(self, level: float) -> bool:
        """Whether the model can look ahead from this level."""
        return True

    def failed(self, level: float) -> bool:
        return False

    def spares(self, slot: int, origin: float) -> bool:
        """Whether a unit is too new for this slot's inspection, whatever it finds."""
        return False

    def over_at_any_age(self, level: float) -> bool:
        return False

    def over(self, slot: int, age: float, level: float) -> bool:
        """Whether an inspection that finds this orders a replacement."""
        return False

    def first_over(self, slots: range, origin: float, level: float) -> int | None:
        """The first of these slots in which this level is over the limit, at its planned age."""
        return None

    def age_limit(self, age: float, level: float) -> float:
        """The age at which a unit inspected at `age` is due, should no other inspection come."""
        return math.inf

    def due_age(self, sight: Sight) -> float:
        """The age by which later inspections will more likely than not have had it replaced."""
        return math.inf

    def measure(self, slot: int, age: float, level: float) -> Assessment:
        """The risk and its limit alone."""
        return Assessment()

    def assess(self, sights: Sequence[Sight]) -> list[Assessment]:
        return [self.measure(each.slot, each.age, each.level) for each in sights]


class HazardRule(Rule):
    """A rule on a Weibull hazard whose levels are the states of a condition chain."""

    hazard: Hazard
    condition: Condition | None

    @cached_property
    def wear(self) -> WearModel:
        return WearModel.of(self.hazard, self.condition, self.interval)

    @abstractmethod
    def limit(self, slot: int, age: float, state: int) -> float | None:
        """The hazard that this unit is held against; None if nothing would be replaced."""

    def measure(self, slot: int, age: float, level: float) -> Assessment:
        state = int(level)
        rate = or_null(self.wear.rate(age, state))
        return Assessment(state, None, rate, self.limit(slot, age, state))

    def assess(self, sights: Sequence[Sight]) -> list[Assessment]:
        wear = self.wear
        ages, levels, seen = np.array([sight[:3] for sight in sights], dtype=float).T
        states = levels.astype(np.int64)
        # The state holds for an interval from its reading, and for a whole one if that is overdue.
        holds = wear.interval - (ages - seen)
        lives = remaining_lives(wear, ages, states, np.where(holds > 0, holds, wear.interval))
        failing = -np.expm1(
            -expected_failures(self.hazard, wear.risks[states], ages, wear.interval)
        )
        return [
            replace(
                self.measure(sight.slot, sight.age, sight.level),
                failure_probability_next=chance if self.interval else None,
                remaining_life=life.model_dump(),
            )
            for sight, chance, life in zip(sights, failing.tolist(), lives, strict=True)
        ]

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
