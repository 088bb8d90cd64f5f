"""The chance that a group fails within one stage, with no repair.

Follow the chance `p[S]` that exactly the set `S` of components has failed, smaller sets first:

    p[S]' = inflow[S] - (the rate of leaving S) * p[S]

The unreliability is the flow out of the largest sets that the group survives. It is summed, never
found as a difference, so it keeps its relative accuracy however small it is. Each panel of time is
solved by collocation at 8 Radau points (Radau IIA, of order 15). That divides by no difference of
rates, so equal rates are no special case, and it is stable however fast a set is left.

The first panel is linear in time, and for most nodes it is the only one. Any others are linear in
the logarithm of time, in which a young component's hazard is smooth.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from app.core.arrays import Floats, Integers
from app.solvers.jit import inline_kernel, kernel, vector_kernel
from app.solvers.lifetime.weibull_kernels import share_accrued

POINTS = 8
ORDER = 2 * POINTS - 1
MOST_PANELS = 8192
# How far the integrand's logarithm may rise in a panel, and the share of a component's hazard that
# may be integrated roughly. Together they hold the relative error near 1e-9.
PANEL_RISE = 6.5
NEGLIGIBLE = 1e-9

SHAPE, AGE, LOG_LEVEL = range(3)
# One set's equations lie in a flat array, since constant strides solve twice as fast.
RIGHT, ROW = POINTS, POINTS + 1


def _radau_rule() -> tuple[Floats, Floats, Floats]:
    """Points in (0, 1], their weights, and the matrix that differentiates a function 0 at 0."""
    roots = np.sort(legendre.legroots([0] * (POINTS - 1) + [-1, 1]).real)
    integrals = legendre.legval(roots, legendre.legint(np.eye(POINTS), lbnd=-1)).T / 2
    integrate = integrals @ np.linalg.inv(legendre.legvander(roots, POINTS - 1))
    return (roots + 1) / 2, integrate[-1].copy(), np.linalg.inv(integrate)


_POINT, _WEIGHT, _DERIVATIVE = _radau_rule()
_LOG_POINT = np.log(_POINT)
_FROM_START = _DERIVATIVE.sum(axis=1)


class FailedSets(NamedTuple):
    """The sets of failed components that a group survives, each after all of its subsets."""

    stress: Floats
    """`[set]`: the factor on each survivor's hazard, over that with none failed."""
    following: Integers
    """`[set, component]`: the set once that one fails too; -1 if it has failed already, and the
    number of sets if the group then fails."""
    spares: int


def failed_sets(size: int, stress: Floats) -> FailedSets:
    """`stress[j]` applies with `j` failed, and the group fails with `len(stress)` failed."""
    masks = [mask for mask in range(2**size) if mask.bit_count() < len(stress)]
    place = {mask: index for index, mask in enumerate(masks)}
    following = [
        [
            -1 if mask >> each & 1 else place.get(mask | 1 << each, len(masks))
            for each in range(size)
        ]
        for mask in masks
    ]
    by_set = stress[[mask.bit_count() for mask in masks]]
    return FailedSets(by_set, np.array(following, dtype=np.int64), len(stress) - 1)


@kernel
def _accrued(shape: float, age: float, log_level: float, log_time: float) -> float:
    """The cumulative hazard from the stage's start."""
    if age == 0:
        return math.exp(log_level + shape * log_time)
    time = math.exp(log_time)
    share = share_accrued(shape, age, time)
    return share * math.exp(log_level + shape * math.log(age + time))


