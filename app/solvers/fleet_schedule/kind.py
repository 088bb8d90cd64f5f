"""The kind `fleet_schedule` and its methods."""

from typing import Any

from app.solvers.fleet_schedule import checks
from app.solvers.fleet_schedule.definition import FleetScheduleDefinition
from app.solvers.fleet_schedule.on_records import FleetScheduleOnRecords
from app.solvers.fleet_schedule.options import (
    PLANNER_OPTIONS,
    FleetEvaluateOptions,
    FleetHorizonStudyOptions,
    FleetSimulateOptions,
    Planner,
)
from app.solvers.fleet_schedule.results import (
    FleetEvaluateResult,
    FleetHorizonStudyResult,
    FleetPlanResult,
    FleetSimulateResult,
)
from app.solvers.kind import Kind, Method

_PACKAGE = "app.solvers.fleet_schedule"

_EXAMPLE: dict[str, Any] = {
    "horizon": 7,
    "start_date": "2027-03-01",
    "missions": [
        {"name": "city", "distance": 180, "count": 2},
        {"name": "hill", "distance": 240, "severity": 1.3, "off": [6, 13]},
    ],
    "components": [
        {"name": "brakes", "limit": 0.9, "replacement": 400,
         "wear": {"shape": 0.1, "scale": 0.002}},
        {"name": "tyres", "limit": 0.9, "replacement": 900,
         "wear": {"shape": 0.05, "scale": 0.002}},
        {"name": "service", "limit": 5000, "replacement": 250},
    ],
    "vehicles": [
        {"name": "Bus 1", "health": {"brakes": 0.78, "tyres": 0.35, "service": 4300}},
        {"name": "Bus 2", "health": {"brakes": 0.41, "tyres": 0.83, "service": 1200}},
        {"name": "Bus 3", "health": {"brakes": 0.66, "tyres": 0.52, "service": 4650}},
        {"name": "Bus 4", "health": {"brakes": 0.12, "tyres": 0.2, "service": 2500}},
    ],
    "workshop": {"vehicles": 1, "components": 2, "closed": [5, 6, 12, 13]},
    "costs": {"unused_distance": 0.5, "missed": 3000, "failure": 20000},
}  # fmt: skip

_SMALL = {**_EXAMPLE, "horizon": 3}

_GIVEN = [
    {"missions": {"Bus 1": "city", "Bus 2": "city", "Bus 4": "hill"},
     "workshop": {"Bus 3": ["service"]}},
    {"missions": {"Bus 2": "city", "Bus 3": "city", "Bus 4": "hill"},
     "workshop": {"Bus 1": ["brakes", "service"]}},
    {"missions": {"Bus 1": "hill", "Bus 3": "city", "Bus 4": "city"},
     "workshop": {"Bus 2": ["tyres"]}},
]  # fmt: skip

_PLANNERS: dict[Planner, str] = {
    "anneal": "Search for the cheapest schedule by simulated annealing.",
    "ga": "Plan by the published genetic algorithm.",
    "h1": "Plan by the published rule of least regret.",
    "h2v1": "Plan by the published rule that sends worn vehicles to the workshop at once.",
    "h2v2": "Plan by the published rule that runs worn vehicles on while the workshop has room.",
    "exact": "Find and prove the cheapest schedule for a few vehicles and days.",
}

KIND = Kind(
    name="fleet_schedule",
    title="Fleet schedule",
    question="Which vehicle runs what, and which goes to the workshop?",
    definition=FleetScheduleDefinition,
    on_records=FleetScheduleOnRecords,
    example=_EXAMPLE,
    methods=(
        *(
            Method(
                name,
                summary,
                PLANNER_OPTIONS[name],
                FleetPlanResult,
                f"{_PACKAGE}.schedule:plan",
                checks.check_plan,
                example_definition=_SMALL if name == "exact" else None,
            )
            for name, summary in _PLANNERS.items()
        ),
        Method(
            "evaluate",
            "Price a given schedule and list the rules that it breaks.",
            FleetEvaluateOptions,
            FleetEvaluateResult,
            f"{_PACKAGE}.schedule:evaluate",
            checks.check_evaluate,
            example_options={"schedule": _GIVEN},
            example_definition=_SMALL,
        ),
        Method(
            "simulate",
            "Estimate the cost of planning again every `horizon` days under random wear.",
            FleetSimulateOptions,
            FleetSimulateResult,
            f"{_PACKAGE}.simulation:simulate",
            checks.check_simulate,
            example_options={"days": 28, "samples": 5},
        ),
        Method(
            "horizon_study",
            "Find how often to plan, by simulating each horizon on the same random wear.",
            FleetHorizonStudyOptions,
            FleetHorizonStudyResult,
            f"{_PACKAGE}.simulation:horizon_study",
            checks.check_study,
            example_options={
                "days": 28,
                "samples": 4,
                "horizons": [4, 7, 14, 28],
                "planner_options": {"moves": 20_000},
            },
        ),
    ),
)
