"""The parts of a running job, which any worker may take under a lease.

A job's solver may split several times. Each such *step* has its own parts, numbered from 0.
"""

from collections.abc import Mapping
from typing import NamedTuple

from sqlalchemy import (
    Column,
    ColumnElement,
    Connection,
    ForeignKey,
    Integer,
    Table,
    Text,
    delete,
    func,
    select,
    update,
)

from app.store import bulk
from app.store.clock import UtcTime, now
from app.store.rows import typed
from app.store.tables import jobs, metadata

HELPERS_ATTEMPTS = 2
"""A part that has been begun this often is left to the job's own worker."""

parts = Table(
    "job_parts",
    metadata,
    Column("job_id", ForeignKey(jobs.c.id, ondelete="CASCADE"), primary_key=True),
    Column("step", Integer, primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("attempts", Integer, nullable=False),
    Column("worker", Text),
    Column("lease_until", UtcTime),
    Column("result", Text),
)


class PartClaim(NamedTuple):
    """A worker's right to a part, for one attempt."""

    job_id: str
    step: int
    number: int
    attempts: int


_FREE = parts.c.result.is_(None) & (parts.c.lease_until.is_(None) | (parts.c.lease_until < now()))
_FOR_HELPERS = _FREE & (parts.c.attempts < HELPERS_ATTEMPTS)
_CLAIM = [parts.c[name] for name in PartClaim._fields]


def _of(job_id: str, step: int) -> ColumnElement[bool]:
    return (parts.c.job_id == job_id) & (parts.c.step == step)


def _held(claim: PartClaim) -> ColumnElement[bool]:
    same = (parts.c.number == claim.number) & (parts.c.attempts == claim.attempts)
    return _of(claim.job_id, claim.step) & same


def offer(
    connection: Connection, job_id: str, step: int, count: int, done: Mapping[int, str]
) -> None:
    """Store a step's parts, with the results of those that are done. Any stored before stay."""
    rows = [(job_id, step, number, 0, done.get(number)) for number in range(count)]
    key = ("job_id", "step", "number")
    bulk.put(connection, parts, (*key, "attempts", "result"), rows, key, overwrite=False)


def take(
    connection: Connection,
    job_id: str,
    step: int,
    worker: str,
    lease_seconds: float,
    *,
    helps: bool,
) -> PartClaim | None:
    """Claim the first part of a step that nobody has, if there is one."""
    free = _of(job_id, step) & (_FOR_HELPERS if helps else _FREE)
    first = select(parts.c.number).where(free).order_by(parts.c.number).limit(1)
    number = connection.scalar(first.with_for_update(skip_locked=True))
    if number is None:
        return None
    values = {"attempts": parts.c.attempts + 1, "worker": worker, "lease_until": now(lease_seconds)}
    statement = update(parts).where(free, parts.c.number == number).values(values)
    return next(iter(typed(PartClaim, connection.execute(statement.returning(*_CLAIM)))), None)


def renew(connection: Connection, claim: PartClaim, lease_seconds: float) -> None:
    """Extend a claim's lease, if it still stands."""
    connection.execute(update(parts).where(_held(claim)).values(lease_until=now(lease_seconds)))


def finish(connection: Connection, claim: PartClaim, result: str) -> None:
    """Store a part's result, if the claim still stands."""
    connection.execute(update(parts).where(_held(claim)).values(result=result, worker=None))


def leave_to_the_job(connection: Connection, claim: PartClaim) -> None:
    """Give up a part, so that only the job's own worker takes it."""
    values = {"attempts": claim.attempts + HELPERS_ATTEMPTS, "worker": None, "lease_until": None}
    connection.execute(update(parts).where(_held(claim)).values(values))


def holders(connection: Connection) -> list[str]:
    """The workers that hold a part."""
    return list(connection.scalars(select(parts.c.worker).where(parts.c.worker.is_not(None))))


def release(connection: Connection, worker: str) -> None:
    """Free the part of a worker that is gone."""
    own = update(parts).where(parts.c.worker == worker)
    connection.execute(own.values(worker=None, lease_until=None))


def counts(connection: Connection, job_id: str, step: int) -> tuple[int, int]:
    """How many parts a step has, and how many of them are done."""
    query = select(func.count(), func.count(parts.c.result)).where(_of(job_id, step))
    count, done = connection.execute(query).one()
    return count, done


def last_step(connection: Connection, job_id: str) -> int:
    """The last step of which a job has offered parts, or -1."""
    last = connection.scalar(select(func.max(parts.c.step)).where(parts.c.job_id == job_id))
    return -1 if last is None else int(last)


def results(connection: Connection, job_id: str, step: int) -> list[str]:
    """The results of a step that is done, in order."""
    query = select(parts.c.result).where(_of(job_id, step)).order_by(parts.c.number)
    return list(connection.scalars(query))


def job_in_need(connection: Connection) -> str | None:
    """The oldest running job that has a part for a helper."""
    query = select(jobs.c.id).select_from(parts.join(jobs))
    query = query.where(_FOR_HELPERS, jobs.c.status == "running").order_by(jobs.c.serial)
    job_id: str | None = connection.scalar(query.limit(1))
    return job_id


def purge(connection: Connection) -> None:
    """Forget the parts of jobs that have ended."""
    still_open = select(jobs.c.id).where(jobs.c.status.in_(("queued", "running")))
    connection.execute(delete(parts).where(parts.c.job_id.not_in(still_open)))
