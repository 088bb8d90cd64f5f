"""What three policies would have cost on lives that they were not fitted to, and who wins."""

import math
from dataclasses import dataclass

import numpy as np

from app.core.arrays import Flags, Floats, Integers
from app.core.progress import Progress
from app.core.wording import figure
from app.solvers.errors import InvalidInput
from app.solvers.hazard_fit.cycles import Cycles, best_fixed_age, compared, price, replay
from app.solvers.hazard_fit.definition import FitFolds, HazardFitDefinition
from app.solvers.hazard_fit.fitting import fit_pieces
from app.solvers.hazard_fit.policy import best_policy
from app.solvers.hazard_fit.positions import Positions, assets_of
from app.solvers.hazard_fit.records import RiskPieces
from app.solvers.hazard_fit.results import FitBacktest, FitWinner
from app.solvers.hazard_fit.states import FittedChain, fit_chain
from app.solvers.lifetime.costs import UnitCosts
from app.solvers.lifetime.remaining_life import slot_of

_FEW_AT_RISK = 5
# A clear loser costs this share more than a rival, and by this many standard errors.
_CLEAR_SHARE, _CLEAR_ERRORS = 0.05, 1.645
_JACKKNIFE_PARTS = 20
_FEWEST_ASSETS = 8
_UNSEEN_FAILURES = 3  # Where none was seen, as many as this may have been due.


@dataclass(frozen=True)
class BacktestLives:
    """The lives that policies are tried on, and each one's asset."""

    pieces: RiskPieces
    assets: Integers
    interval: float
    positions: Positions | None = None


@dataclass(frozen=True)
class BacktestVerdict:
    """A backtest, if one could be made, the rule that clearly beat the policy, and warnings."""

    backtest: FitBacktest | None
    winner: FitWinner | None
    warnings: list[str]


def due_by_condition(pieces: RiskPieces, chain: FittedChain, replace: Flags) -> Floats:
    """The age at which the table `replace[slot, state]` first orders each life replaced."""
    interval, last = chain.interval, len(replace) - 1
    slots = np.where(replace, np.arange(last + 1)[:, None], last)
    next_replacing = np.minimum.accumulate(slots[::-1])[::-1]
    state = chain.states_of(pieces)
    at_once = replace[np.minimum(slot_of(pieces.start, interval), last), state]
    # Between inspections the policy looks at each multiple of the interval, with the old state.
    look = np.floor(pieces.start / interval + 1e-9).astype(np.int64) + 1
    later = interval * np.maximum(next_replacing[np.minimum(look, last), state], look)
    later[~pieces.last & (later >= pieces.end - 1e-9 * interval)] = math.inf
    due = np.where(at_once, pieces.start, later)
    return np.asarray(np.minimum.reduceat(due, np.flatnonzero(pieces.first)))


def backtest(
    definition: HazardFitDefinition,
    full: FittedChain,
    costs: UnitCosts,
    inspecting: float,
    progress: Progress,
) -> BacktestVerdict:
    """Refit and replay each fold. `inspecting` is what the policy's inspections add to its rate."""
    folds, assets = (definition.backtest or FitFolds()).folds, assets_of(definition.lives)
    pieces, fold_of = full.fit.pieces, assets % folds
    present, interval = np.unique(fold_of[pieces.life]).tolist(), full.interval

    def learn(place: int, _: Progress) -> list[list[float]] | str:
        held_out = fold_of == present[place]
        try:
            return _due_ages(definition, full, costs, held_out)
        except InvalidInput as error:
            return error.faults[0].detail

    replays, warnings = [], []
    for fold, dues in zip(present, progress.each(len(present), learn), strict=True):
        if isinstance(dues, str):
            warnings.append(
                f"Fold {fold} is missing from the backtest, because the other folds cannot be "
                f"fitted. {dues}"
            )
            continue
        held_out = pieces.of_lives(fold_of == fold)
        replays.append([replay(held_out, np.array(due), costs, 1e-9 * interval) for due in dues])
    tried = BacktestLives(pieces, assets, interval, full.positions)
    return verdict_of(replays, tried, costs, inspecting, warnings)


