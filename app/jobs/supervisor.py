"""Keeping worker processes alive. Each runs one job at a time.

A worker's standard input is its line to the supervisor: an empty line says that a job is queued,
`stop` asks it to leave after its job, and the end of input means that the supervisor is dead.
"""

import os
import secrets
import socket
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import psutil
import structlog

from app.jobs import sweeper
from app.jobs.running import WORKER_TAG
from app.store.context import Context
from app.store.database import UNAVAILABLE
from app.store.jobs import Lane

log = structlog.get_logger(__name__)


@dataclass
class _WorkerSlot:
    """A worker's command, and the process that runs it now."""

    command: Sequence[str]
    process: "subprocess.Popen[bytes] | None" = None
    started: float = float("-inf")
    tag: str = ""
    """Part of the name under which that process claims jobs."""


def lanes_for(workers: int) -> list[tuple[Lane, ...]]:
    """Each worker's lanes. Of several, one takes only short jobs, so long ones cannot block all."""
    lanes: list[tuple[Lane, ...]] = [("short", "long")] * workers
    if workers > 1:
        lanes[0] = ("short",)
    return lanes


class Supervisor:
    """Starts the worker processes of one transport, replaces them, and stops them."""

    def __init__(self, context: Context, transport: Literal["local", "celery"]) -> None:
        self._context = context
        self._workers = [
            _WorkerSlot([f"workers.{transport}", *lanes])
            for lanes in lanes_for(context.settings.workers)
        ]
        self._compiler: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        """Take back the jobs of this machine's dead workers, then start workers and compiling."""
        host = f"{socket.gethostname()}:"

        def died_earlier(worker: str) -> bool:
            return worker.startswith(host) and not psutil.pid_exists(int(worker.split(":")[-1]))

        sweeper.release_jobs_of(self._context, died_earlier, lost=True)
        self.replace_dead()
        if self._workers and self._context.settings.precompile:
            self._compiler = self._spawn(["workers.precompile", "--background"])

    def replace_dead(self) -> None:
        """Replace the workers that have died, and queue their jobs again."""
        if self._compiler:
            self._compiler.poll()
        for worker in self._workers:
            if worker.process and worker.process.poll() is not None:
                if worker.process.returncode:
                    log.warning(
                        "worker died", pid=worker.process.pid, code=worker.process.returncode
                    )
                self._release_jobs_of(worker, lost=True)
                worker.process = None
            if worker.process is None and time.monotonic() > worker.started + 1:
                worker.tag, worker.started = secrets.token_hex(6), time.monotonic()
                worker.process = self._spawn(worker.command, worker.tag)

    def wake(self, job_id: str, lane: Lane) -> bool:
        """Tell every worker that a job is queued. This is the dispatch of local workers."""
        self._tell(b"\n")
        return True

    def stop(self) -> None:
        """Let running jobs finish for a while, then hand them back to the queue."""
        self._tell(b"stop\n")
        deadline = time.monotonic() + self._context.settings.shutdown_seconds
        if self._compiler:
            self._compiler.kill()
            self._compiler.communicate()
        for worker in self._workers:
            if (process := worker.process) is None:
                continue
            with suppress(subprocess.TimeoutExpired):
                process.wait(max(0.0, deadline - time.monotonic()))
            process.kill()
            process.wait()
            self._release_jobs_of(worker, lost=False)

    def _tell(self, line: bytes) -> None:
        for process in (worker.process for worker in self._workers):
            if process and process.stdin:
                with suppress(OSError, ValueError):  # It has just died.
                    process.stdin.write(line)

    def _spawn(self, command: Sequence[str], tag: str = "") -> "subprocess.Popen[bytes]":
        # -P keeps the current folder, which may have an `app` of its own, off the import path.
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", *command],
            stdin=subprocess.PIPE,
            bufsize=0,
            env={"OPENBLAS_NUM_THREADS": "1"}
            | self._context.settings.environment()
            | {WORKER_TAG: tag},
        )
        if process.stdin and sys.platform != "win32":
            os.set_blocking(process.stdin.fileno(), False)  # A frozen worker must not block us.
        return process

    def _release_jobs_of(self, worker: _WorkerSlot, *, lost: bool) -> None:
        if worker.process and worker.process.stdin:
            worker.process.stdin.close()
        with suppress(*UNAVAILABLE):  # Then the lease runs out instead.
            sweeper.release_jobs_of(
                self._context, lambda name: f":{worker.tag}:" in name, lost=lost
            )
