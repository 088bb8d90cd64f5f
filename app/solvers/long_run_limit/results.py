"""The long-run policy and its cost."""

from typing import Literal

from app.core.fields import Output
from app.solvers.long_run_limit.definition import ReplaceAt
from app.solvers.schema import CostAndPolicy, Result, Table


class ReplacementWindow(Output):
    """Ages at which a unit last seen in one state is replaced."""

    state: int
    """The condition state, counted from 0."""
    from_age: float
    """The first such age."""
    until_age: float | None
    """The age from which a unit in this state is kept again; null if there is none."""


class LongRunPolicy(Output):
    """When to replace, and what that costs."""

    cost_rate: float
    """The long-run cost per unit of time."""
    cycle_length: float | None
    """The mean time from one new unit to the next, with any downtime; null if it has no end."""
    failure_probability: float | None
    """The chance that a life ends in failure; null with `costs.repair`, where none does."""
    failure_probability_by_mode: dict[str, float] | None = None
    """That chance by failure mode; null if the hazard has no modes."""
    failures_per_cycle: float | None
    """The expected failures of one unit; null if it is repaired for ever."""
    run_to_failure: bool
    """True if no planned replacement pays."""
    replace_at: ReplaceAt
    replacement_age_by_state: list[float | None]
    """The first age at which a unit in each state is replaced; null for never."""
    replacement_windows: list[ReplacementWindow]
    """The whole policy table: replace inside these windows, and otherwise continue."""


class CostAtAge(Output):
    """Replacing at one age, whatever the condition."""

    age: float
    """The replacement age."""
    cost_rate: float
    """Its long-run cost per unit of time."""


class CostAtLimit(Output):
    """Replacing at one hazard."""

    control_limit: float
    """The hazard at which a unit is replaced."""
    cost_rate: float
    """Its long-run cost per unit of time."""


class LongRunLimitExactResult(LongRunPolicy, Result):
    """The policy with the least long-run cost per unit of time."""

    control_limit: float | None
    """Replace as soon as the hazard reaches this. Null if the policy is not of that form."""
    solved_by: Literal["fixed_point", "backward_induction"]
    """`fixed_point` needs one hazard that never falls, and replacement at any time."""
    run_to_failure_cost_rate: float | None
    """The cost rate with no planned replacement; null if it grows without bound."""
    saving: float | None
    """The share that the policy saves against running to failure, by the `objective`."""
    discounted_cost: float | None = None
    """The present cost for ever, from a new unit already paid for; null with no `discount_rate`."""
    availability: float | None = None
    """The running time over `cycle_length`; null without `downtime`."""
    cost_by_age: list[CostAtAge]
    """For a chart: the cost of replacing by age alone."""
    cost_by_limit: list[CostAtLimit]
    """For a chart: the cost of other limits. Empty unless the fixed point ran on several states."""

    def table(self) -> Table:
        """One row a window, and an empty one for a state that is never replaced."""
        rows: list[list[float | None]] = []
        for state in range(len(self.replacement_age_by_state)):
            windows = [each for each in self.replacement_windows if each.state == state]
            rows += [[state, w.from_age, w.until_age] for w in windows] or [[state, None, None]]
        return Table(["state", "replace_from_age", "replace_until_age"], rows)

    def outcome(self) -> CostAndPolicy:
        """The cost rate, with the limit and each state's first replacement age."""
        policy = {
            "control_limit": [self.control_limit],
            "replacement_age_by_state": self.replacement_age_by_state,
        }
        return CostAndPolicy("cost_rate", self.cost_rate, policy)
