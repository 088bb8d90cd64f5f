"""What every kind's definition and result build on."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from app.core.arrays import Floats
from app.core.fields import Input, Moment, Name, Output
from app.core.wording import quoted, suggestion
from app.solvers.errors import InvalidInput


def unknown(noun: str, name: str, known: Sequence[str], *path: str | int) -> InvalidInput:
    """The refusal of a name that is not among those known, which suggests the nearest."""
    hint = suggestion(name, known[:1000])
    return InvalidInput(f"There is no {noun} {quoted(name)}. {hint}", *path)


def check_known(name: str, known: Collection[str], noun: str, *path: str | int) -> None:
    """Refuse a name that is not among those known."""
    if name not in known:
        raise unknown(noun, name, list(known), *path)


class RecordsDefinition(Input):
    """A definition that names stored records in place of numbers. The worker resolves it."""

    references: ClassVar[tuple[str, ...]]
    """The fields whose presence marks a definition as this form."""


class TypeDefinition(RecordsDefinition):
    """A definition on the records of one asset type."""

    asset_type: Name
    """The type whose stored events and readings are read."""
    observed_from: Moment | None = None
    """When failures began to be logged; older units enter late. By default the first record."""
    observed_until: Moment | None = None
    """When the log ends, and with it the lives still open. By default the last record."""

    @model_validator(mode="after")
    def _check_span(self) -> Self:
        if self.observed_from and self.observed_until and self.observed_until <= self.observed_from:
            raise InvalidInput("Give a time after `observed_from`.", "observed_until")
        return self


Cell = str | int | float | bool | None


@dataclass(frozen=True)
class Table:
    """A result's main table, for `schedule.csv` and the terminal."""

    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]


@dataclass(frozen=True)
class CostAndPolicy:
    """A result's cost and the numbers that state its policy, for comparing one with another."""

    measure: Literal["expected_cost", "cost_rate", "total_cost"]
    cost: float | None
    policy: dict[str, list[float | None]]


class Result(Output):
    """What every method returns, beside its own fields."""

    summary: str
    """The answer in one sentence."""
    warnings: list[str] = Field(default_factory=list)
    """What to know before acting on it."""
    cut_short: bool = False
    """True if the job's time limit ended the search early; a rerun may then differ."""

    def table(self) -> Table:
        """Lay out the main figures as rows. By default the summary is the only one."""
        return Table(["summary"], [[self.summary]])

    def outcome(self) -> CostAndPolicy | None:
        """Give the cost and policy that a study compares; None if this result has no cost."""
        return None


class Quantiles(Output):
    """Percentiles of a simulated quantity."""

    p5: float
    p10: float
    p50: float
    p90: float
    p95: float

    @classmethod
    def of(cls, samples: Floats) -> "Quantiles":
        """Take the percentiles of these samples."""
        values = np.percentile(samples, [5, 10, 50, 90, 95]).tolist()
        return cls(**dict(zip(cls.model_fields, values, strict=True)))
