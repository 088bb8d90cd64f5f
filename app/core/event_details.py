"""What an event may say besides its asset, time, type and age."""

from typing import Annotated

from pydantic import Field

from app.core.fields import Input, Name, NonNegative

LONGEST_NOTE = 2000


class EventDetails(Input):
    """Each is optional, and a later posting of the same event may fill it in."""

    mode: Name | None = None
    """How the unit failed, such as `bearing` or `seal`."""
    found_at_inspection: bool | None = None
    """Whether the failure was only found then, having happened since the last inspection."""
    work_order: Name | None = None
    """The number of its order in the CMMS. It is text, so `007` stays `007`."""
    note: Annotated[str, Field(max_length=LONGEST_NOTE, pattern=r"^[^\x00]*$")] | None = None
    """What was found or done."""
    cost: NonNegative | None = None
    """What the work cost, in the plant's currency."""
    downtime: NonNegative | None = None
    """For how many hours the asset was stopped."""


DETAILS = tuple(EventDetails.model_fields)
