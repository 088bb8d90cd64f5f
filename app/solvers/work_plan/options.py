"""The options of each method."""

from typing import Annotated

from pydantic import Field

from app.core.fields import Input


class WorkPlanOptimiseOptions(Input):
    """When the search stops."""

    gap: Annotated[float, Field(ge=0, lt=1)] | None = None
    """Stop when the cost is within this share of the lower bound; 0 asks for proof. If it is left
    out it is 0.02, and a plan with over 5,000 jobs to choose from is not handed to HiGHS."""
    node_budget: Annotated[int, Field(ge=0, le=1_000_000)] = 1000
    """The most nodes that HiGHS may search. With 0 it is not used."""
