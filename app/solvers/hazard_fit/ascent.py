"""The log-likelihood of any distributions that share a score, and Newton's method within bounds.

The parameters are each cause's own, as `terms` lays them out, and then the signals' coefficients.
"""

import math
from typing import NamedTuple

import numpy as np

from app.core.arrays import Flags, Floats, Integers
from app.solvers.hazard_fit.newton import newton_step
from app.solvers.hazard_fit.terms import KNOWN, Sums, prepare, term
from app.solvers.jit import in_place_kernel, kernel

SETTLED, FLAT, FAILED = range(3)
"""How a climb ends: at a maximum; where the likelihood gains nothing more, though the parameters
are not determined; or with no answer."""

_MOST_STEPS = 300
_LOG_B10 = math.log(-math.log(0.9))


class LikelihoodRows(NamedTuple):
    """The records as terms of the log-likelihood, one a row."""

    age: Floats
    log_age: Floats
    load: Floats
    """The weight of `-H(age)` for every cause: negative where a piece starts."""
    events: Floats
    """The failures of the row's `cause`."""
    after: Floats
    """The age after which they failed, by `age`. It is -1 if they failed at that very age."""
    cause: Integers
    piece: Integers
    signals: Floats
    """`[piece, signal]`. If there are any, no row has both `load` and `events`."""


class Specification(NamedTuple):
    """What is fitted to the rows."""

    forms: Integers
    """Each cause's distribution."""
    firsts: Integers
    """The place of each cause's first parameter, and of the first coefficient."""
    prior: Floats
    """On the first cause, a Weibull: the mean and precision of its log shape, the same of a log
    life, and 1 if that is the mean life or 0 if it is B10."""
    ridge: float


@in_place_kernel
def _add_signals(
    rows: LikelihoodRows, row: int, at: int, size: int, risk: float, total: float, sums: Sums
) -> None:
    """Add the derivatives of `-risk * H` by the coefficients, once `term` has left its slope."""
    piece, count = rows.piece[row], rows.signals.shape[1]
    first = len(sums.gradient) - count
    for signal in range(count):
        weighted = risk * rows.signals[piece, signal]
        sums.gradient[first + signal] -= weighted * total
        for place in range(size):
            sums.hessian[first + signal, at + place] -= weighted * sums.slope[place]
        for other in range(signal + 1):
            sums.hessian[first + signal, first + other] -= (
                weighted * total * rows.signals[piece, other]
            )


@in_place_kernel
def _add_found(
    rows: LikelihoodRows,
    row: int,
    form: int,
    at: int,
    size: int,
    risk: float,
    along: Floats,
    sums: Sums,
) -> float:
    """Add `events * log(1 - exp(-risk * (H(age) - H(after))))`. `along` is scratch."""
    ends, count = (rows.age[row], rows.after[row]), rows.signals.shape[1]
    accrued = 0.0
    for place in range(len(along)):
        along[place] = 0.0
    for end in range(2 if ends[1] > 0 else 1):
        signed = risk * (1 - 2 * end)
        accrued += signed * term(form, at, ends[end], math.log(ends[end]), 0.0, 0.0, sums)[1]
        for place in range(size):
            along[at + place] += signed * sums.slope[place]
    for signal in range(count):
        along[len(along) - count + signal] = accrued * rows.signals[rows.piece[row], signal]
    if accrued > 700:  # The failure was certain.
        return 0.0
    odds = 1 / math.expm1(accrued)
    slope = rows.events[row] * odds
    for end in range(2 if ends[1] > 0 else 1):
        load = slope * risk * (2 * end - 1)
        total = term(form, at, ends[end], math.log(ends[end]), 0.0, load, sums)[1]
        _add_signals(rows, row, at, size, load, total, sums)
    for place in range(len(along)):
        for other in range(place + 1):
            sums.hessian[place, other] -= slope * along[place] * ((1 + odds) * along[other])
    return float(rows.events[row] * math.log(-math.expm1(-accrued)))


