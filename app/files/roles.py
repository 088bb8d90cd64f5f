"""Each column's role, chosen from its header and its cells together."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from app.core.event_details import DETAILS
from app.core.names import LONGEST_NAME, key
from app.files.cells import plain_cell
from app.files.numbers import is_no_value, is_number
from app.files.options import JOINED_FIELDS, ImportOptions
from app.files.records import EVENT_TYPES, Contents
from app.files.row_source import RowSource
from app.files.shapes import DATE_FIELDS, FIELDS, GENERAL_TIME_OF_DAY, SHAPES, Shape, known_headers
from app.files.times import is_clock, is_date
from app.files.words import (
    NAMELESS_HEADER,
    NO,
    NUMBERING_HEADER,
    REMARK_HEADERS,
    YES,
    header_key,
    header_unit,
)

Look = Literal["empty", "dates", "clocks", "whole numbers", "numbers", "words"]
NUMERIC: tuple[Look, ...] = ("whole numbers", "numbers")

_SAMPLED_ROWS = 50
_WHOLE = re.compile(r"[0-9]+(?:\.0+)?")
_OUR_TYPES = frozenset(map(key, EVENT_TYPES))
_OPTIONAL = frozenset((*DETAILS, "location"))
_CLOCK_HEADERS = known_headers("time_of_day", "start_time_of_day")
_DATE_HEADERS = known_headers(*DATE_FIELDS) - _CLOCK_HEADERS


class Heading:
    """A row taken as the header, and a sample of the cells below each of its columns."""

    def __init__(self, row_source: RowSource, row: int, headers: list[str]) -> None:
        self.row_source, self.row = row_source, row
        seen = Counter[str]()
        self.headers = []
        for header in headers:
            seen[header] += 1
            repeated = header and seen[header] > 1
            self.headers.append(f"{header} #{seen[header]}" if repeated else header)
        self.keys = [key(header) for header in self.headers]
        self.below = [each for each in row_source.top if each[0] > row][:_SAMPLED_ROWS]
        self._looks: dict[int, Look] = {}

    def padded(self, cells: list[str]) -> list[str]:
        """A row's cells, one for each header."""
        return (cells + [""] * len(self.headers))[: len(self.headers)]

    def sample(self, column: int) -> list[str]:
        """The first cells of a column, without the empty ones."""
        cells = (plain_cell(row[column]) for _, row in self.below if column < len(row))
        return [cell for cell in cells if not is_no_value(cell)]

    def look(self, column: int) -> Look:
        """What most of a column's first cells hold."""
        look = self._commonest_look(column)
        return "clocks" if look == "dates" and self._holds_dotted_clocks(column) else look

    def _holds_dotted_clocks(self, column: int) -> bool:
        """`09.07.00` is a time of day under a header such as `Time`, if dates stand beside it."""
        if _CLOCK_HEADERS.isdisjoint((self.keys[column], header_key(self.headers[column]))):
            return False
        return all(map(is_clock, self.sample(column))) and any(
            self.keys[other] in _DATE_HEADERS or self._commonest_look(other) == "dates"
            for other in range(len(self.headers))
            if other != column
        )

    def _commonest_look(self, column: int) -> Look:
        if column not in self._looks:
            counts = Counter(map(_look_of, self.sample(column)))
            if counts["numbers"]:
                counts["numbers"] += counts.pop("whole numbers", 0)
            self._looks[column] = counts.most_common(1)[0][0] if counts else "empty"
        return self._looks[column]

    def holds_marks(self, column: int) -> bool:
        """Whether its first cells are such as `X` or `false`, and not all empty."""
        cells = self.sample(column)
        return bool(cells) and all(key(cell) in YES + NO for cell in cells)

    def numbers_something(self, column: int) -> bool:
        """Whether it is like `Route no`: whole numbers that measure nothing."""
        named = NUMBERING_HEADER.fullmatch(self.headers[column][:LONGEST_NAME])
        return bool(named) and self.look(column) == "whole numbers"

    def columns_named(self, name: str, several: bool = False) -> list[int]:
        """The columns that `a/b` names. A header may hold a slash, so the longest match wins."""
        parts, columns = name.split("/") if several else [name], []
        while parts:
            for count in range(len(parts), 0, -1):
                header = "/".join(parts[:count])
                if header in self.headers:
                    columns.append(self.headers.index(header))
                elif key(header) and key(header) in self.keys and not self._are_each(parts[:count]):
                    columns.append(self.keys.index(key(header)))
                else:
                    continue
                parts = parts[count:]
                break
            else:
                return []
        return columns

    def _are_each(self, headers: list[str]) -> bool:
        return all(header in self.headers for header in headers)


def _look_of(cell: str) -> Look:
    if is_number(cell):
        return "whole numbers" if _WHOLE.fullmatch(cell) else "numbers"
    if is_date(cell):
        return "dates"
    return "clocks" if is_clock(cell) else "words"


