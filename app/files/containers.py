"""What kind of file this is, told from its content, and the way into it."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import BinaryIO

import chardet

from app.core.errors import BadFile
from app.files import packed
from app.files.errors import SAVE_AS, FileTooLarge
from app.files.options import FileLimits, ImportOptions
from app.files.row_source import SEARCHED_ROWS, RowSource
from app.files.text import decoded, text_row_sources
from app.files.vendor_json import json_row_source

_ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
_GZIP_MARK = b"\x1f\x8b"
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

    source: BinaryIO
    size: int
    encoding: str


@contextmanager
def opened(
    source: BinaryIO, options: ImportOptions, limits: FileLimits, *, as_table: bool = False
) -> Iterator[list[RowSource] | OwnJson]:
    """The ways to see a file as a table, unless it is our own JSON and not wanted `as_table`."""
    with ExitStack() as stack:
        size = source.seek(0, io.SEEK_END)
        if size > limits.bytes:
            raise FileTooLarge("bytes", limits.bytes)
        if _start(source).startswith(_GZIP_MARK):
            unzipped = stack.enter_context(TemporaryFile())
            size = _unzip(source, unzipped, min(limits.bytes, limits.text_for(size)))
            source = unzipped
        if _start(source).startswith(packed.MARKS):
            folder = Path(stack.enter_context(TemporaryDirectory(prefix="wearplan-")))
            yield packed.packed_row_sources(source, folder, options.sheet, limits)
        else:
            yield _as_text(source, size, options, limits, as_table)


def _start(source: BinaryIO) -> bytes:
    source.seek(0)
    start = source.read(4096)
    source.seek(0)
    return start


def _unzip(source: BinaryIO, target: BinaryIO, most: int) -> int:
    try:
        with gzip.GzipFile(fileobj=source, mode="rb") as content:
            while block := content.read(1 << 20):
                target.write(block)
                if target.tell() > most:
                    raise FileTooLarge("unpacked_bytes", most)
    except (gzip.BadGzipFile, zlib.error, EOFError):
        raise BadFile("This compressed file is damaged or cut short. Send it again.") from None
    return target.tell()


def _as_text(
    source: BinaryIO, size: int, options: ImportOptions, limits: FileLimits, as_table: bool
) -> list[RowSource] | OwnJson:
    data = source.read()
    found = chardet.detect(data, include_encodings=_ENCODINGS, max_bytes=2**31)["encoding"]
    lines = data.count(b"\n") or data.count(b"\r")
    del data
    if not (name := options.encoding or found):
        raise BadFile(f"This file is neither text nor a workbook. {SAVE_AS}")
    encoding = codecs.lookup(name).name.removesuffix("-sig")
    opening = _start(source).decode(encoding, "ignore").lstrip("\ufeff \t\r\n")
    for mark, refusal in _UNREAD.items():
        if opening.startswith(mark):
            raise BadFile(refusal)
    if _WRAPPED_JSON.match(opening):
        raise BadFile("This is not valid JSON. Remove the comment or code fence around it.")
    if not _JSON.match(opening):
        if lines > limits.rows + SEARCHED_ROWS:
            raise FileTooLarge("rows", limits.rows)
        return text_row_sources(source, size, encoding)
    # An array whose fields the user has named is some other system's table.
    if opening.startswith("[") and not as_table and not options.columns.named():
        return OwnJson(source, size, encoding)
    if size > limits.vendor_json_bytes:
        raise FileTooLarge("vendor_json_bytes", limits.vendor_json_bytes)
    with decoded(source, encoding) as text:
        return [json_row_source(text.read(), encoding, limits)]
