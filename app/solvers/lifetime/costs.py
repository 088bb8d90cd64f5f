"""What it costs to keep one unit running."""

from collections.abc import Collection
from typing import Annotated, Self

from pydantic import Field, model_validator

from app.core.fields import LARGEST, Input, Name, NonNegative
from app.core.wording import quoted
from app.solvers.errors import InvalidInput
from app.solvers.schema import check_known

MOST_MODES = 20
SMALLEST = 1 / LARGEST  # Of a cost or a time. Ratios of smaller ones overflow.


class PlannedCost(Input):
    """What every statement of a unit's costs begins with."""

    replacement: NonNegative
    """A planned replacement."""


class UnitCosts(PlannedCost):
    """A planned replacement, and a repair or a failure, all in one currency."""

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
            if not known:
                detail = f"There is no failure mode {quoted(name)}. Leave out `costs.modes`."
                raise InvalidInput(detail, "costs", "modes", name)
            check_known(name, sorted(known), "failure mode", "costs", "modes", name)

    def check_not_tiny(self) -> None:
        """Refuse a cost so small that ratios overflow. The path starts at the costs' holder."""
        amounts = [(name, cost) for name, cost in self if name != "modes" and cost]
        amounts += [("modes", cost) for cost in (self.modes or {}).values() if cost]
        for name, cost in amounts:
            if cost < SMALLEST:
                detail = f"Give at least {SMALLEST:g}: count every cost in a smaller unit."
                raise InvalidInput(detail, "costs", name)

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
