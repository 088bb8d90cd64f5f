"""What comes back: a limit, what it costs, how reliable it is, and how it compares with others."""

from typing import Literal

from app.core.fields import Output
from app.solvers.schema import CostAndPolicy, Result, Table


class LoadSharingCostParts(Output):
    """The expected cost, by what it pays for."""

    repair: float
    """Minimal repairs of failures."""
    replacement: float
    """Planned replacements."""
    downtime: float
    """Stopping the system for replacements."""


class LoadSharingStage(Output):
    """One stage, with the inspection that ends it. The last stage has no inspection."""

    stage: int
    """Counted from 1."""
    start_time: float
    """When the stage begins."""
    end_time: float
    """When it ends."""
    reliability: float
    """The chance of running through this stage with no repair, on the definition's basis."""
    unreliability: float
    """`1 - reliability`, accurate also when it is tiny."""
    expected_cost: float
    """Repairs during it, and replacements and downtime at its end, discounted to time 0."""
    expected_failures: float
    """Failures of components during the stage."""
    expected_replacements: float
    """Components replaced at its end."""
    downtime_probability: float
    """The chance that the system must stop for those replacements."""


class ComponentReplacementAges(Output):
    """The limit as ages, for one entry of a group's `components`."""

    group: int
    """Its group's place in `groups`, from 0."""
    component: int
    """Its place in that group's `components`, from 0."""
    name: str
    """Its name, or words for its place if it has none."""
    replaces: Literal["older", "younger"]
    """Which components go: those at or past a cut-off age or, below shape 1, at or under it."""
    cut_off_ages: list[float | None]
    """For each state, the limit as one of the ages that an inspection can find, read as `replaces`
    says; null if none of them is replaced."""


class LoadSharingLimit(Output):
    """One limit's cost and reliability."""

    control_limit: float | None
    """A hazard. 0 replaces every component at every inspection, and null never replaces."""
    expected_cost: float
    """Over the horizon, discounted."""
    standard_error: float | None
    """Of `expected_cost`; null if it is exact."""
    reliability: float
    """The chance of running through the weakest stage with no repair. It is a figure for one
    interval, not for the horizon."""
    unreliability: float
    """`1 - reliability`, accurate also when it is tiny."""
    reliability_standard_error: float | None
    """Of `reliability` and `unreliability`; null if they are exact."""


class IgnoringDependence(LoadSharingLimit):
    """The limit that a model of independent components would choose, and what it truly gives."""

    claimed_cost: float
    """The expected cost by that model."""
    claimed_reliability: float
    """The reliability by that model."""
    feasible: bool
    """Whether the true reliability meets the floor."""


class LoadSharingEvaluateResult(LoadSharingLimit, Result):
    """A limit's cost and reliability, stage by stage."""

    feasible: bool
    """Whether the floor is met; if simulated, by two standard errors."""
    exact: bool
    """False if simulated."""
    cost_parts: LoadSharingCostParts
    weakest_stage: int
    """The least reliable stage, counted from 1; the first of equals."""
    weakest_group: int
    """The least reliable group in that stage, as its place in `groups`, from 0."""
    schedule: list[LoadSharingStage]
    """A row a stage."""
    replacement_ages: list[ComponentReplacementAges]
    """For each component and state, the age from which an inspection replaces it."""

    def table(self) -> Table:
        """Lay out a row for each stage."""
        columns = [name for name in LoadSharingStage.model_fields if name != "start_time"]
        return Table(columns, [[getattr(row, name) for name in columns] for row in self.schedule])

    def outcome(self) -> CostAndPolicy:
        """Give the expected cost and the control limit."""
        return CostAndPolicy(
            "expected_cost", self.expected_cost, {"control_limit": [self.control_limit]}
        )


class LoadSharingSearchResult(LoadSharingEvaluateResult):
    """The cheapest limit that meets the floor or, if none does, the most reliable."""

    unconstrained: LoadSharingLimit
    """The best limit with no floor. The difference in cost is what the floor costs."""
    frontier: list[LoadSharingLimit]
    """The limits that no other beats on both cost and reliability, cheapest first."""
    ignoring_dependence: IgnoringDependence
    limits_tried: int
    """How many limits were priced."""
