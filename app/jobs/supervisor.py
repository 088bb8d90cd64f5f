"""Keeping worker processes alive. Each runs one job at a time.

A worker's standard input is its line to the supervisor: an empty line says that a job is queued,
`stop` asks it to leave after its job, and the end of input means that the supervisor is dead.
"""

import os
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
from app.jobs.running import worker_name
from app.store.context import Context
from app.store.database import UNAVAILABLE
from app.store.jobs import Lane

log = structlog.get_logger(__name__)


@dataclass
class _Slot:
    command: Sequence[str]
    process: "subprocess.Popen[bytes] | None" = None
    started: float = float("-inf")


def lanes_for(workers: int) -> list[tuple[Lane, ...]]:
    """Of two or more workers the first takes only short jobs, so long ones cannot starve them."""
    return [("short",) if n == 0 and workers > 1 else ("short", "long") for n in range(workers)]


class Supervisor:
    def __init__(self, context: Context, transport: Literal["local", "celery"]) -> None:
        self._context = context
        self._slots = [
            _Slot([f"workers.{transport}", *lanes]) for lanes in lanes_for(context.settings.workers)
        ]
        self._compiler: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        host = f"{socket.gethostname()}:"

        def died_earlier(worker: str) -> bool:
            return worker.startswith(host) and not psutil.pid_exists(int(worker.removeprefix(host)))

        sweeper.release_jobs_of(self._context, died_earlier, lost=True)
        self.tend()
        if self._slots and self._context.settings.precompile:
            self._compiler = self._spawn(["workers.precompile", "--background"])

    def tend(self) -> None:
        """Replace the workers that have died, and queue their jobs again."""
        if self._compiler:
            self._compiler.poll()
        for slot in self._slots:
            if slot.process and slot.process.poll() is not None:
                if slot.process.returncode:
                    log.warning("worker died", pid=slot.process.pid, code=slot.process.returncode)
                self._bury(slot.process, lost=True)
                slot.process = None
            if slot.process is None and time.monotonic() > slot.started + 1:
                slot.process, slot.started = self._spawn(slot.command), time.monotonic()

    def wake(self, job_id: str, lane: Lane) -> bool:
        self._tell(b"\n")
        return True

    def stop(self) -> None:
        """Let running jobs finish for a while, then hand them back to the queue."""
        self._tell(b"stop\n")
        deadline = time.monotonic() + self._context.settings.shutdown_seconds
        if self._compiler:
            self._compiler.kill()
            self._compiler.communicate()
        for process in (slot.process for slot in self._slots if slot.process):
            with suppress(subprocess.TimeoutExpired):
                process.wait(max(0.0, deadline - time.monotonic()))
            process.kill()
            process.wait()
            self._bury(process, lost=False)

    def _tell(self, line: bytes) -> None:
        for process in (slot.process for slot in self._slots):
            if process and process.stdin:
                with suppress(OSError, ValueError):  # It has just died.
                    process.stdin.write(line)

    def _spawn(self, command: Sequence[str]) -> "subprocess.Popen[bytes]":
        # -P keeps the current folder, which may have an `app` of its own, off the import path.
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", *command],
            stdin=subprocess.PIPE,
            bufsize=0,
            env={"OPENBLAS_NUM_THREADS": "1"} | self._context.settings.environment(),
        )
        if process.stdin and sys.platform != "win32":
            os.set_blocking(process.stdin.fileno(), False)  # A frozen worker must not block us.
        return process

    def _bury(self, process: "subprocess.Popen[bytes]", *, lost: bool) -> None:
        if process.stdin:
            process.stdin.close()
        with suppress(*UNAVAILABLE):  # Then the lease runs out instead.
            sweeper.release_jobs_of(self._context, worker_name(process.pid).__eq__, lost=lost)
