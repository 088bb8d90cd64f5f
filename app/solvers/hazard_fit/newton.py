"""Newton's method on the log-likelihood, with the level of the hazard solved in closed form.

Ages are divided by the oldest, and signals are centred and divided by their deviation. With
`parameters = (shape, b)`, `log h = level + (shape - 1) log t + b.z`, and a piece `(a, e]` has the
load `exp(b.z) * (e^shape - a^shape)`. The best level makes the expected failures equal the observed
ones. What is left of the likelihood is still concave, and one parameter shorter.
"""

import math

import numpy as np

from app.core.arrays import Flags, Floats
from app.solvers.jit import kernel, vector_kernel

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
                share = -math.expm1(-power) if power < 0.01 else 1 - math.exp(-power)
                edge = whole * (1 - share) * ratio
            load[piece] = whole * share
            by_shape[piece] = load[piece] * end + edge
            total += load[piece]
            slope += by_shape[piece]
            curve += by_shape[piece] * end + edge * (end - ratio)
        sums[0, 0] += slope
        sums[1, 0] += curve
        for signal in range(count):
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
    return total


@kernel
def _newton_step(
    information: Floats, size: Floats, gradient: Floats, free: Flags, step: Floats
) -> bool:
    """Solve for the free parameters by Cholesky's method. False if the information is singular,
    against the `size` of the terms whose difference each diagonal entry is."""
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
    """Move the `free` entries of `parameters` to the maximum. Returns whether it settled there,
    and the log of the total load.

    `at_failures` is the mean over the failures of the log age and of each signal. `ridge` and the
    `information` that is filled are both per failure. `slopes` gets the gradient of the log load.
    """
    count = len(parameters)
    sums, trial, moving = np.empty((count + 1, count)), parameters.copy(), free.copy()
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
                gradient[row] = at_failures[row] - slopes[row]
                for column in range(row + 1):
                    entry = sums[row + 1, column] / total - slopes[row] * slopes[column]
                    information[row, column] = information[column, row] = entry
                size[row] = abs(sums[row + 1, row] / total)
                gradient[row] += -ridge * trial[row] if row else 1 / trial[0]
                information[row, row] += ridge if row else 1 / trial[0] ** 2
            shape, moving[0] = parameters[0], free[0]
            solved = _newton_step(information, size, gradient, moving, step)
            outward = shape <= LEAST_SHAPE if step[0] < 0 else shape >= GREATEST_SHAPE
            if solved and moving[0] and outward:
                moving[0] = False
                solved = _newton_step(information, size, gradient, moving, step)
            if not solved:
                return False, log_load
            largest = 0.0
            for row in range(count):
                largest = max(largest, abs(step[row]) / max(1.0, abs(parameters[row])))
            if largest < 1e-8:
                return True, log_load
            stride = 1.0
            if moving[0] and not LEAST_SHAPE <= shape + step[0] <= GREATEST_SHAPE:
                bound = LEAST_SHAPE if step[0] < 0 else GREATEST_SHAPE
                stride = (bound - shape) / step[0] * (1 + 1e-12)  # To land on it, not beside it.
        for row in range(count):
            trial[row] = parameters[row] + stride * step[row]
        if free[0]:
            trial[0] = min(max(trial[0], LEAST_SHAPE), GREATEST_SHAPE)
    return False, log_load
