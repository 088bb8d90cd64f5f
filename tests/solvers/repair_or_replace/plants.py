"""Seeded random definitions, and a simulation that shares no code with the solver."""

import math
from itertools import combinations, product

import numpy as np

from tests.reference import solved

ACTIONS = [
    ["repair", "replace", "preventive"],
    ["repair", "replace"],
    ["repair", "preventive"],
    ["replace", "preventive"],
    ["repair"],
    ["replace"],
]


def answer(definition, method="dp", **options):
    body = {"kind": "repair_or_replace", "definition": definition}
    return solved({**body, "method": method, "options": options})


def cost_of(result):
    cost = result["cost_rate"] if result["expected_cost"] is None else result["expected_cost"]
    return math.inf if cost is None else cost


def random_definition(seed, restricted=True):
    """Any mix of the six factors; unless `restricted`, with all actions and information."""
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    def between(low, high):
        return float(f"{random.uniform(low, high):.3g}")

    scale = pick(0.02, 1, 5000)
    shape = pick(between(0.6, 0.95), 1, between(1.1, 2), between(2, 3), between(2, 4.5))
    kind = pick("minimal", "kijima1", "kijima2")
    quote = pick(
        {},
        {"distribution": "exponential"},
        {"distribution": "uniform", "cv": between(0.1, 0.57)},
        {"distribution": "lognormal", "cv": between(0.2, 1.5)},
        {"distribution": "empirical", "values": [between(0.1, 3) ** 2 for _ in range(5)]},
    )
    quote["per_age"] = pick(0, 0, between(0.3, 3) / scale)
    quote["count_factor"] = pick(1, 1, between(0.9, 1.4))
    costs = {"replacement": 10, "repair": between(0.8, 7), "breakdown": pick(0, 2, between(0, 25))}
    costs |= pick({}, {}, {"failure": between(8, 40)})
    definition = {
        "hazard": {"shape": shape, "scale": scale, "count_factor": pick(1, 1, between(0.9, 1.5))},
        "repair": {"type": kind, "degree": 1 if kind == "minimal" else between(0, 1)},
        "costs": costs,
        "quote": quote,
        "count_cap": pick(1, 2, 4),
        "discount_rate": pick(0, between(0.1, 0.6) / scale),
        **pick({}, {"horizon": between(0.3, 5) * scale}),
    }
    if not restricted:
        return definition
    if random.random() < 0.15:
        definition.pop("horizon", None)
        seen = [] if quote["per_age"] else pick([], ["quote"], ["quote"])
        return {**definition, "actions": ACTIONS[1], "information": seen}
    age = pick(0, between(0.05, 1.6) * scale)
    return {
        **definition,
        "actions": pick(*ACTIONS, *ACTIONS[:3], ACTIONS[0], ACTIONS[0]),
        "information": pick(["age"], ["age", "quote"], ["age", "quote"]),
        "start": {
            "age": age,
            "repaired_age": age * between(0, 1),
            "failures": pick(0, 1, 3) * (age > 0),
        },
    }


def look_up(table, failures, left, age, jumps):
    """A table's value for arrays of states, as the manual says to read it."""
    values = np.array(table["values"], dtype=float)
    values[np.isnan(values)] = np.inf
    row = np.searchsorted(table["failures"] or [0], failures, side="right") - 1

    def along(axis, at, value_at):
        if axis is None:
            return value_at(0)
        place = np.interp(at, axis, np.arange(len(axis)))
        low = np.minimum(place.astype(int), len(axis) - 2)
        first, second = value_at(low), value_at(low + 1)
        with np.errstate(invalid="ignore"):
            smooth = abs(second - first) < (1.5 * np.diff(axis)[low] if jumps else np.inf)
            line = first + (place - low) * (second - first)
        return np.where(smooth, line, np.where(place - low < 0.5, first, second))

    def at_time(time):
        return along(table["age"], age, lambda column: values[row, time, column])

    return along(table["time_left"], left, at_time)


