"""Assets and their types as users post and read them."""

from typing import Annotated

from pydantic import Field

from app.core.fields import Input, Number, Output, Positive, Tag
from app.files.records import FileDescription
from app.history.settings import AgeSource, Span, TypeSettings, ValidRange
from app.store.assets import AgesBy


class AssetCosts(Input):
    """An asset's own costs. Each takes the place of the same cost in its type's policy."""

    replacement: Positive | None = None
    """A planned replacement."""
    failure: Positive | None = None
    """The whole cost of a failure that ends the unit's life."""
    repair: Positive | None = None
    """A failure after which the same unit runs on."""


class AssetDetails(Input):
    """What the register says of an asset."""

    site: Tag | None = None
    """Where it is."""
    parent: Tag | None = None
    """The machine that it is part of. Parts of one machine share its stops and set-ups."""
    description: Annotated[str, Field(max_length=2000, pattern=r"^[^\x00]*$")] | None = None
    """What it is."""
    attributes: Annotated[dict[Tag, Number | Tag], Field(max_length=200)] | None = None
    """Such as its model or its duty. They serve as static signals."""
    costs: AssetCosts | None = None
    """Where they differ from those of its type's policy, it gets limits of its own."""


class AssetRequest(AssetDetails):
    """An asset to make."""

    asset: Tag
    """The asset's tag: any text."""
    asset_type: Tag | None = None
    """Its type. An unknown one is created."""


class AssetEdit(AssetRequest):
    """Only the fields that are given change. Null clears one."""

    new_tag: Tag | None = None
    """A tag to take its place. The records stay with the asset."""


class Asset(Output):
    """A position that holds one unit at a time."""

    asset: str
    """Its tag."""
    asset_type: str | None
    """Its type."""
    signals: list[str]
    """Those of which it has a reading."""
    site: str | None
    """Where it is."""
    parent: str | None
    """The machine that it is part of."""
    description: str | None
    """What it is."""
    attributes: dict[str, float | str]
    """Such as its model or its duty."""
    costs: AssetCosts | None
    """Its own, if it has any."""


class RegisterReceipt(Output):
    """What became of an asset register."""

    import_id: str | None = None
    """The import, which `DELETE /v1/imports/{id}` undoes. Null on a dry run."""
    new_assets: int
    """How many assets were unknown, and so created."""
    changed_assets: int
    """How many others it says something new of."""
    machines: int
    """The rows that named a machine, and so described its parts."""
    skipped: int
    """The rows that were passed over."""
    warnings: list[str]
    """What to check."""
    dry_run: bool
    """If true, nothing was stored."""
    file: FileDescription | None
    """How the file was read. Only on a dry run."""
    profiles: list[str] = Field(default_factory=list)
    """The saved profiles for files with these headers."""


class AssetTypeRequest(TypeSettings):
    """A type, and the settings to give it."""

    name: Tag
    """The type's name."""


class SuggestedCost(Output):
    """What one sort of stop has cost, by the `cost` of its events."""

    mean: float
    """The cost to give a fit."""
    low: float
    """The cheapest stop."""
    high: float
    """The dearest."""
    stops: int
    """How many have a cost."""


class SuggestedCosts(Output):
    """A fit's costs as the records show them. Lost production counts only if `cost` includes it."""

    replacement: SuggestedCost | None = None
    """A planned replacement."""
    failure: SuggestedCost | None = None
    """A failure that ended the unit's life."""
    repair: SuggestedCost | None = None
    """A failure after which the unit ran on."""


class AssetType(Output):
    """Assets that share a model."""

    name: str
    """The type's name."""
    age_unit: str | None
    """The unit of its ages."""
    age_source: AgeSource
    """Where it was told to take its ages from."""
    ages_by: AgesBy
    """How its units age, in every fit and every decision."""
    ages_by_reason: str
    """Why."""
    meter_signal: str | None
    """The signal that is its meter."""
    merge_within: Span
    """A failure and a replacement this close are one `failed_replaced`."""
    static_signals: list[str]
    """Signals that never grow old."""
    max_silence: Span | None
    """How long a meter may go unread. Null is five times its usual spacing."""
    valid_ranges: list[ValidRange]
    """The values that signals can have."""
    refit_every: Span
    """How often its policy is fitted again. 0 is never."""
    accept_proposals: bool
    """Whether a refit that is proposed goes in force at once."""
    assets: int
    """How many assets are of this type."""
    signals: list[str]
    """Those of which any has a reading, and those that their attributes give."""
    lives: int
    """The units whose start is on record, those still running too, and the lives with no dates."""
    failures: int
    """The failures on record, repaired ones too."""
    suggested_costs: SuggestedCosts
    """The costs that its events suggest for a fit."""
