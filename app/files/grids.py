"""Some thousands of rows, held so that a column of them is quick to take."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import chain

import numpy as np
import polars as pl

from app.core.arrays import Flags
from app.files.row_source import PlainLines
from app.files.unpacker import Block


class RaggedGrid:
    """Rows that may differ in width. The cells that a row lacks are empty."""

    def __init__(self, block: Block) -> None:
        numbers, widths, self._texts = block
        self.numbers, self.widths = np.array(numbers, np.int32), np.array(widths, np.int64)
        self._starts = np.cumsum(self.widths) - self.widths
        self._texts.append("")
        self._cells = pl.Series(self._texts, dtype=pl.String)

    def columns(self, places: Sequence[int], among: Flags) -> list[pl.Series]:
        """The columns at these places, with the cells of the rows `among`."""
        columns, count = np.array(places, np.int64)[:, None], int(among.sum())
        present = columns < self.widths[among]
        at = np.where(present, self._starts[among] + columns, len(self._cells) - 1)
        cells = self._cells.gather(at.ravel())
        return [cells.slice(number * count, count) for number in range(len(places))]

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


class EvenGrid:
    """Rows of one width, which answer as a `RaggedGrid` does."""

    def __init__(self, first: int, frame: pl.DataFrame) -> None:
        self.numbers = np.arange(first, first + frame.height, dtype=np.int32)
        self.widths = np.full(frame.height, frame.width)
        self._frame = frame

    def columns(self, places: Sequence[int], among: Flags) -> list[pl.Series]:
        """The columns at these places, with the cells of the rows `among`."""
        frame = self._frame if among.all() else self._frame.filter(among)
        return [
            frame.to_series(place)
            if place < frame.width
            else pl.Series([""] * frame.height, dtype=pl.String)
            for place in places
        ]

    def row(self, place: int) -> list[str]:
        """The cells of one row."""
        return list(self._frame.row(place))

    def filled_beyond(self, width: int) -> Flags:
        """Which rows have anything past their first `width` cells."""
        filled = np.zeros(len(self.numbers), bool)
        for column in self._frame.get_columns()[width:]:
            filled |= (column.str.strip_chars() != "").to_numpy()
        return filled


Grid = RaggedGrid | EvenGrid


def grid_of(block: Block | PlainLines) -> Grid:
    """Polars splits plain lines of one width, several times as fast as anything else."""
    if not isinstance(block, PlainLines):
        return RaggedGrid(block)
    text, separator = block.text, block.separator
    height, width = len(block.numbers), text.count(separator, 0, text.index("\n")) + 1
    # Polars pads a short row but refuses a long one, so with the right total all are even.
    if 1 < width < height and text.count(separator) == height * (width - 1):
        with suppress(pl.exceptions.PolarsError):
            frame = pl.read_csv(
                # The first line is passed over, so that no text can look like a packed file.
                f"\n{text}".encode(),
                has_header=False,
                skip_lines=1,
                separator=separator,
                quote_char=None,
                schema=dict.fromkeys(map(str, range(width)), pl.String),
            )
            return EvenGrid(block.numbers.start, frame.fill_null(""))
    rows = [line.split(separator) for line in text.split("\n")[:-1]]
    return RaggedGrid(([*block.numbers], [*map(len, rows)], [*chain.from_iterable(rows)]))
