"""The rows of data below a header, without the ruled lines, titles, units and totals among them."""

import re
from collections.abc import Iterator, Sequence
from contextlib import closing

import numpy as np

from app.core.arrays import Flags
from app.core.errors import BadFile
from app.core.names import key
from app.core.wording import counted, quoted
from app.files.numbers import is_number
from app.files.roles import Layout
from app.files.split_rows import SplitRows, split_rows
from app.files.times import is_date

_RULED_LINE = re.compile(r"[-=_+|:~ ]*|```\w*|\x1a")
_ANNOTATIONS = ("#group", "#datatype", "#default")  # InfluxDB puts these above each header.
_INFLUX_FAULT = ["error", "reference"]
_TOTAL = re.compile(
    r"\*+|((grand |sub)?totals?|sum|summe|gesamt|average):?"
    r"|\(?\d+ (row|record)(s|\(s\))?( affected| selected| returned)?\.?\)?",
    re.IGNORECASE,
)
_DATE_OR_AGE = r"^(?: *[0-9]|/Date|[A-Za-z,. ]+[0-9]+, [0-9]{4})"


def data_rows(layout: Layout, warnings: list[str]) -> Iterator[tuple[SplitRows, Flags]]:
    """Some thousands of rows at a time, and which of them are data."""
    row_filter = _RowFilter(layout)
    with closing(layout.heading.row_source.blocks(layout.heading.row)) as blocks:
        for rows in map(split_rows, blocks):
            if (kept := row_filter.data_among(rows)).any():
                yield rows, kept
    for found, what in (
        (row_filter.units, "Passed over as units"),
        (row_filter.totals, "Passed over as a total or a remark"),
        (row_filter.short, "Fewer cells than headers, so the last were taken as empty"),
    ):
        if found:
            others = f" and {counted(len(found) - 1, 'other')}" if len(found) > 1 else ""
            warnings.append(f"{what}: row {found[0]}{others}.")


def cells_of(layout: Layout, wanted: Sequence[int]) -> list[list[str]]:
    """Read the file again for all the cells of a few rows, given their numbers in order."""
    found = []
    for rows, _ in data_rows(layout, []):
        for place in np.flatnonzero(np.isin(rows.numbers, wanted)).tolist():
            found.append(layout.heading.padded(rows.row(place)))
        if rows.numbers[-1] >= wanted[-1]:
            break
    return found


class _RowFilter:
    def __init__(self, layout: Layout) -> None:
        self.layout, self.width, self.anchor = layout, len(layout.headers), layout.anchor
        heading = layout.heading
        self.row_source, self.header_row = heading.row_source, heading.row
        self.titles = {_outline(cells) for n, cells in self.row_source.top if n <= heading.row}
        self.openings = {title[:1] for title in self.titles}
        self.may_hold_units = heading.row > 0
        self.units: list[int] = []
        self.totals: list[int] = []
        self.short: list[int] = []

    def data_among(self, rows: SplitRows) -> Flags:
        """Which rows are data. Only those with no date or age, or too few cells, are looked at."""
        kept = (rows.numbers > self.header_row) & (rows.widths > 0)
        sure = np.zeros(len(kept), bool)
        if self.anchor is not None:
            sure[kept] = rows.column(self.anchor, kept).str.contains(_DATE_OR_AGE).to_numpy()
            sure &= rows.widths >= min(self.width, max(self.anchor + 2, 3))
        first_sure = int(sure.argmax()) if sure.any() else len(sure)
        for place in np.flatnonzero(kept & ~sure).tolist():
            self.may_hold_units &= place < first_sure
            kept[place] = self._is_data(int(rows.numbers[place]), rows.row(place))
        self.may_hold_units &= not sure.any()
        self.short += rows.numbers[kept & (rows.widths < self.width)].tolist()
        # Beside a sheet's table there may be notes. In text, the cells have slipped.
        if self.row_source.is_text and (slipped := kept & rows.filled_beyond(self.width)).any():
            separator = self.row_source.separator or ""
            raise BadFile(
                f"There are more cells than the {self.width} headers. Put quotes around any cell "
                f"that holds {'a space' if separator == ' ' else quoted(separator)}.",
                row=rows.numbers[slipped.argmax()],
            )
        return kept

    def _is_data(self, number: int, cells: list[str]) -> bool:
        has_anchor = self.anchor is not None and self.anchor < len(cells)
        date = cells[self.anchor or 0].strip() if has_anchor else ""
        if len(cells) < self.width or not is_date(date):
            filled = [text for cell in cells if (text := cell.strip("\0").strip())]
            if filled == _INFLUX_FAULT:
                raise BadFile(
                    "This reply is incomplete: InfluxDB broke off with an error. Ask for it again.",
                    row=number,
                )
            if all(map(_RULED_LINE.fullmatch, filled)) or self._is_title(filled):
                return False
            undated = date == filled[0] or not any(map(str.isdigit, date))
            if undated and _is_total(filled) and not any(map(is_date, filled)):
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
        return filled[0] in _ANNOTATIONS or (
            _outline(filled[:1]) in self.openings and _outline(filled) in self.titles
        )

    def _holds_units(self, cells: list[str]) -> bool:
        for column in self.layout.columns("asset"):
            tag = cells[column].strip() if column < len(cells) else ""
            if tag not in ("", "-", self.layout.headers[column]) and tag[0] not in "([":
                return False
        return not any(is_date(cell) or is_number(cell) for cell in cells)


def _is_total(filled: list[str]) -> bool:
    return bool(_TOTAL.fullmatch(filled[0])) or (len(filled) == 1 and filled[0].startswith("# "))


def _outline(cells: list[str]) -> tuple[str, ...]:
    return tuple(re.sub(r"\d+", "9", key(cell)) for cell in cells if cell.strip())
