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
from typing import NoReturn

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
from app.jobs.retrying import retry_while_unavailable
from app.jobs.sharing import Sharing
from app.models import service as models
from app.solvers.advice.method import is_contest
from app.solvers.errors import InvalidInput
from app.solvers.model import Model
from app.solvers.registry import find_kind, parse_problem
from app.solvers.schema import RecordsDefinition, Result
from app.store import jobs
from app.store.context import Context
from app.store.database import UNAVAILABLE

WORKER_TAG = "WEARPLAN_WORKER_TAG"
"""The variable by which a supervisor knows its worker. The id of the process that it started will
not do: on Windows that is a launcher, and the worker is its child."""
WATCH_SECONDS = 0.2
PROGRESS_SECONDS = 0.5
# A search is asked to stop here, so that it can still write up the best that it has found.
SEARCH_SHARE_OF_TIME = 0.8


log = structlog.get_logger(__name__)


def worker_name() -> str:
    """The name under which this process claims jobs: its machine, its tag and its process id."""
    return f"{socket.gethostname()}:{os.environ.get(WORKER_TAG, '')}:{os.getpid()}"


def run_job(context: Context, job_id: str) -> None:
    """Run the job if it is queued. A repeated or stale message does nothing."""
    with context.database.writing() as connection:
        claim = jobs.claim(connection, job_id, worker_name(), context.settings.lease_seconds)
    if claim is None:
        return
    log.info("job started", job_id=job_id, attempt=claim.attempt)
    attempt = _Attempt(context, claim)
    threading.Thread(target=attempt.supervise, daemon=True).start()
    try:
        attempt.run()
    finally:
        attempt.ended.set()


def fail_job(
    connection: Connection,
    context: Context,
    claim: jobs.Claim,
    problem: ProblemDocument,
    *,
    only_if_expired: bool = False,
) -> None:
    """End a job as failed and announce it, if the claim still stands."""
    error = problem.model_dump_json()
    if row := jobs.fail(connection, claim, error, only_if_expired=only_if_expired):
        announce_job(connection, context.settings, row)
        log.warning("job failed", job_id=claim.job_id, reason=problem.title)


class _Attempt:
    """One attempt at a job: `run` solves it while `supervise` runs in a second thread."""

    def __init__(self, context: Context, claim: jobs.Claim) -> None:
        self.context = context
        self.settings = context.settings
        self.claim = claim
        self.began = time.monotonic()
        self.share_done = 0.0
        self.fitted: tuple[Model, RecordsDefinition | None] | None = None
        """The model to store with the result, and the definition that named its records."""
        self.ended = threading.Event()
        # Held while the outcome is written, which `supervise` must not take for a lost claim.
        self.writing_outcome = threading.Lock()

    def run(self) -> None:
        """Solve the job, and store its result or why there is none."""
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
            self._write_outcome(lambda connection: self._succeed(connection, result.summary, text))

    def _solve(self) -> Result:
        row = retry_while_unavailable(self._read_input)
        kind = find_kind(row.kind)
        definition = json.loads(row.resolved or row.definition)
        warnings = json.loads(row.warnings or "[]")
        with using_zone(self.settings.zone):
            # An earlier attempt may have frozen the records' numbers already.
            form = references.on_records(
                kind, json.loads(row.definition) if row.resolved else definition
            )
        if form and not row.resolved:
            selects = is_contest(row.method, json.loads(row.options))
            resolved = retry_while_unavailable(
                lambda: self._freeze(references.resolve(self.context, form, selects=selects))
            )
            definition, warnings = resolved.definition, resolved.warnings
        problem = parse_problem(row.kind, definition, row.method, json.loads(row.options))
        stop_at = self.began + SEARCH_SHARE_OF_TIME * self.settings.job_time_limit_seconds
        share = Sharing(self.context, self.claim.job_id, worker_name()).lead
        threads = self.settings.threads_in_a_worker
        result = problem.solve(
            Progress(self._report, lambda: time.monotonic() > stop_at, threads, share)
        )
        result = result.model_copy(update={"warnings": [*warnings, *result.warnings]})
        if problem.method.model:
            self.fitted = problem.method.model(result), form
        return result

    def _read_input(self) -> jobs.JobInput:
        with self.context.database.reading() as connection:
            row = jobs.find_input(connection, self.claim.job_id)
        if row is None:
            self._exit_process()
        return row

    def _freeze(self, resolved: references.Resolved) -> references.Resolved:
        texts = compact_json(resolved.definition), compact_json(resolved.warnings)
        with self.context.database.writing() as connection:
            jobs.freeze_input(connection, self.claim, *texts)
        return resolved

    def _report(self, share: float) -> None:
        self.share_done = max(self.share_done, min(float(share), 1.0))

    def _succeed(self, connection: Connection, summary: str, text: str) -> None:
        row = jobs.succeed(
            connection, self.claim, result=text, summary=summary, solver_version=__version__
        )
        if row:
            if self.fitted:
                models.save(connection, row.id, *self.fitted)
            announce_job(connection, self.settings, row, text)
            log.info("job succeeded", job_id=row.id, seconds=time.monotonic() - self.began)

    def _fail(self, problem: ProblemDocument) -> None:
        self._write_outcome(
            lambda connection: fail_job(connection, self.context, self.claim, problem)
        )

    def _write_outcome(self, write: Callable[[Connection], None]) -> None:
        def commit() -> None:
            with self.context.database.writing() as connection:
                write(connection)

        with self.writing_outcome:
            retry_while_unavailable(commit)
            self.ended.set()

    def supervise(self) -> None:
        """Renew the lease, publish progress, and end the process if the job must stop."""
        process = psutil.Process()
        renewed, published = self.began, 0.0
        while not self.ended.wait(WATCH_SECONDS):
            with self.writing_outcome:
                if self.ended.is_set():
                    return
                if problem := self._limit_passed(process):
                    with suppress(*UNAVAILABLE), self.context.database.writing() as connection:
                        fail_job(connection, self.context, self.claim, problem)
                    self._exit_process()
                since, share = time.monotonic() - renewed, self.share_done
                has_news = share > published and since > PROGRESS_SECONDS
                renew = has_news or since > self.settings.lease_seconds / 5
                with suppress(*UNAVAILABLE):  # Work on: the claim decides once it is back.
                    held = self._renew(share) if renew else self._still_held()
                    if not held:
                        self._exit_process()
                    if renew:
                        renewed, published = time.monotonic(), share

    def _still_held(self) -> bool:
        with self.context.database.reading() as connection:
            return jobs.holds(connection, self.claim)

    def _renew(self, share: float) -> bool:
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

    def _exit_process(self) -> NoReturn:
        log.info("worker leaves a job that is no longer its own", job_id=self.claim.job_id)
        os._exit(0)
