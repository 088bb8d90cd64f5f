"""The rows below the header, gathered column by column in compact form."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

import numpy as np

from app.core.arrays import Flags, Floats, Integers
from app.core.errors import BadFile
from app.core.names import flaw_in, key
from app.core.progress import Progress
from app.core.wording import quoted
from app.files.encoding import FALLBACK
from app.files.errors import FileTooLarge, listed
from app.files.layout import DATE_FIELDS, Layout
from app.files.names import Numbering, compacted, lookalikes, name_in
from app.files.numbers import NumberColumn, apply_decimal_mark
from app.files.options import FileLimits, ImportOptions
from app.files.records import FileDescription, Indexes
from app.files.rows import data_rows
from app.files.times import (
    DOTTED,
    EITHER_ORDER,
    ClockColumn,
    DateColumn,
    WrittenTimes,
    find_date_order,
    moments,
)
from app.files.zones import to_utc

_REFORMATTED = re.compile(r"\d{3,}[.,]0|\d(?:[.,]\d+)?[eE]\+\d+")
_REGROUPED = re.compile(rf"{_REFORMATTED.pattern}|\d{{1,3}}(?:[., ]\d{{3}})+")
_YES, _NO = (
    ("x", "y", "yes", "true", "1", "ja", "j", "wahr"),
    ("", "n", "no", "false", "0", "nein", "falsch"),
)
_Meaning = TypeVar("_Meaning")


class TextColumn:
    """Each row's `index` into the column's distinct `names`."""

    names: list[str]
    index: Indexes

    def __init__(self, header: str, padded_to: int | None = None) -> None:
        self.header, self._padded_to = header, padded_to
        self._cells: Numbering[str] = Numbering()
        self._parts = [np.empty(0, np.int32)]

    def add(self, cells: Sequence[str], rows: Indexes) -> None:
        """Read the next batch of cells."""
        self._parts.append(self._cells.of(cells))

    def close(self) -> None:
        """Clean the names, and join the batches into `names` and `index`."""
        names = [name_in(cell) for cell in self._cells]
        names = [
            name.lstrip("0") if len(name) == self._padded_to and name.isdigit() else name
            for name in names
        ]
        self.names, self.index = compacted(names, np.concatenate(self._parts))
        self._parts, self._cells = [], Numbering()

    def where(self, test: Callable[[str], object]) -> Flags:
        """Which rows have a name that passes `test`."""
        return np.array([bool(test(name)) for name in self.names], bool)[self.index]

    def counts(self, among: Flags) -> dict[str, int]:
        """For each name, how many of the rows `among` have it."""
        counts = np.bincount(self.index[among], minlength=len(self.names)).tolist()
        return {name: count for name, count in zip(self.names, counts, strict=True) if count}


_Column = TextColumn | DateColumn | ClockColumn | NumberColumn


class FileTable:
    """A file's columns, and the steps that events and readings have in common."""

    def __init__(
        self, layout: Layout, options: ImportOptions, limits: FileLimits, progress: Progress
    ) -> None:
        self.layout, self.options = layout, options
        self.skipped = Counter[str]()
        self.warnings = list(layout.row_source.warnings)
        self.texts: dict[str, TextColumn] = {}
        self.dates: dict[str, DateColumn] = {}
        self.clocks: dict[str, ClockColumn] = {}
        self.numbers: dict[str, NumberColumn] = {}
        headers, row_source, padded = layout.headers, layout.row_source, layout.shape.padded
        self.asset_parts = [
            TextColumn(headers[c], padded.get("asset")) for c in layout.asset_columns
        ]
        self.signals = [
            NumberColumn(headers[c], row_source.has_exact_cells) for c in layout.signal_columns
        ]
        columns: list[tuple[int, _Column]] = [
            *zip(layout.asset_columns, self.asset_parts, strict=True),
            *zip(layout.signal_columns, self.signals, strict=True),
        ]
        columns += self._field_columns()
        self._check_repeated_headers()

        numbers, count = [np.empty(0, np.int32)], 0
        for rows, block in data_rows(layout, self.warnings):
            count += len(rows)
            if count > limits.rows:
                raise FileTooLarge("rows", limits.rows)
            if count * max(1, len(self.signals)) > limits.values:
                raise FileTooLarge("values", limits.values)
            numbers.append(np.array(rows, np.int32))
            for place, column in columns:
                column.add(block.column(place), numbers[-1])
            progress(min(1.0, row_source.share_read(rows[-1])))
        for _, column in columns:
            column.close()
        self.rows: Indexes = np.concatenate(numbers)
        self.description = FileDescription(
            container=row_source.container,
            shape=layout.shape.name,
            encoding=row_source.encoding,
            separator=row_source.separator,
            sheet=row_source.sheet,
            head_row=layout.header_row or None,
            heads=headers,
            columns={name: layout.header(name) for name in layout.fields if name != "site"},
            rows=count,
        )
        if self.asset_parts:
            self.description.columns["asset"] = "/".join(part.header for part in self.asset_parts)

    def _field_columns(self) -> list[tuple[int, _Column]]:
        """Start an empty column of the right sort for each field. Returns each with its place."""
        layout = self.layout
        columns: list[tuple[int, _Column]] = []
        for name, place in layout.fields.items():
            header = layout.headers[place]
            if name in DATE_FIELDS:
                self.dates[name] = DateColumn(header)
                columns.append((place, self.dates[name]))
            elif name.endswith("_of_day"):
                self.clocks[name] = ClockColumn(header)
                columns.append((place, self.clocks[name]))
            elif name in ("age", "age_before", "value", "other_value"):
                self.numbers[name] = NumberColumn(header, layout.row_source.has_exact_cells)
                columns.append((place, self.numbers[name]))
            elif name not in ("asset", "site"):
                self.texts[name] = TextColumn(header, layout.shape.padded.get(name))
                columns.append((place, self.texts[name]))
        return columns

    def _check_repeated_headers(self) -> None:
        """Refuse a wide file that has a field's header twice, and warn of any other that does."""
        layout = self.layout
        for name in layout.fields:
            header = layout.header(name)
            twin = f"{header} #2"
            if twin not in layout.headers or twin in self.options.ignore_columns:
                continue
            if layout.shape.wide:
                raise BadFile(
                    "This header stands more than once, as if several tables were side by side. "
                    "Send each on its own, or name the other columns in `ignore_columns`.",
                    row=layout.header_row,
                    column=header,
                    option="ignore_columns",
                    choices=layout.headers,
                )
            self.warnings.append(
                f"Several columns are headed {quoted(header)}, and the first was read. "
                f"In `columns`, the second is {quoted(twin)}."
            )

    def refuse(self, faulty: Flags, column: str, detail: str) -> None:
        """Raise `BadFile` at the first `faulty` row, if there is one."""
        if faulty.any():
            raise BadFile(detail, row=self.rows[faulty.argmax()], column=column)

    def skip(self, kept: Flags, dropped: Flags, reason: str) -> None:
        """Take the `dropped` out of `kept`, and count them."""
        if count := int(np.count_nonzero(kept & dropped)):
            self.skipped[reason] += count
            kept &= ~dropped

    def check_names(self, column: TextColumn, wanted: Flags) -> None:
        """Raise `BadFile` at the first wanted row whose name cannot be stored."""
        faulty = column.where(flaw_in) & wanted
        if faulty.any():
            name = column.names[column.index[faulty.argmax()]]
            self.refuse(faulty, column.header, flaw_in(name) or "")

    def marked(self, name: str, wanted: Flags) -> Flags:
        """The rows that have a mark, such as `X` or `true`, in a field's column."""
        column = self.texts[name]
        odd = column.where(lambda cell: key(cell) not in _YES + _NO) & wanted
        self.refuse(odd, column.header, "This is neither a mark, such as X or true, nor empty.")
        return column.where(lambda cell: key(cell) in _YES)

    def assets(self) -> TextColumn:
        """Each row's tag, which is empty if any part of it is."""
        parts, given = self.asset_parts, self.options.asset
        tags = TextColumn(self.description.columns.get("asset", ""))
        tags.names, tags.index = [given or ""], np.zeros(len(self.rows), np.int32)
        if not parts:
            return tags
        tags.names, tags.index = parts[0].names, parts[0].index
        for part in parts[1:]:
            pairs = tags.index.astype(np.int64) * len(part.names) + part.index
            pairs, index = np.unique(pairs, return_inverse=True)
            halves = (divmod(pair, len(part.names)) for pair in pairs.tolist())
            names = [(tags.names[left], part.names[right]) for left, right in halves]
            tags.names = ["/".join(pair) if all(pair) else "" for pair in names]
            tags.index = index.astype(np.int32)
        if given:
            other = tags.where(lambda tag: tag not in ("", given))
            if other.any():
                raise BadFile(
                    f"This is not the option `asset`, {quoted(given)}. Leave the option out, or "
                    "name this column in `ignore_columns`.",
                    row=self.rows[other.argmax()],
                    column=tags.header,
                )
            tags.names = [given] * len(tags.names)
        return tags

    def asset_types(self, assets: list[str], asset: Indexes, at: Indexes) -> list[str | None]:
        """The type of each of `assets`, given each record's asset and place among the rows."""
        constant, column = self.options.constants.asset_type, self.texts.get("asset_type")
        if constant or column is None:
            if column is not None and set(column.names) - {constant, ""}:
                self.warnings.append(
                    f"`constants.asset_type` was used in place of {quoted(column.header)}."
                )
            return [constant] * len(assets)
        typed = column.where(bool)
        self.check_names(column, typed)
        asset, at = asset[typed[at]], at[typed[at]]
        known = np.full(len(assets), -1, np.int32)
        known[asset[::-1]] = column.index[at[::-1]]
        other = known[asset] != column.index[at]
        if other.any():
            number = asset[other.argmax()]
            raise BadFile(
                f"Another row gives {quoted(assets[number])} the type "
                f"{quoted(column.names[known[number]])}. An asset has one type.",
                row=self.rows[at[other.argmax()]],
                column=column.header,
            )
        self.warnings += lookalikes("asset types", column.names)
        return [column.names[number] if number >= 0 else None for number in known.tolist()]

    def times(self) -> dict[str, WrittenTimes]:
        """For each date field, its `moments`. The columns are let go."""
        order = find_date_order(list(self.dates.values()), self.options.date_order)
        ordered = (self.dates[name].spelling for name in DATE_FIELDS if name in self.dates)
        spelling = next(filter(None, ordered), None)
        if spelling == DOTTED and order == "mdy":
            self.warnings.append("Dates with dots were read day first, as they always are.")
        if spelling == EITHER_ORDER:
            spelling = "month/day/year" if order == "mdy" else "day/month/year"
        self.description.date_spelling = spelling
        return {
            name: moments(
                self.dates.pop(name), self.clocks.pop(f"{name}_of_day", None), order, self.rows
            )
            for name in list(self.dates)
        }

    def to_utc(self, time: Integers, local: Flags, series: Integers | Indexes) -> None:
        """Move the `local` entries of `time` to UTC, in place, and note their zone."""
        header = next(
            self.layout.header(name) for name in DATE_FIELDS if name in self.layout.fields
        )
        self.description.timezone = to_utc(
            time, local, self.options.timezone, series, self.rows, header, self.warnings
        )

    def read_numbers(self, columns: list[tuple[NumberColumn, Flags]], kept: Flags) -> None:
        """Apply one notation to `columns`, and to the ages of the `kept` rows."""
        ages = [self.numbers[name] for name in ("age", "age_before") if name in self.numbers]
        for column in ages:
            column.refuse_text(kept, self.rows)
        columns = [*columns, *((column, kept) for column in ages)]
        row_source = self.layout.row_source
        commas_separate = row_source.separator == "," or row_source.container == "json"
        self.description.decimal = apply_decimal_mark(
            columns, self.rows, self.options.decimal, commas_separate
        )

    def ages(self, name: str, kept: Flags) -> Floats:
        """After `read_numbers`: each `kept` row's `age` or `age_before`, and NaN for the rest."""
        column = self.numbers.get(name)
        if column is None:
            return np.broadcast_to(np.nan, len(self.rows))
        ages = np.where(column.numeric & kept, column.values, np.nan)
        self.refuse(ages < 0, column.header, "An age cannot be negative.")
        return ages

    def finish(self, assets: list[str], signals: Sequence[str] = ()) -> None:
        """Complete the description and the warnings."""
        layout = self.layout
        used = {layout.headers[c] for c in (*layout.fields.values(), *layout.asset_columns)}
        used.update(self.description.signal_columns)
        self.description.unused_columns = [
            header for header in layout.headers if header and header not in used
        ]
        self.warnings += lookalikes("assets", assets) + lookalikes("signals", signals)
        # A tag such as 10.200 is common enough, except where tags are plain numbers.
        reformatted = _REGROUPED if layout.shape.padded else _REFORMATTED
        if altered := [name for name in (*assets, *signals) if reformatted.fullmatch(name)]:
            self.warnings.append(
                f"Tags such as {listed(altered, 3)} were kept as written, but look like numbers "
                "that a spreadsheet has reformatted. If so, export them again as text."
            )
        doubtful = [name for name in (*assets, *signals) if not name.isascii()]
        if doubtful and layout.row_source.encoding == FALLBACK and not self.options.encoding:
            self.warnings.append(
                f"The file was read as Windows-1252. If {listed(doubtful, 3)} looks wrong, "
                "give `encoding`."
            )


def meanings(codes: Sequence[str], given: Mapping[str, _Meaning]) -> dict[str, _Meaning]:
    """The codes that an option's map covers, in their own letter case or another."""
    folded = {name_in(code).casefold(): value for code, value in given.items()}
    found = {code: given.get(code, folded.get(code.casefold())) for code in codes}
    return {code: value for code, value in found.items() if value is not None}
