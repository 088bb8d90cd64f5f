"""From pieces to the parameters, their standard errors and their tests."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from app.core.arrays import Flags, Floats
from app.core.fields import LARGEST
from app.core.progress import Progress
from app.solvers.errors import InvalidInput
from app.solvers.hazard_fit.definition import ALL_AT_OLDEST
from app.solvers.hazard_fit.newton import GREATEST_SHAPE, LEAST_SHAPE, maximise
from app.solvers.hazard_fit.records import Pieces
from app.solvers.hazard_fit.results import FitStandardErrors, FitTest, FitTests
from app.solvers.lifetime.weibull import Hazard


@dataclass(frozen=True)
class Maximum:
    """The parameters at which the likelihood is greatest, with its value and curvature there."""

    parameters: Floats
    """The shape, then the coefficient of each standardised signal."""
    log_load: float
    slopes: Floats
    information: Floats
    log_likelihood: float


class Likelihood:
    """The pieces in standard units, with the signals that say nothing new set aside."""

    def __init__(self, pieces: Pieces) -> None:
        self.pieces, self.failures = pieces, len(pieces.failure_age)
        self._choose_signals()
        self.names = [pieces.signals[signal] for signal in self.kept]
        log_oldest = math.log(pieces.oldest_age)
        self.log_end = np.log(pieces.end) - log_oldest
        with np.errstate(divide="ignore", over="ignore"):
            ratio = np.log1p(pieces.length / pieces.start)
        self.log_ratio = np.where(ratio < math.inf, ratio, -1.0)
        self.at_failures = np.empty(len(self.kept) + 1)
        self.at_failures[0] = np.log(pieces.failure_age).sum() / self.failures - log_oldest
        self.at_failures[1:] = self.signals[:, pieces.failure_piece].sum(axis=1) / self.failures

    def _choose_signals(self) -> None:
        pieces = self.pieces
        self.kept: list[int] = []
        self.constant: list[str] = []
        self.unexplained: dict[str, float] = {}
        """Of each signal that varies, `1 - R^2` on those kept before it."""
        self.ranges: dict[str, tuple[float, float]] = {}
        self.centre = self.deviation = np.zeros(0)
        self.signals = pieces.values
        if not pieces.signals:
            return
        at_risk, weights = pieces.length > 0, pieces.length / pieces.length.sum()
        roots, standard = np.sqrt(weights), np.zeros(pieces.values.shape)
        deviation = np.zeros(len(standard))
        for signal, (name, values) in enumerate(zip(pieces.signals, pieces.values, strict=True)):
            seen = values[at_risk]
            low, high = self.ranges[name] = float(seen.min()), float(seen.max())
            # Values that differ only by rounding are one value.
            if high - low > 1e-14 * max(abs(low), abs(high)) + 1e-100:
                shifted = values - low
                standard[signal] = (shifted - weights @ shifted) * roots
                deviation[signal] = math.sqrt(standard[signal] @ standard[signal])
        left = standard @ standard.T
        for signal, name in enumerate(pieces.signals):
            if deviation[signal] == 0:
                self.constant.append(name)
                continue
            self.unexplained[name] = float(left[signal, signal] / deviation[signal] ** 2)
            if self.unexplained[name] >= 1e-8:
                self.kept.append(signal)
                left = left - np.outer(left[signal], left[signal] / left[signal, signal])
        self.centre = pieces.values[:, pieces.failure_piece].mean(axis=1)[self.kept]
        self.deviation, self.signals = deviation[self.kept], standard[: len(self.kept)]
        for row, signal in enumerate(self.kept):
            centred = (pieces.values[signal] - self.centre[row]) / self.deviation[row]
            # A wild value must not overflow in a piece of no length.
            self.signals[row] = centred * at_risk

    def maximise(self, start: Floats, free: Flags, ridge: float) -> Maximum | None:
        """The top over the `free` parameters, or None if there is none.

        If the given start leads nowhere, it starts again from no effect of age or any signal.
        """
        count, failures = len(start), self.failures
        no_effect = np.append(1.0, np.zeros(count - 1))
        plain = np.where(free, no_effect, start)
        slopes, information = np.empty(count), np.empty((count, count))
        data = self.log_end, self.log_ratio, self.signals, self.at_failures, ridge / failures
        for parameters in [plain] if np.array_equal(plain, start) else [start.copy(), plain]:
            converged, log_load = maximise(*data, free, parameters, slopes, information)
            if converged:
                mean = math.log(parameters[0] * failures / self.pieces.oldest_age) - log_load - 1
                mean += float(parameters @ self.at_failures - self.at_failures[0])
                return Maximum(parameters, log_load, slopes, information, failures * mean)
        return None


@dataclass(frozen=True)
class Estimate:
    """A fitted hazard with its coefficients, and the likelihood that they maximise."""

    likelihood: Likelihood
    top: Maximum
    hazard: Hazard
    shape_given: bool
    ridge: float
    separation: bool

    @property
    def shape_at_bound(self) -> bool:
        """Whether a fitted shape stopped at the least or the greatest allowed."""
        return not self.shape_given and self.hazard.shape in (LEAST_SHAPE, GREATEST_SHAPE)

    @property
    def coefficients(self) -> dict[str, float]:
        """By signal: the log risk of one more of its own units."""
        return self._by_signal(self.top.parameters[1:] / self.likelihood.deviation)

    @property
    def centre(self) -> dict[str, float]:
        """By signal: its mean over the failures, at which it adds nothing to the score."""
        return self._by_signal(self.likelihood.centre)

    @cached_property
    def covariance(self) -> Floats:
        """The parameters' covariance; 0 for a shape that was not free to move."""
        fixed = int(self.shape_given or self.shape_at_bound)
        found = np.zeros(self.top.information.shape)
        found[fixed:, fixed:] = np.linalg.inv(self.top.information[fixed:, fixed:])
        return found / self.likelihood.failures

    def scores(self, pieces: Pieces) -> Floats:
        """The log risk of each piece. The pieces may be any with the same signals."""
        found, centre = np.zeros(len(pieces.life)), self.centre
        for name, coefficient in self.coefficients.items():
            found += coefficient * (pieces.values[pieces.signals.index(name)] - centre[name])
        return found

    def standard_errors(self) -> FitStandardErrors:
        """The errors from the observed information; that of the scale by the delta method."""
        shape, failures = self.hazard.shape, self.likelihood.failures
        errors = np.sqrt(self.covariance.diagonal())
        # shape * log(scale / oldest) is the log load less the log of a Poisson count of failures.
        gradient = self.top.slopes.copy()
        gradient[0] -= (self.top.log_load - math.log(failures)) / shape
        relative = math.sqrt(gradient @ self.covariance @ gradient + 1 / failures) / shape
        return FitStandardErrors(
            shape=float(errors[0]) or None,
            scale=self.hazard.scale * relative,
            coefficients=self._by_signal(errors[1:] / self.likelihood.deviation),
        )

    def tests(self, progress: Progress) -> FitTests | None:
        """Likelihood-ratio tests of ageing and of the signals; None under a ridge penalty."""
        if self.ridge:
            return None
        signals, found = list(range(1, len(self.top.parameters))), {}
        for index, name in zip(signals, self.likelihood.names, strict=True):
            progress(index / (len(signals) + 2))
            if test := self._test([index], 0.0):
                found[name] = test
        return FitTests(
            ageing=None if self.shape_given else self._test([0], 1.0),
            all_signals=self._test(signals, 0.0) if signals else None,
            signals=found,
        )

    def _test(self, held: list[int], value: float) -> FitTest | None:
        """Refit with some parameters held at a value, starting from the full fit's curvature."""
        start, free = self.top.parameters.copy(), np.ones(len(self.top.parameters), dtype=bool)
        free[0], free[held] = not self.shape_given, False
        if len(held) == 1 and (column := self.covariance[held[0]])[held[0]] > 0:
            start += column * (value - start[held[0]]) / column[held[0]]
        if free[0]:
            start[0] = min(max(start[0], self.hazard.shape / 2, LEAST_SHAPE), GREATEST_SHAPE)
        start[held] = value
        lesser = self.likelihood.maximise(start, free, 0.0)
        if lesser is None:
            return None
        statistic = max(0.0, 2 * (self.top.log_likelihood - lesser.log_likelihood))
        return FitTest(statistic=statistic, p_value=float(chdtrc(len(held), statistic)))

    def _by_signal(self, values: Floats) -> dict[str, float]:
        return dict(zip(self.likelihood.names, values.tolist(), strict=True))


