"""Whether a refitted model explains what has happened clearly better than the one in force."""

import math
from typing import NamedTuple

import numpy as np

from app.solvers.policy import Rule
from app.watching.exposure import FailureExposure
from app.watching.report import Watched

CLEAR_ODDS = 100
_MOST_FROM_ONE_FAILURE = math.log(20)
"""So that one failure which the old model held to be impossible does not decide it."""
_LIFETIME_PARAMETERS = 2
_LEAST_RATE, _GREATEST_RATE = 1e-300, 1e300


class ModelComparison(NamedTuple):
    """The two models on the records that the old one was not fitted to."""

    failures: int
    old_expected: float
    new_expected: float
    evidence: float
    """The gain in log-likelihood, less one for each parameter: the new one has seen these."""

    @property
    def is_clear(self) -> bool:
        """Whether the new model is clearly the better."""
        return self.evidence >= math.log(CLEAR_ODDS)


def compare(watched: Watched, old: Rule, new: Rule) -> ModelComparison:
    """Hold both rules against the same lives."""
    before, after = (FailureExposure(rule, watched.unseen_from) for rule in (old, new))
    for lives in watched.lives():
        for each in (before, after):
            each.add(lives, watched.inspect(lives, each.rule))
    evidence = -math.inf
    # Thresholds with other windows may see other failures, and then cannot be compared.
    if before.failure_times and before.failure_times == after.failure_times:
        rates = np.clip([before.failure_rates, after.failure_rates], _LEAST_RATE, _GREATEST_RATE)
        gains = np.log(rates[1]) - np.log(rates[0])
        gain = float(np.minimum(gains, _MOST_FROM_ONE_FAILURE).sum()) + before.total - after.total
        evidence = gain - _LIFETIME_PARAMETERS - len(new.signals)
    return ModelComparison(len(before.failure_times), before.total, after.total, evidence)
