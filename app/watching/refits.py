"""Refitting a policy to today's records, as ordinary jobs, and what follows once they end.

A policy that was solved from another job's `fit` takes two jobs: that fit again, then itself.
"""

from typing import Any

from sqlalchemy import Connection

from app.core.errors import Conflict, ProblemDocument
from app.core.wording import counted
from app.decisions.rules import rule_of
from app.history import clock
from app.history.settings import UNSET, TypeSettings, ageing_of
from app.jobs import service as job_service
from app.jobs.idempotency import RequestKey
from app.jobs.posted import body_of
from app.jobs.service import JobRequest
from app.policies.adopting import adopt
from app.policies.service import draft_of
from app.solvers.errors import InvalidInput
from app.store import assets, jobs, policies, watches
from app.store.context import Context
from app.store.policies import PolicyRow
from app.store.watches import WatchRow
from app.watching import proposals
from app.watching.comparing import compare
from app.watching.report import Watched, report, type_of
from app.watching.schemas import FailureShift

FAILURES_TO_FIT_ALONE = 30
"""With this many since the rate of failure shifted, a refit leaves out the records before."""


def settings_of(connection: Connection, policy: PolicyRow) -> TypeSettings:
    """The settings of the policy's type, or of its one asset's."""
    name = type_of(connection, policy) or ""
    ageing = ageing_of(connection, [name]).get(name)
    return ageing.settings if ageing else UNSET


def _body(connection: Connection, job_id: str) -> dict[str, Any]:
    """A job as it was posted."""
    row = jobs.find_input(connection, job_id)
    assert row is not None  # A policy keeps its jobs.
    return body_of(row)


def fit_of(connection: Connection, policy: PolicyRow) -> dict[str, Any] | None:
    """The job that learnt the policy's model from a type's stored records, if one did."""
    body = _body(connection, policy.fit or policy.job_id)
    return body if "asset_type" in body["definition"] else None


def start(context: Context, policy: PolicyRow, row: WatchRow, shift: FailureShift | None) -> None:
    """Queue the first job of a refit. Raises `Conflict` if the policy cannot be refitted."""
    with context.database.reading() as connection:
        body = fit_of(connection, policy)
    if body is None:
        raise Conflict("This policy's model was not fitted to stored records, so it has no refit.")
    body["definition"].pop("observed_until", None)
    if shift and shift.seen >= FAILURES_TO_FIT_ALONE:
        body["definition"]["observed_from"] = shift.began_at.isoformat()
    step = f"{row.refits} {body['definition'].get('observed_from')}"
    job_id = _submit(context, policy, step, body)
    with context.database.writing() as connection:
        begun = {"refits": row.refits + 1, "refitted_at": clock.now(connection), "outcome": None}
        watches.advance(connection, row, job_id=job_id, running=True, **begun)


def _submit(context: Context, policy: PolicyRow, step: str, body: dict[str, Any]) -> str:
    """Queue a job once, however often a killed or a second copy of the service comes to it."""
    key = RequestKey(f"refit {policy.id}", step)
    name = f"Refit for {policy.asset_type or 'one asset'}"[:200]
    request = JobRequest.model_validate(body | {"name": name})
    return job_service.submit(context, request, key).about.id


def after_job(context: Context, policy: PolicyRow, row: WatchRow) -> None:
    """Queue a refit's next job, or judge its result, now that its last job has ended."""
    with context.database.reading() as connection:
        job = jobs.find(connection, row.job_id) if row.job_id else None
    if job is None or job.status != "succeeded":
        why = ProblemDocument.model_validate_json(job.error).detail if job and job.error else ""
        return _end(context, row, f"The refit did not succeed. {why}".strip())
    try:
        if job.kind == policy.kind:
            return _judge(context, policy, row, job.id)
        with context.database.reading() as connection:
            body = _body(connection, policy.job_id)
        body["definition"]["fit"] = job.id
        job_id = _submit(context, policy, job.id, body)
    except (InvalidInput, Conflict) as error:
        return _end(context, row, f"The refit cannot succeed this policy. {error}")
    with context.database.writing() as connection:
        watches.advance(connection, row, job_id=job_id)
    return None


def _end(context: Context, row: WatchRow, outcome: str) -> None:
    """End a refit that leads to no proposal."""
    with context.database.writing() as connection:
        watches.advance(connection, row, running=False, outcome=outcome)


def _judge(context: Context, policy: PolicyRow, row: WatchRow, job_id: str) -> None:
    """Propose the refit if the old model has drifted, or the new one is clearly better."""
    with context.database.consistent() as connection:
        request = proposals.successor_request(connection, policy.id, job_id)
        adopted = adopt(connection, request)
        draft_of(connection, request, adopted, policy.created_at)  # It must be able to go in force.
        watched = Watched.of(connection, policy, row.since)
        watch = report(watched)
        compared = compare(watched, rule_of(connection, policy.id), adopted.rule)
    figures = (
        f"Of the {counted(compared.failures, 'failure')} that the old model had not seen, it "
        f"expected {compared.old_expected:,.1f}, and the new one {compared.new_expected:,.1f}."
    )
    if watch.drifted:
        cause, reason = "drift", f"{watch.summary} {figures}"
    elif compared.is_clear:
        cause = "better_model"
        reason = f"The new model tells clearly better which units fail, and when. {figures}"
    else:
        return _end(context, row, f"The new model is not clearly better. {figures}")
    with context.database.writing() as connection:
        assets.lock_plant(connection, alone=True)
        current = policies.find(connection, policy.id)
        ended = watches.advance(connection, row, running=False, outcome="It was proposed.")
        if ended and current and current.ended_at is None:
            proposal_id = proposals.propose(connection, policy.id, job_id, cause, reason)
            if settings_of(connection, policy).accept_proposals:
                proposals.accept(connection, proposal_id)
    return None
