"""Corrections as users post and read them."""

from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from app.audit.actor import Via
from app.core.event_details import LONGEST_NOTE, EventDetails
from app.core.fields import Input, Moment, NonNegative, Number, Output, Tag
from app.files.options import EventType
from app.solvers.errors import InvalidInput

Reason = Annotated[str, Field(max_length=LONGEST_NOTE, pattern=r"^[^\x00]*$")]
SignalValues = Annotated[dict[Tag, Number], Field(max_length=2000)]


def _refuse_null(given: Input, *names: str) -> None:
    for name in names:
        if name in given.model_fields_set and getattr(given, name) is None:
            raise InvalidInput("Give a value, or leave this out.", name)


class _EventFields(EventDetails):
    age: NonNegative | None = None
    """The age, or the meter's value."""
    age_before: NonNegative | None = None
    """What the old meter showed last, in a `meter_changed`."""
    date_only: bool = False
    """Whether only the day is known."""


class EventAsItWas(_EventFields):
    """An event as it is stored: its time, type and work order, and each field that is to change."""

    time: Moment
    """When it happened."""
    type: EventType
    """What happened."""


class EventChanges(_EventFields):
    """The fields of an event that change. Null clears one."""

    time: Moment | None = None
    """When it really happened."""
    type: EventType | None = None
    """What really happened."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        _refuse_null(self, "time", "type")
        return self


class EventCorrection(Input):
    """One event to correct or strike out."""

    asset: Tag
    """The asset's tag."""
    was: EventAsItWas
    """The event. Unless it is stored just so, nothing changes."""
    becomes: EventChanges | None
    """What changes, or null to strike it out."""
    reason: Reason | None = None
    """Why."""


class ReadingAsItWas(Input):
    """Values that are stored at one time. Any others at that time are left alone."""

    time: Moment
    """When they were taken."""
    values: SignalValues = Field(default_factory=dict)
    """By signal."""
    age: NonNegative | None = None
    """The age that the reading carries."""


class ReadingChanges(Input):
    """What takes the place of a reading's `time`, `values` or `age`. What is left out stays."""

    time: Moment | None = None
    """When it was really taken."""
    values: SignalValues = Field(default_factory=dict)
    """In place of all the values in `was`, so a signal that is left out is struck out."""
    age: NonNegative | None = None
    """Null strikes out the age."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        _refuse_null(self, "time")
        return self


class ReadingCorrection(Input):
    """One reading, or some of its values, to correct or strike out."""

    asset: Tag
    """The asset's tag."""
    was: ReadingAsItWas
    """The values. Unless they are stored just so, nothing changes."""
    becomes: ReadingChanges | None
    """What changes, or null to strike them out."""
    reason: Reason | None = None
    """Why."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.was.values and self.was.age is None:
            raise InvalidInput("Give the stored `values`, or the `age`, to correct.", "was")
        return self


class Correction(Output):
    """A record that was corrected or struck out. Only a key that may read is told which."""

    id: str
    """`DELETE /v1/corrections/{id}` undoes it."""
    asset: str | None
    """The asset's tag."""
    holds: Literal["events", "readings"]
    """What sort of record it is."""
    was: dict[str, Any] | None
    """The event as it was, or the `time`, `values` and `age` that changed."""
    becomes: dict[str, Any] | None
    """The same afterwards. Null if it was struck out."""
    reason: str | None
    """Why."""
    created_at: datetime
    """When it was corrected."""
    via: Via
    """The way in."""
    key_id: str | None
    """The key that corrected it. Null with keys off."""
    key_name: str | None
    """That key's name."""
    undone_at: datetime | None
    """When the correction was undone. Null while it stands."""
