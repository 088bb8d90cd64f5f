"""The options of each method."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from app.core.fields import Input, Name, NonNegative, Probability, Seed
from app.solvers.errors import InvalidInput
from app.solvers.fleet_schedule.definition import (
    MOST_COMPONENTS,
    MOST_DAYS,
    MOST_PLAN_DAYS,
    MOST_VEHICLES,
    Horizon,
    first_repeat,
)

Planner = Literal["anneal", "ga", "h1", "h2v1", "h2v2", "exact"]

Moves = Annotated[int, Field(ge=1, le=10**12)]
Reserve = Annotated[int, Field(ge=0, le=MOST_PLAN_DAYS)]
Nodes = Annotated[int, Field(ge=1, le=10**12)]
Population = Annotated[int, Field(ge=2, le=10_000)]
Generations = Annotated[int, Field(ge=0, le=1_000_000)]
Poor = Annotated[
    NonNegative, Field(description="A vehicle with fewer missions of life than this is poor.")
]
Group = Annotated[
    NonNegative,
    Field(description="A visit also replaces eligible parts with fewer missions of life left."),
]


class FleetAnnealOptions(Input):
    """Simulated annealing over the table of activities."""

    moves: Moves | None = None
    """How many changes to try. By default 3,000 for each vehicle and each of the first 60 days,
    and at least 50,000."""
    reserve: Reserve = 2
    """The first days of the look-ahead on which half the workshop's places are kept free, for
    wear that runs ahead of the plan."""
    seed: Seed = 0

    def moves_for(self, vehicles: int, days: int) -> int:
        """The moves as given, or the default. One on a longer row takes longer, hence the 60."""
        return self.moves or max(50_000, 3_000 * vehicles * min(days, 60))


class FleetGaOptions(Input):
    """The published genetic algorithm."""

    population: Population = 100
    """The number of plans in a generation."""
    generations: Generations = 100
    """The number of generations."""
    simple_mutation: Probability = 0.5
    """The chance that a plan gives a mutant with one change on every day."""
    exchange_mutation: Probability = 0.5
    """The chance that a plan gives a mutant in which two vehicles swap all days."""
    crossover: Probability = 0.7
    """The chance that a plan has two children with a mate."""
    poor: Poor = 3.0
    group: Group = 4.0
    seed: Seed = 0


class FleetH1Options(Input):
    """The published rule of least regret."""

    tau: NonNegative = 1.0
    """The weight of the workshop time that a coming replacement will take."""


class FleetH2v1Options(Input):
    """The published rule that sends every poor vehicle to the workshop."""

    poor: Poor = 2.0
    good: NonNegative = 10.0
    """A vehicle that is not poor and has at least this many missions of life is good."""
    group: Group = 4.0


class FleetH2v2Options(FleetH2v1Options):
    """The published rule that runs poor vehicles on while the workshop could take them all."""

    poor: Poor = 2.5
    group: Group = 5.0


class FleetExactOptions(Input):
    """Branch and bound."""

    nodes: Nodes = 50_000_000
    """How many choices to try before giving up the proof and returning the best plan found."""


PLANNER_OPTIONS: dict[Planner, type[Input]] = {
    "anneal": FleetAnnealOptions,
    "ga": FleetGaOptions,
    "h1": FleetH1Options,
    "h2v1": FleetH2v1Options,
    "h2v2": FleetH2v2Options,
    "exact": FleetExactOptions,
}


class FleetGivenDay(Input):
    """One day of a schedule. Vehicles that are not named rest."""

    missions: Annotated[dict[Name, Name], Field(max_length=MOST_VEHICLES)] = Field(
        default_factory=dict
    )
    """The mission of each vehicle that runs one."""
    workshop: Annotated[
        dict[Name, Annotated[list[Name], Field(max_length=MOST_COMPONENTS)]],
        Field(max_length=MOST_VEHICLES),
    ] = Field(default_factory=dict)
    """The components replaced on each vehicle in the workshop."""


class FleetEvaluateOptions(Input):
    """A schedule to price and check."""

    schedule: Annotated[list[FleetGivenDay], Field(max_length=MOST_PLAN_DAYS)]
    """One entry for each day of `horizon`, in the form that the planners return."""


class FleetPlannerOptions(Input):
    """Options for the planners of a simulation. Each takes those that its own method has."""

    moves: Moves | None = None
    """For `anneal`."""
    reserve: Reserve | None = None
    """For `anneal`."""
    population: Population | None = None
    """For `ga`."""
    generations: Generations | None = None
    """For `ga`."""
    simple_mutation: Probability | None = None
    """For `ga`."""
    exchange_mutation: Probability | None = None
    """For `ga`."""
    crossover: Probability | None = None
    """For `ga`."""
    tau: NonNegative | None = None
    """For `h1`."""
    poor: NonNegative | None = None
    """For `h2v1`, `h2v2` and `ga`."""
    good: NonNegative | None = None
    """For `h2v1` and `h2v2`."""
    group: NonNegative | None = None
    """For `h2v1`, `h2v2` and `ga`."""
    nodes: Nodes | None = None
    """For `exact`."""
    seed: Seed | None = None
    """For `anneal` and `ga`: changes their search and leaves the wear as drawn."""

    def of(self, planner: Planner) -> Input:
        """Pick out the options that this planner takes."""
        model = PLANNER_OPTIONS[planner]
        return model(**self.model_dump(include=set(model.model_fields), exclude_none=True))

    def check_used_by(self, planners: Sequence[Planner]) -> None:
        """Refuse an option that none of these planners takes."""
        known = [name for planner in planners for name in PLANNER_OPTIONS[planner].model_fields]
        for name in self.model_dump(exclude_none=True):
            if name not in known:
                raise InvalidInput(
                    f"This is no option of {' or '.join(planners)}. "
                    f"Choose from: {', '.join(dict.fromkeys(known))}.",
                    *("planner_options", name),
                )


class _RunOptions(Input):
    days: Annotated[int, Field(ge=1, le=MOST_DAYS)]
    """The length of a run."""
    samples: Annotated[int, Field(ge=1, le=100_000)] = 20
    """The number of runs, each with its own random wear."""
    seed: Seed = 0
    planner_options: FleetPlannerOptions = Field(default_factory=FleetPlannerOptions)


class FleetSimulateOptions(_RunOptions):
    """Plan, follow the plan for `horizon` days under random wear, and plan again."""

    planner: Planner = "anneal"
    """The method that makes each plan."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.planner_options.check_used_by([self.planner])
        return self


class FleetHorizonStudyOptions(_RunOptions):
    """Simulate each planner at each horizon, on the same random wear."""

    horizons: Annotated[list[Horizon], Field(min_length=1, max_length=60)] | None = None
    """The days between plannings to compare. By default the divisors of `days` up to 60."""
    planners: Annotated[list[Planner], Field(min_length=1, max_length=6)] = Field(
        default=["anneal", "h2v2"]
    )
    """The methods to compare."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for field, values in (("horizons", self.horizons or []), ("planners", self.planners)):
            if (repeat := first_repeat(values)) is not None:
                raise InvalidInput(
                    f"{values[repeat]} is listed twice. List it once.", field, repeat
                )
        self.planner_options.check_used_by(self.planners)
        return self

    @property
    def studied_horizons(self) -> list[int]:
        """The horizons asked for, or else those up to 60 that divide `days`."""
        return sorted(self.horizons or (h for h in range(1, 61) if self.days % h == 0))
