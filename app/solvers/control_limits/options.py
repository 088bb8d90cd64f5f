"""What a user may set for each method."""

from typing import Annotated

from pydantic import Field

from app.solvers.control_limits.definition import MOST_STAGES
from app.solvers.schema import Input, Seed

SHORT_HORIZON = 100  # Up to this many stages, searches are thorough without being asked.
DEFAULT_NODE_BUDGET = 1000


class ControlLimitsDpOptions(Input):
    """Backward induction, sweeps over the limits, then branch and bound."""

    node_budget: Annotated[int, Field(ge=0, le=100_000_000)] | None = None
    """The most nodes that branch and bound opens: by default 1,000, or 0 above 100 stages."""

    def nodes_for(self, stages: int) -> int:
        if self.node_budget is not None:
            return self.node_budget
        return DEFAULT_NODE_BUDGET if stages <= SHORT_HORIZON else 0


class ControlLimitsEvaluateOptions(Input):
    """Limits to price."""

    control_limits: Annotated[
        list[Annotated[float, Field(ge=0)] | None], Field(max_length=MOST_STAGES)
    ]
    """One hazard an inspection, so one fewer than the stages: 0 is always replace, null never."""
    samples: Annotated[int, Field(ge=100, le=1_000_000)] = 10_000
    """How many times the horizon is simulated for `cost_quantiles`."""
    seed: Seed = 0
