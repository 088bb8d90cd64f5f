"""Readings from a table. Values form a matrix: a row of the file by a signal column, or by one."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from app.core.arrays import Flags, Integers
from app.core.errors import BadFile
from app.core.names import flaw_in, key, tidy
from app.core.wording import quoted
from app.files.errors import listed, tallied
from app.files.names import Numbering, compacted, name_in
from app.files.numbers import CellType, NumberColumn
from app.files.options import IGNORE, METER, TagTarget
from app.files.quality import doubtful_rows
from app.files.records import NO_SIGNAL, Indexes, Readings
from app.files.table import FileTable, TextColumn

# In place of a signal's number. A meter's is NO_SIGNAL.
_IGNORED, _UNMAPPED, _UNNAMED = -2, -3, -4
_ROWS_ASSET = -1
_IF_NO_SIGNAL = ". If this is no signal, name it in `ignore_columns` or `columns.quality`"
_MISSING = {
    CellType.BLANK: "blank",
    CellType.NO_VALUE: "no_value",
    CellType.SYSTEM_STATE: "system_state",
}


@dataclass(frozen=True)
class _Targets:
    """Where each value goes. The arrays broadcast to the matrix of values."""

    assets: list[str]
    signals: list[str]
    asset: Indexes
    signal: Indexes


def readings_in(table: FileTable) -> Readings:
    """The readings in a file's table, whether it has a column or a row for each signal."""
    tags, rows = table.assets(), table.rows
    columns, targets = (_wide if table.layout.shape.wide else _long)(table, tags)
    shape = (len(rows), len(columns))
    signal = np.broadcast_to(targets.signal, shape)
    kept = _kept(table, columns, signal)
    wanted = [(column, kept[:, place]) for place, column in enumerate(columns)]
    tagged = tags.where(bool)
    may_have_age = kept.any(axis=1) | tagged
    table.read_numbers(wanted, may_have_age)
    ages = table.ages("age", may_have_age)
    # A row whose values are all missing still tells the asset's age.
    only_age = ~np.isnan(ages) & ~kept.any(axis=1)
    used = kept.any(axis=1) | only_age

    written = table.times()["time"]
    header = table.layout.header("time")
    table.refuse(
        used & ~written.filled, header, "The time is missing. Fill it in, or delete the row."
    )
    by_row = (kept & (targets.asset == _ROWS_ASSET)).any(axis=1)
    table.refuse(by_row & ~tagged, tags.header, "The asset is missing. Fill it in, or map the tag.")
    table.check_names(tags, by_row | only_age)
    time = written.time
    table.to_utc(time, written.local, _series(table, tags))
    del written

    kept[only_age, 0] = True
    counts = kept.sum(axis=1, dtype=np.int32)
    at = np.repeat(np.arange(len(rows), dtype=np.int32), counts)
    value = np.empty(len(at))
    following = np.cumsum(counts, dtype=np.int64) - counts
    lone = following[only_age]
    for column, these in wanted:
        value[following[these]] = column.values[these]
        following += these
        del column.values
    signal, asset = signal[kept], np.broadcast_to(targets.asset, shape)[kept]
    signal[lone], asset[lone], value[lone] = NO_SIGNAL, _ROWS_ASSET, ages[only_age]
    del counts, following, wanted, kept
    np.copyto(asset, tags.index[at], where=asset == _ROWS_ASSET)
    meters = signal == NO_SIGNAL
    if meters.any() or "age" in table.numbers:
        age = ages[at]
        age[meters], value[meters] = value[meters], np.nan
        if (age < 0).any():
            raise BadFile("A meter cannot be negative.", row=rows[at[(age < 0).argmax()]])
    else:
        age = np.broadcast_to(np.nan, len(at))

    assets, asset = compacted(targets.assets, asset)
    signals, signal = compacted(targets.signals, signal)
    asset_types = table.asset_types(assets, asset, at)
    table.finish(assets, signals)
    time, rows = time[at], rows[at]
    return Readings(
        assets=assets,
        asset_types=asset_types,
        asset=asset,
        signals=signals,
        signal=signal,
        time=time,
        value=value,
        age=age,
        row=rows,
        skipped=dict(table.skipped),
        warnings=table.warnings,
        description=table.description,
    )


def _series(table: FileTable, tags: TextColumn) -> Integers:
    """A number for each row, which the rows of one asset's one signal share."""
    series = tags.index.astype(np.int64) << 32
    if "signal" in table.texts:
        series += table.texts["signal"].index
    return series


def _kept(table: FileTable, columns: list[NumberColumn], signal: Indexes) -> Flags:
    """Which cells hold a value to store. The others are counted, or refused."""
    cell_types = np.stack([column.cell_types for column in columns], axis=1)
    kept: Flags = signal != _UNNAMED
    if "signal" in table.texts:
        unnamed = (~kept & (cell_types != CellType.BLANK)).any(axis=1)
        table.refuse(unnamed, table.texts["signal"].header, "The signal is missing. Fill it in.")
    table.skip(kept, signal == _IGNORED, "ignored")
    table.skip(kept, signal == _UNMAPPED, "unmapped_tag")
    mapped = np.asarray(kept.any(axis=1))
    if "reversed" in table.texts:
        table.skip(kept, table.marked("reversed", mapped)[:, None], "cancelled")
    bad, uncertain = doubtful_rows(table, mapped)
    table.skip(kept, bad[:, None], "bad_quality")
    table.skip(kept, uncertain[:, None], "uncertain_quality")
    for cell_type, reason in _MISSING.items():
        table.skip(kept, cell_types == cell_type, reason)
    otherwise = _IF_NO_SIGNAL if table.layout.shape.wide else ""
    for place, column in enumerate(columns):
        column.refuse_text(kept[:, place], table.rows, otherwise)
    return kept


