"""Lives that are known by their ages alone: a life table, or readings by unit and age."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter, itemgetter
from statistics import fmean
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from app.core.arrays import Flags
from app.core.errors import BadFile
from app.core.names import key
from app.core.wording import quoted
from app.files.cells import TextColumn
from app.files.doubts import ask_about, doubt_marks
from app.files.endings import OF_TYPE, Ending, endings_in
from app.files.options import AgeCounting, Repeats
from app.files.records import Lives, PastLife
from app.files.roles import NUMERIC
from app.files.signals import keep_numbers, wide_values
from app.files.table import FileTable
from app.files.words import AGE_UNITS, header_key, header_unit

_MOST_COUNTED = 10**9
_FAILURES = (Ending.FAILED, Ending.FOUND_FAILED)
_RENEWALS = (Ending.REMOVED, *_FAILURES)
# A field of a life table, and the headers under which it might pass for a signal.
_VAGUE_HEADERS = {
    "entry_age": re.compile("entry|enter|start(?!s)|begin|trunc|^from|^left|^lower"),
    "count": re.compile("^units$|^(number|no|num)of|count$|qty|quantit|weight|failures|suspens"),
}
_KEEP: dict[Repeats, Callable[[list[float]], float]] = {
    "mean": fmean,
    "max": max,
    "min": min,
    "first": itemgetter(0),
    "last": itemgetter(-1),
}


@dataclass(frozen=True, slots=True)
class _LifeRow:
    number: int
    unit: str
    asset_type: str | None
    age: float
    ending: Ending
    entry_age: float
    """NaN where not given, as is `failed_after`."""
    failed_after: float
    mode: str
    count: int
    values: dict[str, float]


def lives_in(table: FileTable) -> Lives:
    """The lives in a file's table."""
    kept, units = table.every_row(), table.assets()
    table.skip_marked(kept)
    doubt_marks(table, kept)
    stated = table.has("type") and not table.options.constants.type
    endings = endings_in(table, kept) if stated else np.zeros(len(kept), np.int8)
    table.skip(kept, endings == Ending.IGNORED, "ignored")
    table.check_names(units, kept)
    rows = _rows(table, kept, units, endings)
    by_unit: dict[str, list[_LifeRow]] = {}
    for row in rows:
        by_unit.setdefault(row.unit, []).append(row)
    if any(unit and len(own) > 1 for unit, own in by_unit.items()):
        table.refuse(kept & ~units.where(bool), units.header, "The unit is missing. Fill it in.")
        histories = list(by_unit.values())
    else:
        histories = [[row] for row in rows]
    followed = len(histories) < len(rows)
    if rows:
        _doubt_columns(table, followed)
    builder = _LifeBuilder(table, stated, followed)
    lives = [life for history in histories for life in builder.lives(history)]
    signals = list(dict.fromkeys(name for row in rows for name in row.values))
    table.finish([unit for unit in by_unit if unit], signals)
    return Lives(
        lives=lives,
        signals=signals,
        age_unit=_age_unit(table),
        skipped=dict(table.skipped),
        warnings=table.warnings,
        description=table.description,
    )


def _age_unit(table: FileTable) -> str | None:
    header, in_cells = table.layout.header("age"), table.numbers("age").units
    words = [header_unit(header), header_key(header), *(in_cells.names if in_cells else ())]
    words.append(header.replace("_", " ").rpartition(" ")[2])
    return next((AGE_UNITS[key(word)] for word in words if key(word) in AGE_UNITS), None)


def _rows(
    table: FileTable, kept: Flags, units: TextColumn, endings: NDArray[np.int8]
) -> list[_LifeRow]:
    values = wide_values(table, units, needs_asset=False)
    read = kept[:, None] & (values.signal >= 0)
    keep_numbers(table, values, read)
    counts = [(table.numbers("count"), kept)] if table.has("count") else []
    table.read_numbers([*zip(values.columns, read.T, strict=True), *counts], kept)
    ages = table.ages("age", kept)
    table.refuse(kept & np.isnan(ages), table.layout.header("age"), "The age is missing. Give it.")
    modes, types = table.optional_text("mode"), table.optional_text("asset_type")
    for column in (modes, types):
        table.check_names(column, kept)
    entry_ages, failed_after = (table.ages(name, kept) for name in ("entry_age", "failed_after"))
    count = _counts(table, kept)
    table.skip(kept, count == 0, "no_units")
    matrix = np.stack([column.values for column in values.columns], axis=1)
    return [
        _LifeRow(
            int(table.rows[place]),
            units.at(place),
            table.options.constants.asset_type or types.at(place) or None,
            float(ages[place]),
            Ending(endings[place]),
            float(entry_ages[place]),
            float(failed_after[place]),
            modes.at(place),
            int(count[place]),
            {
                values.signals[signal]: value
                for signal, value in zip(
                    values.signal[place][read[place]].tolist(),
                    matrix[place][read[place]].tolist(),
                    strict=True,
                )
            },
        )
        for place in np.flatnonzero(kept).tolist()
    ]


