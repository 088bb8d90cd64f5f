"""Taking parts of a job that another worker runs."""

import json
import os
import threading
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial

import psutil
import structlog

from app.core.progress import Progress
from app.jobs.running import SEARCH_SHARE_OF_TIME, WATCH_SECONDS, worker_name
from app.jobs.sharing import NothingToTake, Sharing
from app.solvers.registry import parse_problem
from app.store import jobs, parts
from app.store.clock import read_clock
from app.store.context import Context
from app.store.database import UNAVAILABLE
from app.store.jobs import Lane

SHORT_JOBS_WAIT_SECONDS = 2

log = structlog.get_logger(__name__)


def help_a_job(context: Context, lanes: Collection[Lane], leaving: Callable[[], bool]) -> bool:
    """Take parts of the oldest job that has any, until `leaving`, or a job waits in these lanes.

    Returns whether there was such a job.
    """
    with context.database.reading() as connection:
        job_id = parts.job_in_need(connection)
        if job_id is None or jobs.first_queued(connection, lanes):
            return False
        job, given = jobs.find(connection, job_id), jobs.find_input(connection, job_id)
        now = read_clock(connection)
    if job is None or given is None or job.started_at is None:
        return False
    settings, sharing = context.settings, Sharing(context, job.id, worker_name())
    seconds_left = SEARCH_SHARE_OF_TIME * settings.job_time_limit_seconds
    stop_at = time.monotonic() + seconds_left - (now - job.started_at).total_seconds()

    def no_job_waits() -> bool:
        with context.database.reading() as connection:
            return jobs.first_queued(connection, lanes) is None and not leaving()

    progress = Progress(
        out_of_time=lambda: time.monotonic() > stop_at,
        threads=settings.threads_in_a_worker,
        share=partial(sharing.help, go_on=no_job_waits),
    )
    ended = threading.Event()
    threading.Thread(target=_supervise, args=(sharing, lanes, ended), daemon=True).start()
    try:
        definition = json.loads(given.resolved or given.definition)
        problem = parse_problem(given.kind, definition, given.method, json.loads(given.options))
        problem.solve(progress)
    except NothingToTake:
        pass
    except Exception as error:  # The job's own worker will meet it too, and report it.
        log.warning("a part is left to the job's own worker", job_id=job.id, error=repr(error))
        time.sleep(WATCH_SECONDS)
    finally:
        ended.set()
    return True


def _supervise(sharing: Sharing, lanes: Collection[Lane], ended: threading.Event) -> None:
    """End the process if the job has ended, memory runs out, or a short job is kept waiting."""
    context, process = sharing.context, psutil.Process()
    while not ended.wait(WATCH_SECONDS):
        too_large = process.memory_info().rss > context.settings.job_memory_limit_mb * 1e6
        with suppress(*UNAVAILABLE):
            with context.database.reading() as connection:
                cut_off = jobs.status_of(connection, sharing.job_id) in ("cancelled", "failed")
                waits = jobs.short_lane_waits(connection, SHORT_JOBS_WAIT_SECONDS, sharing.job_id)
            if ended.is_set() or not (too_large or cut_off or (waits and "long" not in lanes)):
                continue
            if claim := sharing.held:
                with context.database.writing() as connection:
                    parts.leave_to_the_job(connection, claim)
            log.info("worker leaves a part", job_id=sharing.job_id)
            os._exit(0)
