"""Find the header among a file's first rows, the shape that it has, and each field's column."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from app.core.errors import BadFile
from app.core.names import key
from app.core.wording import quoted
from app.files.errors import FileTooLarge, listed
from app.files.names import name_in
from app.files.options import FileLimits, ImportOptions
from app.files.records import Holds
from app.files.row_source import RowSource
from app.files.shapes import GENERAL_TIME_OF_DAY, REMARK_HEADERS, SHAPES, Shape
from app.files.times import is_date

DATE_FIELDS = ("time", "start_time", "failure_time", "planned_time")
_ONLY_IN = {
    "events": (
        "type",
        "status",
        "breakdown",
        "failure_time",
        "planned_time",
        "age_before",
        "date_only",
    ),
    "readings": ("signal", "value", "quality"),
}
_KNOWN = {header for shape in SHAPES for headers in shape.headers.values() for header in headers}
_UNIT = re.compile(r"[(\[][^(\[]*[)\]]\s*$")


@dataclass
class Layout:
    """One way to read a file: its header row, its shape, and the column of each field."""

    row_source: RowSource
    shape: Shape
    header_row: int
    headers: list[str]
    """Cleaned, and made distinct: the second `Description` is `Description #2`."""
    fields: dict[str, int] = field(default_factory=dict)
    """Each field's column. That of `asset` is the first of `asset_columns`."""
    asset_columns: list[int] = field(default_factory=list)
    signal_columns: list[int] = field(default_factory=list)
    lacking: list[str] = field(default_factory=list)
    """Fields that are needed, or were named in `columns`, and have no column."""
    marked: int = 0

    @property
    def rank(self) -> tuple[bool, int, int, int, int]:
        """How well this fits the file. Of several layouts the greatest is taken."""
        dated = any(name in self.fields for name in DATE_FIELDS)
        found = len({*self.fields.values(), *self.asset_columns})
        return dated, found, -len(self.lacking), self.marked, sum(map(bool, self.headers))

    def header(self, name: str) -> str:
        """The header of the column that holds the field `name`."""
        return self.headers[self.fields[name]]


def find_layout(
    row_sources: Sequence[RowSource], holds: Holds, options: ImportOptions, limits: FileLimits
) -> Layout:
    """The reading of the file that accounts for the most columns."""
    layouts = [
        layout
        for row_source in row_sources
        if (layout := _best(row_source, holds, options, limits))
    ]
    if not layouts:
        raise _no_header(row_sources)
    whole = [layout for layout in layouts if not layout.lacking]
    sheets = [layout.row_source.sheet for layout in whole if layout.row_source.sheet]
    if len(sheets) > 1:
        raise BadFile(
            f"Several sheets hold a table: {listed(sheets)}. Give `sheet`, and send each in turn.",
            option="sheet",
            choices=sheets,
        )
    layout = max(whole if sheets else layouts, key=lambda layout: layout.rank)
    if layout.lacking:
        raise _lacking(layout, options)
    _refuse_rows_above(layout)
    present = {key(header) for header in layout.headers}
    for header in options.ignore_columns:
        if key(header) not in present:
            raise BadFile(
                f"`ignore_columns` names {quoted(header)}, "
                f"but the headers are {listed(layout.headers)}.",
                option="ignore_columns",
                choices=layout.headers,
            )
    return layout


def _refuse_rows_above(layout: Layout) -> None:
    """Refuse a file with data above its header, as sorting a sheet can leave it."""
    dated = next(layout.fields[name] for name in DATE_FIELDS if name in layout.fields)
    above = [row for row in layout.row_source.top if row[0] < layout.header_row][-1:]
    for number, cells in above:
        full = sum(bool(cell.strip()) for cell in cells) >= max(3, len(layout.headers) - 1)
        if full and len(cells) == len(layout.headers) and is_date(cells[dated]):
            raise BadFile(
                f"This looks like data, but stands above the header in row {layout.header_row}. "
                "Move the header to the top, or leave an empty row above it.",
                row=number,
            )


