"""Columns of text, and what the columns of every sort have in common."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from app.core.arrays import Flags
from app.files.names import compacted, name_in
from app.files.records import Indexes
from app.files.unpacker import EXACT

# Not NFKC, which would make 102 of a squared ten.
_LOOKALIKES = {chr(0xFF01 + code): chr(0x21 + code) for code in range(94)} | {
    **dict.fromkeys("\xa0\u2007\u2009\u202f\u3000", " "),
    "\u2212": "-",
    "\u2019": "'",
    **dict.fromkeys("\ufeff\u200b\u200e\u200f", ""),
    EXACT: "",
}
_TRANSLATION = str.maketrans(_LOOKALIKES)


def without_lookalikes(cells: pl.Series) -> pl.Series:
    """Cells with plain digits, signs and spaces in place of those that only look so."""
    if cells.str.len_bytes().sum() > cells.str.len_chars().sum():
        return cells.str.replace_many(_LOOKALIKES)
    return cells


def plain_cell(cell: str) -> str:
    """The start of one cell, without look-alikes or padding."""
    return cell[:200].translate(_TRANSLATION).strip()


def new_coding() -> pl.Categorical:
    """A type that holds each distinct text once, and shares none with another column."""
    return pl.Categorical(pl.Categories.random())


def distinct(cells: pl.Series) -> tuple[pl.Series, Indexes]:
    """The distinct cells in the order of their first use, and each cell's place among them."""
    coded = cells.cast(new_coding()) if cells.dtype == pl.String else cells
    texts = coded.unique(maintain_order=True)
    codes = texts.to_physical().to_numpy()
    places = np.zeros(codes.max(initial=0) + 1, np.int32)
    places[codes] = np.arange(len(codes))
    return texts.cast(pl.String), places[coded.to_physical().to_numpy()]


def first_change(groups: NDArray[Any], codes: NDArray[Any]) -> tuple[int, int] | None:
    """The first entry whose code is not that of the first in its group, after that first."""
    entries = pl.DataFrame({"group": groups, "code": codes}).with_row_index("place")
    pairs = entries.unique(["group", "code"], keep="first", maintain_order=True)
    pairs = pairs.with_columns(first=pl.col("place").first().over("group"))
    changed = pairs.filter(pl.col("place") != pl.col("first"))
    return (changed["first"][0], changed["place"][0]) if len(changed) else None


@dataclass(frozen=True)
class TextColumn:
    """Each row's `index` into the column's `names`."""

    header: str
    names: list[str]
    index: Indexes

    @classmethod
    def of(cls, header: str, cells: pl.Series) -> Self:
        """Clean the cells."""
        texts, index = distinct(cells)
        return cls(header, *compacted(list(map(name_in, texts.to_list())), index))

    def joined(self, other: Self, join: Callable[[Sequence[str]], str]) -> Self:
        """One column that holds, for each row, what `join` makes of the names in both."""
        pairs = self.index.astype(np.int64) * len(other.names) + other.index
        pairs, index = np.unique(pairs, return_inverse=True)
        halves = (divmod(pair, len(other.names)) for pair in pairs.tolist())
        names = [join((self.names[left], other.names[right])) for left, right in halves]
        header = f"{self.header}/{other.header}"
        return type(self)(header, *compacted(names, index.astype(np.int32)))

    def renamed(self, change: Callable[[str], str]) -> Self:
        """The same column with each name changed. Names that become one are one."""
        names = list(map(change, self.names))
        return (
            self if names == self.names else type(self)(self.header, *compacted(names, self.index))
        )

    def at(self, place: int | np.integer[Any]) -> str:
        """The name in one row."""
        return self.names[int(self.index[place])]

    def where(self, test: Callable[[str], object]) -> Flags:
        """Which rows have a name that passes `test`."""
        return np.array([bool(test(name)) for name in self.names], bool)[self.index]

    def counts(self, among: Flags) -> dict[str, int]:
        """For each name, how many of the rows `among` have it."""
        counts = np.bincount(self.index[among], minlength=len(self.names)).tolist()
        return {name: count for name, count in zip(self.names, counts, strict=True) if count}