def _wide(table: FileTable, tags: TextColumn) -> tuple[list[NumberColumn], _Targets]:
    headers = [column.header for column in table.signals]
    mapped = _mapped(headers, table)
    prose = [c for c in table.signals if c.is_prose and c.header not in mapped]
    columns = [column for column in table.signals if column not in prose]
    if prose and not columns:
        hint = ". A file of events is sent as events"
        prose[0].refuse_text(np.ones(len(table.rows), bool), table.rows, hint)
    if prose:
        names = listed([column.header for column in prose])
        table.warnings.append(f"There are no numbers in {names}, so it was not read as a signal.")
    if not columns and "age" not in table.numbers:
        raise BadFile("No column holds a signal or an age. Add one.", row=table.layout.header_row)
    for header in (column.header for column in columns if column.header not in mapped):
        if flaw := flaw_in(header):
            raise BadFile(flaw, row=table.layout.header_row)
        if header.endswith(" #2") and header[:-3] in headers:
            raise BadFile(
                f"Two columns have this header. Rename one, or give {quoted(header)} in `tags`.",
                row=table.layout.header_row,
                column=header[:-3],
                option="tags",
                unmapped={header: len(table.rows)},
            )
    counts = {column.header: int(column.numeric.sum()) for column in columns}
    targets = _targets(table, tags, counts, mapped)
    read = (targets.signal >= NO_SIGNAL).tolist()
    table.description.signal_columns = [header for header, r in zip(counts, read, strict=True) if r]
    if not columns:  # Only ages: an empty column keeps the matrix a matrix.
        columns = [NumberColumn("", False)]
        columns[0].values = np.full(len(table.rows), np.nan)
        columns[0].cell_types = np.full(len(table.rows), CellType.BLANK, np.int8)
        nowhere = np.array([[_ROWS_ASSET], [_UNNAMED]], np.int32)
        targets = _Targets(targets.assets, [], *nowhere)
    return columns, targets


def _long(table: FileTable, tags: TextColumn) -> tuple[list[NumberColumn], _Targets]:
    value, other = table.numbers["value"], table.numbers.get("other_value")
    if other is not None:
        spare = np.isin(value.cell_types, (CellType.BLANK, CellType.NO_VALUE))
        other.refuse_text(spare, table.rows)
        value.values[spare], value.cell_types[spare] = other.values[spare], other.cell_types[spare]
    options, column = table.options, table.texts.get("signal")
    if column is not None:
        counts = column.counts(np.ones(len(table.rows), bool))
        mapped, index = _mapped(column.names, table), column.index
        table.check_names(column, column.where(lambda name: name not in mapped))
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
    targets = _targets(table, tags, counts, mapped)
    asset, signal = targets.asset[index, None], targets.signal[index, None]
    return [value], _Targets(targets.assets, targets.signals, asset, signal)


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
    table: FileTable, tags: TextColumn, counts: dict[str, int], mapped: dict[str, TagTarget]
) -> _Targets:
    """The asset and signal of each name in `counts`."""
    rows_have_assets = bool(table.asset_parts or table.options.asset)
    assets: Numbering[str] = Numbering()
    signals: Numbering[str] = Numbering()
    pairs, unmapped = [], {}
    for name, count in counts.items():
        target = mapped.get(name)
        asset = len(tags.names) + assets[tidy(target.asset)] if target and target.asset else None
        if not name:
            signal = _UNNAMED
        elif target and target.signal == IGNORE:
            signal = _IGNORED
        elif asset is None and not rows_have_assets:
            signal, unmapped[name] = _UNMAPPED, count
        elif target and target.signal == METER:
            signal = NO_SIGNAL
        else:
            signal = signals[tidy(target.signal) if target else name]
        pairs.append((_ROWS_ASSET if asset is None else asset, signal))
    if not rows_have_assets and not assets and (unmapped or not counts) and len(table.rows):
        raise BadFile(
            "The file names no asset. Give `asset` if it is all of one, or name its column in "
            f"`columns.asset`, or give each tag's asset/signal in `tags`: {tallied(unmapped)}.",
            option="tags",
            unmapped=unmapped,
        )
    if unmapped:
        table.warnings.append(f"`tags` gives no asset for {tallied(unmapped, 10)}: skipped.")
    if "age" in table.numbers and len(assets) > 1 and table.layout.shape.wide:
        raise BadFile(
            "A row holds several assets, so this age could be that of any. Give its asset in "
            "`tags`, as asset/age.",
            row=table.layout.header_row,
            column=table.layout.header("age"),
            option="tags",
            unmapped={table.layout.header("age"): len(table.rows)},
        )
    asset_of, signal_of = np.array(pairs, np.int32).reshape(-1, 2).T
    return _Targets([*tags.names, *assets], list(signals), asset_of, signal_of)