def _doubt_columns(table: FileTable, followed: bool) -> None:
    """Ask about numbers that may be part of a life's description, and not signals."""
    layout, named = table.layout, table.options.columns.named()
    signals, taken = table.description.signal_columns, layout.used | layout.ignored
    for column, header in enumerate(layout.headers):
        if column in taken or header in table.options.tags:
            continue
        # A second measure of a life's length or end would pass for a signal that foretells it.
        for name in ("age", "type"):
            twin = header in signals and header_key(header) in layout.shape.headers[name]
            if twin and table.has(name) and name not in named:
                doubt = f"Both this and {quoted(layout.header(name))} may be the {name}."
                ask_about(table, header, 0, f"{doubt} Name the right one in `columns.{name}`.")
        if (followed and signals) or layout.heading.look(column) not in NUMERIC:
            continue
        for name, vague in _VAGUE_HEADERS.items():
            if not table.has(name) and vague.search(header_key(header)):
                doubt = f"This may be each life's `{name}`. If so, name it in `columns.{name}`"
                ask_about(table, header, 0, f"{doubt}, and if it is a signal, in `tags`.")
    unsure = followed and signals and table.has("count") and "count" not in named
    if unsure and (several := table.numbers("count").values > 1).any():
        doubt = (
            "Among readings this may be a signal, and no count of units. Name it in `tags`, or in "
            "`columns.count`."
        )
        ask_about(table, layout.header("count"), several.argmax(), doubt)


def _counts(table: FileTable, kept: Flags) -> NDArray[np.int64]:
    if not table.has("count"):
        return np.ones(len(kept), np.int64)
    column = table.numbers("count")
    counts = np.where(column.numeric & ~column.beyond, column.values, -1)
    whole = (counts >= 0) & (counts <= _MOST_COUNTED) & (counts == np.floor(counts))
    table.refuse(kept & ~whole, column.header, "Give the count of units as a whole number.")
    return np.where(kept, counts, 0).astype(np.int64)


