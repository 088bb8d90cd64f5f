"""The service over HTTP on loopback, in wall time, with the client on the same machine.

A job is the first published problem. Jobs a second are measured on a backlog that was queued
before the workers began, from the first start to the last finish.
"""

import asyncio
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from datetime import datetime
from typing import Any

import httpx

from benchmarks.measure import Row, Skipped, duration, in_time, wall_seconds
from tests.harness.jobs import endless_job, long_job, quick_cost, quick_job
from tests.harness.servers import Missing, Postgres, Redis, until
from tests.harness.service import WEARPLAN, Process, Service, has_ended, worker_of

POLLERS = 200
BACKLOG = 500


def _is_right(job: dict[str, Any]) -> bool:
    return bool(abs(job["result"]["expected_cost"] / quick_cost() - 1) < 1e-9)


def _first_start() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        with Service(data_dir=folder, cache_dir=folder, precompile=True) as service:
            yield in_time(
                "first start, nothing compiled: API answers", time.perf_counter() - began, 5
            )
            right = _is_right(service.solve(quick_job()))
            yield in_time("the same: first job solved", time.perf_counter() - began, 30, right)


def _round_trip(service: Service, where: str) -> Row:
    jobs: list[dict[str, Any]] = []
    seconds = wall_seconds(lambda: jobs.append(service.solve(quick_job())), 40)
    return in_time(f"POST to result, {where}", seconds, 0.1, all(map(_is_right, jobs)))


async def _poll(url: str, job_id: str) -> tuple[int, int, float]:
    """Long and short polls from many connections. Returns replies, errors, and the worst delay."""
    delays: list[float] = []
    errors = 0

    async def poller(wait: float) -> None:
        nonlocal errors
        async with httpx.AsyncClient(timeout=30, trust_env=False, verify=context) as client:
            for _ in range(5):
                began = time.perf_counter()
                try:
                    reply = await client.get(f"{url}/v1/jobs/{job_id}?wait={wait}")
                    errors += reply.status_code != 200
                except httpx.TransportError:
                    errors += 1
                delays.append(time.perf_counter() - began - wait)

    context = httpx.create_ssl_context()
    await asyncio.gather(*(poller(n % 3) for n in range(POLLERS)))
    return len(delays), errors, max(delays)


def _while_busy(service: Service, database_url: str, where: str) -> Iterator[Row]:
    searches = [service.submit(endless_job()) for _ in range(2)]
    worker = until(lambda: worker_of(database_url, searches[0]))
    backlog = [service.submit(long_job(2500)) for _ in range(150)]  # For the short lane's worker.
    replies, errors, worst = asyncio.run(_poll(service.url, searches[0]))
    busy = len(service.client.get("/v1/jobs?status=queued").json()["items"]) > 1
    ours = f"{errors} errors in {replies:,}; worst delay {duration(worst)}"
    work = f"{POLLERS} pollers, both workers busy, {where}"
    yield Row(work, ours, "", "", "no error", errors == 0 and busy, None)
    for job_id in [*backlog[::-1], searches[1]]:
        service.client.post(f"/v1/jobs/{job_id}/cancel")
    began = time.perf_counter()
    service.client.post(f"/v1/jobs/{searches[0]}/cancel")
    until(lambda: has_ended(worker))
    yield in_time(f"cancel to solver stopped, {where}", time.perf_counter() - began, 2)


def _throughput(service: Service, workers: int) -> Row:
    with Process(WEARPLAN, "worker", **service.settings | {"workers": workers}) as host:
        paused = host.wait_for_workers(workers).children()
        service.solve(quick_job())
        for child in paused:
            child.suspend()
        ids = [service.submit(quick_job()) for _ in range(BACKLOG)]
        for child in paused:
            child.resume()
        service.finished(ids[-1])
        jobs = [service.finished(job_id) for job_id in ids]
    first = min(datetime.fromisoformat(job["started_at"]) for job in jobs)
    last = max(datetime.fromisoformat(job["finished_at"]) for job in jobs)
    rate = f"{BACKLOG / (last - first).total_seconds():.0f} jobs a second"
    work = f"{workers} Celery worker{'s' * (workers > 1)}, PostgreSQL"
    return Row(work, rate, "", "", "", True, all(map(_is_right, jobs)))


def run() -> Iterator[Row]:
    """Measure the first start, a job's round trip and a busy service, on both databases."""
    yield from _first_start()
    with tempfile.TemporaryDirectory() as folder, Service(data_dir=folder) as service:
        service.wait_for_workers()
        yield _round_trip(service, "SQLite")
        yield from _while_busy(service, f"sqlite:///{folder}/wearplan.db", "SQLite")
    try:
        with closing(Postgres(durable=True)) as postgres, closing(Redis()) as redis:
            url = postgres.new_database()
            with Service(database_url=url, broker_url=redis.url) as service:
                yield _throughput(service, 1)
                yield _throughput(service, 2)
                with Process(WEARPLAN, "worker", **service.settings) as host:
                    host.wait_for_workers()
                    yield _round_trip(service, "Celery")
                    yield from _while_busy(service, url, "Celery")
    except Missing as reason:
        raise Skipped(str(reason)) from None