@in_place_kernel
def _add_cause(
    rows: LikelihoodRows,
    specification: Specification,
    cause: int,
    parameters: Floats,
    along: Floats,
    sums: Sums,
) -> float:
    form, at, count = specification.forms[cause], specification.firsts[cause], rows.signals.shape[1]
    size, first, value = specification.firsts[cause + 1] - at, len(parameters) - count, 0.0
    prepare(form, parameters, at, size, sums.known)
    for row in range(len(rows.age)):
        events, load = rows.events[row] if rows.cause[row] == cause else 0.0, rows.load[row]
        if events == 0 and load == 0:
            continue
        score, risk = 0.0, 1.0
        if count:
            for signal in range(count):
                score += parameters[first + signal] * rows.signals[rows.piece[row], signal]
            risk = math.exp(score)
        if rows.after[row] >= 0:
            value += _add_found(rows, row, form, at, size, risk, along, sums)
            continue
        own, total = term(form, at, rows.age[row], rows.log_age[row], events, load * risk, sums)
        value += own + events * score
        if count and events == 0:
            _add_signals(rows, row, at, size, load * risk, total, sums)
        for signal in range(count):
            sums.gradient[first + signal] += events * rows.signals[rows.piece[row], signal]
    return value


@in_place_kernel
def _add_penalties(specification: Specification, parameters: Floats, sums: Sums) -> float:
    """Add the ridge and the prior."""
    prior, value = specification.prior, 0.0
    for place in range(specification.firsts[len(specification.forms)], len(parameters)):
        value -= specification.ridge * parameters[place] ** 2 / 2
        sums.gradient[place] -= specification.ridge * parameters[place]
        sums.hessian[place, place] -= specification.ridge
    if prior[1]:
        value -= prior[1] * (parameters[0] - prior[0]) ** 2 / 2
        sums.gradient[0] -= prior[1] * (parameters[0] - prior[0])
        sums.hessian[0, 0] -= prior[1]
    if prior[3]:
        # The log of the life over the scale, with its derivatives by the log shape.
        order = math.exp(-parameters[0])
        offset = bend = _LOG_B10 * order
        slope = -offset
        if prior[4]:
            offset = math.lgamma(1 + order)
            above, below = (
                math.lgamma(1 + order * math.exp(-1e-4)),
                math.lgamma(1 + order * math.exp(1e-4)),
            )
            slope, bend = (above - below) / 2e-4, (above - 2 * offset + below) / 1e-8
        miss = parameters[1] + offset - prior[2]
        value -= prior[3] * miss * miss / 2
        sums.gradient[0] -= prior[3] * miss * slope
        sums.gradient[1] -= prior[3] * miss
        sums.hessian[0, 0] -= prior[3] * (slope * slope + miss * bend)
        sums.hessian[1, 0] -= prior[3] * slope
        sums.hessian[1, 1] -= prior[3]
    return value


@kernel
def evaluate(
    rows: LikelihoodRows,
    specification: Specification,
    parameters: Floats,
    gradient: Floats,
    information: Floats,
) -> float:
    """The log-likelihood less its penalties. Fills its `gradient`, and minus its curvature."""
    count = len(parameters)
    sums, along = Sums(gradient, information, np.empty(5), np.empty(KNOWN)), np.empty(count)
    for row in range(count):
        gradient[row] = 0.0
        for column in range(count):
            information[row, column] = 0.0
    value = _add_penalties(specification, parameters, sums)
    for cause in range(len(specification.forms)):
        value += _add_cause(rows, specification, cause, parameters, along, sums)
    for row in range(count):
        for column in range(row + 1):
            information[row, column] = information[column, row] = -information[row, column]
            if not math.isfinite(information[row, column]):
                return -math.inf
    return value if math.isfinite(value) else -math.inf


