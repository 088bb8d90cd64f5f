"""Different values that one file gives to one signal at one time."""

from dataclasses import replace

import numpy as np
import polars as pl

from app.core.names import key
from app.core.wording import quoted
from app.files.doubts import ask_about, cure_for_split
from app.files.numbers import is_number
from app.files.records import NO_SIGNAL, Readings
from app.files.rows import cells_of
from app.files.table import FileTable
from app.files.times import is_clock, is_date
from app.files.words import REMARK_HEADERS

_KEY = ("asset", "signal", "time")


def merge_repeats(table: FileTable, readings: Readings) -> Readings:
    """Ask about a column that tells such values apart, or merge them as `repeats` says."""
    if not _may_repeat(readings):
        return readings
    value = pl.col("value")
    entries = pl.DataFrame({name: getattr(readings, name) for name in (*_KEY, "value")})
    entries = entries.with_row_index("place").filter(pl.col("signal") != NO_SIGNAL)
    clashes = entries.filter((value.min() != value.max()).over(_KEY))
    if clashes.is_empty():
        return readings
    if table.options.repeats is None:
        _question(table, readings, clashes)
        return readings
    merged = clashes.group_by(_KEY).agg(
        pl.col("place").last(), getattr(value, table.options.repeats)()
    )
    kept, values = np.ones(len(readings), bool), readings.value.copy()
    kept[clashes["place"].to_numpy()] = False
    kept[merged["place"].to_numpy()] = True
    values[merged["place"].to_numpy()] = merged["value"].to_numpy()
    return replace(
        readings,
        asset=readings.asset[kept],
        signal=readings.signal[kept],
        time=readings.time[kept],
        age=readings.age[kept],
        row=readings.row[kept],
        value=values[kept],
        skipped=readings.skipped | {"repeated": len(clashes) - len(merged)},
    )


def _may_repeat(readings: Readings) -> bool:
    """A quick look at one number for each key. Two keys seldom share one, which does no harm."""
    numbers = readings.asset * np.int64(len(readings.signals) + 1)
    numbers += readings.signal
    numbers *= 0x5851F42D4C957F2D
    numbers += readings.time
    numbers.sort()
    return bool((numbers[1:] == numbers[:-1]).any())


def _question(table: FileTable, readings: Readings, clashes: pl.DataFrame) -> None:
    """Ask about the first clash if an unread column explains it. Otherwise it will conflict."""
    pairs = clashes.with_columns(pl.col("place", "value").first().over(_KEY).name.prefix("first_"))
    pair = pairs.filter(pl.col("value") != pl.col("first_value")).row(0, named=True)
    rows = readings.row[[pair["first_place"], pair["place"]]].tolist()
    signal, asset = readings.signals[pair["signal"]], readings.assets[pair["asset"]]
    clash = (
        f"Rows {rows[0]} and {rows[1]} give {quoted(signal)} of {quoted(asset)} different values "
        "for one time"
    )
    if rows[0] != rows[1] and (header := _telling_apart(table, rows)):
        cure = cure_for_split(table, header)
        doubt = f"{clash}, and they differ in this column. To keep them apart, {cure}."
        ask_about(table, header, table.rows.searchsorted(rows[1]), doubt)


def _telling_apart(table: FileTable, rows: list[int]) -> str | None:
    """The header of an unread column in which two rows have different names or numbers."""
    layout = table.layout
    unused = set(table.description.unused_columns)
    first, second = cells_of(layout, rows)
    for column, header in enumerate(layout.headers):
        cell, other = first[column].strip(), second[column].strip()
        if header not in unused or column in layout.ignored or cell == other:
            continue
        if layout.heading.numbers_something(column):
            return header
        named = all(text and not is_number(text) for text in (cell, other))
        remark = any(key(word) in REMARK_HEADERS for word in header.split())
        if named and not (is_date(cell) or is_clock(cell) or remark):
            return header
    return None
