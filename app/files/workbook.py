"""`.xlsx` workbooks, measured before they are opened."""

import copy
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from datetime import date, time, timedelta
from itertools import islice
from typing import BinaryIO

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from app.core.errors import BadFile
from app.core.names import key
from app.core.wording import quoted
from app.files.encoding import BLOCK, SAVE_AS
from app.files.errors import FileTooLarge, listed
from app.files.options import FileLimits
from app.files.row_source import SEARCHED_ROWS, Row, RowSource, batched, exact

ZIP_MARK = b"PK\x03\x04"
_DAMAGED = f"This workbook is damaged or cut short. {SAVE_AS}"
_MOST_PARTS = 10_000
_LONG_TEXT = 200

_CELL = re.compile(rb"<(?:\w+:)?c[\s>/]")
_ROW = re.compile(rb"<(?:\w+:)?row[\s>/]")
_ADDRESS = re.compile(rb"""r\s*=\s*["']([A-Za-z]*\d+)["']""")
_LETTERS = bytes(range(ord("A"), ord("Z") + 1))
_SHARED_TEXT = re.compile(rb"<(?:\w+:)?si[\s>/]")
_SHARED_USE = re.compile(rb"""t=["']s["'][^<>]{0,200}>\s*<(?:\w+:)?v>(\d{1,9})<""")


def workbook_row_sources(
    source: BinaryIO, wanted: str | None, limits: FileLimits
) -> list[RowSource]:
    """The sheet that is `wanted`, or else every visible one."""
    try:
        with zipfile.ZipFile(source) as archive:
            _measure(archive, limits)
    except (BadFile, FileTooLarge):
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError):
        raise BadFile(_DAMAGED) from None
    source.seek(0)
    try:
        with CalamineWorkbook.from_filelike(source) as book:
            return [
                _row_source(book.get_sheet_by_name(name)) for name in _sheet_names(book, wanted)
            ]
    except BaseException as error:
        # A panic in the Rust library arrives as a BaseException with no importable class.
        if isinstance(error, CalamineError | OSError) or type(error).__name__ == "PanicException":
            raise BadFile(_DAMAGED) from None
        raise


def _sheet_names(book: CalamineWorkbook, wanted: str | None) -> list[str]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if wanted is None:
        return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    found = [wanted] if wanted in names else [name for name in names if key(name) == key(wanted)]
    if len(found) != 1:
        raise BadFile(
            f"There is no sheet {quoted(wanted)}. Give `sheet` as one of {listed(names)}.",
            option="sheet",
            choices=names,
        )
    return found


def _row_source(sheet: CalamineSheet) -> RowSource:
    last = sheet.end[0] + 1 if sheet.end else 0

    def rows_below(header: int) -> Iterator[Row]:
        rows = sheet.iter_rows() if last else iter(())
        try:
            for number, cells in enumerate(islice(rows, header, None), header + 1):
                yield number, [cell if type(cell) is str else _text(cell) for cell in cells]
        except (ValueError, OverflowError):
            raise BadFile("A cell has a date's format but holds no date. Correct it.") from None

    top = list(islice(rows_below(0), SEARCHED_ROWS))
    return RowSource(
        "xlsx",
        top,
        lambda header: batched(rows_below(header)),
        lambda row: row / last,
        sheet=sheet.name,
    )


def _text(cell: object) -> str:
    if type(cell) is float or type(cell) is int:
        return exact(cell)
    if isinstance(cell, (date, time)):
        return cell.isoformat()
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(cell)


def _measure(archive: zipfile.ZipFile, limits: FileLimits) -> None:
    """Refuse what would not fit in memory.

    The library holds each sheet as a full rectangle, so one stray cell in the far corner costs
    gigabytes, and it copies a shared text into each cell that uses it.
    """
    parts = archive.infolist()
    if not any(part.filename.lower() == "xl/workbook.xml" for part in parts):
        raise BadFile(
            "This is an archive, or a workbook of another kind. Unpack it, or open it and save as "
            ".xlsx or CSV."
        )
    if len(parts) > _MOST_PARTS or sum(part.file_size for part in parts) > limits.unpacked_bytes:
        raise FileTooLarge("unpacked_bytes", limits.unpacked_bytes)
    shared = [part for part in parts if part.filename.lower().endswith("sharedstrings.xml")]
    long_texts = _long_texts(archive, shared[0]) if shared else {}
    cells, unpacked = 0, sum(part.file_size for part in parts)
    for part in parts:
        extent = _Extent()
        for block in _blocks(archive, part):
            extent.widen(block)
            if long_texts:
                uses = Counter(_SHARED_USE.findall(block))
                unpacked += sum(long_texts.get(int(text), 0) * n for text, n in uses.items())
            if cells + extent.cells > limits.cells:
                raise FileTooLarge("cells", limits.cells)
            if unpacked > limits.unpacked_bytes:
                raise FileTooLarge("unpacked_bytes", limits.unpacked_bytes)
        cells += extent.cells


def _blocks(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> Iterator[bytes]:
    """A part's content, cut only where a tag begins. A part longer than it claims is refused."""
    unbounded = copy.copy(part)
    unbounded.file_size = part.file_size + 2 * BLOCK
    left, rest = part.file_size, b""
    with archive.open(unbounded) as content:
        while block := content.read(BLOCK):
            if (left := left - len(block)) < 0:
                raise BadFile(_DAMAGED)
            cut = max(block.rfind(b"<row"), 0) or block.rfind(b"<")
            yield rest + block[: cut if cut >= 0 else None]
            rest = block[cut:] if cut >= 0 else b""
    yield rest


def _long_texts(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> dict[int, int]:
    """The length of each long shared text, by its number."""
    lengths, number, length = {}, -1, 0
    for block in _blocks(archive, part):
        for place, piece in enumerate(map(len, _SHARED_TEXT.split(block))):
            number, length = (number + 1, piece) if place else (number, length + piece)
            if length > _LONG_TEXT:
                lengths[number] = length
    return lengths


class _Extent:
    """The rectangle from A1 that holds every cell met so far."""

    def __init__(self) -> None:
        self.height = self.width = self.rows = self.written = self.in_row = 0
        self.is_sheet = False
        self.opened = b""
        """The last addresses of a block, to which a value in the next may belong."""

    @property
    def cells(self) -> int:
        return max(max(self.height, self.rows) * self.width, self.written)

    def widen(self, block: bytes) -> None:
        self.is_sheet = self.is_sheet or b"sheetData" in block
        if not self.is_sheet:
            return
        # Rows and cells that only carry a format take no room, and often run to the sheet's end.
        block = self.opened + block
        filled = max(block.rfind(b"v>"), block.rfind(b"is>"), 0)
        block, addresses = block[:filled], _ADDRESS.findall(block, filled)
        self.opened = b"".join(b'r="%s"' % address for address in addresses[-1:])
        written, named = len(_CELL.findall(block)), b" ".join(_ADDRESS.findall(block)).upper()
        rows, columns = (
            named.translate(None, _LETTERS),
            named.translate(None, b"0123456789").split(),
        )
        self.written += written
        self.height = max(self.height, max(map(int, set(rows.split())), default=0))
        self.width = max(self.width, max(map(_column_number, set(columns)), default=0))
        if len(columns) < written:  # A cell with no address follows the one before it.
            for place, row in enumerate(_ROW.split(block)):
                self.rows += place > 0
                self.in_row = (0 if place else self.in_row) + len(_CELL.findall(row))
                self.width = max(self.width, self.in_row)


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters[:8]:
        number = 26 * number + letter - ord("A") + 1
    return number
