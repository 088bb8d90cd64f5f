"""An asset type's settings, and how they say that age is counted."""

from collections.abc import Collection
from datetime import timedelta
from functools import lru_cache
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError
from sqlalchemy import Connection

from app.core.fields import Input, Name
from app.core.names import key
from app.core.time import DAY, to_microseconds
from app.store import assets
from app.store.clock import read_clock

AgeSource = Literal["auto", "calendar", "meter", "running_total"]

_CALENDAR_UNITS = {
    name: length
    for names, length in {
        "seconds second secs sec s": DAY / 86_400,
        "minutes minute mins min": DAY / 1440,
        "hours hour hrs hr h": DAY / 24,
        "days day d": DAY,
        "weeks week wk": 7 * DAY,
        "months month": 30.4375 * DAY,
        "years year yr y": 365.25 * DAY,
    }.items()
    for name in names.split()
}
_DURATION = TypeAdapter(timedelta)


def _duration(value: object) -> timedelta:
    try:
        length = None if isinstance(value, bool) else _DURATION.validate_python(value)
    except ValidationError:
        length = None
    if length is None or not timedelta(0) <= length <= timedelta(days=3660):
        raise ValueError("Give a duration of up to ten years, such as PT12H or P2D, or seconds.")
    return length


Duration = Annotated[
    timedelta, BeforeValidator(_duration, json_schema_input_type=timedelta | float)
]


class TypeSettings(Input):
    age_unit: Name | None = None
    """Such as `days`, `hours` or `cycles`. A policy needs it."""
    age_source: AgeSource = "auto"
    """`calendar` is the time since installation. `meter` is the `age` that records carry, and
    `running_total` is that less its value at installation. `auto` goes by the records."""
    merge_within: Duration = timedelta(days=1)
    """A failure and a replacement this close are one `failed_replaced`. ISO 8601, or seconds."""
    static_signals: Annotated[list[Name], Field(max_length=1000)] = Field(default_factory=list)
    """Signals that describe the position. They never grow old, and outlast a replacement."""
    max_silence: Duration | None = None
    """A meter that has not been read for this long makes the age unknown. By default, never."""


UNSET = TypeSettings()


def calendar_length(unit: str | None) -> float | None:
    """The microseconds in one of a unit of time. None for any other unit."""
    return _CALENDAR_UNITS.get(key(unit or ""))


def by_meter(settings: TypeSettings, carries_ages: bool) -> bool:
    """`carries_ages`: whether any record of the asset has an age above 0."""
    if settings.age_source != "auto":
        return settings.age_source != "calendar"
    return carries_ages or (
        settings.age_unit is not None and not calendar_length(settings.age_unit)
    )


@lru_cache(maxsize=1024)
def parse_settings(stored: str) -> TypeSettings:
    return TypeSettings.model_validate_json(stored)


def settings_of(connection: Connection, names: Collection[str]) -> dict[str, TypeSettings]:
    stored = assets.type_settings(connection, names) if names else {}
    return {name: parse_settings(text) for name, text in stored.items()}


def now(connection: Connection) -> int:
    """The plant's one clock, which is the database's, in microseconds."""
    return to_microseconds(read_clock(connection))
