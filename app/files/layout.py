"""Find the header among a file's first rows, and the layout that fits it best."""

from collections.abc import Iterator, Sequence
from operator import attrgetter

from app.core.errors import BadFile
from app.core.names import key
from app.core.wording import quoted
from app.files.errors import listed
from app.files.names import name_in
from app.files.numbers import is_number
from app.files.options import FileLimits, ImportOptions
from app.files.records import Contents, Holds
from app.files.roles import NUMERIC, Heading, Layout, layouts
from app.files.row_source import RowSource
from app.files.shapes import SHAPES
from app.files.times import is_date
from app.files.words import header_key

_DATED: tuple[Holds, ...] = ("events", "readings")
_RANK = attrgetter("rank")
_INSTEAD = {
    ("events", "asset"): ", or give `asset`",
    ("events", "type"): ", or give `constants.type`",
    ("readings", "value"): ". If each column is a signal, put the rest in `columns` or "
    "`ignore_columns`",
}


def find_layout(
    row_sources: Sequence[RowSource], holds: Contents, options: ImportOptions, limits: FileLimits
) -> Layout:
    """The reading of the file that accounts for the most columns. It may lack some fields."""
    found = _best_of_each(row_sources, holds, options, limits)
    whole = [layout for layout in found if not layout.lacking]
    sheets = [sheet for layout in whole if (sheet := layout.heading.row_source.sheet)]
    if len(sheets) > 1:
        raise BadFile(
            f"Several sheets hold a table: {listed(sheets)}. Give `sheet`, and send each in turn.",
            option="sheet",
            choices=sheets,
        )
    return max(whole if sheets else found, key=_RANK)


def check_layout(layout: Layout, options: ImportOptions) -> None:
    """Raise `BadFile` unless the file can be read in this layout."""
    if layout.lacking:
        raise lacking(layout, layout.lacking[0], options)
    _refuse_rows_above(layout)
    for header in options.ignore_columns:
        if not layout.heading.columns_named(header):
            raise BadFile(
                f"`ignore_columns` names {quoted(header)}, "
                f"but the headers are {listed(layout.headers)}.",
                option="ignore_columns",
                choices=layout.headers,
            )


def lacking(layout: Layout, name: str, options: ImportOptions) -> BadFile:
    """The question which column holds the field `name`."""
    headers, holds = [header for header in layout.headers if header], layout.shape.holds
    if given := getattr(options.columns, name):
        cause = f"`columns.{name}` is {quoted(given)}, but there is no such header."
    else:
        cause = (
            f"No column is known to hold the {name}. "
            f"Name its header in `columns.{name}`{_INSTEAD.get((holds, name), '')}."
        )
    if name == "time" and "age" in layout.fields:
        cause += " Ages with no dates are sent as lives."
    return BadFile(
        f"{cause} The headers are {listed(headers)}.",
        row=layout.heading.row or None,
        option=f"columns.{name}",
        choices=headers,
    )


def likeliest(
    row_sources: Sequence[RowSource], options: ImportOptions, limits: FileLimits
) -> Holds | None:
    """Whether the headers are those of events or of readings, if they tell."""
    events, readings = (_best_of(row_sources, each, options, limits) for each in _DATED)
    if "type" in events.fields or events.shape.orders:
        return "readings" if readings.rank[:2] >= events.rank[:2] else "events"
    if "value" in readings.fields or _has_numbers(readings):
        return "readings"
    return None


def likeliest_undated(
    row_sources: Sequence[RowSource], options: ImportOptions, limits: FileLimits
) -> Contents | None:
    """Whether a file with no dates holds lives or a register, if its headers tell."""
    found = (_best_of(row_sources, holds, options, limits) for holds in _DATED)
    timed = [(each.heading, each.anchor) for each in found if each.anchor is not None]
    if not all(_may_be_ages(heading, column) for heading, column in timed):
        return None
    lives = _best_of(row_sources, "lives", options, limits)
    if not lives.lacking and ("type" in lives.fields or _has_repeated_units(lives)):
        return "lives"
    register = _best_of(row_sources, "assets", options, limits)
    return "assets" if not register.lacking and not timed else None


def _may_be_ages(heading: Heading, column: int) -> bool:
    """Whether a column holds numbers, some of them too small for any way to count dates."""
    wholes = (cell.replace(",", ".").partition(".")[0] for cell in heading.sample(column))
    return heading.look(column) in NUMERIC and any(len(whole) < 5 for whole in wholes)


