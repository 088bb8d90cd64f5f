"""Proposals: a refit that is put forward, and goes in force only once it is accepted."""

from contextlib import suppress

from sqlalchemy import Connection

from app.audit import service as audit
from app.audit.actor import SERVICE, Actor, acting
from app.core.errors import Conflict, NotFound
from app.core.paging import Page, Paging, page_of
from app.core.time import from_microseconds
from app.decisions import reviews
from app.decisions.previews import Preview
from app.decisions.rules import rule_of
from app.history import clock
from app.policies import service as policy_service
from app.policies.adopting import adopt
from app.policies.previewing import preview_policy
from app.policies.schemas import PolicyRequest
from app.solvers.degradation_threshold.rule import ThresholdRule
from app.store import assets, policies, watches
from app.store.context import Context
from app.store.database import UNAVAILABLE
from app.store.watches import ProposalRow, ProposalStatus
from app.watching.schemas import Proposal, ProposalAnswer
from app.webhooks import service as webhooks

_BRIEF_SECONDS = 0.3


def _shown(row: ProposalRow) -> Proposal:
    return Proposal.model_validate(row._asdict())


def _existing(connection: Connection, proposal_id: str) -> ProposalRow:
    if (row := watches.find_proposal(connection, proposal_id)) is None:
        raise NotFound("proposal", proposal_id)
    return row


def successor_request(connection: Connection, policy_id: str, job_id: str) -> PolicyRequest:
    """The request that puts a job's result in a policy's place, and changes nothing else."""
    policy, rule = policies.find(connection, policy_id), rule_of(connection, policy_id)
    assert policy is not None
    reads = (
        {"signal": rule.signal, "window": rule.window} if isinstance(rule, ThresholdRule) else {}
    )
    same = {"asset": policy.tag, "asset_type": policy.asset_type, "lead_time": policy.lead_time}
    candidate = watches.of_policies(connection, [policy_id])[policy_id].candidate
    return PolicyRequest.model_validate(same | reads | {"job_id": job_id, "candidate": candidate})


def propose(connection: Connection, policy_id: str, job_id: str, cause: str, reason: str) -> str:
    """Put a job forward, in place of any that is pending. The plant must be held alone."""
    for row in watches.proposal_page(connection, None, 1, policy_id=policy_id, status="pending")[0]:
        _decide(connection, row, "lapsed", SERVICE)
    now = from_microseconds(clock.now(connection))
    proposal_id = watches.add_proposal(
        connection, policy_id=policy_id, job_id=job_id, cause=cause, reason=reason, created_at=now
    )
    _tell(connection, "raised", None, _existing(connection, proposal_id), SERVICE)
    return proposal_id


def _decide(
    connection: Connection, row: ProposalRow, status: ProposalStatus, actor: Actor, **more: str
) -> None:
    now = from_microseconds(clock.now(connection))
    watches.change_proposal(connection, row.id, status=status, decided_at=now, **more)
    _tell(connection, status, row, _existing(connection, row.id), actor)


def _tell(
    connection: Connection, verb: str, before: ProposalRow | None, after: ProposalRow, actor: Actor
) -> None:
    states, place = (before and _shown(before), _shown(after)), (after.asset, after.asset_type)
    audit.record(connection, audit.Change(f"proposal.{verb}", after.id, *states, *place, actor))
    webhooks.announce(connection, "proposal.changed", [(after.id, states[1].model_dump_json())])


def lapse_orphans(context: Context) -> None:
    """End the pending proposals whose policy has been withdrawn or succeeded.

    Readers call this too, so it gives way to a long write. The next round tries again.
    """
    with context.database.reading() as connection:
        if not watches.orphaned_proposals(connection):
            return
    with suppress(*UNAVAILABLE), context.database.writing(_BRIEF_SECONDS) as connection:
        assets.lock_plant(connection, alone=True)
        for row in watches.orphaned_proposals(connection):
            _decide(connection, row, "lapsed", SERVICE)


def get(context: Context, proposal_id: str) -> Proposal:
    """One proposal."""
    lapse_orphans(context)
    with context.database.reading() as connection:
        return _shown(_existing(connection, proposal_id))


def listing(context: Context, paging: Paging, **filters: str | None) -> Page[Proposal]:
    """A page of proposals, newest first. The filters are `status`, `policy_id` and `asset_type`."""
    lapse_orphans(context)
    with context.database.reading() as connection:
        rows, following = watches.proposal_page(connection, paging.serial, paging.limit, **filters)
    return page_of([_shown(row) for row in rows], following)


def preview(context: Context, proposal_id: str) -> Preview:
    """Which decisions would change if a pending proposal were accepted."""
    lapse_orphans(context)
    with context.database.reading() as connection:
        row = _existing(connection, proposal_id)
        _must_be_pending(row)
        request = successor_request(connection, row.policy_id, row.job_id)
    return preview_policy(context, request)


def _must_be_pending(row: ProposalRow) -> None:
    if row.status != "pending":
        raise Conflict(f"This proposal is no longer pending: it is {row.status}.")


def answer(context: Context, proposal_id: str, request: ProposalAnswer) -> Proposal:
    """Accept or reject a pending proposal. The same answer again does nothing."""
    with context.database.writing() as connection:
        assets.lock_plant(connection, alone=True)
        row = _existing(connection, proposal_id)
        if row in watches.orphaned_proposals(connection):
            raise Conflict("This proposal has lapsed: its policy is no longer in force.")
        if row.status != request.status:
            _must_be_pending(row)
            if request.status == "accepted":
                accept(connection, row.id)
            else:
                _decide(connection, row, "rejected", acting())
    reviews.catch_up(context, asset=row.asset, asset_type=row.asset_type)
    return get(context, proposal_id)


def accept(connection: Connection, proposal_id: str) -> None:
    """Put a pending proposal in force. The plant must be held alone."""
    row = _existing(connection, proposal_id)
    request = successor_request(connection, row.policy_id, row.job_id)
    policy_id = policy_service.put_in_force(connection, request, adopt(connection, request))
    _decide(connection, row, "accepted", acting(), new_policy_id=policy_id)
