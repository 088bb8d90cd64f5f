"""The two methods: find the best limit, or price a given one."""

import math
from collections.abc import Callable
from functools import cache, partial
from itertools import pairwise

import numpy as np

from app.core.arrays import Floats
from app.core.progress import Progress
from app.solvers.load_sharing.advice import evaluate_summary, search_summary, search_warnings
from app.solvers.load_sharing.definition import LoadSharingDefinition
from app.solvers.load_sharing.engines import (
    Engine,
    SimulationEngine,
    exact_engine,
    independent_engine,
)
from app.solvers.load_sharing.limits import PricedLimit, best, candidate_limits, cheapest, frontier
from app.solvers.load_sharing.options import LoadSharingEvaluateOptions, LoadSharingSearchOptions
from app.solvers.load_sharing.report import described, limit_of
from app.solvers.load_sharing.results import (
    IgnoringDependence,
    LoadSharingEvaluateResult,
    LoadSharingSearchResult,
)
from app.solvers.load_sharing.sizes import (
    MOST_SIMULATED_LIMITS,
    few_independent_limits,
    is_exact,
)

# The winner on some histories is partly a winner by chance, so it is reported from others.
REPORTED, SEARCHED = 0, 1
MOST_FRONTIER_POINTS = 2_000

Trials = tuple[list[PricedLimit], bool]
"""What was tried, and whether time ran out first."""
Strategy = Callable[[Engine, Floats, Progress], Trials]


def evaluate(
    definition: LoadSharingDefinition, options: LoadSharingEvaluateOptions, progress: Progress
) -> LoadSharingEvaluateResult:
    """Find the cost and reliability of the user's own limit."""
    limit = math.inf if options.control_limit is None else options.control_limit
    if is_exact(definition, options):
        evaluation = exact_engine(definition)(limit)
    else:
        simulation = SimulationEngine(definition, options.samples, options.seed)
        evaluation = simulation.evaluate(limit, REPORTED, progress)
    return described(definition, evaluation, evaluate_summary(definition, evaluation))


def search(
    definition: LoadSharingDefinition, options: LoadSharingSearchOptions, progress: Progress
) -> LoadSharingSearchResult:
    """Find the cheapest limit that meets the reliability floor, or else the most reliable."""
    floor, limits = definition.min_reliability, candidate_limits(definition)
    exact = is_exact(definition, options)
    try_some: Strategy = partial(_try_some, floor)
    if exact:
        engine = exact_engine(definition)
        trials, cut_short = _try_all(engine, limits, progress.part(0, 0.85))
    else:
        simulation = SimulationEngine(definition, options.samples, options.seed)
        searched = partial(simulation.evaluate, stream=SEARCHED)
        trials, cut_short = try_some(searched, limits, progress.part(0, 0.85))
        engine = partial(simulation.evaluate, stream=REPORTED)
    reported = cache(engine)

    points, winner = frontier(trials), best(trials, floor)
    evaluation = reported(winner.limit)
    for point in [] if exact else points:
        if point.unreliability < winner.unreliability and not evaluation.trial.meets(floor):
            evaluation = reported(point.limit)
    unconstrained = reported(cheapest(trials).limit).trial

    quick = exact or few_independent_limits(definition)
    strategy = _try_all if quick else try_some
    claims, claims_cut = strategy(independent_engine(definition), limits, progress.part(0.85, 1))
    claim = best(claims, floor)
    truth = reported(claim.limit).trial

    summary = search_summary(definition, options, evaluation, unconstrained)
    plan = described(definition, evaluation, summary)
    plan.warnings += search_warnings(definition, claim, truth, len(trials), len(limits))
    plan.cut_short = cut_short or claims_cut
    return LoadSharingSearchResult(
        **dict(plan),
        unconstrained=limit_of(unconstrained),
        frontier=[limit_of(point) for point in _thinned(points, winner)],
        ignoring_dependence=IgnoringDependence(
            **dict(limit_of(truth)),
            claimed_cost=claim.cost,
            claimed_reliability=1 - claim.unreliability,
            feasible=truth.meets(floor),
        ),
        limits_tried=len(trials),
    )


def _thinned(points: list[PricedLimit], winner: PricedLimit) -> list[PricedLimit]:
    """Many groups can make a very long frontier. Its ends and the winner stay."""
    if len(points) <= MOST_FRONTIER_POINTS:
        return points
    kept = set(np.linspace(0, len(points) - 1, MOST_FRONTIER_POINTS - 1).round().tolist())
    return [point for rank, point in enumerate(points) if rank in kept or point == winner]


def _try_all(engine: Engine, limits: Floats, progress: Progress) -> Trials:
    """Neither cost nor reliability is monotone in the limit, so none can be skipped."""
    trials = [engine(math.inf).trial]
    for limit in limits[:-1].tolist():
        trials.append(engine(limit).trial)
        progress(len(trials) / len(limits))
        if progress.out_of_time():
            break
    return trials, len(trials) < len(limits)


def _try_some(floor: float, engine: Engine, limits: Floats, progress: Progress) -> Trials:
    """Half of the trials are spread evenly by rank, and half close in on the best so far."""
    budget = min(len(limits), MOST_SIMULATED_LIMITS)
    spread = np.linspace(0, len(limits) - 1, max(2, budget // 2)).round().astype(int).tolist()
    trials: dict[int, PricedLimit] = {}
    while len(trials) < budget:
        if len(trials) >= 2 and progress.out_of_time():
            break
        if spread:
            rank = spread.pop(0 if len(trials) == 1 else -1)
        else:
            centre = int(np.searchsorted(limits, best(trials.values(), floor).limit))
            rank = _middle_of_widest_gap(sorted(trials), centre)
        trials[rank] = engine(float(limits[rank])).trial
        progress(len(trials) / budget)
    return list(trials.values()), len(trials) < budget


def _middle_of_widest_gap(ranks: list[int], centre: int) -> int:
    """Widest as seen from `centre`: its width over its distance."""
    gaps = [(high - low, (low + high) / 2) for low, high in pairwise(ranks) if high - low > 1]
    _, middle = max(gaps, key=lambda gap: (gap[0] / abs(gap[1] - centre), gap[0]))
    return int(middle)
