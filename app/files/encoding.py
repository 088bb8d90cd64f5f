"""What kind of file this is, and in which encoding, told from its bytes."""

import codecs
import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO, TextIO

from app.core.errors import BadFile

BLOCK = 1 << 20
FALLBACK = "cp1252"
SAVE_AS = "Open it in a spreadsheet program and save as .xlsx or CSV."

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_UNREAD = {
    b"\xd0\xcf\x11\xe0": f"This is an old .xls workbook, or one with a password. {SAVE_AS}",
    b"MIME-Version": f"This is a web archive, whatever its name. {SAVE_AS}",
    b"%PDF": "This is a PDF. Export the table itself, and save as .xlsx or CSV.",
    b"\x1f\x8b": "This file is compressed. Unpack it, and send the .xlsx or CSV inside.",
}


def encoding_of(source: BinaryIO, start: bytes, given: str | None) -> str:
    """The encoding of a file that begins with `start`. A byte order mark beats `given`."""
    for signature, refusal in _UNREAD.items():
        if start.startswith(signature):
            raise BadFile(refusal)
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if given:
        return given
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.35 * len(start) and start.count(0) < 0.6 * len(start):
            return encoding
    if sum(map(start.count, b"\1\2\3\4\5\6\7")) > 2 + len(start) // 200:
        raise BadFile(f"This file is neither text nor a workbook. {SAVE_AS}")
    return "utf-8" if _is_utf8(source) else FALLBACK


def _is_utf8(source: BinaryIO) -> bool:
    source.seek(0)
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        while block := source.read(BLOCK):
            decoder.decode(block)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


@contextmanager
def decoded(source: BinaryIO, encoding: str, errors: str = "strict") -> Iterator[TextIO]:
    """The file's text from its start, with line ends as they are. `source` stays open."""
    source.seek(0)
    if encoding == "utf-8" and source.read(3) != codecs.BOM_UTF8:
        source.seek(0)
    text = io.TextIOWrapper(source, encoding, errors, newline="")
    try:
        yield text
    except UnicodeError:
        raise BadFile(
            f"This file is not valid {encoding} text. Save it as UTF-8, or give its `encoding`.",
            option="encoding",
        ) from None
    finally:
        if not source.closed:
            text.detach()
