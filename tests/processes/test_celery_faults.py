"""PostgreSQL, Redis, one API and two Celery workers, while each of them fails in turn."""

import signal
from collections import Counter
from contextlib import ExitStack, closing, suppress
from itertools import count
from types import SimpleNamespace

import psutil
import pytest

from tests.harness.jobs import endless_job, long_job, quick_cost, quick_job
from tests.harness.receiver import SECRET
from tests.harness.servers import Postgres, Redis, until
from tests.harness.service import WEARPLAN, Process, Service, has_ended, worker_of
from tests.reference import solved


@pytest.fixture(scope="module")
def plant():
    solved(quick_job())  # Compiled here, once, and not by each of the workers.
    with ExitStack() as stack:
        postgres, redis = (stack.enter_context(closing(each())) for each in (Postgres, Redis))
        url = postgres.new_database()
        settings = {
            "database_url": url,
            "broker_url": redis.url,
            "lease_seconds": 4,
            "resend_seconds": 2,
            "callback_hosts": "127.0.0.1",
            "callback_secret": SECRET,
            "callback_retry_seconds": 0.1,
            "callback_timeout_seconds": 3,
        }
        # Everything starts before its database and broker, and then all migrate at once.
        postgres.stop()
        redis.close()
        workers = [
            stack.enter_context(Process(WEARPLAN, "worker", **settings, workers=processes))
            for processes in (2, 1)
        ]
        api = stack.enter_context(Service(wait=False, **settings))
        until(lambda: all("waiting for the database" in each.log for each in [api, *workers]))
        postgres.start()
        workers[0].wait_for_workers(2)
        workers[1].wait_for_workers(1)
        redis.start()
        api.wait_until_up()
        yield SimpleNamespace(
            api=api,
            workers=workers,
            postgres=postgres,
            redis=redis,
            running=lambda job_id: until(lambda: worker_of(url, job_id), 120),
        )


def signal_each(processes, number):
    for process in processes:
        with suppress(psutil.NoSuchProcess):  # One that has lost its job may just be leaving.
            process.send_signal(number)


def test_200_jobs_end_once_and_right_and_are_called_back_through_every_fault(plant, receiver):
    api, slow_cost, money = plant.api, solved(long_job(4000))["expected_cost"], count(1)
    expected = {}

    def submit_quick(how_many):
        for factor in (next(money) for _ in range(how_many)):
            expected[api.submit(quick_job(factor, callback_url=receiver.url))] = quick_cost(factor)

    def start_slow():
        job_id = api.submit(long_job(4000, callback_url=receiver.url))
        expected[job_id] = slow_cost
        return job_id, plant.running(job_id)

    receiver.answer = lambda call: 500
    killed, worker = start_slow()
    worker.kill()
    submit_quick(28)
    until(lambda: len(receiver.calls) > 40)
    receiver.answer = lambda call: 204

    frozen, worker = start_slow()
    worker.suspend()
    submit_quick(28)
    assert api.finished(frozen)["attempts"] > 1
    worker.resume()

    _, worker = start_slow()
    plant.workers[worker.ppid() == plant.workers[1].process.pid].kill()  # A whole machine.
    submit_quick(28)
    for each in plant.workers:
        if each.process.poll() is not None:
            each.start()

    plant.redis.close()
    submit_quick(28)
    assert api.client.get("/readyz").json()["broker"] == "down"
    plant.redis.start()

    # With the workers frozen the messages are sure to be in Redis when it is emptied.
    everyone = [child for each in plant.workers for child in until(each.children)]
    signal_each(everyone, signal.SIGSTOP)
    until(lambda: api.client.get("/readyz").json()["broker"] == "up")
    submit_quick(28)
    plant.redis.close()
    plant.redis.start()
    signal_each(everyone, signal.SIGCONT)

    start_slow()
    submit_quick(28)
    plant.postgres.stop()
    plant.postgres.start()
    until(lambda: api.client.get("/readyz").is_success)

    submit_quick(28)
    api.kill()
    api.start()
    api.wait_until_up()

    assert len(expected) == 200
    jobs = {job_id: api.finished(job_id) for job_id in expected}
    assert {job["status"] for job in jobs.values()} == {"succeeded"}
    costs = {job_id: job["result"]["expected_cost"] for job_id, job in jobs.items()}
    assert costs == pytest.approx(expected, rel=1e-9)
    assert jobs[killed]["attempts"] > 1
    until(lambda: {call.data["id"] for call in receiver.accepted} == expected.keys(), 120)
    # A job's end and its message are one transaction, so a second end would be a second message.
    messages = {call.headers["webhook-id"]: call.verified()["data"] for call in receiver.calls}
    assert Counter(job["id"] for job in messages.values()) == dict.fromkeys(expected, 1)
    for told in messages.values():
        if address := told.pop("result_url", None):
            told["result"] = api.client.get(address).json()
        assert told == jobs[told["id"]]


def test_workers_that_lose_redis_during_a_job_take_jobs_again(plant):
    for _ in range(2):  # Each job ends, and is acknowledged, while Redis is away.
        job_id = plant.api.submit(long_job(6000))
        plant.running(job_id)
        plant.redis.close()
        plant.api.finished(job_id)
        plant.redis.start()

    searches = [plant.api.submit(endless_job()) for _ in range(2)]
    busy = [plant.running(job_id) for job_id in searches]  # Both that take long jobs.
    plant.api.solve(quick_job())  # And the one that does not.

    for job_id in searches:
        plant.api.client.post(f"/v1/jobs/{job_id}/cancel").raise_for_status()
    until(lambda: all(map(has_ended, busy)))


def test_a_job_that_always_crashes_its_worker_fails_and_harms_no_other(plant):
    poison, others = plant.api.submit(endless_job()), []

    for _ in range(3):
        worker = plant.running(poison)
        others += [plant.api.submit(quick_job()) for _ in range(5)]
        worker.kill()
        until(lambda worker=worker: not worker.is_running())

    job = plant.api.finished(poison)
    assert (job["status"], job["attempts"], job["error"]["title"]) == ("failed", 3, "Worker lost")
    ends = [plant.api.finished(job_id) for job_id in others]
    assert {(job["status"], job["attempts"]) for job in ends} == {("succeeded", 1)}


def test_short_jobs_pass_long_searches_and_cancelling_stops_them(plant):
    searches = [plant.api.submit(endless_job()) for _ in range(2)]
    busy = [plant.running(job_id) for job_id in searches]
    searches += [plant.api.submit(endless_job()) for _ in range(2)]

    plant.api.solve(quick_job())

    for job_id in reversed(searches):
        plant.api.client.post(f"/v1/jobs/{job_id}/cancel").raise_for_status()
    until(lambda: all(map(has_ended, busy)))


def test_with_the_database_down_requests_get_503_and_the_service_then_recovers(plant):
    client = plant.api.client
    plant.postgres.stop()
    try:
        replies = [client.get(path) for path in ("/readyz", "/metrics", "/v1/jobs/x?wait=60")]
        replies.append(client.post("/v1/jobs", json=quick_job()))
        assert client.get("/healthz").is_success
    finally:
        plant.postgres.start()

    assert {(r.status_code, r.json()["status"], "retry-after" in r.headers) for r in replies} == {
        (503, 503, True)
    }
    plant.api.solve(quick_job())


def test_a_worker_told_to_stop_finishes_its_job_first(plant):
    job_id = plant.api.submit(long_job(4000))
    host = plant.workers[plant.running(job_id).ppid() == plant.workers[1].process.pid]

    host.process.terminate()

    assert host.process.wait(60) == 0
    assert plant.api.finished(job_id)["attempts"] == 1
