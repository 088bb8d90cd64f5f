"""What each method returns."""

from collections.abc import Sequence
from itertools import product
from typing import Literal

from app.core.fields import Output
from app.solvers.repair_or_replace.forms import PolicyForm, nth_failure_form
from app.solvers.repair_or_replace.policy import RepairPolicy
from app.solvers.schema import Cell, CostAndPolicy, Quantiles, Result, Table

PolicyName = Literal[
    "optimal",
    "no_quote",
    "no_preventive",
    "age_limit",
    "repair_and_preventive",
    "age_replacement",
    "always_repair",
    "always_replace",
    "quote_and_count",
    "n_policy",
    "coin",
    "block_replace",
    "block_repair",
    "stationary",
    "ignore_count",
]


class _Priced(Output):
    cost_rate: float | None = None
    """With no horizon: the cost per unit of time; null if it grows without bound. With a discount,
    the steady payment that is worth as much as the costs from a new unit on."""
    expected_cost: float | None = None
    """With a horizon or a discount: the total, discounted to now."""

    @property
    def cost(self) -> float | None:
        """The figure that is minimised."""
        return self.cost_rate if self.expected_cost is None else self.expected_cost

    def _outcome(self, **policy: float | None) -> CostAndPolicy:
        return CostAndPolicy(
            "cost_rate" if self.expected_cost is None else "expected_cost",
            self.cost,
            {name: [value] for name, value in policy.items()},
        )


class _Solved(_Priced):
    form: PolicyForm
    preventive_age: float | None = None
    """The virtual age at which to replace the unit if it does not fail first; null for never."""
    replace_at_failure: int | None = None
    """In form 29, the failure at which to replace: 1 is the first, and null is never."""
    error_estimate: float = 0.0
    """The estimated relative error of the cost."""


class RepairOrReplaceDpResult(_Solved, Result):
    """The best policy, and its cost from the unit in service on."""

    policy: RepairPolicy

    def table(self) -> Table:
        """Lay out a row for each entry of the policy's tables."""
        rows: list[list[Cell]] = []
        for name, table in self.policy.tables().items():
            axes: list[Sequence[Cell] | None] = [table.failures, table.time_left, table.age]
            places = product(*(axis or [None] for axis in axes))
            values = (value for sheet in table.values for curve in sheet for value in curve)
            rows += [
                [name, *place, table.age_at, value]
                for place, value in zip(places, values, strict=True)
            ]
        if self.form == nth_failure_form():
            rows.append(["replace_at_failure", None, None, None, None, self.replace_at_failure])
        columns = ["limit", "failures", "time_left", "age", "age_at", "value"]
        return Table(columns, rows) if rows else super().table()

    def outcome(self) -> CostAndPolicy:
        """Give the cost, with the failure or the age at which to replace."""
        if self.form == nth_failure_form():
            return self._outcome(replace_at_failure=self.replace_at_failure)
        if self.policy.preventive_age:
            return self._outcome(preventive_age=self.preventive_age)
        return self._outcome()


class RepairOrReplaceDecideResult(Result):
    """What to do about the failure at hand."""

    action: Literal["repair", "replace"]
    """The cheaper answer, counting all that follows from it."""
    repair_limit: float | None
    """The highest quote worth paying. Negative: not even a free repair pays. Null: no quote would
    change the action."""
    saving: float | None
    """What the action saves over the other: the distance between the quote and the limit."""
    quote: float
    """The quote that was judged."""
    expected_cost: float | None
    """With a horizon or a discount: the total from now on, this failure included."""
    cost_rate: float | None
    """With no horizon: the best policy's cost per unit of time."""
    form: PolicyForm
    error_estimate: float | None
    """The estimated relative error of the limit and the costs. A look-up has neither this nor
    the costs."""

    def table(self) -> Table:
        """Lay out the verdict as one row."""
        row = [self.action, self.quote, self.repair_limit, self.saving]
        return Table(["action", "quote", "repair_limit", "saving"], [row])

    def outcome(self) -> CostAndPolicy:
        """Give the cost and the repair limit."""
        priced = _Priced(cost_rate=self.cost_rate, expected_cost=self.expected_cost)
        return priced._outcome(repair_limit=self.repair_limit)


class RepairActionFigures(Output):
    """One figure for each action."""

    repair: float
    """Failures met by a repair."""
    replace: float
    """Failures met by a replacement."""
    preventive: float
    """Replacements of a working unit."""


class RepairOrReplaceSimulateResult(_Priced, Result):
    """What a policy cost in simulated service."""

    standard_error: float
    """Of `expected_cost`, or of `cost_rate` where that is null."""
    cost_quantiles: Quantiles
    """Of one sample's total cost, or of its cost rate where `expected_cost` is null."""
    cost_parts: RepairActionFigures
    """The mean cost by action, breakdown losses included."""
    counts: RepairActionFigures
    """The mean number of each action in a sample."""
    samples: int
    """How many samples were run."""
    period: float
    """The time that one sample covers."""

    def table(self) -> Table:
        """Lay out the count and the cost of each action."""
        counts, parts = self.counts.model_dump(), self.cost_parts.model_dump()
        return Table(["action", "count", "cost"], [[n, counts[n], parts[n]] for n in counts])

    def outcome(self) -> CostAndPolicy:
        """Give the simulated mean cost."""
        return self._outcome()


class ComparedRepairPolicy(_Solved):
    """The best policy of one restricted kind, for a new unit."""

    description: str = ""
    """The kind of policy, in words."""
    excess: float | None = None
    """Its cost over the optimal one, less 1; null if that is infinite."""
    repair_probability: float | None = None
    """For `coin`: the share of failures that are repaired."""
    period: float | None = None
    """For the block policies: the time between replacements by the calendar; null for never."""
    standard_error: float | None = None
    """Of the cost, where it is simulated."""


class RepairOrReplaceCompareResult(Result):
    """What simpler policies cost beside the best one."""

    policies: dict[PolicyName, ComparedRepairPolicy]
    """A row that needs an action or information that the definition lacks is left out."""
    findings: list[str]
    """What the quote, the age, each action and the horizon are worth, a sentence each."""

    def table(self) -> Table:
        """Lay out a row for each policy."""
        columns = ["cost_rate", "expected_cost", "excess", "preventive_age", "replace_at_failure"]
        columns += ["repair_probability", "period"]
        rows = [
            [name, row.form.number, *(getattr(row, column) for column in columns)]
            for name, row in self.policies.items()
        ]
        return Table(["policy", "form", *columns], rows)

    def outcome(self) -> CostAndPolicy:
        """Give the best policy's cost and preventive age."""
        best = self.policies["optimal"]
        return best._outcome(preventive_age=best.preventive_age)
