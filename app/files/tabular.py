"""The steps from a file's rows to its records."""

from collections.abc import Callable, Sequence

from app.core.progress import Progress
from app.files.doubts import watched_columns
from app.files.errors import listed
from app.files.events import events_in
from app.files.layout import check_layout, find_layout
from app.files.lives import lives_in
from app.files.options import FileLimits, ImportOptions
from app.files.readings import readings_in
from app.files.records import AnyRecords, Contents
from app.files.register import register_in
from app.files.roles import Layout
from app.files.row_source import RowSource
from app.files.table import FileTable
from app.files.times import is_date

_READERS: dict[Contents, Callable[[FileTable], AnyRecords]] = {
    "events": events_in,
    "readings": readings_in,
    "lives": lives_in,
    "assets": register_in,
}


def read_table(
    row_sources: Sequence[RowSource],
    holds: Contents,
    options: ImportOptions,
    limits: FileLimits,
    progress: Progress,
) -> AnyRecords:
    """Read the table that fits what the file `holds`."""
    layout = find_layout(row_sources, holds, options, limits)
    check_layout(layout, options)
    table = FileTable(layout, watched_columns(layout, options), options, limits, progress)
    if others := [each.sheet for each in row_sources if each.sheet and _is_other_log(each, layout)]:
        table.warnings.append(
            f"Only one sheet was read, but {listed(others)} has dates too: give `sheet` for it."
        )
    return _READERS[holds](table)


def _is_other_log(sheet: RowSource, read: Layout) -> bool:
    dated = (any(map(is_date, cells[:20])) for _, cells in sheet.top)
    return sheet is not read.heading.row_source and sum(dated) > 1
