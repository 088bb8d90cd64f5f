"""An axis: its range, its ticks, and where a value falls along it."""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal

import numpy as np

from app.core.arrays import Floats
from app.core.time import DAY, SECOND, from_microseconds, local_zone

Tick = tuple[float, str]

_TICKS = 5
_DAY = DAY // SECOND
_CLOCK_STEPS = (1, 5, 15, 60, 300, 900, 1800, 3600, 10_800, 21_600, 43_200)
_DAY_STEPS = (_DAY, 2 * _DAY, 7 * _DAY, 14 * _DAY)
_MONTH_STEPS = (1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 6000)
_CHANCES = (1e-9, 1e-7, 1e-5, 1e-4, 0.001, 0.01, 0.03, 0.1, 0.2, 0.5, 0.9, 0.999)
_FARTHEST = 1e300  # Beyond this a range's width would overflow.


@dataclass(frozen=True)
class Axis:
    """What a chart asks of one of its axes."""

    label: str
    """With its unit."""
    low: float | None = None
    high: float | None = None
    """Without these the range is that of the marks. What lies outside it is clipped."""
    form: Literal["number", "count", "percent", "log", "time", "weibull"] = "number"
    """A `time` is in seconds since 1970, and its ticks follow the plant's clock. A `weibull` is a
    chance of failure between `low` and `high`, on the scale that makes a Weibull straight."""


@dataclass(frozen=True)
class AxisScale:
    """An axis as it is drawn: its range, and each tick's value and label."""

    low: float
    high: float
    ticks: list[Tick]
    log: bool = False
    weibull: bool = False

    def share(self, values: Floats) -> Floats:
        """Where each value lies: 0 at the low end and 1 at the high.

        NaN stays NaN, and a value far outside is brought nearer.
        """
        with np.errstate(all="ignore"):
            if self.weibull:
                low, high = (math.log(-math.log1p(-end)) for end in (self.low, self.high))
                return np.clip((np.log(-np.log1p(-values)) - low) / (high - low), -100, 100)
            if self.log:
                low, high = math.log(self.low), math.log(self.high)
                return np.clip((np.log(values) - low) / (high - low), -100, 100)
            return np.clip((values - self.low) / (self.high - self.low), -100, 100)


def scale_of(axis: Axis, values: Floats, *, padded: bool) -> AxisScale:
    """Fit an axis to `values`. If `padded`, leave some room at each end that is not fixed."""
    log = axis.form == "log"
    usable = values[np.abs(values) < _FARTHEST]
    if log:
        usable = usable[usable > 1 / _FARTHEST]
    least, most = (float(usable.min()), float(usable.max())) if len(usable) else (1.0, 1.0)
    low = least if axis.low is None else axis.low
    high = max(low, most if axis.high is None else axis.high)
    if log:
        return _log_scale(low, high)
    if axis.form == "weibull":
        ticks = [(each, f"{100 * each:.10g}%") for each in _CHANCES if low <= each <= high]
        return AxisScale(low, high, ticks, weibull=True)
    if axis.form == "time":
        low, high = (low - 1800, high + 1800) if high - low < 5 else (low, high)
        return AxisScale(low, high, _time_ticks(low, high))
    if high - low <= max(1e-8 * abs(high), 1 / _FARTHEST):
        room = abs(high) / 10 if abs(high) > 1e-200 else 1.0
        if axis.low is None and low != 0:
            low -= room
        high += room
    if padded:
        room = (high - low) * 0.06
        if axis.low is None:
            low = max(0.0, low - room) if low >= 0 else low - room
        if axis.high is None:
            high += room
    return AxisScale(low, high, _number_ticks(low, high, axis.form))


def _number_ticks(low: float, high: float, form: str) -> list[Tick]:
    rough = (high - low) / (_TICKS + 1)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(factor * power for factor in (1, 2, 5, 10, 20) if factor * power >= rough)
    if form == "count":
        step = max(step, 1)
    slack = 1e-9 * rough
    numbers = range(math.ceil((low - slack) / step), math.floor((high + slack) / step) + 1)
    if form == "percent":
        return [(n * step, f"{100 * n * step:.10g}%") for n in numbers]
    largest = max(abs(low), abs(high))
    return [(n * step, _tick_words(n * step, largest)) for n in numbers]


def _tick_words(value: float, largest: float) -> str:
    if value == 0:
        return "0"
    if not 1e-4 <= largest < 1e12:
        digits, power = f"{value:.9e}".split("e")
        return f"{float(digits):.10g}e{int(power)}"
    for size, suffix in ((1e9, "G"), (1e6, "M")):
        if largest >= size:
            return f"{value / size:.10g}{suffix}"
    return np.format_float_positional(value, 14, trim="-") if largest < 1 else f"{value:,.10g}"


def _log_scale(low: float, high: float) -> AxisScale:
    first, last = math.floor(math.log10(low)), math.ceil(math.log10(high))
    last = max(last, first + 1)
    factors = (1, 2, 5) if last - first <= 2 else (1,)
    powers = range(first, last + 1, math.ceil((last - first) / _TICKS))
    values = [factor * 10.0**power for power in powers for factor in factors]
    ticks = [(value, _tick_words(value, value)) for value in values if value <= 10.0**last]
    return AxisScale(10.0**first, 10.0**last, ticks, log=True)


def _time_ticks(low: float, high: float) -> list[Tick]:
    rough = (high - low) / _TICKS
    for step in (*_CLOCK_STEPS, *_DAY_STEPS):
        if step >= rough:
            return _clock_ticks(low, high, step)
    months = next((each for each in _MONTH_STEPS if each * 30.5 * _DAY >= rough), _MONTH_STEPS[-1])
    return _month_ticks(low, high, months)


def _clock_ticks(low: float, high: float, step: int) -> list[Tick]:
    """A tick wherever the local clock shows a multiple of `step` seconds."""
    ticks: list[Tick] = []
    for offset in {_offset(low), _offset(high)}:  # Two, if the clocks change in between.
        first = math.ceil((low + offset) / step) * step - offset
        for seconds in range(first, math.floor(high) + 1, step):
            if _offset(seconds) != offset:
                continue
            if (seconds + offset) % _DAY == 0:
                words = "%d %b"
            else:
                words = "%H:%M" if step >= 60 else "%H:%M:%S"
            ticks.append((seconds, f"{_local_time(seconds):{words}}"))
    return sorted(ticks)


def _month_ticks(low: float, high: float, months: int) -> list[Tick]:
    """A tick at the local start of every so many months."""
    start, end = (12 * at.year + at.month - 1 for at in (_local_time(low), _local_time(high)))
    counts = range(math.ceil(start / months) * months, end + 1, months)
    firsts = [datetime(count // 12, count % 12 + 1, 1, tzinfo=local_zone()) for count in counts]
    words = "%Y" if months >= 12 else "%b %Y"
    return [(at.timestamp(), f"{at:{words}}") for at in firsts if at.timestamp() >= low]


def _local_time(seconds: float) -> datetime:
    return from_microseconds(round(seconds * SECOND)).astimezone(local_zone())


def _offset(seconds: float) -> int:
    """How many seconds the local clock is ahead of UTC at that time."""
    return int((_local_time(seconds).utcoffset() or timedelta()).total_seconds())
