"""Reading the watch on a policy, and the background round that keeps every watch."""

import sys
import time
from collections.abc import Collection
from datetime import timedelta

import structlog
from sqlalchemy import Connection

from app.audit import service as audit
from app.audit.actor import SERVICE
from app.core.errors import Conflict, NotFound, QueueFull
from app.core.time import (
    DAY,
    HOUR,
    MICROSECOND,
    SECOND,
    from_microseconds,
    to_microseconds,
    using_zone,
)
from app.decisions import reviews
from app.history import clock
from app.policies.service import FIRST_LOOK
from app.solvers.errors import InvalidInput
from app.store import assets, decisions, policies, watches
from app.store.context import Context
from app.store.database import UNAVAILABLE
from app.store.policies import PolicyRow
from app.store.watches import WatchRow
from app.watching import proposals, refits
from app.watching.pacing import Pacer
from app.watching.report import Watched, report, type_of
from app.watching.schemas import PlantRefit, PolicyRefit, PolicyWatch, Refitting, Watch
from app.webhooks import service as webhooks

_REST_PER_SECOND = 2000
"""A look reads a type's whole history, so the next waits this many times as long as it took."""

log = structlog.get_logger(__name__)


def _existing(connection: Connection, policy_id: str) -> tuple[PolicyRow, WatchRow]:
    if (policy := policies.find(connection, policy_id)) is None:
        raise NotFound("policy", policy_id)
    return policy, watches.of_policies(connection, [policy_id])[policy_id]


def _next_refit(connection: Connection, policy: PolicyRow, row: WatchRow) -> int | None:
    """When the schedule next calls for a refit, if it ever does."""
    every = refits.settings_of(connection, policy).refit_every
    if every == timedelta(0) or policy.ended_at or refits.fit_of(connection, policy) is None:
        return None
    return (row.refitted_at or to_microseconds(policy.created_at)) + every // MICROSECOND


def _refitting(connection: Connection, policy: PolicyRow, row: WatchRow) -> Refitting:
    next_at = _next_refit(connection, policy, row)
    return Refitting(
        possible=refits.fit_of(connection, policy) is not None,
        running=row.running and policy.ended_at is None,
        job_id=row.job_id,
        started_at=None if row.refitted_at is None else from_microseconds(row.refitted_at),
        outcome=row.outcome,
        next_at=None if next_at is None else from_microseconds(next_at),
    )


def watch(context: Context, policy_id: str) -> PolicyWatch:
    """How a policy has fared, by the records as they stand."""
    with context.database.consistent() as connection:
        policy, row = _existing(connection, policy_id)
        found = report(Watched.of(connection, policy, row.since))
        return PolicyWatch(**dict(found), refit=_refitting(connection, policy, row))


def last_looks(context: Context, policy_ids: Collection[str]) -> dict[str, WatchRow]:
    """What the background round last found of each policy. It reads no records."""
    with context.database.reading() as connection:
        return watches.of_policies(connection, policy_ids)


def refit(context: Context, policy_id: str) -> Refitting:
    """Start a refit now, unless one is under way."""
    _start_refit(context, policy_id)
    return _refit_state(context, policy_id)


def _start_refit(context: Context, policy_id: str) -> None:
    with context.database.consistent() as connection:
        policy, row = _existing(connection, policy_id)
        if policy.ended_at:
            raise Conflict("This policy is no longer in force. Refit the one that is.")
        if row.running:
            return
        shift = report(Watched.of(connection, policy, row.since)).failures.shift
    refits.start(context, policy, row, shift)


