"""What a user states, in numbers or by naming an asset type and its signal."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, ValidationError, model_validator

from app.core.fields import LARGEST, AgeUnit, Input, Name, NonNegative, Number, Positive
from app.solvers.degradation_threshold.history import Trends, fit_prior
from app.solvers.errors import InvalidInput
from app.solvers.lifetime.stages import check_stages
from app.solvers.schema import TypeDefinition

MOST_INSPECTIONS = 10_000
MOST_UNITS = 10_000
MOST_READINGS = 1_000_000
MOST_GIVEN_PATHS = 100_000
MOST_GIVEN_VALUES = 5_000_000
SMALLEST_NOISE = 1e-60


def _check_above(offset: float, values: Sequence[float], *path: str | int) -> None:
    if min(values) <= offset:
        index = next(index for index, value in enumerate(values) if value <= offset)
        raise InvalidInput(
            f"{values[index]:.12g} is not above the offset, {offset:.12g}. Lower `offset` to "
            "below every value, or correct this one.",
            *path,
            index,
        )


class DegradationPrior(Input):
    """How `log(signal - offset)` starts and grows in a new unit."""

    intercept_mean: Number
    """The mean of `log(signal - offset)` at age 0."""
    intercept_variance: NonNegative
    """The variance of `log(signal - offset)` between units at age 0."""
    drift_mean: Number
    """The mean rise of `log(signal - offset)` per unit of age."""
    drift_variance: NonNegative
    """The variance of that rise between units. At 0, readings cannot move a unit's drift."""
    noise_variance: Annotated[float, Field(ge=SMALLEST_NOISE, le=LARGEST)]
    """The variance that its random wander gains per unit of age. It must be positive."""


