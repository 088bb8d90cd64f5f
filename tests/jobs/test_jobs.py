import csv
import io
import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from app import __version__
from app.jobs import sweeper
from app.jobs.running import run_job
from app.store import jobs
from tests.harness.jobs import quick_cost, quick_job
from tests.harness.servers import until


def test_a_job_is_accepted_then_solved(api):
    reply = api.client.post("/v1/jobs", json=quick_job())

    assert reply.status_code == 202
    queued = api.client.get(reply.headers["location"])
    assert queued.json() == reply.json()
    assert (queued.json()["status"], queued.json()["result"]) == ("queued", None)
    assert "retry-after" in queued.headers

    job = api.finished(reply.json()["id"])

    assert job["result"]["expected_cost"] == pytest.approx(quick_cost())
    assert (job["method"], job["progress"], job["attempts"]) == ("dp", 1, 1)
    assert job["solver_version"] == __version__
    assert job["finished_at"].endswith("Z")
    assert "retry-after" not in api.client.get(reply.headers["location"]).headers


def test_a_stored_instance_is_solved_by_id_and_its_job_outlives_it(api):
    body = quick_job(name="Pump <b>é</b>")
    instance = api.client.post("/v1/instances", json=body)
    assert instance.status_code == 201
    address = instance.headers["location"]
    assert api.client.get(address).json().items() >= body.items()
    assert api.client.get("/v1/instances").json()["items"][0]["name"] == body["name"]
    job_id = api.submit({"instance_id": instance.json()["id"]})

    assert api.client.delete(address).status_code == 204

    assert api.client.get(address).status_code == api.client.delete(address).status_code == 404
    assert api.client.get("/v1/instances").json()["items"] == []
    assert api.client.post("/v1/jobs", json={"instance_id": instance.json()["id"]}).is_client_error
    assert api.finished(job_id)["result"]["expected_cost"] == pytest.approx(quick_cost())


def test_a_jobs_input_repeats_it(api):
    first = api.solve(quick_job(method="evaluate", options={"control_limits": [3, 5, None, 4, 7]}))

    again = api.solve(api.client.get(f"/v1/jobs/{first['id']}/input").json())

    assert again["result"] == first["result"]
    assert api.client.get(f"/v1/jobs/{first['id']}/result").json() == first["result"]


def test_the_schedule_is_served_as_csv_once_there_is_one(api):
    job_id = api.submit(quick_job())
    assert api.client.get(f"/v1/jobs/{job_id}/schedule.csv").status_code == 409
    limits = api.finished(job_id)["result"]["control_limits"]

    reply = api.client.get(f"/v1/jobs/{job_id}/schedule.csv")

    assert reply.headers["content-type"].startswith("text/csv")
    rows = list(csv.DictReader(io.StringIO(reply.text)))
    assert [float(row["control_limit"]) for row in rows[: len(limits)]] == limits


def test_pages_hold_every_job_once_newest_first_and_filters_narrow_them(api):
    ids = [api.submit(quick_job()) for _ in range(5)]
    api.finished(ids[1])

    seen, query = [], {"limit": 2}
    while query:
        page = api.client.get("/v1/jobs", params=query).json()
        seen += [job["id"] for job in page["items"]]
        query = page["next"] and {"limit": 2, "cursor": page["next"]}

    assert seen == ids[::-1]
    done = api.client.get("/v1/jobs?status=succeeded&kind=control_limits").json()["items"]
    assert [job["id"] for job in done] == [ids[1]]


def test_a_wait_ends_with_the_job_or_with_its_time(api):
    job_id = api.submit(quick_job())
    assert api.job(job_id, wait=0.05)["status"] == "queued"

    with ThreadPoolExecutor() as threads:
        waiting = threads.submit(api.job, job_id, wait=60)
        run_job(api.context, job_id)
        assert waiting.result(timeout=30)["status"] == "succeeded"


