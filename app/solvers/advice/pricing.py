"""What a rule costs, from its replay on the records, and how far that may be out.

Payments are weighted by the Kaplan-Meier curve of the replayed cycles. Two things steady it. At
ages where few cycles are at risk, the model makes up their number. And where the rule lets few
failures through, their count is drawn towards what the hazard expects along the same paths.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from app.core.arrays import Floats, Integers
from app.solvers.advice.chain import ExpectedCycle, cost_rates
from app.solvers.advice.hazards import Hazards
from app.solvers.advice.records import LifeRows
from app.solvers.hazard_fit.records import REPAIR
from app.solvers.lifetime.costs import UnitCosts

DRAWS = 400
MOST_CLUSTERS = 100
_BEYOND_SPREAD = 0.7
_RULE_SPREAD = 0.25
"""Over the root of the failures: how far the rule from all the lives may cost more or less than
those of the folds, which are the ones replayed."""
_MODEL_WORTH = 6.0
"""The hazard's expectation counts as much as this many failures, seen or expected."""


class Price(NamedTuple):
    """A rule's long-run figures."""

    cost_rate: float
    draws: Floats
    """Cost rates that the records would support as well. Rules share their random numbers."""
    cycle_length: float
    failures: float
    """In a cycle."""


class _Doubts(NamedTuple):
    """Factors, one of each for every draw. The first draw is the estimate itself."""

    expected: Floats
    """On the failures that the hazard expects along the replayed paths."""
    model: Floats
    """On the model's rate of failure, where it makes up for records."""
    beyond: Floats
    """On the life that is left at ages beyond the records."""


class _Tally(NamedTuple):
    """`[cluster, cell]` of sums over replayed cycles."""

    time: Floats
    at_risk: Floats
    """A cycle that ends in a cell counts as at risk for the rest of it."""
    replaced: Floats
    seen: Floats
    """With one more axis in front: the failures, and the charges."""
    expected: Floats
    """The same, by the hazard."""


