"""Telling subscribers, and a job's own callback, that it has ended."""

from sqlalchemy import Connection

from app.core.documents import compact_json, json_with
from app.core.settings import Settings
from app.jobs.schemas import JobSummary
from app.store import callbacks, durations
from app.store.jobs import JobRow
from app.webhooks.service import announce

LARGEST_INLINE_RESULT = 1_000_000


def announce_job(
    connection: Connection, settings: Settings, job: JobRow, result: str | None = None
) -> None:
    """Count a job's end, and queue its `job.finished` messages. A large result is only linked."""
    durations.count(connection, job)
    about = JobSummary.of(job)
    if result and len(result.encode()) > LARGEST_INLINE_RESULT:
        address = f"{settings.public_url.rstrip('/')}/v1/jobs/{job.id}/result"
        data = json_with(about, result=None, result_url=compact_json(address))
    else:
        data = json_with(about, result=result)
    announce(connection, "job.finished", [(job.id, data)], job.callback_url)
    callbacks.hasten(connection, [job.id])  # Somebody is waiting for it.