@dataclass
class Layout:
    """One way to read a file: its header row, its shape, and the column of each field."""

    heading: Heading
    shape: Shape
    fields: dict[str, int] = field(default_factory=dict)
    """Each field's column, or the first of those that are `joined`."""
    joined: dict[str, list[int]] = field(default_factory=dict)
    """The columns of a field that takes several."""
    signal_columns: list[int] = field(default_factory=list)
    ignored: set[int] = field(default_factory=set)
    spares: set[str] = field(default_factory=set)
    """The fields that have only one of the shape's vaguer headers."""
    lacking: list[str] = field(default_factory=list)
    """Fields that are needed, or were named in `columns`, and have no column."""
    marked: int = 0

    @property
    def headers(self) -> list[str]:
        """Cleaned, and made distinct: the second `Description` is `Description #2`."""
        return self.heading.headers

    @property
    def anchor(self) -> int | None:
        """The column that has a date or an age in each row of data."""
        names = ("age",) if self.shape.holds == "lives" else DATE_FIELDS
        return next((self.fields[name] for name in names if name in self.fields), None)

    @property
    def used(self) -> set[int]:
        """The columns that hold a field."""
        return {column for name in self.fields for column in self.columns(name)}

    @property
    def rank(self) -> tuple[bool, int, int, int, int]:
        """How well this fits the file. Of several layouts the greatest is taken."""
        telling = self.fields.keys() - _OPTIONAL
        found = len({column for name in telling for column in self.columns(name)})
        headers = sum(map(bool, self.headers))
        return self.anchor is not None, found, -len(self.lacking), self.marked, headers

    def columns(self, name: str) -> list[int]:
        """The columns that hold the field `name`, if any do."""
        return self.joined.get(name) or ([self.fields[name]] if name in self.fields else [])

    def header(self, name: str) -> str:
        """The header of the column that holds the field `name`, or their headers joined."""
        return "/".join(self.headers[column] for column in self.columns(name))


def layouts(heading: Heading, holds: Contents, options: ImportOptions) -> Iterator[Layout]:
    """A layout for each shape that the heading may have."""
    for shape in SHAPES:
        if shape.holds == holds and (layout := _RoleFinder(heading, shape, options).layout()):
            yield layout