class _LifeBuilder:
    """Makes lives of the rows of one unit at a time."""

    def __init__(self, table: FileTable, stated: bool, followed: bool) -> None:
        self.table, self.followed = table, followed
        self.has_signals = bool(table.description.signal_columns)
        self.last_ending = None if stated else self._unstated_ending()

    def _unstated_ending(self) -> Ending:
        """How every life ended, in a file with no column for that."""
        table = self.table
        if (given := table.options.constants.type) in OF_TYPE:
            return OF_TYPE[given]
        if given is None and (not len(table.rows) or (self.followed and self.has_signals)):
            table.warnings.append(
                "No column says how the lives ended, so each unit was taken to be working at its "
                "last reading. If each failed then, give `constants.type` as failed_replaced."
            )
            return Ending.WORKING
        raise BadFile(
            "No column says which lives ended in failure. Name it in `columns.type`, or give "
            "`constants.type` as failed_replaced if all did, or as retired if none did.",
            option="constants.type",
            choices=["failed_replaced", "retired"],
        )

    def lives(self, rows: list[_LifeRow]) -> Iterator[PastLife]:
        """The lives of the unit that has these rows."""
        by_age = sorted(rows, key=lambda row: (row.age, row.ending in _RENEWALS))
        counting = self.table.options.ages
        if counting is None and self._is_renewed(by_age):
            raise BadFile(
                f"{quoted(rows[0].unit)} has more than one life. Give `ages` as each_life if its "
                "ages start again at 0 with each, or as running_total if they run on.",
                row=rows[-1].number,
                column=self.table.layout.header("age"),
                option="ages",
                choices=get_args(AgeCounting),
            )
        start, ages_restart = 0.0, counting == "each_life"
        for part in self._parts(rows if ages_restart else by_age, ages_restart):
            if life := self._life(part, start):
                yield life
            start = 0.0 if ages_restart else part[-1].age

    def _is_renewed(self, by_age: list[_LifeRow]) -> bool:
        """Whether a unit's rows may be of several lives. Only readings and repairs are not."""
        endings = [row.ending for row in by_age[:-1]]
        return any(ending in _RENEWALS for ending in endings) or (
            not self.has_signals and Ending.WORKING in endings
        )

    def _parts(self, rows: list[_LifeRow], ages_restart: bool) -> Iterator[list[_LifeRow]]:
        """Each life's rows. One ends with its event or, if `ages_restart`, where the age falls."""
        part: list[_LifeRow] = []
        for row in rows:
            if part and row.age < part[-1].age:
                yield part
                part = []
            part.append(row)
            if ages_restart:
                suspended = row.ending == Ending.WORKING and not self.has_signals
                ends = row.ending in _RENEWALS or suspended
            else:
                ends = self._ending_of(row) in _RENEWALS
            if ends:
                yield part
                part = []
        if part:
            yield part

    def _ending_of(self, row: _LifeRow) -> Ending:
        """With no signals, each row is an event, and so has the file's one type."""
        if self.last_ending is None or self.has_signals:
            return row.ending
        return self.last_ending

    def _life(self, rows: list[_LifeRow], start: float) -> PastLife | None:
        """The life of these rows, which are in order of age. The unit was new at age `start`."""
        first, last = rows[0], rows[-1]
        ending = last.ending if self.last_ending is None else self.last_ending
        # A unit that is followed by its readings may have been in service long before the first.
        watched_from = first.age if self.followed and self.has_signals and not start else start
        entry = next((row.entry_age for row in rows if row.entry_age >= start), watched_from)
        failed = ending in _FAILURES
        # A unit that is first seen as it fails was never watched, but a life of no length is wrong.
        unwatched = math.isnan(last.entry_age) and entry > start
        if entry == last.age and (unwatched or not failed):
            self.table.skipped["no_time_at_risk"] += len(rows)
            return None
        if entry >= last.age:
            raise BadFile(
                f"This life ends at {last.age:g}, which is not after it begins, at {entry:g}. "
                "Correct the age, or delete the row.",
                row=last.number,
                column=self.table.layout.header("age"),
            )
        repairs = [row.age for row in rows if self._ending_of(row) == Ending.REPAIRED]
        failed_after = self._failed_after(rows, ending, max([entry, *repairs]))
        return PastLife(
            row=last.number,
            unit=last.unit or None,
            asset_type=next((row.asset_type for row in rows if row.asset_type), None),
            entry_age=entry - start,
            end_age=last.age - start,
            failed=failed,
            failed_after=None if failed_after is None else failed_after - start,
            mode=last.mode or None if failed else None,
            count=last.count,
            repairs=tuple(age - start for age in repairs if age > entry),
            readings=tuple(self._readings(rows, start)),
        )

    def _failed_after(self, rows: list[_LifeRow], ending: Ending, earliest: float) -> float | None:
        """When a unit that was found failed last worked: at its entry or last repair, or later."""
        last = rows[-1]
        if ending not in _FAILURES or last.failed_after == last.age:
            return None
        if math.isnan(last.failed_after):
            seen = max([earliest, *(row.age for row in rows if row.age < last.age)])
            return seen if ending == Ending.FOUND_FAILED else None
        if not earliest <= last.failed_after <= last.age:
            raise BadFile(
                "This is not between the life's start or last repair, and its end. Correct it.",
                row=last.number,
                column=self.table.layout.header("failed_after"),
            )
        return last.failed_after

    def _readings(
        self, rows: list[_LifeRow], start: float
    ) -> Iterator[tuple[float, dict[str, float]]]:
        """In a life table a signal holds for the whole life, and so is read at age 0."""
        for age, alike in groupby(rows, attrgetter("age")):
            given: dict[str, list[tuple[_LifeRow, float]]] = {}
            for row in alike:
                for signal, value in row.values.items():
                    given.setdefault(signal, []).append((row, value))
            if values := {signal: self._one_value(signal, own) for signal, own in given.items()}:
                yield (age - start if self.followed else 0.0), values

    def _one_value(self, signal: str, given: list[tuple[_LifeRow, float]]) -> float:
        """What to keep of the values that rows give a signal at one age."""
        values = [value for _, value in given]
        other = next((row for row, value in given if value != values[0]), None)
        if other is None:
            return values[0]
        if self.table.options.repeats is None:
            raise BadFile(
                f"An earlier row gives {quoted(other.unit)} another value at the age "
                f"{other.age:g}. Say in `repeats` which to keep: mean, max, min, first or last. If "
                "the unit was renewed, give `ages` as each_life.",
                row=other.number,
                column=signal,
                option="repeats",
                choices=list(_KEEP),
            )
        self.table.skipped["repeated"] += len(values) - 1
        return _KEEP[self.table.options.repeats](values)
