"""Queries on jobs. This table is the truth; a queue only carries ids.

    queued ──claim──> running ──> succeeded, failed
      │ ^───release─────┤
      └─> cancelled <───┘

Every move is one conditional update. A claim is a job's id and attempt number, and each write by
a worker names both, so a worker that has lost its claim can write nothing.
"""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from sqlalchemy import ColumnElement, Connection, delete, exists, func, insert, select, update

from app.store.clock import now
from app.store.database import upsert
from app.store.rows import (
    columns_of,
    matching,
    new_id,
    newest_first,
    typed,
    typed_one,
    typed_or_none,
)
from app.store.tables import instances, job_inputs, jobs, metadata

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
Lane = Literal["short", "long"]

OPEN = ("queued", "running")


@dataclass(frozen=True)
class JobRow:
    """A job without its options and its result, which may be large."""

    serial: int
    id: str
    name: str | None
    instance_id: str
    kind: str
    method: str
    lane: Lane
    status: Status
    progress: float
    attempts: int
    callback_url: str | None
    solver_version: str | None
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    summary: str | None
    error: str | None
    """A problem document, as JSON."""


@dataclass(frozen=True)
class JobWithResult(JobRow):
    """A job and its result."""

    result: str | None
    """As JSON. A job has one if, and only if, it has succeeded."""


@dataclass(frozen=True)
class JobInput:
    """What a job solves. All but `kind` and `method` is JSON."""

    kind: str
    method: str
    options: str
    definition: str
    """As it was posted."""
    resolved: str | None
    """The definition with numbers in place of records, once a worker has read them."""
    warnings: str | None
    """What reading those records warned of."""


@dataclass(frozen=True)
class Claim:
    """A worker's right to a job, for one attempt."""

    job_id: str
    attempt: int


@dataclass(frozen=True)
class RunningJob:
    """A job that a worker holds, and whether its lease had run out when this was read."""

    id: str
    attempts: int
    lost_attempts: int
    worker: str
    expired: bool

    @property
    def claim(self) -> Claim:
        """The claim that its worker holds."""
        return Claim(self.id, self.attempts)


@dataclass(frozen=True)
class QueuedJob:
    """A job that waits for a worker."""

    id: str
    lane: Lane
    created_at: datetime


@dataclass(frozen=True)
class LaneCount:
    """How many jobs of one status a lane has, and when the oldest was accepted."""

    status: Status
    lane: Lane
    jobs: int
    oldest: datetime


_LISTED = columns_of(JobRow, jobs)
_EXPIRED = jobs.c.lease_until < now()


def _held(claim: Claim, *, only_if_expired: bool = False) -> ColumnElement[bool]:
    held = (
        (jobs.c.id == claim.job_id)
        & (jobs.c.attempts == claim.attempt)
        & (jobs.c.status == "running")
    )
    return held & _EXPIRED if only_if_expired else held


def _queued(job_id: str) -> ColumnElement[bool]:
    return (jobs.c.id == job_id) & (jobs.c.status == "queued")


def _move(
    connection: Connection, condition: ColumnElement[bool], **values: object
) -> JobRow | None:
    """Update the job that meets the condition. Returns it as it is now, or None if none did."""
    statement = update(jobs).where(condition).values(**values)
    return typed_or_none(JobRow, connection.execute(statement.returning(*_LISTED)))


def add(
    connection: Connection,
    resend_seconds: float,
    *,
    instance_id: str,
    kind: str,
    method: str,
    options: str,
    lane: Lane,
    callback_url: str | None,
    name: str | None = None,
) -> JobRow:
    """Queue a job. If it still waits after `resend_seconds`, it is due for dispatch again."""
    statement = insert(jobs).values(
        id=new_id("job"),
        name=name,
        instance_id=instance_id,
        kind=kind,
        method=method,
        options=options,
        lane=lane,
        callback_url=callback_url,
        status="queued",
        progress=0.0,
        attempts=0,
        lost_attempts=0,
        created_at=now(),
        dispatch_at=now(resend_seconds),
    )
    return typed_one(JobRow, connection.execute(statement.returning(*_LISTED)))


def find(connection: Connection, job_id: str) -> JobWithResult | None:
    """The job of this id, with its result."""
    query = select(*columns_of(JobWithResult, jobs)).where(jobs.c.id == job_id)
    return typed_or_none(JobWithResult, connection.execute(query))


def find_input(connection: Connection, job_id: str) -> JobInput | None:
    """What the job of this id solves."""
    query = (
        select(
            jobs.c.kind,
            jobs.c.method,
            jobs.c.options,
            instances.c.definition,
            job_inputs.c.definition.label("resolved"),
            job_inputs.c.warnings,
        )
        .select_from(jobs.join(instances).outerjoin(job_inputs))
        .where(jobs.c.id == job_id)
    )
    return typed_or_none(JobInput, connection.execute(query))


def page(
    connection: Connection, before: int | None, limit: int, **filters: str | None
) -> tuple[list[JobRow], int | None]:
    """A page of jobs, newest first, and where the next starts. Filters are named as columns."""
    query = select(*_LISTED).where(*matching(jobs, **filters))
    return newest_first(connection, query, before, limit, JobRow)


def still_open(connection: Connection, job_ids: Collection[str]) -> set[str]:
    """Those of these jobs that have not ended."""
    query = select(jobs.c.id).where(jobs.c.id.in_(job_ids), jobs.c.status.in_(OPEN))
    return set(connection.scalars(query))


def count_queued(connection: Connection) -> int:
    """How many jobs wait for a worker."""
    return connection.execute(select(func.count()).where(jobs.c.status == "queued")).scalar_one()


