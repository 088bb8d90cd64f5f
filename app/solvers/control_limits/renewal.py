"""The cost of a rule that is the same at every inspection.

All successors' lives are then alike, so one life and the renewal equation price the whole plan,
at a small share of the work of a pass over all nodes.
"""

import numpy as np

from app.core.arrays import Floats, Integers
from app.solvers.control_limits.kernels import FIRST, SUCCESSOR, VANISHED, StageTables
from app.solvers.control_limits.model import ScenarioTree
from app.solvers.jit import in_place_kernel, inline_kernel, vector_kernel


def price_constant_rules(model: ScenarioTree, chain: StageTables, limits: Integers) -> Floats:
    """The cost of each rule that replaces from one of `limits`, which are ranks of `chain`."""
    spent, ending = _lives(model, chain, SUCCESSOR, limits)
    onward = np.empty_like(spent)
    _renew(spent, ending, onward)
    if not model.starts_used:
        return onward[:, 0]
    spent, ending = _lives(model, chain, FIRST, limits)
    return np.asarray(spent[:, -1] + (ending[:, :-1] * onward[:, 1:]).sum(axis=1))


def _lives(
    model: ScenarioTree, chain: StageTables, unit: int, limits: Integers
) -> tuple[Floats, Floats]:
    """One life under each rule, as two tables of `[rule, age]`, discounted to the life's start.

    The first is its cost if the plan ends with that stage, and the second the chance that a
    successor takes over after it.
    """
    rules = len(limits)
    shares = model.start if unit == FIRST else chain.new_unit
    mass = np.repeat(shares[:, None], rules, axis=1)
    spent, ending = np.zeros((2, rules, model.inspections + 1))
    scratch = np.empty_like(mass), np.zeros((4, rules))
    _follow_lives(chain, model.last_costs(), unit, limits, mass, spent, ending, *scratch)
    return spent, ending


@in_place_kernel
def _follow_lives(
    chain: StageTables,
    last_costs: Floats,
    unit: int,
    limits: Integers,
    mass: Floats,
    spent: Floats,
    ending: Floats,
    found: Floats,
    sums: Floats,
) -> None:
    """Fill the tables of `_lives` from `mass[state, rule]`. Rules are innermost, to vectorise.

    `found` is scratch like `mass`, and `sums` four rows of zeros by rule. The last rules are
    dropped as their lives end, so it is quickest with the highest limits first.
    """
    (states, stages), rules = last_costs.shape, len(limits)
    total, closing, failing, leaving = sums[0], sums[1], sums[2], sums[3]
    for age in range(stages - 1):
        _run_stage(chain, last_costs, unit, age, rules, mass, found, closing, failing)
        for state in range(states):
            place = chain.rank[unit, state, age]
            for rule in range(rules):
                share, goes = found[state, rule], place >= limits[rule]
                leaving[rule] += share if goes else 0.0
                mass[state, rule] = 0.0 if goes | (share < VANISHED) else share
        for rule in range(rules):
            spent[rule, age] = total[rule] + closing[rule]
            dying = chain.discount * failing[rule] if chain.ends_life else 0.0
            ending[rule, age] = leaving[rule] + dying
            total[rule] += chain.per_failure * failing[rule] + chain.replacement * leaving[rule]
            closing[rule] = failing[rule] = leaving[rule] = 0.0
        while rules and not mass[:, rules - 1].any():
            rules -= 1
            spent[rules, age + 1 :] = total[rules]
        if not rules:
            return

    for rule in range(rules):  # What is still in service meets the horizon.
        spent[rule, -1] = total[rule]
        for state in range(states):
            spent[rule, -1] += mass[state, rule] * last_costs[state, -1]


@inline_kernel
def _run_stage(
    chain: StageTables,
    last_costs: Floats,
    unit: int,
    age: int,
    rules: int,
    mass: Floats,
    found: Floats,
    closing: Floats,
    failing: Floats,
) -> None:
    """Fill `found`, discounted, from `mass` at the stage's start, for the first `rules`.

    Adds its failures to `failing`, and to `closing` what it would cost as the plan's last stage.
    """
    states = len(mass)
    for state in range(states):
        last_cost, failures = last_costs[state, age], chain.failures[unit, state, age]
        for rule in range(rules):
            closing[rule] += mass[state, rule] * last_cost
            failing[rule] += mass[state, rule] * failures
            found[state, rule] = 0.0
        for before in range(states):
            if chain.transition[before, state] > 0:
                survival = chain.survival[unit, state if chain.priced_at_end else before, age]
                weight = chain.discount * chain.transition[before, state] * survival
                for rule in range(rules):
                    found[state, rule] += weight * mass[before, rule]


@vector_kernel
def _renew(spent: Floats, ending: Floats, onward: Floats) -> None:
    """Fill `onward[rule, stage]`, the cost from a successor put in then: the renewal equation."""
    rules, stages = spent.shape
    for rule in range(rules):
        youngest, beyond = 0, stages  # A life ends only at ages in this range.
        while beyond > 0 and ending[rule, beyond - 1] == 0:
            beyond -= 1
        while youngest < beyond and ending[rule, youngest] == 0:
            youngest += 1
        for stage in range(stages - 1, -1, -1):
            left = stages - 1 - stage
            cost = spent[rule, left]
            for step in range(min(beyond, left) - youngest):
                # With unsigned indices numba need not allow for negative ones, and this vectorises.
                age, then = np.uint64(youngest + step), np.uint64(stage + 1 + youngest + step)
                cost += ending[rule, age] * onward[rule, then]
            onward[rule, stage] = cost
