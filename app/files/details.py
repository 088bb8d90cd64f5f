"""What a file says of its events besides their asset, time, type and age.

A detail that cannot be used is left out with a warning, and never costs the file its events.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import polars as pl

from app.core.arrays import Flags, Integers
from app.core.errors import BadFile
from app.core.event_details import DETAILS, LONGEST_NOTE, EventDetails
from app.core.fields import LARGEST
from app.core.names import LONGEST_NAME, key
from app.core.wording import counted, quoted
from app.files.names import name_in
from app.files.numbers import CellType, NumberColumn, is_no_value
from app.files.records import Events
from app.files.table import FileTable
from app.files.tags import plain_number
from app.files.words import AGE_UNITS, NO, YES, header_unit

_HOURS_IN = {"hours": 1.0, "minutes": 1 / 60, "days": 24.0}


class _DetailColumn(NamedTuple):
    """One detail, for every row of the file."""

    present: Flags
    at: Callable[[int], object]
    """Its value, given a row's place."""


class Details(Mapping[int, EventDetails]):
    """The details of the events that have any, by entry. Each is made when it is asked for."""

    def __init__(self, details: dict[str, _DetailColumn], places: Integers) -> None:
        self._details, self._places = details, places
        self.shared: dict[int, EventDetails] = {}
        """Those that several entries have in common, in place of their own."""
        self._has_any = np.zeros(len(places), bool)
        for detail in details.values():
            self._has_any |= detail.present[places]

    def __getitem__(self, entry: int) -> EventDetails:
        if entry in self.shared:
            return self.shared[entry]
        if not (0 <= entry < len(self._places) and self._has_any[entry]):
            raise KeyError(entry)
        place = int(self._places[entry])
        given = {
            name: each.at(place) for name, each in self._details.items() if each.present[place]
        }
        return EventDetails.model_validate(given)

    def __iter__(self) -> Iterator[int]:
        return iter(np.flatnonzero(self._has_any).tolist())

    def __len__(self) -> int:
        return int(self._has_any.sum())


def details_in(table: FileTable, kept: Flags) -> Details:
    """The details of the `kept` rows, by their place among those rows."""
    readers = {
        "mode": _names,
        "found_at_inspection": _marks,
        "work_order": _names,
        "note": _notes,
        "cost": _amounts,
        "downtime": _amounts,
    }
    found = {name: read(table, name, kept) for name, read in readers.items() if table.has(name)}
    return Details(found, np.flatnonzero(kept))


def share_details(table: FileTable, events: Events, details: Details) -> None:
    """Give the rows that will be stored as one event the details of them all."""
    if not len(details):
        return
    key_columns = {name: getattr(events, name) for name in ("asset", "time", "type")}
    rows = pl.DataFrame(key_columns).with_row_index("entry")
    if table.has("work_order"):
        places = table.rows.searchsorted(events.row)
        orders = table.cells[table.layout.fields["work_order"]].gather(places)
        rows = rows.with_columns(order=orders.hash())
    alike = rows.columns[1:]
    repeated = rows.filter(pl.struct(alike).is_duplicated())
    for entries in repeated.group_by(alike, maintain_order=True).agg("entry")["entry"].to_list():
        own = list(dict.fromkeys(details[entry] for entry in entries if entry in details))
        if len(own) > 1:
            details.shared |= dict.fromkeys(entries, _joint(own))
    if details.shared:
        table.warnings.append(
            f"{counted(len(details.shared), 'row')} have another's asset, time and type, "
            f"first row {events.row[min(details.shared)]}. Each such group is one event, with all "
            "its notes and the sum of its costs and downtimes. Different amounts for one work "
            "order were left out. If the rows are of different parts, add those to `columns.asset`."
        )


def _joint(own: list[EventDetails]) -> EventDetails:
    """The details of several jobs as those of one. Modes after the first go in the note."""
    given = {
        name: [value for each in own if (value := getattr(each, name)) is not None]
        for name in DETAILS
    }
    joint = {name: values[0] for name, values in given.items() if values}
    for name in ("cost", "downtime"):
        if not given["work_order"] and given[name]:
            joint[name] = min(math.fsum(given[name]), LARGEST)
        elif len(set(given[name])) > 1:  # They may be an order's lines, or its revisions.
            del joint[name]
    notes = dict.fromkeys([*given["note"], *(m for m in given["mode"] if m != joint["mode"])])
    return EventDetails.model_validate(joint | {"note": "\n".join(notes)[:LONGEST_NOTE] or None})


def _warn(table: FileTable, name: str, among: Flags, what: str) -> None:
    if among.any():
        table.warnings.append(
            f"In {quoted(table.layout.header(name))}, {counted(int(among.sum()), 'cell')} {what}, "
            f"first in row {table.rows[among.argmax()]}."
        )


def _texts(table: FileTable, name: str, longest: int) -> tuple[Flags, _DetailColumn]:
    """A field's cells that are too long, and each as a detail."""
    cells = table.cells[table.layout.fields[name]]

    def text_at(place: int) -> str | None:
        text = name_in(cells[place]).replace("\0", "")[:longest]
        text = plain_number(name, text, table.layout.shape)
        return None if not text or (name != "note" and is_no_value(text)) else text

    lengths = cells.str.len_chars().to_numpy()
    return lengths > longest, _DetailColumn(lengths > 0, text_at)


def _names(table: FileTable, name: str, kept: Flags) -> _DetailColumn:
    long, detail = _texts(table, name, LONGEST_NAME)
    _warn(table, name, kept & long, "too long for a name went unread")
    return detail._replace(present=detail.present & ~long)


def _notes(table: FileTable, name: str, kept: Flags) -> _DetailColumn:
    long, detail = _texts(table, name, LONGEST_NOTE)
    _warn(table, name, kept & long, f"had to be cut to {LONGEST_NOTE:,} characters")
    return detail


def _marks(table: FileTable, name: str, kept: Flags) -> _DetailColumn:
    column = table.text(name)
    odd = column.where(lambda cell: key(cell) not in YES + NO)
    _warn(table, name, kept & odd, "with no mark such as X or true went unread")
    return _DetailColumn(column.where(bool) & ~odd, lambda place: key(column.at(place)) in YES)


def _amounts(table: FileTable, name: str, kept: Flags) -> _DetailColumn:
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
        return _DetailColumn(np.zeros(len(kept), bool), float)
    wanted &= amounts >= 0
    unusable = kept & ~wanted & (column.numeric | (column.cell_types == CellType.TEXT))
    _warn(table, name, unusable, "with a negative number or with none went unread")
    return _DetailColumn(wanted, amounts.item)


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
