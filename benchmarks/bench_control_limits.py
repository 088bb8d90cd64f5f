"""Control limits: backward induction, the whole solve, the population kernel and the GA.

QuantEcon gets the same problem as a sparse `DiscreteDP` in its state-action form: a state for each
age and condition, and the actions keep and replace. Only its `backward_induction` is timed, not
the building of its matrices. Our induction is timed likewise, on arrays already laid out; the
whole solve also validates the job, lays them out, finds the limits and builds the result.

The scalar kernel is the compiled forward pass that prices one set of limits, itself vectorised
over ages, less the time of calling it from Python. It and the population kernel price the same
random limits, laid out beforehand.

pymoo runs its `GA` as its guide sets it up for integers (SBX and polynomial mutation with
rounding, duplicates removed, 100 members), on our genes, and prices each generation in one call
of our population kernel. Each search stops within 0.2% of the bound; the figure is the median over
five seeds.
"""

import statistics
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from app.core.arrays import Floats, Integers
from app.solvers.control_limits import kernels
from app.solvers.control_limits.definition import ControlLimitsDefinition
from app.solvers.control_limits.ga import evolve
from app.solvers.control_limits.genes import Genome
from app.solvers.control_limits.model import ScenarioTree
from app.solvers.control_limits.options import ControlLimitsGaOptions
from app.solvers.registry import solve
from benchmarks.measure import Row, faster, in_memory, in_own_process, in_time, in_turns, within

NEAR = 1.002
SEEDS = range(5)
MOST_GENERATIONS = 1000


def _wearing(
    stages: int, states: int, shape: float, scale: float, step: float, worsening: float
) -> dict[str, Any]:
    """A unit that now and then worsens by one state, which raises its log risk by `step`."""
    transition = (1 - worsening) * np.eye(states) + worsening * np.eye(states, k=1)
    transition[-1, -1] = 1
    return {
        "hazard": {"shape": shape, "scale": scale},
        "condition": {"coefficient": step, "transition": transition.tolist()},
        "interval": 1,
        "horizon": stages,
        "costs": {"repair": 40, "replacement": 100},
    }


YEAR = _wearing(48, 3, 2.5, 20, 0.7, 0.1) | {"costs": {"repair": 12, "replacement": 20}}
DECADE = _wearing(520, 5, 2.8, 120, 0.6, 0.03)
LONG = _wearing(5000, 10, 2.8, 1200, 0.3, 0.006)


def run() -> Iterator[Row]:
    """Measure `control_limits` against its peers, and on a long horizon."""
    yield from _against_quantecon()
    yield _population_against_scalar()
    yield _against_pymoo()
    seconds, megabytes = in_own_process(solve_long)
    yield in_time("Control limits, 5,000 stages, 10 states: whole solve", seconds, 1.4)
    yield in_memory("Control limits, 5,000 stages, 10 states: peak memory", megabytes, 300)


def _model(definition: dict[str, Any]) -> ScenarioTree:
    return ScenarioTree(ControlLimitsDefinition.model_validate(definition))


def _solved(definition: dict[str, Any]) -> dict[str, float]:
    result = solve("control_limits", definition)
    return result.model_dump(include={"expected_cost", "lower_bound", "gap"})


def solve_long() -> float:
    """The CPU seconds to solve the long horizon, once the kernels are loaded."""
    _solved(YEAR)
    start = time.process_time()
    if _solved(LONG)["gap"] > 0.001:
        raise AssertionError("The limits are more than 0.1% above the bound.")
    return time.process_time() - start


def _against_quantecon() -> Iterator[Row]:
    from quantecon.markov import backward_induction

    model, peer = _model(DECADE), _as_discrete_dp(DECADE)
    stages = DECADE["horizon"]
    bound = -backward_induction(peer, stages)[0][0, 0]
    theirs, inducting, solving = in_turns(
        lambda: backward_induction(peer, stages), model.induct, lambda: _solved(DECADE)
    )
    name, size = "QuantEcon backward_induction", "Control limits, 520 stages, 5 states"

    agree = bool(np.isclose(model.induct()[0], bound, rtol=1e-9))
    yield faster(f"{size}: backward induction", inducting, name, theirs, 60, agree)
    agree = bool(bound <= _solved(DECADE)["expected_cost"] <= bound * 1.001)
    yield within(f"{size}: whole solve, with comparisons", solving, name, theirs, 0.5, agree)


