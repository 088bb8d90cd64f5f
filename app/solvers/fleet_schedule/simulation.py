"""Rolling plans under random wear: `simulate` and `horizon_study`."""

import math
from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv

from app.core.arrays import Floats, Integers
from app.core.fields import Input
from app.core.progress import Progress
from app.core.wording import counted, figure
from app.solvers.fleet_schedule.definition import FleetScheduleDefinition
from app.solvers.fleet_schedule.fleet import Fleet, listed
from app.solvers.fleet_schedule.options import (
    FleetHorizonStudyOptions,
    FleetSimulateOptions,
    Planner,
)
from app.solvers.fleet_schedule.planners import Planning, make_plan
from app.solvers.fleet_schedule.queue import calendar_days
from app.solvers.fleet_schedule.results import (
    FleetHorizonStudyResult,
    FleetRunCostParts,
    FleetRuns,
    FleetSimulateResult,
    FleetStudyRow,
)
from app.solvers.fleet_schedule.wear import follow
from app.solvers.schema import Quantiles

FEW_RUNS = 10


class _Totals(NamedTuple):
    """Of one run. The first four are costs."""

    replacement: float
    unused_life: float
    missed: float
    failure: float
    missed_missions: float
    failures: float
    replacements: float
    unused_distance: float
    lookahead: float


def _drawn_wear(fleet: Fleet, activity: Integers, quantiles: Floats) -> Floats:
    """`[day, vehicle, component]`: each mission's wear at the given quantile."""
    missions = np.maximum(activity, 0)
    wear, scale = fleet.wear[missions], fleet.gamma_scale[missions]
    drawn = (activity >= 0)[..., None] & fleet.monitored
    wear[drawn] = scale[drawn] * gammaincinv(wear[drawn] / scale[drawn], quantiles[drawn])
    return wear


def _run(
    fleet: Fleet,
    planner: Input,
    horizon: int,
    days: int,
    stream: tuple[int, int],
    go_on: Callable[[int], bool],
) -> Floats | None:
    """One run's `_Totals`, or None if `go_on`, told of each plan's days, stopped it."""
    # Quantiles come off this stream by day, vehicle and component, whatever the plans are.
    random = np.random.default_rng(stream)
    costs, health, plans = fleet.definition.costs, fleet.health, math.ceil(days / horizon)
    totals = np.zeros(len(_Totals._fields))
    for day in range(0, days, horizon):
        at = Planning(fleet, health, day, horizon, (*stream, day + 1))
        planned = make_plan(at, planner, Progress())
        plan = planned.plan.first(min(horizon, days - day))
        wear = _drawn_wear(fleet, plan.activity, random.random(plan.replaced.shape))
        ledger = follow(planned.window, health, plan, (wear, fleet.failure_level))
        health = ledger.health
        unused = np.maximum(0.0, fleet.limit - ledger.removed_at) * (ledger.removed_at >= 0)
        totals += _Totals(
            ledger.replacement_cost,
            ledger.unused_cost,
            costs.missed * ledger.missed_missions,
            (costs.failure or 0.0) * ledger.failures,
            ledger.missed_missions,
            ledger.failures,
            ledger.replacements,
            float((unused * fleet.distance_per_health).sum()),
            (len(planned.window.cap) - horizon) / plans,
        )
        if not go_on(len(plan.activity)):
            return None
    return totals


def _run_all(
    fleet: Fleet,
    options: FleetSimulateOptions | FleetHorizonStudyOptions,
    cells: Sequence[tuple[Planner, int]],
    progress: Progress,
) -> Floats:
    """`[cell, run, total]`, for each planner and horizon in `cells`.

    If time runs out, only the runs that every cell finished are kept. The first always is.
    """
    planners = {planner: options.planner_options.of(planner) for planner, _ in cells}
    unfinished = [math.nan] * len(_Totals._fields)

    def run_one(task: int, own: Progress) -> list[float]:
        run, cell = divmod(task, len(cells))
        (planner, horizon), days_done = cells[cell], 0

        def go_on(days: int) -> bool:
            nonlocal days_done
            days_done += days
            own(days_done / options.days)
            return run == 0 or not own.out_of_time()

        if not go_on(0):
            return unfinished
        found = _run(fleet, planners[planner], horizon, options.days, (options.seed, run), go_on)
        return unfinished if found is None else [float(total) for total in found]

    by_run = np.array(progress.each(options.samples * len(cells), run_one))
    totals = by_run.reshape(options.samples, len(cells), -1).swapaxes(0, 1)
    finished = np.logical_and.accumulate(~np.isnan(totals[:, :, 0]).any(axis=0))
    return totals[:, finished]


def _costs(totals: Floats) -> Floats:
    return np.asarray(totals[..., :4].sum(axis=-1))


def _standard_error(values: Floats) -> float | None:
    return float(values.std(ddof=1) / math.sqrt(len(values))) if len(values) > 1 else None


def _means(planner: Planner, horizon: int, days: int, totals: Floats) -> FleetRuns:
    mean, costs = _Totals(*totals.mean(axis=0).tolist()), _costs(totals)
    return FleetRuns(
        planner=planner,
        horizon=horizon,
        lookahead=round(mean.lookahead, 6),
        expected_cost=costs.mean(),
        standard_error=_standard_error(costs),
        cost_quantiles=Quantiles.of(costs),
        cost_rate=costs.mean() / days,
        cost_parts=FleetRunCostParts(
            replacement=mean.replacement,
            unused_life=mean.unused_life,
            missed=mean.missed,
            failure=mean.failure,
        ),
        missed_missions=mean.missed_missions,
        failures=mean.failures,
        replacements=mean.replacements,
        unused_distance_per_replacement=(
            mean.unused_distance / mean.replacements if mean.replacements else None
        ),
    )


