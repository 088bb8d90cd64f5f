"""The lives of a type's units, as a fit takes them from their histories."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from sqlalchemy import Connection

from app.core.names import ByName
from app.core.time import EARLIEST, LATEST, to_microseconds
from app.history import clock
from app.history.attributes import attribute_value, parse_attributes
from app.history.findings import Finding
from app.history.service import ASSETS_AT_ONCE, History, histories_of
from app.history.settings import Ageing
from app.history.stays import FAILURES
from app.history.tracks import MeterTrack
from app.history.units import Unit
from app.history.unlogged import Circumstances, Unlogged, unlogged_in
from app.store import assets, events, policies, readings
from app.store.assets import AssetRow
from app.store.events import Event
from app.store.readings import METER, Series, Span

_VALUES_AT_ONCE = 500_000


@dataclass(frozen=True)
class Life:
    """The part of a unit's stay that was observed, and in which its age is known."""

    asset: AssetRow
    unit: Unit
    end_time: int
    entry_age: float
    end_age: float
    failed: bool
    repairs: list[float]
    measured: list[Series]
    """The asset's signals that an inspection reads: not its meter, nor those of the position."""


@dataclass(frozen=True)
class AssetLives:
    """One asset's lives, and all that its records gave cause to say."""

    history: History
    lives: list[Life]
    findings: list[Finding]


