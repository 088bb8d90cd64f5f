"""Keeping a chain in step with the fleet's ageing, where it stands in for records.

A chain's moves are the same at every age, so it lets an old unit that looks sound live as long as
a young one. Its time is therefore shortened wherever the fleet fails faster than its units do.
"""

from dataclasses import dataclass

import numpy as np

from app.core.arrays import Floats
from app.solvers.advice.chain import ExpectedCycle, RiskChain
from app.solvers.advice.hazards import Hazards

_HALF_TRUSTED = 15
"""With this many failures, the fleet's hazard of age weighs as much as the chain."""
_RISE_FOR_COSTS, _RISE_FOR_LIVES = 0.5, 0.0
"""How much is believed of that hazard's rise among the oldest ages and beyond, where it is least
known. Half centres a cost. Lives take none, since their range must allow for a long tail."""


@dataclass(frozen=True)
class Pace:
    """How fast the fleet fails with age."""

    by_age: Hazards
    failures: int

    def lives(self, chain: RiskChain, ages: Floats, further: Floats) -> Floats:
        """The `further` lives that the chain gives units of these ages, at this pace."""
        if not chain.ends_life:
            return further
        grid, of_chain, of_fleet = self._accrued(chain, _RISE_FOR_LIVES)
        accrued = np.interp(ages + further, grid, of_chain) - np.interp(ages, grid, of_chain)
        ends = np.interp(np.interp(ages, grid, of_fleet) + accrued, of_fleet, grid)
        paced = np.clip(ends - ages, 0, further)
        return np.asarray(further ** (1 - self._trust) * paced**self._trust)

    def cycle(self, chain: RiskChain, limits: Floats) -> ExpectedCycle:
        """The chain's cycle under these limits, at this pace beyond the oldest age on record."""
        cycle = chain.cycle(limits)
        if not chain.ends_life:
            return cycle
        grid, of_chain, of_fleet = self._accrued(chain, _RISE_FOR_COSTS)
        shares = np.clip(np.diff(of_chain) / np.maximum(np.diff(of_fleet), 1e-300), 1e-3, 1)
        shares[grid[:-1] < self.by_age.cells.oldest] = 1
        lived = np.cumsum(np.diff(cycle.lived) * shares**self._trust)
        return cycle._replace(lived=np.append(0.0, lived))

    @property
    def _trust(self) -> float:
        return self.failures / (self.failures + _HALF_TRUSTED)

    def _accrued(self, chain: RiskChain, rise: float) -> tuple[Floats, Floats, Floats]:
        """Ages, and the hazard that has accrued by each: in the chain, and in the fleet."""
        of_chain = -np.log(np.maximum(chain.cycle(chain.never).open[:-1], 1e-300))
        # Some units outlive the chain's steps, so its last rate is carried on for as long again.
        grid = np.append(chain.ages, 2 * chain.ages[-1])
        beyond = (of_chain[-1] - of_chain[-2]) * len(chain.accrued)
        cells, rates = self.by_age.cells, self.by_age.age_rate.copy()
        last = cells.holding(np.sqrt(cells.typical * cells.oldest))
        rates[last:] = np.minimum(rates[last:], rates[last:] ** rise * rates[last] ** (1 - rise))
        return grid, np.append(of_chain, of_chain[-1] + beyond), cells.accrued(rates, grid)
