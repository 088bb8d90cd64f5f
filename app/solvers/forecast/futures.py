"""Simulated futures of a plant: the tables that the kernels take, and their tallies."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from app.core.arrays import Floats
from app.core.progress import Progress
from app.solvers.forecast import kernels
from app.solvers.forecast.definition import WINDOWS_A_LEAD_TIME, ForecastDefinition
from app.solvers.forecast.doubt import HazardDoubt, even_draws
from app.solvers.forecast.kernels import FAILURE, PLANNED, Clock
from app.solvers.forecast.results import SparesToHold
from app.solvers.plant.chain import ChainWear
from app.solvers.plant.definition import SAME_TIME, PlantUnit
from app.solvers.plant.drift import DriftWear

Random = np.random.Generator
Simulate = Callable[[Floats, Random, np.ndarray, np.ndarray], None]
"""Adds futures to the counts by period and by quarter, under the model at one of `even_draws`."""

_MODELS_DRAWN = 250
_NODES = 1024
_MOST_GAIN = 1e12  # Between two nodes. More would leave the later nodes no digits.


class Futures(NamedTuple):
    """What the futures came to."""

    values: Floats
    """`[future, what, period]`: the planned replacements, the failures and the cost."""
    spares: dict[str, SparesToHold]


def quantile(values: np.ndarray, share: float) -> np.ndarray:
    """Along the first axis, the least value that this share of them does not exceed."""
    place = max(0, math.ceil(share * len(values) - 1e-9) - 1)
    return np.asarray(np.partition(values, place, axis=0)[place])


def simulate(
    plant: ForecastDefinition,
    wears: dict[str, ChainWear | DriftWear],
    samples: int,
    seed: int,
    progress: Progress,
) -> Futures:
    """Simulate every model's units. Models of one part share their spares, and their doubt."""
    slack = SAME_TIME * min(plant.period, plant.horizon)
    clock = Clock(plant.period, plant.horizon, plant.quarter, plant.end, slack)
    values, spares = np.zeros((samples, 3, plant.periods)), {}
    by_part = defaultdict(list)
    for name in wears:
        by_part[plant.part_of(name)].append(name)
    random, done = np.random.default_rng(seed), 0
    for part, names in by_part.items():
        draws = even_draws(min(samples, _MODELS_DRAWN), random)
        quarters = np.zeros((samples, 2, plant.quarters), np.int32)
        for name in names:
            wear, units = wears[name], plant.units_of(name)
            if isinstance(wear, DriftWear):
                add = _drifting(wear, units, clock)
            else:
                add = _on_chain(wear, units, clock)
            blocks = np.array_split(values, len(draws)), np.array_split(quarters, len(draws))
            for draw, in_periods, in_quarters in zip(draws, *blocks, strict=True):
                add(draw, random, in_periods, in_quarters)
                done += len(units)
                progress(done / len(draws) / len(plant.units))
        if plant.spares:
            spares[part] = _stocks(quarters, plant.windows, plant.spares.service_level)
    return Futures(values, spares)


def _stocks(quarters: np.ndarray, windows: int, service_level: float) -> SparesToHold:
    def needed(used: np.ndarray) -> list[int]:
        in_windows = sum(used[:, first : first + windows] for first in range(WINDOWS_A_LEAD_TIME))
        return list(quantile(np.asarray(in_windows), service_level).tolist())

    for_all = needed(quarters[:, PLANNED] + quarters[:, FAILURE])
    for_failures = needed(quarters[:, FAILURE])
    return SparesToHold(
        stock_now=for_all[0], stock=max(for_all), stock_for_failures=max(for_failures)
    )


