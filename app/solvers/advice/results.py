"""The contest, its winner, and how far to trust it."""

from typing import Literal

from app.core.fields import AgeUnit, Output
from app.solvers.hazard_fit.definition import FitTaken
from app.solvers.hazard_fit.results import (
    FailuresByAge,
    FitAssessment,
    FitBacktest,
    FitCounts,
    assessments_table,
)
from app.solvers.lifetime.condition import Condition
from app.solvers.lifetime.hazards import AnyHazard
from app.solvers.lifetime.weibull import Hazard
from app.solvers.long_run_limit.results import LongRunPolicy
from app.solvers.model import Grading
from app.solvers.schema import Cell, CostAndPolicy, Result, Table

Trust = Literal["high", "moderate", "low"]


class CostRateInterval(Output):
    """The true cost rate lies in this range nine times in ten."""

    low: float
    """The lower end."""
    high: float
    """The upper end."""


class Candidate(Output):
    """One way to decide replacements, priced on lives that did not choose it."""

    rule: str
    """In plain words."""
    cost_rate: float
    """The long-run cost per unit of time."""
    cost_rate_interval: CostRateInterval
    failures_per_cycle: float
    """The failures of one unit, on average."""
    note: str | None
    """Why it did not win though it looks cheaper, or what its figures assume."""


class SelectedPolicy(LongRunPolicy):
    """The rule that won. Its states are those of its entry in `rules`."""

    candidate: str
    """Its name among `candidates`."""
    rule: str
    """In plain words."""
    cost_rate_interval: CostRateInterval


class SignalFinding(Output):
    """What one signal has to say."""

    signal: str
    """Its name."""
    matters: bool
    """Whether the records show that it bears on failures."""
    finding: str
    """How, or why not."""


class CandidateRule(Output):
    """A candidate as data: its model, and when it replaces."""

    hazard: AnyHazard
    """The hazard of a unit whose log risk is 0."""
    repair_hazard: Hazard | None = None
    """That of its minor repairs, if they are priced beside failures."""
    condition: Condition | None
    """The states and their moves; null if there is no interval."""
    grading: Grading
    replace_at: Literal["any_time", "inspections"]
    """Whether an age limit waits for an inspection."""
    replacement_age_by_state: list[float | None]
    """The age from which a unit in each state is replaced; null for never."""


class HazardFitSelectResult(Result):
    """The best rule that the records support, beside its rivals."""

    trust: Trust
    """How far the records can carry the advice."""
    verdict: str
    """The same in words, with what would help."""
    policy: SelectedPolicy
    saving: float | None
    """The share of `current_practice`'s cost that `policy` saves; null if that is 0."""
    candidates: dict[str, Candidate]
    """`run_to_failure`, `fixed_age`, `current_practice` and, where signals can be used, `alarm` and
    `condition`. Each of `alarms` is `alarm_1`, `alarm_2` and so on."""
    signals: list[SignalFinding]
    """Each that was considered; those that matter come first."""
    taken: FitTaken
    counts: FitCounts
    age_unit: AgeUnit
    interval: float | None
    """The age between inspections; null if none was given and no signal is read."""
    hazard: AnyHazard
    """With `condition`, the model that another job takes as its `fit`."""
    condition: Condition | None
    """The states and their moves; null if there is no interval."""
    exposure: Literal["start"] = "start"
    """The state last seen prices an interval."""
    model: str
    """The entry of `rules` whose model that is."""
    failures_by_age: list[FailuresByAge]
    """For a chart: the model against the records, cumulatively."""
    assessments: list[FitAssessment]
    """One for each of `assess`, by `policy`."""
    backtest: FitBacktest | None
    """Null if none was asked for. Its `condition` is `policy`, learnt again for each fold."""
    rules: dict[str, CandidateRule]
    """The candidates that can be put in force."""

    def table(self) -> Table:
        """The assessments if there are any, else the contest."""
        if self.assessments:
            return assessments_table(self.assessments)
        rows: list[list[Cell]] = []
        for name, each in self.candidates.items():
            low, high = each.cost_rate_interval.low, each.cost_rate_interval.high
            rows.append([name, name == self.policy.candidate, each.cost_rate, low, high, each.rule])
        return Table(["candidate", "wins", "cost_rate", "low", "high", "rule"], rows)

    def outcome(self) -> CostAndPolicy:
        """The winner's cost rate and replacement ages."""
        ages = {"replacement_age_by_state": self.policy.replacement_age_by_state}
        return CostAndPolicy("cost_rate", self.policy.cost_rate, ages)
