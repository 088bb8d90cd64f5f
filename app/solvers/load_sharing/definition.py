"""What a user states: groups of components in series, their costs, and a reliability floor."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from app.core.arrays import Floats
from app.core.fields import AgeUnit, Input, Name, NonNegative, Positive, Probability
from app.solvers.errors import InvalidInput
from app.solvers.lifetime.condition import (
    MOST_STATES,
    Matrix,
    StateRisks,
    check_matrix,
    normalised,
    rounding_warnings,
)
from app.solvers.lifetime.costs import PlannedCost
from app.solvers.lifetime.stages import DiscountRate, Exposure, Start, check_stages, count_stages
from app.solvers.lifetime.weibull import Hazard

MOST_COMPONENTS = 8
MOST_GROUPS = 50
MOST_STAGES = 2_000
MOST_HAZARDS = 1_000_000
# No factor of a cumulative hazard may pass 1e100, so that costs and their squares stay finite.
LARGEST_LOG_FACTOR = 230.0
WIDEST_RATIO = 1e305  # Of a time to a scale, which must neither overflow nor underflow.


class ComponentCondition(StateRisks):
    """The states that an inspection can find, and how a component moves between them."""

    transition: Matrix | None = None
    """`transition[i][j]` is the chance of moving from state `i` to `j` in one interval."""
    transition_by_neighbour: (
        Annotated[list[Matrix], Field(min_length=1, max_length=MOST_STATES)] | None
    ) = None
    """In place of `transition`, one matrix a state. Matrix `s` applies when the highest state
    among the group's other components is `s` at the stage's start, after replacements."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.transition is None) == (self.transition_by_neighbour is None):
            raise InvalidInput(
                "Give either `transition` or `transition_by_neighbour`.", "transition"
            )
        if self.transition is not None:
            check_matrix(self.transition, self.states, "transition")
        elif len(self._typed) != self.states:
            raise InvalidInput(
                f"There are {self.states} states, so give {self.states} matrices, one for each "
                f"state of the neighbour, not {len(self._typed)}.",
                "transition_by_neighbour",
            )
        for neighbour, matrix in enumerate(self.transition_by_neighbour or []):
            check_matrix(matrix, self.states, "transition_by_neighbour", neighbour)
        self.check_risks(self.states)
        return self

    @property
    def _typed(self) -> list[list[list[float]]]:
        return self.transition_by_neighbour or [self.transition or []]

    @property
    def states(self) -> int:
        """The number of condition states of a component."""
        return len(self._typed[0])

    @property
    def matrices(self) -> Floats:
        """`[neighbour's state, from, to]`; the first axis has length 1 if that does not matter."""
        return np.array([normalised(matrix) for matrix in self._typed])

    def warnings(self, place: str) -> list[str]:
        """Warn of probabilities that were rescaled to sum to 1. `place` leads to this condition."""
        field = "transition" if self.transition else "transition_by_neighbour"
        rows = [row for matrix in self._typed for row in matrix]
        return rounding_warnings(rows, f"{place}.{field}") + rounding_warnings(
            [self.initial or [1.0]], f"{place}.initial"
        )


class ComponentCosts(PlannedCost):
    """What one component's repairs and replacements cost."""

    repair: NonNegative
    """A failure, which is minimally repaired: the component runs on, as old as it was."""


class LoadSharingComponent(Input):
    """One component of a group, or several that are alike."""

    name: Name | None = None
    """What the result calls it."""
    count: Annotated[int, Field(ge=1, le=MOST_COMPONENTS)] = 1
    """How many there are like this."""
    hazard: Hazard
    condition: ComponentCondition
    costs: ComponentCosts
    start: Start = Start()

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.start.check_state(self.condition.states)
        return self

    @property
    def log_risks(self) -> Floats:
        """The log of the factor by which each state multiplies the hazard."""
        return self.condition.log_risks(self.condition.states)

    @property
    def new_shares(self) -> Floats:
        """The chance of each state in a new component."""
        return self.condition.initial_shares(self.condition.states)

    @property
    def start_shares(self) -> Floats:
        """The chance of each state today."""
        return self.start.shares(self.new_shares)


