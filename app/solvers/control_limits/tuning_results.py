"""What `tune` reports: the experiment, its fitted surface, and the trial of its choice."""

from typing import Literal

from app.core.fields import Output
from app.solvers.schema import Result, Table


class GaSettings(Output):
    """Options for the method `ga`, which takes them as they are."""

    variant: Literal["improved", "published"]
    """The form of the algorithm."""
    iterations: int
    """How many generations."""
    population: int
    """How many survive each generation."""
    max_children: int
    """Children of the cheapest parent."""
    min_children: int
    """Children of the dearest parent."""
    sigma_start: float
    """A mutation's spread at first."""
    sigma_end: float
    """Its spread in the last generation."""
    modulation: float
    """The power by which the spread falls."""


class TuningRun(Output):
    """One point of the design."""

    options: GaSettings
    costs: list[float]
    """The expected cost at which each replication ended."""


class TuningSurface(Output):
    """The fitted cost `constant + linear·x + x·quadratic·x`, where `x` is the coded factors."""

    factors: list[str]
    """The options that were varied, in the order of `x`."""
    levels: list[list[float]]
    """Each factor's values at the codes -1, 0 and 1. Between them a code is linear."""
    constant: float
    """The fitted cost with every factor at its middle level."""
    linear: list[float]
    """One slope a factor."""
    quadratic: list[list[float]]
    """Symmetric: curvatures on the diagonal, and half of each interaction off it."""
    r_squared: float | None
    """The share of the variance in cost that it explains; null if all costs were equal."""
    predicted_cost: float
    """Its minimum inside the ranges. This is a fit's guess: the trial gives the real cost."""


class TuningTrial(Output):
    """The chosen settings against the defaults, on seeds that the experiment did not use."""

    chosen_cost: float
    """The mean cost at which the chosen settings ended."""
    default_cost: float
    """The same for the defaults, with the same variant and number of generations."""
    p_value: float
    """Of a one-sided Mann-Whitney test that the chosen settings end lower."""


class ControlLimitsTuneResult(Result):
    """Settings for the genetic algorithm, and whether they are worth using."""

    options: GaSettings
    beats_defaults: bool
    """True if the trial's mean cost is lower and its p-value is below 0.05."""
    trial: TuningTrial
    lower_bound: float
    """The cost of the best policy of any form."""
    surface: TuningSurface
    runs: list[TuningRun]
    """The Box-Behnken design and its outcomes."""

    def table(self) -> Table:
        """One row a point of the design, with its mean cost."""
        factors = self.surface.factors
        rows = [
            [*(getattr(run.options, name) for name in factors), sum(run.costs) / len(run.costs)]
            for run in self.runs
        ]
        return Table([*factors, "mean_cost"], rows)
