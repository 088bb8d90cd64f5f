"""Read a user's file whole, or refuse it with `BadFile` or `FileTooLarge`."""

import io
from typing import BinaryIO, cast

from app.files import json_text
from app.files.encoding import decoded, encoding_of
from app.files.errors import FileTooLarge
from app.files.options import FileLimits, ImportOptions
from app.files.own_json import read_own_json
from app.files.records import PREVIEWED, Events, Holds, Readings
from app.solvers.progress import Progress

NO_OPTIONS = ImportOptions()
DEFAULT_LIMITS = FileLimits()
SILENT = Progress()


def read_events(
    source: BinaryIO,
    options: ImportOptions = NO_OPTIONS,
    limits: FileLimits = DEFAULT_LIMITS,
    progress: Progress = SILENT,
) -> Events:
    """`source` is seekable. It is read from its start, and left open."""
    return cast(Events, _read(source, "events", options, limits, progress))


def read_readings(
    source: BinaryIO,
    options: ImportOptions = NO_OPTIONS,
    limits: FileLimits = DEFAULT_LIMITS,
    progress: Progress = SILENT,
) -> Readings:
    """`source` is seekable. It is read from its start, and left open."""
    return cast(Readings, _read(source, "readings", options, limits, progress))


def _read(
    source: BinaryIO, holds: Holds, options: ImportOptions, limits: FileLimits, progress: Progress
) -> Events | Readings:
    if source.seek(0, io.SEEK_END) > limits.bytes:
        raise FileTooLarge("bytes", limits.bytes)
    source.seek(0)
    encoding = encoding_of(source, source.read(4096), options.encoding)
    with decoded(source, encoding) as text:
        records = read_own_json(json_text.batches(text), holds, encoding, options, limits)
    records.description.preview = [records.record(i) for i in range(min(len(records), PREVIEWED))]
    progress(1.0)
    return records