def _grid_of(wear: ChainWear, ages: Floats, edges: Floats, span: float) -> tuple[Floats, Floats]:
    """The ages between which the hazard is taken as level, and those of the inspections.

    `span` is the most age that a unit can gain. Windows' `edges` move onto an inspection that they
    miss only by rounding.
    """
    oldest = float(ages.max()) + 1.01 * span
    inspections: Floats = np.zeros(0)
    if wear.model.is_inspected:
        interval = wear.chain.interval
        inspections = interval * np.arange(1, math.ceil(oldest / interval) + 1, dtype=float)
    even, growing = np.linspace(0, span, _NODES), span * np.geomspace(1e-9, 1, _NODES)
    # Any unit in service has nodes ahead of it, however far its age is from the others'.
    bases = np.unique(np.floor(ages / span)) * span
    ahead = np.add.outer(bases, np.linspace(0, 2 * span, max(8, 4 * _NODES // len(bases))))
    corners = np.concatenate([edges, *(hazard.kinks for hazard, _ in wear.priced_hazards)])
    nodes = [even, growing, ahead.ravel(), ages, corners[corners < oldest], inspections, [oldest]]
    return np.unique(np.concatenate(nodes)), inspections


def _snapped(ages: Floats, wear: ChainWear, slack: float) -> Floats:
    """Ages that miss an inspection only by rounding, moved onto it."""
    if not wear.model.is_inspected:
        return ages
    interval = wear.chain.interval
    nearest = interval * np.round(np.minimum(ages / interval, 1e15))
    return np.where(np.abs(ages - nearest) <= min(slack, 1e-3 * interval), nearest, ages)


def _on_chain(wear: ChainWear, units: Sequence[PlantUnit], clock: Clock) -> Simulate:
    chain, counts = wear.chain, [unit.count for unit in units]
    rates = np.array([unit.use_rate for unit in units])
    slack = clock.slack * float(rates.min())
    own = [unit for unit in units if unit.ordered or unit.replacement_windows is not None]
    usual = units[0].model_copy(update={"ordered": False, "replacement_windows": None})
    windows = _snapped(wear.tables_of([usual, *own]), wear, slack)
    table_of = {unit.asset: place for place, unit in enumerate(own, 1)}
    today = _snapped(np.array([unit.age for unit in units]), wear, slack)
    ages, inspections = _grid_of(wear, today, windows.ravel(), clock.end * float(rates.max()))

    hazards, prices = zip(*wear.priced_hazards, strict=True)
    with np.errstate(invalid="ignore"):
        by_sort = np.array([hazard.accrued(ages[:-1], np.diff(ages)) for hazard in hazards])
    summed = np.fmin(by_sort, _MOST_GAIN / chain.risks.min()).cumsum(axis=0)
    gains, last, costs = summed[-1], len(ages) - 1, wear.model.costs
    following = np.append(ages.searchsorted(inspections), last)
    tables = kernels.ChainTables(
        ages,
        following[inspections.searchsorted(ages, "right")],
        np.minimum(ages.searchsorted(windows), last),
        chain.transition.cumsum(axis=1),
        chain.new_unit.cumsum(),
        np.ascontiguousarray((summed / np.maximum(gains, 1e-300)).T),
        np.array(prices, dtype=float),
        len(prices) - costs.has_minor_repairs,
        costs.ends_life,
        float(costs.replacement),
    )
    columns = [(unit.state, table_of.get(unit.asset, 0)) for unit in units]
    rows = np.repeat(np.column_stack([ages.searchsorted(today), columns]), counts, axis=0)
    rates = np.repeat(rates, counts)
    as_given = np.append(0.0, gains.cumsum()), chain.risks
    records = wear.model.fitted_to
    doubted = HazardDoubt(wear, records, ages, gains) if records else None

    def add(draw: Floats, random: Random, periods: np.ndarray, quarters: np.ndarray) -> None:
        cumulative, risks = doubted.draw(draw) if doubted else as_given
        kernels.follow_chain(
            tables, cumulative, risks, rows, rates, clock, random, periods, quarters
        )

    return add


def _drifting(wear: DriftWear, units: Sequence[PlantUnit], clock: Clock) -> Simulate:
    drift, interval, records = wear.drift, wear.interval, wear.model.fitted_to
    parameters = kernels.DriftParameters(
        interval,
        *(drift.intercept_mean, math.sqrt(drift.intercept_variance)),
        *(drift.drift_mean, math.sqrt(drift.drift_variance)),
        *(math.sqrt(drift.noise_variance), drift.threshold, drift.failure_level),
        (wear.model.costs.replacement, wear.model.costs.per_failure),
    )
    rows = []
    for unit in units:
        trend = unit.trend
        assert trend is not None
        today = PLANNED if unit.ordered or trend.level >= drift.threshold else -1
        today = FAILURE if trend.level >= drift.failure_level else today
        slack = min(clock.slack * unit.use_rate, 1e-3 * interval)
        wait = (math.floor((unit.age + slack) / interval) + 1) * interval - unit.age
        # The more a unit's own readings say of its drift, the less the fit's doubt reaches it.
        share = min(trend.drift_variance / drift.drift_variance, 1) if drift.drift_variance else 1
        own = trend.level, trend.drift_mean, math.sqrt(trend.drift_variance), share
        rows.append((unit.use_rate, *own, unit.age - trend.read_age, wait, today))
    table = np.repeat(np.array(rows, dtype=float), [unit.count for unit in units], axis=0)
    error = 0.0
    if records:
        variance = drift.drift_variance + drift.noise_variance / records.typical_age
        error = math.sqrt(variance / records.count)

    def add(draw: Floats, random: Random, periods: np.ndarray, quarters: np.ndarray) -> None:
        shift = error * float(ndtri(draw[0]))
        kernels.follow_drift(parameters, table, shift, clock, random, periods, quarters)

    return add
