"""What a user may set for each method."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from app.core.fields import Input, Seed
from app.solvers.control_limits.definition import MOST_STAGES
from app.solvers.errors import InvalidInput

SHORT_HORIZON = 100  # Up to this many stages, searches are thorough without being asked.
DEFAULT_NODE_BUDGET = 1000


class ControlLimitsDpOptions(Input):
    """Backward induction, sweeps over the limits, then branch and bound."""

    node_budget: Annotated[int, Field(ge=0, le=100_000_000)] | None = None
    """The most nodes that branch and bound opens: by default 1,000, or 0 above 100 stages."""

    def nodes_for(self, stages: int) -> int:
        """The node budget as given, or the default for this many stages."""
        if self.node_budget is not None:
            return self.node_budget
        return DEFAULT_NODE_BUDGET if stages <= SHORT_HORIZON else 0


class ControlLimitsEvaluateOptions(Input):
    """Limits to price."""

    control_limits: Annotated[
        list[Annotated[float, Field(ge=0)] | None], Field(max_length=MOST_STAGES)
    ]
    """One hazard an inspection, so one fewer than the stages: 0 is always replace, null never."""
    samples: Annotated[int, Field(ge=100, le=1_000_000)] = 10_000
    """How many times the horizon is simulated for `cost_quantiles`."""
    seed: Seed = 0


class _Evolution(Input):
    variant: Literal["improved", "published"] = "improved"
    """The algorithm as `published`, or `improved` so that it also solves long horizons."""
    iterations: Annotated[int, Field(ge=1, le=10_000)] = 50
    """How many generations."""
    seed: Seed = 0


class ControlLimitsGaOptions(_Evolution):
    """The genetic algorithm. The defaults are the published tuning."""

    population: Annotated[int, Field(ge=2, le=10_000)] = 100
    """How many survive each generation."""
    min_children: Annotated[int, Field(ge=0, le=1000)] = 5
    """The dearest parent has this many children by crossover, and as many by mutation."""
    max_children: Annotated[int, Field(ge=1, le=1000)] = 60
    """The cheapest parent has this many of each."""
    sigma_start: Annotated[float, Field(gt=0, le=100)] = 3.0
    """A mutation's spread at first: in ranks if `published`, else in twelfths of a gene's range."""
    sigma_end: Annotated[float, Field(gt=0, le=100)] = 0.01
    """Its spread in the last generation."""
    modulation: Annotated[float, Field(gt=0, le=100)] = 2.0
    """The power by which the spread falls from one to the other."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min_children > self.max_children:
            raise InvalidInput(
                f"This is above `max_children`, which is {self.max_children}. Lower it, or raise "
                "that.",
                "min_children",
            )
        return self


class ControlLimitsTuneOptions(_Evolution):
    """The experiment that tunes `ga`."""

    replications: Annotated[int, Field(ge=1, le=100)] = 5
    """How many searches at each of the design's 54 points."""
    samples: Annotated[int, Field(ge=5, le=1000)] = 20
    """How many fresh seeds the chosen settings get in the final trial, and the defaults too."""
