"""The fitted model, how far to trust it, and what it decides."""

from typing import Literal

from pydantic import Field

from app.core.fields import AgeUnit, Output
from app.core.wording import figure, per, percent
from app.solvers.hazard_fit.definition import FitBands
from app.solvers.hazard_fit.life_results import (
    FitBLives,
    FitInterval,
    FitLifeEstimate,
    FitPlotPoint,
    FitRank,
    parameters_of,
)
from app.solvers.lifetime.condition import Condition
from app.solvers.lifetime.hazards import AnyHazard
from app.solvers.lifetime.remaining_life import RemainingLife
from app.solvers.lifetime.table import TableHazard
from app.solvers.lifetime.weibull import Hazard
from app.solvers.long_run_limit.results import LongRunPolicy
from app.solvers.schema import Cell, CostAndPolicy, Result, Table


class FitCounts(Output):
    """What the fit rests on."""

    lives: int
    """The lives that were used."""
    failures: int
    """The failures that were used, repairs included."""
    lives_left_out: int
    """Lives with no time at risk and, for `select`, any that are far longer than all others."""
    failures_left_out: int
    """Failures at or before the start of their life's time at risk."""


class FitStandardErrors(Output):
    """From the inverse of the observed information. They need a regular fit at no bound."""

    shape: float | None
    """Null if the shape was given."""
    scale: float | None
    """In the unit of age."""
    coefficients: dict[str, float]
    """By signal."""


class FitMode(Output):
    """One failure mode, as if it acted alone."""

    failures: int
    """Those that were fitted."""
    standard_errors: FitStandardErrors
    ranking: list[FitRank] | None
    """With `auto`: the nine distributions, the best first."""
    b_lives: FitBLives | None
    """Null with signals."""
    mean_life: FitLifeEstimate | None
    """Null with signals."""


class FitRange(Output):
    """From one value to another."""

    low: float
    """The lower end."""
    high: float | None
    """The upper end; null if it is too large to state."""


class FitConfidenceIntervals(Output):
    """95% intervals. Those of shape and scale are symmetric in the logarithm."""

    shape: FitRange | None
    """Null if it has no standard error."""
    scale: FitRange | None
    """At the signals' `centre`."""
    coefficients: dict[str, FitRange]
    """By signal."""


class FitTest(Output):
    """A likelihood-ratio test."""

    statistic: float
    """Twice the log-likelihood that is lost without the effect."""
    p_value: float
    """The chance of so large a statistic if there is no such effect."""


class FitTests(Output):
    """Whether age and the signals matter. There are no tests with a `ridge` penalty."""

    ageing: FitTest | None = None
    """A free shape against a shape of 1; null if the shape was given."""
    all_signals: FitTest | None = None
    """The signals together against none."""
    signals: dict[str, FitTest]
    """Each signal, given all the others."""


class FitFlags(Output):
    """Reasons for doubt. Each that is true has a warning."""

    separation: bool
    """The likelihood has no maximum, so the fit was repeated with `ridge` 1."""
    few_failures: bool
    """There are fewer than 5 failures for each free parameter."""
    collinear: bool
    """Earlier signals explain over 95% of one: the score is sound, single coefficients are not."""
    poor_fit: bool
    """`fit_distance` is above 1.1."""
    steep: bool
    """The fitted Weibull shape is above 5."""
    shape_at_bound: bool
    """The fitted Weibull shape stopped at 0.1 or 100."""
    at_bound: bool = False
    """A parameter of any distribution stopped at a bound."""
    weibayes: bool = False
    """No unit failed, so the hazard is a cautious bound."""
    left_out: bool
    """A life or a failure was left out."""
    no_transitions: bool
    """No unit was inspected again after being seen in one of the states."""


class FailuresByAge(Output):
    """The failures up to one age."""

    age: float
    """The age."""
    observed: int
    """In the records."""
    expected: float
    """By the model, over the same time at risk."""


class FailuresByState(Output):
    """The failures in one condition state."""

    state: int
    """Counted from 0."""
    time_at_risk: float
    """The time that units spent in it."""
    observed: int
    """In the records."""
    expected: float
    """By the model, over that time."""


