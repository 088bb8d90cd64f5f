"""The compiled loops. `paths[scenario, inspection]` holds signals, or their logarithms, and
`maxima` their running maxima. A life counts inspections from 1."""

import numpy as np

from app.core.arrays import Floats, Integers
from app.solvers.jit import kernel, vector_kernel


@kernel
def draw_logs(
    generator: np.random.Generator,
    after_failure: np.random.Generator,
    starts: Floats,
    drifts: Floats,
    noise: float,
    limit: float,
    whole: bool,
    paths: Floats,
) -> None:
    """Fill `paths` with random walks. `drifts` and the deviation `noise` are for one step.

    Once at `limit` a path stands still, unless it is wanted `whole`. It then goes on from a
    second generator, so that the lives are the same either way.
    """
    for scenario in range(paths.shape[0]):
        path, level, drift = paths[scenario], starts[scenario], drifts[scenario]
        drawn = 0
        for step in range(path.size):
            level += drift + noise * generator.standard_normal()
            path[step] = level
            drawn += 1
            if level >= limit:
                break
        rest = path[drawn:]
        for step in range(rest.size):
            if whole:
                level += drift + noise * after_failure.standard_normal()
            rest[step] = level


@kernel
def fill_maxima(paths: Floats, maxima: Floats) -> None:
    """Fill `maxima[scenario, step]` with the highest value of each path so far."""
    for scenario in range(paths.shape[0]):
        highest = -np.inf
        for step in range(paths.shape[1]):
            value = paths[scenario, step]
            highest = highest if highest > value else value
            maxima[scenario, step] = highest


@kernel
def _count_below(maxima: Floats, scenario: int, level: float) -> int:
    """How many inspections pass before the scenario reaches `level`."""
    low, high = 0, maxima.shape[1]
    while low < high:
        middle = (low + high) >> 1
        if maxima[scenario, middle] < level:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def fill_peaks(
    maxima: Floats, limit: float, lives: Integers, peaks: Floats, failures: Integers
) -> None:
    """`peaks[scenario, i]` is its highest level short of failure within `lives[i]` inspections.

    `failures[scenario]` is how often it fails in a replay with no planned replacement.
    """
    inspections = maxima.shape[1]
    for scenario in range(maxima.shape[0]):
        sound = _count_below(maxima, scenario, limit)
        failures[scenario] = inspections // (sound + 1)
        for i in range(lives.size):
            peaks[scenario, i] = maxima[scenario, min(lives[i], sound) - 1] if sound else -np.inf


@kernel
def fill_jumps(
    peaks: Floats, planned: Floats, failed: Floats, weights: Floats, levels: Floats, rises: Floats
) -> int:
    """List the levels at which the cost jumps, and its rise as the threshold falls to each.

    `planned[i]` is the cost of a replay whose threshold first meets `peaks[:, i]`, and
    `failed[scenario]` that of one which meets none. Returns the number of jumps.
    """
    jumps = 0
    for scenario in range(peaks.shape[0]):
        above = failed[scenario]
        for i in range(planned.size - 1, -1, -1):
            level = peaks[scenario, i]
            if level > (peaks[scenario, i - 1] if i else -np.inf):
                levels[jumps] = level
                rises[jumps] = weights[scenario] * (planned[i] - above)
                above = planned[i]
                jumps += 1
    return jumps


@kernel
def lowest_best_interval(
    levels: Floats, rises: Floats, floor: float, limit: float, tolerance: float
) -> tuple[float, float]:
    """The ends of the lowest cheapest stretch of thresholds, from jumps in rising order.

    Overwrites `rises[j]` with the cost just below `levels[j]`, less that at `limit`.
    """
    total, lost, least = 0.0, 0.0, 0.0
    for j in range(levels.size - 1, -1, -1):
        # Kahan's sum: the rounding of millions of equal jumps would outgrow the tolerance.
        term = rises[j] - lost
        lost = (total + term - total) - term
        total += term
        rises[j] = total
        if j == 0 or levels[j - 1] < levels[j]:
            least = min(least, total)
    low, high = floor, floor
    for j in range(levels.size + 1):
        top = levels[j] if j < levels.size else limit
        if top > high:
            if (rises[j] if j < levels.size else 0.0) <= least + tolerance:
                high = top
            elif high > low:
                break
            else:
                low, high = top, top
    return low, high


@kernel
def tally_lives(
    maxima: Floats, weights: Floats, levels: Floats, limit: float, endings: Floats
) -> None:
    """Add each weight to `endings[threshold, failed, life]`, for rising threshold `levels`.

    A scenario that outlasts the horizon is left out.
    """
    inspections = maxima.shape[1]
    for scenario in range(maxima.shape[0]):
        step = 0
        for i in range(levels.size):
            while step < inspections and maxima[scenario, step] < levels[i]:
                step += 1
            if step == inspections:
                break
            failed = 1 if maxima[scenario, step] >= limit else 0
            endings[i, failed, step + 1] += weights[scenario]


