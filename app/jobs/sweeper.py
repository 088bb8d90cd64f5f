"""Finding lost work. Every step is a conditional update, so several copies may sweep at once."""

import time
from collections.abc import Callable

import structlog

from app.core.errors import ProblemDocument
from app.core.time import DAY, SECOND
from app.jobs import idempotency as idempotency_service
from app.jobs.running import fail_job
from app.store import callbacks, idempotency, instances, jobs, parts
from app.store.clock import read_clock
from app.store.context import Context

MOST_LOST_ATTEMPTS = 3
_BATCH = 500
_CALLS_FOR_HELP = 4
_GRACE_SECONDS = 5

log = structlog.get_logger(__name__)


def sweep(context: Context) -> None:
    """Take back jobs whose lease has run out."""
    database = context.database
    if database.unwritable or time.monotonic() < database.unwritable_at + _GRACE_SECONDS:
        return  # No worker could renew a lease, and some are waiting to store their results.
    with context.database.reading() as connection:
        expired = [job for job in jobs.running(connection) if job.expired]
    for job in expired:
        # Its worker may have renewed the lease since that read.
        _take_back(context, job, lost=True, only_if_expired=True)


def release_jobs_of(context: Context, gone: Callable[[str], bool], *, lost: bool) -> None:
    """Take back, without waiting for their leases, the jobs of workers known to be `gone`."""
    with context.database.reading() as connection:
        running, holders = jobs.running(connection), parts.holders(connection)
    for worker in filter(gone, holders):
        with context.database.writing() as connection:
            parts.release(connection, worker)
    for job in running:
        if gone(job.worker):
            _take_back(context, job, lost=lost, only_if_expired=False)


def _take_back(
    context: Context, job: jobs.RunningJob, *, lost: bool, only_if_expired: bool
) -> None:
    """Queue a job again, or fail it if too many attempts were lost."""
    with context.database.writing() as connection:
        if lost and job.lost_attempts + 1 >= MOST_LOST_ATTEMPTS:
            detail = (
                f"The worker died or stopped answering in each of {MOST_LOST_ATTEMPTS} attempts. "
                "The job may crash it or exhaust the machine's memory: see the workers' logs."
            )
            problem = ProblemDocument.of(500, "Worker lost", detail)
            fail_job(connection, context, job.claim, problem, only_if_expired=only_if_expired)
        elif jobs.release(connection, job.claim, lost=lost, only_if_expired=only_if_expired):
            log.warning("job taken back from its worker", job_id=job.id, worker=job.worker)


def resend(context: Context) -> None:
    """Send again the ids of jobs that are still queued: a broker may have lost them."""
    with context.database.reading() as connection:
        due = jobs.due_for_dispatch(connection, _BATCH)
        now = read_clock(connection)
    for row in due:
        if not context.dispatch(row.id, row.lane):
            return
        # Waiting longer each time keeps a backlog from being copied at every sweep.
        waited = (now - row.created_at).total_seconds()
        least = context.settings.resend_seconds
        with context.database.writing() as connection:
            jobs.dispatch_in(connection, row.id, min(max(least, waited / 2), 20 * least))


def call_for_help(context: Context, broker_is_idle: Callable[[], bool]) -> None:
    """Wake a few Celery workers if a job has parts for them. Local ones look for themselves."""
    with context.database.reading() as connection:
        job_id = parts.job_in_need(connection)
    if job_id and broker_is_idle():
        for _ in range(_CALLS_FOR_HELP):
            context.dispatch(job_id, "short")


def purge(context: Context) -> None:
    """Forget old idempotency keys and parts, and whatever is older than the retention setting."""
    with context.database.writing() as connection:
        idempotency.purge(connection, idempotency_service.KEPT_SECONDS)
        parts.purge(connection)
    if (days := context.settings.retention_days) is None:
        return
    for purge_batch in (jobs.purge, callbacks.purge):
        deleted = _BATCH
        while deleted == _BATCH:
            with context.database.writing() as connection:
                deleted = purge_batch(connection, days * DAY / SECOND, _BATCH)
    with context.database.writing() as connection:
        instances.purge_unused(connection)
