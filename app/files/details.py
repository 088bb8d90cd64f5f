"""What a file says of its events besides their asset, time, type and age.

A detail that cannot be used is left out with a warning, and never costs the file its events.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from app.core.arrays import Flags
from app.core.errors import BadFile
from app.core.event_details import LONGEST_NOTE, EventDetails
from app.core.names import flaw_in, key
from app.core.wording import counted, quoted
from app.files.cells import TextColumn
from app.files.numbers import CellType, NumberColumn
from app.files.table import FileTable
from app.files.words import AGE_UNITS, NO, YES, header_unit

_HOURS_IN = {"hours": 1.0, "minutes": 1 / 60, "days": 24.0}

_Found = Iterator[tuple[int, object]]
"""The place among the rows, and the detail, for each row that has one."""


def details_in(table: FileTable, kept: Flags) -> dict[int, EventDetails]:
    """The details of the `kept` rows that have any, by their place among those rows."""
    readers = {
        "mode": _names,
        "found_at_inspection": _marks,
        "work_order": _names,
        "note": _notes,
        "cost": _amounts,
        "downtime": _amounts,
    }
    entry = (np.cumsum(kept) - 1).tolist()
    given: dict[int, dict[str, object]] = defaultdict(dict)
    for name, read in readers.items():
        if table.has(name):
            for place, detail in read(table, name, kept):
                given[entry[place]][name] = detail
    return {number: EventDetails.model_validate(given[number]) for number in sorted(given)}


def _texts(column: TextColumn, among: Flags) -> _Found:
    places = np.flatnonzero(among & column.where(bool))
    names = map(column.names.__getitem__, column.index[places].tolist())
    return zip(places.tolist(), names, strict=True)


def _warn(table: FileTable, name: str, among: Flags, what: str) -> None:
    if among.any():
        table.warnings.append(
            f"In {quoted(table.layout.header(name))}, {counted(int(among.sum()), 'cell')} {what}, "
            f"first in row {table.rows[among.argmax()]}."
        )


def _names(table: FileTable, name: str, kept: Flags) -> _Found:
    column = table.optional_text(name)
    unusable = kept & column.where(flaw_in)
    _warn(table, name, unusable, "too long for a name, or not text, went unread")
    return _texts(column, kept & ~unusable)


def _notes(table: FileTable, name: str, kept: Flags) -> _Found:
    column = table.text(name)
    long = kept & column.where(lambda note: len(note) > LONGEST_NOTE)
    _warn(table, name, long, f"had to be cut to {LONGEST_NOTE:,} characters")
    return _texts(column.renamed(lambda note: note.replace("\0", "")[:LONGEST_NOTE]), kept)


def _marks(table: FileTable, name: str, kept: Flags) -> _Found:
    column = table.text(name)
    odd = kept & column.where(lambda cell: key(cell) not in YES + NO)
    _warn(table, name, odd, "with no mark such as X or true went unread")
    return ((place, key(str(cell)) in YES) for place, cell in _texts(column, kept & ~odd))


def _amounts(table: FileTable, name: str, kept: Flags) -> _Found:
    column = table.numbers(name)
    wanted = kept & column.numeric & ~column.beyond
    try:
        table.apply_notation([(column, wanted)], table.description.decimal)
        if name == "cost":
            table.check_units(column, np.zeros(len(kept), np.int32), wanted)
        amounts = column.values * (_hours_in_unit(column) if name == "downtime" else 1)
    except BadFile as error:
        if name in table.options.columns.named():
            raise
        table.warnings.append(f"{quoted(column.header)} was not read. {error}")
        return iter(())
    wanted &= amounts >= 0
    unusable = kept & ~wanted & (column.numeric | (column.cell_types == CellType.TEXT))
    _warn(table, name, unusable, "with a negative number or with none went unread")
    return zip(np.flatnonzero(wanted).tolist(), amounts[wanted].tolist(), strict=True)


def _hours_in_unit(column: NumberColumn) -> np.ndarray | float:
    """What each cell's unit of time is in hours. A cell with none has its header's, or hours."""

    def hours(unit: str) -> float:
        return _HOURS_IN.get(AGE_UNITS.get(key(unit or usual), ""), np.nan)

    last_word = column.header.replace("_", " ").rpartition(" ")[2]
    usual = header_unit(column.header) or (last_word if key(last_word) in AGE_UNITS else "hours")
    if usual.lower() in ("h:mm", "hh:mm", "hh:mm:ss"):
        usual = "hours"
    if np.isnan(hours("")):
        raise BadFile(f"Give {quoted(column.header)} in hours, minutes or days.")
    if column.units is None:
        return hours("")
    return np.array([hours(unit) for unit in column.units.names])[column.units.index]
