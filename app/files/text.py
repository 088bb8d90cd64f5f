"""Delimited text, and the lists that SAP draws with bars."""

import csv
import io
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import chain, islice, pairwise
from statistics import median_high
from typing import BinaryIO, TextIO

from app.core.errors import BadFile
from app.files.row_source import TOP_ROWS, Blocks, PlainLines, RowSource
from app.files.unpacker import Row, in_blocks

SEPARATORS = ",;\t|"
LONGEST_LINE = 1 << 20
_READ_AT_ONCE = 1 << 16


@contextmanager
def decoded(source: BinaryIO, encoding: str) -> Iterator[TextIO]:
    """The file's text from its start, with line ends as they are. `source` stays open."""
    source.seek(0)
    text = io.TextIOWrapper(source, "utf-8-sig" if encoding == "utf-8" else encoding, newline="")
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


def text_row_sources(source: BinaryIO, size: int, encoding: str) -> list[RowSource]:
    """The text split at each separator that it holds. The headers will tell which is right."""
    with decoded(source, encoding) as text:
        top = text.readlines(LONGEST_LINE)[:TOP_ROWS]
    _check_lengths(top)

    def share_read(_: int) -> float:
        return source.tell() / size

    def delimited(separator: str, _header: int) -> Blocks:
        with decoded(source, encoding) as text:
            yield from _delimited(text, separator)

    def drawn(header: int) -> Blocks:
        # A list with no header is cut where the bars of its first row stand.
        first = next(number for number, _ in barred if number >= header)
        with decoded(source, encoding) as text:
            yield from in_blocks(_drawn(islice(_Lines(text), first - 1, None), first))

    row_sources = []
    if barred := [(n, _between_bars(line)) for n, line in enumerate(top, 1) if _is_drawn(line)]:
        row_sources.append(RowSource("sap_list", barred, drawn, share_read, encoding, "|"))
    opening = "".join(top)
    for separator in [each for each in SEPARATORS if each in opening] or _other_separators(top):
        rows: list[Row] = []
        with suppress(BadFile):  # Below the header it will be met again, and reported.
            rows.extend(_split(_Lines(io.StringIO(), opening), separator))
        row_sources.append(
            RowSource("text", rows, partial(delimited, separator), share_read, encoding, separator)
        )
    return row_sources


def _other_separators(top: list[str]) -> list[str]:
    """Text with none of the usual ones is a single column, or may be split at spaces."""
    widths = [width for line in top if (width := len(line.split()))]
    return [";", " "] if widths and median_high(widths) == max(widths) else [";"]


def _check_lengths(lines: list[str]) -> None:
    if max(map(len, lines), default=0) > LONGEST_LINE:
        raise BadFile(f"A line is longer than {LONGEST_LINE:,} characters: this is no table.")


class _Lines:
    """A text's lines, of which the latest can be looked up by number."""

    def __init__(self, text: TextIO, opening: str = "") -> None:
        """`opening` has the whole lines that were already taken from `text`."""
        self._text, self._first = text, 1
        self._latest = io.StringIO(opening, newline="").readlines()
        _check_lengths(self._latest)

    def __iter__(self) -> Iterator[str]:
        return chain(self._latest, chain.from_iterable(iter(self._read_more, [])))

    def _read_more(self) -> list[str]:
        self._first += len(self._latest)
        self._latest = self._text.readlines(_READ_AT_ONCE)
        _check_lengths(self._latest)
        return self._latest

    def line(self, number: int) -> str:
        return self._latest[number - self._first]


def _delimited(text: TextIO, separator: str) -> Blocks:
    """Lines as they are up to the first quote, and from there the rows that `csv` finds."""
    first = 1
    while piece := text.read(LONGEST_LINE // 2):
        rest = text.readline()
        _check_lengths([rest])
        piece += rest
        plain = piece.replace("\r\n", "\n") if "\r" in piece else piece
        if '"' in plain or "\r" in plain or separator == " ":
            yield from in_blocks(_split(_Lines(text, piece), separator, first))
            return
        plain = plain if plain.endswith("\n") else f"{plain}\n"
        numbers = range(first, first + plain.count("\n"))
        yield PlainLines(numbers, plain, separator)
        first = numbers.stop


def _split(lines: _Lines, separator: str, first: int = 1) -> Iterator[Row]:
    """Each row, with the number of its first line."""
    number = first
    # Unless strict, a quote that is never closed would swallow the rows below it unnoticed.
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    while True:
        try:
            for cells in reader:
                yield number, cells
                number = first + reader.line_num
            return
        except csv.Error as error:
            if number != first + reader.line_num - 1 or "expected after" not in str(error):
                raise _unclosed(number) from None
        # Only a quoted word that opens a longer cell, as in `"A" pump`.
        try:
            cells = next(
                csv.reader(
                    [lines.line(reader.line_num)], delimiter=separator, skipinitialspace=True
                )
            )
        except csv.Error:
            raise _unclosed(number) from None
        yield number, cells
        number += 1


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
    for number, padded in enumerate(chain([header_line], lines), header):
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
