"""The same question about stored assets, whose policies give the models and the costs."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from app.core.fields import Input, Name, Positive, Probability, Tag
from app.solvers.errors import InvalidInput
from app.solvers.lifetime.stages import DiscountRate, Exposure
from app.solvers.load_sharing.definition import MOST_COMPONENTS, MOST_GROUPS, LoadSharingCosts
from app.solvers.schema import RecordsDefinition


class AssetGroup(Input):
    """Stored assets in parallel, which share one load."""

    name: Name | None = None
    """What the result calls it."""
    assets: Annotated[list[Tag], Field(min_length=1, max_length=MOST_COMPONENTS)] | None = None
    """Their tags."""
    parent: Tag | None = None
    """In place of `assets`: the machine whose parts they are."""
    required: Annotated[int, Field(ge=1)] = 1
    """How many must work for the group to run."""
    load: Positive | None = None
    """The total, in units of the load that one carried in the records. By default, one each."""
    load_exponent: Annotated[float, Field(ge=0, le=100)] = 1.5
    """A unit's hazard is multiplied by its load to this power. At 0 load does not matter."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.assets is None) == (self.parent is None):
            raise InvalidInput("Give either `assets` or `parent`.", "assets")
        return self


class LoadSharingOnRecords(RecordsDefinition):
    """Stored assets in place of `groups` and `interval`."""

    references = ("asset_groups",)

    asset_groups: Annotated[list[AssetGroup], Field(min_length=1, max_length=MOST_GROUPS)]
    """The system runs while every group does. Their policies must share one interval."""
    horizon: Positive
    """The length of the plan, in the assets' unit of age."""
    costs: LoadSharingCosts = LoadSharingCosts()
    min_reliability: Probability = 0.0
    """The floor: the least chance, in any one stage, of running through it with no repair."""
    reliability_basis: Literal["average", "worst"] = "average"
    """Whether a stage's reliability is the `average` over its ages and states, or the `worst`."""
    exposure: Exposure = "start"
    discount_rate: DiscountRate = 0.0
