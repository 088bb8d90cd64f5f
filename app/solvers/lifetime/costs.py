"""What it costs to keep one unit running."""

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
        return self.failure is not None

    @property
    def per_failure(self) -> float:
        return self.failure or self.repair or 0.0
