"""A policy as tables: what `dp` returns, and what `simulate` takes back."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from app.core.fields import Input
from app.solvers.errors import InvalidInput

LONGEST_AXIS = 1025

Entry = Annotated[float, Field(ge=-1e200, le=1e200)]
Axis = Annotated[
    list[Annotated[float, Field(ge=0, le=1e200)]], Field(min_length=1, max_length=LONGEST_AXIS)
]
Curve = Annotated[list[Entry | None], Field(min_length=1, max_length=LONGEST_AXIS)]
Sheet = Annotated[list[Curve], Field(min_length=1, max_length=LONGEST_AXIS)]
NthFailure = Annotated[int, Field(ge=1, le=1_000_000)]


class RepairLimitTable(Input):
    """One limit, by failure count, time left and age. An axis that it does not need is null."""

    failures: Annotated[list[int], Field(min_length=1, max_length=LONGEST_AXIS)] | None = None
    """Earlier failures, from 0. A row holds until the next, and the last for all higher counts."""
    time_left: Axis | None = None
    """Times to the horizon, rising."""
    age: Axis | None = None
    """Virtual ages, rising."""
    age_at: Literal["failure", "restart"] | None = None
    """Whether `age` is the age at the failure, or just after a repair or replacement."""
    values: Annotated[list[Sheet], Field(min_length=1, max_length=LONGEST_AXIS)]
    """`values[failures][time_left][age]`, with one entry along a null axis. Null is no limit."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        axes = {"failures": self.failures, "time_left": self.time_left, "age": self.age}
        for name, axis in axes.items():
            if any(left >= right for left, right in pairwise(axis or [])):
                raise InvalidInput("Each entry must be above the one before.", name)
        if self.failures and (self.failures[0] != 0 or self.failures[-1] > 1_000_000):
            raise InvalidInput("Give counts from 0 up, to at most a million.", "failures")
        if (self.age is None) != (self.age_at is None):
            raise InvalidInput("Give `age` and `age_at` together, or neither.", "age_at")
        counts, times, ages = (len(axis or [0]) for axis in axes.values())
        if len(self.values) != counts or any(
            len(sheet) != times or any(len(curve) != ages for curve in sheet)
            for sheet in self.values
        ):
            raise InvalidInput(
                f"Give {counts} by {times} by {ages} values, to match the axes.", "values"
            )
        return self


class RepairStartPlan(Input):
    """The plan for the unit in service, until its next failure."""

    preventive_age: Annotated[float, Field(ge=0, le=1e200)] | None
    """Null for never."""


class RepairPolicy(Input):
    """What to do in every state. A part that the policy's form lacks is null."""

    repair_limit: RepairLimitTable | None = None
    """Repair if the quote (its mean, if unseen) is at most this. Under `kijima1` its age is the
    one that the repair would leave; otherwise it is the age at the failure."""
    replace_from_age: RepairLimitTable | None = None
    """Where the quote is fixed or unseen, the same rule as an age: replace a unit that fails at
    this age or later. Under `kijima1` it depends on the age after the last repair."""
    preventive_age: RepairLimitTable | None = None
    """The age at which to replace a unit that does not fail first. Look it up at each restart; at
    or below the age then, it means at once."""
    replace_at_failure: NthFailure | None = None
    """Replace at this failure, and repair those before it."""
    start: RepairStartPlan | None = None
    """Only under `kijima1` with a horizon, for a unit in service that has run since its last
    repair: that restart lies before the table of preventive ages begins."""

    def tables(self) -> dict[str, RepairLimitTable]:
        """Give the tables that this policy has, by name."""
        names = ("repair_limit", "replace_from_age", "preventive_age")
        return {name: table for name in names if (table := getattr(self, name))}
