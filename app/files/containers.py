"""What kind of file this is, told from its content, and the way into it."""

import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import Any, BinaryIO

from pydantic_core import from_json

from app.core.errors import BadFile
from app.files import packed
from app.files.errors import SAVE_AS, FileTooLarge
from app.files.options import FileLimits, ImportOptions
from app.files.records import Contents
from app.files.row_source import RowSource
from app.files.text import text_row_sources
from app.files.text_file import TextFile
from app.files.vendor_json import json_row_source

_GZIP_MARK = b"\x1f\x8b"
_OPENING = 16_384  # Characters: enough to see past the longest note, even if it is all escaped.
_UNREAD = {
    "MIME-Version": f"This is a web archive, whatever its name. {SAVE_AS}",
    "%PDF": "This is a PDF. Export the table itself, and save as .xlsx or CSV.",
    "<": f"This file is HTML or XML, whatever its name. {SAVE_AS}",
}
# A title such as `[Data]` also starts with a bracket.
_JSON = re.compile(r"""\{|\[\s*(?:[][{"\d-]|null|true|false|$)""")
_WRAPPED_JSON = re.compile(r"""(?:```\w*|//.*|/\*.*\*/)\s+\[?\s*\{\s*"[^"]*"\s*:""")


@dataclass(frozen=True)
class OwnJson:
    """A JSON array, to be read in Wearplan's own format."""

    file: TextFile
    holds: Contents | None
    """What its first item looks like, if it has one."""


@contextmanager
def opened(
    source: BinaryIO, holds: Contents | None, options: ImportOptions, limits: FileLimits
) -> Iterator[list[RowSource] | OwnJson]:
    """The ways to see a file as a table, unless it is our own JSON of what it `holds`."""
    with ExitStack() as stack:
        size = source.seek(0, io.SEEK_END)
        limits.check(bytes=size)
        if _start(source).startswith(_GZIP_MARK):
            unzipped = stack.enter_context(TemporaryFile())
            _unzip(source, unzipped, min(limits.bytes, limits.text_for(size)))
            source = unzipped
        if _start(source).startswith(packed.MARKS):
            folder = Path(stack.enter_context(TemporaryDirectory(prefix="wearplan-")))
            yield packed.packed_row_sources(source, folder, options.sheet, limits)
        else:
            yield _as_text(TextFile(source, options.encoding), holds, options, limits)


def _start(source: BinaryIO) -> bytes:
    source.seek(0)
    start = source.read(8)
    source.seek(0)
    return start


def _unzip(source: BinaryIO, target: BinaryIO, most: int) -> None:
    try:
        with gzip.GzipFile(fileobj=source, mode="rb") as content:
            while block := content.read(1 << 20):
                target.write(block)
                if target.tell() > most:
                    raise FileTooLarge("unpacked_bytes", most)
    except (gzip.BadGzipFile, zlib.error, EOFError):
        raise BadFile("This compressed file is damaged or cut short. Send it again.") from None


def _as_text(
    file: TextFile, holds: Contents | None, options: ImportOptions, limits: FileLimits
) -> list[RowSource] | OwnJson:
    with file.text() as text:
        opening = text.read(_OPENING).lstrip()
    for mark, refusal in _UNREAD.items():
        if opening.startswith(mark):
            raise BadFile(refusal)
    if _WRAPPED_JSON.match(opening):
        raise BadFile("This is not valid JSON. Remove the comment or code fence around it.")
    if not _JSON.match(opening):
        return text_row_sources(file, limits)
    # An array whose fields the user has named is some other system's table.
    if opening.startswith("[") and holds != "assets" and not options.columns.named():
        first = _first_item(opening)
        seems = _own_format_of(first)
        if not first or (seems == "lives" if holds == "lives" else seems):
            return OwnJson(file, seems)
    limits.check(vendor_json_bytes=file.size)
    with file.text() as text:
        return [json_row_source(text.read(), file.encoding, limits)]


def _first_item(opening: str) -> dict[str, Any]:
    """As much of an array's first object as its opening shows."""
    with suppress(ValueError, IndexError):
        if isinstance(first := from_json(opening, allow_partial=True)[0], dict):
            return first
    return {}


def _own_format_of(item: dict[str, Any]) -> Contents | None:
    if item.keys() & {"end_age", "readings"}:
        return "lives"
    if item.keys() & {"asset", "time", "type", "values"}:
        return "events" if "type" in item else "readings"
    return None
