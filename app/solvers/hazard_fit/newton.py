"""Newton's method on the log-likelihood, with the level of the hazard solved in closed form.

Ages are divided by the oldest, and signals are centred and divided by their deviation. With
`parameters = (shape, b)`, `log h = level + (shape - 1) log t + b.z`, and a piece `(a, e]` has the
load `exp(b.z) * (e^shape - a^shape)`. The best level makes the expected failures equal the observed
ones. What is left of the likelihood is still concave, and one parameter shorter.
"""

import math

import numpy as np

from app.core.arrays import Flags, Floats
from app.solvers.jit import inline_kernel, kernel, vector_kernel

LEAST_SHAPE, GREATEST_SHAPE = 0.1, 100.0
_MOST_STEPS = 100
_BLOCK = 256


@vector_kernel
def _sum_loads(
    log_end: Floats, log_ratio: Floats, signals: Floats, parameters: Floats, sums: Floats
) -> float:
    """The total load, with its first derivatives in `sums[0]` and second in `sums[1:]`.

    `log_ratio` is `log(e / a)`, or -1 for a piece that starts at age 0. Only the lower triangle
    of the second derivatives is filled. Pieces go in blocks that stay in the processor's cache.
    """
    count, shape, total = len(signals), parameters[0], 0.0
    load, by_shape, weighted = np.empty(_BLOCK), np.empty(_BLOCK), np.empty(_BLOCK)
    for row in range(count + 2):
        for column in range(count + 1):
            sums[row, column] = 0.0
    for first in range(0, len(log_end), _BLOCK):
        ends, ratios = log_end[first : first + _BLOCK], log_ratio[first : first + _BLOCK]
        size = len(ends)
        for piece in range(size):
            load[piece] = shape * ends[piece]
        for signal in range(count):
            values, coefficient = signals[signal, first : first + size], parameters[signal + 1]
            for piece in range(size):
                load[piece] += coefficient * values[piece]
        slope, curve = 0.0, 0.0
        for piece in range(size):
            whole, end, ratio = math.exp(load[piece]), ends[piece], ratios[piece]
            share, edge = 1.0, 0.0
            if ratio >= 0:
                power = shape * ratio
                # This is `weibull.share_accrued`, with the logarithm taken once for the whole fit,
                # and the quicker `exp` wherever it is as accurate.
                share = -math.expm1(-power) if power < 0.01 else 1 - math.exp(-power)
                edge = whole * (1 - share) * ratio
            load[piece] = whole * share
            by_shape[piece] = load[piece] * end + edge
            total += load[piece]
            slope += by_shape[piece]
            curve += by_shape[piece] * end + edge * (end - ratio)
        sums[0, 0] += slope
        sums[1, 0] += curve
        _add_signal_sums(signals, first, size, load, by_shape, weighted, sums)
    return total


@inline_kernel
def _add_signal_sums(
    signals: Floats,
    first: int,
    size: int,
    load: Floats,
    by_shape: Floats,
    weighted: Floats,
    sums: Floats,
) -> None:
    """Add one block's derivatives by the signals' coefficients. `weighted` is scratch."""
    for signal in range(len(signals)):
        values, plain, mixed = signals[signal, first : first + size], 0.0, 0.0
        for piece in range(size):
            weighted[piece] = load[piece] * values[piece]
            plain += weighted[piece]
            mixed += by_shape[piece] * values[piece]
        sums[0, signal + 1] += plain
        sums[signal + 2, 0] += mixed
        for other in range(signal + 1):
            others, product = signals[other, first : first + size], 0.0
            for piece in range(size):
                product += weighted[piece] * others[piece]
            sums[signal + 2, other + 1] += product


@kernel
def newton_step(
    information: Floats, size: Floats, gradient: Floats, free: Flags, step: Floats
) -> bool:
    """Solve for the free parameters by Cholesky's method.

    Returns False if the information is singular, judged against the `size` of its diagonal's terms.
    """
    count = len(step)
    factor = np.zeros((count, count))
    for row in range(count):
        step[row], factor[row, row] = 0.0, 1.0
        if not free[row]:
            continue
        pivot, right = information[row, row], gradient[row]
        for column in range(row):
            if free[column]:
                entry = information[row, column]
                for inner in range(column):
                    entry -= factor[row, inner] * factor[column, inner]
                factor[row, column] = entry / factor[column, column]
                pivot -= factor[row, column] ** 2
                right -= factor[row, column] * step[column]
        if not pivot > 1e-12 * size[row] + 1e-20:
            return False
        factor[row, row] = math.sqrt(pivot)
        step[row] = right / factor[row, row]
    for row in range(count - 1, -1, -1):
        for later in range(row + 1, count):
            step[row] -= factor[later, row] * step[later]
        step[row] /= factor[row, row]
    return True


