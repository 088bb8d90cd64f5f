"""Dates and times of day, in every spelling that plants' systems write.

A cell's form is its text with each digit made a 9. A million times have only a few forms, so each
form is parsed once, and tells where to cut the numbers out of all its cells.
"""

import re
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import polars as pl
from numpy.typing import NDArray

from app.core.arrays import Flags, Floats, Integers
from app.core.errors import BadFile
from app.core.time import DAY, SECOND
from app.core.wording import quoted
from app.files.cells import distinct, plain_cell, without_lookalikes
from app.files.numbers import is_no_value
from app.files.records import Indexes
from app.files.words import MONTHS

EMPTY = np.iinfo(np.int32).min
NO_OFFSET = np.iinfo(np.int16).min
NO_CLOCK = -1
_NO_SUCH_DAY = EMPTY + 1
_DAY_OF_1970 = {False: 25_569, True: 24_107}  # By whether a workbook counts from 1904.
_LONGEST_FORM = 80
_MOST_FORMS = 2000
_ROWS_AT_ONCE = 100_000
_NINES = str.maketrans("012345678", "9" * 9)

DOTTED = "day.month.year"
EITHER_ORDER = "day and month in either order"
DAY_NUMBER = "workbook day number"
_ODATA = "OData"
_NANOSECONDS_IN = {
    "Unix seconds": 10**9,
    "Unix milliseconds": 10**6,
    "Unix microseconds": 1000,
    "Unix nanoseconds": 1,
    _ODATA: 10**6,
}
# Outside these bounds, a count is likelier to be something else.
_LIKELY_COUNTS = {
    "Unix seconds": (0, 2 * 10**9, "a date and an hour"),
    "Unix milliseconds": (3 * 10**11, 10**13, "a date"),
    "Unix nanoseconds": (7 * 10**17, 9 * 10**18, "the ticks of Windows or .NET"),
}
# What spreadsheets and databases write where no date was entered, as yyyymmdd.
_STAND_INS = (1_01_01, 1753_01_01, 1899_12_30, 1899_12_31, 1900_01_00, 1900_01_01, 9999_12_31)
_NO_DATE = "cannot be read as a date, such as 2024-03-04 08:00."

_OFFSET = r"(?P<sign>[+-])(?P<zone_hour>99?)(?::?(?P<zone_minute>99))?"
_ZONE = rf" ?(?P<zone>z|utc|gmt|(?:utc|gmt)?{_OFFSET}(?: ?\[[a-z_/]+\]| [a-z]{{3,4}})?)?"
_FRACTION = r"(?:[.,](?P<fraction>9{1,15})9*)?"
_HALF = r"(?: ?(?P<half>[ap])\.?m\.?)?"
_CLOCK = (
    rf"(?P<hour>99?)(?:[:h]|\.(?=99\.99))(?P<minute>99)(?:(?::|(?<=\.99)\.)(?P<second>99){_FRACTION})?"
    rf"{_HALF}(?: uhr)?{_ZONE}"
)
_AND_CLOCK = rf"(?:(?:t|,? +(?:[@-] |at )?|[_:]|-(?=99\.)){_CLOCK})?"
_YEAR = r"(?P<year>9999|99)"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_NAME = rf"(?P<name>{'|'.join(MONTHS)})\.?"
_DAY = r"(?P<day>99?)(?:\.|st|nd|rd|th)?"
_GAP = r"(?:[-/ ]| de )?"
_BARE_CLOCK = rf"(?P<hour>99?)(?P<minute>99)(?P<second>99){_FRACTION}{_ZONE}"


def _compiled(*spellings: tuple[str, str]) -> list[tuple[str, re.Pattern[str]]]:
    return [(name, re.compile(rf"\s*(?:{text})\s*", re.IGNORECASE)) for name, text in spellings]


