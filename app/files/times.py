"""Dates and times of day, in every spelling that plants' systems write."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from app.core.arrays import Flags, Floats, Integers
from app.core.errors import BadFile
from app.core.time import DAY, SECOND
from app.core.wording import quoted
from app.files.forms import by_form, form_of
from app.files.numbers import CellType, meaning
from app.files.records import Indexes
from app.files.zones import MINUTE

EMPTY = np.iinfo(np.int32).min
NO_OFFSET = np.iinfo(np.int16).min
NO_CLOCK = -1
_NO_SUCH_DAY = EMPTY + 1
_WORKBOOK_DAY_OF_1970 = 25_569

DOTTED = "day.month.year"
EITHER_ORDER = "day and month in either order"
_SECONDS, _MILLISECONDS, _DAY_NUMBER = "Unix seconds", "Unix milliseconds", "workbook day number"

_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "january januar",
            "february februar",
            "march märz mrz",
            "april",
            "may mai",
            "june juni",
            "july juli",
            "august",
            "september sept",
            "october oktober",
            "november",
            "december dezember",
        ),
        1,
    )
    for full in names.split()
    for name in (full, full[:3])
}
_OFFSET = r"(?P<sign>[+-])(?P<zone_hour>99?)(?::?(?P<zone_minute>99))?"
_ZONE = rf" ?(?P<zone>z|utc|gmt|(?:utc|gmt)?{_OFFSET})?"
_FRACTION = r"(?:[.,](?P<fraction>9+))?"
_HALF = r"(?: ?(?P<half>[ap])\.?m\.?)?"
_CLOCK = rf"(?P<hour>99?):(?P<minute>99)(?::(?P<second>99){_FRACTION})?{_HALF}{_ZONE}"
_AND_CLOCK = rf"(?:(?:t|,? +|[_:]){_CLOCK})?"
_YEAR = r"(?P<year>9999|99)"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_NAME = r"(?P<name>[^\W\d_]{3,9})\.?"
_BARE_CLOCK = rf"(?P<hour>99?)(?P<minute>99)(?P<second>99){_FRACTION}{_ZONE}"


def _compiled(*spellings: tuple[str, str]) -> list[tuple[str, re.Pattern[str]]]:
    return [(name, re.compile(rf"\s*(?:{text})\s*", re.IGNORECASE)) for name, text in spellings]


_DATES = _compiled(
    ("year-month-day", rf"(?P<year>9999)([-/.])(?P<month>99?)\2(?P<day>99?){_AND_CLOCK}"),
    (DOTTED, rf"(?P<day>99?)\. ?(?P<month>99?)\. ?{_YEAR}{_AND_CLOCK}"),
    (EITHER_ORDER, rf"(?P<day>99?)([-/])(?P<month>99?)\2{_YEAR}{_AND_CLOCK}"),
    ("month by name", rf"{_WEEKDAY}(?P<day>99?)\.?[-/ ]?{_NAME}[-/ ]?{_YEAR}{_AND_CLOCK}"),
    ("month by name", rf"{_WEEKDAY}{_NAME} (?P<day>99?),? (?P<year>9999){_AND_CLOCK}"),
    ("yyyymmdd", rf"(?P<year>9999)(?P<month>99)(?P<day>99){_AND_CLOCK}"),
    ("yyyymmdd", rf"(?P<year>9999)(?P<month>99)(?P<day>99)[t _]?(?=9{{6}}){_BARE_CLOCK}"),
    (_SECONDS, rf"(?P<count>9{{9,10}}){_FRACTION}"),
    (_MILLISECONDS, rf"(?P<count>9{{12,13}}){_FRACTION}"),
    (_DAY_NUMBER, rf"(?P<count>9{{5}}){_FRACTION}"),
    ("", r"(?P<count>9)"),  # What a spreadsheet makes of 00000000.
)
_CLOCKS = _compiled(
    ("clock", _CLOCK),
    ("clock", _BARE_CLOCK),
    ("clock", r"(?P<hour>99?)\.(?P<minute>99)\.(?P<second>99)"),
    ("clock", rf"pt(?=9)(?:(?P<hour>99?)h)?(?:(?P<minute>99?)m)?(?:(?P<second>99?){_FRACTION}s)?"),
    (_DAY_NUMBER, rf"(?P<count>9){_FRACTION}"),
)


@lru_cache(maxsize=2048)
def _parsed(form: str, clock: bool) -> tuple[str, re.Match[str]] | None:
    for spelling, pattern in _CLOCKS if clock else _DATES:
        match = pattern.fullmatch(form)
        if match and (match.groupdict().get("name") or "may").lower() in _MONTHS:
            return spelling, match
    return None


def is_date(cell: str) -> bool:
    """Whether a cell is written as a date. A bare number does not count: it may be a tag."""
    parsed = _parsed(form_of(cell), False)
    return parsed is not None and "day" in parsed[1].groupdict() and not cell.strip().isdigit()


@dataclass(frozen=True)
class _Group:
    """Cells of one form."""

    header: str
    spelling: str
    match: re.Match[str]
    places: Integers
    cells: list[str]
    rows: Indexes
    digits: NDArray[np.uint8]

    def text(self, part: str) -> str:
        return (self.match.groupdict().get(part) or "").lower()

    def number(self, part: str, most_digits: int = 18) -> Integers:
        start, end = self.match.span(part) if self.text(part) else (0, 0)
        digits = self.digits[:, start : min(end, start + most_digits)].astype(np.int64)
        powers = 10 ** np.arange(digits.shape[1] - 1, -1, -1, dtype=np.int64)
        return np.asarray(digits @ powers)

    def millionths(self) -> Integers:
        scale: int = 10 ** max(0, 6 - len(self.text("fraction")))
        return self.number("fraction", 6) * scale

    def example(self, among: Flags) -> tuple[int, str]:
        return int(self.rows[among.argmax()]), quoted(self.cells[among.argmax()].strip())

    def refuse(self, faulty: Flags, cause: str) -> None:
        if faulty.any():
            row, cell = self.example(faulty)
            raise BadFile(f"{cell} {cause}", row=row, column=self.header)

    def clock(self) -> Integers:
        """Microseconds since midnight."""
        hour, minute, second = map(self.number, ("hour", "minute", "second"))
        faulty = (minute > 59) | (second > 59)
        if half := self.text("half"):
            faulty |= hour > 12
            hour = hour % 12 + 12 * (half == "p")
        clock = ((hour * 60 + minute) * 60 + second) * SECOND + self.millionths()
        self.refuse(faulty | (clock > DAY), "has a time of day that does not exist.")
        return clock

    def share_of_day(self) -> Integers:
        """To the second if the digits cannot tell it from one, else to the millisecond."""
        digits = min(len(self.text("fraction")), 15)
        seconds = self.number("fraction", 15) / 10**digits * (DAY / SECOND)
        whole = np.abs(seconds - np.rint(seconds)) <= (DAY / SECOND) / 10**digits
        milliseconds: Floats = np.rint(np.where(whole, np.rint(seconds), seconds) * 1000)
        return milliseconds.astype(np.int64) * 1000

    def offset(self) -> Integers | int:
        """Each cell's offset from UTC, in minutes."""
        if not self.text("zone"):
            return NO_OFFSET
        hours, minutes = self.number("zone_hour"), self.number("zone_minute")
        self.refuse((hours > 18) | (minutes > 59), "has an offset that does not exist.")
        return (60 * hours + minutes) * (-1 if self.text("sign") == "-" else 1)


