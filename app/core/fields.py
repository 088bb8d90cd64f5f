"""The base models and field types of everything that users send and get back."""

from contextlib import suppress
from datetime import UTC, datetime
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from app.core.names import checked_tag
from app.core.time import local_zone
from app.core.wording import printable, suggestion
from app.solvers.errors import MOST_FAULTS, Fault, InvalidInput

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
    if time.tzinfo is None:
        time = time.replace(tzinfo=local_zone())
    return time.astimezone(UTC)


Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
Positive = Annotated[float, Field(gt=0, le=LARGEST)]
NonNegative = Annotated[float, Field(ge=0, le=LARGEST)]
Probability = Annotated[float, Field(ge=0, le=1)]
Name = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_storable)]
Moment = Annotated[datetime, BeforeValidator(_moment)]  # In UTC. With no offset it was local.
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
        fields = cls.__pydantic_fields__
        if not isinstance(data, dict) or data.keys() <= fields.keys():
            return data
        known = [field.alias or name for name, field in fields.items()]
        if unknown := [printable(str(name)) for name in data if name not in known]:
            raise InvalidInput.of(
                [
                    Fault((name,), f"There is no such field. {suggestion(name, known)}")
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


Tag = Annotated[Name, AfterValidator(checked_tag)]
"""A name as records spell it once they are read."""
