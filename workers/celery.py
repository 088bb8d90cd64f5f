"""A Celery worker that runs one job at a time. Its arguments are the lanes it serves.

It uses the solo pool under our own supervisor: nothing is forked, kernels warm up before the
first message is taken, and a job is stopped exactly as in a local worker.
"""

import os
import sys
import threading
import time

import structlog
from celery import signals

from app.jobs.broker import RUN_JOB, Broker, celery_app, queue_of
from app.jobs.running import worker_name
from workers.process import Worker

DEAF_SECONDS = 5

log = structlog.get_logger("workers")


def leave_when_deaf(worker: Worker, lanes: list[str]) -> None:
    """Exit, for the supervisor to start afresh, if messages wait while this worker sits idle.

    Celery can stop listening for good after it loses Redis, as when that happens during a job.
    """
    broker, ignored, calls = Broker(worker.context.settings), 0, worker.calls
    while ignored < DEAF_SECONDS:
        time.sleep(1)
        deaf = worker.idle and broker.waiting(lanes) and worker.calls == calls
        ignored, calls = ignored + 1 if deaf else 0, worker.calls
    log.warning("worker no longer hears the broker, and starts again")
    worker.leave()


def main(lanes: list[str]) -> None:
    worker = Worker()
    app = celery_app(worker.context.settings)
    signals.setup_logging.connect(lambda **_: None, weak=False)  # Keep our own logs.

    def run_job(job_id: str) -> None:
        worker.run(job_id)

    app.task(name=RUN_JOB)(run_job)
    watch = threading.Thread(target=leave_when_deaf, args=(worker, lanes), daemon=True)
    # Not `app.Worker`, whose signal handlers would raise inside a running solver.
    app.WorkController(
        pool_cls="solo",
        concurrency=1,
        queues=[queue_of(lane) for lane in lanes],
        hostname=f"wearplan@{worker_name(os.getpid())}",
        without_mingle=True,
        without_gossip=True,
        without_heartbeat=True,
        ready_callback=lambda consumer: watch.start(),
    ).start()


if __name__ == "__main__":
    main(sys.argv[1:])
