"""One study on two workers against one, by the client's wait, with default settings."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack

from benchmarks.measure import Row, faster
from tests.harness.jobs import quick_job, study
from tests.harness.service import Service

POINTS, STAGES, ROUNDS = 96, 1500, 2


def run() -> Iterator[Row]:
    """Time a what-if study on each of two services."""
    with ExitStack() as stack:
        services = []
        for workers in (1, 2):
            folder = stack.enter_context(tempfile.TemporaryDirectory())
            service = Service(data_dir=folder, workers=workers)
            services.append(stack.enter_context(service))
            services[-1].wait_for_workers(workers)
            services[-1].solve(quick_job())
        waits, results = [float("inf")] * 2, []
        for _ in range(ROUNDS):
            for place, service in enumerate(services):
                began = time.perf_counter()
                results.append(service.solve(study(POINTS, STAGES))["result"])
                waits[place] = min(waits[place], time.perf_counter() - began)
    same = all(result == results[0] for result in results)
    work = f"A what-if study of {POINTS} points on two workers"
    yield faster(work, waits[1], "one worker", waits[0], 1.7, same)
