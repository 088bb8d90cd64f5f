"""What a fit has found, whichever way it was found."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from app.core.arrays import Floats
from app.core.progress import Progress
from app.solvers.hazard_fit.design import Design
from app.solvers.hazard_fit.life_results import FitRank
from app.solvers.hazard_fit.records import REPAIR, RiskPieces
from app.solvers.hazard_fit.results import FitTest, FitTests
from app.solvers.lifetime.hazards import ModesHazard, OneHazard
from app.solvers.lifetime.weibull import Hazard


@dataclass(frozen=True)
class CauseFit:
    """The hazard of one failure mode, of all failures, or of minor repairs."""

    cause: int
    """Its number among the pieces' modes, or `REPAIR`."""
    hazard: OneHazard
    failures: int
    parameters: int
    """How many were estimated."""
    at_bound: bool = False
    shape_at_bound: bool = False
    shape_error: float | None = None
    scale_error: float | None = None
    """Null unless the fit is regular, and at no bound."""
    weibayes: bool = False
    ranking: list[FitRank] | None = None


@dataclass(frozen=True)
class Fit(ABC):
    """Hazards that share one score."""

    design: Design
    causes: list[CauseFit]
    log_likelihood: float
    shape_given: bool = False
    ridge: float = 0.0
    separation: bool = False
    weights: Floats = field(default_factory=lambda: np.zeros(0))
    """The coefficient of each standardised signal."""
    weight_errors: Floats | None = None

    @property
    def pieces(self) -> RiskPieces:
        """What it was fitted to."""
        return self.design.pieces

    @property
    def modes(self) -> dict[str, CauseFit]:
        """The causes that `hazard` sums, by name. A sole one may have no name."""
        return {self.pieces.modes[c.cause]: c for c in self.causes if c.cause != REPAIR}

    @cached_property
    def hazard(self) -> OneHazard | ModesHazard:
        """The baseline of all failures, but for repairs that are fitted apart."""
        hazards = {name: each.hazard for name, each in self.modes.items()}
        return hazards[""] if "" in hazards else ModesHazard(modes=hazards)

    @property
    def repair_hazard(self) -> Hazard | None:
        """The baseline of minor repairs, if they were fitted apart."""
        last = self.causes[-1]
        return last.hazard if last.cause == REPAIR and isinstance(last.hazard, Hazard) else None

    @property
    def coefficients(self) -> dict[str, float]:
        """By signal: the log risk of one more of its own units."""
        return self.design.by_signal(self.weights / self.design.deviation)

    @property
    def coefficient_errors(self) -> dict[str, float]:
        """Their standard errors. Empty if the fit has none."""
        errors = self.weight_errors
        return {} if errors is None else self.design.by_signal(errors / self.design.deviation)

    @property
    def centre(self) -> dict[str, float]:
        """By signal: its mean over the failures, at which it adds nothing to the score."""
        return self.design.by_signal(self.design.centre)

    def scores(self, pieces: RiskPieces, only: list[str] | None = None) -> Floats:
        """The log risk of each piece, by all signals or `only` some. The pieces may be any."""
        found, centre = np.zeros(len(pieces.life)), self.centre
        for name, coefficient in self.coefficients.items():
            if only is None or name in only:
                found += coefficient * (pieces.values[pieces.signals.index(name)] - centre[name])
        return found

    def tests(self, progress: Progress) -> FitTests | None:
        """Likelihood-ratio tests of ageing and of the signals; None under a ridge penalty."""
        if self.ridge:
            return None
        signals, found = list(range(len(self.weights))), {}
        for index, name in enumerate(self.design.names):
            progress(index / (len(signals) + 2))
            if test := self._test(self.without([index]), 1):
                found[name] = test
        free_weibull = isinstance(self.hazard, Hazard) and not self.shape_given
        return FitTests(
            ageing=self._test(self.without_ageing(), 1) if free_weibull else None,
            all_signals=self._test(self.without(signals), len(signals)) if signals else None,
            signals=found,
        )

    def separating(self) -> list[str]:
        """The signals whose coefficients run away as the penalty is lifted."""
        loose, looser = self.weights_under(1e-3), self.weights_under(1e-5)
        if loose is None or looser is None:
            return self.design.names
        growth = np.abs(looser - loose)
        return [n for n, g in zip(self.design.names, growth, strict=True) if g >= growth.max() / 4]

    @abstractmethod
    def without(self, signals: list[int]) -> float | None:
        """The greatest log-likelihood with no effect of these signals; None if none is found."""

    @abstractmethod
    def without_ageing(self) -> float | None:
        """The greatest log-likelihood with a Weibull's shape held at 1."""

    @abstractmethod
    def weights_under(self, ridge: float) -> Floats | None:
        """The `weights` under another penalty; None if the fit does not settle."""

    def _test(self, lesser: float | None, freedom: int) -> FitTest | None:
        if lesser is None:
            return None
        statistic = max(0.0, 2 * (self.log_likelihood - lesser))
        return FitTest(statistic=statistic, p_value=float(chdtrc(freedom, statistic)))