_DATES = _compiled(
    ("year-month-day", rf"(?P<year>9999)([-/.])(?P<month>99?)\2(?P<day>99?){_AND_CLOCK}"),
    (DOTTED, rf"(?P<day>99?)\. ?(?P<month>99?)\. ?{_YEAR}{_AND_CLOCK}"),
    (EITHER_ORDER, rf"(?P<day>99?)([-/])(?P<month>99?)\2{_YEAR}{_AND_CLOCK}"),
    ("month by name", rf"{_WEEKDAY}{_DAY}{_GAP}{_NAME},?{_GAP}{_YEAR}{_AND_CLOCK}"),
    ("month by name", rf"{_WEEKDAY}{_NAME}[-/ ]{_DAY},?[-/ ](?P<year>9999){_AND_CLOCK}"),
    ("month by name", rf"{_WEEKDAY}{_NAME} +{_DAY} {_CLOCK} (?P<year>9999)"),
    ("month by name", rf"(?P<year>9999)[-/ ]{_NAME}[-/ ]{_DAY}{_AND_CLOCK}"),
    ("yyyymmdd", rf"(?P<year>9999)(?P<month>99)(?P<day>99){_AND_CLOCK}"),
    ("yyyymmdd", rf"(?P<year>9999)(?P<month>99)(?P<day>99)[t _]?(?=9{{6}}){_BARE_CLOCK}"),
    ("Unix seconds", rf"(?P<count>9{{9,10}}){_FRACTION}"),
    ("Unix milliseconds", rf"(?P<count>9{{12,13}}){_FRACTION}"),
    ("Unix microseconds", r"(?P<count>9{15,16})"),
    ("Unix nanoseconds", r"(?P<count>9{18,19})"),
    (_ODATA, r"/Date\((?P<count>-?9{1,13})(?P<zone>[+-]9999)?\)/"),
    (DAY_NUMBER, rf"(?P<count>9{{5}}){_FRACTION}"),
    ("", r"(?P<count>9)"),  # What a spreadsheet makes of 00000000.
)
_CLOCKS = _compiled(
    ("clock", _CLOCK),
    ("digits", _BARE_CLOCK),
    ("clock", rf"pt(?=9)(?:(?P<hour>99?)h)?(?:(?P<minute>99?)m)?(?:(?P<second>99?){_FRACTION}s)?"),
    (DAY_NUMBER, rf"(?P<count>9){_FRACTION}"),
)


@lru_cache(maxsize=2048)
def _parsed(form: str, clock: bool) -> tuple[str, re.Match[str]] | None:
    for spelling, pattern in _CLOCKS if clock else _DATES:
        if match := pattern.fullmatch(form):
            return spelling, match
    return None


def is_date(cell: str) -> bool:
    """Whether a cell is written as a date. A bare number does not count: it may be a tag."""
    form = plain_cell(cell).translate(_NINES)
    parsed = None if form.isdigit() else _parsed(form, False)
    return parsed is not None and ("day" in parsed[1].groupdict() or parsed[0] == _ODATA)


def is_clock(cell: str) -> bool:
    """Whether a cell is written as a time of day. A bare number does not count."""
    parsed = _parsed(plain_cell(cell).translate(_NINES), True)
    return parsed is not None and parsed[0] == "clock"


class _CellsOfOneForm:
    """Cells of one form, and the numbers in them."""

    def __init__(
        self, header: str, cells: pl.Series, rows: Indexes, parsed: tuple[str, re.Match[str]]
    ) -> None:
        self.header, self.cells, self.rows = header, cells, rows
        self.spelling, self.match = parsed
        text = cells.str.join("").item().encode("ascii", "replace")
        self._digits = np.frombuffer(text, np.uint8).reshape(len(cells), -1) - ord("0")

    def text(self, part: str) -> str:
        return (self.match.groupdict().get(part) or "").lower()

    def number(self, part: str) -> Integers:
        """A part of each cell, or 0 where the form has no such part."""
        number, text = np.zeros(len(self.rows), np.int64), self.text(part)
        for place, character in enumerate(text, self.match.start(part) if text else 0):
            if character == "9":
                number *= 10
                number += self._digits[:, place]
        return -number if text.startswith("-") else number

    def millionths(self) -> Integers:
        digits = len(self.text("fraction"))
        times: int = 10 ** max(0, 6 - digits)
        parts: int = 10 ** max(0, digits - 6)
        return self.number("fraction") * times // parts

    def example(self, among: Flags) -> tuple[int, str]:
        place = int(among.argmax())
        return int(self.rows[place]), quoted(self.cells[place].strip())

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
        digits = len(self.text("fraction"))
        seconds = self.number("fraction") / 10**digits * (DAY / SECOND)
        whole = np.abs(seconds - np.rint(seconds)) <= (DAY / SECOND) / 10**digits
        milliseconds: Floats = np.rint(np.where(whole, np.rint(seconds), seconds) * 1000)
        return milliseconds.astype(np.int64) * 1000

    def offset(self) -> Integers | int:
        """Each cell's offset from UTC, in minutes."""
        if not self.text("sign"):
            return 0 if self.text("zone") else NO_OFFSET
        hours, minutes = self.number("zone_hour"), self.number("zone_minute")
        sign, most = (-1, 12) if self.text("sign") == "-" else (1, 14)
        self.refuse((hours > most) | (minutes > 59), "has an offset that does not exist.")
        return sign * (60 * hours + minutes)


