"""Finding lost work. Every step is a conditional update, so several copies may sweep at once."""

from collections.abc import Callable

import structlog

from app.core.errors import ProblemDocument
from app.jobs import idempotency as idempotency_service
from app.jobs.running import fail_job
from app.store import callbacks, idempotency, instances, jobs
from app.store.context import Context
from app.store.rows import Row

MOST_LOST_ATTEMPTS = 3
_BATCH = 500

log = structlog.get_logger(__name__)


def sweep(context: Context) -> None:
    """Take back jobs whose lease has run out."""
    with context.database.reading() as connection:
        expired = [row for row in jobs.running(connection) if row.expired]
    for row in expired:
        _take_back(context, row, lost=True)


def release_jobs_of(context: Context, gone: Callable[[str], bool], *, lost: bool) -> None:
    """Take back, without waiting for their leases, the jobs of workers known to be `gone`."""
    with context.database.reading() as connection:
        running = jobs.running(connection)
    for row in running:
        if gone(row.worker):
            _take_back(context, row, lost=lost)


def _take_back(context: Context, row: Row, *, lost: bool) -> None:
    claim = jobs.Claim(row.id, row.attempts)
    log.warning("job taken back from its worker", job_id=row.id, worker=row.worker)
    with context.database.writing() as connection:
        if lost and row.lost_attempts + 1 >= MOST_LOST_ATTEMPTS:
            detail = (
                f"The worker died or stopped answering in each of {MOST_LOST_ATTEMPTS} attempts. "
                "The job may crash it or exhaust the machine's memory: see the workers' logs."
            )
            fail_job(connection, context, claim, ProblemDocument.of(500, "Worker lost", detail))
        else:
            jobs.release(connection, claim, lost=lost)


def resend(context: Context) -> None:
    """Send again the ids of jobs that are still queued: a broker may have lost them."""
    with context.database.reading() as connection:
        due = jobs.due_for_dispatch(connection, _BATCH)
    for row in due:
        if not context.dispatch(row.id, row.lane):
            return
        # Waiting longer each time keeps a backlog from being copied at every sweep.
        waited = (row.now - row.created_at).total_seconds()
        least = context.settings.resend_seconds
        with context.database.writing() as connection:
            jobs.dispatch_in(connection, row.id, min(max(least, waited / 2), 20 * least))


def purge(context: Context) -> None:
    """Forget old idempotency keys, and whatever is older than the retention setting."""
    with context.database.writing() as connection:
        idempotency.purge(connection, idempotency_service.KEPT_SECONDS)
    if (days := context.settings.retention_days) is None:
        return
    for purge_batch in (jobs.purge, callbacks.purge):
        deleted = _BATCH
        while deleted == _BATCH:
            with context.database.writing() as connection:
                deleted = purge_batch(connection, days * 86_400, _BATCH)
    with context.database.writing() as connection:
        instances.purge_unused(connection)
