"""The methods that return one schedule: every planner, and `evaluate`."""

from typing import get_args

import numpy as np

from app.core.arrays import Flags
from app.core.fields import Input
from app.core.progress import Progress
from app.core.wording import counted, figure, percent
from app.solvers.fleet_schedule.definition import MOST_PLAN_DAYS, FleetScheduleDefinition, positions
from app.solvers.fleet_schedule.fleet import Fleet, resting
from app.solvers.fleet_schedule.options import FleetEvaluateOptions, FleetExactOptions
from app.solvers.fleet_schedule.planners import Planned, Planning, by_bands, make_plan
from app.solvers.fleet_schedule.queue import calendar_days, forecast
from app.solvers.fleet_schedule.results import (
    FleetCostParts,
    FleetDay,
    FleetEvaluateResult,
    FleetMissedMission,
    FleetPlanResult,
    FleetQueue,
    FleetReplacement,
    FleetViolation,
    FleetViolationCounts,
    ViolationCode,
)
from app.solvers.fleet_schedule.wear import Ledger, follow, plan_cost
from app.solvers.fleet_schedule.window import WORKSHOP, FleetPlan

MOST_VIOLATIONS = 10_000


def plan(
    definition: FleetScheduleDefinition, options: Input, progress: Progress
) -> FleetPlanResult:
    """Plan the horizon with the planner whose options these are, and report on the plan."""
    horizon = definition.horizon
    fleet = Fleet(definition, calendar_days(definition, horizon))
    planned = make_plan(Planning(fleet, fleet.health, 0, horizon), options, progress)
    kept = planned.plan.first(horizon)
    result, _ = _report(fleet, planned, kept.activity == WORKSHOP)
    if result.saving < -1e-9 * result.total_cost and result.lookahead:
        whole = fleet.window(0, len(planned.window.cap))
        ours = plan_cost(whole, fleet.health, planned.plan)
        theirs = plan_cost(whole, fleet.health, by_bands(whole, fleet.health))
        if ours < theirs:
            result.warnings.append(
                "These days cost more than by the rule h2v2, which leaves work for later: with the "
                f"look-ahead the plan costs {figure(ours)} against {figure(theirs)}."
            )
    if isinstance(options, FleetExactOptions) and not planned.optimal:
        result.warnings.append(
            "The search stopped before it could prove this plan the cheapest. Raise "
            "`options.nodes`, or plan fewer vehicles and days."
        )
    if result.lookahead == 0:
        result.warnings.append(
            "With no look-ahead the plan may leave the fleet worn out on its last day. Leave "
            "`lookahead` out if the fleet runs on."
        )
    return result


def evaluate(
    definition: FleetScheduleDefinition, options: FleetEvaluateOptions, progress: Progress
) -> FleetEvaluateResult:
    """Price the user's own schedule, and list the rules that it breaks."""
    fleet = Fleet(definition, calendar_days(definition, definition.horizon))
    vehicles, missions = positions(definition.vehicles), positions(definition.missions)
    components = positions(definition.components)
    window = fleet.window(0, definition.horizon)
    given, visits = resting(window), np.zeros(window.available.shape, np.bool_)
    for day, entry in enumerate(options.schedule):
        for vehicle, mission in entry.missions.items():
            given.activity[day, vehicles[vehicle]] = missions[mission]
        for vehicle, parts in entry.workshop.items():
            visits[day, vehicles[vehicle]] = True
            given.replaced[day, vehicles[vehicle], [components[part] for part in parts]] = True
    result, broken = _report(fleet, Planned(window, given), visits)
    counts = {code: int(flags.sum()) for code, flags in broken.items()}
    violations = [
        _violation(definition, code, *place)
        for code, flags in broken.items()
        for place in np.argwhere(flags)[:MOST_VIOLATIONS].tolist()
    ]
    if total := sum(counts.values()):
        result.summary = (
            f"The schedule cannot be run as written: it has {counted(total, 'violation')}, "
            f"and would cost {figure(result.total_cost)}."
        )
    return FleetEvaluateResult(
        **dict(result),
        violations=sorted(violations, key=lambda each: each.day)[:MOST_VIOLATIONS],
        violation_counts=FleetViolationCounts(**counts),
    )


def _broken_rules(
    fleet: Fleet, plan: FleetPlan, visits: Flags, ledger: Ledger
) -> dict[ViolationCode, Flags]:
    """For each rule, flags by day and then by whatever the rule is about."""
    days, workshop, runs = len(visits), fleet.definition.workshop, plan.activity >= 0
    is_open = ~np.isin(np.arange(days), workshop.closed)
    flags = (
        runs & visits,
        (runs | visits) & ~fleet.available[:days],
        ledger.short < 0,
        ledger.over_cap,
        visits.sum(axis=1) > is_open * workshop.vehicles,
        plan.replaced.sum(axis=(1, 2)) > is_open * workshop.components,
    )
    return dict(zip(get_args(ViolationCode), flags, strict=True))


def _violation(
    definition: FleetScheduleDefinition, code: ViolationCode, day: int, *about: int
) -> FleetViolation:
    if code == "over_covered":
        return FleetViolation(code=code, day=day, mission=definition.missions[about[0]].name)
    return FleetViolation(
        code=code,
        day=day,
        vehicle=definition.vehicles[about[0]].name if about else None,
        component=definition.components[about[1]].name if about[1:] else None,
    )


