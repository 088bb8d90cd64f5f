"""Dates and times of day, in every spelling that plants' systems write.

A million times have few distinct dates and few distinct times of day. So each cell is cut in two,
and only the distinct halves are parsed.
"""

import re
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from app.core.arrays import Flags, Floats, Integers
from app.core.errors import BadFile
from app.core.time import DAY, SECOND
from app.core.wording import quoted
from app.files.cells import distinct, plain, plain_cell
from app.files.numbers import no_values
from app.files.records import Indexes
from app.files.words import MONTHS

EMPTY = np.iinfo(np.int32).min
NO_OFFSET = np.iinfo(np.int16).min
NO_CLOCK = -1
_NO_SUCH_DAY = EMPTY + 1
_DAY_OF_1970 = {False: 25_569, True: 24_107}  # By whether a workbook counts from 1904.

DOTTED = "day.month.year"
EITHER_ORDER = "day and month in either order"
DAY_NUMBER = "workbook day number"
_ODATA = "OData"
_NO_DATE = "cannot be read as a date, such as 2024-03-04 08:00."


def _spellings(*spellings: tuple[str, str]) -> list[tuple[str, str]]:
    return [(name, f"(?i)^(?:{text})$".replace(r"\d", "[0-9]")) for name, text in spellings]


_YEAR, _MONTH, _DAY = r"(?P<year>\d{4}|\d\d)", r"(?P<month>\d\d?)", r"(?P<day>\d\d?)"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_NAME = rf"(?P<name>{'|'.join(MONTHS)})\.?"
_DATES = _spellings(
    ("year-month-day", rf"(?P<year>\d{{4}})[-/.]{_MONTH}[-/.]{_DAY}"),
    (DOTTED, rf"{_DAY}\. ?{_MONTH}\. ?{_YEAR}"),
    (EITHER_ORDER, rf"{_DAY}[-/]{_MONTH}[-/]{_YEAR}"),
    ("month by name", rf"{_WEEKDAY}{_DAY}\.?[-/ ]?{_NAME}[-/ ]?{_YEAR}"),
    ("month by name", rf"{_WEEKDAY}{_NAME} {_DAY},? (?P<year>\d{{4}})"),
    ("yyyymmdd", r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)"),
)
# Each way to count time, by the digits that the count has, with its microseconds.
_COUNTS = [
    (DAY_NUMBER, (5, 5), DAY),
    ("Unix seconds", (9, 10), SECOND),
    ("Unix milliseconds", (12, 13), 1000),
    ("Unix microseconds", (15, 16), 1),
    ("Unix nanoseconds", (18, 19), 0),
]
_COUNT = r"^(?:[1-9][0-9]{4}|[0-9]{9,10}|[0-9]{12,13}|[0-9]{15,16}|[0-9]{18,19})(?:[.,][0-9]+)?$"
_ODATA_DATE = r"^/Date\((-?[0-9]{1,13})([+-][0-9]{4})?\)/$"

_ZONE = r" ?(?P<zone>z|utc|gmt|(?:utc|gmt)?(?P<sign>[+-])(?P<zone_h>\d\d?)(?::?(?P<zone_m>\d\d))?)?"
_HOUR, _MINUTE, _SECOND = r"(?P<hour>\d\d?)", r"(?P<minute>\d\d)", r"(?P<second>\d\d)"
_FRACTION = r"(?:[.,](?P<fraction>\d+))?"
_CLOCKS = _spellings(
    ("clock", rf"{_HOUR}:{_MINUTE}(?::{_SECOND}{_FRACTION})?(?: ?(?P<half>[ap])\.?m\.?)?{_ZONE}"),
    ("digits", rf"{_HOUR}{_MINUTE}{_SECOND}{_FRACTION}{_ZONE}"),
    ("clock", rf"{_HOUR}\.{_MINUTE}\.{_SECOND}"),
    ("clock", rf"pt(?:{_HOUR}h)?(?:(?P<minute>\d\d?)m)?(?:(?P<second>\d\d?){_FRACTION}s)?"),
    (DAY_NUMBER, rf"0{_FRACTION}"),
)
_PARTS = "spelling year month day name hour minute second fraction half zone sign zone_h zone_m"
# The last digit of a date that a time of day follows.
_END_OF_DATE = r"[0-9](?:[Tt_:]|,? +)[0-9][0-9]?:[0-9][0-9]"
_DIGITS_WITH_CLOCK = r"^[0-9]{8}[Tt _]?[0-9]{6}(?:[^0-9]|$)"


