"""How times were written, and which events are known only by their day."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from app.core.arrays import Flags, Integers
from app.core.time import DAY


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


def mark_whole_days(written: WrittenTimes, kept: Flags, stated: Flags, stated_as: Flags) -> Flags:
    """The `kept` events that have only a date. Their local times move to that day's start.

    Where `stated`, the record's own `date_only` decides, and is `stated_as`. A time with an offset
    is never moved: an export gives a day's start in UTC, whatever zone the day was in.
    """
    # A CMMS writes a date as its midnight. One such time may be exact; a whole file of them is not.
    all_midnight = np.count_nonzero(kept) > 1 and written.midnight[kept].all()
    date_only: Flags = kept & np.where(stated, stated_as, written.no_clock | all_midnight)
    moved = date_only & written.local
    written.time[moved] -= written.time[moved] % DAY
    return date_only