def test_a_cancelled_job_never_runs_and_a_finished_one_cannot_be_cancelled(api):
    job_id, done = api.submit(quick_job()), api.solve(quick_job())["id"]

    for _ in range(2):
        assert api.client.post(f"/v1/jobs/{job_id}/cancel").json()["status"] == "cancelled"

    job = api.finished(job_id)
    assert (job["status"], job["attempts"]) == ("cancelled", 0)
    assert api.client.post(f"/v1/jobs/{done}/cancel").status_code == 409
    assert api.job(done)["status"] == "succeeded"


@pytest.mark.parametrize("route", ["/v1/jobs", "/v1/instances"])
def test_retries_under_one_key_get_the_first_answer_even_when_simultaneous(api, route):
    def post(key, body):
        headers = {"Idempotency-Key": key, "Content-Type": "application/json"}
        return api.client.post(route, content=json.dumps(body), headers=headers)

    reordered = dict(reversed(quick_job().items()))
    with ThreadPoolExecutor(8) as threads:
        replies = list(threads.map(post, ["a", '"a"'] * 4, [quick_job(), reordered] * 4))

    assert all(reply.is_success for reply in replies)
    assert len({reply.text for reply in replies}) == 1
    assert len(api.client.get(route).json()["items"]) == 1
    assert post("a", quick_job(2)).json()["errors"][0]["pointer"] == "#/header/Idempotency-Key"
    assert post("b", quick_job()).json()["id"] != replies[0].json()["id"]


def test_a_refused_request_does_not_use_up_its_key(open_api):
    api = open_api(max_queued_jobs=1)
    first = api.submit(quick_job())

    def post():
        return api.client.post("/v1/jobs", json=quick_job(), headers={"Idempotency-Key": "a"})

    refused = post()
    assert (refused.status_code, "retry-after" in refused.headers) == (429, True)
    api.finished(first)
    assert post().status_code == post().status_code == 202


def _claim(api, job_id, lease_seconds):
    with api.context.database.writing() as connection:
        return jobs.claim(connection, job_id, "elsewhere:1", lease_seconds)


def test_of_many_workers_one_gets_the_claim(api):
    job_id = api.submit(quick_job())

    with ThreadPoolExecutor(8) as threads:
        claims = list(threads.map(lambda _: _claim(api, job_id, 60), range(8)))

    assert len([claim for claim in claims if claim]) == 1


def test_a_worker_that_lost_its_lease_can_write_nothing(api):
    job_id = api.submit(quick_job())
    stale = _claim(api, job_id, lease_seconds=-1)
    until(lambda: api.job(job_id)["status"] == "queued")
    current = _claim(api, job_id, lease_seconds=60)

    with api.context.database.writing() as connection:
        assert not jobs.renew(connection, stale, 60, 0.5)
        assert not jobs.succeed(connection, stale, result="{}", summary="", solver_version="")
        assert not jobs.fail(connection, stale, "{}")
        assert jobs.renew(connection, current, 60, 0.25)

    assert api.job(job_id)["progress"] == 0.25


def test_a_job_fails_after_three_lost_attempts(api):
    job_id = api.submit(quick_job())

    for _ in range(3):
        assert _claim(api, job_id, lease_seconds=-1)
        sweeper.sweep(api.context)

    job = api.job(job_id)
    assert (job["status"], job["attempts"], job["error"]["title"]) == ("failed", 3, "Worker lost")


def test_retention_deletes_only_finished_jobs_and_only_when_set(open_api):
    api = open_api()
    kept = api.client.post("/v1/instances", json=quick_job()).json()["id"]
    done, waiting = api.solve(quick_job()), api.submit(quick_job())
    sweeper.purge(api.context)
    assert api.job(done["id"]) == done

    sweeper.purge(open_api(retention_days=1e-12).context)

    assert [job["id"] for job in api.client.get("/v1/jobs").json()["items"]] == [waiting]
    assert api.client.get(f"/v1/instances/{done['instance_id']}").status_code == 404
    assert api.client.get(f"/v1/instances/{kept}").status_code == 200
