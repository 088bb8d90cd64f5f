"""The lives of a type's units, from its stored records."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
from sqlalchemy import Connection

from app.core.arrays import Floats, Integers
from app.core.time import DAY, EARLIEST, LATEST, to_microseconds
from app.decisions.deciding import carries_ages, meter_around
from app.decisions.walk import side_by_side
from app.history import settings as ageing
from app.history.settings import AgeSource, TypeSettings, by_meter, calendar_length
from app.history.units import FAILURES, Timeline, Track, Unit, meter_track, timeline
from app.store import assets, events, readings
from app.store.readings import METER, NO_POINTS, Points, Series, Span
from app.store.rows import Row

# Where running totals are kept, a meter goes back only when it is changed or rolls over.
_MOST_RESTARTS_OF_A_TOTAL = 0.1


@dataclass(frozen=True)
class Life:
    """The part of a unit's stay in which its age is known."""

    unit: Unit
    end: int
    entry_age: float
    end_age: float
    failed: bool
    repairs: list[float]
    track: Track | None
    length: float

    def ages_at(self, times: Integers) -> Floats:
        if self.track:
            return self.track.at(times)
        return (times - (self.unit.start or 0)) / self.length

    def readings(self, series: Sequence[Points], static: Sequence[bool]) -> tuple[Floats, Floats]:
        """Its readings' ages, and `values[reading, signal]` with NaN for no value."""
        begins = int(self.track.times[0]) if self.track else self.unit.start or 0
        after, columns = max(self.unit.after, begins - 1), []
        for points, lasts in zip(series, static, strict=True):
            first, last = points["time"].searchsorted([after, self.end], "right")
            own = points[first - bool(lasts and first) : last]
            columns.append((np.where(own["time"] > after, own["time"], begins - 1), own["value"]))
        times, values = side_by_side(columns)
        return self.ages_at(np.maximum(times, begins)), values


@dataclass
class History:
    """One asset's past."""

    asset: Row
    series: dict[str, Series]
    timeline: Timeline
    metered: bool
    lives: list[Life] = field(default_factory=list)
    doubts: list[tuple[str, int]] = field(default_factory=list)


class TypeRecords:
    """The records of one type, over the span in which its failures were being logged."""

    def __init__(
        self,
        connection: Connection,
        name: str,
        settings: TypeSettings,
        observed_from: datetime | None = None,
        observed_until: datetime | None = None,
    ) -> None:
        self._connection, self.settings = connection, settings
        self.assets = assets.listed(connection, asset_type=name)
        serials = [asset.serial for asset in self.assets]
        self._events = events.of_assets(connection, serials)
        self._series = readings.series_of(connection, serials)
        times = self._bounding_times(ageing.now(connection))
        self.first_record = min(times, default=LATEST)
        self.since = to_microseconds(observed_from) if observed_from else self.first_record
        self.until = (
            to_microseconds(observed_until) if observed_until else max(times, default=EARLIEST)
        )
        self.failure_times = sorted(
            event.time
            for own in self._events.values()
            for event in own
            if event.type in FAILURES and self.since <= event.time <= self.until
        )
        self.source: AgeSource = settings.age_source
        if self.source == "auto" and self._meters_restart():
            self.source = "meter"

    def _bounding_times(self, now: int) -> list[int]:
        """Among them are the first and last record. One dated in the future is not yet made."""
        series = [each for own in self._series.values() for each in own.values()]
        times = [event.time for own in self._events.values() for event in own]
        times += [time for each in series for time in (each.first_time, each.last_time)]
        ahead = [Span(each.serial, last=now) for each in series if each.last_time > now]
        for last in readings.read(self._connection, ahead, 1, latest=True):
            times += last["time"].tolist()
        return [time for time in times if time <= now]

    def _timeline(self, asset: Row) -> Timeline:
        return timeline(
            [e for e in self._events[asset.serial] if e.time <= self.until], self.settings
        )

    def _metered(self, asset: Row) -> bool:
        ages = carries_ages(self._events[asset.serial], self._series[asset.serial])
        return by_meter(self.settings, ages)

    def points(self, asset: Row, signals: Sequence[str]) -> list[Points]:
        series = self._series[asset.serial]
        spans = [Span(series[name].serial, last=self.until) for name in signals if name in series]
        found = iter(readings.read(self._connection, spans))
        return [next(found) if name in series else NO_POINTS for name in signals]

    def has_signal(self, name: str) -> bool:
        return any(name in own for own in self._series.values())

    def _meters_restart(self) -> bool:
        """Whether the type's meters count each unit's own age. One asset may not show it."""
        restarts = []
        for asset in filter(self._metered, self.assets):
            renewed = [unit for unit in self._timeline(asset).units[1:] if unit.start_meter is None]
            meter = NO_POINTS
            if renewed and (series := self._series[asset.serial].get(METER)):
                meter = meter_around(self._connection, series, renewed, self.until)
            tracks = (meter_track(unit, meter, "auto") for unit in renewed)
            restarts += [each.restarted for each in tracks if each and each.restarted is not None]
        return sum(restarts) > _MOST_RESTARTS_OF_A_TOTAL * len(restarts)

    def histories(self) -> Iterator[History]:
        length = calendar_length(self.settings.age_unit) or DAY
        for asset in self.assets:
            line, metered = self._timeline(asset), self._metered(asset)
            history = History(asset, self._series[asset.serial], line, metered)
            [meter] = self.points(asset, [METER]) if metered else [NO_POINTS]
            for unit in line.units:
                if min(unit.end, self.until) > max(self.since, unit.after):
                    self._add_life(history, unit, meter, length)
            yield history

    def _add_life(self, history: History, unit: Unit, meter: Points, length: float) -> None:
        end, failed, track = min(unit.end, self.until), unit.failed, None
        if history.metered:
            # What is inferred of the type does not hold for a unit with a value at installation.
            source = self.source if unit.start_meter is None else self.settings.age_source
            track = meter_track(unit, meter, source)
        if track is None and (history.metered or unit.start is None):
            first = min((each.first_time for each in history.series.values()), default=LATEST)
            if failed or unit.repairs or (unit.start is None and first <= end):
                doubt = "no_age" if history.metered else "no_installation"
                history.doubts.append((doubt, unit.start or min(first, end)))
            return
        if track:
            last = int(track.times[-1])
            if track.fell_at is not None:
                history.doubts.append(("meter_fell", track.fell_at))
                end, failed = last, False
            elif failed and last < end:
                history.doubts.append(("failure_without_age", end))
            if unit.start is None:
                history.doubts.append(("entered_late", int(track.times[0])))
            if track.base and unit.start_meter is None and self.source == "auto":
                history.doubts.append(("running_total", int(track.times[0])))
        repairs = [event.time for event in unit.repairs if self.since < event.time <= end]
        entry = min(max(self.since, unit.start or EARLIEST), end)
        life = Life(unit, end, 0.0, 0.0, failed, [], track, length)
        entry_age, end_age, *ages = life.ages_at(np.array([entry, end, *repairs])).tolist()
        if end_age > entry_age or failed or ages:
            history.lives.append(Life(unit, end, entry_age, end_age, failed, ages, track, length))

    def failures_begin_late(self) -> bool:
        """Whether so long passes before the first failure that they may not have been logged."""
        if not self.failure_times:
            return False
        silent, rest = self.failure_times[0] - self.since, self.until - self.failure_times[0]
        return silent > max(rest / 3, 5 * rest / len(self.failure_times))
