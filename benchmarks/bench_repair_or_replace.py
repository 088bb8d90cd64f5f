"""Repair or replace, against ReLife.

ReLife solves only age replacement, so that is the unit of time for every row: its
`AgeReplacementPolicy` on a Weibull of shape 3 and scale 40, with costs of 1 and 5 and a discount
rate of 0.04, finds the best age (`compute_optimal_ar`) and its cost
(`asymptotic_expected_equivalent_annual_cost`). Our time is a whole job at default accuracy: the
check of its input, the solution, and the policy tables. The batch is the Python function
`best_ages` on 1,000 different units, and its answers are held against ReLife's own batch. The
other answers are held against the reference cases in `tests/cases`, or a tighter tolerance.
"""

import json
import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from relife.lifetime_models import Weibull
from relife.policies import AgeReplacementPolicy

from app.core.arrays import Floats
from app.solvers.registry import solve
from app.solvers.repair_or_replace.age_replacement import best_ages
from benchmarks.measure import Row, in_turns, within

_CASES = Path(__file__).parents[1] / "tests" / "cases" / "repair-or-replace.json"
_PEER = "ReLife, one age replacement"
_DISCOUNT = 0.04


def _relife(failure: float | Floats = 5.0) -> tuple[Floats, Floats]:
    policy = AgeReplacementPolicy(Weibull(3, 1 / 40))
    given = {"cf": failure, "cp": 1.0, "discounting_rate": _DISCOUNT}
    age = np.squeeze(policy.compute_optimal_ar(**given))
    return age, np.squeeze(policy.asymptotic_expected_equivalent_annual_cost(ar=age, **given))


def _answer(definition: dict[str, Any], **options: float) -> dict[str, Any]:
    return solve("repair_or_replace", definition, options=options).model_dump(exclude={"policy"})


def run() -> Iterator[Row]:
    """Measure `repair_or_replace` against ReLife."""
    cases = {case["name"]: case for case in json.loads(_CASES.read_bytes())}

    def row(work: str, definition: dict[str, Any], target: float, agree: bool) -> Row:
        ours, unit = in_turns(partial(solve, "repair_or_replace", definition), _relife)
        return within(work, ours, _PEER, unit, target, agree)

    age, rate = _relife()
    definition = cases["age-replacement-discounted"]["definition"]
    found = _answer(definition)
    agree = np.allclose([found["preventive_age"], found["cost_rate"]], [age, rate], rtol=1e-5)
    yield row("Age replacement", definition, 0.01, agree)

    failures = np.linspace(4, 8, 1000)
    batch = partial(best_ages, 3, 40, 1, failures, _DISCOUNT)
    agree = np.allclose(batch(), _relife(failures), rtol=1e-5)
    ours, unit = in_turns(batch, _relife)
    yield within("Age replacement, 1,000 in a batch", ours, _PEER, unit, 0.1, agree)

    for work, name, target in (
        ("Repair or replace, Kijima II", "kijima2", 0.05),
        ("Repair or replace, Kijima I", "kijima1", 0.3),
        ("Repair or replace to a horizon, Kijima II", "finite-kijima2", 0.3),
    ):
        definition, expected = cases[name]["definition"], cases[name]["expected"]
        measure = "expected_cost" if "horizon" in definition else "cost_rate"
        agree = math.isclose(_answer(definition)[measure], expected[measure], rel_tol=1e-4)
        yield row(work, definition, target, agree)

    definition = {**definition, "repair": cases["kijima1"]["definition"]["repair"]}
    costs = (_answer(definition, tolerance=each)["expected_cost"] for each in (1e-4, 5e-6))
    agree = math.isclose(*costs, rel_tol=1e-4)
    yield row("Repair or replace to a horizon, Kijima I", definition, 1.5, agree)
