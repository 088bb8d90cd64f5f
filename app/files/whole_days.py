"""Which events are known only by their day, and not by their time of day."""

import numpy as np

from app.core.arrays import Flags
from app.core.time import DAY
from app.files.times import WrittenTimes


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
