"""What every worker process does besides taking jobs: warm up, and obey its supervisor."""

import os
import signal
import threading
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager

import structlog

from app.core.logs import configure_logs
from app.core.settings import Settings
from app.jobs.helping import help_a_job
from app.jobs.running import run_job
from app.solvers.registry import KINDS, solve
from app.store.context import Context
from app.store.database import UNAVAILABLE, reason
from app.store.jobs import Lane

log = structlog.get_logger("workers")


def listen(on_line: Callable[[bytes], None]) -> None:
    """Pass on the supervisor's lines from a thread, and exit at once if the supervisor dies."""
    # Ctrl-C reaches the whole process group; the supervisor decides what follows.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # On Windows, loading a library can hang while a thread waits on standard input itself.
    lines = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def follow() -> None:
        for line in lines:
            on_line(line.strip())
        os._exit(1)

    threading.Thread(target=follow, daemon=True).start()


class Worker:
    """This process as a worker. Making one opens the database and loads the first kernels."""

    def __init__(self) -> None:
        self.context = Context.open(Settings())
        self.woken = threading.Event()
        self._busy = threading.Lock()
        self._leaving = False
        self.calls = 0
        configure_logs(self.context.settings)
        listen(self._on_line)
        # A service manager may signal every process at once.
        signal.signal(signal.SIGTERM, lambda *_: self._on_line(b"stop"))
        solve(**next(iter(KINDS.values())).example_job())
        log.info("worker ready", pid=os.getpid())

    def run(self, job_id: str) -> None:
        """Run a job if it is queued."""
        with self._at_work():
            run_job(self.context, job_id)

    def help(self, lanes: Collection[Lane]) -> bool:
        """Take parts of others' jobs until one waits in these lanes. False if there are none."""
        with self._at_work():
            return help_a_job(self.context, lanes, lambda: self._leaving)
        return False

    @contextmanager
    def _at_work(self) -> Iterator[None]:
        """Be busy, or exit if told to stop. An unavailable database ends the work."""
        with self._busy:
            self.calls += 1
            if self._leaving:
                os._exit(0)
            try:
                yield
            except UNAVAILABLE as error:
                log.warning("work left for later", reason=reason(error))
                time.sleep(1)

    @property
    def idle(self) -> bool:
        """Whether no job is running."""
        return not self._busy.locked()

    def _on_line(self, line: bytes) -> None:
        if line == b"stop":
            self._leaving = True
            threading.Thread(target=self.leave, daemon=True).start()
        self.woken.set()

    def leave(self) -> None:
        """Exit between jobs."""
        with self._busy:
            os._exit(0)
