"""Counts of finished jobs by their running time. They only ever grow."""

from bisect import bisect_left
from typing import NamedTuple

from sqlalchemy import Connection, select

from app.store.database import upsert
from app.store.jobs import JobRow
from app.store.rows import typed
from app.store.service_tables import job_durations

EDGES = (0.01, 0.1, 1.0, 10.0, 60.0, 600.0, float("inf"))
"""The most seconds of each band. Stored rows name a band by its place here."""


class Band(NamedTuple):
    """The jobs of one kind and status that ended in one band."""

    kind: str
    status: str
    band: int
    jobs: int
    seconds: float


def count(connection: Connection, job: JobRow) -> None:
    """Count a job that has just ended. One that never started took no time."""
    ran = job.finished_at - job.started_at if job.started_at and job.finished_at else None
    seconds = max(ran.total_seconds(), 0.0) if ran else 0.0
    first = Band(job.kind, job.status, bisect_left(EDGES, seconds), 1, seconds)
    more = {"jobs": job_durations.c.jobs + 1, "seconds": job_durations.c.seconds + seconds}
    statement = upsert(connection, job_durations).values(first._asdict())
    connection.execute(statement.on_conflict_do_update(index_elements=Band._fields[:3], set_=more))


def bands(connection: Connection) -> list[Band]:
    """Every band that has a job."""
    return typed(Band, connection.execute(select(job_durations)))
