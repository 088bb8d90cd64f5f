"""One study on several workers."""

import re
from contextlib import closing

import pytest
from sqlalchemy import select

from app.solvers.registry import KINDS
from app.store.database import Database
from app.store.parts import parts
from tests.harness.jobs import quick_job, study
from tests.harness.servers import Redis, until
from tests.harness.service import WEARPLAN, Process, Service, has_ended, process_of, worker_of
from tests.reference import solved


def parts_of(url, job_id):
    with closing(Database(url)) as database, database.reading() as connection:
        return connection.execute(select(parts).where(parts.c.job_id == job_id)).all()


def helper_of(url, job_id):
    """The process that holds a part of the job, and not the job itself."""
    holders = [process_of(row.worker) for row in parts_of(url, job_id) if row.worker]
    return next((each for each in holders if each != worker_of(url, job_id)), None)


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    with Service(data_dir=folder, workers=2) as service:
        service.database_url = f"sqlite:///{folder}/wearplan.db"
        yield service


@pytest.fixture
def service(started):
    """With both workers ready, though the test before has ended one."""

    def ready():
        pids = re.findall(r'"pid": (\d+), "event": "worker ready"', started.log)
        return [each for each in map(process_of, pids) if each and not has_ended(each)]

    until(lambda: len(ready()) == 2, 300)
    return started


@pytest.fixture(scope="module")
def expected():
    return solved(study(40))


@pytest.mark.parametrize("victim", [helper_of, worker_of], ids=["a helper", "its own"])
def test_a_killed_worker_costs_one_part_and_the_result_is_the_same(service, expected, victim):
    url, job_id = service.database_url, service.submit(study(40))
    until(lambda: helper_of(url, job_id), 120)

    until(lambda: victim(url, job_id)).kill()

    assert service.finished(job_id)["result"] == expected
    assert sum(max(row.attempts - 1, 0) for row in parts_of(url, job_id)) <= 1


def test_a_short_job_passes_a_shared_study_and_cancelling_stops_every_part(service):
    url, job_id = service.database_url, service.submit(study(400))
    until(lambda: helper_of(url, job_id), 120)

    assert service.solve(quick_job())["status"] == "succeeded"
    assert 0 < service.job(job_id)["progress"] < 1
    helper = until(lambda: helper_of(url, job_id), 120)
    service.client.post(f"/v1/jobs/{job_id}/cancel").raise_for_status()
    until(lambda: has_ended(helper))


@pytest.mark.parametrize(
    ("kind", "method"), [("control_limits", "tune"), ("fleet_schedule", "simulate")]
)
def test_tunings_and_simulations_give_the_same_on_two_workers(service, kind, method):
    body = KINDS[kind].example_job(method)

    assert service.solve(body)["result"] == solved(body)


def test_celery_workers_share_a_study(postgres, expected):
    with closing(Redis()) as redis:
        url = postgres.new_database()
        with (
            Service(database_url=url, broker_url=redis.url) as service,
            Process(WEARPLAN, "worker", **service.settings | {"workers": 2}) as host,
        ):
            host.wait_for_workers(2)
            job_id = service.submit(study(40))

            until(lambda: helper_of(url, job_id), 120)
            assert service.finished(job_id)["result"] == expected
