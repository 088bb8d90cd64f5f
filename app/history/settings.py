"""An asset type's settings, and the units in which age is counted."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from datetime import timedelta
from functools import lru_cache
from typing import Annotated, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    TypeAdapter,
    ValidationError,
    WithJsonSchema,
    model_validator,
)
from sqlalchemy import Connection

from app.core.fields import Input, Name, Number, Tag
from app.core.names import ByName, key, name_key, names_differ
from app.core.time import DAY, HOUR, SECOND
from app.files.words import AGE_UNITS
from app.solvers.errors import InvalidInput
from app.store import assets
from app.store.assets import AgesBy

AgeSource = Literal["auto", "calendar", "meter", "running_total"]

_CALENDAR_UNITS = {
    name: length
    for names, length in {
        "seconds second secs sec s": SECOND,
        "minutes minute mins min": 60 * SECOND,
        "hours hour hrs hr h": HOUR,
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


def _in_days(length: timedelta) -> str:
    """As RFC 3339 writes it. Pydantic would count years, whose length a reader cannot know."""
    minutes, seconds = divmod(length.seconds + length.microseconds / 1e6, 60)
    clock = f"T{minutes // 60:g}H{minutes % 60:g}M{seconds:.6f}".rstrip("0").rstrip(".") + "S"
    clock = re.sub(r"(?<=T)0H(0M)?", "", re.sub(r"(?<=H)0M0S$|(?<=M)0S$", "", clock))
    days = f"{length.days}D" if length.days else ""
    return f"P{days}{clock.removesuffix('T')}" if length else "PT0S"


Span = Annotated[
    timedelta,
    PlainSerializer(_in_days, when_used="json"),
    WithJsonSchema({"type": "string", "format": "duration"}),
]
"""A duration in a reply."""
Duration = Annotated[
    timedelta, BeforeValidator(_duration, json_schema_input_type=timedelta | float)
]


class ValidRange(Input):
    """The values that a signal can have. Any other is set aside."""

    signal: Tag
    """The signal."""
    low: Number | None = None
    """Its least possible value."""
    high: Number | None = None
    """Its greatest possible value."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.low is not None and self.high is not None and self.low >= self.high:
            raise InvalidInput("Give a value above `low`.", "high")
        return self


class TypeSettings(Input):
    """How the units of an asset type age, and how its policy is kept up."""

    age_unit: Name | None = None
    """Such as `days`, `hours` or `cycles`. A policy needs it."""
    age_source: AgeSource = "auto"
    """`calendar` is the time since installation. `meter` is what the meter shows, and
    `running_total` is that less its value at installation. `auto` goes by the type's records."""
    meter_signal: Tag | None = None
    """A stored signal that is the meter. By default it is the `age` that readings carry."""
    merge_within: Duration = timedelta(days=1)
    """A failure and a replacement this close are one `failed_replaced`. ISO 8601, or seconds."""
    static_signals: Annotated[list[Name], Field(max_length=1000)] = Field(default_factory=list)
    """Signals that describe the position. They never grow old, and outlast a replacement."""
    max_silence: Duration | None = None
    """A meter that has not been read for this long makes the age unknown. By default, five
    times the usual spacing of its values."""
    valid_ranges: Annotated[list[ValidRange], Field(max_length=1000)] = Field(default_factory=list)
    """The values that signals can have. Wild jumps and error codes are set aside in any case."""
    refit_every: Duration = timedelta(days=30)
    """How often its policy is fitted again, if records have come. 0 is never."""
    accept_proposals: bool = False
    """Whether a refit that is proposed goes in force at once, with nobody accepting it."""

    def is_static(self, signal: str) -> bool:
        """Whether a signal, in any spelling, is one of `static_signals`."""
        return bool(self.static_signals) and name_key(signal) in map(name_key, self.static_signals)

    def is_meter(self, signal: str) -> bool:
        """Whether a signal, in any spelling, is the `meter_signal`."""
        return self.meter_signal is not None and not names_differ(self.meter_signal, signal)

    def valid_range(self, signal: str) -> tuple[float, float]:
        """The least and greatest value of a signal that is not set aside."""
        own = [each for each in self.valid_ranges if not names_differ(each.signal, signal)]
        low = max((each.low for each in own if each.low is not None), default=-math.inf)
        return low, min((each.high for each in own if each.high is not None), default=math.inf)


@dataclass(frozen=True)
class Ageing:
    """A type's settings, and how it has been settled that its units age."""

    settings: TypeSettings
    ages_by: AgesBy


UNSET = TypeSettings()


@lru_cache(maxsize=1024)
def calendar_length(unit: str | None) -> float | None:
    """The microseconds in one of a unit of time. None for any other unit."""
    return _CALENDAR_UNITS.get(key(unit or ""))


@lru_cache(maxsize=1024)
def same_unit(unit: str | None, other: str | None) -> bool:
    """Whether two names are of one unit, as `days`, `Days` and `d` are, or `cycle` and `cycles`."""
    if unit is None or other is None:
        return unit == other
    if calendar_length(unit) or calendar_length(other):
        return calendar_length(unit) == calendar_length(other)
    first, second = name_key(unit), name_key(other)
    if min(len(first), len(second)) > 2:
        return first.removesuffix("s") == second.removesuffix("s")
    return first == second


def counts_in(unit: str, of_file: str) -> bool:
    """Whether a type's unit is the one that a file's header tells, as `km` is `kilometres`."""
    return same_unit(unit, of_file) or AGE_UNITS.get(key(unit)) == of_file


@lru_cache(maxsize=1024)
def parse_settings(stored: str) -> TypeSettings:
    """A type's settings from their stored JSON."""
    return TypeSettings.model_validate_json(stored)


def ageing_of(connection: Connection, names: Collection[str]) -> dict[str, Ageing]:
    """How each of these types ages, by any spelling. One that does not exist is left out."""
    rows = assets.types_named(connection, names) if names else []
    return ByName((row.name, Ageing(parse_settings(row.settings), row.ages_by)) for row in rows)
