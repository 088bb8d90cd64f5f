"""A file's bytes as text."""

import codecs
import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO, TextIO

import chardet

from app.core.errors import BadFile
from app.files.errors import SAVE_AS

_ENCODINGS = ["ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
_KINDS_OF_UTF_8 = ("ascii", "utf-8-sig")


def _encoding_of(data: bytes) -> str:
    # Given a limit that a file could reach, chardet would copy the whole of it twice.
    found = chardet.detect(
        data, include_encodings=_ENCODINGS, max_bytes=sys.maxsize, no_match_encoding="utf-8"
    )
    if found["encoding"] is None:
        raise BadFile(f"This file is neither text, a workbook nor Parquet. {SAVE_AS}")
    return found["encoding"]


class TextFile:
    """Text in the encoding that is given, or else in the one that chardet finds."""

    def __init__(self, source: BinaryIO, encoding: str | None) -> None:
        self.size = source.seek(0, io.SEEK_END)
        source.seek(0)
        data = source.read(self.size)  # Without a size, a buffered file is copied twice.
        name = codecs.lookup(encoding or _encoding_of(data)).name
        self._source, self.encoding = source, "utf-8" if name in _KINDS_OF_UTF_8 else name
        self.line_ends = data.count(b"\n") or data.count(b"\r")

    @contextmanager
    def text(self) -> Iterator[TextIO]:
        """The text from its start, with line ends as they are. It is never held whole."""
        self._source.seek(0)
        text = io.TextIOWrapper(self._source, self.encoding, newline="")
        try:
            if text.read(1) != "\ufeff":
                text.seek(0)
            yield text
        except UnicodeError as error:
            raise BadFile(
                f"This is not valid {self.encoding} text. Save the file as UTF-8, or give its "
                "`encoding`.",
                row=self._row_of(error) if isinstance(error, UnicodeDecodeError) else None,
                option="encoding",
            ) from None
        finally:
            if not self._source.closed:
                text.detach()

    def _row_of(self, error: UnicodeDecodeError) -> int:
        before = self._source.tell() - len(error.object) + error.start
        self._source.seek(0)
        return self._source.read(before).count(b"\n") + 1

    def share_read(self) -> float:
        """How much of the file lies behind."""
        return self._source.tell() / self.size
