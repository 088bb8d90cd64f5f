"""The time grid: inspections an interval apart cut a horizon into stages."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from app.core.arrays import Floats
from app.core.fields import Input, NonNegative
from app.solvers.errors import InvalidInput
from app.solvers.lifetime.condition import MOST_STATES

Exposure = Annotated[
    Literal["end", "start"],
    Field(
        description="Which state prices a stage: the one found at its `end`, or the one last "
        "seen, at its `start`, which is how fitted models are estimated."
    ),
]
DiscountRate = Annotated[NonNegative, Field(description="Continuous, per unit of time.")]


class Start(Input):
    """The unit in service today."""

    age: NonNegative = 0.0
    """Its age."""
    state: Annotated[int, Field(ge=0, lt=MOST_STATES)] | None = None
    """Its condition state. By default it is drawn as a new unit's is."""

    def check_state(self, states: int) -> None:
        """Refuse a state that the chain lacks. The path starts at this start's holder."""
        if (self.state or 0) >= states:
            raise InvalidInput(f"Give a state from 0 to {states - 1}.", "start", "state")

    def shares(self, new_unit: Floats) -> Floats:
        """The chance of each state today, given that in a new unit."""
        return new_unit if self.state is None else np.asarray(np.eye(len(new_unit))[self.state])


def count_stages(interval: float, horizon: float) -> int:
    """The stages in a horizon. A last one may be short, but not by rounding: 0.3 / 0.1 is 3."""
    return max(1, math.ceil(horizon / interval - 1e-9))


def check_stages(interval: float, horizon: float, most: int) -> None:
    """Refuse a horizon of more than `most` stages."""
    if horizon / interval - 1e-9 > most:
        raise InvalidInput(
            f"This makes {horizon / interval:.6g} stages, and the most is {most:,}. "
            "Shorten `horizon` or lengthen `interval`.",
            "horizon",
        )


def stage_times(interval: float, horizon: float) -> Floats:
    """Time 0, each inspection, and the horizon."""
    return np.append(interval * np.arange(count_stages(interval, horizon)), horizon)
