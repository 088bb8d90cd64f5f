"""Rows of cells, as every container yields them."""

from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from app.files.records import Container

Row = tuple[int, list[str]]
"""A row's number, counted from 1, and its cells."""

SEARCHED_ROWS = 100


@dataclass(frozen=True)
class Block:
    """Rows of one width, end to end in one list, from which a column is a quick slice."""

    cells: list[str]
    width: int

    def __iter__(self) -> Iterator[list[str]]:
        return (self.cells[at : at + self.width] for at in range(0, len(self.cells), self.width))

    def column(self, place: int) -> list[str]:
        """The cells of the column at `place`, counted from 0."""
        return self.cells[place :: self.width]


Batch = tuple[Sequence[int], list[list[str]] | Block]
Batches = Generator[Batch, None, None]


class Exact(str):
    """A number that the container holds as a number, so that its point is surely decimal."""

    __slots__ = ()


def exact(number: float) -> Exact:
    """A number as the text of a cell, with every digit."""
    return Exact(repr(number).removesuffix(".0"))


def batched(rows: Iterator[Row]) -> Batches:
    """Rows a few hundred at a time, as their numbers and their cells."""
    while batch := list(islice(rows, 500)):
        yield [number for number, _ in batch], [cells for _, cells in batch]


@dataclass(frozen=True)
class RowSource:
    """One way to see a file as a table: a sheet, or text split at one separator."""

    container: Container
    top: list[Row]
    """The rows among which to look for the header."""
    rows_below: Callable[[int], Batches]
    """The rows below the header, given the header's number."""
    share_read: Callable[[int], float]
    """How much of the file lies behind, given the number of the last row taken."""
    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None
    warnings: tuple[str, ...] = ()

    @property
    def has_exact_cells(self) -> bool:
        """Whether the container can hold a number as a number, not only as text."""
        return self.container in ("xlsx", "json")
