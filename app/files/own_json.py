"""Our own JSON arrays of events and readings.

`NewEvent` and `NewReading` state the format and word its faults. A batch meets them only if it has
one: Pydantic checks plain dicts several times as fast, and each name need only be checked once.
"""

from collections.abc import Iterable
from datetime import datetime
from itertools import chain, repeat
from operator import attrgetter, floordiv, is_, itemgetter, sub
from typing import Annotated, Any, NoReturn, NotRequired, Self

import numpy as np
from pydantic import (
    AfterValidator,
    Field,
    TypeAdapter,
    ValidationError,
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
from app.core.validation import faults_in
from app.core.wording import quoted
from app.files.errors import FileTooLarge
from app.files.names import Numbering
from app.files.options import EventType, FileLimits, ImportOptions
from app.files.records import (
    EVENT_TYPES,
    METER_CHANGED,
    NO_SIGNAL,
    ONLY_FOR_METERS,
    Events,
    FileDescription,
    Holds,
    Indexes,
    Readings,
)
from app.files.whole_days import WrittenTimes, mark_whole_days
from app.files.zones import WALL_EPOCH, to_utc
from app.solvers.errors import MOST_FAULTS, Fault

_TYPE_NUMBERS: dict[object, int] = {name: number for number, name in enumerate(EVENT_TYPES)}
_TABLE_OPTIONS = ("types", "statuses", "tags", "asset", "ignore_columns")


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
class _Item(TypedDict):
    asset: str
    asset_type: NotRequired[str | None]
    time: str
    age: NotRequired[NonNegative | None]


class _EventItem(_Item):
    type: EventType
    age_before: NotRequired[NonNegative | None]
    date_only: NotRequired[bool | None]


class _ReadingItem(_Item):
    values: NotRequired[dict[str, Number]]


_BATCHES: dict[Holds, TypeAdapter[Any]] = {
    "events": TypeAdapter(list[_EventItem]),
    "readings": TypeAdapter(list[_ReadingItem]),
}


class _Names(dict[str, int]):
    """Numbers names as written by their tidied form, checking each once."""

    def __init__(self) -> None:
        self.tidied: Numbering[str] = Numbering()

    def __missing__(self, name: str) -> int:
        self[name] = number = self.tidied[checked_tag(name)]
        return number

    def of(self, names: Iterable[str]) -> Indexes:
        return np.fromiter(map(self.__getitem__, names), np.int32)


def _times(texts: list[Any]) -> tuple[Integers, Flags]:
    """As `parse_time`, for many: microseconds since 1970, and which have no offset."""
    moments = list(map(datetime.fromisoformat, map(str.upper, texts)))
    years = set(map(attrgetter("year"), moments))
    if set(map(itemgetter(4), texts)) - {"-"} or not all(1800 <= year <= 3000 for year in years):
        raise ValueError
    local = list(map(is_, map(attrgetter("tzinfo"), moments), repeat(None)))
    since = map(sub, moments, map((EPOCH, WALL_EPOCH).__getitem__, local))
    return np.fromiter(map(floordiv, since, repeat(MICROSECOND)), np.int64), np.array(local, bool)


def _event_columns(items: list[Any]) -> dict[str, Any]:
    """The columns that only events have."""
    code = np.array([_TYPE_NUMBERS[item["type"]] for item in items], np.int32)
    age_before, date_only = np.array(_each(items, "age_before"), float), _each(items, "date_only")
    if (~np.isnan(age_before) & (code != METER_CHANGED)).any():
        raise ValueError
    return {
        "code": code,
        "age_before": age_before,
        "no_clock": np.array([len(item["time"]) <= len("2024-03-04") for item in items], bool),
        "stated": np.array([stated is not None for stated in date_only], bool),
        "stated_as": np.array(date_only, bool),
    }


def _apart_from_details(items: list[Any]) -> tuple[list[Any], np.ndarray]:
    """The events without their details, and the details of each, or None where it has none."""
    bare, details = list(items), np.full(len(items), None)
    for place, item in enumerate(items):
        if isinstance(item, dict) and not item.keys().isdisjoint(DETAILS):
            bare[place] = rest = dict(item)
            given = {name: rest.pop(name) for name in DETAILS if name in item}
            details[place] = EventDetails.model_validate(given)
    return bare, details


def _each(items: list[Any], name: str, default: object = None) -> list[Any]:
    return list(map(dict.get, items, repeat(name), repeat(default)))


class _Columns:
    """The batches so far. `add` raises `ValueError` on any item that the models refuse."""

    def __init__(self, holds: Holds) -> None:
        self.batch = _BATCHES[holds]
        self.model: type[Input] = NewEvent if holds == "events" else NewReading
        self.assets, self.signals, self.asset_types = _Names(), _Names(), _Names()
        self.type_of: dict[int, int] = {}
        self.parts: dict[str, list[Any]] = {}
        self.items = self.values = 0

    def add(self, items: list[Any]) -> None:
        if self.model is NewEvent:
            items, details = _apart_from_details(items)
        self.batch.validate_python(items)
        asset = self.assets.of(_each(items, "asset"))
        time, local = _times(_each(items, "time"))
        age = np.array(_each(items, "age"), float)
        part: dict[str, Any] = {
            "asset": asset,
            "time": time,
            "local": local,
            "age": age,
            "row": np.arange(self.items + 1, self.items + len(items) + 1, dtype=np.int32),
        }
        if self.model is NewEvent:
            part |= _event_columns(items) | {"details": details}
        else:
            maps = _each(items, "values", {})
            counts = np.fromiter(map(len, maps), np.int64, len(maps))
            if ((counts == 0) & np.isnan(age)).any():
                raise ValueError
            entries = np.maximum(counts, 1)
            part = {name: column.repeat(entries) for name, column in part.items()}
            valued = (counts > 0).repeat(entries)
            part["code"] = np.full(len(valued), NO_SIGNAL, np.int32)
            part["code"][valued] = self.signals.of(chain.from_iterable(maps))
            part["value"] = np.full(len(valued), np.nan)
            part["value"][valued] = np.fromiter(chain.from_iterable(map(dict.values, maps)), float)
        self._note_types(asset.tolist(), _each(items, "asset_type"))
        for name, column in part.items():
            self.parts.setdefault(name, []).append(column)
        self.items += len(items)
        self.values += len(part["row"])

    def _note_types(self, assets: list[int], types: list[Any]) -> None:
        if types.count(None) == len(types):
            return
        pairs = list(zip(assets, types, strict=True))
        for asset, name in dict.fromkeys(pairs):
            if name is None:
                continue
            known = self.type_of.setdefault(asset, self.asset_types[name])
            if known == self.asset_types[name]:
                continue
            if names_differ(earlier := list(self.asset_types.tidied)[known], name):
                place = self.items + pairs.index((asset, name))
                raise BadFile(
                    f"An earlier item gives this asset the type {quoted(earlier)}. Give it one.",
                    *(place, "asset_type"),
                    row=place + 1,
                    column="asset_type",
                )

    def refuse(self, items: list[Any]) -> NoReturn:
        faults: list[Fault] = []
        for place, item in enumerate(items, self.items):
            try:
                self.model.model_validate(item)
            except ValidationError as error:
                faults += faults_in(error.errors(include_url=False, include_input=False), place)
            if len(faults) >= MOST_FAULTS:
                break
        # Pydantic names a fault in a map's key by one more step.
        faults = [Fault(fault.path[:3], fault.detail) for fault in faults[:MOST_FAULTS]]
        first = faults[0] if faults else Fault((self.items,), "This is not an event or a reading.")
        column = str(first.path[1]) if len(first.path) > 1 else None
        row = int(first.path[0]) + 1
        raise BadFile(first.detail, *first.path, more=faults[1:], row=row, column=column)

    def take(self, name: str) -> Any:
        parts = self.parts.pop(name)
        return parts[0] if len(parts) == 1 else np.concatenate(parts)


def read_own_json(
    batches: Iterable[list[Any]],
    holds: Holds,
    encoding: str,
    options: ImportOptions,
    limits: FileLimits,
) -> Events | Readings:
    """Read events or readings in Wearplan's own JSON, from batches of its items."""
    columns = _Columns(holds)
    for items in batches:
        if columns.items + len(items) > limits.rows:
            raise FileTooLarge("rows", limits.rows)
        try:
            columns.add(items)
        except BadFile:
            raise
        except ValueError:
            columns.refuse(items)
        if columns.values > limits.values:
            raise FileTooLarge("values", limits.values)

    warnings = []
    unused = [name for name in _TABLE_OPTIONS if getattr(options, name)]
    unused += [
        f"constants.{name}" for name in ("type", "signal") if getattr(options.constants, name)
    ]
    if unused:
        warnings.append(f"JSON in our own format is read as it stands, without `{unused[0]}`.")
    asset, code, time, row, local = map(columns.take, ("asset", "code", "time", "row", "local"))
    if holds == "events":
        every = np.ones(len(time), bool)
        midnight = local & (time % DAY == 0)
        written = WrittenTimes(time, every, local, midnight, columns.take("no_clock"))
        date_only = mark_whole_days(written, every, *map(columns.take, ("stated", "stated_as")))
    zone = None
    if local.any():
        series = (asset.astype(np.int64) << 32) + code
        zone = to_utc(time, local, options.timezone, series, row, "time", warnings)
    assets, names = list(columns.assets.tidied), list(columns.asset_types.tidied)
    default = options.constants.asset_type
    common: dict[str, Any] = {
        "assets": assets,
        "asset_types": [
            names[columns.type_of[number]] if number in columns.type_of else default
            for number in range(len(assets))
        ],
        "asset": asset,
        "time": time,
        "age": columns.take("age"),
        "row": row,
        "skipped": {},
        "warnings": warnings,
        "description": FileDescription(
            container="json", shape=holds, encoding=encoding, timezone=zone, rows=columns.items
        ),
    }
    if holds == "events":
        age_before = columns.take("age_before")
        return Events(
            details={n: each for n, each in enumerate(columns.take("details")) if each},
            type=code.astype(np.int8),
            age_before=age_before,
            date_only=date_only,
            **common,
        )
    signals = list(columns.signals.tidied)
    return Readings(signals=signals, signal=code, value=columns.take("value"), **common)
