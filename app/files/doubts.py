"""Columns that were not read, but look as if they would change what the file means.

Each is asked about. The answer is a role for it, or its name in `ignore_columns`.
"""

from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from app.core.arrays import Flags, Integers
from app.core.errors import BadFile
from app.core.names import key
from app.core.wording import quoted
from app.files.cells import TextColumn, first_change
from app.files.options import ImportOptions
from app.files.quality import casts_doubt
from app.files.roles import NUMERIC, Layout
from app.files.table import FileTable
from app.files.words import (
    DONE_HEADER,
    FAILURE_HEADERS,
    METER_HEADER,
    NO,
    PARENT_ORDER_HEADERS,
    PLACE_HEADERS,
    QUALITY_HEADER,
    REMARK_HEADERS,
    SERIES_HEADERS,
    STATUS_HEADER,
    STATUSES,
    VALUE_HEADERS,
    VOIDING_HEADER,
    YES,
    header_key,
    withdrawn,
)

_MOST_WATCHED = 12
_GOOD_IN_OPC, _MOST_QUALITY_CODES = "192", 10


def watched_columns(layout: Layout, options: ImportOptions) -> list[int]:
    """The columns with no role whose header or first cells call for a look at all their cells."""
    heading, holds = layout.heading, layout.shape.holds
    tests = {
        "events": (
            _voids,
            _vouches,
            _is_status,
            _is_unread_meter,
            _is_place,
            _is_failure_mark,
            _is_parent,
        ),
        "readings": (_voids, _is_quality, _may_name_series),
        "lives": (_voids,),
        "assets": (),
    }[holds]
    taken = layout.used | layout.ignored
    return [
        column
        for column, header in enumerate(heading.headers)
        if header
        and column not in taken
        and header not in options.tags
        and any(test(layout, column) for test in tests)
    ][:_MOST_WATCHED]


def _voids(layout: Layout, column: int) -> bool:
    return bool(VOIDING_HEADER.fullmatch(layout.heading.keys[column]))


def _is_status(layout: Layout, column: int) -> bool:
    cells = layout.heading.sample(column)
    known = sum(key(cell) in STATUSES for cell in cells)
    cancelled = any(withdrawn(cell) and " " not in cell and len(cell) > 4 for cell in cells)
    headed = STATUS_HEADER.search(layout.heading.keys[column])
    return bool(headed) or cancelled or 2 * known > len(cells)


def _vouches(layout: Layout, column: int) -> bool:
    heading = layout.heading
    return bool(DONE_HEADER.fullmatch(heading.keys[column])) and heading.holds_marks(column)


def _is_quality(layout: Layout, column: int) -> bool:
    headed = QUALITY_HEADER.search(layout.heading.keys[column])
    return bool(headed) or "good" in map(key, layout.heading.sample(column))


def _is_unread_meter(layout: Layout, column: int) -> bool:
    return "age" not in layout.fields and is_meter(layout, column)


def is_meter(layout: Layout, column: int) -> bool:
    """Whether a column is headed like an hour meter or an odometer, and may hold numbers."""
    headed = METER_HEADER.search(header_key(layout.headers[column]))
    return bool(headed) and layout.heading.look(column) not in ("dates", "clocks")


def _is_place(layout: Layout, column: int) -> bool:
    return layout.heading.keys[column] in PLACE_HEADERS


def _is_parent(layout: Layout, column: int) -> bool:
    return layout.heading.keys[column] in PARENT_ORDER_HEADERS and "task" not in layout.fields


def _is_failure_mark(layout: Layout, column: int) -> bool:
    return layout.heading.keys[column] in (*FAILURE_HEADERS, "planned", "unplanned")


def _may_name_series(layout: Layout, column: int) -> bool:
    heading = layout.heading
    if column in layout.signal_columns and heading.look(column) in NUMERIC:
        return False
    if heading.keys[column] in SERIES_HEADERS:
        return True
    # Where the values have no name of their own, any column of words may be it.
    measured = [heading.keys[c] for c in layout.signal_columns if heading.look(c) in NUMERIC]
    nameless = "signal" not in layout.fields and set(measured) <= set(VALUE_HEADERS)
    return (
        nameless
        and bool(measured or "value" in layout.fields)
        and heading.look(column) == "words"
        and heading.keys[column] not in (*REMARK_HEADERS, "webid")
        and not heading.holds_marks(column)
    )


def ask_about(table: FileTable, header: str, place: int | np.integer[Any], doubt: str) -> NoReturn:
    """Raise the question what an unread column means, at the row with this place."""
    raise BadFile(
        f"{doubt} To leave the column unread, name it in `ignore_columns`.",
        row=table.rows[place],
        column=header,
        option="ignore_columns",
        choices=[header],
    )


def _joined(table: FileTable, name: str, header: str) -> str:
    """A field's headers and one more, as `columns` takes them."""
    return quoted("/".join(filter(None, (table.layout.header(name), header))))


def _watched(table: FileTable, test: Callable[[Layout, int], bool]) -> list[TextColumn]:
    return [table.column_text(c) for c in table.watched if test(table.layout, c)]


def doubt_marks(table: FileTable, kept: Flags) -> None:
    """Ask about a column such as `Cancelled` that marks some of the `kept` rows."""
    for column in _watched(table, _voids):
        if (marked := kept & column.where(lambda cell: key(cell) in YES)).any():
            doubt = (
                "This mark may mean that the row does not count. To skip such rows, name the "
                "column in `columns.leave_out`."
            )
            ask_about(table, column.header, marked.argmax(), doubt)