def quote_factors(quote, random, count):
    cv = quote.get("cv", 0)
    sigma = math.sqrt(math.log(1 + cv**2))
    values = np.array(quote.get("values", [1.0]))
    match quote.get("distribution"):
        case "exponential":
            return random.exponential(size=count)
        case "uniform":
            return random.uniform(1 - cv * 3**0.5, 1 + cv * 3**0.5, count)
        case "lognormal":
            return random.lognormal(-(sigma**2) / 2, sigma, count)
    return random.choice(values / values.mean(), count)


def simulated(definition, result, units, seed=0):
    """The mean cost of following a result's tables, and its standard error."""
    random, policy = np.random.default_rng(seed), result["policy"]
    hazard, costs, quote = definition["hazard"], definition["costs"], definition["quote"]
    shape, scale, repair = hazard["shape"], hazard["scale"], definition["repair"]
    discount, horizon = definition["discount_rate"], definition.get("horizon", math.inf)
    actions, start = definition["actions"], definition.get("start", {})
    long_run = horizon == math.inf and not discount
    # A cost rate is read from the later part of each history, once the start is forgotten.
    end = 120 * scale if long_run else min(horizon, 16 / (discount or 1e-300))
    counted_from = end / 3 if long_run else 0
    failure = costs.get("failure", costs["replacement"] + costs["breakdown"])

    total, alive, now = np.zeros(units), np.arange(units), np.zeros(units)
    failures = np.full(units, start.get("failures", 0))
    age, restart = (np.full(units, float(start.get(name, 0))) for name in ("age", "repaired_age"))
    first = result["preventive_age"]
    planned = np.full(units, math.inf if first is None else first)
    while len(alive):
        count = np.minimum(failures, definition["count_cap"])
        accrued = random.exponential(size=len(alive)) / hazard["count_factor"] ** count
        fails_at = scale * ((age / scale) ** shape + accrued) ** (1 / shape)
        stops_at = np.maximum(age, np.minimum(fails_at, planned))
        now, failed = now + stops_at - age, fails_at < planned
        kept = restart * (repair["type"] == "kijima1")
        mended = kept + repair["degree"] * (stops_at - kept)
        mean = (costs["repair"] + quote["per_age"] * stops_at) * quote["count_factor"] ** count
        offer = mean * quote_factors(quote, random, len(alive))
        repairs = failed & ("repair" in actions)
        if table := policy["replace_from_age"]:
            repairs &= stops_at < look_up(table, failures, horizon - now, restart, jumps=False)
        elif table := policy["repair_limit"]:
            at = mended if table["age_at"] == "restart" else stops_at
            judged = offer if "quote" in definition["information"] else mean
            repairs &= judged <= look_up(table, failures, horizon - now, at, jumps=False)
        repairs &= failures + 1 < (policy["replace_at_failure"] or math.inf)
        cost = np.where(failed, failure, costs["replacement"])
        cost = np.where(repairs, costs["breakdown"] + offer, cost)
        total[alive] += cost * np.exp(-discount * now) * (now < end) * (now >= counted_from)
        on = now < end
        alive, now = alive[on], now[on]
        failures, age = ((failures + 1) * repairs)[on], (mended * repairs)[on]
        restart, planned = age, math.inf
        if table := policy["preventive_age"]:
            planned = look_up(table, failures, horizon - now, age, jumps=True)
    total /= end - counted_from if long_run else 1
    return total.mean(), total.std() / math.sqrt(units)


def misordered(policies, timed):
    """The pairs of rows where more actions or information cost more, or chance helps."""
    plain = ["always_repair", "always_replace"]
    chains = [
        [["optimal"], list(policies)],
        [["no_quote", "no_preventive"], ["age_limit"], ["n_policy", "coin"], plain],
        [["no_quote"], ["repair_and_preventive"], ["block_repair"], ["always_repair"]],
        [["no_quote"], ["age_replacement"], ["block_replace"], ["always_replace"]],
        [] if timed else [["no_preventive"], ["quote_and_count"], ["n_policy"], ["coin"]],
    ]
    return [
        (cheaper, dearer)
        for chain in chains
        for before, after in combinations(chain, 2)
        for cheaper, dearer in product(before, after)
        if {cheaper, dearer} <= policies.keys()
        and cost_of(policies[cheaper]) > cost_of(policies[dearer]) * (1 + 2e-4)
    ]
