"""A Celery worker that runs one job at a time. Its arguments are the lanes it serves.

It uses the solo pool under our own supervisor: nothing is forked, kernels warm up before the
first message is taken, and a job is stopped exactly as in a local worker.
"""

import sys
import threading
import time
from typing import cast

import structlog
from celery import signals

from app.jobs.broker import RUN_JOB, Broker, celery_app, queue_of
from app.jobs.running import worker_name
from app.store.jobs import Lane
from workers.process import Worker

MOST_SECONDS_IGNORED = 5

log = structlog.get_logger("workers")


def leave_if_not_receiving(worker: Worker, lanes: list[str]) -> None:
    """Exit, for the supervisor to start afresh, if messages wait while this worker sits idle.

    Celery can stop listening for good after it loses Redis, as when that happens during a job.
    """
    broker = Broker(worker.context.settings)
    seconds_ignored = 0
    while seconds_ignored < MOST_SECONDS_IGNORED:
        calls_before = worker.calls
        time.sleep(1)
        if worker.idle and broker.waiting(lanes) and worker.calls == calls_before:
            seconds_ignored += 1
        else:
            seconds_ignored = 0
    log.warning("worker no longer hears the broker, and starts again")
    worker.leave()


def main(lanes: list[str]) -> None:
    """Run the jobs whose ids arrive in these lanes, until the process is told to stop."""
    worker = Worker()
    app = celery_app(worker.context.settings)
    signals.setup_logging.connect(lambda **_: None, weak=False)  # Keep our own logs.

    def run_job(job_id: str) -> None:
        worker.run(job_id)
        worker.help(cast(list[Lane], lanes))

    app.task(name=RUN_JOB)(run_job)
    watch = threading.Thread(target=leave_if_not_receiving, args=(worker, lanes), daemon=True)
    # Not `app.Worker`, whose signal handlers would raise inside a running solver.
    app.WorkController(
        pool_cls="solo",
        concurrency=1,
        queues=[queue_of(lane) for lane in lanes],
        hostname=f"wearplan@{worker_name()}",
        without_mingle=True,
        without_gossip=True,
        without_heartbeat=True,
        ready_callback=lambda consumer: watch.start(),
    ).start()


if __name__ == "__main__":
    main(sys.argv[1:])
