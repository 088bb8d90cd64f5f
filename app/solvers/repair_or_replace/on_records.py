"""The same question about a stored asset, whose policy gives the model and the costs."""

from typing import Annotated

from pydantic import Field

from app.core.fields import Input, NonNegative, Positive, Tag
from app.solvers.repair_or_replace.definition import (
    Action,
    Information,
    RepairEffect,
    RepairHazard,
    RepairQuote,
)
from app.solvers.schema import RecordsDefinition


class AssetRepairCosts(Input):
    """Each cost that is given takes the place of what the asset's policy implies."""

    replacement: NonNegative | None = None
    """Replacing a working unit."""
    repair: NonNegative | None = None
    """The mean quote for a repair. It is needed unless the policy has a repair's cost."""
    breakdown: NonNegative | None = None
    """The loss at a failure. By default, what the policy's failure costs beyond a replacement."""
    failure: NonNegative | None = None
    """The whole cost of a failure met by replacement."""


class RepairOrReplaceOnRecords(RecordsDefinition):
    """A stored asset in place of `hazard`, `costs` and `start`."""

    references = ("asset",)

    asset: Tag
    """The asset's tag."""
    hazard: RepairHazard | None = None
    """By default, the Weibull that is nearest to the lives under its policy's model."""
    costs: AssetRepairCosts = AssetRepairCosts()
    repair: RepairEffect = RepairEffect()
    quote: RepairQuote = RepairQuote()
    count_cap: Annotated[int, Field(ge=0, le=100)] = 10
    """Failures beyond this many change neither the failure rate nor the quote any further."""
    actions: Annotated[list[Action], Field(max_length=3)] | None = None
    """`repair` and `replace` answer a failure; `preventive` replaces a working unit."""
    information: Annotated[list[Information], Field(max_length=2)] | None = None
    """What a decision may use besides the number of failures."""
    horizon: Positive | None = None
    """The service time left from now. Leave it out to plan for ever."""
    discount_rate: NonNegative = 0.0
    """Continuous, per unit of time."""
