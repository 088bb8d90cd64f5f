"""What each method returns."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import Literal

from app.core.fields import Output
from app.solvers.fleet_schedule.options import Planner
from app.solvers.schema import Cell, CostAndPolicy, Quantiles, Result, Table

ViolationCode = Literal[
    "double_booked",
    "unavailable",
    "over_covered",
    "over_limit",
    "workshop_vehicles",
    "workshop_components",
]


class FleetDay(Output):
    """One day of a schedule. Vehicles that are not named rest."""

    missions: dict[str, str]
    """The mission of each vehicle that runs one."""
    workshop: dict[str, list[str]]
    """The components replaced on each vehicle in the workshop."""


class FleetCostParts(Output):
    """What a cost is made of."""

    replacement: float
    """New components."""
    unused_life: float
    """The life thrown away by replacing components before their limits."""
    missed: float
    """Missions not run."""


class FleetReplacement(Output):
    """One component replaced."""

    day: int
    """Today is day 0."""
    vehicle: str
    """The vehicle in the workshop."""
    component: str
    """The component replaced."""
    health: float
    """Its expected health when it comes off."""
    unused_distance: float
    """The distance that it could still have run on typical missions."""
    cost: float
    """The new component and the life thrown away."""


class FleetMissedMission(Output):
    """A mission that is short of vehicles on one day."""

    day: int
    """Today is day 0."""
    mission: str
    """The mission."""
    count: int
    """How many vehicles it is short of."""


class FleetQueue(Output):
    """A stretch in which more falls due than the workshop can do, if vehicles are used evenly."""

    first_day: int
    """The first day of the stretch."""
    last_day: int
    """The last day of the stretch."""
    due: int
    """The replacements that fall due in it."""
    room: int
    """The replacements that the workshop can do in it."""
    lookahead: int
    """The look-ahead that reaches its last day."""


class FleetPlanResult(Result):
    """A schedule and its cost at mean wear. Costs and counts cover the days returned."""

    total_cost: float
    """The cost of the days in `schedule`."""
    cost_parts: FleetCostParts
    missed_missions: int
    """The number of missions not run."""
    replacements: int
    """The number of components replaced."""
    feasible: bool
    """Whether the schedule keeps every rule. Missing a mission breaks none."""
    optimal: bool
    """True only if it is proven that no plan for the horizon and look-ahead costs less."""
    lookahead: int
    """The further days that were planned and dropped."""
    h2v2_cost: float
    """What the published rule `h2v2`, with its default options, costs over the same days."""
    saving: float
    """`h2v2_cost` less `total_cost`. Work done early for the look-ahead can make it negative."""
    cost_rate_bound: float
    """No plan costs less a day in the long run, if missions run daily. It is loose."""
    start_date: date | None
    """The date of day 0, if the definition gave it."""
    schedule: list[FleetDay]
    """One entry a day."""
    replacement_list: list[FleetReplacement]
    """Each replacement, by day."""
    missed_list: list[FleetMissedMission]
    """Each mission that is short of vehicles, by day."""
    unavailable: dict[str, list[int]]
    """The days of the schedule on which a vehicle is unavailable, for those that have any."""
    end_health: dict[str, dict[str, float]]
    """The expected health after the last day, by vehicle and component."""
    queue: FleetQueue | None
    """The worst coming overload of the workshop, if there is one."""

    def table(self) -> Table:
        """The dispatcher's sheet: a row for each day and vehicle, and for each missed mission."""
        missed: dict[int, list[list[Cell]]] = defaultdict(list)
        for each in self.missed_list:
            missed[each.day].append([None, "missed", each.mission, None, each.count])
        rows: list[list[Cell]] = []
        for day in range(len(self.schedule)):
            when: list[Cell] = [day]
            if self.start_date:
                when.append((self.start_date + timedelta(days=day)).isoformat())
            rows += [when + duty for duty in (*self._duties(day), *missed[day])]
        dated = ["date"] if self.start_date else []
        columns = ["day", *dated, "vehicle", "activity", "mission", "components", "vehicles_short"]
        return Table(columns, rows)

    def _duties(self, day: int) -> Iterator[list[Cell]]:
        missions, workshop = self.schedule[day].missions, self.schedule[day].workshop
        for vehicle in self.end_health:
            if vehicle in workshop:
                yield [vehicle, "workshop", None, "; ".join(workshop[vehicle]), None]
            if vehicle in missions:
                yield [vehicle, "mission", missions[vehicle], None, None]
            elif vehicle not in workshop:
                away = day in self.unavailable.get(vehicle, ())
                yield [vehicle, "unavailable" if away else "rest", None, None, None]

    def outcome(self) -> CostAndPolicy:
        """Give the plan's cost, replacements and missed missions."""
        return CostAndPolicy(
            "total_cost",
            self.total_cost,
            {"replacements": [self.replacements], "missed_missions": [self.missed_missions]},
        )


