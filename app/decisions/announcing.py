"""Telling subscribers of each change of action, so that they and the worklist agree on orders."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import Connection

from app.core.time import from_microseconds
from app.decisions.rendering import Judged, decision_fields
from app.decisions.schemas import ACTIONS, ORDERS, Action, DecisionChange
from app.decisions.verdict import Verdict
from app.store import callbacks, decisions
from app.store.assets import AssetRow
from app.webhooks import service as webhooks


class ActionChange(NamedTuple):
    """A verdict that is to be announced, and what went before it."""

    asset: AssetRow
    verdict: Verdict
    announced: Action
    before: Verdict | None
    """The last verdict, if what was announced called for work."""


def must_wait(change: ActionChange) -> bool:
    """Whether a `plan` is taken back on no more than an extra reading, which may be noise."""
    verdict, before = change.verdict, change.before
    falls_from_plan = change.announced == "plan" and ACTIONS.index(verdict.action) > ACTIONS.index(
        "plan"
    )
    if not falls_from_plan or before is None or verdict.basis is None:
        return False
    return verdict.basis == before.basis


def _withdrawal(change: ActionChange) -> str | None:
    """Why an order is withdrawn, if one is. One that a new unit has ended is not withdrawn."""
    verdict, before = change.verdict, change.before
    if change.announced not in ORDERS or verdict.action in ORDERS or before is None:
        return None
    if before.policy_id is None:
        return "it was judged again after an upgrade"
    if not verdict.in_service or (verdict.unit_start or 0) > (before.unit_start or 0):
        return None
    if verdict.dismissed and verdict.dismissed == before.recommendation_id:
        return "it was dismissed"
    if verdict.policy_id != before.policy_id:
        return "the policy has changed"
    if verdict.own_costs != before.own_costs:
        return "the asset's costs have changed"
    return "the records, as they now stand, do not support it"


def announce(connection: Connection, changes: Sequence[ActionChange], now: int) -> None:
    """Add the changes to the history, and queue a message about each for every subscriber."""
    judged = [Judged(each.asset.tag, each.asset.asset_type, each.verdict, now) for each in changes]
    texts, changed_at = [], from_microseconds(now)
    for change, fields in zip(changes, decision_fields(connection, judged), strict=True):
        if why := _withdrawal(change):
            fields["reason"] = f"The order to replace is withdrawn: {why}. {fields['reason']}"
        news = DecisionChange(
            **fields,
            previous_action=change.announced,
            changed_at=changed_at,
            withdraws_order=why is not None,
        )
        texts.append((change.asset, news.model_dump_json()))
    decisions.add_changes(connection, [(asset.serial, text) for asset, text in texts])
    webhooks.announce(connection, "decision.changed", [(asset.tag, text) for asset, text in texts])
    urgent = [each for each in changes if each.verdict.action in ORDERS or each.announced in ORDERS]
    callbacks.hasten(connection, [each.asset.tag for each in urgent])
