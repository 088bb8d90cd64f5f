"""The method `ga`: a genetic algorithm in which, as among weeds, the fitter have more children.

The `published` variant is that of Yahyatabar and Najafi (2018). The `improved` one starts half the
population at constant limits, mutates around the parent in steps that suit the gene's range, keeps
no twins, and polishes its best member. Neither uses backward induction, so each checks `dp`.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from app.core.arrays import Floats, Integers
from app.core.progress import Progress
from app.solvers.control_limits.definition import ControlLimitsDefinition
from app.solvers.control_limits.genes import Genome
from app.solvers.control_limits.kernels import INDIFFERENT
from app.solvers.control_limits.model import ScenarioTree
from app.solvers.control_limits.options import ControlLimitsGaOptions
from app.solvers.control_limits.plan import describe, from_new_unit
from app.solvers.control_limits.results import ControlLimitsGaResult
from app.solvers.control_limits.simple_rules import simple_rules

RANGE_IN_SIGMAS = 12  # The default first sigma, 3, is then a quarter of a gene's range.
POLISH_ROUNDS = 12  # In each generation.


@dataclass(frozen=True)
class Population:
    """`genes[member, stage]` and their costs. Survivors are kept cheapest first."""

    genes: Integers
    costs: Floats

    def __add__(self, other: "Population") -> "Population":
        return Population(np.vstack([self.genes, other.genes]), np.append(self.costs, other.costs))

    def best(self, count: int, distinct: bool = True) -> "Population":
        """The `count` cheapest members; with `distinct`, only one of those that cost the same."""
        order = self.costs.argsort(kind="stable")
        costs = self.costs[order]
        # Of costs that differ only by rounding the earliest member's wins, in any unit of money.
        firsts = np.flatnonzero(np.append(True, costs[1:] > costs[:-1] * (1 + INDIFFERENT)))
        if distinct:
            order = np.minimum.reduceat(order, firsts)
        return Population(self.genes[order[:count]], self.costs[order[:count]])


def solve(
    definition: ControlLimitsDefinition, options: ControlLimitsGaOptions, progress: Progress
) -> ControlLimitsGaResult:
    """Evolve limits, and those to follow if a used unit is replaced today."""
    model = ScenarioTree(definition)
    halfway = 0.5 if definition.starts_used else 1
    limits, history = _search(model, options, progress.part(0, halfway))
    generations, renewed = len(history), None
    if definition.starts_used:
        new = from_new_unit(definition)
        new_limits, new_history = _search(new, options, progress.part(halfway, 1))
        generations, renewed = len(new_history), (new, new_limits)
    return ControlLimitsGaResult(
        **describe(model, limits, simple_rules(model), renewed),
        best_cost_by_generation=history,
        cut_short=bool(model.inspections) and min(generations, len(history)) <= options.iterations,
    )


def _search(
    model: ScenarioTree, options: ControlLimitsGaOptions, progress: Progress
) -> tuple[Floats, list[float]]:
    genome, history = Genome(model), []
    for population in evolve(genome, options):
        history.append(float(population.costs[0]))
        progress(len(history) / (options.iterations + 1))
        if progress.out_of_time():
            break
    return model.limits_of(genome.ranks(population.genes[0])), history


def evolve(genome: Genome, options: ControlLimitsGaOptions) -> Iterator[Population]:
    """The first population, then the survivors of each generation."""
    random, improved = np.random.default_rng(options.seed), options.variant == "improved"
    genes = random.integers(genome.top + 1, size=(options.population, len(genome.top)))
    if improved and genes.size:
        genes[: len(genes) // 2] = _constant_limits(genome, len(genes) // 2)
    population = _priced(genome, genes).best(options.population, distinct=improved)

    polished = np.inf
    for generation in range(1, options.iterations + 2):
        if improved and population.costs[0] < polished and genes.size:
            champion, no_step_gains = _polish(genome, population.best(1))
            population = (population + champion).best(options.population)
            polished = population.costs[0] if no_step_gains else np.inf
        yield population
        if generation > options.iterations or not genes.size:
            return
        remaining = (options.iterations - generation) / options.iterations
        span = options.sigma_start - options.sigma_end
        sigma = remaining**options.modulation * span + options.sigma_end
        parents = np.repeat(population.genes, child_counts(population.costs, options), axis=0)
        kept = options.population
        # Each brood is thinned at once, so that only one is ever held whole.
        crossed = _priced(genome, cross(parents, population.genes, random)).best(kept, improved)
        mutants = mutate(parents, genome.top, sigma, improved, random)
        children = crossed + _priced(genome, mutants).best(kept, improved)
        del parents, mutants
        population = (population + children).best(kept, improved)


def child_counts(costs: Floats, options: ControlLimitsGaOptions) -> Integers:
    """From `max_children` for the cheapest parent, in a straight line to `min_children`."""
    spread = np.ptp(costs)
    unfitness = (costs - costs.min()) / (spread if spread > INDIFFERENT * costs.min() else np.inf)
    counts = options.max_children + (options.min_children - options.max_children) * unfitness
    return np.asarray(np.rint(counts), dtype=np.int64)


def cross(parents: Integers, mates: Integers, random: Generator) -> Integers:
    """Each parent, with the genes between two points taken from a random mate."""
    count, length = parents.shape
    points = np.sort(random.integers(length, size=(2, count, 1), dtype=np.int32), axis=0)
    places = np.arange(length, dtype=np.int32)
    between = (places >= points[0]) & (places <= points[1])
    return np.where(between, mates[random.integers(len(mates), size=count)], parents)


def mutate(
    parents: Integers, top: Integers, sigma: float, improved: bool, random: Generator
) -> Integers:
    """Each parent, with two of its genes redrawn from a rounded normal until they are in range."""
    count, length = parents.shape
    first = random.integers(length, size=count)
    second = (first + random.integers(1, max(length, 2), size=count)) % length
    rows, places = np.tile(np.arange(count), 2), np.append(first, second)
    tops = top[places]
    centre = parents[rows, places] if improved else tops / 2
    scaled = np.maximum(sigma * tops / RANGE_IN_SIGMAS, 1)
    spread = scaled if improved else np.full(len(tops), sigma)

    drawn, pending = np.empty_like(tops), np.arange(len(tops))
    while len(pending):
        drawn[pending] = np.rint(
            centre[pending] + spread[pending] * random.normal(size=len(pending))
        )
        pending = pending[(drawn[pending] < 0) | (drawn[pending] > tops[pending])]
    children = parents.copy()
    children[rows, places] = drawn
    return children


def _priced(genome: Genome, genes: Integers) -> Population:
    return Population(genes, genome.costs(genes))


def _constant_limits(genome: Genome, count: int) -> Integers:
    ranks = np.unique(np.concatenate(genome.choices))
    # Most hazards belong to ages that a good plan never reaches, so low ranks are tried closer.
    places = np.linspace(1, 0, count) ** 2 * (len(ranks) - 1)
    return genome.constant(ranks[np.rint(places).astype(np.int64)])


def _polish(genome: Genome, best: Population) -> tuple[Population, bool]:
    """Try steps of 1, 2, 4... in each gene alone, then the best step of many genes together.

    Also returns whether no such step is left that gains.
    """
    stages = np.arange(len(genome.top))
    powers = 2 ** np.arange(int(genome.top.max()).bit_length() + 1)
    steps = np.stack([powers, -powers], axis=1).ravel()
    for _ in range(POLISH_ROUNDS):
        genes, cost = best.genes[0], best.costs[0]
        values = np.clip(genes[:, None] + steps, 0, genome.top[:, None])
        # A step that is clipped to the value of the one before it, or to none, is not priced.
        fresh = values != np.hstack([np.tile(genes[:, None], 2), values[:, :-2]])
        places = fresh.nonzero()[0]
        trials = np.tile(genes, (len(places), 1))
        trials[np.arange(len(places)), places] = values[fresh]
        gains = np.zeros(values.shape)
        gains[fresh] = np.maximum(cost - genome.costs(trials), 0)
        gains = np.floor(gains / (cost * INDIFFERENT or 1))
        if not gains.any():
            return best, True
        turn = (-gains.max(axis=1)).argsort(kind="stable").argsort()
        taken = turn <= np.arange(gains.any(axis=1).sum())[:, None]
        together = np.where(taken, values[stages, gains.argmax(axis=1)], genes)
        best = _priced(genome, together).best(1)
    return best, False
