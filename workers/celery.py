"""A Celery worker that runs one job at a time. Its arguments are the lanes it serves.

It uses the solo pool under our own supervisor: nothing is forked, kernels warm up before the
first message is taken, and a job is stopped exactly as in a local worker.
"""

import os
import sys

from celery import signals

from app.services.broker import RUN_JOB, celery_app, queue_of
from app.services.running import worker_name
from workers.process import Worker


def main(lanes: list[str]) -> None:
    worker = Worker()
    app = celery_app(worker.context.settings)
    signals.setup_logging.connect(lambda **_: None, weak=False)  # Keep our own logs.

    def run_job(job_id: str) -> None:
        worker.run(job_id)

    app.task(name=RUN_JOB)(run_job)
    # Not `app.Worker`, whose signal handlers would raise inside a running solver.
    app.WorkController(
        pool_cls="solo",
        concurrency=1,
        queues=[queue_of(lane) for lane in lanes],
        hostname=f"wearplan@{worker_name(os.getpid())}",
        without_mingle=True,
        without_gossip=True,
        without_heartbeat=True,
    ).start()


if __name__ == "__main__":
    main(sys.argv[1:])