def _groups(header: str, cells: Sequence[str], rows: Indexes, clock: bool) -> Iterator[_Group]:
    plain, forms, index = by_form(cells)
    for number, form in enumerate(forms):
        if meaning(form)[0] in (CellType.BLANK, CellType.NO_VALUE) or not form.strip(" .:/-"):
            continue
        places = np.flatnonzero(index == number)
        parsed = _parsed(form, clock)
        chosen = [plain[place] for place in places.tolist()] if len(forms) > 1 else list(plain)
        if parsed is None or max(map(len, chosen)) > len(form):
            wanted = "time of day, such as 08:00:00" if clock else "date, such as 2024-03-04 08:00"
            raise BadFile(
                f"{quoted(chosen[0].strip())} cannot be read as a {wanted}.",
                row=rows[places[0]],
                column=header,
            )
        codes = np.frombuffer("".join(chosen).encode("ascii", "replace"), np.uint8)
        digits = codes.reshape(len(places), -1) - np.uint8(ord("0"))
        yield _Group(header, *parsed, places, chosen, rows[places], digits)


def _days(year: Integers, month: Integers, day: Integers) -> Integers:
    """Days since 1970, or `_NO_SUCH_DAY`."""
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    first, following = ((months + n).astype("datetime64[D]").astype(np.int64) for n in (0, 1))
    real = (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)
    return np.where(real, first + day - 1, _NO_SUCH_DAY)


