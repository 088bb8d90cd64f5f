"""What three policies would have cost on lives that they were not fitted to.

Total cost over total time is unfair when records end before cycles do. So each payment is weighted
by the Kaplan-Meier chance that a cycle lasts that long, over the cycles then at risk.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from app.core.arrays import Flags, Floats
from app.core.progress import Progress
from app.core.wording import figure
from app.solvers.errors import InvalidInput
from app.solvers.hazard_fit.definition import FitLife, HazardFitDefinition
from app.solvers.hazard_fit.estimate import estimate
from app.solvers.hazard_fit.records import Pieces
from app.solvers.hazard_fit.results import BacktestedPolicy, BacktestForesight, FitBacktest
from app.solvers.hazard_fit.states import FittedChain, best_policy, fit_chain
from app.solvers.lifetime.costs import UnitCosts
from app.solvers.lifetime.remaining_life import slot_of

_FEW_AT_RISK = 5


@dataclass(frozen=True)
class Cycles:
    """Replayed cycles, each at risk on `(start, exit]` until a replacement, failure or neither."""

    start: Floats
    exit: Floats
    replaced: Flags
    failure_age: Floats
    """Of each failure that is paid for."""

    @classmethod
    def pooled(cls, parts: Sequence["Cycles"]) -> "Cycles":
        """The cycles of all the parts together."""
        names = [each.name for each in fields(cls)]
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))

    def at_risk(self, ages: Floats) -> Floats:
        """The number of cycles at risk at each age."""
        started = np.searchsorted(np.sort(self.start), ages)
        return (started - np.searchsorted(np.sort(self.exit), ages)).astype(float)


class _Curve:
    """The share of cycles still open, and the cost and time so far, as functions of age."""

    def __init__(self, cycles: Cycles, costs: UnitCosts) -> None:
        replaced_at = cycles.exit[cycles.replaced]
        ages = np.union1d(cycles.failure_age, replaced_at)
        failed, replaced = (
            np.bincount(np.searchsorted(ages, each), minlength=len(ages))
            for each in (cycles.failure_age, replaced_at)
        )
        at_risk = cycles.at_risk(ages)
        self.ages = np.append(0.0, ages)
        self.open = np.append(1.0, np.cumprod(1 - (replaced + failed * costs.ends_life) / at_risk))
        payments = (failed * costs.per_failure + replaced * costs.replacement) / at_risk
        self.paid = np.append(0.0, np.cumsum(self.open[:-1] * payments))
        self.lived = np.append(0.0, np.cumsum(self.open[:-1] * np.diff(self.ages)))
        self.replacement = costs.replacement

    def until(self, ages: Floats) -> tuple[Floats, Floats]:
        """The cost rate and cycle length, if whatever is open at each age is replaced there."""
        step = np.searchsorted(self.ages, ages, side="right") - 1
        length = self.lived[step] + self.open[step] * (ages - self.ages[step])
        return (self.paid[step] + self.open[step] * self.replacement) / length, length


def replay(pieces: Pieces, due: Floats, costs: UnitCosts, slack: float = 0.0) -> Cycles:
    """The cycles when each life, in order, is replaced at the age `due`.

    An age within `slack` of a life's start, failure or end is taken to be that age: a multiple of
    the interval is rounded, and 3 * 0.1 must tie with a failure at 0.3.
    """
    start, end = pieces.start[pieces.first], pieces.end[pieces.last]
    life = (np.cumsum(pieces.first) - 1)[pieces.failure_piece]
    due = due.copy()
    tied = np.abs(due[life] - pieces.failure_age) <= slack
    due[life[tied]] = pieces.failure_age[tied]
    for age in (start, end):
        due = np.where(np.abs(due - age) <= slack, age, due)
    leaves, replaced = np.minimum(due, end), due <= end
    paid = pieces.failure_age <= leaves[life]
    if costs.ends_life:
        paid &= np.diff(life, prepend=-1) > 0
        leaves[life[paid]], replaced[life[paid]] = pieces.failure_age[paid], False
    timed = leaves > start
    return Cycles(start[timed], leaves[timed], replaced[timed], pieces.failure_age[paid])


def price(cycles: Cycles, costs: UnitCosts) -> BacktestedPolicy:
    """A policy's cost rate and mean cycle length, from its replayed cycles."""
    curve = _Curve(cycles, costs)
    cost_rate, length = curve.until(cycles.exit.max(keepdims=True))
    return BacktestedPolicy(
        cost_rate=float(cost_rate[0]),
        cycle_length=float(length[0]),
        failures=len(cycles.failure_age),
        unresolved=float(curve.open[-1]),
    )