def is_date(cell: str) -> bool:
    """Whether a cell is written as a date. A bare number does not count: it may be a tag."""
    text = plain_cell(cell).replace("ä", "ae")
    if end := re.search(_END_OF_DATE, text):
        text = text[: end.start() + 1]
    return not text.isdigit() and any(re.match(pattern, text) for _, pattern in _DATES)


def is_clock(cell: str) -> bool:
    """Whether a cell is written as a time of day. A bare number does not count."""
    text = plain_cell(cell)
    return any(re.match(pattern, text) for name, pattern in _CLOCKS if name == "clock")


class _Parts:
    """The distinct texts of a column, each cut into the parts of the first spelling it fits."""

    def __init__(self, cells: pl.Series, spellings: list[tuple[str, str]]) -> None:
        texts, self.index = distinct(cells)
        left = texts.to_frame("text").with_row_index("place")
        found = [pl.DataFrame(schema=dict.fromkeys(_PARTS.split(), pl.String))]
        for name, pattern in spellings:
            if len(left) and (fits := left["text"].str.contains(pattern)).any():
                parts = pl.col("text").str.extract_groups(pattern).struct.unnest()
                found.append(left.filter(fits).with_columns(parts, spelling=pl.lit(name)))
                left = left.filter(~fits)
        self.frame = pl.concat([*found, left], how="diagonal").sort("place")
        self.unknown: Flags = self.frame["spelling"].is_null().to_numpy().copy()
        self.empty = np.zeros(len(texts), bool)
        others = texts.filter(self.unknown)
        # A spreadsheet makes 0 of 00000000.
        self.empty[self.unknown] = (
            no_values(others) | others.str.contains("^0?[ .:/-]*$").to_numpy()
        )
        self.unknown &= ~self.empty

    def number(self, part: str) -> Integers:
        return self.frame[part].cast(pl.Int64).fill_null(0).to_numpy()

    def among(self, part: str, *texts: str) -> Flags:
        lowered = [text.lower() for text in texts]
        return self.frame[part].str.to_lowercase().is_in(lowered).fill_null(False).to_numpy()


def _millionths(fractions: pl.Series) -> Integers:
    """The first six digits after the decimal mark, as a whole number."""
    return fractions.str.head(6).str.pad_end(6, "0").cast(pl.Int64).fill_null(0).to_numpy()


def _share_of_day(fractions: pl.Series) -> Integers:
    """In microseconds: to the second if the digits cannot tell it from one, else a millisecond."""
    digits = fractions.fill_null("").str.head(15)
    seconds = ("0." + digits).cast(pl.Float64).to_numpy() * (DAY / SECOND)
    step = (DAY / SECOND) / 10.0 ** digits.str.len_bytes().to_numpy()
    whole = np.abs(seconds - np.rint(seconds)) <= step
    milliseconds: Floats = np.rint(np.where(whole, np.rint(seconds), seconds) * 1000)
    return milliseconds.astype(np.int64) * 1000


def _days(year: Integers, month: Integers, day: Integers) -> Integers:
    """Days since 1970, or `_NO_SUCH_DAY`."""
    parts = pl.DataFrame({"year": year, "month": month, "day": day})
    date = pl.format("{}-{}-{}", *parts.columns).str.to_date("%Y-%m-%d", strict=False)
    return parts.select(date.cast(pl.Int64).fill_null(_NO_SUCH_DAY)).to_series().to_numpy()


