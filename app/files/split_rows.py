"""Some thousands of rows, held so that a column of them is quick to take."""

from itertools import chain

import numpy as np
import polars as pl

from app.core.arrays import Flags
from app.files.row_source import PlainLines
from app.files.unpacker import Block


class RaggedRows:
    """Rows that may differ in width. The cells that a row lacks are empty."""

    def __init__(self, block: Block) -> None:
        numbers, widths, self._texts = block
        self.numbers, self.widths = np.array(numbers, np.int32), np.array(widths, np.int64)
        self._starts = np.cumsum(self.widths) - self.widths
        self._texts.append("")
        self._cells = pl.Series(self._texts, dtype=pl.String)

    def column(self, place: int, among: Flags) -> pl.Series:
        """The column at a place, with the cells of the rows `among`."""
        empty = len(self._cells) - 1
        return self._cells[np.where(place < self.widths, self._starts + place, empty)[among]]

    def row(self, place: int) -> list[str]:
        """The cells of one row."""
        start = self._starts[place]
        return self._texts[start : start + self.widths[place]]

    def filled_beyond(self, width: int) -> Flags:
        """Which rows have anything past their first `width` cells."""
        long = self.widths > width
        if long.any():
            filled = np.cumsum((self._cells.str.strip_chars() != "").to_numpy())
            starts = self._starts[long]
            long[long] = filled[starts + self.widths[long] - 1] > filled[starts + width - 1]
        return long


class EvenRows:
    """Rows of one width, which answer as a `RaggedRows` does."""

    def __init__(self, first: int, frame: pl.DataFrame) -> None:
        self.numbers = np.arange(first, first + frame.height, dtype=np.int32)
        self.widths = np.full(frame.height, frame.width)
        self._frame = frame

    def column(self, place: int, among: Flags) -> pl.Series:
        """The column at a place, with the cells of the rows `among`."""
        if place >= self._frame.width:
            return pl.repeat("", int(among.sum()), eager=True)
        cells = self._frame.to_series(place)
        return cells if among.all() else cells.filter(among)

    def row(self, place: int) -> list[str]:
        """The cells of one row."""
        return list(self._frame.row(place))

    def filled_beyond(self, width: int) -> Flags:
        """Which rows have anything past their first `width` cells."""
        filled = np.zeros(len(self.numbers), bool)
        for column in self._frame.get_columns()[width:]:
            filled |= (column.str.strip_chars() != "").to_numpy()
        return filled


SplitRows = RaggedRows | EvenRows


def split_rows(block: Block | PlainLines) -> SplitRows:
    """The rows of a block."""
    if not isinstance(block, PlainLines):
        return RaggedRows(block)
    if (frame := _even_frame(block)) is not None:
        return EvenRows(block.first, frame)
    rows = [line.split(block.separator) for line in block.text.split("\n")[:-1]]
    numbers = list(range(block.first, block.first + block.count))
    return RaggedRows((numbers, [*map(len, rows)], [*chain.from_iterable(rows)]))


def _even_frame(lines: PlainLines) -> pl.DataFrame | None:
    """Lines that are all of one width, which Polars splits several times as fast as Python."""
    width = lines.text.count(lines.separator, 0, lines.text.index("\n")) + 1
    if not 1 < width < lines.count or width * lines.count > len(lines.text):
        return None
    data = f"\n{lines.text}".encode()  # With a line to skip, no text can look like a packed file.
    try:
        frame = pl.read_csv(
            data,
            has_header=False,
            skip_lines=1,
            separator=lines.separator,
            quote_char=None,
            schema=dict.fromkeys(map(str, range(width)), pl.String),
            empty_string_is_null=False,
        )
    except pl.exceptions.PolarsError:  # A row is too long.
        return None
    # Polars fills up a short row, which then seems to have more separators than there were.
    in_cells = sum(frame.select(pl.all().str.len_bytes().sum()).row(0))
    return frame if 1 + in_cells + width * lines.count == len(data) else None