@kernel
def _differentiate(
    sums: Floats,
    total: float,
    parameters: Floats,
    at_failures: Floats,
    ridge: float,
    gradient: Floats,
    information: Floats,
    size: Floats,
) -> None:
    """Fill the penalised log-likelihood's `gradient` and `information`, per failure.

    `size` gets that of the terms whose difference is each diagonal entry of the information.
    """
    for row in range(len(parameters)):
        slope = sums[0, row] / total
        gradient[row] = at_failures[row] - slope
        for column in range(row + 1):
            entry = sums[row + 1, column] / total - slope * (sums[0, column] / total)
            information[row, column] = information[column, row] = entry
        size[row] = abs(sums[row + 1, row] / total)
        if row == 0:
            gradient[row] += 1 / parameters[0]
            information[row, row] += 1 / parameters[0] ** 2
        else:
            gradient[row] -= ridge * parameters[row]
            information[row, row] += ridge


@kernel
def _bounded_step(
    information: Floats, size: Floats, gradient: Floats, free: Flags, shape: float, step: Floats
) -> bool:
    """Fill Newton's `step`, holding a shape that is at a bound and would move past it."""
    if not newton_step(information, size, gradient, free, step):
        return False
    outward = shape <= LEAST_SHAPE if step[0] < 0 else shape >= GREATEST_SHAPE
    if not (free[0] and outward):
        return True
    moving = free.copy()
    moving[0] = False
    return newton_step(information, size, gradient, moving, step)


@kernel
def _largest_move(step: Floats, parameters: Floats) -> float:
    """The largest entry of `step`, relative to its parameter where that is above 1."""
    largest = 0.0
    for row in range(len(step)):
        largest = max(largest, abs(step[row]) / max(1.0, abs(parameters[row])))
    return largest


@kernel
def _stride_within_bounds(shape: float, step: float) -> float:
    """The share of a step that takes the shape no further than its bound."""
    if step == 0 or LEAST_SHAPE <= shape + step <= GREATEST_SHAPE:
        return 1.0
    bound = LEAST_SHAPE if step < 0 else GREATEST_SHAPE
    return (bound - shape) / step * (1 + 1e-12)  # To land on it, not beside it.


@kernel
def maximise(
    log_end: Floats,
    log_ratio: Floats,
    signals: Floats,
    at_failures: Floats,
    ridge: float,
    free: Flags,
    parameters: Floats,
    slopes: Floats,
    information: Floats,
) -> tuple[bool, float]:
    """Move the `free` entries of `parameters` to the maximum.

    Returns whether it converged, and the log of the total load.
    `at_failures` is the mean over the failures of the log age and of each signal. `ridge` and the
    `information` that is filled are both per failure. `slopes` gets the gradient of the log load.
    """
    count = len(parameters)
    sums, trial = np.empty((count + 1, count)), parameters.copy()
    gradient, size, step = np.empty(count), np.empty(count), np.zeros(count)
    best, log_load, steps, stride = -math.inf, 0.0, 0, 1.0
    while steps <= _MOST_STEPS:
        total = _sum_loads(log_end, log_ratio, signals, trial, sums)
        value = math.log(trial[0]) - math.log(total) + trial[0] * at_failures[0]
        for row in range(1, count):
            value += trial[row] * (at_failures[row] - ridge * trial[row] / 2)
        # Near the top the gain is below rounding, and only the step can tell when to stop.
        if not (math.isfinite(value) and value >= best - 1e-10 * (1 + abs(best))):
            stride /= 2
            if steps == 0 or stride < 1e-30:
                return False, log_load
        else:
            best, log_load, steps = value, math.log(total), steps + 1
            for row in range(count):
                parameters[row], slopes[row] = trial[row], sums[0, row] / total
            _differentiate(sums, total, trial, at_failures, ridge, gradient, information, size)
            if not _bounded_step(information, size, gradient, free, parameters[0], step):
                return False, log_load
            if _largest_move(step, parameters) < 1e-8:
                return True, log_load
            stride = _stride_within_bounds(parameters[0], step[0])
        for row in range(count):
            trial[row] = parameters[row] + stride * step[row]
        if free[0]:
            trial[0] = min(max(trial[0], LEAST_SHAPE), GREATEST_SHAPE)
    return False, log_load
