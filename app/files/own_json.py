"""Our own JSON arrays of events and readings. `NewEvent` and `NewReading` state the format."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from itertools import chain, repeat
from operator import itemgetter
from typing import Annotated, Any, NotRequired, Self

import numpy as np
from pydantic import (
    AfterValidator,
    Field,
    TypeAdapter,
    ValidationInfo,
    field_validator,
    model_validator,
    with_config,
)
from typing_extensions import TypedDict

from app.core.arrays import Flags, Integers
from app.core.errors import BadFile
from app.core.event_details import DETAILS, EventDetails
from app.core.fields import Input, NonNegative, Number, Tag, parse_time
from app.core.names import checked_tag, names_differ
from app.core.time import DAY, EPOCH, MICROSECOND
from app.core.wording import quoted
from app.files.json_text import Piece, checked_items
from app.files.names import Numbering
from app.files.options import EventType, FileLimits, ImportOptions
from app.files.records import (
    EVENT_TYPES,
    NO_SIGNAL,
    ONLY_FOR_METERS,
    Events,
    FileDescription,
    Indexes,
    Readings,
)
from app.files.whole_days import WrittenTimes, mark_whole_days
from app.files.zones import WALL_EPOCH, to_utc

_TABLE_OPTIONS = ("types", "statuses", "tags", "asset", "ignore_columns")
_IN_UTC = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d{1,9})?Z", re.ASCII)


def _checked_time(text: str) -> str:
    parse_time(text)
    return text


class _NewRecord(Input):
    asset: Tag
    """The asset's tag. An unknown asset is created."""
    asset_type: Tag | None = None
    """The asset's type."""
    time: Annotated[str, AfterValidator(_checked_time)] = Field(
        json_schema_extra={"format": "date-time"}
    )
    """RFC 3339. With no offset, it is in the option `timezone`, or else the plant's zone."""
    age: NonNegative | None = None
    """Running hours, cycles or miles at that time."""


class NewEvent(EventDetails, _NewRecord):
    """Something that happened to an asset's unit."""

    type: EventType
    """`replaced` is planned. `failed_replaced` brings a new unit; `failed_repaired` does not.
    `meter_changed` is a meter that was changed or rolled over: `age` is what it shows after."""
    age_before: NonNegative | None = None
    """Only with `meter_changed`: what the old meter showed last, or where it wrapped."""
    date_only: bool | None = None
    """Whether only the day is known. If left out, it is true of a `time` such as `2024-03-04`, and
    of several events that are all at midnight with no offset. If true, a `time` with no offset
    moves to the start of its day, and one with an offset is taken as that start."""

    @field_validator("age_before")
    @classmethod
    def _only_for_meters(cls, age: float | None, info: ValidationInfo) -> float | None:
        if age is not None and info.data.get("type", "meter_changed") != "meter_changed":
            raise ValueError(ONLY_FOR_METERS)
        return age


class NewReading(_NewRecord):
    """What was measured on an asset at one time."""

    values: dict[Tag, Number] = Field(default_factory=dict)
    """Each signal and its value. Leave out a signal that has none."""

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if not self.values and self.age is None:
            raise ValueError("Give `values` with at least one signal, or an `age`.")
        return self


@with_config(Input.model_config)
class _PlainReading(TypedDict):
    """A `NewReading` that Pydantic checks with no call of Python, and so ten times as fast."""

    asset: str
    asset_type: NotRequired[str | None]
    time: Annotated[str, Field(pattern="^(1[89]..|2...|3000)-")]
    age: NotRequired[NonNegative | None]
    values: NotRequired[dict[str, Number]]


_PLAIN_READINGS = TypeAdapter(list[_PlainReading], config={"cache_strings": "keys"})


class _Names(dict[str, int]):
    """Numbers names as written by their tidied form, checking each once."""

    def __init__(self) -> None:
        self.tidied: Numbering[str] = Numbering()

    def __missing__(self, name: str) -> int:
        self[name] = number = self.tidied[checked_tag(name)]
        return number

    def of(self, names: Iterable[str]) -> Indexes:
        return np.fromiter(map(self.__getitem__, names), np.int32)


