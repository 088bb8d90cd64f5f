"""Files that a person saves from the pages, and opens by a double click."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from urllib.parse import quote

from fastapi.responses import Response, StreamingResponse
from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

from app.core.errors import TooLarge
from app.solvers.schema import Table

_BYTE_ORDER_MARK = "\ufeff"
_LONGEST_NAME = 80
_WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_MOST_ROWS, _MOST_COLUMNS = 1_048_575, 16_384  # What a sheet holds, beneath its headers.
_COLUMNS_OF_NAMES = ("asset", "asset_type", "parent", "site", "vehicle", "mission", "work_order")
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


def _is_our_value(cell: str) -> bool:
    """Whether a cell is a number or a time, spelt as our CSV spells them."""
    if cell.isdecimal():
        return cell == "0" or (not cell.startswith("0") and len(cell) < 12)
    with suppress(ValueError):
        return repr(float(cell)) == cell
    return _OUR_TIME.fullmatch(cell) is not None


def _kept_as_text(cell: str, column: str) -> str:
    """A spreadsheet makes 123 of 00123, and a date of 3-4, unless it is written `="00123"`."""
    if _READ_AS_A_VALUE.fullmatch(cell) and (
        column in _COLUMNS_OF_NAMES or not _is_our_value(cell)
    ):
        return f'="{cell}"'
    return cell


def for_a_spreadsheet(chunks: Iterable[str]) -> Iterator[str]:
    """Pieces of CSV, each of whole rows, made so that a spreadsheet keeps accents and tags."""
    yield _BYTE_ORDER_MARK
    columns: list[str] = []
    for chunk in chunks:
        text = io.StringIO()
        writer = csv.writer(text)
        for row in csv.reader(io.StringIO(chunk, newline="")):
            columns = columns or row
            writer.writerow(map(_kept_as_text, row, columns))
        yield text.getvalue()


class SpreadsheetResponse(StreamingResponse):
    """A CSV file to download and open in a spreadsheet, sent in pieces."""

    media_type = "text/csv"

    def __init__(self, chunks: Iterable[str], name: str) -> None:
        super().__init__(for_a_spreadsheet(chunks), headers=saved_as(name, "csv"))


def workbook_response(table: Table, name: str) -> Response:
    """A table as a workbook, in which text stays text whatever the spreadsheet's language."""
    if len(table.rows) > _MOST_ROWS or len(table.columns) > _MOST_COLUMNS:
        raise TooLarge("This table is larger than a sheet can be. Download it as CSV.")
    workbook, file = Workbook(write_only=True), io.BytesIO()
    sheet = workbook.create_sheet("Result")

    def cell(value: object) -> object:
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", value))
        text.data_type = "s"  # Or `=1+1` would be a formula.
        return text

    for row in (table.columns, *table.rows):
        sheet.append([cell(value) for value in row])
    workbook.save(file)
    return Response(file.getvalue(), media_type=_WORKBOOK, headers=saved_as(name, "xlsx"))
