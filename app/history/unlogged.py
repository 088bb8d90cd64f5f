"""Finding the units that the events make far older than any unit of their type gets.

A register's date is often that of the position, whose replacements were logged only from some
later year. A slip in a year looks the same. Such a unit's true age is unknown, and one of them can
make a fit see no wear at all.
"""

import math
import statistics
from collections.abc import Mapping, Sequence

from app.core.time import LATEST
from app.history.settings import TypeSettings
from app.history.stays import stays_of
from app.store.events import Event

_FEWEST_WHOLE = 5
_SHARE_GONE = 0.75
_TOO_OLD = 2
"""In longest stays. No unit is doubted unless one was this old when the log began,"""
_LEAST_CHANCE = 0.001
"""and chance could hardly make one so old, as it can where units do not wear."""


def doubted_starts(
    logged: Mapping[int, Sequence[Event]], settings: TypeSettings, now: int
) -> dict[int, int]:
    """By asset, the start of a unit that was older when the log began than any has got since.

    There are none unless the log outlasts a usual life: most of the units that it found in service
    have gone, and many of their successors too.
    """
    stays = [
        (asset, stay.start, stay.end)
        for asset, events in logged.items()
        for stay in stays_of([each for each in events if each.time <= now], settings)[0]
        if stay.start is not None
    ]
    ends = sorted(end for _, _, end in stays if end != LATEST)
    if not ends:
        return {}
    began = _log_began(ends)
    found = {asset: start for asset, start, end in stays if start < began <= end}
    gone = [end - began for _, start, end in stays if start < began <= end < LATEST]
    whole = [end - start for _, start, end in stays if began <= start and end < LATEST]
    if len(gone) < _SHARE_GONE * len(found) or len(whole) < max(_FEWEST_WHOLE, len(found) / 3):
        return {}
    running = [ends[-1] - start for _, start, end in stays if began <= start and end == LATEST]
    longest, oldest = max(gone + whole + running), began - min(found.values(), default=began)
    outlived = _late_rate(whole, running) * max(oldest - longest, 0)
    if oldest <= _TOO_OLD * longest or len(found) * math.exp(-outlived) > _LEAST_CHANCE:
        return {}
    return {asset: start for asset, start in found.items() if began - start > longest}


def _log_began(ends: Sequence[int]) -> int:
    """The first end of a stay, but for a few that lie further back than all the others span."""
    for first in range(len(ends) // 4, 0, -1):
        if ends[first] - ends[first - 1] > ends[-1] - ends[first]:
            return ends[first]
    return ends[0]


def _late_rate(whole: Sequence[int], running: Sequence[int]) -> float:
    """How often stays end once they have lasted the usual time."""
    usual = statistics.median_low(whole)
    at_risk = sum(max(length - usual, 0) for length in (*whole, *running))
    return sum(length >= usual for length in whole) / max(at_risk, 1)
