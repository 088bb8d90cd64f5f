"""A sample plant, simulated from a seed. None of its records is real.

Each pump's history is simulated until it is in the need that was chosen for it, and is then moved
in time to end today. So the same plant comes out on any day.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from random import Random
from typing import Any

from app.files.export import csv_chunks

SEED = 7
INTERVAL = 14
"""The days between rounds."""
FAILURE_LEVEL = 11.0
"""The vibration, in mm/s, at which a dosing pump has failed."""

FIT: dict[str, Any] = {
    "asset_type": "pump",
    "signals": ["vibration", "temperature"],
    "interval": INTERVAL,
    "states": 10,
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

_DAYS_ON_RECORD = 1800
_SINCE_LAST_ROUND = 8
"""Days. It is over half an interval, so a reading that is posted today is an inspection."""


@dataclass(frozen=True)
class _Position:
    tag: str
    asset_type: str
    vibration: tuple[float, float] = (0.0, 2.8)
    """The range in which its last reading lies."""
    silent_days: int = 0


_POSITIONS = (
    *(_Position(f"P-{number}", "pump") for number in range(101, 119)),
    _Position("P-119", "pump", silent_days=40),
    _Position("P-120", "pump", (3.6, 3.9)),
    _Position("P-121", "pump", (3.0, 3.4)),
    _Position("P-122", "pump", (4.2, 4.5)),
    _Position("P-123", "pump", (4.9, 5.3)),
    _Position("P-124", "pump", (5.3, 6.2)),
    *(_Position(f"D-{number}", "dosing pump", (0.0, 4.0)) for number in range(201, 205)),
    _Position("D-205", "dosing pump", (8.2, 8.8)),
    _Position("D-206", "dosing pump", (FAILURE_LEVEL, math.inf)),
)
TAGS = tuple(position.tag for position in _POSITIONS)
TYPES = tuple(dict.fromkeys(position.asset_type for position in _POSITIONS))

_Round = tuple[float, float]
_Life = tuple[list[_Round], int, bool]
"""The vibration and temperature at each round from age 0, the last day, and whether it failed."""


def _wear(random: Random) -> Iterator[_Round]:
    level, drift = random.gauss(0, 0.12), max(random.gauss(0.0065, 0.0012), 0.003)
    while True:
        vibration = 1 + math.exp(level)
        yield round(vibration, 2), round(random.gauss(58 + 1.2 * vibration, 2.5), 1)
        level += random.gauss(drift * INTERVAL, 0.05)


def _pump_life(random: Random) -> _Life:
    """A Weibull hazard that vibration multiplies. Some units are pulled at a shutdown."""
    endurance, pulled, rounds = random.expovariate(1), random.randint(200, 900), []
    for number, seen in enumerate(_wear(random)):
        rounds.append(seen)
        risk = math.exp(1.1 * (seen[0] - 6.5))
        for day in range(number * INTERVAL + 1, (number + 1) * INTERVAL + 1):
            endurance -= risk * ((day / 150) ** 1.7 - ((day - 1) / 150) ** 1.7)
            if endurance <= 0 or day == pulled:
                return rounds, day, endurance <= 0
    raise AssertionError("wear never ends")


def _dosing_pump_life(random: Random) -> _Life:
    wear = _wear(random)
    rounds = [next(wear)]
    while rounds[-1][0] < FAILURE_LEVEL:
        rounds.append(next(wear))
    return rounds, (len(rounds) - 1) * INTERVAL + _SINCE_LAST_ROUND + 2, True


_LIVES: dict[str, Callable[[Random], _Life]] = {
    "pump": _pump_life,
    "dosing pump": _dosing_pump_life,
}


def _history(position: _Position) -> tuple[list[tuple[int, str]], list[tuple[int, _Round]], int]:
    """Its events and readings by day, and the day that is today."""
    random, (low, high) = Random(f"{SEED} {position.tag}"), position.vibration
    events, readings, start = [(0, "installed")], [], 0
    since = _SINCE_LAST_ROUND + position.silent_days
    while True:
        rounds, end, failed = _LIVES[position.asset_type](random)
        for number, seen in enumerate(rounds):
            age = number * INTERVAL
            readings.append((start + (age or 1), seen))  # A new unit is read the day after.
            long_enough = start + age >= _DAYS_ON_RECORD and age > 0
            if long_enough and low <= seen[0] < high and age + since < end:
                return events, readings, start + age + since
        start += end
        events.append((start, "failed_replaced" if failed else "replaced"))


def files(today: date | None = None) -> dict[str, str]:
    """The plant's two CSV files by name, `events.csv` first."""
    midnight = datetime.combine(today or datetime.now(UTC).date(), time(), UTC)
    event_rows: list[tuple[object, ...]] = []
    reading_rows: list[tuple[object, ...]] = []
    for position in _POSITIONS:
        events, readings, now = _history(position)
        owner, first = (position.tag, position.asset_type), midnight - timedelta(now)
        event_rows += [(*owner, first + timedelta(day), what) for day, what in events]
        reading_rows += [(*owner, first + timedelta(day), *seen) for day, seen in readings]
    headers = "asset", "asset_type", "time"
    return {
        "events.csv": "".join(csv_chunks((*headers, "type"), event_rows)),
        "readings.csv": "".join(csv_chunks((*headers, "vibration", "temperature"), reading_rows)),
    }
