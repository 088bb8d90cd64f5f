"""The parts of a fit's result that describe the life itself, and the best interval."""

from typing import Any

from app.core.fields import Output


class FitLifeEstimate(Output):
    """A life with its likelihood-ratio bounds, which need a regular fit at no bound."""

    estimate: float | None
    """Null if it is infinite."""
    low: float | None
    """Null if there is none within a million times."""
    high: float | None
    """Null if there is none within a million times."""


class FitBLives(Output):
    """The ages by which 1, 5, 10, 50 and 90 in a hundred have failed."""

    b1: FitLifeEstimate
    b5: FitLifeEstimate
    b10: FitLifeEstimate
    b50: FitLifeEstimate
    b90: FitLifeEstimate


class FitRank(Output):
    """How well one distribution suits the records."""

    distribution: str
    """Its name."""
    log_likelihood: float | None
    """Its greatest; null if the failures are too few to fit it, or the fit did not settle."""
    bic: float | None
    """Lower is better. Null if the failures are too few to judge it, or it stopped at a bound."""


class FitPlotPoint(Output):
    """A step of the curve that the records show."""

    age: float
    """The end of a failed life."""
    probability: float
    """The chance of having failed by then."""


class FitInterval(Output):
    """The best policy at one interval, with its inspections paid."""

    interval: float | None
    """Null for replacing by age alone, with no inspections."""
    cost_rate: float
    """By the model."""
    backtest_cost_rate: float | None
    """On lives that it was not fitted to; null with no backtest."""


def parameters_of(stated: Any, path: str = "") -> dict[str, float]:
    """Every number in a hazard as JSON has it, by its path, such as `components.0.shape`."""
    if isinstance(stated, float):
        return {path: stated}
    if isinstance(stated, list):
        stated = dict(enumerate(stated))
    found: dict[str, float] = {}
    for step, inner in stated.items() if isinstance(stated, dict) else ():
        found |= parameters_of(inner, f"{path}.{step}" if path else step)
    return found
