"""Job bodies for the tests, and the plain routes that the solver is held against."""

from fractions import Fraction
from functools import cache

import numpy as np

from tests.reference import solved

PRIOR = {
    "intercept_mean": 0.0,
    "intercept_variance": 0.1,
    "drift_mean": 0.15,
    "drift_variance": 0.004,
    "noise_variance": 0.02,
}
COSTS = {"replacement": 10, "failure": 60}


def body(method="full", options=None, **fields):
    """A field given as None is left out."""
    definition = {"prior": PRIOR, "failure_level": 10, "interval": 1, **fields}
    return {
        "kind": "degradation_threshold",
        "definition": {name: value for name, value in definition.items() if value is not None},
        "method": method,
        "options": options or {},
    }


def answer(method="full", options=None, **fields):
    return solved(body(method, options, **fields))


def on_paths(paths, weights=None, costs=COSTS, method="full", **options):
    scenarios = {"paths": paths, "weights": weights and [float(w) for w in weights]}
    return answer(
        method, options, prior=None, scenarios=scenarios, horizon=len(paths[0]), costs=costs
    )


def small_set(seed):
    """Whole-numbered paths and costs, so that ties of every sort are common."""
    random = np.random.default_rng(seed)
    count, inspections = random.integers(1, 8), random.integers(1, 15)
    walks = random.integers(-2, 5, (count, inspections)).cumsum(axis=1)
    paths = np.maximum(walks + random.integers(1, 8, (count, 1)), 1).tolist()
    shares = random.integers(1, 4, count).tolist()
    costs = {"replacement": int(random.integers(1, 4)), "failure": int(random.integers(1, 9))}
    return paths, [Fraction(share, sum(shares)) for share in shares], costs


def ending(path, threshold):
    """The life and how it ends, with a failure level of 10."""
    for life, value in enumerate(path, 1):
        if value >= threshold:
            return life, "failure" if value >= 10 else "replacement"
    return len(path) + 1, "replacement"


def replay_cost(paths, weights, costs, threshold):
    endings = [ending(path, threshold) for path in paths]
    return sum(
        weight * (len(paths[0]) // life) * costs[how]
        for weight, (life, how) in zip(weights, endings, strict=True)
    )


def renewal_cost(paths, weights, costs, threshold):
    endings = [ending(path, threshold) for path in paths]

    @cache
    def value(left):
        return sum(
            weight * (costs[how] + value(left - life))
            for weight, (life, how) in zip(weights, endings, strict=True)
            if life <= left
        )

    return value(len(paths[0]))


def brute_force(paths, weights, costs):
    """The lowest best interval, by pricing every value in exact arithmetic."""
    levels = sorted({0, 10, *(value for path in paths for value in path if value < 10)})
    prices = [replay_cost(paths, weights, costs, level) for level in levels[1:]]
    first = last = prices.index(min(prices))
    while last + 1 < len(prices) and prices[last + 1] == prices[first]:
        last += 1
    return levels[first], levels[last + 1]
