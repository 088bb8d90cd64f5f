"""The units of measure that a file states apart from its signals' names, in a row or a column."""

import re

import numpy as np

from app.core.arrays import Flags
from app.core.names import name_key
from app.files.records import Indexes, StatedUnit
from app.files.signals import ValueMatrix
from app.files.table import FileTable
from app.files.words import UNIT_HEADERS

# Only these are compared, since a column headed "unit" may as well name a part of the plant.
_SPELLINGS = (
    "°C, C, Celsius; °F, F, Fahrenheit; K, Kelvin; "
    "bar, barg; mbar; psi, psig; Pa; hPa; kPa; MPa; "
    "mm/s, mm/sec, mmps; in/s, in/sec, ips; g, gs; m/s2, m/s^2; "
    "µm, um, micron, microns; mil, mils; mm; in, inch; m; km; mi, miles; "
    "s, sec; min; h, hr, hrs, hours; Hz; rpm, 1/min, U/min; "
    "mA; A, amps; V; kV; W; kW; MW; hp; l/s; l/min, lpm; m3/h; gpm; %; ppm; kg; lb, lbs"
)
_ALIKE = [each.split(", ") for each in _SPELLINGS.split("; ")]
_PLACES = {name_key(each): place for place, alike in enumerate(_ALIKE) for each in alike}
_ADDED_WORDS = re.compile(r"^(degrees|deg|grad)\.?|(rms|peak|pk)$")
_UNKNOWN = -1


def _place_of(cell: str) -> int:
    return _PLACES.get(_ADDED_WORDS.sub("", name_key(cell[:40])), _UNKNOWN)


def _units_of_cells(table: FileTable, values: ValueMatrix) -> Indexes:
    """For each value, its unit's place among those known. It broadcasts to the matrix."""
    layout = table.layout
    columns = [column for column in table.watched if layout.heading.keys[column] in UNIT_HEADERS]
    if columns and len(values.columns) == 1:
        text = table.column_text(columns[0])
        return np.array([_place_of(name) for name in text.names], np.int32)[text.index, None]
    places = [_UNKNOWN] * len(values.columns)
    for number, cells in table.row_source.top:
        if len(table.rows) and layout.heading.row < number < table.rows[0]:
            under = dict(zip(layout.headers, map(_place_of, cells), strict=False))
            found = [under.get(column.header, _UNKNOWN) for column in values.columns]
            places = list(map(max, places, found))
    return np.array([places], np.int32)


def stated_units(
    table: FileTable, values: ValueMatrix, kept: Flags, asset: Indexes, signal: Indexes
) -> list[StatedUnit]:
    """Each series' known unit. `asset` and `signal` have an entry for each `kept` value."""
    units = _units_of_cells(table, values)
    if (units == _UNKNOWN).all():
        return []
    unit = np.broadcast_to(units, kept.shape)[kept]
    known = np.flatnonzero((unit != _UNKNOWN) & (signal >= 0))
    series = asset[known].astype(np.int64) * len(values.signals) + signal[known]
    firsts = known[np.sort(np.unique(series * len(_ALIKE) + unit[known], return_index=True)[1])]
    return [
        StatedUnit(values.assets[asset[each]], values.signals[signal[each]], _ALIKE[unit[each]][0])
        for each in firsts.tolist()
    ]
