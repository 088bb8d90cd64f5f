"""A model of wear: a lifetime, the way from signals to states, and the chain between states."""

from datetime import datetime
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from app.core.arrays import Flags, Floats, Integers
from app.core.fields import Output
from app.solvers.indicators import MEMORY_COLUMNS, Indicator, Memory, Past
from app.solvers.lifetime.condition import Condition
from app.solvers.lifetime.hazards import AnyHazard
from app.solvers.lifetime.remaining_life import band_of
from app.solvers.lifetime.weibull import Hazard
from app.solvers.outlook import Outlook

_TRIALS = np.linspace(0, 1, 25)
_FURTHEST = 30
"""A signal's limit is sought within this many times its usual spread."""


class RiskCurve(Output):
    """The risk that one indicator adds, along straight lines between its logarithms."""

    indicator: Indicator
    values: list[float]
    """Of the indicator, rising. Beyond them the risk stays as it is."""
    log_risks: list[float]
    """At each of those."""
    usual: float
    """The value of an indicator whose signals have had no reading."""

    def log_risk(self, values: Floats) -> Floats:
        """At these values of the indicator."""
        known = np.where(np.isnan(values), self.usual, values)
        return np.asarray(np.interp(known, self.values, self.log_risks))


class Leading(NamedTuple):
    """For each reading, the signal that says most about it."""

    signal: Integers
    """Its column."""
    limit: Floats
    """Its value that would bring the reading to a target. Not finite if none would."""
    raises: Flags
    """Whether more of it moves the reading up the edges."""