class ClockColumn:
    """Times of day. `clock` is in microseconds, and `NO_CLOCK` where the cell is empty."""

    clock: Integers
    offset: NDArray[np.int16]

    def __init__(self, header: str) -> None:
        self.header = header
        self._clocks, self._offsets = [np.empty(0, np.int64)], [np.empty(0, np.int16)]

    def add(self, cells: Sequence[str], rows: Indexes) -> None:
        """Read the next batch of cells."""
        clock = np.full(len(cells), NO_CLOCK, np.int64)
        offset = np.full(len(cells), NO_OFFSET, np.int16)
        for group in _groups(self.header, cells, rows, clock=True):
            if group.spelling == _DAY_NUMBER:
                group.refuse(group.number("count") > 0, "is not a time of day, such as 08:00:00.")
                clock[group.places] = group.share_of_day()
            else:
                clock[group.places], offset[group.places] = group.clock(), group.offset()
        self._clocks.append(clock)
        self._offsets.append(offset)

    def close(self) -> None:
        """Join the batches into `clock` and `offset`."""
        self.clock, self.offset = np.concatenate(self._clocks), np.concatenate(self._offsets)
        self._clocks, self._offsets = [], []


class DateColumn:
    """Dates in one spelling, each read both day first and month first until the order is known."""

    day: Indexes
    """Since 1970, or `EMPTY`."""
    swapped: Indexes
    clock: Integers
    """Microseconds since midnight, or `NO_CLOCK`."""
    offset: NDArray[np.int16]

    def __init__(self, header: str) -> None:
        self.header = header
        self.spelling: str | None = None
        self.examples: dict[str, tuple[int, str]] = {}
        """A row and its cell: the `first`, one that is only `dmy` or `mdy`, and one in `either`."""
        dtypes = (np.int32, np.int32, np.int64, np.int16)
        self._parts: list[list[Any]] = [[np.empty(0, dtype)] for dtype in dtypes]

    def add(self, cells: Sequence[str], rows: Indexes) -> None:
        """Read the next batch of cells."""
        day, swapped = np.full((2, len(cells)), EMPTY, np.int32)
        clock = np.full(len(cells), NO_CLOCK, np.int64)
        offset = np.full(len(cells), NO_OFFSET, np.int16)
        for group in _groups(self.header, cells, rows, clock=False):
            at = group.places
            if group.text("count"):
                day[at], clock[at], offset[at] = self._counted(group)
                swapped[at] = day[at]
            else:
                day[at], swapped[at] = self._written(group)
                if group.text("hour"):
                    clock[at], offset[at] = group.clock(), group.offset()
            self._hold_to_one_spelling(group, day[at] != EMPTY)
        for parts, part in zip(self._parts, (day, swapped, clock, offset), strict=True):
            parts.append(part)

    def close(self) -> None:
        """Join the batches into `day`, `swapped`, `clock` and `offset`."""
        self.day, self.swapped, self.clock, self.offset = map(np.concatenate, self._parts)
        self._parts = []

    def _counted(self, group: _Group) -> tuple[Integers | int, Integers | int, int]:
        count = group.number("count")
        if not group.spelling:
            group.refuse(count > 0, "cannot be read as a date, such as 2024-03-04 08:00.")
            return EMPTY, NO_CLOCK, NO_OFFSET
        if group.spelling == _DAY_NUMBER:
            group.refuse(count < 10_000, "cannot be read as a date, such as 2024-03-04 08:00.")
            clock = group.share_of_day()
            return count - _WORKBOOK_DAY_OF_1970, np.where(clock > 0, clock, NO_CLOCK), NO_OFFSET
        time = count * SECOND + group.millionths()
        if group.spelling == _MILLISECONDS:
            group.refuse(
                count < 3 * 10**11,
                "may be Unix milliseconds or a date. Write it as 2024-03-04 08:00.",
            )
            time = count * 1000 + group.millionths() // 1000
        return time // DAY, time % DAY, 0

    def _written(self, group: _Group) -> tuple[Integers, Integers]:
        year, month, day = map(group.number, ("year", "month", "day"))
        month += _MONTHS.get(group.text("name"), 0)
        empty = year + month + day == 0
        if len(group.text("year")) == 2:
            year += np.where(year < 50, 2000, 1900)
        straight = swapped = np.where(empty, EMPTY, _days(year, month, day))
        if group.spelling == EITHER_ORDER:
            swapped = np.where(empty, EMPTY, _days(year, day, month))
        no_dmy, no_mdy = straight == _NO_SUCH_DAY, swapped == _NO_SUCH_DAY
        group.refuse(no_dmy & no_mdy, "is not a date.")
        group.refuse(~empty & ((year < 1800) | (year > 3000)), "is not between 1800 and 3000.")
        either = ~no_dmy & ~no_mdy & (straight != swapped)
        for name, found in (("dmy", no_mdy), ("mdy", no_dmy), ("either", either)):
            if name not in self.examples and found.any():
                self.examples[name] = group.example(found)
        return straight, swapped

    def _hold_to_one_spelling(self, group: _Group, filled: Flags) -> None:
        """A spreadsheet that took only some cells for dates may have swapped day and month."""
        if self.spelling is None and filled.any():
            self.spelling, self.examples["first"] = group.spelling, group.example(filled)
        elif group.spelling != self.spelling and filled.any():
            row, cell = self.examples["first"]
            group.refuse(
                filled, f"is not spelt like {cell} in row {row}. Write all dates in one way."
            )


