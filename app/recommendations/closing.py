"""Whether the unit that a recommendation is about has come out, and what was found."""

from collections.abc import Iterable
from typing import Literal, TypeVar

from app.core.time import LATEST, MICROSECOND, from_microseconds
from app.history.service import History
from app.history.stays import Stay, stays_of
from app.recommendations.schemas import Found
from app.store.recommendations import RecommendationRow

Value = TypeVar("Value")


def ended_stay(history: History, row: RecommendationRow, now: int) -> Stay | None:
    """The stay of the recommendation's unit, if an event has ended it."""
    past = [event for event in history.events if event.time <= now]
    stays, _ = stays_of(past, history.ageing.settings)
    if len(stays) > 1 and stays[1].first_in_asset:
        del stays[0]  # No unit came before the first that was installed.
    same_start = [each for each in stays if each.start == row.unit_start]
    # If its start has been corrected since, it is the unit that was in when this was raised.
    then = min(row.raised_at, row.unit_end or LATEST)
    begun = [each for each in stays if each.start is None or each.start < then]
    stay = (same_start or begun or stays[:1])[-1]
    return None if stay.in_service else stay


def found_at_end(history: History, stay: Stay) -> Found:
    """What the events at the end of a stay say. A failure may be logged apart from the work."""
    within = history.ageing.settings.merge_within // MICROSECOND if stay.failed else 0
    events = [
        event
        for event in history.events
        if event.type != "meter_changed"
        and (event.time == stay.end or event.type in ("replaced", "installed"))
        and abs(event.time - stay.end) <= within
        and event.time != stay.start
    ]
    outcome: Literal["replaced", "failed_replaced", "retired"] = "replaced"
    if any(event.type == "retired" for event in events):
        outcome = "retired"
    elif stay.failed:
        outcome = "failed_replaced"
    return Found(
        event=outcome,
        time=from_microseconds(stay.end),
        failed=stay.failed,
        mode=_first(event.mode for event in events),
        work_order=_first(event.work_order for event in events),
        note=_first(event.note for event in events),
        cost=_total(event.cost for event in events),
        downtime=_total(event.downtime for event in events),
    )


def _first(values: Iterable[Value | None]) -> Value | None:
    return next((value for value in values if value is not None), None)


def _total(values: Iterable[float | None]) -> float | None:
    given = [value for value in values if value is not None]
    return sum(given) if given else None