def _forms(cells: pl.Series) -> Iterator[tuple[str, Integers | slice]]:
    """Each distinct form, in the order of its first use, and the places of its cells."""
    joined: str = cells.str.join("\0").item().translate(_NINES) + "\0"
    first = joined[: joined.index("\0") + 1]
    if len(joined) == len(first) * len(cells) and joined == first * len(cells):
        yield first[:-1], slice(None)
        return
    if joined.count("\0") > len(cells):
        yield from _forms(cells.str.replace_all("\0", " ", literal=True))
        return
    forms, index = distinct(pl.Series([joined[:-1]]).str.split("\0")[0])
    order = np.argsort(index, kind="stable")
    yield from zip(forms, np.split(order, np.cumsum(np.bincount(index))[:-1]), strict=False)


def _groups(
    header: str, cells: pl.Series, rows: Indexes, clock: bool
) -> Iterator[tuple[Integers | slice, _CellsOfOneForm]]:
    """The cells that are not empty, by their form, each group after its places."""
    cells = without_lookalikes(cells)
    for number, (form, places) in enumerate(_forms(cells) if len(cells) else ()):
        first = 0 if isinstance(places, slice) else int(places[0])
        if is_no_value(cells[first].strip("\0").strip()) or not form.strip(" .:/-"):
            continue
        parsed = _parsed(form, clock) if len(form) <= _LONGEST_FORM else None
        if parsed is None or number > _MOST_FORMS:
            cause = "cannot be read as a time of day, such as 08:00:00." if clock else _NO_DATE
            raise BadFile(f"{quoted(cells[first].strip())} {cause}", row=rows[first], column=header)
        yield places, _CellsOfOneForm(header, cells[places], rows[places], parsed)


def _days(year: Integers, month: Integers, day: Integers) -> Integers:
    """Days since 1970, or `_NO_SUCH_DAY`. The years are from 0 to 9999."""
    months = year * 12 + np.clip(month, 1, 12) - 1
    least = int(months.min())
    starts = np.arange(least, int(months.max()) + 2) - 1970 * 12
    starts = starts.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
    days = starts[months - least] + day - 1
    real = (month >= 1) & (month <= 12) & (day >= 1) & (days < starts[months - least + 1])
    return np.where(real, days, _NO_SUCH_DAY)


def _stand_in_for_none(year: Integers, month: Integers, day: Integers) -> Flags:
    """Which dates are among `_STAND_INS`, with day and month in either order."""
    found, odd = np.zeros(len(year), bool), np.flatnonzero((year <= 1900) | (year == 9999))
    for first, second in (month, day), (day, month):
        found[odd] |= np.isin(year[odd] * 10_000 + first[odd] * 100 + second[odd], _STAND_INS)
    return found


class ClockColumn:
    """Times of day."""

    clock: Integers
    """Microseconds since midnight, or `NO_CLOCK` where the cell is empty."""
    offset: NDArray[np.int16]

    def __init__(self, header: str, cells: pl.Series, rows: Indexes) -> None:
        self.header = header
        self.clock = np.full(len(cells), NO_CLOCK, np.int64)
        self.offset = np.full(len(cells), NO_OFFSET, np.int16)
        for at, group in _groups(header, cells, rows, clock=True):
            if group.spelling == DAY_NUMBER:
                group.refuse(group.number("count") > 0, "is not a time of day, such as 08:00:00.")
                self.clock[at] = group.share_of_day()
            else:
                self.clock[at], self.offset[at] = group.clock(), group.offset()


