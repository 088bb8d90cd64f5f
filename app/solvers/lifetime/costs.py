"""What it costs to keep one unit running."""

import math
from typing import Self

from pydantic import model_validator

from app.core.fields import Input, NonNegative
from app.solvers.errors import InvalidInput


class UnitCosts(Input):
    """A planned replacement, and either a repair or a failure, all in one currency."""

    replacement: NonNegative
    """A planned replacement."""
    repair: NonNegative | None = None
    """A failure that is minimally repaired: the unit runs on, as old as it was."""
    failure: NonNegative | None = None
    """In place of `repair`: the whole cost of a failure that ends the unit's life."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.repair is None) == (self.failure is None):
            raise InvalidInput(
                "Give either `repair` (the unit runs on after a failure) or `failure` "
                "(a failure ends its life).",
                "repair",
            )
        return self

    @property
    def ends_life(self) -> bool:
        """Whether a failure ends the life, and is not repaired."""
        return self.failure is not None

    @property
    def per_failure(self) -> float:
        """What is paid at a failure, of either sort."""
        return self.failure or self.repair or 0.0

    @property
    def extra_per_failure(self) -> float:
        """What a failure adds to the cost of a cycle. One that ends it saves the replacement."""
        return self.per_failure - self.replacement if self.ends_life else self.per_failure

    def cost_rate(self, failures: float, length: float) -> float:
        """The long-run cost per unit of time, from a cycle's expected failures and length."""
        planned = max(1 - failures, 0.0) if self.ends_life else 1.0
        cost = self.replacement * planned + self.per_failure * failures
        return cost / length if length else math.inf