def find_date_order(columns: Sequence[DateColumn], given: str | None) -> str | None:
    """The order of day and month in dates with slashes or dashes, from every such column."""
    shown = {
        name: (column.header, *column.examples[name])
        for column in reversed(columns)
        for name in ("dmy", "mdy", "either")
        if name in column.examples
    }
    if "dmy" in shown and "mdy" in shown:
        (_, other_row, other), (header, row, cell) = shown["dmy"], shown["mdy"]
        raise BadFile(
            f"{cell} has the month first, but {other} in row {other_row} has the day first. "
            "Write all dates in one way.",
            row=row,
            column=header,
        )
    order = next((name for name in ("dmy", "mdy") if name in shown), None)
    if order and given and order != given:
        (header, row, cell), detail = shown[order], f"is not a date if `date_order` is {given}."
    elif not order and not given and "either" in shown:
        header, row, cell = shown["either"]
        detail = "may have the day or the month first. Give `date_order` as dmy or mdy."
    else:
        return order or given
    raise BadFile(
        f"{cell} {detail}", row=row, column=header, option="date_order", choices=["dmy", "mdy"]
    )


@dataclass(frozen=True)
class WrittenTimes:
    """A column of times, and how each was written."""

    time: Integers
    """Microseconds since 1970: in UTC, or on the wall clock where `local`."""
    filled: Flags
    """The row has a date."""
    local: Flags
    """It has no offset."""
    midnight: Flags
    """It is local, and its time of day is absent or 00:00."""
    no_clock: Flags
    """It has no time of day."""

    @classmethod
    def empty(cls, rows: int) -> Self:
        """A column in which no row has a date yet."""
        return cls(np.zeros(rows, np.int64), *np.zeros((4, rows), bool))

    def fill_from(self, other: Self, among: Flags) -> Flags:
        """Give the rows `among` that have no date the one in `other`. Returns those rows."""
        chosen = among & other.filled & ~self.filled
        for name, column in vars(self).items():
            column[chosen] = getattr(other, name)[chosen]
        return chosen


def moments(
    dates: DateColumn, clocks: ClockColumn | None, order: str | None, rows: Indexes
) -> WrittenTimes:
    """Join a column of dates with its column of times of day, if it has one."""
    day, clock, offset = dates.swapped if order == "mdy" else dates.day, dates.clock, dates.offset
    filled = day != EMPTY
    if clocks is not None:
        given = clocks.clock >= 0
        torn = filled & given & (clock > 0) & (np.abs(clock - clocks.clock) >= MINUTE)
        if torn.any():
            raise BadFile(
                f"This differs from the time of day in {quoted(dates.header)}. Name the column "
                "that is wrong in `ignore_columns`.",
                row=rows[torn.argmax()],
                column=clocks.header,
                option="ignore_columns",
                choices=[clocks.header, dates.header],
            )
        clock = np.where(given & (clock <= 0), clocks.clock, clock)
        offset = np.where(offset == NO_OFFSET, clocks.offset, offset)
    local = offset == NO_OFFSET
    time = np.where(filled, day, 0).astype(np.int64) * DAY + np.maximum(clock, 0)
    time -= np.where(local, 0, offset).astype(np.int64) * MINUTE
    local &= filled
    return WrittenTimes(time, filled, local, local & (clock <= 0), local & (clock == NO_CLOCK))
