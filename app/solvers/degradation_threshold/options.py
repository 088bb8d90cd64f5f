"""The options of each method."""

from typing import Annotated

from pydantic import AfterValidator, Field

from app.core.fields import Input, Number, Seed

MOST_SAMPLES = 1_000_000
MOST_TO_SELECT_FROM = 5_000
FRESH_SAMPLES = 20_000
DEFAULT_QUANTILES = (0.05, 0.1, 0.5, 0.9, 0.95)


def _whole_percent(share: float) -> float:
    if not 0.005 < share < 0.995 or abs(100 * share - round(100 * share)) > 1e-9:
        raise ValueError("Give a whole percent as a share, from 0.01 to 0.99.")
    return share


Samples = Annotated[
    int,
    Field(ge=1, le=MOST_SAMPLES, description="How many scenarios to draw, unless they are given."),
]


class DegradationThresholdFullOptions(Input):
    """How scenarios are drawn, and which remaining lives are reported."""

    samples: Samples = 10_000
    seed: Seed = 0
    quantiles: Annotated[
        list[Annotated[float, AfterValidator(_whole_percent)]], Field(min_length=1, max_length=99)
    ] = Field(default=list(DEFAULT_QUANTILES))
    """The quantiles of `remaining_life`, in whole percents: 0.05 is reported as `p5`."""


class DegradationThresholdEvaluateOptions(DegradationThresholdFullOptions):
    """The threshold to price, and how scenarios are drawn."""

    threshold: Number
    """Replace once the signal has reached this. It lies between `offset` and `failure_level`."""


class DegradationThresholdOutputReductionOptions(DegradationThresholdFullOptions):
    """How the scenarios to be grouped are drawn."""

    samples: Samples = 1_000


class DegradationThresholdForwardSelectionOptions(DegradationThresholdFullOptions):
    """How many scenarios are drawn, and how many kept."""

    samples: Annotated[Samples, Field(le=MOST_TO_SELECT_FROM)] = 1_000
    keep: Annotated[int, Field(ge=1, le=MOST_TO_SELECT_FROM)] = 10
    """The most scenarios to keep."""
