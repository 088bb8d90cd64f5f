"""Read a user's file whole, or refuse it with `BadFile` or `FileTooLarge`.

Each function takes a seekable binary file, reads it from its start, and leaves it open.

Tables are converted by Polars, which is imported with the first of them: it is slow to load, our
own JSON does not need it, and a process that has used it must not fork.
"""

from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from itertools import chain
from typing import Any, BinaryIO, cast

from app.core.progress import Progress
from app.files import json_text
from app.files.containers import OwnJson, opened
from app.files.options import FileLimits, ImportOptions
from app.files.own_json import read_own_json
from app.files.own_lives import is_own_life, read_own_lives
from app.files.records import PREVIEWED, Contents, Events, Holds, Lives, Readings, Register
from app.files.text import decoded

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


def read_lives(
    source: BinaryIO,
    options: ImportOptions = NO_OPTIONS,
    limits: FileLimits = DEFAULT_LIMITS,
    progress: Progress = SILENT,
) -> Lives:
    """Read a life table, or readings by unit and age. Raises `BadFile` or `FileTooLarge`."""
    return cast(Lives, read(source, "lives", options, limits, progress))


def read_assets(
    source: BinaryIO,
    options: ImportOptions = NO_OPTIONS,
    limits: FileLimits = DEFAULT_LIMITS,
    progress: Progress = SILENT,
) -> Register:
    """Read an asset register. Raises `BadFile` or `FileTooLarge`."""
    return cast(Register, read(source, "assets", options, limits, progress))


def read(
    source: BinaryIO,
    holds: Contents,
    options: ImportOptions = NO_OPTIONS,
    limits: FileLimits = DEFAULT_LIMITS,
    progress: Progress = SILENT,
) -> Events | Readings | Lives | Register:
    """Read a file as what it `holds`. Raises `BadFile` or `FileTooLarge`."""
    undated = holds in ("lives", "assets")
    if undated:
        limits = replace(limits, rows=limits.undated_rows, values=limits.undated_values)
    if holds == "lives" and (own := _own_lives(source, options, limits, progress)) is not None:
        return own
    records: Events | Readings | Lives | Register
    with opened(source, options, limits, as_table=undated) as content:
        if isinstance(content, OwnJson):
            with closing(_batches(content, progress.part(0, 0.95))) as batches:
                dated = cast(Holds, holds)
                records = read_own_json(batches, dated, content.encoding, options, limits)
        else:
            from app.files.tabular import read_table

            records = read_table(content, holds, options, limits, progress.part(0, 0.9))
    if isinstance(records, Events | Readings):
        shown = range(min(len(records), PREVIEWED))
        records.description.preview = [records.record(index) for index in shown]
    progress(1.0)
    return records


def _own_lives(
    source: BinaryIO, options: ImportOptions, limits: FileLimits, progress: Progress
) -> Lives | None:
    """The lives in a file, if it is our own JSON."""
    with opened(source, options, limits) as content:
        if not isinstance(content, OwnJson):
            return None
        with closing(_batches(content, progress)) as batches:
            first = next(batches)
            if first and not is_own_life(first[0]):
                return None
            return read_own_lives(chain([first], batches), content.encoding, options, limits)


def what_it_holds(
    source: BinaryIO, options: ImportOptions = NO_OPTIONS, limits: FileLimits = DEFAULT_LIMITS
) -> Holds | None:
    """`events` or `readings`, from the options or the headers. None if neither tells: ask."""
    return cast(Holds | None, _contents(source, options, limits, undated_too=False))


def contents_of(
    source: BinaryIO, options: ImportOptions = NO_OPTIONS, limits: FileLimits = DEFAULT_LIMITS
) -> Contents | None:
    """As `what_it_holds`, but a file with no dates may hold `lives` or `assets`."""
    return _contents(source, options, limits, undated_too=True)


def _contents(
    source: BinaryIO, options: ImportOptions, limits: FileLimits, undated_too: bool
) -> Contents | None:
    with opened(source, options, limits) as content:
        if isinstance(content, OwnJson):
            with closing(_batches(content, SILENT)) as batches:
                first = next(batches)[:1]
            if not first or not isinstance(first[0], dict):
                return _said_by(options)
            if undated_too and is_own_life(first[0]):
                return "lives"
            return _said_by(options) or ("events" if "type" in first[0] else "readings")
        from app.files.layout import likeliest, likeliest_undated

        undated = likeliest_undated(content, options, limits) if undated_too else None
        return undated or _said_by(options) or likeliest(content, options, limits)


def _said_by(options: ImportOptions) -> Holds | None:
    columns, constants = options.columns, options.constants
    if options.types or options.statuses or constants.type or columns.type:
        return "events"
    if options.tags or options.quality or constants.signal or columns.signal or columns.value:
        return "readings"
    return None


def _batches(content: OwnJson, progress: Progress) -> Generator[list[Any], None, None]:
    with decoded(content.source, content.encoding) as text:
        for items in json_text.batches(text, content.size):
            yield items
            progress(content.source.tell() / content.size)
