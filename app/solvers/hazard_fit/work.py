"""The size of a fit, and the one limit that only the gaps between readings tell."""

import numpy as np

from app.solvers.errors import InvalidInput
from app.solvers.hazard_fit.definition import FitFolds, HazardFitDefinition
from app.solvers.hazard_fit.options import HazardFitLikelihoodOptions
from app.solvers.hazard_fit.refusals import check_life_data
from app.solvers.hazard_fit.rounds import plan_rounds
from app.solvers.kind import Size
from app.solvers.lifetime.remaining_life import slot_of

# The most of each, over all its fits, that a job in the short lane has.
_SHORT_VALUES = 3e6
_SHORT_STATES = 50
_SHORT_ASSESSMENTS = 2_000
_TIMES_FOR_AUTO, _TIMES_FOR_ANOTHER = 12, 3  # The work of one Weibull.


def _check_gaps(definition: HazardFitDefinition, interval: float) -> None:
    """Refuse more different gaps between inspections than the search for transitions holds."""
    lives, states = definition.lives, definition.most_states
    life = np.repeat(np.arange(len(lives)), [len(each.readings) for each in lives])
    ages = np.fromiter((reading["age"] for each in lives for reading in each.readings), float)
    entry, end = np.array([(each.entry_age, each.end_age) for each in lives]).T
    slots = slot_of(np.clip(ages, entry[life], end[life]), interval)
    gaps = np.diff(slots[np.lexsort((slots, life))])[np.diff(life) == 0]
    if (gaps > 1).any():
        plan_rounds(np.unique(gaps[gaps > 0]), states)


def check(definition: HazardFitDefinition, options: HazardFitLikelihoodOptions) -> Size:
    """Size a fit by its values and states, once for each fold of the backtest too."""
    if definition.alarms:
        detail = "Only the method `select` holds a contest. Leave this out, or name that method."
        raise InvalidInput(detail, "definition", "alarms")
    check_life_data(definition)
    values = definition.readings * len(definition.signals)
    states = definition.most_states if definition.interval else 1
    if definition.interval and values and states > 1:
        _check_gaps(definition, definition.interval)
    one_fit = (len(definition.lives) + values) / _SHORT_VALUES + (states / _SHORT_STATES) ** 2
    if definition.distribution not in (None, "weibull", "exponential", "table"):
        one_fit *= _TIMES_FOR_AUTO if definition.distribution == "auto" else _TIMES_FOR_ANOTHER
    fits = 1 + ((definition.backtest or FitFolds()).folds if definition.costs else 0)
    fits *= 1 + len(definition.interval_multiples or [])
    return fits * one_fit + len(definition.assess) / _SHORT_ASSESSMENTS
