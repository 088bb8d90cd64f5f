"""Six more simulated plants, written after `select` was tuned and never used to tune it.

The best known rule of each is a limit on a statistic written with the mechanism in view, and an age
limit, both searched on the very units that judge `select`.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from app.core.arrays import Floats
from benchmarks.simulated_plants import (
    AGES,
    Drawn,
    Plant,
    cost_rate,
    crossing,
    defect,
    first_age,
    future,
    numbered,
)


def clogging(rng: Generator, units: int) -> Drawn:
    """A filter's pressure drop is its resistance times the square of a flow that swings widely."""
    resistance = 1 + (AGES / rng.lognormal(np.log(450), 0.35, (units, 1))) ** 2
    flow = rng.lognormal(np.log(40), 0.25, resistance.shape)
    drop = resistance * flow**2 / 1600 * rng.lognormal(0, 0.04, flow.shape)
    return np.dstack([drop, flow]), crossing(resistance, 4)


def crack(rng: Generator, units: int) -> Drawn:
    """A crack grows ever faster, and reads 0 until it is long enough to be seen."""
    fails = rng.lognormal(np.log(750), 0.4, units).clip(100, 2900)
    length = 1 / (1.05 - np.minimum(AGES / fails[:, None], 1)) * rng.lognormal(0, 0.1, (units, 100))
    return np.where(length > 2.5, length, 0)[..., None], fails


def healing(rng: Generator, units: int) -> Drawn:
    """A spall raises the vibration, is rolled smooth again, and then ends the bearing."""
    onset, delay = 600 * rng.weibull(1.5, units), rng.lognormal(np.log(300), 0.2, units)
    level = np.interp((AGES - onset[:, None]) / delay[:, None], [0, 0.25, 0.55, 1], [2, 5, 3, 9])
    return (level * rng.lognormal(0, 0.1, level.shape))[..., None], onset + delay


def bursts(rng: Generator, units: int) -> Drawn:
    """A defect raises one signal, and so do harmless bursts that a second signal shows."""
    growth, fails = defect(rng, units)
    burst = (rng.random(growth.shape) < 0.06) * rng.uniform(2, 5, growth.shape)
    noise = 0.3 * rng.normal(size=(2, *growth.shape))
    return np.dstack([5 + 6 * growth + burst + noise[0], 10 + burst + noise[1]]), fails


def drifting_gauge(rng: Generator, units: int) -> Drawn:
    """A defect lowers an efficiency, whose gauge drifts at each unit's own rate."""
    growth, fails = defect(rng, units)
    drift = rng.normal(0, 0.004, (units, 1)) * AGES
    return (85 - 10 * growth + drift + 0.5 * rng.normal(size=growth.shape))[..., None], fails


def fatigue(rng: Generator, units: int) -> Drawn:
    """Lognormal lives, and two signals that climb with age and say no more than it does."""
    climb = AGES[:, None] / 300 + rng.normal(size=(units, len(AGES), 2))
    return 20 + climb, rng.lognormal(np.log(650), 0.35, units).clip(1, 2900)


_STATISTICS: list[tuple[Callable[[Generator, int], Drawn], int, Callable[[Floats], Floats]]] = [
    (clogging, 2, lambda read: read[..., 0] / read[..., 1] ** 2),
    (crack, 1, lambda read: read[..., 0]),
    (healing, 1, lambda read: read[..., 0]),
    (bursts, 2, lambda read: read[..., 0] - read[..., 1]),
    (drifting_gauge, 1, lambda read: np.roll(read[..., 0], 3, 1) - read[..., 0]),
    (fatigue, 2, lambda read: 0 * read[..., 0]),
]


def unseen_plants(units: int) -> list[Plant]:
    """The plants, each with its best known cost on so many new units."""
    found = []
    for draw, signals, statistic in _STATISTICS:
        plant = Plant(numbered(signals), draw, 0.0)
        lives = future(plant, 0, units)
        values = statistic(lives.readings)
        limits = np.nanquantile(values, np.linspace(0.5, 0.995, 80))
        dues = [first_age((values > limit) & (AGES > 0)) for limit in limits]
        ages = [*range(150, 1500, 15), np.inf]
        best = min(cost_rate(plant, lives, np.minimum(due, age)) for due in dues for age in ages)
        found.append(replace(plant, best_known=best))
    return found
