"""Judging new readings by a stored fit, in plain NumPy so that the API can call it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from app.solvers.arrays import or_null
from app.solvers.errors import printable
from app.solvers.hazard_fit.results import FitAssessment, HazardFitLikelihoodResult
from app.solvers.long_run_limit.assess import UnitPolicy
from app.solvers.remaining_life import WearModel, band_of
from app.solvers.words import figure

Values = Mapping[str, float | None]


@dataclass(frozen=True)
class Assessor:
    """Turns readings into states and decisions. The fit must have had an `interval`."""

    fit: HazardFitLikelihoodResult

    @cached_property
    def wear(self) -> WearModel:
        return WearModel.of(self.fit.hazard, self.fit.condition, self.fit.interval)

    @cached_property
    def policy(self) -> UnitPolicy | None:
        return UnitPolicy(self.wear, self.fit.policy) if self.fit.policy else None

    @cached_property
    def signals(self) -> list[str]:
        """Those that a reading must have."""
        bands = self.fit.bands
        banded = [bands.signal] if bands and bands.signal and bands.edges else []
        return list(dict.fromkeys([*self.fit.coefficients, *banded]))

    def missing(self, values: Values) -> list[str]:
        return [name for name in self.signals if values.get(name) is None]

    def score(self, values: Values) -> float:
        """Of a reading with no signal missing."""
        return math.fsum(
            coefficient * (_value(values, name) - self.fit.centre[name])
            for name, coefficient in self.fit.coefficients.items()
        )

    def state(self, values: Values) -> int:
        """Of a reading with no signal missing."""
        bands = self.fit.bands
        if not bands or not bands.edges:
            return 0
        banded = _value(values, bands.signal) if bands.signal else self.score(values)
        return int(band_of(banded, bands.edges))

    def outside_records(self, age: float, values: Values) -> list[str]:
        """A sentence for each thing about this reading that the fit has never seen."""
        found = []
        if not self.fit.youngest_age <= age <= self.fit.oldest_age:
            found.append(_outside("Age", age, self.fit.youngest_age, self.fit.oldest_age))
        for name, seen in self.fit.signal_ranges.items():
            value, high = values.get(name), math.inf if seen.high is None else seen.high
            if value is not None and not seen.low <= value <= high:
                found.append(_outside(f'"{printable(name)}" at', value, seen.low, high))
        return found

    def assess(self, age: float, values: Values) -> FitAssessment:
        warnings = self.outside_records(age, values)
        if missing := self.missing(values):
            lacks = [f'There is no value of "{printable(name)}".' for name in missing]
            return FitAssessment(age=age, action="unknown", warnings=lacks + warnings)
        state = self.state(values)
        replaces = self.policy and self.policy.replaces(age, state)
        return FitAssessment(
            age=age,
            action="unknown" if replaces is None else "replace" if replaces else "continue",
            score=self.score(values),
            state=state,
            hazard=or_null(self.wear.rate(age, state)),
            failure_probability_next=self.wear.failure_probability(age, state),
            remaining_life=self.wear.remaining_life(age, state),
            warnings=warnings,
        )


def _value(values: Values, name: str) -> float:
    value = values.get(name)
    if value is None:
        raise KeyError(name)
    return value


def _outside(what: str, value: float, low: float, high: float) -> str:
    return f"{what} {figure(value)} is outside the records, {figure(low)} to {figure(high)}."
