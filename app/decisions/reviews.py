"""Keeping every asset's stored decision true, and announcing each change.

Whatever changes an asset's records reviews it in the same transaction. What reaches many assets
expires their decisions instead, as time does, and `settle` reviews those before any is read.
"""

import time
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from pydantic import TypeAdapter
from sqlalchemy import Connection

from app.core.fields import Output
from app.core.time import EARLIEST, LATEST, from_microseconds
from app.decisions.deciding import Case, decide
from app.decisions.rules import rule_of
from app.decisions.verdict import ACTIONS, Action, Verdict
from app.history import settings as ageing
from app.solvers.policy import Assessment
from app.store import assets, decisions
from app.store.context import Context
from app.store.rows import Row
from app.webhooks import service as webhooks

ASSETS_AT_ONCE = 250
_SQLITE_RETRY_SECONDS = 0.11
VERDICT = TypeAdapter(Verdict)


class Decision(Output):
    """What to do with one asset's unit."""

    asset: str
    """The asset's tag."""
    asset_type: str | None
    """Its type."""
    action: Action
    """What to do."""
    reason: str
    """Why, in one sentence."""
    age: float | None
    """In the type's `age_unit`. By meter, as last read."""
    state: int | None
    """The condition state of the last reading, counted from 0."""
    hazard: float | None
    """The failure rate at this age in this state."""
    value: float | None
    """Under a degradation threshold, the signal's last value, or the mean of its last window."""
    control_limit: float | None
    """What `hazard`, or `value`, is held against. Null where nothing would be replaced."""
    failure_probability_next: float | None
    """The chance of a failure within one interval."""
    remaining_life: dict[str, float | None] | None
    """The time to failure if the unit is left in, as `p10`, `p50`, `p90` and more."""
    due_at: datetime | None
    """When a replacement fell due, or by when it is more likely than not to."""
    reading_at: datetime | None
    """The time of the last reading that the policy uses."""
    policy_id: str | None
    """The policy that applies."""


class DecisionChange(Decision):
    """A decision whose action differs from the last that was announced."""

    previous_action: Action
    """That last action. A new asset starts as `unknown`."""
    changed_at: datetime
    """When the change was found."""


def moment(microseconds: int | None) -> datetime | None:
    return None if microseconds is None else from_microseconds(microseconds)


def render(connection: Connection, judged: Sequence[tuple[Row, Verdict, int]]) -> list[Decision]:
    """Each asset's verdict, with the figures of the given time."""
    ages = [
        (now - verdict.calendar[0]) / verdict.calendar[1] if verdict.calendar else verdict.age
        for _, verdict, now in judged
    ]
    figures = [Assessment()] * len(judged)
    for policy_id in {verdict.policy_id for _, verdict, _ in judged if verdict.policy_id}:
        sights = {
            place: verdict.sight._replace(age=age)
            for place, ((_, verdict, _), age) in enumerate(zip(judged, ages, strict=True))
            if verdict.policy_id == policy_id and verdict.sight and age is not None
        }
        assessed = rule_of(connection, policy_id).assess(list(sights.values())) if sights else []
        for place, assessment in zip(sights, assessed, strict=True):
            figures[place] = assessment
    return [
        Decision(
            asset=asset.tag,
            asset_type=asset.asset_type,
            action=verdict.action,
            reason=verdict.reason,
            age=age,
            due_at=moment(verdict.due_at),
            reading_at=moment(verdict.reading_at),
            policy_id=verdict.policy_id,
            **vars(assessment),
        )
        for (asset, verdict, _), age, assessment in zip(judged, ages, figures, strict=True)
    ]


def place_in_list(verdict: Verdict) -> tuple[int, int]:
    return ACTIONS.index(verdict.action), LATEST if verdict.due_at is None else verdict.due_at


def review(
    connection: Connection,
    locked: Sequence[Row],
    changed_from: Mapping[int, int] | None = None,
    *,
    corrected: bool = False,
) -> None:
    """Decide again. `changed_from` has the earliest time at which each asset's records changed.

    A `corrected` record, unlike one more reading, may announce a fall in urgency at once.
    """
    decisions.drop_checkpoints(connection, changed_from or {})
    for start in range(0, len(locked), ASSETS_AT_ONCE):
        some = locked[start : start + ASSETS_AT_ONCE]
        stored = decisions.of_assets(connection, [asset.serial for asset in some])
        now = max([ageing.now(connection), *(row.decided_at for row in stored.values())])
        cases = decide(connection, some, now)
        begun_anew = [c.asset.serial for c in cases if c.resumed_at is None]
        decisions.drop_checkpoints(connection, {a: EARLIEST for a in begun_anew if a in stored})
        decisions.add_checkpoints(connection, [row for case in cases for row in case.checkpoints])
        rows, news = [], []
        for case in cases:
            verdict, before = case.verdict, stored.get(case.asset.serial)
            announced: Action = before.announced if before else "unknown"
            if verdict.action != announced and (corrected or _may_announce(verdict, before)):
                news.append((case, announced))
                announced = verdict.action
            text = VERDICT.dump_json(verdict).decode()
            rows.append(
                (
                    case.asset.serial,
                    *place_in_list(verdict),
                    now,
                    verdict.review_at,
                    announced,
                    text,
                )
            )
        decisions.put(connection, rows)
        if news:
            _announce(connection, news, now)


def _may_announce(verdict: Verdict, before: Row | None) -> bool:
    """A fall in urgency waits for an inspection, an event or a policy."""
    if before is None or ACTIONS.index(verdict.action) < ACTIONS.index(before.announced):
        return True
    return verdict.basis != VERDICT.validate_json(before.verdict).basis


def _announce(connection: Connection, news: Sequence[tuple[Case, Action]], now: int) -> None:
    rendered = render(connection, [(case.asset, case.verdict, now) for case, _ in news])
    changes = [
        (
            case.asset,
            DecisionChange(
                **vars(decision), previous_action=previous, changed_at=from_microseconds(now)
            ),
        )
        for (case, previous), decision in zip(news, rendered, strict=True)
    ]
    texts = [(asset, change.model_dump_json()) for asset, change in changes]
    decisions.add_changes(connection, [(asset.serial, text) for asset, text in texts])
    webhooks.announce(connection, "decision.changed", [(asset.tag, text) for asset, text in texts])


def settle_some(context: Context, now: int | None = None, **filters: Any) -> bool:
    """Review some of the decisions that have expired. False if there were none."""
    with context.database.reading() as connection:
        now = ageing.now(connection) if now is None else now
        expired = decisions.expired(connection, now, ASSETS_AT_ONCE, **filters)
    if expired:
        with context.database.writing() as connection:
            assets.lock_plant(connection)
            locked = assets.lock(connection, expired)
            stored = decisions.of_assets(connection, expired)  # Another copy may have been first.
            review(connection, [each for each in locked if stored[each.serial].review_at <= now])
    if context.database.file and len(expired) == ASSETS_AT_ONCE:
        time.sleep(_SQLITE_RETRY_SECONDS)  # Or a writer that is waiting would never get its turn.
    return bool(expired)


def settle(context: Context, **filters: Any) -> None:
    """Review every decision that has expired by now. This is the decisions' clock."""
    with context.database.reading() as connection:
        now = ageing.now(connection)
    while settle_some(context, now, **filters):
        pass
