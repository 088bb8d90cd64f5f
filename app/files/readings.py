"""Readings from a table, whether it has a column or a row for each signal."""

import numpy as np

from app.core.arrays import Flags, Floats, Integers
from app.core.errors import BadFile
from app.core.names import key
from app.core.wording import quoted
from app.files.cells import TextColumn
from app.files.doubts import ask_about, doubt_readings, is_meter
from app.files.errors import NO_DATE_GIVEN, listed
from app.files.names import compacted
from app.files.numbers import CellType
from app.files.quality import doubtful_rows
from app.files.records import NO_SIGNAL, Indexes, Readings
from app.files.repeats import merge_repeats
from app.files.signals import (
    IGNORED,
    ROWS_ASSET,
    UNMAPPED,
    UNNAMED,
    ValueMatrix,
    keep_numbers,
    long_values,
    wide_values,
)
from app.files.table import FileTable
from app.files.units import stated_units
from app.files.words import COUNTER_HEADER, FAILURE_HEADERS, METER_HEADER, header_key

_MOST_FALLS_OF_A_METER = 0.1


def readings_in(table: FileTable) -> Readings:
    """The readings in a file's table."""
    tags = table.assets()
    values = wide_values(table, tags) if table.layout.shape.wide else long_values(table, tags)
    tagged = tags.where(bool)
    kept, may_have_age = _kept(table, values, tagged)
    valued = _in_each_row(kept) > 0
    may_have_age &= valued | tagged
    wanted = [(column, kept[:, place]) for place, column in enumerate(values.columns)]
    table.read_numbers(wanted, may_have_age)
    ages = table.ages("age", may_have_age)
    # A row whose values are all missing still tells the asset's age.
    only_age = ~np.isnan(ages) & ~valued
    used = valued | only_age

    written = table.times()["time"]
    header = table.layout.header("time")
    table.refuse(used & ~written.filled, header, NO_DATE_GIVEN)
    by_row = _in_each_row(kept & (values.asset == ROWS_ASSET)) > 0
    table.refuse(by_row & ~tagged, tags.header, "The asset is missing. Fill it in, or map the tag.")
    table.check_names(tags, by_row | only_age)
    series = _series(table, tags)
    doubt_readings(table, used, series)
    table.to_utc(written.time, written.local, series)
    del series
    if table.layout.shape.wide:
        _doubt_failure_marks(table, values, kept)
        if not table.has("age"):
            ages = _meter_among_signals(table, values, kept, tags, written.time)
    else:
        _warn_of_meters(table, values)
    return merge_repeats(table, _entries(table, values, kept, tags, written.time, ages, only_age))


def _series(table: FileTable, tags: TextColumn) -> Integers:
    """A number for each row, which the rows of one asset's one signal share."""
    series = tags.index.astype(np.int64) << 32
    if table.has("signal"):
        series += table.text("signal").index
    return series


def _in_each_row(cells: Flags) -> Indexes:
    """How many of each row's cells are set. Column by column, NumPy counts ten times as fast."""
    return np.asarray(np.asfortranarray(cells).sum(axis=1, dtype=np.int32))


def _kept(table: FileTable, values: ValueMatrix, tagged: Flags) -> tuple[Flags, Flags]:
    """Which cells hold a value to store, and in which rows an age counts.

    The others are counted, or refused.
    """
    kept: Flags = values.signal != UNNAMED
    if table.has("signal"):
        unnamed = ~kept[:, 0] & (values.columns[0].cell_types != CellType.BLANK)
        table.refuse(unnamed, table.layout.header("signal"), "The signal is missing. Fill it in.")
    table.skip(kept, values.signal == IGNORED, "ignored")
    table.skip(kept, values.signal == UNMAPPED, "unmapped_tag")
    has_cells = _in_each_row(kept) > 0
    only_age = tagged & ~has_cells & table.has("age")
    sound = has_cells | only_age
    for rule in (FileTable.ruled_out, doubtful_rows):
        for reason, rows in rule(table, sound).items():
            table.skip(kept, rows[:, None], reason)
            table.skip(only_age, rows, reason)
            sound &= ~rows
    keep_numbers(table, values, kept)
    return kept, sound


def _doubt_failure_marks(table: FileTable, values: ValueMatrix, kept: Flags) -> None:
    """As a signal, a column that marks failures would foretell each of them, and record none."""
    for place, column in enumerate(values.columns):
        if header_key(column.header) in FAILURE_HEADERS and column.header not in table.options.tags:
            marked = kept[:, place] & (column.values != 0)
            if marked.any() and (column.values[marked] == 1).all():
                doubt = (
                    "This seems to mark a failure, which is an event and no signal. Send the file "
                    "as events too, with this column as `columns.type`. If it is a signal, name it "
                    "in `tags`."
                )
                ask_about(table, column.header, marked.argmax(), doubt)


