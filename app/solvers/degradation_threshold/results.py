"""What each method returns."""

from typing import Literal

from app.core.fields import Output
from app.solvers.degradation_threshold.definition import DegradationPrior
from app.solvers.hazard_fit.results import FitBacktest, FitWinner
from app.solvers.schema import Cell, CostAndPolicy, Result, Table

Action = Literal["failed", "replace", "continue"]


class DriftPosterior(Output):
    """The drift of the unit in service, given its readings."""

    drift_mean: float
    """Its mean rise per unit of age, on the prior's scale."""
    drift_variance: float
    """The doubt that is left about that rise, as a variance."""


class SignalFan(Output):
    """Percentiles of the signal of a unit that is left in, at up to 101 ages. The upper ones may
    run far above the failure level."""

    ages: list[float]
    """The unit's age at each point."""
    p5: list[float]
    p10: list[float]
    p50: list[float]
    p90: list[float]
    p95: list[float]


class ThresholdCosts(Output):
    """Cost against threshold on the fresh scenarios, at up to 52 thresholds."""

    thresholds: list[float]
    """In order, up to the failure level. The result's own `threshold` is among them."""
    expected_cost: list[float]
    """The expected cost over the horizon at each."""
    fresh_replay_cost: list[float]
    """The replay cost at each."""


class DegradationThresholdResult(Result):
    """What every method returns. Without `costs` the threshold and its costs are null, and
    without `readings` so is all that concerns the unit in service."""

    prior: DegradationPrior | None
    """The prior that was used, given or fitted. Null if there were only given scenarios."""
    heading_for_failure: bool
    """False if the signal's trend is flat or falling: that of the unit in service if there is
    one, or else of a new unit. With only given scenarios, false if none of them fails."""
    posterior: DriftPosterior | None = None
    failure_probability_next: float | None = None
    """The chance of touching the failure level within one `interval` of the last reading."""
    remaining_life: dict[str, float | None] | None = None
    """The time from the last reading to failure, as `p5`, `p50` and so on for each of
    `options.quantiles`. One is null if the chance of ever failing is below it."""
    action: Action | None = None
    """What the last reading calls for, against `failure_level` and `threshold`."""
    threshold: float | None = None
    """Replace at the first inspection whose signal has reached this."""
    expected_cost: float | None = None
    """The cost over the horizon at `threshold`, from a new unit, with every life a new draw."""
    run_to_failure_cost: float | None = None
    """The expected cost with no planned replacement."""
    replay_cost: float | None = None
    """What the search minimises: the mean cost if every new unit repeats its scenario's path."""
    replay_replacements: float | None = None
    """The mean number of planned replacements in that replay."""
    replay_failures: float | None = None
    """The mean number of failures in that replay."""
    fresh_replay_cost: float | None = None
    """The replay cost on 20,000 paths that had no part in the search, or on the given ones."""
    fresh_replay_cost_error: float | None = None
    """The standard error of `fresh_replay_cost`; 0 for given scenarios."""
    backtest: FitBacktest | None = None
    """The threshold, as `condition`, replayed on the past units. Null if none is marked failed."""
    beaten_by: FitWinner | None = None
    """A simpler rule that clearly beats the threshold there. It is then not put in force."""
    new_unit_fan: SignalFan
    """The signal of a new unit."""
    in_service_fan: SignalFan | None = None
    """The signal of the unit in service, from its last reading on."""
    cost_curve: ThresholdCosts | None = None

    def table(self) -> Table:
        """List every single figure of the result by name."""
        rows: list[list[Cell]] = []
        for name, value in self.model_dump(exclude={"summary", "cut_short", "backtest"}).items():
            parts = value if isinstance(value, dict) else {"": value}
            rows += [
                [f"{name}.{part}" if part else name, cell]
                for part, cell in parts.items()
                if value is not None and not isinstance(cell, list)
            ]
        return Table(["quantity", "value"], rows)

    def outcome(self) -> CostAndPolicy | None:
        """Give the expected cost and the threshold; None if no threshold was sought."""
        if self.threshold is None:
            return None
        return CostAndPolicy("expected_cost", self.expected_cost, {"threshold": [self.threshold]})


class DegradationThresholdEvaluateResult(DegradationThresholdResult):
    """The costs of a threshold that you chose."""


class DegradationThresholdFullResult(DegradationThresholdResult):
    """The best threshold on the whole set of scenarios."""

    threshold_low: float | None = None
    """Every threshold above this, up to `threshold_high`, is as good as their midpoint."""
    threshold_high: float | None = None
    """The top of that interval, which is the lowest of the best ones."""


class ReductionDistance(Output):
    """How far a reduced set is from the whole one when every scenario is solved alone: the areas
    between their distribution functions. Levels are shares of `failure_level - offset`."""

    count: float
    """Of the number of replacements plus failures."""
    threshold: float
    """Of the best interval's midpoint."""
    low: float
    """Of its lower end."""
    high: float
    """Of its upper end."""


class _Reduction(DegradationThresholdFullResult):
    kept: int
    """The number of scenarios in the reduced set, which chose `threshold`."""
    kept_weights: list[float]
    """Their probabilities."""
    full_threshold: float
    """The threshold that the whole set chooses."""
    reduction_loss: float
    """The fresh replay cost of `threshold`, less that of `full_threshold`."""
    distance: ReductionDistance


class DegradationThresholdOutputReductionResult(_Reduction):
    """The best threshold on one mean path for each pair of failure and replacement counts."""

    mode_weights: list[float]
    """The weight of scenarios in modes 1 to 5: 1 never fails, 2 to 4 are best replaced in time,
    and 5 is best left to fail."""


class DegradationThresholdForwardSelectionResult(_Reduction):
    """The best threshold on the few scenarios that lie nearest to all the others."""

    kept_indices: list[int]
    """The kept scenarios, counted from 0, in the order chosen."""
    relative_distance: float
    """The mean distance to the nearest kept scenario, over what it was with one kept."""
