"""What a file holds once it is read: its records as columns, and how it was understood."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from app.core.arrays import Flags, Floats, Integers
from app.core.event_details import EventDetails
from app.core.fields import Output
from app.core.time import from_microseconds
from app.files.options import EventType

Indexes = NDArray[np.int32]
Holds = Literal["events", "readings"]
Contents = Literal["events", "readings", "lives", "assets"]
Container = Literal["json", "text", "sap_list", "xlsx", "xls", "xlsb", "ods", "parquet"]

EVENT_TYPES: tuple[EventType, ...] = get_args(EventType)
METER_CHANGED = EVENT_TYPES.index("meter_changed")
ONLY_FOR_METERS = "Only a `meter_changed` event has an `age_before`. Leave it out."
NO_SIGNAL = -1
PREVIEWED = 5
NOUNS = {"events": ("event", "events"), "readings": ("value", "values"), "lives": ("life", "lives")}
"""What a receipt counts, as one and as several."""


class PreviewRecord(Output):
    """One event or one value, as it was read."""

    row: int
    """The row of the file, or the place in a JSON array, counted from 1."""
    asset: str
    """The asset's tag."""
    asset_type: str | None
    """The asset's type, if the file or the options give it."""
    time: datetime
    """In UTC."""
    type: EventType | None = None
    """An event's type."""
    signal: str | None = None
    """A value's signal."""
    value: float | None = None
    """The value. Null for an event, and for a reading that brings only an age."""
    age: float | None
    """The age or the meter's total, as written."""
    age_before: float | None = None
    """What the old meter showed last, in a `meter_changed`."""
    date_only: bool = False
    """Whether only an event's day is known. `time` is then the start of that day."""


class FileDescription(Output):
    """How a file was read."""

    container: Container
    """What the content turned out to be, whatever the file's name."""
    shape: str
    """The layout that the headers matched, such as `events` or `sap_orders`."""
    encoding: str | None = None
    """The encoding of text."""
    separator: str | None = None
    """What stands between the cells of text."""
    sheet: str | None = None
    """The sheet of a workbook."""
    head_row: int | None = None
    """The row that holds the headers, counted from 1."""
    heads: list[str] = Field(default_factory=list)
    """Every header, in the file's order."""
    columns: dict[str, str] = Field(default_factory=dict)
    """Each of our fields, and the header of the column that it came from."""
    signal_columns: list[str] = Field(default_factory=list)
    """The headers that were each read as a signal."""
    unused_columns: list[str] = Field(default_factory=list)
    """The headers of columns that were not read."""
    signal_names: list[str] = Field(default_factory=list)
    """The first 200 tags or points, in a file that has a column of them."""
    statuses: dict[str, str] = Field(default_factory=dict)
    """The first 200 statuses of work orders, and what each was taken to mean."""
    date_spelling: str | None = None
    """Such as `day.month.year` or `Unix milliseconds`."""
    decimal: str | None = None
    """The decimal mark, if any number has one."""
    timezone: str | None = None
    """The zone given to times with no offset. Null if no time needed one."""
    rows: int = 0
    """How many rows of data the file has, skipped ones included."""
    preview: list[PreviewRecord] = Field(default_factory=list)
    """The first few records."""


@dataclass(frozen=True, kw_only=True)
class _AsRead:
    """What is said of any file, whatever it holds."""

    skipped: dict[str, int]
    """Counts by reason: of rows, and where there are signals, of values."""
    warnings: list[str]
    description: FileDescription


@dataclass(frozen=True, kw_only=True)
class Records(_AsRead):
    """Arrays of one length, in the file's order, not to be written to. Repeats are left in."""

    assets: list[str]
    """Each tag that has a record, once."""
    asset_types: list[str | None]
    """The type of each of `assets`, where it is given."""
    asset: Indexes
    """Into `assets`."""
    time: Integers
    """Microseconds since 1970, UTC."""
    age: Floats
    """As written, so perhaps a running total; NaN where absent."""
    row: Indexes
    """The row of the file, or the place in a JSON array, counted from 1."""

    def __len__(self) -> int:
        return len(self.time)

    def record(self, index: int) -> PreviewRecord:
        """One record, as a dry run shows it."""
        asset, age = self.asset[index], float(self.age[index])
        return PreviewRecord(
            row=int(self.row[index]),
            asset=self.assets[asset],
            asset_type=self.asset_types[asset],
            time=from_microseconds(int(self.time[index])),
            age=None if math.isnan(age) else age,
        )