class FitAssessment(Output):
    """One new reading, judged. All but `age` and `action` are null if it lacks a signal."""

    age: float
    """As given."""
    action: Literal["replace", "continue", "unknown"]
    """`unknown` if a signal is missing, or there are no `costs` to decide by."""
    score: float | None = None
    """The log of the risk relative to the average failure's readings."""
    state: int | None = None
    """The condition state."""
    hazard: float | None = None
    """The failure rate at this age in this state; null where it is infinite."""
    failure_probability_next: float | None = None
    """The chance of a failure within one interval."""
    remaining_life: RemainingLife | None = None
    warnings: list[str]
    """What is missing, or lies outside the records."""


def assessments_table(assessments: list[FitAssessment]) -> Table:
    """One row a reading."""
    columns = ["age", "action", "score", "state", "failure_probability_next"]
    lives = [f"remaining_life_{name}" for name in RemainingLife.model_fields]
    rows = [
        [getattr(each, name) for name in columns]
        + [getattr(each.remaining_life, name, None) for name in RemainingLife.model_fields]
        for each in assessments
    ]
    return Table(columns + lives, rows)


class BacktestedPolicy(Output):
    """One policy, replayed on lives that it was not fitted to."""

    cost_rate: float
    """The cost per unit of time, corrected for lives whose record ends first."""
    cycle_length: float
    """The mean time from one new unit to the next."""
    failures: int
    """The failures that it would not have prevented."""
    unresolved: float
    """The share of cycles that outlast the records. Each is charged a replacement at their end."""


class BacktestForesight(Output):
    """Replacing each unit just before it fails, which no policy can beat."""

    cost_rate: float
    """The cost per unit of time."""


class FitBacktest(Output):
    """What three policies would have cost."""

    condition: BacktestedPolicy
    """The fitted policy."""
    fixed_age: BacktestedPolicy
    """The replacement age that was cheapest on the other folds."""
    run_to_failure: BacktestedPolicy
    """No planned replacement."""
    foresight: BacktestForesight | None
    """Null with `costs.repair`."""
    saving: float | None
    """The share of `fixed_age`'s cost that `condition` saves; negative if it loses."""
    folds: int
    """The folds that could be fitted and replayed."""


class FitWinner(Output):
    """A simpler rule that costs clearly less than the fitted policy in the backtest."""

    rule: Literal["fixed_age", "run_to_failure"]
    """Which."""
    age: float | None
    """The best fixed age on all the lives."""
    cost_rate: float
    """Its backtested cost."""
    policy_cost_rate: float
    """That of the fitted policy."""

    def sentence(self, age_unit: str | None) -> str:
        """The verdict in words."""
        unit = f" {age_unit}" if age_unit else ""
        rival = (
            f"replacing at the fixed age of {figure(self.age)}{unit}"
            if self.age
            else "running to failure"
        )
        excess = (
            f", {percent(self.policy_cost_rate / self.cost_rate - 1)} more"
            if self.cost_rate
            else ""
        )
        return (
            f"On lives that it was not fitted to, this policy loses to {rival}: it costs "
            f"{figure(self.policy_cost_rate)} against {figure(self.cost_rate)} "
            f"{per(age_unit)}{excess}."
        )


