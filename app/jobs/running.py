"""Running one job. Local and Celery workers both call `run_job`.

A compiled kernel cannot be interrupted, so a job is stopped by ending its process: when it is
cancelled, loses its claim, or passes its time or memory limit. The supervisor starts another.
"""

import json
import os
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn, TypeVar

import psutil
import structlog
from sqlalchemy import Connection

from app import __version__
from app.core.documents import compact_json
from app.core.errors import ProblemDocument, Refusal, describe
from app.core.progress import Progress
from app.core.time import using_zone
from app.jobs import references
from app.jobs.announcing import announce_job
from app.solvers.errors import InvalidInput
from app.solvers.registry import find_kind, parse_problem
from app.solvers.schema import Result
from app.store import jobs
from app.store.context import Context
from app.store.database import UNAVAILABLE, reason
from app.store.rows import Row

BEAT_SECONDS = 0.2
PROGRESS_SECONDS = 0.5
# A search is asked to stop here, so that it can still write up the best that it has found.
SEARCH_SHARE_OF_TIME = 0.8

Value = TypeVar("Value")

log = structlog.get_logger(__name__)


def worker_name(pid: int) -> str:
    return f"{socket.gethostname()}:{pid}"


def run_job(context: Context, job_id: str) -> None:
    """Run the job if it is queued. A repeated or stale message does nothing."""
    with context.database.writing() as connection:
        claim = jobs.claim(
            connection, job_id, worker_name(os.getpid()), context.settings.lease_seconds
        )
    if claim is None:
        return
    log.info("job started", job_id=job_id, attempt=claim.attempt)
    attempt = _Attempt(context, claim)
    threading.Thread(target=attempt.keep_watch, daemon=True).start()
    try:
        attempt.run()
    finally:
        attempt.over.set()


def fail_job(
    connection: Connection, context: Context, claim: jobs.Claim, problem: ProblemDocument
) -> None:
    if row := jobs.finish(connection, claim, "failed", error=problem.model_dump_json()):
        announce_job(connection, context.settings, row)
        log.warning("job failed", job_id=claim.job_id, reason=problem.title)