def _report(
    fleet: Fleet, planned: Planned, visits: Flags
) -> tuple[FleetPlanResult, dict[ViolationCode, Flags]]:
    """Price and check the days of the horizon anew, whatever the planner believed."""
    definition, horizon = fleet.definition, fleet.definition.horizon
    window, kept = fleet.window(0, horizon), planned.plan.first(horizon)
    ledger = follow(window, fleet.health, kept)
    broken = _broken_rules(fleet, kept, visits, ledger)
    parts = FleetCostParts(
        replacement=ledger.replacement_cost,
        unused_life=ledger.unused_cost,
        missed=window.missed * ledger.missed_missions,
    )
    total = parts.replacement + parts.unused_life + parts.missed
    baseline = plan_cost(window, fleet.health, by_bands(window, fleet.health))
    components = [component.name for component in definition.components]
    queue, days = _queue(fleet), len(planned.window.cap)
    result = FleetPlanResult(
        summary=_summary(horizon, total, baseline, ledger, planned.optimal),
        warnings=[
            *fleet.warnings(horizon),
            *_missed_warnings(fleet, ledger),
            *_queue_warnings(queue, days - horizon),
        ],
        cut_short=planned.cut_short,
        total_cost=total,
        cost_parts=parts,
        missed_missions=ledger.missed_missions,
        replacements=ledger.replacements,
        feasible=not any(flags.any() for flags in broken.values()),
        optimal=planned.optimal,
        lookahead=days - horizon,
        h2v2_cost=baseline,
        saving=baseline - total,
        cost_rate_bound=fleet.cost_rate_bound,
        start_date=definition.start_date,
        schedule=[_day(definition, kept, visits, day) for day in range(horizon)],
        replacement_list=_replacements(fleet, ledger),
        missed_list=[
            FleetMissedMission(
                day=day, mission=definition.missions[m].name, count=int(ledger.short[day, m])
            )
            for day, m in np.argwhere(ledger.short > 0).tolist()
        ],
        unavailable={
            vehicle.name: np.flatnonzero(~available).tolist()
            for vehicle, available in zip(definition.vehicles, window.available.T, strict=True)
            if not available.all()
        },
        end_health={
            vehicle.name: dict(zip(components, health, strict=True))
            for vehicle, health in zip(definition.vehicles, ledger.health.tolist(), strict=True)
        },
        queue=queue,
    )
    return result, broken


def _day(definition: FleetScheduleDefinition, plan: FleetPlan, visits: Flags, day: int) -> FleetDay:
    return FleetDay(
        missions={
            vehicle.name: definition.missions[mission].name
            for vehicle, mission in zip(definition.vehicles, plan.activity[day], strict=True)
            if mission >= 0
        },
        workshop={
            definition.vehicles[vehicle].name: [
                definition.components[k].name for k in np.flatnonzero(plan.replaced[day, vehicle])
            ]
            for vehicle in np.flatnonzero(visits[day])
        },
    )


def _replacements(fleet: Fleet, ledger: Ledger) -> list[FleetReplacement]:
    found = []
    for day, vehicle, k in np.argwhere(ledger.removed_at >= 0).tolist():
        health = ledger.removed_at[day, vehicle, k]
        unused = max(0.0, fleet.limit[k] - health)
        found.append(
            FleetReplacement(
                day=day,
                vehicle=fleet.definition.vehicles[vehicle].name,
                component=fleet.definition.components[k].name,
                health=health,
                unused_distance=unused * fleet.distance_per_health[k],
                cost=fleet.replacement[k] + unused * fleet.unused_rate[k],
            )
        )
    return found


def _queue(fleet: Fleet) -> FleetQueue | None:
    horizon = fleet.definition.horizon
    coming = forecast(fleet, fleet.health, 0, horizon)
    backlog = coming.backlog()
    # A few days' excess is ordinary bunching, which every plan smooths out.
    if backlog.max() <= 3 * coming.room.max():
        return None
    first, last = coming.overload(int(backlog.argmax()))
    return FleetQueue(
        first_day=first,
        last_day=last,
        due=int(coming.due[:, first : last + 1].sum()),
        room=int(coming.room[first : last + 1].sum()),
        lookahead=min(MOST_PLAN_DAYS, max(0, last + 1 - horizon)),
    )


def _queue_warnings(queue: FleetQueue | None, lookahead: int) -> list[str]:
    if queue is None:
        return []
    advice = (
        f"A `lookahead` of {queue.lookahead} covers that queue"
        if queue.lookahead > lookahead
        else "The plan covers that queue"
    )
    first, last = queue.first_day, queue.last_day
    when = f"on day {first}" if first == last else f"from day {first} to day {last}"
    return [
        f"With even use of the vehicles, {counted(queue.due, 'replacement')} would fall due "
        f"{when}, when the workshop has room for {queue.room:,}. {advice}; more room in the "
        "workshop would ease it."
    ]


def _missed_warnings(fleet: Fleet, ledger: Ledger) -> list[str]:
    if not ledger.missed_missions:
        return []
    days = len(ledger.short)
    lacking = fleet.demand[:days].sum(axis=1) - fleet.available[:days].sum(axis=1)
    unavoidable = int(np.maximum(0, lacking).sum())
    cause = f" Too few vehicles are available for {unavoidable:,} of them." if unavoidable else ""
    first = np.argwhere(ledger.short > 0)[0, 0]
    return [
        f"The schedule misses {counted(ledger.missed_missions, 'mission')}, the first on day "
        f"{first}: see `missed_list`.{cause}"
    ]


def _summary(horizon: int, total: float, baseline: float, ledger: Ledger, optimal: bool) -> str:
    missed = ledger.missed_missions
    cover = f"misses {counted(missed, 'mission')}" if missed else "covers every mission"
    saved = 1 - total / baseline if baseline else 0.0
    against = f", {percent(saved)} less than the rule h2v2" if saved > 1e-9 else ""
    return (
        f"The {'proven best ' if optimal else ''}schedule for {counted(horizon, 'day')} {cover}, "
        f"makes {counted(ledger.replacements, 'replacement')} and costs {figure(total)}{against}."
    )