def likeliest(
    row_sources: Sequence[RowSource], options: ImportOptions, limits: FileLimits
) -> Holds | None:
    """Whether the headers are those of events or of readings, if they tell."""

    def best(holds: Holds) -> Layout | None:
        layouts = [
            layout
            for row_source in row_sources
            if (layout := _best(row_source, holds, options, limits))
        ]
        return max(layouts, key=lambda layout: layout.rank, default=None)

    events, readings = best("events"), best("readings")
    if events and ("type" in events.fields or events.shape.orders):
        return "readings" if readings and readings.rank[:2] >= events.rank[:2] else "events"
    if readings and ("value" in readings.fields or _has_numbers(readings)):
        return "readings"
    return None


def _has_numbers(layout: Layout) -> bool:
    below = (cells for number, cells in layout.row_source.top if number > layout.header_row)
    return "time" in layout.fields and any(
        cells[column].strip().lstrip("+-")[:1].isdigit()
        for cells in below
        for column in layout.signal_columns
        if column < len(cells)
    )


def _best(
    row_source: RowSource, holds: Holds, options: ImportOptions, limits: FileLimits
) -> Layout | None:
    named = {
        key(part)
        for _, header in options.columns
        if header
        for part in (header, *header.split("/"))
    }
    known = _KNOWN | named
    best = None
    for place, (number, cells) in enumerate(row_source.top):
        keys = (key(_UNIT.sub("", cell[:200])) for cell in cells[: limits.columns + 1])
        if known.isdisjoint(keys) and known.isdisjoint(map(key, cells[: limits.columns + 1])):
            continue
        headers = [name_in(cell) for cell in cells]
        while headers and not headers[-1]:
            headers.pop()
        if len(headers) > limits.columns:
            raise FileTooLarge("columns", limits.columns)
        if any(map(is_date, headers)):
            continue  # A line such as `Date;04.03.2024` in the title.
        below = [row for _, row in row_source.top[place + 1 : place + 6]]
        for layout in _layouts(row_source, number, _distinct(headers), below, holds, options):
            if best is None or layout.rank > best.rank:
                best = layout
    return best


def _distinct(headers: list[str]) -> list[str]:
    seen = Counter[str]()
    distinct = []
    for header in headers:
        seen[header] += 1
        distinct.append(f"{header} #{seen[header]}" if header and seen[header] > 1 else header)
    return distinct


def _layouts(
    row_source: RowSource,
    number: int,
    headers: list[str],
    below: list[list[str]],
    holds: Holds,
    options: ImportOptions,
) -> Iterator[Layout]:
    keys = [key(header) for header in headers]
    other = _ONLY_IN["readings" if holds == "events" else "events"]
    named = {name: header for name, header in options.columns if header and name not in other}
    placed = {
        name: _columns_named(header, headers, name == "asset") for name, header in named.items()
    }
    ignored = {
        c for header in options.ignore_columns for c in _columns_named(header, headers, False)
    }
    taken = ignored.union(*placed.values())
    free = [c for c in reversed(range(len(headers))) if c not in taken]
    by_key = {key(_UNIT.sub("", headers[c][:200])): c for c in free} | {keys[c]: c for c in free}
    # In a wide file a header that `tags` names is a signal, even one called `age` or `sensor`.
    untagged = {known: c for known, c in by_key.items() if headers[c] not in options.tags}
    long = bool(named.keys() & {"signal", "value"} or options.constants.signal)

    for shape in SHAPES:
        marked = sum(mark in untagged or mark in (keys[c] for c in taken) for mark in shape.marks)
        if shape.name == "long_readings":
            fits = long or any(mark in untagged for mark in shape.marks)
        else:
            fits = bool(marked or not shape.marks) and not (shape.wide and long)
        if shape.holds != holds or not fits:
            continue
        layout = Layout(row_source, shape, number, headers, marked=marked)
        layout.fields = {name: columns[0] for name, columns in placed.items() if columns}
        layout.lacking = [name for name, columns in placed.items() if not columns]
        among = untagged if shape.wide else by_key
        for name, known in _known_headers(shape, named, keys, layout.fields).items():
            found = (among[header] for header in known if header in among)
            column = next((c for c in found if c not in layout.fields.values()), None)
            if column is not None:
                layout.fields[name] = column
        _prefer_full_times(layout, below, named)
        layout.asset_columns = placed.get("asset") or [
            layout.fields[name] for name in ("site", "asset") if {name, "asset"} <= {*layout.fields}
        ]
        if shape.wide:
            used = taken.union(layout.fields.values())
            layout.signal_columns = [
                c
                for c, header in enumerate(headers)
                if header
                and c not in used
                and (keys[c] not in REMARK_HEADERS or header in options.tags)
            ]
        layout.lacking += [name for name in _needed(layout, options) if name not in named]
        yield layout