def doubt_events(table: FileTable, kept: Flags, tags: TextColumn, codes: NDArray[Any]) -> None:
    """Ask about the unread columns of a file of events. `codes` numbers each row's type."""
    doubt_marks(table, kept)
    for column in _watched(table, _vouches):
        _ask_if_done(table, column, kept & column.where(lambda cell: key(cell) in NO))
    for column in _watched(table, _is_status):
        _doubt_status(table, kept, column)
    for column in _watched(table, _is_unread_meter):
        if (filled := kept & column.where(lambda cell: cell[:1].isdigit())).any():
            doubt = "This looks like the asset's meter. To age it by this, give `columns.age`."
            ask_about(table, column.header, filled.argmax(), doubt)
    for column in _watched(table, _is_place):
        cure = f"give `columns.asset` as {_joined(table, 'asset', column.header)}"
        _doubt_split(table, column, kept, tags.index, "asset", cure)
    for column in _watched(table, _is_failure_mark):
        if all(key(cell) in YES + NO for cell in column.names):
            marks = column.renamed(lambda cell: "marked" if key(cell) in YES else "not marked")
            cure = f"give `columns.type` as {_joined(table, 'type', column.header)}"
            _doubt_split(table, marks, kept, codes, "type of event", cure)


def doubt_orders(table: FileTable, kept: Flags, series: Integers, time: Integers) -> None:
    """Ask about rows that may be steps of one job. `series` numbers each row's asset and type."""
    if not table.has("work_order") or "planned_time" not in table.layout.shape.headers:
        return
    orders, at = table.optional_text("work_order"), np.flatnonzero(kept)
    for column in [orders, *_watched(table, _is_parent)]:
        jobs = column.joined(orders, lambda numbers: numbers[0] or numbers[1])
        own = at[jobs.where(bool)[at]]
        groups = series[own] * len(jobs.names) + jobs.index[own]
        if change := first_change(groups, time[own]):
            first, other = own[list(change)]
            doubt = (
                f"This and row {table.rows[first]} seem to be steps of the order "
                f"{quoted(jobs.at(other))}, but would be two events. Export a row for each order."
            )
            ask_about(table, column.header, other, doubt)


def _doubt_status(table: FileTable, kept: Flags, column: TextColumn) -> None:
    if table.has("status"):
        odd = kept & column.where(withdrawn)
    else:
        odd = kept & column.where(lambda cell: cell and STATUSES.get(key(cell)) != "finished")
        # One status for all rows, and an unknown one, rules none out.
        if len(column.counts(kept)) == 1:
            odd &= column.where(lambda cell: key(cell) in STATUSES or withdrawn(cell))
    _ask_if_done(table, column, odd)


def _ask_if_done(table: FileTable, column: TextColumn, odd: Flags) -> None:
    if odd.any():
        doubt = (
            f"{quoted(column.at(odd.argmax()))} may mean that the work was not done. To read only "
            f"finished orders, give `columns.status` as {_joined(table, 'status', column.header)}."
        )
        ask_about(table, column.header, odd.argmax(), doubt)


def doubt_readings(table: FileTable, used: Flags, series: NDArray[Any]) -> None:
    """Ask about the unread columns of a file of readings. `series` numbers each row's series."""
    doubt_marks(table, used)
    for column in _watched(table, _is_quality):
        _doubt_quality(table, used, column)
    for column in _watched(table, _may_name_series):
        if column.header not in table.description.signal_columns:
            _doubt_split(
                table, column, used, series, "signal", cure_for_split(table, column.header)
            )


def _doubt_quality(table: FileTable, used: Flags, column: TextColumn) -> None:
    odd = column.where(casts_doubt)
    if _GOOD_IN_OPC in column.names and len(column.names) < _MOST_QUALITY_CODES:
        odd |= column.where(lambda cell: cell.isdigit() and cell != _GOOD_IN_OPC)
    if (odd := odd & used).any():
        doubt = (
            f"{quoted(column.at(odd.argmax()))} may mean that a value is not to be trusted. To "
            "skip such rows, name the column in `columns.quality`."
        )
        ask_about(table, column.header, odd.argmax(), doubt)


def cure_for_split(table: FileTable, header: str) -> str:
    """How to keep apart the readings that differ under a header, as the end of a sentence."""
    measured = table.description.signal_columns
    as_asset = f"`columns.asset` as {_joined(table, 'asset', header)}"
    if key(header) in PLACE_HEADERS or len(measured) > 1:
        return f"give {as_asset}"
    value = f" and `columns.value` as {quoted(measured[0])}" if measured else ""
    return f"give `columns.signal` as {_joined(table, 'signal', header)}{value}, or {as_asset}"


def _doubt_split(
    table: FileTable, column: TextColumn, kept: Flags, groups: NDArray[Any], what: str, cure: str
) -> None:
    """Ask about a column whose cells differ between rows that would be stored as one thing."""
    column = column.renamed(lambda cell: " ".join(cell.split()))
    folded = column.renamed(str.casefold)
    at = np.flatnonzero(kept & column.where(bool))
    if len(folded.names) > 1 and (change := first_change(groups[at], folded.index[at])):
        first, other = at[list(change)]
        doubt = (
            f"This is {quoted(column.at(other))}, but row {table.rows[first]} has "
            f"{quoted(column.at(first))}, and both would be stored as one {what}. "
            f"To keep them apart, {cure}."
        )
        ask_about(table, column.header, other, doubt)
