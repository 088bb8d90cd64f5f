"""Read a user's file whole, or refuse it with `BadFile` or `FileTooLarge`.

Each function takes a seekable binary file, reads it from its start, and leaves it open.

Tables are converted by Polars, which is imported with the first of them: it is slow to load, our
own JSON does not need it, and a process that has used it must not fork.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import BinaryIO, cast

from app.core.fields import Input
from app.core.progress import Progress
from app.files.containers import OwnJson, opened
from app.files.json_text import Piece, pieces
from app.files.options import FileLimits, ImportOptions
from app.files.own_json import NewEvent, NewReading, read_own_events, read_own_readings
from app.files.own_lives import NewLife, read_own_lives
from app.files.records import PREVIEWED, AnyRecords, Contents, Events, Holds, Readings
from app.files.text_file import TextFile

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
    return cast(Events, read(source, "events", options, limits, progress))


def read_readings(
    source: BinaryIO,
    options: ImportOptions = NO_OPTIONS,
    limits: FileLimits = DEFAULT_LIMITS,
    progress: Progress = SILENT,
) -> Readings:
    """Read the readings in a file of any known format. Raises `BadFile` or `FileTooLarge`."""
    return cast(Readings, read(source, "readings", options, limits, progress))


def read(
    source: BinaryIO,
    holds: Contents,
    options: ImportOptions = NO_OPTIONS,
    limits: FileLimits = DEFAULT_LIMITS,
    progress: Progress = SILENT,
) -> AnyRecords:
    """Read a file as what it `holds`. Raises `BadFile` or `FileTooLarge`."""
    if holds in ("lives", "assets"):
        limits = replace(limits, rows=limits.undated_rows, values=limits.undated_values)
    with opened(source, holds, options, limits) as content:
        if isinstance(content, OwnJson):
            records = _read_own(content.file, holds, options, limits, progress.part(0, 0.95))
        else:
            from app.files.tabular import read_table

            records = read_table(content, holds, options, limits, progress.part(0, 0.9))
    if isinstance(records, Events | Readings):
        shown = range(min(len(records), PREVIEWED))
        records.description.preview = [records.record(index) for index in shown]
    progress(1.0)
    return records


def _read_own(
    file: TextFile, holds: Contents, options: ImportOptions, limits: FileLimits, progress: Progress
) -> AnyRecords:
    with file.text() as text:

        def pieces_of(model: type[Input]) -> Iterator[Piece]:
            for piece in pieces(text, model):
                yield piece
                progress(file.share_read())

        records: AnyRecords
        if holds == "events":
            records = read_own_events(pieces_of(NewEvent), options, limits)
        elif holds == "readings":
            records = read_own_readings(pieces_of(NewReading), options, limits)
        else:
            records = read_own_lives(pieces_of(NewLife), options, limits)
    records.description.encoding = file.encoding
    return records


def contents_of(
    source: BinaryIO, options: ImportOptions = NO_OPTIONS, limits: FileLimits = DEFAULT_LIMITS
) -> Contents | None:
    """What a file holds, from the options or the headers. None if neither tells: ask."""
    with opened(source, None, options, limits) as content:
        if isinstance(content, OwnJson):
            return "lives" if content.holds == "lives" else _said_by(options) or content.holds
        from app.files.layout import likeliest, likeliest_undated

        undated = likeliest_undated(content, options, limits)
        return undated or _said_by(options) or likeliest(content, options, limits)


def _said_by(options: ImportOptions) -> Holds | None:
    columns, constants = options.columns, options.constants
    if options.types or options.statuses or constants.type or columns.type:
        return "events"
    if options.tags or options.quality or constants.signal or columns.signal or columns.value:
        return "readings"
    return None
