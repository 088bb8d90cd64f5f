"""What a user states, in numbers or by naming an asset type and its signal."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import Field, ValidationError, model_validator

from app.core.arrays import Floats
from app.core.fields import LARGEST, AgeUnit, Input, Name, NonNegative, Number, Positive
from app.solvers.degradation_threshold.choosing import choose_path, falls_with_wear
from app.solvers.degradation_threshold.history import Trends, fit_prior
from app.solvers.degradation_threshold.path import SignalPath
from app.solvers.degradation_threshold.screened import ScreenedUnits, screen_units
from app.solvers.errors import InvalidInput
from app.solvers.lifetime.costs import UnitCosts
from app.solvers.lifetime.stages import check_stages
from app.solvers.schema import TypeDefinition

MOST_INSPECTIONS = 10_000
MOST_UNITS = 10_000
MOST_READINGS = 1_000_000
MOST_GIVEN_PATHS = 100_000
MOST_GIVEN_VALUES = 5_000_000
SMALLEST_NOISE = 1e-60


def _check_on_path(path: SignalPath, values: Sequence[float] | Floats, *place: str | int) -> None:
    """NaN, which stands for a value that is set aside, passes."""
    if not (holds := path.holds(values) | np.isnan(values)).all():
        index = int(holds.argmin())
        side = "above" if path.holds(math.inf) else "below"
        raise InvalidInput(
            f"{values[index]:.12g} is not {side} the offset, {path.offset:.12g}. Move `offset` "
            "beyond every value, or correct this one.",
            *place,
            index,
        )


class DegradationPrior(Input):
    """How a new unit's signal starts and grows: as `log(signal - offset)`, or as `path` says."""

    intercept_mean: Number
    """The mean of that at age 0."""
    intercept_variance: NonNegative
    """Its variance between units at age 0."""
    drift_mean: Number
    """Its mean rise per unit of age."""
    drift_variance: NonNegative
    """The variance of that rise between units. At 0, readings cannot move a unit's drift."""
    noise_variance: Annotated[float, Field(ge=SMALLEST_NOISE, le=LARGEST)]
    """The variance that its random wander gains per unit of age. It must be positive."""
    path: SignalPath | None = None
    """The scale of these numbers, as a fit chose it. It takes the place of `offset`."""


class SignalReadings(Input):
    """One unit's signal through its life."""

    times: Annotated[list[NonNegative], Field(min_length=1, max_length=MOST_READINGS)]
    """The unit's age at each reading, strictly rising, at any spacing."""
    values: Annotated[list[Number], Field(min_length=1, max_length=MOST_READINGS)]
    """The signal at each of `times`."""
    end_age: NonNegative | None = None
    """Of a past unit: its age when it failed or was last seen. By default the last of `times`."""
    failed: bool = False
    """Of a past unit: whether it failed, at whatever signal. A threshold is backtested on those."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.end_age is not None and self.end_age < self.times[-1]:
            detail = f"The unit was still read at {self.times[-1]:.12g}. Give that age or a later."
            raise InvalidInput(detail, "end_age")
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
    def of_unit(self) -> UnitCosts:
        """The same, as the solvers carry a unit's costs."""
        return UnitCosts(replacement=self.replacement, failure=self.failure)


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


class _ThresholdQuestion(Input):
    failure_level: Number
    """The unit has failed when its signal is at or above this; at or below, if the signal falls."""
    offset: Number = 0.0
    """The baseline from which the signal grows exponentially, beyond every value. Leave it out to
    have the form of the path, and its offset, chosen from the past units."""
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
        if self.readings and (self.readings.failed or self.readings.end_age is not None):
            raise InvalidInput("A unit whose life has ended belongs in `history`.", "readings")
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
        return self

    @property
    def inspections(self) -> int:
        return math.floor((self.horizon or 0.0) / self.interval + 1e-9)


class DegradationThresholdDefinition(_ThresholdQuestion):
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
        if self.prior and self.prior.path and self.offset not in (0, self.prior.path.offset):
            raise InvalidInput("The prior's `path` gives the offset. Leave this out.", "offset")
        self._check_values()
        return self

    @cached_property
    def screened(self) -> ScreenedUnits:
        """The past units and the unit in service, without their bad values."""
        past = [(unit.times, unit.values) for unit in self.history or []]
        unit = self.readings
        return screen_units(past, (unit.times, unit.values) if unit else None)

    @cached_property
    def path(self) -> SignalPath:
        """The form of the signal's path: by the prior, by `offset`, or else by the history."""
        if self.prior and self.prior.path:
            return self.prior.path
        if not self.history:
            return SignalPath(offset=self.offset)
        times, values = self.screened.times, self.screened.values
        if "offset" not in self.model_fields_set:
            return choose_path(times, values, self.failure_level)
        if not falls_with_wear(values, self.failure_level):
            return SignalPath(offset=self.offset)
        form = "exponential" if self.offset > self.failure_level else "levelling"
        return SignalPath.model_validate({"form": form, "offset": self.offset, "falls": True})

    @cached_property
    def best_signal(self) -> float:
        """A value further from failure than any that matters. Every threshold lies beyond it."""
        path = self.path
        if path.form == "exponential":
            return path.offset
        known = list(self.screened.values)
        known += self.scenarios.paths if self.scenarios else []
        if self.prior:
            known.append(path.signals(np.array([self.prior.intercept_mean])).tolist())
        failure = path.sign * self.failure_level
        best = min(failure, *(min(path.sign * value for value in values) for values in known))
        return path.sign * (best - ((failure - best) or abs(best) or 1.0))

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

    def _check_values(self) -> None:
        path = self.path
        if not path.holds(self.failure_level):
            detail = f"Give a failure level on the values' side of the offset, {path.offset:.12g}."
            raise InvalidInput(detail, "failure_level")
        if self.readings:
            _check_on_path(path, self.screened.in_service, "readings", "values")
        for index, values in enumerate(self.scenarios.paths if self.scenarios else []):
            _check_on_path(path, values, "scenarios", "paths", index)
        for index, unit in enumerate(self.screened.past):
            _check_on_path(path, unit, "history", index, "values")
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
        return Trends.of(self.screened.times, self.screened.values, self.path)

    def given_or_fitted_prior(self) -> DegradationPrior | None:
        """None where there are only given scenarios."""
        trends = self.trends()
        if trends is None:
            return self.prior
        path = None if self.path == SignalPath(offset=self.offset) else self.path
        return DegradationPrior(**fit_prior(trends), path=path)


class DegradationThresholdOnRecords(_ThresholdQuestion, TypeDefinition):
    """A degradation problem whose history is taken from the stored readings of an asset type."""

    references = ("asset_type", "signal")

    signal: Name
    """The name of the signal in their readings."""
    window: Positive | None = None
    """Average the readings over windows of this much age first, since the model has no
    measurement noise. Each complete window becomes one reading, dated at its end."""
