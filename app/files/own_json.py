"""Our own JSON arrays of events and readings. `NewEvent` and `NewReading` state the format.

Readings come in millions, so msgspec decodes them. A piece of the array that is not plainly right
goes to `NewReading`, which accepts it or words its faults.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import timedelta
from itertools import chain
from typing import Annotated, Any, Self

import msgspec
import numpy as np
from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from app.core.arrays import Flags, Integers
from app.core.errors import BadFile
from app.core.event_details import DETAILS, EventDetails
from app.core.fields import LARGEST, Input, NonNegative, Number, Tag, parse_time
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
    Readings,
    Records,
)
from app.files.whole_days import WrittenTimes, mark_whole_days
from app.files.zones import WALL_EPOCH, to_utc

_TABLE_OPTIONS = ("types", "statuses", "tags", "asset", "ignore_columns", "repeats")
_WALL_TIME = r"(?:1[89]|2\d)\d\d-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{1,9}|)"
_LINES_WITH_ONE_OFFSET = re.compile(
    rf"{_WALL_TIME}(?P<offset>Z|[+-]\d\d:\d\d|)(?:\n{_WALL_TIME}(?P=offset))*", re.ASCII
)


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


class _PlainReading(msgspec.Struct, forbid_unknown_fields=True, gc=False):
    """A `NewReading` whose names and time are checked only as they join their columns."""

    asset: str
    time: str
    asset_type: str | None = None
    age: Annotated[float, msgspec.Meta(ge=0, le=LARGEST)] | None = None
    values: dict[str, Annotated[float, msgspec.Meta(ge=-LARGEST, le=LARGEST)]] = {}


_PLAIN_READINGS = msgspec.json.Decoder(list[_PlainReading])
_Items = Sequence[NewEvent | NewReading | _PlainReading]


class _TidyNames(Numbering[str]):
    """Numbers names. Raises `ValueError` for one that a `Tag` would refuse or spell otherwise."""

    def __missing__(self, name: str) -> int:
        if checked_tag(name) != name:
            raise ValueError("This name is not tidy.")
        return super().__missing__(name)


def _times(texts: list[str]) -> tuple[Integers, Flags]:
    """Microseconds since 1970, and which times have no offset. Raises as `parse_time` does."""
    lines = "\n".join(texts)
    usual = _LINES_WITH_ONE_OFFSET.fullmatch(lines)
    walls = lines.replace(usual["offset"], "").split("\n") if usual else []
    if usual and len(walls) == len(texts):  # NumPy reads these several times as fast.
        offset = parse_time(texts[0]).utcoffset()
        times = np.array(walls, "datetime64[us]").view(np.int64)
        return times - (offset or timedelta()) // MICROSECOND, np.full(len(texts), offset is None)
    moments = list(map(parse_time, texts))
    since = [(each - (EPOCH if each.tzinfo else WALL_EPOCH)) // MICROSECOND for each in moments]
    return np.array(since, np.int64), np.array([not each.tzinfo for each in moments], bool)


class _ItemArrays:
    """The items so far, as arrays by name."""

    def __init__(self) -> None:
        self.items = 0
        self.assets = _TidyNames()
        self.asset_types: dict[str, str] = {}
        self._parts: defaultdict[str, list[np.ndarray]] = defaultdict(list)

    def add(self, items: _Items, **part: np.ndarray) -> None:
        """Add what all records have, and these further arrays. After a `ValueError`, none is."""
        part["asset"] = np.array([self.assets[item.asset] for item in items], np.int32)
        part["time"], part["local"] = _times([item.time for item in items])
        part["age"] = np.array([math.nan if item.age is None else item.age for item in items])
        self._note_types(items)
        for name, array in part.items():
            self._parts[name].append(array)
        self.items += len(items)

    def _note_types(self, items: _Items) -> None:
        for place, item in enumerate(items, self.items):
            if item.asset_type is None or item.asset_type == self.asset_types.get(item.asset):
                continue
            name = checked_tag(item.asset_type)
            earlier = self.asset_types.setdefault(item.asset, name)
            if names_differ(earlier, name):
                raise BadFile(
                    f"An earlier item gives this asset the type {quoted(earlier)}. Give it one.",
                    *(place, "asset_type"),
                    row=place + 1,
                    column="asset_type",
                )

    def take(self, name: str) -> Any:
        """One of the arrays, whole. It can be taken once."""
        return np.concatenate(self._parts.pop(name))


def read_own_events(pieces: Iterable[Piece], options: ImportOptions, limits: FileLimits) -> Events:
    """The events in the pieces of an array. Raises `BadFile` or `FileTooLarge`."""
    columns, details = _ItemArrays(), {}
    for piece in pieces:
        events = checked_items(piece, NewEvent, columns.items)
        for place, event in enumerate(events, columns.items):
            if given := event.model_fields_set.intersection(DETAILS):
                details[place] = EventDetails(**{name: getattr(event, name) for name in given})
        columns.add(
            events,
            type=np.array([EVENT_TYPES.index(event.type) for event in events], np.int8),
            age_before=np.array([event.age_before for event in events], float),
            no_clock=np.array([len(event.time) <= len("2024-03-04") for event in events], bool),
            stated=np.array([event.date_only is not None for event in events], bool),
            stated_as=np.array([event.date_only for event in events], bool),
        )
        limits.check(rows=columns.items, values=columns.items)
    asset, time, local, age, types = map(columns.take, ("asset", "time", "local", "age", "type"))
    every = np.ones(len(time), bool)
    written = WrittenTimes(time, every, local, local & (time % DAY == 0), columns.take("no_clock"))
    date_only = mark_whole_days(written, every, columns.take("stated"), columns.take("stated_as"))
    row = np.arange(1, columns.items + 1, dtype=np.int32)
    events_read = Events(
        asset=asset,
        time=time,
        age=age,
        row=row,
        type=types,
        details=details,
        age_before=columns.take("age_before"),
        date_only=date_only,
        **_common_fields(columns, "events", options),
    )
    _move_to_utc(events_read, local, types, options)
    return events_read


def read_own_readings(
    pieces: Iterable[Piece], options: ImportOptions, limits: FileLimits
) -> Readings:
    """The readings in the pieces of an array. Raises `BadFile` or `FileTooLarge`."""
    columns, signals, entries = _ItemArrays(), _TidyNames(), 0
    for piece in pieces:
        try:
            entries += _add_readings(columns, signals, _PLAIN_READINGS.decode(piece.text))
        except ValueError:
            checked = checked_items(piece, NewReading, columns.items)
            entries += _add_readings(columns, signals, checked)
        limits.check(rows=columns.items, values=entries)
    item = np.arange(columns.items, dtype=np.int32).repeat(columns.take("entries"))
    readings = Readings(
        asset=columns.take("asset")[item],
        time=columns.take("time")[item],
        age=columns.take("age")[item],
        row=item + 1,
        signals=list(signals),
        signal=columns.take("signal"),
        value=columns.take("value"),
        **_common_fields(columns, "readings", options),
    )
    _move_to_utc(readings, columns.take("local")[item], readings.signal, options)
    return readings


def _add_readings(
    columns: _ItemArrays, signals: _TidyNames, items: Sequence[NewReading | _PlainReading]
) -> int:
    """Add an entry for each value, and for each age that comes alone. Returns how many."""
    maps = [item.values for item in items]
    entries = np.fromiter(map(len, maps), np.int32)
    signal = np.fromiter(map(signals.__getitem__, chain.from_iterable(maps)), np.int32)
    value = np.fromiter(chain.from_iterable(map(dict.values, maps)), float)
    if not all(maps):
        if any(not item.values and item.age is None for item in items):
            raise ValueError("A reading says nothing.")
        places = entries.cumsum()[entries == 0]
        signal, value = np.insert(signal, places, NO_SIGNAL), np.insert(value, places, np.nan)
        entries = np.maximum(entries, 1)
    columns.add(items, entries=entries, signal=signal, value=value)
    return len(value)


def _common_fields(columns: _ItemArrays, shape: str, options: ImportOptions) -> dict[str, Any]:
    """The fields of `Records` that are no arrays."""
    unused = [name for name in _TABLE_OPTIONS if getattr(options, name)]
    unused += [f"constants.{n}" for n in ("type", "signal") if getattr(options.constants, n)]
    warnings = [f"JSON in our own format is read as it stands, without `{n}`." for n in unused[:1]]
    default = options.constants.asset_type
    return {
        "assets": list(columns.assets),
        "asset_types": [columns.asset_types.get(tag, default) for tag in columns.assets],
        "skipped": {},
        "warnings": warnings,
        "description": FileDescription(container="json", shape=shape, rows=columns.items),
    }


def _move_to_utc(records: Records, local: Flags, code: np.ndarray, options: ImportOptions) -> None:
    """Move the `local` times in place. `code` numbers each entry's signal or type of event."""
    if local.any():
        series = (records.asset.astype(np.int64) << 32) + code
        records.description.timezone = to_utc(
            records.time, local, options.timezone, series, records.row, "time", records.warnings
        )
