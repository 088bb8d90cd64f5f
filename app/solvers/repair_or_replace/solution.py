"""What a solver is asked and what it finds, in the units of `model.RepairModel`."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from app.core.arrays import Floats, Integers
from app.core.progress import Progress
from app.solvers.repair_or_replace.model import NEW, RepairModel, State


@dataclass(frozen=True)
class RepairCase:
    """A model to solve, how exactly, and for which unit."""

    model: RepairModel
    tolerance: float
    horizon: float | None = None
    state: State = NEW
    """The state whose value and planned age are wanted."""
    for_limit: bool = False
    """Whether a repair limit will be read from that value, so that its error counts as such."""
    progress: Progress = field(default_factory=Progress)

    def relative_value_size(self, relative_value: float, total: float) -> float:
        """What an error in the state's relative value is measured against, given its total cost."""
        if not self.for_limit:
            return total
        limit = self.model.failure - self.model.breakdown - relative_value
        return max(abs(limit), self.model.replacement, self.model.repair)


@dataclass(frozen=True)
class RestartChart:
    """The solution at each restart, by `[failures, time left, age]`."""

    failures: Integers
    times_left: Floats | None
    ages: Floats | None
    relative_values: Floats
    """The cost to come, less that of a new unit."""
    planned: Floats
    """The age of preventive replacement; infinite for never."""
    oldest_failure: float = math.inf
    """The age beyond which failures are too rare to list."""


@dataclass(frozen=True)
class Solution:
    """The best policy's cost, and what it does with the unit in question."""

    cost: float
    """For a new unit: the total to the horizon, or with none the cost rate."""
    relative_value: float = 0.0
    """The cost to come from the state in question, less that of a new unit."""
    planned: float = math.inf
    """That state's age of preventive replacement."""
    replace_at_failure: int | None = None
    mean_quote: float | None = None
    """Where age is unseen: the mean quote at the failure that leads to the state in question."""
    error: float = 0.0
    age_converged: bool = True
    cut_short: bool = False
    chart: Callable[[], RestartChart] | None = None
    """None if the policy is to repair for ever, or has nothing to choose."""
