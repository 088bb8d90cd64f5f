"""Keeping every asset's stored decision true.

Whatever changes an asset's records reviews it in the same transaction. What reaches many assets
expires their decisions instead, as time does, and `catch_up` reviews those before the reply.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import cast

from sqlalchemy import Connection

from app.core.batches import batches
from app.core.time import EARLIEST, LATEST, using_zone
from app.decisions.announcing import ActionChange, announce, must_wait
from app.decisions.deciding import Case, cases_of, decide
from app.decisions.schemas import ACTIONS, WORK, Action
from app.decisions.verdict import Verdict, stored_verdict
from app.history import clock, settling
from app.history.findings import Finding
from app.history.service import ASSETS_AT_ONCE, first_few
from app.recommendations.following import AssetOutcome, follow
from app.store import assets, decisions
from app.store.assets import AssetRow
from app.store.context import Context
from app.store.database import UNAVAILABLE, Database, is_locked
from app.store.decisions import DecisionRow

_BRIEF_SECONDS = 0.3

_catching_up: list[Database] = []


@dataclass
class Reviewed:
    """What a review came upon."""

    findings: dict[int, list[Finding]] = field(default_factory=dict)
    """By asset, in the units whose records changed."""
    unsettled: bool = False
    """Whether a type now ages in another way. Call `catch_up` once the transaction has ended."""


def place_in_list(verdict: Verdict) -> tuple[int, int]:
    """What the worklist is sorted by, before the tag."""
    return ACTIONS.index(verdict.action), LATEST if verdict.due_at is None else verdict.due_at


def review(
    context: Context,
    connection: Connection,
    locked: Sequence[AssetRow],
    changed_from: Mapping[int, int] | None = None,
    *,
    corrected: bool = False,
) -> Reviewed:
    """Decide again. `changed_from` has the earliest time at which each asset's records changed.

    A `corrected` record, unlike one more reading, may take back a `plan` at once.
    """
    reviewed, changed_from = Reviewed(), changed_from or {}
    if len(locked) > ASSETS_AT_ONCE:
        # How a type ages must be known from all of them before the first is judged.
        reviewed.unsettled = settling.recount(connection, settling.survey(connection, locked))
        locked = assets.lock(connection, [asset.serial for asset in locked])
    for some in batches(locked, ASSETS_AT_ONCE):
        stored = decisions.of_assets(connection, [asset.serial for asset in some])
        now = max([clock.now(connection), *(row.decided_at for row in stored.values())])
        cases = cases_of(connection, some, now, since=changed_from)
        types = settling.store_evidence(connection, [case.history for case in cases])
        if settling.recount(connection, types):
            reviewed.unsettled = True
            cases = cases_of(connection, some, now, since=changed_from)
        with using_zone(context.settings.zone):
            _store(connection, cases, stored, now, changed_from, corrected)
        for case in cases:
            reviewed.findings[case.history.asset.serial] = case.history.findings
    return reviewed


def _store(
    connection: Connection,
    cases: Sequence[Case],
    stored: Mapping[int, DecisionRow],
    now: int,
    changed: Mapping[int, int],
    corrected: bool,
) -> None:
    outcomes, changes = [], {}
    for case, verdict in zip(cases, decide(connection, cases, now), strict=True):
        asset = case.history.asset
        row = stored.get(asset.serial)
        announced = cast(Action, row.announced) if row else "unknown"
        if verdict.action != announced:
            before = stored_verdict(row.verdict) if row and announced in WORK else None
            change = ActionChange(asset, verdict, announced, before)
            if corrected or row is None or row.review_at == EARLIEST or not must_wait(change):
                changes[asset.serial] = change
        waits = verdict.action != announced and asset.serial not in changes
        outcomes.append(AssetOutcome(case, verdict, waits, asset.serial in changed))

    follow(connection, outcomes, now)
    rows = []
    for case, verdict, *_ in outcomes:
        asset = case.history.asset
        row = stored.get(asset.serial)
        announced = cast(Action, row.announced) if row else "unknown"
        if asset.serial in changes:
            announced = verdict.action
        text = verdict.as_json()
        changed_at = now if row is None or asset.serial in changed else row.changed_at
        times = now, verdict.review_at
        rows.append(
            DecisionRow(asset.serial, *place_in_list(verdict), *times, announced, text, changed_at)
        )
    decisions.put(connection, rows)
    if changes:
        announce(connection, list(changes.values()), now)


def settle_types(context: Context, waits: float | None = None) -> bool:
    """Settle each unsettled type, which expires its decisions. True if there was one."""
    with context.database.reading() as connection:
        names = assets.unsettled_types(connection)
    for name in names:
        settling.settle(context.database, name, waits)
    return bool(names)


def follow_types(context: Context) -> None:
    """After a change that may have unsettled a type, make its decisions true again."""
    if settle_types(context):
        catch_up(context)


def _review_expired(
    context: Context,
    now: int,
    filters: Mapping[str, str | None],
    *,
    most: int | None = None,
    waits: float | None = None,
    lock: Callable[[Connection, Sequence[int]], list[AssetRow]] = assets.lock,
) -> bool:
    """Review the decisions that had expired by `now`, a few at a time. False if there were none."""
    with context.database.reading() as connection:
        expired = decisions.expired(connection, now, most, **filters)
    any_locked = False
    while expired:
        with context.database.writing(waits, gives_way=True) as connection:
            assets.lock_plant(connection)
            some = first_few(connection, expired)
            locked = lock(connection, some)
            # Another copy may have been first.
            due = decisions.expired_among(connection, some, now)
            reviewed = review(context, connection, [row for row in locked if row.serial in due])
        if reviewed.unsettled:
            settle_types(context, waits)
        any_locked, expired = any_locked or bool(locked), expired[len(some) :]
    return any_locked


def _now(context: Context) -> int:
    with context.database.reading() as connection:
        return clock.now(connection)


def catch_up(context: Context, **filters: str | None) -> None:
    """Review every decision that has expired by now, as a request does before it replies."""
    _catching_up.append(context.database)
    try:
        settle_types(context)
        now = _now(context)
        while _review_expired(context, now, filters):
            pass
    finally:
        _catching_up.remove(context.database)


def is_catching_up(context: Context) -> bool:
    """Whether a request to this process has expired decisions, and has not yet been answered."""
    return context.database in _catching_up


def tick(context: Context) -> None:
    """The decisions' clock. It passes over the assets that an import holds."""
    if is_catching_up(context):
        return
    with _unless_locked():
        settle_types(context, _BRIEF_SECONDS)
    now = _now(context)
    with _unless_locked():
        while _review_expired(context, now, {}, lock=assets.lock_free):
            pass


@contextmanager
def _unless_locked() -> Iterator[None]:
    try:
        yield
    except UNAVAILABLE as error:
        if not is_locked(error):
            raise


def review_for_a_reader(context: Context, now: int, **filters: str | None) -> bool:
    """Review some expired decisions, unless writers are in the way or nothing can be written."""
    if context.database.unwritable:
        return False
    try:
        _review_expired(context, now, filters, most=ASSETS_AT_ONCE, waits=_BRIEF_SECONDS)
    except UNAVAILABLE:
        return False
    return True
