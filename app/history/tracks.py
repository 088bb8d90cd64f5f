"""A unit's age at every time. Fits, decisions and data quality all take it from here."""

from dataclasses import dataclass

import numpy as np

from app.core.arrays import Floats, Integers
from app.core.time import DAY, LATEST
from app.history.meters import MeterPoints
from app.history.outlines import StoredMeter


@dataclass(frozen=True, slots=True)
class CalendarTrack:
    """An age that is the time since `begins`."""

    begins: int
    length: float
    """The microseconds in a unit of age."""

    ends = LATEST
    first_age = 0.0

    @property
    def use_rate(self) -> float:
        """The age gained in a day."""
        return DAY / self.length

    def at(self, times: Integers) -> Floats:
        """The age at each time."""
        return (times - self.begins) / self.length

    def known_at(self, time: int) -> float:
        """The age at one time."""
        return (time - self.begins) / self.length

    def reaches(self, ages: Floats) -> Integers:
        """The first time at which the unit is of each age."""
        return self.begins + np.ceil(np.clip(ages * self.length, 0, LATEST / 2)).astype(np.int64)

    def shown(self, age: float) -> int:
        """When the unit is of this age."""
        return self.begins + round(min(age * self.length, LATEST / 2))


class MeterTrack:
    """An age that grows evenly between a meter's values, and stands still after the last.

    It may read from the database, so it serves only while the connection that made it is open.
    """

    def __init__(
        self, points: MeterPoints, fell_at: int | None, stored: StoredMeter | None
    ) -> None:
        self._take(points)
        self._stored = stored if points["hides"].any() else None
        self.fell_at = fell_at
        self.begins, self.read_at = int(self._times[0]), int(self._times[-1])
        self.first_age, self.last_age = float(self._ages[0]), float(self._ages[-1])
        self.ends = LATEST if fell_at is None else fell_at - 1
        """After this the age is unknown."""

    def _take(self, points: MeterPoints) -> None:
        self._points, self._times = points, np.ascontiguousarray(points["time"])
        self._ages = points["value"] + points["shift"]

    @property
    def use_rate(self) -> float | None:
        """The mean age gained in a day. None if the meter has not moved."""
        if self.last_age <= self.first_age:
            return None
        return (self.last_age - self.first_age) * DAY / (self.read_at - self.begins)

    def at(self, times: Integers) -> Floats:
        """The age at each time from `begins` to `ends`."""
        self._fill_at_times(times)
        return np.asarray(np.interp(times - self.begins, self._times - self.begins, self._ages))

    def known_at(self, time: int) -> float:
        """The age as it had last been read by this time or, before any, as it was first read."""
        if time >= self.read_at:
            return self.last_age
        self._fill_at_times(np.array([time]))
        return float(self._ages[max(int(self._times.searchsorted(time, "right")) - 1, 0)])

    def reaches(self, ages: Floats) -> Integers:
        """The first time at which the unit is of each age, or `LATEST` if it is not yet."""
        self._fill_at_ages(ages)
        following = self._ages.searchsorted(ages)
        times = np.where(following == 0, self.begins, LATEST)
        between = (following > 0) & (following < len(self._ages))
        high = following[between]
        low = high - 1
        share = (ages[between] - self._ages[low]) / (self._ages[high] - self._ages[low])
        waits = np.ceil(share * (self._times[high] - self._times[low])).astype(np.int64)
        times[between] = self._times[low] + waits
        return times

    def shown(self, age: float) -> int:
        """When the meter first showed this age, or else was last read."""
        wanted = np.array([min(age * (1 - 1e-9), self.last_age)])
        self._fill_at_ages(wanted)
        return int(self._times[self._ages.searchsorted(wanted)[0]])

    def _fill_at_times(self, times: Integers) -> None:
        if self._stored:
            self._take(self._stored.at_times(self._points, times))

    def _fill_at_ages(self, ages: Floats) -> None:
        if self._stored:
            self._take(
                self._stored.at_levels(self._points, self._ages.searchsorted(ages) - 1, ages)
            )


Track = CalendarTrack | MeterTrack
