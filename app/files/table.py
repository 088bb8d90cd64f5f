"""The columns below the header, and the steps that every kind of record has in common."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import polars as pl

from app.core.arrays import Flags, Floats, Integers
from app.core.errors import BadFile
from app.core.names import flaw_in, key, name_key
from app.core.progress import Progress
from app.core.wording import counted, quoted
from app.files.cells import TextColumn, first_change, new_coding
from app.files.errors import listed
from app.files.moments import check_day_numbers, find_date_order, moments
from app.files.names import lookalikes
from app.files.numbers import NumberColumn, apply_decimal_mark, is_no_value
from app.files.options import FileLimits, ImportOptions
from app.files.records import FileDescription, Indexes
from app.files.roles import Layout
from app.files.rows import data_rows
from app.files.shapes import DATE_FIELDS, SKIPPED_BY_MARK
from app.files.tags import checked_tags, plain_number
from app.files.times import DOTTED, EITHER_ORDER, ClockColumn, DateColumn
from app.files.whole_days import WrittenTimes
from app.files.words import NO, YES
from app.files.zones import to_utc

_FULL_SHEETS = (65_536, 1_048_576)
_SAYS_DATE = re.compile("dat|day|stamp|finish|start|ende|beginn")
# Their cells repeat, so each distinct one is held once.
_FEW_NAMES = ("asset", "site", "asset_type", "type", "status", "signal", "quality")
AGE_FIELDS = ("age", "age_before", "entry_age", "failed_after")


class FileTable:
    """A file's columns. Each is converted when it is first asked for."""

    def __init__(
        self,
        layout: Layout,
        watched: Sequence[int],
        options: ImportOptions,
        limits: FileLimits,
        progress: Progress,
    ) -> None:
        """Gather the columns that the layout uses, and the unused ones that are `watched`."""
        self.layout, self.watched, self.options = layout, watched, options
        self.row_source = row_source = layout.heading.row_source
        self.skipped = Counter[str]()
        self.warnings = list(row_source.warnings)
        self._texts: dict[str, TextColumn] = {}
        self._numbers: dict[str, NumberColumn] = {}
        self._check_repeated_headers()

        columns = sorted({*layout.used, *layout.signal_columns, *watched})
        coded = {column for name in _FEW_NAMES for column in layout.columns(name)}
        coded -= {column for name, column in layout.fields.items() if name not in _FEW_NAMES}
        self.cells = {
            c: pl.Series(dtype=new_coding() if c in coded else pl.String) for c in columns
        }
        numbers, count = [np.empty(0, np.int32)], 0
        for rows, kept in data_rows(layout, self.warnings):
            numbers.append(rows.numbers[kept])
            count += len(numbers[-1])
            limits.check(rows=count, values=count * max(1, len(layout.signal_columns)))
            for column, cells in self.cells.items():
                part = rows.column(column, kept)
                cells.append(part.cast(cells.dtype) if column in coded else part)
            progress(min(1.0, row_source.share_read(int(rows.numbers[-1]))))
        self.rows: Indexes = np.concatenate(numbers)
        self.description = FileDescription(
            container=row_source.container,
            shape=layout.shape.name,
            encoding=row_source.encoding,
            separator=row_source.separator,
            sheet=row_source.sheet,
            head_row=layout.heading.row or None,
            heads=layout.headers,
            columns={
                name: layout.header(name)
                for name in layout.fields
                if name != "site" or layout.shape.holds == "assets"
            },
            rows=count,
        )

    def _check_repeated_headers(self) -> None:
        """Refuse a wide file that has a field's header twice, and warn of any other that does."""
        layout = self.layout
        for name in layout.fields.keys() - {"note", "description"}:
            header = layout.header(name)
            twin = f"{header} #2"
            if twin not in layout.headers or twin in self.options.ignore_columns:
                continue
            if layout.shape.wide:
                raise BadFile(
                    "This header stands more than once, as if several tables were side by side. "
                    "Send each on its own, or name the other columns in `ignore_columns`.",
                    row=layout.heading.row,
                    column=header,
                    option="ignore_columns",
                    choices=[twin],
                )
            self.warnings.append(
                f"Several columns are headed {quoted(header)}, and the first was read. "
                f"In `columns`, the second is {quoted(twin)}."
            )

    def has(self, name: str) -> bool:
        """Whether a column holds the field `name`."""
        return name in self.layout.fields

    def every_row(self) -> Flags:
        """A new flag for each row, all set."""
        return np.ones(len(self.rows), bool)

    def column_text(self, column: int) -> TextColumn:
        """The column at a place, as text."""
        return TextColumn.of(self.layout.headers[column], self.cells[column])

    def text(self, name: str) -> TextColumn:
        """A field as text. Several columns are joined, and a tag is empty if any part of it is."""
        if name not in self._texts:
            text, *others = (self._as_meant(name, column) for column in self.layout.columns(name))
            for other in others:
                text = text.joined(other, _whole_tag if name == "asset" else _joined_code)
            self._texts[name] = text
        return self._texts[name]

    def _as_meant(self, name: str, column: int) -> TextColumn:
        text, shape = self.column_text(column), self.layout.shape
        text = text.renamed(lambda cell: plain_number(name, cell, shape))
        if name == "asset":
            named = "asset" in self.options.columns.named()
            return checked_tags(text, shape, named, self.rows, self.warnings)
        return text

    def optional_text(self, name: str) -> TextColumn:
        """A field that may have no column, and in which a word such as `NA` is an empty cell."""
        if not self.has(name):
            return TextColumn("", [""], np.zeros(len(self.rows), np.int32))
        return self.text(name).renamed(lambda text: "" if is_no_value(text) else text)

    def numbers(self, name: str) -> NumberColumn:
        """A field as numbers."""
        if name not in self._numbers:
            self._numbers[name] = NumberColumn(
                self.layout.header(name),
                self.cells[self.layout.fields[name]],
                durations=name in (*AGE_FIELDS, "downtime"),
            )
        return self._numbers[name]

    def refuse(self, faulty: Flags, column: str, detail: str) -> None:
        """Raise `BadFile` at the first `faulty` row, if there is one."""
        if faulty.any():
            raise BadFile(detail, row=self.rows[faulty.argmax()], column=column)

    def skip(self, kept: Flags, dropped: Flags, reason: str) -> None:
        """Take the `dropped` out of `kept`, and count them."""
        if count := int(np.count_nonzero(kept & dropped)):
            self.skipped[reason] += count
            kept &= ~dropped

    def skip_marked(self, kept: Flags) -> None:
        """Skip the rows that a mark rules out."""
        for reason, marked in self.ruled_out(kept).items():
            self.skip(kept, marked, reason)

    def ruled_out(self, wanted: Flags) -> dict[str, Flags]:
        """By reason, the wanted rows that a mark rules out."""
        found = {}
        for name in filter(self.has, SKIPPED_BY_MARK):
            marked = (self._tasks() if name == "task" else self.marked(name, wanted)) & wanted
            found[SKIPPED_BY_MARK[name]], wanted = marked, wanted & ~marked
            if name == "difference" and marked.any():
                self.warnings.append(
                    f"{quoted(self.layout.header(name))} marks {counted(int(marked.sum()), 'row')} "
                    "as the difference since the last reading, and not the counter: skipped. "
                    "Export the total counter reading in their place."
                )
        return found

    def _tasks(self) -> Flags:
        """Maximo shows a task by a mark, by its number within the order, or by its class."""
        return self.text("task").where(
            lambda cell: key(cell) in (*YES, "activity") or cell.lstrip("0").isdigit()
        )

    def check_names(self, column: TextColumn, wanted: Flags) -> None:
        """Raise `BadFile` at the first wanted row whose name cannot be stored."""
        faulty = column.where(flaw_in) & wanted
        if faulty.any():
            self.refuse(faulty, column.header, flaw_in(column.at(faulty.argmax())) or "")

    def marked(self, name: str, wanted: Flags) -> Flags:
        """The rows that have a mark, such as `X` or `true`, in a field's column."""
        column = self.text(name)
        odd = column.where(lambda cell: key(cell) not in YES + NO) & wanted
        self.refuse(odd, column.header, "This is neither a mark, such as X or true, nor empty.")
        return column.where(lambda cell: key(cell) in YES)

    def assets(self) -> TextColumn:
        """Each row's tag, from its columns or from the option `asset`."""
        given = self.options.asset
        if not self.has("asset"):
            return TextColumn("", [given or ""], np.zeros(len(self.rows), np.int32))
        tags = self.text("asset")
        if self.row_source.sheet:  # People wrap a long tag by hand.
            tags = tags.renamed(lambda tag: re.sub(r" *[\r\n]+ *", " ", tag))
        if not given:
            return tags
        self.refuse(
            tags.where(lambda tag: tag not in ("", given)),
            tags.header,
            f"This is not the option `asset`, {quoted(given)}. Leave the option out, or "
            "name this column in `ignore_columns`.",
        )
        return tags.renamed(lambda _: given)

    def asset_types(self, assets: list[str], asset: Indexes, at: Indexes) -> list[str | None]:
        """The type of each of `assets`, given each record's asset and place among the rows."""
        constant, column = self.options.constants.asset_type, self.optional_text("asset_type")
        if constant or not self.has("asset_type"):
            if set(column.names) - {constant, ""}:
                self.warnings.append(
                    f"`constants.asset_type` was used in place of {quoted(column.header)}."
                )
            return [constant] * len(assets)
        spellings: dict[str, str] = {}
        column = column.renamed(lambda name: spellings.setdefault(name_key(name), name))
        typed = column.where(bool)
        self.check_names(column, typed)
        if not typed.all():
            asset, at = asset[typed[at]], at[typed[at]]
        given, known = column.index[at], np.full(len(assets), -1, np.int32)
        known[asset] = given
        # The search for the rows takes far more memory than the test.
        if (known[asset] != given).any() and (change := first_change(asset, given)):
            first, other = change
            raise BadFile(
                f"Another row gives {quoted(assets[asset[first]])} the type "
                f"{quoted(column.at(at[first]))}. An asset has one type.",
                row=self.rows[at[other]],
                column=column.header,
            )
        return [column.names[number] if number >= 0 else None for number in known.tolist()]

    def times(self) -> dict[str, WrittenTimes]:
        """For each date field, its `moments`."""
        fields, headers = self.layout.fields, self.layout.headers
        dates = {
            name: DateColumn(
                headers[column], self.cells[column], self.rows, self.row_source.from_1904
            )
            for name in DATE_FIELDS
            if (column := fields.get(name)) is not None
        }
        plain_log = self.layout.shape.name in ("events", "long_readings", "wide_readings")
        for name, each in dates.items():
            vouched = name in self.options.columns.named() or _SAYS_DATE.search(key(each.header))
            if plain_log and not vouched:
                check_day_numbers(each, self.warnings)
        order = find_date_order(list(dates.values()), self.options.date_order)
        spelling = next((each.spelling for each in dates.values() if each.spelling), None)
        if spelling == DOTTED and order == "mdy":
            self.warnings.append("Dates with dots were read day first, as they always are.")
        if spelling == EITHER_ORDER:
            spelling = "month/day/year" if order == "mdy" else "day/month/year"
        self.description.date_spelling = spelling
        clocks = {
            name: ClockColumn(headers[column], self.cells[column], self.rows)
            for name in dates
            if (column := fields.get(f"{name}_of_day")) is not None
        }
        return {name: moments(dates[name], clocks.get(name), order, self.rows) for name in dates}

    def to_utc(self, time: Integers, local: Flags, series: Integers | Indexes) -> None:
        """Move the `local` entries of `time` to UTC, in place, and note their zone."""
        header = self.layout.headers[self.layout.anchor or 0]
        self.description.timezone = to_utc(
            time, local, self.options.timezone, series, self.rows, header, self.warnings
        )

    def read_numbers(self, columns: list[tuple[NumberColumn, Flags]], kept: Flags) -> None:
        """Apply one notation to `columns`, and to the ages of the `kept` rows."""
        ages = [self.numbers(name) for name in AGE_FIELDS if self.has(name)]
        for column in ages:
            column.refuse_text(kept, self.rows)
            self.refuse(column.beyond & kept, column.header, "This is only a limit. Give the age.")
            self.check_units(column, np.zeros(len(kept), np.int32), kept & column.numeric)
        columns = [*columns, *((column, kept) for column in ages)]
        self.description.decimal = self.apply_notation(columns, self.options.decimal)

    def apply_notation(
        self, columns: list[tuple[NumberColumn, Flags]], given: str | None
    ) -> str | None:
        """Choose one decimal mark for these cells, unless it is `given`, and apply it."""
        commas_separate = self.row_source.separator in (",", " ") or self.row_source.container in (
            "json",
            "parquet",
        )
        return apply_decimal_mark(columns, self.rows, given, commas_separate)

    def check_units(self, column: NumberColumn, series: Indexes, wanted: Flags) -> None:
        """Refuse a column in which the wanted cells of one series differ in their unit."""
        at = np.flatnonzero(wanted)
        if column.units and (change := first_change(series[at], column.units.index[at])):
            first, other = (np.arange(len(wanted)) == at[place] for place in change)
            self.refuse(
                other,
                column.header,
                f"{column.quote(other)} has another unit than {column.quote(first)} in row "
                f"{self.rows[first.argmax()]}. Write them all in one unit.",
            )

    def ages(self, name: str, kept: Flags) -> Floats:
        """After `read_numbers`: each `kept` row's age in one of `AGE_FIELDS`, or else NaN."""
        if not self.has(name):
            return np.broadcast_to(np.nan, len(self.rows))
        column = self.numbers(name)
        ages = np.where(column.numeric & kept, column.values, np.nan)
        self.refuse(ages < 0, column.header, "An age cannot be negative.")
        return ages

    def finish(self, assets: list[str], signals: Sequence[str] = ()) -> None:
        """Complete the description and the warnings."""
        layout = self.layout
        used = {layout.headers[c] for c in layout.used}.union(self.description.signal_columns)
        self.description.unused_columns = [
            header for header in layout.headers if header and header not in used
        ]
        self.warnings += lookalikes("assets", assets)
        if len(self.rows) and self.rows[-1] in _FULL_SHEETS:
            self.warnings.append(
                f"The table ends in row {self.rows[-1]:,}, the last that a sheet can hold, so it "
                "is probably cut short. Export the rest, and send that too."
            )
        doubtful = [name for name in (*assets, *signals) if not name.isascii()]
        if doubtful and self.row_source.encoding == "cp1252" and not self.options.encoding:
            self.warnings.append(
                "The file was read as Windows-1252. Give `encoding` if any name looks wrong: "
                f"{listed(doubtful, 3)}."
            )


def _whole_tag(parts: Sequence[str]) -> str:
    return "/".join(parts) if all(parts) else ""


def _joined_code(parts: Sequence[str]) -> str:
    return "/".join(parts) if any(parts) else ""
