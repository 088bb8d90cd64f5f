"""From a file's columns of dates and of times of day to one time for each row."""

import re
from collections.abc import Sequence

import numpy as np

from app.core.errors import BadFile
from app.core.time import DAY
from app.core.wording import quoted
from app.files.cells import plain_cell
from app.files.records import Indexes
from app.files.times import DAY_NUMBER, EMPTY, NO_CLOCK, NO_OFFSET, ClockColumn, DateColumn
from app.files.whole_days import WrittenTimes
from app.files.zones import MINUTE

# 2000 and 2035, in days since 1970. As day numbers they are 36,526 and 49,310.
_LIKELY_DAYS = (10_957, 23_741)
_ZONE_IN_HEADER = re.compile(
    r"(?:utc|gmt) ?(?:(?P<sign>[+-]) ?(?P<hours>[01]?[0-9])(?::?(?P<minutes>[0-5][0-9]))?)?"
    r"(?:[ _]?(?:date|time|stamp))*[)\]]?$",
    re.IGNORECASE,
)


def find_date_order(columns: Sequence[DateColumn], given: str | None) -> str | None:
    """The order of day and month in dates with slashes or dashes, from every such column."""
    shown = {
        name: (column.header, *column.examples[name])
        for column in reversed(columns)
        for name in ("dmy", "mdy", "either", "ymd")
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
    elif "ymd" in shown and not given:
        header, row, cell = shown["ymd"]
        detail = "may have the year first. If so, write it in full. If not, give `date_order`."
    elif not order and not given and "either" in shown:
        header, row, cell = shown["either"]
        detail = "may have the day or the month first. Give `date_order` as dmy or mdy."
    else:
        return order or given
    raise BadFile(
        f"{cell} {detail}", row=row, column=header, option="date_order", choices=["dmy", "mdy"]
    )


def check_day_numbers(dates: DateColumn, warnings: list[str]) -> None:
    """Under a header such as `time`, numbers of five digits may be running hours."""
    if dates.spelling != DAY_NUMBER:
        return
    filled = dates.day != EMPTY
    unlikely = filled & ((dates.day < _LIKELY_DAYS[0]) | (dates.day > _LIKELY_DAYS[1]))
    place = int((unlikely if unlikely.any() else filled).argmax())
    row, cell = dates.rows[place], quoted(plain_cell(dates.cells[place]))
    day = np.datetime64(int(dates.day[place]), "D")
    if unlikely.any():
        raise BadFile(
            f"{cell} may be running hours, or a workbook's day number for {day}. If these are "
            "dates, name the column in `columns.time`. Ages with no dates are sent as lives.",
            row=row,
            column=dates.header,
            option="columns.time",
            choices=[dates.header],
        )
    warnings.append(
        f"{quoted(dates.header)} was read as a workbook's day numbers, so {cell} is {day}. "
        "If these are running hours, send the file as lives."
    )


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
    zone = clocks and _ZONE_IN_HEADER.search(plain_cell(clocks.header))
    if zone := zone or _ZONE_IN_HEADER.search(plain_cell(dates.header)):
        minutes = 60 * int(zone["hours"] or 0) + int(zone["minutes"] or 0)
        stated = -minutes if zone["sign"] == "-" else minutes
        offset = np.where((offset == NO_OFFSET) & (clock != NO_CLOCK), stated, offset)
    local = offset == NO_OFFSET
    time = np.where(filled, day, 0).astype(np.int64) * DAY + np.maximum(clock, 0)
    time -= np.where(local, 0, offset).astype(np.int64) * MINUTE
    local &= filled
    return WrittenTimes(time, filled, local, local & (clock <= 0), local & (clock == NO_CLOCK))
