"""The options of each method."""

from typing import Annotated

from pydantic import Field

from app.core.fields import Input, Seed


class ForecastRenewalOptions(Input):
    """How the bands and the stocks are simulated."""

    samples: Annotated[int, Field(ge=0, le=1_000_000)] = 4000
    """How many futures. With 0 there are only the means."""
    seed: Seed = 0