def _columns_named(name: str, headers: list[str], several: bool) -> list[int]:
    """The columns that `a/b` names. A header may hold a slash, so the longest match is taken."""
    parts = name.split("/") if several else [name]
    keys, columns = [key(header) for header in headers], []
    while parts:
        for count in range(len(parts), 0, -1):
            header = "/".join(parts[:count])
            if header in headers or (key(header) and key(header) in keys):
                columns.append(
                    headers.index(header) if header in headers else keys.index(key(header))
                )
                parts = parts[count:]
                break
        else:
            return []
    return columns


def _known_headers(
    shape: Shape, named: dict[str, str], keys: list[str], fields: dict[str, int]
) -> dict[str, tuple[str, ...]]:
    """The headers to look for, given what the user has named."""
    known = dict(shape.headers)
    if "time" in fields:
        for name in ("start_time", "start_time_of_day", "failure_time", "planned_time"):
            known.pop(name, None)
        if keys[fields["time"]] not in shape.headers["time"]:
            known["time_of_day"] = GENERAL_TIME_OF_DAY
    for name, companion in (("asset", "site"), ("value", "other_value")):
        if name in named:
            known.pop(companion, None)
    return {name: headers for name, headers in known.items() if name not in named}


def _prefer_full_times(layout: Layout, below: list[list[str]], named: dict[str, str]) -> None:
    """Beside a `Date`, a `Time` column may hold whole timestamps rather than times of day."""
    column = layout.fields.get("time_of_day")
    if column is None or "time_of_day" in named:
        return
    if any(column < len(cells) and is_date(cells[column]) for cells in below):
        del layout.fields["time_of_day"]
        if "time" not in named:
            layout.fields["time"] = column


def _needed(layout: Layout, options: ImportOptions) -> Iterator[str]:
    fields = layout.fields
    if not any(name in fields for name in DATE_FIELDS):
        yield "time"
    if layout.shape.holds == "events":
        if "asset" not in fields and not options.asset:
            yield "asset"
        if "type" not in fields and not options.constants.type:
            yield "type"
    elif not layout.shape.wide and "value" not in fields:
        yield "value"


def _lacking(layout: Layout, options: ImportOptions) -> BadFile:
    name, headers = layout.lacking[0], [header for header in layout.headers if header]
    if given := getattr(options.columns, name):
        cause = f"`columns.{name}` is {quoted(given)}, but there is no such header."
    else:
        instead = {
            "asset": ", or give `asset`",
            "type": ", or give `constants.type`",
            "value": ". If each column is a signal, put the rest in `columns` or `ignore_columns`",
        }
        cause = (
            f"No column is known to hold the {name}. "
            f"Name its header in `columns.{name}`{instead.get(name, '')}."
        )
    return BadFile(
        f"{cause} The headers are {listed(headers)}.",
        row=layout.header_row or None,
        option=f"columns.{name}",
        choices=headers,
    )


def _no_header(row_sources: Sequence[RowSource]) -> BadFile:
    rows = [
        [name_in(c) for c in cells if c.strip()]
        for row_source in row_sources
        for _, cells in row_source.top
    ]
    headers = max(rows, key=len, default=[])
    if not headers:
        return BadFile("The file is empty. Export it again.")
    return BadFile(
        "No row near the top has a known header, such as `asset` or `time`. "
        "Add a row of headers, or name the file's own in `columns`, starting with `columns.time`. "
        f"It has {listed(headers)}.",
        option="columns.time",
        choices=headers,
    )
