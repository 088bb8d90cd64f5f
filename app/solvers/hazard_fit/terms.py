"""Each distribution's term of the log-likelihood at one age, with its derivatives.

A term is `events * log h(age) - load * H(age)`. Ages are divided by the oldest. A distribution's
parameters start at the place `at`: its log shape and log scale, then a location, or a second
component's two and the log odds of the first. `known` holds them as `prepare` leaves them.

Each function adds the term's derivatives to `sums.gradient` and to the lower triangle of
`sums.hessian`, and returns the term and `H`. If `events` is 0, it leaves `H`'s own gradient in
`sums.slope`; otherwise neither that nor the `H` returned need be right.
"""

import math
from typing import NamedTuple

from app.core.arrays import Floats
from app.solvers.jit import in_place_kernel

WEIBULL, LOGNORMAL, LOGLOGISTIC, GAMMA, GOMPERTZ, WEIBULL3, MIXTURE, COMPETING = range(8)
KNOWN = 12
"""The length of `known`: five parameters, both shapes, `1/scale`, and three of the form's own."""
_SHAPE, _SECOND_SHAPE, _PER_SCALE, _OWN = 5, 6, 7, 8
_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


class Sums(NamedTuple):
    """The derivatives so far, and scratch."""

    gradient: Floats
    hessian: Floats
    slope: Floats
    known: Floats


@in_place_kernel
def prepare(form: int, parameters: Floats, at: int, size: int, known: Floats) -> None:
    """Fill `known` with what is the same at every age."""
    for place in range(5):
        known[place] = parameters[at + place] if place < size else 0.0
    known[_SHAPE], known[_SECOND_SHAPE] = math.exp(known[0]), math.exp(known[2])
    known[_PER_SCALE] = math.exp(-known[1])
    if form == MIXTURE:
        known[_OWN] = 1 / (1 + math.exp(-known[4]))
        known[_OWN + 1], known[_OWN + 2] = math.log(known[_OWN]), math.log1p(-known[_OWN])
    elif form == GAMMA:
        # The log of the gamma function and its two derivatives, by their series from 20 up.
        x, first, second = known[_SHAPE], 0.0, 0.0
        while x < 20:
            first, second, x = first - 1 / x, second + 1 / (x * x), x + 1
        y = 1 / (x * x)
        first += math.log(x) - 0.5 / x - y * (1 / 12 - y * (1 / 120 - y * (1 / 252 - y / 240)))
        second += (1 + 0.5 / x + y * (1 / 6 - y * (1 / 30 - y * (1 / 42 - y / 30)))) / x
        known[_OWN], known[_OWN + 1], known[_OWN + 2] = math.lgamma(known[_SHAPE]), first, second


@in_place_kernel
def term(
    form: int, at: int, age: float, log_age: float, events: float, load: float, sums: Sums
) -> tuple[float, float]:
    """The term of any distribution, at an age above 0."""
    if form <= LOGLOGISTIC:
        return _in_log_age(form, at, 0, log_age, events, load, sums)
    if form == GAMMA:
        return _gamma(at, age, log_age, events, load, sums)
    if form == GOMPERTZ:
        return _gompertz(at, age, events, load, sums)
    if form == WEIBULL3:
        return _weibull3(at, age, events, load, sums)
    return _two_weibulls(form == MIXTURE, at, log_age, events, load, sums)


@in_place_kernel
def _add_by_deviate(
    at: int, shape: float, z: float, events: float, first: float, second: float, sums: Sums
) -> None:
    """Add `events * log(shape) + T(z)`, where `z = shape * log(age/scale)`, from `T'` and `T''`."""
    sums.gradient[at] += events + first * z
    sums.gradient[at + 1] -= shape * first
    sums.hessian[at, at] += (second * z + first) * z
    sums.hessian[at + 1, at] -= shape * (second * z + first)
    sums.hessian[at + 1, at + 1] += shape * shape * second


