"""What a user gets back: limits, their schedule, and what they save."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from app.core.arrays import Floats
from app.core.fields import Output
from app.solvers.schema import Cell, CostAndPolicy, Quantiles, Result, Table

TIED = 1e-11  # Hazards this close, relatively, are one hazard: no limit separates them.


def highest_kept(limit: ArrayLike) -> Floats:
    """A hazard that equals its limit but for rounding is not over it.

    The allowance is less than the half of `TIED` that lies between a reported limit and a hazard.
    """
    with np.errstate(over="ignore"):
        return np.asarray(np.asarray(limit, dtype=float) * (1 + TIED / 4))


class ControlLimitsStage(Output):
    """A stretch of running."""

    time: float
    """When it ends."""
    expected_failures: float
    """Failures during it."""
    expected_cost: float
    """Those failures and any replacement at its end, discounted to time 0."""


class ControlLimitsInspection(ControlLimitsStage):
    """An inspection, with the stage that leads up to it."""

    control_limit: float | None
    """Replace the unit if its hazard is above this: 0 is always, and null never."""
    replacement_probability: float
    """The chance of a planned replacement here."""
    cut_off_ages: list[float | None] | None
    """The limit as an age for each state, read as `replaces` says; null if none is replaced. The
    whole list is null if `replaces` is `by_hazard`."""


class ControlLimitsCostParts(Output):
    """The expected cost, by the entry of `costs` that gives rise to it."""

    replacement: float
    """Planned replacements."""
    repair: float
    """Minimal repairs."""
    failure: float
    """Failures that end a life."""


class SimplerPolicy(Output):
    """Another way to run the unit, and what the plan saves against it."""

    expected_cost: float
    """Its cost over the horizon."""
    saving: float
    """That cost less the plan's; negative if it is cheaper than the plan."""
    saving_share: float | None
    """The saving as a share of its cost; null if it costs nothing."""
    search: Literal["exact", "best found"]
    """Whether every policy of its form was tried."""


class FixedAgePolicy(SimplerPolicy):
    """Replace at the first inspection at or past one age, whatever the state."""

    age: float | None
    """That age; null if never replacing is best."""


class SingleLimitPolicy(SimplerPolicy):
    """Hold every inspection to the same limit."""

    control_limit: float | None
    """That limit; null if never replacing is best."""


class ControlLimitsSavings(Output):
    """The plan against simpler policies."""

    never_replace: SimplerPolicy
    fixed_age: FixedAgePolicy
    single_limit: SingleLimitPolicy


class ReplaceToday(Output):
    """Replacing the used unit at time 0, which is not an inspection and so not in the plan."""

    cheaper: bool
    """Whether that costs less than the plan."""
    expected_cost: float
    """The replacement, and the whole horizon from a new unit."""
    saving: float
    """The plan's cost less that; negative if keeping the unit is cheaper."""
    control_limits: list[float | None]
    """The limits to follow after it."""


class ControlLimitsPlan(Result):
    """Limits for each inspection, and what follows from them."""

    expected_cost: float
    """Of following the limits to the horizon, discounted to time 0."""
    cost_parts: ControlLimitsCostParts
    lower_bound: float
    """The cost of the best policy of any form."""
    gap: float | None
    """`expected_cost / lower_bound - 1`; null if only the bound is 0."""
    optimal: bool
    """True only if it is proven that no other limits are cheaper. The gap may still be positive."""
    control_limits: list[float | None]
    """One an inspection. Replace the unit if its hazard is above it: 0 is always, null never."""
    replaces: Literal["older", "younger", "by_hazard"]
    """Which units go: those at or past a cut-off age or, if the hazard falls, those at or under it.
    If it both rises and falls, no one age divides them, and only the limit does."""
    schedule: list[ControlLimitsInspection]
    """One entry an inspection."""
    last_stage: ControlLimitsStage
    """From the last inspection to the horizon, where nothing is decided."""
    savings: ControlLimitsSavings
    replace_today: ReplaceToday | None
    """Null if the unit in service is new."""

    def table(self) -> Table:
        """The schedule: one row an inspection, and one for the last stage."""
        states = len(self.schedule[0].cut_off_ages or []) if self.schedule else 0
        side = "from" if self.replaces == "older" else "up_to"
        columns = ["time", "control_limit", *(f"state_{n}_{side}_age" for n in range(states))]
        columns += ["replacement_probability", "expected_failures", "expected_cost"]
        rows: list[list[Cell]] = [
            [row.time, row.control_limit, *(row.cut_off_ages or []), row.replacement_probability]
            for row in self.schedule
        ]
        rows.append([self.last_stage.time, *[None] * (states + 2)])
        for cells, stage in zip(rows, [*self.schedule, self.last_stage], strict=True):
            cells += [stage.expected_failures, stage.expected_cost]
        return Table(columns, rows)

    def outcome(self) -> CostAndPolicy:
        """The expected cost, with the limits."""
        return CostAndPolicy(
            "expected_cost", self.expected_cost, {"control_limits": self.control_limits}
        )


class ControlLimitsDpResult(ControlLimitsPlan):
    """The best limits, with the best policy of any form."""

    best_policy: list[list[float | None]] | None
    """The policy that costs `lower_bound`, as a cut-off age for each inspection and state. Null if
    `replaces` is `by_hazard`."""
    stopped_by: Literal["bound_reached", "search_complete", "node_budget", "time_limit"]
    """Why the search ended. The first two prove the limits optimal."""
    nodes: int
    """How many nodes branch and bound opened."""


class ControlLimitsGaResult(ControlLimitsPlan):
    """The best limits that the genetic algorithm found."""

    best_cost_by_generation: list[float]
    """The least cost in the first population, and after each generation."""


class ControlLimitsEvaluateResult(ControlLimitsPlan):
    """The cost and schedule of the given limits."""

    cost_quantiles: Quantiles
    """The spread of the cost, by simulation. `expected_cost` itself is exact."""