class SignalReadings(Input):
    """One unit's signal through its life."""

    times: Annotated[list[NonNegative], Field(min_length=1, max_length=MOST_READINGS)]
    """The unit's age at each reading, strictly rising, at any spacing."""
    values: Annotated[list[Number], Field(min_length=1, max_length=MOST_READINGS)]
    """The signal at each of `times`, above `offset`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.values) != len(self.times):
            raise InvalidInput(
                f"`times` has {len(self.times):,} numbers but `values` has {len(self.values):,}. "
                "Give one value a time.",
                "values",
            )
        for index, (before, time) in enumerate(pairwise(self.times), 1):
            if time <= before:
                raise InvalidInput(
                    f"Times must rise, but {time:.12g} follows {before:.12g}. Sort the readings "
                    "by age, and give each age once.",
                    "times",
                    index,
                )
        return self


class DegradationCosts(Input):
    """The two ways that a life can end, in one currency."""

    replacement: Positive
    """A planned replacement."""
    failure: Positive
    """The whole cost of a failure, the new unit included."""

    @property
    def tolerance(self) -> float:
        """Costs this close are equal."""
        return 1e-9 * max(self.replacement, self.failure)


class SignalScenarios(Input):
    """Your own paths of a new unit's signal, in place of paths drawn from the prior."""

    paths: Annotated[
        list[Annotated[list[Number], Field(min_length=1, max_length=MOST_INSPECTIONS)]],
        Field(min_length=1, max_length=MOST_GIVEN_PATHS),
    ]
    """For each scenario, the signal at every inspection up to the horizon."""
    weights: Annotated[list[Positive], Field(max_length=MOST_GIVEN_PATHS)] | None = None
    """Each scenario's probability. They sum to 1, and are equal by default."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (values := sum(map(len, self.paths))) > MOST_GIVEN_VALUES:
            raise InvalidInput(
                f"These paths hold {values:,} values, and the most is {MOST_GIVEN_VALUES:,}. "
                "Give fewer scenarios.",
                "paths",
            )
        if self.weights is None:
            return self
        if len(self.weights) != len(self.paths):
            raise InvalidInput(
                f"`paths` has {len(self.paths):,} scenarios but `weights` has "
                f"{len(self.weights):,}. Give one weight a path.",
                "weights",
            )
        total = math.fsum(self.weights)
        # What typing a few weights to three decimals can explain.
        if abs(total - 1) > 0.0005 * min(len(self.weights), 10) + 1e-12:
            raise InvalidInput(f"The weights sum to {total:.6g}. Make them sum to 1.", "weights")
        return self


class _Question(Input):
    failure_level: Number
    """The unit has failed when its signal is at or above this. Negate a falling signal."""
    offset: Number = 0.0
    """The baseline from which the signal grows exponentially. Every value must be above it."""
    interval: Positive
    """The time between inspections."""
    horizon: Positive | None = None
    """The time over which costs are counted. It is needed with `costs`."""
    costs: DegradationCosts | None = None
    """Without costs no threshold is sought: only the prior and the remaining life come back."""
    readings: SignalReadings | None = None
    """The unit in service, for its remaining life. One reading is enough."""
    scenarios: SignalScenarios | None = None
    age_unit: AgeUnit = None

    @model_validator(mode="after")
    def _check_question(self) -> Self:
        if self.failure_level <= self.offset:
            raise InvalidInput(
                f"Give a failure level above the offset, {self.offset:.12g}. If the signal falls "
                "with wear, negate the values, the level and the offset.",
                "failure_level",
            )
        if self.readings:
            _check_above(self.offset, self.readings.values, "readings", "values")
        if self.costs is None:
            if self.scenarios:
                raise InvalidInput("Give `costs` to price the scenarios.", "costs")
            return self
        if self.horizon is None:
            raise InvalidInput("Give the time over which `costs` are counted.", "horizon")
        check_stages(self.interval, self.horizon, MOST_INSPECTIONS)
        inspections = self.inspections
        if not inspections:
            raise InvalidInput(
                "No inspection falls within the horizon. Make it at least `interval`.", "horizon"
            )
        for index, path in enumerate(self.scenarios.paths if self.scenarios else []):
            if len(path) != inspections:
                raise InvalidInput(
                    f"`horizon` and `interval` make {inspections:,} inspections, but this path "
                    f"has {len(path):,}. Give one value an inspection.",
                    *("scenarios", "paths", index),
                )
            _check_above(self.offset, path, "scenarios", "paths", index)
        return self

    @property
    def inspections(self) -> int:
        return math.floor((self.horizon or 0.0) / self.interval + 1e-9)


class DegradationThresholdDefinition(_Question):
    """A signal that rises with wear, what is known of it, and what a life's end costs."""

    prior: DegradationPrior | None = None
    history: Annotated[list[SignalReadings], Field(max_length=MOST_UNITS)] | None = None
    """In place of `prior`: two or more past units, each with two or more readings, to fit it to.
    They need not have failed."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.history is not None:
            if self.prior:
                raise InvalidInput("Give `prior` or `history`, not both.", "history")
            self._check_history(self.history)
        elif self.prior is None and (self.readings or not self.scenarios):
            raise InvalidInput("Give `prior`, or a `history` to fit it to.", "prior")
        return self

    def _check_history(self, history: Sequence[SignalReadings]) -> None:
        if len(history) < 2:
            raise InvalidInput("Give two or more units, or give `prior` instead.", "history")
        if (readings := sum(len(unit.times) for unit in history)) > MOST_READINGS:
            raise InvalidInput(
                f"These units have {readings:,} readings, and the most is {MOST_READINGS:,}. "
                "Average them over windows of age first.",
                "history",
            )
        for index, unit in enumerate(history):
            if len(unit.times) < 2:
                raise InvalidInput(
                    "A past unit needs two or more readings. Leave this one out.",
                    *("history", index, "times"),
                )
            _check_above(self.offset, unit.values, "history", index, "values")
        try:
            self.given_or_fitted_prior()
        except ValidationError:
            raise InvalidInput(
                "These times are too large or too close together to fit. Give ages in a unit "
                "such as hours or cycles.",
                "history",
            ) from None

    def trends(self) -> Trends | None:
        """Each past unit's trend; None if no history is given."""
        if not self.history:
            return None
        times = [unit.times for unit in self.history]
        return Trends.of(times, [unit.values for unit in self.history], self.offset)

    def given_or_fitted_prior(self) -> DegradationPrior | None:
        """None where there are only given scenarios."""
        trends = self.trends()
        return DegradationPrior(**fit_prior(trends)) if trends else self.prior


class DegradationThresholdOnRecords(_Question, TypeDefinition):
    """A degradation problem whose history is taken from the stored readings of an asset type."""

    references = ("asset_type", "signal")

    signal: Name
    """The name of the signal in their readings."""
    window: Positive | None = None
    """Average the readings over windows of this much age first, since the model has no
    measurement noise. Each complete window becomes one reading, dated at its end."""
