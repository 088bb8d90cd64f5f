"""`wearplan serve` with no settings but its folder: SQLite and worker processes of its own."""

import json
import sys
import time
from contextlib import closing
from http.client import HTTPConnection

import pytest

from app.core.settings import Settings
from app.jobs.supervisor import Supervisor
from app.store.context import Context
from tests.harness.jobs import endless_job, long_job, quick_cost, quick_job
from tests.harness.plant import on_sqlite
from tests.harness.servers import until
from tests.harness.service import Service, has_ended, wearplan, worker_of
from tests.reference import solved


def running(service, job_id):
    url = f"sqlite:///{service.settings['data_dir']}/wearplan.db"
    return until(lambda: worker_of(url, job_id), 180)


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Service(data_dir=tmp_path_factory.mktemp("data")) as service:
        yield service


@pytest.fixture(scope="module")
def slow():
    """A job of a second or two, and its result."""
    return long_job(4000), solved(long_job(4000))


def test_a_job_whose_worker_is_killed_ends_once_and_right(service, slow):
    job_id = service.submit(slow[0])

    running(service, job_id).kill()

    job = service.finished(job_id)
    assert (job["status"], job["attempts"], job["result"]) == ("succeeded", 2, slow[1])
    assert service.log.count(f'"job_id": "{job_id}", "seconds"') == 1


def test_long_searches_report_progress_starve_no_short_job_and_stop_when_cancelled(service):
    searches = [service.submit(endless_job()) for _ in range(3)]
    worker = running(service, searches[0])

    assert service.solve(quick_job())["result"]["expected_cost"] == pytest.approx(quick_cost())
    assert 0 < until(lambda: service.job(searches[0])["progress"]) < 1
    for job_id in reversed(searches):
        assert service.client.post(f"/v1/jobs/{job_id}/cancel").json()["status"] == "cancelled"

    until(lambda: has_ended(worker))
    assert service.job(searches[0])["result"] is None


def test_logs_are_json_lines_that_tie_a_job_to_its_request(service):
    reply = service.client.post("/v1/jobs", json=quick_job(), headers={"X-Request-Id": "wo-17"})
    service.client.get("/v1/jobs/a%0Aforged")

    lines = [json.loads(line) for line in service.log.splitlines() if not line.startswith("Wear")]

    assert reply.headers["x-request-id"] == "wo-17"
    [queued] = [line for line in lines if line.get("request_id") == "wo-17" and "job_id" in line]
    assert queued["job_id"] == reply.json()["id"]


def test_a_backup_of_the_live_database_opens_whole(service, tmp_path):
    job = service.solve(quick_job())

    copied = wearplan("backup", tmp_path / "wearplan.db", **service.settings)

    assert copied.returncode == 0, copied.stderr
    assert "exists" in wearplan("backup", tmp_path / "wearplan.db", **service.settings).stderr
    with Service(data_dir=tmp_path, workers=0) as restored:
        assert restored.job(job["id"]) == job


def test_every_accepted_job_ends_after_the_whole_service_is_killed(tmp_path, slow):
    with Service(data_dir=tmp_path, workers=1) as service:
        first = service.submit(slow[0])
        rest = {service.submit(quick_job(money)): money for money in range(1, 11)}
        running(service, first)

        service.kill()
        service.start()
        service.wait_until_up()

        assert service.finished(first)["result"] == slow[1]
        for job_id, money in rest.items():
            job = service.finished(job_id)
            assert job["result"]["expected_cost"] == pytest.approx(quick_cost(money))
        assert service.log.count("job succeeded") == 11


def test_workers_do_not_outlive_a_killed_server(tmp_path):
    with Service(data_dir=tmp_path) as service:
        running(service, service.submit(endless_job()))
        workers = service.children()

        service.process.kill()

        assert len(workers) == 2
        until(lambda: all(map(has_ended, workers)))


def test_stopping_answers_long_polls_and_hands_the_job_back_without_counting_it_lost(tmp_path):
    with Service(data_dir=tmp_path, workers=1, shutdown_seconds=0.1) as service:
        job_id = service.submit(endless_job())
        for _ in range(3):
            worker = running(service, job_id)
            with closing(HTTPConnection(service.url.removeprefix("http://"), timeout=30)) as poll:
                poll.request("GET", f"/v1/jobs/{job_id}?wait=60")
                service.job(job_id)  # Sent later and answered, so the poll has arrived.
                service.process.terminate()
                assert json.load(poll.getresponse())["status"] == "running"
            service.process.wait(30)
            assert has_ended(worker)
            service.start()
            service.wait_until_up()

        running(service, job_id)
        assert service.job(job_id)["attempts"] == 4


def test_a_job_over_its_memory_limit_fails_and_the_next_one_runs(tmp_path):
    # This variant breeds at once. The other would first take long over its best parent.
    options = {"variant": "published", "population": 1500, "iterations": 5}
    greedy = long_job(400, method="ga", options=options)
    with Service(data_dir=tmp_path, workers=1, job_memory_limit_mb=400) as service:
        job = service.finished(service.submit(greedy))

        assert (job["status"], job["attempts"]) == ("failed", 1)
        assert "WEARPLAN_JOB_MEMORY_LIMIT_MB" in job["error"]["detail"]
        service.solve(quick_job())


def test_at_the_time_limit_a_search_is_cut_short_and_other_work_fails(tmp_path, slow):
    search = endless_job() | {"options": {"iterations": 200}}
    solved(endless_job() | {"options": {"iterations": 1}})  # Compiled before the clock runs.
    with Service(data_dir=tmp_path, workers=1, job_time_limit_seconds=15) as service:

        def frozen_for(seconds, body):
            """Run a job on a machine that stalls for so long."""
            job_id = service.submit(body)
            worker = running(service, job_id)
            time.sleep(0.05)  # The claim is visible a moment before the worker's clock starts.
            worker.suspend()
            time.sleep(seconds)
            worker.resume()
            return service.finished(job_id)

        assert frozen_for(12, search)["result"]["cut_short"]
        assert frozen_for(15, slow[0])["error"]["title"] == "Time limit"


@on_sqlite
def test_a_worker_behind_a_launcher_is_known_when_it_dies(api, database_url, tmp_path, monkeypatch):
    launcher = tmp_path / "python"  # As in a virtual environment on Windows.
    launcher.write_text(f'#!/bin/sh\n"{sys.executable}" "$@"\nexit $?\n')
    launcher.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(launcher))
    alone = {"workers": 1, "precompile": False, "lease_seconds": 3600, "shutdown_seconds": 0}
    supervisor = Supervisor(
        Context(Settings(database_url=database_url, **alone), api.context.database), "local"
    )
    job_id = api.submit(endless_job())
    supervisor.start()
    worker = until(lambda: worker_of(database_url, job_id), 180)
    launched = worker.parent()

    worker.kill()
    until(lambda: has_ended(launched))
    supervisor.replace_dead()
    supervisor.stop()

    assert api.job(job_id)["status"] == "queued"
