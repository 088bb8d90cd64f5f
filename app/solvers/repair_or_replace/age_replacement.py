"""Age replacement with no horizon, by Gauss quadrature and the equation for the best age.

With `S` the discounted survival, `I` its integral to the age `T`, and `J` that of `h S`, the cost
rate is `(failure J + replacement S(T)) / I`. It is least where `h(T) I - J` equals
`replacement / (failure - replacement)`, and the left side rises with `T` if the unit wears.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from app.core.arrays import Floats
from app.solvers.jit import kernel

NODES = 48
# A planned age with more hazard before it than this is never reached by a floating-point number.
_NEVER = 700.0


def best_ages(
    shape: ArrayLike,
    scale: ArrayLike,
    replacement: ArrayLike,
    failure: ArrayLike,
    discount_rate: ArrayLike = 0.0,
    nodes: int = NODES,
) -> tuple[Floats, Floats]:
    """The best age (infinite for never) and its cost rate, for any number of units at once.

    The arguments are broadcast together, and must be in the ranges of a definition.
    """
    given = np.array(np.broadcast_arrays(shape, scale, replacement, failure, discount_rate), float)
    ages, rates = _best_ages(given.reshape(5, -1), *_rule(nodes))
    return ages.reshape(given.shape[1:]), rates.reshape(given.shape[1:])


@cache
def _rule(nodes: int) -> tuple[Floats, Floats]:
    """The logs of Gauss's points on (0, 1), and each weight over its point."""
    points, weights = special.roots_sh_legendre(nodes)
    return np.log(points), weights / points


@kernel
def _integrals(
    shape: float, discount: float, age: float, shares: Floats, weights: Floats
) -> tuple[float, float]:
    """`I` and `J` over the substitution's power. Each point's share of the age is in `shares[0]`,
    and of the accrued hazard in `shares[1]`."""
    negligible = 30 + 3 / shape
    age = min(age, negligible ** (1 / shape), negligible / discount)
    accrued, lapsed = age**shape, discount * age
    time = failed = 0.0
    for point in range(len(weights)):
        alive = weights[point] * math.exp(-accrued * shares[1, point] - lapsed * shares[0, point])
        time += alive * shares[0, point]
        failed += alive * shares[1, point]
    return time * age, failed * accrued * shape


@kernel
def _best_ages(units: Floats, logs: Floats, weights: Floats) -> tuple[Floats, Floats]:
    ages, rates = np.empty(units.shape[1]), np.empty(units.shape[1])
    shares = np.empty((2, len(logs)))
    for unit in range(units.shape[1]):
        shape, scale, replacement = units[0, unit], units[1, unit], units[2, unit]
        failure, discount = units[3, unit], units[4, unit] * scale
        # Ages at `point^power` smooth the integrands at 0.
        power = 3 / min(1.0, shape) if shape < 2 else 2.0 if shape < 6 else 1.0
        for point in range(len(logs)):
            shares[0, point] = math.exp(power * logs[point])
            shares[1, point] = math.exp(power * shape * logs[point])
        age, time, failed, step = math.inf, 0.0, 0.0, 0.0
        if shape > 1 and failure > replacement:
            target = replacement / (failure - replacement)
            # Newton's method on the logs of both sides. The left is then concave in the log of the
            # age, and this first age is too low, so the steps rise to the root.
            age = (target / (shape - 1)) ** (1 / shape)
            for _ in range(100):
                time, failed = _integrals(shape, discount, age, shares, weights)
                pull = shape * age ** (shape - 1) * time
                side = power * (pull - failed)
                step = math.log(target / side) * side / (power * (shape - 1) * pull)
                if not age**shape < _NEVER:
                    age = math.inf
                if age == math.inf or not abs(step) > 1e-7:
                    break
                age *= math.exp(min(step, 10.0 / shape))
        surviving = 0.0
        if age == math.inf:
            time, failed = _integrals(shape, discount, age, shares, weights)
        else:
            surviving = math.exp(-(age**shape) - discount * age)
        # The last step is too small to move the cost, but it completes the age's digits.
        ages[unit] = age * scale * (math.exp(step) if age < math.inf else 1.0)
        rates[unit] = (failure * failed + replacement * surviving / power) / (time * scale)
    return ages, rates
