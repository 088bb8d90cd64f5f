"""Lives simulated one event at a time, straight from the manual, and random models for them."""

import math

import numpy as np


def random_model(random, repair=False):
    states = int(random.integers(1, 4))
    scale, costs = (
        random.uniform(20, 60),
        {"replacement": 100, "repair" if repair else "failure": 700},
    )
    model = {
        "hazard": {"shape": random.uniform(0.8, 3), "scale": scale},
        "costs": costs,
        "hours": int(random.integers(1, 4)),
        "replacement_age_by_state": sorted(random.uniform(5, scale, states).round(), reverse=True),
    }
    if states > 1:
        moves = random.dirichlet(np.ones(states), states) + 2 * np.eye(states)
        model["interval"] = int(random.integers(2, 8))
        model["condition"] = {
            "coefficient": 0.8,
            "transition": (moves / 3).tolist(),
            "initial": random.dirichlet(np.ones(states)).tolist(),
        }
    return model


def new_state(model, random):
    shares = model.get("condition", {}).get("initial", [1.0])
    return int(np.searchsorted(np.cumsum(shares)[:-1], random.random(), "right"))


def weibull_life(model, age, state, random, pause=(math.inf, math.inf)):
    """The age gained until the life ends, whether that was planned, and that at each failure."""
    shape, scale = model["hazard"]["shape"], model["hazard"]["scale"]
    interval, chain, start, failures = model.get("interval"), model.get("condition"), age, []
    while True:
        inspection = (age // interval + 1) * interval if interval else math.inf
        limit = model["replacement_age_by_state"][state]
        goes = math.inf if limit is None else max(age, limit)
        if pause[0] <= goes - start < pause[1]:
            goes = start + pause[1]
        risk = math.exp(chain["coefficient"] * state) if chain else 1
        fails = scale * ((age / scale) ** shape + random.exponential() / risk) ** (1 / shape)
        if fails < min(goes, inspection):
            failures.append(fails - start)
            if "failure" in model["costs"]:
                return fails - start, False, failures
            age = fails
        elif goes < inspection:
            return goes - start, True, failures
        else:
            age, row = inspection, np.cumsum(chain["transition"][state])
            state = int(np.searchsorted(row[:-1], random.random(), "right"))


DRIFT = {
    "degradation": {
        "intercept_mean": 0.5,
        "intercept_variance": 0.05,
        "drift_mean": 0.02,
        "drift_variance": 2e-5,
        "noise_variance": 0.004,
        "threshold": 2.0,
        "failure_level": 2.3,
    },
    "interval": 10,
    "costs": {"replacement": 100, "failure": 900},
}


def drifting_lives(random, count, trend=None, age=0.0):
    """Of units under `DRIFT`: the age gained by the end of each life, and whether it failed."""
    model, interval = DRIFT["degradation"], DRIFT["interval"]
    drifts = trend or model
    drift = random.normal(drifts["drift_mean"], drifts["drift_variance"] ** 0.5, (count, 1))
    start = random.normal(model["intercept_mean"], model["intercept_variance"] ** 0.5, (count, 1))
    ages = (age // interval + np.arange(1, 60)) * interval
    steps = np.diff(ages, prepend=trend["read_age"] if trend else 0)
    wander = random.normal(0, np.sqrt(model["noise_variance"] * steps), (count, len(steps)))
    levels = (trend["level"] if trend else start) + (drift * steps + wander).cumsum(axis=1)
    levels[:, -1] = np.maximum(levels[:, -1], model["threshold"])
    last = (levels >= model["threshold"]).argmax(axis=1)
    failed = levels[np.arange(count), last] >= model["failure_level"]
    spans = np.diff(ages, prepend=age)[last]
    return ages[last] - age - failed * random.random(count) * spans, failed