def first_queued(connection: Connection, lanes: Collection[Lane]) -> str | None:
    """The id of the oldest job that waits in these lanes."""
    query = select(jobs.c.id).where(jobs.c.status == "queued", jobs.c.lane.in_(lanes))
    job_id: str | None = connection.scalar(query.order_by(jobs.c.serial).limit(1))
    return job_id


def short_lane_waits(connection: Connection, seconds: float, besides: str) -> bool:
    """Whether a short job, besides the one named, has been queued for longer than this."""
    waiting = jobs.c.status == "queued", jobs.c.lane == "short", jobs.c.created_at < now(-seconds)
    others = select(jobs.c.id).where(*waiting, jobs.c.id != besides)
    return connection.scalar(others.limit(1)) is not None


def status_of(connection: Connection, job_id: str) -> Status | None:
    """A job's status, if the job is still kept."""
    status: Status | None = connection.scalar(select(jobs.c.status).where(jobs.c.id == job_id))
    return status


def claim(connection: Connection, job_id: str, worker: str, lease_seconds: float) -> Claim | None:
    """Start a new attempt at a job. None if it is not queued."""
    row = _move(
        connection,
        _queued(job_id),
        status="running",
        attempts=jobs.c.attempts + 1,
        worker=worker,
        lease_until=now(lease_seconds),
        started_at=now(),
    )
    return Claim(row.id, row.attempts) if row else None


def holds(connection: Connection, claim: Claim, *, lock: bool = False) -> bool:
    """Whether a claim stands. With `lock`, it then stands until this transaction ends."""
    query = select(jobs.c.id).where(_held(claim))
    return connection.execute(query.with_for_update() if lock else query).first() is not None


def renew(connection: Connection, claim: Claim, lease_seconds: float, progress: float) -> bool:
    """Extend a claim's lease and store the job's progress. False if the claim is lost."""
    return bool(_move(connection, _held(claim), lease_until=now(lease_seconds), progress=progress))


def freeze_input(connection: Connection, claim: Claim, definition: str, warnings: str) -> None:
    """Keep what a job read from records, so that a later attempt solves the same numbers."""
    if holds(connection, claim, lock=True):
        values = {"job_id": claim.job_id, "definition": definition, "warnings": warnings}
        connection.execute(upsert(connection, job_inputs).values(values).on_conflict_do_nothing())


def succeed(
    connection: Connection, claim: Claim, *, result: str, summary: str, solver_version: str
) -> JobRow | None:
    """End a job with its result. None if the claim is lost."""
    return _move(
        connection,
        _held(claim),
        status="succeeded",
        finished_at=now(),
        progress=1.0,
        result=result,
        summary=summary,
        solver_version=solver_version,
    )


def fail(
    connection: Connection, claim: Claim, error: str, *, only_if_expired: bool = False
) -> JobRow | None:
    """End a job with an error. None if the claim is lost, or was to be expired and is not."""
    held = _held(claim, only_if_expired=only_if_expired)
    return _move(connection, held, status="failed", finished_at=now(), error=error)


def cancel(connection: Connection, job_id: str) -> JobRow | None:
    """End a job as cancelled, whoever holds it. None if it has ended already."""
    unfinished = (jobs.c.id == job_id) & jobs.c.status.in_(OPEN)
    return _move(connection, unfinished, status="cancelled", finished_at=now())


def release(connection: Connection, claim: Claim, *, lost: bool, only_if_expired: bool) -> bool:
    """Queue a running job again, and count the attempt if it was `lost`. Returns whether it did.

    `only_if_expired` is checked in this statement, so a lease that was just renewed is safe.
    """
    released = _move(
        connection,
        _held(claim, only_if_expired=only_if_expired),
        status="queued",
        progress=0.0,
        lost_attempts=jobs.c.lost_attempts + int(lost),
        dispatch_at=now(),
    )
    return released is not None


def running(connection: Connection) -> list[RunningJob]:
    """Every job that a worker holds."""
    query = select(*columns_of(RunningJob, jobs), _EXPIRED.label("expired"))
    return typed(RunningJob, connection.execute(query.where(jobs.c.status == "running")))


def due_for_dispatch(connection: Connection, limit: int) -> list[QueuedJob]:
    """The oldest queued jobs whose ids are due to be sent to the workers again."""
    query = select(*columns_of(QueuedJob, jobs)).where(
        jobs.c.status == "queued", jobs.c.dispatch_at <= now()
    )
    return typed(QueuedJob, connection.execute(query.order_by(jobs.c.serial).limit(limit)))


def dispatch_in(connection: Connection, job_id: str, seconds: float) -> None:
    """Set when a queued job is next due for dispatch."""
    _move(connection, _queued(job_id), dispatch_at=now(seconds))


def open_by_lane(connection: Connection) -> list[LaneCount]:
    """The queued and the running jobs, counted in each lane that has any."""
    query = select(
        jobs.c.status,
        jobs.c.lane,
        func.count().label("jobs"),
        func.min(jobs.c.created_at).label("oldest"),
    )
    unfinished = query.where(jobs.c.status.in_(OPEN))
    return typed(LaneCount, connection.execute(unfinished.group_by(jobs.c.status, jobs.c.lane)))


def purge(connection: Connection, older_than_seconds: float, limit: int) -> int:
    """Delete old finished jobs, but for those that another table, such as policies, refers to."""
    unreferenced = [
        ~exists().where(key.parent == jobs.c.id)
        for table in metadata.tables.values()
        for key in table.foreign_keys
        if key.column is jobs.c.id and key.ondelete is None
    ]
    old = select(jobs.c.id).where(jobs.c.finished_at < now(-older_than_seconds), *unreferenced)
    return connection.execute(delete(jobs).where(jobs.c.id.in_(old.limit(limit)))).rowcount
