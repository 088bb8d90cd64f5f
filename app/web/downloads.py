"""Files that a person saves from the pages, and opens by a double click.

A workbook is offered first, since it alone says what is text and how that is encoded.
"""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Literal
from urllib.parse import quote

from fastapi.responses import Response, StreamingResponse
from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
from openpyxl.utils import get_column_letter

from app.core.errors import TooLarge
from app.files.export import csv_chunks
from app.solvers.schema import Table

Extension = Literal["xlsx", "csv"]

WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_BYTE_ORDER_MARK = "\ufeff"
_LONGEST_NAME = 80
_MOST_CELLS, _MOST_COLUMNS = 1_000_000, 16_384
_WIDEST_COLUMN = 60
_COLUMNS_OF_NAMES = (
    "asset",
    "asset_type",
    "parent",
    "group",
    "site",
    "vehicle",
    "mission",
    "work_order",
)
_OUR_TIME = re.compile(r"\d{4}-\d\d-\d\d(T[\d:.]+Z)?")
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_READ_AS_A_VALUE = re.compile(
    rf"[(.$€£]?\d[\d .,:/e+%)-]*([ap]m)?|(\d+[ ./-]*)?{_MONTH}[ ./-]*\d[\d ,./-]*"
    rf"|\d+[ ./-]*{_MONTH}",
    re.IGNORECASE | re.ASCII,
)


def file_name(name: str) -> str:
    """A user's text as the name of a file, on any system."""
    return " ".join(re.sub(r"[^\w(),&+-]", " ", name).split())[:_LONGEST_NAME].strip() or "wearplan"


def saved_as(name: str, extension: str) -> dict[str, str]:
    """The header that saves a reply under a name, which may be a user's text."""
    safe = file_name(name)
    plain = re.sub(r"[^ -~]", "_", safe)
    names = f"filename=\"{plain}.{extension}\"; filename*=UTF-8''{quote(safe)}.{extension}"
    return {"Content-Disposition": f"attachment; {names}"}


def _number_in(cell: str) -> float | None:
    """The number in a cell, if it is spelt as our CSV spells one."""
    if re.fullmatch(r"0|-?[1-9]\d{0,10}", cell, re.ASCII):
        return int(cell)
    with suppress(ValueError):
        if repr(number := float(cell)) == cell and cell[-1].isdecimal():
            return number
    return None


def _kept_as_text(cell: str, column: str) -> str:
    """A spreadsheet makes 123 of 00123, and a date of 3-4, unless it is written `="00123"`."""
    if not _READ_AS_A_VALUE.fullmatch(cell):
        return cell
    is_our_value = _number_in(cell) is not None or _OUR_TIME.fullmatch(cell)
    return cell if is_our_value and column not in _COLUMNS_OF_NAMES else f'="{cell}"'


def _rows_in(chunk: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(chunk, newline=""))


def for_a_spreadsheet(chunks: Iterable[str]) -> Iterator[str]:
    """Pieces of CSV, each of whole rows, made so that a spreadsheet keeps accents and tags."""
    yield _BYTE_ORDER_MARK
    columns: list[str] = []
    for chunk in chunks:
        text = io.StringIO()
        writer = csv.writer(text)
        for row in _rows_in(chunk):
            columns = columns or row
            writer.writerow(map(_kept_as_text, row, columns))
        yield text.getvalue()


def _value_in(cell: str, column: str) -> float | str | None:
    """What a cell of our CSV stands for, without the apostrophe that guards a formula."""
    number = None if column in _COLUMNS_OF_NAMES else _number_in(cell)
    return number if number is not None else re.sub(r"^'(?='*[-=+@\t\r])", "", cell) or None


def _table_in(chunks: Iterable[str]) -> Table:
    """Our CSV as a table, read no further than one row beyond what a workbook takes."""
    rows = (row for chunk in chunks for row in _rows_in(chunk))
    columns = next(rows)
    enough = islice(rows, _MOST_CELLS // len(columns) + 1)
    return Table(columns, [list(map(_value_in, row, columns)) for row in enough])


def fits_a_workbook(table: Table) -> bool:
    """Whether a table is small enough to be written as a workbook while a person waits."""
    width = len(table.columns)
    return width <= _MOST_COLUMNS and width * len(table.rows) <= _MOST_CELLS


def workbook_of(table: Table) -> bytes:
    """A table as a workbook, in which text stays text whatever the spreadsheet's language."""
    if not fits_a_workbook(table):
        raise TooLarge("This is too much for a workbook. Download it as CSV, or choose less.")
    workbook, file = Workbook(write_only=True), io.BytesIO()
    sheet = workbook.create_sheet("Wearplan")
    rows: list[Sequence[object]] = [table.columns, *table.rows]
    for number, column in enumerate(zip(*rows[:100], strict=False), 1):
        width = max(len(each) if isinstance(each, str) else 10 for each in column)
        sheet.column_dimensions[get_column_letter(number)].width = min(width + 2, _WIDEST_COLUMN)
    sheet.freeze_panes = "A2"

    def cell(value: object) -> object:
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", value))
        text.data_type = "s"  # Or `=1+1` would be a formula.
        return text

    for row in rows:
        sheet.append([cell(value) for value in row])
    workbook.save(file)
    return file.getvalue()


def download(source: Table | Iterable[str], name: str, extension: Extension) -> Response:
    """A table, or the pieces of its CSV, as a file for a spreadsheet."""
    headers = saved_as(name, extension)
    if extension == "xlsx":
        table = source if isinstance(source, Table) else _table_in(source)
        return Response(workbook_of(table), media_type=WORKBOOK, headers=headers)
    chunks = csv_chunks(source.columns, source.rows) if isinstance(source, Table) else source
    return StreamingResponse(for_a_spreadsheet(chunks), media_type="text/csv", headers=headers)