def best_fixed_age(pieces: Pieces, costs: UnitCosts, interval: float) -> float:
    """The cheapest multiple of `interval` on these lives, or infinity; the older on a tie.

    Up to a replacement age the cycles are those of running to failure, so one curve prices all.
    """
    cycles = replay(pieces, np.full(pieces.first.sum(), math.inf), costs)
    ages = np.append(interval * np.arange(1, pieces.oldest_age / interval + 1e-9), math.inf)
    order = np.argsort(cycles.start)
    started = np.searchsorted(cycles.start[order], ages - 1e-9 * interval)
    ages, started = ages[started > 0], started[started > 0]
    last_exit = np.maximum.accumulate(cycles.exit[order])[started - 1]
    rates, _ = _Curve(cycles, costs).until(np.minimum(ages + 1e-9 * interval, last_exit))
    return float(ages[rates <= rates.min() * (1 + 1e-12)][-1])


def due_by_condition(pieces: Pieces, chain: FittedChain, replace: Flags) -> Floats:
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
    folds: int,
    progress: Progress,
) -> tuple[FitBacktest | None, list[str]]:
    """Refit and replay each fold. Returns the result, if there is one, and any warnings."""
    pieces, fold_of = full.fit.likelihood.pieces, _assets(definition.lives) % folds
    replays: list[list[Cycles]] = []
    warnings = []
    for fold in np.unique(fold_of[pieces.life]).tolist():
        progress(fold / folds)
        training, held_out = pieces.of_lives(fold_of != fold), pieces.of_lives(fold_of == fold)
        try:
            replays.append(_one_fold(definition, full, costs, training, held_out))
        except InvalidInput as error:
            warnings.append(
                f"Fold {fold} is missing from the backtest, because the other folds cannot be "
                f"fitted. {error.faults[0].detail}"
            )
    pooled = [Cycles.pooled(parts) for parts in zip(*replays, strict=True)]
    if not pooled or not all(len(cycles.start) for cycles in pooled):
        reason = "a policy replaces every unit on sight" if pooled else "no fold could be fitted"
        return None, [*warnings[:3], f"There is no backtest: {reason}."]
    condition, fixed_age, never = (price(cycles, costs) for cycles in pooled)
    foresight = BacktestForesight(cost_rate=costs.replacement / never.cycle_length)
    result = FitBacktest(
        condition=condition,
        fixed_age=fixed_age,
        run_to_failure=never,
        foresight=foresight if costs.ends_life else None,
        saving=1 - condition.cost_rate / fixed_age.cost_rate if fixed_age.cost_rate else None,
        folds=len(replays),
    )
    return result, warnings + _thin_start(pooled[2], result.condition.cycle_length)


def _one_fold(
    definition: HazardFitDefinition,
    full: FittedChain,
    costs: UnitCosts,
    training: Pieces,
    held_out: Pieces,
) -> list[Cycles]:
    if not len(training.failure_age):
        raise InvalidInput("They hold no failure. Add lives from more assets.")
    interval, lives = full.interval, int(held_out.first.sum())
    fit = estimate(training, definition.shape, definition.ridge, near=full.fit)
    chain = fit_chain(fit, fit.scores(training), definition, interval)
    dues = [
        due_by_condition(held_out, chain, best_policy(chain, costs)[1]),
        np.full(lives, best_fixed_age(training, costs, interval)),
        np.full(lives, math.inf),
    ]
    return [replay(held_out, due, costs, 1e-9 * interval) for due in dues]


def _assets(lives: Sequence[FitLife]) -> np.ndarray:
    """Each life's asset, numbered by first appearance. A life with no asset is its own."""
    seen: dict[str | int, int] = {}
    return np.array([seen.setdefault(life.asset or n, len(seen)) for n, life in enumerate(lives)])


def _thin_start(cycles: Cycles, cycle_length: float) -> list[str]:
    """Say so if late entry leaves the young ages to a few cycles, which then weigh heavily."""
    starts = np.sort(cycles.start)
    enough = float(starts[min(_FEW_AT_RISK, len(starts)) - 1])
    early = cycles.failure_age[cycles.failure_age < starts[-1]]
    thin = early[cycles.at_risk(early) < _FEW_AT_RISK]
    if enough <= 0.2 * cycle_length and not (len(thin) and thin.min() <= np.median(starts)):
        return []
    age = max(enough, float(thin.min()) if len(thin) else 0.0)
    return [
        f"Most lives enter late, and at ages up to {figure(age)} fewer than {_FEW_AT_RISK} are at "
        "risk. The backtest leans on those few: add lives that were watched from new."
    ]
