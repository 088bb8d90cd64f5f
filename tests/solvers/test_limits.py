"""Each stated limit takes a job at its bound, and refuses one just past it by name."""

import copy
import math

import numpy as np
import pytest

from app.solvers.errors import InvalidInput
from app.solvers.kind import LONG
from app.solvers.load_sharing import search
from app.solvers.registry import KINDS, parse_problem, solve
from app.solvers.sensitivity import study


def job(kind, method=None, options=None, **changes):
    body = copy.deepcopy(KINDS[kind].example_job(method))
    body["definition"] |= changes
    body["options"] |= options or {}
    return body


def chain(states):
    return {"transition": np.eye(states).tolist(), "coefficient": 0.01}


def limits(stages=10, states=3, method="dp", **options):
    unit = {"condition": chain(states), "interval": 1, "horizon": stages}
    return job("control_limits", method, options, **unit)


def brood(children, stages):
    return limits(stages, method="ga", population=children // 1000, max_children=1000)


def weibull(kind, shape=2, scale=1, **changes):
    return job(kind, hazard={"shape": shape, "scale": scale}, **changes)


def signal(inspections=10, method="full", options=None, **changes):
    return job("degradation_threshold", method, options, horizon=inspections, **changes)


def given(paths, inspections=1, method="full"):
    return signal(inspections, method, scenarios={"paths": [[0.01] * inspections] * paths})


def history(units, readings=3):
    unit = {"times": list(range(readings)), "values": [1 + n % 2 for n in range(readings)]}
    return signal(prior=None, history=[unit] * units)


def fit(ages=(0,), signals=1, oldest=None, **changes):
    readings = [{"age": age, "values": {}} for age in ages]
    lives = [
        {"end_age": 1, "failed": True},
        {"end_age": oldest or max(ages) + 2, "failed": False, "readings": readings},
    ]
    definition = {"lives": lives, "signals": [f"s{n}" for n in range(signals)], **changes}
    return {"kind": "hazard_fit", "definition": definition}


def priced_fit(intervals, states):
    return fit(oldest=intervals, interval=1, states=states, costs={"replacement": 1, "failure": 9})


def gapped_fit(gaps, states=96):
    return fit(np.arange(gaps + 1).cumsum().tolist(), interval=1, states=states)


def groups(count=1, stages=2, states=2, size=1, shape=2, scale=5000, **options):
    component = {
        "count": size,
        "hazard": {"shape": shape, "scale": scale},
        "condition": chain(states),
        "costs": {"repair": 5, "replacement": 1},
    }
    system = {"groups": [{"components": [component]}] * count, "interval": 1, "horizon": stages}
    return job("load_sharing", None, options, **system)


def fleet(vehicles=2, components=1, missions=1, days=1, method="h1", **options):
    definition = {
        "horizon": days,
        "lookahead": 0,
        "missions": [{"name": f"m{n}", "distance": 1} for n in range(missions)],
        "components": [{"name": f"c{n}", "limit": 99, "replacement": 1} for n in range(components)],
        "vehicles": [{"name": f"v{n}"} for n in range(vehicles)],
        "workshop": {"vehicles": 1, "components": 1},
        "costs": {"missed": 9},
    }
    body = {"kind": "fleet_schedule", "definition": definition, "method": method}
    return body | {"options": options}


def simulated_fleet(days):
    return fleet(method="simulate") | {"options": {"days": days}}


def grid(values):
    axes = [{"path": "costs.repair", "values": list(range(values))}]
    axes += [{"path": "costs.replacement", "values": list(range(10))}]
    return job("control_limits", "sensitivity", {"grid": axes}, horizon=8)


# The job as a function of one size, that size at its bound and past it, and the place refused.
LIMITS = {
    "stages": (limits, 20_000, 20_001, "definition.horizon"),
    "states": (lambda n: limits(states=n), 100, 101, "definition.condition.transition"),
    "stages by states": (lambda n: limits(n, 100), 5000, 5001, "definition.horizon"),
    "searched nodes": (lambda n: limits(n, 10, node_budget=1), 2000, 2001, "options.node_budget"),
    "ga stages": (lambda n: limits(n, method="ga"), 1000, 1001, "definition.horizon"),
    "ga nodes": (lambda n: limits(1000, n, "ga"), 40, 41, "definition.horizon"),
    "tune stages": (lambda n: limits(n, method="tune"), 1000, 1001, "definition.horizon"),
    "ga children": (lambda n: brood(n, 2), 2_000_000, 2_001_000, "options.population"),
    "ga genes": (lambda n: brood(n, 40), 1_000_000, 1_001_000, "options.population"),
    "shortest stage": (
        lambda n: weibull("control_limits", interval=n, horizon=n),
        *(1e-100, 9e-101, "definition.hazard.scale"),
    ),
    "long-run scale": (
        lambda n: weibull("long_run_limit", scale=n),
        *(1e-30, 9e-31, "definition.hazard.scale"),
    ),
    "long-run interval": (
        lambda n: job("long_run_limit", interval=n),
        *(1e-30, 9e-31, "definition.interval"),
    ),
    "long-run cost": (
        lambda n: job("long_run_limit", costs={"replacement": 1, "repair": n}),
        *(1e-30, 9e-31, "definition.costs.repair"),
    ),
    "inspections": (signal, 10_000, 10_001, "definition.horizon"),
    "samples": (lambda n: signal(options={"samples": n}), 10**6, 10**6 + 1, "options.samples"),
    "draws": (lambda n: signal(n, options={"samples": 10**6}), 300, 301, "options.samples"),
    "given paths": (given, 100_000, 100_001, "definition.scenarios.paths"),
    "given values": (lambda n: given(n, 10_000), 500, 501, "definition.scenarios.paths"),
    "paths to select from": (
        lambda n: given(n, method="forward_selection"),
        *(5000, 5001, "definition.scenarios.paths"),
    ),
    "past units": (history, 10_000, 10_001, "definition.history"),
    "past readings": (lambda n: history(n, 10_000), 100, 101, "definition.history"),
    "signals": (lambda n: fit(signals=n), 100, 101, "definition.signals"),
    "fitted values": (lambda n: fit([0] * n, 100), 200_000, 200_001, "definition.lives"),
    "fitted states": (lambda n: fit(states=n), 100, 101, "definition.states"),
    "assessments": (
        lambda n: fit(assess=[{"age": 1, "values": {}}] * n),
        *(10_000, 10_001, "definition.assess"),
    ),
    "intervals in a life": (lambda n: priced_fit(n, 2), 200_000, 200_001, "definition.interval"),
    "intervals by states": (lambda n: priced_fit(n, 100), 8000, 8001, "definition.interval"),
    "different gaps": (gapped_fit, 1991, 1992, "definition.interval"),
    "groups": (groups, 50, 51, "definition.groups"),
    "shared stages": (lambda n: groups(stages=n), 2000, 2001, "definition.horizon"),
    "shared hazards": (lambda n: groups(50, n, 5, 8), 500, 501, "definition.horizon"),
    "joint states": (lambda n: groups(1, 1, n, 3, engine="exact"), 10, 11, "options.engine"),
    "longest shared scale": (
        lambda n: groups(stages=n, scale=1),
        *(2e-305, 9e-306, "definition.groups.0.components.0.hazard.scale"),
    ),
    "shortest shared scale": (
        lambda n: groups(stages=1, shape=0.01, scale=n),
        *(2e-305, 9e-306, "definition.groups.0.components.0.hazard.scale"),
    ),
    "counted failures": (
        lambda n: job("repair_or_replace", count_cap=n),
        *(100, 101, "definition.count_cap"),
    ),
    "vehicles": (fleet, 1000, 1001, "definition.vehicles"),
    "parts": (lambda n: fleet(components=n), 100, 101, "definition.components"),
    "missions": (lambda n: fleet(missions=n), 1000, 1001, "definition.missions"),
    "planned days": (lambda n: fleet(days=n), 366, 367, "definition.horizon"),
    "simulated days": (simulated_fleet, 3660, 3661, "options.days"),
    "planned cells": (lambda n: fleet(1000, 100, days=n), 50, 51, "definition"),
    "exact parts": (lambda n: fleet(2, n, method="exact"), 60, 61, "definition.components"),
    "fleet genes": (
        lambda n: fleet(1000, days=20, method="ga", population=n),
        *(1000, 1001, "options.population"),
    ),
    "study points": (grid, 100, 101, "options.grid"),
}


@pytest.mark.parametrize(("body", "at", "past", "place"), LIMITS.values(), ids=LIMITS)
def test_a_limit_takes_a_job_at_its_bound_and_refuses_one_past_it(body, at, past, place):
    assert 0 <= parse_problem(**body(at)).size < math.inf

    with pytest.raises(InvalidInput) as refusal:
        parse_problem(**body(past))

    assert ".".join(map(str, refusal.value.faults[0].path)) == place


@pytest.mark.parametrize(
    ("lives", "most"),
    [([None] * 500_001, "500,000"), ([{"readings": [None] * 666_667}] * 3, "2,000,000")],
    ids=["lives", "readings"],
)
def test_too_many_records_are_refused_before_any_is_checked(lives, most):
    with pytest.raises(InvalidInput, match=f"^definition.lives: There are .* is {most}"):
        parse_problem("hazard_fit", {"lives": lives})


def test_a_study_whose_policies_would_swell_its_result_is_refused(monkeypatch):
    monkeypatch.setattr(study, "MOST_POLICY_NUMBERS", 20)
    assert len(solve(**grid(2)).points) == 20

    with pytest.raises(InvalidInput, match="Give at most 20 points"):
        solve(**grid(3))


def test_a_long_frontier_is_thinned_but_keeps_its_ends_and_the_chosen_limit(monkeypatch):
    whole = solve(**job("load_sharing"))
    monkeypatch.setattr(search, "MOST_FRONTIER_POINTS", 3)

    thinned = solve(**job("load_sharing")).frontier

    chosen = [each for each in whole.frontier if each.control_limit == whole.control_limit]
    assert len(whole.frontier) > 3
    assert thinned == [whole.frontier[0], *chosen, whole.frontier[-1]]


@pytest.mark.parametrize("kind", KINDS)
def test_the_example_of_each_kind_takes_the_short_lane(kind):
    assert parse_problem(**job(kind)).size < LONG


LONG_JOBS = {
    "many stages": limits(20_000),
    "a long search": limits(50, method="ga", iterations=10_000, population=400),
    "missed inspections": gapped_fit(1000),
    "a long tail of life": weibull("long_run_limit", 0.05, 10, condition=chain(100), interval=1),
    "many draws": signal(300, options={"samples": 10**6}),
    "many histories": job("repair_or_replace", "simulate", {"samples": 10**7}),
    "a large group": groups(1, 100, 3, 8),
    "a large fleet": fleet(1000, days=60, method="anneal"),
    "a large study": grid(100),
}


@pytest.mark.parametrize("body", LONG_JOBS.values(), ids=LONG_JOBS)
def test_a_large_job_takes_the_long_lane(body):
    assert parse_problem(**body).size >= LONG
