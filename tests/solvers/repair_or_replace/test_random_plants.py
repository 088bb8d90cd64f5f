"""On seeded random definitions: independent simulation, brute force, and the ordering rules."""

import math

import numpy as np
import pytest

from tests.solvers.repair_or_replace.plants import (
    answer,
    cost_of,
    misordered,
    quote_factors,
    random_definition,
    simulated,
)


def can_be_simulated(definition):
    """False where a unit may be repaired for ever, which takes too long to simulate."""
    if "horizon" in definition:
        return True
    if definition["actions"] == ["repair"]:
        return definition["repair"]["type"] == "kijima2"
    return definition["hazard"]["shape"] >= 1 or definition["discount_rate"] > 0


@pytest.mark.parametrize(
    "seed", [s for s in [*range(45), 136, 160] if can_be_simulated(random_definition(s))]
)
def test_following_the_returned_tables_costs_what_was_returned(seed):
    definition = random_definition(seed)
    result = answer(definition)
    if any("improves with age" in warning for warning in result["warnings"]):
        result["policy"]["replace_from_age"] = None
    samples = 20_000 if "horizon" in definition else 1000

    mean, error = simulated(definition, result, samples, seed)
    rerun = answer(definition, "simulate", samples=samples, policy=result["policy"], seed=seed)

    assert mean == pytest.approx(cost_of(result), abs=4 * error)
    assert cost_of(rerun) == pytest.approx(cost_of(result), abs=4 * rerun["standard_error"])


@pytest.mark.parametrize("seed", [100, *range(102, 107), *range(108, 116)])
def test_more_actions_or_information_never_cost_more(seed):
    definition = random_definition(seed, restricted=False)

    policies = answer(definition, "compare")["policies"]

    assert len(policies) >= 13 - (definition["quote"]["per_age"] > 0)
    assert not misordered(policies, timed="horizon" in definition)


def brute_force(definition, steps):
    """The least cost by trying every action, in steps that hold at most one failure, at the end."""
    hazard, costs, quote = definition["hazard"], definition["costs"], definition["quote"]
    start, repair, actions = definition["start"], definition["repair"], definition["actions"]
    step, cap = definition["horizon"] / steps, definition["count_cap"]
    restarts = np.linspace(0, start["age"] + definition["horizon"], steps + 1)
    # One row for each restart, and a last for the unit in service; a column for each step since.
    ages = np.append(restarts, start["age"])[:, None] + step * np.arange(steps + 1)
    kept = np.append(restarts, start["repaired_age"])[:, None] * (repair["type"] == "kijima1")
    mended = (kept + repair["degree"] * (ages - kept))[:, 1:]
    accrued = np.diff((ages / hazard["scale"]) ** hazard["shape"])
    factors = np.ones(1)
    if "quote" in definition["information"] and "values" in quote:
        factors = np.array(quote["values"]) / np.mean(quote["values"])
    failure = costs.get("failure", costs["replacement"] + costs["breakdown"])
    value = np.zeros((cap + 1, *ages.shape))
    for columns in range(steps, 0, -1):
        later, value = value, np.empty((cap + 1, len(ages), columns))
        for count in range(cap + 1):
            mean = costs["repair"] + quote["per_age"] * ages[:, 1 : columns + 1]
            offers = mean[..., None] * quote["count_factor"] ** count * factors
            after = np.interp(mended[:, :columns], restarts, later[min(count + 1, cap), :-1, 0])
            repairing = costs["breakdown"] + offers + after[..., None]
            failed = np.minimum(
                repairing + (0 if "repair" in actions else math.inf),
                failure + later[0, 0, 0] if "replace" in actions else math.inf,
            ).mean(axis=2)
            survives = np.exp(-accrued[:, :columns] * hazard["count_factor"] ** count)
            value[count] = survives * later[count, :, 1:] + (1 - survives) * failed
        value *= math.exp(-definition["discount_rate"] * step)
        if "preventive" in actions:
            value = np.minimum(value, costs["replacement"] + value[0, 0, 0])
    return value[min(start["failures"], cap), -1, 0]


@pytest.mark.parametrize("seed", [s for s in range(200, 222) if "start" in random_definition(s)])
def test_no_policy_that_brute_force_finds_is_cheaper(seed):
    definition = random_definition(seed)
    definition["hazard"]["shape"] = min(max(definition["hazard"]["shape"], 1), 2.5)
    definition |= {"horizon": 1.5 * definition["hazard"]["scale"], "count_cap": 1}
    if definition["quote"].get("distribution"):
        values = quote_factors(definition["quote"], np.random.default_rng(0), 3).tolist()
        definition["quote"] |= {"distribution": "empirical", "values": values, "cv": None}

    expected = 2 * brute_force(definition, 100) - brute_force(definition, 50)

    assert answer(definition)["expected_cost"] == pytest.approx(expected, rel=3e-3)


@pytest.mark.parametrize("seed", range(300, 308))
def test_a_horizon_beyond_the_discount_changes_nothing(seed):
    definition = random_definition(seed) | {"information": ["age", "quote"], "count_cap": 1}
    scale = definition["hazard"]["scale"]
    definition |= {"discount_rate": 2.5 / scale, "horizon": None}

    for_ever, far = answer(definition), answer(definition | {"horizon": 7 * scale}, tolerance=5e-4)

    assert far["expected_cost"] == pytest.approx(for_ever["expected_cost"], rel=6e-4)
