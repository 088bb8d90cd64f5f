"""A worker with no broker: it looks in the jobs table. Its arguments are the lanes it serves."""

import sys
from contextlib import suppress
from typing import cast

from app.store import jobs
from app.store.database import UNAVAILABLE
from workers.process import Worker

POLL_SECONDS = 0.2


def main(lanes: list[jobs.Lane]) -> None:
    """Run the queued jobs of these lanes, oldest first, and else help with others' jobs."""
    worker = Worker()
    while True:
        worker.woken.clear()
        job_id = None
        with suppress(*UNAVAILABLE), worker.context.database.reading() as connection:
            job_id = jobs.first_queued(connection, lanes)
        if job_id:
            worker.run(job_id)
        elif not worker.help(lanes):
            worker.woken.wait(POLL_SECONDS)


if __name__ == "__main__":
    main(cast(list[jobs.Lane], sys.argv[1:]))
