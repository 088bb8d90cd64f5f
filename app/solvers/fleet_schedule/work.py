"""Checks of options against a definition, and what each method will cost to run."""

from collections.abc import Sequence

from app.core.fields import Input
from app.core.wording import quoted
from app.solvers.errors import InvalidInput
from app.solvers.fleet_schedule.definition import (
    FleetScheduleDefinition,
    check_known,
    first_repeat,
    positions,
)
from app.solvers.fleet_schedule.fleet import Fleet
from app.solvers.fleet_schedule.options import (
    FleetAnnealOptions,
    FleetEvaluateOptions,
    FleetExactOptions,
    FleetGaOptions,
    FleetHorizonStudyOptions,
    FleetSimulateOptions,
    Planner,
)
from app.solvers.fleet_schedule.queue import (
    MOST_CHOSEN_LOOKAHEAD,
    REACH,
    covering_lookahead,
    forecast,
    usual_lookahead,
)
from app.solvers.kind import Work

MOST_CELLS = 5_000_000  # Days times vehicles times components in one plan.
MOST_GENES = 20_000_000  # Days times vehicles times population.
MOST_EXACT_COMPONENTS = 60  # A visit is a set of bits.
MOST_RUNS = 1_000_000
EXACT_LOOKAHEAD = 2  # Each further day multiplies the search.


def default_moves(vehicles: int, days: int) -> int:
    """A move takes longer on a longer row, so days beyond 60 add no more of them."""
    return max(50_000, 3_000 * vehicles * min(days, 60))


def fixed_lookahead(definition: FleetScheduleDefinition, horizon: int, options: Input) -> int:
    """The look-ahead, unless `anneal` lengthens it for a coming queue."""
    if definition.lookahead is not None:
        return definition.lookahead
    return EXACT_LOOKAHEAD if isinstance(options, FleetExactOptions) else usual_lookahead(horizon)


def calendar_days(definition: FleetScheduleDefinition, horizon: int, days: int = 0) -> int:
    """How far plans made within `days` days can look."""
    return days + horizon + max(REACH, definition.lookahead or 0)


def _check_size(
    definition: FleetScheduleDefinition, horizon: int, options: Input, *path: str
) -> int:
    """Refuse a plan too large to hold, and return its days. `path` leads to `options`."""
    vehicles, components = len(definition.vehicles), len(definition.components)
    days = longest = horizon + fixed_lookahead(definition, horizon, options)
    if isinstance(options, FleetAnnealOptions) and definition.lookahead is None:
        longest = horizon + MOST_CHOSEN_LOOKAHEAD
    if longest * vehicles * components > MOST_CELLS:
        raise InvalidInput(
            f"Days, with the look-ahead, times vehicles times components make "
            f"{longest * vehicles * components:,}, and the most is {MOST_CELLS:,}. Reduce the "
            "horizon or `lookahead`, or plan each depot apart.",
            "definition",
        )
    if isinstance(options, FleetGaOptions) and days * vehicles * options.population > MOST_GENES:
        most = MOST_GENES // (days * vehicles)
        raise InvalidInput(f"For a plan of this size give at most {most:,}.", *path, "population")
    if isinstance(options, FleetExactOptions) and components > MOST_EXACT_COMPONENTS:
        raise InvalidInput(
            f"`exact` takes at most {MOST_EXACT_COMPONENTS} components. Use `anneal`.",
            *("definition", "components"),
        )
    return days


def _queue_days(fleet: Fleet, horizon: int) -> int:
    """The days that `anneal` would add to its look-ahead today."""
    if fleet.definition.lookahead is not None:
        return 0
    coming = forecast(fleet, fleet.health, 0, horizon)
    return covering_lookahead(coming, horizon) - usual_lookahead(horizon)


def _planning_seconds(fleet: Fleet, days: int, options: Input, queue_days: int = 0) -> float:
    """One plan. The constants are seconds for each pass of the loops that they multiply."""
    vehicles, components, missions = len(fleet.health), len(fleet.limit), len(fleet.wear)
    seconds = 1e-4 + days * vehicles * (60e-9 + 3e-9 * components) * (1 + missions / 4)
    # Among very many missions, a worn vehicle is offered most of them in vain.
    seconds += days * vehicles * max(0, missions - 50) * 250e-9
    pace = min(1.0, int(fleet.count.sum()) / vehicles)
    jobs = days * min(0.5, pace * float((fleet.typical_wear / fleet.limit).sum()))  # In a row.
    if isinstance(options, FleetAnnealOptions):
        moves = options.moves or default_moves(vehicles, days)
        pacing = 2e-3 + vehicles * (5e-5 + 3e-6 * components)
        move = 80e-9 + 4e-9 * days + jobs * (30e-9 + 6e-9 * components)
        return seconds + pacing + moves * move * (1 + queue_days / days)
    if isinstance(options, FleetGaOptions):
        offspring = options.simple_mutation + options.exchange_mutation + 2 * options.crossover
        repairs = options.population * (1 + options.generations * offspring)
        cell = 60e-9 + 5e-9 * components + 1e-9 * vehicles
        repair = vehicles * (days * cell + jobs * (300e-9 + 100e-9 * missions))
        return repairs * repair + 2e-4 * options.generations + 1e-5 * days * options.population
    if isinstance(options, FleetExactOptions):
        # Small trees are exhausted long before the budget.
        nodes = min(options.nodes, 30 * (missions + 1.0) ** min(40.0, 0.5 * vehicles * days))
        start = _planning_seconds(fleet, days, FleetAnnealOptions())
        return start + float(nodes) * (20e-9 + 0.5e-9 * components)
    return seconds


