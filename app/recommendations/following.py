"""Keeping each asset's recommendation in step with its decision, in the review's transaction."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, cast

from sqlalchemy import Connection

from app.audit.actor import SERVICE, acting
from app.core.time import DAY, LATEST
from app.decisions.deciding import Case
from app.decisions.schemas import WORK
from app.decisions.verdict import Verdict
from app.history import clock
from app.history.clock import when
from app.history.stays import Stay
from app.recommendations.closing import ended_stay, found_at_end
from app.recommendations.telling import Revision, closed, reopened, store_revisions
from app.store import recommendations
from app.store.assets import AssetRow
from app.store.recommendations import RecommendationRow, Work
from app.store.rows import new_id

_OUTCOMES = {
    "replaced": "The unit was replaced",
    "failed_replaced": "The unit failed",
    "retired": "The unit was retired",
}


class AssetOutcome(NamedTuple):
    """What a review has made of one asset."""

    case: Case
    verdict: Verdict
    plan_waits: bool
    """Whether a `plan` has fallen away on no more than an extra reading, and so is kept for now."""
    records_changed: bool


def follow(connection: Connection, outcomes: Sequence[AssetOutcome], now: int) -> None:
    """Raise, change and close recommendations, and give each verdict its live one's id."""
    revisions = []
    for outcome in outcomes:
        own = list(_revisions(outcome, now))
        revisions += own
        latest, verdict = own[-1].after if own else outcome.case.recommendation, outcome.verdict
        if latest is None or latest.closed_at is not None:
            verdict.recommendation_id = None
        else:
            verdict.recommendation_id = latest.id
            verdict.review_at = min(verdict.review_at, latest.until or LATEST)
    store_revisions(connection, revisions, now)


def _revisions(outcome: AssetOutcome, now: int) -> Iterator[Revision]:
    """What becomes of the asset's latest recommendation, and then any new one."""
    asset, before = outcome.case.history.asset, outcome.case.recommendation
    after = before and followed(before, outcome, now)
    if before and after and after != before:
        by_an_event = "done" in (before.status, after.status) and outcome.records_changed
        actor = acting() if by_an_event else SERVICE
        yield Revision(
            asset, before, after, actor, outcome.verdict, quiet=_is_quiet(before, after, now)
        )
    if outcome.verdict.action in WORK and (after is None or after.closed_at is not None):
        yield Revision(asset, None, _raised(asset, outcome.verdict, now), SERVICE)


def _raised(asset: AssetRow, verdict: Verdict, now: int) -> RecommendationRow:
    return RecommendationRow(
        id=new_id("rec"),
        asset=asset.serial,
        status="open",
        version=0,
        action=cast(Work, verdict.action),
        reason=verdict.reason,
        policy_id=verdict.policy_id,
        unit_start=verdict.unit_start,
        due_at=verdict.due_at,
        told_due_at=None,
        raised_at=now,
        updated_at=now,
    )


def followed(row: RecommendationRow, outcome: AssetOutcome, now: int) -> RecommendationRow:
    """A recommendation as the records and the verdict now have it."""
    history, verdict = outcome.case.history, outcome.verdict
    if row.status == "done" and outcome.records_changed:
        if (stay := ended_stay(history, row, now)) is None:
            return _live(reopened(row), outcome, now)  # The event that closed it is gone.
        again = _done(row, outcome, stay, row.closed_at or now)
        return row if again.found == row.found else again
    if row.closed_at is not None:
        return row
    if not verdict.in_service or verdict.unit_start != row.unit_start:
        stay = ended_stay(history, row, now)
        # An old replacement that is logged late does not do the work that is still called for.
        called_for = min(row.raised_at, row.due_at or LATEST)
        if stay and (stay.end >= called_for or verdict.action != row.action):
            return _done(row, outcome, stay, now)
    return _live(row, outcome, now)


def _done(row: RecommendationRow, outcome: AssetOutcome, stay: Stay, at: int) -> RecommendationRow:
    found = found_at_end(outcome.case.history, stay)
    row = closed(row, "done", f"{_OUTCOMES[found.event]} on {when(stay.end)}.", at)
    return row._replace(unit_end=stay.end, found=found.model_dump_json())


def _live(row: RecommendationRow, outcome: AssetOutcome, now: int) -> RecommendationRow:
    """A recommendation whose unit is still in."""
    verdict = outcome.verdict
    has_just_failed = verdict.action == "failed" and row.action != "failed"
    if row.until is not None and (row.until <= now or has_just_failed):
        row = reopened(row)
    if verdict.action in WORK:
        return row._replace(
            action=cast(Work, verdict.action),
            reason=verdict.reason,
            due_at=verdict.due_at,
            policy_id=verdict.policy_id,
            unit_start=verdict.unit_start,
        )
    same_ground = (verdict.policy_id, verdict.unit_start) == (row.policy_id, row.unit_start)
    # A feed that stops hides a plan, and is no reason to cancel its work order.
    hidden = verdict.action == "unknown" and same_ground
    if row.action == "plan" and (outcome.plan_waits or hidden):
        return row
    if verdict.policy_id == row.policy_id:
        why = "The records, as they now stand, do not support it."
    elif verdict.policy_id is None:
        why = "Its policy no longer applies."
    else:
        why = "The policy has changed, and the new one does not call for it."
    return closed(row, "withdrawn", f"{why} {verdict.reason}", now)


def _is_quiet(before: RecommendationRow, after: RecommendationRow, now: int) -> bool:
    """Whether a change is only the drift of each new reading, which a feed must not announce."""
    told, due = before.told_due_at, after.due_at
    drifted = before._replace(reason=after.reason, due_at=due, unit_start=after.unit_start)
    if after != drifted:
        return False
    if due == told or after.action == "failed":
        return True
    if after.action == "replace" or due is None or told is None or due <= now < told:
        return False
    return abs(due - told) < DAY or now - before.updated_at < DAY


def withdraw_all(connection: Connection, asset: AssetRow, why: str) -> None:
    """Withdraw the live recommendation of an asset that is about to be deleted."""
    now = clock.now(connection)
    revisions = [
        Revision(asset, row, closed(row, "withdrawn", why, now), acting())
        for row in recommendations.bearing_on(connection, [asset.serial], LATEST)[asset.serial]
        if row.closed_at is None
    ]
    store_revisions(connection, revisions, now)