@kernel
def _place_panels(node: Floats, spares: int, most_stress: float, span: float, ends: Floats) -> int:
    """Fill `ends` with the log of each panel's end, the last panel first, and return how many.

    A panel's error grows as its width to the power `ORDER`, and counts only by the share of each
    component's hazard that has accrued by then. So panels widen towards the stage's start.
    """
    size, depth = len(node), spares + 1
    whole = np.empty(size)
    log_time = math.log(span)
    for panel in range(MOST_PANELS):
        ends[panel] = log_time
        time = math.exp(log_time)
        total = largest = weight = steepest = steepness = bend = 0.0
        for each in range(size):
            shape, age = node[each, SHAPE], node[each, AGE]
            accrued = _accrued(shape, age, node[each, LOG_LEVEL], log_time)
            if panel == 0:
                whole[each] = min(accrued, 1 / most_stress)
            total += accrued
            largest = max(largest, accrued)
            if accrued <= NEGLIGIBLE * whole[each]:
                continue
            matters = 1.0 if accrued >= whole[each] else (accrued / whole[each]) ** (1 / ORDER)
            # The hazard accrues as this power of time. Where the power turns from 1 to `shape`,
            # around the component's age, the turn itself needs panels as narrow as 1.7 does.
            power = shape if age == 0 else max(1.7, 1 + (shape - 1) * time / (age + time))
            weight = max(weight, matters)
            steepest = max(steepest, matters * power)
            steepness += matters * power
            # A linear panel suits a hazard that hardly bends in it, or one that counts for little.
            # From age 0, its error falls about a hundredfold with each unit of a moderate shape.
            if accrued * 0.01 ** min(shape, 2.0, 20 / shape) > NEGLIGIBLE * whole[each]:
                bend = max(bend, matters * max(2.0, shape - 1) * time / age if age else math.inf)
        leaving = max(total, most_stress * min(total, (size - spares) * largest))
        if (leaving + bend) * (depth + 2) <= 10:
            return panel + 1
        # Several failures in a row multiply their hazards, and a likely one bends the survival.
        rise = 0.0
        for failures in range(1, depth + 1):
            rise = max(rise, min(steepness, failures * steepest) * weight ** (failures - 1))
        rise += 4 * steepest * min(leaving, 2.0) ** (1 / 3)
        log_time -= PANEL_RISE / rise
    return MOST_PANELS


@vector_kernel
def _fill_rates(node: Floats, start: float, end: float, rates: Floats) -> None:
    """`rates[component, point]`: the hazard times the time that one unit of the panel stands for.

    `start` and `end` are logs of times. The panel that starts at time 0 is linear in time.
    """
    for point in range(POINTS):
        if start == -math.inf:
            log_time, stretch = end + _LOG_POINT[point], 1 / _POINT[point]
        else:
            log_time, stretch = start + (end - start) * _POINT[point], end - start
        time = math.exp(log_time)
        for each in range(len(node)):
            shape, age = node[each, SHAPE], node[each, AGE]
            log_age = log_time if age == 0 else math.log(age + time)
            rate = shape * stretch * math.exp(node[each, LOG_LEVEL] + shape * log_age)
            rates[each, point] = rate if age == 0 else rate * (time / (age + time))


@inline_kernel
def _solve(system: Floats) -> None:
    """Solve `POINTS` equations in place: each row's right side becomes its unknown.

    A diagonal added to the Radau matrix leaves it diagonally stable, so no pivoting is needed.
    """
    for pivot in range(POINTS):
        inverse = 1 / system[pivot * ROW + pivot]
        system[pivot * ROW + pivot] = inverse
        for row in range(pivot + 1, POINTS):
            factor = system[row * ROW + pivot] * inverse
            for column in range(pivot + 1, ROW):
                system[row * ROW + column] -= factor * system[pivot * ROW + column]
    for step in range(POINTS):
        pivot = POINTS - 1 - step
        value = system[pivot * ROW + RIGHT] * system[pivot * ROW + pivot]
        system[pivot * ROW + RIGHT] = value
        for row in range(pivot):
            system[row * ROW + RIGHT] -= system[row * ROW + pivot] * value


@inline_kernel
def _start_equations(system: Floats, inflow: Floats, each: int, chance: float) -> None:
    """Write one set's equations as if nothing left it, and clear its inflow."""
    for row in range(POINTS):
        for column in range(POINTS):
            system[row * ROW + column] = _DERIVATIVE[row, column]
        system[row * ROW + RIGHT] = inflow[each, row] + _FROM_START[row] * chance
        inflow[each, row] = 0.0


