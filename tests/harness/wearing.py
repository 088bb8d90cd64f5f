"""A simulated plant whose truth is known: pumps that wear, are read every ten days, and fail."""

import math
from dataclasses import dataclass, field

import numpy as np

from tests.harness.plant import event, reading

INTERVAL = 10
FIT = {
    "asset_type": "pump",
    "signals": ["vibration"],
    "interval": INTERVAL,
    "costs": {"replacement": 1, "failure": 5},
}
_MOST_INSPECTIONS = 300


@dataclass
class Unit:
    start: float
    wear: np.ndarray
    """The true vibration from each inspection on, the first being at age 0."""
    values: np.ndarray
    """As they are read."""
    order_age: float | None = None


@dataclass
class Records:
    events: list = field(default_factory=list)
    readings: list = field(default_factory=list)

    @property
    def failures(self):
        return [each for each in self.events if each["type"] == "failed_replaced"]

    def post(self, plant):
        plant.events(*self.events)
        plant.readings(*self.readings)


class Wearing:
    """The hazard is `factor * Weibull(shape, scale) * exp(weight * (vibration - 3))`."""

    def __init__(self, seed, assets=40, first_day=0, shape=2.0, scale=400.0, weight=0.8):
        self.random = np.random.default_rng(seed)
        self.shape, self.scale, self.weight = shape, scale, weight
        self.factor, self.offset, self.day = 1.0, 0.0, first_day
        self.order_age = lambda ages, values: math.inf
        """The age at which the plant takes out a unit that is read so at those ages."""
        self.units = {
            f"P-{n}": self.new_unit(first_day + self.random.uniform()) for n in range(assets)
        }
        self._records = Records([event(u.start, "installed", tag) for tag, u in self.units.items()])

    def new_unit(self, start):
        steps = self.random.normal(0.02, 0.05, _MOST_INSPECTIONS)
        wear = np.minimum(2 * np.exp(np.cumsum(steps)), 15)
        noise = np.exp(self.random.normal(0, 0.04, len(wear)))
        return Unit(start, wear, np.round(wear * noise, 2))

    def follow(self, order_age):
        self.order_age = order_age
        for unit in self.units.values():
            unit.order_age = None

    def run(self, failures=math.inf, days=math.inf, step=INTERVAL):
        """The records of the time until there have been that many failures, or days."""
        records, end, failed = self._records, self.day + days, 0
        while failed < failures and self.day < end:
            for tag in self.units:
                failed += self._run_asset(tag, self.day, self.day + step, records)
            self.day += step
        self._records = Records()
        return records

    def _run_asset(self, tag, time, end, records):
        failed = 0
        while time < end:
            unit = self.units[tag]
            if unit.order_age is None:
                ages = INTERVAL * np.arange(1.0, _MOST_INSPECTIONS)
                unit.order_age = self.order_age(ages, unit.values[1:])
            age = max(time - unit.start, 0.0)
            slot = int(age / INTERVAL + 1e-9)
            inspection, ordered = (slot + 1) * INTERVAL, max(unit.order_age, age) + 0.01
            risk = self.factor * math.exp(self.weight * (unit.wear[slot] - 3))
            accrued = (age / self.scale) ** self.shape + self.random.exponential() / risk
            failure = self.scale * accrued ** (1 / self.shape)
            reached = min(inspection, ordered, failure, end - unit.start)
            if reached == end - unit.start:
                break
            time = unit.start + reached
            if reached == inspection:
                value = float(unit.values[slot + 1]) + self.offset
                records.readings.append(reading(time, value, tag))
            else:
                failed += reached == failure
                what = "failed_replaced" if reached == failure else "replaced"
                records.events.append(event(time, what, tag))
                self.units[tag] = self.new_unit(time)
        return failed
