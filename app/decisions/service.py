"""Reading decisions: the worklist, another moment's, and the history of changes."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from operator import itemgetter

import numpy as np
from sqlalchemy import Connection

from app.core.batches import batches
from app.core.errors import NotFound
from app.core.paging import Page, Paging, cursor_of, page_of, position
from app.core.time import EARLIEST, LATEST, from_microseconds, to_microseconds
from app.decisions.by_cost import page_by_cost
from app.decisions.current import judged_afresh, when_current
from app.decisions.deciding import cases_of, decide, inspect
from app.decisions.memory import recalled
from app.decisions.rendering import Judged, decision_fields, render
from app.decisions.reviews import place_in_list
from app.decisions.rules import rule_of
from app.decisions.schemas import ACTIONS, Action, Decision, DecisionChange, PastInspection, Sort
from app.decisions.verdict import stored_verdict
from app.files.export import csv_chunks
from app.history import clock
from app.history.columns import take
from app.history.inspections import INSPECTION
from app.history.service import ASSETS_AT_ONCE
from app.solvers.lifetime.costs import UnitCosts
from app.store import assets, decisions
from app.store.context import Context
from app.store.decisions import ANY_TIME, DueRange

MOST_INSPECTIONS = 2000
_EXPORTED_AT_ONCE = 2500
_LIFE = ("p10", "p50", "p90")

Place = tuple[int, int, str]


def due_range(since: datetime | None, until: datetime | None) -> DueRange:
    """The due times between two moments. Given either, a decision with no due time is outside."""
    if since is None and until is None:
        return ANY_TIME
    return DueRange(
        to_microseconds(since) if since else EARLIEST,
        to_microseconds(until) if until else LATEST - 1,
    )


def verdicts(
    context: Context,
    start: Place | None = None,
    limit: int | None = None,
    action: Action | None = None,
    as_of: datetime | None = None,
    due: DueRange = ANY_TIME,
    **filters: str | None,
) -> list[Judged]:
    """The verdicts that the filters leave, in the worklist's order from `start` on."""

    def chosen(judged: Iterable[Judged]) -> list[Judged]:
        found = [
            each
            for each in judged
            if action in (None, each.verdict.action) and (start is None or _place(each) >= start)
            if due.holds(_place(each)[1])
        ]
        return sorted(found, key=_place)[:limit]

    def current(connection: Connection, now: int, outdated: Sequence[int]) -> list[Judged]:
        urgency, most = ACTIONS.index(action) if action else None, limit and limit + len(outdated)
        rows = decisions.listed(connection, start, most, urgency, due, **filters)
        by_tag = {
            tag: Judged(tag, asset_type, stored_verdict(verdict), max(now, decided_at))
            for tag, asset_type, decided_at, verdict in rows
        }
        by_tag |= {each.tag: each for each in judged_afresh(connection, outdated, now)}
        return chosen(by_tag.values())

    if as_of is None:
        return when_current(context, current, **filters)
    return chosen(_verdicts_as_of(context, to_microseconds(as_of), **filters))


def _verdicts_as_of(context: Context, then: int, **filters: str | None) -> Iterator[Judged]:
    with context.database.consistent() as connection:
        chosen = assets.listed(connection, None, None, **filters)
        for some in batches(chosen, ASSETS_AT_ONCE):
            found = decide(connection, cases_of(connection, some, then, as_of=True), then)
            for asset, verdict in zip(some, found, strict=True):
                yield Judged(asset.tag, asset.asset_type, verdict, then)


def _place(judged: Judged) -> Place:
    return *place_in_list(judged.verdict), judged.tag


def _rendered(context: Context, judged: Sequence[Judged]) -> list[Decision]:
    with context.database.reading() as connection:
        return render(connection, judged)


def worklist(
    context: Context,
    paging: Paging,
    *,
    action: Action | None = None,
    as_of: datetime | None = None,
    due: DueRange = ANY_TIME,
    sort: Sort = "urgency",
    **filters: str | None,
) -> Page[Decision]:
    """A page of the worklist. The filters are those of `store.assets.chosen`."""
    if sort == "cost_of_waiting":
        every = verdicts(context, None, None, action, as_of, due, **filters)
        with context.database.reading() as connection:
            judged, following = page_by_cost(connection, every, paging)
        return page_of(_rendered(context, judged), following)
    start = position(paging, int, int, str)
    judged = verdicts(context, start, paging.limit + 1, action, as_of, due, **filters)
    following = cursor_of(_place(judged.pop())) if len(judged) > paging.limit else None
    return page_of(_rendered(context, judged), following)


