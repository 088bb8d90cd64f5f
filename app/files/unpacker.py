"""The program that unpacks a workbook or a Parquet file into rows of text. `packed` runs it.

It imports nothing of ours, so that it starts quickly. Its folder holds the file, as `input`. It
adds a file of `Block`s for each sheet, and last a `Manifest`.
"""

import json
import marshal
import os
import re
import sys
import zipfile
from collections import defaultdict
from collections.abc import Generator, Iterable, Iterator
from datetime import date, time, timedelta
from pathlib import Path
from typing import NotRequired, TypedDict

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

EXACT = "\ufdd0"
"""Follows a number that the container holds as a number, so that its point is surely decimal.
Unicode keeps this code for a program's inner use."""

Row = tuple[int, list[str]]
"""A row's number, counted from 1, and its cells."""
Block = tuple[list[int], list[int], list[str]]
"""Some rows: their numbers, their counts of cells, and their cells end to end."""

_CELLS_AT_ONCE = 100_000
_FROM_1904 = re.compile(rb"""date1904\s*=\s*["'](?:1|true)""")


class Request(TypedDict):
    """What to unpack, and the limits, which are those of `FileLimits`."""

    parquet: bool
    sheet: str | None
    limits: dict[str, int]


class Manifest(TypedDict):
    """What was unpacked."""

    names: list[str]
    """Of every sheet."""
    sheets: list[tuple[str, int]]
    """The name and last row of each that was written. Its file is named by its place here."""
    container: str
    from_1904: bool
    passed: NotRequired[str]
    """The limit that ended the work."""


class _PastLimit(Exception):
    pass


def in_blocks(rows: Iterable[Row]) -> Generator[Block, None, None]:
    """Rows, some thousands at a time."""
    numbers: list[int] = []
    widths: list[int] = []
    cells: list[str] = []
    for number, row in rows:
        numbers.append(number)
        widths.append(len(row))
        cells += row
        if len(cells) >= _CELLS_AT_ONCE:
            yield numbers, widths, cells
            numbers, widths, cells = [], [], []
    if numbers:
        yield numbers, widths, cells


def cell_text(cell: object) -> str:
    """A number, date, time, duration or anything else as the text of a cell."""
    if type(cell) is float:
        text = repr(cell).removesuffix(".0")
        return text + EXACT if "." in text else text
    if isinstance(cell, date | time):
        return cell.isoformat()
    if isinstance(cell, timedelta):
        return _duration_text(round(cell.total_seconds()))
    return str(cell)


def _duration_text(seconds: int) -> str:
    sign, minutes = "-" if seconds < 0 else "", abs(seconds) // 60
    return f"{sign}{minutes // 60:02}:{minutes % 60:02}:{abs(seconds) % 60:02}"


def _sheet_rows(sheet: CalamineSheet) -> Iterator[Row]:
    """The rows that hold anything. A cell merged over several rows belongs to each."""
    if not sheet.end:
        return
    merged_from = defaultdict(list)
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
        merged_from[top].append((column, bottom))
    carried: dict[int, tuple[int, str]] = {}
    for place, values in enumerate(sheet.iter_rows()):
        cells = [value if type(value) is str else cell_text(value) for value in values]
        if any(cells):
            carried = {column: each for column, each in carried.items() if each[0] >= place}
            for column, (_, text) in carried.items():
                cells[column] = text
            left_out = sheet.end[1] + 1 - len(cells)
            for column, bottom in merged_from.get(place, ()):
                if 0 <= column - left_out < len(cells):
                    carried[column - left_out] = bottom, cells[column - left_out]
            yield place + 1, cells


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, name)).casefold()


def _describe_archive(path: Path, most_bytes: int, manifest: Manifest) -> None:
    with zipfile.ZipFile(path) as archive:
        if sum(part.file_size for part in archive.infolist()) > most_bytes:
            raise _PastLimit("unpacked_bytes")
        parts = archive.namelist()
        if "xl/workbook.xml" in parts:
            manifest["container"] = "xlsx"
            manifest["from_1904"] = bool(_FROM_1904.search(archive.read("xl/workbook.xml")))
        else:
            manifest["container"] = "xlsb" if "xl/workbook.bin" in parts else "ods"


def _workbook(path: Path, request: Request, manifest: Manifest) -> Iterator[Iterator[Row]]:
    """The sheet that was asked for, or else every visible one."""
    limits, wanted = request["limits"], request["sheet"]
    if zipfile.is_zipfile(path):
        _describe_archive(path, limits["unpacked_bytes"], manifest)
    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    manifest["names"] = names = [sheet.name for sheet in sheets]
    if wanted is None:
        chosen = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    elif wanted in names:
        chosen = [wanted]
    else:
        chosen = [name for name in names if _letters(name) == _letters(wanted)]
    cells = 0
    for name in chosen:
        sheet = book.get_sheet_by_name(name)
        height, width = (sheet.end[0] + 1, sheet.end[1] + 1) if sheet.end else (0, 0)
        if (cells := cells + height * width) > limits["cells"]:
            raise _PastLimit("cells")
        manifest["sheets"].append((name, height))
        yield _sheet_rows(sheet)


def _parquet(path: Path, request: Request, manifest: Manifest) -> Iterator[Iterator[Row]]:
    import polars as pl

    scan = pl.scan_parquet(path, glob=False)
    height, schema = scan.select(pl.len()).collect().item(), scan.collect_schema()
    for limit, size in (("rows", height), ("values", height * len(schema))):
        if size > request["limits"][limit]:
            raise _PastLimit(limit)

    def as_text(column: pl.Series) -> list[str]:
        if column.dtype.is_nested() or column.dtype == pl.Binary:
            return ["[…]"] * len(column)
        if column.dtype == pl.Duration:
            return [
                "" if cell is None else _duration_text(cell) for cell in column.dt.total_seconds()
            ]
        texts = column.cast(pl.String)
        if column.dtype.is_float() or column.dtype.is_decimal():
            # A decimal is padded to its column's scale, and 30017.00 may be the tag 30017.
            texts = texts.str.replace(r"(\.\d*?)0*$", "${1}").str.strip_suffix(".")
            texts = texts.str.replace(r"\..*", f"${{0}}{EXACT}")
        return texts.fill_null("").to_list()

    def rows() -> Iterator[Row]:
        yield 0, schema.names()
        size = 1 + _CELLS_AT_ONCE // len(schema)
        for place, part in enumerate(scan.collect().iter_slices(size)):
            cells = zip(*map(as_text, part.iter_columns()), strict=True)
            yield from enumerate(map(list, cells), place * size + 1)

    manifest["container"], manifest["sheets"] = "parquet", [("", height)]
    yield rows()


def _unpack(folder: Path, request: Request) -> None:
    manifest = Manifest(names=[], sheets=[], container="xls", from_1904=False)
    sheets = (_parquet if request["parquet"] else _workbook)(folder / "input", request, manifest)
    written = 0
    try:
        for place, rows in enumerate(sheets):
            with (folder / str(place)).open("wb") as file:
                for block in in_blocks(rows):
                    written += sum(map(len, block[2]))
                    if written > request["limits"]["text"]:
                        raise _PastLimit("text")
                    marshal.dump(marshal.dumps(block), file)
    except _PastLimit as error:
        manifest["passed"] = str(error)
    (folder / "manifest").write_text(json.dumps(manifest))


if __name__ == "__main__":
    # On Windows, the process that was started may only be a launcher of this one.
    print(os.getpid(), flush=True)
    _unpack(Path(sys.argv[1]), json.loads(sys.argv[2]))