class _RoleFinder:
    """Gives out the fields of one shape: first as the user has named them, then as found."""

    def __init__(self, heading: Heading, shape: Shape, options: ImportOptions) -> None:
        self.heading, self.shape, self.options = heading, shape, options
        given = options.columns.named()
        self.named = {name: given[name] for name in FIELDS[shape.holds] if name in given}
        self.made = made = Layout(heading, shape)
        made.ignored = {c for name in options.ignore_columns for c in heading.columns_named(name)}
        for name, header in self.named.items():
            if columns := heading.columns_named(header, name in JOINED_FIELDS):
                made.fields[name], made.joined[name] = columns[0], columns
            else:
                made.lacking.append(name)
        self.free: dict[str, int] = {}
        taken = made.ignored | made.used
        for simplify in (key, header_key):
            for column, header in enumerate(heading.headers):
                # In a wide file a header that `tags` names is a signal, even one called `age`.
                if column not in taken and not (shape.wide and header in options.tags):
                    self.free.setdefault(simplify(header), column)
        self.taken_keys = {heading.keys[column] for column in taken}

    def layout(self) -> Layout | None:
        made, shape = self.made, self.shape
        marks = [
            mark
            for mark in shape.marks
            if mark in self.free and self.heading.headers[self.free[mark]] not in self.options.tags
        ]
        made.marked = len(marks) + len(self.taken_keys.intersection(shape.marks))
        if not self._may_have_shape(marks):
            return None
        for name, known in self._known_headers().items():
            self._find(name, known)
        for name, known in shape.spare.items():
            self._find_spare(name, known)
        self._pair_dates_and_clocks()
        if not made.fields.keys() >= set(shape.needs):
            return None
        if shape.site_in_tag and "asset" not in self.named and {"site", "asset"} <= {*made.fields}:
            made.joined["asset"] = [made.fields["site"], made.fields["asset"]]
        if shape.wide:
            made.signal_columns = list(self._signal_columns())
        made.lacking += [name for name in self._needed() if name not in self.named]
        return made

    def _may_have_shape(self, marks: list[str]) -> bool:
        shape = self.shape
        long = bool(self.named.keys() & {"signal", "value"} or self.options.constants.signal)
        if shape.name == "long_readings":
            return long or any(self._suits("signal", self.free[mark]) for mark in marks)
        if shape.name == "wide_readings":
            return not long
        return bool(self.made.marked or not shape.marks)

    def _known_headers(self) -> dict[str, tuple[str, ...]]:
        """The headers to look for, given what the user has named."""
        known, fields = dict(self.shape.headers), self.made.fields
        if "time" in fields:
            for name in ("start_time", "start_time_of_day", "failure_time", "planned_time"):
                known.pop(name, None)
            if self.heading.keys[fields["time"]] not in known["time"]:
                known["time_of_day"] = GENERAL_TIME_OF_DAY
        if "value" in self.named:
            known.pop("other_value", None)
        if "asset" in self.named and self.shape.holds != "assets":
            known.pop("site", None)
        return {name: headers for name, headers in known.items() if name not in self.named}

    def _find(self, name: str, known: tuple[str, ...]) -> None:
        found = (self.free[header] for header in known if header in self.free)
        columns = [c for c in found if c not in self.made.used and self._suits(name, c)]
        if columns:
            self.made.fields[name] = max(columns, key=lambda column: self._merit(name, column))

    def _find_spare(self, name: str, known: tuple[str, ...]) -> None:
        made = self.made
        if name in made.fields or name in self.named:
            return
        placed = self.options.asset or any(each.asset for each in self.options.tags.values())
        if name == "asset" and placed:
            return
        if name == "signal" and self.options.constants.signal:
            return
        self._find(name, known)
        if name not in made.fields:
            return
        column = made.fields[name]
        if name == "time":
            suits = self.heading.look(column) == "dates"
        else:
            suits = self.heading.keys[column] != "tag" or self._names_its_signals()
        if suits:
            made.spares.add(name)
        else:
            del made.fields[name]

    def _names_its_signals(self) -> bool:
        """Beside one column such as `Val`, a `Tag` is as likely to be a historian's."""
        headers = [header_key(self.heading.headers[column]) for column in self._signal_columns()]
        return len(headers) > 1 or not all(map(NAMELESS_HEADER.search, headers))

    def _suits(self, name: str, column: int) -> bool:
        """Whether a column's cells leave it possible that it holds the field."""
        look = self.heading.look(column)
        if name in DATE_FIELDS:
            return look != "clocks"
        if name == "signal":
            measured = look in NUMERIC and bool(header_unit(self.heading.headers[column]))
            return not measured and (look != "numbers" or not self._varies_like_a_value(column))
        if name == "good" and self.shape.name != "pi_web_api":
            return self.heading.holds_marks(column)
        if name == "count" and self.heading.numbers_something(column):
            cells = self.heading.sample(column)
            return len(cells) < 3 or cells != [str(n) for n in range(1, len(cells) + 1)]
        if self.shape.holds == "lives" and name in ("age", "entry_age", "failed_after", "count"):
            return look != "dates"
        if name in ("cost", "downtime"):
            return look not in ("dates", "words") or any(
                character.isdigit() for character in "".join(self.heading.sample(column))
            )
        return True

    def _varies_like_a_value(self, column: int) -> bool:
        """Points may be numbered 1.1 and 1.2, but only where some column holds their values."""
        values = self.shape.headers["value"]
        if "value" not in self.made.fields and self.free.keys().isdisjoint(values):
            return True
        unclaimed = set(self.free.values()) - {column}
        measured = [each for each in unclaimed if self.heading.look(each) == "numbers"]
        return self.heading.keys[column] == "sensor" and len(measured) > 1

    def _merit(self, name: str, column: int) -> tuple[bool, bool]:
        """Of several columns with a field's headers, the first with the most merit holds it."""
        if name == "type":
            meant = _OUR_TYPES.union(map(key, self.options.types))
            return any(key(cell) in meant for cell in self.heading.sample(column)), True
        # An empty actual date is no reason to take another kind of date for it.
        return False, name in DATE_FIELDS or self.heading.look(column) != "empty"

    def _pair_dates_and_clocks(self) -> None:
        """`Time` may hold whole timestamps, and `Actual finish` only times of day."""
        fields, look = self.made.fields, self.heading.look
        if "time_of_day" in self.named:
            return
        if "time_of_day" in fields and look(fields["time_of_day"]) == "dates":
            column = fields.pop("time_of_day")
            if "time" not in self.named:
                fields["time"] = column
        for name in ("time", "start_time"):
            if name in fields and f"{name}_of_day" not in fields:
                found = (self.free[h] for h in self.shape.headers[name] if h in self.free)
                for column in found:
                    if look(column) == "clocks" and column not in self.made.used:
                        fields.setdefault(f"{name}_of_day", column)

    def _signal_columns(self) -> Iterator[int]:
        heading, taken = self.heading, self.made.ignored | self.made.used
        for column, header in enumerate(heading.headers):
            if not header or column in taken:
                continue
            remark = heading.keys[column] in REMARK_HEADERS or heading.numbers_something(column)
            if self.shape.holds == "assets" or header in self.options.tags or not remark:
                yield column

    def _needed(self) -> Iterator[str]:
        fields, holds, options = self.made.fields, self.shape.holds, self.options
        if self.made.anchor is None and holds != "assets":
            yield "age" if holds == "lives" else "time"
        if "asset" not in fields and (
            holds == "assets" or (holds == "events" and not options.asset)
        ):
            yield "asset"
        if holds == "events" and "type" not in fields and not options.constants.type:
            yield "type"
        if holds == "readings" and not self.shape.wide and "value" not in fields:
            yield "value"
