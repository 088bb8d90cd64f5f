"""What a deferral costs, priced as a work plan prices waiting."""

from sqlalchemy import Connection

from app.core.time import DAY
from app.decisions.rendering import Judged
from app.decisions.verdict import Verdict
from app.decisions.waiting import followed, waiting_costs
from app.store.recommendations import RecommendationRow


def deferral_cost(
    connection: Connection, row: RecommendationRow, tag: str, verdict: Verdict | None, now: int
) -> float | None:
    """What it is expected to cost more to do deferred work at `until`, and not now."""
    if row.until is None or row.until <= now or verdict is None:
        return None
    unit = followed(connection, tag, verdict, Judged(tag, None, verdict, now).snapshot)
    return waiting_costs([unit], (row.until - now) / DAY)[0]