@dataclass(frozen=True)
class Pricer:
    """Prices rules on one set of records."""

    records: LifeRows
    hazards: Hazards
    costs: UnitCosts
    cluster: Integers
    """By life: lives that stand or fall together."""
    failures: int
    """Those that were really seen."""

    @cached_property
    def _clusters(self) -> Integers:
        return self.cluster[self.records.life] % MOST_CLUSTERS

    @cached_property
    def _risks(self) -> list[tuple[Hazards, Floats]]:
        """The hazard and, if they differ, its stakes: each with its risk in every row."""
        both = filter(None, [self.hazards, self.hazards.charged])
        return [(each, each.risks(len(self.records.life))) for each in both]

    @cached_property
    def _first_failure(self) -> Floats:
        records, found = self.records, np.full(len(self.records.firsts), np.inf)
        if self.costs.ends_life:
            np.minimum.at(found, records.place[records.failure_row], records.failure_age)
        return found

    def price(self, due: Floats, cycle: ExpectedCycle) -> Price:
        """The price of replacing each life at its `due` age. `cycle` is the model's view of it."""
        tally = self._tally(due, self._clusters, MOST_CLUSTERS)
        random = np.random.default_rng(0)
        weights = np.vstack(
            [np.ones(MOST_CLUSTERS), random.exponential(size=(DRAWS, MOST_CLUSTERS))]
        )
        lives, known = self.records.units, max(self.failures, 0.5)
        doubts = _Doubts(
            np.append(1.0, random.gamma(1.0, size=DRAWS)),
            np.append(1.0, random.gamma(known, size=DRAWS) / known),
            np.append(1.0, random.lognormal(0.0, _BEYOND_SPREAD, DRAWS)),
        )
        unseen = np.append(0.0, random.gamma(0.5, size=DRAWS) - 0.23) / lives

        failures, charges, length = self._figures(tally, weights, cycle, doubts)
        if self.costs.ends_life:
            charges = charges + np.clip(unseen, 0, 1) * np.maximum(1 - failures, 0)
        rates = cost_rates(self.costs, charges, length)
        # The bootstrap of a small sample is too narrow, as a normal is beside Student's t.
        with np.errstate(all="ignore"):
            draws = np.nan_to_num(rates[0] * (rates[1:] / rates[0]) ** (1 + 2 / lives))
        draws *= random.lognormal(0.0, _RULE_SPREAD / np.sqrt(known), DRAWS)
        return Price(float(rates[0]), draws, float(length[0]), float(failures[0]))

    def expected_cost(self, due: Floats, cycle: ExpectedCycle) -> float:
        """The cost rate with failures as the hazard expects them, for choosing among like rules."""
        tally, one = self._tally(due, np.zeros_like(self.records.life), 1), np.ones(1)
        tally, doubts = tally._replace(seen=tally.expected), _Doubts(one, one, one)
        _, charges, length = self._figures(tally, one[None], cycle, doubts)
        return float(cost_rates(self.costs, charges, length)[0])

    def _tally(self, due: Floats, cluster: Integers, clusters: int) -> _Tally:
        records, cells = self.records, self.hazards.cells
        leaves = np.minimum(due, self._first_failure)
        rows = np.flatnonzero(records.start < leaves[records.place])
        end = np.minimum(records.end[rows], leaves[records.place[rows]])
        spans = records.start[rows], end, cluster[rows], clusters
        time = cells.time_in(*spans, records.count[rows])
        expected = [
            time * each.age_rate
            + cells.time_in(*spans, (risks * records.count)[rows]) * each.age_factor
            for each, risks in self._risks
        ]

        def counted(at_rows: Integers, ages: Floats, weight: Floats | float = 1.0) -> Floats:
            """The events in each cell, and the parts of the cell that come after them."""
            cell, count = cells.holding(ages), weight * records.count[at_rows]
            where = cluster[at_rows] * len(cells.widths) + cell
            rest = np.maximum(cells.edges[cell + 1] - ages, 0) / cells.widths[cell]
            sums = [np.bincount(where, each, time.size) for each in (count, count * rest)]
            return np.array(sums, dtype=float).reshape(2, *time.shape)

        paid = records.events.at(records.events.age <= leaves[records.place[records.events.row]])
        failures, after_failures = counted(paid.row, paid.age, 1.0 * (paid.cause != REPAIR))
        seen = np.array([failures, counted(paid.row, paid.age, paid.weight)[0]])
        entered = due > records.start[records.firsts]
        goes = entered & (due <= records.end[records.lasts]) & (due < self._first_failure)
        replaced, after_replacements = counted(records.firsts[goes], due[goes])
        at_risk = time / cells.widths + after_replacements + self.costs.ends_life * after_failures
        return _Tally(time, at_risk, replaced, seen, np.array([expected[0], expected[-1]]))

    def _figures(
        self, tally: _Tally, weights: Floats, cycle: ExpectedCycle, doubts: _Doubts
    ) -> tuple[Floats, Floats, Floats]:
        """A cycle's failures, charges and length, for each row of weights on the clusters."""
        count = float(tally.seen[0].sum() + tally.expected[0].sum())
        trust = count / (count + _MODEL_WORTH)
        # The last column is all the ages beyond the cells.
        time, at_risk, replaced, seen, expected = (
            np.insert(weights @ each, each.shape[-1], 0.0, axis=-1) for each in tally
        )
        events = trust * seen + (1 - trust) * doubts.expected[:, None] * expected

        enough = np.clip(self.records.units / 10, 2, 20)
        added = np.maximum(enough - at_risk[:1], 1e-9)
        model_time, model_events, model_replaced = self._by_the_model(cycle)
        beyond = self.hazards.cells.edges >= self.hazards.cells.oldest
        longer, worse = np.where(beyond, doubts.beyond[:, None], 1.0), doubts.model[:, None]
        if self.costs.ends_life:
            # Beyond the records a unit fails once at any rate, and only sooner or later.
            model_time = model_time * np.where(beyond, longer / worse, 1.0)
            model_events = model_events[:, None] * np.where(beyond, 1.0, worse)
        else:
            model_events = model_events[:, None] * worse / longer
        at_risk = at_risk + added
        failing, charging = (events + added * model_events) / at_risk
        ending = (replaced + added * model_replaced) / at_risk
        if self.costs.ends_life:
            failing, charging = (each / np.maximum(failing, 1.0) for each in (failing, charging))
            ending = ending + failing
        goes_on = np.cumprod(np.maximum(1 - ending[:, :-1], 0.0), axis=1)
        still_open = np.column_stack([np.ones(len(weights)), goes_on])
        length = (still_open * (time + added * model_time) / at_risk).sum(axis=1)
        return (still_open * failing).sum(axis=1), (still_open * charging).sum(axis=1), length

    def _by_the_model(self, cycle: ExpectedCycle) -> tuple[Floats, Floats, Floats]:
        """For a cycle open as each cell begins: time, failures with charges, and replacements."""
        edges, ages = self.hazards.cells.edges, cycle.ages[:-1]
        failures, charges, lived = (
            np.append(np.interp(edges, ages, each[:-1]), each[-1])
            for each in (cycle.failures, cycle.charges, cycle.lived)
        )
        ended = failures * self.costs.ends_life
        gone = 1 - cycle.open - cycle.failures * self.costs.ends_life
        replaced = np.append(gone[ages.searchsorted(edges * (1 + 1e-12), "right") - 1], gone[-1])
        still_open = (1 - ended - replaced)[:-1]
        reached = still_open > 1e-9
        share = reached / np.where(reached, still_open, 1.0)
        # Where the model has nothing left, whatever is open is replaced.
        going = np.where(reached, np.maximum(np.diff(replaced), 0) * share, 1.0)
        return np.diff(lived) * share, np.diff([failures, charges]) * share, going


def combined(prices: list[Price], shares: Floats) -> Price:
    """The price of groups of positions together, each of which keeps to its own rule."""
    renewals = shares / np.array([price.cycle_length for price in prices])
    return Price(
        float(shares @ [price.cost_rate for price in prices]),
        shares @ np.array([price.draws for price in prices]),
        float(1 / renewals.sum()),
        float(renewals @ [price.failures for price in prices] / renewals.sum()),
    )
