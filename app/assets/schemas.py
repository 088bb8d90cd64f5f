"""Assets and their types as users post and read them."""

from datetime import timedelta

from app.core.fields import Input, Output, Tag
from app.history.settings import AgeSource, TypeSettings, ValidRange
from app.store.assets import AgesBy


class AssetRequest(Input):
    """An asset to make."""

    asset: Tag
    """The asset's tag: any text."""
    asset_type: Tag | None = None
    """Its type. An unknown one is created."""


class AssetEdit(AssetRequest):
    """Only the fields that are given change."""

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


class AssetTypeRequest(TypeSettings):
    """A type, and the settings to give it."""

    name: Tag
    """The type's name."""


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
    merge_within: timedelta
    """A failure and a replacement this close are one `failed_replaced`."""
    static_signals: list[str]
    """Signals that never grow old."""
    max_silence: timedelta | None
    """How long a meter may go unread. Null is five times its usual spacing."""
    valid_ranges: list[ValidRange]
    """The values that signals can have."""
    assets: int
    """How many assets are of this type."""
    signals: list[str]
    """Those of which any has a reading."""
    lives: int
    """The units whose start is on record, those still running too."""
    failures: int
    """The failures on record, repaired ones too."""
