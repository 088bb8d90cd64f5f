"""How the limits are priced."""

from typing import Annotated, Literal

from pydantic import Field

from app.core.fields import Input, Seed


class LoadSharingSearchOptions(Input):
    """Which engine prices each limit."""

    engine: Literal["auto", "exact", "simulation"] = "auto"
    """`auto` is exact where the groups are small enough, and simulates otherwise."""
    samples: Annotated[int, Field(ge=2, le=1_000_000)] = 2_000
    """How many histories of states a simulation draws."""
    seed: Seed = 0


class LoadSharingEvaluateOptions(LoadSharingSearchOptions):
    """The limit to price, and the engine."""

    control_limit: Annotated[float, Field(ge=0)] | None
    """A hazard. 0 replaces every component at every inspection, and null never replaces."""
