"""The columns that hold values, and the asset and signal to which each value goes."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import polars as pl

from app.core.arrays import Flags
from app.core.errors import MOST_LISTED, BadFile
from app.core.names import flaw_in, key, tidy
from app.core.wording import counted, quoted
from app.files.cells import TextColumn
from app.files.doubts import is_meter
from app.files.errors import listed, tallied
from app.files.names import Numbering, name_in
from app.files.numbers import CellType, NumberColumn
from app.files.options import IGNORE, METER, TagTarget
from app.files.records import NO_SIGNAL, Indexes
from app.files.table import FileTable
from app.files.words import header_unit

# In place of a signal's number. A meter's is NO_SIGNAL.
IGNORED, UNMAPPED, UNNAMED = -2, -3, -4
ROWS_ASSET = -1
_IF_NO_SIGNAL = ". If this is no signal, name it in `ignore_columns` or `columns.quality`"
_MISSING = {
    CellType.BLANK: "blank",
    CellType.NO_VALUE: "no_value",
    CellType.SYSTEM_STATE: "system_state",
}


@dataclass(frozen=True)
class ValueMatrix:
    """A matrix of values: a row of the file by a column of signals, or by the one of values."""

    columns: list[NumberColumn]
    assets: list[str]
    signals: list[str]
    asset: Indexes
    """Into `assets`, or `ROWS_ASSET`. It broadcasts to the matrix."""
    signal: Indexes
    """Into `signals`, or one of the negative codes. It has the matrix's shape."""


def wide_values(table: FileTable, tags: TextColumn, *, needs_asset: bool = True) -> ValueMatrix:
    """The values of a file with a column for each signal."""
    layout = table.layout
    every = [
        NumberColumn(layout.headers[c], table.cells[c], durations=is_meter(layout, c))
        for c in layout.signal_columns
    ]
    mapped = _mapped([column.header for column in every], table)
    prose = [column for column in every if column.is_prose and column.header not in mapped]
    columns = [column for column in every if column not in prose]
    if needs_asset and not columns and (prose or not table.has("age")):
        for column in prose:
            column.refuse_text(
                table.every_row(), table.rows, ". A file of events is sent as events"
            )
        raise BadFile("No column holds a signal or an age. Add one.", row=layout.heading.row)
    if prose:
        names = listed([column.header for column in prose])
        table.warnings.append(f"There are no numbers in {names}, so it was not read as a signal.")
    _warn_of_numbering(table)
    _check_headers(table, [column.header for column in columns if column.header not in mapped])
    counts = {column.header: int(column.numeric.sum()) for column in columns}
    assets, signals, asset, signal = _targets(table, tags, counts, mapped, needs_asset)
    read = (signal >= NO_SIGNAL).tolist()
    table.description.signal_columns = [header for header, r in zip(counts, read, strict=True) if r]
    if not columns:  # Only ages: an empty column keeps the matrix a matrix.
        columns = [NumberColumn("", pl.repeat("", len(table.rows), eager=True))]
        asset, signal = np.array([[ROWS_ASSET], [UNNAMED]], np.int32)
    shape = (len(table.rows), len(columns))
    return ValueMatrix(columns, assets, signals, asset, np.broadcast_to(signal, shape))


def _warn_of_numbering(table: FileTable) -> None:
    layout = table.layout
    taken = layout.used.union(layout.ignored, layout.signal_columns)
    free = (column for column in range(len(layout.headers)) if column not in taken)
    if headers := [layout.headers[c] for c in free if layout.heading.numbers_something(c)]:
        table.warnings.append(
            f"{listed(headers)} seems to number the rows, so it was not read as a signal. "
            "If it is one, name it in `tags`."
        )


def _check_headers(table: FileTable, headers: list[str]) -> None:
    row = table.layout.heading.row
    for header in headers:
        if flaw := flaw_in(header):
            raise BadFile(flaw, row=row)
        if header.endswith(" #2") and header[:-3] in table.layout.headers:
            raise BadFile(
                f"Two columns have this header. Rename one, or give {quoted(header)} in `tags`.",
                row=row,
                column=header[:-3],
                option="tags",
                unmapped={header: len(table.rows)},
            )


def long_values(table: FileTable, tags: TextColumn) -> ValueMatrix:
    """The values of a file with a row for each."""
    value, options = table.numbers("value"), table.options
    if table.has("other_value"):
        spare = pl.Series(np.isin(value.cell_types, (CellType.BLANK, CellType.NO_VALUE)))
        other = table.cells[table.layout.fields["other_value"]]
        value = NumberColumn(value.header, other.zip_with(spare, value.cells))
    if table.has("signal"):
        column = table.text("signal")
        counts, index = column.counts(table.every_row()), column.index
        mapped = _mapped(column.names, table)
        table.check_names(column, column.where(lambda name: name not in mapped))
        table.description.signal_names = [name for name in column.names if name][:MOST_LISTED]
    elif options.constants.signal or len(options.tags) == 1:
        name = options.constants.signal or next(iter(options.tags))
        counts, mapped = {name: len(table.rows)}, _mapped([name], table)
        index = np.zeros(len(table.rows), np.int32)
    else:
        raise BadFile(
            "The file does not say which signal it holds. Give `constants.signal`, or one entry "
            "in `tags`, or name the column of signals in `columns.signal`.",
            option="constants.signal",
        )
    assets, signals, asset, signal = _targets(table, tags, counts, mapped, True)
    return ValueMatrix([value], assets, signals, asset[index, None], signal[index, None])


