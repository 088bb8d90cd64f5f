"""Some thousands of rows, held so that a column of them is quick to take."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import polars as pl

from app.core.arrays import Flags, Integers
from app.files.records import Indexes
from app.files.row_source import PlainLines
from app.files.unpacker import Block


class Grid:
    """Rows that may differ in width. The cells that a row lacks are empty."""

    numbers: Indexes
    widths: Integers
    _cells: pl.Series

    def __init__(self, block: Block | PlainLines) -> None:
        # Either way, one more cell follows the last row's, and is empty.
        if isinstance(block, PlainLines):
            rows = pl.Series([block.text]).str.split("\n")[0].str.split(block.separator)
            self.numbers = np.arange(block.first, block.first + len(rows) - 1, dtype=np.int32)
            self.widths = rows.list.len().to_numpy()[:-1].astype(np.int64)
            self._cells = rows.explode()
        else:
            numbers, widths, cells = block
            self.numbers, self.widths = np.array(numbers, np.int32), np.array(widths, np.int64)
            self._cells = pl.Series([*cells, ""], dtype=pl.String)
        self._starts = np.cumsum(self.widths) - self.widths

    def columns(self, places: Sequence[int], among: Flags) -> list[pl.Series]:
        """The columns at these places, with the cells of the rows `among`."""
        starts, widths, empty = self._starts[among], self.widths[among], len(self._cells) - 1
        return [self._cells[np.where(n < widths, starts + n, empty)] for n in places]

    @cached_property
    def _texts(self) -> list[str]:
        return self._cells.to_list()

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
