"""Seeded job bodies whose numbers are extreme, but within the bounds of their fields."""

import copy
from random import Random

from app.solvers.registry import KINDS

MAGNITUDES = [5e-324, 1e-300, 1e-100, 1e-30, 1e-15, 1e-9, 1e-3, 1.0, 1e3, 1e9, 1e15, 1e30]
SHAPES = [0.01, 0.1, 0.5, 1 - 1e-12, 1.0, 1 + 1e-12, 1.001, 2.0, 20.0, 100.0]
LOG_RISKS = [-200.0, -30.0, 0.0, 1e-300, 30.0, 200.0]
TIMES = {"scale", "interval", "horizon", "age", "end_age", "entry_age", "times"}
KEPT = {"transition", "transition_by_neighbour", "initial", "weights"}
QUICK = {"samples": 100, "iterations": 2, "population": 6, "max_children": 6}
QUICK |= {"tolerance": 0.01, "moves": 500, "generations": 2, "nodes": 1000, "days": 6}
OPTIONAL = {
    "control_limits": {
        "discount_rate": 0.01,
        "exposure": "start",
        "start": {"age": 9.0, "state": 0},
        "costs": {"replacement": 4200, "failure": 6500},
    },
    "long_run_limit": {
        "replace_at": "inspections",
        "condition": None,
        "costs": {"replacement": 2500, "repair": 900},
    },
    "hazard_fit": {
        "shape": 2.0,
        "ridge": 1.0,
        "costs": {"replacement": 2500, "repair": 900},
        "assess": [{"age": 3000.0, "values": {"vibration": 4.0}}],
    },
    "degradation_threshold": {"offset": -0.001, "horizon": 3},
    "load_sharing": {"exposure": "start", "reliability_basis": "worst"},
    "repair_or_replace": {
        "horizon": 9000,
        "discount_rate": 1e-4,
        "actions": ["repair", "replace"],
        "repair": {"type": "minimal"},
        "quote": {"distribution": "exponential", "per_age": 0.1},
    },
    "fleet_schedule": {"safety": 2.0, "lookahead": 2},
}
CHAINS = [
    [[1.0]],
    [[1.0, 0.0], [0.0, 1.0]],
    [[0.0, 1.0], [1.0, 0.0]],
    [[1.0, 1e-300], [0.0, 1.0]],
    [[0.5, 0.5], [0.5, 0.5]],
]


def extreme_job(kind, method, seed):
    """The method's example in another unit of time, or with a few numbers at their extremes."""
    random = Random(f"{kind} {method} {seed}")
    body = copy.deepcopy(KINDS[kind].example_job(method))
    definition, fields = body["definition"], KINDS[kind].method(method).options.model_fields
    body["options"] |= {name: value for name, value in QUICK.items() if name in fields}
    if "days" in fields:
        body["options"] |= {"samples": 2, "planner_options": {"moves": 500}}
    if kind == "load_sharing":
        definition["horizon"] = 24
    for name, value in OPTIONAL.get(kind, {}).items():
        if random.random() < 0.4:
            definition[name] = copy.deepcopy(value)
    if definition.get("condition") and kind.endswith(("limit", "limits")) and random.random() < 0.4:
        chain = random.choice(CHAINS)
        definition["condition"] = {"transition": chain, "log_risk": [0.0, 1.0][: len(chain)]}
    if "interval" in definition and "horizon" in definition and random.random() < 0.15:
        definition["horizon"] = definition["interval"] * random.choice([1, 2])
    places = list(_numbers(definition))
    if kind != "fleet_schedule" and random.random() < 0.4:
        rescale(definition, random.choice([1e-310, 1e-300, 1e-150, 1e-30, 1e-9, 1e9, 1e24]))
    names = sorted({name for name, _, _ in places})
    for name in random.sample(names, min(len(names), random.randint(1, 3))):
        named = [(holder, key) for each, holder, key in places if each == name]
        for holder, key in named if random.random() < 0.3 else [random.choice(named)]:
            holder[key] = _extreme(name, random)
    if "control_limits" in body["options"]:
        stages = min(definition["horizon"] / (definition["interval"] or 1), 50)
        body["options"]["control_limits"] = [
            random.choice([None, 0.0, *MAGNITUDES]) for _ in range(int(stages - 1e-9))
        ]
    return body


def rescale(definition, factor):
    """Multiply every time by `factor`, in place."""
    places = {(id(holder), key): (name, holder, key) for name, holder, key in _numbers(definition)}
    for name, holder, key in places.values():
        if name in TIMES:
            holder[key] *= factor
        elif name == "discount_rate":
            holder[key] /= factor


def _extreme(name, random):
    if name == "shape":
        return random.choice(SHAPES)
    if name == "log_risk":
        return random.choice(LOG_RISKS)
    if name in ("count", "required", "state", "states", "folds"):
        return random.choice([1, 2])
    if name in ("vehicles", "components", "lookahead", "failures"):
        return random.choice([0, 1, 100])
    signed = name.endswith("_mean") or name in ("offset", "vibration")
    return random.choice([0.0, *MAGNITUDES]) * (random.choice([1, -1]) if signed else 1)


def _numbers(node, name=""):
    """Every number's field name, its container and its key there."""
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        field = key if isinstance(key, str) else name
        if isinstance(value, dict | list) and field not in KEPT:
            yield from _numbers(value, field)
        elif isinstance(value, int | float) and not isinstance(value, bool):
            yield field, node, key