def estimate(
    pieces: Pieces, shape: float | None = None, ridge: float = 0.0, near: Estimate | None = None
) -> Estimate:
    """Fit the pieces, starting from the fit `near` if there is one. They must hold a failure."""
    if shape is None and pieces.failure_age.min() == pieces.oldest_age:
        raise InvalidInput(ALL_AT_OLDEST, "definition", "shape")
    likelihood = Likelihood(pieces)
    start = np.zeros(len(likelihood.kept) + 1)
    start[0] = shape or (near.hazard.shape if near else 1.0)
    if near:
        known = near.coefficients
        start[1:] = likelihood.deviation * [known.get(name, 0.0) for name in likelihood.names]
    free = np.ones(len(start), dtype=bool)
    free[0] = shape is None
    top = likelihood.maximise(start, free, ridge)
    separation = top is None and ridge < 1
    if separation:
        ridge = 1.0
        top = likelihood.maximise(start, free, ridge)
    if top is None:
        raise InvalidInput(
            "The fit does not settle on these records. Give `shape` or a larger `ridge`, and look "
            "for a wild age or reading, such as a code that stands for no value.",
            "definition",
            "lives",
        )
    fitted = float(top.parameters[0])
    log_scale = (top.log_load - math.log(likelihood.failures)) / fitted
    log_scale += math.log(pieces.oldest_age)
    if not -200 < log_scale < math.log(LARGEST):
        raise InvalidInput(
            f"The best fit has a shape of {fitted:.3g} and a scale near 1e{log_scale / 2.3026:.0f},"
            " which describes no real unit. Give `shape` nearer 1, or a `ridge` of 1.",
            "definition",
            "shape",
        )
    hazard = Hazard(shape=fitted, scale=math.exp(log_scale))
    return Estimate(likelihood, top, hazard, shape is not None, ridge, separation)