class Grading(Output):
    """How readings become states: by `edges` on one `signal`, or else on the score."""

    edges: list[float]
    """Rising. A value on an edge belongs to the state above."""
    signal: str | None = None
    """The signal that the edges cut. Null if they cut the score."""
    coefficients: dict[str, float] = Field(default_factory=dict)
    """The score is the sum of each signal's coefficient times its distance from its centre."""
    centre: dict[str, float] = Field(default_factory=dict)
    """By signal, the value that adds nothing to the score."""
    curves: list[RiskCurve] = Field(default_factory=list)
    """In place of `coefficients`: the score is the logarithm of the sum of these risks."""
    outlook: Outlook | None = None
    """The remaining life, if it was learnt from whole paths and not left to the chain."""

    @cached_property
    def signals(self) -> list[str]:
        """The first columns of every `values[reading, signal]` that this grading takes.

        `recalled` adds the others. Without them each reading is taken to have long been as it is.
        """
        banded = [self.signal] if self.signal and self.edges else []
        mixed = [name for indicator in self._indicators for name in indicator.weights]
        return list(dict.fromkeys([*self.coefficients, *banded, *mixed]))

    @cached_property
    def _indicators(self) -> list[Indicator]:
        ahead = self.outlook.indicators if self.outlook else []
        return [curve.indicator for curve in self.curves] + ahead

    @cached_property
    def weights(self) -> Floats:
        """How far one more unit of each signal moves a reading along the edges, with no curves."""
        if self.signal and self.edges:
            return np.array([float(name == self.signal) for name in self.signals])
        return np.array([self.coefficients[name] for name in self.signals], dtype=float)

    @cached_property
    def normal_values(self) -> Floats:
        """Each signal's usual value in the records that were fitted, or NaN if none was."""
        found = dict(self.centre)
        for indicator in self._indicators:
            found |= {name: indicator.normal_value(name) for name in indicator.weights}
        return np.array([found.get(name, np.nan) for name in self.signals])

    @property
    def remembers(self) -> bool:
        """Whether a unit's earlier readings play a part."""
        return bool(self._indicators)

    def recalled(self, values: Floats, past: Past) -> Floats:
        """The readings with more columns, which hold what each unit's past adds to them."""
        memories = [
            each.recall(each.mix(values, self.signals), past, self.signals)
            for each in self._indicators
        ]
        return np.column_stack([values, *(column for memory in memories for column in memory)])

    def _indicator_values(self, values: Floats, places: range) -> Floats:
        """`[reading, indicator]`: the values of the indicators in these `places`."""
        found = np.empty((len(values), len(places)))
        for column, place in enumerate(places):
            indicator, first = self._indicators[place], len(self.signals) + MEMORY_COLUMNS * place
            mix, recalled = indicator.mix(values, self.signals), values.T[first:][:MEMORY_COLUMNS]
            memory = Memory(*recalled) if len(recalled) else indicator.steady(mix)
            found[:, column] = indicator.value(mix, memory)
        return found

    def _log_risks(self, values: Floats) -> Floats:
        """`[reading, curve]`, all NaN for a reading that has none of the signals."""
        found = self._indicator_values(values, range(len(self.curves)))
        risks = np.column_stack([c.log_risk(z) for c, z in zip(self.curves, found.T, strict=True)])
        unread = np.isnan(values[:, : len(self.signals)]).all(axis=1, keepdims=True)
        return np.where(unread, np.nan, risks)

    def scores(self, values: Floats) -> Floats:
        """Each reading's log risk. With no curves it must have every signal."""
        if self.curves:
            return np.asarray(np.log(np.exp(self._log_risks(values)).sum(axis=1)))
        centre = [self.centre[name] for name in self.coefficients]
        return np.asarray((values[:, : len(centre)] - centre) @ list(self.coefficients.values()))

    def _terms(self, values: Floats) -> Floats:
        """What each signal adds to what the edges cut. NaN if it has no value or plays no part."""
        values = values[:, : len(self.signals)]
        if self.signal and self.edges:
            return np.where(self.weights != 0, values, np.nan)
        return np.asarray(self.weights * (values - [self.centre[name] for name in self.signals]))

    def positions(self, values: Floats) -> Floats:
        """What the edges cut, by the signals at hand, or NaN if there is none.

        A signal with no value is taken to be at its centre.
        """
        if self.curves:
            return self.scores(values)
        terms = self._terms(values)
        return np.where(np.isnan(terms).all(axis=1), np.nan, np.nansum(terms, axis=1))

    def states(self, values: Floats) -> Floats:
        """Each reading's state, or NaN if it has no position."""
        positions = self.positions(values)
        return np.where(np.isnan(positions), np.nan, band_of(positions, self.edges))

    def outlooks(self, values: Floats, ages: Floats) -> Floats:
        """Each reading's place in the `outlook`, which there must be."""
        assert self.outlook is not None
        found = self._indicator_values(values, range(len(self.curves), len(self._indicators)))
        return self.outlook.places(np.column_stack([ages, self.positions(values), found]))

    def leading(self, values: Floats, is_over: Flags, targets: Floats) -> Leading:
        """The signal that says most about each reading, and the value that gives its target.

        That signal has most raised the score of a reading that is over its limit, or has most
        moved any other.
        """
        if self.curves:
            return self._leading_on_curves(values, targets)
        terms = self._terms(values)
        signal = np.nanargmax(np.where(is_over[:, None], terms, np.abs(terms)), axis=1)
        value, weight = values[np.arange(len(values)), signal], self.weights[signal]
        with np.errstate(all="ignore"):
            limit = value + (targets - np.nansum(terms, axis=1)) / weight
        return Leading(signal, limit, weight > 0)

    def _leading_on_curves(self, values: Floats, targets: Floats) -> Leading:
        """Of the signals in the curve with most risk, the one that adds most to its indicator."""
        parts = np.stack([c.indicator.parts(values, self.signals) for c in self.curves], axis=1)
        has_value = ~np.isnan(parts).all(axis=2)
        curve = np.where(has_value, self._log_risks(values), -np.inf).argmax(axis=1)
        signal = np.nanargmax(parts[np.arange(len(values)), curve], axis=1)
        found = Leading(signal, np.full(len(values), np.nan), np.ones(len(values), dtype=bool))
        for place, column in set(zip(curve.tolist(), signal.tolist(), strict=True)):
            own = (curve == place) & (signal == column)
            indicator = self.curves[place].indicator
            found.limit[own] = self._value_for(values[own], targets[own], indicator, column)
            found.raises[own] = indicator.weights[self.signals[column]] > 0
        return found

    def _value_for(
        self, values: Floats, targets: Floats, indicator: Indicator, column: int
    ) -> Floats:
        """The value of one signal at which each score passes its target, or NaN if none does."""
        name, rows = self.signals[column], np.arange(len(values))
        above = self.scores(values) >= targets
        trials = np.repeat(values, len(_TRIALS), axis=0)
        near = np.zeros(len(values))
        span = np.where(above, -_FURTHEST, _FURTHEST) / indicator.weights[name]
        for _ in range(4):
            steps = near[:, None] + span[:, None] * _TRIALS
            trials[:, column] = indicator.moved(name, values[:, column, None], steps).ravel()
            scores = self.scores(trials).reshape(steps.shape)
            passes = (scores >= targets[:, None]) != above[:, None]
            near = np.where(passes.any(axis=1), steps[rows, passes.argmax(axis=1) - 1], np.nan)
            span = span / (len(_TRIALS) - 1)
        return indicator.moved(name, values[:, column], near + span / 2)


class ModelRecords(Output):
    """The records that a model was fitted to."""

    lives: int
    """How many lives."""
    failures: int
    """How many failures they hold."""
    asset_type: str | None = None
    """The type whose stored records they are. Null for lives that came with the job."""
    observed_from: datetime | None = None
    """Where stored records were read from, if the job said."""
    observed_until: datetime | None = None
    """Where they were read until, if the job said."""


class Model(Output):
    """What a fit has learnt, in the form that policies and other jobs take."""

    age_unit: str | None
    """The unit of every age and time."""
    hazard: AnyHazard
    """The lifetime: the hazard of a unit whose score is 0."""
    repair_hazard: Hazard | None = None
    """That of minor repairs, if they were fitted apart from the failures that end a life."""
    grading: Grading
    """How readings become states."""
    condition: Condition | None
    """The states and their moves. Null if the fit had no `interval`."""
    position_signals: list[str] = Field(default_factory=list)
    """Those that belong to the position, so that a new unit does not draw them afresh."""
    interval: float | None
    """The age between inspections, for which `condition` holds."""
    exposure: Literal["start"] = "start"
    """The state last seen prices an interval."""
    records: ModelRecords
    """What it was fitted to."""
    warnings: list[str]
    """What the fit gave cause to say."""
