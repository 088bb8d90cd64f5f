"""What a crew's planned removals say of the signals, where failures are too few to say it.

One failure suits many indicators by chance. A crew that takes out the units which look bad leaves
few to fail, but shows by its removals which indicator it has learnt to heed.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from app.core.arrays import Integers
from app.solvers.advice.ages import Cells
from app.solvers.advice.features import Feature
from app.solvers.advice.hazards import BELIEVED, Term, learn
from app.solvers.advice.records import FailureEvents, LifeRows

_TO_THE_HEEDED = 0.9
"""The share of the features' prior weight that goes to those which the crew heeds."""


def heeded_terms(records: LifeRows, features: Sequence[Feature], removed: Integers) -> list[Term]:
    """The indicators that removals follow, beyond what age explains. Empty if none surely does.

    They come from a hazard that is learnt as if each life had failed that ends in a row `removed`.
    """
    removed = removed[records.length[removed] > 0]
    if len(removed) < 2:
        return []
    events = FailureEvents(
        removed, records.end[removed], np.zeros_like(removed), np.ones(len(removed))
    )
    removals = replace(records, events=events)
    hazards = learn(removals, Cells.of(removals), features, records.count)
    return hazards.terms if hazards.belief >= BELIEVED else []


def favouring(features: Sequence[Feature], heeded: Sequence[Term]) -> list[Feature]:
    """The features, with most of their prior weight moved to those of the `heeded` terms."""
    if not heeded:
        return list(features)
    total, removals = sum(each.prior for each in features), sum(term.failures for term in heeded)
    found = []
    for feature in features:
        own = sum(term.failures for term in heeded if term.feature.indicator == feature.indicator)
        prior = (1 - _TO_THE_HEEDED) * feature.prior + _TO_THE_HEEDED * total * own / removals
        found.append(replace(feature, prior=prior))
    return found
