"""Finding where a type's event log has left out replacements, by the ages that it gives.

An event that is missing makes two lives look like one, and a few such lives can make a fit see no
wear at all. It shows in three ways, each judged by the calendar against the type's other stays:

- A *lapse* is a time in which nothing was logged for any asset, though much must have happened.
- A unit is *forgotten* if it stays in service far longer than any other has lasted.
- A unit is *too old* if it was that already when the log began. A register's date is often that of
  the position, and a slip in a year looks the same.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from app.core.arrays import Flags, Integers
from app.core.time import LATEST
from app.history.columns import take
from app.history.lapses import Lapse, lapses_in
from app.history.settings import Ageing
from app.history.stay_table import LEAST_CHANCE, StayTable
from app.history.stays import FAILURES, stays_of
from app.store.events import Event

_WORK = ("replaced", "retired", *FAILURES)
_FEWEST_WHOLE = 5
_MOST_POSITIONS = 2 / 3
_FAR_LONGER = 2


@dataclass
class Unlogged:
    """What a type's log seems to lack."""

    lapses: list[Lapse] = field(default_factory=list)
    doubted: dict[tuple[int, int], str] = field(default_factory=dict)
    """By asset and start, each stay whose age is unknown, with the code of its finding."""

    def doubt(self, stays: StayTable, code: str) -> None:
        """Note that these stays' ages are unknown."""
        keys = zip(stays.asset.tolist(), stays.start.tolist(), strict=True)
        self.doubted |= dict.fromkeys(keys, code)

    def known_until(self, start: int, end: int) -> int:
        """When a lapse first leaves it unknown whether a stay went on, or else `LATEST`."""
        within = (each.after for each in self.lapses if start < each.until and end > each.after)
        return min(within, default=LATEST)


class Circumstances(NamedTuple):
    """What else is known of a type, that may explain a long life."""

    read_until: Mapping[int, int]
    """By asset, the time of its last value."""
    policy_starts: Sequence[int]
    """When each of its policies was put in force. One may leave units in far longer."""
    is_complete: bool
    """Whether a time with no events is known to have had none."""


def unlogged_in(
    logged: Mapping[int, Sequence[Event]], ageing: Ageing, until: int, known: Circumstances
) -> Unlogged:
    """Judge a type's events up to a time."""
    found = Unlogged()
    if ageing.ages_by == "meter":  # A meter that restarts shows each new unit.
        return found
    past = {asset: [each for each in own if each.time <= until] for asset, own in logged.items()}
    work = np.sort([each.time for own in past.values() for each in own if each.type in _WORK])
    if not len(work):
        return found
    by_asset = {asset: stays_of(own, ageing.settings)[0] for asset, own in past.items()}
    stays = StayTable.of(by_asset, until)
    ends = np.sort(stays.end[stays.ended])
    began = _log_began(ends if len(ends) >= _FEWEST_WHOLE else work)
    if not known.is_complete:
        times = np.union1d(work, ends)
        in_service = [own[-1] for own in by_asset.values() if own[-1].in_service]
        repairs = np.array([each.time for stay in in_service for each in stay.repairs], np.int64)
        found.lapses = lapses_in(stays, times[times >= began], repairs, until, known.policy_starts)
    for lapse in found.lapses:
        stays = stays.cut_at(*lapse)
    stays = take(stays, stays.end >= began)

    if ageing.ages_by == "calendar":  # By a meter, a unit that stands idle grows no older.
        forgotten = _forgotten(stays, began, until, known)
        found.doubt(take(stays, forgotten), "forgotten")
        stays = take(stays, ~forgotten)
    found.doubt(_too_old(stays, began), "too_old")
    return found


def _log_began(ends: Integers) -> int:
    """The first end of a stay, but for a few that lie further back than all the others span."""
    early = ends[: len(ends) // 4 + 1]
    after_strays = early[1:][np.diff(early) > ends[-1] - early[1:]]
    return int(after_strays.max(initial=ends[0]))


def _forgotten(stays: StayTable, began: int, until: int, known: Circumstances) -> Flags:
    """The stays that have outlasted all others by far with no failure, and whose signals stopped.

    One may have ended, as when a retirement is entered years late.
    Time under a policy does not count: its worklist shows a unit that is overdue.
    """
    lengths = stays.end - np.maximum(stays.start, began)
    whole, none = stays.ended & (stays.start >= began), np.zeros(len(lengths), bool)
    if not _turn_over(stays, whole, stays.asset):
        return none
    is_usual = lengths <= _FAR_LONGER * np.quantile(lengths[stays.ended], 0.9)
    longest = lengths[stays.failed | (stays.ended & is_usual)].max()
    read_at = np.array([known.read_until.get(asset, began) for asset in stays.asset.tolist()])
    advised = np.maximum(stays.end - min(known.policy_starts, default=until), 0)
    found = (lengths - advised > _FAR_LONGER * longest) & (read_at < stays.end - longest)
    usual = take(stays, (lengths <= longest) & (stays.start >= began))
    return found if found.any() and _is_beyond_chance(lengths[found], longest, usual) else none


def _too_old(stays: StayTable, began: int) -> StayTable:
    """The stays that were older when the log began than any has got since, if one was by far."""
    is_old = stays.start < began
    old, later, none = take(stays, is_old), take(stays, ~is_old), take(stays, np.arange(0))
    if not (is_old.any() and _turn_over(stays, stays.ended & ~is_old, old.asset)):
        return none
    longest, ages = (stays.end - np.maximum(stays.start, began)).max(), began - old.start
    if ages.max() > _FAR_LONGER * longest and _is_beyond_chance(ages, longest, later):
        return take(old, ages > longest)
    return none


def _turn_over(stays: StayTable, whole: Flags, assets: Integers) -> bool:
    """Whether the log outlasts a usual life, at most positions and not just at a few bad ones."""
    positions = np.unique(assets)
    renewed = np.isin(positions, stays.asset[stays.ended]).sum()
    is_enough = np.count_nonzero(whole) >= max(_FEWEST_WHOLE, len(positions) / 3)
    return bool(is_enough and renewed >= _MOST_POSITIONS * len(positions))


def _is_beyond_chance(ages: Integers, longest: int, others: StayTable) -> bool:
    """Whether the oldest could hardly be so old, even if the others' late rate rose no further."""
    lengths = others.end - others.start
    usual = np.quantile(lengths[others.ended], 0.5, method="lower")
    at_risk = max(np.maximum(lengths - usual, 0).sum(dtype=float), 1)
    gone = np.count_nonzero(lengths[others.ended] >= usual)
    # The chance of lasting so much longer at a rate that is known only from so many ends.
    chance = (1 + (ages.max() - longest) / at_risk) ** -float(gone)
    return bool(len(np.unique(others.asset)) * chance < LEAST_CHANCE)
