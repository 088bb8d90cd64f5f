"""Recommendations as users read and change them."""

from datetime import datetime
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from app.core.event_details import LONGEST_NOTE
from app.core.fields import Input, Moment, Name, Output
from app.solvers.errors import InvalidInput
from app.store.recommendations import Status, Work


class Found(Output):
    """What the events that ended the unit say."""

    event: Literal["replaced", "failed_replaced", "retired"]
    """How it came out."""
    time: datetime
    """When."""
    failed: bool
    """Whether it had failed."""
    mode: str | None
    """How it had failed."""
    work_order: str | None
    """The number on the event."""
    note: str | None
    """What was found or done."""
    cost: float | None
    """What the work cost."""
    downtime: float | None
    """For how many hours the asset was stopped."""


class Recommendation(Output):
    """Work on one unit that a decision has called for."""

    id: str
    """A decision's `recommendation_id`."""
    version: int
    """It rises with each change that is announced, so of two messages the higher is the later."""
    asset: str
    """The asset's tag."""
    asset_type: str | None
    """Its type."""
    status: Status
    """`open`, `acknowledged` and `deferred` are live. The others are closed."""
    action: Work
    """What the decision calls for or, once this is closed, last called for."""
    reason: str
    """Why."""
    due_at: datetime | None
    """As the decision's."""
    policy_id: str | None
    """The policy that gives it."""
    raised_at: datetime
    """When it was first called for."""
    updated_at: datetime
    """When `version` last rose."""
    until: datetime | None
    """While it is deferred: when it opens again."""
    deferral_cost: float | None
    """While it is deferred: what waiting from now until then is expected to cost. Below 0, it
    pays. Null if the unit cannot be followed that far."""
    note: str | None
    """A person's note."""
    work_order: str | None
    """The number of its order in the CMMS."""
    closed_at: datetime | None
    """When it was dismissed, done or withdrawn."""
    closed_reason: str | None
    """Why, in a sentence."""
    found: Found | None
    """Once it is done: what was found."""


class RecommendationChange(Recommendation):
    """A recommendation that is new or has changed."""

    previous_status: Status | None
    """Null if it has just been raised."""


class RecommendationEdit(Input):
    """Only the fields that are given change. Null clears a note or a work order."""

    status: Status | None = None
    """`open`, `acknowledged`, `deferred` or `dismissed`. Only records close one as `done`."""
    until: Moment | None = None
    """With `deferred`: when it opens again."""
    note: Annotated[str, Field(max_length=LONGEST_NOTE, pattern=r"^[^\x00]*$")] | None = None
    """Any text."""
    work_order: Name | None = None
    """The number of its order in the CMMS. It is text, so `007` stays `007`."""
    version: Annotated[int, Field(ge=1, le=2**31 - 1)] | None = None
    """The version that you last saw. If there is a later one, nothing changes: that is a 409."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.status == "deferred" and self.until is None:
            raise InvalidInput("Say until when the work is deferred.", "until")
        if self.until is not None and self.status not in (None, "deferred"):
            raise InvalidInput("Only the status `deferred` takes this. Leave it out.", "until")
        return self
