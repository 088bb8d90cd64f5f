"""The base models and field types that every kind's definition, options and result build on."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from app.solvers.arrays import Floats
from app.solvers.errors import MOST_FAULTS, Fault, InvalidInput, printable, suggestion

# Far beyond any real unit of time or money, and far enough from overflow to multiply a few.
LARGEST = 1e30


def _storable(text: str) -> str:
    if "\0" in text:
        raise ValueError("Text cannot hold the character U+0000.")
    return text


def parse_time(value: object) -> datetime:
    """ISO 8601, with or without an offset."""
    # Without the dash, some Unix times would pass for dates.
    if isinstance(value, str) and value[4:5] == "-":
        with suppress(ValueError):
            value = datetime.fromisoformat(value.upper())
    if not isinstance(value, datetime):
        raise ValueError("Give a time such as 2024-03-04T08:00:00Z.")
    if not 1800 <= value.year <= 3000:
        raise ValueError("Give a year from 1800 to 3000.")
    return value


def _moment(value: object) -> datetime:
    time = parse_time(value)
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
Positive = Annotated[float, Field(gt=0, le=LARGEST)]
NonNegative = Annotated[float, Field(ge=0, le=LARGEST)]
Probability = Annotated[float, Field(ge=0, le=1)]
Name = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_storable)]
Moment = Annotated[datetime, BeforeValidator(_moment)]  # In UTC, also if it came with no offset.
Seed = Annotated[
    int, Field(ge=0, le=2**53, description="The same request and seed give the same result.")
]
AgeUnit = Annotated[
    Name | None,
    Field(description="The unit of every age and time here, such as `hours`. A policy needs it."),
]

NO_SOURCE = ConfigDict(use_attribute_docstrings=False)
"""For a model made at run time, whose docstrings Pydantic would seek, slowly, all up the stack."""


class Input(BaseModel):
    """What users send: no unknown field, no NaN, and no `true` or `"1"` taken for a number."""

    model_config = ConfigDict(
        extra="forbid",
        strict=True,
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _name_unknown_fields(cls, data: Any) -> Any:
        known = cls.__pydantic_fields__
        if isinstance(data, dict) and not data.keys() <= known.keys():
            unknown = [printable(str(name)) for name in data if name not in known]
            raise InvalidInput.of(
                [
                    Fault((name,), f"There is no such field. {suggestion(name, list(known))}")
                    for name in unknown[:MOST_FAULTS]
                ]
            )
        return data


class Output(BaseModel):
    """What users get back. NaN and infinity are refused, so a solver must convert on purpose."""

    model_config = ConfigDict(
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        json_schema_serialization_defaults_required=True,
        defer_build=True,
    )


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
class Outcome:
    """A result's cost and the numbers that state its policy, for comparing one with another."""

    measure: Literal["expected_cost", "cost_rate", "total_cost"]
    cost: float | None
    policy: dict[str, list[float | None]]


class Result(Output):
    summary: str
    """The answer in one sentence."""
    warnings: list[str] = Field(default_factory=list)
    """What to know before acting on it."""
    cut_short: bool = False
    """True if the job's time limit ended the search early; a rerun may then differ."""

    def table(self) -> Table:
        return Table(["summary"], [[self.summary]])

    def outcome(self) -> Outcome | None:
        """None if this result has no cost."""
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
        values = np.percentile(samples, [5, 10, 50, 90, 95]).tolist()
        return cls(**dict(zip(cls.model_fields, values, strict=True)))
