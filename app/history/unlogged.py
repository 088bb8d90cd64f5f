"""Finding where a type's event log has left out replacements, by the ages that it gives.

An event that is missing makes two lives look like one, and a few such lives can make a fit see no
wear at all. It shows in three ways, each judged by the calendar against the type's other stays:

- A *lapse* is a time in which nothing was logged for any asset, though much must have happened.
- A unit is *forgotten* if it stays in service far longer than any other has lasted.
- A unit is *too old* if it was that already when the log began. A register's date is often that of
  the position, and a slip in a year looks the same.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from app.core.arrays import Flags, Floats, Integers
from app.core.time import LATEST
from app.history.columns import take
from app.history.settings import TypeSettings
from app.history.stays import stays_of
from app.store.events import Event

_FEWEST_WHOLE = 5
_MOST_POSITIONS = 2 / 3
_FAR_LONGER = 2
_LEAST_CHANCE = 0.001
_SURELY_PASSED = 0.8
"""Of a lapse. Work that is done at each shutdown falls due only at the end of the time between."""


class Lapse(NamedTuple):
    """The time of the last event before a lapse, and of the first record after it."""

    after: int
    until: int


@dataclass
class Unlogged:
    """What a type's log seems to lack."""

    lapses: list[Lapse] = field(default_factory=list)
    doubted: dict[tuple[int, int], str] = field(default_factory=dict)
    """By asset and start, each stay whose age is unknown, with the code of its finding."""

    def known_until(self, start: int, end: int) -> int:
        """When a lapse first leaves it unknown whether a stay went on, or else `LATEST`."""
        within = (each.after for each in self.lapses if start < each.until and end > each.after)
        return min(within, default=LATEST)


class _Stays(NamedTuple):
    """The stays whose start is known. One that has not `ended` was last known to run at `end`."""

    asset: Integers
    start: Integers
    end: Integers
    ended: Flags
    failed: Flags

    def cut_at(self, lapse: Lapse) -> "_Stays":
        spans = (self.start < lapse.until) & (self.end > lapse.after)
        end = np.where(spans, np.maximum(self.start, lapse.after), self.end)
        return self._replace(end=end, ended=self.ended & ~spans, failed=self.failed & ~spans)


class Circumstances(NamedTuple):
    """What else is known of a type, that may explain a long life."""

    read_until: Mapping[int, int]
    """By asset, the time of its last value."""
    policy_starts: Sequence[int]
    """When each of its policies was put in force. One may leave units in far longer."""
    is_complete: bool
    """Whether a time with no events is known to have had none."""


def unlogged_in(
    logged: Mapping[int, Sequence[Event]], settings: TypeSettings, until: int, known: Circumstances
) -> Unlogged:
    """Judge a type's events up to a time."""
    past = {asset: [each for each in own if each.time <= until] for asset, own in logged.items()}
    rows = [
        (asset, stay.start, stay.end, stay.failed)
        for asset, own in past.items()
        for stay in stays_of(own, settings)[0]
        if stay.start is not None
    ]
    asset, start, end, failed = np.array(rows, np.int64).reshape(-1, 4).T
    stays = _Stays(asset, start, np.minimum(end, until), end != LATEST, failed == 1)
    found = Unlogged()
    if np.count_nonzero(stays.ended) < _FEWEST_WHOLE:
        return found
    began = _log_began(np.sort(stays.end[stays.ended]))
    if not known.is_complete:
        work = [each.time for own in past.values() for each in own if each.type != "installed"]
        times = np.unique([*work, *stays.end[stays.ended]])
        found.lapses = _lapses(stays, times[times >= began], until, known)
    for lapse in found.lapses:
        stays = stays.cut_at(lapse)
    stays = take(stays, stays.end >= began)

    forgotten = _forgotten(stays, began, until, known)
    too_old = _too_old(take(stays, ~forgotten), began)
    for code, own in ("forgotten", take(stays, forgotten)), ("too_old", too_old):
        found.doubted |= dict.fromkeys(
            zip(own.asset.tolist(), own.start.tolist(), strict=True), code
        )
    return found