@dataclass(frozen=True, kw_only=True)
class Events(Records):
    """One entry an event."""

    type: NDArray[np.int8]
    """Into `EVENT_TYPES`."""
    age_before: Floats
    """What the old meter showed last, in a `meter_changed`; NaN where absent."""
    date_only: Flags
    """Where only the day is known. `time` is then the start of that day."""
    details: Mapping[int, EventDetails] = field(default_factory=dict)
    """By entry, for the events that have any."""

    def record(self, index: int) -> PreviewRecord:
        """One event, as a dry run shows it."""
        record = super().record(index)
        record.type = EVENT_TYPES[self.type[index]]
        age_before = float(self.age_before[index])
        record.age_before = None if math.isnan(age_before) else age_before
        record.date_only = bool(self.date_only[index])
        return record


class StatedUnit(NamedTuple):
    """The unit of measure that a file gives one asset's signal, apart from its name."""

    asset: str
    signal: str
    unit: str


@dataclass(frozen=True, kw_only=True)
class Readings(Records):
    """One entry a value, each with its row's age. An age that came with no value has its own."""

    signals: list[str]
    """Each signal that has a value, once."""
    signal: Indexes
    """Into `signals`, or `NO_SIGNAL` where the entry brings only an age."""
    value: Floats
    """Finite, but NaN where `signal` is `NO_SIGNAL`."""
    units: Sequence[StatedUnit] = ()

    def record(self, index: int) -> PreviewRecord:
        """One value, as a dry run shows it."""
        record = super().record(index)
        if self.signal[index] != NO_SIGNAL:
            record.signal = self.signals[self.signal[index]]
            record.value = float(self.value[index])
        return record


@dataclass(frozen=True, kw_only=True)
class PastLife:
    """One life that is known by its ages alone."""

    row: int
    """The row of the file on which it ends, counted from 1."""
    unit: str | None
    """What the file calls the unit, if it does. A unit that was renewed has several lives."""
    asset_type: str | None
    """Its type, if the file or the options give it."""
    entry_age: float
    """From what age it was watched. Below `end_age`."""
    end_age: float
    failed: bool
    """False if it was removed while working, or is still running."""
    failed_after: float | None = None
    """Where only known to have failed between this age and `end_age`."""
    mode: str | None = None
    """How it failed. Only a failed life has one."""
    count: int = 1
    """For how many such lives it stands."""
    repairs: tuple[float, ...] = ()
    """The ages of the failures that were repaired, rising."""
    readings: tuple[tuple[float, Mapping[str, float]], ...] = ()
    """Each age at which signals were read, rising, with their values."""


@dataclass(frozen=True, kw_only=True)
class Lives(_AsRead):
    """What a life table holds, or a file of readings by unit and age."""

    lives: list[PastLife]
    signals: list[str]
    """Each signal that has a value, once."""
    age_unit: str | None
    """Such as `hours`, where the header of the ages tells."""

    def __len__(self) -> int:
        return len(self.lives)


@dataclass(frozen=True, kw_only=True)
class RegisteredAsset:
    """One row of an asset register. What the file does not give is None, or left out of a map."""

    row: int
    """Counted from 1."""
    tag: str
    asset_type: str | None
    site: str | None
    parent: str | None
    """The tag of the machine that it is part of."""
    description: str | None
    costs: Mapping[str, float]
    """Its own, by `replacement`, `failure` and `repair`."""
    attributes: Mapping[str, float | str]
    """Every other column, by its header. Numbers only where the whole column is of numbers."""


@dataclass(frozen=True, kw_only=True)
class Register(_AsRead):
    """What an asset register holds."""

    assets: list[RegisteredAsset]
    """Each tag once, in the file's order."""

    def __len__(self) -> int:
        return len(self.assets)


AnyRecords = Events | Readings | Lives | Register