def keep_numbers(table: FileTable, values: ValueMatrix, kept: Flags) -> None:
    """Leave in `kept` only the cells with a number. The others are counted, or refused."""
    cell_types = np.stack([column.cell_types for column in values.columns], axis=1)
    for cell_type, reason in _MISSING.items():
        table.skip(kept, cell_types == cell_type, reason)
    otherwise = _IF_NO_SIGNAL if table.layout.shape.wide else ""
    for place, column in enumerate(values.columns):
        wanted = kept[:, place]
        column.refuse_text(wanted, table.rows, otherwise)
        _warn_of_limits(table, column, wanted)
        if column.units:
            table.check_units(column, values.signal[:, place], wanted)
            _name_units(table, values, column.units, values.signal[:, place], wanted)


def _warn_of_limits(table: FileTable, column: NumberColumn, wanted: Flags) -> None:
    if (beyond := column.beyond & wanted).any():
        greatest = beyond & (column.values == column.values[beyond].max())
        table.warnings.append(
            f"{quoted(column.header)} has {counted(int(beyond.sum()), 'value')} beyond a limit of "
            f"detection or range, such as {column.quote(greatest)} in row "
            f"{table.rows[greatest.argmax()]}. Each was read as that limit."
        )


def _name_units(
    table: FileTable, values: ValueMatrix, units: TextColumn, signal: Indexes, wanted: Flags
) -> None:
    """Put the cells' unit in each signal's name, so that another unit makes another signal."""
    chosen = {tidy(target.signal) for target in table.options.tags.values()}
    chosen.add(table.options.constants.signal or "")
    at = np.flatnonzero(wanted & (signal >= 0))
    numbers, first = np.unique(signal[at], return_index=True)
    for number, place in zip(numbers.tolist(), at[first].tolist(), strict=True):
        name, unit = values.signals[number], units.at(place)
        if unit and name not in chosen and header_unit(name) != unit:
            values.signals[number] = f"{name} ({unit})"
            if flaw := flaw_in(values.signals[number]):
                raise BadFile(flaw, row=table.rows[place])


def _mapped(names: list[str], table: FileTable) -> dict[str, TagTarget]:
    """The names that `tags` maps. Case and punctuation may differ where that leaves no doubt."""
    given = {name_in(tag): target for tag, target in table.options.tags.items()}
    mapped = {name: given[name] for name in names if name in given}
    spare = {key(tag): tag for tag in given if tag not in mapped}
    if spare:
        alike = Counter(key(name) for name in (*names, *given) if name not in mapped)
        for name in names:
            if name not in mapped and key(name) in spare and alike[key(name)] == 2:
                mapped[name] = given[spare[key(name)]]
    return mapped


def _targets(
    table: FileTable,
    tags: TextColumn,
    counts: dict[str, int],
    mapped: dict[str, TagTarget],
    needs_asset: bool,
) -> tuple[list[str], list[str], Indexes, Indexes]:
    """All assets and signals, and the number of each for each name in `counts`."""
    rows_have_assets = bool(table.has("asset") or table.options.asset or not needs_asset)
    assets: Numbering[str] = Numbering()
    signals: Numbering[str] = Numbering()
    pairs, unmapped = [], {}
    for name, count in counts.items():
        target = mapped.get(name)
        asset = len(tags.names) + assets[tidy(target.asset)] if target and target.asset else None
        if not name:
            signal = UNNAMED
        elif target and target.signal == IGNORE:
            signal = IGNORED
        elif asset is None and not rows_have_assets:
            signal, unmapped[name] = UNMAPPED, count
        elif target and target.signal == METER:
            signal = NO_SIGNAL
        else:
            signal = signals[tidy(target.signal) if target else name]
        pairs.append((ROWS_ASSET if asset is None else asset, signal))
    if not rows_have_assets and not assets and (unmapped or not counts) and len(table.rows):
        raise BadFile(
            "The file names no asset. Give `asset` if it is all of one, or name its column in "
            f"`columns.asset`, or give each tag's asset/signal in `tags`: {tallied(unmapped)}.",
            option="tags",
            unmapped=unmapped,
        )
    if unmapped:
        table.warnings.append(f"`tags` gives no asset for {tallied(unmapped, 10)}: skipped.")
    if table.has("age") and len(assets) > 1 and table.layout.shape.wide:
        raise BadFile(
            "A row holds several assets, so this age could be that of any. Give its asset in "
            "`tags`, as asset/age.",
            row=table.layout.heading.row,
            column=table.layout.header("age"),
            option="tags",
            unmapped={table.layout.header("age"): len(table.rows)},
        )
    asset_of, signal_of = np.array(pairs, np.int32).reshape(-1, 2).T
    return [*tags.names, *assets], list(signals), asset_of, signal_of
