"""A sample plant, simulated from a seed. None of its records is real.

Each pump's history is simulated until its vibration is in the range chosen for it, and is then
moved in time to end today. So the same plant comes out on any day.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from itertools import cycle
from random import Random
from typing import Any, NamedTuple

from app.files.export import csv_chunks

SEED = 7
INTERVAL = 14
"""The days between rounds."""
FAILURE_LEVEL = 11.0
"""The vibration, in mm/s, at which a dosing pump has failed."""
LEAD_TIME = 42
"""The days that a spare takes to come."""

FIT: dict[str, Any] = {
    "asset_type": "pump",
    "costs": {"replacement": 2500, "failure": 16000},
}
THRESHOLD: dict[str, Any] = {
    "asset_type": "dosing pump",
    "signal": "vibration",
    "failure_level": FAILURE_LEVEL,
    "offset": 1,
    "interval": INTERVAL,
    "horizon": 130 * INTERVAL,
    "costs": {"replacement": 900, "failure": 6000},
}

FORECAST: dict[str, Any] = {
    "whole_plant": True,
    "horizon": 365.25,
    "period": 365.25 / 12,
    "spares": {"lead_time": LEAD_TIME, "service_level": 0.95},
}
WORK_PLAN: dict[str, Any] = {
    "whole_plant": True,
    "period": 7,
    "periods": 13,
    "capacity": 20,
    "hours": {"pump": 6, "dosing pump": 3},
    "set_up": 800,
    "stops": [{"group": "Line 4", "period": 2}],
}
_MACHINES = {
    "North works": ("Line 1", "Line 2", "Line 3", "Line 4"),
    "South works": ("Cooling tower", "Boiler feed"),
}

_DAYS_ON_RECORD = 1800
_SINCE_LAST_ROUND = 8
"""Days. It is over half an interval, so a reading that is posted today is an inspection."""


@dataclass(frozen=True)
class _SampleAsset:
    tag: str
    asset_type: str
    vibration: tuple[float, float] = (0.0, 2.8)
    """The range in which its last reading lies."""
    silent_days: int = 0


_ASSETS = (
    *(_SampleAsset(f"P-{number}", "pump") for number in range(101, 119)),
    _SampleAsset("P-119", "pump", silent_days=40),
    _SampleAsset("P-120", "pump", (3.6, 3.9)),
    _SampleAsset("P-121", "pump", (3.0, 3.4)),
    _SampleAsset("P-122", "pump", (4.2, 4.5)),
    _SampleAsset("P-123", "pump", (4.9, 5.3)),
    _SampleAsset("P-124", "pump", (5.3, 6.2)),
    *(_SampleAsset(f"D-{number}", "dosing pump", (0.0, 4.0)) for number in range(201, 205)),
    _SampleAsset("D-205", "dosing pump", (8.2, 8.8)),
    _SampleAsset("D-206", "dosing pump", (FAILURE_LEVEL, math.inf)),
)
TAGS = tuple(asset.tag for asset in _ASSETS)
TYPES = tuple(dict.fromkeys(asset.asset_type for asset in _ASSETS))


def register() -> list[dict[str, str]]:
    """Each asset's site and machine. A machine has four pumps and a dosing pump."""
    machines = [(site, name) for site, names in _MACHINES.items() for name in names]
    return [
        {"asset": tag, "site": site, "parent": name}
        for tag, (site, name) in zip(TAGS, cycle(machines), strict=False)
    ]


class _SampleReading(NamedTuple):
    vibration: float
    temperature: float


class _SampleLife(NamedTuple):
    rounds: list[_SampleReading]
    """The reading at each round, from age 0."""
    last_day: int
    failed: bool


def _wear(random: Random) -> Iterator[_SampleReading]:
    level, drift = random.gauss(0, 0.12), max(random.gauss(0.0065, 0.0012), 0.003)
    while True:
        vibration = 1 + math.exp(level)
        yield _SampleReading(round(vibration, 2), round(random.gauss(58 + 1.2 * vibration, 2.5), 1))
        level += random.gauss(drift * INTERVAL, 0.05)


def _pump_life(random: Random) -> _SampleLife:
    """A Weibull hazard that vibration multiplies. Some units are pulled at a shutdown."""
    hazard_left = random.expovariate(1)  # The unit fails once it has accrued this much.
    shutdown_day = random.randint(200, 900)
    rounds = []
    for number, reading in enumerate(_wear(random)):
        rounds.append(reading)
        risk = math.exp(1.1 * (reading.vibration - 6.5))
        for day in range(number * INTERVAL + 1, (number + 1) * INTERVAL + 1):
            hazard_left -= risk * ((day / 150) ** 1.7 - ((day - 1) / 150) ** 1.7)
            if hazard_left <= 0 or day == shutdown_day:
                return _SampleLife(rounds, day, failed=hazard_left <= 0)
    raise AssertionError("wear never ends")


def _dosing_pump_life(random: Random) -> _SampleLife:
    wear = _wear(random)
    rounds = [next(wear)]
    while rounds[-1].vibration < FAILURE_LEVEL:
        rounds.append(next(wear))
    return _SampleLife(rounds, (len(rounds) - 1) * INTERVAL + _SINCE_LAST_ROUND + 2, failed=True)


_LIVES: dict[str, Callable[[Random], _SampleLife]] = {
    "pump": _pump_life,
    "dosing pump": _dosing_pump_life,
}


def _history(
    asset: _SampleAsset,
) -> tuple[list[tuple[int, str]], list[tuple[int, _SampleReading]], int]:
    """Its events and readings by day, and the day that is today."""
    random = Random(f"{SEED} {asset.tag}")
    low, high = asset.vibration
    events, readings, start = [(0, "installed")], [], 0
    since = _SINCE_LAST_ROUND + asset.silent_days
    while True:
        rounds, end, failed = _LIVES[asset.asset_type](random)
        for number, reading in enumerate(rounds):
            age = number * INTERVAL
            readings.append((start + (age or 1), reading))  # A new unit is read the day after.
            long_enough = start + age >= _DAYS_ON_RECORD and age > 0
            if long_enough and low <= reading.vibration < high and age + since < end:
                return events, readings, start + age + since
        start += end
        events.append((start, "failed_replaced" if failed else "replaced"))


def files(today: date | None = None) -> dict[str, str]:
    """The plant's two CSV files by name, `events.csv` first."""
    midnight = datetime.combine(today or datetime.now(UTC).date(), time(), UTC)
    event_rows: list[tuple[object, ...]] = []
    reading_rows: list[tuple[object, ...]] = []
    for asset in _ASSETS:
        events, readings, now = _history(asset)
        owner, first = (asset.tag, asset.asset_type), midnight - timedelta(now)
        event_rows += [(*owner, first + timedelta(day), what) for day, what in events]
        reading_rows += [(*owner, first + timedelta(day), *reading) for day, reading in readings]
    headers = "asset", "asset_type", "time"
    return {
        "events.csv": "".join(csv_chunks((*headers, "type"), event_rows)),
        "readings.csv": "".join(csv_chunks((*headers, "vibration", "temperature"), reading_rows)),
    }
