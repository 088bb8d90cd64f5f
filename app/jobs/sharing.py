"""Sharing the independent tasks of one job among workers.

The job's own worker runs the solver, and offers the tasks as parts once they prove to be slow. A
worker with nothing else to do *helps*: it runs the same solver on the same input, as far as those
tasks, and takes parts. Only the job's own worker goes on to the result.
"""

import json
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import replace
from itertools import chain
from typing import Any, TypeVar

from sqlalchemy import Connection

from app.core.progress import Progress, Task
from app.jobs.retrying import retry_while_unavailable
from app.store import parts
from app.store.context import Context
from app.store.database import UNAVAILABLE
from app.store.parts import PartClaim

MOST_PARTS = 48
WORTH_SHARING_SECONDS = 0.5

_POLL_SECONDS = 0.05

Value = TypeVar("Value")


class NothingToTake(Exception):
    """Ends a helper's run of the solver."""


class Sharing:
    """One worker's side of one job. `lead` or `help` is the `share` of the solver's `Progress`."""

    def __init__(self, context: Context, job_id: str, worker: str) -> None:
        self.context, self.job_id, self.worker = context, job_id, worker
        self.step = -1
        self.held: PartClaim | None = None

    def lead(self, count: int, task: Task[Any], progress: Progress) -> list[Any]:
        """Have every task done, by this worker and any that help."""
        self.step += 1
        offered = self._counts()[0]  # By an earlier attempt, which may have had other threads.
        groups = _groups(count, offered or min(math.ceil(count / progress.threads), MOST_PARTS))
        if not offered:
            done = _begin_alone(groups, task, progress)
            if len(done) == len(groups):
                return list(chain.from_iterable(done))
            texts = {number: json.dumps(results) for number, results in enumerate(done)}
            self._write(lambda c: parts.offer(c, self.job_id, self.step, len(groups), texts))
        while (finished := self._counts()[1]) < len(groups):
            if not self._do_a_part(groups, task, _one_of(progress, finished, groups), helps=False):
                progress(finished / len(groups))
                time.sleep(_POLL_SECONDS)
        return self._results()

    def help(
        self, count: int, task: Task[Any], progress: Progress, go_on: Callable[[], bool]
    ) -> list[Any]:
        """Take parts while there are any, and `go_on`. A step that is past gives its results."""
        self.step += 1
        offered, finished = self._counts()
        if not offered:  # It was too quick to share, and so is quick to repeat.
            return replace(progress, share=None).each(count, task)
        if finished == offered and self._later_step_is_offered():
            return self._results()
        while go_on() and self._do_a_part(_groups(count, offered), task, progress, helps=True):
            pass
        raise NothingToTake

    def _do_a_part(
        self, groups: list[range], task: Task[Any], progress: Progress, *, helps: bool
    ) -> bool:
        lease = self.context.settings.lease_seconds
        claim = self._write(
            lambda c: parts.take(c, self.job_id, self.step, self.worker, lease, helps=helps)
        )
        if claim is None:
            return False
        with self._holding(claim):
            text = json.dumps(_run(groups[claim.number], task, progress))
            self._write(lambda connection: parts.finish(connection, claim, text))
        return True

    @contextmanager
    def _holding(self, claim: PartClaim) -> Iterator[None]:
        """Renew the part's lease meanwhile. After an error, the job's own worker must meet it."""
        ended, lease = threading.Event(), self.context.settings.lease_seconds

        def renew() -> None:
            while not ended.wait(lease / 5):
                with suppress(*UNAVAILABLE), self.context.database.writing() as connection:
                    parts.renew(connection, claim, lease)

        threading.Thread(target=renew, daemon=True).start()
        self.held = claim
        try:
            yield
        except Exception:
            self._write(lambda connection: parts.leave_to_the_job(connection, claim))
            raise
        finally:
            self.held = None
            ended.set()

    def _counts(self) -> tuple[int, int]:
        return self._read(lambda connection: parts.counts(connection, self.job_id, self.step))

    def _later_step_is_offered(self) -> bool:
        return self._read(lambda connection: parts.last_step(connection, self.job_id)) > self.step

    def _results(self) -> list[Any]:
        texts = self._read(lambda connection: parts.results(connection, self.job_id, self.step))
        return list(chain.from_iterable(map(json.loads, texts)))

    def _read(self, query: Callable[[Connection], Value]) -> Value:
        return _patiently(self.context.database.reading, query)

    def _write(self, change: Callable[[Connection], Value]) -> Value:
        return _patiently(self.context.database.writing, change)


def _patiently(
    connect: Callable[[], AbstractContextManager[Connection]], use: Callable[[Connection], Value]
) -> Value:
    def attempt() -> Value:
        with connect() as connection:
            return use(connection)

    return retry_while_unavailable(attempt)


def _begin_alone(groups: list[range], task: Task[Any], progress: Progress) -> list[list[Any]]:
    """The results of the first parts: of all, unless they prove slow while two or more are left."""
    began, done = time.monotonic(), list[list[Any]]()
    for number, group in enumerate(groups):
        if time.monotonic() - began > WORTH_SHARING_SECONDS and number < len(groups) - 1:
            break
        done.append(_run(group, task, _one_of(progress, number, groups)))
    return done


def _groups(count: int, shares: int) -> list[range]:
    """The tasks of each of so many parts, which are as even as they can be."""
    return [range(count * each // shares, count * (each + 1) // shares) for each in range(shares)]


def _one_of(progress: Progress, done: int, groups: list[range]) -> Progress:
    return progress.part(done / len(groups), (done + 1) / len(groups))


def _run(group: range, task: Task[Any], progress: Progress) -> list[Any]:
    alone = replace(progress, share=None)
    return alone.each(len(group), lambda place, own: task(group[place], own))
