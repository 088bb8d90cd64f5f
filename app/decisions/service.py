"""Reading decisions: the worklist, another moment's, and the history of changes."""

import json
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from typing import Any, TypeVar

from sqlalchemy import Connection

from app.core.errors import NotFound
from app.core.fields import Output
from app.core.paging import Page, Paging, cursor_of, page_of, position
from app.core.time import from_microseconds, to_microseconds
from app.decisions.deciding import decide
from app.decisions.reviews import (
    ASSETS_AT_ONCE,
    VERDICT,
    Decision,
    DecisionChange,
    place_in_list,
    render,
    settle_some,
)
from app.decisions.verdict import ACTIONS, Action, Verdict
from app.decisions.walk import Inspection
from app.files.export import csv_chunks
from app.history import settings as ageing
from app.store import assets, decisions
from app.store.context import Context
from app.store.rows import Row

MOST_INSPECTIONS = 2000
_LIFE = ("p10", "p50", "p90")

Value = TypeVar("Value")
Place = tuple[int, int, str]
Judged = tuple[Row, Verdict, int]


class PastInspection(Output):
    """What an inspection of the unit in service found, by the policy that applies now."""

    time: datetime
    """When it was."""
    age: float
    """The unit's age then."""
    state: int | None
    """The condition state."""
    hazard: float | None
    """The failure rate."""
    value: float | None
    """Under a degradation threshold, the signal."""
    control_limit: float | None
    """What `hazard`, or `value`, was held against."""
    over: bool
    """Whether it was over the limit."""


def _when_settled(
    context: Context, read: Callable[[Connection, int], Value], **filters: Any
) -> Value:
    """Read in a snapshot in which none of these decisions has expired."""
    now = None
    while True:
        with context.database.snapshot() as connection:
            now = ageing.now(connection) if now is None else now
            if not decisions.expired(connection, now, 1, **filters):
                return read(connection, now)
        settle_some(context, now, **filters)


def _judged(
    context: Context,
    start: Place | None,
    limit: int | None,
    action: Action | None,
    as_of: datetime | None,
    **filters: str | None,
) -> list[Judged]:
    def stored(connection: Connection, now: int) -> list[Judged]:
        urgency = ACTIONS.index(action) if action else None
        rows = decisions.listed(connection, start, limit, urgency, **filters)
        return [(row, VERDICT.validate_json(row.verdict), max(now, row.decided_at)) for row in rows]

    if as_of is None:
        return _when_settled(context, stored, **filters)
    then, found = to_microseconds(as_of), []
    with context.database.snapshot() as connection:
        chosen = assets.listed(connection, None, None, **filters)
        for first in range(0, len(chosen), ASSETS_AT_ONCE):
            cases = decide(connection, chosen[first : first + ASSETS_AT_ONCE], then, as_of=True)
            found += [
                (c.asset, c.verdict, then) for c in cases if action in (None, c.verdict.action)
            ]
    return sorted((e for e in found if start is None or _place(e) >= start), key=_place)[:limit]


def _place(judged: Judged) -> Place:
    return *place_in_list(judged[1]), judged[0].tag


def _rendered(context: Context, judged: Sequence[Judged]) -> list[Decision]:
    with context.database.reading() as connection:
        return render(connection, judged)


def worklist(
    context: Context,
    paging: Paging,
    *,
    asset: str | None = None,
    asset_type: str | None = None,
    search: str | None = None,
    action: Action | None = None,
    as_of: datetime | None = None,
) -> Page[Decision]:
    """The most urgent first. `search` is any part of a tag, in any letter case."""
    start = position(paging, int, int, str)
    filters = {"asset": asset, "asset_type": asset_type, "search": search}
    judged = _judged(context, start, paging.limit + 1, action, as_of, **filters)
    following = cursor_of(_place(judged.pop())) if len(judged) > paging.limit else None
    return page_of(_rendered(context, judged), following)


def get(context: Context, asset: str) -> Decision:
    for decision in worklist(context, Paging(), asset=asset).items:
        return decision
    raise NotFound("asset", asset)


def worklist_csv(
    context: Context,
    action: Action | None = None,
    as_of: datetime | None = None,
    **filters: str | None,
) -> Iterator[str]:
    judged = _judged(context, None, None, action, as_of, **filters)
    names = [name for name in Decision.model_fields if name != "remaining_life"]

    def rows() -> Iterator[list[object]]:
        for first in range(0, len(judged), ASSETS_AT_ONCE):
            for each in _rendered(context, judged[first : first + ASSETS_AT_ONCE]):
                life = each.remaining_life or {}
                yield [*(getattr(each, name) for name in names), *map(life.get, _LIFE)]

    return csv_chunks([*names, *(f"remaining_life_{name}" for name in _LIFE)], rows())


def counts(
    context: Context, *, asset_type: str | None = None, search: str | None = None
) -> dict[Action, int]:
    """How many assets have each action, the most urgent first."""
    filters = {"asset_type": asset_type, "search": search}
    found = _when_settled(
        context, lambda connection, _: decisions.count_by_urgency(connection, **filters), **filters
    )
    return {action: found.get(urgency, 0) for urgency, action in enumerate(ACTIONS)}


def history(
    context: Context, paging: Paging, *, asset: str | None = None, asset_type: str | None = None
) -> Page[DecisionChange]:
    """Each change that was announced, newest first."""
    filters, before = {"asset": asset, "asset_type": asset_type}, paging.serial
    rows, following = _when_settled(
        context,
        lambda connection, _: decisions.change_page(connection, before, paging.limit, **filters),
        **filters,
    )
    return page_of([DecisionChange.model_validate_json(row.change) for row in rows], following)


def inspections(context: Context, asset: str) -> list[PastInspection]:
    """The last `MOST_INSPECTIONS` of the unit in service, oldest first."""

    def read(connection: Connection, now: int) -> list[PastInspection]:
        if (row := assets.find(connection, asset)) is None:
            raise NotFound("asset", asset)
        [case] = decide(connection, [row], now)
        if case.walk is None:
            return []
        texts = [text for *_, text in case.checkpoints if text]
        if case.resumed_at is not None:
            stored = row.serial, case.setting, case.resumed_at, MOST_INSPECTIONS
            texts = decisions.checkpointed_inspections(connection, *stored) + texts
        past = [Inspection(*each) for text in texts for each in json.loads(text)]
        return [
            PastInspection(
                time=from_microseconds(each.time),
                age=each.age,
                over=each.over,
                **vars(case.walk.rule.measure(each.slot, each.age, each.level)),
            )
            for each in (past + case.walk.inspections)[-MOST_INSPECTIONS:]
        ]

    return _when_settled(context, read, asset=asset)