class _TimeColumn:
    clock: Integers
    """Microseconds since midnight, or `NO_CLOCK`."""
    offset: NDArray[np.int16]
    """Minutes from UTC, or `NO_OFFSET`."""

    def __init__(self, header: str, cells: pl.Series, rows: Indexes) -> None:
        self.header, self._cells, self._rows = header, cells, rows

    def example(self, among: Flags) -> tuple[int, str]:
        """The first of the rows `among`, and its cell in quotes."""
        place = int(among.argmax())
        return int(self._rows[place]), quoted(plain_cell(self._cells[place]))

    def _refuse(self, faulty: Flags, cause: str) -> None:
        if faulty.any():
            row, cell = self.example(faulty)
            raise BadFile(f"{cell} {cause}", row=row, column=self.header)

    def _read_clocks(self, texts: pl.Series, unknown: str) -> None:
        # Fractions of a second would make every time distinct, so they are read apart.
        fine = texts.str.contains(":[0-9][0-9]:[0-9][0-9][.,][0-9]")
        millionths: Integers | int = 0
        if fine.any():
            millionths = _millionths(texts.str.extract("[.,]([0-9]+)")) * fine.to_numpy()
            texts = texts.str.replace("[.,][0-9]+", "").zip_with(fine, texts)
        parts = _Parts(texts, _CLOCKS)
        index = parts.index
        self._refuse(parts.unknown[index], unknown)

        hour, minute, second = map(parts.number, ("hour", "minute", "second"))
        halves = parts.among("half", "a", "p")
        faulty = (minute > 59) | (second > 59) | (halves & (hour > 12))
        hour = np.where(halves, hour % 12 + 12 * parts.among("half", "p"), hour)
        fraction = parts.frame["fraction"]
        clock = ((hour * 60 + minute) * 60 + second) * SECOND + _millionths(fraction)
        if (shares := parts.among("spelling", DAY_NUMBER)).any():
            clock[shares] = _share_of_day(fraction)[shares]
        clock[parts.empty] = NO_CLOCK
        self.clock = (clock[index] + millionths).astype(np.int64, copy=False)
        self._refuse(faulty[index] | (self.clock > DAY), "has a time of day that does not exist.")

        hours, minutes = parts.number("zone_h"), parts.number("zone_m")
        self._refuse(((hours > 18) | (minutes > 59))[index], "has an offset that does not exist.")
        offset = (60 * hours + minutes) * np.where(parts.among("sign", "-"), -1, 1)
        offset[parts.frame["zone"].is_null().to_numpy()] = NO_OFFSET
        self.offset = offset.astype(np.int16)[index]


class ClockColumn(_TimeColumn):
    """Times of day."""

    def __init__(self, header: str, cells: pl.Series, rows: Indexes) -> None:
        super().__init__(header, cells, rows)
        self._read_clocks(plain(cells), "cannot be read as a time of day, such as 08:00:00.")


