"""Delimited text, and the lists that SAP draws with bars."""

import csv
import io
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import chain, islice, pairwise
from operator import length_hint
from typing import BinaryIO, TextIO

from app.core.errors import BadFile
from app.files.encoding import BLOCK, decoded
from app.files.errors import FileTooLarge
from app.files.options import FileLimits
from app.files.row_source import SEARCHED_ROWS, Batches, Block, Row, RowSource, batched

SEPARATORS = ",;\t|"
LONGEST_LINE = 1 << 20
_READ_AT_ONCE = 1 << 17


def text_row_sources(
    source: BinaryIO, size: int, encoding: str, limits: FileLimits
) -> list[RowSource]:
    """The text split at each separator that it holds. The headers will tell which is right."""
    top: list[str] = []
    with decoded(source, encoding) as text:
        room = LONGEST_LINE
        for line in islice(_lines(text), SEARCHED_ROWS):
            top.append(line)
            if (room := room - len(line)) < 0:
                break
    if size > limits.rows:
        _count_lines(source, encoding, limits)

    def share_read(_: int) -> float:
        return source.tell() / size

    def delimited(separator: str, header: int) -> Batches:
        with decoded(source, encoding) as text:
            lines = _lines(text)
            above = sum(1 for _ in islice(lines, header - 1))
            _, last, _ = next(_records(lines, separator, above + 1))
            yield from _delimited(text, separator, last + 1)

    def drawn(header: int) -> Batches:
        with decoded(source, encoding) as text:
            yield from batched(_drawn(islice(_lines(text), header - 1, None), header))

    row_sources = []
    barred = [(n, _between_bars(line)) for n, line in enumerate(top, 1) if _is_drawn(line)]
    if barred:
        row_sources.append(RowSource("sap_list", barred, drawn, share_read, encoding, "|"))
    for separator in [s for s in SEPARATORS if any(s in line for line in top)] or [","]:
        rows: list[Row] = []
        with suppress(BadFile):  # Below the header it will be met again, and reported.
            rows.extend((number, cells) for number, _, cells in _records(top, separator, 1))
        row_sources.append(
            RowSource("text", rows, partial(delimited, separator), share_read, encoding, separator)
        )
    return row_sources


def _count_lines(source: BinaryIO, encoding: str, limits: FileLimits) -> None:
    """Refuse a file with too many rows before any is parsed."""
    feeds = returns = 0
    with decoded(source, encoding) as text:
        while block := text.read(BLOCK):
            feeds, returns = feeds + block.count("\n"), returns + block.count("\r")
            if (feeds or returns) > limits.rows + SEARCHED_ROWS:
                raise FileTooLarge("rows", limits.rows)


def _line(text: TextIO) -> str:
    line = text.readline(LONGEST_LINE)
    if len(line) == LONGEST_LINE:
        raise BadFile(f"A line is longer than {LONGEST_LINE:,} characters: this is no table.")
    return line


def _lines(text: TextIO) -> Iterator[str]:
    return iter(partial(_line, text), "")


def _delimited(text: TextIO, separator: str, first: int) -> Batches:
    """A block whose lines are each one row is parsed in one call, and any other row by row."""
    while block := text.read(_READ_AT_ONCE):
        block += _line(text)
        if plain := _plain(block, separator):
            count = len(plain.cells) // plain.width
            yield range(first, first + count), plain
            first += count
            continue
        lines = io.StringIO(block, newline="").readlines()
        try:
            rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
        except csv.Error:
            rows = []
        if len(rows) == len(lines):
            yield range(first, first + len(rows)), rows
            first += len(rows)
            continue
        numbers, rows, left = [], [], iter(lines)
        for number, last, cells in _records(chain(left, _lines(text)), separator, first):
            numbers.append(number)
            rows.append(cells)
            first = last + 1
            if not length_hint(left):
                break
        yield numbers, rows


def _plain(block: str, separator: str) -> Block | None:
    """Lines with no quotes and equally many cells need only be split."""
    if "\r" in block:
        block = block.replace("\r\n", "\n")
    if '"' in block or "\r" in block or f"{separator} " in block or not block.endswith("\n"):
        return None
    width, count = block.count(separator, 0, block.index("\n")) + 1, block.count("\n")
    cells = block.replace("\n", f"{separator}\n{separator}").split(separator)[:-1]
    ends = slice(width, None, width + 1)
    if len(cells) != count * (width + 1) or cells[ends].count("\n") != count:
        return None
    del cells[ends]
    return Block(cells, width)


def _records(
    lines: Iterable[str], separator: str, first: int
) -> Iterator[tuple[int, int, list[str]]]:
    """Each row's first and last line, and its cells."""
    latest = [""]

    def remembered(line: str) -> str:
        latest[0] = line
        return line

    # Unless strict, a quote that is never closed would swallow the rows below it unnoticed.
    reader = csv.reader(
        map(remembered, lines), delimiter=separator, skipinitialspace=True, strict=True
    )
    while True:
        number = first + reader.line_num
        try:
            cells = next(reader, None)
        except csv.Error as error:
            if number != first + reader.line_num - 1 or "expected after" not in str(error):
                raise _unclosed(number) from None
            # Only a quoted word that opens a longer cell, as in `"A" pump`.
            try:
                cells = next(csv.reader(latest, delimiter=separator, skipinitialspace=True))
            except csv.Error:
                raise _unclosed(number) from None
        if cells is None:
            return
        yield number, first + reader.line_num - 1, cells


def _unclosed(row: int) -> BadFile:
    return BadFile(
        "A cell here does not end. Close its quote, or double a quote that is part of the text.",
        row=row,
    )


def _is_drawn(line: str) -> bool:
    return line.lstrip().startswith("|") and line.rstrip().endswith("|") and '|"' not in line


def _between_bars(line: str) -> list[str]:
    return line.strip().split("|")[1:-1]


def _drawn(lines: Iterator[str], header: int) -> Iterator[Row]:
    """A description may hold a bar, so a row with too many is cut where the header's bars stand."""
    header_line = next(lines).strip()
    bars = [place for place, character in enumerate(header_line) if character == "|"]
    for number, padded in enumerate(lines, header + 1):
        line = padded.strip()
        if not line.startswith("|") or not line.strip("|-+=: "):
            continue  # A ruled line, or a new page's title.
        if line.count("|") == len(bars) and line.endswith("|"):
            yield number, _between_bars(line)
        elif len(line) == len(header_line) and all(line[place] == "|" for place in bars):
            yield number, [line[left + 1 : right] for left, right in pairwise(bars)]
        else:
            raise BadFile(
                "The bars do not stand below those of the header. Save the list again without "
                "editing it, or export it as a spreadsheet.",
                row=number,
            )