class DateColumn:
    """Dates in one spelling, each read both day first and month first until the order is known."""

    day: Indexes
    """Since 1970, or `EMPTY`."""
    swapped: Indexes
    clock: Integers
    """Microseconds since midnight, or `NO_CLOCK`."""
    offset: NDArray[np.int16]
    spelling: str | None = None
    examples: dict[str, tuple[int, str]]
    """A row and its cell: the `first`, and one in each order: `dmy`, `mdy`, `either`, `ymd`."""

    def __init__(self, header: str, cells: pl.Series, rows: Indexes, from_1904: bool) -> None:
        self.header, self.cells, self.rows, self._from_1904 = header, cells, rows, from_1904
        self.examples = {}
        self.day, self.swapped = np.full((2, len(cells)), EMPTY, np.int32)
        self.clock = np.full(len(cells), NO_CLOCK, np.int64)
        self.offset = np.full(len(cells), NO_OFFSET, np.int16)
        # A slice at a time, since each part of a date takes an array of its own.
        for start in range(0, len(cells), _ROWS_AT_ONCE):
            self._read(slice(start, start + _ROWS_AT_ONCE))

    def _read(self, part: slice) -> None:
        day, swapped = self.day[part], self.swapped[part]
        clock, offset = self.clock[part], self.offset[part]
        for at, group in _groups(self.header, self.cells[part], self.rows[part], clock=False):
            if group.text("count"):
                day[at], clock[at], offset[at] = self._counted(group)
                swapped[at] = day[at]
            else:
                day[at], swapped[at] = self._written(group)
                if group.text("hour"):
                    clock[at], offset[at] = group.clock(), group.offset()
            self._hold_to_one_spelling(group, day[at] != EMPTY)

    def _counted(self, group: _CellsOfOneForm) -> tuple[Integers | int, Integers | int, int]:
        """The day, clock and offset of cells that count time from some start."""
        count = group.number("count")
        if not group.spelling:
            group.refuse(count > 0, _NO_DATE)
            return EMPTY, NO_CLOCK, NO_OFFSET
        if group.spelling != _ODATA:
            group.refuse(count < 10_000, _NO_DATE)
        if group.spelling == DAY_NUMBER:
            time = (count - _DAY_OF_1970[self._from_1904]) * DAY + group.share_of_day()
        else:
            unit = _NANOSECONDS_IN[group.spelling]
            whole = count * (unit // 1000) if unit > 1 else count // 1000
            time = whole + group.millionths() * unit // 10**9
        if group.spelling in _LIKELY_COUNTS:
            least, most, other = _LIKELY_COUNTS[group.spelling]
            doubt = f"may be {group.spelling} or {other}. Write it as 2024-03-04 08:00."
            group.refuse((count < least) | (count > most), doubt)
        clock = time % DAY
        # OData gives a plain date as its midnight, and an instant with an offset.
        if group.spelling in (DAY_NUMBER, _ODATA) and not group.text("zone"):
            return time // DAY, np.where(clock > 0, clock, NO_CLOCK), NO_OFFSET
        return time // DAY, clock, 0

    def _written(self, group: _CellsOfOneForm) -> tuple[Integers, Integers]:
        year, month, day = map(group.number, ("year", "month", "day"))
        month = month + MONTHS.get(group.text("name"), 0)
        empty = year + month + day == 0
        # With a zone it is an instant, as in our own export.
        if len(group.text("year")) == 4 and not group.text("zone"):
            empty |= _stand_in_for_none(year, month, day)
        if len(group.text("year")) == 2:
            # 25-02-03 and 25-02-17 are likelier to be two weeks apart than 14 years.
            if day.min() >= 15 and np.ptp(day) <= 2 and np.ptp(year) >= 7 and year.max() <= 31:
                self.examples.setdefault("ymd", group.example(~empty))
            year = year + np.where(year < 50, 2000, 1900)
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

    def _hold_to_one_spelling(self, group: _CellsOfOneForm, filled: Flags) -> None:
        """A spreadsheet that took only some cells for dates may have swapped day and month."""
        if self.spelling is None and filled.any():
            self.spelling, self.examples["first"] = group.spelling, group.example(filled)
        elif group.spelling != self.spelling and filled.any():
            row, cell = self.examples["first"]
            group.refuse(
                filled, f"is not spelt like {cell} in row {row}. Write all dates in one way."
            )
