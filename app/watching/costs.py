"""What the work of a period comes to, at one set of costs, so that two periods can be compared."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.history.lives import Life
from app.solvers.lifetime.costs import UnitCosts
from app.watching.schemas import CostOfPeriod


@dataclass
class PeriodTotals:
    """The use and the work of some lives in one period."""

    use: float = 0.0
    replacements: int = 0
    failures: int = 0
    """Those that ended a unit."""
    repairs: int = 0

    def add(self, lives: Sequence[Life], after: int, until: int) -> None:
        """Count what happened after one time, up to and with another."""
        for life in lives:
            stay, track = life.unit.stay, life.unit.track
            assert track is not None
            ages = track.at(np.maximum([after, until], track.begins))
            first, last = np.clip(ages, life.entry_age, life.end_age).tolist()
            self.use += max(last - first, 0.0)
            self.repairs += sum(after < each.time <= until for each in stay.repairs)
            if after < stay.end <= until:
                self.failures += stay.failed
                self.replacements += not stay.failed

    def priced(self, costs: UnitCosts | None, recorded_cost: float | None) -> CostOfPeriod:
        """The period at these costs. Its error takes the counts as Poisson, and so errs high."""
        rate = error = None
        if costs and self.use > 0:
            repair = costs.failure if costs.repair is None else costs.repair
            # Where failures are meant to be repaired, one that ends a unit costs a new unit too.
            failure = (
                costs.replacement + (repair or 0.0) if costs.failure is None else costs.failure
            )
            prices = np.array([costs.replacement, failure, repair])
            counts = np.array([self.replacements, self.failures, self.repairs])
            rate, error = counts @ prices / self.use, math.sqrt(counts @ prices**2) / self.use
        return CostOfPeriod(
            replacements=self.replacements,
            failures=self.failures + self.repairs,
            use=self.use,
            cost_rate=rate,
            standard_error=error,
            recorded_cost=recorded_cost,
        )
