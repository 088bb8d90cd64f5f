"""Groups of positions that fail differently, each with a hazard and an age limit of its own."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from app.core.arrays import Floats, Integers
from app.solvers.advice.causes import learn_by_cause
from app.solvers.advice.chain import RiskChain
from app.solvers.advice.hazards import LEAST_EVIDENCE, Hazards, clearly_better
from app.solvers.advice.records import LifeRows
from app.solvers.lifetime.costs import UnitCosts
from app.solvers.lifetime.remaining_life import band_of

_MOST_GROUPS, _MOST_CUTS = 4, 15
_LIKENESS = 1.0
"""A group's risk is drawn towards the fleet's by this many failures."""


@dataclass(frozen=True)
class Groups:
    """Bands of one signal, each with its hazard of age."""

    signal: str
    edges: Floats
    group: Integers
    """By life."""
    hazards: list[Hazards]
    """By group."""

    def best_age(self, group: int, costs: UnitCosts) -> float:
        """One group's age limit; infinite if none saves more than a trifle."""
        chain = RiskChain.by_age(self.hazards[group], costs.ends_life)
        age = chain.best_age(costs, self.hazards[group].cells.oldest)
        with_it, without = (chain.cycle(np.array([a])).cost_rate(costs) for a in (age, math.inf))
        return age if with_it < 0.98 * without else math.inf

    def chain(self, shares: Floats, ends_life: bool) -> RiskChain:
        """The groups as states that never change."""
        chains = [RiskChain.by_age(each, ends_life) for each in self.hazards]
        accrued = np.hstack([each.accrued for each in chains])
        charged = np.hstack([each.charged for each in chains])
        return RiskChain(chains[0].ages, accrued, charged, np.eye(len(shares)), shares, ends_life)


def find_groups(
    records: LifeRows, pooled: Hazards, names: Sequence[str], weight: Floats
) -> Groups | None:
    """The signal and bands that best explain the failures of the rows that have a `weight`."""
    cells, lives = pooled.cells, len(records.firsts)
    accrued = cells.exposure(pooled.age_rate, records)
    expected = np.bincount(records.place, accrued * weight).astype(float)
    observed = np.bincount(
        records.place[records.failure_row], weight[records.failure_row], lives
    ).astype(float)
    best: tuple[float, str, Floats, Integers] | None = None
    for name in names:
        values = records.values[records.lasts, records.signals.index(name)]
        values = np.where(np.isnan(values), np.nanmedian(values), values)
        gain, edges = _best_edges(values, observed, expected)
        gain -= math.log(len(names))
        if len(edges) and gain > LEAST_EVIDENCE and (best is None or gain > best[0]):
            best = gain, name, edges, band_of(values, edges)
    if best is None:
        return None
    _, name, edges, group = best
    risks = (np.bincount(group, observed) + _LIKENESS / 2) / (
        np.bincount(group, expected) + _LIKENESS / 2
    )
    shared, hazards = learn_by_cause(records, cells, [], weight * risks[group][records.place]), []
    for number, risk in enumerate(risks.tolist()):
        # A group has a multiple of the fleet's hazard, unless its failures clearly follow another.
        rows, found = weight * (group == number)[records.place], shared.times(risk)
        if rows[records.failure_row].any():
            own = learn_by_cause(records, cells, [], rows)
            found = own if clearly_better(own, found, records, rows) else found
        hazards.append(found)
    return Groups(name, edges, group, hazards)


def _best_edges(values: Floats, observed: Floats, expected: Floats) -> tuple[float, Floats]:
    """Add edges while each raises the log of the evidence by more than its search costs."""
    levels = np.unique(values)
    cuts = (levels[1:] + levels[:-1]) / 2
    if len(cuts) > _MOST_CUTS:
        wanted = np.quantile(values, np.linspace(0, 1, _MOST_CUTS + 2)[1:-1])
        cuts = np.unique(cuts[np.minimum(cuts.searchsorted(wanted), len(cuts) - 1)])

    def evidence(edges: Floats) -> float:
        group = band_of(values, edges)
        seen, due = np.bincount(group, observed), np.bincount(group, expected)
        each = special.gammaln(seen + _LIKENESS) - (seen + _LIKENESS) * np.log(due + _LIKENESS)
        return float(each.sum()) - len(edges) * math.log(len(cuts))

    edges = cuts[:0]
    while len(edges) < min(_MOST_GROUPS - 1, len(cuts)):
        wider = max((np.union1d(edges, [cut]) for cut in np.setdiff1d(cuts, edges)), key=evidence)
        if evidence(wider) <= evidence(edges):
            break
        edges = wider
    return (evidence(edges) - evidence(cuts[:0]), edges) if len(edges) else (0.0, edges)
