"""Long polls. However many callers wait, one query watches for them all."""

import asyncio
import time
from collections.abc import Collection
from contextlib import suppress

from app.jobs import service as job_service
from app.jobs.schemas import Job
from app.store import jobs
from app.store.context import Context
from app.store.database import UNAVAILABLE


class JobWatcher:
    """Lets requests wait for the end of a job."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._waiters: dict[asyncio.Event, str] = {}
        self._task: asyncio.Task[None] | None = None
        self._last_arrival = 0.0
        self._closing = False

    async def wait(self, job_id: str, seconds: float) -> Job:
        """The job, once it has ended or the time has passed. Holds no thread or connection."""
        job = await asyncio.to_thread(job_service.get, self._context, job_id)
        if job.about.ended or seconds == 0:
            return job
        ended = asyncio.Event()
        self._waiters[ended] = job_id
        self._last_arrival = time.monotonic()
        if self._task is None or self._task.done():
            self._task = asyncio.create_task(self._watch())
        try:
            with suppress(TimeoutError):
                await asyncio.wait_for(ended.wait(), seconds)
        finally:
            del self._waiters[ended]
        return await asyncio.to_thread(job_service.get, self._context, job_id)

    def close(self) -> None:
        """Answer every caller with the job as it stands, so that the server can stop."""
        self._closing = True

    async def _watch(self) -> None:
        while self._waiters:
            # Most jobs end within moments, so look often at first.
            await asyncio.sleep(min(0.05, 0.001 + (time.monotonic() - self._last_arrival) / 10))
            waiters = dict(self._waiters)
            unfinished = await asyncio.to_thread(self._unfinished, set(waiters.values()))
            for ended, job_id in waiters.items():
                if self._closing or job_id not in unfinished:
                    ended.set()

    def _unfinished(self, job_ids: Collection[str]) -> set[str]:
        # With the database down nobody is kept waiting: each caller's own read then says so.
        with suppress(*UNAVAILABLE), self._context.database.reading() as connection:
            return jobs.still_open(connection, job_ids)
        return set()