def get(context: Context, asset: str) -> Decision:
    """One asset's decision now."""
    for decision in worklist(context, Paging(), asset=asset).items:
        return decision
    raise NotFound("asset", asset)


def costs_of(context: Context, asset: str) -> UnitCosts | None:
    """The costs that an asset's decision rests on: its own, and else its policy's."""
    for each in verdicts(context, asset=asset):
        if each.verdict.policy_id:
            with context.database.reading() as connection:
                return rule_of(connection, each.verdict.policy_id, each.verdict.own_costs).costs
    return None


def worklist_csv(
    context: Context,
    action: Action | None = None,
    as_of: datetime | None = None,
    due: DueRange = ANY_TIME,
    sort: Sort = "urgency",
    **filters: str | None,
) -> Iterator[str]:
    """The whole worklist, for a spreadsheet."""
    judged = verdicts(context, None, None, action, as_of, due, **filters)
    if sort == "cost_of_waiting":
        with context.database.reading() as connection:
            judged, _ = page_by_cost(connection, judged, Paging(limit=len(judged)))
    names = [name for name in Decision.model_fields if name != "remaining_life"]

    plain = itemgetter(*names)

    def rows() -> Iterator[list[object]]:
        for some in batches(judged, _EXPORTED_AT_ONCE):
            with context.database.reading() as connection:
                found = decision_fields(connection, some)
            for fields in found:
                yield [*plain(fields), *map((fields["remaining_life"] or {}).get, _LIFE)]

    return csv_chunks([*names, *(f"remaining_life_{name}" for name in _LIFE)], rows())


def counts(context: Context, due: DueRange = ANY_TIME, **filters: str | None) -> dict[Action, int]:
    """How many assets have each action, the most urgent first."""

    def count(connection: Connection, now: int, outdated: Sequence[int]) -> dict[Action, int]:
        found = Counter(decisions.count_by_urgency(connection, due, **filters))
        stale = decisions.of_assets(connection, outdated).values()
        found.subtract(row.urgency for row in stale if due.holds(row.due_at))
        fresh = map(_place, judged_afresh(connection, outdated, now))
        found.update(urgency for urgency, due_at, _ in fresh if due.holds(due_at))
        return {action: found[urgency] for urgency, action in enumerate(ACTIONS)}

    return when_current(context, count, **filters)


def history(context: Context, paging: Paging, **filters: str | None) -> Page[DecisionChange]:
    """Each change that was announced, newest first."""
    before = paging.serial
    rows, following = when_current(
        context,
        lambda connection, *_: decisions.change_page(connection, before, paging.limit, **filters),
        **filters,
    )
    return page_of([DecisionChange.model_validate_json(row.change) for row in rows], following)


def inspections(context: Context, asset: str) -> list[PastInspection]:
    """The last `MOST_INSPECTIONS` of the unit in service, oldest first."""
    with context.database.consistent() as connection:
        if (row := assets.find(connection, asset)) is None:
            raise NotFound("asset", asset)
        [case] = cases_of(connection, [row], clock.now(connection))
        if case.obstacle or (rule := case.rule) is None or not rule.signals:
            return []
        seen = inspect(connection, [case], rule)
    rows = recalled(rule, seen)
    levels = rule.levels(rows.values)
    chosen = np.flatnonzero((rows.role == INSPECTION) & ~np.isnan(levels))[-MOST_INSPECTIONS:]
    rows, levels = take(rows, chosen), levels[chosen]
    over = rule.over(rows.slot, rows.age, levels, seen.slots.origins[0])
    columns = (column.tolist() for column in (rows.time, rows.slot, rows.age, levels, over))
    origins = seen.slots.origins[rows.unit]
    limits = rule.signal_limits(rows.slot, rows.age, rows.values, origins) if len(levels) else []
    return [
        PastInspection(
            time=from_microseconds(time),
            age=age,
            over=is_over,
            signal=held.signal,
            signal_limit=held.limit,
            **vars(rule.measure(slot, age, level)),
        )
        for time, slot, age, level, is_over, held in zip(*columns, limits, strict=True)
    ]
