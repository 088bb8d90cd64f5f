"""The condition chain: states that multiply the hazard, and move once between inspections."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from app.core.arrays import Floats
from app.core.fields import Input, Number, Probability
from app.solvers.errors import InvalidInput

MOST_STATES = 100
LARGEST_LOG_RISK = 200.0

Distribution = Annotated[list[Probability], Field(min_length=1, max_length=MOST_STATES)]
Matrix = Annotated[list[Distribution], Field(min_length=1, max_length=MOST_STATES)]


def _rising(edges: list[float]) -> list[float]:
    if any(low >= high for low, high in pairwise(edges)):
        raise ValueError("Give each edge once, from the lowest to the highest.")
    return edges


# They cut a signal or a score into states.
Edges = Annotated[list[Number], Field(max_length=MOST_STATES - 1), AfterValidator(_rising)]


def check_distribution(shares: Sequence[float], states: int, *path: str | int) -> None:
    """Refuse shares that miss 1 by more than typing each to three decimals can explain."""
    if len(shares) != states:
        raise InvalidInput(
            f"There are {states} states but {len(shares)} numbers here. Give one a state.", *path
        )
    total = math.fsum(shares)
    if abs(total - 1) > 0.0005 * sum(share > 0 for share in shares) + 1e-12:
        raise InvalidInput(f"These probabilities sum to {total:.6g}. Make them sum to 1.", *path)


def check_matrix(matrix: Sequence[Sequence[float]], states: int, *path: str | int) -> None:
    """Refuse a matrix that lacks a row for a state, or has one that is no distribution."""
    if len(matrix) != states:
        raise InvalidInput(
            f"There are {states} states but {len(matrix)} rows. Give one row a state.", *path
        )
    for state, row in enumerate(matrix):
        check_distribution(row, states, *path, state)


def normalised(shares: Sequence[float] | Sequence[Sequence[float]]) -> Floats:
    """A distribution, or each row of a matrix, divided by its sum."""
    values = np.array(shares, dtype=float)
    return np.asarray(values / values.sum(axis=-1, keepdims=True))


def rounding_warnings(rows: Sequence[Sequence[float]], name: str) -> list[str]:
    """A warning if any of these distributions had to be scaled to sum to 1."""
    worst = max((math.fsum(row) for row in rows), key=lambda total: abs(total - 1))
    if abs(worst - 1) <= 1e-9:
        return []
    return [f"Probabilities in {name} sum to {worst:.6g}, not 1; they were scaled to sum to 1."]


class StateRisks(Input):
    """What a condition chain has besides its transitions."""

    log_risk: Annotated[list[Number], Field(min_length=1, max_length=MOST_STATES)] | None = None
    """One number a state: the state multiplies the hazard by `exp(log_risk)`."""
    coefficient: Number | None = None
    """In place of `log_risk`: state `z`, counted from 0, has the log risk `coefficient * z`."""
    initial: Distribution | None = None
    """The chance of each state in a new unit. By default it starts in state 0."""

    def check_risks(self, states: int) -> None:
        """Refuse risks or initial shares that do not suit a chain of this many states."""
        if (self.log_risk is None) == (self.coefficient is None):
            raise InvalidInput("Give either `log_risk` or `coefficient`.", "log_risk")
        if self.log_risk is not None and len(self.log_risk) != states:
            raise InvalidInput(
                f"The transitions have {states} states but there are {len(self.log_risk)} "
                "numbers here. Give one a state.",
                "log_risk",
            )
        if np.abs(self.log_risks(states)).max() > LARGEST_LOG_RISK:
            raise InvalidInput(
                f"A log risk beyond ±{LARGEST_LOG_RISK:g} overflows the risk. Give the logarithm "
                "of each state's risk factor, with the signals centred.",
                "coefficient" if self.log_risk is None else "log_risk",
            )
        if self.initial is not None:
            check_distribution(self.initial, states, "initial")

    def log_risks(self, states: int) -> Floats:
        """Each state's log risk, whichever way it was given."""
        if self.log_risk is not None:
            return np.array(self.log_risk, dtype=float)
        return (self.coefficient or 0.0) * np.arange(states, dtype=float)

    def initial_shares(self, states: int) -> Floats:
        """The chance of each state in a new unit, summing to 1."""
        return normalised(self.initial or [1.0] + [0.0] * (states - 1))


class Condition(StateRisks):
    """The states that an inspection can find, and how a unit moves between them."""

    transition: Matrix
    """`transition[i][j]` is the chance of moving from state `i` to `j` in one interval."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_matrix(self.transition, self.states, "transition")
        self.check_risks(self.states)
        return self

    @property
    def states(self) -> int:
        """The number of states."""
        return len(self.transition)

    @property
    def risks(self) -> Floats:
        """The factor on the hazard in each state."""
        return np.exp(self.log_risks(self.states))

    @property
    def matrix(self) -> Floats:
        """The transition matrix, with each row summing to 1."""
        return normalised(self.transition)

    @property
    def new_unit(self) -> Floats:
        """The chance of each state in a new unit."""
        return self.initial_shares(self.states)

    def warnings(self) -> list[str]:
        """A warning for each field whose probabilities were scaled to sum to 1."""
        return rounding_warnings(self.transition, "condition.transition") + rounding_warnings(
            [self.initial or [1.0]], "condition.initial"
        )
