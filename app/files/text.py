"""Delimited text, and the lists that SAP draws with bars."""

import csv
import io
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import chain, islice, pairwise, tee
from statistics import median_high
from typing import TextIO

from app.core.errors import BadFile
from app.files.errors import FileTooLarge
from app.files.options import FileLimits
from app.files.row_source import SEARCHED_ROWS, TOP_ROWS, Blocks, PlainLines, RowSource
from app.files.text_file import TextFile
from app.files.unpacker import Row, in_blocks

SEPARATORS = ",;\t|"
LONGEST_LINE = 1 << 20


def text_row_sources(file: TextFile, limits: FileLimits) -> list[RowSource]:
    """The text split at each separator that it holds. The headers will tell which is right."""
    if file.line_ends > limits.rows + SEARCHED_ROWS:
        raise FileTooLarge("rows", limits.rows)
    with file.text() as text:
        top = list(islice(_lines(islice(_passages(text), 1)), TOP_ROWS))

    def delimited(separator: str, _header: int) -> Blocks:
        with file.text() as text:
            yield from _delimited(_passages(text), separator)

    def drawn(header: int) -> Blocks:
        # A list with no header is cut where the bars of its first row stand.
        first = next(number for number, _ in barred if number >= header)
        with file.text() as text:
            yield from in_blocks(_drawn(islice(_lines(_passages(text)), first - 1, None), first))

    source = partial(RowSource, share_read=lambda _: file.share_read(), encoding=file.encoding)
    row_sources = []
    if barred := [(n, _between_bars(line)) for n, line in enumerate(top, 1) if _is_drawn(line)]:
        row_sources.append(source("sap_list", barred, drawn, separator="|"))
    opening = "".join(top)
    for separator in [each for each in SEPARATORS if each in opening] or _other_separators(top):
        rows: list[Row] = []
        with suppress(BadFile):  # Below the header it will be met again, and reported.
            rows.extend(_split(top, separator))
        row_sources.append(source("text", rows, partial(delimited, separator), separator=separator))
    return row_sources


def _other_separators(top: list[str]) -> list[str]:
    """Text with none of the usual ones is a single column, or may be split at spaces."""
    widths = [width for line in top if (width := len(line.split()))]
    return [";", " "] if widths and median_high(widths) == max(widths) else [";"]


def _passages(text: TextIO) -> Iterator[str]:
    """Whole lines, each with its end, many at a time."""
    while passage := text.read(LONGEST_LINE):
        if len(rest := text.readline(LONGEST_LINE)) == LONGEST_LINE:
            raise BadFile(f"A line is longer than {LONGEST_LINE:,} characters: this is no table.")
        passage += rest
        yield passage if passage.endswith(("\n", "\r")) else f"{passage}\n"


def _lines(passages: Iterable[str]) -> Iterator[str]:
    return chain.from_iterable(io.StringIO(passage, newline="") for passage in passages)


def _delimited(passages: Iterator[str], separator: str) -> Blocks:
    """Lines as they are up to the first quote, and from there the rows that `csv` finds."""
    first = 1
    for passage in passages:
        plain = passage.replace("\r\n", "\n") if "\r" in passage else passage
        if '"' in plain or "\r" in plain or separator == " ":
            yield from in_blocks(_split(_lines(chain([passage], passages)), separator, first))
            return
        yield (lines := PlainLines(first, plain.count("\n"), plain, separator))
        first += lines.count


def _split(lines: Iterable[str], separator: str, first: int = 1) -> Iterator[Row]:
    """Each row, with the number of its first line."""
    reader = partial(csv.reader, delimiter=separator, skipinitialspace=True)
    lines, copies = tee(lines)
    rows, number = reader(lines), first
    try:
        for cells in rows:
            line, more = next(copies), first + rows.line_num - number - 1
            # `6" pipe` and `"A" pump` pass, but a quote that stays open would swallow rows unseen.
            if more or (cells and cells[-1].endswith(("\n", "\r"))):
                next(reader([line, *islice(copies, more)], strict=True))
            yield number, cells
            number += more + 1
    except csv.Error:
        raise BadFile(
            "A cell here does not end. Close its quote, or double a quote that is part of the "
            "text.",
            row=number,
        ) from None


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