@kernel
def _step(information: Floats, gradient: Floats, moving: Flags, step: Floats) -> float:
    """Fill Newton's step, damped as much as it takes to lead uphill. Returns the damping."""
    count, largest = len(step), 1e-12
    damped, size = np.empty((count, count)), np.empty(count)
    for row in range(count):
        size[row] = abs(information[row, row])
        largest = max(largest, size[row] if moving[row] else 0.0)
    damping = 0.0
    while damping < 1e12:
        for row in range(count):
            for column in range(row + 1):
                damped[row, column] = information[row, column]
            damped[row, row] += damping * (size[row] + 1e-4 * largest)
        if newton_step(damped, size, gradient, moving, step):
            break
        damping = max(4 * damping, 1e-4)
    return damping


@kernel
def _step_within(
    information: Floats,
    gradient: Floats,
    low: Floats,
    high: Floats,
    parameters: Floats,
    step: Floats,
) -> float:
    """The same, holding each parameter that is at a bound and would move past it."""
    count = len(step)
    moving = np.empty(count, np.bool_)
    for row in range(count):
        moving[row] = (
            parameters[row] > low[row] if gradient[row] < 0 else parameters[row] < high[row]
        )
    while True:
        damping, held = _step(information, gradient, moving, step), False
        for row in range(count):
            outward = parameters[row] <= low[row] if step[row] < 0 else parameters[row] >= high[row]
            if moving[row] and outward:
                moving[row], held = False, True
        if not held:
            return damping


@in_place_kernel
def _measure(
    step: Floats, gradient: Floats, low: Floats, high: Floats, parameters: Floats
) -> tuple[float, float, float]:
    """A step's largest entry, the gain that it promises, and the share of it that is safe."""
    largest, gain, stride = 0.0, 0.0, 1.0
    for row in range(len(step)):
        move = abs(step[row])
        if move > 0:
            room = parameters[row] - low[row] if step[row] < 0 else high[row] - parameters[row]
            # A little past a bound, to land on it and not beside it.
            reach = min(room * (1 + 1e-9), max(2.0, abs(parameters[row]) / 2))
            largest, stride = max(largest, move), min(stride, reach / move)
            gain += step[row] * gradient[row] / 2
    return largest, gain, stride


@kernel
def climb(
    rows: LikelihoodRows,
    specification: Specification,
    low: Floats,
    high: Floats,
    tolerance: float,
    parameters: Floats,
    information: Floats,
) -> tuple[int, float]:
    """Move `parameters` to a maximum within their bounds. Returns how that ended, and the value.

    A parameter whose bounds are equal is fixed. `information` is filled at the maximum.
    """
    count = len(parameters)
    gradient, step, trial = np.empty(count), np.empty(count), np.empty(count)
    value, idle = evaluate(rows, specification, parameters, gradient, information), 0
    for _ in range(_MOST_STEPS if math.isfinite(value) else 0):
        damping = _step_within(information, gradient, low, high, parameters, step)
        largest, gain, stride = _measure(step, gradient, low, high, parameters)
        if damping == 0 and largest < tolerance and gain < 1e-3:
            for row in range(count):
                parameters[row] = min(max(parameters[row] + step[row], low[row]), high[row])
            return SETTLED, value + gain
        idle = idle + 1 if gain < 1e-2 * tolerance**1.5 + 1e-14 * abs(value) else 0
        if idle == 4:
            return SETTLED if damping == 0 and largest < 1e-3 else FLAT, value
        while True:
            for row in range(count):
                trial[row] = min(max(parameters[row] + stride * step[row], low[row]), high[row])
            reached = evaluate(rows, specification, trial, gradient, information)
            # Near the top the gain is below rounding, and only the step can tell when to stop.
            if reached >= value - 1e-11 * (1 + abs(value)):
                break
            stride /= 3
            if not stride * largest > 1e-14:
                return FAILED, value
        for row in range(count):
            parameters[row] = trial[row]
        value = reached
    return FAILED, value