class _Attempt:
    def __init__(self, context: Context, claim: jobs.Claim) -> None:
        self.context = context
        self.settings = context.settings
        self.claim = claim
        self.began = time.monotonic()
        self.share_done = 0.0
        self.over = threading.Event()
        # Held while the outcome is written, which the watch must not take for a lost claim.
        self.concluding = threading.Lock()

    def run(self) -> None:
        try:
            result = self._solve()
            text = result.model_dump_json()
        except (InvalidInput, Refusal) as error:
            self._fail(describe(error))
        except MemoryError:
            self._fail(self._out_of_memory())
        except Exception as error:
            log.exception("solver crashed", job_id=self.claim.job_id)
            detail = (
                f"The solver met an error of its own ({type(error).__name__}) and gives no "
                "answer. The worker's log has the cause under this job's id: please report it."
            )
            self._fail(ProblemDocument.of(500, "Solver error", detail))
        else:
            self._conclude(lambda connection: self._succeed(connection, result.summary, text))

    def _solve(self) -> Result:
        row = _patiently(self._read_input)
        kind = find_kind(row.kind)
        definition = json.loads(row.resolved or row.definition)
        warnings = json.loads(row.warnings or "[]")
        with using_zone(self.settings.zone):
            form = references.on_records(kind, definition)
        if form:
            resolved = _patiently(lambda: self._freeze(references.resolve(self.context, form)))
            definition, warnings = resolved.definition, resolved.warnings
        problem = parse_problem(row.kind, definition, row.method, json.loads(row.options))
        stop_at = self.began + SEARCH_SHARE_OF_TIME * self.settings.job_time_limit_seconds
        result = problem.solve(
            Progress(self._report, lambda: time.monotonic() > stop_at, self.settings.solver_threads)
        )
        return result.model_copy(update={"warnings": [*warnings, *result.warnings]})

    def _read_input(self) -> Row:
        with self.context.database.reading() as connection:
            row = jobs.find_input(connection, self.claim.job_id)
        return row or self._abandon()

    def _freeze(self, resolved: references.Resolved) -> references.Resolved:
        texts = compact_json(resolved.definition), compact_json(resolved.warnings)
        with self.context.database.writing() as connection:
            jobs.freeze_input(connection, self.claim, *texts)
        return resolved

    def _report(self, share: float) -> None:
        self.share_done = max(self.share_done, min(float(share), 1.0))

    def _succeed(self, connection: Connection, summary: str, text: str) -> None:
        values = {"result": text, "summary": summary, "solver_version": __version__}
        if row := jobs.finish(connection, self.claim, "succeeded", progress=1.0, **values):
            announce_job(connection, self.settings, row, text)
            log.info("job succeeded", job_id=row.id, seconds=time.monotonic() - self.began)

    def _fail(self, problem: ProblemDocument) -> None:
        self._conclude(lambda connection: fail_job(connection, self.context, self.claim, problem))

    def _conclude(self, write: Callable[[Connection], None]) -> None:
        def commit() -> None:
            with self.context.database.writing() as connection:
                write(connection)

        with self.concluding:
            _patiently(commit)
            self.over.set()

    def keep_watch(self) -> None:
        """Renew the lease, publish progress, and end the process if the job must stop."""
        process = psutil.Process()
        renewed, published = self.began, 0.0
        while not self.over.wait(BEAT_SECONDS):
            with self.concluding:
                if self.over.is_set():
                    return
                if problem := self._limit_passed(process):
                    with suppress(*UNAVAILABLE), self.context.database.writing() as connection:
                        fail_job(connection, self.context, self.claim, problem)
                    self._abandon()
                since, share = time.monotonic() - renewed, self.share_done
                renew = since > self.settings.lease_seconds / 5 or (
                    share > published and since > PROGRESS_SECONDS
                )
                with suppress(*UNAVAILABLE):  # Work on: the claim decides once it is back.
                    if not self._still_held(share if renew else None):
                        self._abandon()
                    if renew:
                        renewed, published = time.monotonic(), share

    def _still_held(self, share: float | None) -> bool:
        if share is None:
            with self.context.database.reading() as connection:
                return jobs.holds(connection, self.claim)
        with self.context.database.writing() as connection:
            return jobs.renew(connection, self.claim, self.settings.lease_seconds, share)

    def _limit_passed(self, process: psutil.Process) -> ProblemDocument | None:
        if process.memory_info().rss > self.settings.job_memory_limit_mb * 1e6:
            return self._out_of_memory()
        if time.monotonic() - self.began > self.settings.job_time_limit_seconds:
            detail = (
                f"The job ran past its limit of {self.settings.job_time_limit_seconds:g} s. Make "
                "the problem smaller, or raise WEARPLAN_JOB_TIME_LIMIT_SECONDS."
            )
            return ProblemDocument.of(422, "Time limit", detail)
        return None

    def _out_of_memory(self) -> ProblemDocument:
        detail = (
            f"The job needed more memory than it may have ({self.settings.job_memory_limit_mb:,} "
            "MB). Make the problem smaller, or raise WEARPLAN_JOB_MEMORY_LIMIT_MB."
        )
        return ProblemDocument.of(422, "Memory limit", detail)

    def _abandon(self) -> NoReturn:
        log.info("worker leaves a job that is no longer its own", job_id=self.claim.job_id)
        os._exit(0)


def _patiently(step: Callable[[], Value]) -> Value:
    """Outlast a database restart: the work already done is worth waiting for."""
    while True:
        try:
            return step()
        except UNAVAILABLE as error:
            log.warning("database unavailable", reason=reason(error))
            time.sleep(1)