class ObservedType:
    """The records of one type, over the span in which its failures were being logged."""

    def __init__(
        self,
        connection: Connection,
        name: str,
        ageing: Ageing,
        observed_from: datetime | None = None,
        observed_until: datetime | None = None,
        *,
        is_complete: bool = False,
    ) -> None:
        """If the log `is_complete`, or with `observed_until`, a time with no events had none."""
        self._connection, self._name, self.ageing = connection, name, ageing
        self.assets = assets.listed(connection, asset_type=name)
        serials = [asset.serial for asset in self.assets]
        by_asset = events.of_assets(connection, serials)
        self._series = readings.series_of(connection, serials)
        now = clock.now(connection)
        logged = [each for own in by_asset.values() for each in own]
        times = [each.time for each in logged if each.time <= now] + self._first_and_last(now)
        self.since = to_microseconds(observed_from) if observed_from else min(times, default=LATEST)
        self.until = (
            to_microseconds(observed_until) if observed_until else max(times, default=EARLIEST)
        )
        self.failure_times = sorted(
            each.time
            for each in logged
            if each.type in FAILURES and self.since <= each.time <= self.until
        )
        self.unlogged = self._unlogged(by_asset, is_complete or observed_until is not None)

    def _unlogged(self, logged: Mapping[int, Sequence[Event]], is_complete: bool) -> Unlogged:
        read_until = {
            serial: max(each.last_time for each in own.values())
            for serial, own in self._series.items()
            if own
        }
        as_stored = {asset.asset_type for asset in self.assets if asset.asset_type}
        advised = policies.covering(self._connection, [], as_stored)
        starts = [to_microseconds(each.created_at) for each in advised]
        known = Circumstances(read_until, starts, is_complete)
        return unlogged_in(logged, self.ageing, self.until, known)

    def _first_and_last(self, now: int) -> list[int]:
        """The time of each series' first and last value. One dated later is not yet made."""
        series = [each for own in self._series.values() for each in own.values()]
        times = [time for each in series for time in (each.first_time, each.last_time)]
        ahead = [Span(each.serial, last=now) for each in series if each.last_time > now]
        for last in readings.read(self._connection, ahead, 1, latest=True):
            times += last["time"].tolist()
        return [time for time in times if time <= now]

    def has_signal(self, name: str) -> bool:
        """Whether any of the assets has a value of it."""
        return self.is_attribute(name) or any(name in own for own in self._series.values())

    def is_static(self, name: str) -> bool:
        """Whether the signal belongs to the position, by the type's settings or as an attribute."""
        return self.ageing.settings.is_static(name) or self.is_attribute(name)

    def is_attribute(self, name: str) -> bool:
        """Whether the attributes of any of the assets give this signal."""
        attributes = map(parse_attributes, {asset.attributes for asset in self.assets})
        return any(attribute_value(each, name) is not None for each in attributes)

    def failures_begin_late(self) -> bool:
        """Whether so long passes before the first failure that they may not have been logged."""
        if not self.failure_times:
            return False
        silent, rest = self.failure_times[0] - self.since, self.until - self.failure_times[0]
        return silent > max(rest / 3, 5 * rest / len(self.failure_times))

    def groups(self, chosen: Sequence[AssetRow] | None = None) -> Iterator[list[AssetLives]]:
        """The lives of all assets or the `chosen`, in groups whose readings fit in memory."""
        group: list[AssetRow] = []
        size = 0
        for asset in self.assets if chosen is None else chosen:
            group.append(asset)
            size += sum(each.size for each in self._series[asset.serial].values())
            if size > _VALUES_AT_ONCE or len(group) == ASSETS_AT_ONCE:
                yield self._lives_of(group)
                group, size = [], 0
        if group:
            yield self._lives_of(group)

    def _lives_of(self, group: Sequence[AssetRow]) -> list[AssetLives]:
        since = {asset.serial: EARLIEST for asset in group}
        histories = histories_of(
            self._connection, group, self.until, since, ByName({self._name: self.ageing})
        )
        found = []
        for history in histories:
            own = AssetLives(history, [], history.findings + self._ages_set_aside(history))
            for unit in history.units:
                start = EARLIEST if unit.stay.start is None else unit.stay.start
                doubt = self.unlogged.doubted.get((history.asset.serial, start))
                until = min(self.until, self.unlogged.known_until(start, unit.stay.end))
                if doubt and unit.stay.end >= self.since:
                    own.findings.append(Finding(doubt, start))
                elif min(unit.stay.end, until) > max(self.since, unit.after):
                    self._add_life(own, unit._replace(until=min(unit.until, until)), until)
            found.append(own)
        return found

    def _ages_set_aside(self, history: History) -> list[Finding]:
        """The first age that a record carries though the type does not go by it."""
        times, carried = [], history.series.get(METER)
        if self.ageing.ages_by == "calendar":
            times += [event.time for event in history.events if event.age]
        elif not self.ageing.settings.meter_signal:
            return []
        if carried and carried.positive:
            times.append(carried.first_time)
        return [Finding("mixed_ages", min(times))] if times else []

    def _add_life(self, own: AssetLives, unit: Unit, until: int) -> None:
        stay, track = unit.stay, unit.track
        end, failed = min(stay.end, until), stay.failed and stay.end <= until
        if track is None or (isinstance(track, MeterTrack) and track.read_at == stay.start):
            own.findings.extend(self._lost_life(own.history, unit, end))
            return
        if isinstance(track, MeterTrack):
            is_silent = stay.in_service and end >= own.history.silent_from
            if track.fell_at is not None:
                end, failed = min(track.read_at, end), False
            elif is_silent or track.ends < end:
                lost = [each.time for each in stay.repairs if each.time > track.read_at]
                lost += [end] if failed else []
                own.findings.extend(Finding("failure_in_silence", time) for time in lost)
                end, failed = track.read_at, False
            elif failed and track.read_at < end:
                own.findings.append(Finding("failure_without_age", end))
            if stay.start is None:
                own.findings.append(Finding("entered_late", track.begins))
        repairs = [event.time for event in stay.repairs if self.since < event.time <= end]
        entry = min(max(self.since, track.begins), end)
        entry_age, end_age, *repair_ages = track.at(np.array([entry, end, *repairs])).tolist()
        if end_age > entry_age or failed or repairs:
            ages = entry_age, end_age, failed, repair_ages
            measured = _measured(own.history, unit)
            own.lives.append(Life(own.history.asset, unit, end, *ages, measured))

    def _lost_life(self, history: History, unit: Unit, end: int) -> list[Finding]:
        """A finding for a unit of unknown age, unless nothing shows that there was one."""
        stay = unit.stay
        if stay.start is not None:
            only_unread = (
                stay.in_service and not stay.repairs and unit.lacks != "value_to_count_from"
            )
            return [] if only_unread or unit.fell_at else [Finding("no_age", stay.start)]
        telling = history.series.values() if stay.in_service else _measured(history, unit)
        first = min((series.first_time for series in telling), default=LATEST)
        if not (stay.failed or stay.repairs or first <= end):
            return []
        return [
            Finding(
                "no_installation" if unit.lacks == "installation" else "no_age", min(first, end)
            )
        ]


def _measured(history: History, unit: Unit) -> list[Series]:
    settings = unit.settings
    return [
        series
        for name, series in history.series.items()
        if not (name == METER or settings.is_meter(name) or settings.is_static(name))
    ]
