"""What inspecting less often, or never, would cost."""

from collections.abc import Sequence

from app.core.progress import Progress
from app.solvers.hazard_fit.backtest import backtest
from app.solvers.hazard_fit.definition import HazardFitDefinition
from app.solvers.hazard_fit.fitting import fit_pieces
from app.solvers.hazard_fit.life_results import FitInterval
from app.solvers.hazard_fit.policy import best_policy
from app.solvers.hazard_fit.records import RiskPieces, prepare
from app.solvers.hazard_fit.results import FitBacktest
from app.solvers.hazard_fit.states import FittedChain, fit_chain
from app.solvers.lifetime.costs import UnitCosts
from app.solvers.long_run_limit.results import LongRunPolicy


def inspecting(policy: LongRunPolicy, costs: UnitCosts, interval: float) -> float:
    """What inspections add to a policy's cost rate."""
    return 0.0 if policy.run_to_failure else (costs.inspection or 0.0) / interval


def compare_intervals(
    definition: HazardFitDefinition,
    full: FittedChain,
    costs: UnitCosts,
    test: FitBacktest | None,
    progress: Progress,
) -> list[FitInterval]:
    """One row for each multiple, in the order given, and a last that never inspects."""
    multiples, rows = list(dict.fromkeys(definition.interval_multiples or [])), []
    for done, multiple in enumerate(multiples):
        progress(done / len(multiples))
        interval = multiple * full.interval
        chain = _chain(definition, full.fit.pieces.thinned(full.interval, multiple), interval, full)
        policy, replayed = best_policy(chain, costs)[0], test
        if test and multiple > 1:
            part = progress.part(done / len(multiples), (done + 1) / len(multiples))
            rounds = inspecting(policy, costs, interval)
            replayed = backtest(definition, chain, costs, rounds, part).backtest
        tested = replayed.condition.cost_rate if replayed else None
        rows.append(
            FitInterval(interval=interval, cost_rate=policy.cost_rate, backtest_cost_rate=tested)
        )
    by_age = definition.model_copy(update={"signals": [], "bands": None})
    pieces, _ = prepare(definition.lives, [], None, definition.repairs_apart)
    unseen = costs.model_copy(update={"inspection": None})
    policy = best_policy(_chain(by_age, pieces, full.interval, full), unseen)[0]
    tested = test.fixed_age.cost_rate if test else None
    return [
        *rows,
        FitInterval(interval=None, cost_rate=policy.cost_rate, backtest_cost_rate=tested),
    ]


def best_of(rows: Sequence[FitInterval]) -> FitInterval:
    """The cheapest row, by the backtest if there is one, and the later on a tie."""
    costs = [(row.backtest_cost_rate, row) for row in rows if row.backtest_cost_rate is not None]
    costs = costs or [(row.cost_rate, row) for row in rows]
    least = min(cost for cost, _ in costs)
    return [row for cost, row in costs if cost <= least * (1 + 1e-12)][-1]


def _chain(
    definition: HazardFitDefinition, pieces: RiskPieces, interval: float, full: FittedChain
) -> FittedChain:
    fit = fit_pieces(pieces, definition, near=full.fit)
    return fit_chain(fit, fit.scores(pieces), definition, interval)