def _has_repeated_units(layout: Layout) -> bool:
    units = [cell for c in layout.columns("asset")[:1] for cell in layout.heading.sample(c)]
    return len(set(units)) < len(units)


def _has_numbers(layout: Layout) -> bool:
    return "time" in layout.fields and any(
        cell.lstrip("+-<>")[:1].isdigit()
        for column in layout.signal_columns
        for cell in layout.heading.sample(column)
    )


def _best_of(
    row_sources: Sequence[RowSource], holds: Contents, options: ImportOptions, limits: FileLimits
) -> Layout:
    return max(_best_of_each(row_sources, holds, options, limits), key=_RANK)


def _best_of_each(
    row_sources: Sequence[RowSource], holds: Contents, options: ImportOptions, limits: FileLimits
) -> list[Layout]:
    """The best layout of each source that has a known header, or else of the fullest row."""
    best = []
    for row_source in row_sources:
        headings = _headings(row_source, holds, options, limits)
        if found := [layout for each in headings for layout in layouts(each, holds, options)]:
            best.append(max(found, key=_RANK))
    return best or [max(layouts(_unknown_heading(row_sources, limits), holds, options), key=_RANK)]


def _headings(
    row_source: RowSource, holds: Contents, options: ImportOptions, limits: FileLimits
) -> Iterator[Heading]:
    """The rows near the top that have a known header, or one that the user has named."""
    known = {
        header
        for shape in SHAPES
        if shape.holds == holds or {shape.holds, holds} == {*_DATED}
        for headers in (*shape.headers.values(), *shape.spare.values())
        for header in headers
    }
    for header in options.columns.named().values():
        known.update(map(key, (header, *header.split("/"))))
    for number, cells in row_source.searched:
        first = cells[: limits.columns + 1]
        if known.isdisjoint(map(key, first)) and known.isdisjoint(map(header_key, first)):
            continue
        headers = _headers(cells, limits)
        # Not a line such as `Date;04.03.2024` in the title, nor a row of a life table.
        if not any(map(is_date, headers)) and not (holds == "lives" and is_number(headers[0])):
            yield Heading(row_source, number, headers)


def _headers(cells: list[str], limits: FileLimits) -> list[str]:
    headers = [name_in(cell) for cell in cells]
    while headers and not headers[-1]:
        headers.pop()
    limits.check(columns=len(headers))
    return headers


def _unknown_heading(row_sources: Sequence[RowSource], limits: FileLimits) -> Heading:
    """The first of the fullest rows. If that is data, the columns are called by their numbers."""
    rows = [(each, number, cells) for each in row_sources for number, cells in each.searched]
    fullest = max(rows, key=lambda row: sum(bool(cell.strip()) for cell in row[2]), default=None)
    if fullest is None or not (headers := _headers(fullest[2], limits)):
        raise BadFile("The file is empty. Export it again.")
    row_source, number, _ = fullest
    if number and (any(map(is_date, headers)) or 2 * sum(map(is_number, headers)) > len(headers)):
        above = [n for n, cells in row_source.top if n < number and not _is_data(cells)]
        numbered = [f"column {place}" for place in range(1, len(headers) + 1)]
        return Heading(row_source, max(above, default=0), numbered)
    return Heading(row_source, number, headers)


def _is_data(cells: list[str]) -> bool:
    return any(is_number(cell) or is_date(cell) for cell in cells) or not any(cells)


def _refuse_rows_above(layout: Layout) -> None:
    """Refuse a file with data above its header, as sorting a sheet can leave it."""
    heading, width = layout.heading, len(layout.headers)
    if layout.anchor is None:
        return
    is_anchor = is_number if layout.shape.holds == "lives" else is_date
    for number, cells in [row for row in heading.row_source.top if row[0] < heading.row][-1:]:
        full = sum(bool(cell.strip()) for cell in cells) >= max(3, width - 1)
        touches = heading.row_source.is_text or number == heading.row - 1
        if full and touches and len(cells) == width and is_anchor(cells[layout.anchor]):
            raise BadFile(
                f"This looks like data, but stands above the header in row {heading.row}. "
                "Move the header to the top, or leave an empty row above it.",
                row=number,
            )
