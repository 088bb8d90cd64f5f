"""How the feed is doing. It is read from the database, so every copy says the same."""

from datetime import datetime
from typing import Literal

from app.core.fields import Output
from app.feeds.messages import OUTCOMES, MessageOutcome
from app.store import feeds
from app.store.context import Context

NAME = "mqtt"


class RejectedMessages(Output):
    """The messages of one topic that were not simply stored, for one sort of reason."""

    outcome: MessageOutcome
    """What became of them."""
    topic: str
    """Their topic."""
    messages: int
    """How many."""
    last_at: datetime
    """When the last was counted."""
    detail: str
    """What was wrong with the last, and what to do."""
    payload: str
    """How the last began, as text."""


class FeedStatus(Output):
    """The MQTT feed."""

    state: Literal["off", "connected", "down", "stopped"]
    """`off` if none is set up, and `stopped` if no copy of the service is running it."""
    detail: str | None
    """Why it is down, or which subscriptions the broker refuses."""
    topics: list[str]
    """The filters that it last subscribed to."""
    last_stored_at: datetime | None
    """When it last stored a message."""
    messages: dict[MessageOutcome, int]
    """How many have come to each outcome."""
    rejected: list[RejectedMessages]
    """The last 100 topics of each outcome but `stored`, the latest first."""


def status(context: Context) -> FeedStatus:
    """The feed's state and counts, which are at most a few seconds old."""
    with context.database.consistent() as connection:
        row = feeds.find(connection, NAME)
        counts, rejected = feeds.counts(connection, NAME), feeds.rejections(connection, NAME)
    running = row if row and row.is_held else None
    idle: Literal["stopped", "off"] = "stopped" if context.settings.mqtt_url else "off"
    return FeedStatus(
        state=running.state if running else idle,
        detail=running.detail if running else None,
        topics=row.filters.splitlines() if row else [],
        last_stored_at=row.last_stored_at if row else None,
        messages={outcome: counts.get(outcome, 0) for outcome in OUTCOMES},
        rejected=[RejectedMessages.model_validate(each._asdict()) for each in rejected],
    )
