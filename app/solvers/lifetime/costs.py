"""What it costs to keep one unit running."""

import math
from collections.abc import Collection
from typing import Annotated, Self

from pydantic import Field, model_validator

from app.core.fields import Input, Name, NonNegative
from app.core.wording import quoted, suggestion
from app.solvers.errors import InvalidInput

MOST_MODES = 20


class UnitCosts(Input):
    """A planned replacement, and a repair or a failure, all in one currency."""

    replacement: NonNegative
    """A planned replacement."""
    repair: NonNegative | None = None
    """A failure that is minimally repaired: the unit runs on, as old as it was."""
    failure: NonNegative | None = None
    """The whole cost of a failure that ends the unit's life. Beside it, `repair` is the cost of
    minor faults that have a hazard of their own."""
    modes: Annotated[dict[Name, NonNegative], Field(max_length=MOST_MODES)] | None = None
    """By failure mode: its whole cost, in place of `failure`."""
    inspection: NonNegative | None = None
    """One inspection."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.repair is None and self.failure is None:
            raise InvalidInput(
                "Give either `repair` (the unit runs on after a failure) or `failure` "
                "(a failure ends its life).",
                "repair",
            )
        if self.modes and self.failure is None:
            raise InvalidInput("Give `failure` too, for the modes that have no cost.", "failure")
        return self

    def check_modes(self, known: Collection[str]) -> None:
        """Refuse a cost for a mode that is not known. The path starts at the costs' holder."""
        for name in self.modes or {}:
            if name not in known:
                hint = suggestion(name, sorted(known)) if known else "Leave out `costs.modes`."
                detail = f"There is no failure mode {quoted(name)}. {hint}"
                raise InvalidInput(detail, "costs", "modes", name)

    @property
    def ends_life(self) -> bool:
        """Whether a failure ends the life, and is not repaired."""
        return self.failure is not None

    @property
    def has_minor_repairs(self) -> bool:
        """Whether repairs are priced beside the failures that end a life."""
        return self.failure is not None and self.repair is not None

    @property
    def per_failure(self) -> float:
        """What is paid at a failure, of either sort, if its mode has no cost of its own."""
        return (self.failure if self.ends_life else self.repair) or 0.0

    def of_mode(self, name: str | None) -> float:
        """What is paid at a failure of this mode."""
        return (self.modes or {}).get(name or "", self.per_failure)

    @property
    def extra_per_failure(self) -> float:
        """What a failure adds to the cost of a cycle. One that ends it saves the replacement."""
        return self.per_failure - self.replacement if self.ends_life else self.per_failure

    def cost_rate(self, failures: float, length: float) -> float:
        """The long-run cost per unit of time, from a cycle's expected failures and length."""
        planned = max(1 - failures, 0.0) if self.ends_life else 1.0
        cost = self.replacement * planned + self.per_failure * failures
        return cost / length if length else math.inf
