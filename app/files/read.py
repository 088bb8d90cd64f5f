"""Read a user's file whole, or refuse it with `BadFile` or `FileTooLarge`.

Each function takes a seekable binary file, reads it from its start, and leaves it open.
"""

import io
from collections.abc import Generator
from typing import Any, BinaryIO, cast

from app.core.errors import BadFile
from app.core.progress import Progress
from app.files import json_text
from app.files.encoding import SAVE_AS, decoded, encoding_of
from app.files.errors import FileTooLarge
from app.files.events import events_in
from app.files.layout import find_layout, likeliest
from app.files.options import FileLimits, ImportOptions
from app.files.own_json import read_own_json
from app.files.readings import readings_in
from app.files.records import PREVIEWED, Events, Holds, Readings
from app.files.row_source import RowSource
from app.files.table import FileTable
from app.files.text import text_row_sources
from app.files.vendor_json import json_row_source
from app.files.workbook import ZIP_MARK, workbook_row_sources

NO_OPTIONS = ImportOptions()
DEFAULT_LIMITS = FileLimits()
SILENT = Progress()


def read_events(
    source: BinaryIO,
    options: ImportOptions = NO_OPTIONS,
    limits: FileLimits = DEFAULT_LIMITS,
    progress: Progress = SILENT,
) -> Events:
    """Read the events in a file of any known format. Raises `BadFile` or `FileTooLarge`."""
    return cast(Events, _read(source, "events", options, limits, progress))


def read_readings(
    source: BinaryIO,
    options: ImportOptions = NO_OPTIONS,
    limits: FileLimits = DEFAULT_LIMITS,
    progress: Progress = SILENT,
) -> Readings:
    """Read the readings in a file of any known format. Raises `BadFile` or `FileTooLarge`."""
    return cast(Readings, _read(source, "readings", options, limits, progress))


def what_it_holds(
    source: BinaryIO, options: ImportOptions = NO_OPTIONS, limits: FileLimits = DEFAULT_LIMITS
) -> Holds | None:
    """`events` or `readings`, from the options or the headers. None if neither tells: ask."""
    columns, constants = options.columns, options.constants
    if options.types or options.statuses or constants.type or columns.type:
        return "events"
    if options.tags or options.quality or constants.signal or columns.signal or columns.value:
        return "readings"
    content = _open(source, options, limits)
    if not isinstance(content, str):
        return likeliest(content, options, limits)
    with decoded(source, content) as text:
        first = next(json_text.batches(text))[:1]
    if not first or not isinstance(first[0], dict):
        return None
    return "events" if "type" in first[0] else "readings"


def _read(
    source: BinaryIO, holds: Holds, options: ImportOptions, limits: FileLimits, progress: Progress
) -> Events | Readings:
    content = _open(source, options, limits)
    if isinstance(content, str):
        batches = _batches(source, content, progress.part(0, 0.95))
        try:
            records = read_own_json(batches, holds, content, options, limits)
        finally:
            batches.close()
    else:
        layout = find_layout(content, holds, options, limits)
        table = FileTable(layout, options, limits, progress.part(0, 0.9))
        records = events_in(table) if holds == "events" else readings_in(table)
    records.description.preview = [records.record(i) for i in range(min(len(records), PREVIEWED))]
    progress(1.0)
    return records


def _open(source: BinaryIO, options: ImportOptions, limits: FileLimits) -> list[RowSource] | str:
    """The ways to see the file as a table or, if it is our own JSON, its encoding."""
    size = source.seek(0, io.SEEK_END)
    if size > limits.bytes:
        raise FileTooLarge("bytes", limits.bytes)
    source.seek(0)
    start = source.read(4096)
    if start.startswith(ZIP_MARK):
        return workbook_row_sources(source, options.sheet, limits)
    encoding = encoding_of(source, start, options.encoding)
    opening = start.decode(encoding, "ignore").lstrip("\ufeff \t\r\n")
    if opening.startswith("<"):
        raise BadFile(f"This file is HTML or XML, whatever its name. {SAVE_AS}")
    if json_text.WRAPPED.match(opening):
        raise BadFile("This is not valid JSON. Remove the comment or code fence around it.")
    if not json_text.OPENING.match(opening):
        return text_row_sources(source, size, encoding, limits)
    # An array whose fields the user has named is some other system's table.
    if opening.startswith("[") and not any(header for _, header in options.columns):
        return encoding
    if size > limits.vendor_json_bytes:
        raise FileTooLarge("vendor_json_bytes", limits.vendor_json_bytes)
    with decoded(source, encoding) as text:
        return [json_row_source(json_text.whole(text), encoding, limits)]


def _batches(
    source: BinaryIO, encoding: str, progress: Progress
) -> Generator[list[Any], None, None]:
    size = source.seek(0, io.SEEK_END)
    with decoded(source, encoding) as text:
        for items in json_text.batches(text):
            yield items
            progress(source.tell() / size)
