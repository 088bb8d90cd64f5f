"""What a person's dismissal takes out of a decision: the evidence that was known to them."""

from collections.abc import Sequence
from typing import NamedTuple

from app.core.time import EARLIEST
from app.history.clock import when
from app.history.stays import Stay
from app.store.recommendations import RecommendationRow, Work


class Dismissal(NamedTuple):
    """The last dismissal of work on the unit in service."""

    recommendation_id: str
    action: Work
    at: int
    read_until: int
    """Readings up to this time call for no plan."""
    orders_until: int
    """Readings up to this time give no order. To dismiss a plan is not to dismiss an order."""

    @property
    def reason(self) -> str:
        """Why the decision is `continue`."""
        return f"Work on this unit was dismissed on {when(self.at)}, and no new evidence has come."


def dismissal_of(rows: Sequence[RecommendationRow], stay: Stay, now: int) -> Dismissal | None:
    """The dismissal that holds for a stay at this time, from its asset's rows, oldest first.

    A repair is new evidence in itself, so it ends the dismissals before it.
    """
    repaired_at = stay.repairs[-1].time if stay.repairs else EARLIEST
    found = None
    for row in rows:
        if row.read_until is None or row.closed_at is None or row.closed_at > now:
            continue
        if row.unit_start == stay.start and repaired_at <= row.closed_at:
            earlier = found.orders_until if found else EARLIEST
            orders_until = earlier if row.action == "plan" else row.read_until
            found = Dismissal(row.id, row.action, row.closed_at, row.read_until, orders_until)
    return found
