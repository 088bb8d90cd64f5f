"""The Weibull fit to exact failures of one cause. It is concave, and so has a faster way."""

import math
from dataclasses import dataclass

import numpy as np

from app.core.arrays import Flags, Floats
from app.core.fields import LARGEST
from app.solvers.errors import InvalidInput
from app.solvers.hazard_fit.design import Design
from app.solvers.hazard_fit.fitted import CauseFit, Fit
from app.solvers.hazard_fit.newton import GREATEST_SHAPE, LEAST_SHAPE, maximise
from app.solvers.hazard_fit.records import RiskPieces
from app.solvers.lifetime.weibull import Hazard

UNSETTLED = (
    "The fit does not settle on these records. Give `shape` or a larger `ridge`, and look for a "
    "wild age or reading, such as a code that stands for no value."
)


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
    """The pieces as `newton` takes them. Each must stand for one unit."""

    def __init__(self, design: Design) -> None:
        pieces, self.signals = design.pieces, design.signals
        self.oldest_age, self.failures = pieces.oldest_age, len(pieces.failure_age)
        log_oldest = math.log(pieces.oldest_age)
        self.log_end = np.log(pieces.end) - log_oldest
        with np.errstate(divide="ignore", over="ignore"):
            ratio = np.log1p(pieces.length / pieces.start)
        self.log_ratio = np.where(ratio < math.inf, ratio, -1.0)
        self.at_failures = np.empty(len(design.kept) + 1)
        self.at_failures[0] = np.log(pieces.failure_age).sum() / self.failures - log_oldest
        self.at_failures[1:] = self.signals[:, pieces.failure_piece].sum(axis=1) / self.failures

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
                mean = math.log(parameters[0] * failures / self.oldest_age) - log_load - 1
                mean += float(parameters @ self.at_failures - self.at_failures[0])
                return Maximum(parameters, log_load, slopes, information, failures * mean)
        return None


@dataclass(frozen=True, kw_only=True)
class Estimate(Fit):
    """A Weibull with its coefficients, and the likelihood that they maximise."""

    likelihood: Likelihood
    top: Maximum
    covariance: Floats
    """Of the parameters; 0 for a shape that was not free to move."""

    def without(self, signals: list[int]) -> float | None:
        """The greatest log-likelihood with no effect of these signals."""
        return self._holding([signal + 1 for signal in signals], 0.0)

    def without_ageing(self) -> float | None:
        """The greatest log-likelihood at shape 1."""
        return self._holding([0], 1.0)

    def weights_under(self, ridge: float) -> Floats | None:
        """The coefficients under another penalty."""
        top = self.likelihood.maximise(self.top.parameters, self._free(), ridge)
        return top.parameters[1:] if top else None

    def _free(self) -> Flags:
        return np.append(not self.shape_given, np.ones(len(self.weights), dtype=bool))

    def _holding(self, held: list[int], value: float) -> float | None:
        """Refit with some parameters held at a value, starting from the full fit's curvature."""
        start, free = self.top.parameters.copy(), self._free()
        free[held] = False
        if len(held) == 1 and (column := self.covariance[held[0]])[held[0]] > 0:
            start += column * (value - start[held[0]]) / column[held[0]]
        if free[0]:
            start[0] = min(max(start[0], self.top.parameters[0] / 2, LEAST_SHAPE), GREATEST_SHAPE)
        start[held] = value
        lesser = self.likelihood.maximise(start, free, 0.0)
        return lesser.log_likelihood if lesser else None


def estimate(
    pieces: RiskPieces, shape: float | None = None, ridge: float = 0.0, near: Fit | None = None
) -> Estimate:
    """Fit the pieces, starting from the fit `near` if there is one. They must hold a failure."""
    design = Design(pieces)
    likelihood, start = Likelihood(design), np.zeros(len(design.kept) + 1)
    start[0] = shape or (near.top.parameters[0] if isinstance(near, Estimate) else 1.0)
    if near:
        known = near.coefficients
        start[1:] = design.deviation * [known.get(name, 0.0) for name in design.names]
    free = np.ones(len(start), dtype=bool)
    free[0] = shape is None
    top = likelihood.maximise(start, free, ridge)
    separation = top is None and ridge < 1
    if separation:
        ridge = 1.0
        top = likelihood.maximise(start, free, ridge)
    if top is None:
        raise InvalidInput(UNSETTLED, "definition", "lives")
    hazard = _hazard(top, likelihood)
    at_bound = shape is None and hazard.shape in (LEAST_SHAPE, GREATEST_SHAPE)
    fixed, covariance = int(shape is not None or at_bound), np.zeros(top.information.shape)
    covariance[fixed:, fixed:] = (
        np.linalg.inv(top.information[fixed:, fixed:]) / likelihood.failures
    )
    errors = np.sqrt(covariance.diagonal())
    cause = CauseFit(
        int(pieces.failure_cause[0]),
        hazard,
        likelihood.failures,
        parameters=2 if shape is None else 1,
        at_bound=at_bound,
        shape_at_bound=at_bound,
        shape_error=float(errors[0]) or None,
        scale_error=None
        if at_bound
        else _scale_error(hazard, top, covariance, likelihood.failures),
    )
    return Estimate(
        design,
        [cause],
        top.log_likelihood,
        shape_given=shape is not None,
        ridge=ridge,
        separation=separation,
        weights=top.parameters[1:],
        weight_errors=errors[1:],
        likelihood=likelihood,
        top=top,
        covariance=covariance,
    )


def _hazard(top: Maximum, likelihood: Likelihood) -> Hazard:
    shape = float(top.parameters[0])
    log_scale = (top.log_load - math.log(likelihood.failures)) / shape
    log_scale += math.log(likelihood.oldest_age)
    if not -200 < log_scale < math.log(LARGEST):
        raise InvalidInput(
            f"The best fit has a shape of {shape:.3g} and a scale near 1e{log_scale / 2.3026:.0f},"
            " which describes no real unit. Give `shape` nearer 1, or a `ridge` of 1.",
            *("definition", "shape"),
        )
    return Hazard(shape=shape, scale=math.exp(log_scale))


def _scale_error(hazard: Hazard, top: Maximum, covariance: Floats, failures: int) -> float:
    """By the delta method."""
    # shape * log(scale / oldest) is the log load less the log of a Poisson count of failures.
    gradient = top.slopes.copy()
    gradient[0] -= (top.log_load - math.log(failures)) / hazard.shape
    return hazard.scale * math.sqrt(gradient @ covariance @ gradient + 1 / failures) / hazard.shape