def _times(texts: list[str]) -> tuple[Integers, Flags]:
    """Microseconds since 1970, and which times have no offset."""
    if all(map(_IN_UTC.fullmatch, texts)):  # The usual form, which NumPy reads much faster.
        times = np.array([text[:-1] for text in texts], "datetime64[us]")
        return times.astype(np.int64), np.zeros(len(texts), bool)
    moments = list(map(datetime.fromisoformat, map(str.upper, texts)))
    since = [(each - (EPOCH if each.tzinfo else WALL_EPOCH)) // MICROSECOND for each in moments]
    return np.array(since, np.int64), np.array([not each.tzinfo for each in moments], bool)


def _each(items: list[Any], name: str, default: object = None) -> list[Any]:
    return list(map(dict.get, items, repeat(name), repeat(default)))


def _numbers(given: list[float | None]) -> np.ndarray:
    """NaN where none is given."""
    return np.array(given, float) if given.count(None) < len(given) else np.full(len(given), np.nan)


@dataclass
class _Columns:
    """The entries of the items so far."""

    limits: FileLimits
    assets: _Names = field(default_factory=_Names)
    signals: _Names = field(default_factory=_Names)
    asset_types: dict[int, str] = field(default_factory=dict)
    parts: list[dict[str, np.ndarray]] = field(default_factory=list)
    items: int = 0
    entries: int = 0

    def add_events(self, events: list[NewEvent]) -> None:
        items = list(map(vars, events))
        part = self._common(items) | {
            "code": np.array([EVENT_TYPES.index(event.type) for event in events], np.int8),
            "age_before": _numbers(_each(items, "age_before")),
            "no_clock": np.array([len(event.time) <= len("2024-03-04") for event in events], bool),
            "stated": np.array([event.date_only is not None for event in events], bool),
            "stated_as": np.array(_each(items, "date_only"), bool),
        }
        self._keep(items, part)

    def add_readings(self, items: list[Any]) -> None:
        """Raises `ValueError` for any fault that a `_PlainReading` lets pass."""
        part, maps = self._common(items), _each(items, "values", {})
        counts = np.fromiter(map(len, maps), np.int64, len(maps))
        if np.isnan(part["age"][counts == 0]).any():
            raise ValueError("A reading says nothing.")
        entries = np.maximum(counts, 1)
        part = {name: column.repeat(entries) for name, column in part.items()}
        valued = (counts > 0).repeat(entries)
        part["code"] = np.full(len(valued), NO_SIGNAL, np.int32)
        part["code"][valued] = self.signals.of(chain.from_iterable(maps))
        part["value"] = np.full(len(valued), np.nan)
        part["value"][valued] = np.fromiter(chain.from_iterable(map(dict.values, maps)), float)
        self._keep(items, part)

    def _common(self, items: list[Any]) -> dict[str, np.ndarray]:
        time, local = _times(_each(items, "time"))
        return {
            "asset": self.assets.of(map(itemgetter("asset"), items)),
            "time": time,
            "local": local,
            "age": _numbers(_each(items, "age")),
            "row": np.arange(self.items + 1, self.items + len(items) + 1, dtype=np.int32),
        }

    def _keep(self, items: list[Any], part: dict[str, np.ndarray]) -> None:
        self._note_types(items)
        self.parts.append(part)
        self.items, self.entries = self.items + len(items), self.entries + len(part["row"])
        self.limits.check(rows=self.items, values=self.entries)

    def _note_types(self, items: list[Any]) -> None:
        types = _each(items, "asset_type")
        if types.count(None) == len(types):
            return
        pairs = list(zip(_each(items, "asset"), types, strict=True))
        for tag, name in dict.fromkeys(pair for pair in pairs if pair[1] is not None):
            earlier = self.asset_types.setdefault(self.assets[tag], tidied := checked_tag(name))
            if names_differ(earlier, tidied):
                place = self.items + pairs.index((tag, name))
                raise BadFile(
                    f"An earlier item gives this asset the type {quoted(earlier)}. Give it one.",
                    *(place, "asset_type"),
                    row=place + 1,
                    column="asset_type",
                )

    def take(self, name: str) -> Any:
        return np.concatenate([part.pop(name) for part in self.parts])


def read_own_events(pieces: Iterable[Piece], options: ImportOptions, limits: FileLimits) -> Events:
    """The events in the pieces of an array. Raises `BadFile` or `FileTooLarge`."""
    columns, details = _Columns(limits), {}
    for piece in pieces:
        events = checked_items(piece, NewEvent, columns.items)
        for place, event in enumerate(events, columns.items):
            if given := event.model_fields_set.intersection(DETAILS):
                details[place] = EventDetails(**{name: getattr(event, name) for name in given})
        columns.add_events(events)
    time, local, types = map(columns.take, ("time", "local", "code"))
    every = np.ones(len(time), bool)
    written = WrittenTimes(time, every, local, local & (time % DAY == 0), columns.take("no_clock"))
    return Events(
        type=types,
        details=details,
        age_before=columns.take("age_before"),
        date_only=mark_whole_days(written, every, *map(columns.take, ("stated", "stated_as"))),
        **_records(columns, "events", time, local, types, options),
    )


def read_own_readings(
    pieces: Iterable[Piece], options: ImportOptions, limits: FileLimits
) -> Readings:
    """The readings in the pieces of an array. Raises `BadFile` or `FileTooLarge`."""
    columns = _Columns(limits)
    for piece in pieces:
        try:
            columns.add_readings(_PLAIN_READINGS.validate_json(piece.text))
        except ValueError:  # The model has the last word, and words any fault.
            columns.add_readings(list(map(vars, checked_items(piece, NewReading, columns.items))))
    time, local, signal = map(columns.take, ("time", "local", "code"))
    return Readings(
        signals=list(columns.signals.tidied),
        signal=signal,
        value=columns.take("value"),
        **_records(columns, "readings", time, local, signal, options),
    )


def _records(
    columns: _Columns, shape: str, time: Integers, local: Flags, code: Any, options: ImportOptions
) -> dict[str, Any]:
    """The fields that events and readings have in common, with the times moved to UTC."""
    unused = [name for name in _TABLE_OPTIONS if getattr(options, name)]
    unused += [f"constants.{n}" for n in ("type", "signal") if getattr(options.constants, n)]
    warnings = [f"JSON in our own format is read as it stands, without `{n}`." for n in unused[:1]]
    asset, row = columns.take("asset"), columns.take("row")
    series = (asset.astype(np.int64) << 32) + code
    zone = to_utc(time, local, options.timezone, series, row, "time", warnings)
    assets, default = list(columns.assets.tidied), options.constants.asset_type
    return {
        "assets": assets,
        "asset_types": [columns.asset_types.get(number, default) for number in range(len(assets))],
        "asset": asset,
        "time": time,
        "age": columns.take("age"),
        "row": row,
        "skipped": {},
        "warnings": warnings,
        "description": FileDescription(
            container="json", shape=shape, timezone=zone, rows=columns.items
        ),
    }
