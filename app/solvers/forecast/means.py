"""The expected planned replacements, failures and cost of one model's units in each period."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from operator import itemgetter

import numpy as np

from app.core.arrays import Floats
from app.solvers.forecast.definition import ForecastDefinition
from app.solvers.forecast.timeline import Timeline, spread_evenly
from app.solvers.forecast.work import life_within
from app.solvers.plant.definition import SAME_TIME, PlantUnit
from app.solvers.plant.prospects import Prospects, Reach, Wear

_LEAST_CELLS_A_PERIOD = 256
_LEAST_CELLS = 4000
_SHARE_IN_A_CROWD = 0.25
_MOST_CELLS = 2**19
_CELLS_A_LIFE = 256
_PIECES_A_LIFE = 48
_PIECES_FOR_FREE = 12_000
_ALIKE_RATES = math.log(1.02)
_WHAT_TELLS = itemgetter("age", "state", "use_rate", "ordered", "trend")


def _power_of_two(least: float) -> int:
    return int(2 ** max(0, math.ceil(math.log2(least))))


@dataclass(frozen=True)
class _Grid:
    """Cells of time, of which a period has a power of two."""

    period: float
    periods: int
    cells_a_period: int

    @classmethod
    def of(cls, plant: ForecastDefinition, life: float, largest_share: float) -> "_Grid":
        """A cell blurs the jumps in one unit's rate of failure, which matter little in a crowd."""
        period, periods = min(plant.period, plant.horizon), plant.periods
        least = max(_LEAST_CELLS_A_PERIOD, _LEAST_CELLS / periods)
        if largest_share < _SHARE_IN_A_CROWD:
            least /= 4
        wanted = max(least, _CELLS_A_LIFE * period / life)
        return cls(period, periods, _power_of_two(min(wanted, _MOST_CELLS / periods)))

    @property
    def cell(self) -> float:
        return self.period / self.cells_a_period

    @property
    def cells(self) -> int:
        return self.periods * self.cells_a_period

    def timelines(
        self, prospects: Prospects, rates: Floats, counts: Floats, pieces_a_period: int
    ) -> list[Timeline]:
        """The planned replacements, the failures and, if their prices differ, the bills."""
        removals, widths = prospects.removals, self.cell * rates
        amounts = removals.chance * counts[removals.unit]
        planned = Timeline.of(removals.at / widths[removals.unit], amounts, np.zeros(self.cells))
        pieces = prospects.pieces(
            self.period / pieces_a_period * rates, self.periods * pieces_a_period
        )
        spread = [prospects.failures_in(pieces)]
        if not prospects.wear.has_one_price:
            spread.append(prospects.bills_in(pieces, spread[0]))
        width, count = widths[pieces.unit], counts[pieces.unit]
        starts, ends = pieces.start / width, pieces.end / width
        cells = [spread_evenly(starts, ends, each * count, self.cells) for each in spread]
        return [planned, *map(Timeline.spread, cells)]


def means_of(wear: Wear, units: Sequence[PlantUnit], plant: ForecastDefinition) -> Floats:
    """`[3, period]`: the planned replacements, the failures and the cost.

    Units whose rates of use are within 2% are pooled, and those that follow them run at the mean.
    """
    distinct, counts = _distinct(units)
    rates = np.array([unit.use_rate for unit in distinct])
    new = wear.follow_new(plant.horizon * float(rates.max()))
    pools, means = np.round(np.log(rates) / _ALIKE_RATES), np.zeros((3, plant.periods))
    for pool in np.unique(pools):
        own = np.flatnonzero(pools == pool)
        means += _pooled(new, [distinct[n] for n in own.tolist()], rates[own], counts[own], plant)
    return means


def _distinct(units: Sequence[PlantUnit]) -> tuple[list[PlantUnit], Floats]:
    """The units that differ in what becomes of them, and how many there are of each."""
    fields = list(map(vars, units))  # Quicker than a model's attributes.
    first_alike: dict[object, int] = {}
    firsts = [
        first_alike.setdefault(_WHAT_TELLS(own) if own["replacement_windows"] is None else n, n)
        for n, own in enumerate(fields)
    ]
    counts, places = np.bincount(firsts, [own["count"] for own in fields]), [*first_alike.values()]
    return [units[place] for place in places], counts[places].astype(float)


def _pooled(
    new: Prospects,
    units: Sequence[PlantUnit],
    rates: Floats,
    counts: Floats,
    plant: ForecastDefinition,
) -> Floats:
    """The means of units with about one rate of use. `new` has a new one's prospects."""
    wear = new.wear
    rate = float(rates[0] + np.average(rates - rates[0], weights=counts))
    life = life_within(new, plant.horizon * rate)[0] / rate
    grid = _Grid.of(plant, life, float(counts.max() / counts.sum()))

    # Today's lives are many, so their failures are taken in longer pieces than a new unit's.
    for_free = _PIECES_FOR_FREE / (len(units) * wear.width)
    wanted = max(_PIECES_A_LIFE, for_free) * grid.period / life
    pieces_a_period = min(_power_of_two(wanted), grid.cells_a_period)
    later = grid.timelines(new, np.array([rate]), np.ones(1), grid.cells_a_period)
    today = [Timeline.spread(np.zeros(grid.cells))] * len(later)
    cells = min(grid.periods, math.ceil(4 * life / grid.period)) * pieces_a_period
    for some in wear.batches(plant.horizon * rates, cells):
        reach = Reach.unpaused(plant.horizon * rates[some], SAME_TIME * grid.period * rates[some])
        prospects = wear.follow(units[some], reach)
        own = grid.timelines(prospects, rates[some], counts[some], pieces_a_period)
        today = [so_far + more for so_far, more in zip(today, own, strict=True)]

    costs = wear.model.costs
    ended, life_ends = (
        each[0] + each[1] if costs.ends_life else each[0] for each in (today, later)
    )
    begun = life_ends.renewals()
    edges = np.minimum(np.arange(grid.periods + 1) * grid.cells_a_period, plant.horizon / grid.cell)
    slack = SAME_TIME * grid.cells_a_period
    before = [
        first.before(edges, slack) + ended.then_before(begun.then(following), edges, slack)
        for first, following in zip(today, later, strict=True)
    ]
    means = np.diff(before, axis=1)
    # The transforms leave rounding errors where nothing happens.
    planned, failures, *bills = np.where(means > 1e-12 * means.sum(axis=1, keepdims=True), means, 0)
    cost = costs.replacement * planned + (bills[0] if bills else costs.per_failure * failures)
    return np.array([planned, failures, cost])