def _log_began(ends: Integers) -> int:
    """The first end of a stay, but for a few that lie further back than all the others span."""
    early = ends[: len(ends) // 4 + 1]
    after_strays = early[1:][np.diff(early) > ends[-1] - early[1:]]
    return int(after_strays.max(initial=ends[0]))


def _lapses(stays: _Stays, times: Integers, until: int, known: Circumstances) -> list[Lapse]:
    """The longest time between events, and the time since the last, if they are lapses.

    Each must be twice as long as any other, so that a plant's seasons and shutdowns are none. One
    within the log costs a life of each asset, so it must have hidden the ends of half of them,
    and be shorter than the rest of the log unless only a stray event follows it.
    """
    if len(times) < _FEWEST_WHOLE:
        return []
    gaps, found = np.diff(times), []
    second, first = np.argsort(gaps)[-2:].tolist()
    longest, last = Lapse(*times[first : first + 2].tolist()), Lapse(int(times[-1]), until)
    least, other = math.log(len(times) / _LEAST_CHANCE), gaps[first]
    is_outweighed = gaps.sum() >= 2 * gaps[first] or longest.until == last.after
    if is_outweighed and gaps[first] > _FAR_LONGER * gaps[second]:
        hazards = _hazards_through(stays.cut_at(last), longest, int(times[0]), known)
        if hazards.sum() > least and -np.expm1(-hazards).mean() >= 0.5:
            found, stays, other = [longest], stays.cut_at(longest), gaps[second]
    is_long = last.until - last.after > _FAR_LONGER * other
    if is_long and _hazards_through(stays, last, int(times[0]), known).sum() > least:
        found.append(last)
    return found


def _hazards_through(stays: _Stays, lapse: Lapse, began: int, known: Circumstances) -> Floats:
    """For each unit that a lapse found in service, its cumulative hazard of going in that time.

    That is Nelson and Aalen's estimate, by age, from all that was logged outside the lapse. If a
    policy began at about its start, the old practice says nothing, and only failures are expected.
    """
    length = lapse.until - lapse.after
    is_new_practice = any(-length < each - lapse.after < length / 2 for each in known.policy_starts)
    outside = stays.cut_at(lapse)
    outside = take(outside, outside.start >= began)
    lengths = outside.end - outside.start
    ages = np.sort(lengths[outside.failed if is_new_practice else outside.ended])
    lengths.sort()
    accrued = np.append(0, np.cumsum(1 / (len(lengths) - lengths.searchsorted(ages))))
    entry = lapse.after - stays.start[(stays.start <= lapse.after) & (stays.end > lapse.after)]
    passed = entry + _SURELY_PASSED * length
    return np.asarray(accrued[ages.searchsorted(passed)] - accrued[ages.searchsorted(entry)])


def _forgotten(stays: _Stays, began: int, until: int, known: Circumstances) -> Flags:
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


def _too_old(stays: _Stays, began: int) -> _Stays:
    """The stays that were older when the log began than any has got since, if one was by far."""
    is_old = stays.start < began
    old, later, none = take(stays, is_old), take(stays, ~is_old), take(stays, is_old & False)
    if not (is_old.any() and _turn_over(stays, stays.ended & ~is_old, old.asset)):
        return none
    longest, ages = (stays.end - np.maximum(stays.start, began)).max(), began - old.start
    if ages.max() > _FAR_LONGER * longest and _is_beyond_chance(ages, longest, later):
        return take(old, ages > longest)
    return none


def _turn_over(stays: _Stays, whole: Flags, assets: Integers) -> bool:
    """Whether the log outlasts a usual life, at most positions and not just at a few bad ones."""
    positions = np.unique(assets)
    renewed = np.isin(positions, stays.asset[stays.ended]).mean()
    enough = max(_FEWEST_WHOLE, len(positions) / 3)
    return bool(renewed >= _MOST_POSITIONS and np.count_nonzero(whole) >= enough)


def _is_beyond_chance(ages: Integers, longest: int, others: _Stays) -> bool:
    """Whether the oldest could hardly be so old, even if the others' late rate rose no further."""
    lengths = others.end - others.start
    usual = np.quantile(lengths[others.ended], 0.5, method="lower")
    at_risk = max(np.maximum(lengths - usual, 0).sum(dtype=float), 1)
    gone = np.count_nonzero(lengths[others.ended] >= usual)
    # The chance of lasting so much longer at a rate that is known only from so many ends.
    chance = (1 + (ages.max() - longest) / at_risk) ** -float(gone)
    return bool(len(np.unique(others.asset)) * chance < _LEAST_CHANCE)