def _meter_among_signals(
    table: FileTable, values: ValueMatrix, kept: Flags, tags: TextColumn, time: Integers
) -> Floats:
    """Each row's age, if one signal is headed like a meter and counts up like one. Else NaN."""
    ages = np.broadcast_to(np.nan, len(time))
    if (values.signal[:1] == NO_SIGNAL).any():
        return ages
    meters = {}
    for place, column in enumerate(values.columns):
        header = column.header
        if header not in table.description.signal_columns or header in table.options.tags:
            continue
        headed = is_meter(table.layout, table.layout.headers.index(header))
        if headed or COUNTER_HEADER.search(key(header)):
            counts_up = _counts_up(column.values, kept[:, place], tags.index, time)
            if headed or counts_up:
                meters[place] = counts_up and bool(METER_HEADER.fullmatch(header_key(header)))
    sure = [place for place in meters if meters[place]]
    if len(sure) == 1 and (values.asset == ROWS_ASSET).all():
        column = values.columns[sure[0]]
        table.description.columns["age"] = column.header
        table.warnings.append(
            f"{quoted(column.header)} counts up like a meter, so it was read as the age, and as a "
            "signal too. To read it as only the age, name it in `columns.age`; as only a signal, "
            "in `tags`."
        )
        return np.where(kept[:, sure[0]], column.values, np.nan)
    if meters:
        table.warnings.append(
            f"{listed([values.columns[place].header for place in meters])} was read as a signal. "
            "If it is the asset's meter, name it in `columns.age`."
        )
    return ages


def _warn_of_meters(table: FileTable, values: ValueMatrix) -> None:
    """In a file with a row for each value, only `tags` makes a signal the meter."""
    meters = [name for name in values.signals if METER_HEADER.search(header_key(name))]
    if meters and not table.has("age") and not (values.signal == NO_SIGNAL).any():
        table.warnings.append(
            f"{listed(meters, 3)} was read as a signal. If it is the asset's meter, map it to "
            "`age` in `tags`."
        )


def _counts_up(totals: Floats, among: Flags, asset: Indexes, time: Integers) -> bool:
    """Whether most steps within an asset rise or stay, as hours per day would not."""
    order = np.flatnonzero(among)[np.lexsort((time[among], asset[among]))]
    steps = np.diff(totals[order])[np.diff(asset[order]) == 0]
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(rises and falls <= _MOST_FALLS_OF_A_METER * rises and totals[order].min() >= 0)


def _entries(
    table: FileTable,
    values: ValueMatrix,
    kept: Flags,
    tags: TextColumn,
    time: Integers,
    ages: Floats,
    only_age: Flags,
) -> Readings:
    """The matrix as one entry for each kept value, and one for each row with `only_age`."""
    value = np.stack([column.values for column in values.columns], axis=1)
    kept[only_age, 0] = True
    at = np.repeat(np.arange(len(time), dtype=np.int32), _in_each_row(kept))
    value, signal = value[kept], values.signal[kept]
    asset = np.broadcast_to(values.asset, kept.shape)[kept]
    lone = only_age[at]
    signal[lone], asset[lone], value[lone] = NO_SIGNAL, ROWS_ASSET, ages[only_age]
    np.copyto(asset, tags.index[at], where=asset == ROWS_ASSET)
    meters = signal == NO_SIGNAL
    if meters.any() or "age" in table.description.columns:
        age = ages[at]
        age[meters], value[meters] = value[meters], np.nan
        if (age < 0).any():
            raise BadFile("A meter cannot be negative.", row=table.rows[at[(age < 0).argmax()]])
    else:
        age = np.broadcast_to(np.nan, len(at))

    units = stated_units(table, values, kept, asset, signal)
    assets, asset = compacted(values.assets, asset)
    signals, signal = compacted(values.signals, signal)
    asset_types = table.asset_types(assets, asset, at)
    table.finish(assets, signals)
    return Readings(
        assets=assets,
        asset_types=asset_types,
        asset=asset,
        signals=signals,
        signal=signal,
        time=time[at],
        value=value,
        age=age,
        units=units,
        row=table.rows[at],
        skipped=dict(table.skipped),
        warnings=table.warnings,
        description=table.description,
    )