class HazardFitLikelihoodResult(Result):
    """`hazard`, `condition`, `interval`, `exposure` and `age_unit` can be pasted as they are into
    a `control_limits` or `long_run_limit` definition."""

    hazard: AnyHazard
    """The baseline: the hazard of a unit whose signals are at their `centre`."""
    repair_hazard: Hazard | None = None
    """That of minor repairs, if there are any and `costs` has both `repair` and `failure`."""
    condition: Condition | None
    """The states and their moves; null without `interval`."""
    interval: float | None
    """As given. `condition` and `policy` hold for this interval only."""
    exposure: Literal["start"] = "start"
    """The state last seen prices an interval."""
    age_unit: AgeUnit
    coefficients: dict[str, float]
    """By signal: one more unit of it multiplies the hazard by `exp(coefficient)`."""
    centre: dict[str, float]
    """By signal: its mean over the failures, at which the score is 0."""
    bands: FitBands | None
    """The edges between the states; null without `interval`."""
    position_signals: list[str] = Field(default_factory=list)
    """Those that no asset ever changes. In `policy` and `backtest` each position keeps them."""
    log_likelihood: float
    """Without the penalty or the prior."""
    ridge: float
    """The penalty that was used."""
    dropped_signals: list[str]
    """Those that have no value, are constant, or repeat earlier ones."""
    counts: FitCounts
    standard_errors: FitStandardErrors
    confidence_intervals: FitConfidenceIntervals
    ranking: list[FitRank] | None = None
    """With `auto`: the nine distributions, the best first. With modes each has its own."""
    b_lives: FitBLives | None = None
    """Null with signals."""
    mean_life: FitLifeEstimate | None = None
    """Null with signals."""
    confidence: float = 0.95
    """That of their bounds."""
    scale_lower_bound: float | None = None
    """With no failure (Weibayes): the scale is longer than this, with that confidence."""
    modes: dict[str, FitMode] | None = None
    """By failure mode; null if no life has one."""
    plot_points: list[FitPlotPoint] = Field(default_factory=list)
    """The chance of failure by age in the records, with no model, signals or repairs."""
    tests: FitTests | None
    """Null with a `ridge` penalty or a prior."""
    fit_distance: float | None
    """How far the failures' ages are from the model's; above 1.1 is a poor fit. Null if there is
    no failure, or one was found later."""
    flags: FitFlags
    oldest_age: float
    """The greatest age at risk in the records."""
    youngest_age: float
    """The least age at risk in the records."""
    signal_ranges: dict[str, FitRange]
    """By signal: the least and greatest value that was fitted."""
    failures_by_age: list[FailuresByAge]
    """For a chart: the model against the records, cumulatively."""
    failures_by_state: list[FailuresByState]
    """The model against the records; empty without `interval`."""
    policy: LongRunPolicy | None
    """The best policy that replaces only at inspections; null without `costs` and `interval`."""
    assessments: list[FitAssessment]
    """One for each of `assess`."""
    backtest: FitBacktest | None
    """Null if none was asked for, or no fold could be fitted."""
    beaten_by: FitWinner | None = None
    """A simpler rule that clearly beats `policy` in a backtest, asked for or not. The policy then
    goes in force only with `force`."""
    intervals: list[FitInterval] | None = None
    """One row for each of `interval_multiples`, and a last that never inspects."""
    best_interval: float | None = None
    """That of the cheapest row; null if it is best not to inspect, or none were compared."""

    def table(self) -> Table:
        """The assessments if there are any, else the policy, else the parameters."""
        if self.assessments:
            return assessments_table(self.assessments)
        if self.policy and self.bands:
            edges = [None, *self.bands.edges, None]
            banded = self.bands.signal or "score"
            headers = [
                "state",
                "banded_on",
                "from",
                "below",
                "replace_from_age",
                "replace_until_age",
            ]
            windows: list[list[Cell]] = [
                [w.state, banded, *edges[w.state : w.state + 2], w.from_age, w.until_age]
                for w in self.policy.replacement_windows
            ]
            return Table(headers, windows)
        if isinstance(self.hazard, TableHazard):
            steps = zip(self.hazard.ages, self.hazard.heights, strict=True)
            return Table(["age", "cumulative_hazard"], list(steps))
        estimates: list[list[Cell]] = [[name, None, *rest] for name, *rest in self.parameters()]
        for name, value in self.coefficients.items():
            estimates.append(
                ["coefficient", name, value, self.standard_errors.coefficients.get(name)]
            )
        return Table(["parameter", "signal", "estimate", "standard_error"], estimates)

    def parameters(self) -> list[tuple[str, float, float | None]]:
        """Each parameter of the hazards, named by its path, with its standard error."""
        errors = dict(self.standard_errors)
        for name, mode in (self.modes or {}).items():
            errors |= {f"modes.{name}.{field}": error for field, error in mode.standard_errors}
        found = parameters_of(self.hazard.model_dump(exclude={"ages", "heights"}))
        if self.repair_hazard:
            found |= parameters_of({"repair_hazard": self.repair_hazard.model_dump()})
        return [(name, value, errors.get(name)) for name, value in found.items()]

    def outcome(self) -> CostAndPolicy | None:
        """The policy's cost rate and replacement ages; None if the fit has no policy."""
        if self.policy is None:
            return None
        ages = {"replacement_age_by_state": self.policy.replacement_age_by_state}
        return CostAndPolicy("cost_rate", self.policy.cost_rate, ages)
