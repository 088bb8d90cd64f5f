"""The rows of data below a header, without the ruled lines, titles, units and totals among them."""

import re
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import chain
from operator import itemgetter

from app.core.errors import BadFile
from app.core.names import key
from app.core.wording import counted, quoted
from app.files.forms import form_of
from app.files.layout import DATE_FIELDS, Layout
from app.files.numbers import CellType, meaning
from app.files.row_source import Batch, Block
from app.files.times import is_date

_CELLS_AT_ONCE = 20_000
_RULED_LINE = re.compile(r"[-=_+|:~ ]*|```\w*|\x1a")
_TOTAL = re.compile(
    r"\*+|((grand |sub)?totals?|sum|summe|gesamt|average):?|\(\d+ rows?( affected)?\)",
    re.IGNORECASE,
)


def data_rows(layout: Layout, warnings: list[str]) -> Iterator[tuple[list[int], Block]]:
    """Some thousands of cells at a time, in rows as wide as the header."""
    sieve = _Sieve(layout)
    size = max(200, _CELLS_AT_ONCE // sieve.width)
    numbers: list[int] = []
    cells: list[str] = []
    with closing(layout.row_source.rows_below(layout.header_row)) as batches:
        for more_numbers, more_cells in map(sieve.sift, batches):
            numbers += more_numbers
            cells += more_cells
            if len(numbers) >= size:
                yield numbers, Block(cells, sieve.width)
                numbers, cells = [], []
    if numbers:
        yield numbers, Block(cells, sieve.width)
    for found, what in (
        (sieve.units, "Passed over as units"),
        (sieve.totals, "Passed over as a total"),
        (sieve.short, "Fewer cells than headers, so the last were taken as empty"),
    ):
        if found:
            others = f" and {counted(len(found) - 1, 'other')}" if len(found) > 1 else ""
            warnings.append(f"{what}: row {found[0]}{others}.")


class _Sieve:
    def __init__(self, layout: Layout) -> None:
        self.layout, self.width = layout, len(layout.headers)
        self.dated = next(layout.fields[name] for name in DATE_FIELDS if name in layout.fields)
        self.titles = {
            _outline(cells) for n, cells in layout.row_source.top if n <= layout.header_row
        }
        self.openings = {title[:1] for title in self.titles}
        self.may_hold_units = layout.row_source.container != "json"
        self.units: list[int] = []
        self.totals: list[int] = []
        self.short: list[int] = []

    def sift(self, batch: Batch) -> tuple[Sequence[int], list[str]]:
        """The numbers of the rows of data, and their cells end to end."""
        numbers, rows = batch
        if not isinstance(rows, Block) and set(map(len, rows)) == {self.width}:
            rows = Block(list(chain.from_iterable(rows)), self.width)
        if isinstance(rows, Block) and rows.width == self.width:
            starts = set(map(itemgetter(slice(1)), rows.column(self.dated)))
            if all(map(str.isdigit, starts)):
                self.may_hold_units = False
                return numbers, rows.cells
        kept = [row for row in zip(numbers, rows, strict=True) if self._is_data(*row)]
        cells = chain.from_iterable(self._fitted(*row) for row in kept)
        return [number for number, _ in kept], list(cells)

    def _is_data(self, number: int, cells: list[str]) -> bool:
        date = cells[self.dated].strip() if self.dated < len(cells) else ""
        if not (len(cells) >= self.width and (date[:1].isdigit() or is_date(date))):
            filled = [text for cell in cells if (text := cell.strip("\0").strip())]
            if all(map(_RULED_LINE.fullmatch, filled)) or self._is_title(filled):
                return False
            undated = date == filled[0] or not any(map(str.isdigit, date))
            if undated and _TOTAL.fullmatch(filled[0]) and not any(map(is_date, filled)):
                self.totals.append(number)
                return False
            if self.may_hold_units and self._holds_units(cells):
                self.may_hold_units = False
                self.units.append(number)
                return False
        self.may_hold_units = False
        return True

    def _is_title(self, filled: list[str]) -> bool:
        """Whether it repeats the header, or a line above it with other digits."""
        return _outline(filled[:1]) in self.openings and _outline(filled) in self.titles

    def _holds_units(self, cells: list[str]) -> bool:
        tags = (cells[c].strip() for c in self.layout.asset_columns if c < len(cells))
        return all(tag in ("", "-") or tag[0] in "([" for tag in tags) and not any(
            is_date(cell) or meaning(form_of(cell))[0] <= CellType.EITHER_COMMA for cell in cells
        )

    def _fitted(self, number: int, cells: list[str]) -> list[str]:
        row_source, width = self.layout.row_source, self.width
        if len(cells) < width:
            self.short.append(number)
        # Beside a sheet's table there may be notes. In text, the cells have slipped.
        elif row_source.container != "xlsx" and "".join(cells[width:]).strip():
            raise BadFile(
                f"There are more cells than the {width} headers. Put quotes around any cell that "
                f"holds {quoted(row_source.separator or '')}.",
                row=number,
            )
        return cells[:width] + [""] * (width - len(cells))


def _outline(cells: list[str]) -> tuple[str, ...]:
    return tuple(re.sub(r"\d+", "9", key(cell)) for cell in cells if cell.strip())
