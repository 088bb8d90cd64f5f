"""Definitions to test with."""

import numpy as np

from tests.reference import solved

WEARS_FASTER = [[[0.85, 0.15], [0, 1]], [[0.55, 0.45], [0, 1]]]


def component(shape=2.2, scale=14.0, **more):
    return {
        "hazard": {"shape": shape, "scale": scale},
        "condition": {"log_risk": [0, 0.7], "transition_by_neighbour": WEARS_FASTER},
        "costs": {"repair": 30, "replacement": 6},
        **more,
    }


def system(*components, required=1, **more):
    group = {"required": required, "components": list(components or [component(count=2)])}
    return {"interval": 1, "horizon": 6, "groups": [group], "costs": {"downtime": 8}, **more}


def search(definition, **options):
    return solved({"kind": "load_sharing", "definition": definition, "options": options})


def evaluate(definition, limit, **options):
    body = {"kind": "load_sharing", "definition": definition, "method": "evaluate"}
    return solved({**body, "options": {"control_limit": limit, **options}})


def random_system(seed):
    """A few components and stages, with every feature on or off at random."""
    random = np.random.default_rng(seed)
    layouts = [[(1, 3)], [(2, 2)], [(2, 3)], [(3, 2)], [(2, 2), (1, 2)], [(3, 1), (2, 2)]]
    layout = layouts[random.integers(len(layouts))]
    interval = float(random.choice([0.1, 1, 30]))
    return {
        "interval": interval,
        "horizon": interval * float(random.choice([0.6, 2, 2.5, 3, 3.3, 4])),
        "groups": [_random_group(random, size, states, interval) for size, states in layout],
        "costs": {"downtime": float(random.choice([0, 2, 15]))},
        "exposure": str(random.choice(["start", "end"])),
        "reliability_basis": str(random.choice(["average", "worst"])),
        "discount_rate": float(random.choice([0, 0.1])) / interval,
    }


def _random_group(random, size, states, interval):
    counts = [1] * size if size == 1 or random.random() < 0.6 else [2] + [1] * (size - 2)
    group = {
        "required": int(random.integers(1, size + 1)),
        "components": [_random_component(random, count, states, interval) for count in counts],
    }
    if random.random() < 0.5:
        group["load"] = random.uniform(0.5, 1.6) * size
    if random.random() < 0.5:
        group["load_exponent"] = float(random.choice([0, 1, 2.5]))
    return group


def _random_component(random, count, states, interval):
    def shares():
        weights = random.random(states) * (random.random(states) < 0.7)
        weights[random.integers(states)] += 0.3
        return (weights / weights.sum()).tolist()

    def matrix():
        return [shares() for _ in range(states)]

    condition = {"log_risk": random.uniform(-0.5, 1.5, states).tolist()}
    if random.random() < 0.3:
        condition = {"coefficient": float(random.choice([0, np.log(2), 0.9]))}
    if random.random() < 0.7:
        condition["transition_by_neighbour"] = [matrix() for _ in range(states)]
    else:
        condition["transition"] = matrix()
    if random.random() < 0.4:
        condition["initial"] = shares()
    start = {}
    if random.random() < 0.5:
        start["age"] = interval * float(random.choice([0.3, 1, 2, 4.7]))
    if random.random() < 0.4:
        start["state"] = int(random.integers(states))
    return {
        "count": count,
        "hazard": {
            "shape": float(random.choice([0.6, 1, 2, 2, 3.1])),
            "scale": interval * float(random.choice([6, 6, 11])),
        },
        "condition": condition,
        "costs": {"repair": random.uniform(5, 60), "replacement": float(random.choice([0, 2, 5]))},
        "start": start,
    }