def refit_all(context: Context) -> PlantRefit:
    """Start a refit of every policy in force that can have one. Each is a job for any worker."""
    with context.database.reading() as connection:
        in_force, _ = policies.page(connection, None, sys.maxsize // 2, None, None, in_force=True)
        possible = {policy.id for policy in in_force if refits.fit_of(connection, policy)}
    items = []
    for policy in in_force:
        refusal = {}
        try:
            if policy.id in possible:
                _start_refit(context, policy.id)
        except (InvalidInput, Conflict) as error:
            refusal = {"outcome": _could_not_start(error)}
        state = dict(_refit_state(context, policy.id)) | refusal
        items.append(
            PolicyRefit(
                **state, policy_id=policy.id, asset_type=policy.asset_type, asset=policy.tag
            )
        )
    return PlantRefit(items=items)


def _refit_state(context: Context, policy_id: str) -> Refitting:
    with context.database.reading() as connection:
        return _refitting(connection, *_existing(connection, policy_id))


def _could_not_start(error: Exception) -> str:
    return f"The refit could not start. {error}"


def keep_watch(context: Context) -> None:
    """One round: look at each policy that is due a look, and move each refit on."""
    if reviews.is_catching_up(context):
        return
    proposals.lapse_orphans(context)
    with context.database.reading() as connection:
        due = watches.due(connection, clock.now(connection))
        owners = [policies.find(connection, row.policy_id) for row in due]
    for policy, row in zip(owners, due, strict=True):
        if policy is None:
            continue
        try:
            with using_zone(context.settings.zone):
                if row.running:
                    refits.after_job(context, policy, row)
                else:
                    _look(context, policy, row)
        except (*UNAVAILABLE, QueueFull):
            raise
        except Exception:  # One policy's fault must not end the watch on all that follow it.
            log.exception("the watch on a policy failed", policy_id=policy.id)
            with context.database.writing() as connection:
                watches.advance(
                    connection, row, running=False, check_at=clock.now(connection) + HOUR
                )


def _has_new_records(connection: Connection, policy: PolicyRow, since: int | None) -> bool:
    """Whether its type's records have changed since a time, by default since it came into force."""
    asset_type = type_of(connection, policy)
    since = since or to_microseconds(policy.created_at)
    return decisions.records_changed_after(connection, since, asset_type=asset_type)


def _look(context: Context, policy: PolicyRow, row: WatchRow) -> None:
    """Hold a policy against any new records, tell of a drift, and start a refit if one is due."""
    began = time.thread_time()
    with context.database.consistent() as connection:
        now, refit_at = clock.now(connection), _next_refit(connection, policy, row)
        refit_is_due = refit_at is not None and refit_at <= now
        refit_is_due = refit_is_due and _has_new_records(connection, policy, row.refitted_at)
        # A write that began just before the last look may have ended after it.
        found, looked_at = None, row.checked_at and row.checked_at - FIRST_LOOK
        if refit_is_due or _has_new_records(connection, policy, looked_at):
            found = report(Watched.of(connection, policy, row.since), Pacer(context).pause)
    took = (time.thread_time() - began) * SECOND
    rest = min(max(round(_REST_PER_SECOND * took), FIRST_LOOK), DAY)
    has_just_drifted = found is not None and found.drifted and not row.drifted
    # The refit comes first, so that one which a kill interrupts is started by the next round.
    if found and (refit_is_due or (has_just_drifted and refit_at is not None)):
        try:
            refits.start(context, policy, row, found.failures.shift)
        except InvalidInput as error:
            with context.database.writing() as connection:
                watches.advance(connection, row, refitted_at=now, outcome=_could_not_start(error))
    with context.database.writing() as connection:
        assets.lock_plant(connection)
        current = watches.of_policies(connection, [policy.id]).get(policy.id)
        if current is None or current.check_at != row.check_at:
            return  # Another copy was first.
        seen = {"drifted": found.drifted, "summary": found.summary} if found else {}
        stored = watches.advance(connection, current, check_at=now + rest, checked_at=now, **seen)
        if stored and found and has_just_drifted:
            _tell_of_drift(connection, found)


def _tell_of_drift(connection: Connection, found: Watch) -> None:
    place = found.asset, found.asset_type
    audit.record(
        connection, audit.Change("policy.drifted", found.policy_id, None, found, *place, SERVICE)
    )
    webhooks.announce(connection, "policy.drifted", [(found.policy_id, found.model_dump_json())])