def verdict_of(
    replays: list[list[Cycles]],
    tried: BacktestLives,
    costs: UnitCosts,
    inspecting: float,
    warnings: list[str],
) -> BacktestVerdict:
    """Price each fold's replays of the policy, the fixed age and running to failure."""
    pooled = [Cycles.pooled(parts) for parts in zip(*replays, strict=True)]
    if not pooled or not all(len(cycles.start) for cycles in pooled):
        reason = "a policy replaces every unit on sight" if pooled else "no fold could be fitted"
        return BacktestVerdict(None, None, [*warnings[:3], f"There is no backtest: {reason}."])
    result = compared(pooled, costs, tried.positions, inspecting, len(replays))
    winner = _clear_winner(result, pooled, costs, tried)
    return BacktestVerdict(
        result, winner, warnings + _thin_start(pooled[2], result.condition.cycle_length)
    )


def _due_ages(
    definition: HazardFitDefinition, full: FittedChain, costs: UnitCosts, chosen: Flags
) -> list[list[float]]:
    """When each of the three policies, learnt from the other lives, replaces the chosen ones."""
    training, held_out = full.fit.pieces.of_lives(~chosen), full.fit.pieces.of_lives(chosen)
    if not len(training.failure_age):
        raise InvalidInput("They hold no failure. Add lives from more assets.")
    interval, lives = full.interval, int(held_out.first.sum())
    fit = fit_pieces(training, definition, near=full.fit)
    chain = fit_chain(fit, fit.scores(training), definition, interval)
    return [
        due_by_condition(held_out, chain, best_policy(chain, costs)[1]).tolist(),
        [best_fixed_age(training, costs, interval, chain.positions)] * lives,
        [math.inf] * lives,
    ]


def _clear_winner(
    test: FitBacktest, pooled: list[Cycles], costs: UnitCosts, tried: BacktestLives
) -> FitWinner | None:
    """The cheapest rival that beats the policy by more than the records' noise explains."""
    ours = test.condition.cost_rate
    rivals = [(test.fixed_age.cost_rate, 1), (test.run_to_failure.cost_rate, 2)]
    for theirs, number in sorted(rivals, key=lambda rival: (rival[0], -rival[1])):
        if ours <= theirs * (1 + _CLEAR_SHARE):
            break
        error = _error_of_difference(
            pooled[0], pooled[number], costs, tried.assets, tried.positions
        )
        # Leaving lives out cannot show that a rival met no failure by chance.
        time = float(pooled[number].count @ (pooled[number].exit - pooled[number].start))
        allowance = math.sqrt(_UNSEEN_FAILURES) * max(costs.extra_per_failure, 0.0) / time
        if ours - theirs > _CLEAR_ERRORS * math.hypot(error, allowance):
            age = best_fixed_age(tried.pieces, costs, tried.interval, tried.positions)
            by_age = number == 1 and age < math.inf
            return FitWinner(
                rule="fixed_age" if by_age else "run_to_failure",
                age=age if by_age else None,
                cost_rate=theirs,
                policy_cost_rate=ours,
            )
    return None


def _error_of_difference(
    ours: Cycles, theirs: Cycles, costs: UnitCosts, assets: Integers, positions: Positions | None
) -> float:
    """The standard error of a difference in cost rate, by leaving out groups of assets in turn."""
    part_of, differences = assets % _JACKKNIFE_PARTS, []
    for part in np.unique(part_of[ours.life]).tolist():
        rest = [cycles.of_lives(part_of != part) for cycles in (ours, theirs)]
        if all(len(cycles.life) for cycles in rest):
            first, second = (price(cycles, costs, positions).cost_rate for cycles in rest)
            differences.append(first - second)
    if len(differences) < _FEWEST_ASSETS:
        return math.inf
    return math.sqrt((len(differences) - 1) * np.var(differences))


def _thin_start(cycles: Cycles, cycle_length: float) -> list[str]:
    """Say so if late entry leaves the young ages to a few cycles, which tell little of them."""
    order = np.argsort(cycles.start)
    starts, entered = cycles.start[order], np.cumsum(cycles.count[order])
    enough = float(starts[entered.searchsorted(min(_FEW_AT_RISK, entered[-1]))])
    early = np.sort(cycles.failure_age[cycles.failure_age < starts[-1]])
    thin = early[cycles.at_risk(early) < _FEW_AT_RISK]
    if enough <= 0.2 * cycle_length and not (len(thin) and thin.min() <= np.median(starts)):
        return []
    age = max(enough, float(thin.min()) if len(thin) else 0.0)
    return [
        f"Most lives enter late, and at ages up to {figure(age)} fewer than {_FEW_AT_RISK} are at "
        "risk. The backtest knows little of those ages: add lives that were watched from new."
    ]