class DateColumn(_TimeColumn):
    """Dates in one spelling, each read both day first and month first until the order is known."""

    day: NDArray[np.signedinteger[Any]]
    """Since 1970, or `EMPTY`."""
    swapped: NDArray[np.signedinteger[Any]]
    spelling: str | None = None
    examples: dict[str, tuple[int, str]]
    """A row and its cell: one that is only `dmy`, one that is only `mdy`, and one in `either`."""

    def __init__(self, header: str, cells: pl.Series, rows: Indexes, from_1904: bool) -> None:
        super().__init__(header, cells, rows)
        self.examples = {}
        texts = plain(cells)
        counted = texts.str.contains(f"{_COUNT}|{_ODATA_DATE}")
        # Each spelling's name, and the rows that have it.
        spellings = self._read_written(texts.set(counted, "") if counted.any() else texts)
        if counted.any():
            spellings |= self._read_counts(texts.set(~counted, None), from_1904)
        self._hold_to_one_spelling(spellings)

    def _read_written(self, texts: pl.Series) -> dict[str, Flags]:
        text = pl.col("text")
        cut = (
            pl.when(text.str.contains(_DIGITS_WITH_CLOCK))
            .then(len("yyyymmdd"))
            .otherwise(text.str.find(_END_OF_DATE) + 1)
            .fill_null(text.str.len_bytes())
        )
        halves = (
            texts.str.replace("ä", "ae", literal=True)
            .to_frame("text")
            .with_columns(cut=cut)
            .select(
                date=text.str.head("cut"),
                clock=text.str.slice("cut").str.strip_chars_start("Tt_:, "),
            )
        )
        parts = _Parts(halves["date"], _DATES)
        index = parts.index
        self._refuse(parts.unknown[index], _NO_DATE)
        self._read_clocks(halves["clock"], _NO_DATE)

        year, month, day = map(parts.number, ("year", "month", "day"))
        names = parts.frame["name"].str.to_lowercase()
        month = month + names.replace_strict(MONTHS, default=0).fill_null(0).to_numpy()
        empty = year + month + day == 0
        short = (parts.frame["year"].str.len_bytes() == 2).fill_null(False).to_numpy()
        year = year + short * np.where(year < 50, 2000, 1900)
        outside = ~empty & ((year < 1800) | (year > 3000))
        self._refuse(outside[index], "is not between 1800 and 3000.")
        straight = np.where(empty, EMPTY, _days(year, month, day))
        free = ~empty & parts.among("spelling", EITHER_ORDER)
        swapped = np.where(free, _days(year, day, month), straight)
        no_dmy, no_mdy = straight == _NO_SUCH_DAY, swapped == _NO_SUCH_DAY
        self._refuse((no_dmy & no_mdy)[index], "is not a date.")
        either = ~no_dmy & ~no_mdy & (straight != swapped)
        for name, found in (("dmy", no_mdy), ("mdy", no_dmy), ("either", either)):
            if found.any():
                self.examples[name] = self.example(found[index])
        self.day, self.swapped = straight.astype(np.int32)[index], swapped.astype(np.int32)[index]
        used = parts.frame["spelling"].drop_nulls().unique()
        return {name: (parts.among("spelling", name) & ~empty)[index] for name in used}

    def _read_counts(self, texts: pl.Series, from_1904: bool) -> dict[str, Flags]:
        """Read the cells that count time from some start. The other cells are null."""
        odata = texts.str.starts_with("/").fill_null(False).to_numpy()
        halves = texts.str.replace(",", ".", literal=True).str.split_exact(".", 1).struct.unnest()
        whole, fraction = halves.get_columns()
        digits = np.where(odata, 0, whole.str.len_bytes().fill_null(0).to_numpy())
        count = whole.cast(pl.Int64, strict=False).fill_null(0).to_numpy()
        self._refuse((digits > 0) & (count == 0), _NO_DATE)
        self._refuse(
            (digits == 12) & (count < 3 * 10**11),
            "may be Unix milliseconds or a date. Write it as 2024-03-04 08:00.",
        )
        spellings = {}
        for name, (least, most), unit in _COUNTS:
            if not (these := (digits >= least) & (digits <= most)).any():
                continue
            spellings[name] = these
            if name == DAY_NUMBER:
                days = count[these] - _DAY_OF_1970[from_1904]
                self._set(these, days * DAY + _share_of_day(fraction.filter(these)), local=True)
            elif unit:
                parts = _millionths(fraction.filter(these)) * unit // SECOND
                self._set(these, count[these] * unit + parts, local=False)
            else:
                self._set(these, count[these] // 1000, local=False)
        if odata.any():
            spellings[_ODATA] = odata
            time = texts.str.extract(_ODATA_DATE, 1).cast(pl.Int64).fill_null(0).to_numpy() * 1000
            zoned = texts.str.extract(_ODATA_DATE, 2).is_not_null().to_numpy()
            self._set(odata & ~zoned, time[odata & ~zoned], local=True)
            self._set(zoned, time[zoned], local=False)
        return spellings

    def _set(self, these: Flags, time: Integers, *, local: bool) -> None:
        self.day[these] = self.swapped[these] = time // DAY
        clock = time % DAY
        self.clock[these] = np.where(local & (clock == 0), NO_CLOCK, clock)
        self.offset[these] = NO_OFFSET if local else 0

    def _hold_to_one_spelling(self, spellings: dict[str, Flags]) -> None:
        """A spreadsheet that took only some cells for dates may have swapped day and month."""
        used = [name for name, rows in spellings.items() if rows.any()]
        used.sort(key=lambda name: spellings[name].argmax())
        if used:
            self.spelling = used[0]
        if len(used) > 1:
            row, cell = self.example(spellings[used[0]])
            cause = f"is not spelt like {cell} in row {row}. Write all dates in one way."
            self._refuse(spellings[used[1]], cause)
