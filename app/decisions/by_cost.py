"""The worklist in the order of what waiting costs.

That cost moves as units age, so it is not stored. A cursor holds the moment of the first page, and
later pages are priced at that moment too: no asset then changes places between two pages.
"""

import math
from collections.abc import Sequence

from sqlalchemy import Connection

from app.core.paging import Paging, cursor_of, position
from app.decisions.rendering import Judged, costs_of_waiting
from app.solvers.errors import InvalidInput


def page_by_cost(
    connection: Connection, judged: Sequence[Judged], paging: Paging
) -> tuple[list[Judged], str | None]:
    """A page of these verdicts, and the next one's cursor. Those with no cost come last."""
    moment, start = _start_of(paging) or (max((each.time for each in judged), default=0), None)
    then = [each._replace(time=max(moment, each.verdict.unit_start or moment)) for each in judged]
    costs = costs_of_waiting(connection, then)
    places = {
        (math.inf if cost is None else -float(f"{cost:.12g}"), each.tag): each
        for cost, each in zip(costs, then, strict=True)
    }
    order = sorted(place for place in places if start is None or place >= start)
    following = None
    if len(order) > paging.limit:
        rank, tag = order[paging.limit]
        following = cursor_of([moment, repr(rank), tag])
    return [places[place] for place in order[: paging.limit]], following


def _start_of(paging: Paging) -> tuple[int, tuple[float, str]] | None:
    if (place := position(paging, int, str, str)) is None:
        return None
    moment, rank, tag = place
    try:
        return moment, (float(rank), tag)
    except ValueError:
        detail = "Pass the `next` of an earlier page, unchanged."
        raise InvalidInput(detail, "query", "cursor") from None
