"""A model of wear: a lifetime, the way from signals to states, and the chain between states."""

from datetime import datetime
from functools import cached_property
from typing import Literal

import numpy as np
from pydantic import Field

from app.core.arrays import Floats
from app.core.fields import Output
from app.solvers.lifetime.condition import Condition
from app.solvers.lifetime.hazards import AnyHazard
from app.solvers.lifetime.remaining_life import band_of
from app.solvers.lifetime.weibull import Hazard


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

    @cached_property
    def signals(self) -> list[str]:
        """The columns of every `values[reading, signal]` that this grading takes."""
        banded = [self.signal] if self.signal and self.edges else []
        return list(dict.fromkeys([*self.coefficients, *banded]))

    @cached_property
    def weights(self) -> Floats:
        """How far one more unit of each signal moves a reading along the edges."""
        if self.signal and self.edges:
            return np.array([float(name == self.signal) for name in self.signals])
        return np.array([self.coefficients[name] for name in self.signals], dtype=float)

    def scores(self, values: Floats) -> Floats:
        """Each reading's log risk. It must have every signal."""
        centre = [self.centre[name] for name in self.coefficients]
        return np.asarray((values[:, : len(centre)] - centre) @ list(self.coefficients.values()))

    def terms(self, values: Floats) -> Floats:
        """What each signal adds to what the edges cut. NaN if it has no value or plays no part."""
        if self.signal and self.edges:
            return np.where(self.weights != 0, values, np.nan)
        return np.asarray(self.weights * (values - [self.centre[name] for name in self.signals]))

    def states(self, values: Floats) -> Floats:
        """Each reading's state by the signals at hand, or NaN if there is none.

        A signal with no value is taken to be at its centre.
        """
        terms = self.terms(values)
        states = band_of(np.nansum(terms, axis=1), self.edges)
        return np.where(np.isnan(terms).all(axis=1), np.nan, states)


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
    interval: float | None
    """The age between inspections, for which `condition` holds."""
    exposure: Literal["start"] = "start"
    """The state last seen prices an interval."""
    records: ModelRecords
    """What it was fitted to."""
    warnings: list[str]
    """What the fit gave cause to say."""
