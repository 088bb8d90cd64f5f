"""The method `evaluate`: the exact cost of given limits, and its spread by simulation."""

import numpy as np

from app.core.arrays import Floats, Integers
from app.core.progress import Progress
from app.solvers.control_limits.definition import ControlLimitsDefinition
from app.solvers.control_limits.kernels import FIRST, SUCCESSOR
from app.solvers.control_limits.model import ScenarioTree
from app.solvers.control_limits.options import ControlLimitsEvaluateOptions
from app.solvers.control_limits.plan import describe, from_new_unit
from app.solvers.control_limits.results import ControlLimitsEvaluateResult
from app.solvers.control_limits.simple_rules import simple_rules
from app.solvers.schema import Quantiles

# NumPy draws no Poisson count much larger, and its spread is then a billionth of its mean.
LARGEST_COUNT = 1e18


def solve(
    definition: ControlLimitsDefinition, options: ControlLimitsEvaluateOptions, progress: Progress
) -> ControlLimitsEvaluateResult:
    """Price the given limits exactly, and simulate the spread of their cost."""
    model = ScenarioTree(definition)
    limits = np.array([np.inf if each is None else each for each in options.control_limits], float)
    random = np.random.default_rng(options.seed)
    costs = simulate(model, model.ranks_of(limits), options.samples, random, progress.part(0, 0.8))
    renewed = (from_new_unit(definition), limits) if definition.starts_used else None
    return ControlLimitsEvaluateResult(
        **describe(model, limits, simple_rules(model), renewed), cost_quantiles=Quantiles.of(costs)
    )


def simulate(
    model: ScenarioTree,
    ranks: Integers,
    samples: int,
    random: np.random.Generator,
    progress: Progress,
) -> Floats:
    """The discounted cost of each of `samples` passes through the horizon."""
    chain, risks = model.chain, model.definition.condition.risks
    # Rows below `states` move a unit on; the last two draw a new unit and the first.
    new, first = model.states, model.states + 1
    running = np.vstack([chain.transition, chain.new_unit, model.start]).cumsum(axis=1)
    edges = np.ascontiguousarray((running[:, :-1] / running[:, -1:]).T)

    def draw(rows: Integers) -> Integers:
        chance, states = random.random(len(rows)), np.zeros(len(rows), dtype=np.int64)
        for edge in edges:
            states += chance >= edge[rows]
        return states

    costs, age = np.zeros(samples), np.zeros(samples, dtype=np.int64)
    state = draw(np.full(samples, first))
    for stage in range(model.inspections + 1):
        last = stage == model.inspections
        unit = np.where(age == stage, FIRST, SUCCESSOR)
        before, state = state, draw(state)
        accrued = model.last_accrued[age] if last else model.accrued[unit, age]
        mean = risks[state if chain.priced_at_end else before] * accrued
        counts = random.poisson(np.minimum(mean, LARGEST_COUNT))
        failed = (counts > 0) & chain.ends_life
        failures = failed if chain.ends_life else np.where(mean < LARGEST_COUNT, counts, mean)
        costs += model.discounts[stage] * chain.per_failure * failures
        if not last:
            replaced = ~failed & (chain.rank[unit, state, age] >= ranks[stage])
            costs += model.discounts[stage + 1] * chain.replacement * replaced
            renewed = np.flatnonzero(failed | replaced)
            age += 1
            age[renewed], state[renewed] = 0, draw(np.full(len(renewed), new))
        progress((stage + 1) / (model.inspections + 1))
    return costs