@vector_kernel
def _cross_panel(
    sets: FailedSets, rates: Floats, chance: Floats, inflow: Floats, system: Floats
) -> float:
    """Move `chance[set]` to the panel's end, and return what flows out of the largest sets.

    `inflow[set, point]` comes and is left zero. `system` is scratch for one set's equations.
    """
    last = len(chance)
    for each in range(last):
        stress = sets.stress[each]
        _start_equations(system, inflow, each, chance[each])
        for component in range(len(rates)):
            if sets.following[each, component] >= 0:
                for row in range(POINTS):
                    system[row * ROW + row] += stress * rates[component, row]
        _solve(system)
        chance[each] = system[(POINTS - 1) * ROW + RIGHT]
        for component in range(len(rates)):
            following = sets.following[each, component]
            if following >= 0:
                for row in range(POINTS):
                    flow = stress * rates[component, row] * system[row * ROW + RIGHT]
                    inflow[following, row] += flow
    lost = 0.0
    for row in range(POINTS):
        lost += _WEIGHT[row] * inflow[last, row]
        inflow[last, row] = 0.0
    return lost


@kernel
def unreliability(node: Floats, sets: FailedSets, span: float) -> float:
    """The chance that the group fails within `span`, from all components working.

    `node[component]` is its shape, age and log level: with none failed, its cumulative hazard at
    age `t` is `exp(log level) * t^shape`.
    """
    if sets.spares == 0:
        total = 0.0
        for each in range(len(node)):
            shape, age = node[each, SHAPE], node[each, AGE]
            total += _accrued(shape, age, node[each, LOG_LEVEL], math.log(span))
        return -math.expm1(-total)
    ends = np.empty(MOST_PANELS)
    panels = _place_panels(node, sets.spares, sets.stress[-1], span, ends)
    chance = np.zeros(len(sets.stress))
    inflow = np.zeros((len(chance) + 1, POINTS))
    rates = np.empty((len(node), POINTS))
    system = np.empty(POINTS * ROW)
    chance[0] = 1.0
    lost, start = 0.0, -math.inf
    for panel in range(panels - 1, -1, -1):
        _fill_rates(node, start, ends[panel], rates)
        lost += _cross_panel(sets, rates, chance, inflow, system)
        start = ends[panel]
        if lost > 0.5:
            surviving = 0.0
            for value in chance:
                surviving += value
            if panel == 0 or surviving < 1e-17:
                return 1 - max(surviving, 0.0)
    return max(lost, 0.0)


class NodeCache(NamedTuple):
    """A group's nodes, as sorted codes, so that components that are alike can swap places."""

    components: Floats
    """`[code]`: the shape, age and log level of a component at one age in one state."""
    spans: Floats
    """The length of a whole stage, and of a short last one."""
    keys: Integers
    """`[place]`: the sorted codes, then 1 + the index of the span. A power of two of places."""
    values: Floats


@kernel
def cached_unreliability(cache: NodeCache, sets: FailedSets, key: Integers) -> float:
    """`key` is the components' codes, which this sorts, and then 1 + the index of the span.

    A node overwrites any other in its place, so memory is bounded and no answer depends on it.
    """
    size = len(key) - 1
    for each in range(1, size):
        code, at = key[each], each
        while at > 0 and key[at - 1] > code:
            key[at] = key[at - 1]
            at -= 1
        key[at] = code
    mixed = np.uint64(0)
    for each in range(size + 1):
        mixed = (mixed + np.uint64(key[each])) * np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(32)
    place = np.int64(mixed & np.uint64(len(cache.values) - 1))
    known = True
    for each in range(size + 1):
        known &= cache.keys[place, each] == key[each]
        cache.keys[place, each] = key[each]
    if not known:
        node = np.empty((size, 3))
        for each in range(size):
            for field in range(3):
                node[each, field] = cache.components[key[each], field]
        cache.values[place] = unreliability(node, sets, cache.spans[key[size] - 1])
    return float(cache.values[place])
