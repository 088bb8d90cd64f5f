"""What the storing of events and of values share: the outcome, and conflicts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from app.audit.actor import acting
from app.core.errors import Conflict
from app.core.time import from_microseconds
from app.core.wording import counted
from app.store.event_steps import Step
from app.store.events import Event
from app.store.holdings import Holding
from app.store.readings import Series


@dataclass
class Stored:
    """What storing a request's records changed."""

    accepted: int = 0
    ages: int = 0
    """How many ages that came with values were new, or replaced another."""
    replaced: int = 0
    """How many took the place of a stored record that said something else."""
    passed_over: int = 0
    """How many came as they stood before a correction, which stands."""
    changed_from: dict[int, int] = field(default_factory=dict)
    """The earliest time at which each asset's records changed."""
    warnings: list[str] = field(default_factory=list)
    series: Sequence[Series] = ()
    """Of values: that of each of the batch's runs."""
    holding: Holding | None = None
    """Of values: their keys, and what each had before."""
    steps: Mapping[int, Step] = field(default_factory=dict)
    """Of events: what was done to each asset's."""
    events_before: Mapping[int, Sequence[Event]] = field(default_factory=dict)


def conflict(
    row: int, what: str, time: int, value: object, other: object, *, in_request: bool
) -> Conflict:
    """The refusal of a record whose key has another value. Only a reader is told a stored one."""
    moment = from_microseconds(time).isoformat().replace("+00:00", "Z")
    shown = repr(other) if in_request or acting().may_read else "something else"
    return Conflict(
        f"Row {row}: {what} at {moment} is {value!r} here, but {shown} "
        f"{'in an earlier row' if in_request else 'in the stored records'}. Nothing was stored. "
        "Correct the row, or give `on_conflict=replace` to keep this one."
    )


def replaced_in_request(rows: Sequence[int]) -> list[str]:
    """A warning for the rows that replaced a different value of an earlier row, if any did."""
    if not len(rows):
        return []
    return [
        f"Row {min(rows)} has a different value than an earlier row with the same key "
        f"({counted(len(rows), 'such value')} in all), and only the last was kept. If they are of "
        "different assets or signals, undo this import and name the column that tells them apart."
    ]