def _warnings(fleet: Fleet, horizon: int, runs: int, samples: int) -> list[str]:
    definition, warnings = fleet.definition, fleet.warnings(horizon)
    if definition.lookahead == 0:
        warnings.append(
            "With no look-ahead each plan leaves the fleet worn out for the next, which can cost "
            "many times as much. Leave `lookahead` out."
        )
    if definition.costs.failure is None and fleet.monitored.any():
        warnings.append("Failures cost only the new part here. Give `costs.failure` to price them.")
    if runs < samples:
        warnings.append(f"The time limit allowed only {runs:,} of the {samples:,} runs.")
    return warnings


def _failure_shift(fleet: Fleet, runs: int) -> float:
    """What one failure more or less would do to a mean cost."""
    return (fleet.definition.costs.failure or 0.0) / runs if fleet.monitored.any() else 0.0


def simulate(
    definition: FleetScheduleDefinition, options: FleetSimulateOptions, progress: Progress
) -> FleetSimulateResult:
    """Run one planner day after day under random wear, and average over the runs."""
    horizon = definition.horizon
    fleet = Fleet(definition, calendar_days(definition, horizon, options.days))
    totals = _run_all(fleet, options, [(options.planner, horizon)], progress)[0]
    means, runs = _means(options.planner, horizon, options.days, totals), len(totals)
    warnings = _warnings(fleet, horizon, runs, options.samples)
    if (shift := _failure_shift(fleet, runs)) > 0.05 * means.expected_cost:
        warnings.append(
            f"With only {counted(runs, 'run')}, one failure more or less moves the mean cost by "
            f"{figure(shift)}. Raise `options.samples` for a firmer figure."
        )
    return FleetSimulateResult(
        **dict(means),
        summary=(
            f"Planning every {counted(horizon, 'day')} by {options.planner} costs "
            f"{figure(means.expected_cost)} over {counted(options.days, 'day')} on average, with "
            f"{figure(means.missed_missions)} missed missions and {figure(means.failures)} "
            "failures."
        ),
        warnings=warnings,
        cut_short=runs < options.samples,
        days=options.days,
        samples=runs,
        cost_rate_bound=fleet.cost_rate_bound,
    )


def _compare(
    planner: Planner, horizons: Sequence[int], days: int, totals: Floats
) -> list[FleetStudyRow]:
    """One planner's rows, from `totals[horizon, run, total]`."""
    costs = _costs(totals)
    best = costs[costs.mean(axis=1).argmin()]
    return [
        FleetStudyRow(
            **dict(_means(planner, horizon, days, own)),
            extra_cost=max(0.0, cost.mean() - best.mean()),
            extra_cost_standard_error=_standard_error(cost - best),
        )
        for horizon, own, cost in zip(horizons, totals, costs, strict=True)
    ]


def horizon_study(
    definition: FleetScheduleDefinition, options: FleetHorizonStudyOptions, progress: Progress
) -> FleetHorizonStudyResult:
    """Simulate each planner at each horizon on the same draws, and compare their costs."""
    horizons, planners = options.studied_horizons, options.planners
    fleet = Fleet(definition, calendar_days(definition, horizons[-1], options.days))
    totals = _run_all(fleet, options, list(product(planners, horizons)), progress)
    runs = totals.shape[1]
    rows: list[FleetStudyRow] = []
    best: dict[str, FleetStudyRow] = {}
    close: dict[str, list[int]] = {}
    unsure = []
    for planner, own in zip(planners, np.split(totals, len(planners)), strict=True):
        compared = _compare(planner, horizons, options.days, own)
        rows += compared
        rounding = 1e-12 * compared[0].expected_cost
        best[planner] = [row for row in compared if row.extra_cost <= rounding][-1]
        close[planner] = [
            row.horizon
            for row in compared
            if row.extra_cost <= 2 * (row.extra_cost_standard_error or 0.0) + rounding
        ]
        gaps = [row.extra_cost for row in compared if row is not best[planner]]
        fragile = min(gaps, default=math.inf) < _failure_shift(fleet, runs)
        if gaps and fleet.monitored.any() and (runs < FEW_RUNS or fragile or close[planner][1:]):
            unsure.append(planner)
    warnings = _warnings(fleet, horizons[-1], runs, options.samples)
    if unsure:
        warnings.append(
            f"The runs ({runs:,}) are too few to be sure of the best horizon for {listed(unsure)}: "
            "chance, or a single failure, could change it. Raise `options.samples`, or pick "
            "the most convenient of `close_horizons`."
        )
    winner = min(best.values(), key=lambda row: row.expected_cost)
    return FleetHorizonStudyResult(
        summary=(
            f"Planning every {counted(winner.horizon, 'day')} by {winner.planner} costs least: "
            f"{figure(winner.expected_cost)} over {counted(options.days, 'day')} on average."
        ),
        warnings=warnings,
        cut_short=runs < options.samples,
        days=options.days,
        samples=runs,
        cost_rate_bound=fleet.cost_rate_bound,
        best_horizon={planner: row.horizon for planner, row in best.items()},
        close_horizons=close,
        comparison=rows,
    )
