"""What a user may say about a file, and how large a file may be."""

import codecs
import re
from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field

from app.core.fields import Input, Name
from app.core.zones import ZoneName
from app.files.errors import FileTooLarge

EventType = Literal[
    "installed", "replaced", "failed_replaced", "failed_repaired", "retired", "meter_changed"
]
OrderState = Literal["finished", "unfinished", "cancelled", "deleted"]
Repeats = Literal["mean", "max", "min", "first", "last"]
AgeCounting = Literal["each_life", "running_total"]
QualityScheme = Literal["ua", "da", "ignition"]
IGNORE = "ignore"
METER = "age"

# Python has codecs that are no character sets, such as `punycode`.
_CHARACTER_SETS = re.compile(
    r"ascii|utf-(8|16|32).*|cp\d+|iso8859-\d+|mac-.+|koi8-.|gb.+|big5.*|euc_.+|shift_jis.*|tis-620"
)


def _encoding(name: str) -> str:
    try:
        known = codecs.lookup(name).name
    except (LookupError, ValueError):
        known = ""
    if not _CHARACTER_SETS.fullmatch(known):
        raise ValueError("Give an encoding such as utf-8, windows-1251 or shift_jis.")
    return known


def _joined(headers: object) -> object:
    if isinstance(headers, list) and all(isinstance(header, str) for header in headers):
        return "/".join(headers)
    return headers


Headers = Annotated[
    Name | None, BeforeValidator(_joined, json_schema_input_type=Name | list[Name] | None)
]
"""One header, or several whose cells are joined by a slash."""
JOINED_FIELDS = ("asset", "type", "status", "signal")


class ImportColumns(Input):
    """For each of our fields, the header of the file's column that holds it."""

    asset: Headers = None
    """The asset's tag. Several headers, as `machineID/comp` or a list, give tags like `7/comp2`."""
    asset_type: Name | None = None
    """The asset's type."""
    time: Name | None = None
    """The date, with or without a time of day."""
    time_of_day: Name | None = None
    """The time of day, where it has a column of its own."""
    age: Name | None = None
    """Running hours, cycles or miles."""
    age_before: Name | None = None
    """Events: what the old meter showed last, in a `meter_changed`."""
    date_only: Name | None = None
    """Events: `true` where only the day is known, and `false` where the time is exact."""
    type: Headers = None
    """Events and lives: our event type, or a code that `types` maps to one. Several headers give
    codes like `Replace/Y`."""
    status: Headers = None
    """Events: a work order's status, or several. Only finished orders are read."""
    breakdown: Name | None = None
    """Events: a mark without which a row is not counted as a failure."""
    failure_time: Name | None = None
    """Events: the date that failures take in place of `time`."""
    planned_time: Name | None = None
    """Events: the date to use, with a warning, where `time` is empty."""
    signal: Headers = None
    """Readings with one value a row: the signal's name or tag. Several headers are joined."""
    value: Name | None = None
    """Readings with one value a row: the value."""
    quality: Name | None = None
    """Readings: the quality, as a word or a code."""
    leave_out: Name | None = None
    """A mark, such as `X` or `true`, on the rows that are not to be read."""
    mode: Name | None = None
    """Events and lives: how the unit failed."""
    found_at_inspection: Name | None = None
    """Events: a mark on failures that were only found at an inspection."""
    work_order: Name | None = None
    """Events: the order's number."""
    note: Name | None = None
    """Events: what was found or done."""
    cost: Name | None = None
    """Events: what the work cost."""
    downtime: Name | None = None
    """Events: the hours for which the asset was stopped."""
    entry_age: Name | None = None
    """Lives: the age from which the unit was watched."""
    failed_after: Name | None = None
    """Lives: the last age at which a unit that was found failed was seen to work."""
    count: Name | None = None
    """Lives: for how many units the row stands."""
    site: Name | None = None
    """A register: the asset's site."""
    parent: Name | None = None
    """A register: the tag of the machine that the asset is part of."""
    description: Name | None = None
    """A register: the asset's description."""
    replacement_cost: Name | None = None
    """A register: the asset's own cost of a planned replacement."""
    failure_cost: Name | None = None
    """A register: its own cost of a failure."""
    repair_cost: Name | None = None
    """A register: its own cost of a repair."""

    def named(self) -> dict[str, str]:
        """The fields that were given a header."""
        return {name: header for name, header in vars(self).items() if header}


