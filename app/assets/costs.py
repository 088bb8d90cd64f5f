"""The costs for a fit that a type's own work orders suggest."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from statistics import fmean

from app.assets.schemas import SuggestedCost, SuggestedCosts
from app.core.time import MICROSECOND
from app.history.settings import TypeSettings
from app.history.stays import FAILURES, Stop, stops_of
from app.store.events import Event


def suggested_costs(logs: Iterable[Sequence[Event]], settings: TypeSettings) -> SuggestedCosts:
    """The mean cost of each sort of stop, from each asset's events.

    The orders of one stop are added up. A stop that cost 0 is taken not to have been costed yet.
    """
    by_sort = defaultdict(list)
    for events in logs:
        if not any(event.cost for event in events):
            continue
        for stop in stops_of(events, settings.merge_within // MICROSECOND):
            cost = sum(event.cost or 0.0 for event in stop.events)
            if cost and (sort := _sort_of(stop)):
                by_sort[sort].append(cost)
    found = {
        sort: SuggestedCost(mean=fmean(costs), low=min(costs), high=max(costs), stops=len(costs))
        for sort, costs in by_sort.items()
    }
    return SuggestedCosts(**found)


def _sort_of(stop: Stop) -> str | None:
    if stop.has(*FAILURES):
        return "failure" if stop.renews or stop.has("retired") else "repair"
    return "replacement" if stop.has("replaced") else None
