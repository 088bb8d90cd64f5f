"""Failure modes with costs of their own, and minor repairs beside failures.

The contest works with one cost of failure: the mean, with repairs included. Each event has a
*weight*, which is what it adds to a cycle's cost over what that mean adds. Causes of like weight
share a hazard. Lives end by the sum of those hazards, and rules go by their weighted sum.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from app.core.arrays import Floats
from app.solvers.advice.ages import Cells
from app.solvers.advice.features import Feature
from app.solvers.advice.hazards import Hazards, Term, leading_terms, learn
from app.solvers.advice.priors import with_prior
from app.solvers.advice.records import LifeRows
from app.solvers.hazard_fit.records import REPAIR
from app.solvers.hazard_fit.settings import FitPrior
from app.solvers.lifetime.costs import UnitCosts


def weighed(records: LifeRows, costs: UnitCosts) -> tuple[LifeRows, UnitCosts]:
    """The records with their events' weights, and the costs with the mean cost of failure."""
    if not (costs.modes or costs.has_minor_repairs):
        return records, costs
    events = records.events
    extras = [costs.of_mode(name) - costs.replacement for name in records.modes]
    extra = np.array([*extras, costs.repair or 0.0])[events.cause]
    mean = float(extra @ records.count[events.row]) / records.failures
    weight = extra / mean if mean else 1.0 * (events.cause != REPAIR)
    single = {"failure": costs.replacement + mean, "modes": None, "repair": None}
    return replace(records, events=events._replace(weight=weight)), costs.model_copy(update=single)


def learn_by_cause(
    records: LifeRows,
    cells: Cells,
    features: Sequence[Feature],
    weight: Floats,
    prior: FitPrior | None = None,
) -> Hazards:
    """As `learn`, with the hazard of what is paid too. A `prior` is for a hazard of age alone."""
    events = records.events
    if (events.weight == 1).all() and (events.cause != REPAIR).all():
        return with_prior(learn(records, cells, features, weight), records, weight, prior)
    # Weights within a factor of two are alike.
    band = np.round(np.log2(np.maximum(events.weight, 1e-3)))
    band[events.cause == REPAIR] = np.inf
    failing, charged = [], []
    for each in np.unique(band[weight[events.row] > 0]).tolist():
        own = records.only(band == each)
        hazards = learn(own, cells, features, weight)
        if each < np.inf:
            hazards = with_prior(hazards, own, weight, prior)
            failing.append((1.0, hazards))
        mean = np.average(own.events.weight, weights=own.failure_count)
        charged.append((max(float(mean), 1e-9), hazards))
    return replace(_summed(failing, records, weight), charged=_summed(charged, records, weight))


def _summed(parts: Sequence[tuple[float, Hazards]], records: LifeRows, weight: Floats) -> Hazards:
    """The sum of multiples of hazards. Their indicators come to share one factor of age."""
    first = parts[0][1]
    age_rate = np.sum([multiple * each.age_rate for multiple, each in parts], axis=0)
    if not first.terms:
        return replace(first, age_rate=age_rate)
    terms: dict[int, Term] = {}
    by_part = []
    for multiple, each in parts:
        exposure = each.cells.exposure(each.age_factor, records) * weight
        by_part.append(multiple * each.risks(len(weight)) @ exposure)
        for feature, risk, _ in each.terms:
            failures = multiple * float(risk[feature.level] @ exposure)
            _, risks, so_far = terms.get(id(feature.level), (feature, 0.0, 0.0))
            terms[id(feature.level)] = Term(feature, risks + multiple * risk, so_far + failures)
    factors = np.log([each.age_factor for _, each in parts])
    factor = np.exp(np.average(factors, axis=0, weights=by_part))
    kept = leading_terms(list(terms.values()), first.cells.exposure(factor, records) * weight)
    return Hazards(first.cells, age_rate, factor, kept, max(each.belief for _, each in parts))