@kernel
def renew(shares: Floats, value: Floats) -> None:
    """Add the cost of later lives to `value[inspections left]`, which holds that of the first.

    `shares[life]` is the chance of each life; `shares[0]` is 0.
    """
    for left in range(value.size):
        later, cost = value[left:], value[left]
        for life in range(min(shares.size, later.size)):
            later[life] += shares[life] * cost


@kernel
def solve_each(
    maxima: Floats,
    offset: float,
    limit: float,
    replacement: float,
    failure: float,
    tolerance: float,
    ends: Floats,
    counts: Integers,
) -> None:
    """Solve every scenario alone, in closed form.

    `ends[scenario]` gets the low and high end of its best interval, and `counts[scenario]`
    its mode, planned replacements and failures.
    """
    inspections = maxima.shape[1]
    for scenario in range(maxima.shape[0]):
        sound = _count_below(maxima, scenario, limit)
        peak = maxima[scenario, sound - 1] if sound else offset
        low, high, planned, failures = peak, limit, 0, inspections // (sound + 1)
        mode = 5 if failures else 1
        if 0 < sound < inspections:
            fewest = inspections // (_count_below(maxima, scenario, peak) + 1)
            too_short = inspections // (fewest + 1)  # The longest life that needs one more.
            before = maxima[scenario, too_short - 1] if too_short else offset
            saving = failures * failure - fewest * replacement
            if saving >= -tolerance:
                low = before
            if saving > tolerance:
                high, planned, failures = peak, fewest, 0
                after = maxima[scenario, too_short]
                mode = 2 if after == peak else 3 if after == before else 4
        ends[scenario, 0], ends[scenario, 1] = low, high
        counts[scenario, 0], counts[scenario, 1], counts[scenario, 2] = mode, planned, failures


@kernel
def add_to_groups(
    maxima: Floats, weights: Floats, groups: Integers, firsts: Floats, sums: Floats, totals: Floats
) -> None:
    """Add each scenario's weight to `totals[group]`, and to `sums[group]` its weighted excess
    over the group's first member, which is kept in `firsts[group]`.

    So a mean of equal values is exact: one at the failure level stays a failure. Every column is
    summed in the same order, so that flat stretches stay flat.
    """
    for scenario in range(maxima.shape[0]):
        group, weight = groups[scenario], weights[scenario]
        path, first, total = maxima[scenario], firsts[group], sums[group]
        if totals[group] == 0:
            for step in range(path.size):
                first[step] = path[step]
        totals[group] += weight
        for step in range(path.size):
            total[step] += weight * (path[step] - first[step])


@vector_kernel
def fill_distances(paths: Floats, distances: Floats) -> None:
    """Euclidean distances between all paths, four by two at a time to save loads.

    Differences are taken directly. A matrix product would lose near twins to cancellation.
    """
    count, last = paths.shape[0], paths.shape[0] - 1
    for tile in range(0, count, 64):  # These 64 paths stay in the cache while the others pass.
        for i in range(tile, count, 4):
            i1, i2, i3 = min(i + 1, last), min(i + 2, last), min(i + 3, last)
            for j in range(tile, min(tile + 64, i3 + 1), 2):
                j1 = min(j + 1, last)
                a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = 0.0
                for step in range(paths.shape[1]):
                    a, b = paths[j, step], paths[j1, step]
                    x0, x1 = paths[i, step], paths[i1, step]
                    x2, x3 = paths[i2, step], paths[i3, step]
                    a0 += (x0 - a) * (x0 - a)
                    a1 += (x1 - a) * (x1 - a)
                    a2 += (x2 - a) * (x2 - a)
                    a3 += (x3 - a) * (x3 - a)
                    b0 += (x0 - b) * (x0 - b)
                    b1 += (x1 - b) * (x1 - b)
                    b2 += (x2 - b) * (x2 - b)
                    b3 += (x3 - b) * (x3 - b)
                for row, to_a, to_b in ((i, a0, b0), (i1, a1, b1), (i2, a2, b2), (i3, a3, b3)):
                    distances[row, j] = distances[j, row] = np.sqrt(to_a)
                    distances[row, j1] = distances[j1, row] = np.sqrt(to_b)


@vector_kernel
def fill_distance_left(distances: Floats, weights: Floats, nearest: Floats, left: Floats) -> None:
    """`left[candidate]`: the weighted distance to the nearest kept scenario if it is kept too."""
    for candidate in range(left.size):
        total = 0.0
        for scenario in range(left.size):
            new, old = distances[candidate, scenario], nearest[scenario]
            total += weights[scenario] * (new if new < old else old)
        left[candidate] = total
