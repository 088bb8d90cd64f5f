"""Queries on jobs. This table is the truth; a queue only carries ids.

    queued ──claim──> running ──> succeeded, failed
      │ ^───release─────┤
      └─> cancelled <───┘

Every move is one conditional update. A claim is a job's id and attempt number, and each write by
a worker names both, so a worker that has lost its claim can write nothing.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from sqlalchemy import ColumnElement, Connection, delete, exists, func, insert, select, update

from app.store.clock import now
from app.store.database import upsert
from app.store.rows import Row, matching, new_id, newest_first
from app.store.tables import instances, job_inputs, jobs, metadata

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
Lane = Literal["short", "long"]

OPEN = ("queued", "running")

_LISTED = [column for column in jobs.c if column.name not in ("options", "result")]


@dataclass(frozen=True)
class Claim:
    job_id: str
    attempt: int


def _held(claim: Claim) -> ColumnElement[bool]:
    return (
        (jobs.c.id == claim.job_id)
        & (jobs.c.attempts == claim.attempt)
        & (jobs.c.status == "running")
    )


def _move(connection: Connection, condition: ColumnElement[bool], **values: Any) -> Row | None:
    statement = update(jobs).where(condition).values(**values)
    return connection.execute(statement.returning(*_LISTED)).first()


def add(connection: Connection, resend_seconds: float, **values: str | None) -> Row:
    statement = insert(jobs).values(
        id=new_id("job"),
        status="queued",
        progress=0.0,
        attempts=0,
        lost_attempts=0,
        created_at=now(),
        dispatch_at=now(resend_seconds),
        **values,
    )
    return connection.execute(statement.returning(*_LISTED)).one()


def find(connection: Connection, job_id: str) -> Row | None:
    return connection.execute(select(*_LISTED, jobs.c.result).where(jobs.c.id == job_id)).first()


def find_input(connection: Connection, job_id: str) -> Row | None:
    """A job's problem as posted, and as `resolved` from records if it has been."""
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
    return connection.execute(query).first()


def page(
    connection: Connection, before: int | None, limit: int, **filters: str | None
) -> tuple[Sequence[Row], int | None]:
    query = select(*_LISTED).where(*matching(jobs, **filters))
    return newest_first(connection, query, before, limit)


def still_open(connection: Connection, job_ids: Collection[str]) -> set[str]:
    query = select(jobs.c.id).where(jobs.c.id.in_(job_ids), jobs.c.status.in_(OPEN))
    return set(connection.scalars(query))


def count_queued(connection: Connection) -> int:
    return connection.execute(select(func.count()).where(jobs.c.status == "queued")).scalar_one()


def first_queued(connection: Connection, lanes: Collection[Lane]) -> str | None:
    query = select(jobs.c.id).where(jobs.c.status == "queued", jobs.c.lane.in_(lanes))
    job_id: str | None = connection.scalar(query.order_by(jobs.c.serial).limit(1))
    return job_id


def claim(connection: Connection, job_id: str, worker: str, lease_seconds: float) -> Claim | None:
    row = _move(
        connection,
        (jobs.c.id == job_id) & (jobs.c.status == "queued"),
        status="running",
        attempts=jobs.c.attempts + 1,
        worker=worker,
        lease_until=now(lease_seconds),
        started_at=now(),
    )
    return Claim(row.id, row.attempts) if row else None


def holds(connection: Connection, claim: Claim, *, lock: bool = False) -> bool:
    query = select(jobs.c.id).where(_held(claim))
    return connection.execute(query.with_for_update() if lock else query).first() is not None


def renew(connection: Connection, claim: Claim, lease_seconds: float, progress: float) -> bool:
    return bool(_move(connection, _held(claim), lease_until=now(lease_seconds), progress=progress))


def freeze_input(connection: Connection, claim: Claim, definition: str, warnings: str) -> None:
    if holds(connection, claim, lock=True):
        values = {"job_id": claim.job_id, "definition": definition, "warnings": warnings}
        connection.execute(upsert(connection, job_inputs).values(values).on_conflict_do_nothing())


def finish(connection: Connection, claim: Claim, status: Status, **values: object) -> Row | None:
    return _move(connection, _held(claim), status=status, finished_at=now(), **values)


def cancel(connection: Connection, job_id: str) -> Row | None:
    unfinished = (jobs.c.id == job_id) & jobs.c.status.in_(OPEN)
    return _move(connection, unfinished, status="cancelled", finished_at=now())


def release(connection: Connection, claim: Claim, *, lost: bool) -> None:
    _move(
        connection,
        _held(claim),
        status="queued",
        progress=0.0,
        lost_attempts=jobs.c.lost_attempts + int(lost),
        dispatch_at=now(),
    )


def running(connection: Connection) -> Sequence[Row]:
    query = select(*_LISTED, (jobs.c.lease_until < now()).label("expired"))
    return connection.execute(query.where(jobs.c.status == "running")).all()


def due_for_dispatch(connection: Connection, limit: int) -> Sequence[Row]:
    query = select(jobs.c.id, jobs.c.lane, jobs.c.created_at, now().label("now")).where(
        jobs.c.status == "queued", jobs.c.dispatch_at <= now()
    )
    return connection.execute(query.order_by(jobs.c.serial).limit(limit)).all()


def dispatch_in(connection: Connection, job_id: str, seconds: float) -> None:
    _move(connection, (jobs.c.id == job_id) & (jobs.c.status == "queued"), dispatch_at=now(seconds))


def open_by_lane(connection: Connection) -> Sequence[Row]:
    query = select(
        jobs.c.status,
        jobs.c.lane,
        func.count().label("jobs"),
        func.min(jobs.c.created_at).label("oldest"),
    )
    unfinished = query.where(jobs.c.status.in_(OPEN))
    return connection.execute(unfinished.group_by(jobs.c.status, jobs.c.lane)).all()


def finished_within(connection: Connection, seconds: float) -> Sequence[Row]:
    query = select(jobs.c.kind, jobs.c.status, jobs.c.started_at, jobs.c.finished_at)
    return connection.execute(query.where(jobs.c.finished_at > now(-seconds))).all()


def purge(connection: Connection, older_than_seconds: float, limit: int) -> int:
    """Delete old finished jobs, but for those that another table, such as policies, refers to."""
    kept = [
        ~exists().where(key.parent == jobs.c.id)
        for table in metadata.tables.values()
        for key in table.foreign_keys
        if key.column is jobs.c.id and key.ondelete is None
    ]
    old = select(jobs.c.id).where(jobs.c.finished_at < now(-older_than_seconds), *kept)
    return connection.execute(delete(jobs).where(jobs.c.id.in_(old.limit(limit)))).rowcount