class ImportConstants(Input):
    """What holds for every row of the file."""

    asset_type: Name | None = None
    """The type of every asset."""
    type: EventType | None = None
    """Events: the type of every event. Lives: how every life ended."""
    signal: Name | None = None
    """Readings: the name of the one signal in a file that does not name it."""


class TagTarget(Input):
    """Where a tag's values go."""

    asset: Name | None = None
    """The asset. Without it, the one that the row or the option `asset` names."""
    signal: Name
    """The signal. `age` makes the tag the asset's meter, and `ignore` skips it."""


def _target(value: object) -> object:
    if isinstance(value, str):
        asset, _, signal = value.rpartition("/")
        return {"asset": asset or None, "signal": signal}
    return value


Target = Annotated[TagTarget, BeforeValidator(_target, json_schema_input_type=str | TagTarget)]


class ImportOptions(Input):
    """How to read a file. Most files need none of these, and a refusal names the one it needs."""

    columns: ImportColumns = Field(default_factory=ImportColumns)
    """Our field and the file's header for it, where the header is not a known one."""
    constants: ImportConstants = Field(default_factory=ImportConstants)
    """One `asset_type`, `type` or `signal` for the whole file."""
    types: dict[Name, Literal[EventType, "ignore"]] = Field(default_factory=dict, max_length=1000)
    """Each order or notification code, and our event type for it or `ignore`."""
    statuses: dict[Name, OrderState] = Field(default_factory=dict, max_length=1000)
    """The meaning of each work order status that is the site's own."""
    tags: dict[Name, Target] = Field(default_factory=dict, max_length=50_000)
    """Each tag, measuring point or column of values, and its `asset/signal`, `signal` or `ignore`.
    The signal `age` is the asset's meter."""
    asset: Name | None = None
    """The asset of a file that names none. Each tag is then a signal."""
    timezone: ZoneName | None = None
    """The IANA zone of times with no offset, such as `Europe/Berlin`. If left out, the
    plant's (`WEARPLAN_TIMEZONE`), or else UTC with a warning."""
    date_order: Literal["dmy", "mdy"] | None = None
    """Whether 03/04/2024 has the day or the month first."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    quality: QualityScheme | None = None
    """The scheme of numeric quality codes: OPC UA, OPC DA or Ignition."""
    sheet: Name | None = None
    """The sheet to read, in a workbook with several tables."""
    encoding: Annotated[Name, AfterValidator(_encoding)] | None = None
    """The encoding of text that is not UTF-8, UTF-16 or Windows-1252."""
    ignore_columns: list[Name] = Field(default_factory=list, max_length=2000)
    """Headers of columns to leave unread."""
    repeats: Repeats | None = None
    """What to keep where the file gives a signal several values for one time or age."""
    ages: AgeCounting | None = None
    """Lives: whether the ages of a unit that was renewed start again with each life, or run on."""

    def with_plant_zone(self, timezone: str) -> Self:
        """These options, with the plant's zone if they name none. UTC stays a guess to warn of."""
        if self.timezone or timezone == "UTC":
            return self
        return self.model_copy(update={"timezone": timezone})


@dataclass(frozen=True)
class FileLimits:
    """The most that one file may hold."""

    bytes: int = 256_000_000
    unpacked_bytes: int = 400_000_000
    """Of a workbook."""
    cells: int = 7_000_000
    """Of a workbook, which is held whole, empty cells within its extent included."""
    vendor_json_bytes: int = 30_000_000
    """Of Maximo's or PI's JSON, which is held whole."""
    rows: int = 2_000_000
    columns: int = 2_000
    values: int = 10_000_000
    undated_rows: int = 500_000
    """Of lives or a register."""
    undated_values: int = 2_000_000

    def check(self, **counts: int) -> None:
        """Raise `FileTooLarge` if any count is past the limit of its name."""
        for name, count in counts.items():
            if count > getattr(self, name):
                raise FileTooLarge(name, getattr(self, name))

    def memory_for(self, size: int) -> int:
        """The bytes that unpacking a workbook or Parquet file of `size` bytes may take."""
        return min(300 + size // 20_000, 1500) * 1_000_000

    def seconds_for(self, size: int) -> int:
        """The processor time that it may take."""
        return 15 + size // 200_000

    def text_for(self, size: int) -> int:
        """The text that a packed file of `size` bytes may unpack to."""
        return min((100 + size // 20_000) * 1_000_000, self.unpacked_bytes)