def _budget(options: Input, prefix: str) -> list[str]:
    budgets = ("moves", "generations", "population", "nodes")
    return [f"`{prefix}.{name}`" for name in budgets if name in type(options).model_fields]


def _either(names: Sequence[str]) -> str:
    return f"{', '.join(names[:-1])} or {names[-1]}"


def _report_seconds(definition: FleetScheduleDefinition) -> float:
    cells = definition.horizon * 2e-6 + len(definition.components) * 4e-6
    return 2e-3 + len(definition.vehicles) * cells


def check_plan(definition: FleetScheduleDefinition, options: Input) -> Work:
    days = _check_size(definition, definition.horizon, options, "options")
    fleet = Fleet(definition, definition.horizon + REACH)
    queue_days = _queue_days(fleet, definition.horizon)
    seconds = _planning_seconds(fleet, days, options, queue_days) + _report_seconds(definition)
    sizes = ["`definition.horizon`", "`definition.lookahead`"]
    return Work(seconds, _either([*_budget(options, "options"), *sizes]))


def check_evaluate(definition: FleetScheduleDefinition, options: FleetEvaluateOptions) -> Work:
    _check_size(definition, definition.horizon, options, "options")
    if len(options.schedule) != definition.horizon:
        raise InvalidInput(
            f"The horizon is {definition.horizon} and the schedule's length is "
            f"{len(options.schedule)}. Give one entry a day; `{{}}` rests every vehicle.",
            *("options", "schedule"),
        )
    vehicles, missions = positions(definition.vehicles), positions(definition.missions)
    components = positions(definition.components)
    for day, given in enumerate(options.schedule):
        for vehicle, mission in given.missions.items():
            place = ("options", "schedule", day, "missions", vehicle)
            check_known(vehicle, vehicles, "vehicle", *place)
            check_known(mission, missions, "mission", *place)
        for vehicle, parts in given.workshop.items():
            place = ("options", "schedule", day, "workshop", vehicle)
            check_known(vehicle, vehicles, "vehicle", *place)
            for position, part in enumerate(parts):
                check_known(part, components, "component", *place, position)
            if (repeat := first_repeat(parts)) is not None:
                detail = f"{quoted(parts[repeat])} is listed twice. List it once."
                raise InvalidInput(detail, *place, repeat)
    return Work(2 * _report_seconds(definition), "`definition.horizon`")


def _runs_work(
    definition: FleetScheduleDefinition,
    options: FleetSimulateOptions | FleetHorizonStudyOptions,
    planners: Sequence[Planner],
    horizons: Sequence[int],
    *more: str,
) -> Work:
    fleet = Fleet(definition, horizons[0] + REACH)
    monitored, queue_days = int(fleet.monitored.sum()), _queue_days(fleet, horizons[0])
    draws = options.days * len(definition.vehicles) * (1e-7 + 0.6e-6 * monitored)
    seconds, names = 0.0, ["`options.samples`", "`options.days`", *more]
    for planner in planners:
        own = options.planner_options.of(planner)
        names += _budget(own, "options.planner_options")
        for horizon in horizons:
            days = _check_size(definition, horizon, own, "options", "planner_options")
            plans = -(-options.days // horizon)
            seconds += draws + plans * (1e-4 + _planning_seconds(fleet, days, own, queue_days))
    return Work(options.samples * seconds, _either(names))


def check_simulate(definition: FleetScheduleDefinition, options: FleetSimulateOptions) -> Work:
    return _runs_work(definition, options, [options.planner], [definition.horizon])


def check_study(definition: FleetScheduleDefinition, options: FleetHorizonStudyOptions) -> Work:
    planners, horizons = options.planners, options.studied_horizons
    if options.samples > (most := MOST_RUNS // (len(planners) * len(horizons))):
        raise InvalidInput(
            f"With this many planners and horizons give at most {most:,}.", "options", "samples"
        )
    lists = ("`options.horizons` (the shortest cost most)", "`options.planners`")
    return _runs_work(definition, options, planners, horizons, *lists)
