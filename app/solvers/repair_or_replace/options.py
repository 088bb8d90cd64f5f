"""What each method can be told."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from app.core.fields import Input, NonNegative, Positive, Seed
from app.solvers.errors import InvalidInput
from app.solvers.repair_or_replace.policy import NthFailure, RepairPolicy

TOLERANCE = 1e-4


class RepairOrReplaceDpOptions(Input):
    """How exactly to solve."""

    tolerance: Annotated[float, Field(ge=1e-9, le=0.1)] = TOLERANCE
    """The relative error allowed in costs. Ages are held to half its square root."""


class RepairOrReplaceDecideOptions(RepairOrReplaceDpOptions):
    """The offer at hand."""

    quote: NonNegative | None = None
    """The price of this repair. Default: the mean quote for a unit in this state."""
    policy: RepairPolicy | None = None
    """Tables that `dp` returned for this model, to answer from by look-up without solving."""


class RepairOrReplaceCompareOptions(RepairOrReplaceDpOptions):
    """How exactly to solve, and the seed of the two rows that are simulated."""

    seed: Seed = 0


class RepairLimits(Input):
    """A rule of your own. A failure is repaired unless one of these limits says to replace."""

    repair_limit: NonNegative | None = None
    """Replace if the quote is above this."""
    replace_from_age: NonNegative | None = None
    """Replace a unit that fails at this virtual age or later."""
    replace_at_failure: NthFailure | None = None
    """Replace at this failure; 1 is the first."""
    preventive_age: Positive | None = None
    """Replace a working unit at this virtual age."""


class RepairOrReplaceSimulateOptions(RepairOrReplaceDpOptions):
    """Which policy to run, and how often. With neither `limits` nor `policy`, the best."""

    samples: Annotated[int, Field(ge=2, le=10_000_000)] = 10_000
    """How many histories; or, with neither a horizon nor a discount, periods of one history."""
    seed: Seed = 0
    period: Positive | None = None
    """With neither a horizon nor a discount: the length of a sample. Default: 20 mean lives."""
    limits: RepairLimits | None = None
    """Constant limits to run."""
    policy: RepairPolicy | None = None
    """Tables to run, as `dp` returns them. `repair_limit` overrides `replace_from_age`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.limits and self.policy:
            raise InvalidInput("Give either `limits` or `policy`, not both.", "policy")
        return self