class LoadSharingGroup(Input):
    """Components in parallel, which share one load."""

    name: Name | None = None
    """What the result calls it."""
    components: Annotated[
        list[LoadSharingComponent], Field(min_length=1, max_length=MOST_COMPONENTS)
    ]
    """From 1 to 8 in all, each with the same number of states."""
    required: Annotated[int, Field(ge=1)] = 1
    """How many components must work for the group to run."""
    load: Positive | None = None
    """The total, in units of the load on one component at which its hazard was fitted. By default
    it is the number of components."""
    load_exponent: Annotated[float, Field(ge=0, le=100)] = 1.5
    """A component's hazard is multiplied by its load to this power. At 0 load does not matter."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.size > MOST_COMPONENTS:
            raise InvalidInput(
                f"The counts add up to {self.size} components, and a group has at most "
                f"{MOST_COMPONENTS}. Lower a `count`.",
                "components",
            )
        if self.required > self.size:
            raise InvalidInput(
                f"More components are required than the {self.size} that the group has. "
                f"Give a number from 1 to {self.size}, or add components.",
                "required",
            )
        for index, component in enumerate(self.components):
            if component.condition.states != self.states:
                raise InvalidInput(
                    f"The number of states is {component.condition.states} here and {self.states} "
                    "in the group's first component. Give all in a group the same number.",
                    *("components", index, "condition"),
                )
        if np.abs(self.log_stress).max() > LARGEST_LOG_FACTOR:
            raise InvalidInput(
                "This load and `load_exponent` change the hazard by a factor beyond 1e100. Give "
                "the load in units of the load on one component at which its hazard was fitted.",
                "load",
            )
        return self

    @property
    def members(self) -> list[LoadSharingComponent]:
        """The components, each as many times as its `count`."""
        return [component for component in self.components for _ in range(component.count)]

    @property
    def size(self) -> int:
        """The number of components, counting each of those that are alike."""
        return sum(component.count for component in self.components)

    @property
    def spares(self) -> int:
        """How many components can be out while the group runs."""
        return self.size - self.required

    @property
    def states(self) -> int:
        """The number of condition states of a component."""
        return self.components[0].condition.states

    @property
    def log_stress(self) -> Floats:
        """The log of the factor on a survivor's hazard, with 0 to `spares` others failed."""
        survivors = self.size - np.arange(self.spares + 1)
        return np.asarray(
            self.load_exponent * (np.log(float(self.load or self.size)) - np.log(survivors))
        )


class LoadSharingCosts(Input):
    """The costs that belong to no one component."""

    downtime: NonNegative = 0.0
    """Paid once at an inspection where any group has more components replaced than it can spare,
    because the system must stop for it."""


class LoadSharingDefinition(Input):
    """Groups of load-sharing components in series, and the reliability that they must keep."""

    groups: Annotated[list[LoadSharingGroup], Field(min_length=1, max_length=MOST_GROUPS)]
    """The system runs while every group does."""
    interval: Positive
    """The time between inspections, in the unit of every `hazard.scale`."""
    horizon: Positive
    """The length of the plan. If `interval` does not divide it, the last stage is shorter."""
    costs: LoadSharingCosts = LoadSharingCosts()
    min_reliability: Probability = 0.0
    """The floor: the least chance, in any one stage, of running through it with no repair."""
    reliability_basis: Literal["average", "worst"] = "average"
    """Whether a stage's reliability is the `average` over the ages and states that it can start
    with, or that of the `worst` of them, however unlikely."""
    exposure: Exposure = "end"
    discount_rate: DiscountRate = 0.0
    age_unit: AgeUnit = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_stages(self.interval, self.horizon, MOST_STAGES)
        hazards = self.stages * sum(group.size * group.states for group in self.groups)
        if hazards > MOST_HAZARDS:
            raise InvalidInput(
                f"Components times states times stages come to {hazards:,}, and the most is "
                f"{MOST_HAZARDS:,}. Shorten `horizon`, lengthen `interval` or use fewer states.",
                "horizon",
            )
        for place, group in enumerate(self.groups):
            for index, component in enumerate(group.components):
                wear = self.log_wear(component)
                factors = float(group.log_stress[-1] + component.log_risks.max())
                if max(wear, wear + factors) > LARGEST_LOG_FACTOR:
                    raise InvalidInput(
                        "This component would fail more than 1e100 times by the horizon. Give "
                        "`scale` in the unit of `horizon` and `start.age`, and check `shape`.",
                        *("groups", place, "components", index, "hazard"),
                    )
                scale, oldest = component.hazard.scale, component.start.age + self.horizon
                if not oldest / WIDEST_RATIO <= scale <= float(self.spans[0]) * WIDEST_RATIO:
                    raise InvalidInput(
                        f"This is over {WIDEST_RATIO:g} times longer or shorter than the other "
                        "times. Give it in the unit of `interval`, `horizon` and `start.age`.",
                        *("groups", place, "components", index, "hazard", "scale"),
                    )
        return self

    def log_wear(self, component: LoadSharingComponent) -> float:
        """The log of a component's baseline cumulative hazard at the horizon, if never replaced."""
        oldest = component.start.age + self.horizon
        return component.hazard.shape * (math.log(oldest) - math.log(component.hazard.scale))

    @property
    def stages(self) -> int:
        """The number of inspection intervals in the horizon."""
        return count_stages(self.interval, self.horizon)

    @property
    def spans(self) -> Floats:
        """The length of a whole stage, and of the last."""
        whole = min(self.interval, self.horizon)
        last = self.horizon - (self.stages - 1) * self.interval
        return np.array([whole, whole if math.isclose(last, whole, rel_tol=1e-11) else last])
