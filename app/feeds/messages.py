"""A message as it arrives, what it is read as, and what can become of it."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple, get_args

from app.files.records import Events

MessageOutcome = Literal[
    "stored", "repeated", "retained", "late", "skipped", "malformed", "unmapped", "conflict"
]
OUTCOMES: tuple[MessageOutcome, ...] = get_args(MessageOutcome)


class BrokerMessage(NamedTuple):
    """One publication, and what the broker says of it."""

    topic: str
    payload: bytes
    arrived_at: int
    retained: bool = False
    """It was published at some time before the subscription."""
    redelivered: bool = False
    late: bool = False
    """The broker has kept it through a long absence of ours."""


class FeedValue(NamedTuple):
    """One value. A meter's has the signal `readings.METER`."""

    asset: str
    signal: str
    time: int
    value: float


class Rejected(Exception):
    """A message, or part of one, that is not stored. `detail` says why, and what to do."""

    def __init__(self, outcome: MessageOutcome, detail: str) -> None:
        self.outcome, self.detail = outcome, detail
        super().__init__(detail)


@dataclass
class Content:
    """What a message holds."""

    values: list[FeedValue] = field(default_factory=list)
    asset_types: dict[str, str] = field(default_factory=dict)
    """By tag, where the message gives one."""
    events: Events | None = None
    flaw: Rejected | None = None
    """What was wrong with the message, or with a part of it that is left out of the above."""