def _as_discrete_dp(definition: dict[str, Any]) -> object:
    """Built from the formulas, not from our arrays. State `age * states + condition`."""
    import warnings

    from quantecon.markov import DiscreteDP
    from scipy import sparse

    ages, hazard, costs = definition["horizon"], definition["hazard"], definition["costs"]
    transition = np.array(definition["condition"]["transition"])
    risks = np.exp(definition["condition"]["coefficient"] * np.arange(len(transition)))
    accrued = np.diff((np.arange(ages + 1) / hazard["scale"]) ** hazard["shape"])
    keep = costs["repair"] * np.outer(accrued, transition @ risks).ravel()
    ageing = sparse.eye(ages, k=1, format="lil")
    ageing[-1, -1] = 1
    moves = sparse.kron(ageing, sparse.csr_matrix(transition), format="csr")

    count = len(keep)
    rewards = -np.column_stack([keep, np.full(count, costs["replacement"] + keep[0])]).ravel()
    rows = np.column_stack([np.arange(count), np.zeros(count, dtype=int)]).ravel()
    states, actions = np.divmod(np.arange(2 * count), 2)
    with warnings.catch_warnings(action="ignore"):  # That no infinite horizon can be solved.
        return DiscreteDP(rewards, moves[rows], 1.0, states, actions)


def _population_against_scalar() -> Row:
    model = _model(YEAR)
    genome = Genome(model)
    genes = np.random.default_rng(0).integers(genome.top + 1, size=(2048, model.inspections))
    policies = [model.policy(ranks) for ranks in genome.ranks(genes)]
    mass, (failed, replaced) = model.first_mass(), np.empty((2, model.inspections))
    chain, found = model.chain, model.room_to_find(1)

    def one_by_one(stages: int) -> None:
        for policy in policies:
            mass[:, 0] = model.start
            kernels.forward(chain, policy, 0, stages, mass, found, failed, replaced)

    expected = [model.stage_totals(policy).cost for policy in policies]
    agree = np.allclose(genome.costs(genes), expected, rtol=1e-11, atol=0)
    work = "Control limits, 48 stages, 3 states: pricing 2,048 candidates"
    batches = list(genome.batches(genes))
    ours, calls, scalar = in_turns(
        lambda: [genome.price(limits) for limits in batches],
        lambda: one_by_one(0),
        lambda: one_by_one(model.inspections),
    )
    return faster(work, ours, "our scalar kernel", scalar - calls, 6, agree)


def _against_pymoo() -> Row:
    genome = Genome(_model(YEAR))
    goal = NEAR * genome.model.best_policy[0]

    def median_time(search: Callable[[Genome, float, int], bool]) -> tuple[float, bool]:
        search(genome, np.inf, 0)
        times, arrived = [], []
        for seed in SEEDS:
            start = time.process_time()
            arrived.append(search(genome, goal, seed))
            times.append(time.process_time() - start)
        return statistics.median(times), all(arrived)

    (ours, we_arrived), (theirs, it_arrived) = median_time(_our_search), median_time(_pymoo_search)
    work = "Control limits, 48 stages, 3 states: GA to within 0.2% of the bound"
    peer = "pymoo GA" if it_arrived else f"pymoo GA, stopped at {MOST_GENERATIONS:,} generations"
    return faster(work, ours, peer, theirs, 20, we_arrived)


def _our_search(genome: Genome, goal: float, seed: int) -> bool:
    generations = evolve(genome, ControlLimitsGaOptions(seed=seed))
    return any(population.costs[0] <= goal for population in generations)


def _pymoo_search(genome: Genome, goal: float, seed: int) -> bool:
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.pm import PM
    from pymoo.operators.repair.rounding import RoundingRepair
    from pymoo.operators.sampling.rnd import IntegerRandomSampling

    def evaluate(genes: Integers, out: dict[str, Floats], *_: object, **__: object) -> None:
        out["F"] = genome.costs(genes.astype(np.int64))

    problem = Problem(n_var=len(genome.top), n_obj=1, xl=0, xu=genome.top, vtype=int)
    problem._evaluate = evaluate
    algorithm = GA(
        pop_size=100,
        sampling=IntegerRandomSampling(),
        crossover=SBX(prob=1.0, eta=3.0, vtype=float, repair=RoundingRepair()),
        mutation=PM(prob=1.0, eta=3.0, vtype=float, repair=RoundingRepair()),
        eliminate_duplicates=True,
    )
    algorithm.setup(problem, termination=("n_gen", MOST_GENERATIONS), seed=seed)
    while algorithm.has_next():
        algorithm.next()
        if algorithm.opt[0].F[0] <= goal:
            return True
    return False
