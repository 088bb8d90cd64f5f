"""From the plant's wall clock to UTC, through the hours that are skipped or repeated."""

from collections import Counter
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from app.core.arrays import Flags, Integers
from app.core.errors import BadFile
from app.core.time import DAY, EPOCH, MICROSECOND, SECOND
from app.core.wording import counted
from app.files.records import Indexes

MINUTE = 60 * SECOND
WALL_EPOCH = EPOCH.replace(tzinfo=None)


def to_utc(
    time: Integers,
    local: Flags,
    zone: str | None,
    series: Integers | Indexes,
    rows: Indexes,
    column: str,
    warnings: list[str],
) -> str | None:
    """Move the `local` entries of `time` to UTC, in place. Returns the zone, if one was needed.

    Entries with the same `series` follow one another, which tells a repeated hour's two passes
    apart.
    """
    if not local.any():
        return None
    if zone is None:
        warnings.append(
            "Times with no offset were read as UTC. If they are local times, give `timezone`."
        )
    if zone is None or zone == "UTC":
        return "UTC"
    places = np.flatnonzero(local)
    wall = time[places]
    offset, later = _offsets(wall, ZoneInfo(zone))
    # Where clocks go forward at midnight, a bare date still names a day that exists.
    missing = (later > offset) & (wall % DAY != 0)
    if missing.any():
        first = missing.argmax()
        raise BadFile(
            f"{_wall(wall[first])} does not exist in {zone}, where the clocks went forward. If "
            "this clock ignores summer time, give a fixed `timezone`, such as UTC or Etc/GMT-1.",
            row=rows[places[first]],
            column=column,
            option="timezone",
        )
    repeated = later < offset
    if repeated.any():
        second, unsure = _passes(wall, repeated, series[places])
        offset[second] = later[second]
        if unsure:
            first = min(unsure)
            warnings.append(
                f"{_wall(wall[first])} (row {rows[places[first]]}) came twice in {zone}, as the "
                f"clocks went back. The first was taken for {counted(len(unsure), 'such time')}."
            )
    time[places] = wall - offset
    return zone


def _wall(microseconds: int) -> datetime:
    return WALL_EPOCH + timedelta(microseconds=int(microseconds))


def _offsets(wall: Integers, zone: ZoneInfo) -> tuple[Integers, Integers]:
    """Each time's offset from UTC before and after any change of the clocks that it falls in."""

    def at(moments: Integers, fold: int) -> Integers:
        offsets = (zone.utcoffset(_wall(moment).replace(fold=fold)) for moment in moments.tolist())
        return np.array([(offset or timedelta()) // MICROSECOND for offset in offsets], np.int64)

    first = wall.min() // DAY
    since_first = wall // DAY - first
    used = np.bincount(since_first) > 0
    days, day = first + np.flatnonzero(used), (np.cumsum(used, dtype=np.int32) - 1)[since_first]
    del since_first
    at_start = at(days * DAY, 0)
    changing = (at_start != at((days + 1) * DAY, 1))[day]
    before = at_start[day]
    after = before.copy()
    minutes, minute = np.unique(wall[changing] // MINUTE, return_inverse=True)
    before[changing] = at(minutes * MINUTE, 0)[minute]
    after[changing] = at(minutes * MINUTE, 1)[minute]
    return before, after


def _passes(
    wall: Integers, repeated: Flags, series: Integers | Indexes
) -> tuple[list[int], list[int]]:
    """The entries in the second pass of a repeated hour, and those that could be in either."""
    second: list[int] = []
    unsure: list[int] = []
    members = np.flatnonzero(np.isin(series, series[repeated]))
    members = members[np.argsort(series[members], kind="stable")]
    for entries in np.split(members, np.flatnonzero(np.diff(series[members])) + 1):
        plain = ~repeated[entries]
        # Steps within the repeated hour say nothing about which way the file runs.
        steps = np.sign(np.diff(wall[entries]))[plain[1:] | plain[:-1]]
        direction = steps.sum() if len(steps) else np.sign(np.diff(wall[entries])).sum()
        in_order = len(steps) > 0 and not (steps.min() < 0 < steps.max())
        doubtful = entries[~plain][:: -1 if direction < 0 else 1]
        nights = (wall[doubtful] + DAY // 2) // DAY
        for night in np.unique(nights):
            hour = doubtful[nights == night]
            back = np.flatnonzero(np.diff(wall[hour]) <= 0)
            if in_order and len(back) == 1:
                second += hour[back[0] + 1 :].tolist()
                continue
            times = wall[hour].tolist()
            given, seen = Counter(times), Counter[int]()
            for entry, moment in zip(hour.tolist(), times, strict=True):
                seen[moment] += 1
                if given[moment] == 1:
                    unsure.append(entry)
                elif 2 * seen[moment] > given[moment] + 1:
                    second.append(entry)
    return second, unsure
