"""Rows of cells, as every container yields them."""

from collections.abc import Callable, Generator
from dataclasses import dataclass

from app.files.records import Container
from app.files.unpacker import Block, Row

SEARCHED_ROWS = 100
TOP_ROWS = SEARCHED_ROWS + 50


@dataclass(frozen=True)
class PlainLines:
    """Whole lines with no quote in them, so that each is a row and each separator ends a cell."""

    first: int
    """The number of the first."""
    count: int
    text: str
    separator: str


Blocks = Generator[Block | PlainLines, None, None]


@dataclass(frozen=True)
class RowSource:
    """One way to see a file as a table: a sheet, or text split at one separator."""

    container: Container
    top: list[Row]
    """The first rows: those among which to look for the header, and a sample below them."""
    blocks: Callable[[int], Blocks]
    """The rows, given the header's number. They may start above it."""
    share_read: Callable[[int], float]
    """How much of the file lies behind, given the number of the last row taken."""
    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None
    from_1904: bool = False
    """Whether it counts its day numbers from 1904, and not from 1900."""
    warnings: tuple[str, ...] = ()

    @property
    def is_text(self) -> bool:
        """Whether only a separator keeps its cells apart."""
        return self.separator is not None

    @property
    def searched(self) -> list[Row]:
        """The rows that may be the header. Where fields have names, they are row 0."""
        return self.top[: 1 if self.container in ("json", "parquet") else SEARCHED_ROWS]
