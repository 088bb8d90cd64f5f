from contextlib import closing

import pytest
from sqlalchemy import event

from app.core.settings import Settings
from app.jobs import service, sweeper
from app.jobs.service import JobRequest
from app.operations.runtime import open_migrated
from app.store import jobs
from app.store.database import Database
from tests.harness.jobs import quick_job


@pytest.fixture
def context(database_url):
    """The database alone: a server would sweep too."""
    context = open_migrated(Settings(database_url=database_url))
    with closing(context.database):
        yield context


@pytest.fixture
def job_id(context):
    return service.submit(context, JobRequest.model_validate(quick_job())).about.id


def claim(context, job_id, lease_seconds):
    with context.database.writing() as connection:
        return jobs.claim(connection, job_id, "elsewhere:1", lease_seconds)


@pytest.mark.parametrize("lost_before", [0, sweeper.MOST_LOST_ATTEMPTS - 1])
def test_a_lease_renewed_after_the_sweeper_saw_it_expired_is_kept(context, job_id, lost_before):
    for _ in range(lost_before):
        claim(context, job_id, lease_seconds=-1)
        sweeper.sweep(context)
    held = claim(context, job_id, lease_seconds=-1)
    renewals = []

    # The sweeper hands its connection back between its read and its write.
    @event.listens_for(context.database.engine, "checkin", once=True)
    def renew(*_):
        with closing(Database(context.settings.database)) as own, own.writing() as connection:
            renewals.append(jobs.renew(connection, held, 60, 0.5))

    sweeper.sweep(context)

    job = service.get(context, job_id).about
    assert renewals == [True]
    assert (job.status, job.progress, job.attempts) == ("running", 0.5, lost_before + 1)


def test_a_dead_workers_job_is_taken_back_before_its_lease_ends(context, job_id):
    claim(context, job_id, lease_seconds=60)
    sweeper.sweep(context)
    sweeper.release_jobs_of(context, lambda worker: worker == "elsewhere:2", lost=True)
    assert service.get(context, job_id).about.status == "running"

    sweeper.release_jobs_of(context, lambda worker: worker == "elsewhere:1", lost=True)

    assert service.get(context, job_id).about.status == "queued"