class FleetViolation(Output):
    """One rule broken."""

    code: ViolationCode
    """The rule."""
    day: int
    """Today is day 0."""
    vehicle: str | None = None
    """The vehicle, if the rule is about one."""
    component: str | None = None
    """The component, for `over_limit`."""
    mission: str | None = None
    """The mission, for `over_covered`."""


class FleetViolationCounts(Output):
    """How often each rule is broken."""

    double_booked: int
    """Vehicles and days with both a mission and the workshop."""
    unavailable: int
    """Vehicles and days with either, while unavailable."""
    over_covered: int
    """Missions and days with more vehicles than needed."""
    over_limit: int
    """Components over their cap after a mission, each time."""
    workshop_vehicles: int
    """Days with too many vehicles in the workshop."""
    workshop_components: int
    """Days with too many replacements."""


class FleetEvaluateResult(FleetPlanResult):
    """A given schedule, priced as written."""

    violations: list[FleetViolation]
    """The rules that it breaks, by day: the first 10,000."""
    violation_counts: FleetViolationCounts


class FleetRunCostParts(FleetCostParts):
    """What the cost of a run is made of, on average."""

    failure: float
    """Failures on missions, without the new components."""


class FleetRuns(Output):
    """One planner at one horizon: means over the runs."""

    planner: Planner
    """The method that made each plan."""
    horizon: int
    """The days between plannings."""
    lookahead: float
    """The mean look-ahead of the plans."""
    expected_cost: float
    """The mean cost of a run."""
    standard_error: float | None
    """Of `expected_cost`; null with only one run."""
    cost_quantiles: Quantiles
    cost_rate: float
    """`expected_cost` a day."""
    cost_parts: FleetRunCostParts
    missed_missions: float
    """Missions not run."""
    failures: float
    """Missions that ended in a failure."""
    replacements: float
    """Components replaced, those that failed included."""
    unused_distance_per_replacement: float | None
    """The distance thrown away at a replacement; null if there was none."""


_MEASURES = ("expected_cost", "standard_error", "missed_missions", "failures", "replacements")


def _runs_table(rows: Sequence[FleetRuns], *more: str) -> Table:
    columns = ["planner", "horizon", *_MEASURES, "unused_distance_per_replacement", *more]
    return Table(columns, [[getattr(row, column) for column in columns] for row in rows])


class _Simulated(Result):
    days: int
    """The length of a run."""
    samples: int
    """The number of runs made."""
    cost_rate_bound: float
    """No plan costs less a day in the long run at mean wear, if missions run daily."""


class FleetSimulateResult(FleetRuns, _Simulated):
    """What planning again every `horizon` days costs under random wear."""

    def table(self) -> Table:
        """Lay out the means over the runs as one row."""
        return _runs_table([self])

    def outcome(self) -> CostAndPolicy:
        """Give the mean cost, replacements and missed missions."""
        return CostAndPolicy(
            "expected_cost",
            self.expected_cost,
            {"replacements": [self.replacements], "missed_missions": [self.missed_missions]},
        )


class FleetStudyRow(FleetRuns):
    """One planner at one horizon, and how it compares with that planner's best."""

    extra_cost: float
    """`expected_cost` less that at the planner's best horizon."""
    extra_cost_standard_error: float | None
    """Of that difference, paired run by run; null with only one run."""


class FleetHorizonStudyResult(_Simulated):
    """How often to plan, for each planner."""

    best_horizon: dict[str, int]
    """For each planner, the horizon of least mean cost. A tie goes to the longer."""
    close_horizons: dict[str, list[int]]
    """For each planner, the horizons within two standard errors of its best, that one included."""
    comparison: list[FleetStudyRow]
    """A row for each planner and horizon."""

    def table(self) -> Table:
        """Lay out a row for each planner and horizon."""
        return _runs_table(self.comparison, "extra_cost", "extra_cost_standard_error")

    def outcome(self) -> CostAndPolicy:
        """Give the least mean cost, and each planner's best horizon."""
        least = min(row.expected_cost for row in self.comparison)
        return CostAndPolicy(
            "expected_cost", least, {"best_horizon": [*self.best_horizon.values()]}
        )