@in_place_kernel
def _in_log_age(
    form: int, at: int, part: int, log_age: float, events: float, load: float, sums: Sums
) -> tuple[float, float]:
    """The Weibull, lognormal or loglogistic, whose `H` is a function of `z` alone.

    The lognormal's shape is here `1/sigma`. `part` is 2 for a second component, and otherwise 0.
    """
    shape = sums.known[_SHAPE + part // 2]
    z = shape * (log_age - sums.known[part + 1])
    # `slope` and `bend` are the derivatives of `H` by `z`.
    total = slope = bend = 0.0
    if form == WEIBULL:
        total = slope = bend = math.exp(z)
        value, first, second = events * z - load * total, events - load * slope, -load * bend
    elif form == LOGLOGISTIC:
        odds = math.exp(-abs(z))
        total, slope = max(z, 0.0) + math.log1p(odds), (1.0 if z > 0 else odds) / (1 + odds)
        bend, both = odds / (1 + odds) ** 2, events + load
        value, first, second = events * z - both * total, events - both * slope, -both * bend
    else:
        log_density, rest = -z * z / 2 - _LOG_ROOT_TWO_PI, load - events
        if events == 0 or rest != 0:
            total, slope = _normal_tail(z, log_density)
            bend = slope * (slope - z)
        value = events * log_density - rest * total
        first, second = -events * z - rest * slope, -events - rest * bend
    _add_by_deviate(at + part, shape, z, events, first, second, sums)
    sums.slope[part], sums.slope[part + 1] = slope * z, -shape * slope
    return value + events * (sums.known[part] - log_age), total


@in_place_kernel
def _normal_tail(z: float, log_density: float) -> tuple[float, float]:
    """The standard normal's cumulative hazard and hazard."""
    if z > 30:
        rate = z + 1 / (z + 2 / (z + 3 / (z + 4 / (z + 5 / z))))
        return math.log(rate) - log_density, rate
    tail = math.erfc(abs(z) / math.sqrt(2)) / 2
    if z > 0:
        return -math.log(tail), math.exp(log_density) / tail
    return -math.log1p(-tail), math.exp(log_density) / (1 - tail)


@in_place_kernel
def _weibull3(at: int, age: float, events: float, load: float, sums: Sums) -> tuple[float, float]:
    shape, since = sums.known[_SHAPE], age - sums.known[2]
    if since <= 0:
        sums.slope[0] = sums.slope[1] = sums.slope[2] = 0.0
        return -math.inf if events else 0.0, 0.0
    log_since = math.log(since)
    value, total = _in_log_age(WEIBULL, at, 0, log_since, events, load, sums)
    z, second = shape * (log_since - sums.known[1]), -load * total
    by_log_age = shape * (events + second) - events
    sums.gradient[at + 2] -= by_log_age / since
    sums.hessian[at + 2, at] -= shape * (second * z + events + second) / since
    sums.hessian[at + 2, at + 1] += shape * shape * second / since
    sums.hessian[at + 2, at + 2] += (shape * shape * second - by_log_age) / (since * since)
    sums.slope[2] = -shape * total / since
    return value, total


@in_place_kernel
def _gompertz(at: int, age: float, events: float, load: float, sums: Sums) -> tuple[float, float]:
    u = age * sums.known[_PER_SCALE]
    height = math.exp(sums.known[0] + u)
    total = height - sums.known[_SHAPE] if u > 0.01 else -height * math.expm1(-u)
    sums.gradient[at] += events - load * total
    sums.gradient[at + 1] += load * u * height - events * (1 + u)
    sums.hessian[at, at] -= load * total
    sums.hessian[at + 1, at] += load * u * height
    sums.hessian[at + 1, at + 1] += events * u - load * u * height * (1 + u)
    sums.slope[0], sums.slope[1] = total, -u * height
    return events * (sums.known[0] - sums.known[1] + u) - load * total, total


@in_place_kernel
def _gamma(
    at: int, age: float, log_age: float, events: float, load: float, sums: Sums
) -> tuple[float, float]:
    shape, u, log_u = sums.known[_SHAPE], age * sums.known[_PER_SCALE], log_age - sums.known[1]
    # `front` is the log of the density times the age. Its derivatives by the shape follow.
    front = shape * log_u - u - sums.known[_OWN]
    first, second = log_u - sums.known[_OWN + 1], -sums.known[_OWN + 2]
    total = by_shape = bend = pace = 0.0
    if events == 0 or load != events:
        if u < shape + 3 + 2 * math.sqrt(shape):
            total, by_shape, bend, pace = _gamma_by_series(shape, u, front, first, second)
        else:
            total, by_shape, bend, pace = _gamma_by_fraction(shape, u, front, first, second)
    rest = load - events
    by_log_shape = shape * (events * first - rest * by_shape)
    sums.gradient[at] += by_log_shape
    sums.gradient[at + 1] += events * (u - shape) + rest * pace
    sums.hessian[at, at] += by_log_shape + shape * shape * (events * second - rest * bend)
    sums.hessian[at + 1, at] += shape * (rest * pace * (first + by_shape) - events)
    sums.hessian[at + 1, at + 1] -= events * u + rest * pace * (shape - u + pace)
    sums.slope[0], sums.slope[1] = shape * by_shape, -pace
    return events * (front - log_age) - rest * total, total


@in_place_kernel
def _gamma_by_series(
    shape: float, u: float, front: float, first: float, second: float
) -> tuple[float, float, float, float]:
    """`H`, its two derivatives by the shape, and `age * h`, from the series of the share failed."""
    part, divisor, inverses, squares = 1 / u, shape, 0.0, 0.0
    total = slope = bend = 0.0
    while part > 1e-14 * total:
        inverse = 1 / divisor
        part, inverses, squares = part * u * inverse, inverses + inverse, squares + inverse**2
        total, slope, divisor = total + part, slope - part * inverses, divisor + 1
        bend += part * (inverses * inverses + squares)
    density = math.exp(front)
    pace = density / (1 - density * total)
    by_shape = pace * (first * total + slope)
    bend = pace * ((second + first * first) * total + 2 * first * slope + bend) + by_shape**2
    return -math.log1p(-density * total), by_shape, bend, pace


@in_place_kernel
def _gamma_by_fraction(
    shape: float, u: float, front: float, first: float, second: float
) -> tuple[float, float, float, float]:
    """The same for an old unit, from Legendre's continued fraction for the survival."""
    rest = slope = bend = 0.0
    for level in range(min(20 + int(2 * math.sqrt(shape)), 60), 0, -1):
        inverse, below = 1 / (u + 2 * level + 1 - shape + rest), slope - 1
        rest = level * (shape - level) * inverse
        slope = (level - rest * below) * inverse
        bend = -(2 * slope * below + rest * bend) * inverse
    pace = u + 1 - shape + rest
    slope = (slope - 1) / pace
    return math.log(pace) - front, slope - first, bend / pace - slope * slope - second, pace


@in_place_kernel
def _two_weibulls(
    mixed: bool, at: int, log_age: float, events: float, load: float, sums: Sums
) -> tuple[float, float]:
    value = total = 0.0
    if events != 0:
        value = events * _log_of_sum(at, log_age, 1.0, 1.0 if mixed else 0.0, events, sums)
    if not mixed:
        for part in (0, 2):
            own, cumulative = _in_log_age(WEIBULL, at, part, log_age, 0.0, load, sums)
            value, total = value + own, total + cumulative
    elif events == 0 or load != events:
        total = -_log_of_sum(at, log_age, 0.0, 1.0, load - events, sums)
        value -= (load - events) * total
    return value, total


@in_place_kernel
def _log_of_sum(
    at: int, log_age: float, rates: float, survivors: float, weight: float, sums: Sums
) -> float:
    """The log of a sum over two Weibulls. Its derivatives are added `weight` times.

    What is summed has the factor `h` if `rates` is 1, and the share of new units that are of this
    component and survive if `survivors` is 1.
    """
    known = sums.known
    shape1, shape2 = known[_SHAPE], known[_SECOND_SHAPE]
    z1, z2 = min(shape1 * (log_age - known[1]), 300.0), min(shape2 * (log_age - known[3]), 300.0)
    log1, log2 = rates * (known[0] + z1 - log_age), rates * (known[2] + z2 - log_age)
    total1 = total2 = 0.0
    if survivors:
        total1, total2 = math.exp(z1), math.exp(z2)
        log1, log2 = log1 + known[_OWN + 1] - total1, log2 + known[_OWN + 2] - total2
    odds = math.exp(-abs(log1 - log2))
    share1, share2 = 1 / (1 + odds), odds / (1 + odds)
    if log1 < log2:
        share1, share2 = share2, share1
    first1, first2, one, two = rates - total1, rates - total2, weight * share1, weight * share2
    _add_by_deviate(at, shape1, z1, one * rates, one * first1, -one * total1, sums)
    _add_by_deviate(at + 2, shape2, z2, two * rates, two * first2, -two * total2, sums)
    # The shares move too, along the difference between the two logs' gradients.
    apart = (rates + first1 * z1, -shape1 * first1, -rates - first2 * z2, shape2 * first2, 1.0)
    for row in range(5 if survivors else 4):
        for column in range(row + 1):
            sums.hessian[at + row, at + column] += one * share2 * apart[row] * apart[column]
    if survivors:
        sums.gradient[at + 4] += weight * (share1 - known[_OWN])
        sums.hessian[at + 4, at + 4] -= weight * known[_OWN] * (1 - known[_OWN])
        for place in range(4):
            sums.slope[place] = -share1 * apart[place] if place < 2 else share2 * apart[place]
        sums.slope[4] = known[_OWN] - share1
    return float(max(log1, log2) + math.log1p(odds))
