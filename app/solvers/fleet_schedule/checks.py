"""What each method refuses at once, and the size of its job."""

import math
from collections.abc import Sequence

from app.core.fields import Input
from app.core.wording import quoted
from app.solvers.errors import InvalidInput
from app.solvers.fleet_schedule.definition import (
    FleetScheduleDefinition,
    first_repeat,
    positions,
)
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
    fixed_lookahead,
)
from app.solvers.kind import Size
from app.solvers.schema import check_known

MOST_CELLS = 5_000_000  # Days times vehicles times components in one plan.
MOST_GENES = 20_000_000  # Days times vehicles times population.
MOST_EXACT_COMPONENTS = 60  # A visit is a set of bits.
MOST_RUNS = 1_000_000

# The most of each that a job in the short lane has.
_SHORT_CELLS = 1e7
_SHORT_MOVES = 2e7
_SHORT_GENES = 3e7
_SHORT_NODES = 2e8
_SHORT_PLANS = 20_000


def _check_limits(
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


def _plan_size(definition: FleetScheduleDefinition, days: int, options: Input) -> Size:
    """The size of one plan over these days, by the planner whose options these are."""
    vehicles, missions = len(definition.vehicles), len(definition.missions)
    size = days * vehicles * (missions + len(definition.components)) / _SHORT_CELLS
    if isinstance(options, FleetAnnealOptions):
        size += options.moves_for(vehicles, days) / _SHORT_MOVES
    elif isinstance(options, FleetGaOptions):
        size += days * vehicles * options.population * options.generations / _SHORT_GENES
    elif isinstance(options, FleetExactOptions):
        # A small tree is exhausted long before the budget.
        tree = (missions + 1) ** min(40, vehicles * definition.horizon)
        size += min(options.nodes, tree) / _SHORT_NODES
    return size


def check_plan(definition: FleetScheduleDefinition, options: Input) -> Size:
    """Refuse a plan too large to hold, and size it."""
    days = _check_limits(definition, definition.horizon, options, "options")
    return _plan_size(definition, days, options)


def check_evaluate(definition: FleetScheduleDefinition, options: FleetEvaluateOptions) -> Size:
    """Refuse a schedule of the wrong length, or with an unknown or repeated name."""
    size = check_plan(definition, options)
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
    return size


def _runs_size(
    definition: FleetScheduleDefinition,
    options: FleetSimulateOptions | FleetHorizonStudyOptions,
    planners: Sequence[Planner],
    horizons: Sequence[int],
) -> Size:
    a_sample = 0.0
    for planner in planners:
        own = options.planner_options.of(planner)
        for horizon in horizons:
            days = _check_limits(definition, horizon, own, "options", "planner_options")
            plans = math.ceil(options.days / horizon)
            a_sample += plans * (_plan_size(definition, days, own) + 1 / _SHORT_PLANS)
    return options.samples * a_sample


def check_simulate(definition: FleetScheduleDefinition, options: FleetSimulateOptions) -> Size:
    """Size a simulation by all the plans that its runs make."""
    return _runs_size(definition, options, [options.planner], [definition.horizon])


def check_study(definition: FleetScheduleDefinition, options: FleetHorizonStudyOptions) -> Size:
    """Refuse a study of too many runs, and size it by all their plans."""
    planners, horizons = options.planners, options.studied_horizons
    if options.samples > (most := MOST_RUNS // (len(planners) * len(horizons))):
        raise InvalidInput(
            f"With this many planners and horizons give at most {most:,}.", "options", "samples"
        )
    return _runs_size(definition, options, planners, horizons)
